"""What a deposit costs in heat and steam, against the same unit when clean. Scalars only, as it runs every hour."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimator.heater.exchange import correction_factor
from estimator.properties import steam
from estimator.results import Estimate
from estimator.spec import HeaterSpec, Spec

MAKE_UP_STEAM = 120.0  # °C of the steam that makes up for what a liquid-heated unit loses
_NOISE_SIGMAS = 2.0
_MOST_NOISE = 0.25  # of the limit; a data sheet's doubt would otherwise hide most of a cycle


class Load(NamedTuple):
    """An operating point, as far as the loss depends on it. W, W/K, K and °C."""

    k_clean: float
    duty: float
    steam_temperature: float
    drive: float = 0.0  # hot inlet less juice inlet; this and the rest are a heater's
    juice_capacity: float = 0.0
    ratio: float = 0.0  # juice capacity over the hot side's; 0 for steam
    ntu: float = 0.0  # of the clean unit on the juice side, times F
    elasticity: float = 1.0  # d ln(NTU·F) / d ln K; below 1 where the passes are unequal


class Loss(NamedTuple):
    power: float  # W
    steam: float  # kg/s
    extra_temperature: float | None  # K by which the steam must be hotter; None where the outlet falls instead
    hotter_steam: float = 0.0  # kg K/s: all the unit's steam, times that


def effectiveness(ntu: float, ratio: float) -> float:
    """The juice's rise over the inlet difference in counterflow. `ratio` is its capacity rate over the hot side's."""
    gap = 1 - ratio
    growth = math.expm1(min(ntu * gap, 50.0)) / gap if abs(gap) > 1e-9 else ntu
    return growth / (1 + growth)


def holds_duty(spec: Spec) -> bool:
    """A pan or vessel must finish its batch, so it too answers a deposit with hotter steam and loses no heat."""
    return not isinstance(spec, HeaterSpec) or spec.outlet_controlled


def load_at(spec: Spec, estimate: Estimate) -> Load | None:
    """None where the estimate lacks a figure, and for a vessel that is cooling."""
    point, k_clean = estimate.point, estimate.k_clean
    try:
        duty = point["duty"]
        if k_clean is None or not duty > 0:
            return None
        if isinstance(spec, HeaterSpec):
            load = _heater_load(spec, estimate, k_clean, duty)
        elif "medium_temperature" not in point:
            load = Load(k_clean, duty, point["massecuite_temperature"] + point["delta_t"])
        elif point["medium_temperature"] > point["product_temperature"]:
            load = Load(k_clean, duty, point["medium_temperature"])
        else:
            return None
    except (KeyError, ZeroDivisionError):
        return None
    return load if load and math.isfinite(sum(load)) else None


def _heater_load(spec: HeaterSpec, estimate: Estimate, k_clean: float, duty: float) -> Load | None:
    point = estimate.point
    capacity = point["juice_capacity"]
    if spec.steam_heated:
        hot_in = temperature = point["steam_temperature"]
        ratio = 0.0
    else:
        hot_in, temperature, ratio = point["hot_in"], MAKE_UP_STEAM, capacity / point["hot_capacity"]
    ntu, elasticity = estimate.k * spec.area * point.get("correction", 1.0) / capacity, 1.0
    if not (0 < ntu < math.inf and 0 <= ratio < math.inf):
        return None
    if ratio and spec.juice_passes != spec.hot_passes:
        cell = round(50 * math.log(ntu)), round(50 * math.log(ratio))
        elasticity = _elasticity(*cell, spec.juice_passes, spec.hot_passes)
    ntu *= (k_clean / estimate.k) ** elasticity
    return Load(k_clean, duty, temperature, hot_in - point["juice_in"], capacity, ratio, ntu, elasticity)


@lru_cache(maxsize=4096)
def _elasticity(ntu_cell: int, ratio_cell: int, juice_passes: int, hot_passes: int) -> float:
    """F falls as K rises, so a multi-pass pack gains less from a cleaning than a counterflow one."""
    apparent = math.exp(ntu_cell / 50) * np.array([0.99, 1.05])
    true = apparent / correction_factor(apparent, math.exp(ratio_cell / 50), juice_passes, hot_passes)
    found = math.log(apparent[1] / apparent[0]) / math.log(true[1] / true[0])
    return found if 0 < found <= 1 else 1.0


@lru_cache(maxsize=512)
def _latent_heat_line(degree: int) -> tuple[float, float]:
    low, high = steam.latent_heat(np.array([degree, degree + 1.0])).tolist()
    return low, high - low


def _latent_heat(temperature: float) -> float:
    temperature = min(max(temperature, 1.0), 300.0)
    value, slope = _latent_heat_line(int(temperature))
    return value + slope * (temperature % 1)


def loss(spec: Spec, load: Load, rf: float) -> Loss:
    """What a deposit of `rf`, in m² K/W, costs at this load.

    Where the outlet floats, the heat lost is C·(ε_clean − ε)·(hot inlet − juice inlet). Where the duty is held, the
    steam is hotter by Q/C·(1/ε − 1/ε_clean), or Q·R_f/A in a pan or vessel, and so gives up less heat per kilogram.
    """
    k_clean, duty, temperature, drive, capacity, ratio, ntu, elasticity = load
    rf, latent = max(rf, 0.0), _latent_heat(temperature)
    if isinstance(spec, HeaterSpec):
        clean, fouled = effectiveness(ntu, ratio), effectiveness(ntu / (1 + k_clean * rf) ** elasticity, ratio)
        if not spec.outlet_controlled:
            power = capacity * (clean - fouled) * max(drive, 0.0)
            return Loss(power, power / latent, None)
        hotter = duty / capacity * (1 / fouled - 1 / clean)
    else:
        hotter = duty * rf / spec.area
    extra = duty / latent - duty / _latent_heat(temperature - hotter)
    return Loss(extra * latent, extra, hotter, duty / latent * hotter)


def noise_floor(estimate: Estimate) -> float:
    """The R_f up to which a unit counts as clean, so that scatter around zero does not add up to a cost."""
    return min(_NOISE_SIGMAS * (estimate.rf_sigma or 0.0), _MOST_NOISE * (estimate.rf_limit or math.inf))


def counted_rf(estimate: Estimate) -> float:
    return estimate.rf if estimate.rf is not None and estimate.rf > noise_floor(estimate) else 0.0


def loss_at(spec: Spec, estimate: Estimate) -> Loss | None:
    """The loss while the unit ran in the hour of this estimate."""
    load = None if estimate.rf is None else load_at(spec, estimate)
    return None if load is None else loss(spec, load, counted_rf(estimate))
