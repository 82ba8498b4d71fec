"""What is wrong with the daemon itself just now."""

import logging
import threading

logger = logging.getLogger("foulcast.daemon")


class Problems:
    """Logs each problem once when it begins and once when it ends."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._standing: dict[str, tuple[str, bool, bool]] = {}

    def report(self, topic: str, text: str, *, grave: bool = False, partial: bool = False, trace: bool = False) -> None:
        """A grave problem stops readings or results, and people are told of it. A `partial` one stops only some."""
        with self._lock:
            is_new = topic not in self._standing
            self._standing[topic] = text, grave, partial
        if is_new:
            logger.log(logging.ERROR if grave else logging.WARNING, "%s", text, exc_info=trace)

    def clear(self, topic: str) -> None:
        with self._lock:
            ended = self._standing.pop(topic, None)
        if ended:
            logger.info("over: %s", ended[0])

    def texts(self, *, only_grave: bool = False) -> list[str]:
        with self._lock:
            return list(dict.fromkeys(text for text, grave, _ in self._standing.values() if grave or not only_grave))

    @property
    def stop_everything(self) -> bool:
        with self._lock:
            return any(grave and not partial for _, grave, partial in self._standing.values())

    def __contains__(self, topic: str) -> bool:
        return topic in self._standing
