"""What a rule comes to over its futures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from estimator.spec import DAY, Floats
from foulcast.pipeline.costs import summed
from foulcast.planning.future import Future
from foulcast.planning.results import Outcome, Policy
from foulcast.planning.unit import Run, UnitModel
from foulcast.planning.weights import Weights, juice_price


class Tally(NamedTuple):
    """Each has an entry for each future, or is one mean."""

    cleanings: Floats
    steam: Floats
    steam_cost: Floats
    lost_steam: Floats
    cleaning_cost: Floats
    days_over: Floats
    days_short: Floats
    lost_juice: Floats
    lost_juice_cost: Floats
    cost: Floats  # all the money, or without prices the weight of the cleanings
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
    tables = np.array(
        [(course.steam, course.hotter_steam, weights.steam(course) + weights.over(course)) for course in courses]
    )
    which, pace = [int(run.course is unit.cleaned) for run in runs], [run.pace for run in runs]
    days = unit.present.days
    place = np.interp([run.days for run in runs], days, np.arange(len(days)))
    before = np.minimum(place.astype(int), len(days) - 2)
    low, high = tables[which, :, pace, before].T, tables[which, :, pace, before + 1].T
    return np.asarray(low + (high - low) * (place - before))


def _tally(futures: Sequence[Future], unit: UnitModel, weights: Weights, *, priced: bool) -> Tally:
    runs = [run for future in futures for run in future.runs[unit]]
    firsts = np.cumsum([0, *(len(future.runs[unit]) for future in futures[:-1])])
    own = np.array([(run.is_cleaned, run.outside_stops, run.days_over) for run in runs]).T
    rows = np.add.reduceat(np.concatenate((own, _reached(unit, runs, weights))), firsts, axis=1)
    cleanings, outside, days_over, steam, hotter_steam, running = rows
    days_short, juice = np.array([_shortfall(future, unit) for future in futures]).T
    prices = unit.timetable.plant.prices
    steam_cost = np.array([prices.of_steam(*pair) or 0.0 for pair in zip(steam, hotter_steam, strict=True)])
    cleaning_cost, juice_cost = cleanings * (unit.fee or 0.0) + outside * unit.downtime_cost, juice * juice_price(unit)
    cleaning_weight = cleanings * weights.fee + outside * weights.downtime
    return Tally(
        cleanings=cleanings,
        steam=steam,
        steam_cost=steam_cost,
        lost_steam=outside * unit.duration * unit.steam_while_down,
        cleaning_cost=cleaning_cost,
        days_over=np.maximum(days_over, days_short),
        days_short=days_short,
        lost_juice=juice,
        lost_juice_cost=juice_cost,
        cost=steam_cost + cleaning_cost + juice_cost if priced else cleaning_weight,
        weight=cleaning_weight + running,
    )


def _typical(tally: Tally) -> Tally:
    """The means over the middle half of one unit's futures, by cost.

    Forecasts are wide on the early side, to be safe. A mean over all futures would promise run-aways that seldom come.
    """
    count = len(tally.cost)
    middle = tally.cost.argsort(kind="stable")[count // 4 : count - count // 4]
    return Tally(*np.array(tally)[:, middle].mean(axis=1))


@dataclass(frozen=True, kw_only=True)
class Played:
    """A rule's futures, of which the first is the median, and what the others come to."""

    futures: Sequence[Future]
    units: Mapping[UnitModel, Tally]
    plant: Tally
    typical: Tally  # the sum of the units' typical figures
    priced: bool

    @classmethod
    def of(cls, futures: Sequence[Future], weights: Mapping[UnitModel, Weights], *, priced: bool) -> Self:
        units = {unit: _tally(futures[1:], unit, own, priced=priced) for unit, own in weights.items()}
        plant, typical = (
            Tally(*np.sum(list(parts), axis=0)) for parts in (units.values(), map(_typical, units.values()))
        )
        return cls(futures=futures, units=units, plant=plant, typical=typical, priced=priced)

    @property
    def cost(self) -> float:
        return float(self.typical.cost)

    @property
    def days_over(self) -> float:
        return float(self.plant.days_over.mean())

    @property
    def weight(self) -> float:
        return float(self.plant.weight.mean())

    @property
    def unsafe(self) -> int:
        """The median future's runs that are longer than the plan's confidence allows."""
        return sum(run.is_unsafe for runs in self.futures[0].runs.values() for run in runs)

    def shortfall(self, boil_out: UnitModel) -> tuple[float, float]:
        """The days on which its station is short, and the kilograms of juice that it cannot take."""
        tally = self.units[boil_out]
        return float(tally.days_short.mean()), float(_typical(tally).lost_juice)

    def beats(self, other: "Played") -> bool:
        return self.cost < other.cost * (1 - 1e-9) and self.days_over <= other.days_over

    def outcome(self, policy: Policy, label: str, plan: "Played") -> Outcome:
        usual = dict(zip(Tally._fields, map(float, self.typical), strict=True))
        has_steam_price = next(iter(self.units)).timetable.plant.prices.steam_per_tonne is not None
        outcome = Outcome(
            policy=policy,
            label=label,
            cleanings=round(usual["cleanings"]),
            steam=usual["steam"],
            lost_steam=usual["lost_steam"],
            days_over_limit=self.days_over,
            fouling_cost=usual["steam_cost"] + usual["lost_juice_cost"] if has_steam_price else None,
            cleaning_cost=None if any(unit.fee is None for unit in self.units) else usual["cleaning_cost"],
            total=None,
            saving=None,
            lost_juice=usual["lost_juice"],
            lost_juice_cost=usual["lost_juice_cost"] if has_steam_price else None,
        )
        if not self.priced:
            return outcome
        low, median, high = np.quantile(self.plant.cost, (0.1, 0.5, 0.9)).tolist()
        return replace(
            outcome,
            total=self.cost,
            saving=None if policy == "plan" else self.cost - plan.cost,
            total_low=low * min(self.cost / median, 1.0) if median else low,  # as the total may lie below the median
            total_high=max(high, self.cost),
            total_mean=float(self.plant.cost.mean()),
        )
