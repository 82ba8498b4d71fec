"""Tells a cleaning from the other things that make R_f jump."""

import math

from estimator.spec import DAY
from estimator.tracking.filter import Filter, Step

_MOST_WAIT = 48  # observations
_WAIT_PER_WILD_SHARE = 1500  # so a unit with one wild hour in a hundred needs 15 hours to show a cleaning


class StepJudge:
    """A fall is a cleaning when it is large, lasts, follows a stop, and does not merely undo a sudden rise."""

    def __init__(self) -> None:
        self.pending: Step | None = None  # a fall that looks like a cleaning so far
        self._count = 0  # observations since
        self._risen, self._risen_at = 0.0, -math.inf  # sudden rises in this cycle: their sum, and the latest
        self._restlessness = 0.0  # the usual size of the falls that were no cleaning

    def new_cycle(self) -> None:
        self.pending, self._risen, self._risen_at = None, 0.0, -math.inf

    def follow(self, step: Step | None, days: float, track: Filter, *, clean_is_known: bool) -> Step | None:
        """Take each observation's step, if any, and its days. Returns a cleaning once it is certain."""
        if self.pending is not None:
            self.pending, self._count = self.pending._replace(days=self.pending.days + days), self._count + 1
        elif step is not None:
            self.pending, self._count = step, 3
        else:
            return None
        step = self.pending
        fall = step.before + max(step.rate, 0.0) * step.days - track.level
        if fall < self._least_fall(step, track.limit, clean_is_known):
            self.pending = None
            if fall < 0:
                self._risen_at = step.time
            elif fall > self._risen:
                self._restlessness += 0.3 * (fall - self._risen - self._restlessness)
            self._risen = max(self._risen - fall, 0.0)
            return None
        if self._count >= _MOST_WAIT:
            self.pending = None
        return (
            step
            if self._count >= min(_WAIT_PER_WILD_SHARE * track.noise.wild_share, _MOST_WAIT) and fall > 3 * track.sigma
            else None
        )

    def _least_fall(self, step: Step, limit: float, clean_is_known: bool) -> float:
        if step.resumed is None:
            return self._risen + max(0.5 * limit, 0.6 * step.before) if step.before > 0.4 * limit else math.inf
        if clean_is_known and step.before < 0.15 * limit:
            return math.inf
        least = max((0.2 if clean_is_known else 0.4) * limit, 0.25 * step.before, 3 * self._restlessness)
        return least + (self._risen if step.time - self._risen_at < DAY else 0.0)
