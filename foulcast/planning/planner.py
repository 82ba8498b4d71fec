"""From a plant's findings to its cleaning plan."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from estimator.spec import DAY
from foulcast.language import each_in_all_languages, in_all_languages
from foulcast.planning import notes, remarks
from foulcast.planning.advice import Advice
from foulcast.planning.courses import PACES
from foulcast.planning.futures import play
from foulcast.planning.models import Forecasts, Models, models_of
from foulcast.planning.outcomes import Played
from foulcast.planning.results import Plan, Policy, StationPlan, UnitPlan
from foulcast.planning.roster import Roster
from foulcast.planning.rules import AtLimit, ByCalendar, OwnSchedule, Rule
from foulcast.planning.timetable import Timetable
from foulcast.planning.unit import UnitModel
from foulcast.planning.weighing import Weighing
from foulcast.planning.weights import Weights
from foulcast.plant.model import Plant

ASSUMED_SPAN = 90 * DAY  # without a campaign_end
LONGEST_SPAN = 366 * DAY
# The work is bounded by a count of runs, and not by the clock, so that the machine's load cannot change the plan.
_RUNS_TO_PLAY = 8000
_FUTURES = (6 * PACES, 4 * PACES, 3 * PACES, 2 * PACES, PACES, PACES // 3)


def _end_of(plant: Plant, now: float) -> float:
    wanted = now + ASSUMED_SPAN if plant.site.campaign_end is None else plant.site.campaign_end
    return max(min(wanted, now + min(plant.site.horizon, LONGEST_SPAN)), now)


def _best(ways: Mapping[Policy, Played], *, cautious: bool) -> Policy:
    """The plan's own rule, unless another costs less, has no more days over a limit, and keeps a stated confidence."""
    own = ways["plan"]
    better = [name for name, way in ways.items() if way.beats(own) and not (cautious and way.unsafe > own.unsafe)]
    return min(better, key=lambda name: ways[name].cost, default="plan")


def _calendars(table: Timetable) -> list[float]:
    """The intervals to try. A plant that states none, and has regular stops, may clean in each of them."""
    settings, stops = table.plant.plan, table.between_stops()
    if "calendar" in settings.model_fields_set or stops > settings.calendar - DAY:
        return [settings.calendar]
    return [settings.calendar, round(stops / DAY) * DAY]


def _compared(plan: Plan, table: Timetable, weights: Mapping[UnitModel, Weights]) -> tuple[Plan, Played]:
    """The plan with its outcomes, and the futures of the rule that it follows."""
    settings, roster = plan.plant.plan, Roster(list(weights))
    own = Weighing(weights, cautious=settings.is_cautious)
    runs = sum(map(len, play(own, weights, roster, 0)[0].runs.values()))
    count = next((count for count in _FUTURES if count * runs <= _RUNS_TO_PLAY), _FUTURES[-1])

    def played(rule: Rule, crews: Roster = roster) -> Played:
        return Played.of(play(rule, weights, crews, count), weights, priced=plan.priced)

    calendars = {interval: played(ByCalendar(interval)) for interval in _calendars(table)}
    interval = min(calendars, key=lambda one: calendars[one].weight)
    ways: dict[Policy, Played] = {"plan": played(own), "calendar": calendars[interval], "at_limit": played(AtLimit())}
    if settings.schedule:
        ways["own_schedule"] = played(OwnSchedule())
    follows = _best(ways, cautious=settings.is_cautious)
    chosen = ways["plan"] = ways[follows]
    labels = {name: in_all_languages(partial(remarks.on_policy, name, interval)) for name in ways}
    is_crowded = any(future.crowded for future in chosen.futures)
    least = played(own, Roster(list(weights), limit_crews=False)).weight if is_crowded else chosen.weight
    plan = replace(
        plan,
        outcomes=tuple(way.outcome(name, labels[name], chosen) for name, way in ways.items()),
        follows=follows,
        gap=max(1 - least / chosen.weight, 0.0) if chosen.weight else 0.0,
    )
    if settings.is_cautious:
        weighed = played(Weighing(weights, cautious=False))
        cost = chosen.cost - weighed.cost if plan.priced else None
        plan = replace(plan, caution_cost=cost, caution_days=weighed.days_over - chosen.days_over)
    return plan, chosen


def _unit_plans(advice: Advice) -> Iterator[UnitPlan]:
    """One plan, or one for each effect of a boil-out."""
    unit = advice.unit
    remark = in_all_languages(partial(remarks.on_unit, advice))
    for member in unit.members:
        safe_until = unit.after_running(unit.present.safe_days)
        yield UnitPlan(
            asset=member.asset,
            verdict=advice.verdict,
            remark=remark,
            cleanings=tuple(advice.cleanings(member)),
            safe_until=None if unit.stands_by or safe_until >= unit.timetable.end else safe_until,
            chance_over=max(map(advice.chance_over, range(len(advice.runs)))),
            station=unit.station.id if unit.station else None,
        )


def _station_plans(plant: Plant, chosen: Played | None, units: Mapping[str, UnitPlan]) -> Iterator[StationPlan]:
    boil_outs = {unit.station.id: unit for unit in (chosen.units if chosen else ()) if unit.station}
    for station in plant.stations:
        boil_out = boil_outs.get(station.id)
        first = units[(boil_out.asset if boil_out else station.effects[0]).id]
        plan = StationPlan(station=station, verdict=first.verdict, remark=first.remark)
        if chosen and boil_out:
            days, juice = chosen.shortfall(boil_out)
            plan = replace(plan, boil_outs=first.cleanings, days_short=days, lost_juice=juice)
        yield plan


def _left_out(findings: Forecasts, models: Models, now: float) -> Iterator[UnitPlan]:
    for unit in findings.units():
        if why := models.left_out.get(unit.asset.id):
            remark = in_all_languages(partial(remarks.on_left_out, why, unit, now))
            yield UnitPlan(asset=unit.asset, verdict="left_out", remark=remark)


def make_plan(findings: Forecasts, *, tolerance: float = 0.002, seconds: float = 15.0) -> Plan:
    """When to clean, from `findings.now()` to the campaign's end, by the plant's [prices] and [plan].

    The same findings give the same plan. `tolerance` and `seconds` are accepted and have no effect.
    """
    plant, now = findings.plant, findings.now()
    table = Timetable(plant, now, _end_of(plant, now))
    models = models_of(findings, table)
    priced = plant.prices.steam_per_tonne is not None and all(unit.fee is not None for unit in models.units)
    weights = {unit: Weights(unit, priced=priced) for unit in models.units}
    plan = Plan(
        plant=plant,
        time=now,
        end=table.end,
        priced=priced,
        cleanings=(),
        units=(),
        outcomes=(),
        gap=0.0,
        warnings=(),
        notes=(),
        firm_until=table.firm_until,
        stops=tuple(table.stops),
    )
    plan, chosen = _compared(plan, table, weights) if weights else (plan, None)
    advices = [Advice(unit, chosen.futures, plan.follows, priced) for unit in weights] if chosen else []
    planned = [*(one for advice in advices for one in _unit_plans(advice)), *_left_out(findings, models, now)]
    units = {unit.asset.id: unit for unit in planned}
    return replace(
        plan,
        cleanings=tuple(sorted((one for unit in planned for one in unit.cleanings), key=lambda one: one.start)),
        units=tuple(units[asset.id] for asset in plant.assets),
        stations=tuple(_station_plans(plant, chosen, units)),
        warnings=each_in_all_languages(lambda: remarks.warnings(advices)),
        notes=each_in_all_languages(lambda: notes.notes(plan, table, weights)),
    )
