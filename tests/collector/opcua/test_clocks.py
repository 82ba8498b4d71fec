"""Clocks that disagree, step and race."""

import time

import pytest

from collector.opcua.session import Session
from tests.support.services import wait_for


class Clock:
    def __init__(self, offset=0.0):
        self.offset = offset

    def __call__(self):
        return time.time() + self.offset


def stamping_error(server, sink, value):
    """How far a reading's time is from the true moment of the change."""
    moment = time.time()
    server.write("a", value, time=moment + server.clock.offset)
    return sink.wait_value("a", value).time - moment


@pytest.mark.parametrize("offset", [600, -7200, -14 * 365 * 86400])
def test_skew_is_reported_and_corrected_by_a_steady_amount(serve, collect, poll, offset):
    server = serve({"a": 0.0}, clock=Clock(offset))
    sink = collect(server, "a", poll=poll).wait_alive()
    errors = [stamping_error(server, sink.wait_alive(2), float(n)) for n in range(1, 4)]
    assert sink.health().clock_skew == pytest.approx(offset, abs=3)
    assert abs(errors[0]) < 3
    assert max(errors) - min(errors) < 1e-4
    assert not sink.downs


def test_a_small_skew_is_left_alone(serve, collect):
    server = serve({"a": 0.0}, clock=Clock(2.0))
    sink = collect(server, "a").wait_alive()
    assert stamping_error(server, sink, 1.0) == pytest.approx(2.0, abs=1e-4)


@pytest.mark.parametrize("step", [3600, -3600])
def test_a_step_of_the_servers_clock_misplaces_no_reading(serve, collect, poll, step):
    server = serve({"a": 0.0}, clock=Clock())
    sink = collect(server, "a", poll=poll).wait_alive()
    for value, offset in [(1.0, step), (2.0, 0)]:
        server.clock.offset = offset
        server.call(server.tick())
        assert abs(stamping_error(server, sink, value)) < 3


@pytest.mark.parametrize("step", [3600, -3600])
@pytest.mark.parametrize("stamped", ["before", "after"])
def test_a_step_in_the_middle_of_a_poll_misplaces_no_reading(serve, collect, monkeypatch, step, stamped):
    server = serve({"a": 0.0}, clock=Clock())
    sink = collect(server, "a", poll=True).wait_alive()
    read, moments = Session.read, []

    async def read_after_a_step(session, nodes, *more):
        if not moments and nodes == [server.node_id("a")]:
            moments.append(time.time())
            server.write("a", 1.0, time=moments[0] + step * (stamped == "after"))
            server.clock.offset = step
            server.call(server.tick())
        return await read(session, nodes, *more)

    monkeypatch.setattr(Session, "read", read_after_a_step)
    assert sink.wait_value("a", 1.0).time == pytest.approx(moments[0], abs=3)


def test_a_late_reading_from_a_skewed_server_stays_late(serve, collect):
    server = serve({"a": 0.0}, clock=Clock(600))
    sink = collect(server, "a").wait_alive()
    yesterday = time.time() - 86400
    server.write("a", 1.0, time=yesterday + 600)
    assert sink.wait_value("a", 1.0).time == pytest.approx(yesterday, abs=3)


def test_without_correction_skew_is_only_reported(serve, collect):
    server = serve({"a": 0.0}, clock=Clock(600))
    sink = collect(server, "a", correct_skew=False).wait_alive()
    assert stamping_error(server, sink, 1.0) == pytest.approx(600, abs=1e-4)
    assert sink.health().clock_skew == pytest.approx(600, abs=3)


@pytest.mark.parametrize("step", [86400, -86400])
def test_a_step_of_our_own_clock_is_not_vouched_across(serve, collect, step, caplog):
    clock = Clock()
    server = serve({"a": 1.0})
    sink = collect(server, "a", clock=clock).wait_alive()
    clock.offset = step
    wait_for(lambda: sink.health().reconnects)
    sink.wait_alive()
    assert all(0 < end - start < 600 for start, end in sink.spans)
    assert sink.spans[-1][1] == pytest.approx(clock(), abs=600)
    assert sink.held("a", sink.spans[-1][1]) == 1.0
    assert f"clock stepped by {step:+} s" in caplog.text


def test_a_simulated_clock_may_run_far_faster_than_real_time(serve, collect):
    began = time.monotonic()

    def clock():
        return 1.7e9 + 500 * (time.monotonic() - began)

    server = serve({"a": 0.0}, clock=clock)
    sink = collect(server, "a", clock=clock, correct_skew=False).wait_alive()
    moments = []
    for value in range(1, 6):
        moments.append(clock())
        server.write("a", float(value), time=moments[-1])
        sink.wait_alive()
    wait_for(lambda: sink.vouches_for(moments[-1] + 1))
    assert [reading.time for reading in sink.of("a")[1:]] == pytest.approx(moments, abs=1e-5, rel=0)
    assert all(sink.vouches_for(moment) for moment in moments)
    assert not sink.downs
