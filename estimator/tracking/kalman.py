"""A Kalman filter over a deposit, its rate, and the clean unit's response.

Values are shares of a reference (the clean 1/K, or the clean pressure drop), and time is in days of exposure.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimator.spec import Floats
from estimator.tracking.batches import NO_BATCH
from estimator.tracking.noise import CLIP, FIRST_BATCH_SIGMA, LEAST_NOISE, Noise

LEVEL, RATE, SCALE = 0, 1, 2  # places in the state; then come the terms and the sensor errors
FIRST_RATE_DAYS = 20.0  # one sigma of an unknown rate is one limit in this many days

_RATE_WANDER = 0.15  # of the rate in a day
_SLOWEST_DAYS = 50.0  # a rate below one limit in this many days wanders as much as that one
_LEVEL_WANDER = 0.003  # limits in a day
_OUTLIER = 2.5  # sigmas


class Observation(NamedTuple):
    value: float
    base: float
    design: Floats  # rows over the state: the exponent on `base`, the sensor errors, and their growth with the level
    noise: float  # one sigma, before the learned factor
    doubt: float  # variance to add, for an operating point not seen before
    days: float  # of exposure since the observation before
    begin: float
    resumed: float
    batch: float = math.nan


def design_of(count: int, terms: Sequence[Floats], errors: Floats | None, growth: Floats | None) -> Floats:
    """`Observation.design` for `count` observations."""
    first_error = SCALE + 1 + len(terms)
    design = np.zeros((count, 3, first_error + (0 if errors is None else len(errors))))
    design[:, 0, SCALE] = 1.0
    for place, term in enumerate(terms, SCALE + 1):
        design[:, 0, place] = term
    for row, part in ((1, errors), (2, growth)):
        if part is not None:
            design[:, row, first_error:] = part.T
    return design


def _first_look(first: Sequence[Observation]) -> tuple[float, float, float]:
    """Medians, which a wild hour does not move: ln of the first value over its base, the noise, and a plain trend."""
    ratios = np.log([o.value / o.base for o in first])
    noise = float(np.median([o.noise for o in first]))
    trend = 0.0
    if not math.isnan(first[0].batch):
        noise = math.hypot(noise, FIRST_BATCH_SIGMA)
    elif len(first) >= 6:
        steps = np.diff(ratios)
        noise = max(1.05 * float(np.median(np.abs(steps - np.median(steps)))), 0.3 * noise, LEAST_NOISE)
        half, clock = len(first) // 2, np.cumsum([o.days for o in first])
        rise, days = (float(np.median(values[-half:] - values[:half])) for values in (ratios, clock))
        if days > 0 and rise > 5 * noise / math.sqrt(half):
            trend = rise / days
    return float(np.median(ratios[:5])), noise, trend


class Kalman:
    """Every change replaces the arrays, so that a caller can keep the old ones."""

    def __init__(
        self, first: Sequence[Observation], limit: float, rate: tuple[float, float], *, absolute: bool
    ) -> None:
        """Start from the `first` observations, which are then to be taken in, and a `rate` with its sigma.

        With `absolute`, the base is the clean value. Otherwise the level starts at zero and the scale is learned.
        """
        self.limit = limit
        start, noise, trend = _first_look(first)
        in_batches = not math.isnan(first[0].batch)
        self.noise = Noise(1.0 if in_batches else (noise / float(np.median([o.noise for o in first]))) ** 2)
        size = first[0].design.shape[1]
        self.state = np.zeros(size)
        root = np.eye(size)
        self.state[RATE], root[RATE, RATE] = rate[0], math.hypot(rate[1], trend)
        # The scale cancels the sensors' errors at the first operating point.
        root[SCALE] = -np.median([o.design[1] / o.base for o in first], axis=0)
        if absolute:
            self.state[LEVEL], root[LEVEL, LEVEL] = first[0].base * math.expm1(start), 0.5
        else:
            # Narrow enough that a wild first observation is not believed.
            self.state[SCALE], root[SCALE, SCALE], root[LEVEL, LEVEL] = start, max(3 * noise, 0.02), 0.0
            root[SCALE] -= np.median([o.design[0] for o in first[:5]], axis=0) * (np.arange(size) > SCALE)
        self.covariance = root @ root.T
        self.batch_error = NO_BATCH
        # Working space. A product with a transposed view would take twice as long.
        self._transition, self._transposed, self._mix = np.eye(size), np.eye(size), np.array((1.0, 1.0, 0.0))
        # The newest observation: its surprise, that in sigmas, the level that it shows, and one over its variance.
        self.surprise = self.sigmas = self.residual = self.weight = 0.0

    @property
    def level(self) -> float:
        return float(self.state.item(LEVEL))

    @property
    def rate(self) -> float:
        return float(self.state.item(RATE))

    @property
    def sigma(self) -> float:
        return math.sqrt(abs(self.covariance.item(LEVEL, LEVEL)))

    @property
    def rate_sigma(self) -> float:
        return math.sqrt(abs(self.covariance.item(RATE, RATE)))

    def clean(self, base: float, design: Floats) -> float:
        """What the sensors would show at that operating point, less the level."""
        exponent, error, growth = design.dot(self.state).tolist()
        return float(base * math.exp(min(exponent, 5.0)) + error + growth * self.level)

    def forget(self, rate_sigma: float) -> None:
        """Forget the level, and be less sure of the rate by `rate_sigma`."""
        self.covariance, self.batch_error = self.covariance.copy(), NO_BATCH
        self.covariance[LEVEL, LEVEL] += 1.0
        self.covariance[RATE, RATE] += rate_sigma * rate_sigma

    def expect(self, level: float, sigma: float) -> None:
        """Take in what is known of the level beforehand, unless the observations plainly say otherwise."""
        shared, surprise = self.covariance[LEVEL], level - self.level
        total = shared[LEVEL] + sigma * sigma
        if surprise * surprise < _OUTLIER**2 * total:
            self.state = self.state + shared * (surprise / total)
            self.covariance = self.covariance - np.outer(shared, shared / total)

    def anchor(self, observation: Observation, days: float) -> None:
        """Make the clean reference the unit as it was `days` of exposure ago, by moving the level into the scale."""
        clean = observation.base * math.exp(min(float(observation.design[0] @ self.state), 5.0))
        moved = max(self.level - days * self.rate, -0.9 * clean)
        shift = np.eye(len(self.state))
        shift[LEVEL, LEVEL], shift[LEVEL, RATE] = 0.0, days
        shift[SCALE, LEVEL], shift[SCALE, RATE] = 1 / (clean + moved), -days / (clean + moved)
        self.state = self.state.copy()
        self.state[LEVEL] -= moved
        self.state[SCALE] += math.log1p(moved / clean)
        self.covariance = shift @ self.covariance @ shift.T

    def update(self, observation: Observation, learn: bool = False) -> float:
        """Returns the surprise in sigmas, clipped. With `learn`, that also teaches the noise."""
        value, base, design, stated, doubt, days, _, _, batch = observation
        transition, noise = self._transition, self.noise
        transition[LEVEL, RATE] = self._transposed[RATE, LEVEL] = days
        state = transition.dot(self.state)
        covariance = transition.dot(self.covariance).dot(self._transposed)
        level = state.item(LEVEL)
        wander = (_RATE_WANDER * max(abs(state.item(RATE)), self.limit / _SLOWEST_DAYS)) ** 2 * days
        covariance[RATE, RATE] = covariance.item(RATE, RATE) + wander
        wander = ((_LEVEL_WANDER * self.limit) ** 2 + wander * days / 3) * days
        covariance[LEVEL, LEVEL] = covariance.item(LEVEL, LEVEL) + wander

        exponent, error, growth = design.dot(state).tolist()
        clean = base * math.exp(exponent if abs(exponent) < 5 else math.copysign(5.0, exponent))
        gain = 1 + growth if growth > -0.5 else 0.5
        # The errors' growth with the level is taken as known. Fitting it too would favour whatever shrinks the level.
        self._mix[0] = clean
        slopes = self._mix.dot(design)
        slopes[LEVEL] = gain
        surprise = value - clean - error - gain * level
        variance = noise.factor * (stated * (clean + level if level > 0 else clean)) ** 2 + doubt
        common = 0.0
        if in_batch := not math.isnan(batch):
            carried = self.batch_error.carried_to(batch, noise.batch_sigma)
            surprise, common = surprise - clean * carried.mean, clean * clean * carried.variance
            slopes -= clean * carried.slopes
            # Late in a batch, a higher level shows as a lower value than its first hours led to expect.
            if slopes[LEVEL] < 0:
                slopes, surprise, clean = -slopes, -surprise, -clean
            gain = max(slopes.item(LEVEL), 1e-3)
        shared = covariance.dot(slopes)
        unsure = abs(float(shared.dot(slopes)))
        total = unsure + common + variance
        sigmas = surprise / math.sqrt(total)
        score = sigmas if abs(sigmas) < CLIP else math.copysign(CLIP, sigmas)
        if learn:
            noise.learn(score, variance / total, common / total, stated)
        total = unsure + common + variance * noise.inflation
        if abs(sigmas) > _OUTLIER:
            total *= (sigmas / _OUTLIER) ** 2
        variance = total - unsure
        weights = shared * (1 / total)
        change = weights * surprise
        self.state = state + change
        covariance -= weights[:, None].dot(shared[None])
        self.covariance = covariance
        if in_batch:
            self.batch_error = carried.after(clean, surprise, variance, slopes, change)
        self.surprise, self.sigmas, self.weight = surprise, sigmas, gain * gain / variance
        self.residual = level + change.item(LEVEL) + surprise * variance / total / gain
        return score
