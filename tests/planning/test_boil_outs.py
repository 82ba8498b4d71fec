"""Stations, their capacity, and banks with a spare."""

import pytest
from icalendar import Calendar

from foulcast.outputs.export.plan import to_icalendar
from foulcast.pipeline.station import station_results
from tests.planning.scenes import (
    COSTS,
    JUICE,
    PRICED,
    SURE,
    Scene,
    Unit,
    day,
    most_at_once,
    planned,
    starts,
    station,
    stop,
)

BANK = '[[bank]]\nid = "bank"\nunits = ["A", "B", "C"]'
DOWNTIME = "downtime_per_hour = 8000\n"


def effects(life, keys="", **more):
    return [Unit(name, life, is_effect=True, spread=SURE, keys=keys, **more) for name in ("E1", "E2")]


def test_a_station_s_capacity_forces_a_boil_out_and_its_effects_default_margins_do_not():
    # Each effect is at its limit after 20 days. The 12 K are used up after 40.
    (plan,) = planned(effects(20), 70, COSTS + station(DOWNTIME, room=12)).stations
    assert [(day(one.start), one.why) for one in plan.boil_outs] == [(pytest.approx(40, abs=1), "limit")]
    assert planned(effects(20), 35, COSTS + station(DOWNTIME, room=12)).cleanings == ()


def test_an_effect_s_stated_limit_counts_and_without_a_steam_limit_the_plan_says_what_it_cannot_see():
    blind, stated = (planned(effects(20.5, keys), 35, COSTS + station()) for keys in ("", 'margin = "50 %"'))
    assert (blind.cleanings, starts(stated, "E1"), starts(stated, "E2")) == ((), [20], [20])
    assert any("It has no max_steam_pressure" in note for note in blind.warnings)


def test_a_stop_may_name_a_station():
    plan = planned(effects(20), 35, COSTS + stop(15, 16, 'units = ["S"]') + station(DOWNTIME, room=6))
    assert [(day(one.start), one.in_stop) for one in plan.stations[0].boil_outs] == [(pytest.approx(15, abs=0.7), True)]


def test_capacity_and_date_refer_to_the_target_flow():
    # At half their limits the effects take 23 K of the 26. A tenth more juice needs 25.3 K, and 0.33 K more a day.
    usual, target = (
        station_results(Scene(effects(20, age=10), 60, station(keys, room=6)))[0]
        for keys in ("", f'target_juice_flow = "{1.1 * JUICE} kg/s"')
    )
    assert (usual.spare_kelvin, usual.days, usual.wanted_flow) == pytest.approx((3, 10, JUICE), abs=0.01)
    assert (target.spare_kelvin, target.days) == pytest.approx((0.7, 0.7 / 0.33), abs=0.01)
    assert [usual.capacity, target.capacity] == pytest.approx([JUICE * 26 / 23] * 2, rel=1e-4)


@pytest.mark.parametrize(("price", "boil_outs"), [(None, 0), (200, 1)])
def test_juice_that_a_station_cannot_take_is_weighed_against_a_boil_out(price, boil_outs):
    prices = f"{PRICED}over_limit_per_day = 0\n" + f"lost_juice_per_tonne = {price}\n" * bool(price)
    plan = planned(effects(20), 26, f"{prices}[plan]\ncleaning_cost = 1000" + station(DOWNTIME, room=6))
    (own,) = plan.stations
    assert len(own.boil_outs) == boil_outs
    if not boil_outs:
        # It is 0.3 K more short each day after day 20, of 26 K in all.
        lost = sum(1 - 26 / (26 + 0.3 * (n + 0.5)) for n in range(6))
        assert (own.days_short, own.lost_juice) == pytest.approx((6, lost * JUICE * 86400), rel=0.2)
        assert plan.outcomes[0].lost_juice_cost == pytest.approx(own.lost_juice / JUICE / 3600 * 8000)
        assert plan.warnings[0].startswith("S: From about 21 Oct it cannot take the wanted juice flow.")


def test_a_boil_out_that_only_saves_steam_is_questioned_while_its_downtime_has_no_price():
    free, priced = (planned(effects(100, loss=300), 60, COSTS + station(keys, room=30)) for keys in ("", DOWNTIME))
    assert (len(free.stations[0].boil_outs), priced.cleanings) == (1, ())
    assert "as if stopping the factory cost nothing" in free.warnings[0]


def test_a_heater_is_cleaned_in_a_boil_out_and_a_boil_out_is_priced_with_all_its_effects():
    units = [*effects(20.5, 'margin = "50 %"'), Unit("E3", 20, is_effect=True, learning=True)]
    plan = planned([*units, Unit("H", life=30, down=200, spread=SURE)], 38, COSTS + station())
    assert [(c.asset.id, day(c.start), c.cost, c.boil_out) for c in plan.cleanings] == [
        ("E1", 20, 1500, "S"),
        ("E2", 20, 1500, "S"),
        ("H", 20, 1000, "S"),
    ]
    assert plan.outcomes[0].cleanings == 2
    events = Calendar.from_ical(to_icalendar(plan)).events
    assert [event["summary"] for event in events] == ["Boil-out of S: E1, E2", "Clean H in the boil-out of S"]


def test_swapping_the_last_bodies_keeps_a_station_going_without_a_boil_out():
    # The last body uses up the 2 K in 13 days, which is before its own limit.
    first, last = Unit("E1", 1e4, is_effect=True), Unit("E2", 20, is_effect=True, spread=SURE)
    spare = Unit("E2b", 20, is_effect=True, spread=SURE, state="stopped", keys='parallel_to = "E2"')
    alone, spared = (
        planned(units, 45, COSTS + station(DOWNTIME, room=2)) for units in ([first, last], [first, last, spare])
    )
    assert len(alone.stations[0].boil_outs) >= 2
    assert spared.stations[0].boil_outs == ()
    swaps = [(c.asset.id, c.relieved_by.id, c.cost) for c in spared.cleanings]
    assert swaps == [("E2", "E2b", 1000), ("E2b", "E2", 1000), ("E2", "E2b", 1000)]
    assert spared.stations[0].days_short < 1
    assert spared.outcomes[1].days_over_limit < 5  # the calendar's factory swaps them too


def test_a_bank_rotates_and_its_dirty_spare_is_cleaned_before_it_is_needed():
    units = [Unit(name, 20.3, age, down=30, spread=SURE) for name, age in (("A", 15), ("B", 5))]
    tables = f"{PRICED}downtime_per_hour = 100\n[plan]\ncleaning_cost = 1000\nat_once = 3\n{BANK}"
    plan = planned([*units, Unit("C", 20.3, age=19, state="stopped", spread=SURE)], 42, tables)
    turns = [(c.asset.id, c.relieved_by and c.relieved_by.id) for c in plan.cleanings]
    assert turns == [("C", None), ("A", "C"), ("B", "A"), ("C", "B"), ("A", "C")]
    assert [day(c.start) for c in plan.cleanings] == pytest.approx([0, 5, 15, 25, 35], abs=1)
    assert (plan.cleanings[0].why, {cleaning.cost for cleaning in plan.cleanings}) == ("spare", {1000})


@pytest.mark.parametrize(("age", "days"), [(2, 20), (19, 4)])
def test_a_spare_that_is_clean_or_will_not_be_needed_is_left_alone(age, days):
    units = [Unit("A", 20, 15, spread=SURE), Unit("B", 200), Unit("C", 20, age, state="stopped", spread=SURE)]
    assert starts(planned(units, days, COSTS + BANK), "C") == []


@pytest.mark.parametrize("is_effect", [False, True])
def test_a_spare_that_has_never_run_is_taken_to_be_clean_and_like_its_bank(is_effect):
    keys, tables = ('parallel_to = "A"', station(room=30)) if is_effect else ("", BANK)
    units = [Unit("B", 1e4, is_effect=is_effect), Unit("A", 20.5, 10, spread=SURE, is_effect=is_effect)]
    plan = planned(
        [*units, Unit("C", 99, state="stopped", learning=True, is_effect=is_effect, keys=keys)], 45, COSTS + tables
    )
    assert [(c.asset.id, c.relieved_by.id) for c in plan.cleanings] == [("A", "C"), ("C", "A")]
    assert [day(c.start) for c in plan.cleanings] == pytest.approx([10, 30], abs=1)
    assert any(note.startswith("Has not run yet") and note.endswith(": C.") for note in plan.notes)


def test_a_bank_without_a_spare_loses_heat_and_is_cleaned_one_at_a_time():
    units = [Unit(name, life=40, age=41, down=30) for name in "ABC"]
    plan = planned(units, 30, f"{PRICED}downtime_per_hour = 100\n[plan]\ncleaning_cost = 1000\nat_once = 3\n{BANK}")
    assert [cleaning.cost for cleaning in plan.cleanings] == pytest.approx([1000 + 8 * (100 + 30 / 3)] * 3)
    assert most_at_once(plan.cleanings) == 1
