"""Results built by hand, one unit for each situation, and a stand-in for the daemon that serves them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from starlette.testclient import TestClient

from alerts.timeline import Episode
from estimator.results import Anomaly, Cleaning, Forecast, Reason, SensorFault
from estimator.spec import DAY, HOUR, Rows
from foulcast.outputs.control import Health
from foulcast.outputs.notify.notifier import Notifier
from foulcast.outputs.web.app import create_app
from foulcast.plant.load import parse_plant
from tests.alerts.scene import START, healthy

NOW = START  # Tuesday 14 October 2025, 01:30 in Kyiv
LIMIT = 2.5e-5
HEATER = """
[[heater]]
id = "{id}"
heating = "steam"
{keys}
signals.juice_in = {{ unit = "degC" }}
signals.juice_out = {{ unit = "degC", tag = "TT102-{id}" }}
signals.steam_temperature = {{ unit = "degC" }}
signals.juice_dp = {{ unit = "kPa" }}
"""
METER = 'signals.juice_flow = { unit = "t/h" }'
AREA = 'area = "60 m2"'
PAN = """
[[pan]]
id = "{id}"
mode = "continuous"
area = "900 m2"
max_steam_pressure = "170 kPa"
signals.steam_flow = {{ unit = "t/h" }}
signals.steam_pressure = {{ unit = "kPa" }}
signals.massecuite_temperature = {{ unit = "degC" }}
"""


def ahead(days):
    return Forecast(time=NOW, days=days, days_low=0.6 * days, days_high=2 * days)


def anomaly(kind, **more):
    return Anomaly(kind=kind, start=NOW - 9 * HOUR, noticed=NOW - 3 * HOUR, end=None, **more)


def heater_table(name, keys=f"{AREA}\n{METER}"):
    return HEATER.format(id=name, keys=keys)


def plant_of(tables, site=""):
    return parse_plant("\n".join([f'[plant]\nname = "Works"\ntimezone = "Europe/Kyiv"\n{site}', *tables]))


@dataclass(frozen=True)
class Situation:
    id: str
    action: str
    reason: str
    days: float | None  # to the limit that counts
    state: str = "ok"
    share: float = 0.3
    alerts: tuple = ()
    estimate: dict = field(default_factory=dict)
    status: dict = field(default_factory=dict)
    table: Callable = heater_table

    def result(self, asset):
        unit = healthy(asset)
        estimate = replace(unit.status.estimate, **{"rf": self.share * LIMIT, "forecast": ahead(30)} | self.estimate)
        episodes = tuple(Episode(kind, NOW - 2 * DAY) for kind in self.alerts)
        status = replace(unit.status, estimate=estimate, **self.status)
        return replace(unit, state=self.state, status=status, episodes=episodes)


BOTH = ("cleaning_due", "limit_reached")
OVER = {"share": 1.3, "alerts": BOTH}
DUE = {"share": 0.85, "alerts": ("cleaning_due",), "estimate": {"forecast": ahead(5)}}
WASHED = (Cleaning(time=NOW - 10 * HOUR, origin="recorded"),)
HIGH_DP = {"dp_ratio": 1.3, "dp_margin": 0.2}
STEP = {"anomalies": (anomaly("sudden_change", cause="sensor", signal="juice_out", size=LIMIT),)}
FROZEN = SensorFault(signal="juice_out", kind="frozen", start=NOW - DAY, confirmed=NOW - DAY, end=None)


def with_anomaly(kind, **more):
    return {"alerts": ("anomaly",), "status": {"anomalies": (anomaly(kind, **more),)}}


SITUATIONS = [
    Situation("calm", "none", "ok", 30),
    Situation("young", "wait", "learning", None, "learning", estimate={"forecast": None}),
    Situation("resting", "none", "stopped", 30, "stopped"),
    Situation("due", "clean_by", "cleaning_due", 5, "cleaning_due", **DUE),
    Situation("due-stopped", "clean_by", "cleaning_due", 5, "stopped", **DUE),
    Situation("over", "clean_now", "limit_reached", 0, "limit_reached", **OVER),
    Situation("over-silent", "clean_now", "limit_reached", 0, "no_data", **OVER),
    Situation(
        "steam-limit", "clean_by", "cleaning_due", 3, "cleaning_due", 0.3, ("cleaning_due",),
        {"steam_forecast": ahead(3)}, table=lambda name: PAN.format(id=name),
    ),
    Situation(
        "washed-stopped", "wait", "cleaned", None, "stopped", **OVER,
        estimate={"time": NOW - DAY}, status={"cleanings": WASHED},
    ),
    Situation(
        "wash-failed", "clean_now", "limit_reached", 0, "limit_reached", 1.3, (*BOTH, "anomaly"),
        {"time": NOW - DAY}, {"cleanings": WASHED, "anomalies": (anomaly("doubtful_cleaning"),)},
    ),
    Situation("pressure", "clean_soon", "pressure_drop", 0, alerts=("pressure_drop",), estimate=HIGH_DP),
    Situation(
        "blocked", "clean_now", "limit_reached", 0, "limit_reached", **OVER, estimate=HIGH_DP | {"blocked": True}
    ),
    Situation("half-blocked", "check", "blockage", 30, estimate={"blocked": True}),
    Situation(
        "unmeasurable", "check", "not_measurable", None, "sensor_fault", 2.0, (*BOTH, "anomaly"),
        status={"anomalies": (anomaly("not_measurable", cause="held_outlet", signal="steam_pressure"),)},
    ),
    Situation("unmeasurable-low", "check", "not_measurable", None, status={"reason": Reason.NOT_MEASURABLE}),
    Situation("big-step", "check", "unsettled_step", 30, "ok", 0.3, ("anomaly",), {"set_aside": 0.6 * LIMIT}, STEP),
    Situation("small-step", "none", "ok", 30, "ok", 0.3, ("anomaly",), {"set_aside": 0.2 * LIMIT}, STEP),
    Situation("air", "check", "passing_loss", 30, **with_anomaly("passing_loss")),
    Situation("drifting", "check", "drift", 30, **with_anomaly("drift", signal="juice_out")),
    Situation("frozen", "check", "sensor_fault", 30, "sensor_fault", 0.3, ("sensor_fault",), {}, {"faults": (FROZEN,)}),
    Situation("just-over", "check", "unconfirmed", 30, share=1.02),
    Situation("over-if-limit-holds", "check", "unconfirmed", 30, share=1.3, estimate={"rf_limit_sigma": LIMIT / 2}),
    Situation("far-from-data-sheet", "check", "unconfirmed", None, share=4.0, estimate={"provisional": True}),
    Situation("too-clean", "check", "below_clean", None, share=-0.8),
    Situation(
        "no-area", "clean_by", "cleaning_due", 5, "cleaning_due", **DUE,
        table=partial(heater_table, keys=METER),
    ),
]  # fmt: skip


class StandIn:
    """What the page asks of a daemon, with a real notifier."""

    plan_failed = False

    def __init__(self, plant, units, plan=None):
        self.plant, self._units, self._plan = plant, units, plan
        self._notifier = Notifier(plant, lambda: None, lambda state: None, self.now)
        self._notifier.update(units, (), {}, plan=plan)
        self.alerts = self._notifier.active

    def now(self):
        return NOW

    def units(self):
        return self._units

    def plan(self):
        return self._plan

    def whole_plan(self, patience):
        return self._plan

    def health(self):
        return Health(time=NOW, started=NOW, working=True)

    def estimates(self, asset_id, start=None, end=None):
        (newest,) = (unit.status.estimate for unit in self._units if unit.asset.id == asset_id)
        return [replace(newest, time=newest.time - DAY, set_aside=0.0), newest]

    def outlook(self, asset_id, **changes):
        return None

    def rows(self, asset_id, start, end):
        return Rows(np.array([NOW]), {})

    def batches(self, asset_id, newest=None):
        return []

    def log(self, asset_id=None):
        return []


def every_situation(site=""):
    plant = plant_of([one.table(one.id) for one in SITUATIONS], site)
    by_id = {one.id: one for one in SITUATIONS}
    return StandIn(plant, [by_id[asset.id].result(asset) for asset in plant.assets])


def client_of(control):
    return TestClient(create_app(control), base_url="http://127.0.0.1")
