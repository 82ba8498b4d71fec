"""The plan's own rule: the least weight of this run, its cleaning, and the runs that are expected after it.

Those later runs are worked out from the plan's end backward. Each has an unknown pace, and is cleaned when its pace
has shown. See "Method" in docs/planning.md.
"""

from collections.abc import Mapping

import numpy as np

from estimator.spec import DAY, Floats
from foulcast.planning.courses import MEDIAN, PACES, SHORTEST_RUN, Course
from foulcast.planning.unit import Run, UnitModel
from foulcast.planning.weights import Weights

_SOME_PACES = range(1, PACES, 3)  # equally likely too; enough for what is yet to begin
_LATE_HOUR = 0.03  # of a cleaning's cost, a day after the day's start: the morning wins where little else differs
_EARLY = 1e-3  # likewise, at the plan's start: of equal dates the latest wins, as it may yet prove needless
_BREACH = 1000.0  # times the dearest cleaning, for breaking a stated confidence, and again for each day of that
_LONG_WAIT = 2.0  # running days


def _waits(unit: UnitModel) -> Floats:
    """For each opening in a stop, and for the plan's end: the running days since the stop before it.

    Zero for the others, and where that stop is in the firm days, as the forecast's own spread then holds the risk.
    """
    cheap = np.flatnonzero(np.append(unit.outside_stops < 0.5, True))
    clock = unit.run_ends[cheap]
    before = clock.searchsorted(clock - _LONG_WAIT) - 1
    is_later = np.append(unit.openings, np.inf)[cheap[before]] >= unit.timetable.firm_until
    waits = np.zeros(len(unit.run_ends))
    waits[cheap] = (clock - clock[before]) * (before >= 0) * is_later
    return waits


class _UnitWeighing:
    def __init__(self, unit: UnitModel, weights: Weights, *, cautious: bool) -> None:
        self._unit, self._weights, self._waits = unit, weights, _waits(unit)
        self._breach = _BREACH * (weights.fee + weights.downtime or 1.0)
        is_bound = cautious and unit.cleaned.safe_days >= SHORTEST_RUN  # or else no cleaning could meet it
        self._deadlines = {course: course.safe_days for course in (unit.present, unit.cleaned) if is_bound}
        lives = np.clip(unit.cleaned.life, SHORTEST_RUN, unit.timetable.plant.site.horizon / DAY)
        self._speeds = lives[MEDIAN] / lives[_SOME_PACES]
        self._onward = self._work_back()

    def _surprise(self, course: Course, pace: int, days: Floats, waits: Floats) -> Floats:
        """What it adds that the pace may change after a stop is let pass. At worst the unit is cleaned in between."""
        over = self._weights.over(course)[pace]
        known = np.interp(days, course.days, over)
        changed = np.interp(days + np.multiply.outer(self._speeds - 1, waits), course.days, over)
        return np.asarray(np.maximum(np.minimum(changed - known, self._weights.downtime).mean(axis=0), 0.0))

    def _running(self, course: Course, pace: int, days: Floats, waits: Floats, *, is_shown: bool) -> Floats:
        """Of runs of so many `days`. Along the last axis, the last run is not cleaned.

        Until a pace has shown, steam is lost as at the median. Else a cleaning would seem to buy a slower pace.
        """
        steam = self._weights.steam(course)[pace if is_shown else MEDIAN]
        cost = np.interp(days, course.days, steam + self._weights.over(course)[pace])
        if (passed := (waits > 0) & (days - waits >= SHORTEST_RUN)).any():
            cost[passed] += self._surprise(course, pace, days[passed], np.broadcast_to(waits, days.shape)[passed])
        if (deadline := self._deadlines.get(course, np.inf)) < np.inf:
            cost += np.where(days > deadline, self._breach * (1 + days - deadline), 0.0)
        cost[..., :-1][days[..., :-1] < SHORTEST_RUN * (course is self._unit.cleaned)] = np.inf
        return np.asarray(cost)

    def _work_back(self) -> Floats:
        """For each opening, what follows a cleaning there. It is worked out for each day's and each stop's first."""
        unit, weights = self._unit, self._weights
        table, times, outside = unit.timetable, unit.openings, unit.outside_stops
        day, early = table.mornings.searchsorted(times, side="right"), (table.end - times) / (table.end - table.start)
        taste = (weights.fee or weights.day_over) * (_LATE_HOUR * unit.lateness * outside + _EARLY * early)
        nodes = np.flatnonzero((np.diff(day, prepend=-1) > 0) | (np.diff(outside, prepend=1.0) < 0))
        ends = np.append(nodes, unit.never)
        days = unit.run_ends[ends] - unit.restarts[nodes, None]
        waits = self._waits[ends]
        runs = np.stack([self._running(unit.cleaned, one, days, waits, is_shown=False) for one in _SOME_PACES], axis=1)
        after, entering = np.zeros(len(ends)), np.append((weights.cleaning(outside) + taste)[nodes], 0.0)
        for node in range(len(nodes) - 1, -1, -1):
            after[node] = (runs[node, :, node + 1 :] + entering[node + 1 :]).min(axis=1).sum() / len(_SOME_PACES)
            entering[node] += after[node]
        return np.asarray(np.interp(times, np.append(times[nodes], table.end), after) + taste)

    def ranks(self, run: Run, outside_stops: Floats) -> Floats:
        days = self._unit.run_ends - run.begin
        cost = self._running(run.course, run.pace, days, self._waits, is_shown=run.is_shown)
        cost[:-1] += self._weights.cleaning(outside_stops) + self._onward
        return cost


class Weighing:
    """With `cautious`, no run lasts longer than the plan's confidence allows."""

    def __init__(self, weights: Mapping[UnitModel, Weights], *, cautious: bool) -> None:
        self._units = {unit: _UnitWeighing(unit, own, cautious=cautious) for unit, own in weights.items()}

    def ranks(self, run: Run, outside_stops: Floats, short: Floats | None) -> Floats:
        cost = self._units[run.unit].ranks(run, outside_stops)
        return cost if short is None else cost + short
