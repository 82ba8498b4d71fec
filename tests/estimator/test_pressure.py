from dataclasses import replace

import pytest

from estimator.spec import DAY
from foulcast.simulation.instruments import Fault
from tests.estimator.scenes import CALM, NO_FOULING, START, Scene, even, faulty


def rising(share_a_day):
    def change(rows):
        factor = 1 + share_a_day * (rows.time - START) / DAY
        return replace(rows, signals=rows.signals | {"juice_dp": rows.signals["juice_dp"] * factor})

    return change


def test_pressure_drop_is_normalised_for_the_flow():
    scene = Scene(days=14, fouling=NO_FOULING, operation=replace(CALM, flows=((5, 1.25), (9, 0.6))))
    assert scene.at(7).point["juice_dp"] > 1.3 * scene.at(4).point["juice_dp"]
    assert [estimate.dp_ratio for estimate in scene.estimates[48:]] == pytest.approx([1] * (14 * 24 - 48), abs=0.025)
    assert scene.last.dp_forecast.days is None and not scene.alerts


def test_both_witnesses_see_the_same_deposit():
    scene = Scene(days=30, fouling=even(10))
    assert scene.last.dp_thickness == pytest.approx(scene.truth.rf[-1], rel=0.35)
    assert {estimate.witness for estimate in scene.estimates} == {"agree"}


def test_blocked_channels_show_in_the_pressure_alone_until_the_cleaning():
    scene = Scene(days=14, fouling=even(25, clean_on=(12,)), blocked=(8, 0.3))
    assert 8 < scene.alerts["pressure_drop"] < 8.7
    assert scene.at(10).witness == "pressure_only"
    assert scene.at(10).dp_ratio == pytest.approx(1.32, abs=0.03)
    assert scene.episodes[0].resolved < START + 12.8 * DAY


def test_air_or_a_sensor_shows_in_the_heat_alone():
    air = Fault(signal="steam_temperature", kind="shifted", day=8, value=1.5)
    assert Scene(days=11, steam_heated=True, fouling=NO_FOULING, instruments=faulty(air)).last.witness == "heat_only"


@pytest.mark.parametrize("days_to_margin", [2, 6, 20])
def test_a_rising_pressure_drop_is_forecast_to_its_limit(days_to_margin):
    scene = Scene(days=1.5 * days_to_margin + 1, fouling=NO_FOULING, rows=rising(0.2 / days_to_margin))
    assert days_to_margin < scene.alerts["pressure_drop"] < 1.1 * days_to_margin + 0.8
    if days_to_margin > 2:
        forecast = scene.at(days_to_margin / 2).dp_forecast
        assert forecast.days == pytest.approx(days_to_margin / 2, rel=0.3)
        assert forecast.days_low < forecast.days < forecast.days_high


def test_before_a_cleaning_the_data_sheet_is_the_reference():
    scene = Scene(days=1, recorded=(), fouling=NO_FOULING, blocked=(0, 0.4))
    assert scene.last.dp_ratio == pytest.approx(1.4, abs=0.05)
    assert "pressure_drop" in scene.alerts
