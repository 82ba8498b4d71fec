"""A station of four effects. When its hottest steam no longer reaches the syrup's Brix, it takes less juice."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from benchmarks.follow_plan.chance import Deposit, Juice, drift
from benchmarks.follow_plan.terms import BOIL_OUT_HOURS, HOURS, STATION, Cleaning, Flags, Terms
from estimator.spec import HOUR, Floats
from foulcast.simulation import station_physics as physics
from foulcast.simulation.growth import Law
from foulcast.simulation.station import Hardware, StationCase

Hours = NDArray[np.int64]

EFFECTS = [f"E{rank}" for rank in range(1, 5)]
TARGET_FLOW = 100.0  # kg/s

_BLEEDS = (0.04, 0.1, 0.05, 0.0)  # of the feed
_LIVES = np.array([110.0, 85.0, 60.0, 40.0])  # days until an effect has lost a third of its K
_LAWS: tuple[Law, ...] = ("linear", "slowing", "asymptotic", "delayed")
_COSTED_EVERY = 6  # hours; the searches try every day's boil-out, and hourly balances would take them a minute
_IDLE = {"flow": 0.0, "pressure": 101.3, "temperature": 60.0}


@dataclass(frozen=True)
class Run:
    """By hour of the campaign."""

    cost: Floats  # of extra steam and lost juice
    kelvin_short: Floats  # of the steam that the target flow needs on a usual day; above zero is over the limit


class Station:
    def __init__(self, rng: np.random.Generator, juice: Juice, terms: Terms) -> None:
        case = StationCase(
            feed=TARGET_FLOW,
            bleeds=_BLEEDS,
            heater_vapours=(),
            exponents=(rng.uniform(0.15, 0.45), rng.uniform(0.4, 0.9), rng.uniform(0.3, 0.9)),
            heat_loss=rng.uniform(0.01, 0.025),
            flash=rng.uniform(),
            spare_kelvin=rng.uniform(8, 12),
        )
        self.built, self.spare_kelvin, self._terms = Hardware(case), case.spare_kelvin, terms
        usual = self.built.usual
        self._offered = physics.Demand(
            feed=usual.feed * juice.load,
            feed_brix=usual.feed_brix + drift(rng, 0.3, 100),
            cold_juice=usual.cold_juice + drift(rng, 1.0, 8),
            syrup_brix=usual.syrup_brix + drift(rng, 0.7, 4),
            last_vapour=usual.last_vapour + drift(rng, 0.5, 20),
            bleeds=usual.bleeds * juice.load * np.exp([drift(rng, 0.07, 3) for _ in EFFECTS]),
        )
        lives = _LIVES * rng.uniform(0.7, 1.2)
        self._deposits = [Deposit(rng, _LAWS[rng.integers(len(_LAWS))], life, juice.scaling) for life in lives]
        self._runs: dict[int, Run] = {}

    def _rf(self, since: int) -> Floats:
        """By effect and hour of the campaign."""
        shares = [np.pad(deposit.run(since, ~self._terms.stopped), (since, 0)) for deposit in self._deposits]
        return np.asarray(np.array(shares) * 0.5 / self.built.k)

    def _demand(self, hours: Hours, taken: Floats | float) -> physics.Demand:
        demand = physics.Demand(**{name: values[..., hours] for name, values in vars(self._offered).items()})
        return replace(demand, feed=demand.feed * taken, bleeds=demand.bleeds * taken)

    def _solve(self, hours: Hours, rf: Floats, taken: Floats | float = 1.0) -> physics.Solution:
        built = self.built
        surfaces = physics.Surfaces(law=built.law, areas=built.areas[:, None], rf=rf[:, None], heater_ka=())
        return physics.solve(built.piping, self._demand(hours, taken), surfaces)

    def _operate(self, hours: Hours, rf: Floats) -> tuple[Floats, physics.Solution]:
        """The share of the offered juice that it takes, and its state then."""
        taken, coldest = np.ones(len(hours)), self._offered.last_vapour[hours]
        state = self._solve(hours, rf)
        for _ in range(3):
            room = (self.built.hottest - coldest) / (state.saturation[0] - coldest)
            if room.min() >= 1 and taken.min() == 1:
                break
            # The temperature difference goes with about the 2/3 power of the flow, so this closes in fast.
            taken = np.minimum(taken * room**1.5, 1.0)
            state = self._solve(hours, rf, taken)
        return taken, state

    def run(self, since: int) -> Run:
        """If it were boiled out until `since`, and never again."""
        if since not in self._runs:
            every, rf, terms = np.arange(HOURS), self._rf(since), self._terms
            hours = every[since - since % _COSTED_EVERY :: _COSTED_EVERY]
            taken, state = self._operate(hours, rf[:, hours])
            extra_steam = state.heating[0] - self._solve(hours, 0 * rf[:, hours], taken).heating[0]
            cost = extra_steam * HOUR / 1000 * terms.steam_per_tonne + (1 - taken) * terms.station_downtime
            days = np.append(every[since:-1:24], HOURS - 1)
            short = self.built.steady(rf[:, days]).saturation[0] - self.built.hottest
            self._runs[since] = Run(np.interp(every, hours, cost) * ~terms.stopped, np.interp(every, days, short))
        return self._runs[since]

    def campaign(self, cleanings: list[Cleaning]) -> Run:
        """With the downtime of its boil-outs, but not their fees."""
        cost, short = np.zeros(HOURS), np.zeros(HOURS)
        for since in _restarts(cleanings):
            cost[since:], short[since:] = self.run(since).cost[since:], self.run(since).kelvin_short[since:]
        producing = self._terms.producing(cleanings)
        return Run(np.where(producing, cost, self._terms.station_downtime * ~self._terms.stopped), short)

    def signals(self, cleanings: list[Cleaning], part: slice, producing: Flags) -> dict[str, Floats]:
        """True values by tag, in t/h, kPa, % and °C."""
        hours, rf = np.arange(HOURS)[part], np.zeros((len(EFFECTS), HOURS))
        for since in _restarts(cleanings):
            rf[:, since:] = self._rf(since)[:, since:]
        taken, state = self._operate(hours, rf[:, part])
        demand, pressures = self._demand(hours, taken), physics.pressure(state.saturation) / 1e3
        true = {
            f"{STATION}.juice_flow": 3.6 * demand.feed,
            f"{STATION}.brix": demand.feed_brix,
            f"{STATION}.juice_temperature": demand.cold_juice,
            f"{STATION}.steam_flow": 3.6 * state.heating[0],
            f"{STATION}.steam_pressure": pressures[0],
        }
        for n, effect in enumerate(EFFECTS):
            true |= {f"{effect}.vapour_pressure": pressures[n + 1], f"{effect}.brix": state.brix[n]}
            if _BLEEDS[n]:
                true[f"{effect}.bleed_flow"] = 3.6 * demand.bleeds[n]
        return {tag: np.where(producing[part], v, _IDLE.get(tag.rpartition("_")[2], v)) for tag, v in true.items()}


def _restarts(cleanings: list[Cleaning]) -> list[int]:
    ends = (cleaning.start + BOIL_OUT_HOURS for cleaning in cleanings if cleaning.unit == STATION)
    return [0, *(end for end in ends if end < HOURS)]
