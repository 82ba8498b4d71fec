"""The pressure drop as a second witness. Its level is the rise over clean, as a share."""

import math
from typing import Literal, NamedTuple

import numpy as np

from estimator.results import Forecast
from estimator.spec import DAY, HOUR, HeaterSpec
from estimator.tracking.filter import Filter
from estimator.tracking.kalman import SCALE, Observation

Witness = Literal["agree", "pressure_only", "heat_only"]

_NOISE = 0.01  # of an hour's mean, before it is learned
_DATA_SHEET_SIGMA = 0.08
_BATCH = 6 * HOUR  # hours are pooled for this long, unless one stands out
_STANDS_OUT = 0.08
_FIRST_RATE_DAYS = 6.0  # a blockage can build far faster than scale
_NARROWING_POWER = 1.75  # a tenth of the channel lost is 20 % more pressure drop, as relations (6) and (7) have it
_USUAL_DIAMETER = 0.008  # to judge the witnesses by where none is stated
_Z80 = 1.2816


class PressureView(NamedTuple):
    ratio: float | None = None
    sigma: float | None = None
    margin: float | None = None
    thickness: float | None = None
    forecast: Forecast | None = None
    witness: Witness | None = None


NO_PRESSURE = PressureView()


class PressureTrack:
    def __init__(self, spec: HeaterSpec, *, clean: bool) -> None:
        self._spec = spec
        self._by_data_sheet = not clean and spec.design_juice_dp is not None
        self._reference = spec.design_juice_dp if self._by_data_sheet else None
        self._filter: Filter | None = None
        self._pool: list[tuple[float, ...]] = []  # ln of the pressure drop, then the terms
        self._days = self._total_days = 0.0
        self._taken = self._seen = -math.inf
        self._last = math.nan  # ln of the pressure drop last taken
        self._eager = 24  # hours still to be taken one by one
        self._anchor = False
        self._view = NO_PRESSURE

    def cleaned(self, *, defines_clean: bool) -> None:
        self._pool, self._eager = [], 3
        if self._filter:
            self._filter.release()
            self._anchor |= defines_clean
        elif defines_clean:
            self._reference, self._by_data_sheet = None, False

    def observe(self, time: float, days: float, reading: tuple[float, ...], rf: float, limit: float) -> PressureView:
        """`reading` is ln of the normalised pressure drop, NaN if unknown, and then its terms."""
        self._days += days
        if not math.isfinite(reading[0]):
            return self._view if time - self._seen <= _BATCH else NO_PRESSURE
        self._seen = time
        if not abs(reading[0] - self._last) < _STANDS_OUT:
            self._pool, self._eager = [], max(self._eager, 4)
        self._pool.append(reading)
        if self._eager or time - self._taken >= _BATCH:
            self._eager = max(self._eager - 1, 0)
            self._view = self._describe(self._take(time), time, rf, limit)
        return self._view

    def _take(self, time: float) -> Filter:
        count = len(self._pool)
        self._last, *terms = [total / count for total in map(sum, zip(*self._pool, strict=True))]
        self._reference = self._reference or math.exp(self._last)
        design = np.zeros((3, SCALE + 1 + len(terms)))
        design[0, SCALE:] = (1.0, *terms)
        value = math.exp(self._last) / self._reference
        observation = Observation(value, 1.0, design, _NOISE / count**0.35, 0.0, self._days, time, -math.inf)
        if self._filter is None:
            margin = self._spec.dp_margin
            self._filter = Filter([observation], margin, (0.0, margin / _FIRST_RATE_DAYS), absolute=self._by_data_sheet)
        self._filter.observe(observation)
        if self._anchor:
            self._filter.anchor(observation, 0.0)
            self._anchor = self._by_data_sheet = False
        self._total_days += self._days
        self._pool, self._days, self._taken = [], 0.0, time
        return self._filter

    def _describe(self, track: Filter, time: float, rf: float, limit: float) -> PressureView:
        spec = self._spec
        clean = math.exp(track.state[SCALE])
        rise, rate = track.level / clean, track.rate / clean
        sigma = math.hypot(track.sigma / clean, _DATA_SHEET_SIGMA if self._by_data_sheet else 0.0)
        narrowing = 1 - max(1 + rise, 0.1) ** (-1 / _NARROWING_POWER)
        thickness = max(narrowing, 0.0) * spec.equivalent_diameter / 4 if spec.equivalent_diameter else None
        forecast = None
        if self._total_days >= 2.0 or rise >= spec.dp_margin:
            rate_sigma = math.hypot(track.rate_sigma / clean, 0.2 * rate)
            room = spec.dp_margin - rise
            low, days, high = (
                self._days_to(room - z * _Z80 * track.sigma, rate + z * _Z80 * rate_sigma) for z in (1, 0, -1)
            )
            forecast = Forecast(time=time, days=days, days_low=low, days_high=high, law="linear", rate=rate, made=time)
        return PressureView(1 + rise, sigma, spec.dp_margin, thickness, forecast, self._witness(rise, sigma, rf, limit))

    def _days_to(self, room: float, rate: float) -> float | None:
        if room <= 0:
            return 0.0
        return room / rate if room < rate * self._spec.horizon / DAY else None

    def _witness(self, rise: float, sigma: float, rf: float, limit: float) -> Witness:
        """The deposit's conductivity and roughness are guesses, so only a factor of three or four is a disagreement."""
        spec = self._spec
        narrowing = 4 * max(rf, 0.0) * spec.deposit_conductivity / (spec.equivalent_diameter or _USUAL_DIAMETER)
        expected = (1 - min(narrowing, 0.9)) ** -_NARROWING_POWER - 1
        if rise - 2 * sigma > 3 * expected + 0.05:
            return "pressure_only"
        return "heat_only" if rf > 0.5 * limit and rise + sigma < expected / 4 else "agree"
