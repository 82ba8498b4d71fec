"""Nodes that are stamped by a clock which is behind the server's.

A backlog has old stamps too, but they run faster than the clock. Those of a slow clock keep their distance.
"""

import math
from collections.abc import Sequence
from hashlib import sha256

from collector.notes import Notes
from collector.opcua.items import Item
from collector.settings import OpcUaSettings

NOTABLE = 60.0  # s; a smaller lag, or change of one, may be a delay on the way
_ROUNDING = 1.0  # s; many devices stamp in whole seconds
_PROOF = 5  # times the jitter: how long a lag must hold


def lag_warning(lag: float) -> str:
    amount = f"{lag / 86400:.1f} d" if lag > 172_800 else f"{lag / 3600:.1f} h" if lag > 3540 else f"{lag / 60:.0f} min"
    return (
        f"its time stamps are {amount} behind the server's clock, so it is read as live; "
        'set the device\'s clock, or add to the source: time_format = "arrival" '
        "(if the values really are that late: correct_skew = false)"
    )


class Lags:
    """Sets each item's `lag`. Lags are kept in a file, since after a start the gap is filled before any can be seen."""

    def __init__(self, settings: OpcUaSettings, items: Sequence[Item]) -> None:
        self._items = items
        active = settings.correct_skew or settings.ignores_stamps
        self.jitter = _ROUNDING + 2 * settings.interval  # a change waits to be sampled, and then to be sent
        self.notable = NOTABLE + self.jitter if active else math.inf
        name = f"lags-{sha256(settings.url.encode()).hexdigest()[:12]}.json"
        self._notes = Notes(settings.state_dir / name if active else None, keep=True)
        self._changed = False
        for item in items:
            item.lag = self._notes.get(str(item.address))
        self._known = {round(item.lag) for item in items if item.lag}

    def note(self, item: Item, stamped: float, seen: float) -> None:
        """Learn from a change with a new stamp. Both times are on our clock."""
        age = seen - stamped
        if item.lag and age < max(item.lag - self.notable, item.lag / 2):
            self._forget(item, seen)
        if age < self.notable:
            item.steady = None
            return
        since, first_age = item.steady or (-math.inf, math.inf)
        has_lasted = seen - since >= _PROOF * self.jitter
        if abs(age - first_age) <= self.jitter:
            is_lag = has_lasted
        else:
            item.steady = seen, age
            # A node that seldom changes is judged by others with the same clock. A backlog only passes by their lag.
            is_lag = has_lasted and any(abs(age - lag) <= self.jitter for lag in self._known)
        if is_lag and abs(age - item.lag) > self.jitter:
            item.lag, self._changed = age, True

    def dated(self, item: Item, stamped: float, seen: float) -> float:
        """A slow clock can have a backlog too."""
        if not item.lag:
            return stamped
        return stamped + item.lag if seen - stamped > item.lag + self.jitter else seen

    def save(self) -> None:
        if not self._changed:
            return
        self._changed = False
        self._known = {round(item.lag) for item in self._items if item.lag}
        for item in self._items:
            self._notes.set(str(item.address), item.lag)
        self._notes.save()

    def _forget(self, item: Item, now: float) -> None:
        """Its clock has been set, which quiet nodes with the same clock cannot show."""
        lag, item.lag, self._changed = item.lag, 0.0, True
        if round(lag) in self._known:  # once for each clock, however many nodes it has
            self._known.remove(round(lag))
            for other in self._items:
                if abs(other.lag - lag) < NOTABLE and (other.stamp or 0) + lag < now - NOTABLE:
                    other.lag = 0.0
