import logging

import pandas as pd

from collector.readings import Reading
from estimator.monitor import Monitor
from foulcast.analysis import analyze
from foulcast.daemon.clock import GuardedClock
from foulcast.daemon.problems import Problems
from tests.support import planted
from tests.support.planted import DAY, START, dated, heater, on_mqtt
from tests.support.rig import Clock, assert_same, fed_plant, feed, readings, start
from tests.support.services import wait_for

HISTORY = planted.history(days=3)
FIRST, SECOND = HISTORY.iloc[:100], HISTORY.iloc[100:]


def problems(daemon):
    return " ".join(daemon.health().problems)


def test_a_full_disk_is_reported_and_nothing_is_acknowledged_or_lost(tmp_path):
    plant, stored = fed_plant(tmp_path), []
    with start(plant, START) as daemon:
        feed(daemon, FIRST)
        database = daemon.store.database
        with database.transaction():
            database.query("CREATE TABLE filler AS SELECT zeroblob(4096 * freelist_count) FROM pragma_freelist_count")
            database.query("PRAGMA max_page_count = 1")
        daemon.now.now = float(SECOND.index[-1])
        daemon.sources.sinks["field"].put(readings(SECOND), lambda: stored.append(True))
        wait_for(lambda: "the disk is full" in problems(daemon))
        assert (daemon.health().working, stored) == (False, [])
        database.query("PRAGMA max_page_count = 1000000")
        wait_for(lambda: stored)
        daemon.now.now += 5
        wait_for(lambda: daemon.sync() and daemon.health().working)
        assert_same(daemon, analyze(plant, dated(HISTORY)))


def test_a_reading_stamped_next_year_is_refused_and_named(tmp_path):
    plant = fed_plant(tmp_path)
    with start(plant, START) as daemon:
        feed(daemon, FIRST)
        daemon.sources.sinks["field"].put([Reading("H1.hot_in", START + 365 * DAY, 99.0)])
        feed(daemon, SECOND)
        assert "'H1.hot_in' in the future" in problems(daemon)
        assert daemon.health().counters["readings_refused"] == 1
        assert_same(daemon, analyze(plant, dated(HISTORY)))


def test_a_clock_that_was_a_year_ahead_leaves_no_trace(tmp_path):
    plant = fed_plant(tmp_path)
    with start(plant, START) as daemon:
        feed(daemon, FIRST)
        daemon.now.now += 365 * DAY
        assert daemon.sync()
        assert daemon.units()[0].state == "no_data"
        daemon.now.now -= 365 * DAY
        feed(daemon, SECOND)
        assert_same(daemon, analyze(plant, dated(HISTORY)))


def test_a_step_of_the_system_clock_is_reported_and_followed_only_if_it_stays(caplog):
    system, ticks, seen = Clock(1000.0), Clock(0.0), Problems()
    clock = GuardedClock(seen, system, ticks)

    def after(seconds, step=0):
        system.now += seconds + step
        ticks.now += seconds
        return clock()

    with caplog.at_level(logging.WARNING):
        assert after(10, step=3600) == 1010
    assert "stepped forward by 3600 s" in caplog.text
    assert (after(60, step=-3600), seen.texts()) == (1070, [])
    assert after(10, step=-500) == 1080
    assert after(601) == system.now


def test_a_clock_that_lost_its_setting_between_runs_is_never_followed():
    system, ticks, seen = Clock(946_684_800.0), Clock(0.0), Problems()
    clock = GuardedClock(seen, system, ticks)
    clock.resume(START, START + DAY)
    assert clock() == START + DAY
    system.now += 3600
    ticks.now += 3600
    assert clock() == START + DAY + 3600
    assert "until the clock is set" in seen.texts()[0]


def test_one_failing_unit_does_not_stop_the_others(tmp_path, monkeypatch):
    plant = fed_plant(tmp_path, heater("H1", live=on_mqtt), heater("H2", live=on_mqtt))
    both = pd.concat([HISTORY, planted.history(days=3, name="H2").assign(**{"H2.juice_flow": 299.0})], axis=1)
    working = Monitor.feed

    def failing(self, rows, cleanings=()):
        if (rows.signals["juice_flow"].round(6) == round(299 / 3.6, 6)).all():
            raise ZeroDivisionError
        return working(self, rows, cleanings)

    with start(plant, START) as daemon:
        with monkeypatch.context() as patch:
            patch.setattr(Monitor, "feed", failing)
            feed(daemon, both.iloc[:200])
        assert [unit.state == "no_data" for unit in daemon.units()] == [False, True]
        assert "unit 'H2' has no new results" in problems(daemon)
        feed(daemon, both.iloc[200:])
        assert_same(daemon, analyze(plant, dated(both)))
        assert "H2" not in problems(daemon)
