import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.history import HistoryError, ReadOptions, read_history
from tests.collector.history.expect import column, values


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["88,12", "1.234,5", "1 234,5", "1\xa0234", "9,331E+01"], [88.12, 1234.5, 1234.5, 1234, 93.31]),
        (["88.12", "1,234.5", "1,234", "1'234.5", "1.234"], [88.12, 1234.5, 1234, 1234.5, 1.234]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1,234", "88,120"], [1.234, 88.12]),
        (["1.234", "88.120"], [1.234, 88.12]),
        (["−1.5", "1.5-", "(1.5)", "+.5", "１２.５"], [-1.5, -1.5, -1.5, 0.5, 12.5]),
        (["1.5", "1.2.3", "---", "1e999", "inf", "NaN", "1.2 K", "15²"], [1.5] + [None] * 7),
        (["TRUE", "off", "1"], [1, 0, 1]),
        (["88.5", "off"], [88.5, None]),
    ],
)
def test_spellings(read, cells, expected):
    assert values(read(column(cells))) == expected


def test_text_is_a_bad_reading_and_a_blank_is_none(read):
    history = read(column(["1.5", "", "Bad", "I/O Timeout", " ", "[-11059] No Good Data For Calculation", "2"]))
    assert values(history) == [1.5, None, None, None, 2]
    assert history.left_out == {"cells that hold no number": 3}
    assert "line 4, column 2, 'Bad'" in history.notes[0]


@pytest.mark.parametrize(
    ("cells", "separator", "as_point", "as_comma"),
    [
        (["1,234", "987"], "\t", [1234, 987], [1.234, 987]),
        (["1.234", "987"], ";", [1.234, 987], [1234, 987]),
        (['"1,234"', "987"], ",", [1234, 987], [1.234, 987]),
        (["1.013", "88,5", "88,7", "0.99"], ";", [1.013, 88.5, 88.7, 0.99], [1013, 88.5, 88.7, 0.99]),
    ],
)
def test_decimal_or_thousands_needs_the_option(read, cells, separator, as_point, as_comma):
    file = column(cells, separator)
    with pytest.raises(HistoryError, match=r"line 2, column 2.*--decimal"):
        read(file)
    assert values(read(file, decimal="point")) == as_point
    assert values(read(file, decimal="comma")) == as_comma


def test_another_column_shows_the_decimal_mark(read):
    assert values(read("time\tA\tother\n2025-10-13 06:00\t1,234\t88,5\n")) == [1.234]


@pytest.mark.usefixtures("small_blocks")
def test_late_evidence_against_what_was_read_is_not_ignored(read):
    with pytest.raises(HistoryError, match="--decimal"):
        read(column(["1.234"] * 100 + ["1.234,5"]))


@pytest.mark.usefixtures("small_blocks")
def test_text_far_down_a_file_of_plain_numbers(read):
    history = read(column(["1,5"] * 100 + ["Bad", "", "1.234,5", "inf"] + ["2,5"] * 100))
    assert values(history) == [1.5] * 100 + [None, 1234.5, None] + [2.5] * 100
    assert "line 102," in history.notes[0]


DIGITS = st.from_regex(r"-?[0-9]{1,20}\.[0-9]{4,25}(e-?[0-9]{1,2})?", fullmatch=True) | st.floats(-1e300, 1e300).map(
    "{:.17e}".format
)


@given(st.lists(DIGITS, min_size=1, max_size=8), st.sampled_from(".,"))
def test_numbers_are_exactly_pythons(texts, mark):
    # Long enough to be parsed both ways: as text in the first block, and directly after it.
    padding = "x" * 2**16
    cells = [f"{text.replace('.', mark)};" for text in texts]
    file = column([*cells, *[f";{padding}"] * 5, *cells]).replace("time;A", "time;A;note")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "numbers.csv"
        path.write_text(file)
        assert values(read_history([path], ["A"], ReadOptions())) == [float(text) for text in texts] * 2
