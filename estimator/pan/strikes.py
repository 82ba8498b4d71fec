"""Cuts a batch pan's rows into strikes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimator.gauge import Flags
from estimator.pan.activity import Activity
from estimator.pan.sensors import Readings
from estimator.results import Reason
from estimator.spec import HOUR, Floats

LONGEST_IDLE = 2 * HOUR  # a longer wait is a stop; so is a longer pause within a strike
_BLIND_PAUSE = 600.0  # without steam, and with no sign that the pan is still full: the strike is over
_CHARGING = 600.0  # the tubes are being covered and warmed, and the condensate lags
_SEEN_BEGINNING = 1800.0  # a strike first seen later than this after the pan was idle is joined part-way
_NEW_CHARGE = 8.0  # °Bx; a fall that only fresh syrup explains


@dataclass(frozen=True, kw_only=True)
class Cut:
    reason: NDArray[np.uint8]  # NONE while a strike boils steadily
    begins: Flags
    ends: Flags  # the strike, if there is one, is over before this row
    whole: Flags  # its beginning was seen
    number: Floats  # of the latest strike to begin
    seconds: Floats  # that a boiling row stands for
    steam: Floats  # that it used, kg
    steam_used: Floats  # since the strike began, kg


def _before(flags: Flags, values: Floats, earlier: float) -> Floats:
    """The value at the latest flagged row before each row, with one more entry for the row to come."""
    latest = np.maximum.accumulate(np.where(flags, np.arange(1, len(flags) + 1), 0))
    return np.append(earlier, np.append(earlier, values)[latest])


class StrikeCutter:
    def __init__(self) -> None:
        self._latest = dict.fromkeys(
            ("boiling", "known", "ended", "idle", "washing", "origin", "brix read", "emptied"), -math.inf
        )
        self._latest |= {"brix": math.nan, "whole": 0.0, "flow": 0.0}
        self._begun = 0
        self._steam_used = 0.0

    def _recall(self, name: str, flags: Flags, values: Floats) -> Floats:
        found = _before(flags, values, self._latest[name])
        self._latest[name] = float(found[-1])
        return found

    def cut(self, time: Floats, activity: Activity, readings: Readings) -> Cut:
        boiling, brix = activity.boiling, readings.signals.get("brix")
        idle = activity.known & ~boiling
        last_boiling = self._recall("boiling", boiling, time)[:-1]
        quiet = time - last_boiling
        ends = activity.emptied | (quiet > LONGEST_IDLE) | (idle & ~activity.holding & (quiet > _BLIND_PAUSE))
        if brix is not None:
            read = boiling & ~np.isnan(brix)
            same_strike = self._recall("brix read", read, time)[:-1] > self._recall("emptied", ends, time)[1:]
            ends |= boiling & (brix < self._recall("brix", read, brix)[:-1] - _NEW_CHARGE) & same_strike
        begins = boiling & (self._recall("ended", ends, time)[1:] > last_boiling)

        since_idle = time - self._recall("idle", idle, time)[:-1]
        whole = self._recall("whole", begins, (since_idle <= _SEEN_BEGINNING).astype(float))[1:] > 0
        step = time - self._recall("known", activity.known, time)[:-1]
        seconds = np.where(boiling & (step <= LONGEST_IDLE), step, 0.0)
        flow = np.where(since_idle <= _SEEN_BEGINNING, readings.metered_flow, readings.signals["steam_flow"])
        steam = seconds * self._recall("flow", boiling & ~np.isnan(flow), flow)[1:]
        used = self._add_steam(begins, steam)

        reason = np.where(boiling, Reason.NONE, Reason.BETWEEN_BATCHES).astype(np.uint8)
        reason[boiling & ((since_idle < _CHARGING) | (begins & whole))] = Reason.BETWEEN_BATCHES
        washed = self._recall("washing", activity.washing, time)[1:] > last_boiling
        reason[idle & (washed | (quiet > LONGEST_IDLE))] = Reason.STOPPED
        reason[~activity.known] = Reason.MISSING
        number = self._begun + np.cumsum(begins, dtype=float)
        self._begun = int(number[-1])
        return Cut(
            reason=reason,
            begins=begins,
            ends=ends,
            whole=whole,
            number=number,
            seconds=seconds,
            steam=steam,
            steam_used=used,
        )

    def _add_steam(self, begins: Flags, steam: Floats) -> Floats:
        """By the middle of each row."""
        total = np.cumsum(np.append(self._steam_used, steam))
        self._steam_used = float(total[-1])
        origin = self._recall("origin", begins, total[:-1])[1:]
        return np.asarray(np.where(np.isfinite(origin), total[1:] - steam / 2 - origin, np.nan))
