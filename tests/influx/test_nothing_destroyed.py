"""foulcast deletes only what it wrote itself and can write again, and live points do not wait for that."""

import shutil
import threading
from urllib.parse import parse_qs

import httpx
import numpy as np
import pytest

from collector.readings import Reading
from estimator.monitor import Monitor
from foulcast.daemon import runner
from foulcast.errors import InputError
from foulcast.outputs.influx.delivery import Delivery
from foulcast.outputs.influx.written import MOST_SPANS, Note, Written
from foulcast.store.backup import back_up
from tests.influx.scripted import serving
from tests.support import planted
from tests.support.planted import DAY, START, heater, on_mqtt
from tests.support.rig import command, fed_plant, feed, start
from tests.support.services import wait_for

HISTORY = planted.history(days=3, days_to_limit=60)
END = START + 3 * DAY + 5
HEATER = heater(live=on_mqtt)
CORRECTED = HEATER.replace("60.0 m2", "50.0 m2")
MINUTE = 60_000


@pytest.fixture
def run(tmp_path, target):
    def run(now, *frames, unit=HEATER, folder=tmp_path):
        with start(fed_plant(folder, f"[influxdb]\n{target}\n", unit), now) as daemon:
            for frame in frames:
                feed(daemon, frame)
            sent(daemon)
        return daemon

    return run


def sent(daemon):
    assert daemon.sync()
    wait_for(lambda: daemon.store.outbox.size() == 0)


def k_by_time(influx, db, source="fouling", asset="H1"):
    rows = influx.query(f"SELECT k FROM {source} WHERE asset = '{asset}'", db)
    return {row["time"] // 1000: row["k"] for row in rows}


@pytest.fixture
def deletions(monkeypatch):
    asked, forget = [], Delivery.forget
    monkeypatch.setattr(Delivery, "forget", lambda self, request: asked.append(request) or forget(self, request))
    return asked


@pytest.mark.parametrize("change", ["area", "upgrade", "cleaning"])
def test_the_plants_archive_in_another_retention_policy_stays(influx, db, run, change, deletions, monkeypatch, caplog):
    run(START, HISTORY)
    influx.query(f"CREATE RETENTION POLICY years ON {db} DURATION INF REPLICATION 1")
    means = f"SELECT mean(k) AS k INTO years.fouling FROM fouling WHERE time >= {START}s AND time < {END}s"
    influx.query(f"{means} GROUP BY time(1h), *", db)
    archive, before = k_by_time(influx, db, "years.fouling"), k_by_time(influx, db)
    assert len(archive) >= 72
    if change == "upgrade":
        monkeypatch.setattr(runner, "code_digest", lambda: "newer")
    run(END, unit={"area": CORRECTED, "cleaning": heater(live=on_mqtt, cleaned=None)}.get(change, HEATER))
    assert k_by_time(influx, db, "years.fouling") == archive
    assert k_by_time(influx, db) == pytest.approx({t: k * (1.2 if change == "area" else 1) for t, k in before.items()})
    assert (len(deletions) > 0) is (change != "upgrade")
    assert ("another retention policy holds fouling" in caplog.text) is (change != "upgrade")


def test_an_archive_of_other_days_neither_stops_a_deletion_nor_suffers_from_it(influx, db, run):
    run(START, HISTORY)
    influx.query(f"CREATE RETENTION POLICY years ON {db} DURATION INF REPLICATION 1")
    series = "fouling,asset=H1,kind=heater,plant=Test"
    influx.write(f"{series} old=1 {(START + DAY) * 1000}", db)
    httpx.post(
        f"{influx.url}/write", params={"db": db, "rp": "years", "precision": "s"}, content=f"{series} k=1 {START - DAY}"
    )
    run(END, unit=CORRECTED)
    assert k_by_time(influx, db, "years.fouling") == {START - DAY: 1}
    assert influx.query("SELECT old FROM fouling", db) == []


@pytest.mark.parametrize("way", ["backup", "copy"])
def test_a_drill_with_a_backup_leaves_the_later_points_whatever_is_done_in_it(
    influx, db, run, tmp_path, deletions, way
):
    drill = tmp_path / "drill"
    (drill / "var").mkdir(parents=True)
    store = run(START, HISTORY.loc[: START + DAY]).plant.data_dir
    back_up(store, drill / "var/foulcast.sqlite") if way == "backup" else shutil.copy(
        store / "foulcast.sqlite", drill / "var"
    )
    with start(run(START + DAY, HISTORY.loc[START + DAY :]).plant, END) as production:
        production.record_cleaning("H1", START + 2 * DAY, "Shift A")
        sent(production)
    points, count = k_by_time(influx, db), len(deletions)

    run(END, folder=drill)
    assert (k_by_time(influx, db), len(deletions)) == (points, count)
    run(END + 600, HISTORY.iloc[-1:].set_axis([END + 600]), folder=drill)
    run(END + 1200, folder=drill, unit=CORRECTED)
    later = {time: k for time, k in points.items() if time > START + DAY}
    assert len(later) > 250
    assert k_by_time(influx, db).items() >= later.items()
    assert len(influx.query("SELECT text FROM events WHERE event = 'cleaning'", db)) == 2


@pytest.mark.parametrize("is_running", [True, False])
def test_a_command_sends_everything_again(influx, db, run, tmp_path, deletions, is_running):
    plant = run(START, HISTORY).plant
    before = {name: influx.query(f"SELECT * FROM {name}", db) for name in ("fouling", "signals", "estimates", "events")}
    if not is_running:
        influx.query(f"DROP DATABASE {db}")
        command("resend", tmp_path / "plant.toml")
    with start(plant, END) as daemon:
        if is_running:
            sent(daemon)
            influx.query(f"DROP DATABASE {db}")
            command("resend", tmp_path / "plant.toml")
        sent(daemon)
    for name, rows in before.items():
        again = influx.query(f"SELECT * FROM {name}", db)
        assert rows and all(row == pytest.approx(old) for row, old in zip(again, rows, strict=True))
    assert len(deletions) == 0


def test_sending_again_removes_old_values_only_when_asked(influx, db, run, tmp_path):
    run(START, HISTORY)
    influx.write(f"fouling,asset=H1,kind=heater,plant=Test old=1 {(START + DAY) * 1000}", db)
    influx.write(f"events,asset=H1,event=alert,plant=Test old=1 {(START + DAY) * 1000}", db)
    for flags, count in ([], 1), (["--replace"], 0):
        command("resend", tmp_path / "plant.toml", *flags)
        run(END)
        assert len(influx.query("SELECT old FROM fouling, events", db)) == 2 * count
        assert len(influx.query("SELECT text FROM events", db)) == 1


def test_sending_again_needs_a_database_and_a_store(tmp_path, target):
    for tables, cause in ((), r"no \[influxdb\]"), ((f"[influxdb]\n{target}\n", HEATER), "no store"):
        fed_plant(tmp_path, *tables)
        with pytest.raises(InputError, match=cause):
            command("resend", tmp_path / "plant.toml")


def test_a_renaming_and_its_undoing_keep_the_points_and_the_acknowledgement(influx, db, target, tmp_path):
    renamed = heater("H9", live=on_mqtt).replace('id = "H9"', 'id = "H9"\nformer_ids = ["H1"]')
    with start(fed_plant(tmp_path, f"[influxdb]\n{target}\n", HEATER), START) as daemon:
        for part in np.array_split(np.arange(len(HISTORY)), 2):
            feed(daemon, planted.history(days=3, days_to_limit=1).iloc[part])
        daemon.acknowledge("limit_reached:H1", "Olena")
        daemon.shelve("limit_reached:H1", DAY, "Olena")
        sent(daemon)
    points = k_by_time(influx, db)
    for name, unit in ("H9", renamed), ("H1", HEATER):
        with start(fed_plant(tmp_path, f"[influxdb]\n{target}\n", unit), END) as daemon:
            sent(daemon)
            (alert,) = (alert for alert in daemon.alerts() if alert.kind == "limit_reached")
        assert (alert.asset, alert.acknowledged_by, alert.shelved_until) == (name, "Olena", END + DAY)
        assert k_by_time(influx, db) == k_by_time(influx, db, asset=name) == points


def test_the_results_of_tags_that_are_no_longer_read_stay(influx, db, run):
    run(START, HISTORY.loc[: START + DAY])
    points, retagged = k_by_time(influx, db), HEATER.replace("juice_in = {", 'juice_in = { tag = "TT1",')
    later = HISTORY.loc[START + DAY + 1 :].rename(columns={"H1.juice_in": "TT1"})
    with start(run(START + DAY + 5, later, unit=retagged).plant, END) as daemon:
        daemon.record_cleaning("H1", START + DAY / 2, "Shift A")
        sent(daemon)
    assert k_by_time(influx, db).items() > points.items()


def test_a_new_tag_and_the_old_file_put_back_leave_the_points_of_both(influx, db, run):
    retagged = HEATER.replace("juice_in = {", 'juice_in = { tag = "TT1",')
    run(START, HISTORY.loc[: START + DAY])
    run(START + DAY + 5, HISTORY.loc[START + DAY + 1 :].rename(columns={"H1.juice_in": "TT1"}), unit=retagged)
    points = k_by_time(influx, db)
    for unit in (HEATER, CORRECTED):
        run(END, unit=unit)
        assert k_by_time(influx, db).keys() == points.keys()
    assert len(points) > 420


def test_the_values_of_a_signal_that_is_no_longer_read_stay(influx, db, run):
    run(START, HISTORY)
    for unit in (HEATER, CORRECTED):
        run(END, unit=unit.replace("hot_flow = {", 'hot_flow = { tag = "FT2",'))
    assert len(influx.query("SELECT hot_flow FROM signals", db)) == len(HISTORY)


def test_nothing_is_deleted_until_its_new_results_are_there(influx, db, run, monkeypatch):
    run(START, HISTORY)
    points = k_by_time(influx, db)
    influx.write(f"fouling,asset=H1,kind=heater,plant=Test old=1 {(START + DAY) * 1000}", db)
    with monkeypatch.context() as broken:
        broken.setattr(Monitor, "feed", lambda *_: 1 / 0)
        run(END, unit=CORRECTED)
    assert k_by_time(influx, db) == points
    run(END, unit=CORRECTED)
    assert influx.query("SELECT old FROM fouling", db) == []


def test_a_repeated_reading_recalculates_nothing_and_shows_that_its_source_lives(
    influx, db, target, tmp_path, deletions
):
    running = 'running = { source = "valves", address = "running" }\n'
    valves = planted.source("valves", "mqtt://127.0.0.1:1")
    with start(fed_plant(tmp_path, f"[influxdb]\n{target}\n", valves, HEATER + running), START) as daemon:
        for row in range(30):
            daemon.now.now = float(HISTORY.index[row])
            daemon.sources.sinks["valves"].put([Reading("H1.running", START - 6 * DAY, 1.0)])
            feed(daemon, HISTORY.iloc[row : row + 1])
            if not row:
                reworks = daemon.health().counters["reworks"]
        sent(daemon)
        assert (daemon.health().counters["reworks"], len(deletions)) == (reworks, 0)
        assert [row["running"] for row in influx.query(f"SELECT running FROM signals WHERE time > {START}s", db)] == [
            1
        ] * 29
        daemon.sources.sinks["valves"].put([Reading("H1.running", START - 6 * DAY, 0.0)])
        assert daemon.sync()
        assert daemon.units()[0].state == "stopped"


def test_live_points_and_alerts_do_not_wait_for_a_slow_deletion(influx, db, tmp_path):
    deleting, released = threading.Event(), threading.Event()

    def relay(request):
        if request.path == "/query" and parse_qs(request.body.decode())["q"][0].startswith("DELETE"):
            deleting.set()
            released.wait()
        headers = {"Content-Type": request.headers["Content-Type"]}
        reply = httpx.post(influx.url + request.path, params=request.query, content=request.body, headers=headers)
        return reply.status_code, reply.text, {"X-Influxdb-Version": reply.headers["X-Influxdb-Version"]}

    with serving(relay) as url:
        plant = fed_plant(tmp_path, f'[influxdb]\nurl = "{url}"\ndatabase = "{db}"\n', HEATER)
        with start(plant, START) as daemon:
            try:
                feed(daemon, HISTORY.iloc[:-1])
                daemon.record_cleaning("H1", START + DAY, "Shift A")
                wait_for(deleting.is_set)
                feed(daemon, HISTORY.iloc[-1:])
                for name in ("fouling", "unit_state", "alert_state", "daemon"):
                    wait_for(lambda name=name: influx.query(f"SELECT * FROM {name} WHERE time >= {END - 5}s", db))
            finally:
                released.set()
            sent(daemon)
    assert len(influx.query("SELECT reason FROM signals", db)) == len(HISTORY)


def spans(*parts):
    written = Written()
    for minutes in parts:
        written = written.with_rows(np.array(minutes, np.int64) * MINUTE, MINUTE)
    return [(after // MINUTE, until // MINUTE) for after, until in written.spans]


def test_a_span_ends_at_a_gap_that_is_long_for_its_rows():
    assert spans([1, 2, 3, 9], [10, 70, 130], [131]) == [(0, 10), (69, 70), (129, 131)]
    assert spans(*([60 * hour] for hour in (1, 2, 3, 4, 5, 6, 12)))[2:] == [(179, 360), (719, 720)]
    assert spans([1, 2, 100, 101], range(3, 100)) == [(0, 101)]
    assert len(spans([minute + more for minute in range(1, 90_000, 90) for more in (0, 1)])) == MOST_SPANS


def test_an_event_that_has_aged_out_of_a_full_list_is_not_taken_back():
    notes = [Note("anomaly", "passing_loss", start, start + 1) for start in range(0, 300, 10)]
    assert Written(notes=frozenset(notes)).taken_back(notes[5:20] + notes[21:]) == {200}
    assert Written(notes=frozenset(notes[:3])).taken_back(notes[1:3]) == {0}
    records = [note._replace(event="record") for note in notes]
    assert Written(notes=frozenset(records)).taken_back(records[1:]) == {0}
