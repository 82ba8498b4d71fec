"""Simulated vessels, from their runs to a cleaning date."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import foulcast
from estimator.spec import DAY
from foulcast.simulation.instruments import PERFECT, Fault, Instruments
from foulcast.simulation.vessel import VesselCase, simulate_vessel
from tests.pan.scenes import CLEAN, START, Scene, assert_same, fed_in_chunks, steady

SOUND = Instruments(noise=(0.05, 0.003), gaps_per_day=0)
PLANT = """
[plant]
name = "Melting station"

[[vessel]]
id = "melter"
area = "18 m2"
mass = "10 t"
medium_alpha = "4000 W/(m2 K)"
design.k = "550 W/(m2 K)"
cleaned = [2025-09-01T00:00:00Z]
signals.product_temperature = { tag = "product_temperature", unit = "degC" }
signals.medium_temperature = { tag = "medium_temperature", unit = "degC" }
signals.level = { tag = "level" }
"""


def vessel(seed=1, **case):
    usual = {"step": 120, "fouling": CLEAN, "instruments": SOUND, "stirrer_trips": 0}
    return simulate_vessel(VesselCase(**usual | case), seed)


@pytest.mark.parametrize("seed", range(3))
def test_planted_fouling_gets_the_right_cleaning_date(tmp_path, seed):
    """The limit comes on day 40, and the history ends on day 30."""
    truth = vessel(seed, days=30, fouling=steady(40), stirrer_trips=0.02)
    (tmp_path / "plant.toml").write_text(PLANT)
    history = pd.DataFrame(truth.rows.signals, pd.to_datetime(truth.rows.time, unit="s", utc=True))
    (found,) = foulcast.analyze(tmp_path / "plant.toml", history).to_json()["assets"]
    low, day, high = (
        (datetime.fromisoformat(found["limit_date" + end]).timestamp() - START) / DAY for end in ("_low", "", "_high")
    )
    assert (found["kind"], found["baseline"], found["rf_limit"]) == ("vessel", "learned", approx(0.1 / 550))
    assert found["rf"] == approx(0.75 * 0.1 / 550, rel=0.12)
    assert day == approx(40, abs=4) and low < 40 < high < low + 20


@pytest.mark.parametrize("medium", ["medium_temperature", "steam_pressure"])
def test_each_run_gives_m_k_and_the_product_sides_alpha(medium):
    scene = Scene(vessel(days=3, medium=120, signals=("product_temperature", medium, "level")))
    heated = [batch for batch in scene.batches if not batch.refused]
    true = np.array([run.k for run in scene.truth.runs if run.start < scene.truth.rows.time[-1] - 3600])
    m, r_squared, k, alpha = (np.array([b.figures[n] for b in heated]) for n in ("m", "r_squared", "k", "alpha2"))
    assert len(true) > 15 and r_squared.min() > 0.995
    np.testing.assert_allclose(k, true, rtol=0.05)
    np.testing.assert_allclose(alpha, 1 / (1 / true - 1 / 4000), rtol=0.06)
    # 8.5 t of 65 °Bx syrup at 2.85 kJ/(kg K)
    assert m.mean() == approx(550 * 18 / (8500 * 2850), rel=0.05)


def test_a_row_each_second_gives_the_same_runs_in_any_chunks():
    fast, slow = (vessel(days=0.5, step=step, instruments=PERFECT, swing=0, unmeasured=0) for step in (1, 120))
    whole = fed_in_chunks(fast.spec, fast.rows)
    assert [batch.figures["k"] for batch in whole[2]] == approx([Scene(slow).figure("k").mean()] * 3, rel=0.01)
    assert_same(fed_in_chunks(fast.spec, fast.rows, range(3, len(fast.rows), 997)), whole)


def test_a_run_in_which_the_stirrer_stops_is_refused():
    scene = Scene(vessel(days=8, stirrer_trips=0.3))
    runs = scene.truth.runs
    owners = np.searchsorted([run.start for run in runs], [batch.end for batch in scene.batches]) - 1
    rated = [runs[owner] for owner, batch in zip(owners, scene.batches, strict=True) if not batch.refused]
    refusals = [batch.refused for batch in scene.batches if batch.refused]
    assert len(refusals) > 8 and all("not log-linear" in refusal for refusal in refusals)
    assert not any(run.tripped for run in rated) and len(rated) >= sum(not run.tripped for run in runs) - 1
    assert scene.details["refused_runs"] == len(refusals)


def test_cooling_runs_count_too_and_their_lower_k_is_no_fouling():
    scene = Scene(vessel(days=20, cools_to=50.0, batch_hours=6))
    change, k = scene.figure("temperature_change"), scene.figure("k")
    assert (change < 0).sum() == approx((change > 0).sum(), abs=3)
    assert np.nanmean(k[change < 0]) < 0.85 * np.nanmean(k[change > 0])
    assert np.abs(scene.errors[scene.days > 2]).max() < 0.2 and not scene.alerts and not scene.detected


def test_rf_from_batch_to_batch_and_an_unrecorded_cleaning():
    scene = Scene(vessel(days=40, fouling=steady(25, clean_at=1.25)))
    true = np.interp([batch.start for batch in scene.batches], scene.truth.rows.time, scene.truth.rf)
    assert np.nanquantile(np.abs(scene.figure("rf") - true), 0.9) < 0.25 * scene.truth.rf_limit
    assert scene.detected == approx(list(scene.truth.cleanings), abs=DAY / 2, rel=0)
    assert scene.alerts == {"cleaning_due", "limit_reached"}


def test_a_coarse_probe_at_rest_is_not_frozen_because_the_medium_spikes():
    coarse = Instruments(noise=(0.02, 0.003), resolution=1.0, spikes=0.01, gaps_per_day=0)
    scene = Scene(
        vessel(days=6, batch_hours=8, signals=("product_temperature", "medium_temperature"), instruments=coarse)
    )
    assert not [fault for fault in scene.faults if fault[1] == "frozen"]


def test_a_frozen_probe_is_named_and_gives_no_run():
    frozen = Fault(signal="product_temperature", kind="frozen", day=3, days=1)
    scene = Scene(vessel(days=6, instruments=Instruments(gaps_per_day=0, faults=(frozen,))))
    assert scene.faults == {("product_temperature", "frozen")}
    assert not [b for b in scene.batches if 3 < (b.start - START) / DAY < 4 and not b.refused]
