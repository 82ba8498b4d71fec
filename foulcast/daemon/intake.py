"""Takes readings from the sources' threads to the disk, many to a commit."""

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from collector.readings import Clock, Reading
from foulcast.daemon.problems import Problems
from foulcast.errors import StoreError
from foulcast.pipeline.series import heard_tag, milliseconds, step_end, vouched_tag
from foulcast.store.importing import FUTURE_TOLERANCE
from foulcast.store.readings import RECORD, Readings

logger = logging.getLogger(__name__)

Record = tuple[int, int, float]  # tag number, ms, value

MOST_WAITING = 400_000  # readings held in memory while the disk takes none
# A commit waits for this many readings that await it, or this long.
# A broker may stop sending at 20 messages without acknowledgement.
GROUP, LINGER = 10, 0.03
RETRY_AFTER = 2.0
LONGEST_VOUCH = 31 * 86_400_000  # ms; a longer span comes from a step of the clock
_REFUSAL_SHOWN = 600.0


class Intake:
    def __init__(self, readings: Readings, problems: Problems, latest_time: Clock) -> None:
        self.stored = 0
        self.refused = 0
        self.latest_time = latest_time
        self._readings = readings
        self._problems = problems
        self._changed = threading.Condition()
        self._records: list[Record] = []
        self._callbacks: list[Callable[[], None]] = []
        self._count = 0  # of `_records` that are readings
        self._calls = 0
        self._stopping = False
        self._refused_at = -math.inf
        self._thread = threading.Thread(target=self._run, name="intake", daemon=True)

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Writes what is waiting."""
        with self._changed:
            self._stopping = True
            self._changed.notify()
        if self._thread.is_alive():
            self._thread.join()

    def flush(self, timeout: float) -> bool:
        """Wait until all that was given so far is on disk."""
        written = threading.Event()
        self.add([], 0, written.set)
        return written.wait(timeout)

    def add(self, records: list[Record], count: int, stored: Callable[[], None] | None = None) -> None:
        with self._changed:
            # A source that waits to hear of the write bounds its own backlog.
            if stored is None and len(self._records) > MOST_WAITING:
                self.refuse(count, "readings are being dropped, as they come faster than the disk takes them")
                return
            self._records += records
            self._count += count
            if stored:
                self._callbacks.append(stored)
            self._calls += 1
            if self._calls == 1 or self._is_awaited():
                self._changed.notify()

    def _is_awaited(self) -> bool:
        return bool(self._callbacks) and max(self._count, self._calls) >= GROUP

    def refuse(self, count: int, why: str) -> None:
        self.refused += count
        self._refused_at = time.monotonic()
        self._problems.report("refused", why)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._calls or self._stopping, _REFUSAL_SHOWN)
                self._changed.wait_for(lambda: self._is_awaited() or self._stopping, LINGER)
                records, callbacks, count, is_last = self._records, self._callbacks, self._count, self._stopping
                self._records, self._callbacks, self._count, self._calls = [], [], 0, 0
            if records and not self._write(records):
                return
            self.stored += count
            for callback in callbacks:
                callback()
            if "refused" in self._problems and time.monotonic() - self._refused_at > _REFUSAL_SHOWN:
                self._problems.clear("refused")
            if is_last:
                return

    def _write(self, records: list[Record]) -> bool:
        packed = np.array(records, RECORD)
        while True:
            try:
                self._readings.append(packed)
            except StoreError as error:
                self._problems.report("intake", str(error), grave=True)
                if self._stopping:
                    logger.error("stopping with readings that could not be stored: %s", error)
                    return False
                with self._changed:
                    self._changed.wait_for(lambda: self._stopping, RETRY_AFTER)
            else:
                self._problems.clear("intake")
                return True


@dataclass(kw_only=True)
class SourceSink:
    """One source's way in. Beside its readings it stores, step by step, what is known of the source's own life."""

    intake: Intake
    source: str
    tag_ids: Mapping[str, int]
    step: int  # ms
    marks_heard: bool
    vouched_until: float | None = None
    _heard_step: int = 0
    _arrived_step: int = 0
    _vouched_step: int = 0

    def put(self, readings: Sequence[Reading], stored: Callable[[], None] | None = None) -> None:
        ids, now = self.tag_ids, self.intake.latest_time()
        latest = now + FUTURE_TOLERANCE
        records = [(ids[tag], round(when * 1000), value) for tag, when, value in readings if 0 < when <= latest]
        count = len(records)
        if count < len(readings):
            tag = next(reading.tag for reading in readings if not 0 < reading.time <= latest)
            self.intake.refuse(
                len(readings) - count,
                f"source {self.source!r} stamps readings of {tag!r} in the future or before 1970, and they are left "
                "out; check its clock and time zone",
            )
        if self.marks_heard:
            for _, when, _ in records[:count]:
                if not self._heard_step - self.step < when <= self._heard_step:
                    self._heard_step = step_end(when, self.step)
                    records.append((ids[heard_tag(self.source)], self._heard_step, 1.0))
            # A source that only repeats an unchanged value, with the old time of its last change, is alive too.
            if count and (arrived := step_end(milliseconds(now), self.step)) != self._arrived_step:
                self._arrived_step = arrived
                records.append((ids[heard_tag(self.source)], arrived, 1.0))
        self.intake.add(records, count, stored)

    def alive(self, start: float, end: float) -> None:
        last = step_end(milliseconds(end), self.step)
        first = step_end(max(milliseconds(start), last - LONGEST_VOUCH), self.step)
        tag = self.tag_ids[vouched_tag(self.source)]
        if steps := [step for step in range(first, last + 1, self.step) if step != self._vouched_step]:
            self.intake.add([(tag, step, 1.0) for step in steps], 0)
        self._vouched_step = last
        self.vouched_until = max(self.vouched_until or end, end)

    def down(self, time: float) -> None:
        self._heard_step = self._arrived_step = self._vouched_step = 0
        step = step_end(milliseconds(time), self.step)
        self.intake.add([(self.tag_ids[tag(self.source)], step, 0.0) for tag in (heard_tag, vouched_tag)], 0)

    def alive_until(self) -> float | None:
        return self.vouched_until
