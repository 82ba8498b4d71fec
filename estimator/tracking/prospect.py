"""The weighed growth laws, carried forward. Levels are in limits, and days are running days."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from estimator.spec import Floats
from estimator.tracking import laws

QUANTILES = (0.1, 0.5, 0.9)
_NEGLIGIBLE = 3e-4  # weight
_LOGISTIC = 0.8571  # (1 + tanh(0.8571 z))/2 is the normal distribution within 0.01, and exact at 10 and 90 %


def _basis(days: Floats) -> Floats:
    """The functions of time of which every hypothesis's mean and variance are sums."""
    tau = laws.WANDER_DAYS
    passing = -tau * np.expm1(-days / tau)
    wandered = 2 * tau * (days - passing) - passing**2
    settled = -np.expm1(-days / 1.5)
    return np.array([np.ones_like(days), days, passing, settled, days**2, days * passing, passing**2, wandered])


@lru_cache(maxsize=8)
def _grid(horizon: float) -> tuple[Floats, Floats]:
    days = np.concatenate(((0.0,), np.geomspace(min(0.1, horizon / 100), horizon, 39)))
    return days, _basis(days)


class Prospect:
    def __init__(self, weights: Floats, table: Sequence[Floats], level_sigma: float, flow_variance: float) -> None:
        """`table` has, for each hypothesis: its state, covariance, delay left, usual exposure and head start."""
        kept = (weights > _NEGLIGIBLE).nonzero()[0]
        rows = np.array((*table, weights, laws.SLOWING, laws.LEVELLING, laws.WANDER, laws.FLOW_POWER))[:, kept]
        r, a, v, rr, ra, rv, aa, av, vv, waiting, speed, head_start, weights, slowing, levelling, wander, power = rows
        self._weights = weights / weights.sum()
        self._level, self._shape, self._level_sigma = r, (slowing, levelling), level_sigma
        self._wait = waiting / speed
        self.law = laws.LAWS[int(np.bincount(laws.LAW[kept], weights).argmax())]
        pace = np.maximum(laws.pace(r, slowing, levelling), 0.0)
        self.rate = float(self._weights @ (pace * (a + v) * speed * (waiting <= 0)))

        # The effort made by day t is A·(speed·t − waiting) + V·speed·passing(t) + ..., less the error of the level.
        lever = 1 / np.maximum(pace, 0.05)
        ra, rv, square, steady = lever * ra, lever * rv, speed * speed, np.square(a * speed)
        self._mean = np.array((-a * waiting, a * speed, v * speed, a * head_start)).T
        self._variance = np.array(
            (
                lever * lever * rr + waiting * (aa * waiting - 2 * ra),
                2 * speed * (ra - aa * waiting) + steady * power * power * flow_variance,
                2 * speed * (rv - av * waiting),
                0 * a,
                aa * square,
                2 * av * square,
                vv * square,
                steady * wander * wander,
            )
        ).T

    def chance_over(self, limit: float, days: Floats, basis: Floats | None = None) -> Floats:
        """Of having reached `limit` by each of `days`."""
        basis = _basis(days) if basis is None else basis
        needed = laws.effort(self._level, limit, *self._shape)
        # An error of the clean reference counts by the rate at the limit.
        doubt = np.square(self._level_sigma / np.maximum(laws.pace(np.array(limit), *self._shape), 0.1))
        mean, variance = self._mean @ basis[:4], self._variance @ basis
        if self._wait.any():
            started = days > self._wait[:, None]
            mean *= started
            variance *= started
        # Rates scatter by factors, so a burst of growth is likelier than a lull of the same size.
        variance *= np.clip(needed[:, None] / np.maximum(mean, 1e-9), 0.6, 2.0)
        mean -= needed[:, None]
        variance += doubt[:, None] + 1e-8
        mean *= _LOGISTIC
        mean /= np.sqrt(np.abs(variance))
        return np.maximum.accumulate(0.5 + 0.5 * (self._weights @ np.tanh(mean)))

    def days_to(self, limit: float, horizon: float) -> list[float | None]:
        """The 10, 50 and 90 % points; None beyond the horizon."""
        grid, basis = _grid(horizon)
        chances = self.chance_over(limit, grid, basis)
        found: list[float | None] = []
        for quantile, place in zip(QUANTILES, chances.searchsorted(QUANTILES).tolist(), strict=True):
            if place in (0, len(grid)):
                found.append(None if place else 0.0)
                continue
            low, high = (_logit(chance) for chance in chances[place - 1 : place + 1].tolist())
            early, late = grid[place - 1 : place + 1].tolist()
            share = (_logit(quantile) - low) / max(high - low, 1e-12)
            found.append(early * (late / early) ** share if early else late * share)
        return found

    def levels(self, days: Floats) -> Floats:
        """The 10, 50 and 90 % points of the level on each of `days`, a row each."""
        basis, started = _basis(days), days > self._wait[:, None]
        mean = (self._mean @ basis[:4]) * started
        sigma = np.sqrt(np.abs(self._variance @ basis) * started + self._level_sigma**2 + 1e-8)
        start, slowing, levelling = (column[:, None] for column in (self._level, *self._shape))
        ends = []
        for quantile in QUANTILES:
            low = np.full(len(days), self._level.min() - 3 * self._level_sigma - 0.1)
            high = (start + np.maximum(mean + 3 * sigma, 0.1)).max(axis=0)
            for _ in range(22):
                middle = (low + high) / 2
                over = np.tanh(_LOGISTIC * (mean - laws.effort(start, middle, slowing, levelling)) / sigma)
                above = 0.5 + 0.5 * (self._weights @ over) > 1 - quantile
                low, high = np.where(above, middle, low), np.where(above, high, middle)
            ends.append(np.maximum.accumulate((low + high) / 2))
        return np.array(ends)


def _logit(chance: float) -> float:
    chance = min(max(chance, 1e-9), 1 - 1e-9)
    return math.log(chance / (1 - chance))
