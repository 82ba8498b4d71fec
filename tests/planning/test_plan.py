"""One unit's dates, in cases that can be worked out on paper."""

import itertools
import pickle

import numpy as np
import pytest
from icalendar import Calendar

from estimator.spec import DAY
from foulcast.language import speaking, translated
from foulcast.outputs.export.plan import plan_json, to_icalendar
from foulcast.planning import make_plan
from foulcast.presentation.plan_wording import verdict
from tests.planning.scenes import COSTS, LIMIT, NOW, PRICED, SURE, Scene, Unit, day, planned, starts, stop


def test_the_interval_is_the_textbook_one_for_a_loss_that_grows_evenly():
    # A loss that grows by 5 a day each day, against a cleaning of 1000: √(2 × 1000 / 5) = 20 days.
    plan = planned([Unit("H", life=100, loss=500, spread=SURE)], 120, COSTS)
    assert starts(plan, "H") == pytest.approx([20, 40, 60, 80, 100], abs=0.7)
    assert {cleaning.why for cleaning in plan.cleanings} == {"saving"}
    own, calendar, at_limit = plan.outcomes
    assert own.total == pytest.approx(5 * 1000 + 6 * 2.5 * ((120 - 5 / 3) / 6) ** 2, rel=2e-3)
    assert (calendar.cleanings, at_limit.cleanings) == (3, 1)
    assert calendar.total == pytest.approx(3 * 1000 + 2.5 * (30**2 + 3 * (30 - 1 / 3) ** 2), rel=2e-3)
    assert at_limit.total == pytest.approx(1000 + 2.5 * (100**2 + (20 - 1 / 3) ** 2), rel=5e-3)
    assert at_limit.saving == pytest.approx(at_limit.total - own.total)


@pytest.mark.parametrize("seed", range(8))
def test_a_sure_unit_gets_the_cheapest_of_every_possible_schedule(seed):
    random, days = np.random.default_rng(seed), 11
    life, loss, over, down, stopped = random.uniform(3, 9), *random.uniform(20, 900, 3), int(random.integers(2, 9))
    unit = Unit("H", life, life * random.uniform(0, 1.1), loss, spread=SURE)

    def run(age, length):
        beyond = (max(age + length - life, 0), max(age - life, 0))
        return unit.tonnes(age, length) + over * -np.diff([t + 10 * t**2 / (2 * life) for t in beyond])[0]

    def weight(mornings):
        clock = [morning - (morning > stopped) / 3 for morning in (*mornings, days)]
        begins = [0, *(time + (morning != stopped) / 3 for time, morning in zip(clock, mornings, strict=False))]
        runs = zip([unit.age] + [0] * len(mornings), np.subtract(clock, begins), strict=True)
        return sum(itertools.starmap(run, runs)) + sum(1000 + down * (morning != stopped) for morning in mornings)

    prices = f"{PRICED}over_limit_per_day = {over}\ndowntime_per_hour = {down / 8}\n"
    tables = f'{prices}[plan]\ncleaning_cost = 1000\nworking_day = "8 h"' + stop(stopped, stopped + 1 / 3)
    every = (chosen for count in range(5) for chosen in itertools.combinations(range(days), count))
    assert weight(starts(planned([unit], days, tables), "H")) == pytest.approx(min(map(weight, every)), rel=3e-3)


def test_the_coming_days_are_firm_and_later_dates_have_a_range():
    unit = Unit("H", life=30, age=33)
    first, second = planned([unit], 55, COSTS).cleanings
    assert (first.firm, day(first.start), first.earliest, first.chance) == (True, 0, None, 1)
    assert not second.firm
    assert day(second.start) == pytest.approx(30, abs=1)
    assert [day(second.earliest), day(second.latest)] == pytest.approx([unit.safe_age(), unit.safe_age(0.1)], abs=1.5)


def test_a_rare_dear_run_away_shows_in_the_mean_and_the_range_but_not_in_the_total():
    plan = planned([Unit("H", 100, loss=10, down=1000, spread=0.9)], 45, COSTS)
    own = plan.outcomes[0]
    assert (own.cleanings, own.cleaning_cost, own.total) == (0, 0, own.fouling_cost)
    assert own.total_low < own.total < 200 < 1000 < own.total_mean < 9000 < own.total_high
    assert "With the chance of much faster fouling, the mean is" in plan_json(plan)["summary"]


def test_a_start_stays_where_it_is_from_day_to_day_while_the_unit_fouls_as_expected():
    units = {age: Unit("H", 100, age, loss=500, spread=0.3) for age in range(14, 21)}
    firsts = {age: planned([unit], 120 - age, COSTS).cleanings[0] for age, unit in units.items()}
    dates = [age + day(first.start) for age, first in firsts.items()]
    assert max(dates) - min(dates) <= 1
    assert [first.firm for first in firsts.values()] == sorted(first.firm for first in firsts.values())
    assert firsts[20].firm


def test_a_wide_forecast_does_not_bring_later_cleanings_forward_as_the_plan_will_look_again():
    sure, unsure = (planned([Unit("H", life=30, spread=spread)], 105, COSTS) for spread in (SURE, 0.5))
    assert starts(unsure, "H") == pytest.approx(starts(sure, "H"), abs=2.5)
    assert (sure.outcomes[0].cleanings, unsure.outcomes[0].cleanings) == (3, 3)
    assert unsure.outcomes[0].total_low < unsure.outcomes[0].total < unsure.outcomes[0].total_high


@pytest.mark.parametrize(
    ("left", "price", "cleanings"),
    [(2, "", 0), (5, "", 1), (2, "over_limit_per_day = 600\n", 1), (30, "over_limit_per_day = 0\n", 0)],
)
def test_days_over_the_limit_are_weighed_against_a_last_cleaning(left, price, cleanings):
    plan = planned([Unit("H", life=50, age=35, spread=SURE)], 15 + left, f"{PRICED}{price}[plan]\ncleaning_cost = 1000")
    assert len(plan.cleanings) == cleanings
    assert plan.outcomes[0].total == 1000 * cleanings  # the price of a day over is not money
    if not cleanings:
        assert plan.outcomes[0].days_over_limit == pytest.approx(left, abs=0.1)
        assert plan.warnings[0].startswith("H: From about 16 Oct it runs over its limit.")


@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.99])
def test_a_unit_is_cleaned_while_it_is_still_as_sure_as_asked_to_be_under_its_limit(confidence):
    unit = Unit("H", life=60, age=30)
    plan = planned([unit], 120, f"{COSTS}confidence = {confidence}")
    assert day(plan.units[0].safe_until) == pytest.approx(unit.safe_age(confidence) - 30, abs=0.02)
    runs = np.diff([-30 - 1 / 3, *starts(plan, "H"), 120]) - 1 / 3
    assert runs.max() <= unit.safe_age(confidence) + 0.02
    assert plan.units[0].chance_over <= 1 - confidence


def test_the_plan_shows_what_a_stated_confidence_costs():
    weighed, cautious = (planned([Unit("H", life=50)], 45, COSTS + more) for more in ("", "confidence = 0.9"))
    assert (starts(weighed, "H"), weighed.caution_cost) == ([], None)
    assert (starts(cautious, "H"), cautious.cleanings[0].why) == ([38], "caution")
    assert cautious.caution_cost == pytest.approx(cautious.outcomes[0].total - weighed.outcomes[0].total)
    assert cautious.caution_cost > 800
    assert cautious.caution_days > 0


def test_a_unit_that_would_last_is_cleaned_where_that_pays_but_not_for_mere_scatter():
    units = [Unit("cheap", 100), Unit("dear", 100, loss=1000), Unit("noisy", 1e4, age=1500, loss=1000, floor=LIMIT / 5)]
    assert [unit.verdict for unit in planned(units, 60, COSTS).units] == ["lasts", "cleaned", "lasts"]


def test_without_prices_or_an_end_it_takes_the_fewest_cleanings_and_says_what_it_assumed():
    plan = planned([Unit("H", life=38, loss=1e4, spread=SURE)], None)
    assert (plan.priced, day(plan.end), plan.outcomes[0].total) == (False, 90, None)
    assert starts(plan, "H") == pytest.approx([30, 60], abs=0.7)  # even runs lose least
    assert "taken to last 90 days" in plan.notes[0]
    assert "no steam_per_tonne under [prices]. There is no cleaning_cost under [plan]" in plan.notes[1]


def test_heat_lost_while_down_makes_cleanings_rarer():
    # 3000 t a cleaning makes it four times as dear, which doubles the textbook interval of 20 days.
    plan = planned([Unit("H", life=100, loss=500, down=3000 / 8, spread=SURE)], 120, COSTS)
    assert starts(plan, "H") == pytest.approx([40, 80], abs=0.7)
    assert [(c.lost_steam, c.cost) for c in plan.cleanings] == [pytest.approx((3e6, 4000))] * 2


def test_a_unit_that_cleaning_does_not_help_is_not_cleaned_every_day():
    plan = planned([Unit("H", life=40, age=45, leftover=42)], 30, COSTS)
    assert len(plan.cleanings) <= 1
    assert "A cleaning is not expected to keep it under its limit" in plan.warnings[0]


def test_each_unit_starts_from_what_is_known_of_it_now():
    units = [
        Unit("silent", 40, age=10, silent_for=5, state="no_data"),
        Unit("stopped", 40, age=10, silent_for=50, state="stopped"),
        Unit("just cleaned", 40, age=45, silent_for=1, state="stopped", cleaned_since=True),
        Unit("long silent", 40, silent_for=20, state="no_data"),
        Unit("new", 40, learning=True),
        Unit("unconfirmed", 40, age=60, provisional=True),
    ]
    plan, safe = planned(units, 35, COSTS), units[0].safe_age()
    assert [day(unit.safe_until) for unit in plan.units[:3]] == pytest.approx([safe - 15, safe - 10, safe], abs=0.02)
    assert [unit.verdict for unit in plan.units[3:]] == ["left_out"] * 3
    assert "3 units without a forecast are left out" in verdict(plan)


def test_a_pressure_drop_with_an_alert_sets_the_date_as_it_does_on_the_overview():
    plan = planned([Unit("blocked", 200, pressure_days=10), Unit("free", 200)], 30, COSTS)
    assert (starts(plan, "blocked"), starts(plan, "free")) == (pytest.approx([10], abs=1), [])


def test_steam_that_runs_out_before_the_limit_sets_the_later_dates_too():
    plan = planned([Unit("pan", 200, age=10, steam_days=10.5, spread=SURE)], 45, COSTS)
    assert starts(plan, "pan") == pytest.approx([10, 30], abs=1)


@pytest.mark.parametrize(("days", "says"), [(-3, "The campaign ended on 28 Sep"), (0.1, "1 unit is over its limit")])
def test_a_campaign_with_no_time_left_has_no_cleanings(days, says):
    plan = planned([Unit("H", 40, age=50)], days, COSTS)
    assert (plan.cleanings, Calendar.from_ical(to_icalendar(plan)).events) == ((), [])
    assert says in plan_json(plan)["summary"]


def test_the_same_findings_give_the_same_plan_whatever_time_is_allowed():
    scene = Scene([Unit(name, life=25, age=20, loss=90) for name in "ABC"], 60, COSTS)
    assert plan_json(make_plan(scene)) == plan_json(make_plan(scene, tolerance=0.5, seconds=0))


def test_a_plan_s_texts_are_english_and_can_be_had_in_another_language():
    with speaking("pl"):
        plan = pickle.loads(pickle.dumps(planned([Unit("H", life=50, age=35, spread=SURE)], 17, COSTS)))
        assert "16 Oct" in plan.units[0].remark
        assert "16 paź" in translated(plan.units[0].remark)


def test_the_calendar_keeps_names_as_text_and_a_newer_plan_moves_its_events():
    name = "Підігрівач 1; a,b \\n END:VEVENT " + "x" * 100
    plan, later = (planned([Unit(name, life=30, age=age)], 75, COSTS) for age in (0, 3))
    text = to_icalendar(plan)
    events, moved = Calendar.from_ical(text).events, Calendar.from_ical(to_icalendar(later)).events
    assert max(map(len, text.split(b"\r\n"))) <= 75
    assert "SUMMARY:Clean Підігрівач 1\\; a\\,b \\\\n END:VEVENT x" in text.replace(b"\r\n ", b"").decode()
    assert [(e.start.timestamp(), e.end.timestamp()) for e in events] == [
        (c.start, c.start + DAY / 3) for c in plan.cleanings
    ]
    assert events[0]["dtstamp"].dt.timestamp() == NOW
    assert events[0]["uid"] == moved[0]["uid"] != events[1]["uid"]
