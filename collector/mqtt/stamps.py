"""Time stamps, in the ways that gateways write them, and how far a gateway's clock is from ours."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

from collector.mqtt.messages import Refusal, shown
from collector.mqtt.paths import as_text
from collector.readings import SettingsError

ARRIVAL = "arrival"  # as a time format: stamps are ignored
NOTABLE_OFFSET = 300.0  # s
_EARLIEST, _LATEST = 946_684_800.0, 7_258_118_400.0  # the years 2000 and 2200
JITTER = 60.0  # s by which a steady offset may vary
_STEADY_MESSAGES, _STEADY_TIME = 3, 4.0  # and s, before an offset counts as steady
_SLACK, _STEADY_SHARE = 0.25, 0.02  # s, and a share of the time, by which steady stamps may gain or lose on our clock
_BURST = 1.0  # s; of the messages within it, the last speaks for all


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise SettingsError(f"{name!r} is not a time zone; give one such as UTC or Europe/Kyiv") from None


def check_time_format(pattern: str) -> str:
    moment = datetime(2025, 11, 23, 19, 38, tzinfo=UTC)
    with suppress(ValueError, re.error):
        if pattern == ARRIVAL or _to_datetime(moment.strftime(pattern), pattern).replace(tzinfo=UTC) == moment:
            return pattern
    raise SettingsError(f'expected "{ARRIVAL}", or a pattern with the date and the time such as "%d.%m.%Y %H:%M:%S"')


def to_time(stamp: object, zone: tzinfo | None, now: float, pattern: str | None = None) -> float:
    """Unix seconds from `pattern`, ISO 8601, or Unix s, ms, µs or ns, which between 2000 and 2200 cannot be confused.

    Without a `zone`, a stamp that needs one is refused.
    """
    seconds = None
    if pattern or isinstance(stamp, str):
        with suppress(ValueError, OverflowError):
            seconds = _in_zone(_to_datetime(as_text(stamp), pattern), zone, now)
    if seconds is None and isinstance(stamp, str | float | int):
        with suppress(ValueError):
            seconds = float(stamp)
            for _ in range(3):
                seconds = seconds / 1000 if seconds >= _LATEST else seconds
    if seconds is not None and _EARLIEST <= seconds < _LATEST:
        return seconds
    if seconds is None:
        cause = 'has an unknown form; set the source\'s time_format, such as "%d.%m.%Y %H:%M:%S"'
    else:
        cause = f"is not in the years 2000-2199; set the sender's clock, or the source's time_format to \"{ARRIVAL}\""
    raise Refusal("bad_time", f"the time stamp {shown(stamp)} {cause}")


def _to_datetime(text: str, pattern: str | None) -> datetime:
    if pattern:
        with suppress(ValueError):
            return datetime.strptime(text, pattern)  # noqa: DTZ007 (the caller adds the zone)
    if text.replace(".", "", 1).isdecimal():
        raise ValueError("Unix time, which could pass for compact ISO 8601")
    return datetime.fromisoformat(text)


def _in_zone(moment: datetime, zone: tzinfo | None, now: float) -> float | None:
    if moment.tzinfo is not None:
        return moment.timestamp()
    if zone is None:
        return None
    # In the hour that repeats when summer time ends, a live reading belongs to the pass nearer to now.
    first, second = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    return first if abs(first - now) <= abs(second - now) else second


class ClockOffset:
    """How far a topic's stamps are ahead of their arrival, once that holds steady.

    A backlog is not steady, as its stamps run faster than the clock. Nor is a stamp that stands still.
    """

    def __init__(self) -> None:
        self.latest: float | None = None  # s
        self.steady: float | None = None
        self._first_offset = self._first_arrival = self._last_stamp = self._burst_began = -math.inf
        self._count = 0
        self._burst_end: tuple[float, float] | None = None  # its offset and arrival

    def note(self, stamp: float, now: float) -> None:
        if stamp == self._last_stamp:
            return
        self.latest, self._last_stamp = stamp - now, stamp
        if 0 <= now - self._burst_began < _BURST:
            self._burst_end = self.latest, now
            return
        # After a burst, this message may begin another, and be old only because it waited for that.
        self._weigh(*(self._burst_end or (self.latest, now)))
        self._burst_began, self._burst_end = now, None

    def _weigh(self, offset: float, arrival: float) -> None:
        change, elapsed = abs(offset - self._first_offset), arrival - self._first_arrival
        self._count += 1
        keeps_pace = change <= _SLACK + _STEADY_SHARE * elapsed
        if change > JITTER or (
            self.steady is None and not keeps_pace and elapsed > JITTER and self._count > _STEADY_MESSAGES
        ):
            self._first_offset, self._first_arrival, self._count, self.steady = offset, arrival, 1, None
        elif keeps_pace and self._count >= _STEADY_MESSAGES and elapsed >= _STEADY_TIME:
            self.steady = offset


def notable(offset: float | None) -> str | None:
    """A large offset, in words."""
    return None if offset is None or abs(offset) < NOTABLE_OFFSET else in_words(offset)


def in_words(offset: float) -> str:
    amount = f"{abs(offset) / 3600:.1f} h" if abs(offset) >= 3540 else f"{abs(offset) / 60:.0f} min"
    return f"{amount} {'ahead of' if offset > 0 else 'behind'} this computer's clock"
