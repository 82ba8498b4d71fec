"""Tells a cleaning from the other things that make R_f jump."""

import math

from estimator.spec import DAY
from estimator.tracking.filter import Filter, Step

CLEANER = 0.25  # limits below the clean reference, from which a cleaning replaces it
_MOST_WAIT = 48  # observations
_JUST_RISEN = 12  # observations, however long they took
_WAIT_PER_WILD_SHARE = 1500  # so a unit with one wild hour in a hundred needs 15 hours to show a cleaning


class StepJudge:
    """A fall is a cleaning when it is large, lasts, follows a stop, and does not merely undo a sudden rise."""

    def __init__(self) -> None:
        self.pending: Step | None = None  # a fall that looks like a cleaning so far
        self._count = 0  # observations since
        self._risen, self._risen_at = 0.0, -math.inf  # sudden rises in this cycle: their sum, and the latest
        self._risen_count = 0  # the filter's count of observations then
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
        if fall < self._least_fall(step, track, clean_is_known):
            self.pending = None
            if fall < 0:
                self._risen_at, self._risen_count = step.time, track.count
            elif fall > self._risen:
                self._restlessness += 0.3 * (fall - self._risen - self._restlessness)
            self._risen = max(self._risen - fall, 0.0)
            return None
        # Cleaner than clean would replace the reference, and is more often a sensor's passing fault.
        if clean_is_known and track.level < -CLEANER * track.limit and step.days < 1.0:
            return None
        if self._count >= _MOST_WAIT:
            self.pending = None
        return (
            step
            if self._count >= min(_WAIT_PER_WILD_SHARE * track.noise.wild_share, _MOST_WAIT) and fall > 3 * track.sigma
            else None
        )

    def _least_fall(self, step: Step, track: Filter, clean_is_known: bool) -> float:
        limit = track.limit
        if step.resumed is None:
            return self._risen + max(0.5 * limit, 0.6 * step.before) if step.before > 0.4 * limit else math.inf
        if clean_is_known and step.before < 0.15 * limit:
            return math.inf
        least = max((0.2 if clean_is_known else 0.4) * limit, 0.25 * step.before, 3 * self._restlessness)
        just_risen = step.time - self._risen_at < DAY or track.count - self._count - self._risen_count < _JUST_RISEN
        return least + (self._risen if just_risen else 0.0)
