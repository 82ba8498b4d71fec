"""A Kalman filter over a deposit, its rate, and the clean unit's response, with steps found by CUSUM.

Values are shares of a reference (the clean 1/K, or the clean pressure drop), and time is in days of exposure.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimator.spec import Floats

LEVEL, RATE, SCALE = 0, 1, 2  # places in the state; then come the terms and the sensor errors

_RATE_WANDER = 0.15  # of the rate in a day
_SLOWEST_DAYS = 50.0  # a rate below one limit in this many days wanders as much as that one
_FIRST_RATE_DAYS = 20.0  # one sigma of an unknown rate is one limit in this many days
_LEVEL_WANDER = 0.003  # limits in a day
_LEAST_NOISE = 0.001
_NOISE_MEMORY = 200  # observations
_MOST_PERSISTENCE = 0.75
_OUTLIER, _CLIP = 2.5, 4.0  # sigmas
_DRIFT, _ALARM, _LONGEST_RUN = 0.8, 8.0, 30
_TIDY = 0.004  # share of wild observations below which a single one is worth showing


class Observation(NamedTuple):
    value: float
    base: float
    design: Floats  # rows over the state: the exponent on `base`, the sensor errors, and their growth with the level
    noise: float  # one sigma, before the learned factor
    doubt: float  # variance to add, for an operating point not seen before
    days: float  # of exposure since the observation before
    begin: float
    resumed: float


class Step(NamedTuple):
    """A sudden change of level."""

    before: float
    time: float  # of the first observation after it
    resumed: float | None  # the end of the stop or gap in which it happened
    days: float  # of exposure since


class _Run(NamedTuple):
    """Observations that lean one way, and the filter as it stood before them."""

    state: Floats
    covariance: Floats
    quiet_since: float  # a stop that ended before this cannot explain them
    observations: list[Observation]
    scores: list[float]


def design_of(
    count: int, terms: Sequence[Floats], errors: Floats | None = None, growth: Floats | None = None
) -> Floats:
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


class Filter:
    def __init__(self, first: Sequence[Observation], limit: float, rate: float, *, absolute: bool) -> None:
        """Start from the `first` observations, which are then to be passed to `observe`.

        With `absolute`, the base is the clean value. Otherwise the level starts at zero and the scale is learned.
        """
        self.limit = limit
        size = first[0].design.shape[1]
        ratios = np.log([o.value / o.base for o in first])
        noise = float(np.median([o.noise for o in first]))
        self._factor, self._persistence, self._count, self._last_score = 1.0, 0.2, 4, 0.0
        if len(first) >= 6:
            self._factor = max(1.05 * float(np.median(np.abs(np.diff(ratios)))), _LEAST_NOISE) ** 2 / noise**2
            self._factor = max(self._factor, 0.1)
        start = float(np.median(ratios[:5]))
        # Narrow enough that a wild first observation is not believed.
        spread = max(3 * noise * math.sqrt(self._factor), 0.02)
        self.state = np.zeros(size)
        self.state[RATE] = rate
        root = np.eye(size)
        root[RATE, RATE] = limit / _FIRST_RATE_DAYS
        # The scale cancels the sensors' errors at the first operating point.
        root[SCALE] = -np.median([o.design[1] / o.base for o in first], axis=0)
        if absolute:
            self.state[LEVEL], root[LEVEL, LEVEL] = first[0].base * math.expm1(start), 0.5
        else:
            self.state[SCALE], root[SCALE, SCALE], root[LEVEL, LEVEL] = start, spread, 0.0
            root[SCALE] -= np.median([o.design[0] for o in first[:5]], axis=0) * (np.arange(size) > SCALE)
        self.covariance = root @ root.T
        self._transition = np.eye(size)
        self._run: _Run | None = None
        self._sum = 0.0  # the CUSUM, signed
        self._begins = (first[0].begin, first[0].begin)
        self.wild_share = 0.0  # of observations that stood far out and were not the start of a step
        self._last_surprise = self._last_miss = self._calm_days = 0.0
        self.residual = self.weight = 0.0  # the newest observation as a level, and one over its variance

    @property
    def level(self) -> float:
        return float(self.state[LEVEL])

    @property
    def sigma(self) -> float:
        return math.sqrt(max(self.covariance[LEVEL, LEVEL], 0.0))

    def clean(self, base: float, design: Floats) -> float:
        """What the sensors would show at that operating point, less the level."""
        exponent, error, growth = design.dot(self.state).tolist()
        return float(base * math.exp(exponent) + error + growth * self.state[LEVEL])

    def suspected_level(self) -> float | None:
        """A far lower level that the observations since a stop show, before there are enough to be sure."""
        run = self._run
        if run is None or self._last_surprise > -1.5 * _CLIP or self.wild_share > _TIDY:
            return None
        return self.residual if run.observations[-1].resumed > run.quiet_since else None

    def observe(self, observation: Observation) -> Step | None:
        state, covariance = self.state, self.covariance
        score = self._update(observation, learn=True)
        quiet_since, self._begins = self._begins[0], (self._begins[1], observation.begin)
        score /= math.sqrt(self._inflation())
        sign = math.copysign(1.0, self._sum)
        carried = abs(self._sum) + sign * score - _DRIFT
        run = self._run
        self.wild_share *= 1 - 1 / _NOISE_MEMORY
        if run is not None and carried > 0 and len(run.scores) < _LONGEST_RUN:
            self._sum = sign * carried
        else:
            if run is not None and (_CLIP in run.scores or -_CLIP in run.scores):
                self.wild_share += 1 / max(self._count, _NOISE_MEMORY / 4)
            if abs(score) <= _DRIFT:
                self._sum, self._run = 0.0, None
                return None
            self._sum = score - math.copysign(_DRIFT, score)
            run = self._run = _Run(state, covariance, quiet_since, [], [])
        run.observations.append(observation)
        run.scores.append(self._last_score)
        return self._take_step(run) if abs(self._sum) > _ALARM else None

    def _take_step(self, run: _Run) -> Step:
        """Go back to where the level most likely moved, let it go there, and observe the rest again."""
        observations, count = run.observations, len(run.scores)
        quiet = [run.quiet_since, run.quiet_since, *(o.begin for o in observations)]
        after_stop = [o.resumed > since for o, since in zip(observations, quiet, strict=False)]
        first = max(range(count), key=lambda i: sum(run.scores[i:]) ** 2 / (count - i) + 4.0 * after_stop[i])
        self.state, self.covariance = run.state, run.covariance
        for observation in observations[:first]:
            self._update(observation, learn=False)
        moved = observations[first]
        step = Step(
            self.level,
            moved.begin,
            moved.resumed if after_stop[first] else None,
            sum(o.days for o in observations[first:]),
        )
        self.release()
        # A level that runs away from the filter again and again is a rate that it has missed.
        self.covariance[RATE, RATE] += (self._last_miss / max(self._calm_days, step.days, 0.1)) ** 2
        self._calm_days = 0.0
        for observation in observations[first:]:
            self._update(observation, learn=False)
        return step

    def release(self) -> None:
        """Forget the level and be less sure of the rate, as after a cleaning."""
        self.covariance = self.covariance.copy()
        self.covariance[LEVEL, LEVEL] += 1.0
        self.covariance[RATE, RATE] += (self.limit / _FIRST_RATE_DAYS / 2) ** 2
        self._run, self._sum = None, 0.0

    def expect(self, level: float, sigma: float) -> None:
        """Take in what is known of the level beforehand, unless the observations plainly say otherwise."""
        shared, surprise = self.covariance[LEVEL], level - self.level
        total = shared[LEVEL] + sigma * sigma
        if surprise * surprise < _OUTLIER**2 * total:
            self.state = self.state + shared * (surprise / total)
            self.covariance = self.covariance - np.outer(shared, shared / total)

    def anchor(self, observation: Observation, days: float) -> None:
        """Make the clean reference the unit as it was `days` of exposure ago, by moving the level into the scale."""
        clean = observation.base * math.exp(float(observation.design[0] @ self.state))
        moved = max(self.level - days * self.state[RATE], -0.9 * clean)
        shift = np.eye(len(self.state))
        shift[LEVEL, LEVEL], shift[LEVEL, RATE] = 0.0, days
        shift[SCALE, LEVEL], shift[SCALE, RATE] = 1 / (clean + moved), -days / (clean + moved)
        self.state = self.state.copy()
        self.state[LEVEL] -= moved
        self.state[SCALE] += math.log1p(moved / clean)
        self.covariance = shift @ self.covariance @ shift.T
        self._run, self._sum = None, 0.0

    def _inflation(self) -> float:
        """Errors that persist from hour to hour average out more slowly."""
        persistence = min(max(self._persistence, 0.0), _MOST_PERSISTENCE)
        return (1 + persistence) / (1 - persistence)

    def _update(self, observation: Observation, *, learn: bool) -> float:
        """Returns the surprise in sigmas, clipped. Replaces the arrays, so that a run can hold the old ones."""
        value, base, design, noise, doubt, days, _, _ = observation
        transition = self._transition
        transition[LEVEL, RATE] = days
        state = transition.dot(self.state)
        covariance = transition.dot(self.covariance).dot(transition.T)
        level, rate = state[:2].tolist()
        wander = (_RATE_WANDER * max(abs(rate), self.limit / _SLOWEST_DAYS)) ** 2 * days
        covariance[RATE, RATE] += wander
        covariance[LEVEL, LEVEL] += (_LEVEL_WANDER * self.limit) ** 2 * days + wander * days * days / 3

        exponent, error, growth = design.dot(state).tolist()
        clean = base * math.exp(min(exponent, 5.0))
        gain = max(1 + growth, 0.5)
        # The errors' growth with the level is taken as known. Fitting it too would favour whatever shrinks the level.
        slopes = clean * design[0] + design[1]
        slopes[LEVEL] = gain
        shared = covariance.dot(slopes)
        unsure = max(float(shared.dot(slopes)), 0.0)
        surprise = value - clean - error - gain * level
        variance = max(self._factor * noise * noise, _LEAST_NOISE**2) * (clean + max(level, 0.0)) ** 2 + doubt
        sigmas = surprise / math.sqrt(unsure + variance)
        score = min(max(sigmas, -_CLIP), _CLIP)
        if learn:
            self._count = min(self._count + 1, _NOISE_MEMORY)
            pace = variance / (unsure + variance) / self._count
            if abs(self._sum) > _ALARM / 3:
                pace = 0.0  # what leans one way so plainly is not noise
            self._factor = max(
                self._factor * (1 + pace * (min(score * score, 6.0) - 0.97)), (_LEAST_NOISE / noise) ** 2
            )
            if abs(score) < _CLIP:
                self._persistence += pace * (min(max(score * self._last_score, -3.0), 3.0) - self._persistence)
            self._last_score, self._last_surprise, self._last_miss = score, sigmas, surprise
            self._calm_days += days
        variance *= self._inflation()
        if abs(sigmas) > _OUTLIER:
            variance = (unsure + variance) * (sigmas / _OUTLIER) ** 2 - unsure
        total = unsure + variance
        weights = shared / total
        self.state = state + weights * surprise
        covariance -= weights[:, None] * shared
        self.covariance = covariance
        self.residual = level + (surprise * variance / total) / gain + float(weights[LEVEL]) * surprise
        self.weight = gain * gain / variance
        return score
