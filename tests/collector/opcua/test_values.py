"""Numbers, quality and time stamps."""

import math
import time
from datetime import UTC, datetime

import pytest
from asyncua import ua

from tests.support.services import wait_for

DAY = 86400


def test_a_change_arrives_with_its_source_time(serve, collect, poll):
    server = serve({"a": 1.0})
    sink = collect(server, "a", poll=poll).wait_alive()
    moment = time.time()
    server.write("a", 2.5, time=moment)
    assert sink.wait_value("a", 2.5).time == pytest.approx(moment, abs=1e-5)
    assert sink.values("a") == [1.0, 2.5]
    assert sink.health().received == 2


def test_numbers_of_every_type_count_and_all_else_is_bad(serve, collect, poll):
    numbers = {"on": True, "off": False, "int": ua.Int16(-87), "float": ua.Float(0.5), "big": ua.UInt64(2**40)}
    others = {"text": "Off", "array": [1.0, 2.0], "nan": math.nan, "inf": math.inf, "null": None}
    sink = collect(serve(numbers | others), [*numbers, *others], poll=poll).wait_alive()
    assert [sink.values(tag) for tag in numbers] == [[1.0], [0.0], [-87.0], [0.5], [2.0**40]]
    assert [sink.values(tag) for tag in others] == [[None]] * len(others)
    assert all(type(reading.value) is float for reading in sink.readings)
    problems = sink.health().tag_problems
    assert problems.keys() == others.keys()
    assert "String" in problems["text"] and "array" in problems["array"]


def test_a_number_in_a_string_is_read_and_other_text_ends_it(serve, collect, poll):
    server = serve({"a": "88.5"})
    sink = collect(server, "a", poll=poll).wait_alive()
    assert sink.values("a") == [88.5]
    for text, number in [(" 89.5 ", 89.5), ("+8.850000E+1\0\0", 88.5), ("-7", -7)]:
        server.write("a", text)
        sink.wait_value("a", number)
    assert sink.health().tag_problems == {}
    server.write("a", "Sensor break")
    sink.wait_value("a", None)
    assert "'Sensor break' is not a number" in sink.health().tag_problems["a"]


def test_text_that_only_resembles_a_number_is_not_guessed(serve, collect):
    texts = ["88,5", "1,234", "1.234,5", "88.5 °C", "1_0", "nan", "1e999", "", "9" * 5000]
    values = {f"t{number}": text for number, text in enumerate(texts)}
    sink = collect(serve(values), list(values)).wait_alive()
    assert [sink.values(tag) for tag in values] == [[None]] * len(texts)
    assert ["comma" in sink.health().tag_problems[tag] for tag in values] == [True] * 3 + [False] * 6


def test_two_tags_share_one_node(serve, collect):
    server = serve({"a": 1.0})
    sink = collect(server, {"out": server.address("a"), "in": server.address("a")}).wait_alive()
    server.write("a", 2.0)
    assert sink.wait_value("in", 2.0).time == sink.wait_value("out", 2.0).time
    assert server.monitored_items() == 2  # with the heartbeat


def test_one_bad_tag_leaves_the_rest_and_its_last_value_is_not_repeated(serve, collect, poll):
    server = serve({"a": 1.0, "b": 10.0})
    sink = collect(server, "ab", poll=poll).wait_alive()
    server.write("a", 1.0, status="BadSensorFailure")
    server.write("b", 11.0)
    sink.wait_value("a", None)
    sink.wait_value("b", 11.0)
    assert sink.health().tag_problems == {"a": "its quality is BadSensorFailure"}
    server.write("a", 1.0)
    sink.wait_value("a", 1.0)
    assert sink.values("a") == [1.0, None, 1.0]
    assert sink.health().tag_problems == {}


@pytest.mark.parametrize(
    ("status", "strict", "lenient"),
    [
        (0x000000C0, 5.0, 5.0),
        ("GoodLocalOverride", 5.0, 5.0),
        ("UncertainLastUsableValue", None, 5.0),
        ("BadNoCommunication", None, None),
        (0xC0000000, None, None),
    ],
)
def test_quality_is_in_the_top_two_bits(serve, collect, status, strict, lenient):
    server = serve({})
    server.write("a", 5.0, status=status)
    sinks = [collect(server, "a", accept_uncertain=accept) for accept in (False, True)]
    assert [sink.wait_alive().values("a") for sink in sinks] == [[strict], [lenient]]


def test_quality_that_changes_under_an_old_stamp_changes_now(serve, collect, poll):
    old = time.time() - DAY
    server = serve({})
    server.write("a", 1.0, time=old, status="BadWaitingForInitialData")
    sink = collect(server, "a", poll=poll).wait_alive()
    for status, value, source_time in [
        ("Good", 1.0, old + 1),
        ("BadNoCommunication", None, old + 1),
        ("Good", 1.0, old),
    ]:
        before = time.time()
        server.write("a", 1.0, time=source_time, status=status)
        assert before - 1e-5 <= sink.wait_value("a", value).time <= time.time()


@pytest.mark.parametrize("absent", [None, datetime(1601, 1, 1, tzinfo=UTC), 0], ids=["none", "1601", "1970"])
def test_an_absent_source_time_gives_way_to_the_server_time_then_to_arrival(serve, collect, poll, absent):
    server = serve({"a": 1.0})
    sink = collect(server, "a", poll=poll).wait_alive()
    noticed = time.time()
    sink.wait_alive()
    server.write("a", 2.0, time=absent, server_time=noticed)
    assert sink.wait_value("a", 2.0).time == pytest.approx(noticed, abs=1e-5)
    for value in (3.0, 4.0):
        before = time.time()
        server.write("a", value, time=absent, server_time=absent)
        assert before <= sink.wait_value("a", value).time <= time.time()


def test_a_constant_with_an_old_stamp_holds_from_the_connection_while_the_server_lives(serve, collect, poll):
    server = serve({})
    server.write("a", 1.0, time=time.time() - 30 * DAY)
    started = time.time()
    sink = collect(server, "a", poll=poll).wait_alive(spans=5)
    (reading,) = sink.readings
    assert started <= reading.time == sink.spans[0][0]
    assert sink.events[0][0] == "put"
    assert all(one[1] == next_one[0] for one, next_one in zip(sink.spans, sink.spans[1:], strict=False))
    assert sink.held("a", sink.spans[-1][1]) == 1.0

    server.stop()
    stopped = time.time()
    wait_for(lambda: sink.downs)
    assert sink.spans[-1][1] <= sink.downs[0]
    assert sink.held("a", max(stopped, sink.downs[0]) + 0.001) is None
    assert not sink.health().connected


def test_a_flushed_buffer_keeps_every_time_and_comes_in_few_batches(serve, collect):
    first = time.time() - 3 * DAY
    server = serve({})
    server.write("a", -1.0, time=first - 60)
    sink = collect(server, "a").wait_alive()
    server.write_rows([(first + 60 * n, {"a": float(n)}) for n in range(2000)])
    sink.wait_value("a", 1999.0)
    assert [reading.time for reading in sink.of("a")[1:2001]] == pytest.approx(
        [first + 60 * n for n in range(2000)], abs=1e-5, rel=0
    )
    assert sum(kind == "put" and put[0].time < first + 2 * DAY for kind, put in sink.events) <= 2


def test_a_change_stamped_just_before_the_connection_still_replaces_the_first_value(serve, collect):
    server = serve({})
    server.write("a", 1.0, time=time.time() - 60)
    sink = collect(server, "a").wait_alive()
    server.write("a", 2.0, time=sink.readings[0].time - 0.5)
    sink.wait_value("a", 2.0)
    assert sink.held("a", sink.wait_alive(2).spans[-1][1]) == 2.0


def test_a_stamp_from_next_year_is_replaced_and_named(serve, collect):
    server = serve({"a": 1.0})
    sink = collect(server, "a").wait_alive()
    server.write("a", 2.0, time=time.time() + 365 * DAY)
    assert sink.wait_value("a", 2.0).time <= time.time()
    assert "future" in sink.health().tag_problems["a"]
    server.write("a", 3.0)
    sink.wait_value("a", 3.0)
    assert sink.health().tag_problems == {}


def test_an_overflow_of_the_servers_queue_is_counted(serve, collect):
    server = serve({"a": 1.0})
    sink = collect(server, "a").wait_alive()
    server.write("a", 2.0, status=0x480)
    sink.wait_value("a", 2.0)
    assert sink.health().refused == {"lost in the server's queue": 1}
