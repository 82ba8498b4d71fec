"""Results on their way to the control system."""

import threading
import time

from collector.mqtt.connection import Connection

MAX_TOPICS = 1000
PAUSE = 600.0  # s
_AT_ONCE = 2.0  # s


class Outbox:
    """Keeps each topic's newest unsent message. `put` may be called from any thread."""

    def __init__(self) -> None:
        self._waiting: dict[str, tuple[bytes | str, bool]] = {}
        self._lock = threading.Lock()
        self._first_sent: dict[str, float] = {}  # on this connection
        self._paused_until = 0.0
        self._suspect: str | None = None

    @property
    def problem(self) -> str | None:
        if time.monotonic() >= self._paused_until:
            return None
        return f"the broker hangs up on results for {self._suspect}, so they are paused; give this user write access"

    def put(self, topic: str, payload: bytes | str, retain: bool) -> None:
        with self._lock:
            self._waiting[topic] = (payload, retain)
            if len(self._waiting) > MAX_TOPICS:
                del self._waiting[next(iter(self._waiting))]

    def send(self, connection: Connection) -> None:
        while self._waiting and connection.can_publish and not self.problem:
            with self._lock:
                topic = next(iter(self._waiting))
                payload, retain = self._waiting.pop(topic)
            connection.publish(topic, payload, qos=1, retain=retain)
            if len(self._first_sent) < MAX_TOPICS:
                self._first_sent.setdefault(topic, time.monotonic())

    def hung_up(self) -> None:
        """Some brokers answer a forbidden topic by hanging up. Readings matter more than results."""
        now = time.monotonic()
        suspect = next((topic for topic, sent in self._first_sent.items() if now - sent < _AT_ONCE), None)
        if suspect and self._suspect:  # twice running is no coincidence
            self._paused_until = now + PAUSE
        if not self.problem or suspect:
            self._suspect = suspect
        self._first_sent.clear()
