"""From the chosen rule's futures to each unit's and station's part of the plan. The dates are the median future's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean

import numpy as np

from estimator.spec import DAY
from foulcast.planning.courses import MEDIAN, SHORTEST_RUN
from foulcast.planning.future import Future
from foulcast.planning.results import PlannedCleaning, Policy, Verdict, Why
from foulcast.planning.timetable import FIRM_FOR
from foulcast.planning.unit import Run, UnitModel

# Days over a limit in one run from which the plan warns: where they begin within _NEAR_DAYS, and later.
LONG_OVER, _LONG_OVER_LATER, _NEAR_DAYS = 1.0, 4.0, 21.0
_NEAR_LIMIT = 0.8  # of the days to it


@dataclass(frozen=True)
class Advice:
    """For one unit or boil-out."""

    unit: UnitModel
    futures: Sequence[Future]
    follows: Policy
    priced: bool

    @property
    def runs(self) -> list[Run]:
        return self.futures[0].runs[self.unit]

    @property
    def cleaned(self) -> list[Run]:
        return [run for run in self.runs if run.is_cleaned]

    @cached_property
    def _others(self) -> list[list[Run]]:
        return [future.runs[self.unit] for future in self.futures[1:]]

    @property
    def chance_of_cleaning(self) -> float:
        return fmean(runs[0].is_cleaned for runs in self._others)

    def chance_over(self, number: int) -> float:
        """That its run of that number, from 0, passes the limit."""
        runs = [runs[number] for runs in self._others if number < len(runs)]
        return fmean(run.days_over > 0 or run.course.life[run.pace] == 0 for run in runs) if runs else 0.0

    def _is_risky(self, run: Run) -> bool:
        table, life = self.unit.timetable, run.course.life[MEDIAN]
        if run.stands_by:
            return False
        if life == 0 or (table.plant.plan.is_cautious and run.is_unsafe):
            return True
        return run.days_over >= (LONG_OVER if run.begin + life <= _NEAR_DAYS else _LONG_OVER_LATER)

    @property
    def risky(self) -> list[Run]:
        """The runs to warn of: over the limit, or longer than a stated confidence allows."""
        return list(filter(self._is_risky, self.runs))

    @property
    def verdict(self) -> Verdict:
        return "at_risk" if self.risky else "cleaned" if self.cleaned else "lasts"

    def why(self, run: Run) -> Why:
        plan, life = self.unit.timetable.plant.plan, run.course.life[MEDIAN]
        if run.stands_by:
            return "spare"
        if self.follows in ("calendar", "own_schedule"):
            return "schedule"
        if run.days >= min(_NEAR_LIMIT * life, life - FIRM_FOR / DAY):
            return "limit"
        if run.is_cleaned_in_stop and self.unit.downtime_cost > 0:
            return "stop"
        if plan.is_cautious and run.days > run.course.safe_days - 2 * SHORTEST_RUN:
            return "caution"
        return "saving" if self.priced else "limit"

    def _boil_out_of(self, run: Run) -> str | None:
        for other, runs in self.futures[0].runs.items():
            stops = other is self.unit or (self.unit.stops_in(other) and run.outside_stops == 0)
            if other.station and stops and any(o.is_cleaned and 0 <= run.end - o.end < other.duration for o in runs):
                return other.station.id
        return None

    def _cleaning(self, number: int, run: Run) -> PlannedCleaning:
        unit, firm = self.unit, run.end < self.unit.timetable.firm_until
        starts = [runs[number].end for runs in self._others if number < len(runs) and runs[number].is_cleaned]
        early, late = np.quantile(starts or [run.end], (0.1, 0.9), method="nearest").tolist()
        return PlannedCleaning(
            asset=unit.asset,
            number=number + 1,
            start=run.end,
            end=run.end + unit.duration,
            cost=None if unit.fee is None else unit.fee + run.outside_stops * unit.downtime_cost,
            lost_steam=run.outside_stops * unit.duration * unit.steam_while_down,
            in_stop=run.is_cleaned_in_stop,
            boil_out=self._boil_out_of(run),
            share_of_limit=run.reached(run.course.share),
            chance_over=self.chance_over(number),
            firm=firm,
            earliest=None if firm else min(early, run.end),
            latest=None if firm else max(late, run.end),
            chance=len(starts) / len(self._others),
            why=self.why(run),
            relieved_by=run.relieved_by.asset if run.relieved_by else None,
        )

    @cached_property
    def _whole_cleanings(self) -> list[PlannedCleaning]:
        return [self._cleaning(number, run) for number, run in enumerate(self.cleaned)]

    def cleanings(self, member: UnitModel) -> Iterator[PlannedCleaning]:
        """The effects of a boil-out share its cost equally."""
        for number, run in enumerate(self.cleaned):
            whole, course = self._whole_cleanings[number], member.cleaned if number else member.present
            cost = None if whole.cost is None else whole.cost / len(self.unit.members)
            yield replace(
                whole, asset=member.asset, cost=cost, share_of_limit=course.at(course.share, MEDIAN, run.days)
            )
