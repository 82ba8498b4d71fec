"""Finds the heating and cooling runs in a vessel's readings, one reading at a time."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimator.spec import HOUR, Floats
from estimator.vessel.regime import SMALLEST_DIFFERENCE

_SMALLEST_START = 8.0  # K between medium and product
_SMALLEST_CHANGE = 4.0  # K by which the product must move
_PLATEAU = 0.97  # share of its peak below which θ has begun to fall
_TAIL = 0.1  # share of its peak at which θ is too small for the sensors
_REBOUND = (1.5, 0.05)  # a rise of θ that ends a run: K, and share of θ
_SPIKE = 1.5  # K outside both neighbours
_LEVEL_CHANGE = 4.0  # points of level; more is filling or emptying
_STALL = HOUR / 2  # at least, without progress
_LONGEST_GAP = 2 * HOUR
_MOST_READINGS = 400
_HEAD_SHARE, _TAIL_SHARE = 0.04, 0.93  # of the product's change; outside, the steam valve or the stirrer is at work


class Reading(NamedTuple):
    time: float
    product: float
    medium: float
    level: float  # NaN if it is not read


@dataclass(frozen=True)
class Run:
    time: Floats
    product: Floats
    medium: Floats
    level: float


class RunFinder:
    """A run lasts from a peak of the temperature difference θ for as long as θ keeps falling."""

    def __init__(self, medium_share: float) -> None:
        """`medium_share` is the medium's part of both sides' heat capacity: 1 when its temperature is held."""
        self._medium_share = medium_share
        self._before: list[Reading] = []
        self._readings: list[Reading] = []
        self._sign = self._peak = self._lowest = self._progressed = self._spacing = 0.0

    @property
    def under_way(self) -> bool:
        if not self._readings:
            return False
        return self._sign * (self._readings[-1].product - self._readings[0].product) >= _SMALLEST_CHANGE

    def interrupt(self) -> Run | None:
        """The vessel is empty or switched off."""
        self._before = []
        return self._close()

    def add(self, reading: Reading) -> Run | None:
        """Each reading waits for the next, which shows whether it was a spike."""
        if self._before and reading.time - self._before[-1].time > _LONGEST_GAP:
            run = self.interrupt()
            self._before = [reading]
            return run
        before, self._before = self._before, [*self._before[-1:], reading]
        if not before or (len(before) == 2 and _is_spike(before[0], before[1], reading)):
            return None
        return self._take(before[-1])

    def _take(self, reading: Reading) -> Run | None:
        difference = reading.medium - reading.product
        theta, run = self._sign * difference, None
        if readings := self._readings:
            ended = (
                theta < max(SMALLEST_DIFFERENCE, _TAIL * self._peak)
                or theta > self._lowest + max(_REBOUND[0], _REBOUND[1] * self._lowest)
                or abs(reading.level - readings[0].level) > _LEVEL_CHANGE
                or reading.time - self._progressed > max(_STALL, self._progressed - readings[0].time)
            )
            if ended:
                run = self._close()
            elif theta >= _PLATEAU * self._peak and not self.under_way:
                self._begin(reading, max(theta, self._peak))
            else:
                self._extend(reading, theta)
        if not self._readings and abs(difference) >= _SMALLEST_START:
            self._sign = math.copysign(1.0, difference)
            self._begin(reading, abs(difference))
        return run

    def _begin(self, reading: Reading, peak: float) -> None:
        self._readings, self._peak, self._lowest = [reading], peak, peak
        self._progressed, self._spacing = reading.time, 0.0

    def _extend(self, reading: Reading, theta: float) -> None:
        if theta < _PLATEAU * self._lowest:
            self._lowest, self._progressed = theta, reading.time
        if reading.time - self._readings[-1].time >= self._spacing:
            self._readings.append(reading)
        if len(self._readings) > _MOST_READINGS:
            self._readings = self._readings[::2]
            self._spacing = (reading.time - self._readings[0].time) / len(self._readings)

    def _close(self) -> Run | None:
        """The part of the readings in which the batch was only exchanging heat, if it moved at all."""
        readings, self._readings = self._readings, []
        if len(readings) < 2:
            return None
        time, product, medium, level = np.array(readings).T
        progress = self._sign * (product - product[0])
        # Where both sides would meet stands still in a regular run, and gives way when the steam is shut off.
        meeting = self._sign * (product + self._medium_share * (medium - product))
        last = int(np.argmax(progress + meeting))
        if progress[last] < _SMALLEST_CHANGE:
            return None
        share = progress[: last + 1] / progress[last]
        part = slice(np.flatnonzero(share <= _HEAD_SHARE)[-1], int(np.argmax(share >= _TAIL_SHARE)) + 1)
        if part.stop - part.start < 2:
            return None
        return Run(time[part], product[part], medium[part], float(np.mean(level[part])))


def _is_spike(before: Reading, middle: Reading, after: Reading) -> bool:
    return _sticks_out(before.product, middle.product, after.product) or _sticks_out(
        before.medium, middle.medium, after.medium
    )


def _sticks_out(before: float, middle: float, after: float) -> bool:
    return middle > max(before, after) + _SPIKE or middle < min(before, after) - _SPIKE
