import json
import math
from datetime import datetime

import pytest

from collector.mqtt.decoder import Decoder
from collector.mqtt.messages import Message
from collector.readings import Point
from collector.settings import MqttSettings

T0 = 1_756_684_800  # 2025-09-01T00:00:00Z
NOW = T0 + 5000.0


def decoder_for(*points, **settings):
    points = [Point(**{"tag": "T", "address": "t"} | point) for point in points or [{}]]
    return Decoder(MqttSettings(url="mqtt://127.0.0.1", client_id="c", **settings), points)


def read(decoder, payload, now=NOW, **flags):
    data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    readings = decoder.decode([Message(b"t", data, **flags)], now)
    return [(tag, time, None if math.isnan(value) else value) for tag, time, value in readings]


@pytest.mark.parametrize(
    ("payload", "value"),
    [
        (b"88.1", 88.1),
        (b" -1.5e2\r\n", -150),
        (b"\xef\xbb\xbf7\0", 7),
        (b'"88.1"', 88.1),
        (b"true", 1),
        (b"False", 0),
        (b"ON", 1),
        (b"null", None),
        (b"NaN", None),
        (b"1e999", None),
        (b'{"value": 88.1}', 88.1),
        (b'{"value": "88.1", "timestamp": null}', 88.1),
        (b'{"value": true}', 1),
        (b'{"value": null}', None),
        (b'{"value": ' + b"9" * 5000 + b"}", None),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_value_without_a_time_stamp_counts_at_its_arrival(payload, value):
    decoder = decoder_for()
    assert read(decoder, payload) == [("T", NOW, value)]
    assert decoder.findings.refused == {}


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"hello", "unparsable"),
        (b"88,1", "unparsable"),
        (b"1_000", "unparsable"),
        (b"\xff\xfe", "unparsable"),
        (b'{"value": 1', "unparsable"),
        (b'{"val": 1}', "no_value"),
        (b"[1, 2]", "no_value"),
        (b'{"value": 1, "timestamp": "01.09.2025"}', "bad_time"),
        (b'{"value": 1, "timestamp": 86400}', "bad_time"),
        (b'{"value": 1, "timestamp": "1970-01-01T00:10:00Z"}', "bad_time"),
        (b'{"value": 1, "timestamp": "20250901120000"}', "bad_time"),
        (b'{"value": 1, "x": ' + b"[" * 32 + b"]" * 32 + b"}", "too_deep"),
        (b"[" * 200_000, "too_deep"),
        (b"[" + b"{}," * 1_000_000 + b"{}]", "too_large"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_refusal_is_counted_and_explained_until_a_good_value_comes(payload, cause):
    decoder = decoder_for()
    assert read(decoder, payload) == []
    assert decoder.findings.refused == {cause: 1}
    assert 0 < len(decoder.findings.problems["T"]) < 200
    assert read(decoder, 5, NOW + 1) == [("T", NOW + 1, 5)]
    assert decoder.findings.problems == {}


def test_nesting_at_the_limit_and_brackets_in_text_are_accepted():
    payload = b'{"value": 1, "note": "' + b"[" * 99 + b'", "x": ' + b"[" * 31 + b"]" * 31 + b"}"
    assert read(decoder_for(), payload) == [("T", NOW, 1)]


def test_text_in_place_of_a_value_ends_the_value_before_it():
    decoder = decoder_for()
    assert read(decoder, {"value": "I/O Timeout"}) == [("T", NOW, None)]
    assert decoder.findings.refused == {"not_a_number": 1}


@pytest.mark.parametrize(
    "stamp",
    [
        "2025-09-01T00:00:00.250Z",
        "2025-09-01T00:00:00.250000000Z",
        "2025-09-01T02:00:00.25+02:00",
        "2025-08-31T19:00:00.25-0500",
        "2025-09-01 03:00:00.25",
        T0 + 0.25,
        T0 * 1000 + 250,
        str(T0 * 1000 + 250),
        T0 * 10**6 + 250_000,
        T0 * 10**9 + 250_000_000,
    ],
)
def test_time_stamps(stamp):
    readings = read(decoder_for(timezone="Europe/Kyiv"), {"value": 1, "timestamp": stamp})
    assert readings == [("T", pytest.approx(T0 + 0.25, abs=1e-5, rel=0), 1)]


@pytest.mark.parametrize("offset", ["+03:00", "+02:00"])
def test_the_repeated_hour_is_settled_by_the_time_of_arrival(offset):
    sent = datetime.fromisoformat("2025-10-26T03:30:00" + offset).timestamp()
    payload = {"value": 1, "timestamp": "2025-10-26T03:30:00"}
    assert read(decoder_for(timezone="Europe/Kyiv"), payload, sent + 2) == [("T", sent, 1)]


@pytest.mark.parametrize(
    ("good_quality", "good", "bad"),
    [
        ((), ["GOOD", "Good_LocalOverride", "ok", True, 1, 192, 216, "192"], ["bad", "Uncertain", False, 0, 64, 500]),
        ((0, "Valid"), [0, "0", "VALID"], [1, 192, 0x80000000]),
    ],
)
def test_bad_quality_gives_no_value(good_quality, good, bad):
    decoder = decoder_for(good_quality=good_quality)
    readings = read(decoder, [{"value": 7, "quality": quality} for quality in good + bad])
    assert [value for _, _, value in readings] == [7] * len(good) + [None] * len(bad)
    assert "good_quality" in decoder.findings.problems["T"]


def test_several_values_in_one_message_with_their_own_or_a_common_time():
    decoder = decoder_for(
        {"tag": "in", "value_path": "juice.in"},
        {"tag": "out", "value_path": "TT102.value"},
        {"tag": "flow", "value_path": "plc.Line1.FT101", "time_path": "meta.t", "quality_path": "meta.ok"},
        {"tag": "dp", "value_path": "registers.1"},
    )
    payload = {
        "timestamp": T0,
        "juice": {"in": 88},
        "TT102": {"value": 94, "timestamp": T0 + 1},
        "plc": {"Line1.FT101": 350},
        "meta": {"t": T0 + 2, "ok": False},
        "registers": [0, 48.5],
    }
    assert read(decoder, payload) == [("in", T0, 88), ("out", T0 + 1, 94), ("flow", T0 + 2, None), ("dp", T0, 48.5)]
    assert read(decoder, {"timestamp": T0 + 9, "juice": {"in": 89}}) == [("in", T0 + 9, 89)]
    assert decoder.findings.refused == {}
    assert set(decoder.findings.problems) == {"flow"}


def test_a_wrong_path_is_named_while_the_other_tags_go_on():
    decoder = decoder_for({"tag": "a", "value_path": "a"}, {"tag": "b", "value_path": "bb"})
    assert read(decoder, {"a": 1, "b": 2}) == [("a", NOW, 1)]
    assert "'bb'" in decoder.findings.problems["b"]


def test_a_stated_time_path_is_never_replaced_by_the_arrival():
    decoder = decoder_for({"time_path": "ts"})
    assert read(decoder, {"value": 1, "time": T0}) == []
    assert "'ts'" in decoder.findings.problems["T"]


def test_items_of_a_list_are_picked_by_their_id():
    item = "values[id=Line.PLC.TT101]"
    decoder = decoder_for({"value_path": f"{item}.v", "time_path": f"{item}.t", "quality_path": f"{item}.q"})
    values = [
        {"id": "Line.PLC.TT101", "v": 88, "q": True, "t": T0 * 1000},
        {"id": "Line.PLC.TT102", "v": 94, "q": True, "t": T0 * 1000},
        {"id": "Line.PLC.TT101", "v": 0, "q": False, "t": T0 * 1000 + 500},
    ]
    assert read(decoder, {"values": values}) == [("T", T0, 88), ("T", T0 + 0.5, None)]
    assert read(decoder, {"values": values[1:2]}) == []
    assert decoder.findings.refused == {}


def test_pairs_of_time_and_value():
    decoder = decoder_for({"value_path": "[*].1", "time_path": "[*].0"})
    assert read(decoder, [[T0, 1], [T0 + 1, 2]]) == [("T", T0, 1), ("T", T0 + 1, 2)]


def test_one_bad_reading_in_a_batch_spares_the_rest():
    decoder = decoder_for()
    batch = [{"value": 1, "timestamp": T0}, {"value": 2, "timestamp": "soon"}, {"value": 3, "timestamp": T0 + 2}]
    assert read(decoder, batch) == [("T", T0, 1), ("T", T0 + 2, 3)]
    assert decoder.findings.refused == {"bad_time": 1}


def test_clearing_a_retained_message_is_no_fault():
    decoder = decoder_for()
    assert read(decoder, b"") == []
    assert decoder.findings.refused == {}


def test_values_that_arrive_together_keep_their_order_and_a_clock_set_back_is_followed():
    decoder = decoder_for()
    first, second = decoder.decode([Message(b"t", b"1"), Message(b"t", b"2")], NOW)
    assert NOW == first.time < second.time < NOW + 0.001
    assert read(decoder, 3, NOW - 3600) == [("T", NOW - 3600, 3)]
