"""The stages of a read: scan each table, settle what needs all of them, and merge."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from collector.history import limits
from collector.history.cells.date_order import Evidence
from collector.history.clock_changes import zone_named
from collector.history.layout import find_layout
from collector.history.merge import Merger, Piece
from collector.history.model import History, HistoryError, ReadOptions
from collector.history.names import Fit, Tags, fold
from collector.history.report import Report, UnusableTableError, quoted
from collector.history.scan import Context, Track, scan
from collector.history.tables.formats import tables_in
from collector.history.tables.sources import from_path
from collector.history.tables.table import Table
from collector.history.time_axis import TimeAxis

if TYPE_CHECKING:
    import pandas as pd


def read_files(
    paths: Sequence[Path], tags: Collection[str], options: ReadOptions, progress: Callable[[float], None]
) -> History:
    read = _Read(tags, options, progress)
    sources = [from_path(Path(path)) for path in paths]
    total = sum(source.size for source in sources) or 1
    for source in sources:
        for table, share in tables_in(source, read.tags, options, read.report):
            read.add(table, share * source.size / total)
    return read.finish()


def read_frame(frame: pd.DataFrame, tags: Collection[str], options: ReadOptions) -> History:
    from collector.history.tables.frame import FrameTable

    read = _Read(tags, options, lambda _share: None)
    read.add(FrameTable(frame), 1.0)
    return read.finish()


class _Read:
    def __init__(self, tags: Collection[str], options: ReadOptions, progress: Callable[[float], None]) -> None:
        zone_named(options.timezone)
        self.tags = Tags(tags)
        self.report = Report()
        self._options, self._progress = options, progress
        self._tracks: list[Track] = []
        self._unusable: list[UnusableTableError] = []
        self._readings = 0
        self._done = self._shown = 0.0

    def add(self, table: Table, share: float) -> None:
        """Scan a table that is `share` of all there is to read."""

        def advance(done: float, readings: int) -> None:
            self._readings += readings
            if self._readings > limits.READINGS:
                raise HistoryError(
                    f"{table.name}: brings the readings past the limit of {limits.READINGS:,}; read less time at once"
                )
            self._shown = min(max(self._shown, self._done + share * done), 1.0)
            self._progress(self._shown)

        section: Table | None = table
        for _ in range(limits.SECTIONS):
            if section is None:
                break
            self._scan(section, Context(self.tags, self._options, self.report, advance))
            section = section.rest
        else:
            raise HistoryError(f"{table.name}: changes its header more than the limit of {limits.SECTIONS} times")
        self._done += share

    def _scan(self, table: Table, context: Context) -> None:
        try:
            layout = find_layout(table, self.tags, self._options, self.report)
        except UnusableTableError as error:
            self._unusable.append(error)
            self.report.remark("skipped", f"skipped {error}")
            return
        tracks = _closest(scan(table, layout, context)) if layout else []
        if not tracks:
            self.report.remark("no tags", f"{table.name}: has none of the wanted tags")
        if guess := table.guessed_encoding:
            self.report.remark("encoding", f"{table.name}: is not UTF-8 and was read as {guess} (--encoding)")
        self._tracks += tracks

    def finish(self) -> History:
        if self._unusable and not self._tracks:
            raise max(self._unusable, key=lambda error: len(str(error)))  # the one with the most to say
        pa.default_memory_pool().release_unused()
        tracks = self._without_false_paths()
        units = self._units(tracks)
        merger = Merger(self.report)
        pieces = self._pieces(tracks, merger)
        series = {tag: merger.merge(tag, pieces.pop(tag)) for tag in self.tags.wanted if tag in pieces}
        for tag, found in series.items():
            if np.isnan(found.value).all():
                self.report.remark("no numbers", f"{quoted(tag)} has no good reading at all")
        missing = {tag: self.tags.nearest(tag) for tag in self.tags.wanted if tag not in series}
        self._progress(1.0)
        return History(series, self.report.notes(), self.report.left_out(), units, missing)

    def _without_false_paths(self) -> list[Track]:
        """The end of a path stands for a tag only if nothing else does, in any file."""
        tracks, self._tracks = self._tracks, []
        named = {track.match.tag for track in tracks if track.match.fit < Fit.END_OF_PATH}
        tracks = [track for track in tracks if track.match.fit < Fit.END_OF_PATH or track.match.tag not in named]
        firsts: dict[str, Track] = {}
        for track in tracks:
            if track.match.fit == Fit.END_OF_PATH:
                first = firsts.setdefault(track.match.tag, track)
                if fold(first.match.name) != fold(track.match.name):
                    raise _two_names(first, track)
            if track.match.is_loose:
                self.report.remark("names", f"{quoted(track.match.name)} was read as the tag {quoted(track.match.tag)}")
        return tracks

    def _units(self, tracks: list[Track]) -> dict[str, str]:
        units: dict[str, str] = {}
        for track in tracks:
            tag, unit = track.match.tag, track.match.unit
            if unit and units.setdefault(tag, unit) != unit:
                self.report.remark(
                    "units", f"{track.origin}: is in {quoted(unit)} here but {quoted(units[tag])} in another table"
                )
        return units

    def _pieces(self, tracks: list[Track], merger: Merger) -> dict[str, list[Piece]]:
        """Empties `tracks`, so that each is freed as soon as it has been used."""
        by_axis: dict[TimeAxis, list[Track]] = {}
        for track in tracks:
            by_axis.setdefault(track.axis, []).append(track)
        tracks.clear()
        evidence = {axis: Evidence(axis.stamps) for axis in by_axis}
        pieces: dict[str, list[Piece]] = {}
        for axis, own in evidence.items():
            order = own.settle(self._options.date_order, list(evidence.values()), self.report)
            timeline = axis.timeline(order, self._options)
            tracks = by_axis.pop(axis)
            if tracks[0].stamps is None:
                times = [merger.shared(timeline.times())] * len(tracks)
            else:
                timeline.settle_by_all_rows()
                times = [merger.shared(timeline.times(t.stamps.take())) for t in tracks if t.stamps is not None]
            for track, time in zip(tracks, times, strict=True):
                pieces.setdefault(track.match.tag, []).append(Piece(time, track.values))
        return pieces


def _closest(tracks: list[Track]) -> list[Track]:
    """Of the names in one table that fit a tag, the one that fits best."""
    best: dict[str, Track] = {}
    kept = []
    for track in sorted(tracks, key=lambda track: track.match.fit):
        first = best.setdefault(track.match.tag, track)
        if first is track or (track.stamps is not None and fold(track.match.name) == fold(first.match.name)):
            kept.append(track)
        elif first.match.fit == track.match.fit and (
            track.stamps is not None or not np.array_equal(first.values, track.values, equal_nan=True)
        ):
            raise _two_names(first, track)
    return kept


def _two_names(first: Track, second: Track) -> HistoryError:
    return HistoryError(
        f"{first.origin} and {second.origin} could both be the tag {quoted(first.match.tag)}; "
        "give the tag's full name in the plant file, or remove one of them"
    )
