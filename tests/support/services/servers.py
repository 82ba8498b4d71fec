"""Mosquitto, InfluxDB and VictoriaMetrics as child processes that listen on loopback only."""

import atexit
import base64
import json
import os
import pwd
import shutil
import socket
import subprocess
import tempfile
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.services.debian import program
from tests.support.services.waiting import free_port, wait_for

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Server:
    """`with` starts it, and removes its data at the end. Between `stop()` and `start()`, port and data are kept."""

    scheme = "http"

    def __init__(self):
        self.port = free_port()
        self.url = f"{self.scheme}://127.0.0.1:{self.port}"
        self.folder = Path(tempfile.mkdtemp(prefix=f"foulcast-{type(self).__name__.lower()}-"))
        self.process = None
        atexit.register(self.close)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.close()

    def command(self):
        raise NotImplementedError

    def answers(self):
        """Raise OSError unless the program itself replies. An open port is no proof, as the kernel takes the call."""
        raise NotImplementedError

    def start(self):
        """Return once it answers."""
        if self.process is None:
            with (self.folder / "log").open("ab") as log:
                self.process = subprocess.Popen(self.command(), stdin=subprocess.DEVNULL, stdout=log, stderr=log)
            wait_for(self._ready, 120, what=f"{type(self).__name__} to start")
        return self

    def stop(self):
        """Shut down in good order."""
        if self.process is not None:
            self.process.terminate()
            try:
                self.process.wait(60)
            finally:
                self.kill()

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()
            self.process = None

    def restart(self):
        self.stop()
        self.start()

    def close(self):
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)

    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def _ready(self):
        if self.process.poll() is not None:
            raise RuntimeError(f"{type(self).__name__} ended at start:\n{self.log()[-2000:]}")
        try:
            self.answers()
        except OSError:
            return False
        return True

    def _request(self, path, body=None, headers=None):
        with _direct.open(urllib.request.Request(self.url + path, body, headers or {}), timeout=60) as reply:
            return reply.read()


class Mosquitto(Server):
    """`config` is appended to mosquitto.conf. `users` maps names to passwords, and shuts out everyone else."""

    scheme = "mqtt"

    def __init__(self, config="", *, users=None):
        super().__init__()
        self.config = config
        self.users = users

    def command(self):
        lines = [
            f"user {pwd.getpwuid(os.getuid()).pw_name}",
            "persistence true",
            f"persistence_location {self.folder}/",
            "max_queued_messages 0",  # the default drops what is beyond 1000
            "set_tcp_nodelay true",
            f"listener {self.port} 127.0.0.1",
            f"allow_anonymous {'false' if self.users else 'true'}",
        ]
        if self.users:
            passwords = self.folder / "passwords"
            passwords.write_text("".join(f"{name}:{password}\n" for name, password in self.users.items()))
            subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True, capture_output=True)
            lines.append(f"password_file {passwords}")
        (self.folder / "mosquitto.conf").write_text("\n".join([*lines, self.config, ""]))
        return [program("mosquitto"), "-c", self.folder / "mosquitto.conf"]

    def answers(self):
        # Mosquitto listens, catches SIGTERM, and only then sets the flag that SIGTERM clears. So it forgets a stop
        # that comes before its main loop. Only that loop hangs up on a client that has nothing to say.
        with socket.create_connection(("127.0.0.1", self.port), timeout=5) as client:
            client.shutdown(socket.SHUT_WR)
            client.recv(1)

    def publish(self, topic, payload, *, qos=1, retain=False):
        self.publish_many([(topic, payload)], qos=qos, retain=retain)

    def publish_many(self, messages, *, qos=1, retain=False):
        """Send (topic, payload) pairs in order; return when the broker has them. A dict or list is sent as JSON."""
        client = Client(CallbackAPIVersion.VERSION2)
        if self.users:
            client.username_pw_set(*next(iter(self.users.items())))
        client.connect("127.0.0.1", self.port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

        def run_until(done):
            while not done():
                assert client.loop() == 0, f"Mosquitto hung up:\n{self.log()[-1000:]}"

        run_until(client.is_connected)
        for batch in _batches(list(messages), 20):
            sent = [client.publish(topic, _encoded(payload), qos, retain) for topic, payload in batch]
            run_until(sent[-1].is_published)
        client.disconnect()


def _batches(items, size):
    return [items[start : start + size] for start in range(0, len(items), size)]


def _encoded(payload):
    return json.dumps(payload) if isinstance(payload, dict | list) else payload


class InfluxDb(Server):
    """InfluxDB 1.x. `auth` is an administrator's (user, password). `config` is {section: {key: value}}."""

    def __init__(self, config=None, *, auth=None):
        super().__init__()
        self.config = config or {}
        self.auth = auth
        self._rpc_port = free_port()

    def command(self):
        sections = {
            "meta": {"dir": f"{self.folder}/meta"},
            "data": {"dir": f"{self.folder}/data", "wal-dir": f"{self.folder}/wal", "query-log-enabled": False},
            "monitor": {"store-enabled": False},
            "http": {"bind-address": f"127.0.0.1:{self.port}", "auth-enabled": bool(self.auth)},
        }
        # Debian's build and InfluxData's spell the reporting switch differently.
        lines = ["reporting-enabled = false", "reporting-disabled = true"]
        lines.append(f'bind-address = "127.0.0.1:{self._rpc_port}"')
        for section in sections | self.config:
            keys = sections.get(section, {}) | self.config.get(section, {})
            lines += [f"[{section}]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]
        (self.folder / "influxdb.conf").write_text("\n".join([*lines, ""]))
        return [program("influxd"), "run", "-config", self.folder / "influxdb.conf"]

    def answers(self):
        self._request("/ping")

    def start(self):
        super().start()
        if self.auth:
            self.query("CREATE USER \"{}\" WITH PASSWORD '{}' WITH ALL PRIVILEGES".format(*self.auth))
        return self

    def series(self, q, db=None):
        """The first statement's series as InfluxDB gives them, with times in ms. A refused query raises."""
        form = urllib.parse.urlencode({"q": q, "db": db or "", "epoch": "ms"}).encode()
        try:
            result = json.loads(self._request("/query", form, self._headers()))["results"][0]
        except urllib.error.HTTPError as error:
            result = {"error": error.read().decode()}
        if "error" in result and not result["error"].startswith("database not found"):
            raise AssertionError(f"InfluxDB refused {q!r}: {result['error']}")
        return result.get("series", [])

    def query(self, q, db=None):
        """Rows as dicts of columns and GROUP BY tags, `time` in ms. No rows while the database does not exist."""
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in self.series(q, db)
            for row in series.get("values", [])
        ]

    def write(self, lines, db):
        """Write a text of line protocol, with times in ms."""
        path = "/write?" + urllib.parse.urlencode({"db": db, "precision": "ms"})
        self._request(path, lines.encode(), self._headers())

    def _headers(self):
        if not self.auth:
            return {}
        return {"Authorization": "Basic " + base64.b64encode(":".join(self.auth).encode()).decode()}


class VictoriaMetrics(Server):
    """Serves InfluxDB 2's write route. `flags` are further command-line flags."""

    def __init__(self, flags=()):
        super().__init__()
        self.flags = list(flags)

    def command(self):
        return [
            program("victoria-metrics"),
            f"-httpListenAddr=127.0.0.1:{self.port}",
            f"-storageDataPath={self.folder}/data",
            "-retentionPeriod=20y",
            "-memory.allowedBytes=128MB",
            *self.flags,
        ]

    def answers(self):
        self._request("/health")

    def export(self, match):
        """Series such as `fouling_k` (measurement_field), as dicts of `metric`, `values` and `timestamps` in ms.

        New series take a second or two to show: use `wait_for`.
        """
        self._request("/internal/force_flush")
        text = self._request("/api/v1/export?" + urllib.parse.urlencode({"match[]": match}))
        return [json.loads(line) for line in text.splitlines()]
