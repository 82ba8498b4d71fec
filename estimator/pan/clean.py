"""The clean resistance of a pan. No verified correlation for massecuite exists, so its shape is learned.

ln(1/K_cl) is linear in the features below. Each has a first guess of its slope, and how far off that may be.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from estimator.gauge import Columns, Response
from estimator.pan.sensors import Readings
from estimator.properties import steam
from estimator.spec import Floats, PanSpec

_BRIX_KNEES = (76, 81, 86, 90)  # the curve of a strike may bend at each
_BRIX_BEND = 0.004  # one sigma for a continuous pan, for each squared °Bx from its usual Brix
_FURTHEST_BEND = 5.0  # °Bx
# At a held duty, ΔT moves with K's own scatter. With no slack in its exponent the tracker takes that for a deposit;
# with much, it explains the deposit away.
_EXPONENT_SLACK = 0.012
_STEAM_KNOTS = (0, 15, 30, 50, 75, 100, 140, 200, 300)  # kg on each m² since the strike began


def _slopes(spec: PanSpec) -> dict[str, tuple[float, float]]:
    slopes = {"_temperature": (-0.005, 0.008)}  # a hotter massecuite is thinner
    if "brix" in spec.sensors:
        slopes["_brix"] = (0.05, 0.04)  # K falls threefold from 70 to 92 °Bx
        if spec.batch:
            slopes |= {f"_brix_over_{knee}": (0.0, 0.02) for knee in _BRIX_KNEES}
    else:
        if {"massecuite_temperature", "vapour_pressure"} <= set(spec.sensors):
            # The boiling-point rise stands in for Brix. Once there are crystals, it moves little for much.
            slopes["_rise"] = (0.03, 0.08) if spec.batch else (0.15, 0.3)
        if spec.batch:
            slopes |= {f"_steam_from_{knot}": (0.15, 0.2) for knot in _STEAM_KNOTS[:-1]}
    if "level" in spec.sensors:
        slopes["_level"] = (0.3, 0.5)
        if spec.batch:
            slopes["_level_squared"] = (0.0, 0.6)
    return slopes


class CleanModel:
    def __init__(self, spec: PanSpec, design_k: float | None) -> None:
        """`design_k` is the clean K at the usual operating point, if that is known."""
        self._design_k = design_k
        self._slopes = _slopes(spec)
        self._continuous = not spec.batch
        self._usual: dict[str, float] = {}

    @property
    def names(self) -> list[str]:
        return list(self._slopes)

    def features(self, readings: Readings, steam_used: Floats | None) -> dict[str, Floats]:
        """`steam_used` in a strike, kg/m², is its clock: unlike time, it is not slowed by fouling."""
        signals, wanted = readings.signals, self._slopes
        found = {"_temperature": readings.temperature}
        if "_brix" in wanted:
            found["_brix"] = brix = signals["brix"]
            if steam_used is not None:
                found |= {f"_brix_over_{knee}": np.maximum(brix - knee, 0.0) for knee in _BRIX_KNEES}
        elif steam_used is not None:
            for low, high in pairwise(_STEAM_KNOTS):
                found[f"_steam_from_{low}"] = np.clip((steam_used - low) / (high - low), 0.0, 1.0)
        if "_rise" in wanted:
            found["_rise"] = readings.temperature - steam.saturation_temperature(signals["vapour_pressure"])
        if "_level" in wanted:
            found["_level"] = signals["level"] / 100
            found["_level_squared"] = (found["_level"] - 0.6) ** 2
        return {name: found[name] for name in wanted}

    def calibrate(self, point: Mapping[str, float]) -> None:
        self._usual = {name: point[name] for name in (*self._slopes, "_log_delta_t", "_resistance")}

    def response(self, columns: Columns) -> Response:
        """A feature without a value is taken to be as usual."""
        log_base = -columns["_exponent"] * self.log_delta_t_from_usual(columns)
        terms = []
        for name, (slope, sigma) in self._slopes.items():
            change = columns[name] - self._usual[name]
            change = np.where(np.isnan(change), 0.0, change)
            log_base = log_base + slope * change
            terms.append(sigma * change)
        if self._continuous:
            terms.append(_EXPONENT_SLACK * self.log_delta_t_from_usual(columns))
        if self._continuous and "_brix" in self._slopes:
            distance = np.fmax(np.abs(columns["_brix"] - self._usual["_brix"]), 0.0)
            terms.append(_BRIX_BEND * np.square(np.minimum(distance, _FURTHEST_BEND)))
        usual = 1 / self._design_k if self._design_k else self._usual["_resistance"]
        return Response(base=usual * np.exp(log_base), terms=terms)

    def log_delta_t_from_usual(self, columns: Columns) -> Floats:
        return columns["_log_delta_t"] - self._usual["_log_delta_t"]
