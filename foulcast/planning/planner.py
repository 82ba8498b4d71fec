"""From a plant's findings to its cleaning plan."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from estimator.spec import DAY
from foulcast.language import each_in_all_languages, in_all_languages
from foulcast.planning import notes, remarks
from foulcast.planning.advice import Advice
from foulcast.planning.comparison import compared
from foulcast.planning.models import Forecasts, Models, models_of
from foulcast.planning.outcomes import Played
from foulcast.planning.results import Plan, StationPlan, UnitPlan
from foulcast.planning.timetable import Timetable
from foulcast.planning.weights import Weights
from foulcast.plant.model import Plant

ASSUMED_SPAN = 90 * DAY  # without a campaign_end
LONGEST_SPAN = 366 * DAY


def _end_of(plant: Plant, now: float) -> float:
    wanted = now + ASSUMED_SPAN if plant.site.campaign_end is None else plant.site.campaign_end
    return max(min(wanted, now + min(plant.site.horizon, LONGEST_SPAN)), now)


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
    plan, chosen = compared(plan, table, weights) if weights else (plan, None)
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
