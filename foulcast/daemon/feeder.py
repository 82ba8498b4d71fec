"""Keeps InfluxDB in step with one unit's results, through the outbox. Times are ms."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from estimator.events import Event
from estimator.results import Outlook, Reason
from foulcast.outputs.influx import schema
from foulcast.outputs.influx.payloads import Payloads
from foulcast.outputs.influx.written import Written
from foulcast.pipeline.results import UnitResult, UnitUpdate
from foulcast.store import Store
from foulcast.store.checkpoints import HOUR_MS

_END_OF_TIME = 2**62
_LACKING = (Reason.MISSING, Reason.FROZEN, Reason.SPIKE)  # the last two may hide the first


class Feeder:
    """Payloads wait for `commit`, which belongs in the results' transaction. After a failure, make a new feeder."""

    def __init__(self, asset_id: str, tags: Sequence[str], store: Store, payloads: Payloads) -> None:
        self._asset_id = asset_id
        self._store = store
        self._payloads = payloads
        self._keys = f"written rows {asset_id}", f"written events {asset_id}"
        self._waiting: list[bytes] = []
        self._written = self._stored = Written.restore(*map(store.database.recall, self._keys))
        if set(tags) != set(self._written.tags):  # what came from other tags cannot be written again, so it must stay
            self._written = Written(tags=tuple(tags), deleted_to=self._written.deleted_to)
        self._announced: tuple[object, ...] = ()
        self._drawn: tuple[object, ...] = ()
        self._sent_to: int | None = None

    def erase(self, after: int, also: Sequence[str] = ()) -> None:
        """Have the rows since then deleted as their new results come, as overwriting leaves values that have gone."""
        self._written = self._written.outdated_after(after, also)
        self.commit()

    def announce_again(self) -> None:
        self._announced = self._drawn = ()

    def rows(self, unit: UnitResult, update: UnitUpdate | None, until: int, target: int) -> None:
        """The results have come as far as `until`, on their way to `target`."""
        measurements = (*schema.REWORKED, *self._written.also)
        self._written, due = self._written.deleting(_END_OF_TIME if until == target else until)
        for span in due:
            self._waiting += self._payloads.forget(self._asset_id, *span, measurements)
            self.announce_again()
        if update:
            self._waiting += self._payloads.update(unit, update, live_after=self._horizon(target))
            # Where a signal is missing, InfluxDB may hold results from tags that the unit had before.
            whole = update.rows.time[~np.isin(update.measured.reason, _LACKING)]
            self._written = self._written.with_rows(self._payloads.step_ends(whole), self._payloads.step)

    def events(self, unit: UnitResult, recorded: Sequence[Event], target: int) -> None:
        status = unit.status
        events = (status.cleanings, status.faults, status.anomalies, unit.episodes, recorded)
        if events == self._announced:
            return
        notes = self._payloads.notes(unit, recorded)
        gone = sorted(self._written.taken_back(notes))
        for time in gone:
            self._waiting += self._payloads.forget(self._asset_id, time - 1, time, [schema.EVENTS])
        moved = (note for note in self._written.notes - notes if note.event == "alert")
        edges = [time / 1000 for note in moved for time in (note.start, note.end) if time is not None]
        # An event must not overtake a deletion at its own time, which may lie in the future.
        live_after = _END_OF_TIME if gone or any(note.start > target for note in notes) else self._horizon(target)
        self._waiting += self._payloads.events(unit, recorded, edges, live_after)
        self._written, self._announced = replace(self._written, notes=notes), events

    def forecast(self, unit: UnitResult, outlook: Callable[[], Outlook | None], target: int) -> None:
        drawn = (unit.forecast.made if unit.forecast else None, target // HOUR_MS)
        if drawn != self._drawn:
            self._waiting += self._payloads.forecast(unit, outlook())
            self._drawn = drawn

    def commit(self, reached: int = 0) -> None:
        self._store.outbox.add(self._waiting)
        if self._written != self._stored:
            self._store.database.remember(self._keys[0], self._written.dump_rows())
        if self._written.notes != self._stored.notes:
            self._store.database.remember(self._keys[1], self._written.dump_notes())
        self._waiting, self._stored = [], self._written
        self._sent_to = self._sent_to and max(self._sent_to, reached)

    def _horizon(self, target: int) -> int:
        """Later points are live: no waiting rework or deletion reaches them. An earlier run's may reach the present."""
        self._sent_to = self._sent_to or target
        return max(self._sent_to, self._written.deleted_to, target - HOUR_MS)
