"""An evaporator station with its one instruction, which speaks for the effects that are boiled out with it."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from foulcast.language import _
from foulcast.language.wording import Calendar, listed
from foulcast.pipeline.station_results import StationResult
from foulcast.pipeline.verdict import Action, Level, decide, station_is_due
from foulcast.planning.results import Plan
from foulcast.plant.model import Plant
from foulcast.presentation import planned, stations
from foulcast.presentation.instruction import Instruction, instruct
from foulcast.presentation.unit_view import UnitView

# short: it cannot take the wanted flow. due: it soon cannot. effect: one is near or over a limit that the plant states.
# scaled: it has no date of its own, and an effect has used up its default margin.
Concern = Literal["short", "due", "effect", "scaled"]


@dataclass(frozen=True, kw_only=True)
class StationView:
    result: StationResult
    concern: Concern | None
    instruction: Instruction
    calling: Sequence[UnitView]  # effects that a limit of their own calls to clean, most urgent first
    scaled: Sequence[UnitView]
    calendar: Calendar

    @property
    def level(self) -> Level:
        if self.calling and self.calling[0].verdict.level == "alarm":
            return "alarm"
        return "warning" if self.concern else "calm"

    @property
    def symbol(self) -> str:
        calm = "planned" if self.instruction.is_firm else "ok"
        return {"alarm": "limit_reached", "warning": "cleaning_due"}.get(self.level, calm)

    @property
    def headline(self) -> str:
        order, cleaning = self.instruction.order, self.instruction.cleaning
        if order == "clean_now":
            return _("Boil out now")
        if cleaning and (cleaning.firm or (order == "clean_as_planned" and self.concern != "short")):
            return _("Boil out {date}", date=planned.date(cleaning, self.calendar))
        if order in ("clean_soon", "clean_before_limit"):
            return _("Plan a boil-out")
        return self.state

    @property
    def state(self) -> str:
        """How it stands, whatever is planned."""
        result = self.result
        if self.concern == "short":
            return _("Short of capacity")
        if self.concern == "effect":
            return f"{self.calling[0].unit.asset.label}: {self.calling[0].limit_words}"
        if self.concern == "scaled":
            return _("Heavy scale")
        if result.days is not None:
            return _("Reaches its limit {date}", date=self.calendar.weekday(result.date_after(result.days)))
        return _("No date") if result.no_date else _("No limit in sight")

    @property
    def scale_words(self) -> str:
        names = listed([found.unit.asset.label for found in self.scaled], 7)
        return _("Scale has taken a third of K or more in: {effects}.", effects=names)

    @property
    def plan_words(self) -> str | None:
        if cleaning := self.instruction.cleaning:
            return _("Planned boil-out: {date}", date=planned.date(cleaning, self.calendar))
        return _("No boil-out is planned") if self.instruction.is_in_plan else None

    def remarks(self, *, in_full: bool = True) -> list[str]:
        """Whole sentences: the limit, then the plan."""
        date, *figures = stations.remarks(self.result, self.calendar)
        plan = [f"{self.plan_words}."] if self.plan_words else []
        return [*[self.scale_words] * bool(self.scaled), date, *plan, *figures * in_full]


def station_view(
    result: StationResult, views: Iterable[UnitView], plant: Plant, plan: Plan | None, *, is_alerting: bool = False
) -> StationView:
    """`is_alerting` settles it while the date lies between the alert's two thresholds."""
    own = [found for found in views if found.station and found.station.id == result.station.id]
    calling = sorted((found for found in own if found.verdict.needs_cleaning), key=lambda found: found.urgency)
    # Without a date nothing else would tell of the scale.
    scaled = [v for v in own if result.no_date and not v.has_limit and "limit_reached" in decide(v.unit).alerts]
    is_due = station_is_due(result, plant.alerts.lead_time)
    concern: Concern | None = None
    need: Action = "none"
    if result.days == 0:
        concern, need = "short", "clean_now"
    elif calling and (calling[0].verdict.action == "clean_now" or not is_due):
        concern, need = "effect", calling[0].verdict.action
    elif scaled:
        concern, need = "scaled", "check"
    elif is_alerting if is_due is None else is_due:
        concern, need = "due", "clean_by"
    found = next((one for one in (plan.stations if plan else ()) if one.station.id == result.station.id), None)
    boil_outs = found.boil_outs if found and found.verdict != "left_out" else None
    return StationView(
        result=result,
        concern=concern,
        instruction=instruct(need, boil_outs, result.as_of),
        calling=calling,
        scaled=scaled,
        calendar=Calendar(plant.zone, result.as_of),
    )


def station_views(
    results: Iterable[StationResult],
    views: Collection[UnitView],
    plant: Plant,
    plan: Plan | None = None,
    alerting: Collection[str] = (),
) -> list[StationView]:
    """`alerting` has the ids of the stations whose alert has not ended."""
    return [station_view(one, views, plant, plan, is_alerting=one.station.id in alerting) for one in results]
