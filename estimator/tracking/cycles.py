"""The table of cycles, and the cleanings that part them."""

from dataclasses import replace

from estimator.results import Cleaning, Cycle
from estimator.spec import DAY

SAME_STOP = 1.0 * DAY  # a recorded and a detected cleaning this close are one
_KEPT = 150  # cycles and cleanings; the oldest are forgotten
_HELD = 0.25  # running days at the limit; less is a passing error
_SETTLING = 0.5  # running days after a cleaning, over which R_f just after it is still being refined


def merged_cleanings(recorded: list[float], detected: list[float]) -> tuple[Cleaning, ...]:
    unrecorded = [time for time in detected if all(abs(time - other) > SAME_STOP for other in recorded)]
    cleanings = [Cleaning(time=time, origin="recorded") for time in recorded]
    cleanings += [Cleaning(time=time, origin="detected") for time in unrecorded]
    return tuple(sorted(cleanings, key=lambda cleaning: cleaning.time))


class CycleTable:
    def __init__(self, start: float) -> None:
        self._closed: list[Cycle] = []
        self.detected: list[float] = []
        self.start, self.days = start, 0.0
        self._first: float | None = None
        self._newest: float | None = None
        self._reached: float | None = None
        self._days_over = 0.0
        self._defines_clean = False

    def note(self, time: float, days: float, rf: float, rate: float, limit: float) -> None:
        self.days += days
        if self._first is None or self.days <= _SETTLING:
            self._first = rf - rate * self.days
        self._newest = rf
        if self._reached is None:
            if rf >= limit:
                self._reached, self._days_over = time, 0.0
        elif self._days_over < _HELD:
            self._days_over += days
            if rf < 0.9 * limit:
                self._reached = None

    def growth(self) -> float:
        """Of R_f in this cycle."""
        return 0.0 if self._first is None or self._newest is None else self._newest - self._first

    def detect(self, time: float) -> None:
        self.detected = [*self.detected[-_KEPT:], time]

    def clean(self, time: float, before: float, days_since: float, *, defines_clean: bool) -> None:
        """`defines_clean` when this cleaning becomes the reference, so that what it recovered cannot be told."""
        self.days = max(self.days - days_since, 0.0)
        self._closed = [*self.cycles()[-_KEPT:-1], replace(self._open(before), end=time)]
        self.start, self.days = time, days_since
        self._first = self._newest = self._reached = None
        self._defines_clean = defines_clean

    def restart(self) -> None:
        """The cleaning that began this cycle shows only now."""
        self.days, self._first, self._reached = 0.0, None, None

    def _open(self, newest: float | None) -> Cycle:
        rate = None
        if newest is not None and self._first is not None and self.days >= 1.0:
            rate = (newest - self._first) / self.days
        return Cycle(
            start=self.start,
            end=None,
            running_days=self.days,
            rate=rate,
            rf_start=self._first,
            rf_end=newest,
            rf_after=None,
            recovered=None,
            limit_reached=self._reached,
        )

    def cycles(self) -> tuple[Cycle, ...]:
        closed = self._closed
        if closed and self._first is not None:
            before, recovered = closed[-1].rf_end, None
            if before is not None and before > 0 and not self._defines_clean:
                recovered = min(max(1 - self._first / before, 0.0), 1.0)
            closed = [*closed[:-1], replace(closed[-1], rf_after=self._first, recovered=recovered)]
        return (*closed, self._open(self._newest))

    def usual_leftover(self, guess: float) -> float:
        """R_f that the latest cleanings left, with a first `guess` that counts as one of them.

        No cleaning leaves much more than it found, so such a figure is a bad reading, and is left out.
        """
        pairs = ((cycle.rf_end or 0.0, cycle.rf_after) for cycle in self.cycles()[-5:])
        left = [after for before, after in pairs if after is not None and after <= max(before, 0.0) + guess]
        return max((guess + sum(left)) / (1 + len(left)), 0.0)
