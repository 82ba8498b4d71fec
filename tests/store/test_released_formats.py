"""What a release has stored opens, whole, in every later one."""

import sqlite3
import zlib
from contextlib import closing
from pathlib import Path

import pytest

from foulcast.store import Store
from foulcast.store.readings import Follower
from tests.influx.scripted import serving
from tests.support import planted
from tests.support.planted import DAY, START
from tests.support.rig import command, fed_plant, feed, start
from tests.support.services import wait_for

ROWS = 71  # 70 in blocks, and the last in the journal
DAYS_TO_LIMIT = {1: 5, 2: 0.4}  # by format
FIRST_LIVE, IMPORTED, IMPORTED_FLOW = 30, 36, 300.5  # in format 2, an import of 36 rows replaced six live flows


def released(folder, number, *tables):
    plant = fed_plant(folder, *tables, planted.heater(live=planted.on_mqtt))
    plant.data_dir.mkdir()
    with closing(sqlite3.connect(plant.data_dir / "foulcast.sqlite")) as database:
        database.executescript(Path(__file__).with_name(f"format_{number}.sql").read_text(encoding="utf-8"))
    return plant


def history(number):
    return planted.history(days=2, every=1200, days_to_limit=DAYS_TO_LIMIT[number])


def flows(store):
    """By Unix seconds."""
    series = Follower(store.database, to_the_end=True).read(store.readings.tag_ids([])["H1.juice_flow"], 0, 10**14)
    return dict(zip((series.time / 1000).tolist(), series.value.tolist(), strict=True))


def assert_planted_k(estimates, hours, number):
    assert len(estimates) == hours
    true = [planted.true_k(e.time, START, DAYS_TO_LIMIT[number]) for e in estimates]
    assert [e.k for e in estimates] == pytest.approx(true, rel=0.02)


def test_readings_results_and_the_log_of_format_1_are_read(tmp_path):
    plant = released(tmp_path, 1)
    with Store(plant.data_dir) as store:
        assert flows(store) == pytest.approx({START + 1200 * row: 300 for row in range(ROWS)}, abs=2)
        assert_planted_k(store.results.estimates("H1", None, None), 24, 1)
        assert [(e.who, e.action, e.note, e.withdrawn) for e in store.log.entries(plant.asset("H1"))] == [
            ("Shift B", "withdrawn", "wrong unit", False),
            ("Shift A", "cleaned", "Кислотна промивка", True),
        ]


def test_the_daemon_carries_on_from_format_1(tmp_path):
    with start(released(tmp_path, 1), START + 1200 * ROWS) as daemon:
        assert [alert.key for alert in daemon.alerts()] == ["source:field"]
        feed(daemon, history(1).iloc[ROWS:])
        assert_planted_k(daemon.estimates("H1"), 49, 1)
        assert daemon.units()[0].status.time == START + 2 * DAY


def test_readings_results_and_the_log_of_format_2_are_read(tmp_path):
    expected = history(2)["H1.juice_flow"].iloc[:ROWS].copy()
    expected.iloc[:IMPORTED] = IMPORTED_FLOW
    with Store(released(tmp_path, 2).data_dir) as store:
        assert flows(store) == expected.to_dict()
        assert_planted_k(store.results.estimates("H1", None, None), 24, 2)
        entries = store.log.entries()
    assert [(e.who, e.action, e.time, e.note) for e in entries] == [
        ("Shift B", "acknowledged", None, "acid is ordered"),
        ("Shift A", "event", START + 7200, "recalibrated"),
        ("Shift A", "cleaned", START + 600, "Кислотна промивка"),
        ("Historian", "imported", None, "186 readings stored and 6 replaced, from night.csv"),
    ]
    assert (entries[1].event.kind, entries[1].event.signal) == ("sensor", "juice_out")


def test_an_import_of_format_2_can_be_undone(tmp_path):
    plant = released(tmp_path, 2)
    command("undo-import", tmp_path / "plant.toml", 1)
    with Store(plant.data_dir) as store:
        assert flows(store) == history(2)["H1.juice_flow"].iloc[FIRST_LIVE:ROWS].to_dict()


def test_the_daemon_carries_on_from_format_2(tmp_path):
    with start(released(tmp_path, 2), START + 1200 * ROWS) as daemon:
        feed(daemon, history(2).iloc[ROWS:])
        assert_planted_k(daemon.estimates("H1"), 49, 2)
        assert daemon.units()[0].status.time == START + 2 * DAY
        assert {alert.key: alert.acknowledged_by for alert in daemon.alerts()}["limit_reached:H1"] == "Shift B"


def test_the_points_that_wait_in_format_2_are_delivered(tmp_path):
    written = set()

    def influxdb(request):
        if request.path == "/write":
            written.update(request.body.splitlines())
        return (204,)

    with serving(influxdb) as url:
        plant = released(tmp_path, 2, f'[influxdb]\nurl = "{url}"\ndatabase = "foulcast"\n')
        with closing(sqlite3.connect(plant.data_dir / "foulcast.sqlite")) as database:
            payloads = [payload for (payload,) in database.execute("SELECT payload FROM outbox")]
        lines = [line for payload in payloads for line in zlib.decompress(payload[2:]).splitlines()]
        # The other measurements can be worked out again, and may be replaced.
        waiting = {line for line in lines if line.startswith((b"unit_state,", b"daemon,", b"sources,"))}
        with start(plant, START + 1200 * ROWS) as daemon:
            wait_for(lambda: daemon.store.outbox.size() == 0)
            assert daemon.health().counters["influx_points_rejected"] == 0
    assert len(waiting) == 15
    assert waiting <= written
