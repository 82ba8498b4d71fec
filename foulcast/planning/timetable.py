"""The plan's span, its planned stops and its working days. Times are Unix seconds."""

import math
import statistics
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from estimator.spec import DAY, Floats
from foulcast.plant.assets import Asset
from foulcast.plant.economy import StopTable
from foulcast.plant.model import Plant

FIRM_FOR = 3 * DAY
_SHORTEST_TURN = 900.0  # s
_MOST_OPENINGS = 400  # of one unit
_MOMENTS = 481
_BEYOND = 30 * DAY  # after the end, for which the running clock goes on


@dataclass(frozen=True)
class Timetable:
    plant: Plant
    start: float
    end: float

    @property
    def days(self) -> float:
        return (self.end - self.start) / DAY

    @property
    def firm_until(self) -> float:
        return min(self.start + FIRM_FOR, self.end)

    @cached_property
    def _listed(self) -> list[StopTable]:
        """The plant file's stops, with each station's effects in its place."""
        effects = {station.id: [effect.id for effect in station.effects] for station in self.plant.stations}
        return [
            stop.model_copy(update={"units": tuple(one for name in stop.units for one in effects.get(name, [name]))})
            for stop in self.plant.plan.stops
        ]

    def between_stops(self, asset: Asset | None = None) -> float:
        """The usual time from one of a unit's stops to the next, or of any stop; infinite where they do not recur."""
        own = [stop for stop in self._listed if asset is None or stop.holds(asset.id)]
        starts = sorted(stop.start for stop in own)
        gaps: list[float] = np.diff([*starts, self.end]).tolist() if len(starts) > 1 else []
        usual = statistics.median([gap for gap in gaps if gap >= DAY] or [math.inf])
        return min([usual, *(stop.every for stop in own if stop.every)])

    @cached_property
    def stops(self) -> list[StopTable]:
        found = (one for stop in self._listed for one in stop.between(self.start, self.end, self.plant.zone))
        return sorted(found, key=lambda stop: stop.start)

    @cached_property
    def mornings(self) -> Floats:
        """The start of each working day by the plant's clock, from the one before the plan's start."""
        zone = self.plant.zone
        first = datetime.fromtimestamp(self.start, zone).date()
        days = (first + timedelta(days=n) for n in range(-1, math.ceil(self.days) + 2))
        return np.array([datetime.combine(day, self.plant.plan.day_starts, zone).timestamp() for day in days])

    @cached_property
    def moments(self) -> Floats:
        """Evenly spaced over the plan, for what must be added up in time."""
        return np.linspace(self.start, self.end, _MOMENTS)

    def _stopped(self, asset: Asset) -> list[list[float]]:
        """The unit's stops within the plan, joined where they overlap."""
        spans: list[list[float]] = []
        for start, end in sorted((max(s.start, self.start), s.end) for s in self.stops if s.holds(asset.id)):
            if spans and start <= spans[-1][1]:
                spans[-1][1] = max(spans[-1][1], end)
            else:
                spans.append([start, end])
        return spans

    @cached_property
    def _clocks(self) -> dict[str, tuple[Floats, Floats]]:
        """For each unit, the times at which it stops or starts, and its running days by then."""
        clocks = {}
        for asset in self.plant.assets:
            edges = np.array([self.start, *(time for span in self._stopped(asset) for time in span)])
            edges = np.append(edges, max(edges[-1], self.end) + _BEYOND)
            running = np.diff(edges) * (np.arange(len(edges) - 1) % 2 == 0)
            clocks[asset.id] = edges, np.append(0.0, running.cumsum()) / DAY
        return clocks

    def running_days(self, asset: Asset, times: Floats) -> Floats:
        """From the plan's start to each of `times`, without the unit's planned stops."""
        return np.asarray(np.interp(times, *self._clocks[asset.id]))

    def after_running(self, asset: Asset, time: float, days: float) -> float:
        """When the unit will have run for `days` from `time`."""
        reached = time + days * DAY
        for start, end in self._stopped(asset):
            if end > time and start < reached:
                reached += end - max(start, time)
        return reached

    def downtime(self, asset: Asset, starts: Floats, duration: float) -> Floats:
        """Seconds of each cleaning that lie outside the unit's planned stops."""
        days = self.running_days(asset, starts + duration) - self.running_days(asset, starts)
        return np.round(days * DAY, 3)

    def openings(self, asset: Asset, duration: float, turn: int, *, daily: bool = False) -> Floats:
        """Back to back from the start of each working day and of each stop, as many as fit and at least one.

        With `daily`, a working day has only its first. Where there are too many, the units take them in turns, so
        that every opening is still some unit's.
        """
        step = max(duration, _SHORTEST_TURN)

        def back_to_back(starts: Floats, length: float) -> Floats:
            times = np.add.outer(starts, step * np.arange(max(length // step, 1))).ravel()
            return np.asarray(times[(times >= self.start) & (times + duration <= self.end)])

        def thinned(times: Floats, count: int) -> Floats:
            if len(times) <= count:
                return times
            soon = count // 8  # all of these stay, as urgent cleanings compete for them
            every = math.ceil((len(times) - soon) / (count - soon))
            return np.concatenate((times[:soon], times[soon + turn % every :: every]))

        in_stops = [back_to_back(np.array([a]), min(b, self.end) - a) for a, b in self._stopped(asset)]
        on_days = back_to_back(self.mornings, 0.0 if daily else self.plant.plan.working_day)
        stopped = np.concatenate([np.empty(0), *in_stops])
        return np.union1d(thinned(on_days, _MOST_OPENINGS), thinned(stopped, _MOST_OPENINGS // 2))

    def crews(self, times: Floats) -> Floats:
        in_stops = np.zeros(len(times))
        for stop in self.stops:
            in_stops = np.maximum(in_stops, (stop.at_once or 0) * ((stop.start <= times) & (times < stop.end)))
        return np.where(in_stops > 0, in_stops, self.plant.plan.at_once)

    def is_stopped(self, asset_id: str, times: Floats) -> Floats:
        stopped = np.zeros(len(times))
        for stop in self.stops:
            stopped[(stop.start <= times) & (times < stop.end) & stop.holds(asset_id)] = 1.0
        return stopped
