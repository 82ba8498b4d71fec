"""Sugar solutions without crystals, from water to mother liquor: 0 to 90 °Bx, 0 to 150 °C, purity 40 to 100 %.

Arguments are `brix` (dry substance, mass %), `temperature` (°C) and `purity` (%). The correlations were compared with
tables up to 80 °Bx and 100 °C; beyond that they are extrapolated.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from estimator.properties import steam
from estimator.spec import Floats

BRIX_RANGE = (0.0, 90.0)
TEMPERATURE_RANGE = (0.0, 150.0)
PURITY_RANGE = (40.0, 100.0)

# Row i, column k multiplies ((t − 20)/100)^i · w^(k + 1).
_DENSITY_TERMS = (
    (385.1761, 135.3705, 40.9299, -3.9643, 13.4853, -17.2890),
    (-46.2720, -7.1720, 1.1597, 5.1126, 17.5254),
    (59.7712, 7.2491, 12.3630, -35.4791),
    (-47.2207, -21.6977, 27.6301),
    (18.3184, 12.3081),
)


def _within(value: ArrayLike, limits: tuple[float, float]) -> Floats:
    array = np.asarray(value, dtype=float)
    return np.where((array >= limits[0]) & (array <= limits[1]), array, np.nan)


def _state(brix: ArrayLike, temperature: ArrayLike, purity: ArrayLike = 100.0) -> tuple[Floats, Floats, Floats]:
    """Mass fraction of dry substance, temperature, and purity as a fraction."""
    return _within(brix, BRIX_RANGE) / 100, _within(temperature, TEMPERATURE_RANGE), _within(purity, PURITY_RANGE) / 100


def _polynomial(x: Floats, rising_terms: Sequence[float | Floats]) -> Floats:
    total = rising_terms[-1]
    for term in rising_terms[-2::-1]:
        total = total * x + term
    return np.asarray(total)


def density(brix: ArrayLike, temperature: ArrayLike, purity: ArrayLike = 100.0) -> Floats:
    """Density, kg/m³: that of water plus a polynomial in Brix and temperature (after Llano, 2005)."""
    w, t, q = _state(brix, temperature, purity)
    sugar = _polynomial((t - 20) / 100, [w * _polynomial(w, row) for row in _DENSITY_TERMS])
    return np.asarray(steam.water_density(t) + sugar + np.expm1((1 - q) * w * (6.927 * w + 1.165)))


def specific_heat(brix: ArrayLike, temperature: ArrayLike, purity: ArrayLike = 100.0) -> Floats:
    """Specific heat, J/(kg K): 4186.8 − B (29.7 − 4.61 q − 0.075 t), with q the purity as a fraction (Hugot).

    At 0 °Bx it is 1.7 % low at 130 °C, so take `steam.water_specific_heat` for condensate.
    """
    w, t, q = _state(brix, temperature, purity)
    return np.asarray(4186.8 - w * (2970 - 461 * q - 7.5 * t))


def conductivity(brix: ArrayLike, temperature: ArrayLike) -> Floats:
    """Thermal conductivity, W/(m K): linear in Brix and quadratic in temperature."""
    w, t, _ = _state(brix, temperature)
    return _polynomial(t, [0.563 - 0.3024 * w, 1.976e-3 - 1.176e-3 * w, -7.847e-6 + 5.466e-6 * w])


def viscosity(brix: ArrayLike, temperature: ArrayLike, purity: ArrayLike = 100.0) -> Floats:
    """Dynamic viscosity, Pa s, by Genotelle: lg μ[mPa s] = 22.46 N − 0.114 + φ (1.1 + 43.1 a N^1.25).

    N is the mole fraction of sugar, φ = (30 − t)/(91 + t) and a = 0.85 + 0.15 q. That is 8 % high for water at 100 °C,
    so its water term is replaced by IAPWS up to 20 °Bx; the correction fades out by 60 °Bx, where it does harm.
    """
    w, t, q = _state(brix, temperature, purity)
    sugar = w * (0.962 + 0.038 * q)
    mole_fraction = sugar / (19 - 18 * sugar)
    phi = (30 - t) / (91 + t)
    log_water = 1.1 * phi - 3.114
    log_water = log_water + np.clip((0.6 - w) / 0.4, 0, 1) * (np.log10(steam.water_viscosity(t)) - log_water)
    log_ratio = mole_fraction * (22.46 + 43.1 * phi * (0.85 + 0.15 * q) * np.sqrt(np.sqrt(mole_fraction)))
    return np.asarray(np.exp(np.log(10) * (log_water + log_ratio)))


def boiling_point_rise(brix: ArrayLike, temperature: ArrayLike) -> Floats:
    """How much hotter than water the solution boils, K, where water boils at `temperature`.

    The water activity of pure sucrose solutions by Starzak and Peacock (1997), solved with Antoine's equation.
    Published purity corrections disagree in sign, so there is none: at 80 °Bx and 60 % purity it may be 4 K low.
    In a massecuite, `brix` is that of the mother liquor.
    """
    w, t, _ = _state(brix, temperature)
    x = w / (w + (1 - w) * (342.3 / 18.015))
    excess = x * x * (1 - 1.0038 * x - 0.24653 * x * x)
    antoine = (t + 226.28) / 3797.06
    ratio = (1 + 2121.4052 * excess * antoine / (t + steam.KELVIN)) / (1 + antoine * np.log1p(-x))
    return np.asarray((ratio - 1) * (t + 226.28))


def solubility(temperature: ArrayLike) -> Floats:
    """Brix of a saturated solution of pure sucrose, from 0 to 100 °C (Vavrinecz)."""
    return _polynomial(_within(temperature, (0.0, 100.0)), [64.447, 0.08222, 1.6169e-3, -1.558e-6, -4.63e-8])
