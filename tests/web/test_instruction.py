"""With a plan, every output gives one instruction, and tells the limit's date from the planned cleaning."""

import re
from dataclasses import replace

import pytest

from alerts.timeline import Episode
from estimator.spec import DAY, HOUR
from foulcast.language import LANGUAGES
from foulcast.outputs.influx import fields
from foulcast.pipeline.station_results import StationResult
from foulcast.presentation import cards
from foulcast.presentation.station_view import station_views
from foulcast.presentation.unit_view import view, views
from tests.support.plans import plan_of
from tests.web.situations import BOTH, DUE, NOW, OVER, Situation, StandIn, client_of, heater_table, plant_of
from tests.web.test_api import check_described
from tests.web.test_flow_sheet import STATION
from tests.web.test_verdict import row_of, text_of

SIX = NOW + 4.5 * HOUR  # Tuesday 14 October, 06:00 in the plant
# How the unit stands, its planned start; and the order, badge, card and planned cleaning that follow.
CASES = {
    "waits": (OVER, SIX + 14 * DAY, "clean_as_planned", "Over limit", "Over its limit", "about 28 Oct"),
    "runs-out": (OVER, None, "run_on", "Over limit", "Over its limit", "none planned"),
    "near": (DUE, SIX + 7 * DAY, "clean_as_planned", "Near limit", "Clean about 21 Oct", "about 21 Oct"),
    "saves": ({}, SIX + DAY, "clean_as_planned", "To be cleaned", "Clean Wed 15 Oct 06:00", "Wed 15 Oct 06:00"),
    "today": (OVER, SIX, "clean_as_planned", "Over limit", "Clean Tue 14 Oct 06:00", "Tue 14 Oct 06:00"),
    "at-hand": (OVER, NOW + 1800, "clean_now", "Clean now", "Clean now", "Tue 14 Oct 02:00"),
    "later": ({}, SIX + 20 * DAY, "none", "OK", None, "about 3 Nov"),
}
ANY = ("", "", None)


@pytest.fixture(scope="module")
def works():
    plant = plant_of(map(heater_table, CASES))
    units = [Situation(asset.id, *ANY, **CASES[asset.id][0]).result(asset) for asset in plant.assets]
    return StandIn(plant, units, plan_of(plant, NOW, {name: case[1] for name, case in CASES.items()}))


@pytest.fixture(scope="module")
def client(works):
    return client_of(works)


@pytest.mark.parametrize("name", CASES)
def test_every_output_gives_the_same_instruction_and_dates(works, client, name):
    _, start, order, badge, card, planned = CASES[name]
    unit = client.get(f"/api/v1/assets/{name}").json()
    assert (unit["instruction"], unit["planned_cleaning"] is None) == (order, start is None)

    row, page = row_of(client.get("/").text, name), text_of(client.get(f"/unit?id={name}").text)
    box = text_of(re.search(rf'data-unit="{name}".*?</a>', client.get("/flow").text, re.S)[0])
    assert row.startswith(badge) and planned in row
    assert badge in page and f"Planned cleaning {planned}" in page
    assert badge in box and (f"Planned cleaning: {planned}" if start else "No cleaning is planned") in box
    assert bool(re.search("clean (it )?now", row + page + box, re.I)) == (order == "clean_now")

    (shown,) = (one for one in views(works.units(), works.plant, works.plan()) if one.unit.asset.id == name)
    point = fields.unit_state(shown)
    assert (point["instruction"], point["planned"], point["planned_start"]) == (order, planned, 1000 * (start or 0))
    assert point["headline"] == (card or "30 days left")
    assert point["action"] == unit["verdict"]["action"] == view(shown.unit, works.plant).verdict.action


def test_messages_give_both_dates_and_keep_their_severity(works):
    alerts = {alert.asset: alert for alert in works.alerts()}
    assert {name: alert.title.partition(": ")[2] for name, alert in alerts.items()} == {
        "waits": "fouling limit reached; planned cleaning about Tue 2025-10-28",
        "runs-out": "fouling limit reached; no cleaning is planned",
        "near": "reaches its limit on Sun 2025-10-19; planned cleaning about Tue 2025-10-21",
        "today": "fouling limit reached; planned cleaning Tue 2025-10-14 06:00 EEST",
        "at-hand": "fouling limit reached, clean now",
    }
    assert alerts["waits"].severity == alerts["runs-out"].severity == "critical"
    assert "from Sun 2025-10-26 to Fri 2025-10-31.\nWhat to do: keep it running" in alerts["waits"].text


def test_the_cards_put_the_next_job_first_and_hide_no_alarm(works, client):
    shown = cards.urgent(views(works.units(), works.plant, works.plan()), [])
    first = ["at-hand", "today", "saves", "waits", "runs-out", "near"]
    assert [(card.who, card.what) for card in shown] == [(name, CASES[name][4]) for name in first]
    assert shown[2].why.startswith("Reaches its limit Thu 13 Nov")
    assert shown[3].why.startswith("Planned cleaning: about 28 Oct")
    assert 'class="headline more alarm"' in client.get("/").text


def test_the_json_is_as_described_and_each_language_renders(client):
    check_described(client, "/api/v1/assets", client.get("/api/v1/assets"))
    for language in LANGUAGES[1:]:
        assert "lanned" not in text_of(client.get("/", headers={"accept-language": language}).text)


def evaporator(keys="", stopped=(), starts=None):
    """Every effect is over its margin. `keys` go on after the last effect's."""
    plant = plant_of([STATION[STATION.index("[[station]]") :] + keys])
    units = [
        Situation(one.id, *ANY, "stopped" if one.id in stopped else "limit_reached", **OVER).result(one)
        for one in plant.assets
    ]
    return StandIn(plant, units, starts and plan_of(plant, NOW, starts))


def cards_of(works, **station):
    shown = views(works.units(), works.plant, works.plan())
    result = StationResult(station=works.plant.stations[0], as_of=NOW, effects=(), **station)
    stations = station_views([result], shown, works.plant, works.plan())
    return [(card.asset_id, card.level, card.what) for card in cards.urgent(shown, stations)]


def test_only_the_stations_capacity_calls_for_a_boil_out():
    works, near = evaporator(), {"days": 5, "days_low": 4, "days_high": 7}
    assert (works.alerts(), cards_of(works, days=40, days_low=30)) == ([], [])
    assert cards_of(works, **near) == [(None, "warning", "Plan a boil-out")]
    assert cards_of(works, days=0) == [(None, "warning", "Boil out now")]
    assert cards_of(evaporator(starts={"S": SIX}), **near) == [(None, "warning", "Boil out Tue 14 Oct 06:00")]
    assert cards_of(evaporator(starts={"S": SIX + 9 * DAY}), days=0) == [(None, "warning", "Short of capacity")]


def test_without_a_date_the_station_tells_of_the_scale_and_the_results_stay():
    client = client_of(evaporator())
    page = client.get("/").text
    assert (page.count('<a class="headline'), "Heavy scale" in page, "Clean now" in page) == (1, True, False)
    assert re.fullmatch(r"Scaled E1 Only the station has a limit – 130 %", row_of(page, "E1"))
    unit = client.get("/api/v1/assets/E1").json()
    assert (unit["instruction"], unit["boiled_out_with"]) == ("none", "S")
    assert (unit["state"], unit["verdict"]["action"]) == ("limit_reached", "clean_now")
    assert tuple(alert["kind"] for alert in unit["alerts"]) == BOTH


def test_an_effect_speaks_for_itself_with_a_stated_limit_a_spare_or_a_fault():
    stated = evaporator('margin = "30 %"')
    assert [alert.key for alert in stated.alerts()] == ["limit_reached:E2"]
    assert cards_of(stated, days=40) == [(None, "alarm", "Boil out now")]

    twin = '[[station.effect]]\nid = "E2b"\narea = "2000 m2"\nparallel_to = "E2"\nsignals.running = { unit = "" }'
    assert evaporator(twin).alerts() == []
    assert [alert.asset for alert in evaporator(twin, stopped=["E2b"]).alerts()] == ["E2", "E2b"]

    works = evaporator()
    faulty = [replace(unit, episodes=(*unit.episodes, Episode("sensor_fault", NOW))) for unit in works.units()]
    assert [alert.key for alert in StandIn(works.plant, faulty).alerts()] == ["sensor_fault:E1", "sensor_fault:E2"]
