"""From a server's values to readings, each at the time when it began to hold."""

import logging
import math
from collections import Counter
from collections.abc import Iterable
from time import monotonic
from typing import Any

from collector.opcua.items import Item
from collector.opcua.lags import Lags, lag_warning
from collector.opcua.skew import TOLERANCE, Skew
from collector.opcua.values import seconds, status_of, time_of
from collector.readings import Reading, Sink
from collector.settings import OpcUaSettings

log = logging.getLogger(__name__)

TICK = 0.001  # s; keeps two readings of a tag apart
_SLACK = 2 * TOLERANCE  # s; a difference between clocks that may have gone uncorrected
_OVERFLOW = 0x480
_FUTURE = "its time stamps lie in the future, so the time of arrival is used; check the device's clock and time zone"
_MAX_LOGGED = 5  # nodes named in the log at one time
_LOG_PAUSE = 600.0  # s between two lines about one node


class Intake:
    """The way to the sink, and what is remembered from one session to the next."""

    def __init__(self, settings: OpcUaSettings, items: list[Item], sink: Sink, skew: Skew) -> None:
        self.settings = settings
        self.items = items
        self.sink = sink
        self.skew = skew
        self.lags = Lags(settings, items)
        self.received = 0
        self.refused: Counter[str] = Counter()
        self.vouched: float | None = None
        self.vouched_correction = 0.0
        self._connected = 0.0
        self._new_problems: list[Item] = []
        self._hidden: dict[Item, float | None] = {}  # with their stamps at the last audit

    def begin(self, connected: float) -> None:
        """Start a session, in which each node gives its first value again."""
        self._connected = connected
        for item in self.items:
            item.value, item.time, item.stamp, item.heard = math.nan, math.inf, None, False
            item.hidden = False

    def vouch(self, start: float, end: float) -> None:
        if end > start:
            self.sink.alive(start, end)
            self.vouched, self.vouched_correction = end, self.skew.correction

    def number(self, item: Item, data: Any) -> float:
        return item.number(data, self.settings.accept_uncertain)[0]

    def problem(self, item: Item) -> str | None:
        """Why it has no value, or else a warning."""
        is_slow = item.lag and not self.settings.ignores_stamps
        return item.problem or (lag_warning(item.lag) if is_slow else item.warning)

    def restate_hidden(self, now: float) -> None:
        """Where no backlog follows a late change, that change is the present value."""
        readings = []
        for item in self.items:
            if item.hidden and item.stamp == self._hidden.get(item):
                item.hidden, item.time = False, now
                readings += [Reading(tag, now, item.value) for tag in item.tags]
        self._hidden = {item: item.stamp for item in self.items if item.hidden}
        self._put(readings)

    def take_read(self, values: Iterable[tuple[Item, Any]], now: float) -> None:
        """Values that were asked for, of which only the changes count."""
        changes = [(item, data) for item, data in values if item.problem or not item.holds(self.number(item, data))]
        self.take(changes, now)

    def take(self, changes: Iterable[tuple[Item, Any]], now: float) -> None:
        """Changes that had arrived by `now`, as one batch."""
        readings: list[Reading] = []
        correction = self.skew.correction
        horizon = now + _SLACK if self.settings.correct_skew else math.inf
        recent = math.inf if self.settings.ignores_stamps else now - self.lags.notable
        for item, data in changes:
            item.heard = True
            value, source_time = data.Value.Value, data.SourceTimestamp
            stamp = source_time.timestamp() if source_time else 0.0
            time = stamp - correction
            # Nearly every change is a good, finite float that follows the one before.
            usual = type(value) is float and value - value == 0 and not (status_of(data) or item.problem)
            usual = usual and item.bit is None and not item.part
            usual = usual and time > recent and not (item.lag or item.steady or item.hidden)
            if usual and stamp > 0 and stamp != item.stamp and item.time < time <= horizon:
                item.value, item.time, item.stamp = value, time, stamp
            elif not self._take_unusual(item, data, now, horizon):
                continue
            for tag in item.tags:
                readings.append(Reading(tag, item.time, item.value))
        self._put(readings)
        self.lags.save()
        if self._new_problems:
            self._log_problems()

    def _put(self, readings: list[Reading]) -> None:
        if readings:
            self.received += len(readings)
            self.sink.put(readings)

    def _take_unusual(self, item: Item, data: Any, now: float, horizon: float) -> bool:
        """False when it says nothing new."""
        value, problem = item.number(data, self.settings.accept_uncertain)
        if status_of(data) & _OVERFLOW == _OVERFLOW:
            self.refused["lost in the server's queue"] += 1
        stamp, known = time_of(data), self.problem(item)
        noticed = (seconds(data.ServerTimestamp) or -math.inf) - self.skew.correction
        time = now
        if stamp is not None:
            # Some servers only copy the source time to the server time.
            seen = noticed if now - self.lags.jitter <= noticed <= now else now
            time = stamp - self.skew.correction
            # A first value may be old because it is constant, and a server stamps a bad one by its own clock.
            if item.has_reading and stamp != item.stamp and not math.isnan(value):
                self.lags.note(item, time, seen)
            time = seen if self.settings.ignores_stamps else self.lags.dated(item, time, seen)
        if time > horizon:
            time, problem = now, problem or _FUTURE
        item.problem = problem
        if self.problem(item) not in (None, known) and monotonic() - item.logged_at > _LOG_PAUSE:
            item.logged_at = monotonic()
            self._new_problems.append(item)
        if item.holds(value) and (math.isnan(value) or stamp is None or stamp == item.stamp):
            return False

        if not item.has_reading:
            time = max(time, self._connected)
        elif stamp == item.stamp or (time <= item.time and math.isnan(value) != math.isnan(item.value)):
            # The stamp belongs to an earlier value: servers often leave it when only the quality changes.
            time = noticed if item.time < noticed <= now else max(now, item.time + TICK)
        elif item.time - _SLACK < time <= item.time and (stamp or math.inf) > (item.stamp or 0):
            # In order at the source; it was we who moved the reading before it.
            time = item.time + TICK
        is_newest = (item.hidden or item.time >= self._connected) and (stamp or 0) > (item.stamp or 0)
        item.hidden = is_newest and time < self._connected and self.settings.correct_skew
        item.value, item.time, item.stamp = value, time, stamp
        return True

    def _log_problems(self) -> None:
        items, self._new_problems = self._new_problems, []
        for item in items[:_MAX_LOGGED]:
            log.warning("%s: %s (%s): %s", self.settings.url, ", ".join(item.tags), item.address, self.problem(item))
        if len(items) > _MAX_LOGGED:
            log.warning("%s: %d more nodes have a problem", self.settings.url, len(items) - _MAX_LOGGED)
