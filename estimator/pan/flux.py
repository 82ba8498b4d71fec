"""How K responds to the driving temperature: K ∝ ΔT^m, so that the heat flux goes as ΔT^(1 + m).

The tracker cannot learn m as it learns the other slopes. Where the steam is raised to hold the duty, anything that
lowers K raises ΔT; a plain regression then finds m = −1 and explains the fouling away. Regressing flux on ΔT gives
a lower bound of m under any control, and ΔT on flux an upper one. The first is exact where the steam
pressure is held, and the second where the duty is.
"""

from collections.abc import Sequence

import numpy as np

from estimator.gauge import Flags
from estimator.spec import DAY, HOUR, Floats

UNDEVELOPED, DEVELOPED = 0.15, 0.3  # α ∝ q^n, by Garyazha and others; developed boiling reaches 0.59

_EXPONENTS = np.linspace(-0.1, 1.6, 171)
_LOG_FIRST_GUESS = -0.5 * ((_EXPONENTS - 0.4) / 0.3) ** 2
_HOURS = 24
_HOURS_PER_FACT = 4.0  # hourly means are not independent
_SIGNIFICANT, _ONE_SIDED = 4.0, 4.0  # ratios of variances
_DAILY_KEEP = 0.99  # of the evidence for m
_USUAL_KEEP = 0.75  # of the usual operating point


class FluxResponse:
    """Learns from the hourly means of each finished day, less the day's mean, which takes the fouling out."""

    def __init__(self, features: int) -> None:
        size = features + 2  # ln ΔT and ln q come first
        self.exponent, self.sigma = _mean_and_sigma(_LOG_FIRST_GUESS)
        self._day = -1
        self._sums, self._counts = np.zeros((_HOURS, size)), np.zeros(_HOURS)
        self._scatter, self._freedom = np.zeros((size, size)), 0.0
        self._usual_sum, self._usual_hours = np.zeros(size), 0.0

    def follow(self, time: Floats, columns: Sequence[Floats], good: Flags) -> Floats:
        """For each row: m, its sigma and each column's mean over the last few days, as known when its day began."""
        values = np.stack(columns, axis=1)
        good = good & np.isfinite(values).all(axis=1)
        days, hours = np.divmod((time // HOUR).astype(np.int64), round(DAY / HOUR))
        known = np.empty((2 + len(columns), len(time)))
        edges = [0, *(np.flatnonzero(np.diff(days)) + 1).tolist(), len(time)]
        for part in map(slice, edges, edges[1:]):
            if days[part.start] != self._day:
                self._close_day()
                self._day = int(days[part.start])
            known[0, part], known[1, part] = self.exponent, self.sigma
            known[2:, part] = (self._usual_sum / self._usual_hours)[:, None] if self._usual_hours else np.nan
            np.add.at(self._sums, hours[part][good[part]], values[part][good[part]])
            np.add.at(self._counts, hours[part][good[part]], 1.0)
        return known

    def _close_day(self) -> None:
        seen = self._counts > 0
        if not seen.any():
            return
        means = self._sums[seen] / self._counts[seen, None]
        self._sums[:], self._counts[:] = 0.0, 0.0
        self._usual_sum = _USUAL_KEEP * self._usual_sum + means.sum(axis=0)
        self._usual_hours = _USUAL_KEEP * self._usual_hours + len(means)
        means -= means.mean(axis=0)
        self._scatter = _DAILY_KEEP * self._scatter + means.T @ means
        self._freedom = _DAILY_KEEP * self._freedom + len(means) - 1
        self._weigh()

    def _weigh(self) -> None:
        facts = (self._freedom - len(self._scatter)) / _HOURS_PER_FACT
        if facts < 2:
            return
        own, mixed, others = self._scatter[:2, :2], self._scatter[2:, :2], self._scatter[2:, 2:]
        explained = mixed.T @ np.linalg.solve(others + 1e-6 * np.eye(len(others)), mixed)
        (xx, xy), (_, yy) = own - explained + 1e-6 * self._freedom * np.eye(2)  # less than 0.1 % is no movement
        spread = np.sqrt(max(xx * yy - xy * xy, 0.0) / facts)
        slope = 1 + _EXPONENTS
        too_low, too_high = (xy - slope * xx) / spread, (xy - yy / slope) / spread
        misfit = np.maximum(np.maximum(too_low, too_high), 0.0)
        # Brix and level show the control: whichever of the two gives way to them gives way to the unmeasured too.
        moved_x, moved_y = explained.diagonal()
        chance = _SIGNIFICANT * len(others) / facts
        if moved_y > max(_ONE_SIDED * moved_x, chance * yy):
            misfit = too_low
        elif moved_x > max(_ONE_SIDED * moved_y, chance * xx):
            misfit = too_high
        self.exponent, self.sigma = _mean_and_sigma(_LOG_FIRST_GUESS - 0.5 * misfit**2)

    def boiling_exponent(self, outer_share: float) -> tuple[float, float]:
        """n of α ∝ q^n and its sigma, when steam film, wall and deposit make up `outer_share` of 1/K."""
        boiling_share = max(1 - outer_share, 0.3)
        slope = 1 + self.exponent
        return self.exponent / slope / boiling_share, self.sigma / slope**2 / boiling_share


def boiling_regime(exponent: float, sigma: float) -> str | None:
    """None while the data leave both of the paper's regimes open."""
    could_be_undeveloped, could_be_developed = exponent - 2 * sigma <= UNDEVELOPED, exponent + 2 * sigma >= DEVELOPED
    if could_be_undeveloped:
        return None if could_be_developed else "undeveloped"
    return "developed" if could_be_developed else "transitional"


def _mean_and_sigma(log_weights: Floats) -> tuple[float, float]:
    weights = np.exp(log_weights - log_weights.max())
    mean = float(np.average(_EXPONENTS, weights=weights))
    return mean, float(np.sqrt(np.average((_EXPONENTS - mean) ** 2, weights=weights) + 1e-4))
