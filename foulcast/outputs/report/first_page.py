"""The manager's page: what to clean this week, what fouling has cost, and what the plan saves."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from estimator.spec import DAY
from foulcast.language import _, ngettext
from foulcast.language.wording import listed
from foulcast.planning.results import Outcome, Plan
from foulcast.presentation import plan_wording
from foulcast.presentation.plan_jobs import Job, jobs, rows
from foulcast.presentation.station_view import StationView
from foulcast.presentation.unit_view import UnitView

WEEK = 7 * DAY
# So many fit on one sheet of A4, in any language.
MOST_JOBS, MOST_COSTS, MOST_NAMES = 10, 5, 4


@dataclass(frozen=True)
class FirstPage:
    plan: Plan
    views: Sequence[UnitView]
    stations: Sequence[StationView]

    @cached_property
    def jobs(self) -> list[Job]:
        return jobs(self.plan)

    @cached_property
    def next_jobs(self) -> dict[str, Job]:
        """By unit."""
        return {part.asset.id: job for job in reversed(self.jobs) for part in job.parts}

    @property
    def week_end(self) -> float:
        return self.plan.time + WEEK

    @cached_property
    def week(self) -> list[Job]:
        return [job for job in self.jobs if job.first.start < self.week_end]

    @property
    def shown_jobs(self) -> list[Job]:
        return self.week[:MOST_JOBS]

    @cached_property
    def _boiled_out(self) -> dict[str, str]:
        """The station of each effect that has no cleanings of its own."""
        stations = {effect.id: station.id for station in self.plan.plant.stations for effect in station.effects}
        return {
            unit.asset.id: stations[unit.asset.id]
            for unit in self.plan.units
            if unit.station or (unit.verdict == "left_out" and unit.asset.id in stations)
        }

    @property
    def unit_count(self) -> int:
        """A station counts once."""
        return len(self.views) - len(self._boiled_out) + len(set(self._boiled_out.values()))

    @cached_property
    def near_limit(self) -> list[tuple[str, set[str]]]:
        """The label and the units' ids of each that calls for a cleaning. A station speaks for its effects."""
        calling = {view.unit.asset.id: view.unit.asset.label for view in self.views if view.verdict.needs_cleaning}
        found = [(label, {name}) for name, label in calling.items() if name not in self._boiled_out]
        for view in self.stations:
            station = view.result.station
            if view.concern and (effects := {name for name, own in self._boiled_out.items() if own == station.id}):
                found.append((station.label, effects))
        return found

    @property
    def waiting(self) -> str:
        """The names of those that this week's list leaves dirty, so that a short list is not read as "all is well"."""
        cleaned = {part.asset.id for job in self.week for part in job.parts}
        return listed([label for label, ids in self.near_limit if not ids & cleaned], MOST_NAMES)

    @property
    def left_out(self) -> str:
        return listed([row.label for row in rows(self.plan) if row.verdict == "left_out"], MOST_NAMES)

    def dearest(self, key: str) -> list[tuple[str, float]]:
        """The labels with the highest cost of that key. A station's effects are added up."""
        stations = {effect.id: station for station in self.plan.plant.stations for effect in station.effects}
        sums: dict[tuple[str, str], float] = defaultdict(float)
        for view in self.views:
            if view.verdict.reason != "not_measurable":
                owner = stations.get(view.unit.asset.id, view.unit.asset)
                sums[owner.id, owner.label] += view.unit.cost.get(key) or 0.0
        costs = [(label, cost) for (_id, label), cost in sums.items() if cost >= 0.5]
        return sorted(costs, key=lambda found: -found[1])[:MOST_COSTS]

    @property
    def rival(self) -> Outcome:
        """The plant's own schedule, or else the way that flatters the plan least."""
        return min(
            self.plan.outcomes[1:],
            key=lambda other: (other.policy != "own_schedule", other.saving or 0.0, other.cleanings),
        )

    @property
    def saving(self) -> str:
        """Against `rival`, in a few words."""
        amount, fewer = self.rival.saving, self.rival.cleanings - self.plan.outcomes[0].cleanings
        if amount is None and fewer > 0:
            return ngettext("{n} cleaning fewer", "{n} cleanings fewer", fewer)
        if amount is None and fewer < 0:
            return ngettext("{n} cleaning more", "{n} cleanings more", -fewer)
        if amount is None:
            return _("As many cleanings")
        if abs(amount) <= 0.5:
            return _("No saving")
        money = plan_wording.money(self.plan, abs(amount))
        return _("Saves about {money}", money=money) if amount > 0 else _("Costs about {money} more", money=money)
