"""Sheets of xlsx, xls and ods workbooks."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from collector.history import limits
from collector.history.model import HistoryError
from collector.history.names import fold
from collector.history.report import Report, quoted
from collector.history.tables.sources import Source, check_size
from collector.history.tables.table import HEAD_ROWS, Batch, Body, Table, as_text, mixed_cells

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="(?:[A-Z]+\d+:)?([A-Z]{1,3})(\d{1,9})"')
_BATCH_ROWS = 20_000


class Sheet(Table):
    is_sheet = True

    def __init__(self, name: str, rows: Sequence[Sequence[object]], first: int = 0) -> None:
        self.name = name
        self.head = [[as_text(cell) for cell in row] for row in rows[first : first + HEAD_ROWS]]
        self._rows = rows
        self._first = first

    def place(self, row: int, column: int | None = None) -> str:
        return f"{self.name}, row {row}" if column is None else f"{self.name}, cell {_letters(column)}{row}"

    def batches(self, body: Body, columns: Sequence[int], report: Report) -> Iterator[Batch]:
        first, end = self._first + body.start, len(self._rows)
        for index in range(first, end if body.landmark else first):
            row = self._rows[index]
            if body.landmark in row and body.is_other_header([as_text(cell) for cell in row]):
                self.rest, end = Sheet(self.name, self._rows, index), index
                break
        for start in range(first, end, _BATCH_ROWS):
            stop = min(start + _BATCH_ROWS, end)
            rows = self._rows[start:stop]
            cells = {column: mixed_cells([row[column] for row in rows]) for column in columns}
            yield Batch(np.arange(start + 1, stop + 1), cells, stop / len(self._rows))
        self._rows = ()  # the table lives on to name places


def sheets(source: Source, only: str | None) -> Iterator[tuple[Sheet, int]]:
    """Each sheet to read, with how many there are."""
    check_size(source.name, source.size, source.size_on_disk, limits.WORKBOOK_BYTES)
    with source.seekable() as stream, _readable(source):
        book = CalamineWorkbook.from_filelike(stream)
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    chosen = [name for name in names if only is None or fold(name) == fold(only)]
    if only is not None and not chosen:
        raise HistoryError(f"{source.name}: has no --sheet {quoted(only)}, only {', '.join(map(quoted, names))}")
    for name in chosen:
        with _readable(source):
            sheet = book.get_sheet_by_name(name)
            _check_cells(source, sheet.total_height, sheet.total_width)
            rows = sheet.to_python(skip_empty_area=False)
        yield Sheet(f"{source.name}, sheet {quoted(name)}", rows), len(chosen)


def check_sheet_sizes(source: Source, archive: zipfile.ZipFile) -> None:
    """Before a sheet is loaded: one stray cell in its far corner would ask for all the machine's memory."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with _readable(source), archive.open(name) as sheet:
                corner = _DIMENSION.search(sheet.read(4096))
            if corner:
                columns = sum(26**power * (letter - 64) for power, letter in enumerate(reversed(corner[1])))
                _check_cells(source, int(corner[2]), columns)


def _check_cells(source: Source, rows: int, columns: int) -> None:
    if rows * columns > limits.SHEET_CELLS:
        raise HistoryError(
            f"{source.name}: a sheet spans {rows} rows by {columns} columns, more than the limit of "
            f"{limits.SHEET_CELLS:,} cells; delete stray cells far from the table, or save it as CSV"
        )


@contextmanager
def _readable(source: Source) -> Iterator[None]:
    try:
        yield
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise HistoryError(
            f"{source.name}: the workbook is damaged or has a password ({error}); save it again without one"
        ) from None


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
