import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foulcast.errors import PlantError
from foulcast.plant.load import load_plant, parse_plant

PLANT = """\
[plant]
name = "Цукровий завод"
timezone = "Europe/Kyiv"

[[source]]
id = "dcs"
url = "opc.tcp://127.0.0.1:4840"

[[heater]]
id = "підігрівач-1"
heating = "steam"
area = "66,3 m2"
cleaned = [2025-09-01T03:00:00, 2025-10-01]
[heater.design]
k = "3693 W/(m2 K)"
[heater.signals]
juice_in = { tag = "TT101", unit = "degC", source = "dcs", address = "nsu=urn:plant;s=TT101" }
juice_out = { tag = "TT102", unit = "degF", accuracy = "0.9 degF", range = [32, 212] }
steam_pressure = { tag = "PT101", unit = "barg" }
juice_flow = { tag = "FT101", unit = "m3/h", accuracy = "1 %" }
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_reads_the_file_as_editors_save_it(tmp_path, encoding, line_end):
    path = tmp_path / "plant.toml"
    path.write_bytes(PLANT.replace("\n", line_end).encode(encoding))
    plant = load_plant(path)
    heater = plant.asset("підігрівач-1")
    assert (heater.area, plant.data_dir) == (66.3, tmp_path / "var")
    assert heater.cleaned == (1_756_684_800, 1_759_266_000)


def test_signals_are_converted_to_si():
    signals = parse_plant(PLANT).assets[0].signals
    outlet = signals["juice_out"].sensor
    assert (outlet.accuracy, outlet.low, outlet.high) == pytest.approx((0.5, 0, 100), abs=1e-9)
    assert signals["steam_pressure"].conversion.to_si(1) == pytest.approx(201_325)
    assert (signals["juice_flow"].sensor.by_volume, signals["juice_flow"].sensor.relative_accuracy) == (True, 0.01)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("area =", "aera =", "line 12: heater 'підігрівач-1': aera: unknown key; did you mean 'area'?"),
        ('"66,3 m2"', "66.3", "line 12: heater 'підігрівач-1': area: 66.3 needs a unit, such as \"66.3 m2\""),
        ('"66,3 m2"', '"-5 m2"', "must be above zero"),
        ('"66,3 m2"', "66.3 m2", "put a quantity in quotes"),
        ("W/(m2 K)", "W/m", "line 15: heater 'підігрівач-1': design.k: 'W/m' is not a unit for a heat-transfer"),
        ("juice_out =", "juice_outlet =", "did you mean 'juice_out'?"),
        ('steam_pressure = { tag = "PT101", unit = "barg" }', "", "add steam_temperature or steam_pressure"),
        ('unit = "barg"', 'unti = "barg"', "signals.steam_pressure.unti: unknown key; did you mean 'unit'?"),
        (', unit = "barg"', "", "line 19: heater 'підігрівач-1': signals.steam_pressure: add its unit"),
        ('source = "dcs"', 'source = "dsc"', "there is no source 'dsc'; did you mean 'dcs'?"),
        ("nsu=urn:plant;s=TT101", "TT101", "line 17"),
        ("Europe/Kyiv", "Kyiv", "use a name such as 'Europe/Kyiv'"),
        ("[[heater]]", "[[heaters]]", "did you mean 'heater'?"),
        ('"steam"', '"stem"', "heating: expected 'steam'"),
        ("opc.tcp://", "http://", "line 7: source 'dcs': url: expected opc.tcp://HOST:PORT"),
        ('id = "dcs"', 'id = "dcs"\npersistent = true', "only for MQTT sources"),
        ("[plant]", '[plant]\nstep = "0.1 s"', 'plant.step: expected "1 s" to "1 h"'),
        ('id = "dcs"', 'id = "dcs"\npassword = "${NOT_SET_ANYWHERE}"', "NOT_SET_ANYWHERE is not set"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_fix(right, wrong, message):
    with pytest.raises(PlantError) as refusal:
        parse_plant(PLANT.replace(right, wrong, 1))
    assert message in str(refusal.value)


def test_an_id_cannot_be_used_twice():
    with pytest.raises(PlantError, match="is used twice"):
        parse_plant(PLANT + PLANT[PLANT.index("[[heater]]") :])


def test_a_legacy_code_page_is_refused_not_guessed(tmp_path):
    (tmp_path / "plant.toml").write_bytes(PLANT.encode("cp1251"))
    with pytest.raises(PlantError, match="line 2: not UTF-8"):
        load_plant(tmp_path / "plant.toml")


def test_secrets_come_from_the_environment_and_stay_hidden(monkeypatch):
    monkeypatch.setenv("DCS_PASSWORD", "hunter2")
    text = PLANT.replace("//127", "//me:${DCS_PASSWORD}@127")
    plant = parse_plant(text)
    connection = plant.settings(plant.sources[0])
    assert (connection.url, connection.username, connection.password) == ("opc.tcp://127.0.0.1:4840", "me", "hunter2")
    with pytest.raises(PlantError) as refusal:
        parse_plant(text.replace("opc.tcp", "ftp"))
    assert "hunter2" not in f"{plant!r}{connection!r}{refusal.value}"


def test_work_on_files_needs_no_secrets():
    text = PLANT + '[influxdb]\nurl = "http://127.0.0.1:8086"\nbucket = "b"\norg = "o"\ntoken = "${NOT_SET_ANYWHERE}"\n'
    assert parse_plant(text, offline=True).assets


LINES = PLANT.splitlines()
ODD_VALUES = r'1 -1 nan inf true "" "x" [] [1] [[]] {} {a=1} [{}] 07:00:00 "${X}" 0001-01-01 "\u0000" "1e400m2"'
VALUES = st.sampled_from([*ODD_VALUES.split(), "[" * 600, "9" * 5000])


@settings(max_examples=400)
@given(st.integers(0, len(LINES) - 1), VALUES | st.text(max_size=8), st.booleans(), st.booleans())
def test_a_garbled_file_is_read_or_refused_clearly(line, value, whole_line, offline):
    name = LINES[line].split("=")[0].strip("[] ")
    garbled = [*LINES[:line], value if whole_line else f"{name} = {value}", *LINES[line + 1 :]]
    try:
        plant = parse_plant("\n".join(garbled), offline=offline)
    except PlantError as error:
        assert error.problems
    else:
        assert plant.spec(plant.assets[0]).area > 0
