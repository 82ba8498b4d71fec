"""Where a station's scale leaves it short of the wanted juice flow.

Its need of exhaust temperature is taken as a sum: a part from the effects that a boil-out cleans, and a part from each
body that has a spare. The first part counts from the hottest steam, so a sum above zero means that it is short.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from estimator.spec import Floats
from foulcast.pipeline.station import Capacity
from foulcast.planning.courses import deviates

SWAP_DAYS = 2.0  # to keep a station going, its bodies are swapped at most this often
_LOAD_STEP = 0.9


@dataclass(frozen=True, kw_only=True, eq=False)
class Shortage:
    capacity: Capacity
    hottest: float
    swapped: tuple[str, ...]  # the bodies in service that have a spare
    kelvin_per_load: float  # d (needed temperature) / d ln (juice flow), at the limit

    @classmethod
    def of(cls, capacity: Capacity | None, spared: set[str]) -> Self | None:
        """None where the station has no date."""
        if capacity is None or capacity.hottest is None or not capacity.is_forecast:
            return None
        rf = capacity.present_rf()
        load = (capacity.most_flow(rf) or capacity.wanted_flow) / capacity.wanted_flow
        slope = float(capacity.needed(rf, load) - capacity.needed(rf, load * _LOAD_STEP)) / -np.log(_LOAD_STEP)
        swapped = tuple(name for name in rf if name in spared)
        return cls(capacity=capacity, hottest=capacity.hottest, swapped=swapped, kelvin_per_load=float(slope))

    def of_effects(self, rf: Mapping[str, Floats], confidence: float) -> Floats:
        """The first part, for the rows of a course. The load is in doubt too, and is taken to err with the scale."""
        clean = dict.fromkeys(self.swapped, np.zeros(()))
        needed = self.capacity.needed({**self.capacity.present_rf(), **clean, **rf})
        return np.asarray(needed - self.hottest - self.capacity.load_doubt * deviates(confidence)[:, None])

    def of_body(self, place: str, rf: Floats) -> Floats:
        """The part of a body that serves where the body `place` does now."""
        present = self.capacity.present_rf()
        return np.asarray(self.capacity.needed(present | {place: rf}) - self.capacity.needed(present | {place: 0 * rf}))

    @property
    def room(self) -> float:
        """K that the clean station has to spare."""
        return self.hottest - float(self.capacity.needed(dict.fromkeys(self.capacity.present_rf(), np.zeros(()))))

    def lost_share(self, kelvin: Floats) -> Floats:
        """Of the wanted juice flow, where the sum is `kelvin`."""
        return np.asarray(-np.expm1(-np.maximum(kelvin, 0.0) / self.kelvin_per_load))
