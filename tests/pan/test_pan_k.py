"""K, the massecuite's temperature, the limits and the wall superheat, against steam tables and planted truth."""

import numpy as np
import pytest
from pytest import approx

from estimator.monitor import Monitor
from estimator.results import Reason
from estimator.spec import HOUR, PanSpec, Rows, Sensor
from foulcast.simulation.instruments import PERFECT
from tests.pan.scenes import START, Scene, pan, without

# 10 t/h of steam at 150 kPa (111.35 °C, 2226.0 kJ/kg) on 300 m². Water boils at 60.06 °C under 20 kPa.
STEAM = {"steam_flow": 10 / 3.6, "steam_pressure": 150e3}
FLUX, CALANDRIA, WATER = 10 / 3.6 * 2226.0e3 / 300, 111.35, 60.06


def held(point, *, hours=1, by_volume=False, **spec):
    sensors = {name: Sensor(by_volume=by_volume and name == "steam_flow") for name in point}
    monitor = Monitor(PanSpec(area=300, batch=False, sensors=sensors, **spec))
    time = START + np.arange(0.0, hours * HOUR + 1, 60)
    monitor.feed(Rows(time, {name: np.full(len(time), float(value)) for name, value in point.items()}))
    return monitor.status()


def massecuite_temperature(point, **spec):
    return CALANDRIA - FLUX / held(STEAM | {"vapour_pressure": 20e3} | point, **spec).k


@pytest.mark.parametrize("steam", [{"steam_pressure": 150e3}, {"steam_temperature": CALANDRIA}])
def test_k_is_the_steams_duty_over_area_and_difference(steam):
    status = held({"steam_flow": 10 / 3.6, "massecuite_temperature": 69.91} | steam)
    assert status.k == approx(FLUX / (CALANDRIA - 69.91), rel=5e-4)
    assert status.details["temperature_convention"] == "measured massecuite temperature"


@pytest.mark.parametrize("density", [949.9, 0.8625], ids=["condensate", "vapour"])
def test_a_volume_flow_is_of_condensate_or_of_steam_by_its_size(density):
    status = held(STEAM | {"steam_flow": 10 / 3.6 / density, "massecuite_temperature": 70}, by_volume=True)
    assert status.k == approx(FLUX / (CALANDRIA - 70), rel=1e-3)


def test_without_a_probe_the_mother_liquor_sets_the_boiling_point_rise():
    # Tables give about 7 K for 80 °Bx at this vacuum. The massecuite's own 92 °Bx would give over 20 K.
    assert massecuite_temperature({"brix": 92}, liquor_brix=80) - WATER == approx(7.2, abs=0.7)
    assert massecuite_temperature({"brix": 92}) == approx(massecuite_temperature({"brix": 88}))
    assert 6 < massecuite_temperature({"brix": 92}) - WATER < 10
    assert massecuite_temperature({"brix": 70}) - WATER == approx(3.9, abs=0.4)


def test_the_head_adds_its_weight_to_the_vacuum_and_follows_the_level():
    # 1 m at 1450 kg/m³ is 14.2 kPa, and water then boils 12.1 K hotter. The rise itself grows by a twelfth.
    under_a_metre = massecuite_temperature({}, liquor_brix=80, head=1.0)
    assert under_a_metre - massecuite_temperature({}, liquor_brix=80) == approx(12.1 + 0.6, abs=0.2)
    assert massecuite_temperature({"level": 50}, liquor_brix=80, head=2.0) == approx(under_a_metre)


@pytest.mark.parametrize(("head", "ending"), [(None, "boiling-point rise"), (1.0, "boiling-point rise + head")])
def test_the_convention_is_named(head, ending):
    assert held(STEAM | {"vapour_pressure": 20e3}, head=head).details["temperature_convention"] == "vacuum + " + ending


@pytest.mark.parametrize("batch", [True, False])
@pytest.mark.parametrize(("missing", "tolerance"), [((), 1e-6), (("massecuite_temperature",), 0.06)])
def test_k_of_a_simulated_pan(batch, missing, tolerance):
    """Without a probe, the liquor's thickening as the strike tightens is not seen: 2 K of 35."""
    scene = Scene(pan(days=2, step=120, batch=batch, instruments=PERFECT, signals=without(*missing)))
    measured = scene.measured.reason == Reason.NONE
    assert measured.sum() > 0.9 * np.isfinite(scene.truth.k).sum()
    np.testing.assert_allclose(scene.measured.k[measured], scene.truth.k[measured], rtol=tolerance)


def test_limit_7_has_the_factor_for_tubes():
    point = STEAM | {"massecuite_temperature": 70}
    status = held(point, design_k=400, tube_diameter=0.1)
    assert (status.limits, status.limit_relation) == (approx({5: 0.1 / 400, 7: 0.1 * 0.1 / 2}), 5)
    narrow = held(point, design_k=100, tube_diameter=0.03, deposit_conductivity=2.0)
    assert (narrow.rf_limit, narrow.limit_relation) == (approx(0.1 * 0.03 / (2 * 2.0)), 7)


@pytest.mark.parametrize(("massecuite", "limit", "share"), [(67.0, 40, 1), (69.0, 40, 0), (69.0, 38, 1)])
def test_time_with_a_wall_that_decomposes_sugar(massecuite, limit, share):
    # Steam film and wall take 3.5 K of the 44.35 or 42.35.
    details = held(STEAM | {"massecuite_temperature": massecuite}, hours=3, superheat_limit=limit).details
    assert (details["superheat_time"], details["superheat_share"]) == (share * 3 * HOUR, share)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"steam_flow": 0}, Reason.STOPPED),
        ({"running": 0}, Reason.STOPPED),
        ({"massecuite_temperature": 99, "vapour_pressure": 101e3}, Reason.STOPPED),  # steamed out
        ({"massecuite_temperature": 60.3, "brix": 2}, Reason.STOPPED),  # boiled out with water
        ({"steam_pressure": 25e3}, Reason.TEMPERATURE_CROSS),
        ({"steam_pressure": 33e3}, Reason.LOW_LOAD),
        ({"massecuite_temperature": 850}, Reason.OUT_OF_RANGE),
        ({"steam_pressure": np.nan}, Reason.MISSING),
    ],
)
def test_readings_that_support_no_k_give_a_reason(change, reason):
    status = held(STEAM | {"massecuite_temperature": 70, "vapour_pressure": 20e3} | change)
    assert (status.k, status.reason) == (None, reason)
