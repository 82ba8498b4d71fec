"""What the transport hands to the decoders, and what they report back."""

import logging
import reprlib
from collections.abc import Iterable
from typing import NamedTuple

log = logging.getLogger(__name__)

_short = reprlib.Repr()
_short.maxstring, _short.maxlevel = 60, 3


class Message(NamedTuple):
    topic: bytes
    payload: bytes | None  # None when it was over the size limit
    packet_id: int = 0  # 0 at QoS 0, which is not acknowledged
    retained: bool = False
    redelivered: bool = False

    @property
    def is_live(self) -> bool:
        return not (self.retained or self.redelivered)


class Refusal(Exception):
    """Input that gives no reading. `cause` is one of a few fixed words, fit for a metric's label."""

    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


class Findings:
    """Counts of refusals, and each tag's present problem. One thread writes; others may copy the dicts."""

    def __init__(self, *, logged: bool) -> None:
        self._logged = logged
        self.refused: dict[str, int] = {}
        self.problems: dict[str, str] = {}
        self.cautions: dict[str, str] = {}  # about values that are used all the same
        self._cautioned: dict[str, int] = {}
        self.rated: dict[str, bool] = {}  # whether a tag's last value came with a quality

    def report(self, tag: str, problem: str | None) -> None:
        if problem:
            self.problems[tag] = problem
        else:
            self.problems.pop(tag, None)

    def caution(self, tag: str, *cautions: str | None) -> None:
        if not any(cautions):
            self.cautions.pop(tag, None)
            return
        text = ". Also, ".join(filter(None, cautions))
        if self._logged and tag not in self.cautions:
            count = self._cautioned[tag] = self._cautioned.get(tag, 0) + 1
            if count & (count - 1) == 0:
                log.warning("MQTT: %s: %s", tag, text)
        self.cautions[tag] = text

    def refuse(self, refusal: Refusal, tags: Iterable[str] = ()) -> None:
        for tag in tags:
            self.problems[tag] = str(refusal)
        count = self.refused[refusal.cause] = self.refused.get(refusal.cause, 0) + 1
        if self._logged and count & (count - 1) == 0:  # the 1st, 2nd, 4th, 8th...: a flood must not fill the log
            log.warning("MQTT input refused (%s, %d so far): %s", refusal.cause, count, refusal)


def shown(value: object) -> str:
    """Someone else's data, short and on one line."""
    return _short.repr(value)
