import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import solve_ivp

from estimator.design.ranges import OutOfRangeError
from estimator.vessel.regime import IrregularRunError, fit_regular_regime, product_side_alpha

# Vlasenko, Tkachenko and Tkachuk (2023): water, solution, and m refitted to these readings, which are 90 s apart.
PAPER_RUNS = [
    ([77.5, 74.9, 73.8, 73.1, 72.5], [54.1, 60.2, 63.2, 65.3, 67.0], 0.00392),
    ([81.3, 79.1, 78.1, 77.4, 77.0], [55.9, 64.0, 68.1, 71.1, 73.4], 0.00531),
    ([80.1, 77.9, 76.8, 76.1, 75.5, 75.1, 74.7, 74.4], [43.2, 51.3, 55.5, 58.6, 61.1, 63.2, 65.1, 66.7], 0.00238),
    ([72.3, 70.8, 70.2, 69.8, 69.5, 69.3, 69.1], [45.4, 52.3, 56.4, 59.1, 61.2, 63.0, 64.6], 0.00319),
]
TIME = np.arange(0.0, 1800, 60)


@pytest.mark.parametrize(("water", "solution", "rate"), PAPER_RUNS)
def test_the_papers_runs(water, solution, rate):
    time = 90.0 * np.arange(len(water))
    found = fit_regular_regime(time, solution, water)
    line = stats.linregress(time, np.log(np.subtract(water, solution)))
    assert found.rate == approx(rate, rel=0.005)
    assert found.r_squared > 0.99
    assert (found.r_squared, found.rate_sigma) == approx((line.rvalue**2, line.stderr))
    assert found.heating and found.k is None


def test_the_papers_product_side():
    assert [product_side_alpha(123, 843), product_side_alpha(115, 801)] == approx([144, 134], abs=0.5)
    assert product_side_alpha(900, 843) is None


@pytest.mark.parametrize("medium_capacity", [None, 40e6])
@pytest.mark.parametrize(("start", "heating"), [((30, 95), True), ((85, 20), False)])
def test_k_of_an_integrated_heat_balance(medium_capacity, start, heating):
    def balance(_, temperatures):
        heat = 600 * 25 * (temperatures[1] - temperatures[0])
        return heat / 20e6, -heat / (medium_capacity or np.inf)

    product, medium = solve_ivp(balance, (0, 1800), start, t_eval=TIME, rtol=1e-8).y
    found = fit_regular_regime(
        TIME, product, medium, area=25, heat_capacity=20e6, medium_heat_capacity=medium_capacity, medium_alpha=3000
    )
    assert fit_regular_regime(TIME, product, medium, area=25, heat_capacity=20e6).k == approx(600)
    assert (found.k, found.product_alpha, found.heating) == (approx(600), approx(750), heating)


def test_blanks_and_the_tail_below_3_kelvin_are_left_out():
    product = 90 - 50 * np.exp(-0.004 * TIME)
    product[3], product[15:] = np.nan, 89.0
    found = fit_regular_regime(TIME, product, 90)
    assert (found.rate, found.readings) == (approx(0.004), 11)


@pytest.mark.parametrize(
    ("theta", "message"),
    [
        (60 - TIME / 32, "not log-linear"),  # heated at constant power
        (60 * np.exp(-0.002 * np.minimum(TIME, 600 + 0.2 * TIME)), "not log-linear"),  # the stirrer stops
        (60 * np.exp(-0.001 * TIME - 3.2e-7 * TIME**2), "m goes from"),  # a bend that R² lets through
        (20 + TIME / 100, "does not fall"),
        (np.full(len(TIME), 20.0), "does not fall"),
        (4 * np.exp(-0.002 * TIME), "3 readings"),
    ],
)
def test_a_run_that_is_not_log_linear_is_refused(theta, message):
    with pytest.raises(IrregularRunError, match=message):
        fit_regular_regime(TIME, 90 - theta, 90)


def test_a_jacket_that_cools_down_by_itself_is_no_run():
    with pytest.raises(IrregularRunError, match="the medium moves"):
        fit_regular_regime(TIME, np.full(len(TIME), 60.0), 60 + 50 * np.exp(-0.001 * TIME))


def test_wrong_arguments_are_named():
    product = 90 - 50 * np.exp(-0.001 * TIME)
    with pytest.raises(OutOfRangeError, match="must rise"):
        fit_regular_regime(TIME[::-1], product, 90)
    with pytest.raises(OutOfRangeError, match="for each time"):
        fit_regular_regime(TIME[1:], product, 90)
    with pytest.raises(OutOfRangeError, match="the area is -1 m²"):
        fit_regular_regime(TIME, product, 90, area=-1, heat_capacity=1e6)
