import contextlib
import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from collector.mqtt.decoder import Decoder
from collector.mqtt.messages import Message
from collector.mqtt.offers import offers
from collector.mqtt.payloads import parse
from collector.readings import Point, SettingsError
from collector.settings import MqttSettings
from tests.support.mqtt import metric

NOW = 1_756_684_800.0
SETTINGS = MqttSettings(url="mqtt://127.0.0.1", client_id="c", timezone="Europe/Kyiv", request_rebirth=True)
POINTS = [
    Point(tag="default", address="t"),
    Point(tag="nested", address="t", value_path="a.0.value", time_path="a.timestamp", quality_path="a"),
    Point(tag="picked", address="t", value_path="a[id=1].value"),
    Point(tag="node", address="spBv1.0/g/n:a"),
    Point(tag="device", address="spBv1.0/g/n/d:a"),
]
NODE_TOPICS = [f"spBv1.0/g/{end}".encode() for k in ("BIRTH", "DATA", "DEATH") for end in (f"N{k}/n", f"D{k}/n/d")]

scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.datetimes().map(str) | st.just(NOW)
keys = st.sampled_from(
    ["value", "timestamp", "quality", "a", "id", "0", "q", "errors", "Code", "t", "a_status", "a[0]"]
)
documents = st.recursive(scalars, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(keys, inner, max_size=4))
fields = st.fixed_dictionaries({"value": scalars}, optional={"timestamp": scalars, "quality": scalars})


def check(messages, points=POINTS):
    """Whatever comes, the decoders give sound readings or a refusal of their own."""
    decoder = Decoder(SETTINGS, points)
    readings = []
    for second, message in enumerate(messages):
        readings += decoder.decode([message], NOW + second) + decoder.expire(NOW + second)
        decoder.rebirth_requests(NOW + second)
    assert "internal_error" not in decoder.findings.refused
    for tag, time, value in readings:
        assert tag in {point.tag for point in points}
        assert 9e8 < time < 8e9
        assert type(value) is float
        assert not math.isinf(value)
    assert all(text.isprintable() for text in (decoder.findings.cautions | decoder.findings.problems).values())
    return readings


@settings(max_examples=300)
@given(st.lists(st.builds(Message, st.sampled_from([b"t", *NODE_TOPICS]) | st.binary(), st.none() | st.binary())))
def test_any_bytes(messages):
    check(messages)


@settings(max_examples=300)
@given(documents | fields | st.lists(fields), st.booleans())
def test_any_json(document, retained):
    check([Message(b"t", json.dumps(document).encode(), retained=retained)])


@given(st.lists(st.tuples(st.integers(10**12, 4 * 10**12), st.floats(allow_nan=False, allow_infinity=False))))
def test_every_timed_number_comes_through_exactly(pairs):
    payload = json.dumps([{"value": value, "timestamp": stamp} for stamp, value in pairs]).encode()
    assert check([Message(b"t", payload)], POINTS[:1]) == [("default", stamp / 1000, value) for stamp, value in pairs]


@settings(max_examples=200)
@given(st.text('ab0².[]*=$"', max_size=10), documents)
def test_any_path_is_refused_or_usable(path, document):
    with contextlib.suppress(SettingsError):
        check([Message(b"t", json.dumps(document).encode())], [Point(tag="T", address="t", value_path=path)])


@settings(max_examples=300)
@given(documents)
def test_every_offered_path_is_usable(document):
    payload = json.dumps(document).encode()
    for offer in offers("t", parse(payload)):
        point = Point(tag="T", address="t", value_path=offer.value_path, time_path=offer.time_path)
        check([Message(b"t", payload)], [point])


@pytest.fixture(scope="module")
def sparkplug_payloads(tahu):
    quality = {"Quality": {"type": "Int32", "value": 192}}
    template = {"metrics": [metric("x", "1", "String")]}
    metrics = [
        metric("bdSeq", 1, "UInt64"),
        metric("a", -87, "Int16", alias=1, timestamp=NOW * 1000, properties=quality),
        metric(None, 1.5, "Float", alias=1, isHistorical=True, timestamp=NOW * 1000),
        metric("a", template, "Template"),
    ]
    return [tahu.encode(metrics[start:end], time=NOW, seq=start) for start, end in [(0, 2), (1, 2), (2, 3), (0, 4)]]


damage = st.lists(st.tuples(st.integers(0, 200), st.integers(0, 255)), max_size=2)


@settings(max_examples=400)
@given(st.lists(st.tuples(st.sampled_from(NODE_TOPICS), st.integers(0, 3), damage), max_size=12))
def test_any_order_of_damaged_sparkplug_messages(sparkplug_payloads, steps):
    messages = []
    for topic, which, changes in steps:
        payload = bytearray(sparkplug_payloads[which])
        for position, byte in changes:
            payload[position % len(payload)] = byte
        messages.append(Message(topic, bytes(payload)))
    check(messages)


@settings(max_examples=200)
@given(st.lists(st.dictionaries(keys | st.sampled_from(["status", "err", "device", "ts"]), documents, max_size=3)))
def test_any_run_of_marks_beside_a_value(marks):
    check([Message(b"t", json.dumps(each | {"value": 1}).encode()) for each in marks])
