"""What a rule comes to over its futures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from estimator.spec import DAY, Floats
from foulcast.planning.courses import summed
from foulcast.planning.future import Future
from foulcast.planning.results import Outcome, Policy
from foulcast.planning.unit import Run, UnitModel
from foulcast.planning.weights import Weights, juice_price


class Tally(NamedTuple):
    """Each has an entry for each future."""

    cleanings: Floats
    steam: Floats
    hotter_steam: Floats
    lost_steam: Floats
    cleaning_cost: Floats
    days_over: Floats
    days_short: Floats
    lost_juice: Floats
    lost_juice_cost: Floats
    weight: Floats


def _shortfall(future: Future, boil_out: UnitModel) -> Floats:
    """The days on which its station is short, and the kilograms of juice that it then cannot take."""
    if boil_out.shortage is None or boil_out.station is None:
        return np.zeros(2)
    kelvin = future.kelvin_short(boil_out)
    rates = np.array([kelvin > 0, boil_out.shortage.lost_share(kelvin) * boil_out.shortage.capacity.wanted_flow * DAY])
    return summed(boil_out.moment_days, rates)[:, -1]


def _reached(unit: UnitModel, runs: Sequence[Run], weights: Weights) -> Floats:
    """Steam, hotter steam and weight, a row each, at the end of each run."""
    courses = unit.present, unit.cleaned
    tables = np.array([(course.steam, course.hotter_steam, weights.running(course)) for course in courses])
    which, pace = [int(run.course is unit.cleaned) for run in runs], [run.pace for run in runs]
    days = unit.present.days
    place = np.interp([run.days for run in runs], days, np.arange(len(days)))
    before = np.minimum(place.astype(int), len(days) - 2)
    low, high = tables[which, :, pace, before].T, tables[which, :, pace, before + 1].T
    return np.asarray(low + (high - low) * (place - before))


def _tally(futures: Sequence[Future], unit: UnitModel, weights: Weights) -> Tally:
    runs = [run for future in futures for run in future.runs[unit]]
    firsts = np.cumsum([0, *(len(future.runs[unit]) for future in futures[:-1])])
    own = np.array([(run.is_cleaned, run.outside_stops, run.days_over) for run in runs]).T
    rows = np.add.reduceat(np.concatenate((own, _reached(unit, runs, weights))), firsts, axis=1)
    cleanings, outside, days_over, steam, hotter_steam, running = rows
    days_short, juice = np.array([_shortfall(future, unit) for future in futures]).T
    return Tally(
        cleanings=cleanings,
        steam=steam,
        hotter_steam=hotter_steam,
        lost_steam=outside * unit.duration * unit.steam_while_down,
        cleaning_cost=cleanings * (unit.fee or 0.0) + outside * unit.downtime_cost,
        days_over=np.maximum(days_over, days_short),
        days_short=days_short,
        lost_juice=juice,
        lost_juice_cost=juice * juice_price(unit),
        weight=running + cleanings * weights.fee + outside * weights.downtime,
    )


@dataclass(frozen=True, kw_only=True)
class Played:
    """A rule's futures, of which the first is the median, and what the others come to."""

    futures: Sequence[Future]
    units: Mapping[UnitModel, Tally]
    plant: Tally
    costs: Floats  # of each future: money, or without prices the number of cleanings
    priced: bool

    @classmethod
    def of(cls, futures: Sequence[Future], weights: Mapping[UnitModel, Weights], *, priced: bool) -> Self:
        units = {unit: _tally(futures[1:], unit, own) for unit, own in weights.items()}
        plant, prices = Tally(*np.sum(list(units.values()), axis=0)), next(iter(units)).timetable.plant.prices
        steam = [prices.of_steam(*pair) or 0.0 for pair in zip(plant.steam, plant.hotter_steam, strict=True)]
        costs = steam + plant.cleaning_cost + plant.lost_juice_cost if priced else plant.cleanings
        return cls(futures=futures, units=units, plant=plant, costs=costs, priced=priced)

    def typical(self, values: Floats) -> float:
        """The mean over the middle half of the futures, by cost. So a rare run-away shows only in the range."""
        in_order = values[self.costs.argsort(kind="stable")]
        return float(in_order[len(values) // 4 : len(values) - len(values) // 4].mean())

    @property
    def cost(self) -> float:
        return self.typical(self.costs)

    @property
    def days_over(self) -> float:
        return float(self.plant.days_over.mean())

    @property
    def weight(self) -> float:
        return float(self.plant.weight.mean())

    def beats(self, other: "Played") -> bool:
        return self.cost < other.cost * (1 - 1e-9) and self.days_over <= other.days_over

    def outcome(self, policy: Policy, label: str, plan: "Played") -> Outcome:
        plant, prices = self.plant, next(iter(self.units)).timetable.plant.prices
        steam, juice_cost = self.typical(plant.steam), self.typical(plant.lost_juice_cost)
        steam_cost = prices.of_steam(steam, self.typical(plant.hotter_steam))
        low, high = np.quantile(self.costs, (0.1, 0.9)).tolist() if self.priced else (None, None)
        return Outcome(
            policy=policy,
            label=label,
            cleanings=round(self.typical(plant.cleanings)),
            steam=steam,
            lost_steam=self.typical(plant.lost_steam),
            days_over_limit=self.days_over,
            fouling_cost=None if steam_cost is None else steam_cost + juice_cost,
            cleaning_cost=None if any(unit.fee is None for unit in self.units) else self.typical(plant.cleaning_cost),
            total=self.cost if self.priced else None,
            saving=self.cost - plan.cost if self.priced and policy != "plan" else None,
            total_low=low,
            total_high=high,
            lost_juice=self.typical(plant.lost_juice),
            lost_juice_cost=None if steam_cost is None else juice_cost,
        )
