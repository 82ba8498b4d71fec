"""Brings a unit's tags, which come at their own times, into rows.

A step has a row when one of the unit's tags was read in it, or a source vouched that none changed. The row holds each
tag's newest value, and bears the time of the newest reading.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from estimator.spec import Floats, Rows
from foulcast.pipeline.holding import SHORTEST_HOLD, WINDOW, Track, hold_limits
from foulcast.pipeline.series import EMPTY, Ints, Series, ends_of_runs, heard_tag, step_numbers, vouched_tag

VOUCH_LAG = 3_000  # ms by which a source's word may trail a row


@dataclass(frozen=True, kw_only=True)
class Channel:
    """One signal of a unit. Durations are in ms."""

    name: str
    tag: str
    scale: float = 1.0
    offset: float = 0.0
    source: str | None = None  # None for a file
    source_timeout: int = 0
    vouched: bool = False  # its protocol proves that silence means no change
    max_age: int | None = None


@dataclass(frozen=True)
class _Timing:
    """Where a series' readings fall on the grid."""

    steps: Ints  # of every reading
    kept: Ints | slice  # the last reading of each step

    @classmethod
    def of(cls, time: Ints, step: int) -> "_Timing":
        steps = step_numbers(time, step)
        last = ends_of_runs(steps)
        return cls(steps, slice(None) if last.all() else np.flatnonzero(last))


class Aligner:
    """Fed whole steps in order, it gives the same rows however they are cut into calls."""

    def __init__(self, channels: Sequence[Channel], step: int) -> None:
        self._channels = tuple(channels)
        self._step = step
        sources = {channel.source for channel in channels}
        self._vouched_tags = sorted({vouched_tag(c.source) for c in channels if c.source and c.vouched})
        # With one source, a row is itself the proof that the source lives.
        heard = sorted(heard_tag(source) for source in sources if source) if len(sources) > 1 else []
        self.tags = (*dict.fromkeys(channel.tag for channel in channels), *self._vouched_tags, *heard)
        self._tracks = {tag: Track() for tag in self.tags}

    def feed(self, readings: Mapping[str, Series]) -> Rows:
        series = {tag: readings.get(tag, EMPTY) for tag in self.tags}
        timings = self._timings(series)
        steps, time = self._row_times(series, timings)
        fresh = {tag: timing.steps[timing.kept] for tag, timing in timings.items()}
        signals: dict[str, Floats] = {}
        for channel in self._channels:
            if len(fresh[channel.tag]) == len(steps):
                values = series[channel.tag].value[timings[channel.tag].kept]
            else:
                values = self._held(channel, steps, series, timings)
            signals[channel.name] = values * channel.scale + channel.offset
        for tag, timing in timings.items():
            if len(timing.steps):
                self._tracks[tag] = self._track(tag, series[tag], timing, newest=WINDOW + 1).tail()
        return Rows(time / 1000, signals)

    def _timings(self, series: Mapping[str, Series]) -> dict[str, _Timing]:
        """The columns of one file share their times, which are then placed once."""
        timings: dict[str, _Timing] = {}
        previous: tuple[Ints, _Timing] | None = None
        for tag, (time, _) in series.items():
            if previous is None or not np.array_equal(previous[0], time):
                previous = time, _Timing.of(time, self._step)
            timings[tag] = previous[1]
        return timings

    def _row_times(self, series: Mapping[str, Series], timings: Mapping[str, _Timing]) -> tuple[Ints, Ints]:
        distinct = {id(timings[c.tag]): (timings[c.tag], series[c.tag].time) for c in self._channels}
        read = [(timing.steps[timing.kept], time[timing.kept]) for timing, time in distinct.values()]
        vouched = [timings[tag].steps[series[tag].value > 0] for tag in self._vouched_tags]
        steps = reduce(_union, [own_steps for own_steps, _ in read] + vouched)
        newest = np.full(len(steps), -1, np.int64)
        for own_steps, time in read:
            places = slice(None) if len(own_steps) == len(steps) else np.searchsorted(steps, own_steps)
            newest[places] = np.maximum(newest[places], time)
        return steps, np.where(newest < 0, steps * self._step, newest)

    def _track(self, tag: str, series: Series, timing: _Timing, newest: int = 0) -> Track:
        """The tag's track with the new readings, or only with the `newest` few of them."""
        before = self._tracks[tag]
        if not len(timing.steps):
            return before
        count = len(timing.steps)
        kept = np.arange(max(count - (newest or count), 0), count) if isinstance(timing.kept, slice) else timing.kept
        kept = kept[-newest:]
        steps, values = timing.steps[kept], series.value[kept]
        steps_before, values_before = timing.steps[kept - 1], series.value[kept - 1]
        if kept[0] == 0:
            known = len(before.step) > 0
            steps_before[0], values_before[0] = (before.step[-1], before.value[-1]) if known else (0, np.nan)
        repeat_gap = np.where(values == values_before, np.maximum(steps - steps_before, 1), 0)
        return before.extended(Track(steps, values, repeat_gap))

    def _held(
        self, channel: Channel, steps: Ints, series: Mapping[str, Series], timings: Mapping[str, _Timing]
    ) -> Floats:
        def within(tag: str, limit: int) -> NDArray[np.bool_]:
            if tag not in series:
                return np.zeros(len(steps), bool)
            _, value, age = self._newest(self._track(tag, series[tag], timings[tag]), steps)
            return (value > 0) & (age <= limit)

        track = self._track(channel.tag, series[channel.tag], timings[channel.tag])
        places, values, age = self._newest(track, steps)
        doubtful = (age > 0) & ~np.isnan(values)
        if channel.max_age is not None:
            values[age > channel.max_age] = np.nan
        if channel.vouched and channel.source:
            doubtful &= ~within(vouched_tag(channel.source), VOUCH_LAG)
        if not doubtful.any():
            return values
        siblings = [timings[c.tag].steps for c in self._channels if c.source == channel.source]
        if len(siblings) < len(self._channels):
            alive = np.isin(steps, np.concatenate(siblings))
            if channel.source:
                alive |= within(heard_tag(channel.source), channel.source_timeout)
            values[doubtful & ~alive] = np.nan
        overdue = np.flatnonzero(doubtful & (age > SHORTEST_HOLD))
        if channel.max_age is None and len(overdue):
            readings, which = np.unique(places[overdue], return_inverse=True)
            values[overdue[age[overdue] > hold_limits(track, readings, self._step)[which]]] = np.nan
        return values

    def _newest(self, track: Track, steps: Ints) -> tuple[Ints, Floats, Ints]:
        """For each of `steps`: the place in `track` of the newest reading, its value, and its age in ms."""
        places = np.searchsorted(track.step, steps, side="right") - 1
        if not len(track.step):
            return places, np.full(len(steps), np.nan), np.zeros(len(steps), np.int64)
        return places, np.where(places < 0, np.nan, track.value[places]), (steps - track.step[places]) * self._step


def _union(first: Ints, second: Ints) -> Ints:
    if np.array_equal(first, second):
        return first
    merged = np.sort(np.concatenate((first, second)), kind="stable")
    return merged[ends_of_runs(merged)]
