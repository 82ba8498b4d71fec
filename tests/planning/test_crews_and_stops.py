"""Units that share crews and stops, and the other ways of choosing their dates."""

from datetime import UTC, datetime

import numpy as np
import pytest

from estimator.spec import DAY
from foulcast.errors import InputError
from foulcast.times import iso
from tests.planning.scenes import COSTS, NOW, PRICED, SURE, Unit, day, most_at_once, planned, starts, stop

DEAR_DOWNTIME = f"{PRICED}downtime_per_hour = 1500\n[plan]\ncleaning_cost = 1000\n"
FORTNIGHTLY = stop(9, 9 + 1 / 3, 'at_once = 4\nevery = "14 d"')


def test_a_planned_stop_takes_as_many_cleanings_as_it_has_crews_and_does_not_count_as_running():
    tables = f"{PRICED}downtime_per_hour = 200\n[plan]\ncleaning_cost = 1000" + stop(10, 10 + 1 / 3, "at_once = 3")
    plan = planned([Unit(name, life=60, age=30, loss=50) for name in "ABCD"], 60, tables)
    assert sorted((c.in_stop, c.cost) for c in plan.cleanings) == [(False, 2600), *[(True, 1000)] * 3]

    units = [Unit(name, life=40, spread=SURE) for name in "AB"]
    assert [unit.verdict for unit in planned(units, 48, COSTS + stop(5, 15, 'units = ["A"]')).units] == [
        "lasts",
        "cleaned",
    ]


def test_a_unit_runs_over_its_limit_rather_than_stop_the_factory_unless_it_has_its_own_price():
    units = [Unit("A", 30, age=24), Unit("bypassed", 30, age=23.7, keys="downtime_per_hour = 0", spread=SURE)]
    plan = planned(units, 33, DEAR_DOWNTIME + stop(9, 9 + 1 / 3))
    assert [(c.asset.id, round(day(c.start)), c.cost) for c in plan.cleanings] == [
        ("bypassed", 6, 1000),
        ("A", 9, 1000),
    ]
    assert plan.warnings == (
        "A: From about 7 Oct it runs over its limit. Its cleaning waits for the stop on 10 Oct. That costs least.",
    )


def test_a_stop_is_not_let_pass_by_a_unit_that_would_barely_last_to_the_next():
    # It would reach its limit just after the second stop, but nobody will be sure of that at the first.
    sure, unsure = (planned([Unit("H", 24, spread=s)], 34, DEAR_DOWNTIME + FORTNIGHTLY) for s in (SURE, 0.6))
    assert (starts(sure, "H"), starts(unsure, "H")) == ([23], [9, 23])


def test_stops_recur_and_cleanings_begin_by_the_plant_s_clock_when_summer_time_ends():
    tables = f'{COSTS}day_starts = 07:30:00\nworking_day = "8 h"'
    plan = planned([Unit("H", life=20)], 60, tables, site='timezone = "Europe/Kyiv"')
    assert {f"{datetime.fromtimestamp(c.start, UTC):%H:%M}" for c in plan.cleanings} == {"04:30", "05:30"}
    plan = planned(
        [Unit("H", life=20)], 50, COSTS + stop(-28.1, -27.5, 'every = "14 d"'), site='timezone = "Europe/Kyiv"'
    )
    assert [day(one.start) for one in plan.stops] == pytest.approx([-0.1, 13.9, 27.9 + 1 / 24, 41.9 + 1 / 24])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (stop(1, 20, 'every = "14 d"'), "`every` must be longer than the stop"),
        ("[plan.schedule]\nh = [2025-10-05]", "there is no unit or station 'h'; did you mean 'H'"),
    ],
)
def test_a_mistake_in_the_dates_is_named(tables, message):
    with pytest.raises(InputError, match=message):
        planned([Unit("H", life=20)], 60, tables)


def test_a_unit_is_not_taken_out_while_its_partner_stands():
    units = [Unit("A", life=500), Unit("B", life=60, age=20, loss=150)]
    assert 5 < starts(planned(units, 40, COSTS + stop(5, 20, 'units = ["A"]')), "B")[0] < 20
    plan = planned(units, 40, f'{COSTS}not_together = [["A", "B"]]' + stop(5, 20, 'units = ["A"]'))
    assert all(day(cleaning.end) <= 5 or day(cleaning.start) >= 20 for cleaning in plan.cleanings)
    assert plan.units[1].verdict == "cleaned"


def test_one_crew_begins_early_where_units_fall_due_together_and_the_unit_that_is_over_goes_first():
    units = [*(Unit(name, 40, age=35.9, spread=SURE) for name in "ABCD"), Unit("over", 40, age=60)]
    plan = planned(units, 30, f'{COSTS}working_day = "8 h"')
    assert [(day(c.start), c.firm) for c in plan.cleanings] == [(0, True), (1, True), (2, True), (3, False), (4, False)]
    assert plan.warnings == ("over: It is over its limit already. Its cleaning is planned for 1 Oct 06:00.",)


def test_too_few_crews_are_reported():
    units = [Unit(name, 40, age=45) for name in "ABCD"]
    few, enough = (planned(units, 30, f'{COSTS}working_day = "8 h"\nat_once = {crews}') for crews in (1, 4))
    assert (few.outcomes[0].days_over_limit, enough.outcomes[0].days_over_limit) == pytest.approx((5, 0), abs=1.1)
    assert (few.gap > 0.2, enough.gap) == (True, 0)
    assert any(note.startswith("The crews are a bottleneck") for note in few.notes)


def test_forty_units_keep_to_their_crews_and_groups():
    random = np.random.default_rng(1)
    lives = random.uniform(25, 90, 40)
    units = [Unit(f"U{n}", life, life * random.uniform(0, 1), random.uniform(20, 300)) for n, life in enumerate(lives)]
    plan = planned(units, 120, f'{COSTS}at_once = 2\nworking_day = "8 h"\nnot_together = [["U0", "U1", "U2", "U3"]]')
    assert most_at_once(plan.cleanings) == 2
    assert most_at_once([cleaning for unit in plan.units[:4] for cleaning in unit.cleanings]) == 1
    assert all(cleaning.firm == (cleaning.start < plan.firm_until) for cleaning in plan.cleanings)
    assert plan.outcomes[0].days_over_limit < 0.01 * 40 * 120


def test_the_calendar_uses_the_stops_and_has_the_same_crew():
    units = [Unit(name, 40, age=age, spread=SURE) for name, age in zip("ABCDE", (1, 5, 8, 20, 5), strict=True)]
    tables = f'{DEAR_DOWNTIME}calendar = "14 d"\n{FORTNIGHTLY}'
    four, five = (planned(units[:count], 45, tables).outcomes[1] for count in (4, 5))
    assert (four.cleanings, four.total) == (12, 12 * 1000)
    assert five.total == 15 * 1000 + 3 * 8 * 1500


def test_nothing_is_cleaned_for_its_limit_in_a_stop_that_lasts_to_the_end():
    own, _, at_limit = planned([Unit("H", 30)], 40, COSTS + stop(5, 50)).outcomes
    assert (own.cleanings, at_limit.cleanings) == (0, 0)


def test_the_plant_s_own_schedule_is_compared_with_and_after_its_last_date_the_limit_counts():
    dates = ", ".join(iso(NOW + days * DAY) for days in (-5, 10, 20))
    plan = planned([Unit(name, 30, spread=SURE) for name in "AB"], 57, f"{COSTS}[plan.schedule]\nA = [{dates}]")
    own = plan.outcomes[3]
    # A is cleaned twice by its dates, and at its limit on day 50. B has no dates, and is cleaned at its limit.
    assert (own.policy, own.total, own.saving) == ("own_schedule", 4000, 2000)
    assert own.days_over_limit < 1


@pytest.mark.parametrize("hours_off", [-6, 1])
def test_an_own_date_that_is_meant_for_a_stop_falls_in_it(hours_off):
    dates = ", ".join(iso(NOW + days * DAY + hours_off * 3600) for days in (9, 23))
    plan = planned([Unit("H", 30, spread=SURE)], 35, f"{DEAR_DOWNTIME}{FORTNIGHTLY}[plan.schedule]\nH = [{dates}]")
    assert plan.outcomes[3].total == 2000


def test_without_a_stated_calendar_the_plan_is_compared_with_cleaning_in_every_stop_where_that_is_better():
    often, seldom = (planned([Unit("H", life)], 60, DEAR_DOWNTIME + FORTNIGHTLY).outcomes[1] for life in (18, 50))
    assert (often.label, seldom.label) == ("cleaning every 14 days", "cleaning every 30 days")


@pytest.mark.parametrize(
    "tables", ["[prices]\ndowntime_per_hour = 1500\n", DEAR_DOWNTIME.replace(PRICED, "[prices]\n")]
)
def test_a_price_of_downtime_keeps_cleanings_in_the_stops_though_another_price_is_missing(tables):
    plan = planned([Unit("H", 20, age=8)], 60, tables + FORTNIGHTLY)
    assert (plan.priced, {cleaning.in_stop for cleaning in plan.cleanings}) == (False, {True})


def test_dear_downtime_without_stops_is_no_reason_to_run_far_over_the_limit():
    assert planned([Unit("H", 25)], 90, DEAR_DOWNTIME).outcomes[0].days_over_limit < 0.02 * 90


def test_a_cheaper_calendar_does_not_override_a_stated_confidence():
    plan = planned([Unit("H", 23, 21, 4, spread=0.4)], 38, f'{COSTS}confidence = "99 %"\ncalendar = "14 d"')
    assert plan.follows == "plan"
    assert max(np.diff(starts(plan, "H"))) < 13


@pytest.mark.parametrize("seed", range(6))
def test_no_other_way_beats_the_plan_on_both_money_and_days_over_a_limit(seed):
    random = np.random.default_rng(seed)
    units = [Unit(name, *random.uniform((8, 0, 0), (40, 20, 60)), spread=random.uniform(0, 0.4)) for name in "ABC"]
    tables = f'{COSTS}calendar = "14 d"\nworking_day = "8 h"' + FORTNIGHTLY * (seed % 2)
    own, *others = planned(units, 40, tables).outcomes
    assert not any(o.total < own.total - 1e-6 and o.days_over_limit <= own.days_over_limit for o in others)


def test_a_schedule_that_does_better_than_the_plan_s_own_rule_becomes_the_plan():
    # The rule gives the stop's one place to the more urgent unit, though the other's downtime is dearer.
    units = [Unit("A", 40, age=29, spread=SURE), Unit("B", 40, age=28, spread=SURE, keys="downtime_per_hour = 300")]
    tables = f"{PRICED}downtime_per_hour = 100\n[plan]\ncleaning_cost = 1000" + stop(9, 9 + 1 / 3)
    plan = planned(units, 40, f"{tables}[plan.schedule]\nA = [{iso(NOW + 10 * DAY)}]\nB = [{iso(NOW + 9 * DAY)}]")
    assert (plan.follows, starts(plan, "B"), starts(plan, "A")) == ("own_schedule", [9], [10])
    assert (plan.outcomes[0].total, plan.outcomes[3].saving) == (2800, 0)
