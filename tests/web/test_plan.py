"""The plan, the what-if and their downloads, from a real daemon."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import httpx
import pytest
from icalendar import Calendar
from playwright.sync_api import expect

from estimator.spec import DAY
from foulcast.daemon import plans
from foulcast.outputs.web import schemas
from tests.web.factory import DAYS, NOW, ODD_IDS, Unit, empty_factory, history, plant_text, running

UNITS = [Unit("over", 15), Unit(ODD_IDS[0], 40), Unit("slow", 500), Unit("no readings", 50, silent_from=0)]
PRICES = '\n[prices]\nsteam_per_tonne = 25\ncurrency = "<i>zł"\n[plan]\ncleaning_cost = 5000\n'


@pytest.fixture(scope="module")
def planner(tmp_path_factory):
    with (
        running(tmp_path_factory.mktemp("planner"), plant_text(UNITS) + PRICES, history(UNITS)) as daemon,
        httpx.Client(base_url=daemon.url, timeout=200) as client,
    ):
        yield client


def first_start(plan, asset_id):
    start = next(cleaning["start"] for cleaning in plan["cleanings"] if cleaning["asset"] == asset_id)
    return (datetime.fromisoformat(start).timestamp() - NOW) / DAY


def test_the_plan_is_served_as_described_and_follows_a_recorded_cleaning(planner):
    plan = planner.get("/api/v1/plan").json()
    assert schemas.Plan.model_validate(plan).model_dump().keys() == plan.keys()
    assert [unit["verdict"] for unit in plan["assets"]] == ["at_risk", "cleaned", "lasts", "left_out"]
    assert first_start(plan, "over") == pytest.approx(4.5 / 24)  # 06:00 in the plant
    assert first_start(plan, ODD_IDS[0]) < 40 - DAYS

    answer = planner.get("/api/v1/plan.ics")
    assert answer.headers["content-type"].startswith("text/calendar")
    summaries = [event["summary"] for event in Calendar.from_ical(answer.content).events]
    assert summaries == [f"Clean {cleaning['asset']} (simulated)" for cleaning in plan["cleanings"]]
    assert "over its limit already" in planner.get("/api/v1/report.html").text

    entry = planner.post("/api/v1/cleanings", json={"asset": "over", "who": "Olena", "time": "2025-09-22T01:20"}).json()
    after = planner.get("/api/v1/plan").json()
    planner.post("/api/v1/cleanings/withdraw", json={"asset": "over", "id": entry["id"], "who": "Olena"})
    assert after["assets"][0]["verdict"] == "cleaned"
    assert 4 < first_start(after, "over") < 15


def test_the_plan_page_and_the_what_if_in_a_browser(page, planner):
    page.goto(str(planner.base_url))
    page.get_by_role("link", name="Plan", exact=True).click()
    expect(page.locator("#plan-warnings")).to_contain_text("over: It is over its limit already")
    cleanings = planner.get("/api/v1/plan").json()["cleanings"]
    for table, firm in (("#cleanings", True), ("#expected", False)):
        listed = [cleaning["asset"] for cleaning in cleanings if cleaning["firm"] == firm]
        assert page.locator(f"{table} .free").all_inner_texts() == listed != []
    assert page.locator(".schedule .median").count() == len(cleanings)
    cost = 5000 + 25 * cleanings[0]["lost_steam"] / 1000
    expect(page.locator("#cleanings tbody tr").first).to_contain_text(
        re.compile(rf"Mon 22 Sep.*06:00.*{cost:.0f} <i>zł", re.S)
    )
    assert page.locator("main img, main i").count() == 0
    with page.expect_download() as download:
        page.get_by_role("link", name="Download iCalendar").click()
    assert download.value.suggested_filename == "cleanings.ics"

    page.get_by_role("link", name="What if…").click()
    page.get_by_label("Unit").select_option(ODD_IDS[0])
    page.locator('[name="limit"]').fill("75")
    page.get_by_role("button", name="Work it out").click()
    expect(page.locator("#answer .lead")).to_contain_text(re.compile(r"the limit comes (9|10|11) days sooner"))
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.get_by_label("Unit").select_option("no readings")
    page.get_by_role("button", name="Work it out").click()
    expect(page.locator(".error")).to_have_text("There is no forecast yet for no readings")


def test_a_daemon_without_readings_has_nothing_to_plan(tmp_path):
    with empty_factory(tmp_path) as daemon, httpx.Client(base_url=daemon.url, timeout=200) as client:
        assert client.get("/api/v1/plan").json()["cleanings"] == []
        assert "nothing to plan yet" in client.get("/plan").text
        assert client.get("/what-if?id=H2").status_code == 404
        assert client.get("/what-if?flow=nan").status_code == 422


def test_health_and_the_page_answer_while_many_wait_for_a_plan(tmp_path, monkeypatch):
    waiting, release, count = threading.Semaphore(0), threading.Event(), 50

    def slow(self, patience):
        waiting.release()
        release.wait()

    with empty_factory(tmp_path) as daemon, httpx.Client(base_url=daemon.url, timeout=60) as client:
        monkeypatch.setattr(plans.Plans, "whole", slow)
        with ThreadPoolExecutor(count) as pool:
            answers = [pool.submit(client.get, "/api/v1/plan") for _ in range(count)]
            try:
                assert all(waiting.acquire(timeout=60) for _ in range(count))
                assert [client.get(path).status_code for path in ("/healthz", "/")] == [200, 200]
            finally:
                release.set()
        assert {answer.result().status_code for answer in answers} == {503}
