"""An evaporator station as a whole. °C, K, kg/s and Unix seconds; None is "not known"."""

from dataclasses import dataclass
from typing import Literal

from estimator.spec import DAY
from foulcast.plant.station import Effect, Station

# no_limit: the plant file has no max_steam_pressure. learning: an effect has no forecast.
NoDate = Literal["no_limit", "learning"]


@dataclass(frozen=True, kw_only=True)
class EffectResult:
    """One body in its newest hour. While it does not run, only the last two figures can be known."""

    asset: Effect
    rank: int  # 1 for the first effect; bodies in parallel have the same
    steam_temperature: float | None = None  # in its calandria
    boiling_temperature: float | None = None
    vapour_temperature: float | None = None
    brix: float | None = None  # at its outlet
    heating_steam: float | None = None
    evaporation: float | None = None
    bleed: float | None = None  # vapour that does not heat the next effect; of the whole effect, at each of its bodies
    delta_t: float | None = None
    scale_share: float | None = None  # of `delta_t`, that the deposit takes
    kelvin_gained: float | None = None  # by cleaning it now, at the wanted flow
    days_gained: float | None = None  # by which that would move the station's date


@dataclass(frozen=True, kw_only=True)
class StationResult:
    station: Station
    as_of: float
    effects: tuple[EffectResult, ...]  # in the steam's order
    juice_flow: float | None = None  # this and the next two are None while the station does not run
    exhaust_steam: float | None = None
    economy: float | None = None  # water evaporated for each kilogram of exhaust steam
    spare_kelvin: float | None = None  # of the whole temperature difference, at `wanted_flow`; below zero if short
    capacity: float | None = None  # the most juice that it can bring to the syrup's Brix now
    wanted_flow: float | None = None  # of juice: target_juice_flow, or else the usual flow
    # Running days from `as_of` until the syrup's Brix can no longer be had: the median and the 80 % interval.
    # Without a reason in `no_date`, None is beyond the horizon.
    days: float | None = None
    days_low: float | None = None
    days_high: float | None = None
    no_date: NoDate | None = None
    best_to_clean: Effect | None = None  # the body whose cleaning gains most kelvins

    def date_after(self, days: float | None) -> float | None:
        return None if days is None else self.as_of + days * DAY
