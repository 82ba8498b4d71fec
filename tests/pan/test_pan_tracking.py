"""R_f, cleanings, forecasts and the boiling regime of simulated pans."""

import numpy as np
import pytest
from pytest import approx

from estimator.spec import DAY
from foulcast.simulation.instruments import Fault
from tests.pan.scenes import Scene, instruments, pan, steady, without

KINDS = {
    "batch": {},
    "batch without a probe": {"signals": without("massecuite_temperature")},
    "batch without Brix or level": {"signals": without("brix", "level")},
    "continuous": {"batch": False},
    "continuous at a held duty": {"batch": False, "holds_duty": True},
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_clean_pan_shows_no_fouling_through_strikes_and_stops(kind):
    scene = Scene(pan(days=40, stops_per_day=0.2, **KINDS[kind]))
    assert np.nanmax(scene.truth.k) > (3 if "batch" in kind else 1.3) * np.nanmin(scene.truth.k)
    assert np.quantile(np.abs(scene.errors), 0.95) < 0.3
    assert (scene.alerts, scene.detected, scene.faults) == (set(), [], set())


@pytest.mark.parametrize("kind", KINDS)
def test_a_planted_deposit_is_tracked_and_its_cleaning_found(kind):
    scene = Scene(pan(days=45, fouling=steady(30, clean_at=1.25), **KINDS[kind]))
    assert np.quantile(np.abs(scene.errors), 0.9) < 0.3
    assert scene.detected == approx(list(scene.truth.cleanings), abs=DAY / 4, rel=0)
    assert "cleaning_due" in scene.alerts


@pytest.mark.parametrize("kind", ["batch", "continuous"])
def test_the_date_of_a_pan_with_an_even_feed(kind):
    forecast = Scene(pan(days=20, fouling=steady(30), unmeasured=0.005, **KINDS[kind])).at(20).forecast
    assert forecast.days == approx(10, abs=4) and forecast.days_low < 10 < forecast.days_high


@pytest.mark.parametrize("batch", [True, False])
def test_a_cleaning_is_found_although_an_hour_scatters_by_half_the_limit(batch):
    scene = Scene(pan(days=45, batch=batch, unmeasured=0.045, stops_per_day=0.1, fouling=steady(30, clean_at=1.2)))
    assert scene.detected == approx(list(scene.truth.cleanings), abs=DAY / 4, rel=0)


@pytest.mark.parametrize("kind", ["batch", "batch without Brix or level"])
@pytest.mark.parametrize("hour", [0, 1, 2, 3])
def test_a_probe_that_freezes_at_any_stage_is_named_and_is_no_cleaning(kind, hour):
    frozen = Fault(signal="massecuite_temperature", kind="frozen", day=10 + hour / 24, days=1)
    scene = Scene(pan(days=13, fouling=steady(20), instruments=instruments(frozen), **KINDS[kind]))
    assert {signal for signal, _ in scene.faults} == {"massecuite_temperature"}
    assert not scene.detected and np.abs(scene.errors[scene.days > 9]).max() < 0.35


def test_the_day_on_which_the_hottest_steam_no_longer_holds_the_duty():
    case = {"batch": False, "holds_duty": True, "swing": 0, "unmeasured": 0.003, "fouling": steady(25)}
    needed = pan(days=60, instruments=instruments(), **case).rows.signals["steam_pressure"]
    true_day = np.argmax(np.median(needed.reshape(60, -1), axis=1) > 155e3) + 0.5
    scene = Scene(pan(days=true_day, max_steam_pressure=155e3, **case))
    forecast, left = scene.at(0.6 * true_day).steam_forecast, 0.4 * true_day
    assert 30 < true_day < 55
    assert forecast.days == approx(left, rel=0.25) and forecast.days_low < left < forecast.days_high


def test_no_steam_forecast_without_a_highest_pressure():
    estimate = Scene(pan(days=3, batch=False)).at(3)
    assert estimate.forecast is not None and estimate.steam_forecast is None


@pytest.mark.parametrize("kind", ["batch", "continuous", "continuous at a held duty"])
@pytest.mark.parametrize(("exponent", "regime"), [(0.1, "undeveloped"), (0.45, "developed")])
def test_the_boiling_regime(kind, exponent, regime):
    # α ∝ q^n and q = α ΔT give α ∝ ΔT^(n/(1 − n)).
    details = Scene(pan(days=30, drive_power=exponent / (1 - exponent), unmeasured=0.01, **KINDS[kind])).details
    assert (details["boiling_regime"], details["boiling_exponent"]) == (regime, approx(exponent, abs=0.07))


def test_no_regime_is_named_when_the_heat_flux_never_moved():
    details = Scene(pan(days=20, batch=False, swing=0)).details
    assert (details["boiling_regime"], details["boiling_exponent"]) == (None, None)
