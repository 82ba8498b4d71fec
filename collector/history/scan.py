"""One pass over a wide or a tall table, keeping the readings of the wanted tags."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from collector.history import arrays, labels
from collector.history.arrays import Floats, Growing, Indices, Ints, Mask
from collector.history.cells.markers import drop_markers
from collector.history.cells.numbers import NumberReader
from collector.history.cells.quality import QualityReader
from collector.history.layout.tall import Tall
from collector.history.layout.wide import Column, Wide
from collector.history.model import ReadOptions
from collector.history.names import Match, Tags, tidy, without_unit
from collector.history.report import LeftOut, Report, quoted
from collector.history.tables.table import Batch, Body, Table, plain_text
from collector.history.time_axis import TimeAxis, place_in

_UNWANTED, _MARKER = -1, -2


@dataclass(frozen=True)
class Context:
    tags: Tags
    options: ReadOptions
    report: Report
    advance: Callable[[float, int], None]
    """Is told the share of the table read, and how many readings have been added."""


@dataclass
class Track:
    """The readings under one name in one table, in the table's order."""

    match: Match
    origin: str
    """The table and column, or the table and name."""
    axis: TimeAxis
    codes: dict[QualityReader, Growing]
    """The cells of each column that gives the readings' quality."""
    growing: Growing = field(default_factory=lambda: Growing(np.float64))
    stamps: Growing | None = None
    """In a tall table, the index of each reading's stamp on the axis."""
    values: Floats = field(default_factory=lambda: np.empty(0))


def scan(table: Table, layout: Wide | Tall, context: Context) -> list[Track]:
    numbers = NumberReader(context.options.decimal, table.separator, context.report)
    if isinstance(layout, Wide):
        tracks = _scan_wide(table, layout, numbers, context)
    else:
        tracks = _TallScan(table, layout, numbers, context).run()
    for axis in dict.fromkeys(track.axis for track in tracks):
        axis.finish()
    numbers.finish()
    for track in tracks:
        track.values = track.growing.take()
        numbers.settle_states(track.values, track.origin)
    for quality in dict.fromkeys(quality for track in tracks for quality in track.codes):
        quality.settle(context.report)
        for track in tracks:
            if quality in track.codes:
                quality.apply(track.codes[quality].take(), track.values, context.report)
    for track in tracks:
        drop_markers(track.values, track.origin, context.report)
    return tracks


def _head_cells(table: Table, body: Body, columns: Iterable[int]) -> Iterator[str]:
    """Cells that may show the decimal mark. A typed format's head has it as Python writes it."""
    for column in columns if table.separator else ():
        yield from (row[column] for row in table.head[body.start :] if column < len(row))


def _only(batch: Batch, chosen: Mask) -> Batch:
    if chosen.all():
        return batch
    cells = {column: arrays.select(found, chosen) for column, found in batch.cells.items()}
    return Batch(batch.rows[chosen], cells, batch.done)


def _scan_wide(table: Table, layout: Wide, numbers: NumberReader, context: Context) -> list[Track]:
    header = layout.body.header
    axes = {column.time: TimeAxis(table, layout.body, column.time, context.report) for column in layout.columns}
    qualities = {
        quality: QualityReader(quality, context.options.good_quality)
        for column in layout.columns
        for quality in column.qualities
    }
    tracks = {
        column: Track(
            column.match,
            f"{table.name}, column {column.index + 1} {quoted(column.match.name)}",
            axes[column.time],
            {qualities[quality]: Growing(np.int16) for quality in column.qualities},
        )
        for column in layout.columns
    }
    time_columns = {index for time in axes for index in time.columns}
    needed = time_columns | {column.index for column in tracks} | {quality.index for quality in qualities}
    value_columns = [column.index for column in tracks]
    by_axis = {axis: [pair for pair in tracks.items() if pair[1].axis is axis] for axis in axes.values()}
    others = _head_cells(table, layout.body, sorted(set(range(len(header))) - time_columns))
    for batch in table.batches(layout.body, sorted(needed), context.report):
        numbers.weigh((batch.cells[index] for index in value_columns), others)
        if numbers.decimal_mark:
            table.expect_numbers(value_columns, numbers.decimal_mark)
        for axis, columns in by_axis.items():
            stamps, readable = axis.read(batch, [column.index for column, _ in columns])
            axis.keep(stamps, batch, readable)
            _read_columns(table, _only(batch, readable), columns, numbers)
        context.advance(batch.done, len(batch.rows) * len(tracks))
    return list(tracks.values())


def _read_columns(table: Table, batch: Batch, columns: list[tuple[Column, Track]], numbers: NumberReader) -> None:
    read = numbers.read_together(
        [batch.cells[column.index] for column, _ in columns],
        lambda position, row: table.place(int(batch.rows[row]), columns[position][0].index),
    )
    for (_, track), values in zip(columns, read, strict=True):
        track.growing.extend(values)
        for quality, codes in track.codes.items():
            codes.extend(_codes(table, batch, quality))


def _codes(table: Table, batch: Batch, quality: QualityReader) -> Indices:
    return quality.read(batch.cells[quality.column.index], place_in(table, batch, quality.column.index))


class _TallScan:
    def __init__(self, table: Table, layout: Tall, numbers: NumberReader, context: Context) -> None:
        self._table, self._layout, self._numbers, self._context = table, layout, numbers, context
        self._axis = TimeAxis(table, layout.body, layout.time, context.report)
        self._qualities = [QualityReader(quality, context.options.good_quality) for quality in layout.qualities]
        self._keys = layout.names if layout.part is None else [*layout.names, layout.part]
        self._tracks: list[Track] = []
        self._track_of: dict[tuple[str, ...], int] = {}

    def run(self) -> list[Track]:
        layout = self._layout
        optional = [column for column in (layout.unit, layout.description) if column is not None]
        optional += [quality.index for quality in layout.qualities]
        needed = sorted({*layout.time.columns, *self._keys, layout.value, *optional})
        others = _head_cells(self._table, layout.body, [layout.value])
        for batch in self._table.batches(layout.body, needed, self._context.report):
            self._numbers.weigh([batch.cells[layout.value]], others)
            if self._numbers.decimal_mark:
                self._table.expect_numbers([layout.value], self._numbers.decimal_mark)
            track_of_row = self._tracks_of_rows(batch)
            wanted = track_of_row >= 0
            if wanted.any():
                self._read(_only(batch, wanted), track_of_row[wanted])
            self._context.advance(batch.done, int(wanted.sum()))
        return self._tracks

    def _read(self, batch: Batch, track_of_row: Indices) -> None:
        layout = self._layout
        stamps, readable = self._axis.read(batch, [layout.value])
        stamp_indices = self._axis.keep_changes(stamps, batch, readable)
        batch, track_of_row = _only(batch, readable), track_of_row[readable]
        values = self._numbers.read(batch.cells[layout.value], place_in(self._table, batch, layout.value))
        codes = {quality: _codes(self._table, batch, quality) for quality in self._qualities}
        # NumPy sorts 16-bit keys by radix, in linear time.
        order = np.argsort(track_of_row.astype(np.uint16) if len(self._tracks) < 2**16 else track_of_row, kind="stable")
        ends = np.cumsum(np.bincount(track_of_row, minlength=len(self._tracks)))
        for track, rows in zip(self._tracks, np.split(order, ends[:-1]), strict=True):
            if len(rows) and track.stamps is not None:
                track.growing.extend(values[rows])
                track.stamps.extend(stamp_indices[rows])
                for quality, found in codes.items():
                    track.codes[quality].extend(found[rows])

    def _tracks_of_rows(self, batch: Batch) -> Indices:
        columns = [arrays.distinct_texts(plain_text(batch.cells[column])) for column in self._keys]
        which: Ints = columns[0][1].astype(np.int64)
        for texts, indices in columns[1:]:
            which = np.unique(which * len(texts) + indices, return_inverse=True)[1]
        first_rows = np.zeros(which.max(initial=-1) + 1, np.int64)
        first_rows[which[::-1]] = np.arange(len(which))[::-1]
        found = []
        for row in first_rows.tolist():
            names = tuple(texts[indices[row]] for texts, indices in columns)
            if names not in self._track_of:
                self._track_of[names] = self._new_track(names, batch, row)
            found.append(self._track_of[names])
        track_of_row: Indices = np.array(found, np.int32)[which]
        if _MARKER in found:
            markers = np.flatnonzero(track_of_row == _MARKER)
            name = arrays.text_at(batch.cells[self._layout.names[0]], markers[0])
            example = f"{self._table.place(int(batch.rows[markers[0]]))}, {quoted(name)}"
            self._context.report.leave_out(LeftOut.MARKER, len(markers), example)
        return track_of_row

    def _new_track(self, names: tuple[str, ...], batch: Batch, row: int) -> int:
        if tidy(names[0]).startswith("$RT_"):
            return _MARKER
        if (match := self._match(names)) is None:
            return _UNWANTED
        unit, description = (
            "" if column is None else tidy(arrays.text_at(batch.cells[column], row))
            for column in (self._layout.unit, self._layout.description)
        )
        match = match._replace(unit=unit or match.unit, description=description)
        codes = {quality: Growing(np.int16) for quality in self._qualities}
        origin = f"{self._table.name}, {quoted(match.name)}"
        self._tracks.append(Track(match, origin, self._axis, codes, stamps=Growing(np.int32)))
        return len(self._tracks) - 1

    def _match(self, names: tuple[str, ...]) -> Match | None:
        tags = self._context.tags
        if self._layout.part is not None:
            names, part = names[:-1], names[-1]
            # The setpoint of TT101 is TT101.SP, and TT101.PV is also TT101.
            whole = tags.match(f"{names[0]}.{part}")
            if (whole and not tags.wants_all) or labels.part_of(part) not in labels.READING_PARTS:
                return whole
        # InfluxDB names a series by a field, a measurement or a tag's value, alone or joined to the field.
        joined = [f"{name}.{names[0]}" for name in names[1:]]
        spellings = [*joined, *names, ".".join(reversed(names))]
        if tags.wants_all and names[0].strip():
            tags.add(without_unit(spellings[-1]))
            spellings = spellings[-1:]
        matches = [match for name in spellings if (match := tags.match(name))]
        if not matches:
            tags.remember(spellings)
            return None
        match = min(matches, key=lambda found: found.fit)
        return match._replace(name=" ".join(filter(None, names))) if len(names) > 1 else match
