"""How long a tag's last value may stand in for readings that did not come.

A tag that reports on change is silent because it is steady. One that reports on a timer is silent because it is lost.
Nothing in a file or a plain MQTT topic says which it is, so its recent readings must.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from estimator.spec import Floats
from foulcast.pipeline.series import Ints

WINDOW = 40  # readings that a tag is judged on
REPEATS = 3  # sending an unchanged value this often shows a timer; once may be a reconnection
MISSED = 3  # periods that a timer may miss
JITTER = 1.5
SHORTEST_HOLD = 10_000  # ms
REGULAR_HOLD = 900_000  # ms; a regular beat alone is weaker proof than repeats, as a ramp gives one too


@dataclass
class Track:
    """A tag's last reading in each step in which it had one."""

    step: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    value: Floats = field(default_factory=lambda: np.empty(0))
    repeat_gap: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # steps since an equal reading, or 0

    def extended(self, later: "Track") -> "Track":
        return Track(
            np.concatenate((self.step, later.step)),
            np.concatenate((self.value, later.value)),
            np.concatenate((self.repeat_gap, later.repeat_gap)),
        )

    def tail(self) -> "Track":
        keep = slice(-WINDOW - 1, None)
        return Track(self.step[keep].copy(), self.value[keep].copy(), self.repeat_gap[keep].copy())


def hold_limits(track: Track, readings: Ints, step: int) -> Floats:
    """For those places in `track`: the ms for which the value may be held. Infinite if the tag reports on change."""
    padding = np.zeros(WINDOW, np.int64)
    repeats = sliding_window_view(np.concatenate((padding[1:], track.repeat_gap)), WINDOW)[readings]
    gaps = sliding_window_view(np.concatenate((padding, np.diff(track.step))), WINDOW)[readings]
    longest = gaps.max(axis=1)
    # A flow that falls to zero stays there without a flicker, whatever beat it had before.
    regular = (longest > 0) & (longest <= JITTER * gaps.min(axis=1)) & (track.value[readings] != 0)
    limits = np.where(regular, np.maximum(MISSED * longest * step, REGULAR_HOLD), np.inf)
    repeating = np.count_nonzero(repeats, axis=1) >= REPEATS
    return np.where(repeating, np.maximum(MISSED * repeats.max(axis=1) * step, SHORTEST_HOLD), limits)
