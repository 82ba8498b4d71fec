"""Pans and vessels give the same results however they are fed, and never look ahead."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from estimator.monitor import Monitor
from estimator.spec import DAY, Rows
from foulcast.simulation.instruments import Fault, Instruments
from foulcast.simulation.vessel import VesselCase, simulate_vessel
from tests.pan.scenes import START, assert_same, fed_in_chunks, flat, pan, steady, without


def eventful(probe):
    faults = (
        Fault(signal=probe, kind="frozen", day=1.6, days=0.5),
        Fault(signal=probe, kind="missing", day=4, days=0.1),
    )
    instruments = Instruments(spikes=0.005, gaps_per_day=0.2, faults=faults)
    return {"days": 5, "step": 600, "fouling": steady(2.5, clean_on=(3,)), "instruments": instruments}


PAN = eventful("massecuite_temperature")
UNITS = {
    "batch": lambda: pan(**PAN),
    "batch without Brix": lambda: pan(**PAN, signals=without("brix")),
    "continuous": lambda: pan(**PAN, batch=False, holds_duty=True, max_steam_pressure=170e3),
    "vessel": lambda: simulate_vessel(VesselCase(**eventful("product_temperature") | {"step": 400}), 1),
}


@pytest.fixture(scope="module", params=UNITS)
def unit(request):
    return UNITS[request.param]()


@pytest.fixture(scope="module")
def whole(unit):
    found = fed_in_chunks(unit.spec, unit.rows)
    assert len(found[1]) > 15 and "frozen" in {fault.kind for fault in found[3].faults}
    return found


def test_row_by_row_equals_all_at_once(unit, whole):
    assert_same(fed_in_chunks(unit.spec, unit.rows, range(1, len(unit.rows))), whole)


@pytest.mark.parametrize("seed", range(2))
def test_any_chunks_with_a_restart_after_each(unit, whole, seed):
    cuts = sorted(np.random.default_rng(seed).integers(0, len(unit.rows), 25))
    assert_same(fed_in_chunks(unit.spec, unit.rows, cuts, restart=True), whole)


@pytest.mark.parametrize("kept", [40, 250, 500])
def test_later_data_never_changes_an_earlier_result(unit, whole, kept):
    signals = {name: np.concatenate((v[:kept], 1.02 * v[kept:][::-1])) for name, v in unit.rows.signals.items()}
    measured, estimates, batches, _ = fed_in_chunks(unit.spec, replace(unit.rows, signals=signals))
    now = unit.rows.time[kept - 1]
    earlier = ([e for e in whole[1] if e.time <= now], [b for b in whole[2] if b.end <= now - DAY / 12])
    assert_same(
        (measured[:, :kept], estimates[: len(earlier[0])], batches[: len(earlier[1])]), (whole[0][:, :kept], *earlier)
    )


@pytest.mark.parametrize("seed", range(4))
def test_nonsense_at_any_cadence_gives_finite_results_in_any_chunks(unit, seed):
    random, count = np.random.default_rng(seed), 400
    steps = random.choice([1, 60, 600, 3600, DAY, 30 * DAY], count, p=[0.02, 0.05, 0.9, 0.02, 0.007, 0.003])
    signals = {}
    for name, values in unit.rows.signals.items():
        factors = random.choice([0, -1, np.nan, 1e-300, 1e300, 0.5, 0.97, 2], count)
        signals[name] = values[:count] * np.where(random.random(count) < (0.01, 0.1)[seed % 2], factors, 1.0)
        signals[name][random.integers(count)] = np.inf
    rows = Rows(START + np.cumsum(steps), signals)
    found = fed_in_chunks(unit.spec, rows)
    figures = flat([found[1], [batch.figures for batch in found[2]], found[3]])
    assert "blank" not in figures and all(np.isfinite(value) for value in figures if isinstance(value, float))
    assert (np.isnan(found[0][0]) == (found[0][2] != 0)).all()
    assert_same(fed_in_chunks(unit.spec, rows, sorted(random.integers(0, count, 15))), found)


def test_a_strike_that_never_ends_keeps_the_state_small():
    endless = pan(days=30, step=120, batch=False)
    monitor = Monitor(replace(endless.spec, batch=True))
    monitor.feed(endless.rows, [START])
    assert len(pickle.dumps(monitor)) < 300_000
