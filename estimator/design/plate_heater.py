"""Choosing a plate heater with fouling in mind, by the method of Tovazhnyanskyy, Demirskyy and Khavin (2012).

Numbers in brackets are the paper's relations. Rates are m² K/W per day.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from estimator import relations
from estimator.design.ranges import OutOfRangeError, require
from estimator.properties import juice as juice_properties
from estimator.spec import HOUR

# C of relation (3).
PRINTED_COEFFICIENTS = {"diffusion": 40e-10, "first-carbonation": 12.6e-10, "thin": 3.9e-10}
# The paper's table of R_f for thin juice follows from C = 1.68e-11, a 23rd of what it prints.
TABULATED_SHARE = 1.68e-11 / PRINTED_COEFFICIENTS["thin"]
# How the paper's tables vary with velocity.
K_EXPONENT, DP_EXPONENT = 0.65, 1.55
VELOCITY_RANGE = (0.2, 2.5)
CURVE_POINTS = 7


@dataclass(frozen=True, kw_only=True)
class Duty:
    """What the heater must do: `juice_flow` in kg/s, temperatures in °C. For steam, `hot_in` equals `hot_out`."""

    juice_flow: float
    juice_in: float
    juice_out: float
    hot_in: float
    hot_out: float
    juice: str = "thin"
    brix: float = 15.0
    density: float | None = None  # kg/m³; from Brix and temperature when None
    specific_heat: float | None = None  # J/(kg K); likewise
    allowed_dp: float | None = None  # on the juice side when clean, Pa


@dataclass(frozen=True, kw_only=True)
class Plate:
    """A plate's size in m and m², and one clean operating point from its maker."""

    area: float
    channel_section: float
    length: float  # reduced
    equivalent_diameter: float
    rated_velocity: float  # m/s
    rated_k: float  # W/(m² K)
    rated_dp: float  # Pa


@dataclass(frozen=True)
class ObservedRate:
    """The growth of R_f per day that a heater has shown at a juice `velocity` in m/s."""

    rate: float
    velocity: float


Rate = Literal["printed", "tabulated"] | ObservedRate


@dataclass(frozen=True, kw_only=True)
class Pack:
    """One channel count. `rf` and `k` are the campaign without a cleaning, on `days`."""

    channels: int  # on the juice side
    area: float  # of the 2n − 1 plates that transfer heat
    velocity: float
    k_clean: float
    k_required: float  # by the duty
    rf_spare: float  # (8): the R_f that would use up all spare area
    thermal_limit: float  # (5)
    hydraulic_limit: float  # (7)
    limit_relation: int
    rate: float  # (2) to (4)
    days_to_cleaning: float
    days: tuple[float, ...]
    rf: tuple[float, ...]
    k: tuple[float, ...]  # (1)
    thickness: float  # at the campaign's end, m
    dp_clean: float
    dp_at_cleaning: float  # at the limit, or at the campaign's end if that comes first
    objection: str | None  # why it cannot be recommended


@dataclass(frozen=True, kw_only=True)
class HeaterDesign:
    duty: float  # W
    delta_t: float  # log-mean, K
    packs: tuple[Pack, ...]
    recommended: Pack | None


PAPER_DUTY = Duty(
    juice_flow=350 / 3.6,
    juice_in=88.0,
    juice_out=93.3,
    hot_in=112.0,
    hot_out=92.0,
    density=1035.0,
    specific_heat=3966.0,
    allowed_dp=50e3,
)
# Alfa Laval's M15M, rated at the paper's pack of 54 channels.
PAPER_PLATE = Plate(
    area=0.62,
    channel_section=1.8e-3,
    length=1.378,
    equivalent_diameter=8e-3,
    rated_velocity=350 / 3.6 / (1035 * 54 * 1.8e-3),
    rated_k=3693.0,
    rated_dp=48.52e3,
)
PAPER_CHANNELS = (54, 60, 67, 75)


def fouling_rate(rate: Rate, *, juice: str, velocity: float, density: float, plate: Plate) -> float:
    """Growth of R_f per day: Ψ g, with Ψ = C w^−2.2 and g = 3600 w ρ F_ch l_pr / F_h. Relations (2) to (4).

    So it goes as w^−1.2, and an observed rate is carried to another velocity by that power. F_h counts one plate a
    channel, as the paper does. Only thin juice is tabulated; other juices are scaled by the same factor.
    """
    if isinstance(rate, ObservedRate):
        require("the observed rate", rate.rate, (1e-12, 1e-2), "m² K/W a day")
        require("the velocity at which the rate was observed", rate.velocity, VELOCITY_RANGE, "m/s")
        return rate.rate * math.pow(velocity / rate.velocity, relations.GROWTH_VELOCITY_EXPONENT)
    if rate not in ("printed", "tabulated"):
        raise OutOfRangeError(f"the rate is {rate!r}; it can be 'printed', 'tabulated' or an ObservedRate")
    if juice not in PRINTED_COEFFICIENTS:
        raise OutOfRangeError(f"the juice is {juice!r}; the paper has rates for {', '.join(PRINTED_COEFFICIENTS)}")
    coefficient = PRINTED_COEFFICIENTS[juice] * (TABULATED_SHARE if rate == "tabulated" else 1.0)
    mass_load = HOUR * velocity * density * plate.channel_section * plate.length / plate.area
    return coefficient * math.pow(velocity, -2.2) * mass_load


def design_heater(
    duty: Duty,
    plate: Plate,
    channels: Sequence[int],
    *,
    rate: Rate = "tabulated",
    campaign_days: float = 120.0,
    margin: float = 0.1,
    deposit_conductivity: float = 1.0,
) -> HeaterDesign:
    """Compare single-pass, counter-current packs with each number of juice `channels`.

    Clean K and pressure drop follow from the plate's rated point as w^0.65 and w^1.55, for 0.2 to 2.5 m/s. A pack is
    fit if it keeps within the allowed pressure drop and still meets the duty when its cleaning falls due. Of the fit
    packs, the one that runs longest between cleanings is recommended.
    """
    _check(duty, plate)
    require("the number of packs to compare", len(channels), (1, 100))
    require("the campaign", campaign_days, (1.0, 730.0), "days")
    require("the margin", margin, (0.01, 1.0), "%", 0.01)
    require("the deposit's conductivity", deposit_conductivity, (0.05, 10.0), "W/(m K)")
    mean_temperature = (duty.juice_in + duty.juice_out) / 2
    density = duty.density or float(juice_properties.density(duty.brix, mean_temperature))
    specific_heat = duty.specific_heat or float(juice_properties.specific_heat(duty.brix, mean_temperature))
    heat = duty.juice_flow * specific_heat * (duty.juice_out - duty.juice_in)
    wide, narrow = duty.hot_in - duty.juice_out, duty.hot_out - duty.juice_in
    delta_t = wide if math.isclose(wide, narrow) else (wide - narrow) / math.log(wide / narrow)
    days = tuple(campaign_days * point / (CURVE_POINTS - 1) for point in range(CURVE_POINTS))

    def rate_pack(count: int) -> Pack:
        require("the number of channels", count, (1, 1000))
        velocity = duty.juice_flow / (density * count * plate.channel_section)
        require(f"with {count} channels, the juice velocity", velocity, VELOCITY_RANGE, "m/s")
        area = (2 * count - 1) * plate.area
        k_clean = plate.rated_k * math.pow(velocity / plate.rated_velocity, K_EXPONENT)
        dp_clean = plate.rated_dp * math.pow(velocity / plate.rated_velocity, DP_EXPONENT)
        k_required = heat / (area * delta_t)
        thermal = relations.thermal_limit(k_clean, margin)
        hydraulic = relations.hydraulic_limit(plate.equivalent_diameter, deposit_conductivity)
        growth = fouling_rate(rate, juice=duty.juice, velocity=velocity, density=density, plate=plate)
        worst_rf = min(thermal, hydraulic, growth * campaign_days)
        # The paper takes two layers off the diameter; at a fixed flow a slit's pressure drop goes as its inverse cube.
        open_share = 1 - 2 * relations.deposit_thickness(worst_rf, deposit_conductivity) / plate.equivalent_diameter
        objection = None
        if duty.allowed_dp is not None and dp_clean > duty.allowed_dp:
            objection = "pressure drop too high"
        elif relations.fouled_k(k_clean, worst_rf) < k_required:
            objection = "too small for the duty" if k_clean < k_required else "loses the duty before its cleaning"
        return Pack(
            channels=count,
            area=area,
            velocity=velocity,
            k_clean=k_clean,
            k_required=k_required,
            rf_spare=relations.fouling_resistance(k_required, k_clean),
            thermal_limit=thermal,
            hydraulic_limit=hydraulic,
            limit_relation=5 if thermal <= hydraulic else 7,
            rate=growth,
            days_to_cleaning=min(thermal, hydraulic) / growth,
            days=days,
            rf=tuple(growth * day for day in days),
            k=tuple(relations.fouled_k(k_clean, growth * day) for day in days),
            thickness=relations.deposit_thickness(growth * campaign_days, deposit_conductivity),
            dp_clean=dp_clean,
            dp_at_cleaning=dp_clean / open_share**3,
            objection=objection,
        )

    packs = tuple(map(rate_pack, sorted(set(channels))))
    fit = [pack for pack in packs if pack.objection is None]
    recommended = max(fit, key=lambda pack: pack.days_to_cleaning, default=None)
    return HeaterDesign(duty=heat, delta_t=delta_t, packs=packs, recommended=recommended)


def _check(duty: Duty, plate: Plate) -> None:
    require("the juice flow", duty.juice_flow, (0.1 / 3.6, 5000 / 3.6), "t/h", 1 / 3.6)
    require("the Brix", duty.brix, (0.0, 75.0), "%")
    require("the juice inlet", duty.juice_in, juice_properties.TEMPERATURE_RANGE, "°C")
    require("the juice outlet", duty.juice_out, (duty.juice_in + 0.1, juice_properties.TEMPERATURE_RANGE[1]), "°C")
    require("the hot inlet, which must be above the juice outlet,", duty.hot_in, (duty.juice_out + 0.1, 250.0), "°C")
    require("the hot outlet", duty.hot_out, (duty.juice_in + 0.1, duty.hot_in), "°C")
    if duty.density is not None:
        require("the density", duty.density, (900.0, 1500.0), "kg/m³")
    if duty.specific_heat is not None:
        require("the specific heat", duty.specific_heat, (2000.0, 4400.0), "J/(kg K)")
    if duty.allowed_dp is not None:
        require("the allowed pressure drop", duty.allowed_dp, (100.0, 1e6), "kPa", 1e3)
    require("the plate's area", plate.area, (0.01, 5.0), "m²")
    require("the channel's section", plate.channel_section, (1e-5, 0.05), "m²")
    require("the plate's length", plate.length, (0.1, 5.0), "m")
    require("the equivalent diameter", plate.equivalent_diameter, (1e-3, 0.04), "mm", 1e-3)
    require("the rated velocity", plate.rated_velocity, VELOCITY_RANGE, "m/s")
    require("the rated K", plate.rated_k, (100.0, 15_000.0), "W/(m² K)")
    require("the rated pressure drop", plate.rated_dp, (100.0, 1e6), "kPa", 1e3)
