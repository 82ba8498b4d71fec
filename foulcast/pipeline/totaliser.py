"""Turns a counter's readings into a rate."""

import numpy as np

from estimator.spec import HOUR, Floats

OVERDUE = 2.5  # gaps between readings, after which a counter that is sent on change has stopped
FALLS_KEPT = 3  # a counter may fall in stages, or flicker while it is down
SURGE = 2.0  # times its last pace, beyond which a counter's leap back to its old count is no flow


class Totaliser:
    """Gives the same rates however its rows are cut into calls."""

    def __init__(self, window: float) -> None:
        """The rate is the mean over at least `window` seconds, which evens out a coarse counter."""
        self._window = window
        self._readings = np.empty((3, 0))  # the latest: time, count, and the rate across a dropout that ends there
        self._falls = np.full((3, FALLS_KEPT), np.nan)  # the latest: time and count before it, and its depth
        self._pace = 0.0  # counts per second in the latest ordinary rise
        self._rate, self._overdue = np.nan, np.inf

    def rates(self, time: Floats, counts: Floats, read_at: Floats) -> Floats:
        """Counts per hour in each row. `read_at` is when the row's count was read."""
        kept = self._readings.shape[1]
        newest = self._readings[0, -1] if kept else -np.inf
        stamps = np.fmax.accumulate(np.concatenate(((newest,), np.where(np.isfinite(counts), read_at, np.nan))))
        fresh = stamps[1:] > stamps[:-1]
        new = read_at[fresh], counts[fresh]
        readings = np.concatenate((self._readings, (*new, self._across_dropouts(*new))), axis=1)
        times, values, across = readings
        places = np.arange(len(times))
        begins = np.maximum(times.searchsorted(times - self._window, side="right") - 1, 0)
        # A fall is a roll-over, a reset or a wild reading. After a wild reading the next rise is wrong too.
        after_fall = np.maximum.accumulate(np.where(np.diff(values, prepend=-np.inf) < 0, places + 1, 0))
        is_back = np.isfinite(across) & (after_fall < places)
        after_dropout = np.maximum.accumulate(np.where(np.isfinite(across), places, 0))
        starts = np.minimum(np.maximum.reduce((begins, after_fall, after_dropout)), places)
        with np.errstate(invalid="ignore"):
            rates = np.where(is_back, across, HOUR * (values - values[starts]) / (times - times[starts]))
        rates = np.concatenate(((self._rate,), rates[kept:]))
        rates = rates[np.maximum.accumulate(np.where(np.isnan(rates), 0, np.arange(len(rates))))]
        overdue = np.concatenate(((self._overdue,), (times + OVERDUE * np.diff(times, prepend=-np.inf))[kept:]))
        if len(times):
            self._readings = readings[:, max(begins[-1] - 1, 0) :].copy()
            self._rate, self._overdue = rates[-1], overdue[-1]
        reading = fresh.cumsum()
        return np.where(np.isfinite(counts), np.where(time > overdue[reading], 0.0, rates[reading]), np.nan)

    def _across_dropouts(self, times: Floats, values: Floats) -> Floats:
        """For each new reading that ends a dropout, the mean rate since the count before it. NaN for the others.

        A dropout looks like a reset until it ends: the counter then leaps back, where after a reset it climbs.
        """
        last = self._readings[:2, -1:] if self._readings.size else np.full((2, 1), np.nan)
        then, before = np.concatenate((last, (times, values)), axis=1)[:, :-1]
        rise, took = values - before, times - then
        fell = rise < 0
        falls = np.concatenate((self._falls, (then[fell], before[fell], -rise[fell])), axis=1)
        fell_at, old, depth = falls[:, fell.cumsum() + np.arange(FALLS_KEPT)[:, None]]  # a row for each fall
        leaps = (before < old) & (rise > depth / 2)
        ordinary = (rise > 0) & ~leaps.any(axis=0)
        paces = np.concatenate(((self._pace,), (rise / took)[ordinary]))
        self._falls, self._pace = falls[:, -FALLS_KEPT:].copy(), paces[-1]
        most = SURGE * paces[ordinary.cumsum()]
        gained, away = values - old, times - fell_at
        is_back = leaps & (rise > most * took) & (-rise / 2 < gained) & (gained < rise / 2 + most * away)
        rates = np.where(is_back, HOUR * np.maximum(gained, 0) / away, np.nan)
        nearest = np.where(is_back, abs(gained), np.inf).argmin(axis=0)
        return np.asarray(rates[nearest, np.arange(len(times))])
