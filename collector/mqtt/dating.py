"""The time of a tag's value: by time_path, by `timestamp`, or by another field that behaves as a time."""

import re
from contextlib import suppress
from datetime import tzinfo
from typing import Any

from collector.mqtt.layout import Layout, Levels
from collector.mqtt.marks import TIME_ROLES, Mark, Role
from collector.mqtt.messages import Refusal, shown
from collector.mqtt.paths import Match
from collector.mqtt.stamps import ARRIVAL, JITTER, NOTABLE_OFFSET, ClockOffset, in_words, notable, to_time
from collector.notes import Notes
from collector.pasting import quoted
from collector.readings import Reading

_OLDEST_BACKLOG = 90 * 86_400.0  # s
_SAME_BATCH = 5.0  # s within which two values may arrive with one coarse stamp
_SAME_MINUTE = 30.0  # the same in a slow backlog, for a field that has been seen to advance
_DATE_AND_TIME = re.compile(r"\d[-./]\w+[-./]\d.*\d:\d\d")
_IGNORE = f'time_format = "{ARRIVAL}" on the source'


class Dating:
    def __init__(self, layout: Layout, zone: tzinfo, time_format: str | None, notes: Notes) -> None:
        self.warning: str | None = None
        self._layout = layout
        self._zone = zone
        self._format = time_format
        self._guess = _GuessedTime()
        self.clock = _SlowClock(layout.name, notes)
        self._guessed: set[float] = set()  # the times in the present message that come from a guessed field

    def time(self, document: Any, match: Match, levels: Levels, now: float, *, is_live: bool) -> float | None:
        """None where the value counts at its arrival."""
        self.warning = None
        if self._format == ARRIVAL:
            return None
        if path := self._layout.time_path:
            if (stamp := path.of(document, match)) is None:
                topic = self._layout.point.address
                raise Refusal("bad_time", f"no {path.text!r} in the payload on {topic}; correct time_path")
            return to_time(stamp, self._zone, now, self._format)
        unused = []
        for node, marks in levels:
            for mark in marks:
                if mark.role not in TIME_ROLES:
                    continue
                if mark.key == "timestamp" and mark.content is not None:
                    try:
                        return to_time(mark.content, self._zone, now, self._format)
                    except Refusal:  # halfway down the path, it may be a device's uptime
                        if node is levels[0][0] or node is levels[-1][0]:
                            raise
                if (time := self._guessed_time(mark, match.value, now, is_live=is_live)) is None:
                    unused.append((node, mark))
                    continue
                self._guessed.add(time)
                if self.clock.lag:
                    behind = in_words(-self.clock.lag)
                    self.warning = (
                        f"{shown(mark.key)} is steadily {behind}, so its values count that much later. Correct the "
                        f"sender's clock, or set {_IGNORE}. If the values really come so late, set "
                        + self._line(document, node, mark)
                    )
                return time
        for node, mark in unused:
            self.warning = self.warning or self._unused(document, node, mark, now)
        return None

    def corrected(self, readings: list[Reading], now: float, *, is_live: bool) -> list[Reading]:
        """Call it with the readings of each message. Only a guessed time is corrected for a slow clock."""
        if not self._guessed:
            return readings
        guessed, self._guessed = self._guessed, set()
        self.clock.note(max(guessed), now, is_live=is_live)
        if not (lag := self.clock.lag):
            return readings
        return [each._replace(time=each.time + lag) if each.time in guessed else each for each in readings]

    def _guessed_time(self, mark: Mark, value: Any, now: float, *, is_live: bool) -> float | None:
        if mark.role is not Role.TIME or not self._layout.is_own(mark):
            return None
        time = None
        with suppress(Refusal):
            time = to_time(mark.content, self._zone if self._format else None, now, self._format)
        is_candidate = time is not None or (isinstance(mark.content, float) and mark.content > 0)
        renews = is_live and not self._layout.point.is_sampled
        return time if is_candidate and self._guess.accepts(mark.key, time, value, now, renews=renews) else None

    def _unused(self, document: Any, node: Any, mark: Mark, now: float) -> str | None:
        """A warning about a field that looks like the value's time, as a backlog would fall on one instant."""
        try:
            offset, more = to_time(mark.content, self._zone, now, self._format) - now, ""
        except Refusal:
            if not (isinstance(mark.content, str) and _DATE_AND_TIME.search(mark.content[:60])):
                return None
            offset, more = 0.0, ', and on the source its pattern, such as time_format = "%d.%m.%Y %H:%M:%S"'
        if abs(offset) > _OLDEST_BACKLOG or not self._guess.runs_unused(mark.key, mark.content):
            return None
        if amount := notable(offset):
            more = (
                f". It is {amount}: unless that is a backlog, first correct the sender's clock or the source's timezone"
            )
        return (
            f"its values count at their arrival, even after an outage. If {shown(mark.key)} is their time, "
            f"set {self._line(document, node, mark)}{more}. If not, set {_IGNORE}"
        )

    def _line(self, document: Any, node: Any, mark: Mark) -> str:
        return f"time_path = {quoted(self._layout.path_to(document, node, mark.key))}"


class _GuessedTime:
    """Whether a field that only may be one tag's time, such as `t`, behaves as a time.

    An uptime passes through all of Unix time, and a time of starting stands still while the value changes. A field that
    has done either counts again only when it agrees with our clock.
    """

    def __init__(self) -> None:
        self._doubted: set[str] = set()
        self._running: set[str] = set()
        self._last: dict[str, tuple[float, float, object]] = {}  # a stamp, its first arrival, and its value then
        self._unused: dict[str, tuple[object, int, int]] = {}  # a field's content, its changes, and its messages

    def accepts(self, field: str, time: float | None, value: object, now: float, *, renews: bool) -> bool:
        """`time` is None for a number that is no Unix time. With `renews`, a repeat says that the value holds now."""
        if time is not None:
            last_time, arrival, last_value = self._last.get(field, (None, now, None))
            if time != last_time:
                if last_time is not None:
                    self._running.add(field)
                self._last[field] = time, now, value
            stood = now - arrival if time == last_time else 0.0
            if stood > _SAME_BATCH and value != last_value and abs(now - time) < NOTABLE_OFFSET:
                return False  # it may count whole minutes
            is_long = stood > (_SAME_MINUTE if field in self._running else _SAME_BATCH)
            if is_long and value == last_value and renews:
                return False
            stands_still = is_long and value != last_value
            oldest = NOTABLE_OFFSET if field in self._doubted else _OLDEST_BACKLOG
            if not stands_still and now - oldest < time < now + NOTABLE_OFFSET:
                self._doubted.discard(field)
                return True
        self._doubted.add(field)
        return False

    def runs_unused(self, field: str, content: object) -> bool:
        """Take in a time that has not dated its value. Says whether it keeps changing, unlike a start time."""
        last, changes, messages = self._unused.get(field, (content, 0, 0))
        self._unused[field] = _, changes, messages = content, changes + (content != last), messages + 1
        return changes >= max(2, messages / 100) and field not in self._running - self._doubted


class _SlowClock:
    """How far behind the clock is that stamps one tag's values. A backlog from it is moved by as much."""

    def __init__(self, name: str, notes: Notes) -> None:
        self._name = f"{name} clock"
        self._notes = notes
        self._offset = ClockOffset()
        self.lag = self._found = notes.get(self._name)  # s

    def note(self, newest: float, now: float, *, is_live: bool) -> None:
        """`newest` is the latest stamp of a message."""
        before = self._offset.steady
        if is_live:
            self._offset.note(newest, now)
        if (steady := self._offset.steady) is not None and steady != before:
            self._found = -steady if -steady > (JITTER / 2 if self._found else JITTER) else 0.0
        if now - newest < self._found - JITTER / 2:  # the clock has been set, or it was a backlog after all
            self._found = 0.0
        self.lag = min(self._found, now - newest) if self._found else 0.0
        if abs(self._found - self._notes.get(self._name)) > JITTER / 2:
            self._notes.set(self._name, self._found)
