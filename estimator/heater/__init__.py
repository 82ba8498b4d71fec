"""K and clean K of a plate heater."""

from estimator.heater.exchange import correction_factor, log_mean_difference
from estimator.heater.gauge import HeaterGauge
from estimator.heater.measurability import Measurability, measurability

__all__ = ["HeaterGauge", "Measurability", "correction_factor", "log_mean_difference", "measurability"]
