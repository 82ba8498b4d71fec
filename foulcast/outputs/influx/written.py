"""What a store has sent to InfluxDB for one unit. Nothing else is ever deleted there. Times are ms."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from foulcast.outputs.influx.lines import Stamps

Span = tuple[int, int]  # after, and until

SHORT_GAP = 600_000  # between rows; a longer one is bridged only where the rows are usually that far apart
USUAL_GAPS = 2.5
MOST_SPANS = 200  # each costs a request; the points of the shortest others are only overwritten
FULL_LIST = 20  # events of one sort, beyond which the estimator may have dropped the oldest


class Note(NamedTuple):
    """A point of the measurement `events`."""

    event: str
    what: str
    start: int
    end: int | None


@dataclass(frozen=True)
class Written:
    spans: tuple[Span, ...] = ()  # of rows
    newest: tuple[int, ...] = ()  # the last three rows
    notes: frozenset[Note] = frozenset()

    def with_rows(self, stamps: Stamps, step: int) -> Self:
        """`stamps` are the rising ends of steps."""
        if not len(stamps):
            return self
        stamps = np.concatenate((np.array([each for each in self.newest if each < stamps[0]], np.int64), stamps))
        gaps, short = np.concatenate(((0, 0), np.diff(stamps))), max(SHORT_GAP, step)
        breaks = np.flatnonzero(gaps[2:] > np.maximum(USUAL_GAPS * np.minimum(gaps[:-2], gaps[1:-1]), short))
        new = zip((stamps[[0, *(breaks + 1)]] - step).tolist(), stamps[[*breaks, -1]].tolist(), strict=True)
        spans: list[Span] = []
        for after, until in sorted((*self.spans, *new)):
            if spans and after + step - spans[-1][1] <= short:
                spans[-1] = spans[-1][0], max(spans[-1][1], until)
            else:
                spans.append((after, until))
        longest = sorted(spans, key=lambda span: span[0] - span[1])[:MOST_SPANS]
        return replace(self, spans=tuple(sorted(longest)), newest=tuple(stamps[-3:].tolist()))

    def until(self, time: int) -> Self:
        spans = tuple((after, min(until, time)) for after, until in self.spans if after < time)
        return replace(self, spans=spans, newest=tuple(stamp for stamp in self.newest if stamp <= time))

    def after(self, time: int) -> Self:
        spans = tuple((max(after, time), until) for after, until in self.spans if until > time)
        notes = frozenset(note for note in self.notes if note.start > time)
        return replace(self, spans=spans, newest=tuple(stamp for stamp in self.newest if stamp > time), notes=notes)

    def taken_back(self, present: Iterable[Note]) -> set[int]:
        """The times of the notes that no longer hold. One that has only aged out of a full list is still true."""
        kept = {note[:3] for note in present}
        counts = Counter(event for event, _, _ in kept)
        return {
            note.start
            for note in self.notes
            if note[:3] not in kept
            and (counts[note.event] < FULL_LIST or any(own[:2] == note[:2] and own[2] < note.start for own in kept))
        }

    def dump_rows(self) -> str:
        return json.dumps([self.spans, self.newest])

    def dump_notes(self) -> str:
        return json.dumps(list(self.notes))

    @classmethod
    def restore(cls, rows: str | None, notes: str | None) -> Self:
        spans, newest = json.loads(rows or "[[], []]")
        return cls(
            tuple(map(tuple, spans)), tuple(newest), frozenset(Note(*note) for note in json.loads(notes or "[]"))
        )
