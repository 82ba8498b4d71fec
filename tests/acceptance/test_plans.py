"""Plans for stations from an independent simulator, where the right advice is plain."""

import pytest

import foulcast
from estimator.spec import DAY
from foulcast.pipeline.station import station_results


@pytest.fixture
def planned(acceptance):
    def planned(name):
        folder = acceptance / "plans" / name
        analysis = foulcast.analyze(folder / "plant.toml", folder / "history.csv.gz", hourly=False)
        return foulcast.make_plan(analysis), station_results(analysis)[0]

    return planned


def test_a_station_with_room_to_spare_is_boiled_out_only_in_the_planned_stop(planned):
    plan, _ = planned("roomy-station")
    assert all(boil_out.in_stop for boil_out in plan.stations[0].boil_outs)


def test_swapping_the_last_bodies_spares_most_boil_outs(planned):
    plan, _ = planned("standby-body")
    assert len(plan.stations[0].boil_outs) <= 2
    assert {c.relieved_by.id for c in plan.cleanings if c.relieved_by} == {"E5", "E5b"}


def test_a_heater_that_can_be_bypassed_is_cleaned_alone(planned):
    plan, _ = planned("bypassed-heater")
    assert {cleaning.asset.id for cleaning in plan.cleanings} == {"TJ3"}
    assert plan.cleanings[0].cost < 2000


def test_the_calendar_uses_fortnightly_stops_and_the_plan_is_no_dearer(planned):
    own, calendar, _ = planned("fortnightly-stops")[0].outcomes
    assert calendar.lost_steam == 0
    assert own.total <= calendar.total


def test_a_slowed_factory_is_judged_at_its_target_flow(planned):
    plan, station = planned("slowed-factory")
    assert station.spare_kelvin == pytest.approx(-3, abs=0.7)
    assert plan.stations[0].boil_outs[0].start < plan.time + DAY


def test_a_bank_s_dirty_spare_is_cleaned_and_then_takes_over(planned):
    plan, _ = planned("few-meters")
    spare, relieved, *_ = (cleaning for cleaning in plan.cleanings if cleaning.asset.id.startswith("LJ"))
    assert (spare.asset.id, spare.firm, relieved.relieved_by.id) == ("LJB", True, "LJB")
    assert spare.end <= relieved.start
