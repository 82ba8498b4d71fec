"""The plan as work to be done. A boil-out is one job, and its station is one row, however many effects it has."""

from dataclasses import dataclass
from typing import assert_never

from foulcast.language import _
from foulcast.language import wording as w
from foulcast.planning.results import Plan, PlannedCleaning, StationPlan, Verdict
from foulcast.plant.assets import Asset
from foulcast.plant.economy import StopTable
from foulcast.plant.station import Effect

_NEARLY_SURE = 0.95  # above it, the chance that a cleaning is needed is not worth telling


@dataclass(frozen=True)
class Job:
    """One unit's cleaning, or the effects of one boil-out."""

    parts: list[PlannedCleaning]
    station: str | None  # that is boiled out
    calendar: w.Calendar

    @property
    def first(self) -> PlannedCleaning:
        return self.parts[0]

    @property
    def name(self) -> str:
        return _("Boil-out of {station}", station=self.station) if self.station else self.first.asset.label

    @property
    def share_of_limit(self) -> float | None:
        """None for a boil-out, which goes by the station's capacity."""
        return None if self.station else self.first.share_of_limit

    @property
    def lost_steam(self) -> float:
        return sum(part.lost_steam for part in self.parts)

    @property
    def cost(self) -> float | None:
        return None if self.first.cost is None else sum(part.cost or 0.0 for part in self.parts)

    @property
    def when(self) -> str:
        """Only a firm start has an hour."""
        day = self.calendar.weekday(self.first.start)
        return f"{day}, {self.calendar.hour(self.first.start)}" if self.first.firm else _("about {date}", date=day)

    @property
    def range(self) -> str:
        """The 80 % range of the start; empty where it is firm."""
        if self.first.firm or self.first.earliest is None:
            return ""
        early, late = self.calendar.day(self.first.earliest), self.calendar.day(self.first.latest)
        if self.first.latest is None:
            return _("{date} or later", date=early)
        return early if early == late else _("{early} to {late}", early=early, late=late)

    @property
    def doubt(self) -> str:
        chance = self.first.chance
        return _("{chance} likely to be needed", chance=w.chance(chance)) if chance < _NEARLY_SURE else ""

    @property
    def why(self) -> str:
        match self.first.why:
            case "limit" if self.station and not self._has_stated_limit:
                return _("to keep its capacity")
            case "limit":
                is_over = self.first.firm and self.first.share_of_limit >= 1
                return _("over its limit") if is_over else _("nears its limit")
            case "stop":
                return _("cheaper in the boil-out") if self._joins_boil_out else _("cheaper in the stop")
            case "saving":
                return _("saves money")
            case "spare":
                return _("this spare will be needed")
            case "caution":
                return _("for the stated confidence")
            case "schedule":
                return _("by the schedule")
        assert_never(self.first.why)

    @property
    def reasons(self) -> list[str]:
        """Why it is done, and what keeps the factory going meanwhile."""
        said = [self.why]
        if self.first.why != "stop" and (self._joins_boil_out or self.first.in_stop):
            said.append(_("in the boil-out") if self._joins_boil_out else _("in a planned stop"))
        if spare := self.first.relieved_by:
            said.append(_("{unit} takes over", unit=spare.label))
        return said

    @property
    def _has_stated_limit(self) -> bool:
        return any(isinstance(part.asset, Effect) and part.asset.has_own_limit for part in self.parts)

    @property
    def _joins_boil_out(self) -> bool:
        return bool(self.first.boil_out) and not self.station


@dataclass(frozen=True)
class Row:
    """A station, or a unit that no boil-out cleans."""

    label: str
    assets: list[Asset]
    station: StationPlan | None
    verdict: Verdict
    remark: str
    jobs: list[Job]

    @property
    def expected(self) -> list[Job]:
        return [job for job in self.jobs if not job.first.firm]

    def is_stopped_by(self, stop: StopTable) -> bool:
        return all(stop.holds(asset.id) for asset in self.assets)


def jobs(plan: Plan) -> list[Job]:
    """By date. A boil-out comes before what is cleaned during it."""
    labels = {station.id: station.label for station in plan.plant.stations}
    stations = {unit.asset.id: unit.station for unit in plan.units}
    calendar = w.Calendar(plan.plant.zone, plan.time)
    found: dict[tuple[int, bool, str], Job] = {}
    for part in plan.cleanings:
        station = stations[part.asset.id]
        key = (part.number, bool(station), station or part.asset.id)
        found.setdefault(key, Job([], labels[station] if station else None, calendar)).parts.append(part)
    return sorted(found.values(), key=lambda job: (job.first.start, not job.station))


def rows(plan: Plan) -> list[Row]:
    """By the date of the first cleaning. What is left out comes last."""
    planned = jobs(plan)

    def jobs_of(assets: list[Asset]) -> list[Job]:
        return [job for job in planned if any(asset.id == job.first.asset.id for asset in assets)]

    found = [
        Row(unit.asset.label, [unit.asset], None, unit.verdict, unit.remark, jobs_of([unit.asset]))
        for unit in plan.units
        if not unit.station
    ]
    for one in plan.stations:
        effects = [unit.asset for unit in plan.units if unit.station == one.station.id]
        found.append(Row(one.station.label, effects, one, one.verdict, one.remark, jobs_of(effects)))
    return sorted(found, key=lambda row: (row.jobs[0].first.start if row.jobs else plan.end, row.verdict == "left_out"))
