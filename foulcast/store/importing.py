"""Loads history into the daemon's store, and takes it out again. Times are ms unless they are floats."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from collector.history import History
from estimator.spec import DAY
from foulcast.errors import InputError
from foulcast.pipeline.series import (
    EMPTY,
    Ints,
    Series,
    ends_of_runs,
    heard_tag,
    milliseconds,
    step_numbers,
    vouched_tag,
)
from foulcast.plant.model import Plant
from foulcast.store import Store
from foulcast.store.blocks import differing, is_held, pack, where
from foulcast.store.log import MAX_NOTE, LogEntry
from foulcast.store.readings import Follower, in_parts
from foulcast.store.renamed import PlantReadings
from foulcast.times import local

FUTURE_TOLERANCE = 300.0  # s by which another clock may be ahead of ours
GAP = 1.5  # times a tag's usual spacing; two readings that lie further apart have a gap between them
FEWEST_FOR_SPACING = 10  # readings
SINGLE_PRECISION = 1e-6  # relative; a PLC's REAL has about seven digits

# What to do where the history and the store both have a tag, and differ.
Overlap = Literal["keep", "replace"]
Marks = NDArray[np.bool_]


@dataclass(frozen=True)
class Imported:
    new: int  # readings that were stored
    known: int
    in_the_future: int  # left out
    differing: int  # from what the store had for their time
    entry: LogEntry | None  # None if nothing changed
    disagreement: str | None  # which readings differ, in words


@dataclass(frozen=True)
class _Change:
    add: Series
    remove: Series
    differing: Ints  # the times of the history's readings that contradict the store


def _covered(times: Ints, by: Series, step: int, vouched_steps: Ints = EMPTY.time) -> Marks:
    """The times for which `by` has a good value: at a reading, between two close ones, or while a source vouched."""
    if not len(by.time):
        return np.zeros(len(times), bool)
    before = np.searchsorted(by.time, times, side="right") - 1
    gaps = np.diff(by.time).astype(float)
    spacing = max(float(np.median(gaps)) if len(by.time) >= FEWEST_FOR_SPACING else 0.0, step)
    is_close = (by.time[before] == times) | (np.append(gaps, np.inf)[before] <= GAP * spacing)
    # A step is vouched for to its end only if the next one is vouched for too.
    steps = step_numbers(times, step)
    is_vouched = np.isin(steps, vouched_steps) & np.isin(steps + 1, vouched_steps)
    covered: Marks = (before >= 0) & ~np.isnan(by.value[before]) & (is_close | is_vouched)
    return covered


def _rounding(values: NDArray[np.float64]) -> float:
    """The most by which rounding to their number of decimals has changed the values."""
    values = values[np.isfinite(values)]
    return next((0.5 * 10.0**-digits for digits in range(7) if (values.round(digits) == values).all()), 0.0)


def _change(history: Series, stored: Series, vouched_steps: Ints, step: int, overlap: Overlap) -> _Change:
    new = differing(history, stored)
    covered = _covered(new.time, stored, step, vouched_steps)
    if not covered.any():
        return _Change(new, EMPTY, EMPTY.time)
    # Only a whole step's last reading is sure to have outlasted the thinning of the store.
    lasts = history.time[ends_of_runs(step_numbers(history.time, step))][:-1]
    counts = np.isin(new.time, lasts) | np.isin(new.time, stored.time)
    held = stored.value[np.searchsorted(stored.time, new.time, side="right") - 1]
    agrees = new.value == held
    if overlap != "replace":
        rounding = max(_rounding(history.value), _rounding(held[covered]))
        agrees = np.isclose(new.value, held, rtol=SINGLE_PRECISION, atol=rounding)
    contradicting = new.time[covered & counts & ~agrees]
    if overlap == "replace" and len(contradicting):
        return _Change(
            new, where(stored, _covered(stored.time, history, step) & ~is_held(stored, history)), contradicting
        )
    return _Change(where(new, ~covered), EMPTY, contradicting)


def _changes(plant: Plant, history: dict[str, Series], held: PlantReadings, overlap: Overlap) -> dict[str, _Change]:
    step, margin = milliseconds(plant.site.step), milliseconds(DAY)
    sources = {signal.tag: signal.source for signal in plant.signals if signal.source}
    changes: dict[str, _Change] = {}
    heard: dict[str, Ints] = {}
    for tag, series in history.items():
        span, source = (int(series.time[0]) - margin, int(series.time[-1]) + margin), sources.get(tag)
        vouched = held.read(vouched_tag(source), *span) if source else EMPTY
        changes[tag] = _change(series, held.read(tag, *span), vouched.time[vouched.value > 0] // step, step, overlap)
        if source:
            heard[source] = np.union1d(heard.get(source, EMPTY.time), step_numbers(series.time, step))
    for source, steps in heard.items():
        marks = Series(steps * step, np.ones(len(steps)))
        stored = held.read(heard_tag(source), int(marks.time[0]) - 1, int(marks.time[-1]))
        changes[heard_tag(source)] = _Change(differing(marks, stored), EMPTY, EMPTY.time)
    return changes


def _disagreement(plant: Plant, changes: dict[str, _Change]) -> str | None:
    if not (times := {tag: change.differing for tag, change in changes.items() if len(change.differing)}):
        return None
    every = np.concatenate(list(times.values()))
    first, last = (local(int(time) / 1000, plant.zone) for time in (every.min(), every.max()))
    tags = ", ".join(map(repr, list(times)[:3])) + (f" and {len(times) - 3} more tags" if len(times) > 3 else "")
    return f"{len(every)} readings of {tags} differ from the stored ones, between {first} and {last}"


def _apply(store: Store, entry: int, numbers: list[int], change: _Change) -> None:
    """Each part is stored together with what undoes it, so an import that was cut short can be undone too."""

    def exchange(number: int, times: Ints, added: Series) -> None:
        with store.database.transaction():
            removed = store.readings.remove(number, times)
            store.readings.add_history(number, added)
            row = (entry, number, int(times[0]), int(times[-1]), pack(added), pack(removed))
            store.database.query("INSERT INTO imports VALUES (?, ?, ?, ?, ?, ?)", *row)

    for part in in_parts(change.remove):
        for number in numbers:
            exchange(number, part.time, EMPTY)
    for part in in_parts(change.add):
        exchange(numbers[-1], part.time, part)


def import_history(
    plant: Plant,
    history: History,
    store: Store,
    now: float,
    progress: Callable[[float], None] | None = None,
    *,
    overlap: Overlap = "keep",
    who: str = "import",
    origin: str = "history",
) -> Imported:
    """A daemon, running or started later, works its results out again from the earliest changed reading."""
    latest = milliseconds(now + FUTURE_TOLERANCE)
    taken = {tag: Series(found.time, found.value).between(0, latest) for tag, found in history.series.items()}
    taken = {tag: series for tag, series in taken.items() if len(series.time)}
    ids = store.readings.tag_ids([*taken, *(heard_tag(source.id) for source in plant.sources)])
    held = PlantReadings(plant, Follower(store.database, to_the_end=True), ids)
    changes = _changes(plant, taken, held, overlap)
    contradicting = sum(len(change.differing) for change in changes.values())
    new, entry = sum(len(changes[tag].add.time) for tag in taken), None
    if any(len(change.add.time) for change in changes.values()):
        replaced = sum(len(change.remove.time) for change in changes.values())
        note = f"{new} readings stored and {replaced} replaced, from {origin}"[:MAX_NOTE]
        entry = store.log.add(at=now, who=who, action="imported", asset=None, note=note)
        store.readings.settle()
        for done, (tag, change) in enumerate(changes.items(), 1):
            _apply(store, entry.id, held.numbers[tag], change)
            if progress:
                progress(done / len(changes))
    count = sum(len(series.time) for series in taken.values())
    known = count - new - (0 if overlap == "replace" else contradicting)
    in_the_future = sum(len(found.time) for found in history.series.values()) - count
    return Imported(new, known, in_the_future, contradicting, entry, _disagreement(plant, changes))


def undo_import(store: Store, entry_id: int, *, at: float, who: str) -> LogEntry:
    """Take out what the import stored, and put back what it replaced. Readings that came live since then stay."""
    entries = {entry.id: entry for entry in store.log.in_force("imported")}
    if entry_id not in entries:
        known = ", ".join(map(str, entries)) or "none"
        raise InputError(f"there is no import number {entry_id} to undo; the store has {known}")
    database, blocks = store.database, store.readings.blocks
    first, last = database.query("SELECT min(first), max(last) FROM imports WHERE entry = ?", entry_id)[0]
    sql = "SELECT max(entry) FROM imports WHERE entry > ? AND first <= ? AND last >= ?"
    if later := database.value(sql, entry_id, last, first):
        raise InputError(f"import number {later} came later and changed the same days; undo that one first")
    store.readings.settle()
    for (rowid,) in database.query("SELECT rowid FROM imports WHERE entry = ? ORDER BY rowid DESC", entry_id):
        with database.transaction():
            sql = "DELETE FROM imports WHERE rowid = ? RETURNING tag, first, last, added, removed"
            for tag, first, last, *packed in database.query(sql, rowid):
                (added, removed), present = map(blocks.unpack, packed), blocks.read(tag, first - 1, last)
                is_imported = is_held(present, added)
                store.readings.remove(tag, present.time[is_imported])
                store.readings.add_history(tag, where(removed, ~np.isin(removed.time, present.time[~is_imported])))
    with database.transaction():
        store.log.mark_withdrawn(entry_id)
        return store.log.add(at=at, who=who, action="import_undone", asset=None, note=entries[entry_id].note)
