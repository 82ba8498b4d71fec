"""The manager's page, and the report's summary beside it."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

from foulcast.language import LANGUAGES
from foulcast.outputs.report import render_report
from tests.report.by_hand import EFFECTS, HEATERS, NOW, OWN, RIVALS, factory, outcome, plan_for
from tests.support.services import chromium
from tests.web.test_verdict import row_of, text_of


@pytest.fixture(autouse=True)
def without_chapters(monkeypatch):
    """Results that are built by hand have no readings to draw or to work through."""
    monkeypatch.setattr("foulcast.presentation.charts.history_charts", lambda *arguments: [])
    monkeypatch.setattr("foulcast.presentation.arithmetic.steps", lambda *arguments: [])


@pytest.fixture(scope="module")
def works():
    return factory(over=["H1", "H3", *EFFECTS])


def first_page(works, **changes):
    html = render_report(works, plan_for(works.plant, **changes))
    return text_of(re.search(r'id="first-page">.*?</section>', html, re.S)[0])


def test_it_says_what_to_clean_this_week_and_what_fouling_has_cost(works):
    text = first_page(works, left_out=["H9"])
    assert "Tue 14 Oct, 06:00 H1 Nears its limit; H35 takes over about Sun 19 Oct H2 Nears its limit A start" in text
    assert "At or near a limit, but not planned for this week: H3, Evaporator." in text
    assert "for lack of a forecast: H9." in text
    assert "40 000 EUR That includes 1600 t of steam. It now costs 2000 EUR a day." in text
    assert "Most of it EUR Evaporator 5000 H" in text
    assert "expected, not measured" in text
    assert "The next is expected on about Fri 24 Oct: Boil-out of Evaporator." in first_page(works, days={"S": [10]})


@pytest.mark.parametrize(
    ("rivals", "said"),
    [
        (RIVALS, "Saves about 12 300 EUR Against cleaning at the limit"),
        ((*RIVALS, outcome("own_schedule", 130_000, 4)), "Saves about 30 000 EUR Against the own schedule"),
        (
            (RIVALS[0], outcome("at_limit", 95_000, 25)),
            "Costs about 5000 EUR more Against cleaning at the limit, it costs 5000 EUR more. Units spend 21 days less",
        ),
    ],
)
def test_the_saving_is_against_the_own_schedule_or_else_the_hardest_rival(works, rivals, said):
    assert said in first_page(works, outcomes=(OWN, *rivals))


def test_without_prices_it_counts_steam_and_cleanings():
    outcomes = (outcome("plan", None, 4), outcome("calendar", None, 4, 20), outcome("at_limit", None, 9, 7))
    text = first_page(factory(cost={"steam_so_far": 40_000.0}), priced=False, outcomes=outcomes)
    assert "1600 t of steam" in text
    assert "2 cleanings more Against cleaning at the limit" in text
    assert "EUR" not in text


@pytest.mark.parametrize(("changes", "said"), [({}, "No unit has a usable forecast"), ({"end": NOW}, "campaign ended")])
def test_without_a_plan_it_gives_the_cost_and_claims_no_saving(works, changes, said):
    text = first_page(works, days={}, outcomes=(), **changes)
    for part in (said, "H1, H3, Evaporator.", "40 000 EUR", "no saving to expect"):
        assert part in text


def test_the_summary_tells_the_limit_from_the_planned_cleaning_and_counts_a_station_once(works):
    html = render_report(works, plan_for(works.plant))
    assert "3 units of 36 are at or near their limits." in html
    assert "Thu 13 Nov about Sun 19 Oct" in row_of(html, "H2")
    assert "about Fri 24 Oct in the boil-out" in row_of(html, "E3")
    assert "777" not in text_of(re.search(r'id="cost">.*?</section>', html, re.S)[0])


def test_the_fullest_page_is_one_sheet_of_a4_in_every_language():
    long = " <b>Підігрівач" + " дифузійного соку" * 4
    works = factory(HEATERS, long, '[plan]\nconfidence = "95 %"')
    days = {name: [n / 4] for n, name in enumerate(HEATERS[:25])}
    rivals = (*RIVALS, outcome("own_schedule", 50_000, 300, lost_juice=1e8))
    plan = plan_for(works.plant, days, HEATERS[25:], outcomes=(OWN, *rivals), caution_cost=1e5, caution_days=20)
    wordy = {"firm": False, "chance": 0.6, "relieved_by": works.plant.asset("H35")}
    plan = replace(plan, cleanings=tuple(replace(one, **wordy) for one in plan.cleanings))
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium()).new_page()

        def sheets():
            return len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))

        for language in LANGUAGES:
            html = render_report(works, plan, language)
            assert "<b>Підігрівач" not in html
            # What follows is cut down to one word, which must begin the second sheet.
            page.set_content(html.split('<section id="summary">')[0] + '<section id="summary">next</section>')
            assert sheets() == 2
