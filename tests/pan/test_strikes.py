"""Strikes, their phases and their figures."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from estimator.properties import steam
from estimator.results import Reason
from estimator.spec import HOUR
from foulcast.simulation.instruments import PERFECT
from tests.pan.scenes import START, Scene, pan, part, steady, without

STEP = 120
PHASES = ("concentration_time", "growth_time", "tightening_time")
SPARSE = [(), ("level",), ("brix", "level"), ("brix", "level", "vapour_pressure")]


def finished(scene):
    """The true strikes that were over well before the last row; the first is joined part-way, and left out."""
    return [strike for strike in scene.truth.strikes[1:] if strike.end < scene.truth.rows.time[-1] - 900]


@pytest.fixture(scope="module")
def exact():
    return Scene(pan(days=3, step=STEP, instruments=PERFECT))


@pytest.mark.parametrize("missing", SPARSE)
def test_every_strike_is_found_and_no_steam_out_is_taken_for_one(missing):
    scene = Scene(pan(days=4, step=STEP, signals=without(*missing)))
    true = [(strike.start - START, strike.end - START) for strike in finished(scene)]
    found = [(batch.start - START, batch.end - START) for batch in scene.batches[1:]]
    assert len(true) > 20
    np.testing.assert_allclose(found, true, atol=2 * STEP)
    assert not scene.faults


def test_charging_steam_outs_and_idle_time_give_no_k(exact):
    time, flow, reason = exact.truth.rows.time, exact.truth.rows.signals["steam_flow"], exact.measured.reason
    empty = np.isnan(exact.truth.k)
    charging = np.any([(time > s.start) & (time < s.start + 480) for s in exact.truth.strikes[1:]], axis=0)
    assert (flow[empty] > 0).sum() > 50
    assert set(reason[(empty | charging) & (time > START)]) == {Reason.BETWEEN_BATCHES}


@pytest.mark.parametrize(("missing", "minutes"), [((), 6), (("level",), 15)])
def test_phases(missing, minutes):
    scene = Scene(pan(days=3, step=STEP, signals=without(*missing)))
    true = np.array([np.diff([s.start, s.seeded, s.full, s.end]) for s in finished(scene)])
    found = np.array([scene.figure(name)[1:] for name in PHASES]).T
    assert np.median(np.abs(found - true), axis=0).max() < 60 * minutes
    assert found.sum(axis=1) == approx(scene.figure("duration")[1:])


def test_duration_steam_and_k_at_the_matched_brix(exact):
    time, signals = exact.truth.rows.time, exact.truth.rows.signals
    for strike, batch in zip(finished(exact), exact.batches[1:], strict=True):
        rows = (time > strike.start) & (time <= strike.end)
        assert batch.figures["duration"] == approx(strike.end - strike.start, abs=STEP)
        assert batch.figures["steam"] == approx(signals["steam_flow"][rows].sum() * STEP)
        assert batch.figures["k"] == approx(np.interp(85, signals["brix"][rows], exact.truth.k[rows]), rel=0.015)


def test_a_strike_joined_part_way_has_no_duration_or_steam(exact):
    first = Scene(replace(exact.truth, rows=part(exact.truth.rows, slice(20, None)), rf=exact.truth.rf[20:])).batches[0]
    assert (first.figures["duration"], first.figures["steam"]) == (None, None)
    assert first.figures["k"] == approx(exact.batches[0].figures["k"], rel=0.01)


def test_a_brix_that_no_strike_reaches_gives_no_matched_k(exact):
    assert np.isnan(Scene(exact.truth, matched_brix=95.0).figure("k")).all()


def test_a_pause_under_vacuum_does_not_end_the_strike(exact):
    strike, rows = exact.truth.strikes[5], exact.truth.rows
    paused = (rows.time > strike.seeded + 600) & (rows.time < strike.seeded + 600 + HOUR / 2)
    signals = dict(rows.signals, steam_flow=np.where(paused, 0.0, rows.signals["steam_flow"]))
    scene = Scene(replace(exact.truth, rows=replace(rows, signals=signals)))
    assert [batch.end for batch in scene.batches] == [batch.end for batch in exact.batches]
    assert np.isnan(scene.measured.k[paused]).all()


def test_minutes_with_a_hot_wall(exact):
    scene, signals = Scene(exact.truth, superheat_limit=36.0), exact.truth.rows.signals
    # The simulated steam film and wall have 1.7e-4 m² K/W.
    flux = signals["steam_flow"] * steam.latent_heat(steam.saturation_temperature(signals["steam_pressure"])) / 300
    superheat = flux / scene.measured.k - flux * 1.7e-4
    assert 0.1 < scene.details["superheat_share"] < 0.9
    assert scene.details["superheat_time"] == approx((superheat > 36).sum() * STEP, rel=0.1)
    over = exact.truth.rows.time <= scene.batches[-1].end
    assert scene.figure("highest_superheat").max() == approx(np.nanmax(superheat[over]), abs=0.05)


def test_each_strikes_rf_and_clean_curve_follow_the_planted_deposit():
    scene = Scene(pan(days=30, fouling=steady(30), unmeasured=0.005))
    time, limit = scene.truth.rows.time, scene.truth.rf_limit
    true = np.interp([batch.end for batch in scene.batches], time, scene.truth.rf)
    assert np.quantile(np.abs(scene.figure("rf") - true)[20:], 0.9) < 0.3 * limit
    newest = scene.batches[-1]
    clean = np.interp(newest.start + np.array(newest.curve["seconds"]), time, scene.truth.k_clean)
    assert newest.curve["k_clean"][0] > 2 * newest.curve["k_clean"][-1]
    assert np.median(np.abs(newest.curve["k_clean"] / clean - 1)) < 0.025
