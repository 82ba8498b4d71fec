"""A guess about a mark may warn. Only a setting, a standard, a clear word or a turn from good to bad ends a value."""

import pytest

from tests.collector.mqtt.decoding import NOW, decoder_for, pasted, read

ALWAYS_THERE = [
    {"q": 0},
    {"Quality": 0},
    {"errorCode": 200},
    {"errorMessage": "No errors"},
    {"errorMessage": "All is well"},
    {"error": "-"},
    {"err": 3},
    {"Q": 350},
    {"qualityCode": "0"},
    {"Quality": "0xC0"},
    {"qc": 0},
    {"connected": False},
    {"status": "offline"},
]


def values(decoder, key, contents):
    return [read(decoder, {"value": 7, key: content}, NOW + count)[0][2] for count, content in enumerate(contents)]


@pytest.mark.parametrize("mark", ALWAYS_THERE, ids=str)
def test_a_mark_that_has_always_been_there_takes_nothing_away(mark):
    decoder = decoder_for()
    assert {read(decoder, {"value": 7} | mark)[0][2] for _ in range(100)} == {7}
    assert read(decoder, {"other": 1} | mark) == []
    assert (set(decoder.findings.refused) - {"no_value"}, "marks it" in str(decoder.findings.problems)) == (
        set(),
        False,
    )


@pytest.mark.parametrize(
    "message",
    [{"quality": 92, "line": {"TT1": {"value": 7}}}, {"line": {"quality": 92, "TT1": {"value": 7}}}],
    ids=["at the top", "in between"],
)
def test_an_enclosing_quality_may_be_a_purity(message):
    assert read(decoder_for({"value_path": "line.TT1.value"}), message) == [("T", NOW, 7)]


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("value", {"value": 7, "q": 0}),
        ("a.b.value", {"a": {"b": {"value": 7}, "errorCode": 5}}),
        ("list[id=a.v].v", {"list": [{"id": "b", "v": 1, "q": 192}, {"id": "a.v", "v": 7, "q": 0}]}),
        ('["raw[2]"]', {"raw[2]": 7, "online": False}),
    ],
)
def test_the_warning_gives_the_line_that_makes_the_mark_count(path, message):
    decoder = decoder_for({"value_path": path})
    assert read(decoder, message) == [("T", NOW, 7)]
    line = pasted(decoder.findings.cautions["T"], "quality_path")
    assert read(decoder_for({"value_path": path} | line), message) == [("T", NOW, None)]


@pytest.mark.parametrize(
    "mark",
    [{"Quality": "Bad"}, {"status": "Uncertain"}, {"StatusCode": 0x80000000}, {"q": False}, {"quality": 0}],
    ids=str,
)
def test_a_clear_word_or_a_standard_ends_even_the_first_value(mark):
    assert read(decoder_for(), {"value": 7} | mark) == [("T", NOW, None)]


@pytest.mark.parametrize(
    ("key", "good", "bad"),
    [("q", 192, 0), ("q", 1, 0), ("q", "0xC0", "0x18"), ("errorCode", 0, 7), ("status", "running", "error")],
)
def test_a_turn_from_good_to_bad_ends_the_value_also_across_a_restart(key, good, bad, tmp_path):
    assert values(decoder_for(notes_dir=tmp_path), key, [good, bad, bad, good, bad]) == [7, None, None, 7, None]
    assert values(decoder_for(notes_dir=tmp_path), key, [bad, good]) == [None, 7]


def test_a_sensor_that_is_broken_at_the_first_start_is_understood_once_it_has_been_good():
    assert values(decoder_for(), "Quality", [24, 24, 192, 24]) == [7, 7, 7, None]


@pytest.mark.parametrize("notes", [b"", b"[1]", b'{"a": null}', None])
def test_notes_that_cannot_be_read_or_written_cost_no_value(tmp_path, notes):
    (tmp_path / "c.json").mkdir() if notes is None else (tmp_path / "c.json").write_bytes(notes)
    assert values(decoder_for(notes_dir=tmp_path), "q", [192, 0, 192]) == [7, None, 7]


@pytest.mark.parametrize(
    ("key", "numbers"),
    [
        ("Q", [250, 254, 257, 230, 192, 191, 0, 0, 1, 40, 260]),
        ("Q", [200, 200, 0, 200]),
        ("err", [4, 3, 2, 1, 0, -1, 0, 2]),
        ("q", [0, 0, 1, 0, 66, 0]),
    ],
)
def test_a_number_that_passes_through_a_good_code_is_not_taken_for_a_mark(key, numbers):
    assert values(decoder_for(), key, numbers) == [7] * len(numbers)


@pytest.mark.parametrize(
    ("key", "usual", "other"),
    [("status", "OK", word) for word in ("Sensor break", "NOK", "CommFailure")]
    + [("q", 0, 66), ("q", 0, 1), ("errorCode", 200, 500)],
)
def test_a_mark_that_leaves_its_usual_value_is_pointed_out_with_lines_that_work(key, usual, other):
    decoder = decoder_for()
    assert values(decoder, key, [usual, usual, other, other]) == [7] * 4
    warning = decoder.findings.cautions["T"]
    assert f"'{other}' in place of '{usual}'" in warning
    source = pasted(warning, "good_quality") if usual != "OK" else {}
    mended = decoder_for(pasted(warning, "quality_path"), **source)
    assert values(mended, key, [other, usual]) == [None, 7]
    assert mended.findings.cautions == {}


def test_a_state_that_changes_is_not_pointed_out():
    decoder = decoder_for()
    assert values(decoder, "status", ["running", "stopped"]) == [7, 7]
    assert decoder.findings.cautions == {}


@pytest.mark.parametrize("mark", [{"StatusCode": 0}, {"quality": "Good"}, {"quality": True}, {"Quality": 192}], ids=str)
def test_good_codes_of_one_gateway_leave_the_standards_good(mark):
    decoder = decoder_for(good_quality=[192])
    assert read(decoder, {"value": 7} | mark) == [("T", NOW, 7)]
    assert (decoder.findings.rated, decoder.findings.cautions) == ({"T": True}, {})
    assert read(decoder, {"value": 7, "quality": 216}, NOW + 1) == [("T", NOW + 1, None)]


@pytest.mark.parametrize(("key", "good"), [("q", 192), ("Quality", 192), ("errorCode", 0)])
def test_several_faults_in_a_row_all_end_the_value(key, good):
    assert values(decoder_for(), key, [good, 24, 28, 8, 4, 64, good, 24]) == [7, *[None] * 5, 7, None]


def test_a_state_that_ends_in_a_code_is_no_opc_ua_status():
    assert values(decoder_for(), "status", ["Running (0x02)", "OK (0x10)"]) == [7, 7]


def test_the_line_for_a_table_of_errors_names_this_tags_entry():
    decoder = decoder_for({"value_path": "TT1"})
    read(decoder, {"TT1": 7, "errors": {"TT1": 3002}})
    mended = decoder_for({"value_path": "TT1"} | pasted(decoder.findings.cautions["T"], "quality_path"))
    assert [read(mended, {"TT1": 7, "errors": {tag: 3002}})[0][2] for tag in ("TT1", "TT2")] == [None, 7]


def test_the_lines_for_siemens_uncertain_code_work():
    decoder = decoder_for()
    assert values(decoder, "qc", [1]) == [7]
    warning = decoder.findings.cautions["T"]
    assert values(decoder_for(pasted(warning, "quality_path"), **pasted(warning, "good_quality")), "qc", [1, 3]) == [
        None,
        7,
    ]
