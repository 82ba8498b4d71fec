import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from foulcast.pipeline.rows import RowMaker
from foulcast.pipeline.series import Series
from foulcast.pipeline.totaliser import Totaliser
from tests.support.piping import START, STEAM, heater, plant_of, readings_of, rows_of

COUNTER = 'unit = "t", totaliser = true'


def flows(counts, table=COUNTER, period=600):
    """In t/h."""
    plant = plant_of(heater("H", STEAM, juice_flow=table))
    return 3.6 * rows_of(plant, "H", {"H.juice_flow": np.array(counts)}, period=period)["juice_flow"]


def test_counts_are_scaled_in_the_signals_own_unit():
    plant = plant_of(heater("H", f"{STEAM} juice_flow", juice_in='unit = "degF", scale = 0.01, offset = 32'))
    assert_allclose(rows_of(plant, "H", {"H.juice_in": [0, 18_000]})["juice_in"], [0, 100], atol=1e-9)


@pytest.mark.parametrize(
    "counts",
    [
        [99_880, 99_920, 99_960, 0, 40, 80, 120],  # rolls over
        [500, 540, 580, 13, 53, 93, 133],  # is reset between two readings
        [500, 540, 580, 0, 660, 700, 740],  # reads zero once
    ],
)
def test_a_totaliser_that_falls_keeps_its_flow(counts):
    assert_allclose(flows(counts), [np.nan] + [240] * 6)


@pytest.mark.parametrize("first", [500, 5e5])
@pytest.mark.parametrize("down", [[0, 0], [0] * 3, [0] * 50, [-1, -1], [200, 0, 0], [0, 5, 0, 0], [0, 40, 80]], ids=str)
def test_a_totaliser_that_comes_back_to_its_old_count_had_a_dropout(first, down):
    counts = first + 40.0 * np.arange(len(down) + 7)
    counts[3:-4] = down
    found = flows(counts)
    assert_allclose(found[-4:], 240)
    assert np.nanmax(found) == pytest.approx(240)


def test_a_totaliser_may_come_back_with_a_count_that_it_saved_earlier():
    assert_allclose(flows([9000, 9040, 9080, 0, 0, 9050, 9090]), [np.nan, 240, 240, 240, 240, 0, 240])


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([500, 540, 0, 0, 0, 50, 100], [240, 240, 240, 0, 300, 300]),  # is reset in a stop
        ([0, 40, 0, 0, 0, 50, 100], [240, 240, 240, 0, 300, 300]),  # and passes its old count at once
        ([500, 500, 499, 499, 499, 549, 599], [0, 0, 0, 0, 300, 300]),  # slips back in a stop
        ([500, 540, 0, 40, *[np.nan] * 11, 640], [240, 240, 240, *[np.nan] * 11, 300]),  # climbs back unseen
    ],
)
def test_a_totaliser_that_climbs_back_had_no_dropout(counts, expected):
    assert_allclose(flows(counts)[1:], expected)


@pytest.mark.parametrize("size", [1, 2, 7, 100])
def test_dropouts_give_the_same_flows_however_the_rows_are_cut(size):
    random = np.random.default_rng(3)
    time = 60.0 * np.arange(2000)
    counts = (5e5 + random.uniform(3, 5, 2000).cumsum()) % 503_000
    for start in random.choice(np.r_[20:700, 800:2000], 60):  # it rolls over in between
        counts[start : start + random.integers(1, 25)] = 0
    whole, counter = Totaliser(600).rates(time, counts, time), Totaliser(600)
    parts = [counter.rates(*(each[at : at + size] for each in (time, counts, time))) for at in range(0, 2000, size)]
    assert_array_equal(np.concatenate(parts), whole)
    assert np.nanmax(whole) <= 300
    assert len(pickle.dumps(counter)) < 1500


def test_a_totaliser_shows_a_stop_and_a_bad_reading():
    assert_allclose(flows([0, 40, 40, 40, 80, np.nan, 160]), [np.nan, 240, 0, 0, 240, np.nan, 240])


def test_a_coarse_totaliser_is_evened_out():
    counts = np.floor(np.arange(200) * 205 / 60)
    assert_allclose(flows(counts, period=60)[10:], 205, rtol=0.03)
    assert_allclose(flows(counts, f'{COUNTER}, window = "1 h"', period=60)[60:], 205, rtol=0.005)


def test_a_totaliser_that_is_read_seldom_gives_a_flow_in_every_row_until_it_stops():
    plant = plant_of(heater("H", STEAM, juice_flow=f'{COUNTER}, max_age = "1 d"'))
    counter = Series((START + np.array([0, 1830, 3590, 5400])) * 1000, np.array([0, 1830, 3590, 5400]) / 10)
    readings = readings_of({"H.juice_in": np.arange(200.0)}, period=60) | {"H.juice_flow": counter}
    flow = RowMaker(plant, plant.assets[0], live=False).feed(readings).signals["juice_flow"]
    assert_allclose(flow[31:160], 100)
    assert_allclose(flow[170:], 0)


def test_a_heat_meter_counts_energy():
    plant = plant_of(heater("H", STEAM, duty='unit = "MWh", totaliser = true'))
    assert rows_of(plant, "H", {"H.duty": [7.0, 7.5]})["duty"][1] == pytest.approx(3e6)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a - b", [1e5, np.nan, 3e5]),
        ("a / b", [1.5e5, np.nan, np.nan]),
        ("a ** 0 + -b", [-1e5, np.nan, 1e5]),
        ("a + b * 9 ** 9 ** 9", [np.nan] * 3),
    ],
)
def test_a_formula_is_bad_where_an_input_or_its_result_is(formula, expected):
    table = f'unit = "bar", formula = "{formula}", inputs = {{ a = {{ tag = "A" }}, b = {{ tag = "B", scale = 2 }} }}'
    plant = plant_of(heater("H", f"{STEAM} juice_flow", juice_dp=table))
    assert_allclose(rows_of(plant, "H", {"A": [3, np.nan, 3], "B": [1, 1, 0]})["juice_dp"], expected)
    assert {"A", "B"} <= {signal.tag for signal in plant.signals}
