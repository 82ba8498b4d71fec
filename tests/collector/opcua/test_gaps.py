"""Outages filled from the server's history."""

import time

import pytest

from collector.opcua import gaps
from collector.readings import Reading
from tests.collector.opcua.harness import Recorder
from tests.support.services import wait_for

HOUR = 3600
DAY = 24 * HOUR


@pytest.fixture
def now():
    return float(int(time.time()))


@pytest.fixture
def historian(serve, now):
    """A server that has run for a month, with rows of (seconds ago, values) in its history."""

    def historian(rows, recorded="a", started_ago=30 * DAY, offset=0):
        setup = {"started_at": now - started_ago + offset}
        server = serve({}, history=recorded, start=False, setup=setup, clock=lambda: time.time() + offset)
        server.write_rows([(now - ago + offset, values) for ago, values in rows])
        return server.start()

    return historian


def each_minute(first_ago, last_ago=60):
    """Rows whose value is their age."""
    return [(ago, {"a": float(ago)}) for ago in range(first_ago, last_ago - 1, -60)]


def test_a_network_outage_loses_no_change(historian, collect, relay):
    server = historian([(60, {"a": 0.0})])
    network = relay(server)
    sink = collect(network, "a").wait_alive()
    network.unplugged = True
    wait_for(lambda: sink.downs)
    moments = {}
    for value in (1.0, 2.0, 3.0):
        time.sleep(0.01)
        moments[value] = time.time()
        server.write("a", value, time=moments[value])
    network.unplugged = False
    sink.wait_alive()
    assert {value: sink.held("a", moment + 0.005) for value, moment in moments.items()} == {1: 1, 2: 2, 3: 3}
    assert all(one[1] == next_one[0] for one, next_one in zip(sink.spans, sink.spans[1:], strict=False))


@pytest.mark.parametrize("server_page", [10_000, 70], ids=["cut-short", "continuation"])
def test_a_restart_of_the_daemon_is_filled_page_by_page(historian, collect, now, server_page, monkeypatch):
    monkeypatch.setattr(gaps, "PAGE", 100)
    server = historian(each_minute(2 * DAY))
    server.storage.max_history_data_response_size = server_page
    sink = collect(server, "a", sink=Recorder(alive_until=now - DAY - 30)).wait_alive()
    filled = [(reading.time, reading.value) for reading in sink.readings[1:-1]]
    assert filled == [(now - ago, ago) for ago in range(DAY, 0, -60)]
    assert sink.held("a", now - DAY - 10) == DAY + 60
    assert sink.spans[0][0] == now - DAY - 30
    assert all(sink.vouches_for(now - ago) for ago in range(0, DAY, 600))


def test_each_span_is_vouched_for_only_after_its_readings(historian, collect, now):
    sink = collect(historian(each_minute(DAY)), "a", sink=Recorder(alive_until=now - 10 * HOUR)).wait_alive()
    vouched = 0
    for kind, content in sink.events:
        if kind == "alive":
            vouched = content[1]
        else:
            assert min(reading.time for reading in content) >= vouched


def test_a_tag_without_history_is_not_held_across_the_gap_but_a_recorded_constant_is(historian, collect, now):
    server = historian([(DAY, {"constant": 5.0, "unrecorded": 7.0}), *each_minute(DAY)], recorded=["a", "constant"])
    sink = Recorder(alive_until=now - HOUR)
    sink.put([Reading("unrecorded", now - HOUR + 1, 6.0)])  # stored, but not yet vouched for
    collect(server, ["a", "constant", "unrecorded"], sink=sink).wait_alive()
    assert [sink.held(tag, now - 1800) for tag in ("a", "constant", "unrecorded")] == [1800, 5, None]
    assert sink.held("unrecorded", sink.spans[-1][1]) == 7


def test_history_that_does_not_reach_back_counts_from_its_first_value(historian, collect, now):
    sink = collect(historian(each_minute(HOUR)), "a", sink=Recorder(alive_until=now - DAY)).wait_alive()
    assert sink.spans[0][0] == now - HOUR
    assert sink.held("a", now - 1800) == 1800


def test_the_time_when_the_server_was_off_is_not_vouched_for(historian, collect, now):
    rows = each_minute(10 * HOUR, 8 * HOUR) + each_minute(6 * HOUR, 5 * HOUR) + each_minute(2 * HOUR)
    server = historian(rows, started_ago=2 * HOUR)
    sink = collect(server, "a", sink=Recorder(alive_until=now - 9 * HOUR)).wait_alive()
    hours = [8.5, 7, 5.5, 4.99, 3, 1]
    assert [sink.held("a", now - ago * HOUR) for ago in hours] == [8.5 * HOUR, None, 5.5 * HOUR, None, None, HOUR]


def test_bad_history_ends_a_value(historian, collect, now):
    server = historian([(DAY, {"a": 1.0})])
    server.write("a", 1.0, time=now - 600, status="BadSensorFailure")
    server.write("a", 2.0, time=now - 300)
    sink = collect(server, "a", sink=Recorder(alive_until=now - HOUR)).wait_alive()
    assert [sink.held("a", now - ago) for ago in (700, 500, 200)] == [1, None, 2]


def test_history_is_corrected_for_skew(historian, collect, now):
    server = historian(each_minute(3 * HOUR), offset=-5 * HOUR)
    sink = collect(server, "a", sink=Recorder(alive_until=now - 2 * HOUR)).wait_alive()
    assert sink.held("a", now - HOUR + 30) == HOUR


def test_history_is_not_used_when_the_servers_clock_was_set_during_the_outage(historian, collect, relay):
    server = historian(each_minute(3 * HOUR))
    network = relay(server)
    sink = collect(network, "a").wait_alive()
    network.unplugged = True
    wait_for(lambda: sink.downs)
    server.clock = lambda: time.time() - HOUR
    server.call(server.tick())
    network.unplugged = False
    assert set(sink.wait_alive().values("a")) == {60}


def test_only_the_last_week_of_a_longer_gap_is_filled(historian, collect, now):
    server = historian([(days * DAY + HOUR, {"a": float(days)}) for days in range(20, 0, -1)])
    sink = collect(server, "a", sink=Recorder(alive_until=now - 20 * DAY)).wait_alive()
    assert sink.spans[0][0] == pytest.approx(now - 7 * DAY, abs=600)
    assert max(sink.values("a")) == 7


def test_a_fill_that_is_cut_off_carries_on_where_it_was(historian, collect, relay, now):
    server = historian(each_minute(DAY))
    network = relay(server)

    def cut_once(_):
        if server.calls["history"] == 5:
            network.cut_at = network.requests

    server.on_history_read = cut_once
    sink = collect(network, "a", sink=Recorder(alive_until=now - 10 * HOUR)).wait_alive()
    assert server.calls["login"] == 2
    assert all(sink.held("a", now - ago + 1) == ago for ago in range(60, 10 * HOUR, 1200))
    assert sink.values("a").count(10 * HOUR - 60) == 1


def test_a_server_that_drops_the_link_on_history_is_still_collected_live(historian, collect, relay, now):
    server = historian(each_minute(HOUR))
    network = relay(server)
    server.on_history_read = lambda _: setattr(network, "cut_at", network.requests)
    sink = collect(network, "a", sink=Recorder(alive_until=now - 600)).wait_alive()
    assert sink.values("a") == [60]


@pytest.mark.parametrize("cause", ["refused", "not recorded", "switched off", "first start"])
def test_without_history_the_gap_stays_a_gap(historian, collect, now, cause):
    server = historian(each_minute(HOUR), recorded="" if cause == "not recorded" else "a")
    server.refuse = {"history": "BadServiceUnsupported"} if cause == "refused" else {}
    sink = Recorder(alive_until=None if cause == "first start" else now - 600)
    collect(server, "a", sink=sink, fill_gaps=cause != "switched off").wait_alive()
    assert sink.values("a") == [60]
    assert sink.spans[0][0] >= now
    assert server.calls["history"] == (cause == "refused")


def test_filling_waits_for_the_disk_but_not_for_ever(historian, collect, now, monkeypatch, caplog):
    monkeypatch.setattr(gaps, "_BACKLOG", 100)
    monkeypatch.setattr(gaps, "TIME_BUDGET", 1.0)

    class StuckDisk(Recorder):
        def put(self, readings, stored=None):
            super().put(readings)

    sink = collect(historian(each_minute(DAY)), "a", sink=StuckDisk(alive_until=now - 20 * HOUR)).wait_alive()
    assert len(sink.readings) < 200
    assert not sink.vouches_for(now - HOUR)
    assert "took too long" in caplog.text
