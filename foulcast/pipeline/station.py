"""A station's figures and its own date, from the results of its effects."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from estimator.properties import steam
from estimator.results import Outlook, Reason
from estimator.spec import DAY, HOUR, Floats
from estimator.station.capacity import UsualBody, first_crossing, needed_temperature
from foulcast.pipeline.findings import Findings
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.station_results import EffectResult, StationResult
from foulcast.pipeline.verdict import awaits_readings, is_measurable
from foulcast.plant.station import Effect, Station

Path = Literal["low", "median", "high", "next_median"]  # the last is from a cleaning
Outlooks = Callable[[str], Outlook | None]

_SHOWN = ("steam_temperature", "boiling_temperature", "vapour_temperature", "brix")
_SHOWN_FLOWS = ("heating_steam", "evaporation", "bleed")
_CURRENT = 3 * HOUR  # an estimate that is older than this is not shown as the present
# The usual load is itself uncertain. The interval's ends add this share of the whole temperature difference.
_LOAD_DOUBT = 0.015
_LATENT_HEAT = 2.25e6  # J/kg
_LOADS = np.geomspace(0.05, 4.0, 400)  # of the wanted juice flow, among which the capacity is looked for


def _point(unit: UnitResult) -> Mapping[str, float]:
    """Its newest hour's means, if it still runs."""
    estimate = unit.status.estimate
    is_current = estimate is not None and unit.as_of - estimate.time <= max(_CURRENT, 2 * estimate.running)
    return estimate.point if estimate and is_current and unit.state not in ("stopped", "no_data") else {}


def _effect_result(station: Station, effect: Effect, unit: UnitResult) -> EffectResult:
    point, estimate = _point(unit), unit.status.estimate
    share = min(max(estimate.k * estimate.rf, 0.0), 1.0) if point and estimate and estimate.rf is not None else None
    shown = {name: point.get(name) for name in (*_SHOWN, *_SHOWN_FLOWS, "delta_t")}
    return EffectResult(asset=effect, rank=station.rank(effect.id), scale_share=share, **shown)


def in_service(bodies: Sequence[UnitResult]) -> list[UnitResult]:
    """Of bodies in parallel, those that run; or, while the station stands, those that ran last."""
    if running := [unit for unit in bodies if unit.state != "stopped"]:
        return running
    last = max(unit.status.k_time or 0.0 for unit in bodies)
    return [unit for unit in bodies if (unit.status.k_time or 0.0) >= last - _CURRENT]


class Capacity:
    """What the station needs of its exhaust steam from now on. Days are running days."""

    def __init__(
        self, station: Station, stages: list[list[UsualBody]], units: Mapping[str, UnitResult], outlooks: Outlooks
    ) -> None:
        self._stages, self._units = stages, units
        self.outlooks = {body.id: found for bodies in stages for body in bodies if (found := outlooks(body.id))}
        self.is_forecast = len(self.outlooks) == sum(map(len, stages))
        lowest, highest = station.min_vapour_pressure, station.max_steam_pressure
        self._coldest = float(steam.saturation_temperature(lowest)) if lowest else stages[-1][0].vapour_temperature
        self.hottest = float(steam.saturation_temperature(highest)) if highest else None
        syrup = max((bodies[0] for bodies in stages), key=lambda body: body.brix)
        # More evaporation at the same bleeds is shared equally by the effects.
        more = syrup.juice_flow * syrup.feed_brix * (1 / syrup.brix - 1 / (station.syrup_brix or syrup.brix))
        self._extra_duty = more * _LATENT_HEAT / len(stages)
        self._usual_flow = syrup.juice_flow
        self.wanted_flow = station.target_juice_flow or syrup.juice_flow

    @classmethod
    def of(cls, station: Station, units: Mapping[str, UnitResult], outlooks: Outlooks) -> "Capacity | None":
        """None until each body in service has a clean K."""
        stages, is_running = [], any(units[body.id].status.reason == Reason.NONE for body in station.effects)
        for bodies in station.stages:
            if is_running and all(units[body.id].status.reason == Reason.STOPPED for body in bodies):
                continue  # juice and vapour bypass it
            areas = {body.id: body.area for body in bodies}
            serving = in_service([units[name] for name in areas])
            areas |= {u.asset.id: e.point["area"] for u in serving if (e := u.status.estimate) and "area" in e.point}
            usual = [UsualBody.of(u.asset.id, areas[u.asset.id], u.status.details) for u in serving]
            if None in usual or any(_rf_now(unit) is None for unit in serving):
                return None
            stages.append([body for body in usual if body])
        return cls(station, stages, units, outlooks)

    def needed(self, rf: Mapping[str, Floats], load: Floats | float = 1.0) -> Floats:
        """The exhaust steam's temperature, °C, for `load` times the wanted juice flow."""
        load = load * self.wanted_flow / self._usual_flow
        return needed_temperature(self._stages, rf, self._coldest, self._extra_duty, load)

    def most_flow(self, rf: Mapping[str, Floats]) -> float | None:
        """Of juice, kg/s, that the hottest steam can bring to the syrup's Brix."""
        load = None if self.hottest is None else first_crossing(_LOADS, self.needed(rf, _LOADS), self.hottest)
        return None if load is None else load * self.wanted_flow

    @property
    def load_doubt(self) -> float:
        """K by which the load may move the needed temperature, at either end of the 80 % interval."""
        return _LOAD_DOUBT * ((self.hottest or self._coldest) - self._coldest)

    def present_rf(self) -> dict[str, Floats]:
        return {body.id: np.array(_rf_now(self._units[body.id])) for bodies in self._stages for body in bodies}

    def future_rf(self, days: Floats, path: Path) -> dict[str, Floats]:
        """The effects share their juice, so they are taken to err together."""
        curves = {}
        for name, outlook in self.outlooks.items():
            unit = self._units[name]
            curve = getattr(outlook, path)
            if path == "next_median":
                curves[name] = np.interp(days, outlook.days, curve)
                continue
            if awaits_readings(unit):  # its forecast is still that of the cycle before
                curve = outlook.next_median + curve - outlook.median
            age = 0.0 if unit.state == "stopped" else max(unit.as_of - outlook.forecast.time, 0.0) / DAY
            curves[name] = np.interp(age + days, outlook.days, curve)
        return curves

    def days(self, path: Path, cleaning: str | None = None) -> float | None:
        """Until the hottest steam is too cold, also after `cleaning` one body now."""
        assert self.hottest is not None
        days = next(iter(self.outlooks.values())).days
        rf = self.future_rf(days, path)
        if cleaning:
            rf[cleaning] = np.interp(days, self.outlooks[cleaning].days, self.outlooks[cleaning].next_median)
        allowance = {"low": -self.load_doubt, "high": self.load_doubt}.get(path, 0.0)
        return first_crossing(days, self.needed(rf) + allowance, self.hottest)


def _rf_now(unit: UnitResult) -> float | None:
    """None also where it cannot be trusted."""
    estimate = unit.status.estimate
    if estimate is None or not is_measurable(unit):
        return None
    return 0.0 if awaits_readings(unit) else estimate.rf


def _with_outlook(result: StationResult, capacity: Capacity) -> StationResult:
    rf = capacity.present_rf()
    needed = float(capacity.needed(rf))
    kelvin = {name: needed - float(capacity.needed(rf | {name: np.zeros(())})) for name in rf}
    gained: dict[str, float] = {}
    if capacity.hottest is not None:
        spare, most = capacity.hottest - needed, capacity.most_flow(rf)
        result = replace(result, spare_kelvin=spare, capacity=most, wanted_flow=capacity.wanted_flow)
    if capacity.hottest is not None and capacity.is_forecast:
        days = capacity.days("median")
        result = replace(
            result, days=days, days_low=capacity.days("high"), days_high=capacity.days("low"), no_date=None
        )
        later = {name: capacity.days("median", name) for name in rf}
        gained = {name: max(then - days, 0.0) for name, then in later.items() if days is not None and then is not None}
    best = max(kelvin, key=kelvin.__getitem__)
    effects = tuple(
        replace(effect, kelvin_gained=kelvin.get(effect.asset.id), days_gained=gained.get(effect.asset.id))
        for effect in result.effects
    )
    best_to_clean = next((effect.asset for effect in effects if effect.asset.id == best and kelvin[best] > 0), None)
    return replace(result, effects=effects, best_to_clean=best_to_clean)


def station_result(station: Station, units: Sequence[UnitResult], outlook: Outlooks) -> StationResult:
    """`units` holds at least the station's effects, and `outlook` gives the forecast of one by its id."""
    by_id = {unit.asset.id: unit for unit in units}
    effects = tuple(_effect_result(station, body, by_id[body.id]) for bodies in station.stages for body in bodies)
    point = next(filter(None, (_point(by_id[effect.id]) for effect in station.effects)), {})
    is_whole = bool(point) and all(
        effect.evaporation is not None or by_id[effect.asset.id].status.reason == Reason.STOPPED for effect in effects
    )
    result = StationResult(
        station=station,
        as_of=max(by_id[effect.id].as_of for effect in station.effects),
        effects=effects,
        juice_flow=point.get("juice_flow"),
        exhaust_steam=point.get("exhaust_steam"),
        economy=sum(effect.evaporation or 0.0 for effect in effects) / point["exhaust_steam"] if is_whole else None,
        no_date="learning" if station.max_steam_pressure else "no_limit",
    )
    capacity = Capacity.of(station, by_id, outlook)
    return _with_outlook(result, capacity) if capacity else result


def station_results(findings: Findings) -> list[StationResult]:
    units = findings.units()
    return [station_result(station, units, findings.outlook) for station in findings.plant.stations]
