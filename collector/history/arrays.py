"""Between Arrow and NumPy through their buffers. Arrow's own conversions import pandas, which takes half a second."""

from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike, NDArray

Cells: TypeAlias = Any
"""An Arrow array: some rows of one column."""
Mask: TypeAlias = NDArray[np.bool_]
Ints: TypeAlias = NDArray[np.int64]
Indices: TypeAlias = NDArray[np.int32]
Floats: TypeAlias = NDArray[np.float64]

_GROWTH = 4


def values_of(cells: Cells, dtype: DTypeLike) -> NDArray[Any]:
    """A view of fixed-width values, arbitrary where a cell is null."""
    if not len(cells):
        return np.empty(0, dtype)
    return np.frombuffer(cells.buffers()[1], dtype, cells.offset + len(cells))[cells.offset :]


def _bits(buffer: Any, cells: Cells) -> Mask:
    bits = np.unpackbits(np.frombuffer(buffer, np.uint8), count=cells.offset + len(cells), bitorder="little")
    return bits[cells.offset :].view(np.bool_)


def is_null(cells: Cells) -> Mask:
    return ~_bits(cells.buffers()[0], cells) if cells.null_count else np.zeros(len(cells), np.bool_)


def matches(text: Cells, pattern: str) -> Mask:
    if not len(text):
        return np.zeros(0, np.bool_)
    found = pc.match_substring_regex(text, pattern)
    return _bits(found.buffers()[1], found) & ~is_null(found)


def bitmap(mask: Mask) -> Any:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))


def select(cells: Cells, mask: Mask) -> Cells:
    return cells.filter(pa.Array.from_buffers(pa.bool_(), len(mask), [None, bitmap(mask)]))


def text_bytes(text: Cells) -> tuple[Indices, bytes]:
    """The bytes of all cells end to end, and where each cell starts, with the end of the last."""
    _, offset_buffer, content = text.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32, text.offset + len(text) + 1)[text.offset :]
    first, last = int(offsets[0]), int(offsets[-1])
    return offsets - first, content[first:last].to_pybytes() if last > first else b""


def distinct(cells: Cells) -> tuple[Cells, Indices]:
    """The different texts among `cells`, and which of them each cell holds."""
    encoded = pc.dictionary_encode(cells.cast(pa.string()), null_encoding="encode")
    return encoded.dictionary, values_of(encoded.indices, np.int32)


def distinct_texts(cells: Cells) -> tuple[list[str], Indices]:
    texts, which = distinct(cells)
    return [text or "" for text in texts.to_pylist()], which


def text_at(cells: Cells, index: int) -> str:
    try:
        cell = cells[int(index)].as_py()
    except (OverflowError, ValueError):  # a time beyond the year 9999, or bytes that are not text
        return "?"
    if isinstance(cell, dict):
        cell = cell["text"] or cell["number"]
    return "" if cell is None else str(cell)


class Growing:
    """An array built from batches, which are never in memory together with the whole."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._room = np.empty(0, dtype)
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def extend(self, batch: NDArray[Any]) -> None:
        end = self._length + len(batch)
        if end > len(self._room):
            # Room that is never written takes no memory, so growing in large steps saves copies for free.
            room = np.empty(_GROWTH * end, self._room.dtype)
            room[: self._length] = self._room[: self._length]
            self._room = room
        self._room[self._length : end] = batch
        self._length = end

    def take(self) -> NDArray[Any]:
        """Hand over the whole and start again."""
        whole, self._room = self._room, np.empty(0, self._room.dtype)
        whole.resize(self._length, refcheck=False)
        self._length = 0
        return whole
