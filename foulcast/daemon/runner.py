"""Keeps one unit's stored results in step with its stored readings. Times are ms unless they are floats.

Whatever is stored is consistent by itself, so after a crash or a failed write the runner just resumes from the store.
"""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import replace
from weakref import ref

from estimator.events import Event
from estimator.results import Outlook
from estimator.spec import Rows
from foulcast.daemon.digests import code_digest, settings_digest
from foulcast.daemon.feeder import Feeder
from foulcast.outputs.influx import schema
from foulcast.outputs.influx.payloads import Payloads
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.rows import RowMaker
from foulcast.pipeline.series import milliseconds, step_end
from foulcast.pipeline.unit import UnitPipeline
from foulcast.plant.assets import Asset
from foulcast.plant.model import Plant
from foulcast.store import Store
from foulcast.store.checkpoints import HOUR_MS, freeze
from foulcast.store.renamed import PlantReadings
from foulcast.store.results import Progress

BLOCKS_AT_ONCE = 2  # of the densest tag; bounds memory, and lets the other units take turns
LOOK_BACK = 24 * HOUR_MS


class UnitRunner:
    def __init__(
        self, plant: Plant, asset: Asset, store: Store, readings: PlantReadings, payloads: Payloads | None
    ) -> None:
        self.asset = asset
        self._plant = plant
        self._store = store
        self._readings = readings
        self._payloads = payloads
        self._step = milliseconds(plant.site.step)
        self._lock = threading.Lock()  # of the shown pipeline, against the page's threads
        self._shown = UnitPipeline(plant, asset, live=True)
        self._outlook: tuple[object, Outlook | None] = (None, None)  # the last question, and its answer
        self._pipeline: UnitPipeline | None = None
        self._progress: Progress | None = None
        self._saved = 0  # the newest checkpoint
        self._feeder: Feeder | None = None
        self.result: UnitResult = replace(self._shown.result(asset), episodes=store.results.firing(asset.id))

    @property
    def tags(self) -> tuple[str, ...]:
        return self._shown.tags

    @property
    def reported(self) -> int:
        return self._progress.reported if self._progress else 0

    def is_at(self, target: int) -> bool:
        return self._pipeline is self._shown and self._shown.until == target

    def outlook(self, flow_ratio: float = 1.0, rf_limit: float | None = None) -> Outlook | None:
        with self._lock:
            shown = self._shown
            if self._outlook[0] != (question := (ref(shown), shown.until, flow_ratio, rf_limit)):
                self._outlook = question, shown.monitor.outlook(flow_ratio=flow_ratio, rf_limit=rf_limit)
            return self._outlook[1]

    def rows(self, start: float, end: float) -> Rows:
        after, until = (step_end(milliseconds(time), self._step) for time in (start, end))
        maker = RowMaker(self._plant, self.asset, live=True)
        # A tag that has not changed for long is known from the readings before the span.
        maker.feed({tag: self._readings.read(tag, after - LOOK_BACK, after) for tag in self.tags})
        return maker.feed({tag: self._readings.read(tag, after, until) for tag in self.tags})

    @property
    def is_prepared(self) -> bool:
        return self._progress is not None

    def drop(self) -> None:
        """Trust nothing in memory after a failure."""
        self._pipeline = self._progress = self._feeder = None

    def prepare(self, recorded_cleanings: Iterable[float], recorded_events: Iterable[Event], now: float) -> None:
        """Outdate what a changed plant file, release, or list of cleanings or events has made wrong."""
        cleanings = tuple(sorted({*self.asset.cleaned, *recorded_cleanings}))
        events = tuple(self.asset.events_with(recorded_events))
        if self._progress and (self._progress.cleanings, self._progress.events) == (cleanings, events):
            return
        settings, code = settings_digest(self._plant, self.asset), code_digest()
        with self._store.database.transaction():
            stored = self._store.results.progress(self.asset.id)
            self._progress = before = stored or Progress(settings=settings, code=code, watched_since=now)
            if self._payloads and self._feeder is None:
                self._feeder = Feeder(self.asset.id, self.tags, self._store, self._payloads)
            if (before.settings, before.code) != (settings, code):
                # An upgrade or a restored store only overwrites: it may be a trial beside the true installation.
                self.begin_again(erase=before.code == code)
            changed = set(cleanings) ^ set(before.cleanings) | {e.time for e in set(events) ^ set(before.events)}
            if changed:
                self._rewind(step_end(milliseconds(min(changed)), self._step) - self._step)
                self.outdate(max(milliseconds(min(changed)), self._first_usable_time()), erase=True)
            self._set(replace(self._progress, settings=settings, code=code, cleanings=cleanings, events=events))

    def begin_again(self, *, erase: bool, also: Sequence[str] = ()) -> None:
        """Work all results out again, and send them."""
        with self._store.database.transaction():
            self._rewind(0)
            if self._feeder:
                self._feeder.announce_again()
            self.outdate(self._first_usable_time(), erase=erase, also=also)

    def _first_usable_time(self) -> int:
        """Results from before it came from tags that the plant file no longer names; they stay as they are."""
        firsts = (
            (self._readings.first_time(signal.tag) for signal in group) for group in self._plant.needs(self.asset)
        )
        return max((min(filter(None, times), default=self.reported + 1) for times in firsts), default=0)

    def outdate(self, time: int, *, erase: bool | None = None, also: Sequence[str] = ()) -> bool:
        """Something changed at `time`. Says whether results had got that far.

        `erase` says whether their old points in InfluxDB are deleted; by default, only if overwriting may not do.
        `also` names further measurements for that.
        """
        valid = step_end(time, self._step) - self._step
        if self._progress is None:
            return False
        is_outdated = valid < self._progress.reported
        erase = is_outdated and self._could_leave_stale_points(valid) if erase is None else erase
        with self._store.database.transaction():
            if self._feeder and erase:
                self._feeder.erase(valid, also)
            if is_outdated:
                self._rewind(valid)
                self._set(replace(self._progress, reported=valid))
        return is_outdated

    def _rewind(self, valid: int) -> None:
        self._store.checkpoints.remove(self.asset.id, valid)
        if self._pipeline and self._pipeline.until > valid:
            self._pipeline = None

    def readings_replaced(self, time: int) -> bool:
        """As `outdate`. Readings may have gone too, and then no new result takes the place of the old."""
        if is_outdated := self.outdate(time, erase=True, also=[schema.SIGNALS]):
            self._store.results.remove(self.asset.id, self.reported)
        return is_outdated

    def _could_leave_stale_points(self, valid: int) -> bool:
        """Late readings change little. Only where many rows are redone may one lose its K or its date."""
        newest = milliseconds(self.result.status.time or 0) if self.result.as_of else self.reported
        return min(newest, self.reported) - valid > HOUR_MS

    def advance(self, target: int) -> None:
        """Work toward `target`, a step's end, by a bounded amount."""
        if target < self.reported:
            self.outdate(target + 1, erase=True, also=[schema.SIGNALS])
        assert self._progress is not None, "prepare comes first"
        progress, pipeline = self._progress, self._pipeline or self._resume()
        after, until = pipeline.until, self._next_stop(pipeline.until, target)
        readings = {tag: self._readings.read(tag, after, until) for tag in self.tags}
        with self._lock:
            update = pipeline.advance(readings, until, progress.cleanings, progress.events)
        result = pipeline.result(self.asset, progress.watched_since, prices=self._plant.prices)
        if self._feeder:
            new = update.after(self.reported / 1000) if update and until > self.reported else None
            self._feeder.rows(result, new, until, target)
            if until == target:
                self._feeder.events(result, progress.events, target)
                self._feeder.forecast(result, pipeline.monitor.outlook, target)
        state = freeze(pipeline) if until // HOUR_MS > self._saved // HOUR_MS else None
        with self._store.database.transaction():
            if update:
                self._store.results.add(self.asset.id, update.estimates, update.batches, until)
            if state:
                self._store.checkpoints.save(self.asset.id, until, state)
            if until == target and result.active != self.result.active:
                self._store.results.set_firing(self.asset.id, result.active.values())
            if self._feeder:
                self._feeder.commit(until)
            self._set(replace(progress, reported=max(progress.reported, until)))
        self._saved = until if state else self._saved
        if until == target:
            self._shown, self.result = pipeline, result

    def _resume(self) -> UnitPipeline:
        pipeline = self._store.checkpoints.newest(self.asset.id) or UnitPipeline(self._plant, self.asset, live=True)
        self._store.results.remove(self.asset.id, pipeline.until or self._first_usable_time() - 1)
        self._pipeline, self._saved = pipeline, pipeline.until
        return pipeline

    def _next_stop(self, after: int, target: int) -> int:
        # A stop at `reported` leaves a checkpoint that readings which are always a little late do not outdate.
        stops = (
            [target, self.reported]
            if after < self.reported and self.reported // HOUR_MS > after // HOUR_MS
            else [target]
        )
        if target - after > HOUR_MS:
            reaches = (self._readings.reach(tag, after, BLOCKS_AT_ONCE) for tag in self.tags)
            stops += [step_end(reach, self._step) for reach in reaches if reach is not None]
        return min(stops)

    def _set(self, progress: Progress) -> None:
        self._store.results.set_progress(self.asset.id, progress)
        self._progress = progress
