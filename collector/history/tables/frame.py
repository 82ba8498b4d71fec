"""A pandas DataFrame."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from collector.history.arrays import Cells
from collector.history.report import Report
from collector.history.tables.table import BATCH_CELLS, HEAD_ROWS, Batch, Body, Table, as_text, mixed_cells


class FrameTable(Table):
    name = "the DataFrame"

    def __init__(self, frame: pd.DataFrame) -> None:
        self._length = len(frame)
        self._columns: list[pd.Index | pd.Series] = []
        names = []
        for level in range(frame.index.nlevels):
            index = frame.index.get_level_values(level)
            if not isinstance(index, pd.RangeIndex) or index.name is not None:
                self._columns.append(index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index)
                names.append(as_text(index.name) or ("time" if index.dtype.kind == "M" else ""))
        for name, column in frame.items():
            self._columns.append(column)
            names.append(".".join(map(str, name)) if isinstance(name, tuple) else str(name))
        texts = [list(map(as_text, _objects(pd.Series(column.array[:HEAD_ROWS])))) for column in self._columns]
        self.head = [names, *map(list, zip(*texts, strict=True))]

    def place(self, row: int, column: int | None = None) -> str:
        return f"{self.name}, position {row}" + ("" if column is None else f", column {self.head[0][column]!r}")

    def batches(self, body: Body, columns: Sequence[int], report: Report) -> Iterator[Batch]:
        step = BATCH_CELLS // len(columns)
        for start in range(body.start - 1, self._length, step):
            stop = min(start + step, self._length)
            cells = {column: _cells(pd.Series(self._columns[column].array[start:stop])) for column in columns}
            yield Batch(np.arange(start, stop), cells, stop / self._length)


def _objects(column: pd.Series) -> list[object]:
    return [None if blank else cell for cell, blank in zip(column, column.isna(), strict=True)]


def _cells(column: pd.Series) -> Cells:
    if column.dtype == object or column.dtype.kind in "mc":
        return mixed_cells(_objects(column))
    cells = pa.array(column, from_pandas=True)
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
