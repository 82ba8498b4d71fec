"""One way that the rest of the campaign may go: each unit's runs, and the cleanings that are booked to end them."""

import heapq
from collections.abc import Mapping, Sequence

import numpy as np

from estimator.spec import DAY, Floats
from foulcast.pipeline.costs import summed
from foulcast.planning.courses import MEDIAN, SHORTEST_RUN
from foulcast.planning.roster import Roster
from foulcast.planning.rules import Rule
from foulcast.planning.shortage import SWAP_DAYS
from foulcast.planning.unit import Run, UnitModel
from foulcast.planning.weights import Weights

_DIRTY = 0.5  # a spare is cleaned if it is this share as fouled as the unit that it would relieve
# What ranks a spare's cleaning, which itself counts as 1. So it is done soon and by day, and in time for its turn.
_EACH_DAY, _LATE_HOUR, _DAY_TOO_LATE, _LEFT_DIRTY = 0.02, 0.06, 1.0, 100.0
_SLACK = 1e-3  # s


class Future:
    def __init__(
        self,
        rule: Rule,
        weights: Mapping[UnitModel, Weights],
        roster: Roster,
        paces: Mapping[UnitModel, Sequence[int]],
    ) -> None:
        self._rule, self._weights, self._roster, self._paces = rule, weights, roster, paces
        self._lanes = roster.empty()
        self._booked: list[tuple[float, int, Run]] = []
        self._bookings = 0
        self._outside: dict[UnitModel, Floats] = {}
        self._boil_outs = [unit for unit in weights if unit.station]
        self.crowded: set[UnitModel] = set()  # those that did not get an opening that they wanted
        self.runs: dict[UnitModel, list[Run]] = {unit: [] for unit in weights}

    @property
    def next_start(self) -> float:
        return self._booked[0][0] if self._booked else np.inf

    def _added(self, run: Run) -> Run:
        self.runs[run.unit].append(run)
        return run

    def _present(self, unit: UnitModel) -> Run:
        return Run(unit, unit.present, self._paces[unit][0], unit.timetable.start, 0.0, unit.stands_by)

    def first_run(self, unit: UnitModel) -> Run:
        return self._added(self._present(unit))

    def _spares(self, unit: UnitModel) -> list[Run]:
        """The newest runs of the others of its bank that stand by."""
        if not (unit.bank and unit.bank.standing_by) or unit.station:
            return []
        newest = (runs[-1] for other, runs in self.runs.items() if runs and other.bank is unit.bank)
        return [run for run in newest if run.stands_by and run.unit is not unit]

    def clean_next(self) -> Run:
        """Do the earliest booked cleaning. Gives the run that then needs a booking: the unit's own, or its spare's."""
        time, _, run = heapq.heappop(self._booked)
        unit, paces = run.unit, self._paces[run.unit]
        pace = paces[1 + (len(self.runs[unit]) - 1) % (len(paces) - 1)]
        after = self._added(Run(unit, unit.cleaned, pace, time + unit.duration, float(unit.restarts[run.opening])))
        ready = [] if run.stands_by else [spare for spare in self._spares(unit) if _ready_at(spare) <= time + _SLACK]
        after.stands_by = run.stands_by or bool(ready)
        if not ready:
            return after
        spare = min(ready, key=lambda one: one.course.share[MEDIAN, 0])
        after.opening, run.relieved_by = unit.never, spare.unit
        spare.stands_by, spare.start, spare.opening = False, time, -1
        spare.begin = float(unit.timetable.running_days(spare.unit.asset, np.array(time)))
        return spare

    def outside_stops(self, unit: UnitModel) -> Floats:
        """As the unit's own, but a boil-out that holds the whole cleaning counts as a stop."""
        if unit not in self._outside:
            outside = unit.outside_stops
            for boil_out in filter(unit.stops_in, self._boil_outs):
                after = unit.openings[:, None] - [run.end for run in self.runs[boil_out] if run.is_cleaned]
                outside = outside * ~((after >= 0) & (after + unit.duration <= boil_out.duration + _SLACK)).any(axis=1)
            self._outside[unit] = outside
        return self._outside[unit]

    def ranks(self, run: Run) -> Floats:
        """Of the unit's openings, and then of no cleaning. Lower is better, and infinite is not allowed."""
        if run.stands_by:
            return self._spare_ranks(run)
        unit = run.unit
        ranks = self._rule.ranks(run, self.outside_stops(unit), self._shortage_from(run))
        earliest = max(run.start, min(map(_ready_at, self._spares(unit)), default=run.start))
        ranks[: unit.openings.searchsorted(earliest - _SLACK)] = np.inf
        return ranks

    def _spare_ranks(self, spare: Run) -> Floats:
        """A dirty spare is cleaned soon, unless it will not be needed."""
        unit, ranks = spare.unit, np.append(np.full(spare.unit.never, np.inf), 0.0)
        if spare.course is not unit.present:
            return ranks
        mates = [self._present(other) for other in self.runs if other.bank is unit.bank and not other.stands_by]
        for mate in mates:
            mate.opening = int(
                self._rule.ranks(mate, self.outside_stops(mate.unit), self._shortage_from(mate)).argmin()
            )
        first = min(mates, key=lambda mate: mate.end, default=None)
        ranks[:-1] = 1 + _EACH_DAY * (unit.openings - spare.start) / DAY + _LATE_HOUR * unit.lateness
        deposit = unit.present.share[MEDIAN, 0] - unit.cleaned.share[MEDIAN, 0]
        is_over = unit.present.life[MEDIAN] < SHORTEST_RUN and unit.cleaning_helps
        if first and first.is_cleaned and (is_over or deposit > _DIRTY * min(first.reached(first.course.share), 1.0)):
            ranks[:-1] += _DAY_TOO_LATE * np.maximum(unit.openings + unit.duration - first.end, 0.0) / DAY
            ranks[-1] = _LEFT_DIRTY
        return ranks

    def kelvin_short(self, boil_out: UnitModel, since: float = -np.inf) -> Floats:
        """Its station's, at the timetable's `moments`, by the booked runs. It is not short during a boil-out."""
        moments = boil_out.timetable.moments
        total, running = np.zeros(len(moments)), np.zeros(len(moments), dtype=bool)
        for unit, runs in self.runs.items():
            for run in runs if unit.shortage is boil_out.shortage else ():
                if not run.stands_by and run.opening >= 0 and run.end > since:
                    part = slice(*moments.searchsorted([run.start, run.end]))
                    total[part] += _kelvin(run, part)
                    running[part] |= unit is boil_out
        return np.where(running, total, -np.inf)

    def _shortage_from(self, run: Run) -> Floats | None:
        """What a body adds to its station's shortage by each opening, beyond what a newly swapped one would."""
        unit = run.unit
        if unit.station or unit.shortage is None or unit.cleaned.kelvin is None:
            return None
        boil_out = next(other for other in self._boil_outs if other.shortage is unit.shortage)
        weights, others = self._weights[boil_out], self.kelvin_short(boil_out, run.start)
        own = others + _kelvin(run, slice(None))
        fresh = others + unit.cleaned.at(unit.cleaned.kelvin, MEDIAN, SWAP_DAYS)
        added = weights.day_short(own) - weights.day_short(fresh) + weights.day_over * ((own > 0) & (fresh <= 0))
        days = unit.moment_days
        return np.asarray(np.interp(unit.run_ends, days, summed(days, np.maximum(added, 0.0) * (days >= run.begin))))

    def is_free(self, unit: UnitModel, opening: int) -> bool:
        is_free = opening == unit.never or self._roster.is_free(self._lanes, unit, opening)
        if not is_free:
            self.crowded.add(unit)
        return is_free

    def best_free(self, unit: UnitModel, ranks: Floats, first: int) -> int:
        """From the opening `first` on."""
        if self.is_free(unit, best := first + int(ranks[first:].argmin())):
            return best
        in_order: list[int] = (first + ranks[first:].argsort(kind="stable")).tolist()
        return next(one for one in in_order if self.is_free(unit, one))

    def book(self, run: Run, opening: int) -> None:
        run.opening = opening
        if run.is_cleaned:
            run.outside_stops = float(self.outside_stops(run.unit)[opening])
            self._roster.take(self._lanes, run.unit, opening)
            self._bookings += 1
            heapq.heappush(self._booked, (run.end, self._bookings, run))


def _ready_at(spare: Run) -> float:
    return spare.end + spare.unit.duration if spare.is_cleaned else spare.start


def _kelvin(run: Run, moments: slice) -> Floats:
    assert run.course.kelvin is not None
    return np.asarray(
        np.interp(run.unit.moment_days[moments] - run.begin, run.course.days, run.course.kelvin[run.pace])
    )
