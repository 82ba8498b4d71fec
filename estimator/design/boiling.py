"""Nucleate boiling by Labuntsov, and the K of a clean pan that is boiled out with water."""

import math
from dataclasses import dataclass

from estimator.design.ranges import OutOfRangeError, require
from estimator.properties import juice, steam

PRESSURE_RANGE = (4.5e3, 17.5e6)
PRANDTL_RANGE = (0.86, 7.6)
REYNOLDS_RANGE = (1e-5, 1e4)
HIGHEST_BRIX = 30.0  # not the paper's: it tested water, where the relation holds, and 80 °Bx, where it fails
LAMINAR_FILM_RANGE = (0.0, 1800.0)
# Zuber's constant: above this multiple of r √ρ″ (σ g Δρ)^¼, vapour blankets the wall.
CRITICAL_FLUX_FACTOR = 0.131


@dataclass(frozen=True, kw_only=True)
class Boiling:
    alpha: float  # W/(m² K)
    temperature: float  # at which the liquid boils, °C
    superheat: float  # of the wall, K
    length: float  # l*, m
    reynolds: float
    prandtl: float
    nusselt: float


@dataclass(frozen=True, kw_only=True)
class BoilOut:
    k: float  # W/(m² K)
    heat_flux: float  # W/m²
    delta_t: float  # from steam to boiling water, K
    steam_alpha: float
    wall_resistance: float  # m² K/W
    boiling: Boiling


@dataclass(frozen=True)
class _Liquid:
    """A liquid at its boiling point."""

    temperature: float
    density: float
    specific_heat: float
    conductivity: float
    viscosity: float
    surface_tension: float
    latent_heat: float
    vapour_density: float

    @classmethod
    def boiling_at(cls, pressure: float, brix: float = 0.0) -> "_Liquid":
        water = t = float(steam.saturation_temperature(pressure))
        if brix:
            t += float(juice.boiling_point_rise(brix, water))
            require("the solution's boiling point", t if math.isfinite(t) else water, juice.TEMPERATURE_RANGE, "°C")
            own = [f(brix, t) for f in (juice.density, juice.specific_heat, juice.conductivity, juice.viscosity)]
        else:
            functions = steam.water_density, steam.water_specific_heat, steam.water_conductivity, steam.water_viscosity
            own = [f(t) for f in functions]
        shared = [f(water) for f in (steam.surface_tension, steam.latent_heat, steam.vapour_density)]
        return cls(t, *map(float, own + shared))

    @property
    def prandtl(self) -> float:
        return self.viscosity * self.specific_heat / self.conductivity

    @property
    def critical_flux(self) -> float:
        buoyancy = self.surface_tension * steam.GRAVITY * (self.density - self.vapour_density)
        return CRITICAL_FLUX_FACTOR * self.latent_heat * math.sqrt(self.vapour_density * math.sqrt(buoyancy))

    def boil(self, heat_flux: float) -> Boiling:
        vapour_heat = self.latent_heat * self.vapour_density
        kelvin = self.temperature + steam.KELVIN
        length = self.specific_heat * self.density * self.surface_tension * kelvin / vapour_heat**2
        reynolds = heat_flux * length * self.density / (vapour_heat * self.viscosity)
        nusselt = (0.125 * reynolds**0.65 if reynolds >= 0.01 else 0.0625 * reynolds**0.5) * math.cbrt(self.prandtl)
        alpha = nusselt * self.conductivity / length
        return Boiling(
            alpha=alpha,
            temperature=self.temperature,
            superheat=heat_flux / alpha,
            length=length,
            reynolds=reynolds,
            prandtl=self.prandtl,
            nusselt=nusselt,
        )

    def film_reynolds(self, heat_flux: float, height: float) -> float:
        return 4 * heat_flux * height / (self.latent_heat * self.viscosity)

    def condensing_alpha(self, heat_flux: float, height: float) -> float:
        """Nusselt's laminar film on a vertical wall, written for a known heat flux."""
        weight = steam.GRAVITY * self.density * (self.density - self.vapour_density) / self.viscosity**2
        return 1.468 * self.conductivity * math.cbrt(weight / self.film_reynolds(heat_flux, height))


def labuntsov(*, heat_flux: float, pressure: float, brix: float = 0.0) -> Boiling:
    """Heat transfer to water or thin juice that boils at an absolute `pressure` (Pa) under a `heat_flux` (W/m²).

    Nu* = 0.125 Re*^0.65 Pr^⅓, or 0.0625 Re*^0.5 Pr^⅓ below Re* = 0.01, where Nu* = α l*/λ, Re* = q l*/(r ρ″ ν) and
    l* = c ρ′ σ T/(r ρ″)². The range is Pr from 0.86 to 7.6, Re* from 1e-5 to 1e4, 4.5 kPa to 17.5 MPa, up to 30 °Bx,
    and up to the critical heat flux. Measurements on water differ from it by about 20 %.
    """
    if not 0 <= brix <= HIGHEST_BRIX:
        raise OutOfRangeError(
            f"the Brix is {brix:g} %; the range is 0 to {HIGHEST_BRIX:g} %. Labuntsov's relation needs a Prandtl "
            f"number of {PRANDTL_RANGE[0]} to {PRANDTL_RANGE[1]}, and errs by 200 % in concentrated syrup"
        )
    require("the pressure", pressure, PRESSURE_RANGE, "kPa", 1e3)
    liquid = _Liquid.boiling_at(pressure, brix)
    require("the Prandtl number", liquid.prandtl, PRANDTL_RANGE)
    require("for nucleate boiling, the heat flux", heat_flux, (0.0, round(liquid.critical_flux, -3)), "kW/m²", 1e3)
    boiling = liquid.boil(max(heat_flux, 1e-12))
    require("Re*", boiling.reynolds, REYNOLDS_RANGE)
    return boiling


def boil_out(
    *,
    steam_pressure: float,
    vapour_pressure: float,
    tube_length: float = 1.0,
    wall_thickness: float = 0.002,
    wall_conductivity: float = 45.0,
    head: float = 0.0,
    steam_alpha: float | None = None,
) -> BoilOut:
    """The K to expect of a clean pan full of water: 1/K = 1/α_steam + δ/λ + 1/α_boiling.

    Pressures are absolute, in Pa, and lengths in m. `head` is the water above the middle of the tubes, which raises
    its boiling point. `wall_conductivity` is about 45 W/(m K) for carbon steel and 16 for stainless. α_boiling is
    `labuntsov`'s, with its range. α_steam is that of a laminar film of condensate without air, unless it is given.
    """
    from scipy.optimize import brentq

    require("the steam pressure", steam_pressure, PRESSURE_RANGE, "kPa", 1e3)
    require("the vapour pressure", vapour_pressure, PRESSURE_RANGE, "kPa", 1e3)
    require("the tube's length", tube_length, (0.1, 10.0), "m")
    require("the wall's thickness", wall_thickness, (1e-4, 0.02), "mm", 1e-3)
    require("the wall's conductivity", wall_conductivity, (5.0, 450.0), "W/(m K)")
    require("the head of water", head, (0.0, 5.0), "m")
    if steam_alpha is not None:
        require("the steam side's α", steam_alpha, (500.0, 50_000.0), "W/(m² K)")
    pressure = vapour_pressure + _Liquid.boiling_at(vapour_pressure).density * steam.GRAVITY * head
    water, condensate = _Liquid.boiling_at(pressure), _Liquid.boiling_at(steam_pressure)
    delta_t = condensate.temperature - water.temperature
    require("the steam's temperature above that of the boiling water", delta_t, (3.0, 100.0), "K")
    wall = wall_thickness / wall_conductivity

    def outside(flux: float) -> float:
        return steam_alpha or condensate.condensing_alpha(flux, tube_length)

    flux = float(brentq(lambda q: q * (1 / outside(q) + wall) + water.boil(q).superheat - delta_t, 1e-3, 1e8))
    if steam_alpha is None:
        film = condensate.film_reynolds(flux, tube_length)
        require("with no α given for the steam side, the condensate film's Reynolds number", film, LAMINAR_FILM_RANGE)
    return BoilOut(
        k=flux / delta_t,
        heat_flux=flux,
        delta_t=delta_t,
        steam_alpha=outside(flux),
        wall_resistance=wall,
        boiling=labuntsov(heat_flux=flux, pressure=pressure),
    )
