"""The pages of a real daemon, in Chromium."""

import math
import re
import threading
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pandas as pd
import pytest
from playwright.sync_api import expect

from estimator.events import Event
from estimator.results import Anomaly
from tests.support.services import free_port, wait_for
from tests.web.boiling_house import boiling_house, simulate
from tests.web.factory import AREA, DAYS, LIMIT, NOW, ODD_IDS, Unit, empty_factory, factory, plant_text, running

PHONE = {"width": 360, "height": 740}
OVERFLOW = "[document.documentElement.scrollWidth - innerWidth, document.documentElement.scrollHeight - innerHeight]"
# Of text and of backgrounds: how far the most colourful is from grey, out of 255.
COLOURFULNESS = """row => Math.max(...[row, ...row.querySelectorAll("*")].map(element => getComputedStyle(element))
    .flatMap(style => [style.color, style.backgroundColor, style.fill, style.stroke])
    .map(colour => (colour.match(/\\d+/g) ?? [0]).slice(0, 3)).map(rgb => Math.max(...rgb) - Math.min(...rgb)))"""


def row_of(page, name):
    return page.locator(".units tbody tr").filter(has=page.get_by_role("link", name=name, exact=True))


def plot_of(page, key):
    page.locator(f'[data-chart="{key}"] .scatterlayer .trace').first.wait_for(state="attached")
    return page.locator(f'[data-chart="{key}"] .plot')


def traces(plot):
    return {trace["name"]: trace for trace in plot.evaluate("plot => plot.data.map(({name, x, y}) => ({name, x, y}))")}


def numbers(text):
    return [float(found) for found in re.findall(r"\d+(?:\.\d+)?", text.replace("\u202f", ""))]


def save(page, button, **fields):
    page.get_by_role("button", name=button, exact=True).click()
    for name, value in fields.items():
        page.locator(f'dialog [name="{name}"]').fill(value)
    page.get_by_role("button", name="Save").click()


def test_the_overview_puts_the_most_urgent_first_and_fits_a_wall_screen(page, works):
    page.goto(works.url)
    names = page.locator(".units .name a").all_inner_texts()
    assert names[:4] == ["over", "over and stopped", "due and silent", "due"]
    heaters = [name for name in names if name.startswith("Thin")]
    assert heaters[:5] == [f"Thin juice heater {number}" for number in range(1, 6)]
    assert (len(names), names[-1]) == (20, "never fouls")
    assert page.evaluate(OVERFLOW) == [0, 0]
    expect(page.locator(".units tbody tr").last).to_be_in_viewport(ratio=1)
    expect(page.locator(".headline").first).to_contain_text(re.compile(r"Clean Mon 22 Sep \d\d:00\s+over\s"))
    expect(page.locator("header")).to_contain_text(re.compile("Simulated plant.*Mon 22 Sep 2025, 01:30", re.DOTALL))

    due = row_of(page, "due")
    days, low, high = numbers(due.locator(".days").inner_text())
    assert low <= 25 - DAYS <= high
    assert days == pytest.approx(25 - DAYS, abs=1)
    near = [date(2025, 9, 22) + timedelta(days=days + slack) for slack in (-1, 0, 1)]
    assert due.locator(".date").inner_text() in [f"{day:%a} {day.day} Sep" for day in near]
    assert numbers(due.locator(".share").inner_text()) == [pytest.approx(100 * DAYS / 25, abs=5)]
    diamonds = [row_of(page, name).locator(".median").bounding_box()["x"] for name in ("over", "due", *heaters[:3])]
    assert diamonds == sorted(set(diamonds))
    assert page.locator(".trend .rf").count() == 19  # one has no readings

    for name, says in [
        ("over and stopped", "Over limit.*Stopped"),
        ("due and silent", "Near limit.*No data for 24 h"),
        ("first seen", "Baseline: first seen"),
        ("never fouls", r"Unlikely within \d+ days"),
        ("no readings", "No data.*No readings yet"),
    ]:
        expect(row_of(page, name)).to_contain_text(re.compile(says, re.DOTALL))
    assert row_of(page, "never fouls").locator(".date, .median").count() == 0
    assert row_of(page, heaters[0]).evaluate(COLOURFULNESS) < 25 < 150 < due.evaluate(COLOURFULNESS)


def test_every_page_fits_a_phone_and_loads_whole(page, works):
    page.set_viewport_size(PHONE)
    failed = []
    page.on("response", lambda answer: answer.status < 400 or failed.append(answer.url))
    for path in ("", "flow", "plan", "alerts", "system", "docs", "unit?id=no readings", "unit?id=frozen"):
        page.goto(f"{works.url}/{path}")
        if "frozen" in path:
            plot_of(page, "Flows")
        assert page.evaluate(OVERFLOW)[0] == 0, path
        expect(page.get_by_text("Simulated plant")).to_be_visible()
    assert not failed


def test_the_unit_page_draws_the_planted_fouling_and_its_sums_add_up(page, works):
    page.goto(works.url)
    row_of(page, "due").click()
    fouling = plot_of(page, "rf")
    drawn = traces(fouling)
    assert drawn["Tracked"]["y"][-1] == pytest.approx(1e5 * LIMIT * DAYS / 25, rel=0.06)
    assert drawn["Tracked"]["x"][-1].startswith("2025-09-22 01:")  # the plant's time
    assert drawn["80 % interval"]["y"][-1] > drawn["Forecast"]["y"][-1] > 1e5 * LIMIT
    expect(fouling).to_contain_text(re.compile(r"Cleaned.*Limit \(5\)"))
    assert set(traces(plot_of(page, "k"))) == {"Clean", "Measured"}
    assert traces(plot_of(page, "dp"))["Above clean"]["y"][-1] == pytest.approx(1e5 * LIMIT * DAYS / 25, abs=0.5)
    assert traces(plot_of(page, "Flows"))["Juice flow"]["y"][-1] == pytest.approx(200, rel=0.03)

    def step(name):
        cells = page.locator("#arithmetic tr").filter(has=page.get_by_role("rowheader", name=name)).locator("td")
        return numbers(cells.first.inner_text()), numbers(cells.last.inner_text())[0]

    (capacity, outlet, inlet), heat = step("Heat taken by the juice")
    assert capacity * (outlet - inlet) == pytest.approx(heat, rel=0.002)
    (steam, outlet, _, inlet), difference = step("Driving difference")
    assert (outlet - inlet) / math.log((steam - inlet) / (steam - outlet)) == pytest.approx(difference, rel=0.002)
    assert 1000 * heat / (AREA * difference) == pytest.approx(step("Measured K")[1], rel=0.002)
    (_, _, k, _, clean), rf = step("Resistance this hour")
    assert 1e5 * (1 / k - 1 / clean) == pytest.approx(rf, abs=0.02)
    expect(page.locator("#limits .governs")).to_contain_text(re.compile(r"relation \(5\).*0.1 / 3000.*3.33"))
    expect(page.locator("#limits")).to_contain_text(re.compile(r"0.1 × 8 mm / \(4 × 1 .*20.00"))
    expect(page.locator("#cycles tbody")).to_contain_text("recorded")

    # A zoom moves the other charts of the history too.
    fouling.scroll_into_view_if_needed()
    box = fouling.bounding_box()
    page.mouse.move(box["x"] + 400, box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + 700, box["y"] + 150, steps=4)
    page.mouse.up()
    wait_for(lambda: plot_of(page, "dp").evaluate("plot => !plot.layout.xaxis.autorange"))
    spans = [plot_of(page, key).evaluate("plot => plot.layout.xaxis.range") for key in ("rf", "dp")]
    assert spans[0] == spans[1]
    assert pd.Timestamp(spans[0][1]) - pd.Timestamp(spans[0][0]) < timedelta(days=DAYS / 2)

    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    assert download.value.suggested_filename == "due.csv"
    assert pd.read_csv(download.value.path())["rf"].iloc[-1] == pytest.approx(LIMIT * DAYS / 25, rel=0.06)


@pytest.mark.parametrize("asset_id", ODD_IDS)
def test_any_id_stays_text_and_leads_to_its_page(page, works, asset_id):
    page.goto(works.url)
    row_of(page, asset_id).click()
    plot_of(page, "rf")
    assert page.locator("h1").inner_text() == asset_id
    assert page.locator("main img").count() == 0


def test_an_operator_answers_an_alert_and_records_and_withdraws_a_cleaning(page, tmp_path):
    note = "<i>acid</i> & rinse"
    with factory(tmp_path, [Unit(ODD_IDS[0], 12)]) as daemon:
        wait_for(daemon.alerts)
        page.goto(f"{daemon.url}/alerts")
        expect(page.locator("nav")).to_contain_text("1 new")
        save(page, "Acknowledge", who="Зміна А")
        expect(page.locator(".alert")).to_contain_text("Acknowledged by Зміна А, 22 Sep 01:30")
        expect(page.locator("nav")).not_to_contain_text("new")
        save(page, "Shelve", who="Зміна А")
        expect(page.locator(".alert")).to_contain_text("Shelved until 22 Sep 09:30")
        save(page, "Unshelve", who="Зміна А")
        expect(page.locator(".alert")).not_to_contain_text("Shelved")

        page.locator(".alert a").click()
        plot_of(page, "rf")
        save(page, "Record a cleaning", who="day shift", time="2025-09-23T12:00", note=note)
        expect(page.locator("dialog .error")).to_contain_text("in the future")
        page.locator('dialog [name="time"]').fill("2025-09-22T01:15")
        page.get_by_role("button", name="Save").click()
        entry = page.locator(".log tbody tr").first
        expect(entry).to_contain_text(re.compile(f"01:30.*day shift.*cleaning at 22 Sep 01:15.*{note}", re.DOTALL))
        expect(page.locator("#summary .badge")).to_have_text("Cleaned")
        save(page, "Withdraw", who="engineer")
        expect(entry).to_contain_text("Withdrew the cleaning at 22 Sep 01:15")
        expect(page.locator("#summary .badge")).to_have_text("Over limit")


def test_the_page_refreshes_itself_shows_when_the_daemon_is_gone_and_comes_back(page, tmp_path):
    web = f'listen = "127.0.0.1:{free_port()}"'
    page.clock.install()

    def later(condition):
        return wait_for(lambda: page.clock.fast_forward(6000) or page.wait_for_timeout(300) or condition())

    with factory(tmp_path, [Unit("H1", 12)], web) as daemon:
        page.goto(daemon.url)
        expect(page.locator(".headline")).to_contain_text("Clean Mon 22 Sep 06:00")
        daemon.record_cleaning("H1", daemon.now() - 600, "night shift")
        later(row_of(page, "H1").get_by_text("Waiting for readings after the cleaning").is_visible)
        expect(page.locator("#lost")).to_be_hidden()
    later(page.locator("#lost").is_visible)
    expect(page.locator("#lost")).to_contain_text("out of date: they are from Mon 22 Sep 2025, 01:30")
    assert page.locator("main").evaluate("main => getComputedStyle(main).opacity") != "1"
    with empty_factory(tmp_path, web):
        later(page.locator("#lost").is_hidden)


def test_a_change_asks_for_the_password_where_viewing_does_not(page, tmp_path):
    with empty_factory(tmp_path, 'users = { "зміна" = "довгий пароль" }') as daemon:
        page.goto(f"{daemon.url}/unit?id=H1")
        save(page, "Record a cleaning", user="зміна", password="not this one")
        expect(page.locator("dialog .error")).to_contain_text("wrong user name")
        page.locator('dialog [name="password"]').fill("довгий пароль")
        page.get_by_role("button", name="Save").click()
        expect(page.locator(".log")).to_contain_text("зміна")
        expect(page.locator('dialog [name="password"]')).to_have_value("")


def test_a_wall_screen_signs_in_by_its_address(page, tmp_path):
    with empty_factory(tmp_path, 'users = { wall = "long-password" }\nanonymous_viewing = false') as daemon:
        page.goto(daemon.url.replace("//", "//wall:long-password@") + "/unit?id=H1")
        save(page, "Record a cleaning", who="night shift")
        expect(page.locator(".log")).to_contain_text("night shift (wall)")


def test_another_website_cannot_record_a_cleaning_through_the_browser(page, tmp_path):
    (tmp_path / "index.html").write_text("<p>Another website")
    other = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=other.serve_forever, daemon=True).start()
    send = """url => fetch(url, {method: "POST", mode: "no-cors", body: '{"asset": "H1", "who": "other"}',
        headers: {"Content-Type": "application/x-www-form-urlencoded"}}).then(() => "answered", () => "blocked")"""
    with other, empty_factory(tmp_path) as daemon:
        for site, entries in ((f"http://127.0.0.1:{other.server_port}", 0), (daemon.url, 1)):
            page.goto(site)
            page.evaluate(send, f"{daemon.url}/api/v1/cleanings")
            assert len(daemon.log()) == entries
        other.shutdown()


def test_more_than_twenty_units_scroll_and_stay_legible(page, tmp_path):
    with running(tmp_path, plant_text([Unit(f"H{number}", 50) for number in range(40)])) as daemon:
        page.goto(daemon.url)
        heights = page.locator(".units tbody tr").evaluate_all("rows => rows.map(row => row.offsetHeight)")
        assert len(heights) == 40
        assert min(heights) >= 36
        expect(page.locator("#headlines")).to_contain_text("40 units in doubt")
        expect(page.locator("#headlines")).not_to_contain_text("No cleaning due")


def test_pans_and_vessels_show_their_strikes_and_runs(page, tmp_path):
    truth = simulate()
    with boiling_house(tmp_path, truth) as daemon:
        page.goto(f"{daemon.url}/unit?id=batch")
        drawn = traces(plot_of(page, "batches"))
        newest, clean = drawn["Newest strike"], drawn["Clean"]
        assert "Earlier strikes" in drawn
        assert 70 < newest["x"][0] < newest["x"][-1] < 95  # Brix
        assert newest["y"][0] > 1.5 * newest["y"][-1]
        assert newest["y"] == pytest.approx(clean["y"], rel=0.15)
        strikes = [strike.end - strike.start for strike in truth["batch"].strikes[-8:]]
        hours = float(page.locator("#batches tbody td").nth(1).inner_text())
        assert 0.8 * min(strikes) < 3600 * hours <= max(strikes)
        expect(page.locator("#limits")).to_contain_text("0.1 × 100 mm / (2 × 1")

        page.goto(f"{daemon.url}/unit?id=melter&signals=means")
        drawn = traces(plot_of(page, "batches"))
        assert drawn["Newest run"]["y"] == pytest.approx(drawn["Fitted to the newest"]["y"], rel=0.05)
        (k,) = numbers(page.locator("#batches tbody td").nth(5).inner_text())
        assert k == pytest.approx(truth["melter"].runs[-1].k, rel=0.08)
        assert set(traces(plot_of(page, "Temperatures"))) == {"Product", "Medium"}

        continuous = page.request.get(f"{daemon.url}/unit?id=continuous").text()
        assert "Steam holds the duty for" in continuous
        assert "Wall superheat" in continuous


def test_an_engineer_settles_a_step_and_records_and_withdraws_events(page, tmp_path, monkeypatch):
    with empty_factory(tmp_path) as daemon:
        step = Anomaly(kind="sudden_change", start=NOW - 9000.5, noticed=NOW, end=None, signal="juice_out")
        (unit,) = daemon.units()
        monkeypatch.setattr(daemon, "units", lambda: [replace(unit, status=replace(unit.status, anomalies=(step,)))])
        page.goto(f"{daemon.url}/unit?id=H1")
        save(page, "No, a sensor changed", who="engineer")
        expect(page.locator(".log")).to_contain_text("Sensor replaced or recalibrated (21 Sep 22:59, juice outlet")
        save(page, "Withdraw", who="engineer")
        expect(page.locator(".log")).to_contain_text("Withdrew an event")
        save(page, "Yes, count it", who="engineer")
        expect(page.locator(".log")).to_contain_text("The step is deposit")

        page.get_by_role("button", name="Record an event").click()
        page.get_by_label("What happened").select_option("rebuilt")
        expect(page.locator('dialog [name="signal"]')).to_be_hidden()
        page.get_by_label("New area").fill("56.5")
        page.get_by_label("Your name").fill("fitter")
        page.get_by_role("button", name="Save").click()
        expect(page.locator(".log")).to_contain_text("Rebuilt (22 Sep 01:30, 56.5 m²)")
        assert [entry.event for entry in daemon.log() if entry.action == "event"] == [
            Event(time=daemon.now(), kind="rebuilt", area=56.5),
            Event(time=step.start, kind="deposit"),
            Event(time=step.start, kind="sensor", signal="juice_out"),
        ]


@pytest.mark.parametrize(("link", "month", "lost"), [("Укр", "вер", "не відповідає"), ("Pol", "wrz", "nie odpowiada")])
def test_a_browser_chooses_its_language_also_for_charts_and_scripts(page, works, link, month, lost):
    page.clock.install()
    page.goto(works.url)
    page.get_by_role("link", name=link, exact=True).click()
    expect(page.locator("#clock")).to_contain_text(month)
    page.wait_for_load_state()  # the text is there before the style sheets are
    assert page.evaluate(OVERFLOW) == [0, 0]
    page.goto(f"{works.url}/unit?id=due")
    expect(plot_of(page, "rf").locator(".xtick").first).to_contain_text(re.compile(f"{month}|серп|sie"))
    page.route("**/unit?*", lambda route: route.abort())
    page.clock.fast_forward(20_000)
    expect(page.locator("#lost")).to_contain_text(lost)
