"""Keeps InfluxDB in step with one unit's results, through the outbox. Times are ms."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from estimator.events import Event
from estimator.results import Outlook
from foulcast.outputs.influx import schema
from foulcast.outputs.influx.payloads import Payloads
from foulcast.outputs.influx.written import Written
from foulcast.pipeline.results import UnitResult, UnitUpdate
from foulcast.store import Store
from foulcast.store.checkpoints import HOUR_MS


class Feeder:
    """Payloads wait for `commit`, which belongs in the results' transaction. After a failure, make a new feeder."""

    def __init__(self, asset_id: str, store: Store, payloads: Payloads) -> None:
        self._asset_id = asset_id
        self._store = store
        self._payloads = payloads
        self._keys = f"written rows {asset_id}", f"written events {asset_id}"
        self._waiting: list[bytes] = []
        self._written = self._stored = Written.restore(*map(store.database.recall, self._keys))
        self._announced: tuple[object, ...] = ()
        self._drawn: tuple[object, ...] = ()
        self._has_begun = False
        self._live_after = max((until for _, until in self._written.spans), default=0)  # no waiting rework goes further

    def erase(self, after: int) -> None:
        """Delete the rows that this store has sent since then, as overwriting leaves the values that have gone."""
        for span in self._written.after(after).spans:
            self._waiting += self._payloads.forget(self._asset_id, *span)
        self._written = self._written.until(after)
        self.announce_again()
        self.commit()

    def disown(self, until: int) -> None:
        """The points up to then cannot be written again, so they must stay."""
        self._written = self._written.after(until)
        self.commit()

    def announce_again(self) -> None:
        self._announced = self._drawn = ()

    def rows(self, unit: UnitResult, update: UnitUpdate, target: int) -> None:
        self._waiting += self._payloads.update(unit, update, live_after=self._horizon(target))
        self._written = self._written.with_rows(self._payloads.step_ends(update.rows.time), self._payloads.step)

    def events(self, unit: UnitResult, recorded: Sequence[Event], target: int) -> None:
        status = unit.status
        events = (status.cleanings, status.faults, status.anomalies, unit.episodes, recorded)
        if events == self._announced:
            return
        notes = self._payloads.notes(unit, recorded)
        for time in sorted(self._written.taken_back(notes)):
            self._waiting += self._payloads.forget(self._asset_id, time - 1, time, schema.EVENTS)
        moved = (note for note in self._written.notes - notes if note.event == "alert")
        edges = [time / 1000 for note in moved for time in (note.start, note.end) if time is not None]
        self._waiting += self._payloads.events(unit, recorded, edges, live_after=self._horizon(target))
        self._written, self._announced = replace(self._written, notes=notes), events

    def forecast(self, unit: UnitResult, outlook: Callable[[], Outlook | None], target: int) -> None:
        drawn = (unit.forecast.made if unit.forecast else None, target // HOUR_MS)
        if drawn != self._drawn:
            self._waiting += self._payloads.forecast(unit, outlook())
            self._drawn = drawn

    def commit(self, reached: int = 0) -> None:
        with self._store.database.transaction():
            self._store.outbox.add(self._waiting)
            if (self._written.spans, self._written.newest) != (self._stored.spans, self._stored.newest):
                self._store.database.remember(self._keys[0], self._written.dump_rows())
            if self._written.notes is not self._stored.notes:
                self._store.database.remember(self._keys[1], self._written.dump_notes())
        self._waiting, self._stored, self._live_after = [], self._written, max(self._live_after, reached)

    def _horizon(self, target: int) -> int:
        """Later points are live. What an earlier run left in the outbox may reach up to the present."""
        if not self._has_begun:
            self._has_begun, self._live_after = True, max(self._live_after, target)
        return max(self._live_after, target - HOUR_MS)
