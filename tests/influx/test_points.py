"""Planted results, read back from a real InfluxDB."""

import zlib

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from alerts.timeline import Episode
from estimator.results import Batch, Cleaning, SensorFault
from estimator.spec import HOUR
from foulcast.outputs.influx import envelope
from foulcast.outputs.influx.influxql import tag_is
from foulcast.outputs.influx.payloads import Payloads, count_points
from foulcast.outputs.influx.schema import tag_value
from foulcast.plant.alerts import ALERT_KINDS
from tests.influx.samples import AWKWARD_NAMES, START, deliver, make_estimate, make_plant, make_unit, make_update

MS = int(START * 1000)


def test_each_known_k_is_stamped_at_its_steps_end_with_the_estimate_that_stood(influx, db, target):
    plant = make_plant(target)
    times = START + np.array([0.001, 120, 130, 200, 250, 301])
    estimates = [make_estimate(times[2], rf=1e-5, days=30), make_estimate(times[4], rf=2e-5, days=None)]
    update = make_update(times, [3001, 3002, 3003, np.nan, np.nan, 3006], estimates=estimates)
    deliver(plant, Payloads(plant).update(make_unit(plant.assets[0], START + 360), update))

    rows = influx.query("SELECT * FROM fouling", db)
    assert [((row["time"] - MS) / 1000, row["k"], row["rf"], row["days_to_limit"]) for row in rows] == [
        (60, 3001, None, None),
        (120, 3002, None, None),
        (180, 3003, 1e-5, 30),
        (300, None, 2e-5, None),
        (360, 3006, 2e-5, None),
    ]
    assert rows[2] == {
        "time": MS + 180_000,
        "plant": "Works",
        "asset": "h1",
        "kind": "heater",
        "k": 3003,
        "k_clean": 3103,
        "rf": 1e-5,
        "rf_limit": 3e-5,
        "days_to_limit": 30,
        "days_low": 24,
        "days_high": 45,
    }
    assert {row["fieldType"] for row in influx.query("SHOW FIELD KEYS FROM fouling", db)} == {"float"}


def test_signals_leave_out_what_is_unknown_and_say_why_there_is_no_k(influx, db, target):
    plant = make_plant(target)
    signals = {"juice_in": [88.1, np.nan, np.inf], "juice_flow": [1e-7, 2.5e12, np.nan]}
    update = make_update(START + 60 * np.arange(3), [3000, np.nan, np.nan], **signals)
    sender = deliver(plant, Payloads(plant).update(make_unit(plant.assets[0], START + 180), update))

    rows = influx.query("SELECT juice_in, juice_flow, reason FROM signals", db)
    assert [tuple(row.values())[1:] for row in rows] == [(88.1, 1e-7, 0), (None, 2.5e12, 2), (None, None, 2)]
    assert sender.counters["influx_points_rejected"] == 0


def test_the_past_gets_its_own_alert_states_batches_and_events(influx, db, target):
    plant = make_plant(target)
    times = START + HOUR * np.arange(5)
    unit = make_unit(
        plant.assets[0],
        times[-1],
        episodes=[Episode("cleaning_due", times[1], times[3]), Episode("no_data", times[3] + 600)],
        cleanings=[Cleaning(time=times[2], origin="detected")],
        faults=[SensorFault(signal="hot_in", kind="frozen", start=times[0], confirmed=times[1], end=times[2])],
    )
    strike = Batch(start=times[0], end=times[1], figures={"k": 500, "rf": None}, refused='not "log-linear"\n\\')
    update = make_update(times, np.full(5, 3000), estimates=map(make_estimate, times), batches=[strike])
    deliver(plant, Payloads(plant).update(unit, update) + Payloads(plant).events(unit))

    history = influx.query("SELECT cleaning_due, no_data FROM alert_history", db)
    assert [(row["cleaning_due"], row["no_data"]) for row in history] == [
        (0, 0),
        (1, 0),
        (1, 0),
        (0, 0),
        (0, 1),
        (0, 1),
    ]
    assert influx.query('SELECT k, "duration", refused FROM batches', db) == [
        {"time": MS + 3_600_000, "k": 500, "duration": 3600, "refused": 'not "log-linear" \\'}
    ]
    events = "SELECT text, until, open FROM events"
    assert [row["text"] for row in influx.query(events, db)][1:] == [
        "Alert: cleaning due",
        "Cleaning (detected)",
        "Alert: no data",
    ]
    assert influx.query(events, db)[0] == {
        "time": MS,
        "text": "Sensor hot_in: frozen",
        "until": MS + 7_200_000,
        "open": 0,
    }


def test_a_unit_with_no_result_still_has_a_state_for_every_alert(influx, db, target):
    plant = make_plant(target)
    unit = make_unit(plant.assets[0], START, state="no_data", episodes=[Episode("no_data", START - 5)])
    deliver(plant, Payloads(plant).state([unit]))

    (row,) = influx.query("SELECT * FROM unit_state", db)
    assert {kind: row[kind] for kind in ALERT_KINDS} == dict.fromkeys(ALERT_KINDS, 0) | {"no_data": 1}
    assert (row["time"], row["state"]) == (MS, "no_data")


def test_forgetting_takes_only_the_later_results_of_that_unit(influx, db, target):
    plant = make_plant(target, ids=AWKWARD_NAMES, name=AWKWARD_NAMES[4])
    payloads, update = Payloads(plant), make_update(START + 60 * np.arange(4), [1, 2, 3, 4])
    units = [make_unit(asset, START + 180) for asset in plant.assets]
    deliver(plant, [part for unit in units for part in payloads.update(unit, update)] + payloads.state(units))
    influx.write(f"mine,asset=#first v=1 {MS + 180_000}", db)

    for done, unit in enumerate(units, 1):
        redone = payloads.update(unit, make_update([START + 180], [9]), live_after=MS + 180_000)
        deliver(plant, payloads.forget(unit.asset.id, MS + 60_000, MS + 180_000) + redone)
        rows = influx.query(f"SELECT k FROM fouling WHERE {tag_is('asset', unit.asset.id)}", db)
        assert [row["k"] for row in rows] == [1, 2, 9]
        assert len(influx.query("SELECT k FROM fouling", db)) == 4 * len(units) - done
    assert len(influx.query("SELECT state FROM unit_state", db)) == len(units)
    assert len(influx.query("SELECT v FROM mine", db)) == 1


printable = st.text(st.sampled_from(list(" ,=\"'\\$[]/#%nЖ😀")), min_size=1, max_size=8).map(str.strip).filter(bool)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(printable, min_size=8, max_size=8, unique=True), printable)
def test_any_name_comes_back_and_selects_only_itself(influx, ids, name):
    plant = make_plant(f'url = "{influx.url}"\ndatabase = "names"', ids=ids, name=name)
    sender = deliver(plant, Payloads(plant).state([make_unit(asset, START) for asset in plant.assets]))

    assert sender.counters["influx_points_rejected"] == 0
    for own in ids:
        where = f"{tag_is('plant', name)} AND {tag_is('asset', own)}"
        (row,) = influx.query(f"SELECT label, plant, asset FROM unit_state WHERE {where}", "names")
        assert (row["label"], row["plant"].replace("\u2060", ""), row["asset"].replace("\u2060", "")) == (
            own,
            name,
            own,
        )


def test_only_an_ambiguous_backslash_changes_a_name():
    assert [name for name in AWKWARD_NAMES if tag_value(name) != name] == [r"a\ b\,c\=d\\e", "ends\\"]
    assert tag_value("a\\") != tag_value("a\\\u2060")


def test_a_long_import_is_cut_into_bounded_payloads():
    plant, count = make_plant(ids=["Ж" * 200]), 45_000
    update = make_update(START + 60 * np.arange(count), np.arange(count), before=make_estimate(START - 60))
    payloads = Payloads(plant).update(make_unit(plant.assets[0], START + 60 * count), update)

    assert sum(map(count_points, payloads)) == 2 * count
    assert max(len(zlib.decompress(payload[2:])) for payload in payloads) <= envelope.MAX_BYTES
