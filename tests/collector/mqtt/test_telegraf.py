"""Telegraf's messages, imitated from its documentation."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from influxdb_client import Point as InfluxPoint

from collector.mqtt.line_protocol import parse_lines
from collector.mqtt.offers import offers
from collector.mqtt.payloads import parse
from tests.collector.mqtt.decoding import NOW, T0, decoder_for, read


def metric(plc, value, time=T0):
    tags = {"host": "edge", "name": plc, "slave_id": "1", "type": "holding_register"}
    return {"fields": {"TT1": value}, "name": "modbus", "tags": tags, "timestamp": time}


def line(plc, value, time=T0):
    return f"modbus,host=edge,name={plc},slave_id=1,type=holding_register TT1={value} {time}000000000\n".encode()


@pytest.mark.parametrize("form", [metric, line])
def test_one_path_reads_json_and_line_protocol(form):
    decoder = decoder_for({"value_path": "fields.TT1"})
    for count in range(10):
        assert read(decoder, form("plc1", 88.5, T0 + count)) == [("T", T0 + count, 88.5)]
    assert (decoder.findings.problems, decoder.findings.cautions) == ({}, {})


@pytest.mark.parametrize(
    "batch",
    [
        line("plc1", 88.5) + line("plc2", 60) + line("plc1", 88.6, T0 + 5),
        json.dumps({"metrics": [metric("plc1", 88.5), metric("plc2", 60), metric("plc1", 88.6, T0 + 5)]}).encode(),
    ],
    ids=["lines", "json"],
)
def test_the_offered_path_picks_one_device_from_a_batch(batch):
    path = next(offers("t", parse(batch))).value_path
    assert read(decoder_for({"value_path": path}), batch) == [("T", T0, 88.5), ("T", T0 + 5, 88.6)]


@pytest.mark.parametrize(
    ("field", "value"),
    [("-7i", -7), ("7u", 7), ("1.5e+06", 1.5e6), ("true", 1), ("F", 0), ('"8.5"', 8.5), ('"a b"', None)],
)
def test_each_type_of_field(field, value):
    assert read(decoder_for({"value_path": "fields.TT1"}), line("plc1", field)) == [("T", T0, value)]


@pytest.mark.parametrize("text", [b"error code=5", line("plc1", 1) + b"modbus TT1=", b'm TT1="open 1'])
def test_other_text_still_ends_the_value_and_names_the_formats(text):
    decoder = decoder_for()
    read(decoder, 88)
    assert read(decoder, text, NOW + 1) == [("T", NOW + 1, None)]
    assert "line protocol" in decoder.findings.problems["T"]


def test_the_manuals_paths_each_read_their_own_message_on_a_shared_topic():
    manual = (Path(__file__).parents[3] / "docs/telegraf.md").read_text("utf-8")
    assert len([tomllib.loads(block) for block in re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)]) == 5
    examples = re.findall(r"^\|`(.*)`\|`(.*)`\|$", manual, re.MULTILINE)
    decoder = decoder_for(*({"tag": path, "value_path": path} for _, path in examples))
    for message, path in examples * 3:
        assert read(decoder, message.encode()) == [(path, T0, 88.5)]
    assert (len(examples), decoder.findings.problems, decoder.findings.cautions, decoder.findings.refused) == (
        3,
        {},
        {},
        {},
    )


names = st.text('ab ,="Ж.', min_size=1, max_size=6)
fields = (
    st.floats(allow_nan=False, allow_infinity=False) | st.integers(-9999, 9999) | st.booleans() | st.text('a \\",=\n')
)


@given(st.text("ab ,Ж", max_size=5), st.dictionaries(names, names), st.dictionaries(names, fields, min_size=1))
def test_what_influxdbs_own_client_writes_is_read_back(name, tags, fields):
    point = InfluxPoint.from_dict({"measurement": "m" + name, "tags": tags, "fields": fields, "time": T0}, "s")
    assert parse_lines(point.to_line_protocol()) == [
        {"name": "m" + name, "tags": tags, "fields": fields, "timestamp": T0}
    ]
