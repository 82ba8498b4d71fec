"""Nodes that a server renumbers, and parts of a node's value."""

import json
import tomllib

import pytest
from asyncua import ua

from collector.opcua.probe import probe
from collector.readings import Point
from tests.support.services import wait_for

TAGS = {"by number": "nsu=urn:plant;i=101", "by path": "/Heater1/Outlet"}


def build(server, order, *, name="Outlet"):
    """Two heaters, numbered in `order`. Heater N's outlet is 90 + N."""

    async def add():
        numbered = [ua.NodeId(number, 2) for number in (101, 102, 1, 2)]
        if numbered[0] in server.server.iserver.aspace:
            for node in numbered[:2]:
                server.drop_callbacks(node)
            await server.server.delete_nodes([server.server.get_node(node) for node in numbered])
        for number, heater in enumerate(order, 1):
            folder = await server.server.nodes.objects.add_folder(ua.NodeId(number, 2), f"2:Heater{heater}")
            await folder.add_variable(ua.NodeId(100 + number, 2), f"2:{name}", 90.0 + heater)

    server.call(add())


def test_renumbering_at_a_restart_never_gives_another_sensors_value(serve, collect, relay, poll):
    server = serve({})
    build(server, (1, 2))
    network = relay(server)
    sink = collect(network, TAGS, poll=poll).wait_alive()
    network.unplugged = True
    server.restart()
    build(server, (2, 1))
    network.unplugged = False
    sink.wait_value("by number", None)
    sink.wait_alive()
    assert (set(sink.values("by number")), set(sink.values("by path"))) == ({91, None}, {91})
    (problem,) = sink.health().tag_problems.values()
    assert "was /Heater1/Outlet and is now /Heater2/Outlet" in problem


def test_renumbering_within_a_session_is_found_by_the_audit(serve, collect):
    server = serve({})
    build(server, (1, 2))
    sink = collect(server, TAGS).wait_alive()
    build(server, (2, 1))
    wait_for(lambda: "is now /Heater2" in sink.health().tag_problems.get("by number", ""))
    sink.wait_alive()
    assert (sink.values("by number")[-1], sink.values("by path")[-1]) == (None, 91)


def test_a_name_that_changed_while_the_daemon_was_stopped_is_reported(serve, collect, settings):
    server = serve({})
    build(server, (1, 2))
    collect(server, TAGS).wait_alive().source.stop()
    build(server, (1, 2), name="Inlet")
    found = probe(settings(server), [Point(tag=tag, address=address) for tag, address in TAGS.items()])
    samples = found.samples
    assert (samples["by number"].value, "is now /Heater1/Inlet" in found.cautions[0]) == (91, True)
    assert "no 'Outlet' in /Heater1" in samples["by path"].problem
    sink = collect(server, TAGS).wait_alive()
    assert [sink.values(tag) for tag in TAGS] == [[91], [None]]
    build(server, (1, 2))
    assert all(sink.wait_value(tag, 91) for tag in TAGS)
    wait_for(lambda: not sink.health().tag_problems)


def rename(server, number, name):
    async def change():
        node, new = ua.NodeId(number, 2), ua.QualifiedName(name, 2)
        space = server.server.iserver.aspace
        space[node].attributes[ua.AttributeIds.BrowseName].value = ua.DataValue(new)
        for other in list(space.keys()):
            for reference in space[other].references:
                if reference.NodeId == node:
                    reference.BrowseName = new

    server.call(change())


def pasted(problem):
    return tomllib.loads(problem.rpartition("write ")[2])


def test_a_named_node_goes_on_when_its_folder_is_renamed(serve, collect):
    server, address = serve({}), 'ns=2;s="DB1"."TT1"'
    build(server, (1, 2))
    folder = server.server.get_node(ua.NodeId(1, 2))
    server.call(folder.add_variable(ua.NodeId.from_string(address), "2:TT1", 88.0))
    collect(server, {"a": address}).wait_alive().source.stop()
    rename(server, 1, "Juice heater")
    sink = collect(server, {"a": address}).wait_alive()
    assert (sink.values("a"), sink.health().tag_problems) == ([88], {})


@pytest.mark.parametrize(
    ("number", "name", "address"),
    [(1, 'Підігрівач "1"', '/Підігрівач "1"/Outlet'), (101, "Out", "/Heater1/Out"), (1, "Heater2", "ns=2;i=101")],
    ids=["folder", "node", "ambiguous"],
)
def test_a_numbered_node_that_is_only_renamed_goes_on_with_a_line_to_paste(serve, collect, number, name, address):
    server = serve({})
    build(server, (1, 2))
    sink = collect(server, {"a": TAGS["by number"], "b": "nsu=urn:plant;i=102"}).wait_alive()
    rename(server, number, name)
    assert pasted(wait_for(lambda: sink.health().tag_problems.get("a"))) == {"address": address}
    assert (sink.wait_alive().values("a"), sink.downs) == ([91], [])
    settled = collect(server, {"a": address}).wait_alive()
    assert (settled.values("a"), settled.health().tag_problems) == ([91], {})


def test_a_renamed_node_is_still_guarded_against_renumbering(serve, collect):
    server, tags = serve({}), {"a": TAGS["by number"]}
    for order in [(1, 2), (3, 2)]:
        build(server, order)
        collect(server, tags).wait_alive().source.stop()
    build(server, (2, 3))
    sink = collect(server, tags).wait_alive()
    assert (sink.values("a"), pasted(sink.health().tag_problems["a"])) == ([None], {"address": "/Heater3/Outlet"})


def test_a_number_that_another_signals_sensor_has_taken_over_is_not_read(serve, collect, settings):
    """Heater 1 is gone, so its path leads nowhere."""
    server = serve({})
    build(server, (2,))
    tags = {"a": "ns=2;i=101", "b": "ns=2;i=102"}
    lines = [json.dumps([tag, tags[tag], ["urn:plant", f"Heater{n}", "Outlet"]]) for n, tag in enumerate(tags, 1)]
    settings(server).state_dir.mkdir()
    (settings(server).state_dir / "node-names.jsonl").write_text("\n".join(["", *lines, '["unfinished']))
    sink = collect(server, tags).wait_alive()
    assert (sink.values("a"), "is now /Heater2/Outlet" in sink.health().tag_problems["a"]) == ([None], True)


def test_a_namespace_index_that_has_passed_to_another_namespace_is_not_read(serve, collect):
    server = serve({"a": 1.0}, setup={"namespaces": ["urn:plant", "urn:other"]})
    collect(server, {"a": "ns=2;s=a"}).wait_alive().source.stop()
    server.namespaces.reverse()
    server.restart()
    server.call(server.server.nodes.objects.add_variable(ua.NodeId("a", 2), "a", 999.0))
    sink = collect(server, {"a": "ns=2;s=a"}).wait_alive()
    assert (sink.values("a"), "is now in 'urn:other'" in sink.health().tag_problems["a"]) == ([None], True)
    assert pasted(sink.health().tag_problems["a"]) == {"address": "nsu=urn:plant;s=a"}


def test_a_user_who_may_not_browse_still_reads_by_number(serve, collect):
    server = serve({}, setup={"refuse": {"browse": "BadUserAccessDenied"}})
    build(server, (1, 2))
    assert collect(server, TAGS).wait_alive().values("by number") == [91]


def test_bits_and_elements_follow_their_node(serve, collect, poll):
    server = serve({"word": 0b001, "array": [1.0, 2.0]})
    word, array = server.address("word"), server.address("array")
    points = [Point(tag="running", address=word, bit=2), Point(tag="second", address=array, value_path="1")]
    sink = collect(server, points, poll=poll).wait_alive()
    server.write_many({"word": 0b101, "array": [1.0, 3.0]})
    sink.wait_value("running", 1)
    sink.wait_value("second", 3)
    server.write_many({"word": 4.5, "array": [1.0]})
    sink.wait_value("running", None)
    sink.wait_value("second", None)
    assert (sink.values("running"), sink.values("second")) == ([0, 1, None], [2, 3, None])


@pytest.mark.parametrize(
    ("value", "value_path", "expected"),
    [
        (ua.Range(Low=1.0, High=5.0), "High", 5),
        (ua.Range(Low=1.0, High=5.0), None, "a structure of 'Low', 'High', not a number; pick a part"),
        ([1.0, 2.0], "2", "an array of 2, counted from 0"),
        (1.0, "0", "a single value"),
    ],
)
def test_a_part_is_read_or_the_choices_are_named(serve, settings, value, value_path, expected):
    server = serve({"a": value})
    sample = probe(settings(server), [Point(tag="a", address=server.address("a"), value_path=value_path)]).samples["a"]
    assert sample.value == expected or expected in sample.problem
