"""`foulcast plan` on a heater with planted fouling, which meets its limit on day 16."""

import json
from datetime import datetime

import pytest
from icalendar import Calendar
from typer.testing import CliRunner

from foulcast.cli import app
from foulcast.errors import InputError
from tests.support import planted
from tests.support.planted import DAY, LIMIT, START, dated, write_plant

HISTORY = dated(planted.history(days=20, every=1800, days_to_limit=16))
AT = ("--at", "2025-09-09")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    HISTORY.to_csv(folder / "history.csv")
    return write_plant(folder, site='step = "30 min"'), folder / "history.csv"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def answer(*arguments):
    return json.loads(run("plan", *arguments, "--json").stdout)


def day(text):
    return (datetime.fromisoformat(text).timestamp() - START) / DAY


def test_last_campaign_is_planned_as_of_an_earlier_day_with_prices_from_options(files, tmp_path):
    prices = ("--steam-price", 25, "--cleaning-cost", 4000, "--downtime-cost", 10, "--currency", "PLN")
    rules = ("--cleaning-duration", "6 h", "--confidence", 80, "--calendar", "5 d")
    done = planted.foulcast("plan", *files, *AT, *prices, *rules, "--json", "--ics", tmp_path / "plan.ics")
    plan = json.loads(done.stdout)
    (cleaning,) = plan["cleanings"]
    assert (day(plan["time"]), day(plan["end"]), plan["confidence"], plan["currency"]) == (8, 20, 0.8, "PLN")
    assert (plan["confidence_stated"], cleaning["firm"]) == (True, False)
    assert "Asking for 80\u202f% confidence costs" in plan["summary"]
    assert "the history's end is taken" in done.stderr
    assert 12 < day(plan["assets"][0]["safe_until"]) < 16
    assert cleaning["share_of_limit"] == pytest.approx(day(cleaning["start"]) / 16, rel=0.08)
    assert cleaning["lost_steam"] > 0
    assert cleaning["cost"] == pytest.approx(4060 + 25 * cleaning["lost_steam"] / 1000)
    assert plan["outcomes"][1]["label"] == "cleaning every 5 days"
    (event,) = Calendar.from_ical((tmp_path / "plan.ics").read_bytes()).events
    assert (event["summary"], event.start) == ("Clean H1", datetime.fromisoformat(cleaning["start"]))
    assert not (files[0].parent / "var").exists()


def test_later_readings_do_not_change_an_earlier_plan_and_the_store_gives_the_same(files, tmp_path):
    HISTORY[:"2025-09-09 00:00"].to_csv(tmp_path / "early.csv")
    plant, end = write_plant(tmp_path, site='step = "30 min"'), ("--campaign-end", "2025-10-10")
    early = answer(plant, tmp_path / "early.csv", *end)
    assert len(early["cleanings"]) >= 2
    assert answer(*files, *AT, *end) == early
    run("import", plant, files[1])
    assert answer(plant, *AT, *end) == early


def test_the_table_says_what_was_assumed_and_what_to_do_after_the_campaign(files):
    text = run("plan", *files).stdout
    for part in (
        "H1: It is over its limit already",
        "Cleaning every 30 days",
        "taken to last 90 days",
        "fewest cleanings",
    ):
        assert part in text
    over = run("plan", *files, "--campaign-end", "2025-09-20")
    assert "nothing to plan" in over.stdout
    assert "--at TIME" in over.stderr


def test_a_what_if_moves_the_date_with_the_limit_and_the_flow(files):
    def asked(*change):
        return answer(*files, *AT, "--what-if", "H1", *change)

    lower = asked("--limit", "75")
    assert lower["after"]["rf_limit"] == pytest.approx(0.75 * LIMIT)
    assert (lower["before"]["days"], lower["after"]["days"]) == pytest.approx((8, 4), rel=0.15)
    assert asked("--limit", f"{0.75 * LIMIT} m2 K/W")["shift"] == pytest.approx(lower["shift"])
    assert asked("--flow", "70 %")["shift"] < -1
    table = run("plan", *files, *AT, "--what-if", "H1", "--flow", 140).stdout
    assert ("days later" in table, "Reaches its limit" in table) == (True, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--steam-price", "-1"], "--steam-price: .*greater than or equal to 0"),
        (["--cleaning-cost", "nan"], "--cleaning-cost: .*finite"),
        (["--confidence", "100"], '--confidence: expected "50 %" to "99 %"'),
        (["--cleaning-duration", "8"], "--cleaning-duration: "),
        (["--campaign-end", "soon"], "--campaign-end: 'soon' is not a time"),
        (["--at", "2024-09-09"], "--at: .* outside the history, which runs from 2025-09-01"),
        (["--flow", "120"], "needs a unit and a change"),
        (["--what-if", "H2", "--flow", "120"], "did you mean 'H1'"),
        (["--what-if", "H1", "--flow", "1.2"], "30 to 200 %"),
        (["--what-if", "H1", "--limit", "4e-5"], "--limit: expected 10 to 1000 %"),
    ],
)
def test_a_wrong_option_is_named(files, options, message):
    with pytest.raises(InputError, match=message):
        run("plan", *files, *options)
