"""A plant with a broker, a gateway and InfluxDB, on which the code of any release can be run as a process."""

import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import httpx
import pandas as pd

from tests.support import planted
from tests.support.planted import DAY
from tests.support.services import free_port, wait_for

DAYS, DATABASE = 3, "trial"
LIVE_FOR = 900  # s; longer than any trial
DAYS_TO_LIMIT = {"H1": 1.5, "H2": 8}  # H1 passes its limit. H2 is cleaned a day before the trial
PATIENCE = 90  # s


class Installation:
    def __init__(self, folder, broker, influxdb):
        self.folder, self.broker, self.influxdb = folder, broker, influxdb
        self.now = int(time.time())
        start, self.cleaned = self.now - DAYS * DAY, self.now - DAY
        self.clean_at = {"H1": start, "H2": self.cleaned}
        before = self._readings("H2", start, start, DAYS - 1, 600).iloc[:-1]
        h2 = pd.concat([before, self._readings("H2", self.cleaned, self.cleaned, 1, 600)])
        self.history = pd.concat([self._readings("H1", start, start, DAYS, 600), h2], axis=1).iloc[:-1]
        self.sent = {}  # values by tag and time
        self._gateway, self._stopping = threading.Thread(target=self._publish), threading.Event()
        self.url = f"http://127.0.0.1:{free_port()}"
        tables = [planted.heater(name, live=planted.on_mqtt, cleaned=start) for name in DAYS_TO_LIMIT]
        tables += [
            planted.source("field", broker.url),
            f'[influxdb]\nurl = "{influxdb.url}"\ndatabase = "{DATABASE}"\n',
        ]
        self.plant_file = planted.write_plant(folder, *tables, site='step = "2 s"', listen=self.url[len("http://") :])
        (folder / "log").touch()
        planted.dated(self.history).to_csv(folder / "history.csv")

    @staticmethod
    def _readings(name, clean_at, start, days, every):
        span = (start - clean_at) / DAY + days
        return planted.history(span, every=every, start=clean_at, days_to_limit=DAYS_TO_LIMIT[name], name=name).loc[
            start:
        ]

    def true_k(self, name, moment):
        return planted.true_k(moment, self.clean_at[name], DAYS_TO_LIMIT[name])

    def _publish(self):
        units = [self._readings(name, at, self.now, LIVE_FOR / DAY, 1) for name, at in self.clean_at.items()]
        live = pd.concat(units, axis=1)
        while not self._stopping.wait(1 - time.time() % 1):
            moment = int(time.time())
            row = live.loc[moment].to_dict()
            self.broker.publish_many((f"plant/{tag}", {"value": row[tag], "timestamp": moment}) for tag in row)
            self.sent |= {(tag, moment): value for tag, value in row.items()}

    def start_gateway(self):
        """It publishes each tag every second, at QoS 1, whether a daemon listens or not."""
        self._gateway.start()

    def stop_gateway(self):
        self._stopping.set()
        if self._gateway.is_alive():
            self._gateway.join()

    def _process(self, code, name, *arguments):
        line = [sys.executable, "-P", "-m", "foulcast", name, self.plant_file, *arguments]
        return {"args": line, "cwd": self.folder, "env": os.environ | {"PYTHONPATH": str(code)}}

    def command(self, code, *arguments):
        return subprocess.run(**self._process(code, *arguments), capture_output=True, text=True, timeout=PATIENCE)

    @contextmanager
    def daemon(self, code):
        """Gives whether it came up. It is stopped as systemd stops it."""
        with (self.folder / "log").open("a") as log:
            process = subprocess.Popen(**self._process(code, "run"), stdout=log, stderr=log)
        try:
            wait_for(lambda: process.poll() is not None or self.healthz(), PATIENCE, interval=0.2)
            yield process.poll() is None
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(PATIENCE)
            process.kill()

    def log(self):
        return (self.folder / "log").read_text(encoding="utf-8")

    def healthz(self):
        with suppress(httpx.TransportError):
            return httpx.get(f"{self.url}/healthz", trust_env=False).status_code

    def api(self, route, body=None):
        method = "POST" if body else "GET"
        reply = httpx.request(method, f"{self.url}/api/v1/{route}", json=body, trust_env=False, timeout=PATIENCE)
        return reply.json() if reply.raise_for_status().content else None

    def points(self, policy):
        """For each measurement of a retention policy, the tags and the time of each point."""
        found = {}
        for series in self.influxdb.series(f'SELECT * FROM "{policy}"./.*/ GROUP BY *', DATABASE):
            tags = tuple(sorted(item for item in series["tags"].items() if item[1]))
            # A new method may raise a past alert at another hour. A point without tags only keeps the index.
            may_move = ("event", "alert") in tags
            for row in series["values"] if tags else ():
                found.setdefault(series["name"], set()).add((tags, None if may_move else row[0]))
        return found
