"""The massecuite's temperature from the vacuum: in place of a probe, or as a check on it."""

import math

import numpy as np

from estimator.properties import juice, steam
from estimator.spec import HOUR, Floats, PanSpec

MASSECUITE_DENSITY = 1450.0  # kg/m³, without vapour bubbles
SUPERSATURATION = 1.1  # at which crystals are grown
USUAL_RISE = 8.0  # K; only to look up the solubility

_RISE_IN_A_STRIKE = 3 / HOUR  # K/s, where no Brix shows it


def convention(spec: PanSpec) -> str:
    """Which temperature K refers to. The three differ by tens of per cent in K."""
    if "massecuite_temperature" in spec.sensors:
        return "measured massecuite temperature"
    return "vacuum + boiling-point rise" + (" + head" if spec.head else "")


def graining_brix(temperature: Floats, purity: float) -> Floats:
    """Brix of a liquor in which crystals grow. More dry substance than that is in the crystals."""
    saturated = juice.solubility(np.minimum(temperature, 100.0))
    solids_per_water = SUPERSATURATION * saturated / (100 - saturated) / (purity / 100)
    return np.asarray(100 * solids_per_water / (1 + solids_per_water))


def boiling_temperature(spec: PanSpec, vapour_pressure: Floats, brix: Floats | None, level: Floats | None) -> Floats:
    """t_sat(vapour pressure + ρ g h) plus the boiling-point rise of the mother liquor, °C.

    The massecuite's own Brix would give a rise three times too large, so it counts only until crystals form.
    """
    head = (spec.head or 0.0) * (level / 100 if spec.head and level is not None else 1.0)
    water = steam.saturation_temperature(vapour_pressure + MASSECUITE_DENSITY * steam.GRAVITY * head)
    liquor = spec.liquor_brix or graining_brix(steam.saturation_temperature(vapour_pressure) + USUAL_RISE, spec.purity)
    liquor = np.minimum(liquor, juice.BRIX_RANGE[1])
    return water + juice.boiling_point_rise(liquor if brix is None else np.minimum(liquor, brix), water)


class ProbeDoubt:
    """A frozen probe takes an hour or more to tell, and one such hour of a strike can pass for a cleaning."""

    def __init__(self, spec: PanSpec) -> None:
        self._spec = spec
        self._changed = np.full(4, math.nan)  # time, probe, vacuum and Brix when the probe last moved

    def kelvin(self, time: Floats, probe: Floats, vapour_pressure: Floats, brix: Floats | None) -> Floats:
        """How far the boiling point has moved since the probe's reading last did."""
        moved = np.zeros(len(time))
        places = np.isfinite(probe).nonzero()[0]
        rows = np.array((time, probe, vapour_pressure, np.full(len(time), 100.0) if brix is None else brix))
        rows = np.concatenate((self._changed[:, None], rows[:, places]), axis=1)
        if len(places) and math.isnan(rows[0, 0]):
            rows[2, 1] = math.nan  # a probe that has never moved is no surprise
        changed = np.append(True, rows[1, 1:] != rows[1, :-1])
        latest = np.maximum.accumulate(np.where(changed, np.arange(len(changed)), 0))
        self._changed = rows[:, latest[-1]].copy()
        if (standing := (~changed).nonzero()[0]).size:
            times, _, vacuum, solids = rows[:, np.array((standing, latest[standing]))]
            now, then = boiling_temperature(self._spec, vacuum, np.maximum(solids, 0.0), None)
            unseen = _RISE_IN_A_STRIKE * (times[0] - times[1]) if self._spec.batch and brix is None else 0.0
            moved[places[standing - 1]] = np.fmax(np.abs(now - then) + unseen, 0.0)
        return moved
