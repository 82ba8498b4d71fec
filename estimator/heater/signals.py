"""A heater's signals: what each may read, and whether they show a running unit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from estimator.gauge import Flags
from estimator.sensors import FLOW, PRESSURE, TEMPERATURE, Habits, StartUps
from estimator.spec import Floats, HeaterSpec

METERS = ("juice_flow", "duty", "hot_flow", "steam_flow")  # the first that has a reading tells the load

# For each m² of plate, in kg/s or W: what is as good as nothing, and what no pack can take.
_SPANS = {"juice_flow": (1e-3, 100.0), "hot_flow": (3e-4, 100.0), "steam_flow": (5e-5, 1.0), "duty": (100.0, 1e6)}
_STOPPED_SHARE, _LOW_SHARE = 0.1, 0.25  # of the usual load
_UNSTEADY_RATIO, _UNSTEADY_WINDOW = 1.6, 5400.0
LEAST_RISE = 0.3  # K


def _span(spec: HeaterSpec, name: str) -> tuple[float, float]:
    sensor = spec.sensors.get(name)
    density = (1.0 if name == "steam_flow" else 1000.0) if sensor and sensor.by_volume else 1.0
    least, most = (limit * spec.area / density for limit in _SPANS[name])
    return least, most


def habits(spec: HeaterSpec) -> dict[str, Habits]:
    table = dict.fromkeys(("juice_in", "juice_out", "hot_in", "hot_out", "steam_temperature"), TEMPERATURE)
    table["steam_pressure"] = PRESSURE
    table["juice_dp"] = Habits(low=1.0, high=2e6, accuracy=(0.0, 0.01), jump=(0.0, 0.4), fine=(0.0, 0.003))
    table["brix"] = Habits(low=0.0, high=85.0, accuracy=(0.3, 0.0), jump=(5.0, 0.0), fine=None)
    for name in METERS:
        least, most = _span(spec, name)
        share = 0.015 if name.endswith("_flow") and name != "steam_flow" else 0.03
        # A meter at rest may read a little below zero.
        table[name] = replace(FLOW, low=-100 * least, high=most, accuracy=(0.0, share))
    return table


@dataclass(frozen=True, slots=True)
class Activity:
    stopped: Flags
    starting: Flags
    low: Flags


class ActivityWatch:
    """Finds stops and low load, against the load that the unit has usually had."""

    def __init__(self, spec: HeaterSpec) -> None:
        self._spans = {name: _span(spec, name) for name in METERS}
        self._sums = dict.fromkeys(METERS, (0.0, 0.0))
        self._start_ups = StartUps()
        self._last = (-math.inf, math.nan)

    def check(self, time: Floats, signals: Mapping[str, Floats], hot_in: Floats) -> Activity:
        load = np.full(len(time), np.nan)
        for name in METERS:
            if name in signals:
                unknown = np.isnan(load)
                if unknown.all():
                    load = self._share_of_usual(name, signals[name])
                elif unknown.any():
                    load[unknown] = self._share_of_usual(name, signals[name][unknown])
        stopped = load < _STOPPED_SHARE
        juice_in = signals["juice_in"]
        stopped |= (np.abs(signals["juice_out"] - juice_in) < LEAST_RISE) & (hot_in - juice_in < 2.0)
        if "running" in signals:
            stopped |= signals["running"] < 0.5
        return Activity(stopped, self._start_ups.check(time, stopped), load < _LOW_SHARE)

    def _share_of_usual(self, name: str, values: Floats) -> Floats:
        """The usual load is (Σx / Σ√x)², a mean that neither long idling nor a wild value moves far."""
        least, most = self._spans[name]
        possible = (values >= -100 * least) & (values <= most)
        counted = np.where(possible & (values > least), values, 0.0)
        total, roots = np.cumsum(counted), np.cumsum(np.sqrt(counted))
        total += self._sums[name][0]
        roots += self._sums[name][1]
        self._sums[name] = (float(total[-1]), float(roots[-1]))
        return np.where(possible, counted * np.square(roots / (total + 1e-300)), np.nan)

    def unsteady(self, time: Floats, duty: Floats) -> Flags:
        """Rows caught while the unit swings from one load to another."""
        ratio = duty / np.concatenate(((self._last[1],), duty[:-1]))
        close = time - np.concatenate(((self._last[0],), time[:-1])) <= _UNSTEADY_WINDOW
        self._last = (float(time[-1]), float(duty[-1]))
        return close & ((ratio > _UNSTEADY_RATIO) | (ratio < 1 / _UNSTEADY_RATIO))
