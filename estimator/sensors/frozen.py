"""Tells a frozen sensor from a steady or coarse one, by how lively it was just before it stood still."""

import numpy as np

from estimator.gauge import Flags
from estimator.sensors.faults import FaultLog
from estimator.spec import HOUR, Floats

_CHANGES = 16  # that are looked back on
_REVERSALS = 4  # fewer are a smooth ramp that has ended, not noise
_FINE_KINDS = 5  # sizes of step that show a finely resolved sensor to be noisy
# How long a value must stand: in seconds, and in usual waits for a change.
_NOISY_PATIENCE = (1 * HOUR, 8.0)
_QUIET_PATIENCE = (4 * HOUR, 60.0)
_DOUBT = (1200.0, 2.5)  # after which a noisy signal is kept out of K, before it is named


def _reversals(steps: Floats) -> int:
    return int(np.count_nonzero(steps[1:] * steps[:-1] < 0))


class FrozenCheck:
    def __init__(self, signal: str, fine_step: float, fine_share: float) -> None:
        """A sensor that resolves `fine_step` plus `fine_share` of its reading is not coarse."""
        self._signal, self._fine_step, self._fine_share = signal, fine_step, fine_share
        self._changes = np.empty((3, 0))  # the latest: row number, time and new value
        self._rows = 0

    def check(self, time: Floats, values: Floats, log: FaultLog) -> Flags | None:
        """Which of these finite values are frozen; None if none is."""
        known = self._changes.shape[1]
        changed = np.empty(len(values), dtype=bool)
        changed[0] = not known or values[0] != self._changes[2, -1]
        np.not_equal(values[1:], values[:-1], out=changed[1:])
        first_row, self._rows = self._rows, self._rows + len(values)
        places = changed.nonzero()[0]
        rows = np.concatenate((self._changes[0], places + first_row, (self._rows,)))
        if changed[0]:
            log.close(self._signal, "frozen", float(time[0]))

        def changes(begin: int, end: int) -> Floats:
            new = places[max(begin - known, 0) : max(end - known, 0)]
            return np.concatenate((self._changes[:, begin:end], (new + first_row, time[new], values[new])), axis=1)

        frozen = None
        count = len(rows) - 1
        if count > _CHANGES:
            usual_rows = (rows[_CHANGES:-1] - rows[: -_CHANGES - 1]) / _CHANGES
            standing_rows = rows[_CHANGES + 1 :] - rows[_CHANGES:-1]
            long = (standing_rows > _DOUBT[1] * usual_rows).nonzero()[0]
            ends = rows[long + _CHANGES + 1].astype(np.intp) - first_row
            sinces = np.concatenate((self._changes[1], time[places]))[long + _CHANGES]
            kept = (ends > 0) & (time[np.maximum(ends - 1, 0)] - sinces >= _DOUBT[0])
            for place, end, since in zip(long[kept].tolist(), ends[kept].tolist(), sinces[kept].tolist(), strict=True):
                numbers, times, before = changes(place, place + _CHANGES + 1)
                if (patience := self._patience(before)) is None:
                    continue
                gaps = np.sort(np.diff(times))
                doubt = (*_DOUBT, gaps[_CHANGES // 2])  # by the median, which a stop does not lengthen
                full = (*patience, gaps.mean())
                doubted, certain = (
                    max(
                        int(np.searchsorted(time, since + max(seconds, waits * gap))),
                        int(numbers[-1] + np.ceil(waits * usual_rows[place])) - first_row,
                    )
                    for seconds, waits, gap in (doubt if patience == _NOISY_PATIENCE else full, full)
                )
                if (doubted := min(doubted, certain)) < end:
                    frozen = np.zeros(len(values), dtype=bool) if frozen is None else frozen
                    frozen[doubted:end] = True
                if certain < end:
                    log.open(self._signal, "frozen", since, float(time[certain]))
                    if end < len(values):
                        log.close(self._signal, "frozen", float(time[end]))
        if len(places):
            self._changes = changes(max(count - _CHANGES - 1, 0), count)
        return frozen

    def _patience(self, before: Floats) -> tuple[float, float] | None:
        """None when standing still is no surprise after these values."""
        steps = np.diff(before[:-1])  # the last may be a jump to the value that it stands at
        sizes = np.abs(steps)
        if before[-1] == 0:
            return None
        fine = sizes.min() <= self._fine_step + self._fine_share * abs(before[-1])
        kinds = len(np.unique(np.round(sizes / sizes.max(), 4)))  # a coarse sensor moves by only a few amounts
        if _reversals(np.diff(steps)) >= _REVERSALS and kinds >= (_FINE_KINDS if fine else _CHANGES / 2):
            return _NOISY_PATIENCE
        if _reversals(steps) < _REVERSALS:
            return None
        if np.median(sizes) > 1.5 * sizes.min() and len(np.unique(before)) > _CHANGES / 2:
            return _NOISY_PATIENCE
        return _QUIET_PATIENCE if fine else None
