"""The daemon's time, guarded against steps of the system clock."""

import math
import threading
import time

from collector.readings import Clock
from foulcast.daemon.problems import Problems

STEP = 30.0  # s; anything less is followed at once
TRUSTED_AFTER = 600.0  # s for which a stepped clock must stay before it is believed
RESET = 2 * 365 * 86_400.0  # s before the store was made: the clock has lost its setting, and is never believed


class GuardedClock:
    """Carries on evenly through a step, so that a clock that is wrong for some minutes leaves no trace in the data."""

    def __init__(self, problems: Problems, system: Clock = time.time, monotonic: Clock = time.monotonic) -> None:
        self.system = system
        self._monotonic = monotonic
        self._problems = problems
        self._lock = threading.Lock()
        self._offset = system() - monotonic()
        self._stepped_at: float | None = None
        self._earliest = -math.inf

    def resume(self, first: float, last: float) -> None:
        """Take in the span of earlier runs, so that a clock which was set back between runs counts as a step too."""
        with self._lock:
            self._earliest = first - RESET
            self._offset = max(self._offset, last - self._monotonic())

    def __call__(self) -> float:
        with self._lock:
            ticks = self._monotonic()
            now = self.system()
            step = now - ticks - self._offset
            if abs(step) > STEP:
                if self._stepped_at is None:
                    self._stepped_at = ticks
                    follows = f", and follows if it stays so for {TRUSTED_AFTER / 60:.0f} minutes"
                    until = " until the clock is set" if now < self._earliest else follows
                    self._problems.report(
                        "clock",
                        f"the system clock stepped {'forward' if step > 0 else 'back'} by {abs(step):.0f} s; foulcast "
                        f"keeps its own time{until}",
                    )
                if ticks - self._stepped_at < TRUSTED_AFTER or now < self._earliest:
                    return ticks + self._offset
            if self._stepped_at is not None:
                self._stepped_at = None
                self._problems.clear("clock")
            self._offset = now - ticks
            return now
