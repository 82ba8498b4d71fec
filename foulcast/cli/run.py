"""`foulcast run`."""

import logging
import signal
import threading
from typing import TYPE_CHECKING

from foulcast.cli import footprint
from foulcast.cli.common import PlantArgument

if TYPE_CHECKING:
    from foulcast.daemon import Daemon

logger = logging.getLogger("foulcast")


def start_logging(level: int = logging.INFO) -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    for package in ("foulcast", "collector", "alerts"):
        logging.getLogger(package).setLevel(level)


def stop_signal() -> threading.Event:
    """Set by SIGTERM or Ctrl-C. Call it before anything that must not be cut short."""
    asked = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: asked.set())
    return asked


def serve_until(stop: threading.Event, daemon: "Daemon") -> None:
    from foulcast.daemon import systemd

    systemd.notify("READY=1")
    while not stop.wait(min(1.0, systemd.watchdog_interval() or 1.0)):
        if not daemon.is_stalled:
            systemd.notify("WATCHDOG=1")
    systemd.notify("STOPPING=1")


def run(plant_file: PlantArgument) -> None:
    """Run the daemon: read the plant, keep the results, send alerts and serve the page."""
    stop = stop_signal()
    footprint.share_one_heap()
    footprint.import_pint_without_scipy()
    from foulcast.analysis.checks.offline import check_outputs, plant_warnings
    from foulcast.daemon import Daemon
    from foulcast.plant.load import load_plant

    start_logging()
    plant = load_plant(plant_file)
    check_outputs(plant)
    for warning in plant_warnings(plant):
        logger.warning("%s", warning)
    with Daemon(plant, plant_file=plant_file) as daemon:
        logger.info("monitoring %s; the page is at %s", plant.name, daemon.url)
        serve_until(stop, daemon)
    logger.info("stopped")
