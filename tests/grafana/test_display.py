"""What the tiles, tables and lines would show."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest

from alerts.timeline import Episode
from estimator.events import Event
from estimator.results import Anomaly, Cleaning
from estimator.spec import DAY, HOUR
from foulcast.language import extraction
from foulcast.outputs.grafana.dashboards import dashboards
from foulcast.outputs.grafana.rules import rules
from foulcast.outputs.influx.payloads import Payloads
from foulcast.outputs.influx.written import Written
from foulcast.pipeline.station import station_results
from tests.grafana.display import AMBER, BLUE, RED, annotations, by_name, displayed, under
from tests.grafana.plants import full_plant
from tests.influx.samples import START, deliver, make_estimate, make_outlook, make_unit, make_update
from tests.support import piped, planted
from tests.support.rig import feed, start
from tests.support.services import wait_for

# Days left, state, alerts, and whether it was cleaned since its last estimate. START is 9 October, 12:00 in Kyiv.
SITUATIONS = {
    "over": (0.0, "stopped", ["limit_reached"], False),
    "due": (5.0, "cleaning_due", ["cleaning_due"], False),
    "blind": (30.0, "no_data", ["no_data"], False),
    "near": (20.0, "ok", [], False),
    "flat": (None, "ok", [], False),
    "washed": (0.0, "stopped", ["limit_reached"], True),
}


def situation(plant, name):
    days, state, alerts, is_cleaned = SITUATIONS[name]
    return make_unit(
        plant.asset(name),
        START,
        state=state,
        estimate=make_estimate(START - 60, rf=4e-5 if days == 0 else 1e-5 * (1 + (days is None)), days=days),
        episodes=[Episode(kind, START - DAY) for kind in alerts],
        cleanings=[Cleaning(time=START - 30, origin="recorded")] * is_cleaned,
    )


def overview(influx, db, plant):
    deliver(plant, Payloads(plant).state([situation(plant, name) for name in SITUATIONS]))
    return displayed(influx, db, {"overview": dashboards(plant)[0]}, now=START, start=START - DAY)["overview"]


def test_the_overview_words_and_colours_the_verdict_most_urgent_first(influx, db, target):
    plant = full_plant(influxdb=target, heaters=sorted(SITUATIONS))
    panels = overview(influx, db, plant)
    tiles, calm = panels[2][1], panels[2][1][-1]["colour"]
    assert [(tile["name"], tile["text"], tile["colour"]) for tile in tiles] == [
        ("over", "Clean now (stopped)", RED),
        ("due", "Reaches its limit Tue 14 Oct", AMBER),
        ("blind", "No data", BLUE),
        ("near", "20 days left", calm),
        ("flat", "No limit in sight", calm),
        ("washed", "Cleaned", calm),
    ]
    assert calm not in (RED, AMBER, BLUE)
    due, washed = ({name: cell["text"] for name, cell in under(panels, "Days to the limit")[n].items()} for n in (1, 5))
    assert list(due.values())[:8] == ["due", "Reaches its limit Tue 14 Oct", "5", "4", "8", "14 Oct 2025", "–", "33%"]
    assert (washed["Days left"], washed["Limit used"], washed["Alerts"]) == ("–", "–", "–")
    assert "dashboard" not in due and "order" not in due
    assert under(panels, "foulcast")[0]["text"] == "SILENT: figures are old"


@pytest.mark.parametrize(
    ("language", "table", "month"), [("uk", "Днів до межі", "жовт"), ("pl", "Dni do granicy", "paź")]
)
def test_dashboards_and_rules_speak_the_plants_language(influx, db, target, language, table, month):
    plant = full_plant(influxdb=target, heaters=sorted(SITUATIONS), language=language)
    panels = overview(influx, db, plant)
    assert [tile["colour"] for tile in panels[2][1][:3]] == [RED, AMBER, BLUE]
    cells = [cell["text"] for cell in under(panels, table)[1].values()]
    assert f"14 {month}" in cells[1] and cells[5] == "14.10.2025"
    (point,) = influx.query("SELECT headline FROM unit_state WHERE asset = 'due'", db)
    assert point["headline"] == "Reaches its limit Tue 14 Oct"
    for own, english in zip(rules(plant), rules(full_plant()), strict=True):
        assert (own["uid"], own["labels"], own["data"]) == (english["uid"], english["labels"], english["data"])
        assert own["annotations"]["summary"] != english["annotations"]["summary"]


def test_every_text_is_translated():
    assert extraction.problems("foulcast.outputs.grafana") == []


def test_no_english_is_left_unmarked_in_a_ukrainian_dashboard():
    for board in dashboards(full_plant(language="uk")):
        texts = [layer["name"] for layer in board["annotations"]["list"]] + [link["title"] for link in board["links"]]
        texts += [panel.get(key, "") for panel in board["panels"] for key in ("title", "description")]
        assert set(re.findall("[a-z]{4,}", " ".join(texts))) <= {"foulcast", "nflux"}


def test_only_the_newest_forecast_is_drawn_at_its_own_times(influx, db, target):
    plant = full_plant(influxdb=target)
    board, payloads, asset = dashboards(plant)[2], Payloads(plant), plant.assets[0]
    board["panels"] = [panel for panel in board["panels"] if panel["title"].startswith("Fouling resistance")]
    estimate = replace(make_estimate(START), set_aside=5e-6)
    deliver(plant, payloads.update(make_unit(asset, START), make_update([START], [3000], estimates=[estimate])))
    for hours, rate, horizon in [(0, 1e-7, 365), (0.1, 3e-7, 30), (0.2, None, 0)]:
        now = START + hours * HOUR
        outlook = rate and make_outlook(now, rate, horizon)
        deliver(plant, payloads.forecast(make_unit(asset, now, estimate=estimate), outlook))
        lines = by_name(displayed(influx, db, {"unit": board}, now=now, start=START)["unit"][0][1])
        assert [lines[name]["values"][0] for name in ("R_f", "With what is left out")] == pytest.approx([1, 1.5])
        if outlook is None:
            assert not lines.get("Forecast", {}).get("values")
            continue
        days = (np.array(lines["Forecast"]["times"]) / 1000 - now) / DAY
        assert days[0] == 0 and (np.diff(days) > 0).all() and 0 <= min(horizon, 90) - days[-1] <= 3
        for name, factor in (("10 %", 0.5), ("Forecast", 1), ("90 %", 2)):
            assert lines[name]["values"] == pytest.approx(factor * rate * days * 1e5)
    # InfluxDB 3 makes a file for each ten minutes that a write touches.
    assert len({row["time"] // 600_000 for row in influx.query("SELECT shown FROM forecast_curve", db)}) <= 3


def test_an_anomaly_is_a_titled_span_and_gone_once_it_is_taken_back(influx, db, target):
    plant = full_plant(influxdb=target)
    payloads, layers = Payloads(plant), by_name(dashboards(plant)[2]["annotations"]["list"])
    calm = make_unit(plant.assets[0], START, cleanings=[Cleaning(time=START - HOUR, origin="detected")])
    air = Anomaly(kind="passing_loss", start=START - 9 * HOUR, noticed=START - 6 * HOUR, end=START - 2 * HOUR)
    unit = replace(calm, status=replace(calm.status, anomalies=(air,)), episodes=(Episode("anomaly", air.noticed),))
    ignored = Event(time=START - 5 * HOUR, kind="ignore", until=START - 4 * HOUR)

    def drawn(layer):
        return annotations(influx, db, layers[layer], now=START, start=START - DAY)

    deliver(plant, payloads.events(unit, [ignored]) + payloads.state([unit]))
    (span,), (record,) = drawn("Anomalies"), drawn("Recorded events")
    assert (span["time"], span["timeEnd"]) == (air.start * 1000, air.end * 1000)
    assert "open the vents" in span["title"] and "condensate" in span["text"]
    assert (record["title"], record["timeEnd"]) == ("Ignore the readings", ignored.until * 1000)

    gone = Written(notes=payloads.notes(unit, [ignored])).taken_back(payloads.notes(calm, [ignored]))
    deliver(plant, [part for time in gone for part in payloads.forget("h1", time - 1, time, ["events"])])
    assert [len(drawn(layer)) for layer in ("Anomalies", "Alerts", "Recorded events", "Cleanings")] == [0, 0, 1, 1]


@pytest.fixture(scope="module")
def works(influx, tmp_path_factory):
    plant = piped.plant(tmp_path_factory.mktemp("piped"), f'[influxdb]\nurl = "{influx.url}"\ndatabase = "piped"\n')
    with start(plant, planted.START) as daemon:
        feed(daemon, piped.history())
        plan = daemon.whole_plan(120)
        assert daemon.sync()
        wait_for(lambda: daemon.store.outbox.size() == 0)
        assert daemon.health().counters["influx_points_rejected"] == 0
        units, (station,) = {unit.asset.id: unit for unit in daemon.units()}, station_results(daemon)
    boards = dict(zip(["overview", "health", *units, "S"], dashboards(plant), strict=True))
    shown = displayed(influx, "piped", boards, now=daemon.now(), start=planted.START)
    return SimpleNamespace(units=units, station=station, plan=plan, shown=shown)


def test_banks_and_trains_are_listed_in_the_order_of_the_juice(works):
    table = [[cell["text"] for cell in row.values()] for row in under(works.shown["overview"], "Heaters, in the order")]
    assert [row[:3] for row in table] == [
        ["B1", "B", "–"],
        ["B2", "B", "–"],
        ["N", "–", "–"],
        ["S-H1", "–", "–"],
        ["S-H2", "–", "S-H1"],
    ]
    assert float(table[0][4]) == pytest.approx(300, abs=3)
    assert table[3][6] == table[4][5]


def test_a_required_outlet_is_named_and_the_default_limit_stays_on_the_chart(works):
    assert under(works.shown["B2"], "Forecast: until 78.5 °C")
    thermal = by_name(under(works.shown["B2"], "Fouling resistance"))["Thermal limit (5)"]
    assert max(filter(None, thermal["values"])) == pytest.approx(planted.LIMIT * 1e5, rel=0.05)


def test_a_unit_without_an_area_shows_its_conductance_and_its_share_of_the_limit(influx, works):
    conductance = by_name(under(works.shown["N"], "Heat transfer"))["K·A"]
    assert conductance["values"][0] == pytest.approx(planted.CLEAN_K * planted.AREA / 1000, rel=0.02)
    lines = by_name(under(works.shown["N"], "Fouling resistance"))
    assert list(filter(None, lines["R_f"]["values"]))[-1] == pytest.approx(100 * piped.DAYS / 10, abs=5)
    assert lines["Forecast"]["values"][0] == pytest.approx(100 * piped.DAYS / 10, abs=5)
    for measurement in ("fouling", "estimates", "unit_state", "forecast", "forecast_curve"):
        assert influx.query(f"SELECT k, rf, rf_limit, median FROM {measurement} WHERE asset = 'N'", "piped") == []


def test_the_station_shows_its_date_and_its_effects(works):
    figures = by_name(under(works.shown["overview"], "Until the station"))
    assert float(figures["Days left"]["text"]) == pytest.approx(works.station.days, abs=0.6)
    for name, flow in (("Capacity", works.station.capacity), ("Usual flow", works.station.wanted_flow)):
        assert float(figures[f"{name}, t a day"]["text"]) == pytest.approx(flow * 86.4, abs=0.6)
    (own,) = works.plan.stations
    days = [f"{datetime.fromtimestamp(one.start, UTC):%-d %b}" for one in own.boil_outs]
    assert [*days, "none planned"][0] in figures["Planned boil-out"]["text"]
    assert figures["Best to clean"]["text"] == works.station.best_to_clean.label
    table = under(works.shown["S"], "Effects")
    assert [row["Effect"]["text"] for row in table] == ["S-E1", "S-E2", "S-E3"]
    for row, effect in zip(table, works.station.effects, strict=True):
        assert float(row["Evaporation, t/h"]["text"]) == pytest.approx(3.6 * effect.evaporation, abs=0.06)
    costs = {row["Unit"]["text"]: row for row in under(works.shown["overview"], "Cost of fouling")}
    assert costs["S-H1"]["Share that costs steam"]["text"] == f"{works.units['S-H1'].cost['net_share']:.0%}"


def test_no_panel_is_blank_or_shows_a_raw_value(works):
    for board, panels in works.shown.items():
        for panel, content in panels:
            assert content, (board, panel["title"])
            assert not re.search(r"\b(alarm|warning|notice|calm): |NaN|undefined|Invalid date", str(content))
