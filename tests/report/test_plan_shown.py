"""A plan that is built by hand, in the terminal, on the page, as JSON and as iCalendar."""

import io
import re
from datetime import UTC, datetime

import pytest
from icalendar import Calendar
from rich.console import Console

from foulcast.cli.plan_tables import print_plan
from foulcast.outputs.export.plan import plan_json, to_icalendar
from foulcast.outputs.web import schemas
from foulcast.presentation.templating import environment
from tests.report.by_hand import OWN, RIVALS, factory, outcome, plan_for
from tests.web.test_verdict import text_of


@pytest.fixture(scope="module")
def plan():
    return plan_for(factory().plant)


def summary(plan):
    return " ".join(plan_json(plan)["summary"].split())


def test_the_summary_tells_firm_from_expected_and_claims_no_confidence(plan):
    assert summary(plan) == (
        "1 cleaning is firm, on Tue 14 Oct: H1. 4 more are expected up to 13 Dec. "
        "Up to 13 Dec, fouling and cleaning are expected to cost 100 000 EUR (80 % range 91 200–119 000). "
        "Against the calendar, it saves 60 000 EUR. Units spend 26 days less over a limit. "
        "The evaporators take 2500 t more juice. "
        "Against cleaning at the limit, it saves 12 300 EUR. Units spend 8 days less over a limit."
    )
    assert summary(plan_for(plan.plant, {"H2": [5]})).startswith(
        "No cleaning is planned before Fri 17 Oct. 1 cleaning is expected up to 13 Dec, on about Sun 19 Oct: H2."
    )
    adopted = plan_for(plan.plant, follows="at_limit", outcomes=(OWN, RIVALS[0], outcome("at_limit", 100_000, 4)))
    assert summary(adopted).endswith("The plan is the same as cleaning at the limit, as no better dates were found.")


def test_a_stated_confidence_is_claimed_with_its_cost():
    plant = factory(settings='[plan]\nconfidence = "95 %"').plant
    said = summary(plan_for(plant, caution_cost=8000, caution_days=6.2))
    assert "Each unit stays under its limit with 95 % confidence." in said
    assert said.endswith("Asking for 95 % confidence costs 8000 EUR. This caution avoids 6 days over a limit.")


def test_the_terminal_has_one_expected_line_for_each_unit_and_the_station_once(plan):
    console = Console(file=io.StringIO(), width=200)
    print_plan(plan, console)
    lines = [" ".join(line.split()) for line in console.file.getvalue().splitlines()]
    assert [line for line in lines if line[:1].isdigit() and "its" in line] == [
        "2025-10-14 06:00 H1 nears its limit; H35 takes over 8 h 90 % 2000",
        "19 Oct H2 nears its limit 17 Oct to 22 Oct",
        "24 Oct Boil-out of Evaporator to keep its capacity 22 Oct to 27 Oct",
        "3 Nov H1 nears its limit; H35 takes over 1 Nov to 6 Nov",
    ]
    assert "Evaporator: It is due. It is expected to be short of capacity on 2 days, by 340 t of juice in all." in lines
    assert sum("It lasts." in line for line in lines) == 1


def test_the_page_gives_an_hour_only_where_it_is_firm_and_no_effect_by_itself(plan):
    parts = environment("foulcast.outputs.report").get_template("plan_parts.html").module
    assert "Tue 14 Oct, 06:00 H1 Nears its limit H35 takes over 8 h 90 %" in text_of(parts.firm(plan))
    later = text_of(parts.expected(plan))
    assert "Sun 23 Nov Boil-out of Evaporator To keep its capacity 21 Nov to 26 Nov 60 % – 10 000 EUR" in later
    assert not re.search(r"\d:\d", later)
    whole = text_of(parts.whole(plan))
    assert not re.search(r"\bE\d|37 %|confidence", whole)
    assert "their number (5) is not the average (9)" in whole
    assert whole.count("by 340 t of juice") == 1


def test_the_json_has_what_its_schema_describes_and_no_more(plan):
    given = plan_json(plan)
    assert schemas.Plan.model_validate(given).model_dump(mode="json") == given
    first, second = given["cleanings"][:2]
    assert (first["firm"], first["earliest"], first["relieved_by"]) == (True, None, "H35")
    assert (second["firm"], second["earliest"]) == (False, "2025-10-17T03:00:00Z")
    assert (len(given["stations"][0]["boil_outs"]), given["stations"][0]["lost_juice"]) == (2, 340_000)


def test_an_expected_event_is_tentative_and_keeps_its_uid_when_it_becomes_firm(plan):
    firm, expected, boil_out, *_ = Calendar.from_ical(to_icalendar(plan)).events
    assert (firm["status"], firm.start) == ("CONFIRMED", datetime(2025, 10, 14, 3, tzinfo=UTC))
    assert (expected["status"], expected.start) == ("TENTATIVE", datetime(2025, 10, 19, 3, tzinfo=UTC))
    assert "H35 takes over" in firm["description"]
    assert "17 Oct to 22 Oct" in expected["description"]
    assert "of its limit" not in boil_out["description"]
    (settled,) = Calendar.from_ical(to_icalendar(plan_for(plan.plant, {"H2": [1]}))).events
    assert (settled["uid"], settled["status"]) == (expected["uid"], "CONFIRMED")
