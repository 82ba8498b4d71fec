"""Ways of choosing the cleaning that ends a run, to compare the plan with."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from estimator.spec import DAY, Floats
from foulcast.planning.courses import SHORTEST_RUN
from foulcast.planning.unit import Run

_TOO_EARLY = 10.0  # a day before the limit, against a day after it, for those who clean at the limit
_MOVED = 0.9 * DAY  # by which an own date may be moved forward, or into a stop
_LAST_PART = 0.25  # of its interval before the campaign's end, in which a calendar cleans no more


class Rule(Protocol):
    def ranks(self, run: Run, outside_stops: Floats, short: Floats | None) -> Floats:
        """Of the unit's openings, and as the last entry of no cleaning at all. Lower is better.

        `short` is what a body that is not swapped adds to its station's shortage by each entry.
        """


class AtLimit:
    """At the first opening after the limit is reached."""

    def ranks(self, run: Run, outside_stops: Floats, short: Floats | None) -> Floats:
        days = run.unit.run_ends - run.begin
        life = float(run.course.life[run.pace])
        if short is not None and short[-1] > 0:
            life = min(life, float(days[np.argmax(short > 0)]))
        if life > days[-1] - SHORTEST_RUN or (life < SHORTEST_RUN and run.course is run.unit.cleaned):
            return np.append(np.ones(run.unit.never), 0.0)
        return np.asarray(np.maximum(days - life, _TOO_EARLY * (life - days)))


@dataclass(frozen=True)
class ByCalendar:
    """After the plant's interval, or in a stop within half an interval of that date. An overdue one waits a whole.

    No factory runs short beside a clean spare, so a body is also swapped when its station needs that.
    """

    interval: float

    def ranks(self, run: Run, outside_stops: Floats, short: Floats | None) -> Floats:
        unit, table, status = run.unit, run.unit.timetable, run.unit.result.status
        interval, since = self.interval, run.start - unit.duration * (not unit.bank)
        if run.start <= table.start:
            known = [cleaning.time for cleaning in status.cleanings] + [cycle.start for cycle in status.cycles]
            since = max(known, default=table.start)
        due, reach = (since + interval, 0.5) if since + interval > table.start else (table.start, 1.0)
        if short is not None and short[-1] > 0:
            needed = float(np.append(unit.openings, table.end)[np.argmax(short > 0)])
            due, reach = min((due, reach), (needed, 0.0))
        off = np.abs(unit.openings - due) / interval + reach * outside_stops
        off[unit.run_ends[:-1] - run.begin < SHORTEST_RUN / 2 * (run.start > table.start)] = np.inf
        off[unit.restarts >= unit.run_ends[-1]] = np.inf  # it would not run again
        is_skipped = due >= table.end - _LAST_PART * interval * bool(reach)
        return np.append(off, -1.0 if is_skipped else 2.0 + (table.end - due) / interval)


class OwnSchedule:
    """At the opening nearest to each of the plant's own dates. After its last date a unit is cleaned at its limit."""

    def ranks(self, run: Run, outside_stops: Floats, short: Floats | None) -> Floats:
        unit, table = run.unit, run.unit.timetable
        names = [*([unit.station.id] if unit.station else []), *(member.asset.id for member in unit.members)]
        dates = (time for name in names for time in table.plant.plan.schedule.get(name, ()))
        # The cleaning before may have been moved forward, and its date must not count twice.
        after = table.start if run.start <= table.start else run.start - unit.duration + _MOVED
        if (due := min((time for time in dates if after <= time < table.end), default=None)) is None:
            return AtLimit().ranks(run, outside_stops, short)
        off = np.abs(unit.openings - due) + _MOVED * outside_stops
        return np.append(np.where(unit.openings > due - _MOVED, off, np.inf), table.end - due + _MOVED)
