"""Queries on planted results in a real InfluxDB."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from alerts.timeline import Episode
from estimator.spec import DAY, HOUR
from foulcast.outputs.grafana.dashboards import dashboards
from foulcast.outputs.grafana.rules import rules
from foulcast.outputs.influx.payloads import Payloads
from foulcast.outputs.influx.schema import tag_value
from tests.grafana.plants import full_plant
from tests.grafana.replay import firing, frames, panel, rows
from tests.influx.samples import AWKWARD_NAMES, START, deliver, make_estimate, make_outlook, make_unit, make_update
from tests.support.plans import plan_of


def shown(influx, db, board, title, now, place=0):
    query = panel(board, title)["targets"][place]["query"]
    return rows(frames(influx, db, query, now=now, start=now - 30 * DAY, end=now + 100 * DAY))


def test_the_documented_query_finds_the_newest_curve_in_the_future(influx, db, target):
    plant = full_plant(influxdb=target)
    (query,) = re.findall(
        r"```sql\n(.*?)```", (Path(__file__).parents[2] / "docs/influxdb.md").read_text("utf-8"), re.S
    )
    issues = [(0, 1e-7, 365), (1 / 24, 2e-7, 365), (0.4, 3e-7, 30), (5.135, None, 0), (6, 4e-7, 365), (47.9, 5e-7, 365)]
    for day, rate, horizon in issues:
        now = START + day * DAY
        outlook = rate and make_outlook(now, rate, horizon)
        deliver(plant, Payloads(plant).forecast(make_unit(plant.assets[0], now, estimate=make_estimate(now)), outlook))

        curve = rows(frames(influx, db, query.replace("thin-juice-1", "h1"), now=now, start=now))
        if outlook is None:
            assert curve == []
            continue
        days = np.array([(row["time"] / 1000 - now) / DAY for row in curve])
        assert abs(days[0]) <= 0.25 and 0 <= min(horizon, 90) - days[-1] <= 3
        assert [row["median"] for row in curve] == pytest.approx(rate * days.clip(0))


def test_the_overview_drops_a_date_that_has_gone_and_states_that_are_old(influx, db, target):
    plant = full_plant(influxdb=target)
    overview, payloads = dashboards(plant)[0], Payloads(plant)
    for now, days in ((START, 12.0), (START + 60, None)):
        deliver(plant, payloads.state([make_unit(plant.assets[0], now, estimate=make_estimate(now, days=days))]))
        (row,) = shown(influx, db, overview, "Days to the limit", now)
        assert (row["Days left"], row["Reaches its limit"]) == (days, days and (now + days * DAY) * 1000)
    assert row["dashboard"] == dashboards(plant)[2]["uid"]
    assert shown(influx, db, overview, "Days to the limit", START + 2 * HOUR) == []


def test_a_planned_cleaning_that_is_dropped_within_a_step_does_not_linger(influx, db, target):
    plant = full_plant(influxdb=target)
    boards, unit = dashboards(plant), make_unit(plant.assets[0], START, estimate=make_estimate(START, days=12.0))
    plans = {"Fri 10 Oct 12:00": {"h1": START + DAY}, "none planned": {"h1": None}, "–": {}}
    for words, starts in plans.items():
        deliver(plant, Payloads(plant).state([unit], plan_of(plant, START, starts)))
        for board, title in ((boards[0], "Days to the limit"), (boards[2], "Forecast")):
            (row,) = shown(influx, db, board, title, START)
            assert (row["Reaches its limit"], row["Planned cleaning"]) == ((START + 12 * DAY) * 1000, words)
    assert [row["planned_start"] for row in influx.query("SELECT planned_start FROM unit_state", db)] == [0]


def test_signals_are_shown_in_the_sensors_units(influx, db, target):
    plant = full_plant(influxdb=target)
    pan, board = plant.asset("A pan"), dashboards(plant)[3]
    update = make_update([START], [500], steam_flow=[2.5], steam_pressure=[151_325], massecuite_temperature=[100])
    deliver(plant, Payloads(plant).update(make_unit(pan, START), update))
    for name, value in {"steam flow": 9, "steam pressure": 0.5, "massecuite temperature": 212}.items():
        found = shown(influx, db, board, name.capitalize(), START)
        assert [row[name] for row in found if row[name]] == [pytest.approx(value)]


def test_units_and_plants_of_any_name_see_only_their_own(influx, db, target):
    plants = [full_plant(influxdb=target, name=name, heaters=AWKWARD_NAMES) for name in AWKWARD_NAMES[4:8]]
    for number, plant in enumerate(plants):
        units = [
            make_unit(asset, START, estimate=make_estimate(START, days=100 * number + place + 1))
            for place, asset in enumerate(plant.heaters)
        ]
        units[number] = replace(units[number], episodes=(Episode("limit_reached", 0),))
        deliver(
            plant,
            Payloads(plant).state(units)
            + Payloads(plant).alerts({f"limit_reached:{AWKWARD_NAMES[number]}"}, False, START),
        )
    for number, plant in enumerate(plants):
        for place, board in enumerate(dashboards(plant)[2 : 2 + len(AWKWARD_NAMES)]):
            days = 0 if place == number else 100 * number + place + 1
            assert [row["Days left"] for row in shown(influx, db, board, "Forecast", START)] == [days]
        expected = {tag_value(asset.id): asset.id == AWKWARD_NAMES[number] for asset in plant.assets}
        assert firing(influx, db, rules(plant)[0], START) == expected
