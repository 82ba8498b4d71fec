"""The error that all hours of one batch share.

A strike's purity and crystals scale its whole clean resistance, while a deposit adds the same amount early and late.
So the later hours of a strike show the error of the first, and taking it out halves the noise of R_f. This is
Friedland's two-stage filter: the error is estimated apart, and the main filter sees only what it leaves unexplained.
"""

from typing import NamedTuple

import numpy as np

from estimator.spec import Floats


class BatchError(NamedTuple):
    """As a share of the clean value."""

    batch: float  # its number; fractional for an hour that has rows of two
    mean: float
    variance: float
    slopes: Floats  # by how much the mean is lower for each unit more of the main filter's state

    def carried_to(self, batch: float, sigma: float) -> "BatchError":
        kept = max(1 - abs(batch - self.batch), 0.0)
        variance = kept * kept * self.variance + (1 - kept * kept) * sigma * sigma
        return BatchError(batch, kept * self.mean, variance, kept * self.slopes)

    def after(self, clean: float, surprise: float, variance: float, slopes: Floats, change: Floats) -> "BatchError":
        """Take in an observation that has moved the main filter's state by `change`."""
        gain = clean * self.variance / variance
        own_slopes = self.slopes + gain * slopes
        mean = self.mean + gain * surprise - float(own_slopes.dot(change))
        return BatchError(self.batch, mean, self.variance * (1 - gain * clean), own_slopes)


NO_BATCH = BatchError(-np.inf, 0.0, 0.0, np.zeros(1))
