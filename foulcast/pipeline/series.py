"""Timed values of one tag, and the grid of steps. Times are Unix milliseconds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator.spec import Floats

Ints = NDArray[np.int64]


class Series(NamedTuple):
    """In strictly rising time. NaN is a reading of bad quality."""

    time: Ints
    value: Floats

    def between(self, after: int, until: int) -> "Series":
        first, last = np.searchsorted(self.time, (after, until), side="right")
        return self.part(first, last)

    def part(self, first: int, end: int) -> "Series":
        return Series(self.time[first:end], self.value[first:end])


EMPTY = Series(np.empty(0, np.int64), np.empty(0))


def milliseconds(seconds: float) -> int:
    return round(seconds * 1000)


def step_numbers(time: Ints, step: int) -> Ints:
    """Step n holds the times above (n − 1) × step, up to and with n × step."""
    return (time + (step - 1)) // step


def step_end(time: int, step: int) -> int:
    return -(-time // step) * step


def ends_of_runs(keys: Ints) -> NDArray[np.bool_]:
    """Marks the last of each run of equal keys."""
    last = np.ones(len(keys), bool)
    last[:-1] = keys[1:] != keys[:-1]
    return last


def heard_tag(source: str) -> str:
    """The series that is 1 in each step in which the source sent anything, and 0 where its link broke."""
    return f"\x01heard {source}"


def vouched_tag(source: str) -> str:
    """The series that is 1 in each step for which the source vouches that no change was missed."""
    return f"\x01vouched {source}"
