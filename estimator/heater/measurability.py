"""Whether a heater's sensors can see its limit at all."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from estimator.heater.gauge import HeaterGauge
from estimator.spec import HeaterSpec, Rows
from estimator.tracking.limits import limits_of


@dataclass(frozen=True, kw_only=True)
class Measurability:
    k: float
    k_uncertainty: float  # one sigma, as a share of K, from the sensors' stated accuracies
    limit_share: float  # the limit's R_f as a share of 1/K
    rise: float  # of the juice, K
    approach: float  # the smaller of the two end differences, K

    @property
    def measurable(self) -> bool:
        """Whether the limit lies beyond two sigma. If not, R_f rests on sensors that do not drift after a cleaning."""
        return 2 * self.k_uncertainty <= self.limit_share

    @property
    def cause(self) -> str:
        """The smaller temperature difference, in words."""
        if self.rise <= self.approach:
            return f"the juice warms by only {self.rise:.1f} K"
        return f"the two streams come within {self.approach:.1f} K of each other"


def measurability(spec: HeaterSpec, point: Mapping[str, float]) -> Measurability | None:
    """For one value of each signal, in SI units as in `Rows`. None if those values give no K."""
    gauge = HeaterGauge(spec)
    with np.errstate(all="ignore"):
        samples = gauge.measure(Rows(np.zeros(1), {name: np.array([float(value)]) for name, value in point.items()}))
        if samples.reason[0]:
            return None
        means = {**samples.columns, "_resistance": 1 / samples.k, "_rows": np.ones(1)}
        seen = {name: float(values[0]) for name, values in means.items()}
        gauge.calibrate(seen)
        uncertainty = float(gauge.quality(means).uncertainty[0])
    k = float(samples.k[0])
    hot_in, hot_out = (seen["steam_temperature" if spec.steam_heated else name] for name in ("hot_in", "hot_out"))
    return Measurability(
        k=k,
        k_uncertainty=uncertainty,
        limit_share=limits_of(spec, gauge.hydraulic_limit, k).rf * k,
        rise=seen["juice_out"] - seen["juice_in"],
        approach=min(hot_in - seen["juice_out"], hot_out - seen["juice_in"]),
    )
