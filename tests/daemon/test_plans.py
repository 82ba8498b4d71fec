"""When the daemon renews its one plan, and what the outputs get meanwhile."""

import threading
from dataclasses import replace

import httpx
import pytest

from alerts.timeline import Episode
from estimator.results import Cleaning
from foulcast.daemon import Daemon, plans
from foulcast.daemon.problems import Problems
from foulcast.plant.load import parse_plant
from tests.alerts.scene import DAY, HOUR, START, healthy, plant_text
from tests.support import planted
from tests.support.plans import plan_of
from tests.support.rig import Clock, fed_plant, feed
from tests.support.services import wait_for


class Works:
    """Findings on two clocks that the test moves, and a planner that it can stall or break."""

    def __init__(self, monkeypatch, pace=1.0):
        self.plant = parse_plant(plant_text())
        self.time, self.real = START, 0.0
        self.results = {asset.id: healthy(asset) for asset in self.plant.assets}
        self.starts = {"H1": START + 10 * DAY, "H2": START + 20 * DAY}
        self.events, self.is_behind, self.is_broken, self.made = {}, False, False, 0
        self.problems, self.may_plan = Problems(), threading.Event()
        self.may_plan.set()
        monkeypatch.setattr(plans, "make_plan", self._make)
        self.plans = plans.Plans(
            self,
            self.problems,
            events=lambda: self.events,
            is_catching_up=lambda: self.is_behind,
            pace=pace,
            clock=lambda: self.real,
        )

    def now(self):
        return self.time

    def units(self):
        return list(self.results.values())

    def _make(self, findings):
        self.may_plan.wait()
        self.made += 1
        if self.is_broken:
            raise MemoryError
        return plan_of(self.plant, self.time, self.starts)

    def renews(self, seconds, pace=1.0):
        """Whether a plan is made that much later."""
        self.time, self.real, before = self.time + seconds * pace, self.real + seconds, self.made
        self.plans.renew()
        wait_for(lambda: self.plans._began is None)
        return self.made > before

    def change(self, name, **status):
        self.results[name] = replace(self.results[name], status=replace(self.results[name].status, **status))

    def planned(self):
        return [cleaning.asset.id for cleaning in self.plans.current().cleanings]


@pytest.fixture
def works(monkeypatch):
    works = Works(monkeypatch)
    assert works.renews(0)
    yield works
    works.may_plan.set()


def test_it_is_renewed_hourly_but_not_while_units_catch_up(works):
    assert [works.renews(seconds) for seconds in (1800, 1700, 200, 200)] == [False, False, True, False]
    works.is_behind = True
    assert not works.renews(2 * HOUR) and works.plans.current()
    assert not works.renews(2 * HOUR) and works.plans.current() is None
    works.is_behind = False
    assert works.renews(1)


def test_a_firm_start_stands_while_the_crew_begins(works):
    works.starts["H1"] = START + 1.5 * HOUR
    assert [works.renews(seconds) for seconds in (HOUR, 1.4 * HOUR, 0.2 * HOUR)] == [True, False, True]


def test_a_fast_clock_does_not_make_it_plan_without_pause(monkeypatch):
    works = Works(monkeypatch, pace=2000)
    assert sum(works.renews(1, pace=2000) and bool(works.plans.current()) for _ in range(90)) == 3


@pytest.mark.parametrize("change", ["cleaning", "event", "forecast"])
def test_a_change_withdraws_that_units_dates_at_once_and_only_those(works, change):
    if change == "cleaning":
        works.change("H1", cleanings=(Cleaning(time=START, origin="recorded"),))
    elif change == "event":
        works.events = {"H1": ["sensor"]}
    else:
        works.change("H1", estimate=replace(works.results["H1"].status.estimate, forecast=None))
    works.may_plan.clear()
    assert (works.planned(), works.plans.whole(0), works.plans.renew()) == (["H2"], None, {"H1"})
    works.may_plan.set()
    assert works.plans.whole(60) is works.plans.current()
    assert (works.planned(), works.plans.renew()) == (["H1", "H2"], set())


def test_a_new_alert_keeps_its_dates_and_is_not_awaited_for_long(works):
    works.results["H1"] = replace(works.results["H1"], episodes=(Episode("limit_reached", START),))
    works.may_plan.clear()
    works.real += 10
    assert (works.plans.renew(), works.planned()) == ({"H1"}, ["H1", "H2"])
    works.real += 61
    assert (works.plans.renew(), works.plans.failed) == (set(), False)
    works.real += 600
    works.plans.renew()
    assert "stuck" in works.problems.texts()[0]


def test_a_failure_drops_the_plan_is_reported_and_is_tried_again(works):
    works.is_broken = True
    assert works.renews(HOUR)
    assert (works.plans.current(), works.plans.whole(60), works.plans.renew()) == (None, None, set())
    assert "MemoryError" in works.problems.texts()[0]
    works.is_broken = False
    assert [works.renews(10), works.renews(30)] == [False, True]
    assert (works.planned(), works.problems.texts()) == (["H1", "H2"], [])


def test_a_stalled_planner_holds_back_no_reading_page_or_critical_alert(tmp_path, monkeypatch, caplog):
    may_plan, make_plan = threading.Event(), plans.make_plan
    monkeypatch.setattr(plans, "make_plan", lambda findings: may_plan.wait() and make_plan(findings))
    with Daemon(fed_plant(tmp_path), Clock(planted.START)) as daemon:
        try:
            feed(daemon, planted.history(5, days_to_limit=3))
            daemon.now.now += 70  # until the readings count as settled
            assert daemon.sync()
            assert "H1: fouling limit reached, clean now" in caplog.text
            assert "Clean now" in httpx.get(daemon.url, timeout=60).text
        finally:
            may_plan.set()
        start = httpx.get(f"{daemon.url}/api/v1/plan", timeout=60).json()["cleanings"][0]["start"]
        assert httpx.get(f"{daemon.url}/api/v1/assets/H1", timeout=60).json()["planned_cleaning"]["start"] == start
