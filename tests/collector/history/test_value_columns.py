"""Which cells are a tag's readings, and which say that they are bad."""

import pandas as pd
import pytest

from collector.history import HistoryError, ReadOptions, read_all_tags
from tests.collector.history.expect import as_sheet, column, hours, log, planted, readings, values, xlsx
from tests.collector.history.test_layouts import SAME_READINGS
from tests.support.reference import REFERENCE_DIR
from tests.support.rig import command

TRUTH = planted(hours())
T = "{t:%F %T};"

SEVERAL_COLUMNS = {
    "merged": ("Time;A;;B;\n;SP;PV;SP;PV", T + "80;{v};1;2"),
    "repeated": ("Time;A;A\n;Soll;Ist", T + "80;{v}"),
    "with units": ("Час;A;;\n;Завдання;Факт;Вихід\n;°C;°C;%", T + "80;{v};41"),
    "labels above": (";SP;PV\nTime;A;A", T + "80;{v}"),
    "time's name below": (";A;\nTime;SP;PV", T + "80;{v}"),
    "extremes": ("Time;A;;\n;Min;Avg;Max", T + "1;{v};200"),
    "one label known": ("Time;A;\n;Consigna;Leído", T + "80;{v}"),
    "suffixes": ("Time;A.SP;A.PV;A.OP", T + "80;{v};41"),
    "brackets and units": ("Time;A (SP) [°C];A (PV) [°C]", T + "80;{v}"),
    "long suffixes": ("Time;A Set point;A Process value", T + "80;{v}"),
    "labels above merged tags": (";SP;PV;SP;PV\nTime;A;;B;", T + "80;{v};1;2"),
    "setpoints first": ("Time;A;B;A;B\n;SP;SP;PV;PV", T + "80;1;{v};2"),
    "long title": ("Tag:;A;Juice in;°C\nDate;Time;Value", "{t:%F;%T};{v}"),
    "brackets": ("Time;A (SP);A (PV)", T + "80;{v}"),
    "a time each": ("B;;A;\nTime;Value;Time;Value", "2025-10-13 06:00;1;" + T + "{v}"),
    "unlabelled neighbour": ("Time;A;;B", T + "{v};5;6"),
    "tall, columns": ("Time;Tag;SP;PV", T + "A;80;{v}"),
    "tall, rows": ("Time;Tag;Item;Value", T + "A;SP;80\n" + T + "A;PV;{v}"),
    "tall, cleared rows": ("Time;Tag;Value" + "\n;;" * 400, T + "A;{v}"),
    "wide, cleared rows": ("Time;A" + "\n;" * 400, T + "{v}"),
    "title": ("Trend of A, heater 1\nTime;Value", T + "{v}"),
    "title as a cell": ("Tag;A\nUnit;°C\nDate;Time;Value", "{t:%F;%T};{v}"),
}


@pytest.mark.parametrize("name", SEVERAL_COLUMNS)
def test_the_measured_value_is_found(read, name):
    assert readings(read(log(*SEVERAL_COLUMNS[name]))) == TRUTH


@pytest.mark.parametrize("name", ["merged", "with units", "wide, cleared rows"])
def test_the_measured_value_is_found_in_a_workbook(read, name):
    assert readings(read(as_sheet(log(*SEVERAL_COLUMNS[name])))) == TRUTH


@pytest.mark.parametrize(("labels", "given"), [("left;right", "right"), ("°C;°C", "2"), ("Min;Max", "max")])
def test_unknown_labels_need_the_option(read, labels, given):
    file = log(f"Time;A;\n;{labels}", T + "80;{v}")
    with pytest.raises(HistoryError, match=r"'A' has the columns.*--value-column"):
        read(file)
    assert readings(read(file, value_column=given)) == TRUTH


@pytest.mark.parametrize("header", ["Time;A;B;C;D\n;Setpoint;Setpoint;;", "Time;A;;B;"])
def test_what_may_be_a_setpoint_is_not_read_unasked(read, header):
    with pytest.raises(HistoryError, match="--value-column"):
        read(log(header, T + "80;{v};1;2"), tags="AB")


def test_a_setpoint_can_be_asked_for(read):
    for name in ("suffixes", "tall, rows"):
        assert set(values(read(log(*SEVERAL_COLUMNS[name]), tags=["A.SP"]), "A.SP")) == {80}


def test_columns_by_number_without_a_header(read):
    file = log("", "A;" + T + "{v};128;4096")
    assert readings(read(file, tag_column="1", time_column="2", value_column="3")) == TRUTH


@pytest.mark.parametrize("name", ["TT 1.csv", "export_TT_1_2025-10.csv", "tt-1.pv.txt"])
@pytest.mark.parametrize("header", ["Timestamp;Value", "Czas;Temperatura [°C]", ""])
def test_the_tag_in_a_files_name(read, write, name, header):
    others = [write(log(header, T + "5"), other) for other in ("TT 10.csv", "TT 1_SP.csv")]
    assert readings(read(write(log(header, T + "{v}"), name), *others, tags=["TT 1"]), "TT 1") == TRUTH


def test_a_sheet_for_each_tag(read):
    rows = [["Time", "Value", "Quality"], [hours()[0], 1, "Good"], [hours()[1], 2, "Bad"]]
    history = read(xlsx(A=rows, B=rows[:2]), tags="AB")
    assert (values(history), values(history, "B")) == ([1, None], [1])


def test_a_name_does_not_overrule_a_header(read, write):
    with pytest.raises(HistoryError, match="its column is 'TT205'"):
        read(write(log("Time;TT205", T + "{v}"), "A.csv"))


def with_codes(header, row, good, bad):
    return header + "\n" + "".join(f"2025-10-13 06:0{n};{row.format(q)}\n" for n, q in enumerate((good, bad, good)))


@pytest.mark.parametrize(
    ("header", "row", "good", "bad"),
    [
        ("Time;A;A Status", "1;{}", "Good", "Bad"),
        ("Time;A [°C];B;A_Q", "1;2;{}", 192, 0),
        ("Time;Status (A);A", "{};1", "OK", "Sensor break"),
        ("Time;A;A Estado", "1;{}", "Bueno", "Malo"),
        ("Time;A;A ознака", "1;{}", "добре", "погано"),
        ("Time;B;Jakość;A;Jakość", "2;zła;1;{}", "dobra", "zła"),
        ("Time;Quality;A;Quality;B", "{};1;Bad;2", "Good", "Bad"),
        ("Time;A;Status;B;Status.1", "1;{};2;Bad", "Good", "Bad"),
        ("Time;A;;B;;C", "1;{};2;Bad;3", "Good", "Bad"),
        ("Time;A;B;Quality", "1;2;{}", "Good", "Uncertain"),
        ("Time;A;;B;\n;Value;Status;Value;Status", "1;{};2;0", 192, 24),
        ("Time;A;A Error", "1;{}", 0, 1),
        ("Time;Tag;Wert;Qualität", "A;1;{}", "gut", "schlecht"),
        ("Time;Tag;Value;Flag", "A;1;{}", "", "Bad"),
        ("Time;Tag;Value;Remark", "A;1;{}", "Good", "Bad"),
        ("Time;Tag;Value;Status;Questionable", "A;1;0;{}", "False", "True"),
        ("", "A;1;{}", "Good", "Bad"),
    ],
)
def test_quality_columns(read, header, row, good, bad):
    assert values(read(with_codes(header, row, good, bad))) == [1, None, 1]


@pytest.mark.parametrize(
    ("header", "row", "one", "other"),
    [
        ("Time;A;Status", "1;{}", "Running", "Stopped"),
        ("Time;A;Q", "1;{}", 200, 320),
        ("Time;A;Remark", "1;{}", "pump changed", "good"),
        ("Time;A;Quality", "1;{}", 91.5, 92.1),
        ("Time;A;B;B Status", "1;2;{}", "Good", "Bad"),
        ("Time;A;P7;P7 Status", "1;2;{}", "Good", "Bad"),
        ("Time;A;A Status", "1;{}", 1, 1),
    ],
)
def test_columns_that_say_nothing_of_the_tag(read, header, row, one, other):
    assert values(read(with_codes(header, row, one, other))) == [1, 1, 1]


def test_unknown_quality_needs_the_options(read):
    file = with_codes("Time;A;A Status", "1;{}", 1, 2)
    assert values(read(file)) == [1, 1, 1]
    assert any("--good-quality" in note and "--quality-column" in note for note in read(file).notes)
    with pytest.raises(HistoryError, match=r"--good-quality.*--quality-column"):
        read(with_codes("Time;A;A Quality", "1;{}", 1, 2))
    assert values(read(file, good_quality="1")) == [1, None, 1]
    assert values(read(file, quality_column="none")) == [1, 1, 1]
    for header, row in (("Time;A;A xx", "1;{}"), ("Time;A;xx", "1;{}"), ("Time;Tag;Value;xx", "A;1;{}")):
        assert values(read(with_codes(header, row, 5, 6), quality_column="xx", good_quality="5")) == [1, None, 1]
    with pytest.raises(HistoryError, match="no --quality-column 'yy'"):
        read(file, quality_column="yy")


@pytest.mark.parametrize("mark", ["-9999", "-999", "-9999.9", "9999", "-32768", "65535"])
def test_marks_of_a_missing_value(read, mark):
    history = read(column(["88.5"] * 20 + [mark]))
    assert (values(history)[-1], history.left_out) == (None, {"cells that mark a missing value": 1})


def test_a_counter_and_a_vacuum_pass_those_numbers(read):
    for numbers in (list(range(9980, 10010)), [-960, -999, -985]):
        assert values(read(column(numbers))) == numbers


@pytest.mark.parametrize("layout", SAME_READINGS)
def test_all_tags_are_found_under_names_that_find_them_again(read, write, layout):
    file = write(SAME_READINGS[layout])
    everything = read_all_tags([file], ReadOptions())
    found = [readings(everything, tag) for tag in everything.series if tag != "C"]
    known = read(file, tags="AB")
    assert sorted(found) == sorted(readings(known, tag) for tag in "AB")
    again = read(file, tags=everything.series)
    assert all(readings(again, tag) == readings(everything, tag) for tag in everything.series)


DESCRIBED = {
    "rows below": ("Time;TT1;FT2\n;Juice in;Juice flow\n;°C;t/h", T + "{v};300"),
    "rows above": ("Report\nOpis;Juice in;Juice flow\nJedn.;°C;t/h\nCzas;TT1;FT2", T + "{v};300"),
    "tags below": ("Time;Juice in, °C;Juice flow, t/h\n;TT1;FT2", T + "{v};300"),
    "tags above": (";TT1;FT2\nTime;Juice in;Juice flow\n;[°C];[t/h]", T + "{v};300"),
    "brackets": ("No;Time;TT1 [°C];TT1 Status;FT2 (t/h)\n;;Juice in;;Juice flow", "1;" + T + "{v};Good;300"),
    "parts": ("Time;TT1;;FT2;\n;Juice in;;Juice flow;\n;SP;PV;SP;PV\n;°C;°C;t/h;t/h", T + "1;{v};1;300"),
    "tall": ("Time;Tag;Description;Value;Unit", T + "TT1;Juice in;{v};°C\n" + T + "FT2;Juice flow;300;t/h"),
    "tall, other names": ("Kiedy;Kod;Opis;Ile;Jednostka", T + "TT1;Juice in;{v};°C\n" + T + "FT2;Juice flow;300;t/h"),
}


@pytest.mark.parametrize("name", DESCRIBED)
def test_all_tags_with_their_descriptions_and_units(write, name):
    history = read_all_tags([write(log(*DESCRIBED[name]))], ReadOptions())
    assert list(history.series) == ["TT1", "FT2"]
    assert readings(history, "TT1") == TRUTH
    assert history.descriptions == {"TT1": "Juice in", "FT2": "Juice flow"}
    assert history.units == {"TT1": "°C", "FT2": "t/h"}


def test_all_tags_of_a_file_each(write):
    files = [
        write(log("Time;Value", T + "{v}"), "TT1_2025-10.csv"),
        write(log("Tag;FT2\nDescription;Juice flow\nUnit;t/h\nTime;Value", T + "{v}")),
    ]
    history = read_all_tags(files, ReadOptions())
    assert {tag: readings(history, tag) for tag in history.series} == {"TT1": TRUTH, "FT2": TRUTH}
    assert (history.descriptions, history.units) == ({"FT2": "Juice flow"}, {"FT2": "t/h"})


def test_names_that_repeat_take_the_merged_cell_above(read, write):
    file = write(log(";Heater 1;;Heater 2;\nTime;in;out;in;out", T + "1;2;{v};4"))
    assert list(read_all_tags([file], ReadOptions()).series) == [f"Heater {n}/{e}" for n in "12" for e in ("in", "out")]
    assert readings(read(file, tags=["Heater 2/in"]), "Heater 2/in") == TRUTH


# Layouts that no release has read. Take each out when it is mended.
NOT_READ_YET = {
    "legend-all-tags",
    "legend-one-tag",
    "numbered-channels-min-max",
    "ratio-sheet-beside-log",
    "repeated-hour-written-once",
    "tall-wanted-tags-late",
    "time-cell-past-midnight",
}


if REFERENCE_DIR:

    def hourly_k(folder, arguments, series):
        command("analyze", folder / "plant.toml", *arguments, "--series", series)
        return pd.read_csv(series, index_col="time").k

    @pytest.mark.parametrize(
        "folder",
        [one for one in sorted((REFERENCE_DIR / "acceptance/exports").glob("*/")) if one.name not in NOT_READ_YET],
        ids=lambda folder: folder.name,
    )
    def test_a_reference_export_gives_the_results_of_its_plain_file(folder, tmp_path):
        files = sorted(file for file in folder.iterdir() if file.name not in ("plant.toml", "plain.csv", "options"))
        options = (folder / "options").read_text().split() if (folder / "options").exists() else []
        expected = hourly_k(folder, [folder / "plain.csv"], tmp_path / "plain.csv")
        assert len(expected)
        pd.testing.assert_series_equal(hourly_k(folder, [*files, *options], tmp_path / "read.csv"), expected, rtol=1e-4)


@pytest.mark.parametrize("name", ["[PLC1]Main.TE_{}.Val", "10NAD10CT00{} XQ01"])
def test_a_row_of_descriptions_does_not_take_the_place_of_odd_tags(tmp_path, name):
    tags = [name.format(n) for n in (1, 2)]
    rows = [f"Time,{','.join(tags)}", "Description,In,Out", *(f"2025-10-03T0{n}:00:00Z,1,2" for n in range(4))]
    (tmp_path / "export.csv").write_text("\n".join(rows))
    history = read_all_tags([tmp_path / "export.csv"], ReadOptions())
    assert history.descriptions == dict(zip(tags, ["In", "Out"], strict=True))
