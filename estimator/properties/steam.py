"""Saturated water and steam by IAPWS-IF97, from 0 to 360 °C (0.611 kPa to 18.7 MPa).

seuif97 takes one value a call, so each property is tabulated once and interpolated. That adds less than 2e-5 of the
value, or 0.001 K.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import seuif97
from numpy.typing import ArrayLike

from estimator.spec import Floats

GRAVITY = 9.80665
KELVIN = 273.15
TEMPERATURE_RANGE = (0.0, 360.0)
PRESSURE_RANGE = (611.213, 18.66e6)

# seuif97's numbers for the properties, and for the two phases.
_PRESSURE, _DENSITY, _ENTHALPY, _SPECIFIC_HEAT, _VISCOSITY, _CONDUCTIVITY, _SURFACE_TENSION = 0, 2, 4, 8, 24, 26, 29
_LIQUID, _VAPOUR = 0, 1


class _Table:
    """A function sampled on an even grid, so that finding a value's cell needs no search."""

    CELLS = 3600

    def __init__(self, function: Callable[[float], float], low: float, high: float) -> None:
        self._function, self._low, self._high = function, low, high

    @cached_property
    def _cells(self) -> tuple[Floats, Floats]:
        values = np.array([self._function(x) for x in np.linspace(self._low, self._high, self.CELLS + 1)])
        return values, np.append(np.diff(values), 0.0)

    def __call__(self, x: ArrayLike) -> Floats:
        values, steps = self._cells
        place = (np.asarray(x, dtype=float) - self._low) * (self.CELLS / (self._high - self._low))
        inside = (place >= 0) & (place <= self.CELLS)
        cell = np.where(inside, place, 0.0).astype(np.intp)
        return np.asarray(values[cell] + steps[cell] * np.where(inside, place - cell, np.nan))


def _saturated(quantity: int, phase: int = _LIQUID, scale: float = 1.0) -> _Table:
    return _Table(lambda t: scale * seuif97.tx(t, phase, quantity), *TEMPERATURE_RANGE)


_boiling_point = _Table(lambda log_p: seuif97.px2t(math.exp(log_p) / 1e6, _LIQUID), *map(math.log, PRESSURE_RANGE))
_log_pressure = _Table(lambda t: math.log(1e6 * seuif97.tx(t, _LIQUID, _PRESSURE)), *TEMPERATURE_RANGE)
_latent_heat = _Table(lambda t: 1e3 * (seuif97.tx2h(t, _VAPOUR) - seuif97.tx2h(t, _LIQUID)), *TEMPERATURE_RANGE)
_vapour_density = _saturated(_DENSITY, _VAPOUR)
_density = _saturated(_DENSITY)
_enthalpy = _saturated(_ENTHALPY, scale=1e3)
_specific_heat = _saturated(_SPECIFIC_HEAT, scale=1e3)
_viscosity = _saturated(_VISCOSITY)
_conductivity = _saturated(_CONDUCTIVITY)
_surface_tension = _saturated(_SURFACE_TENSION)


def saturation_temperature(pressure: ArrayLike) -> Floats:
    """Boiling point of water, °C, at an absolute `pressure` in Pa."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _boiling_point(np.log(np.asarray(pressure, dtype=float)))


def saturation_pressure(temperature: ArrayLike) -> Floats:
    """Absolute pressure, Pa, at which water boils at `temperature`."""
    return np.asarray(np.exp(_log_pressure(temperature)))


def latent_heat(temperature: ArrayLike) -> Floats:
    """Heat given up by saturated steam that condenses at `temperature`, J/kg."""
    return _latent_heat(temperature)


def vapour_density(temperature: ArrayLike) -> Floats:
    """Density of saturated steam, kg/m³."""
    return _vapour_density(temperature)


def water_density(temperature: ArrayLike) -> Floats:
    """Density of liquid water, kg/m³."""
    return _density(temperature)


def water_enthalpy(temperature: ArrayLike) -> Floats:
    """Enthalpy of liquid water above the triple point, J/kg."""
    return _enthalpy(temperature)


def water_specific_heat(temperature: ArrayLike) -> Floats:
    """Specific heat of liquid water, J/(kg K)."""
    return _specific_heat(temperature)


def water_viscosity(temperature: ArrayLike) -> Floats:
    """Dynamic viscosity of liquid water, Pa s."""
    return _viscosity(temperature)


def water_conductivity(temperature: ArrayLike) -> Floats:
    """Thermal conductivity of liquid water, W/(m K)."""
    return _conductivity(temperature)


def surface_tension(temperature: ArrayLike) -> Floats:
    """Surface tension of water against its vapour, N/m."""
    return _surface_tension(temperature)
