"""The clean K of an evaporator effect at any heat flux, Brix and temperature.

No correlation holds for all types of evaporator, so ln(1/K_cl) is taken as linear in ln q, Brix and the boiling
temperature, and its slopes are learned.
"""

import math
from collections.abc import Mapping

import numpy as np

from estimator.gauge import Columns, Fit, Gauge, Quality, Response, Samples
from estimator.results import Anomaly, SensorFault
from estimator.spec import Rows
from estimator.station.effect import EffectMeter
from estimator.station.spec import EffectSpec
from estimator.station.typical import FLUX_EXPONENT, PER_KELVIN

# First guesses, each with its sigma. The flux lies between convection (0) and nucleate boiling (0.65 by Labuntsov).
# The others lie between Dessin's K ∝ (100 − Brix)(t − 54 °C), and K ∝ viscosity^−0.3.
_FLUX_EXPONENT = (FLUX_EXPONENT, 0.15)
_PER_BRIX = (0.018, 0.008)
_PER_KELVIN = (-PER_KELVIN, 0.004)
_OWN_FLUX_SIGMA = 0.03
_KELVIN_SIGMA = 0.3  # of a temperature difference: two gauges, the line's pressure drop and the boiling-point elevation
_KELVIN_SCATTER = 0.05
_ROW_SCATTER = 3.0  # of one row, over the scatter that lasts through a period
_USUAL_PERIODS = 672  # four weeks, so that a slow week does not count as usual
_USUAL = (
    *("heat_flux", "brix", "boiling_temperature", "vapour_temperature", "juice_flow"),
    *("_effect_duty", "_feed_brix", "_correction"),
)


class EffectGauge(Gauge):
    def __init__(self, spec: EffectSpec) -> None:
        self._spec = spec
        self._meter = EffectMeter(spec)
        self.has_datasheet = bool(spec.design_k)
        self._reference: dict[str, float] = {}
        self._recent = np.empty((len(_USUAL), 0))
        self._usual: dict[str, float] = {}
        self._heat_loss: float | None = None

    def measure(self, rows: Rows) -> Samples:
        samples, periods = self._meter.measure(rows)
        if len(periods["duty"]):
            self._recent = np.hstack((self._recent, [periods[name] for name in _USUAL]))[:, -_USUAL_PERIODS:].copy()
            self._usual = dict(zip(_USUAL, np.median(self._recent, axis=1).tolist(), strict=True))
            self._heat_loss = float(periods["_heat_loss"][-1])
        return samples

    def calibrate(self, point: Mapping[str, float]) -> None:
        self._reference = dict(point)
        self.gain_sigma = math.sqrt(max(point["_sigma"] ** 2 - point["_scatter"] ** 2, 0.0))

    def response(self, columns: Columns) -> Response:
        reference = self._reference
        flux, load = (np.log(columns[name] / reference[name]) for name in ("heat_flux", "juice_flow"))
        thicker, warmer = (columns[name] - reference[name] for name in ("brix", "boiling_temperature"))
        usual = 1 / self._spec.design_k if self._spec.design_k else reference["_resistance"]
        # What the balance learns of its sensors corrects the clean K as it does K, so it never passes for scale.
        corrected = columns["_correction"] - reference["_correction"]
        log_k = corrected + _FLUX_EXPONENT[0] * (flux - corrected) - _PER_BRIX[0] * thicker - _PER_KELVIN[0] * warmer
        # The flux shares its errors with K, which would pass for a steep exponent. So the feed stands in for it.
        terms = [_PER_KELVIN[1] * warmer, _PER_BRIX[1] * thicker, _FLUX_EXPONENT[1] * load]
        return Response(base=usual * np.exp(-log_k), terms=[*terms, _OWN_FLUX_SIGMA * (flux - corrected - load)])

    def quality(self, means: Columns) -> Quality:
        lasting = np.hypot((1 - _FLUX_EXPONENT[0]) * means["_scatter"], _KELVIN_SCATTER / means["delta_t"])
        return Quality(
            noise=lasting * np.sqrt(1 + _ROW_SCATTER**2 / means["_period_rows"]),
            uncertainty=np.hypot(means["_sigma"], _KELVIN_SIGMA / means["delta_t"]),
            errors=[_KELVIN_SIGMA / means["heat_flux"]],
            load=np.log(means["juice_flow"] / self._reference["juice_flow"]),
        )

    def faults(self) -> tuple[SensorFault, ...]:
        return self._meter.faults()

    def anomalies(self) -> tuple[Anomaly, ...]:
        return self._meter.anomalies()

    def details(self, fit: Fit | None) -> Mapping[str, float | str | None]:
        """With the usual operating point, which the station's date rests on."""
        found: dict[str, float | str | None] = {"duty_from": self._meter.duty_from, "heat_loss": self._heat_loss}
        if fit is None or not self._usual:
            return found
        usual = self._usual | {"_correction": float(self._recent[-1, -1])}
        response = self.response({name: np.array([value]) for name, value in usual.items()})
        found |= {f"usual_{name.lstrip('_')}": value for name, value in self._usual.items() if name != "_correction"}
        found["usual_k_clean"] = 1 / float(fit.clean_resistance(response)[0])
        found["k_clean_per_kelvin"] = -(_PER_KELVIN[0] + _PER_KELVIN[1] * float(fit.theta[0]))
        found["k_clean_per_load"] = _FLUX_EXPONENT[0] - _FLUX_EXPONENT[1] * float(fit.theta[2])
        return found
