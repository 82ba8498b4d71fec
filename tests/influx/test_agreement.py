"""InfluxDB comes to agree with the store, whatever is done to that."""

import pytest

from estimator.monitor import Monitor
from foulcast.analysis.from_files import read_plant_history
from foulcast.outputs.grafana.rules import rules
from foulcast.plant.alerts import ALERT_KINDS
from foulcast.store import Store
from foulcast.store.importing import import_history, undo_import
from tests.grafana.replay import firing
from tests.support import planted
from tests.support.planted import DAY, START, dated, heater, on_mqtt
from tests.support.rig import fed_plant, feed, journal, start
from tests.support.services import wait_for

HISTORY = planted.history(days=2, days_to_limit=60)
END = START + 2 * DAY + 5


@pytest.fixture
def plant(tmp_path, target):
    return fed_plant(tmp_path, f"[influxdb]\n{target}\n", heater(live=on_mqtt))


def sent(daemon):
    assert daemon.sync()
    wait_for(lambda: daemon.store.outbox.size() == 0)


def events(influx, db, daemon):
    sent(daemon)
    return [row["text"] for row in influx.query("SELECT text FROM events", db)]


def assert_agrees(influx, db, daemon):
    sent(daemon)
    for asset in daemon.plant.assets:
        found = influx.query(f"SELECT k, rf FROM estimates WHERE plant = 'Test' AND asset = '{asset.id}'", db)
        stored = [estimate.rf for estimate in daemon.estimates(asset.id)]
        assert stored and [row["rf"] for row in found] == pytest.approx(stored, rel=1e-9, abs=1e-15)


def fires(influx, db, daemon, kind):
    sent(daemon)
    return firing(influx, db, rules(daemon.plant)[ALERT_KINDS.index(kind)], daemon.now())


def load(plant, store, frame, overlap="keep"):
    return import_history(plant, read_plant_history(plant, dated(frame)), store, END, overlap=overlap)


def test_late_readings_and_a_withdrawn_cleaning_leave_nothing_stale(influx, db, plant):
    with start(plant, START) as daemon:
        feed(daemon, HISTORY.loc[: START + DAY])
        daemon.now.now = END
        assert events(influx, db, daemon) == ["Cleaning (recorded)", "Alert: no data"]
        feed(daemon, HISTORY.loc[START + DAY :])
        assert events(influx, db, daemon) == ["Cleaning (recorded)"]
        entry = daemon.record_cleaning("H1", START + 1.5 * DAY, "Shift B")
        assert events(influx, db, daemon).count("Cleaning (recorded)") == 2
        daemon.withdraw_cleaning("H1", entry.id, "Shift B")
        assert events(influx, db, daemon) == ["Cleaning (recorded)"]
        assert_agrees(influx, db, daemon)
        assert len(influx.query("SELECT reason FROM signals", db)) == len(HISTORY)
        assert [row["no_data"] for row in influx.query("SELECT max(no_data) AS no_data FROM alert_history", db)] == [0]


@pytest.mark.parametrize("by_import", [True, False])
def test_a_gap_that_is_filled_after_a_stop_takes_its_alert_along(influx, db, plant, by_import):
    with start(plant, START) as daemon:
        feed(daemon, HISTORY.loc[: START + DAY])
        daemon.now.now = END
        assert "Alert: no data" in events(influx, db, daemon)
    with Store(plant.data_dir) as store:
        load(plant, store, HISTORY) if by_import else journal(store, HISTORY.loc[START + DAY :])
    with start(plant, END) as daemon:
        assert events(influx, db, daemon) == ["Cleaning (recorded)"]


def test_no_unit_goes_missing_when_each_in_turn_is_written_anew(influx, db, target, tmp_path):
    names = ["A", "B", "C", "D"]
    plant = fed_plant(
        tmp_path, f"[influxdb]\n{target}\n", *(heater(name, live=on_mqtt, cleaned=None) for name in names)
    )
    with start(plant, START) as daemon:
        for name in names:
            feed(daemon, planted.history(days=0.25, name=name))
        for name in names * 2:
            daemon.record_cleaning(name, START - len(daemon.log()), "Shift A")
            assert_agrees(influx, db, daemon)


def test_the_results_of_a_wrong_import_go_when_it_is_undone(influx, db, plant):
    with start(plant, START) as daemon:
        feed(daemon, HISTORY.loc[: START + DAY])
    with start(plant, END) as daemon:
        entry = load(plant, daemon.store, planted.history(days=2, days_to_limit=1, seed=2), "replace").entry
        assert "Alert: limit reached" in events(influx, db, daemon)
    with Store(plant.data_dir) as store:
        undo_import(store, entry.id, at=END, who="Shift A")
    with start(plant, END) as daemon:
        assert_agrees(influx, db, daemon)
        assert events(influx, db, daemon) == ["Cleaning (recorded)", "Alert: no data"]


def test_a_unit_that_fails_keeps_its_alert_also_after_a_restart(influx, db, plant, monkeypatch):
    fouled = planted.history(days=2, days_to_limit=0.5)
    with start(plant, START) as daemon:
        feed(daemon, fouled.iloc[:-50])
        feed(daemon, fouled.iloc[-50:-40])
        monkeypatch.setattr(Monitor, "feed", lambda *_: 1 / 0)
        feed(daemon, fouled.iloc[-40:-20])
        assert fires(influx, db, daemon, "limit_reached") == {"H1": True}
    with start(plant, END) as daemon:
        assert fires(influx, db, daemon, "limit_reached") == {"H1": True}
    assert influx.query("SELECT last(headline) FROM unit_state", db)[0]["last"] == "Clean now (no data)"
