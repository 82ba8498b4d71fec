"""A pan's signals, checked and turned into duty and driving temperature."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from estimator.gauge import Columns, Flags
from estimator.pan.activity import (
    BROKEN_VACUUM,
    LOWEST_BRIX,
    LOWEST_LEVEL,
    Activity,
    calandria_temperature,
    steam_mass_flow,
)
from estimator.pan.temperature import ProbeDoubt, boiling_temperature
from estimator.properties import steam
from estimator.results import Reason
from estimator.sensors import FLOW, PRESSURE, TEMPERATURE, FaultLog, Habits, Screen, accuracy
from estimator.spec import Floats, PanSpec

SMALLEST_DELTA_T = 3.0
ESTIMATED_TEMPERATURE_SIGMA = 1.5  # K; how far the published boiling-point rises are apart

# A batch pan's flow, Brix and level move fast by design, so they may jump further than a heater's signals.
HABITS = {
    "steam_flow": replace(FLOW, high=1e4, accuracy=(0.0, 0.02), jump=(0.0, 0.35)),
    "steam_pressure": PRESSURE,
    "steam_temperature": replace(TEMPERATURE, jump=(5.0, 0.0)),
    "massecuite_temperature": replace(TEMPERATURE, low=35.0, high=110.0, jump=(4.0, 0.0)),
    "vapour_pressure": replace(PRESSURE, high=BROKEN_VACUUM[0], accuracy=(300.0, 0.0), jump=(0.0, 0.25)),
    "brix": Habits(low=LOWEST_BRIX, high=100.0, accuracy=(0.3, 0.0), jump=(5.0, 0.0), fine=(0.05, 0.0)),
    "level": Habits(low=LOWEST_LEVEL, high=120.0, accuracy=(1.0, 0.0), jump=(15.0, 0.0), fine=(0.11, 0.0)),
}
_BATCH_HOLD = 600.0  # s for which Brix or level may stand in for a lost reading during a strike


@dataclass(frozen=True, kw_only=True)
class Readings:
    signals: dict[str, Floats]  # the steam flow in kg/s; Brix and level are held over gaps
    metered_flow: Floats  # the steam flow with its jumps, as a strike begins with one
    temperature: Floats  # of the massecuite
    delta_t: Floats
    duty: Floats
    stale: Flags  # Brix or level is an old reading
    doubt: Floats  # K by which the probe is wrong, should it have frozen
    reason: NDArray[np.uint8]  # what the sensors have against a K


class _Held:
    """The latest good value of a signal."""

    def __init__(self) -> None:
        self._time, self._value = -math.inf, math.nan

    def fill(self, time: Floats, values: Floats, good: Flags) -> tuple[Floats, Floats]:
        """Values, and their ages."""
        latest = np.maximum.accumulate(np.where(good, np.arange(1, len(time) + 1), 0))
        times, values = np.append(self._time, time)[latest], np.append(self._value, values)[latest]
        self._time, self._value = float(times[-1]), float(values[-1])
        return values, time - times


class PanSensors:
    def __init__(self, spec: PanSpec) -> None:
        self._spec = spec
        self.log = FaultLog()
        self._screens = {
            name: Screen(name, spec.sensors[name], habits, self.log)
            for name, habits in HABITS.items()
            if name in spec.sensors
        }
        self._steam = "steam_pressure" if "steam_pressure" in spec.sensors else "steam_temperature"
        self._product = "massecuite_temperature" if "massecuite_temperature" in spec.sensors else "vapour_pressure"
        self._held = {name: _Held() for name in ("brix", "level") if name in spec.sensors}
        both = {"massecuite_temperature", "vapour_pressure"} <= set(spec.sensors)
        self._probe_doubt = ProbeDoubt(spec) if both else None

    def read(self, time: Floats, raw: Mapping[str, Floats], activity: Activity) -> Readings:
        spec, boiling = self._spec, activity.boiling
        screened = {name: screen.check(time, raw[name], boiling) for name, screen in self._screens.items()}
        signals = {name: found.values for name, found in screened.items()}
        reason = np.zeros(len(time), dtype=np.uint8)
        stale = np.zeros(len(time), dtype=bool)
        for name, held in self._held.items():
            signals[name], age = held.fill(time, signals[name], boiling & (screened[name].reason == 0))
            stale |= age > _BATCH_HOLD
            if spec.batch:
                signals[name][age > _BATCH_HOLD] = np.nan
                reason = np.where(age > _BATCH_HOLD, screened[name].reason, reason)
        for name in (self._product, self._steam, "steam_flow"):
            reason = np.where(screened[name].reason, screened[name].reason, reason)

        if self._product == "massecuite_temperature":
            temperature = signals[self._product]
        else:
            temperature = boiling_temperature(
                spec, signals["vapour_pressure"], signals.get("brix"), signals.get("level")
            )
        calandria = calandria_temperature(signals)
        delta_t = calandria - temperature
        self.log.watch(self._product, "temperature_cross", time, boiling & (delta_t <= 0), boiling & (reason == 0))
        sound = reason == 0
        reason[sound & np.isnan(delta_t)] = Reason.MISSING
        reason[sound & (delta_t < SMALLEST_DELTA_T)] = Reason.LOW_LOAD
        reason[sound & (delta_t <= 0)] = Reason.TEMPERATURE_CROSS
        flow = screened["steam_flow"]
        metered = np.where(flow.reason == Reason.SPIKE, raw["steam_flow"], flow.values)
        metered = steam_mass_flow(spec, metered, calandria, activity.flow_is_vapour)
        signals["steam_flow"] = np.where(flow.reason, np.nan, metered)
        duty = signals["steam_flow"] * steam.latent_heat(calandria)
        doubt = np.zeros(len(time))
        if self._probe_doubt:
            doubt = self._probe_doubt.kelvin(time, raw[self._product], raw["vapour_pressure"], raw.get("brix"))
        return Readings(
            signals=signals,
            metered_flow=metered,
            temperature=temperature,
            delta_t=delta_t,
            duty=duty,
            stale=stale,
            doubt=doubt,
            reason=reason,
        )

    def uncertainty(self, means: Columns) -> Floats:
        """One sigma of K as a share of it, from the sensors' accuracies."""
        flow, sensor = means["steam_flow"], self._spec.sensors["steam_flow"]
        if sensor.by_volume:
            sensor = replace(sensor, accuracy=None)
        flow_share = accuracy(sensor, HABITS["steam_flow"], flow) / flow
        kelvin = np.hypot(self._kelvin(self._steam, means), self._kelvin(self._product, means))
        if self._product == "vapour_pressure":
            kelvin = np.hypot(kelvin, ESTIMATED_TEMPERATURE_SIGMA)
        return np.asarray(np.hypot(flow_share, kelvin / means["delta_t"]))

    def _kelvin(self, name: str, means: Columns) -> Floats:
        sigma = accuracy(self._spec.sensors[name], HABITS[name], means[name])
        if name.endswith("temperature"):
            return sigma
        return steam.saturation_temperature(means[name] + sigma) - steam.saturation_temperature(means[name])
