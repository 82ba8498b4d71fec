"""Real servers on free loopback ports. `python -m tests.support.services` fetches their programs."""

from tests.support.services.debian import chromium, program
from tests.support.services.servers import InfluxDb, Mosquitto, VictoriaMetrics
from tests.support.services.waiting import free_port, wait_for
from tests.support.services.webhook import Webhook

__all__ = ["InfluxDb", "Mosquitto", "VictoriaMetrics", "Webhook", "chromium", "free_port", "program", "wait_for"]
