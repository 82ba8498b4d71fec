"""Line protocol, with times in ms. Every number is a float field, so that no two writes can disagree on a type."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from estimator.spec import Floats
from foulcast.outputs.influx.schema import tag_value

Fields = Mapping[str, float | str | None]
Stamps = NDArray[np.int64]

LONGEST_TEXT = 2000
_SEPARATORS = str.maketrans({" ": r"\ ", ",": r"\,", "=": r"\="})
_NOT_ONE_LINE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    return tag_value(_NOT_ONE_LINE.sub(" ", name)).translate(_SEPARATORS)


def series(measurement: str, **tags: str) -> str:
    """What each line of a series begins with."""
    return measurement + "".join(f",{tag}={_key(name)}" for tag, name in sorted(tags.items()))


def field_set(fields: Fields) -> str:
    """Without what is None, NaN or infinite."""
    parts = []
    for name, value in fields.items():
        if isinstance(value, str):
            text = _NOT_ONE_LINE.sub(" ", value[:LONGEST_TEXT]).replace("\\", "\\\\").replace('"', '\\"')
            parts.append(f'{_key(name)}="{text}"')
        elif value is not None and math.isfinite(value):
            parts.append(f"{_key(name)}={float(value)!r}")
    return ",".join(parts)


def line(head: str, fields: Fields, stamp: int) -> str:
    """At least one of the fields must be known."""
    return f"{head} {field_set(fields)} {stamp}"


def table_lines(
    head: str, columns: Mapping[str, Floats], stamps: Stamps, more: Sequence[str] | None = None
) -> list[str]:
    """A line for each row that has a value. `more` is a further field set for each row, or an empty text."""
    if not columns:
        return []
    values = np.column_stack(list(columns.values()))
    known = np.isfinite(values)
    patterns = np.packbits(known, axis=1).view(f"V{-(-len(columns) // 8)}")[:, 0]
    names = [_key(name).replace("%", "%%") for name in columns]
    lines = [""] * len(stamps)
    for pattern in np.unique(patterns):
        rows = np.flatnonzero(patterns == pattern)
        present = known[rows[0]]
        template = ",".join(f"{name}=%.10g" for name, there in zip(names, present, strict=True) if there)
        for row, numbers, stamp in zip(
            rows.tolist(), values[rows][:, present].tolist(), stamps[rows].tolist(), strict=True
        ):
            fields = template % tuple(numbers)
            if more and more[row]:
                fields = f"{fields},{more[row]}" if fields else more[row]
            if fields:
                lines[row] = f"{head} {fields} {stamp}"
    return [text for text in lines if text]
