"""A factory of 40 units with a station, and a plan for it that is built by hand."""

from dataclasses import replace

from estimator.spec import DAY, HOUR
from foulcast.planning.results import Outcome, Plan, PlannedCleaning, StationPlan, UnitPlan
from foulcast.plant.economy import StopTable
from tests.web.situations import AREA, METER, NOW, OVER, Situation, StandIn, heater_table, plant_of

EFFECTS = [f"E{n}" for n in range(1, 6)]
HEATERS = [f"H{n}" for n in range(1, 36)]
STATION = """
[[station]]
id = "S"
name = "{name}"
signals.juice_flow.unit = "t/h"
signals.brix.unit = "%"
signals.juice_temperature.unit = "degC"
signals.steam_pressure.unit = "kPa"
"""
EFFECT = '[[station.effect]]\nid = "{id}"\narea = "900 m2"\nsignals.vapour_pressure.unit = "kPa"'
MORNING = NOW + 4.5 * HOUR  # Tuesday 14 October, 06:00 in the plant
COST = {"steam_so_far": 40_000.0, "money_so_far": 1000.0, "money_per_day": 50.0, "money_to_end": 777.0}


def factory(over=(), suffix="", settings="", cost=COST):
    """The units in `over` are over their limits. `suffix` ends each name."""
    heaters = [heater_table(name, f'name = "{name}{suffix}"\n{AREA}\n{METER}') for name in HEATERS]
    station = [STATION.format(name=f"Evaporator{suffix}"), *(EFFECT.format(id=name) for name in EFFECTS)]
    plant = plant_of([settings, *heaters, *station], "campaign_end = 2025-12-13T00:00:00")
    states = [Situation(asset.id, "", "", None, **(OVER if asset.id in over else {})) for asset in plant.assets]
    return StandIn(plant, [replace(s.result(a), cost=cost) for s, a in zip(states, plant.assets, strict=True)])


def outcome(policy, total, days_over, cleanings=9, **more):
    """The plan itself costs 100 000."""
    labels = {"plan": "this plan", "calendar": "the calendar", "at_limit": "cleaning at the limit"}
    return Outcome(
        policy=policy,
        label=labels.get(policy, "the own schedule"),
        cleanings=cleanings,
        steam=9e5,
        days_over_limit=days_over,
        fouling_cost=total and total / 2,
        cleaning_cost=total and total / 2,
        total=total,
        saving=None if policy == "plan" or total is None else total - 100_000,
        **more,
    )


OWN = outcome("plan", 100_000, 4, total_low=91_234, total_high=118_765)
RIVALS = (outcome("calendar", 160_000, 30, lost_juice=2.5e6), outcome("at_limit", 112_345, 12))


def plan_for(plant, days=None, left_out=(), **changes):
    """`days` gives the days of each heater's cleanings, and under "S" those of the boil-outs. H35 relieves H1."""
    days = {"H1": [0, 20], "H2": [5], "S": [10, 40]} if days is None else days

    def cleanings(asset, station):
        for number, day in enumerate(days.get(station or asset.id, ()), 1):
            start, firm = MORNING + day * DAY, day < 2.8
            yield PlannedCleaning(
                asset=asset,
                number=number,
                start=start,
                end=start + 8 * HOUR,
                cost=2000.0,
                in_stop=False,
                boil_out=station,
                share_of_limit=0.37 if station else 0.9,
                chance_over=0.2,
                firm=firm,
                earliest=None if firm else start - 2 * DAY,
                latest=None if firm else start + 3 * DAY,
                chance=0.6 if day > 30 else 1.0,
                relieved_by=plant.asset("H35") if asset.id == "H1" else None,
            )

    units = []
    for asset in plant.assets:
        station = "S" if asset.id in EFFECTS else None
        own = tuple(cleanings(asset, station))
        verdict = "left_out" if asset.id in left_out else "cleaned" if own else "lasts"
        units.append(UnitPlan(asset=asset, verdict=verdict, remark=f"It {verdict}.", cleanings=own, station=station))
    boil_outs = next(unit.cleanings for unit in units if unit.station)
    short = {"days_short": 2.2, "lost_juice": 340_000.0}
    plan = Plan(
        plant=plant,
        time=NOW,
        end=plant.site.campaign_end,
        priced=True,
        cleanings=tuple(sorted((one for unit in units for one in unit.cleanings), key=lambda one: one.start)),
        units=tuple(units),
        outcomes=(OWN, *RIVALS),
        gap=None,
        warnings=(),
        notes=(),
        firm_until=NOW + 3 * DAY,
        stations=(
            StationPlan(
                station=plant.stations[0], verdict="cleaned", remark="It is due.", boil_outs=boil_outs, **short
            ),
        ),
        stops=(StopTable.model_construct(start=NOW + 14 * DAY, end=NOW + 15 * DAY),),
    )
    return replace(plan, **changes)
