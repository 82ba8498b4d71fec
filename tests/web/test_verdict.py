"""One table of situations, through every output: each must say the same thing to do, by the same day."""

import io
import re
from dataclasses import replace
from datetime import datetime
from html import unescape

import pytest
from rich.console import Console

from foulcast.cli.summary import print_summary
from foulcast.outputs.influx.envelope import unpack
from foulcast.outputs.influx.payloads import Payloads
from foulcast.outputs.report import render_report
from foulcast.planning.results import Plan
from foulcast.plant.alerts import FOULING_KINDS
from tests.web.situations import NOW, SITUATIONS, StandIn, client_of, every_situation

LABELS = {
    "ok": "OK",
    "learning": "Learning",
    "stopped": "Stopped",
    "cleaned": "Cleaned",
    "cleaning_due": "Cleaning due",
    "limit_reached": "Clean now",
    "pressure_drop": "Pressure drop",
    "blockage": "Blockage",
    "not_measurable": "Not measurable",
    "unsettled_step": "In doubt",
    "passing_loss": "Poor heating",
    "unconfirmed": "In doubt",
    "out_of_reach": "Outlet too cold",
    **dict.fromkeys(("drift", "sensor_fault", "below_clean"), "Check sensor"),
}


def text_of(html):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


def row_of(html, name):
    return text_of(next(row for row in re.findall(r"<tr\b.*?</tr>", html, re.S) if f">{name}</a>" in row))


def terminal(works):
    console = Console(file=io.StringIO(), width=300)
    print_summary(works, console)
    return console.file.getvalue()


def report(works, language=None):
    empty = dict.fromkeys(("cleanings", "units", "outcomes", "warnings", "notes"), ())
    return render_report(works, Plan(plant=works.plant, time=NOW, end=NOW, priced=False, gap=0, **empty), language)


@pytest.fixture(scope="module")
def works():
    return every_situation()


@pytest.fixture(scope="module")
def client(works):
    return client_of(works)


@pytest.fixture(scope="module")
def outputs(works, client):
    return {"page": client.get("/").text, "report": report(works), "terminal": terminal(works)}


@pytest.mark.parametrize("situation", SITUATIONS, ids=lambda situation: situation.id)
def test_every_output_words_the_same_verdict(works, client, outputs, situation):
    name, action, days, label = situation.id, situation.action, situation.days, LABELS[situation.reason]
    day = datetime.fromtimestamp(NOW + 86400 * (days or 0), works.plant.zone)
    short, long = f"{day.day} {day:%b}", f"{day:%Y-%m-%d}"

    verdict = client.get(f"/api/v1/assets/{name}").json()["verdict"]
    assert (verdict["action"], verdict["reason"], verdict["days"]) == (action, situation.reason, days)
    assert (verdict["date"] and datetime.fromisoformat(verdict["date"])) == (None if days is None else day)

    own_page = client.get("/unit", params={"id": name}).text
    tile = text_of(re.search(r'id="days-left">.*?</section>', own_page, re.S)[0])
    assert text_of(re.search(r'<span class="badge.*?</span>', own_page)[0]) == label
    for shown in (row_of(outputs["page"], name), row_of(outputs["report"], name)):
        assert label in shown
        assert (short in shown) if days else not re.search(r"(Mon|Wed|Thu|Fri|Sat|Sun) \d", shown)
    assert f"Reaches its limit {day:%a} {short}" in tile if days else "Reaches its limit" not in tile

    (row,) = re.findall(rf"^{name} +{label.lower()} .*", outputs["terminal"], re.M)
    assert row.split()[-2] == (long if days else "reached" if days == 0 else "–")

    (unit,) = (unit for unit in works.units() if unit.asset.id == name)
    (point,) = (line for payload in Payloads(works.plant).state([unit]) for line in unpack(payload))
    told = {"clean_by": f"Reaches its limit {day:%a} {short}", "clean_soon": "Clean soon", "none": f"{days} days left"}
    assert f'action="{action}"' in str(point)
    assert f'headline="{label if situation.reason == "stopped" else told.get(action, label)}' in str(point)

    calls = [alert for alert in works.alerts() if alert.asset == name and alert.kind in FOULING_KINDS]
    wanted = {"clean_now": "now", "clean_soon": "at the first chance", "clean_by": "before it reaches its limit"}
    assert [f"What to do: clean it {wanted[action]}," in call.text for call in calls] == [True] * (action in wanted)
    assert all(f"{day:%a} {long}" in call.title for call in calls if days)
    assert any(call.severity == "critical" for call in calls) == (action == "clean_now")


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("air", "Open the vents"),
        ("big-step", "juice outlet temperature (TT102-big-step)"),
        ("drifting", "(TT102-drifting)"),
        ("unmeasurable", "The sensor to add or move: steam pressure"),
        ("wash-failed", "Withdraw the record"),
    ],
)
def test_an_anomaly_says_what_to_check_everywhere(works, client, outputs, name, advice):
    (alert,) = (alert for alert in works.alerts() if alert.key == f"anomaly:{name}")
    assert alert.severity == "warning"
    for shown in (alert.text, client.get(f"/unit?id={name}").text, outputs["report"], outputs["terminal"]):
        assert advice in text_of(shown)
    (found,) = client.get(f"/api/v1/assets/{name}").json()["anomalies"]
    assert (found["start"], found["noticed"], found["end"]) == ("2025-10-13T13:30:00Z", "2025-10-13T19:30:00Z", None)
    for chart in client.get(f"/charts.json?id={name}").json()["results"]:
        (band,) = (shape for shape in chart["layout"]["shapes"] if shape["type"] == "rect")
        assert (band["x0"], band["x1"]) == ("2025-10-13 16:30:00", "2025-10-14 01:30:00")


def test_fouling_is_shown_with_and_without_a_step(client):
    assert "at 30 % of its limit. If what is left out is deposit after all, it is at 90 %" in text_of(
        client.get("/unit?id=big-step").text
    )
    drawn = {trace["name"]: trace["y"] for trace in client.get("/charts.json?id=big-step").json()["results"][0]["data"]}
    assert (drawn["Tracked"], drawn["With what is left out"]) == ([0.75, 0.75], [None, 2.25])


def test_a_unit_without_an_area_shows_no_k_and_no_resistance(works, client, outputs):
    unit = client.get("/api/v1/assets/no-area").json()
    assert [unit[name] for name in ("k", "k_clean", "rf", "rf_limit", "rf_sigma", "thickness")] == [None] * 6
    assert (unit["share_of_limit"], unit["limits"], unit["ka"] > 0) == (pytest.approx(0.85), {}, True)
    page = text_of(client.get("/unit?id=no-area").text)
    assert "kW/K" in page
    assert "m²" not in page
    assert client.get("/charts.json?id=no-area").json()["results"][0]["data"][-1]["y"] == [85, 85]
    assert client.get("/api/v1/series.csv?asset=no-area").text.splitlines()[1].split(",")[2:6] == [""] * 4


def test_a_unit_that_cannot_be_measured_gives_no_figure_from_before(client):
    unit = client.get("/api/v1/assets/unmeasurable").json()
    assert [unit[name] for name in ("rf", "share_of_limit", "days_to_limit", "limit_date")] == [None] * 4


@pytest.mark.parametrize(("count", "remarked"), [(2, False), (3, True)])
def test_many_units_that_speed_up_together_are_one_remark(works, count, remarked):
    def faster(unit):
        estimate = replace(unit.status.estimate, forecast=replace(unit.forecast, speed_up=2.5))
        return replace(unit, status=replace(unit.status, estimate=estimate))

    running = [unit for unit in works.units() if unit.state == "ok"][:8]
    frosted = StandIn(works.plant, [*map(faster, running[:count]), *running[count:]])
    client = client_of(frosted)
    assert len(client.get("/api/v1/assets").json()["speeding_up"]) == count * remarked
    for shown in (client.get("/").text, terminal(frosted)):
        assert shown.count("begun to foul faster together") == remarked
