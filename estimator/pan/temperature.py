"""The massecuite's temperature where no probe reads it."""

import numpy as np

from estimator.properties import juice, steam
from estimator.spec import Floats, PanSpec

MASSECUITE_DENSITY = 1450.0  # kg/m³, without vapour bubbles
SUPERSATURATION = 1.1  # at which crystals are grown
USUAL_RISE = 8.0  # K; only to look up the solubility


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
