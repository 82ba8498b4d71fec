"""Four lone heaters, a bank of three and a station: their readings and their true costs, for any cleanings."""

from dataclasses import dataclass

import numpy as np

from benchmarks.follow_plan.chance import Juice, Sensors
from benchmarks.follow_plan.heaters import Line
from benchmarks.follow_plan.station import Station
from benchmarks.follow_plan.terms import STATION, Cleaning, Terms
from estimator.spec import Floats
from foulcast.simulation.growth import Law

_LONE_LAWS: tuple[Law, ...] = ("linear", "slowing", "asymptotic", "delayed", "irregular")


@dataclass(frozen=True)
class Books:
    """What a campaign came to, by line or station and by hour."""

    cleanings: list[Cleaning]
    cost: dict[str, Floats]
    over: dict[str, Floats]  # how many of its units ran over their limit
    places: int  # units that run at a time; the station is one

    def total(self, since: int = 0) -> float:
        return float(sum(cost[since:].sum() for cost in self.cost.values()))

    def count(self, since: int = 0) -> int:
        return sum(cleaning.start >= since for cleaning in self.cleanings)

    @property
    def share_over(self) -> float:
        return float(sum(over.mean() for over in self.over.values())) / self.places


class Factory:
    """A seed gives the same campaign under all terms. Lists of cleanings are in the order of their starts."""

    def __init__(self, terms: Terms, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self.terms, juice = terms, Juice.drawn(rng)
        *laws, bank_law = (_LONE_LAWS[n] for n in rng.permutation(len(_LONE_LAWS)))
        self.lone = [Line(rng, f"H{n + 1}", juice, law, erratic=n == 0) for n, law in enumerate(laws)]
        self.bank = Line(rng, "B", juice, bank_law, size=3)
        self.lines = [*self.lone, self.bank]
        self.station = Station(rng, juice, terms)
        self.tags = list(self._signals([], slice(1)))
        self._sensors = Sensors(rng, self.tags)

    def _signals(self, cleanings: list[Cleaning], hours: slice) -> dict[str, Floats]:
        producing = self.terms.producing(cleanings)
        signals = self.station.signals(cleanings, hours, producing)
        for line in self.lines:
            service = line.service(cleanings, self.terms, producing)
            signals |= {tag: values[hours] for tag, values in line.signals(service).items()}
        return signals

    def readings(self, cleanings: list[Cleaning], hours: slice) -> dict[str, Floats]:
        return {tag: self._sensors.read(tag, true, hours) for tag, true in self._signals(cleanings, hours).items()}

    def books(self, cleanings: list[Cleaning]) -> Books:
        terms, producing, station = self.terms, self.terms.producing(cleanings), self.station.campaign(cleanings)
        cost, over = {STATION: station.cost}, {STATION: ((station.kelvin_short > 0) & producing).astype(float)}
        for line in self.lines:
            service = line.service(cleanings, terms, producing)
            cost[line.name] = line.running_cost(service, terms, producing)
            over[line.name] = (1.0 * (service.share > 1) * service.running).sum(axis=0)
        for cleaning in cleanings:
            fee = terms.boil_out_cost if cleaning.unit == STATION else terms.cleaning_cost
            cost[self.bank.name if cleaning.unit in self.bank.heaters else cleaning.unit][cleaning.start] += fee
        return Books(cleanings, cost, over, 1 + sum(line.places for line in self.lines))

    def shares_of_limit(self, cleanings: list[Cleaning], hour: int) -> dict[str, float]:
        """Of each heater's R_f; and for the station, how much of its spare temperature the scale has used."""
        producing = self.terms.producing(cleanings)
        shares = {STATION: 1 + float(self.station.campaign(cleanings).kelvin_short[hour]) / self.station.spare_kelvin}
        for line in self.lines:
            service = line.service(cleanings, self.terms, producing)
            shares |= dict(zip(line.heaters, service.share[:, hour].tolist(), strict=True))
        return shares
