"""Raw readings, in the sensors' own units.

They are appended to a journal, one quick write for each batch. The daemon follows the journal to learn what is new or
late, and from time to time moves what it has followed into blocks. A command that changes the blocks leaves a note of
it for the daemon, in the table `rewrites`.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from foulcast.pipeline.series import EMPTY, Ints, Series
from foulcast.store.blocks import BLOCK_READINGS, Blocks, differing, merged
from foulcast.store.database import Database, damage

RECORD = np.dtype([("tag", "<u4"), ("time", "<i8"), ("value", "<f8")])
Records = NDArray[np.void]

BYTES_AT_ONCE = 10_000_000
TAGS_IN_A_TRANSACTION = 20  # keeps the wait of incoming readings short
READINGS_IN_A_TRANSACTION = 16 * BLOCK_READINGS
_FOLLOWED = "journal followed to"


def _by_tag(records: Records) -> Iterator[tuple[int, Series]]:
    order = np.argsort(records["tag"], kind="stable")
    tags, times, values = (records[name][order] for name in ("tag", "time", "value"))
    edges = [0, *(np.flatnonzero(tags[1:] != tags[:-1]) + 1), len(tags)] if len(tags) else []
    for start, end in pairwise(edges):
        yield int(tags[start]), Series(times[start:end], values[start:end])


def _records(database: Database, condition: str, *parameters: int) -> Records:
    entries = database.query(f"SELECT records FROM journal WHERE {condition} ORDER BY id", *parameters)
    try:
        return np.frombuffer(b"".join(data for (data,) in entries), RECORD)
    except (ValueError, TypeError):
        raise damage(database.path, "an entry of the journal is cut short") from None


def _empty_journal(database: Database, last: int) -> None:
    database.query("DELETE FROM journal WHERE id < ?", last)
    # The last entry stays, emptied, so that SQLite does not use its number again.
    database.query("UPDATE journal SET records = x'' WHERE id = ?", last)


def in_parts(series: Series) -> Iterator[Series]:
    """Each is short enough for one transaction."""
    for start in range(0, len(series.time), READINGS_IN_A_TRANSACTION):
        yield series.part(start, start + READINGS_IN_A_TRANSACTION)


class Readings:
    """Any process may add readings."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.blocks = Blocks(database)

    def tag_ids(self, names: Iterable[str]) -> dict[str, int]:
        known = dict(self._database.query("SELECT name, id FROM tags"))
        if new := [(name,) for name in names if name not in known]:
            self._database.many("INSERT OR IGNORE INTO tags (name) VALUES (?)", new)
            known = dict(self._database.query("SELECT name, id FROM tags"))
        return known

    def append(self, records: Records) -> None:
        with self._database.transaction():
            self._database.query("INSERT INTO journal (records) VALUES (?)", records.tobytes())

    def add_history(self, tag: int, series: Series) -> int:
        """Put a long series straight into blocks. Says how many readings were new or different."""
        count = 0
        for part in in_parts(series):
            with self._database.transaction():
                count += len(changed := self.blocks.add(tag, part).time)
                self._note_rewrite(tag, changed)
        return count

    def remove(self, tag: int, times: Ints) -> Series:
        """Take readings out of the blocks, and give them back. Call `settle` first."""
        with self._database.transaction():
            removed = self.blocks.remove(tag, times)
            self._note_rewrite(tag, removed.time)
        return removed

    def settle(self) -> None:
        """Move the whole journal into blocks, where a command can change its readings."""
        with self._database.transaction():
            unfollowed = _records(self._database, "id > ?", int(self._database.recall(_FOLLOWED) or 0))
            for tag, series in _by_tag(unfollowed):
                self._note_rewrite(tag, series.time)
            for tag, series in _by_tag(_records(self._database, "true")):
                self.blocks.add(tag, merged([series]))
            _empty_journal(self._database, self._database.value("SELECT max(id) FROM journal") or 0)

    def _note_rewrite(self, tag: int, times: Ints) -> None:
        if len(times):
            self._database.query("INSERT INTO rewrites VALUES (?, ?, ?)", tag, int(times.min()), int(times.max()))


class Follower:
    """The daemon's view of the readings: the blocks, and the journal as far as it has been followed, or all of it."""

    def __init__(self, database: Database, *, to_the_end: bool = False) -> None:
        self._database = database
        self.blocks = Blocks(database)
        followed = database.value("SELECT max(id) FROM journal") if to_the_end else database.recall(_FOLLOWED)
        self._followed = self._looked = int(followed or 0)
        self.has_more = False
        self._load()

    def _load(self) -> None:
        self._recent = [_records(self._database, "id <= ?", self._followed)]
        self._index: tuple[int, dict[int, Series]] | None = None

    @property
    def is_rewritten(self) -> bool:
        """Whether a command has changed readings, so that those held in memory may be out of date."""
        return bool(self._database.value("SELECT EXISTS (SELECT * FROM rewrites)"))

    def take_rewrites(self) -> Records:
        """The two ends of each changed span. Call it in the transaction that marks the results as outdated."""
        spans = self._database.query("DELETE FROM rewrites RETURNING tag, first, last")
        self._load()
        return np.array([(tag, time, np.nan) for tag, *ends in spans for time in ends], RECORD)

    @property
    def waiting(self) -> int:
        """Readings that are not in blocks yet."""
        return sum(map(len, self._recent))

    def look(self) -> Records:
        """The next readings of the journal. They come again unless `accept` is called."""
        sizes = self._database.query("SELECT id, length(records) FROM journal WHERE id > ? ORDER BY id", self._followed)
        count = int(np.searchsorted(np.cumsum([size for _, size in sizes]), BYTES_AT_ONCE)) + 1
        self.has_more = count < len(sizes)
        self._looked = sizes[:count][-1][0] if sizes else self._followed
        return _records(self._database, "id > ? AND id <= ?", self._followed, self._looked)

    def without_repeats(self, records: Records) -> Records:
        """Those of the readings that are new or different. Call it before `accept`."""
        if len(records):
            self._recent_after(int(records["time"].min()) - 1)  # one index for all tags
        changes = [np.empty(0, RECORD)]
        for tag, series in _by_tag(records):
            series = merged([series])
            new = differing(series, self.read(tag, int(series.time[0]) - 1, int(series.time[-1])))
            changes.append(np.rec.fromarrays((np.full(len(new.time), tag), *new), dtype=RECORD))
        return np.concatenate(changes)

    def accept(self, records: Records) -> None:
        """Call once the results that these readings outdate are marked on disk."""
        self._database.remember(_FOLLOWED, str(self._looked))
        self._followed = self._looked
        self._recent.append(records)
        self._index = None

    def read(self, tag: int, after: int, until: int) -> Series:
        recent = self._recent_after(after).get(tag, EMPTY)
        return merged([self.blocks.read(tag, after, until), recent]).between(after, until)

    def first_time(self, tag: int) -> int | None:
        recent, stored = self._recent_after(0).get(tag), self.blocks.first_time(tag)
        times = ([int(recent.time.min())] if recent else []) + ([] if stored is None else [stored])
        return min(times, default=None)

    def newest(self, tag: int) -> Series:
        """The last few readings, or more."""
        return merged([self.blocks.newest_block(tag), self._recent_after(0).get(tag, EMPTY)])

    def compact(self) -> None:
        """Move the followed readings into blocks. Cut short, it is simply done again: repeats merge."""
        groups = list(_by_tag(np.concatenate(self._recent)))
        for start in range(0, len(groups), TAGS_IN_A_TRANSACTION):
            with self._database.transaction():
                if self.is_rewritten:
                    return
                for tag, series in groups[start : start + TAGS_IN_A_TRANSACTION]:
                    self.blocks.add(tag, merged([series]))
        with self._database.transaction():
            _empty_journal(self._database, self._followed)
        self._recent, self._index = [np.empty(0, RECORD)], None

    def _recent_after(self, after: int) -> dict[int, Series]:
        if self._index is None or self._index[0] > after:
            self._recent = [records := np.concatenate(self._recent)]
            self._index = after, dict(_by_tag(records[records["time"] > after]))
        return self._index[1]
