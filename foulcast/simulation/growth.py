"""How a simulated deposit grows, in shares of the limit, and how it is cleaned off."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from estimator.spec import DAY, HOUR, Floats

Law = Literal["linear", "slowing", "asymptotic", "delayed", "plateau", "none"]


@dataclass(frozen=True, kw_only=True)
class Fouling:
    law: Law = "linear"
    days_to_limit: float = 40.0  # from clean at the usual flow; for a plateau, three time constants
    shape: float = 0.5  # 0 to 1: how soon it slows, how low it levels off, or how long the delay is
    wander: float = 0.15  # of the rate, as a share of it
    wander_days: float = 6.0
    cycle_spread: float = 0.15  # of the rate, from one cycle to the next
    initial: float = 0.0  # R_f at the start
    clean_at: float | None = 1.15  # R_f at which the plant cleans; None for never
    clean_on: tuple[float, ...] = ()  # days on which it cleans as well
    leftover: tuple[float, float] = (0.0, 0.15)  # least and most that a cleaning leaves
    cleaning_hours: float = 7.0


@dataclass(frozen=True, kw_only=True)
class TrueCycle:
    start: float
    limit_reached: float | None


@dataclass(frozen=True, kw_only=True)
class Deposit:
    share: Floats  # of the limit
    cleaning: NDArray[np.bool_]
    cleanings: tuple[float, ...]  # when each ended
    cycles: tuple[TrueCycle, ...]


def wander(rng: np.random.Generator, time: Floats, sigma: float, memory: float) -> Floats:
    """A stationary random drift that forgets its past in `memory` seconds."""
    knots = np.arange(time[0], time[-1] + memory / 4, memory / 8)
    kept = math.exp(-1 / 8)
    values = rng.normal(size=len(knots)).tolist()
    for i in range(1, len(values)):
        values[i] = kept * values[i - 1] + math.sqrt(1 - kept * kept) * values[i]
    return np.asarray(sigma * np.interp(time, knots, values))


def spells(
    rng: np.random.Generator, time: Floats, per_day: float, hours: tuple[float, float]
) -> list[NDArray[np.bool_]]:
    """Random stretches of time, none in the first two days."""
    count = rng.poisson(per_day * max((time[-1] - time[0]) / DAY - 2, 0.0))
    starts = time[0] + 2 * DAY + rng.uniform(size=count) * (time[-1] - time[0] - 2 * DAY)
    return [(time >= start) & (time < start + HOUR * rng.uniform(*hours)) for start in starts]


def grown(fouling: Fouling, start: float, age: Floats) -> Floats:
    """R_f at `age`, counted in times that a clean unit takes to the limit, when a cleaning left `start`."""
    shape = fouling.shape
    match fouling.law:
        case "linear":
            return start + age
        case "slowing":  # McCabe and Robinson: (R_f + c)² grows linearly
            knee = 1.2 - shape
            return np.asarray(start + np.sqrt(knee**2 + age * (1 + 2 * knee)) - knee)
        case "asymptotic":  # Kern and Seaton
            top = 2.1 - 0.8 * shape
            return np.asarray(top - (top - start) * (1 - 1 / top) ** age)
        case "plateau":
            top = 0.7 - 0.3 * shape
            return np.asarray(top - (top - start) * np.exp(-3 * age))
        case "delayed":
            delay = 0.12 + 0.28 * shape
            return start + np.maximum(age - delay, 0.0) / (1 - delay)
        case "none":
            return np.full(len(age), start)


def deposit(rng: np.random.Generator, time: Floats, exposure: Floats, fouling: Fouling) -> Deposit:
    """`exposure` is how much faster than usual the deposit grows in each row: 0 while the unit stands."""
    pace = exposure * np.exp(wander(rng, time, fouling.wander, fouling.wander_days * DAY))
    age = np.cumsum(pace * np.diff(time, prepend=time[0])) / (fouling.days_to_limit * DAY)
    planned = np.searchsorted(time, time[0] + DAY * np.array(fouling.clean_on))
    share, cleaning = np.zeros(len(time)), np.zeros(len(time), dtype=bool)
    cycles: list[TrueCycle] = []
    row, left = 0, fouling.initial
    while row < len(time):
        speed = math.exp(rng.normal(0, fouling.cycle_spread)) if cycles else 1.0
        share[row:] = grown(fouling, left, speed * (age[row:] - age[row]))
        due = row + 1 + np.flatnonzero(share[row + 1 :] >= (fouling.clean_at or math.inf))[:1]
        stop = int(min([*due, *planned[planned > row], len(time)]))
        over = np.flatnonzero(share[row:stop] >= 1)
        cycles.append(
            TrueCycle(start=float(time[row]), limit_reached=float(time[row + over[0]]) if len(over) else None)
        )
        if stop == len(time):
            break
        row = int(np.searchsorted(time, time[stop] + fouling.cleaning_hours * HOUR))
        cleaning[stop:row] = True
        left = min(rng.uniform(*fouling.leftover), float(share[stop]))
    return Deposit(share=share, cleaning=cleaning, cleanings=tuple(c.start for c in cycles[1:]), cycles=tuple(cycles))
