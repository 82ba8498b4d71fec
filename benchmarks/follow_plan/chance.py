"""The juice, the deposits and the sensors' errors. All is drawn beforehand, so no policy changes its luck."""

from dataclasses import dataclass

import numpy as np

from benchmarks.follow_plan.terms import DAYS, HOURS, ROW_TIMES, Flags
from estimator.spec import DAY, HOUR, Floats
from foulcast.simulation.growth import Fouling, Law, grown, spells, wander
from foulcast.simulation.instruments import Instruments, read

_AGES = np.linspace(0.0, 20.0, 4001)  # in lives: the time that a clean unit usually takes to its limit
_HOURLY_MEANS = Instruments(noise=(0.03, 0.003), offset=(0.1, 0.007), sway=(0.02, 0.002), gaps_per_day=0.0)
_TYPICAL_TEMPERATURE = 90.0


def drift(rng: np.random.Generator, sigma: float, hours: float) -> Floats:
    return wander(rng, ROW_TIMES, sigma, hours * HOUR)


@dataclass(frozen=True)
class Juice:
    """What all units share, so that they tend to need the crew at the same time."""

    load: Floats  # of the usual flow
    scaling: Floats  # how much faster than usual it fouls

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Juice":
        load = np.exp(drift(rng, 0.03, 10) + drift(rng, 0.025, 150))
        for short_of_beet in spells(rng, ROW_TIMES, 0.03, (12.0, 48.0)):
            load[short_of_beet] *= rng.uniform(0.75, 0.9)
        scaling = np.exp(drift(rng, 0.15, 200))
        scaling[24 * rng.integers(DAYS // 2, DAYS) :] *= rng.uniform(1.0, 1.6)  # the beet has been stored, or frosted
        return cls(load, scaling)


class Deposit:
    """R_f over the limit. A run depends only on the hour at which it began, which the clairvoyant's search needs."""

    def __init__(self, rng: np.random.Generator, law: Law, life: float, pace: Floats, *, erratic: bool = False) -> None:
        self._pace = pace * np.exp(drift(rng, 0.15, 120)) / (24 * life)
        if erratic:
            spell = np.cumsum(rng.uniform(size=HOURS) < HOUR / (8 * DAY))
            self._pace *= rng.lognormal(-0.125, 0.5, spell[-1] + 1)[spell]
        self._own_shape, self._odd_shape = (
            grown(rng, Fouling(law=name, shape=rng.uniform(0.2, 0.8)), 0.0, _AGES) for name in (law, "irregular")
        )
        # Runs differ, but those that begin within days of each other are alike. Else hindsight would pick lucky days.
        self._oddness = np.clip(0.25 + drift(rng, 0.25, 600), 0.0, 1.0)
        self._speed = np.exp(drift(rng, 0.12, 600))
        self._leftover = np.clip(0.07 + drift(rng, 0.05, 600), 0.0, None)

    def run(self, since: int, producing: Flags) -> Floats:
        """In each hour from `since` on, if it went into service then and were never cleaned again."""
        age = self._speed[since] * np.cumsum(self._pace[since:] * producing[since:])
        own, odd = np.interp(age, _AGES, self._own_shape), np.interp(age, _AGES, self._odd_shape)
        return np.asarray(own + self._oddness[since] * (odd - own) + (self._leftover[since] if since else 0.0))


class Sensors:
    def __init__(self, rng: np.random.Generator, tags: list[str]) -> None:
        self._errors = {}
        for tag in tags:
            if not tag.endswith("running"):
                typical = _TYPICAL_TEMPERATURE if is_temperature(tag) else 1.0
                self._errors[tag] = read(rng, ROW_TIMES, {tag: np.full(HOURS, typical)}, _HOURLY_MEANS)[tag] - typical

    def read(self, tag: str, true: Floats, hours: slice) -> Floats:
        if tag not in self._errors:
            return true
        return np.asarray(true + self._errors[tag][hours] * (1.0 if is_temperature(tag) else true))


def is_temperature(tag: str) -> bool:
    return tag.endswith(("_in", "_out", "_temperature"))
