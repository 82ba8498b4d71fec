"""Ways of choosing the cleaning that ends a run, to compare the plan with."""

from typing import Protocol

import numpy as np

from estimator.spec import DAY, Floats
from foulcast.planning.courses import SHORTEST_RUN
from foulcast.planning.unit import Run

_TOO_EARLY = 10.0  # a day before the limit, against a day after it, for those who clean at the limit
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


class ByCalendar:
    """After the plant's interval, or in a stop within half an interval of that date. An overdue one waits a whole.

    No factory runs short beside a clean spare, so a body is also swapped when its station needs that.
    """

    def ranks(self, run: Run, outside_stops: Floats, short: Floats | None) -> Floats:
        unit, table, status = run.unit, run.unit.timetable, run.unit.result.status
        interval, since = table.plant.plan.calendar, run.start - unit.duration * (not unit.bank)
        if run.start <= table.start:
            known = [cleaning.time for cleaning in status.cleanings] + [cycle.start for cycle in status.cycles]
            since = max(known, default=table.start)
        due, reach = (since + interval, 0.5) if since + interval > table.start else (table.start, 1.0)
        if short is not None and short[-1] > 0:
            needed = float(np.append(unit.openings, table.end)[np.argmax(short > 0)])
            due, reach = min((due, reach), (needed, 0.0))
        off = np.abs(unit.openings - due) / interval + reach * outside_stops
        off[unit.run_ends[:-1] - run.begin < SHORTEST_RUN / 2 * (run.start > table.start)] = np.inf
        is_skipped = due >= table.end - _LAST_PART * interval * bool(reach)
        return np.append(off, -1.0 if is_skipped else 2.0 + (table.end - due) / interval)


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
