"""A small plant whose results a test sets by hand, with a notifier on a clock that the test moves."""

import json
from dataclasses import replace
from datetime import UTC, datetime

from alerts.timeline import Episode
from collector.readings import SourceHealth
from estimator.results import Estimate, Forecast, Reason, Status
from foulcast.errors import StoreError
from foulcast.outputs.notify.notifier import Notifier
from foulcast.pipeline.results import UnitResult
from foulcast.plant.load import parse_plant
from tests.support.services import wait_for

START = datetime(2025, 10, 13, 22, 30, tzinfo=UTC).timestamp()  # Tuesday 14 October, 01:30 in Kyiv
MINUTE, HOUR, DAY = 60, 3600, 86400
UNITS = {"H1": "dcs", "H2": "dcs", "H3": "dcs", "H4": "field"}


def plant_text(urls=(), alerts="", site="", name=None):
    text = f"""
[plant]
name = "Sugar works"
timezone = "Europe/Kyiv"
{site}
[[source]]
id = "dcs"
url = "mqtt://127.0.0.1:1"
[[source]]
id = "field"
url = "mqtt://127.0.0.1:2"
[alerts]
notify = {json.dumps(list(urls))}
{alerts}
"""
    signals = {"juice_in": "degC", "juice_out": "degC", "hot_in": "degC", "hot_out": "degC", "juice_flow": "t/h"}
    for unit, source in UNITS.items():
        text += f'[[heater]]\nid = "{unit}"\nheating = "condensate"\narea = "60 m2"\n'
        text += (f"name = {json.dumps(name)}\n" if name else "") + "[heater.signals]\n"
        for signal, measure in signals.items():
            text += f'{signal} = {{ unit = "{measure}", source = "{source}", address = "{unit}/{signal}" }}\n'
    return text


def healthy(asset):
    estimate = Estimate(
        time=START,
        running=HOUR,
        k=3400.0,
        k_clean=3693.0,
        k_uncertainty=0.02,
        rf=2.3e-5,
        rf_sigma=1e-6,
        rf_limit=2.5e-5,
        limit_relation=5,
        baseline="learned",
        forecast=Forecast(time=START, days=5.0, days_low=3.0, days_high=9.0),
    )
    status = Status(
        time=START,
        reason=Reason.NONE,
        k_time=START,
        k=3400.0,
        k_clean=3693.0,
        baseline="learned",
        estimate=estimate,
        rf_limit=2.5e-5,
        limit_relation=5,
        limits={5: 2.5e-5},
        cleanings=(),
        cycles=(),
        faults=(),
    )
    return UnitResult(asset=asset, as_of=START, state="ok", status=status, episodes=())


class Scene:
    def __init__(self, hook):
        self.hook = hook
        self.now = START
        self.stored = None
        self.disk_full = False
        self.unsettled = set()
        self.problems = []
        self.plan, self.awaited = None, set()
        self.sources = {"dcs": SourceHealth(connected=True), "field": SourceHealth(connected=True)}
        self.units = {}
        self.notifier = None
        self._read = 0

    def start(self, urls=None, **plant):
        """Start, or start again from what is stored."""
        self.stop()
        self.plant = parse_plant(plant_text([self.hook.apprise_url] if urls is None else urls, **plant))
        self.units = self.units or {asset.id: healthy(asset) for asset in self.plant.assets}
        self.notifier = Notifier(self.plant, lambda: self.stored, self.save, lambda: self.now)
        self.notifier.start()
        self.tick()
        return self

    def stop(self):
        if self.notifier:
            self.notifier.stop()

    def save(self, text):
        if self.disk_full:
            raise StoreError("the disk is full")
        self.stored = text

    def set(self, unit, **changes):
        self.units[unit] = replace(self.units[unit], **changes)

    def set_status(self, unit, **changes):
        self.set(unit, status=replace(self.units[unit].status, **changes))

    def set_estimate(self, unit, **changes):
        self.set_status(unit, estimate=replace(self.units[unit].status.estimate, **changes))

    def fire(self, unit, kind):
        self.set(unit, episodes=(*self.units[unit].episodes, Episode(kind, self.now)))
        if kind == "no_data":
            self.set(unit, state="no_data")

    def end(self, unit, kind):
        ending = self.units[unit].active[kind]
        episodes = tuple(replace(e, resolved=self.now) if e is ending else e for e in self.units[unit].episodes)
        self.set(unit, episodes=episodes, **({"state": "ok"} if kind == "no_data" else {}))

    def tick(self, seconds=0):
        self.now += seconds
        for unit in self.units:
            self.set(unit, as_of=self.now)
            if self.units[unit].state != "no_data":
                self.set_status(unit, time=self.now, k_time=self.now)
                self.set_estimate(unit, time=self.now)
        units = list(self.units.values())
        self.notifier.update(units, self.unsettled, self.sources, self.problems, (), self.plan, self.awaited)

    def told(self, seconds=0):
        """The messages that have reached the webhook since the last call, after that much more time."""
        self.tick(seconds)
        wait_for(lambda: self.notifier.waiting == 0)
        new, self._read = self.hook.messages[self._read :], len(self.hook.messages)
        return new

    def titles(self, seconds=0):
        return [message["title"].removesuffix(" [Sugar works]") for message in self.told(seconds)]

    def keys(self):
        return [alert.key for alert in self.notifier.active()]
