"""The tables of Tovazhnyanskyy, Demirskyy and Khavin (2012). R_f is in 1e-5 m² K/W."""

from dataclasses import replace

import ht
import pytest
from pytest import approx

from estimator import relations
from estimator.design.plate_heater import PAPER_CHANNELS, PAPER_DUTY, PAPER_PLATE, ObservedRate, design_heater
from estimator.design.ranges import OutOfRangeError

VELOCITY = [0.97, 0.87, 0.78, 0.70]
K_CLEAN = [3693, 3451, 3213, 2985]
K_SERVICE = [3216, 2882, 2576, 2302]
DP = [48.52, 41.04, 34.65, 29.36]
RF_BY_2 = [3.142, 3.550, 4.037, 4.666]
RF_BY_5 = [2.708, 2.898, 3.112, 3.350]
RF_BY_8 = [4.016, 5.721, 7.696, 9.940]
K_BY_1 = [3288, 3053, 2822, 2597]


def paper(duty=PAPER_DUTY, plate=PAPER_PLATE, channels=PAPER_CHANNELS, **settings):
    return design_heater(duty, plate, channels, **settings)


def column(design, name, scale=1.0):
    return [getattr(pack, name) * scale for pack in design.packs]


def test_columns_1_5_and_8_and_limit_7_to_the_last_digit():
    assert [round(relations.fouled_k(k, rf * 1e-5)) for k, rf in zip(K_CLEAN, RF_BY_2, strict=True)] == K_BY_1
    assert [round(1e5 * relations.thermal_limit(k), 3) for k in K_CLEAN] == RF_BY_5
    assert [round(1e5 * rf, 3) for rf in map(relations.fouling_resistance, K_SERVICE, K_CLEAN)] == RF_BY_8
    assert relations.hydraulic_limit(8e-3) == approx(20e-5)
    assert relations.hydraulic_limit(8e-3, factor=relations.TUBE_FACTOR) == approx(40e-5)


def test_the_tables_follow_from_the_duty_and_one_rated_point():
    """The paper rounds each velocity to two digits, which moves its R_f by up to 1 %."""
    design = paper()
    assert column(design, "velocity") == approx(VELOCITY, abs=0.005)
    assert column(design, "k_clean") == approx(K_CLEAN, rel=0.001)
    assert column(design, "dp_clean", 1e-3) == approx(DP, rel=0.01)
    assert column(design, "k_required") == approx(K_SERVICE, rel=0.01)
    assert column(design, "thermal_limit", 1e5) == approx(RF_BY_5, rel=0.002)
    assert column(design, "rf_spare", 1e5) == approx(RF_BY_8, rel=0.06)
    assert column(design, "hydraulic_limit", 1e5) == approx([20] * 4)
    assert [pack.rf[-1] * 1e5 for pack in design.packs] == approx(RF_BY_2, rel=0.01)
    assert [pack.k[-1] for pack in design.packs] == approx(K_BY_1, rel=0.002)
    assert column(design, "thickness", 1e5) == approx([3.14, 3.55, 4.04, 4.67], rel=0.01)
    assert column(design, "days_to_cleaning") == approx([103, 98, 93, 86], abs=1)
    assert design.recommended.channels == 54


def test_the_duty_agrees_with_an_independent_log_mean():
    design = paper()
    assert design.duty == approx(2.04e6, rel=0.003)
    assert design.delta_t == approx(ht.LMTD(112, 92, 88, 93.3))
    assert paper(replace(PAPER_DUTY, hot_in=103.3, hot_out=98.0)).delta_t == approx(10)


def test_the_printed_rate_is_23_times_the_table():
    ratios = [pack.rf[-1] * 1e5 / rf for pack, rf in zip(paper(rate="printed").packs, RF_BY_2, strict=True)]
    assert all(23.05 < ratio < 23.35 for ratio in ratios)


def test_dirtier_juice_fouls_by_the_papers_coefficients():
    raw = paper(replace(PAPER_DUTY, juice="diffusion"))
    assert raw.packs[0].rate / paper().packs[0].rate == approx(40 / 3.9)


def test_a_rate_seen_in_one_pack_gives_the_table_for_the_others():
    design = paper(rate=ObservedRate(RF_BY_2[3] * 1e-5 / 120, velocity=0.696))
    assert [pack.rf[-1] * 1e5 for pack in design.packs] == approx(RF_BY_2, rel=0.01)


def test_an_insulating_deposit_is_limited_by_heat_and_a_conducting_one_by_pressure():
    pack = paper(deposit_conductivity=10.0).packs[0]
    assert (paper().packs[0].limit_relation, pack.limit_relation) == (5, 7)
    assert pack.dp_at_cleaning / pack.dp_clean == approx(1.2, abs=0.04)  # "about 20 %"


def test_packs_that_cannot_do_the_job_are_passed_over():
    tight = paper(replace(PAPER_DUTY, allowed_dp=40e3))
    assert [pack.objection for pack in tight.packs] == ["pressure drop too high"] * 2 + [None] * 2
    assert tight.recommended.channels == 67
    small = paper(replace(PAPER_DUTY, allowed_dp=None), channels=[30, 45, 54])
    assert [p.objection for p in small.packs] == ["too small for the duty", "loses the duty before its cleaning", None]
    assert paper(channels=[30]).recommended is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"channels": [10]}, "with 10 channels, the juice velocity is 5.2.* 0.2 to 2.5 m/s"),
        ({"channels": [0]}, "1 to 1000"),
        ({"channels": []}, "1 to 100"),
        ({"campaign_days": float("nan")}, "1 to 730 days"),
        ({"duty": replace(PAPER_DUTY, hot_in=90.0)}, "hot inlet.*93.4 to 250 °C"),
        ({"duty": replace(PAPER_DUTY, juice_out=80.0)}, "juice outlet.*88.1 to 150 °C"),
        ({"duty": replace(PAPER_DUTY, juice="syrup")}, "diffusion, first-carbonation, thin"),
        ({"plate": replace(PAPER_PLATE, equivalent_diameter=8.0)}, "8000 mm; the range is 1 to 40 mm"),
        ({"rate": "guessed"}, "'printed', 'tabulated'"),
        ({"rate": ObservedRate(-1e-7, 1.0)}, "observed rate"),
    ],
)
def test_refusals_name_the_range(change, message):
    with pytest.raises(OutOfRangeError, match=message):
        paper(**change)
