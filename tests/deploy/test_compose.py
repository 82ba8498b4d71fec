"""The Compose stack, as far as it can be tried without Docker: its file, and its parts outside containers."""

import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from paho.mqtt import MQTTException
from paho.mqtt.publish import single

from foulcast.errors import InputError
from tests.support.rig import command
from tests.support.services import InfluxDb, Mosquitto, free_port, wait_for
from tests.support.services.debian import program, unpack
from tests.support.services.servers import Server

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
BLANK = (DEPLOY / ".env.example").read_text()
REQUIRED = sorted(set(re.findall(r"\$\{(\w+):\?", (DEPLOY / "compose.yaml").read_text())))


def compose_config(folder, settings):
    (folder / "env").write_text(settings)
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder)}
    asked = shutil.which("docker") and subprocess.run(
        ["docker", "compose", "version"], env=environment, capture_output=True
    )
    if asked and asked.returncode == 0:
        command = ["docker", "compose"]
    else:
        root = unpack(["docker-compose"])
        environment["PYTHONPATH"] = str(root / "usr/lib/python3/dist-packages")
        environment["LD_LIBRARY_PATH"] = ":".join(map(str, root.glob("usr/lib/*-linux-*")))
        python = [path for path in (root / "usr/bin/python3", Path("/usr/bin/python3")) if path.exists()]
        command = [*python[:1], root / "usr/bin/docker-compose"]
    command += ["-f", DEPLOY / "compose.yaml", "--env-file", folder / "env", "config"]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    filled = re.sub(r"^(\w+_PASSWORD)=$", r"\1=secret\1", BLANK, flags=re.MULTILINE)
    done = compose_config(tmp_path_factory.mktemp("compose"), filled)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)["services"]


def test_there_is_no_default_password(services, tmp_path):
    done = compose_config(tmp_path, BLANK)
    assert (done.returncode != 0, "set it in .env" in done.stderr) == (True, True)
    for service in services.values():
        for name, value in service["environment"].items():
            if "PASSWORD" in name and name not in ("OPCUA_PASSWORD", "GF_SMTP_PASSWORD"):
                assert value.removeprefix("secret") in REQUIRED


def test_ports_are_published_on_loopback_only(services):
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert len(ports) == 3
    assert all("127.0.0.1" in str(port) for port in ports)


def test_provisioning_needs_only_what_grafana_is_given(services, tmp_path):
    provision = services["provision"]
    paths = {"/etc/foulcast/plant.toml": DEPLOY / "compose" / "plant.toml", "/provisioning": tmp_path}
    command = [sys.executable, "-m", "foulcast", *(paths.get(word, word) for word in provision["command"])]
    subprocess.run(command, cwd=ROOT, env=os.environ | provision["environment"], check=True)
    written = "".join(path.read_text() for path in tmp_path.glob("*/*.yaml"))
    assert "secretINFLUX" not in written
    assert set(re.findall(r"FOULCAST_[A-Z_]+", written)) == {"FOULCAST_INFLUX_PASSWORD"}
    (source,) = yaml.safe_load(next(tmp_path.glob("datasources/*.yaml")).read_text())["datasources"]
    influx = services["influxdb"]["environment"]
    assert (source["url"], source["basicAuthUser"]) == ("http://influxdb:8086", influx["INFLUXDB_READ_USER"])
    assert services["grafana"]["environment"]["FOULCAST_INFLUX_PASSWORD"] == influx["INFLUXDB_READ_USER_PASSWORD"]


@pytest.mark.parametrize(
    ("contact", "variable"),
    [
        ('type = "webhook"\nurl = "${FOULCAST_CONTACT_URL}"', "FOULCAST_CONTACT_URL"),
        ('type = "teams"\nurl = "http://127.0.0.1:1/hook"', "FOULCAST_CONTACT_URL"),
        ('type = "telegram"\nbot_token = "1:a"\nchat_id = 1', "FOULCAST_CONTACT_TOKEN"),
    ],
)
def test_a_contacts_secret_reaches_grafana_or_else_provisioning_names_it(
    services, tmp_path, monkeypatch, contact, variable
):
    plant, folder = tmp_path / "plant.toml", tmp_path / "provisioning"
    plant.write_text((DEPLOY / "compose" / "plant.toml").read_text() + f"[grafana.contact]\n{contact}\n")
    paths = {"/etc/foulcast/plant.toml": plant, "/provisioning": folder}
    arguments = [paths.get(word, word) for word in services["provision"]["command"]]
    for name, value in services["provision"]["environment"].items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=f"{variable}|grafana.contact.url"):
        command(*arguments)
    assert not folder.exists()

    given = {variable: "http://127.0.0.1:1/hook", "GRAFANA_URL": "http://monitor.example/", "SMTP_HOST": "mail:25"}
    settings = "".join(f"{name}={value}\n" for name, value in (dict.fromkeys(REQUIRED, "password") | given).items())
    stack = yaml.safe_load(compose_config(tmp_path, settings).stdout)["services"]
    monkeypatch.setenv(variable, stack["provision"]["environment"][variable])
    assert variable in command(*arguments)
    grafana = stack["grafana"]["environment"]
    assert [grafana[name] for name in (variable, "GF_SERVER_ROOT_URL", "GF_SMTP_HOST")] == list(given.values())


class StackBroker(Server):
    """Mosquitto, started by the stack's own script and settings with only the paths and the port changed."""

    answers = Mosquitto.answers

    def __init__(self, environment):
        super().__init__()
        self.environment = environment

    def command(self):
        for name in ("start.sh", "mosquitto.conf"):
            text = (DEPLOY / "mosquitto" / name).read_text()
            text = re.sub(r"/tmp/|/mosquitto/\w+/", f"{self.folder}/", text)
            text = text.replace("listener 1883", f"user root\nlistener {self.port} 127.0.0.1")  # root: stay who we are
            (self.folder / name).write_text(text)
        folders = [str(Path(program(name)).parent) for name in ("mosquitto", "mosquitto_passwd")]
        variables = self.environment | {"PATH": ":".join([*folders, os.environ["PATH"]])}
        return ["env", *(f"{name}={value}" for name, value in variables.items()), "sh", self.folder / "start.sh"]


def test_a_gateways_readings_reach_influxdb_with_the_stacks_logins(services, tmp_path):
    settings = services["influxdb"]["environment"]
    database, user = settings["INFLUXDB_DB"], settings["INFLUXDB_USER"]
    gateway = {"username": "gateway", "password": services["mosquitto"]["environment"]["MQTT_GATEWAY_PASSWORD"]}
    readings = {"TT101": 88.0, "TT102": 94.0, "TT103": 112.0, "TT104": 90.0, "FT101": 350.0}
    with (
        StackBroker(services["mosquitto"]["environment"]) as broker,
        InfluxDb(auth=("admin", "admin")) as influx,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager,
    ):
        influx.query(f"CREATE DATABASE {database}")  # what the image does at its first start
        influx.query(f"CREATE USER {user} WITH PASSWORD '{settings['INFLUXDB_USER_PASSWORD']}'")
        influx.query(f"GRANT ALL ON {database} TO {user}")
        with pytest.raises(MQTTException, match="Not authorized"):
            single("plant/heaters/TT101", 1, hostname="127.0.0.1", port=broker.port)

        plant = (DEPLOY / "compose" / "plant.toml").read_text().replace("[plant]", '[plant]\nstep = "1 s"')
        for there, here in {
            "mosquitto:1883": f"127.0.0.1:{broker.port}",
            "http://influxdb:8086": influx.url,
            "0.0.0.0:8750": f"127.0.0.1:{free_port()}",
            "/var/lib/foulcast": "var",
        }.items():
            plant = plant.replace(there, here)
        (tmp_path / "plant.toml").write_text(plant)
        address = f"foulcast-{broker.port}"
        manager.bind("\0" + address)
        manager.settimeout(120)
        environment = os.environ | services["foulcast"]["environment"] | {"NOTIFY_SOCKET": "@" + address}

        def k_is_stored():
            for tag, value in readings.items():
                single(f"plant/heaters/{tag}", value, qos=1, hostname="127.0.0.1", port=broker.port, auth=gateway)
            return influx.query("SELECT k FROM fouling", database)

        command = [sys.executable, "-m", "foulcast", "run", tmp_path / "plant.toml"]
        with subprocess.Popen(command, cwd=ROOT, env=environment) as daemon:
            try:
                assert [manager.recv(100), manager.recv(100)] == [b"READY=1", b"WATCHDOG=1"]
                manager.close()
                k = wait_for(k_is_stored, 120, interval=0.3)[0]["k"]
            finally:
                daemon.terminate()
    assert daemon.returncode == 0
    # 350 t/h × 3.9 kJ/(kg K) × 6 K, over 66.3 m² and a log-mean difference of 7.28 K.
    assert k == pytest.approx(4713, rel=0.03)
