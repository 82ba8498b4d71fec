"""Steam heaters on one juice line: a lone one, or a bank whose last heater starts on standby."""

from dataclasses import dataclass

import numpy as np

from benchmarks.follow_plan.chance import Deposit, Juice, drift
from benchmarks.follow_plan.terms import HOURS, Cleaning, Flags, Terms
from estimator.spec import HOUR, Floats
from foulcast.simulation.growth import Law

_MARGIN = 0.1
_SPECIFIC_HEAT = 3920.0  # J/(kg K)
_HEAT_PER_TONNE = 2.24e9  # J, of steam near 105 °C
_IDLE_TEMPERATURE = 45.0


@dataclass(frozen=True)
class Service:
    """By heater and hour."""

    share: Floats  # R_f over the limit
    running: Flags


class Line:
    def __init__(
        self, rng: np.random.Generator, name: str, juice: Juice, law: Law, *, size: int = 1, erratic: bool = False
    ) -> None:
        self.name = name
        self.heaters = [name] if size == 1 else [f"{name}{n + 1}" for n in range(size)]
        self.places = max(size - 1, 1)  # heaters that run at a time
        self.area, self._k = round(rng.uniform(60, 120)), rng.uniform(2900, 3900)
        self.design_k = round(self._k * rng.uniform(0.97, 1.03))
        self._usual_flow = self.area * rng.uniform(0.8, 1.2)  # kg/s through one heater
        load = juice.load * np.exp(drift(rng, 0.025, 6))
        self._flow = self.places * self._usual_flow * load
        self._inlet = rng.uniform(80, 95) + drift(rng, 1.0, 8)
        self._steam = self._inlet.mean() + rng.uniform(12, 18) + drift(rng, 0.8, 5)
        life, pace = np.exp(rng.uniform(np.log(18), np.log(80 if size == 1 else 40))), juice.scaling / load**0.9
        self.deposits = [Deposit(rng, law, life * rng.uniform(0.85, 1.15), pace, erratic=erratic) for _ in self.heaters]
        self._clean_heat = self._flow * _SPECIFIC_HEAT * self._rise(0.0, self._flow / self.places)

    def _rise(self, share: Floats | float, flow: Floats) -> Floats:
        """Of the juice's temperature. Its film is 60 % of the clean resistance at the usual flow."""
        resistance = (0.4 + 0.6 * (flow / self._usual_flow) ** -0.75) / self._k + share * _MARGIN / self.design_k
        return np.asarray((self._inlet - self._steam) * np.expm1(-self.area / (resistance * flow * _SPECIFIC_HEAT)))

    def steam_lost_by(self, share: Floats) -> Floats:
        """Tonnes in each hour, by one heater that has its usual part of the flow."""
        flow = self._flow / self.places
        heat = self._clean_heat / self.places - flow * _SPECIFIC_HEAT * self._rise(share, flow)
        return np.asarray(heat * HOUR / _HEAT_PER_TONNE)

    def bypass_cost(self, terms: Terms) -> Floats:
        """For each hour in which no heater runs while the factory does."""
        return np.asarray(self._clean_heat * HOUR / _HEAT_PER_TONNE * terms.steam_per_tonne + terms.heater_downtime)

    def service(self, cleanings: list[Cleaning], terms: Terms, producing: Flags) -> Service:
        share, on_line = np.zeros((len(self.heaters), HOURS)), np.zeros((len(self.heaters), HOURS), bool)
        ready = [0] * len(self.heaters)

        def put_on_line(heater: int, hour: int) -> None:
            if hour < HOURS:
                share[heater, hour:], on_line[heater, hour:] = self.deposits[heater].run(hour, producing), True

        for heater in range(self.places):
            put_on_line(heater, 0)
        for cleaning in cleanings:
            if cleaning.unit not in self.heaters:
                continue
            heater = self.heaters.index(cleaning.unit)
            ready[heater] = cleaning.start + terms.cleaning_hours
            if on_line[heater, -1]:
                on_line[heater, cleaning.start :] = False
                successor = self.heaters.index(cleaning.relieved_by or cleaning.unit)
                successor = heater if on_line[successor, -1] else successor  # one that runs can relieve nobody
                put_on_line(successor, max(cleaning.start, ready[successor]))
        return Service(share, on_line & producing)

    def _flow_each(self, service: Service) -> Floats:
        return np.asarray(self._flow / np.maximum(service.running.sum(axis=0), 1))

    def running_cost(self, service: Service, terms: Terms, producing: Flags) -> Floats:
        """For each hour: steam for the heat that clean heaters would have added, and downtime."""
        flow = self._flow_each(service)
        heat = (flow * _SPECIFIC_HEAT * self._rise(service.share, flow) * service.running).sum(axis=0)
        steam = (self._clean_heat - heat) * HOUR / _HEAT_PER_TONNE
        missing = self.places - service.running.sum(axis=0)
        return np.asarray((steam * terms.steam_per_tonne + missing * terms.heater_downtime) * producing)

    def signals(self, service: Service) -> dict[str, Floats]:
        """True values by tag, in t/h and °C."""
        signals = {f"{self.name}.juice_flow": 3.6 * self._flow * service.running.any(axis=0)}
        outlets = self._inlet + self._rise(service.share, self._flow_each(service))
        for heater, outlet, runs in zip(self.heaters, outlets, service.running, strict=True):
            for name, value in (("juice_in", self._inlet), ("juice_out", outlet), ("steam_temperature", self._steam)):
                signals[f"{heater}.{name}"] = np.where(runs, value, _IDLE_TEMPERATURE)
            if len(self.heaters) > 1:
                signals[f"{heater}.running"] = 1.0 * runs
        return signals
