"""What a store has sent to InfluxDB for one unit. Nothing else is ever deleted there. Times are ms."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from foulcast.outputs.influx.lines import Stamps

Span = tuple[int, int]  # after, and until

SHORT_GAP = 600_000  # between rows; a longer one is bridged only where the rows are usually that far apart
USUAL_GAPS = 2.5
MOST_SPANS = 200  # each costs a request; the points of the shortest others are only overwritten
_FULL_LISTS = {"anomaly": 20, "fault": 200, "cleaning": 150}  # from so many on, the estimator may drop the oldest
_MADE_FROM = {("alert", "anomaly"): "anomaly", ("alert", "sensor_fault"): "fault"}


class Note(NamedTuple):
    """A point of the measurement `events`."""

    event: str
    what: str
    start: int
    end: int | None


@dataclass(frozen=True)
class Written:
    tags: tuple[str, ...] = ()  # that the results came from
    spans: tuple[Span, ...] = ()  # of rows
    newest: tuple[int, ...] = ()  # the last three rows
    outdated: tuple[Span, ...] = ()  # each part is deleted only once its new results are there
    also: tuple[str, ...] = ()  # measurements that go with those, beyond the usual ones
    deleted_to: int = 0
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

    def outdated_after(self, time: int, also: Iterable[str]) -> Self:
        kept, gone = _cut(self.spans, time)
        outdated = tuple(sorted((*self.outdated, *gone)))
        newest = tuple(stamp for stamp in self.newest if stamp <= time)
        also = tuple(sorted({*self.also, *also})) if outdated else ()
        return replace(self, spans=kept, newest=newest, outdated=outdated, also=also)

    def deleting(self, until: int) -> tuple[Self, tuple[Span, ...]]:
        """What is left when the outdated spans up to then are deleted, and those spans."""
        due, later = _cut(self.outdated, until)
        reach = max((self.deleted_to, *(end for _, end in due)))
        return replace(self, outdated=later, also=self.also if later else (), deleted_to=reach), due

    def taken_back(self, present: Iterable[Note]) -> set[int]:
        """The times of the notes that no longer hold. One that has only aged out of a full list is still true."""
        kept = {note[:3] for note in present}
        counts = Counter(event for event, _, _ in kept)

        def may_have_aged_out(note: Note) -> bool:
            sort = _MADE_FROM.get(note[:2], note.event)
            is_oldest = not any(own[:2] == note[:2] and own[2] < note.start for own in kept)
            return is_oldest and counts[sort] >= _FULL_LISTS.get(sort, math.inf)

        return {note.start for note in self.notes if note[:3] not in kept and not may_have_aged_out(note)}

    def dump_rows(self) -> str:
        return json.dumps({name: value for name, value in vars(self).items() if name != "notes"})

    def dump_notes(self) -> str:
        return json.dumps(list(self.notes))

    @classmethod
    def restore(cls, rows: str | None, notes: str | None) -> Self:
        known = {name: _frozen(value) for name, value in json.loads(rows or "{}").items()}
        return cls(**known, notes=frozenset(Note(*note) for note in json.loads(notes or "[]")))


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _cut(spans: Sequence[Span], time: int) -> tuple[tuple[Span, ...], tuple[Span, ...]]:
    before = tuple((after, min(until, time)) for after, until in spans if after < time)
    return before, tuple((max(after, time), until) for after, until in spans if until > time)
