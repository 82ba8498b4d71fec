"""Sugar crystals in their mother liquor. `brix` and `purity` are those of the whole; `crystals` is in mass %."""

import numpy as np
from numpy.typing import ArrayLike

from estimator.properties import juice
from estimator.spec import Floats

CLOSE_PACKING = 0.64  # volume fraction at which a suspension stops flowing


def mother_liquor(brix: ArrayLike, crystals: ArrayLike, purity: ArrayLike = 100.0) -> tuple[Floats, Floats]:
    """Brix and purity of the liquor, by a balance over crystals of pure sucrose."""
    solids, crystals = np.asarray(brix, dtype=float), np.asarray(crystals, dtype=float)
    dissolved = np.where((crystals >= 0) & (crystals < solids) & (solids <= 100), solids - crystals, np.nan)
    non_sugar = solids * (1 - np.asarray(purity, dtype=float) / 100)
    return np.asarray(100 * dissolved / (100 - crystals)), np.asarray(100 * (1 - non_sugar / dissolved))


def crystal_density(temperature: ArrayLike) -> Floats:
    """Density of a sucrose crystal, kg/m³."""
    return np.asarray(1587.9 / (1 + 1.07e-4 * (np.asarray(temperature, dtype=float) - 15)))


def density(brix: ArrayLike, crystals: ArrayLike, temperature: ArrayLike, purity: ArrayLike = 100.0) -> Floats:
    """Density without vapour bubbles, kg/m³: the volumes of crystals and liquor add."""
    liquor_brix, liquor_purity = mother_liquor(brix, crystals, purity)
    share = np.asarray(crystals, dtype=float) / 100
    liquor = juice.density(liquor_brix, temperature, liquor_purity)
    return np.asarray(1 / (share / crystal_density(temperature) + (1 - share) / liquor))


def viscosity(brix: ArrayLike, crystals: ArrayLike, temperature: ArrayLike, purity: ArrayLike = 100.0) -> Floats:
    """Viscosity, Pa s: the liquor's, times (1 − C/0.64)^−1.6 for a volume fraction C of crystals.

    That is Krieger and Dougherty's law for any suspension. On massecuite it errs by about 20 %, and 50 % at worst.
    """
    liquor_brix, liquor_purity = mother_liquor(brix, crystals, purity)
    bulk = density(brix, crystals, temperature, purity)
    room = 1 - np.asarray(crystals, dtype=float) / 100 * bulk / crystal_density(temperature) / CLOSE_PACKING
    liquor = juice.viscosity(liquor_brix, temperature, liquor_purity)
    return np.asarray(liquor * np.where(room > 0, room, np.nan) ** -1.6)
