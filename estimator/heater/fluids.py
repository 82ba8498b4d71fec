"""Properties of a heater's two liquids. At 0 °Bx they are those of water."""

import numpy as np
from numpy.typing import ArrayLike

from estimator.properties import juice, steam
from estimator.spec import Floats

FLOW_EXPONENT = 0.7  # Nu ∝ Re^0.7 Pr^(1/3) in chevron plates; with the wall, K ∝ w^0.65 as in the paper
FRICTION_EXPONENT = 1.75  # Δp ∝ m^1.75 μ^0.25 / ρ


def _is_water(brix: ArrayLike) -> bool:
    return isinstance(brix, int | float) and brix == 0


def _covered(temperature: ArrayLike) -> Floats:
    return np.minimum(np.maximum(temperature, 1.0), juice.TEMPERATURE_RANGE[1])


def specific_heat(brix: ArrayLike, temperature: ArrayLike, purity: float) -> Floats:
    if _is_water(brix):
        return steam.water_specific_heat(temperature)
    return juice.specific_heat(brix, _covered(temperature), purity)


def density(brix: ArrayLike, temperature: ArrayLike, purity: float) -> Floats:
    return steam.water_density(temperature) if _is_water(brix) else juice.density(brix, _covered(temperature), purity)


def log_film_and_friction(brix: ArrayLike, temperature: ArrayLike, purity: float) -> tuple[Floats, Floats]:
    """Logarithms of the film resistance and of the pressure drop at a given mass flow, each up to a constant."""
    temperature = _covered(temperature)
    viscosity = np.log(juice.viscosity(brix, temperature, purity))
    heat = 2 * np.log(juice.conductivity(brix, temperature)) + np.log(juice.specific_heat(brix, temperature, purity))
    friction = (2 - FRICTION_EXPONENT) * viscosity - np.log(juice.density(brix, temperature, purity))
    return (FLOW_EXPONENT - 1 / 3) * viscosity - heat / 3, friction


class LocalProperties:
    """`log_film_and_friction` against a reference state, as polynomials: cheap enough for every row."""

    def __init__(self, brix: float, temperature: float, purity: float) -> None:
        self._brix, self._temperature = brix, temperature
        warmer, sweeter = (
            grid.ravel()
            for grid in np.meshgrid(
                _covered(temperature + np.linspace(-20, 20, 5)) - temperature,
                np.clip(brix + np.linspace(-5, 5, 3), *juice.BRIX_RANGE) - brix,
            )
        )
        powers = np.column_stack((np.ones_like(warmer), warmer, warmer**2, sweeter, sweeter**2))
        exact = np.column_stack(log_film_and_friction(brix + sweeter, temperature + warmer, purity))
        self._film, self._friction = np.linalg.lstsq(powers, exact)[0][1:].T.tolist()

    def log_film(self, temperature: Floats, brix: Floats | None = None) -> Floats:
        return self._evaluate(self._film, temperature, brix)

    def log_friction(self, temperature: Floats, brix: Floats | None = None) -> Floats:
        return self._evaluate(self._friction, temperature, brix)

    def _evaluate(self, factors: list[float], temperature: Floats, brix: Floats | None) -> Floats:
        warmer = temperature - self._temperature
        total = warmer * (factors[0] + factors[1] * warmer)
        if brix is not None:
            total += (brix - self._brix) * (factors[2] + factors[3] * (brix - self._brix))
        return total
