"""The sender against real servers."""

import logging
import time

import numpy as np
import pytest

from foulcast.errors import PlantError
from foulcast.outputs.influx.envelope import pack_lines
from foulcast.outputs.influx.payloads import Payloads
from foulcast.outputs.influx.schema import tag_value
from foulcast.outputs.influx.sender import Sender, try_write
from foulcast.store import Store
from tests.influx.samples import AWKWARD_NAMES, QUICK, START, deliver, make_plant, make_unit, make_update, quoted
from tests.support.services import InfluxDb, VictoriaMetrics, free_port, wait_for

MS = int(START * 1000)


def test_a_weekend_waits_on_disk_through_a_restart_and_arrives_whole(tmp_path):
    steps = 64 * 60
    with InfluxDb() as server:
        plant = make_plant(f'url = "{server.url}"\ndatabase = "works"')
        payloads, unit = Payloads(plant), make_unit(plant.assets[0], START)
        server.kill()
        with Store(tmp_path) as store:
            updates = (make_update([START + 60 * step], [3000 + step]) for step in range(steps))
            store.outbox.add(part for update in updates for part in payloads.update(unit, update))
            sender = Sender(plant, store.outbox, QUICK)
            sender.start()
            assert "cannot be reached" in wait_for(lambda: sender.problem)
            sender.stop()
        with Store(tmp_path) as store:
            sender = Sender(plant, store.outbox, QUICK)
            sender.start()
            wait_for(lambda: sender.problem)
            server.start()
            wait_for(lambda: store.outbox.size() == 0 and sender.problem is None)
            sender.stop()

        assert [row["k"] for row in server.query("SELECT k FROM fouling", "works")] == list(range(3000, 3000 + steps))
        assert sender.counters == {"influx_points_written": 2 * steps, "influx_points_rejected": 0}
        assert server.log().count("POST /write") < 20


def test_refused_points_are_counted_and_the_rest_arrive(influx, db, target):
    plant = make_plant(target)
    deliver(plant, pack_lines([f'other v="text" {MS}']))
    lines = [f"good v={number} {MS + number}" for number in range(500)]
    lines[7], lines[300], lines[499] = f"other v=1.5 {MS}", f"good v=NaN {MS}", "nonsense"
    unreadable = [b"\x07Pfrom the future", b"\x01Rdamaged"]
    sender = deliver(plant, [*pack_lines(lines), *unreadable, *pack_lines([f"last v=1 {MS}"], live_after=MS)])

    assert len(influx.query("SELECT v FROM good", db)) == 497
    assert len(influx.query("SELECT v FROM last", db)) == 1
    assert sender.counters == {"influx_points_written": 498, "influx_points_rejected": 5}
    assert "refused 3 of 500" in sender.problem


def test_an_import_older_than_the_retention_does_not_hold_up_the_present(influx, db, target):
    influx.query(f"CREATE DATABASE {db} WITH DURATION 1d")
    lines = [f"m v=1 {number * 1000}" for number in range(1, 4000)] + [f"m v=2 {int(time.time() * 1000)}"]
    sender = deliver(make_plant(target), pack_lines(lines))

    assert [row["v"] for row in influx.query("SELECT v FROM m", db)] == [2]
    assert sender.counters == {"influx_points_written": 1, "influx_points_rejected": 3999}
    assert influx.log().count(f"/write?db={db}") < 5


def test_a_database_of_any_name_is_created(influx):
    name = 'Цех "1"; DROP & co'
    assert try_write(make_plant(f'url = "{influx.url}/"\ndatabase = {quoted(name)}')) is None
    assert len(influx.query("SELECT ok FROM write_check", name)) == 1


def test_logins_body_limits_and_a_user_who_may_only_write(caplog):
    caplog.set_level(logging.DEBUG)
    with InfluxDb({"http": {"max-body-size": 3000}}, auth=("admin", "admin-secret")) as server:
        server.query("CREATE USER writer WITH PASSWORD 'пароль-secret'")

        def plant(password):
            return make_plant(f'url = "{server.url}"\ndatabase = "w"\nusername = "writer"\npassword = "{password}"')

        wrong, missing = try_write(plant("wrong-secret")), try_write(plant("пароль-secret"))
        assert "401" in wrong and "username and password" in wrong
        assert "could not be created" in missing

        server.query("CREATE DATABASE w")
        server.query("GRANT WRITE ON w TO writer")
        allowed = plant("пароль-secret")
        update = make_update(START + 60 * np.arange(300), np.arange(300))
        payloads = Payloads(allowed).update(make_unit(allowed.assets[0], START), update, live_after=2 * MS)
        sender = deliver(allowed, Payloads(allowed).forget("h1", 0, 2 * MS) + payloads)

        assert len(server.query("SELECT k FROM fouling", "w")) == 300
        assert sender.problem is None
        assert "secret" not in wrong + missing + caplog.text


def test_the_second_api_on_a_server_that_cannot_delete(caplog):
    with VictoriaMetrics() as server:
        plant = make_plant(f'url = "{server.url}"\nbucket = "b"\norg = "o"\ntoken = "t"', ids=AWKWARD_NAMES)
        payloads, start = Payloads(plant), time.time() // 60 * 60 - 600
        update = make_update([start, start + 60], [3001.5, 3002.5])
        parts = [
            part
            for asset in plant.assets
            for part in payloads.forget(asset.id, 0, MS) + payloads.update(make_unit(asset, start), update)
        ]
        deliver(plant, parts)

        wait_for(lambda: len(server.export("fouling_k")) == len(AWKWARD_NAMES), interval=0.3)
        found = {series["metric"]["asset"]: series for series in server.export("fouling_k")}
        assert set(found) == set(map(tag_value, AWKWARD_NAMES))
        assert found["a b,c=d"]["values"] == [3001.5, 3002.5]
        assert found["a b,c=d"]["timestamps"] == [start * 1000, start * 1000 + 60_000]
        assert caplog.text.count("does not delete points") == 1


def test_a_check_names_what_is_wrong(influx):
    assert "database (1.x)" in try_write(make_plant(f'url = "{influx.url}"\nbucket = "b"'))
    for key in ("bucket", "database"):
        assert "cannot be reached" in try_write(make_plant(f'url = "http://127.0.0.1:{free_port()}"\n{key} = "b"'))
        assert "cannot be reached" in try_write(make_plant(f'url = "https://127.0.0.1:{influx.port}"\n{key} = "b"'))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('url = "http://me:secret@127.0.0.1:1"\ndatabase = "d"', "key of its own"),
        ('url = "http://127.0.0.1:1"\ndatabase = "d"\ntoken = "secret"', "go with bucket"),
        ('url = "http://127.0.0.1:1"\ndatabase = "d"\npassword = "secret"', "go together"),
        ('url = "http://127.0.0.1:1"\nbucket = "b"\ntoken = "secret\\nmore"', "one line"),
        ('url = "http://127.0.0.1:1"\nbucket = "b"\nmax_backlog = 500', "1 MB"),
        ('url = "http://127.0.0.1:1"\nbucket = "b"\nmax_backlog = "lots"', "1 GB"),
    ],
)
def test_wrong_settings_are_named_without_the_secret(keys, cause):
    with pytest.raises(PlantError, match=cause) as error:
        make_plant(keys)
    assert "secret" not in str(error.value)


def test_the_backlog_is_a_size():
    assert make_plant('url = "http://127.0.0.1:1"\nbucket = "b"\nmax_backlog = "1,5 GB"').influxdb.max_backlog == 1.5e9
