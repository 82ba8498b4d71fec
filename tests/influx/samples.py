"""A plant and results with planted values, and an outbox in memory."""

import json
import threading

import numpy as np

from estimator.results import Estimate, Forecast, Measured, Outlook, Reason, Status
from estimator.spec import Rows
from foulcast.outputs.influx.sender import Pauses, Sender
from foulcast.pipeline.results import UnitResult, UnitUpdate
from foulcast.plant.load import parse_plant
from tests.support.services import wait_for

START = 1_760_000_400.0  # a whole hour
QUICK = Pauses(first=0.01, longest=0.05, wrong_setting=0.05)
AWKWARD_NAMES = [
    "Подогреватель № 1",
    "a b,c=d",
    'say "hi" it\'s',
    r"C:\pans\new",
    r"a\ b\,c\=d\\e",
    "ends\\",
    "$timeFilter ${x} $__interval [[y]] $$",
    "x' OR '1'='1; --",
    "/.*/ 100 %s {{ . }}",
    "#first",
]


def quoted(text):
    """As a TOML string that the plant file will not read as a variable."""
    return json.dumps(text.replace("${", "$${"), ensure_ascii=False)


def make_plant(influxdb="", *, name="Works", ids=("h1",), more=""):
    signals = ", ".join(f'{key} = {{ unit = "degC" }}' for key in ("juice_in", "juice_out", "hot_in", "hot_out"))
    heaters = "".join(
        f'[[heater]]\nid = {quoted(own)}\nheating = "water"\narea = "50 m2"\n'
        f'signals = {{ {signals}, juice_flow = {{ unit = "t/h" }} }}\n'
        for own in ids
    )
    table = f"[influxdb]\n{influxdb}\n" if influxdb else ""
    return parse_plant(f"[plant]\nname = {quoted(name)}\n{table}{more}\n{heaters}")


def make_estimate(time, rf=1e-5, days=30.0):
    forecast = Forecast(time=time, days=days, days_low=days and 0.8 * days, days_high=days and 1.5 * days)
    known = {"k": 3000.0, "k_clean": 3100.0, "k_uncertainty": 0.02, "rf_sigma": 1e-6, "rf_limit": 3e-5}
    return Estimate(time=time, running=3600, rf=rf, limit_relation=5, baseline="learned", forecast=forecast, **known)


def make_unit(asset, as_of, *, state="ok", estimate=None, episodes=(), cleanings=(), faults=()):
    status = Status(
        time=as_of,
        reason=Reason.NONE,
        k_time=as_of,
        k=3000.0,
        k_clean=3100.0,
        baseline="learned",
        estimate=estimate,
        rf_limit=3e-5,
        limit_relation=5,
        limits={5: 3e-5},
        cleanings=tuple(cleanings),
        cycles=(),
        faults=tuple(faults),
    )
    return UnitResult(asset=asset, as_of=as_of, state=state, status=status, episodes=tuple(episodes))


def make_update(times, k, *, estimates=(), before=None, batches=(), **signals):
    times, k = np.asarray(times, float), np.asarray(k, float)
    reason = np.where(np.isnan(k), Reason.STOPPED, Reason.NONE).astype(np.uint8)
    return UnitUpdate(
        rows=Rows(times, {name: np.asarray(values, float) for name, values in signals.items()}),
        measured=Measured(times, k, k + 100, k * 1000, reason),
        estimates=list(estimates),
        batches=list(batches),
        estimate_before=before,
    )


def make_outlook(time, rate, horizon=365.0):
    """R_f grows from 0 by `rate` a day."""
    days = np.linspace(0, horizon, 50)
    median, nothing = rate * days, np.zeros(50)
    return Outlook(
        forecast=Forecast(time=time, days=None, days_low=None, days_high=None),
        rf_limit=3e-5,
        days=days,
        low=0.5 * median,
        median=median,
        high=2 * median,
        chance_over=nothing,
        next_median=median,
        next_chance_over=nothing,
    )


class MemoryOutbox:
    def __init__(self, payloads=()):
        self.waiting = dict(enumerate(payloads, 1))
        self._lock = threading.Lock()

    def oldest(self, max_count, max_bytes):
        with self._lock:
            return list(self.waiting.items())[:max_count]

    def newest(self, start, after, max_count, max_bytes):
        with self._lock:
            return [item for item in self.waiting.items() if item[0] > after and item[1].startswith(start)][-max_count:]

    def last_number(self):
        with self._lock:
            return max(self.waiting, default=0)

    def remove(self, ids):
        with self._lock:
            for number in ids:
                del self.waiting[number]


def deliver(plant, payloads):
    """Send them all, and give the sender."""
    outbox = MemoryOutbox(payloads)
    sender = Sender(plant, outbox, QUICK)
    sender.start()
    try:
        wait_for(lambda: not outbox.waiting, what="the outbox to empty")
    finally:
        sender.stop()
    return sender
