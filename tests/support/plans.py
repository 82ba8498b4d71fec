"""Cleaning plans that a test writes by hand."""

from foulcast.planning.results import Plan, PlannedCleaning, StationPlan, UnitPlan

DAY = 86400


def plan_of(plant, now, starts, **more):
    """`starts` has the next cleaning by unit or station, or None for none. The others are left out."""

    def cleanings(asset, start):
        if start is None:
            return ()
        is_firm = start < now + 3 * DAY
        when = {"firm": True} if is_firm else {"earliest": start - 2 * DAY, "latest": start + 3 * DAY}
        rest = {"number": 1, "cost": None, "in_stop": False, "share_of_limit": 1.0, "chance_over": 0.5}
        return (PlannedCleaning(asset=asset, start=start, end=start + 3600, **when, **rest, **more),)

    def verdict(name):
        return "left_out" if name not in starts else "lasts" if starts[name] is None else "cleaned"

    def unit(asset):
        station = next((one.id for one in plant.stations if asset in one.effects), None)
        name = station or asset.id
        own = cleanings(asset, starts.get(name))
        return UnitPlan(asset=asset, verdict=verdict(name), remark="", cleanings=own, station=station)

    units = tuple(map(unit, plant.assets))
    stations = tuple(
        StationPlan(station=s, verdict=verdict(s.id), remark="", boil_outs=cleanings(s.effects[0], starts.get(s.id)))
        for s in plant.stations
    )
    return Plan(
        plant=plant,
        time=now,
        end=now + 90 * DAY,
        priced=False,
        cleanings=tuple(one for own in units for one in own.cleanings),
        units=units,
        stations=stations,
        gap=0.0,
        **dict.fromkeys(("outcomes", "warnings", "notes"), ()),
    )
