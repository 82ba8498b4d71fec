"""Raw readings, in the sensors' own units.

They are appended to a journal, one quick write for each batch. The daemon follows the journal to learn what is new or
late, and from time to time moves what it has followed into blocks.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from foulcast.pipeline.series import EMPTY, Series
from foulcast.store.blocks import BLOCK_READINGS, Blocks, merged
from foulcast.store.database import Database, damage

RECORD = np.dtype([("tag", "<u4"), ("time", "<i8"), ("value", "<f8")])
Records = NDArray[np.void]

BYTES_AT_ONCE = 10_000_000
TAGS_IN_A_TRANSACTION = 20  # keeps the wait of incoming readings short
BLOCKS_IN_A_TRANSACTION = 16
_FOLLOWED = "journal followed to"


def _by_tag(records: Records) -> Iterator[tuple[int, Series]]:
    order = np.argsort(records["tag"], kind="stable")
    tags, times, values = (records[name][order] for name in ("tag", "time", "value"))
    edges = [0, *(np.flatnonzero(tags[1:] != tags[:-1]) + 1), len(tags)] if len(tags) else []
    for start, end in pairwise(edges):
        yield int(tags[start]), Series(times[start:end], values[start:end])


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
        self._database.query("INSERT INTO journal (records) VALUES (?)", records.tobytes())

    def add_history(self, tag: int, series: Series) -> int:
        """Put a long series straight into blocks. Says how many readings were new or different."""
        count, size = 0, BLOCKS_IN_A_TRANSACTION * BLOCK_READINGS
        for start in range(0, len(series.time), size):
            with self._database.transaction():
                changed = self.blocks.add(tag, series.part(start, start + size))
                if len(changed.time):
                    # The earliest goes through the journal too, which has the daemon work forward from it.
                    self.append(np.array([(tag, changed.time[0], changed.value[0])], RECORD))
            count += len(changed.time)
        return count


class Follower:
    """The daemon's view of the readings: the blocks, and the journal as far as it has been followed, or all of it."""

    def __init__(self, database: Database, *, to_the_end: bool = False) -> None:
        self._database = database
        self.blocks = Blocks(database)
        followed = database.value("SELECT max(id) FROM journal") if to_the_end else database.recall(_FOLLOWED)
        self._followed = self._looked = int(followed or 0)
        self._recent = [
            self._records(database.query("SELECT id, records FROM journal WHERE id <= ? ORDER BY id", self._followed))
        ]
        self.has_more = False
        self._index: tuple[int, dict[int, Series]] | None = None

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
        sql = "SELECT id, records FROM journal WHERE id > ? AND id <= ? ORDER BY id"
        return self._records(self._database.query(sql, self._followed, self._looked))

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
                for tag, series in groups[start : start + TAGS_IN_A_TRANSACTION]:
                    self.blocks.add(tag, merged([series]))
        with self._database.transaction():
            self._database.query("DELETE FROM journal WHERE id < ?", self._followed)
            # The last entry stays, emptied, so that SQLite does not use its number again.
            self._database.query("UPDATE journal SET records = x'' WHERE id = ?", self._followed)
        self._recent, self._index = [np.empty(0, RECORD)], None

    def _recent_after(self, after: int) -> dict[int, Series]:
        if self._index is None or self._index[0] > after:
            self._recent = [records := np.concatenate(self._recent)]
            self._index = after, dict(_by_tag(records[records["time"] > after]))
        return self._index[1]

    def _records(self, entries: list[tuple[int, bytes]]) -> Records:
        try:
            return np.frombuffer(b"".join(data for _, data in entries), RECORD)
        except (ValueError, TypeError):
            raise damage(self._database.path, "an entry of the journal is cut short") from None
