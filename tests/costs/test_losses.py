"""The cost of a deposit, against the `ht` library and IAPWS steam."""

import pickle

import ht
import numpy as np
import pandas as pd
import pytest
import seuif97

import foulcast
from estimator.losses import Load, loss, loss_at
from estimator.results import Estimate
from estimator.spec import HeaterSpec, PanSpec
from foulcast.pipeline.series import Series
from foulcast.pipeline.unit import UnitPipeline
from tests.support import planted
from tests.support.planted import AREA, CLEAN_K, DAY, LIMIT, START, dated, write_plant


def latent_heat(temperature):
    return 1000 * (seuif97.tx(temperature, 1, 4) - seuif97.tx(temperature, 0, 4))


def estimate(k, point, rf_sigma=0.0):
    unknown = {"k_uncertainty": None, "limit_relation": 5, "baseline": "learned"}
    rf = 1 / k - 1 / CLEAN_K
    return Estimate(
        time=0, running=3600, k=k, k_clean=CLEAN_K, rf=rf, rf_sigma=rf_sigma, rf_limit=LIMIT, point=point, **unknown
    )


def duty_by_ht(k, cold, hot, drive, passes=(1, 1)):
    return cold * drive * ht.temperature_effectiveness_plate(cold / hot, k * AREA / cold, *passes)


@pytest.mark.parametrize(("cold", "hot"), [(350e3, 110e3), (200e3, 200e3), (90e3, 400e3)])
@pytest.mark.parametrize("passes", [(1, 1), (1, 2)])
def test_heat_lost_is_the_fall_in_effectiveness(cold, hot, passes):
    k = 0.88 * CLEAN_K
    duty, clean = (duty_by_ht(one, cold, hot * 1.0001, 30, passes) for one in (k, CLEAN_K))
    log_mean = ht.LMTD(100, 100 - duty / hot, 70, 70 + duty / cold)
    point = {"duty": duty, "juice_in": 70, "hot_in": 100, "juice_capacity": cold, "hot_capacity": hot}
    point["correction"] = duty / (k * AREA * log_mean)
    spec = HeaterSpec(area=AREA, steam_heated=False, juice_passes=passes[0], hot_passes=passes[1])
    found = loss_at(spec, estimate(k, point))
    assert found.power == pytest.approx(clean - duty, rel=0.001 if passes == (1, 1) else 0.04)
    assert found.power < 0.8 * (CLEAN_K / k - 1) * duty, "scaling the duty by K overstates the loss"
    assert found.steam == pytest.approx(found.power / latent_heat(120), rel=1e-3)


def test_a_controlled_outlet_needs_the_steam_that_restores_the_duty():
    k, capacity = 0.85 * CLEAN_K, 300e3
    fouled, clean = (ht.effectiveness_from_NTU(one * AREA / capacity, 0, "boiler") for one in (k, CLEAN_K))
    duty = capacity * fouled * (115 - 80)
    point = {"duty": duty, "juice_in": 80, "steam_temperature": 115, "juice_capacity": capacity}
    found = loss_at(HeaterSpec(area=AREA, steam_heated=True, outlet_controlled=True), estimate(k, point))
    enough_when_clean = 115 - found.extra_temperature
    assert capacity * clean * (enough_when_clean - 80) == pytest.approx(duty)
    assert found.steam == pytest.approx(duty / latent_heat(115) - duty / latent_heat(enough_when_clean), rel=0.01)


def test_a_pan_needs_its_heat_flux_times_rf_more():
    found = loss(PanSpec(area=200, batch=True), Load(600, 4e6, 110), 1e-4)
    assert found.extra_temperature == pytest.approx(2.0)


def test_scatter_around_zero_costs_nothing():
    point = {"duty": 4e6, "juice_in": 80, "steam_temperature": 115, "juice_capacity": 300e3}
    spec = HeaterSpec(area=AREA, steam_heated=True)
    assert [loss_at(spec, estimate(share * CLEAN_K, point, 1e-6)).power for share in (0.997, 1.02)] == [0, 0]
    assert loss_at(spec, estimate(0.98 * CLEAN_K, point, 1e-6)).power > 0


def planted_heat_lost(first_day, last_day):
    cold, hot = (flow / 3.6 * seuif97.tx(t, 0, 8) * 1000 for flow, t in ((300, 75), (100, 90)))
    days = np.linspace(first_day, last_day, 200)
    duties = np.array([duty_by_ht(k, cold, hot, 35) for k in planted.true_k(START + days * DAY, days_to_limit=12)])
    return np.trapezoid(duty_by_ht(CLEAN_K, cold, hot, 35) - duties, days * DAY)


def test_a_campaigns_cost_is_the_planted_one(tmp_path):
    prices = "[prices]\nsteam_per_tonne = 30\n"
    plant_file = write_plant(tmp_path, prices, planted.heater(), site="campaign_end = 2025-09-15T00:00:00Z")
    (unit,) = foulcast.analyze(plant_file, dated(planted.history(10, days_to_limit=12))).to_json()["assets"]
    cost = unit["cost"]
    assert cost["heat_so_far"] == pytest.approx(planted_heat_lost(0, 10), rel=0.08)
    assert cost["heat_to_end"] == pytest.approx(planted_heat_lost(10, 14), rel=0.08)
    assert cost["power"] == pytest.approx(planted_heat_lost(9.9, 10.1) / (0.2 * DAY), rel=0.08)
    assert cost["money_so_far"] == pytest.approx(30 * cost["heat_so_far"] / latent_heat(120) / 1000, rel=1e-3)


def test_without_prices_or_an_end_those_figures_are_unknown(tmp_path):
    (unit,) = foulcast.analyze(write_plant(tmp_path), dated(planted.history(4))).to_json()["assets"]
    unknown = {name for name, value in unit["cost"].items() if value is None}
    assert unknown == {"extra_temperature", "money_per_day", "money_so_far"} | {
        f"{part}_to_end" for part in ("heat", "steam", "money")
    }


def test_a_new_campaign_counts_afresh(tmp_path):
    later = planted.history(3, start=START + 200 * DAY, days_to_limit=12, seed=2)
    (unit,) = foulcast.analyze(write_plant(tmp_path), dated(pd.concat([planted.history(10), later]))).units()
    assert unit.cost["days_so_far"] == pytest.approx(3, abs=0.2)
    assert unit.cost["heat_so_far"] < 0.3 * planted_heat_lost(0, 10)


def test_the_cost_does_not_depend_on_how_readings_arrive(tmp_path):
    plant, history = planted.plant(tmp_path), planted.history(5)
    (heater,) = plant.assets

    def cost(parts):
        pipeline = UnitPipeline(plant, heater, live=False)
        for rows in np.array_split(np.arange(len(history)), parts):
            part = history.iloc[rows]
            times = part.index.to_numpy() * 1000
            pipeline.advance({tag: Series(times, part[tag].to_numpy()) for tag in part}, int(times[-1]), heater.cleaned)
            pipeline = pickle.loads(pickle.dumps(pipeline))
        return pipeline.result(heater)

    whole, cut = cost(1), cost(37)
    assert whole.cost["heat_so_far"] > 0
    assert cut.cost == pytest.approx(whole.cost)
    assert cut.rows_by_reason == whole.rows_by_reason
    assert sum(whole.rows_by_reason.values()) == len(history)
