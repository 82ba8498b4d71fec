"""Imitations of common gateways' messages. No real gateway made them."""

import json
import re

import pytest

from collector.mqtt.offers import offers
from collector.mqtt.payloads import parse
from tests.collector.mqtt.decoding import NOW, T0, decoder_for, pasted, read

MS, ISO = T0 * 1000, "2025-09-01T00:00:00Z"
BAD_CODE = 0x808C0000  # BadSensorFailure


def kepware(value, good):
    others = [{"id": "Line.PLC.Raw[2]", "v": 1, "q": False, "t": MS}]
    return {"timestamp": MS + 900, "values": [*others, {"id": "Line.PLC.Raw[3]", "v": value, "q": good, "t": MS}]}


def telegraf(**fields):
    return {"fields": fields, "name": "opcua", "tags": {"host": "edge", "id": "ns=2;s=TT1"}, "timestamp": T0}


def neuron(**content):
    return {"node": "plc", "group": "heaters", "timestamp": MS} | content


def azure(**value):
    return [{"NodeId": "urn:plant#s=TT1", "DisplayName": "TT1", "Value": value}]


def pubsub(field, **header):
    messages = [{"DataSetWriterId": 2, "Payload": {"TT1": {"Value": 1}}}]
    return {"MessageId": "7", "Messages": [*messages, {"DataSetWriterId": 1, "Payload": {"TT1": field}} | header]}


def siemens(qc):
    return {"seq": 1, "records": [{"ts": ISO, "vals": [{"id": "101", "qc": qc, "val": 88.5}]}]}


def ignition(**more):
    return {"timestamp": MS + 900, "metrics": [{"name": "TT1", "timestamp": MS, "value": 88.5} | more]}


# A path, whether the good message states a quality, that message, and messages that report a failure.
GATEWAYS = {
    "Kepware": ("values[id=Line.PLC.Raw[3]].v", True, kepware(88.5, True), [kepware(88.5, False), kepware("", False)]),
    "Ignition": (
        "[name=TT1].value",
        True,
        {"name": "TT1", "dataType": "Float", "value": 88.5, "timestamp": MS, "qualityCode": 192},
        [{"name": "TT1", "value": 88.5, "timestamp": MS, "qualityCode": code} for code in (0, 500, -2147483133)],
    ),
    "Ignition, as Sparkplug in JSON": (
        "metrics[name=TT1].value",
        False,
        ignition(),
        [ignition(properties={"Quality": {"type": "Int32", "value": 500}}), ignition(value=None)],
    ),
    "Node-RED": (
        "payload",
        True,
        {"payload": 88.5, "statusCode": {"value": 0}, "sourceTimestamp": ISO},
        [
            {"payload": 88.5, "statusCode": {"value": BAD_CODE}},
            {"payload": 0, "statusCode": {"_value": 0x40900000, "_name": "UncertainLastUsableValue"}},
            {"error": {"message": "Timed out"}},
        ],
    ),
    "Telegraf": (
        "[tags.id=ns=2;s=TT1][name=opcua].fields.TT1",
        True,
        telegraf(TT1=88.5, Quality="The operation succeeded. StatusGood (0x0)"),
        [telegraf(TT1=88.5, Quality="Bad"), telegraf(Quality="A sensor failed. StatusBadSensorFailure (0x808C0000)")],
    ),
    "Neuron, by values": (
        "[node=plc][group=heaters].values.TT1",
        False,
        neuron(values={"TT1": 88.5}, errors={"TT2": 3002}),
        [neuron(values={"TT2": 1}, errors={"TT1": 3002}), neuron(errors={"TT1": 3002})],
    ),
    "Neuron, by tags": (
        "[node=plc][group=heaters].tags[name=TT1].value",
        False,
        neuron(tags=[{"name": "TT2", "error": 3002}, {"name": "TT1", "value": 88.5}]),
        [neuron(tags=[{"name": "TT1", "error": 3002}]), neuron(tags=[], error=3002)],
    ),
    "ThingsBoard": (
        "Heater 1[*].values.TT1",
        False,
        {"Heater 1": [{"ts": MS, "values": {"TT1": 88.5, "status": 0}}], "Heater 2": [{"values": {"TT1": 1}}]},
        [{"Heater 1": [{"ts": MS, "values": {"TT1": 88.5, "TT1_quality": "BAD"}}]}],
    ),
    "HiveMQ Edge": (
        "[tagName=TT1].value",
        False,
        {"timestamp": MS, "value": 88.5, "tagName": "TT1"},
        [{"timestamp": MS, "value": 88.5, "tagName": "TT1", "statusCode": {"code": BAD_CODE}}],
    ),
    "Azure OPC Publisher": (
        "[NodeId=urn:plant#s=TT1].Value.Value",
        False,
        azure(Value=88.5, SourceTimestamp=ISO),
        [
            azure(StatusCode={"Code": BAD_CODE}),
            azure(StatusCode={"Symbol": "BadSensorFailure", "Code": BAD_CODE}, SourceTimestamp="0001-01-01T00:00:00Z"),
            azure(Value=88.5, StatusCode=0x40900000),
        ],
    ),
    "OPC UA PubSub": (
        "Messages[DataSetWriterId=1].Payload.TT1.Value",
        True,
        pubsub({"Value": 88.5, "StatusCode": 0}, Timestamp=ISO),
        [pubsub({"Status": {"Code": BAD_CODE}}), pubsub({"Value": 88.5}, Status=BAD_CODE), pubsub(None)],
    ),
    "Siemens Industrial Edge": ("records[*].vals[id=101].val", True, siemens(3), [siemens(0), siemens(1)]),
    "WAGO": (
        "[CollectionId=1].TagData[*].Values.TT1",
        False,
        {"CollectionId": 1, "TagData": [{"Time": "2025-09-01T02:00:00.000+02:00", "Values": {"TT1": 88.5}}]},
        [{"CollectionId": 1, "TagData": [{"Time": ISO, "Values": {"TT1": "NaN"}}]}],
    ),
}


@pytest.mark.parametrize(("path", "rated", "good", "failures"), GATEWAYS.values(), ids=GATEWAYS)
def test_time_quality_and_failures_are_understood_from_the_values_path_alone(path, rated, good, failures):
    decoder = decoder_for({"value_path": path})
    for failure in failures:
        assert read(decoder, good) == [("T", T0, 88.5)]
        assert (decoder.findings.problems, decoder.findings.rated) == ({}, {"T": rated})
        ((_, time, value),) = read(decoder, failure, NOW + 1)
        assert (value, time >= T0, list(decoder.findings.problems)) == (None, True, ["T"]), failure


@pytest.mark.parametrize(("path", "_rated", "good", "_failures"), GATEWAYS.values(), ids=GATEWAYS)
def test_the_path_is_offered_and_works_as_offered(path, _rated, good, _failures):
    (offer,) = [offer for offer in offers("t", parse(json.dumps(good).encode())) if offer.value == 88.5]
    assert offer.value_path == path
    assert read(decoder_for({"value_path": path, "time_path": offer.time_path}), good) == [("T", T0, 88.5)]


def test_a_time_that_is_not_found_unaided_is_offered_with_the_value():
    (offer,) = offers("t", {"d": {"TT1": [88.5]}, "ts": "2025-09-01T03:00:00"})
    assert (offer.value_path, offer.time_path) == ("d.TT1.0", "ts")


def test_offers_for_arrays_pairs_and_odd_keys():
    message = {
        "ts": T0,
        "q": 350,
        "t": 88,
        "note": "x",
        "pump_ok": True,
        "t_quality": 192,
        "DB1.raw[2]": 7,
        "regs": [1, 2],
        "log": [[T0, 3], [T0 + 1, 4]],
    }
    offered = list(offers("t", parse(json.dumps(message).encode())))
    assert [offer.value for offer in offered] == [350, 88, 1, 7, 1, 2, 3, 4]
    for offer in offered:
        decoder = decoder_for({"value_path": offer.value_path, "time_path": offer.time_path})
        assert ("T", T0 + (offer.value == 4), offer.value) in read(decoder, message)


@pytest.mark.parametrize(
    "mark",
    [
        {"q": False},
        {"Quality": "Bad"},
        {"QUALITY": 24},
        {"status": "Bad_CommunicationError"},
        {"status": "error"},
        {"status_code": 503},
        {"valid": False},
        {"online": False},
        {"q": {"validity": "invalid"}},
        {"error": {"code": 5}},
        {"isStale": True},
        {"errorCode": 7},
        {"TT1.Quality": 0},
        {"TT1Status": "Bad"},
        {"quality": {"TT1": "uncertain", "TT2": "good"}},
        {"errors": ["TT1"]},
        {"quality": "good", "error": "wire break"},
    ],
    ids=str,
)
def test_a_bad_mark_that_comes_after_good_values_ends_the_value(mark):
    decoder = decoder_for({"value_path": "TT1"})
    assert read(decoder, {"TT1": 88.5}, NOW - 1) == [("T", NOW - 1, 88.5)]
    assert {read(decoder, {"TT1": 88.5} | mark)[0][2] for _ in range(20)} == {None}
    assert read(decoder_for({"value_path": "TT1", "quality_path": "none"}), {"TT1": 88.5} | mark) == [("T", NOW, 88.5)]


@pytest.mark.parametrize(
    "neighbour",
    [
        {"q": 0},
        {"Q": 350.5},
        {"status": "stopped"},
        {"status": 5},
        {"status": False},
        {"error": 0},
        {"error": ""},
        {"error": {"code": 0, "text": "fine"}},
        {"errors": 3},
        {"TT2_quality": "bad"},
        {"quality": {"TT2": "bad"}},
        {"quality": {"brix": 65}},
    ],
    ids=str,
)
def test_fields_that_only_look_like_marks_change_nothing(neighbour):
    decoder = decoder_for({"value_path": "TT1"})
    assert read(decoder, {"TT1": 88.5} | neighbour) == [("T", NOW, 88.5)]
    assert decoder.findings.rated == {"T": False}


def test_the_bad_quality_of_another_tags_change_does_not_end_this_one():
    decoder = decoder_for({"value_path": "TT1"})
    read(decoder, {"TT1": 88.5, "quality": "good"})
    assert read(decoder, {"TT2": 0, "quality": "bad"}) == []
    assert read(decoder, {"quality": "bad"}, NOW + 1) == [("T", NOW + 1, None)]


@pytest.mark.parametrize("good_quality", [(), (0,)])
def test_a_failure_without_value_or_time_ends_the_value_although_both_paths_are_stated(good_quality):
    paths = {"value_path": "Value", "time_path": "SourceTimestamp", "quality_path": "StatusCode.Code"}
    decoder = decoder_for(paths, good_quality=good_quality)
    ahead = {"Value": 88.5, "SourceTimestamp": NOW + 20, "StatusCode": {"Code": 0}}
    assert read(decoder, ahead) == [("T", NOW + 20, 88.5)]
    ((_, time, value),) = read(decoder, {"StatusCode": {"Code": BAD_CODE}}, NOW + 1)
    assert (value, NOW + 20 < time < NOW + 21) == (None, True)
    assert str(BAD_CODE) in decoder.findings.problems["T"]


def heater(number, **content):
    return {"device": f"heater{number}", "values": {"TT1": 80 + number}} | content


def test_a_field_at_the_top_selects_the_message():
    decoder = decoder_for(
        *({"tag": n, "value_path": f"[device=heater{n}].values.TT1", "time_path": "at"} for n in "12")
    )
    assert read(decoder, heater(1, at=T0)) == [("1", T0, 81)]
    assert read(decoder, [heater(2, at=T0), heater(3, at=T0, error=1)]) == [("2", T0, 82)]
    assert read(decoder, {"device": "heater2", "error": "timeout", "at": T0 + 1}) == [("2", T0 + 1, None)]
    assert (list(decoder.findings.problems), decoder.findings.refused) == (["2"], {})


def test_devices_that_take_turns_in_one_tag_are_pointed_out_with_a_selector_that_works():
    decoder = decoder_for({"value_path": "values.TT1"})
    assert [read(decoder, heater(1 + count % 2))[0][2] for count in range(20)] == [81, 82] * 10
    mended = decoder_for(pasted(decoder.findings.cautions["T"], "value_path"))
    assert [value for count in range(4) for *_, value in read(mended, heater(1 + count % 2))] == [81, 81]
    for _ in range(70):
        read(decoder, heater(1))
    assert decoder.findings.cautions == mended.findings.cautions == {}


@pytest.mark.parametrize("numbers", [[1, 2, 3, 2, *range(4, 50)], [*range(16)] * 9], ids=["rising", "round"])
def test_numbered_messages_are_one_sender(numbers):
    decoder = decoder_for({"value_path": "values.TT1"})
    for number in numbers:
        assert read(decoder, heater(1, id=number, sensor=number % 2))[0][2] == 81
        assert decoder.findings.cautions == {}


@pytest.mark.parametrize("sender", [{"sn": "B7"}, {"gatewayId": 2}, {"deviceInfo": {"devEui": "a8"}}], ids=str)
def test_a_second_gateway_is_read_and_pointed_out_however_seldom_it_sends(sender):
    decoder, usual = decoder_for({"value_path": "TT1"}), json.loads(re.sub(r"\d", "1", json.dumps(sender)))
    assert {read(decoder, usual | {"TT1": 88.5})[0][2] for _ in range(100)} == {88.5}
    assert read(decoder, sender | {"TT1": 88.6})[0][2] == 88.6
    assert "several senders" in decoder.findings.cautions["T"]


@pytest.mark.parametrize("field", ["quality", "error"])
def test_a_purity_or_a_controllers_error_is_no_mark_even_when_it_is_whole(field):
    decoder = decoder_for({"value_path": "TT1"})
    assert [read(decoder, {"TT1": 88.5, field: number})[0][2] for number in (92.4, 92, 91.9)] == [88.5] * 3


@pytest.mark.parametrize(
    "stamps",
    [
        [88.5, 88.6],
        [1_300_000_000, 1_300_010_000],
        [T0 - 10**7, T0 - 10**6, T0],
        ["2000-01-01T00:03:00Z", "2016-01-01T00:00:00Z"],
    ],
    ids=["a temperature", "an uptime in ms", "an uptime that passes last week", "a clock that was never set"],
)
def test_a_field_that_is_no_time_does_not_date_the_value(stamps):
    decoder = decoder_for({"value_path": "TT1"})
    for count, stamp in enumerate(stamps):
        assert read(decoder, {"TT1": count, "t": stamp}, NOW + count) == [("T", NOW + count, count)]


def test_a_time_that_stands_still_counts_again_once_it_runs():
    decoder = decoder_for({"value_path": "TT1"})
    messages = [(T0, 1, 0), (T0, 2, 10), (T0, 1, 20), (NOW + 28, 3, 30), (NOW - 900, 4, 40)]
    times = [read(decoder, {"TT1": value, "time": stamp}, NOW + later)[0][1] for stamp, value, later in messages]
    assert times == [T0, NOW + 10, NOW + 20, NOW + 28, NOW - 900]
