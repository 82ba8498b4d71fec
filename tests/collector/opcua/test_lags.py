"""Devices whose clocks are behind the server's."""

import itertools
import time
import tomllib

import pytest
from asyncua import ua

from collector.opcua import lags
from collector.opcua.intake import Intake
from collector.opcua.items import items_of
from collector.opcua.skew import Skew
from collector.readings import Point
from tests.collector.opcua.harness import Recorder
from tests.support.opcua import NOW, changing, stamp
from tests.support.services import wait_for

HOUR, DAY = 3600, 86400
START = 1_760_000_000


class Bench:
    """An intake that is fed by hand. Times are seconds since the connection."""

    def __init__(self, settings, first_age):
        self.sink, self._values = Recorder(), itertools.count()
        self._items = dict(zip("ab", items_of([Point(tag=tag, address=f"s={tag}") for tag in "ab"]), strict=True))
        self.intake = Intake(settings, list(self._items.values()), self.sink, Skew(time.time, correct=True))
        self.intake.begin(START)
        for tag in "ab":
            self.change(0, first_age, tag)

    def change(self, now, age, tag="a", status="Good"):
        """Gives the reading's date."""
        data = ua.DataValue(ua.Variant(float(next(self._values))), ua.StatusCode(status), stamp(START + now - age))
        self.intake.take([(self._items[tag], data)], START + now)
        return self.sink.readings[-1].time - START

    def run(self, start, age):
        """A minute of changes. Gives how late the last one is dated."""
        return start + 60 - [self.change(start + n, age) for n in range(1, 61)][-1]

    def warning(self, tag="a"):
        return self.intake.problem(self._items[tag])


@pytest.fixture
def bench(settings):
    return lambda first_age=0, **options: Bench(settings("opc.tcp://127.0.0.1", interval=1, **options), first_age)


@pytest.fixture
def quick_proof(monkeypatch):
    monkeypatch.setattr(lags, "_PROOF", 0.3)


@pytest.mark.parametrize(("lag", "words"), [(63.25, "1 min"), (180, "3 min"), (2 * HOUR, "2.0 h"), (9 * DAY, "9.0 d")])
def test_a_steady_lag_is_read_as_live_until_the_clock_is_set(bench, lag, words):
    bench = bench(lag)
    assert (bench.run(0, lag), bench.warning("b")) == (0, None)
    assert f"{words} behind" in bench.warning()
    assert (bench.change(61, 0.5), bench.warning()) == (60.5, None)


@pytest.mark.parametrize("pace", [1.5, 10, 1000])
def test_a_backlog_keeps_its_stamps_even_while_it_passes_anothers_lag(bench, pace):
    bench = bench(3 * HOUR)
    bench.run(0, 2 * HOUR)
    stamps = range(100 - 3 * HOUR, 0, 2)
    arrivals = [100 + (each - stamps[0]) / pace for each in stamps]
    dates = [bench.change(now, now - each, "b") for now, each in zip(arrivals, stamps, strict=True)]
    assert (dates, bench.warning("b")) == (pytest.approx(list(stamps), abs=1e-3), None)


def test_equally_late_values_between_live_ones_are_no_slow_clock(bench):
    bench = bench()
    for now in (100, 200, 300):
        assert (bench.change(now, HOUR), bench.change(now + 1, 0)) == (now - HOUR, now + 1)


def test_a_backlog_of_a_slow_clock_is_spread_over_its_true_times(bench):
    bench = bench(2 * HOUR)
    bench.run(0, 2 * HOUR)
    assert [bench.change(1000, 2 * HOUR + age) for age in range(900, -1, -100)] == list(range(100, 1001, 100))


@pytest.mark.parametrize("later", [HOUR, 2 * HOUR + 10, 3 * HOUR])
def test_a_lag_that_changes_is_followed(bench, later):
    bench = bench(2 * HOUR)
    assert (bench.run(0, 2 * HOUR), bench.run(60, later)) == (0, 0)


def test_a_bad_value_that_the_server_stamps_does_not_end_the_lag(bench):
    bench = bench(2 * HOUR)
    bench.run(0, 2 * HOUR)
    assert [bench.change(70, 0, status="BadNoCommunication"), bench.change(80, 2 * HOUR)] == [70, 80]
    assert "behind" in bench.warning()


def test_a_quiet_node_is_judged_by_a_busy_one_with_the_same_clock(bench):
    bench = bench(DAY)
    bench.run(0, 2 * HOUR)
    assert (bench.change(61, 2 * HOUR, "b"), "behind" in bench.warning("b")) == (61, True)
    bench.change(1000, 0)
    assert bench.warning("b") is None


def test_each_line_in_the_warning_settles_it(bench):
    slow = bench(2 * HOUR)
    slow.run(0, 2 * HOUR)
    for line, late in [('time_format = "arrival"', 0), ("correct_skew = false", 2 * HOUR)]:
        assert line in slow.warning()
        settled = bench(2 * HOUR, **tomllib.loads(line))
        assert (1 - settled.change(1, 2 * HOUR), settled.run(1, 2 * HOUR)) == (late, late)
        assert settled.warning() is None


def test_arrival_needs_no_proof_and_takes_stamps_from_the_future_too(bench):
    bench = bench(time_format="arrival")
    assert [bench.change(now, age) for now, age in [(1, DAY), (2, 20), (3, -DAY)]] == [1, 2, 3]
    assert bench.warning() is None


@pytest.mark.parametrize("server_time", [NOW, None, 1e9], ids=["right", "absent", "wrong"])
def test_only_the_slow_node_of_a_server_is_named_and_it_is_live(serve, collect, poll, quick_proof, server_time):
    server = serve({"slow": 0.0, "right": 0.0})
    server.write("constant", 1.0, time=time.time() - DAY)
    sink = collect(server, ["slow", "right", "constant"], poll=poll).wait_alive()
    with changing(server, {"slow": 0.0}, lag=2 * HOUR, server_time=server_time), changing(server, {"right": 0.0}):
        assert wait_for(lambda: sink.health().tag_problems).keys() == {"slow"}
    before = time.time()
    server.write("slow", -1.0, time=before - 2 * HOUR, server_time=server_time)
    assert sink.wait_value("slow", -1.0).time == pytest.approx(before, abs=60)


def test_a_single_change_with_an_old_stamp_becomes_the_present_value(serve, collect, poll):
    server = serve({})
    server.write("a", 1.0, time=time.time() - DAY)
    sink = collect(server, "a", poll=poll).wait_alive()
    server.write("a", 2.0, time=time.time() - 2 * HOUR)
    wait_for(lambda: sink.held("a", sink.spans[-1][1]) == 2.0)
    assert sink.health().tag_problems == {}


@pytest.mark.parametrize("is_set", [False, True], ids=["still-slow", "set-meanwhile"])
def test_the_gap_of_a_restart_is_filled_at_true_times_or_not_at_all(serve, collect, quick_proof, is_set):
    server = serve({}, history="a", setup={"started_at": time.time() - DAY})
    server.write("a", 0.0, time=time.time() - DAY)
    first = collect(server, "a").wait_alive()
    with changing(server, {"a": 0.0}, lag=2 * HOUR):
        wait_for(lambda: first.health().tag_problems)
    first.source.stop()
    now = time.time()
    server.forget_history("a", now)
    server.write_rows([(now - ago - 2 * HOUR, {"a": float(ago)}) for ago in range(3000, 0, -600)])
    if is_set:
        server.write("a", 1.0)
    sink = collect(server, "a", sink=Recorder(alive_until=now - 2700)).wait_alive()
    assert [sink.held("a", now - ago) for ago in (2100, 900)] == ([None, None] if is_set else [2400, 1200])


def test_a_probe_tells_a_slow_clock_from_a_constant(serve, settings):
    server = serve({})
    server.write_many({"slow": 0.0, "constant": 1.0}, time=time.time() - 2 * HOUR)
    points = [Point(tag=tag, address=server.address(tag)) for tag in ("slow", "constant")]
    with changing(server, {"slow": 0.0}, lag=2 * HOUR):
        found = settings(server).probe(points, 10)
        assert settings(server, time_format="arrival").probe(points, 10).cautions == []
    (caution,) = found.cautions
    assert caution.startswith("slow: its time stamps are 2.0 h behind")
    assert None not in [sample.value for sample in found.samples.values()]
