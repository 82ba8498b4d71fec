"""What a rule comes to over its futures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from estimator.spec import DAY, Floats
from foulcast.planning.courses import summed
from foulcast.planning.future import Future
from foulcast.planning.results import Outcome, Policy
from foulcast.planning.unit import UnitModel
from foulcast.planning.weights import Weights, juice_price


class Tally(NamedTuple):
    """Of one future."""

    cleanings: float = 0.0
    steam: float = 0.0
    hotter_steam: float = 0.0
    lost_steam: float = 0.0
    cleaning_cost: float = 0.0
    days_over: float = 0.0
    lost_juice: float = 0.0
    lost_juice_cost: float = 0.0
    weight: float = 0.0


def shortfall(future: Future, boil_out: UnitModel) -> tuple[float, float]:
    """The days on which its station is short, and the kilograms of juice that it then cannot take."""
    if boil_out.shortage is None:
        return 0.0, 0.0
    kelvin = future.kelvin_short(boil_out)
    rates = np.array([kelvin > 0, boil_out.shortage.lost_share(kelvin) * boil_out.shortage.capacity.wanted_flow * DAY])
    days, juice = summed(boil_out.moment_days, rates)[:, -1].tolist()
    return days, juice


def _tally(future: Future, unit: UnitModel, weights: Weights) -> Tally:
    runs = future.runs[unit]
    cleanings = sum(run.is_cleaned for run in runs)
    outside = sum(run.outside_stops for run in runs)
    days_short, juice = shortfall(future, unit) if unit.station else (0.0, 0.0)
    running = sum(run.reached(weights.running(run.course)) for run in runs)
    return Tally(
        cleanings=cleanings,
        steam=sum(run.reached(run.course.steam) for run in runs),
        hotter_steam=sum(run.reached(run.course.hotter_steam) for run in runs),
        lost_steam=outside * unit.duration * unit.steam_while_down,
        cleaning_cost=cleanings * (unit.fee or 0.0) + outside * unit.downtime_cost,
        days_over=max(sum(run.days_over for run in runs), days_short),
        lost_juice=juice,
        lost_juice_cost=juice and juice * juice_price(unit),
        weight=running + cleanings * weights.fee + outside * weights.downtime,
    )


@dataclass(frozen=True, kw_only=True)
class Played:
    """A rule's futures, of which the first is the median, and what the others come to."""

    futures: Sequence[Future]
    mean: Tally
    totals: Floats  # money, of each future
    priced: bool

    @classmethod
    def of(cls, futures: Sequence[Future], weights: Mapping[UnitModel, Weights], *, priced: bool) -> Self:
        table = np.array([[_tally(future, *pair) for pair in weights.items()] for future in futures[1:]]).sum(axis=1)
        prices = next(iter(weights)).timetable.plant.prices
        totals = [
            (prices.of_steam(one.steam, one.hotter_steam) or 0.0) + one.cleaning_cost + one.lost_juice_cost
            for one in map(Tally._make, table.tolist())
        ]
        return cls(futures=futures, mean=Tally(*table.mean(axis=0).tolist()), totals=np.array(totals), priced=priced)

    @property
    def cost(self) -> float:
        """Money, or without prices the number of cleanings."""
        return float(self.totals.mean()) if self.priced else self.mean.cleanings

    def beats(self, other: "Played") -> bool:
        return self.cost < other.cost * (1 - 1e-9) and self.mean.days_over <= other.mean.days_over

    def outcome(self, policy: Policy, label: str, plan: "Played") -> Outcome:
        mean, units = self.mean, list(self.futures[0].runs)
        steam_cost = units[0].timetable.plant.prices.of_steam(mean.steam, mean.hotter_steam)
        low, high = np.quantile(self.totals, (0.1, 0.9)).tolist() if self.priced else (None, None)
        return Outcome(
            policy=policy,
            label=label,
            cleanings=round(mean.cleanings),
            steam=mean.steam,
            lost_steam=mean.lost_steam,
            days_over_limit=mean.days_over,
            fouling_cost=None if steam_cost is None else steam_cost + mean.lost_juice_cost,
            cleaning_cost=None if any(unit.fee is None for unit in units) else mean.cleaning_cost,
            total=self.cost if self.priced else None,
            saving=self.cost - plan.cost if self.priced and policy != "plan" else None,
            total_low=low,
            total_high=high,
            lost_juice=mean.lost_juice,
            lost_juice_cost=None if steam_cost is None else mean.lost_juice_cost,
        )
