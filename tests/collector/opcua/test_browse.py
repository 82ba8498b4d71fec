"""`probe`, `browse` and the command."""

import json
import time
import tomllib

import pytest
from asyncua import ua
from typer.testing import CliRunner

from collector.opcua.browse import browse
from collector.opcua.probe import probe
from collector.opcua.problems import OpcUaError
from collector.readings import Point
from foulcast.cli import app
from foulcast.plant.load import load_plant
from tests.collector.opcua.harness import identity, identity_files

UNITS = {"TT101": "°C", "TT102": "°C", "TT103": "°C", "TT104": "°C", "FT101": "m³/h"}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments, **options: CliRunner().invoke(app, ["browse", *map(str, arguments)], **options)


@pytest.fixture
def tree(serve):
    """Two heaters with a tag of the same name, and a loop."""
    server = serve({"Note": "a text"})

    async def build():
        objects = server.server.nodes.objects
        for number in (1, 2):
            folder = await objects.add_folder(ua.NodeId(number, 2), f"2:Heater{number}")
            outlet = await folder.add_variable(ua.NodeId(100 + number, 2), "2:Outlet", 90.0 + number)
            await outlet.write_attribute(ua.AttributeIds.Description, ua.DataValue(ua.LocalizedText(f"Сік {number}")))
            await folder.add_reference(folder, ua.ObjectIds.Organizes, bidirectional=False)

    server.call(build())
    return server


def test_probe_gives_value_quality_time_and_unit(serve, settings):
    server = serve({}, units=UNITS, clock=lambda: time.time() + 600)
    changed = time.time() - 3600
    server.write("TT101", 88.5, time=changed + 600)
    server.write("TT102", 0.0, status="BadSensorFailure")
    points = [Point(tag=tag, address=server.address(tag)) for tag in ("TT101", "TT102", "typo")]
    result = probe(settings(server), [*points, Point(tag="far", address="nsu=urn:other;i=1")])
    assert [(each.value, each.quality, each.unit) for each in result.samples.values()] == [
        (88.5, "Good", "°C"),
        (None, "BadSensorFailure", "°C"),
        (None, "BadNodeIdUnknown", None),
        (None, "BadNodeIdUnknown", None),
    ]
    assert result.samples["TT101"].time == pytest.approx(changed, abs=3)
    assert "no namespace 'urn:other'" in result.samples["far"].problem
    assert result.clock_skew == pytest.approx(600, abs=3)


def test_browse_walks_folders_once_within_the_servers_limits(tree, settings):
    tree.limits = {"browse": 1, "read": 2}
    listing = browse(settings(tree))
    assert [(each.path, str(each.address), each.sample.value) for each in listing.variables] == [
        (("Heater1", "Outlet"), "nsu=urn:plant;i=101", 91.0),
        (("Heater2", "Outlet"), "nsu=urn:plant;i=102", 92.0),
        (("Note",), "nsu=urn:plant;s=Note", None),
    ]
    assert (listing.complete, listing.variables[1].description) == (True, "Сік 2")


def test_browse_can_be_narrowed(tree, settings):
    for narrowing in ({"match": "heater2/out"}, {"start": "nsu=urn:plant;i=2"}):
        assert [each.sample.value for each in browse(settings(tree), **narrowing).variables] == [92.0]
    with pytest.raises(OpcUaError, match="no node nsu=urn:plant;i=3"):
        browse(settings(tree), start="nsu=urn:plant;i=3")


def test_the_printed_lines_make_a_plant_file_that_works(serve, run, tmp_path, monkeypatch):
    values = {name: 80.0 + n for n, name in enumerate(UNITS)}
    server = serve(
        values, units=UNITS, security=["Basic256Sha256_Sign"], identity=identity("plc"), users={"me": "hunter2"}
    )
    monkeypatch.setenv("FOULCAST_OPCUA_PASSWORD", "hunter2")
    trusted = identity_files("plc", tmp_path)[0].name
    result = run(server.url, "--username", "me", "--security", "Sign", "--server-certificate", trusted)
    assert (result.exit_code, result.stderr) == (0, "")
    assert "hunter2" not in result.stdout and "# 84 m³/h" in result.stdout

    source, signals = result.stdout.split("\n\n")
    for tag, signal in zip(UNITS, ["juice_in", "juice_out", "hot_in", "hot_out", "juice_flow"], strict=True):
        signals = signals.replace(f"\n{tag} =", f"\n{signal} =")
    heater = '[[heater]]\nid = "h"\nheating = "condensate"\njuice = "thin"\nbrix = 15\narea = "66 m2"\n[heater.signals]'
    (tmp_path / "plant.toml").write_text(f'[plant]\nname = "P"\ntimezone = "UTC"\n{source}\n{heater}\n{signals}')
    plant = load_plant(tmp_path / "plant.toml")
    (table,) = plant.sources
    kept = (tmp_path / "var/opcua/client.der").read_bytes()
    server.trusted = [kept]
    samples = probe(plant.settings(table), plant.points(table)).samples
    assert {tag: sample.value for tag, sample in samples.items()} == values


def test_the_password_is_asked_for_when_the_environment_has_none(serve, run, monkeypatch):
    monkeypatch.delenv("FOULCAST_OPCUA_PASSWORD", raising=False)
    server = serve({"a": 1.0}, users={"me": "hunter2"})
    result = run(server.url, "--username", "me", "--allow-clear-password", input="hunter2\n")
    assert result.exit_code == 0
    assert "unencrypted" in result.stderr and "hunter2" not in result.output


def test_equal_names_are_told_apart_and_texts_are_left_out(tree, run):
    result = run(tree.url, "--json")
    assert [(each["tag"], each["value"]) for each in json.loads(result.stdout)["tags"]] == [
        ("Heater1.Outlet", 91.0),
        ("Heater2.Outlet", 92.0),
    ]
    assert "--all" in result.stderr
    assert "of type String" in run(tree.url, "--all").stdout
    assert "cut short" in run(tree.url, "--max-nodes", 2).stderr


def test_numbered_nodes_are_printed_by_browse_path(tree, run):
    assert 'address = "/Heater2/Outlet"' in run(tree.url).stdout
    assert 'address = "/Heater2/Outlet"' in run(tree.url, "--start", "/Heater2").stdout
    assert 'address = "nsu=urn:plant;i=102"' in run(tree.url, "--start", "nsu=urn:plant;i=2").stdout


def test_a_number_in_a_string_is_listed(serve, run):
    result = run(serve({"a": " 88.5 ", "b": "88,5"}).url, "--json")
    assert [(each["tag"], each["value"]) for each in json.loads(result.stdout)["tags"]] == [("a", 88.5)]


def test_a_servers_odd_names_stay_text(serve, run):
    name = '"DB1"."Сок" \\ }\n[web]\x1b[2J\x7f'
    server = serve({name: 1.0, "${HOME}": 2.0}, units={name: "bar\nx = 1"})
    printed = run(server.url).stdout
    assert "\x1b" not in printed
    (source,) = tomllib.loads(printed).pop("source")
    addresses = {line["address"] for line in source.values() if isinstance(line, dict)}
    assert addresses == {server.address(name), server.address("$${HOME}")}


def test_a_server_that_is_down_gives_one_line_and_status_1(serve, run):
    result = run(serve({}, start=False).url)
    assert (result.exit_code, result.stdout) == (1, "")
    assert result.stderr.startswith("error: nothing listens at") and result.stderr.count("\n") == 1
