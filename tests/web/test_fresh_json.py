"""What the daemon keeps between two requests never shows in an answer."""

from types import SimpleNamespace

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from estimator.events import Event
from estimator.monitor import Monitor
from estimator.spec import DAY, HOUR
from foulcast.daemon import Daemon
from foulcast.errors import StoreError
from foulcast.language import LANGUAGES
from foulcast.outputs.export.results import results_json
from foulcast.outputs.web import json_cache
from tests.support import stationed
from tests.support.planted import START
from tests.support.rig import Clock, fed_plant, feed, journal

HISTORY = stationed.history()
NOW = START + 7 * DAY


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    plant = fed_plant(tmp_path_factory.mktemp("fresh"), *stationed.TABLES, site=stationed.SITE)
    with Daemon(plant, Clock(START)) as daemon:
        daemon.plan = lambda: None  # a new one could come between two requests
        feed(daemon, HISTORY.loc[:NOW])
        yield daemon


def get(daemon, path, language="en"):
    return httpx.get(daemon.url + path, headers={"accept-language": language}, timeout=60).raise_for_status()


def served(daemon):
    """The results, once they are seen to be those that no cache had a part in."""

    def outlook(name):
        return daemon._engine.runners[name]._shown.monitor.outlook()

    with daemon._working:
        expected = results_json(
            SimpleNamespace(plant=daemon.plant, now=daemon.now, units=daemon.units, outlook=outlook)
        )
        for language in LANGUAGES:
            assert get(daemon, "/api/v1/assets", language).json() == expected
        families = {family.name: family for family in text_string_to_metric_families(get(daemon, "/metrics").text)}
    rf = {sample.labels["asset"]: sample.value for sample in families["foulcast_rf"].samples}
    assert rf == {unit["id"]: unit["rf"] for unit in expected["assets"] if unit["rf"] is not None}
    return expected | {unit["id"]: unit for unit in expected["assets"]}


def go_on(daemon, seconds):
    """The readings are stored before the clock moves, so that none is late."""
    journal(daemon.store, HISTORY.loc[daemon.now() : daemon.now() + seconds])
    daemon.now.now += seconds
    assert daemon.sync()


def test_nothing_is_worked_out_twice(daemon, monkeypatch):
    before = served(daemon)
    monkeypatch.setattr(json_cache, "asset_json", lambda _: 1 / 0)
    monkeypatch.setattr(Monitor, "outlook", lambda *_, **__: 1 / 0)
    assert get(daemon, "/api/v1/assets").json()["stations"] == before["stations"]


def test_the_time_moves_within_a_step(daemon):
    before = served(daemon)
    daemon.now.now += 1
    assert served(daemon)["time"] > before["time"]


def test_new_steps(daemon):
    for seconds in (300, 8 * HOUR):
        before = served(daemon)
        go_on(daemon, seconds)
        after = served(daemon)
        assert after["H1"]["time"] > before["H1"]["time"]
    assert after["stations"][0]["days_to_limit"] != before["stations"][0]["days_to_limit"]


@pytest.mark.parametrize("name", ["H2", "S-E5"])
def test_a_cleaning_and_its_withdrawal(daemon, name):
    before = served(daemon)
    entry = daemon.record_cleaning(name, NOW - DAY, "Olena")
    assert len(served(daemon)[name]["cleanings"]) == len(before[name]["cleanings"]) + 1
    daemon.withdraw_cleaning(name, entry.id, "Olena")
    assert served(daemon)[name]["cleanings"] == before[name]["cleanings"]


def test_an_event(daemon):
    before = served(daemon)
    daemon.record_event("H2", Event(time=NOW - HOUR, kind="ignore", until=NOW + DAY), "Olena")
    assert served(daemon)["H2"]["reason"] == "ignored" != before["H2"]["reason"]


def test_late_readings(daemon):
    before = served(daemon)
    feed(daemon, HISTORY.loc[NOW - DAY : NOW, ["S-E5.vapour_pressure"]] * 0.97)
    assert served(daemon)["stations"] != before["stations"]


def test_a_what_if_between_two_requests(daemon):
    usual = get(daemon, "/api/v1/outlook?asset=S-H1").json()
    for other in ("flow_ratio=0.7", "rf_limit=1e-3"):
        assert get(daemon, f"/api/v1/outlook?asset=S-H1&{other}").json() != usual
        assert get(daemon, "/api/v1/outlook?asset=S-H1").json() == usual


def test_steps_that_the_store_refuses(daemon, monkeypatch):
    """The first unit's forecast then moves on without a new result."""

    def refuse(*_):
        raise StoreError("the disk is full")

    before = daemon.outlook("H1")
    monkeypatch.setattr(daemon.store.results, "add", refuse)
    go_on(daemon, 8 * HOUR)
    assert daemon.outlook("H1").forecast.time > before.forecast.time
    served(daemon)
    monkeypatch.undo()
    assert daemon.sync()


def test_failed_units(daemon, monkeypatch):
    assert served(daemon)["H1"]["state"] != "no_data"
    monkeypatch.setattr(Monitor, "feed", lambda *_: 1 / 0)
    go_on(daemon, 300)
    assert served(daemon)["H1"]["state"] == "no_data"
    monkeypatch.undo()
    go_on(daemon, 300)
    assert served(daemon)["H1"]["state"] != "no_data"
