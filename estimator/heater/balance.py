"""One duty from two sides, and the signal to blame when they disagree."""

from dataclasses import dataclass

import numpy as np

from estimator.gauge import Flags
from estimator.sensors import FaultLog
from estimator.spec import Floats

_LEAST_TOLERANCE, _MOST_TOLERANCE = 0.1, 0.25
_AGREEMENT = 0.5  # share of the tolerance within which a row serves as the last sound one


@dataclass(frozen=True, slots=True)
class Side:
    """The duty by one side's meter."""

    meter: str
    duty: Floats  # NaN where it cannot be had
    variance: Floats  # of its relative error
    flow: Floats
    temperatures: dict[str, Floats]  # inlet and outlet, by signal, where the duty rests on them


class Balance:
    def __init__(self, log: FaultLog) -> None:
        self._log = log
        self._sound: Floats | None = None  # K·A and each signal, when the sides last agreed

    def blame(
        self, time: Floats, juice: Side, hot: Side, difference: Floats, judged: Flags, expected: float | None
    ) -> dict[str, Flags]:
        """Rows that break the heat balance, by the signal that most likely does it.

        The side at fault is the one whose K·A has moved further from that of the last sound row, or before any from
        the `expected` one. Its signal at fault is the one that has moved its duty most. With nothing to go by, it is
        the hot side's meter.
        """
        names = [juice.meter, *juice.temperatures, hot.meter, *hot.temperatures]
        tolerance = np.minimum(
            np.maximum(3 * np.sqrt(juice.variance + hot.variance), _LEAST_TOLERANCE), _MOST_TOLERANCE
        )
        excess = np.abs(juice.duty - hot.duty) / (tolerance * np.maximum(juice.duty, hot.duty))
        judged = judged & (excess >= 0)
        sound = (judged & (excess < _AGREEMENT) & (difference > 0)).nonzero()[0]
        broken = (judged & (excess > 1)).nonzero()[0]

        def state(rows: np.ndarray[tuple[int, ...], np.dtype[np.intp]]) -> Floats:
            columns = (juice.flow, *juice.temperatures.values(), hot.flow, *hot.temperatures.values())
            conductance = (juice.duty[rows] + hot.duty[rows]) / (2 * difference[rows])
            return np.array([conductance, *(column[rows] for column in columns)])

        culprit = np.full(len(time), -1, dtype=np.int8)
        if len(broken):
            first = self._sound
            if first is None or len(first) != len(names) + 1:
                first = np.array([expected or np.nan, *[np.nan] * len(names)])
            before = np.column_stack((first, state(sound)))[:, np.searchsorted(sound, broken)]
            now = state(broken)
            strays = [np.abs(np.log(np.abs(s.duty[broken]) / difference[broken] / before[0])) for s in (juice, hot)]
            split = len(juice.temperatures) + 2
            on_juice, on_hot = _most_moved(before[1:split], now[1:split]), _most_moved(before[split:], now[split:])
            culprit[broken] = np.where(strays[0] > strays[1], on_juice, split - 1 + on_hot)
        if len(sound):
            self._sound = state(sound[-1:])[:, 0]
        blamed = {name: culprit == place for place, name in enumerate(names)}
        for name, rows in blamed.items():
            self._log.watch(name, "heat_balance", time, rows, judged)
        return blamed


def _most_moved(before: Floats, now: Floats) -> Floats:
    """Of a side's flow, inlet and outlet. A tie goes to the flow."""
    if len(now) == 1:
        return np.zeros(now.shape[1])
    scale = np.abs(before[2] - before[1])
    moves = np.abs(now - before) / np.array([before[0], scale, scale])
    return np.asarray(np.nan_to_num(moves).argmax(axis=0), dtype=float)


def reconcile(juice: Floats, hot: Floats, juice_variance: Floats, hot_variance: Floats) -> tuple[Floats, Floats]:
    """The mean of two duties, weighted by their accuracy, and the weight of the first. Either may be NaN."""
    weight = (hot_variance + 1e-12) / (juice_variance + hot_variance + 2e-12)
    duty = hot + weight * (juice - hot)
    if (partial := np.isnan(duty).nonzero()[0]).size:
        has_juice = ~np.isnan(juice[partial])
        weight[partial] = has_juice
        duty[partial] = np.where(has_juice, juice[partial], hot[partial])
    return duty, weight
