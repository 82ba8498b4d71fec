import pytest
from hypothesis import given
from hypothesis import strategies as st

from foulcast.errors import InputError
from foulcast.plant import units


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("66.3 m2", units.AREA, 66.3),
        ("66,3 m²", units.AREA, 66.3),
        ("0,008 m", units.LENGTH, 0.008),
        ("8мм", units.LENGTH, 0.008),
        ("3\u00a0693 W/m2K", units.HEAT_TRANSFER, 3693),
        ("3693 Вт/(м²·К)", units.HEAT_TRANSFER, 3693),
        ("1000 kcal/(h m2 K)", units.HEAT_TRANSFER, 1163),
        ("350 t/h", units.MASS_FLOW, 97.2222),
        ("360 m3/h", units.VOLUME_FLOW, 0.1),
        ("212 degF", units.TEMPERATURE, 100),
        ("373.15 K", units.TEMPERATURE, 100),
        ("88 °C", units.TEMPERATURE, 88),
        ("9 degF", units.TEMPERATURE_DIFFERENCE, 5),
        ("1.5 bar", units.PRESSURE, 150_000),
        ("1.5 barg", units.PRESSURE, 251_325),
        ("1.5 bar(a)", units.PRESSURE, 150_000),
        ("10 psig", units.PRESSURE, 170_272.6),
        ("80 kPa vacuum", units.PRESSURE, 21_325),
        ("0.5 barg", units.PRESSURE_DROP, 50_000),
        ("1 kgf/cm2", units.PRESSURE, 98_066.5),
        ("1 Gcal/h", units.POWER, 1_163_000),
        ("2,7e-5 m2 K/W", units.RESISTANCE, 2.7e-5),
        ("7 d", units.DURATION, 604_800),
    ],
)
def test_quantities_come_out_in_si(text, kind, si):
    assert units.parse_quantity(text, kind) == pytest.approx(si, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (66.3, 'needs a unit, such as "66.3 m2"'),
        ("66.3 m", "not a unit for an area"),
        ("1,315 m2", "could mean 1315 or 1.315"),
        ("1.315,5 m2", "does not begin with a number"),
        ("m2", "does not begin with a number"),
        ("1e999 m2", "does not begin with a number"),
        ("1 m**9**9**9", "not a unit"),
        (True, "expected an area in quotes"),
    ],
)
def test_a_doubtful_quantity_is_refused_with_the_fix(text, complaint):
    with pytest.raises(InputError, match=complaint):
        units.parse_quantity(text, units.AREA)


@given(st.lists(st.sampled_from([*"0123456789.,-e /()*^%°", "m", "K", "W", "degC", "bar", "g"]), max_size=12))
def test_any_text_is_a_number_or_a_clear_refusal(pieces):
    for kind in (units.TEMPERATURE, units.PRESSURE, units.HEAT_TRANSFER):
        try:
            value = units.parse_quantity("5" + "".join(pieces), kind)
        except InputError:
            continue
        assert abs(value) <= 1e15
