import csv
import io
import tempfile
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import patch

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from collector.history import HistoryError, ReadOptions, read_history
from collector.history.tables import sources
from tests.collector.history.expect import column, ms, readings, values
from tests.collector.history.test_layouts import SAME_READINGS

TAGS = ["A", "Темп 2", "FT.3"]
STAMPS = ["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d-%b-%y %H:%M:%S"]
START = ms("2025-10-13") // 1000


def read_contents(contents, tags, block_bytes=2**20):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{number}.csv" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        with patch.multiple(sources, _CHUNK_BYTES=block_bytes, _FIRST_CHUNK_BYTES=block_bytes):
            return read_history(paths, tags, ReadOptions(timezone="UTC"))


def test_a_file_given_twice_changes_nothing(read):
    file = column(["1.5", "Bad", "", "2"])
    twice = read(file, file)
    assert readings(twice) == readings(read(file))
    assert twice.left_out["readings given twice"] == 3


def test_a_number_wins_over_a_bad_or_blank_cell(read):
    assert values(read(column(["Bad", "", "3"]), column(["1", "2", "Bad"]))) == [1, 2, 3]


def test_contradictions_are_reported_and_settled_whatever_the_order(read):
    files = column(["88", "0", "999", "89"]), column(["88", "88.5", "88.7", "89"])
    for history in (read(*files), read(*files[::-1])):
        assert values(history) == [88, 88.5, 88.7, 89]
        assert history.left_out["readings that contradict another at the same time"] == 2
        assert any("is both 0 and 88.5" in note for note in history.notes)


def test_files_split_by_tag_share_their_times(read):
    history = read(column([1, 2]), column([3, 4]).replace(";A", ";B"), tags="AB")
    assert history.series["A"].time is history.series["B"].time


@st.composite
def exports(draw, rows):
    """One file that holds `rows` of (second, cells), in any of the ways it might be written."""
    separator, mark = draw(st.sampled_from([",.", ";,", ";.", "\t.", "\t,", ",,"]))
    stamp_format = draw(st.sampled_from([*STAMPS, None]))

    def stamp(second):
        return datetime.fromtimestamp(second, UTC).strftime(stamp_format) if stamp_format else second

    def spelled(cell):
        return f"{cell:.2f}".replace(".", mark) if isinstance(cell, float) else cell

    rows = [(stamp(second), [spelled(cell) for cell in cells]) for second, cells in draw(st.permutations(rows))]
    if draw(st.booleans()):
        table = [["time", *TAGS, "note"], *([time, *cells, 'a "b",\nc'] for time, cells in rows)]
    else:
        table = [["TagName", "time", "Value"]]
        table += [[tag, time, cell] for time, cells in rows for tag, cell in zip(TAGS, cells, strict=True)]
    order = draw(st.permutations(range(len(table[0]))))
    title = draw(st.sampled_from([[], [["Export"], []]]))
    quoting, end = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])), draw(st.sampled_from(["\n", "\r\n"]))
    writer = csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting, lineterminator=end)
    writer.writerows(title + [[row[index] for index in order] for row in table])
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1251"])))


CELLS = st.integers(-(10**6), 10**6).map(lambda hundredths: hundredths / 100) | st.sampled_from(["", "Bad"])
HISTORIES = st.dictionaries(
    st.integers(START, START + 15 * 86400), st.lists(CELLS, min_size=3, max_size=3), min_size=1, max_size=20
)


@settings(max_examples=80)
@given(HISTORIES, st.data())
def test_any_writing_and_any_split_give_the_planted_readings(planted, data):
    rows = sorted(planted.items())
    end, start = data.draw(st.integers(1, len(rows))), data.draw(st.integers(0, len(rows) - 1))
    files = [data.draw(exports(part)) for part in (rows[min(start, end) :], rows[:end])]
    history = read_contents(files, TAGS, data.draw(st.sampled_from([97, 300, 2**20])))
    for index, tag in enumerate(TAGS):
        cells = [(second * 1000, cells[index]) for second, cells in rows if cells[index] != ""]
        assert readings(history, tag) == [(time, None if cell == "Bad" else cell) for time, cell in cells]


DAMAGE = st.binary(max_size=3) | st.sampled_from([*(bytes([byte]) for byte in b'",;\n\r\t:.-9A'), b"time", b""])


@settings(max_examples=250)
@given(st.sampled_from(list(SAME_READINGS.values())), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), DAMAGE)))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(file, edits):
    content = bytearray(file.encode() if isinstance(file, str) else file)
    for share, length, damage in edits:
        start = int(share * len(content))
        content[start : start + length] = damage
    with suppress(HistoryError):
        for series in read_contents([content], "AB").series.values():
            assert len(series.time) == len(series.value)
            assert (np.diff(series.time) > 0).all()
            assert (series.time > 0).all()
            assert not np.isinf(series.value).any()
