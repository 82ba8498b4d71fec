"""The same collector against node-opcua, a server that shares no code with asyncua."""

import base64
import json
import subprocess
import time

import pytest

from collector.opcua.browse import browse
from collector.opcua.certificates import client_identity
from collector.opcua.probe import probe
from collector.opcua.problems import OpcUaError
from collector.readings import Point
from tests.collector.opcua.harness import Recorder, identity_files
from tests.support.node import SCRIPTS, node_environment
from tests.support.services import free_port, wait_for

PASSWORD = "пароль-7"
MANY = [f"FT{n}" for n in range(45)]
POINTS = [Point(tag="a", address="nsu=urn:plant;s=TT101")]


class NodeServer:
    """Takes 20 nodes in a read, 10 in a call to monitor, and 30 in a subscription."""

    def __init__(self, folder):
        self.port = free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.certificate, key = identity_files("node", folder)
        self._errors = folder / "errors.log"
        self.options = {
            "folder": str(folder),
            "port": self.port,
            "uri": "urn:node",
            "certificate": str(self.certificate),
            "key": str(key),
            "users": {"foulcast": PASSWORD},
            "maxItems": 30,
            "otherNamespaces": [],
            "history": ["recorded"],
            "values": [{"name": "TT101", "value": 88.5}, *({"name": name, "value": -1} for name in MANY)],
        }

    def start(self):
        command = ["node", SCRIPTS / "opcua-server.js", json.dumps(self.options)]
        with self._errors.open("w") as errors:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": errors}
            self._process = subprocess.Popen(command, env=node_environment(), text=True, **pipes)
        self._wait_done()

    def kill(self):
        self._process.kill()
        self._process.communicate()

    def send(self, *changes):
        print(json.dumps(changes), file=self._process.stdin, flush=True)
        self._wait_done()

    def _wait_done(self):
        assert "done\n" in self._process.stdout, self._errors.read_text()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = NodeServer(tmp_path_factory.mktemp("node"))
    server.start()
    yield server
    server.kill()


def test_values_quality_and_source_times(server, collect, poll):
    types = {"Boolean": (True, 1), "Int16": (-87, -87), "Float": (0.5, 0.5), "String": ("1", 1), "Double": (1, 1)}
    server.send(*({"name": name, "type": name, "value": value} for name, (value, _) in types.items()))
    sink = collect(server, [*types, "typo"], poll=poll).wait_alive(spans=2)
    assert [sink.values(name) for name in types] == [[number] for _, number in types.values()]
    assert sink.health().tag_problems.keys() == {"typo"}
    assert abs(sink.health().clock_skew) < 3

    yesterday = int(time.time()) - 86400
    server.send({"name": "Double", "value": 2, "time": yesterday})
    assert sink.wait_value("Double", 2).time == yesterday
    server.send({"name": "Double", "value": 2, "status": "BadSensorFailure"})
    sink.wait_value("Double", None)
    assert not sink.downs


def test_fields_of_a_structure_by_browse_path_and_by_number(server, collect, settings):
    parts = {"Channels.1.Value": None, "Channels.0.Valid": None, "Word": 2, "Flow": None}
    points = [Point(tag=part, address="/Heaters/Heater", value_path=part, bit=bit) for part, bit in parts.items()]
    sink = collect(server, [*points, Point(tag="word", address="nsu=urn:plant;i=9001", value_path="Word")]).wait_alive()
    assert [sink.values(tag) for tag in [*parts, "word"]] == [[94.25], [1], [1], [None], [5]]
    assert "a structure of 'Name', 'Channels', 'Word'" in sink.health().tag_problems["Flow"]
    assert '"Heaters", "Heater"' in (settings(server).state_dir / "node-names.jsonl").read_text()


def test_limits_on_reads_calls_and_monitored_items(server, collect):
    sink = collect(server, MANY).wait_alive()
    server.send(*({"name": name, "value": n} for n, name in enumerate(MANY)))
    for n, name in enumerate(MANY):
        sink.wait_value(name, n)
    assert (sink.downs, sink.health().tag_problems) == ([], {})


def test_a_gap_is_filled_from_its_history(server, collect):
    now = int(time.time())
    server.send(*({"name": "recorded", "value": ago, "time": now - ago} for ago in range(5000, 10, -1)))
    sink = collect(server, ["recorded"], sink=Recorder(alive_until=now - 4500.5)).wait_alive()
    filled = {(reading.time, reading.value) for reading in sink.readings}
    assert {(now - ago, ago) for ago in range(4500, 10, -1)} <= filled
    assert [sink.held("recorded", now - ago) for ago in (4500.2, 2000, 100)] == [4501, 2000, 100]


def test_trust_then_every_mode_and_policy_with_a_password(server, settings, collect):
    options = {"server_certificate": server.certificate, "username": "foulcast", "password": PASSWORD}
    with pytest.raises(OpcUaError, match=r"client\.der"):
        probe(settings(server, security="SignAndEncrypt", **options), POINTS)
    server.send({"trust": base64.b64encode(client_identity(settings(server)).path.read_bytes()).decode()})
    for mode in ("None", "Sign", "SignAndEncrypt"):
        for policy in ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"):
            assert probe(settings(server, security=mode, policy=policy, **options), POINTS).samples["a"].value == 88.5
    collect(server, ["TT101"], security="SignAndEncrypt", **options).wait_value("TT101", 88.5)
    with pytest.raises(OpcUaError, match="check username and password"):
        probe(settings(server, security="SignAndEncrypt", **options | {"password": "wrong"}), POINTS)


def test_browse_finds_units_and_follows_continuation_points(server, settings, monkeypatch):
    monkeypatch.setattr("collector.opcua.tree._PAGE", 7)
    listing = browse(settings(server))
    found = {each.path: each for each in listing.variables}
    assert {("Heaters", name) for name in MANY} <= found.keys()
    temperature = found["Heaters", "TT101"]
    assert (str(temperature.address), temperature.sample.unit) == ("nsu=urn:plant;s=TT101", "°C")
    assert (listing.complete, listing.unread) == (True, [])


def test_a_killed_server_that_returns_with_other_namespace_indexes(server, collect):
    sink = collect(server, ["TT101"]).wait_alive()
    server.kill()
    wait_for(lambda: sink.downs)
    server.options["otherNamespaces"] = ["urn:new"]
    server.start()
    sink.wait_alive()
    assert (sink.values("TT101"), sink.health().reconnects) == ([88.5, 88.5], 1)
