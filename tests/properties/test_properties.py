"""Against handbook tables, and against IAPWS as seuif97 computes it value by value."""

import numpy as np
import pytest
import seuif97
from pytest import approx

from estimator.properties import juice, massecuite, steam


def test_density_matches_the_crc_table_at_20_degrees():
    table = [998.2, 1038.1, 1081.0, 1127.0, 1176.5, 1229.5, 1286.4, 1347.2, 1411.7]
    assert juice.density(np.arange(0, 90, 10), 20) == approx(table, abs=0.6)


@pytest.mark.parametrize(
    ("brix", "table"),
    [(20, [1.960, 1.193, 0.808, 0.590]), (40, [6.200, 3.249, 1.982, 1.334]), (60, [56.5, 21.28, 9.83, 5.40])],
)
def test_viscosity_matches_the_crc_table(brix, table):
    assert 1e3 * juice.viscosity(brix, [20, 40, 60, 80]) == approx(table, rel=0.06)


def test_juice_without_sugar_is_water():
    t = np.linspace(20, 120, 11)
    assert juice.viscosity(0, t) == approx(steam.water_viscosity(t))
    assert juice.conductivity(0, t) == approx(steam.water_conductivity(t), rel=0.01)
    assert juice.specific_heat(0, t) == approx(steam.water_specific_heat(t), rel=0.015)
    assert juice.boiling_point_rise(0, t) == approx(0)


def test_thin_juice_is_near_the_plate_heater_papers():
    assert juice.specific_heat(13, 90, 92) == approx(3966, rel=0.01)
    assert juice.conductivity(13, 90) == approx(0.6264, rel=0.01)


def test_boiling_point_rise_agrees_with_batterham_and_norgate():
    assert juice.boiling_point_rise([70, 65, 80], [100, 60, 60]) == approx([4.93, 3.01, 7.64], abs=0.1)


def test_solubility_matches_the_handbook():
    assert juice.solubility([0, 20, 40, 60, 80]) == approx([64.18, 67.09, 70.42, 74.18, 78.36], abs=0.4)


def test_steam_matches_the_steam_tables():
    boiling = steam.saturation_temperature([10e3, 20e3, 101_325, 150e3, 300e3])
    assert boiling == approx([45.808, 60.059, 99.974, 111.350, 133.525], abs=0.003)
    assert steam.latent_heat(boiling) / 1e3 == approx([2392.1, 2357.5, 2256.5, 2226.0, 2163.4], abs=0.15)


def test_interpolation_adds_no_error_that_matters():
    t = np.random.default_rng(0).uniform(1, 340, 500)
    pressure = np.array([1e6 * seuif97.tx2p(value, 0) for value in t])
    assert steam.saturation_pressure(t) == approx(pressure, rel=2e-5)
    assert steam.saturation_temperature(pressure) == approx(t, abs=1e-3)
    assert steam.water_viscosity(t) == approx([seuif97.tx(value, 0, 24) for value in t], rel=2e-5)
    assert steam.water_enthalpy(t) == approx([1e3 * seuif97.tx2h(value, 0) for value in t], rel=2e-5)


@pytest.mark.filterwarnings("error")
def test_impossible_input_gives_nan_without_a_warning():
    wild = [np.nan, np.inf, -np.inf, -5.0, 1e9]
    results = [steam.saturation_temperature([*wild[:4], 0.0]), steam.latent_heat(wild)]
    for function in (juice.density, juice.specific_heat, juice.conductivity, juice.viscosity, juice.boiling_point_rise):
        results += [function(wild, 80), function(15, wild)]
    assert np.isnan(results).all()


def test_a_value_does_not_depend_on_its_neighbours():
    brix, t = np.random.default_rng(1).uniform((0, 5), (85, 140), (200, 2)).T
    for function in (juice.density, juice.viscosity, juice.boiling_point_rise):
        assert function(brix, t).tolist() == [function(brix[[row]], t[[row]])[0] for row in range(200)]


def test_massecuite_balance_and_density():
    assert massecuite.mother_liquor(91, 50, 92) == approx((82.0, 100 * (1 - 7.28 / 41)))
    assert massecuite.density(91, 50, 70) == approx(1482, rel=0.003)


def test_crystals_thicken_the_liquor_as_measured():
    """Relative viscosities by Rouillard and Koenig, at a volume of crystals over that of liquor."""
    for volume_ratio, measured in ((0.317, 2.22), (0.468, 2.80), (0.84, 6.58), (0.9, 7.4)):
        mass_ratio = volume_ratio * massecuite.crystal_density(70) / juice.density(80, 70)
        crystals = 100 * mass_ratio / (1 + mass_ratio)
        brix = crystals + 0.8 * (100 - crystals)
        assert massecuite.viscosity(brix, crystals, 70) / juice.viscosity(80, 70) == approx(measured, rel=0.2)
