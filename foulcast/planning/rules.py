"""Ways of choosing a run's cleaning. Each ranks the unit's openings, and as the last entry no cleaning at all."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from estimator.spec import DAY, Floats
from foulcast.planning.courses import PACES, SHORTEST_RUN, Course
from foulcast.planning.unit import Run, UnitModel
from foulcast.planning.weights import Weights

_SOME_PACES = range(1, PACES, 3)  # equally likely too; enough for runs that are yet to begin
_LATE_HOUR = 0.03  # of a cleaning's cost, a day after the day's start: the morning wins where little else differs
_EARLY = 1e-3  # likewise, at the plan's start: of equal dates the latest wins, as it may yet prove needless
_BREACH = 1000.0  # times the dearest cleaning, for breaking a stated confidence, and again for each day of that
_TOO_EARLY = 10.0  # a day before the limit, against a day after it, for those who clean at the limit
_LAST_PART = 0.25  # of its interval before the campaign's end, in which a calendar cleans no more


class Rule(Protocol):
    def ranks(self, run: Run, outside_stops: Floats, short: Floats | None) -> Floats:
        """Lower is better. `short` is what a body that is not swapped adds to its station's shortage by each entry."""


class Weighing:
    """The least cost of this run, its cleaning, and the runs that are expected after it.

    Those are found from the plan's end backward. Each has an unknown pace, and is cleaned when its pace has shown.
    """

    def __init__(self, weights: Mapping[UnitModel, Weights], *, cautious: bool) -> None:
        self._weights = weights
        self._breach = {unit: _BREACH * (own.fee + own.downtime or 1.0) for unit, own in weights.items()}
        self._deadlines = {
            course: course.safe_days
            for unit in weights
            for course in (unit.present, unit.cleaned)
            if cautious and (course is unit.present or course.safe_days >= SHORTEST_RUN)
        }
        self._onward = {unit: self._work_back(unit) for unit in weights}

    def _running(self, unit: UnitModel, course: Course, pace: int, days: Floats) -> Floats:
        """Of runs of so many `days`. Along the last axis, the last run is not cleaned."""
        cost = np.interp(days, course.days, self._weights[unit].running(course)[pace])
        if (deadline := self._deadlines.get(course)) is not None:
            cost += np.where(days > deadline, self._breach[unit] * (1 + days - min(deadline, days.max())), 0.0)
        shortest = min(float(course.shortest[pace]), np.inf if deadline is None else deadline - SHORTEST_RUN)
        shortest = max(shortest, SHORTEST_RUN * (course is unit.cleaned))
        cost[..., :-1][days[..., :-1] < shortest] = np.inf
        return np.asarray(cost)

    def _work_back(self, unit: UnitModel) -> Floats:
        """For each opening, what follows a cleaning there. It is worked out for each day's and each stop's first."""
        table, times, outside, weights = unit.timetable, unit.openings, unit.outside_stops, self._weights[unit]
        day = table.mornings.searchsorted(times, side="right") - 1
        late, early = (times - table.mornings[day]) / DAY, (table.end - times) / (table.end - table.start)
        taste = (weights.fee or weights.day_over) * (_LATE_HOUR * late * outside + _EARLY * early)
        nodes = np.flatnonzero((np.diff(day, prepend=-1) > 0) | (np.diff(outside, prepend=1.0) < 0))
        days = unit.run_ends[np.append(nodes, unit.never)] - unit.restarts[nodes, None]
        runs = np.stack([self._running(unit, unit.cleaned, pace, days) for pace in _SOME_PACES], axis=1)
        after, entering = np.zeros(len(nodes) + 1), np.append((weights.cleaning(outside) + taste)[nodes], 0.0)
        for node in range(len(nodes) - 1, -1, -1):
            after[node] = (runs[node, :, node + 1 :] + entering[node + 1 :]).min(axis=1).sum() / len(_SOME_PACES)
            entering[node] += after[node]
        return np.asarray(np.interp(times, np.append(times[nodes], table.end), after) + taste)

    def ranks(self, run: Run, outside_stops: Floats, short: Floats | None) -> Floats:
        unit = run.unit
        cost = self._running(unit, run.course, run.pace, unit.run_ends - run.begin)
        cost[:-1] += self._weights[unit].cleaning(outside_stops) + self._onward[unit]
        return cost if short is None else cost + short


class AtLimit:
    """At the first opening after the limit is reached."""

    def ranks(self, run: Run, outside_stops: Floats, short: Floats | None) -> Floats:
        days = run.unit.run_ends - run.begin
        life = float(run.course.life[run.pace])
        if short is not None and short[-1] > 0:
            life = min(life, float(days[np.argmax(short > 0)]))
        if life > days[-1] - SHORTEST_RUN or (life < SHORTEST_RUN and run.course is run.unit.cleaned):
            life = float(days[-1])
        return np.asarray(np.maximum(days - life, _TOO_EARLY * (life - days)))


class ByCalendar:
    """After the plant's interval, or in a stop that lies within half an interval of that date."""

    def ranks(self, run: Run, outside_stops: Floats, short: Floats | None) -> Floats:
        unit, table, status = run.unit, run.unit.timetable, run.unit.result.status
        interval, since = table.plant.plan.calendar, run.start - unit.duration * (not unit.bank)
        if run.start <= table.start:
            known = [cleaning.time for cleaning in status.cleanings] + [cycle.start for cycle in status.cycles]
            since = max(known, default=table.start)
        due = max(since + interval, table.start)
        off = np.abs(unit.openings - due) / interval + outside_stops / 2
        off[unit.run_ends[:-1] - run.begin < SHORTEST_RUN / 2 * (run.start > table.start)] = np.inf
        return np.append(off, -1.0 if due > table.end - _LAST_PART * interval else 1.0 + (table.end - due) / interval)


class OwnSchedule:
    """On the plant's own dates. A unit that has none is cleaned at its limit."""

    def ranks(self, run: Run, outside_stops: Floats, short: Floats | None) -> Floats:
        unit, table = run.unit, run.unit.timetable
        names = [*([unit.station.id] if unit.station else []), *(member.asset.id for member in unit.members)]
        given = [table.plant.plan.schedule[name] for name in names if name in table.plant.plan.schedule]
        if not given:
            return AtLimit().ranks(run, outside_stops, short)
        due = min((time for times in given for time in times if run.start <= time < table.end), default=table.end)
        late = np.append(unit.openings, table.end) - due
        # A date that falls between two openings goes to the later, so that it is not met twice.
        return np.where(late >= 0, late / DAY, np.inf)
