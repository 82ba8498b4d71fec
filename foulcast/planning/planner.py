"""From a plant's findings to its cleaning plan."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from estimator.results import Outlook
from estimator.spec import DAY, Floats
from foulcast.pipeline.results import UnitResult
from foulcast.planning import policies, remarks
from foulcast.planning.curves import curves_of
from foulcast.planning.objective import Objective
from foulcast.planning.results import Plan, PlannedCleaning, UnitPlan
from foulcast.planning.solver import solve
from foulcast.planning.timetable import Timetable
from foulcast.planning.unit import UnitModel
from foulcast.plant.model import Plant

ASSUMED_SPAN = 90 * DAY  # without a campaign_end
LONGEST_SPAN = 366 * DAY
LONGEST_SILENCE = 14 * DAY  # after which a forecast is too old to plan by
_MOST_OPENINGS = 400  # of one unit
_MOST_PAIRS = 8_000_000  # of openings, over all units: 64 MB


class Forecasts(Protocol):
    """The part of `Findings` that a plan needs."""

    @property
    def plant(self) -> Plant: ...

    def now(self) -> float: ...

    def units(self) -> list[UnitResult]: ...

    def outlook(self, asset_id: str) -> Outlook | None: ...


def _end_of(plant: Plant, now: float) -> float:
    wanted = now + ASSUMED_SPAN if plant.site.campaign_end is None else plant.site.campaign_end
    return max(min(wanted, now + min(plant.site.horizon, LONGEST_SPAN)), now)


def _model(findings: Forecasts, unit: UnitResult, table: Timetable) -> UnitModel | str:
    """Or why there is nothing to plan it by."""
    if table.end <= table.start:
        return "the campaign is over"
    if (outlook := findings.outlook(unit.asset.id)) is None:
        return "no readings that give a K" if unit.status.estimate is None else "still learning, so it has no forecast"
    if unit.is_cleaner_than_clean:
        return "its K is above the clean reference, so its forecast cannot be trusted; check the sensors"
    if unit.state != "stopped" and (silence := table.start - outlook.forecast.time) > LONGEST_SILENCE:
        return f"no forecast for {silence / DAY:.0f} days"
    return UnitModel(unit, *curves_of(unit, outlook, table.start, (table.end - table.start) / DAY), table)


def _choose_dates(
    units: Sequence[UnitModel], objective: Objective, tolerance: float, seconds: float
) -> tuple[dict[str, Floats], float | None]:
    """By unit, and the share by which the best plan could be cheaper."""
    if not units:
        return {}, 0.0
    table, most = units[0].timetable, min(_MOST_OPENINGS, math.isqrt(_MOST_PAIRS // len(units)))
    openings = [table.openings(unit.asset, most, turn) for turn, unit in enumerate(units)]
    networks, costs = zip(*map(objective.network, units, openings), strict=True)
    scale = sum(costs) or 1.0
    usages, capacity = table.limits([unit.asset for unit in units], openings)
    found = solve(networks, usages, capacity, scale=scale, tolerance=tolerance, seconds=seconds)
    dates = {unit.asset.id: starts[route] for unit, starts, route in zip(units, openings, found.routes, strict=True)}
    return dates, found.excess / scale if found.excess < scale else None


def _gain_from_cleaning(unit: UnitModel, objective: Objective) -> float:
    """What a unit that lasts would save, were it cleaned all the same."""
    network, least = objective.network(unit, unit.timetable.openings(unit.asset, _MOST_OPENINGS // 4, 0))
    return network.cost_of(np.empty(0, dtype=np.intp)) - least


def _unit_plan(unit: UnitModel, starts: Floats, gain: float) -> UnitPlan:
    runs, costs = unit.stretches(starts), unit.cleaning_costs(starts)
    downtime = unit.timetable.downtime(unit.asset, starts)
    cleanings = tuple(
        PlannedCleaning(
            asset=unit.asset,
            number=n + 1,
            start=start,
            end=start + unit.duration,
            cost=None if costs is None else float(costs[n]),
            in_stop=bool(downtime[n] < unit.duration / 2),
            share_of_limit=float(runs.share_of_limit[n]),
            chance_over=float(runs.chance_over[n]),
        )
        for n, start in enumerate(starts.tolist())
    )
    chance = float(runs.chance_over.max())
    at_risk = chance > unit.risk + 1e-9
    return UnitPlan(
        asset=unit.asset,
        verdict="at_risk" if at_risk else "cleaned" if cleanings else "lasts",
        remark=remarks.on_risk(unit, starts, runs) if at_risk else remarks.on_unit(unit, starts, gain),
        cleanings=cleanings,
        safe_until=None if unit.lasts else unit.safe_until,
        chance_over=chance,
    )


def make_plan(findings: Forecasts, *, tolerance: float = 0.002, seconds: float = 15.0) -> Plan:
    """The cheapest cleaning dates from `findings.now()` to the campaign's end, by the plant's [prices] and [plan].

    The search ends when no plan can be cheaper by more than the share `tolerance`, or after about `seconds`.
    """
    plant, now = findings.plant, findings.now()
    table = Timetable(plant, now, _end_of(plant, now))
    found = [(unit.asset, _model(findings, unit, table)) for unit in findings.units()]
    units = [model for _, model in found if isinstance(model, UnitModel)]
    priced = plant.prices.steam_per_tonne is not None and all(unit.fee is not None for unit in units)
    objective = Objective(units, priced=priced)
    chosen, gap = _choose_dates([unit for unit in units if not unit.lasts], objective, tolerance, seconds)
    dates = [chosen.get(unit.asset.id, np.empty(0)) for unit in units]
    planned = {
        unit.asset.id: _unit_plan(unit, starts, _gain_from_cleaning(unit, objective) if priced and unit.lasts else 0.0)
        for unit, starts in zip(units, dates, strict=True)
    }
    return Plan(
        plant=plant,
        time=now,
        end=table.end,
        priced=priced,
        cleanings=tuple(sorted((c for unit in planned.values() for c in unit.cleanings), key=lambda c: c.start)),
        units=tuple(
            UnitPlan(asset=asset, verdict="left_out", remark=model) if isinstance(model, str) else planned[asset.id]
            for asset, model in found
        ),
        outcomes=policies.compare(units, dates) if units else (),
        gap=gap,
        warnings=tuple(warning for unit in units for warning in remarks.warnings(unit, planned[unit.asset.id])),
        notes=tuple(remarks.notes(table, units, gap)),
    )
