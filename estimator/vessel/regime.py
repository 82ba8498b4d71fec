"""The regular thermal regime (Vlasenko, Tkachenko and Tkachuk, 2023): K of a stirred batch from its temperatures."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimator.design.ranges import OutOfRangeError, require
from estimator.spec import Floats

SMALLEST_DIFFERENCE = 3.0  # K; the paper's runs end here, where the sensors' errors begin to tell
FEWEST_READINGS = 4
LOWEST_R_SQUARED = 0.975  # the paper's twelve runs have 0.979 to 0.999
# R² hardly notices a smooth bend, so the two halves must agree too. The paper's differ by a factor of up to 1.25.
LARGEST_BEND = 1.4
SMALLEST_PRODUCT_SHARE = 0.1  # of the fall of θ


class IrregularRunError(OutOfRangeError):
    """A run in which ln θ does not fall along a straight line."""


@dataclass(frozen=True, kw_only=True)
class RegularRegime:
    """ln θ = `intercept` − `rate` τ, with θ in K and τ in seconds from the first reading."""

    rate: float  # m, 1/s
    rate_sigma: float  # from the scatter about the line
    intercept: float
    r_squared: float
    heating: bool
    readings: int  # those that were fitted
    k: float | None  # W/(m² K)
    product_alpha: float | None  # α₂, W/(m² K)


def product_side_alpha(k: float, medium_alpha: float | None) -> float | None:
    """α₂ = 1/(1/K − 1/α₁), which includes the wall and any deposit. None unless α₁ is known and above K."""
    return 1 / (1 / k - 1 / medium_alpha) if medium_alpha is not None and medium_alpha > k else None


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    return slope, float(y.mean() - slope * x.mean())


def _require_straight(tau: Floats, log_theta: Floats) -> None:
    """The halves are taken by time and again by the fall of ln θ, as a slow part fills most of the time."""
    half_fallen = int(np.argmin(np.abs(log_theta - (log_theta[0] + log_theta[-1]) / 2)))
    for middle in (len(tau) // 2, min(max(half_fallen, 2), len(tau) - 2)):
        early, late = (-_line(tau[half], log_theta[half])[0] for half in (slice(middle + 1), slice(middle, None)))
        if max(early, late) > LARGEST_BEND * min(early, late):
            raise IrregularRunError(
                f"not log-linear: m goes from {early:.3g} to {late:.3g} 1/s; the range is a factor of {LARGEST_BEND}"
            )


def fit_regular_regime(
    time: ArrayLike,
    product: ArrayLike,
    medium: ArrayLike,
    *,
    area: float | None = None,
    heat_capacity: float | None = None,
    medium_heat_capacity: float | None = None,
    medium_alpha: float | None = None,
) -> RegularRegime:
    """Fit ln θ = −m τ + const to one heating or cooling run, θ being the difference of the two temperatures.

    `time` is in seconds; `medium` may be one number. With the `area` (m²) and the batch's `heat_capacity` (J/K),
    K = m C / F while the medium's temperature is held. For a closed bath, give `medium_heat_capacity`, and C becomes
    C₁C₂/(C₁ + C₂). Without it, a medium that drifts is allowed for by taking the product's own rate, dt/dτ over θ, in
    place of m. `medium_alpha` (α₁) gives α₂.

    Readings with a blank, and those after θ has fallen below 3 K, are left out. Raises IrregularRunError unless four
    remain, R² is at least 0.975, and the rates of the two halves are within a factor of 1.4.
    """
    seconds, batch = np.asarray(time, dtype=float), np.asarray(product, dtype=float)
    if seconds.ndim != 1 or batch.shape != seconds.shape or np.shape(medium) not in ((), seconds.shape):
        raise OutOfRangeError("there must be one temperature of each side for each time")
    difference = np.asarray(medium, dtype=float) - batch
    known = np.isfinite(seconds) & np.isfinite(difference)
    seconds, batch, difference = seconds[known], batch[known], difference[known]
    if np.any(np.diff(seconds) <= 0):
        raise OutOfRangeError("the times must rise from each reading to the next")
    heating = bool(len(difference) and difference[0] > 0)
    theta = difference if heating else -difference
    count = int(np.logical_and.accumulate(theta >= SMALLEST_DIFFERENCE).sum())
    if count < FEWEST_READINGS:
        raise IrregularRunError(
            f"{count} readings have a difference of {SMALLEST_DIFFERENCE:g} K or more; a run needs {FEWEST_READINGS}"
        )
    tau, log_theta = seconds[:count] - seconds[0], np.log(theta[:count])
    slope, intercept = _line(tau, log_theta)
    if slope >= 0 or np.ptp(log_theta) == 0:
        raise IrregularRunError("the temperature difference does not fall")
    scatter = float(np.sum((log_theta - intercept - slope * tau) ** 2))
    r_squared = 1 - scatter / float(np.sum((log_theta - log_theta.mean()) ** 2))
    if r_squared < LOWEST_R_SQUARED:
        raise IrregularRunError(f"not log-linear: R² is {r_squared:.4f}; the range is {LOWEST_R_SQUARED} to 1")
    _require_straight(tau, log_theta)
    own_rate = _product_rate(tau, batch[:count] if heating else -batch[:count], log_theta)
    if own_rate < -SMALLEST_PRODUCT_SHARE * slope:
        raise IrregularRunError("the difference falls because the medium moves, not the batch")
    k = None
    if area is not None and heat_capacity is not None:
        require("the area", area, (1e-4, 1e4), "m²")
        require("the batch's heat capacity", heat_capacity, (1.0, 1e10), "J/K")
        if medium_heat_capacity is not None:
            require("the medium's heat capacity", medium_heat_capacity, (1.0, 1e12), "J/K")
            own_rate = -slope * medium_heat_capacity / (heat_capacity + medium_heat_capacity)
        k = own_rate * heat_capacity / area
    if medium_alpha is not None:
        require("α₁", medium_alpha, (1.0, 1e6), "W/(m² K)")
    return RegularRegime(
        rate=-slope,
        rate_sigma=math.sqrt(scatter / (count - 2) / (count * float(tau.var()))),
        intercept=intercept,
        r_squared=r_squared,
        heating=heating,
        readings=count,
        k=k,
        product_alpha=None if k is None else product_side_alpha(k, medium_alpha),
    )


def _product_rate(tau: Floats, product: Floats, log_theta: Floats) -> float:
    """Slope of the product's temperature against ∫θ dτ, which is K F / C whatever the medium does."""
    half_steps = np.maximum(np.abs(np.diff(log_theta)) / 2, 1e-9)
    log_means = np.exp((log_theta[1:] + log_theta[:-1]) / 2) * np.sinh(half_steps) / half_steps
    return _line(np.append(0.0, np.cumsum(log_means * np.diff(tau))), product)[0]
