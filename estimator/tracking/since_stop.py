"""Whether the level is lower after a stop than it was before.

Where an hour's noise is as large as the deposit, as in a pan, no run of hours stands out. But a stop says where to
look, so all the hours since can be pooled.
"""

import math

from estimator.spec import Floats
from estimator.tracking.batches import BatchError
from estimator.tracking.kalman import Kalman, Observation

Memento = tuple[Floats, Floats, BatchError]  # what a filter needs to go back

_SIGMAS, _HOPELESS_SIGMAS = 3.5, 2.0
_FEWEST, _MOST = 3, 120  # observations
_LEAST_FALL, _LEAST_FALL_IN_LIMITS = 0.55, 0.35  # the first as a share of the level


class SinceStop:
    def __init__(self, before: Memento, level: float, variance: float, limit: float) -> None:
        """The filter, its level and the level's variance as they stood before the stop."""
        self.before = before
        self.observations: list[Observation] = []
        self._level, self._variance = level, variance
        self._least = max(_LEAST_FALL * level, _LEAST_FALL_IN_LIMITS * limit)
        self._weight = self._levels = self.sigmas = 0.0

    def add(self, observation: Observation, track: Kalman) -> bool | None:
        """Pool what the filter has just taken. Returns whether the level fell, or None while that is open."""
        self.observations.append(observation)
        self._weight += track.weight
        self._levels += track.weight * track.residual
        fall, sigma = self._level - self._levels / self._weight, math.sqrt(1 / self._weight + self._variance)
        self.sigmas = fall / sigma
        if fall > self._least and self.sigmas > _SIGMAS and len(self.observations) >= _FEWEST:
            return True
        return False if fall + _HOPELESS_SIGMAS * sigma < self._least or len(self.observations) >= _MOST else None
