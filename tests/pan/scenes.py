"""Simulated pans and vessels run through the monitor, with the truth beside the results."""

import math
import pickle
from dataclasses import asdict, is_dataclass, replace

import numpy as np

from benchmarks.accuracy import alerts_of
from estimator.monitor import Monitor
from estimator.spec import DAY, Rows
from foulcast.simulation.growth import Fouling
from foulcast.simulation.heater import START
from foulcast.simulation.instruments import Instruments
from foulcast.simulation.pan import SIGNALS, PanCase, simulate_pan

CLEAN = Fouling(law="none")


def steady(days_to_limit, **more):
    return Fouling(**{"days_to_limit": days_to_limit, "wander": 0, "cycle_spread": 0, "clean_at": None} | more)


def instruments(*faults):
    return Instruments(noise=(0.05, 0.02), gaps_per_day=0, faults=faults)


def without(*names):
    return tuple(name for name in SIGNALS if name not in names)


def part(rows, chosen):
    return Rows(rows.time[chosen], {name: values[chosen] for name, values in rows.signals.items()})


class Scene:
    """A unit that is known to be clean at its start. `spec` changes what the monitor is told."""

    def __init__(self, truth, **spec):
        self.truth = truth
        monitor = Monitor(replace(truth.spec, **spec))
        update = monitor.feed(truth.rows, [START])
        self.measured, self.estimates, self.batches = update.measured, update.estimates, update.batches
        self.status = monitor.status()
        self.details = self.status.details
        times, rf = np.array([(e.time, e.rf) for e in self.estimates]).T
        self.days = (times - START) / DAY
        self.errors = (rf - np.interp(times, truth.rows.time, truth.rf)) / truth.rf_limit
        self.alerts = {alert.kind for alert in alerts_of(self.estimates)}
        self.faults = {(fault.signal, fault.kind) for fault in self.status.faults}
        self.detected = [c.time for c in self.status.cleanings if c.origin == "detected"]

    def at(self, day):
        return self.estimates[np.searchsorted(self.days, day, side="right") - 1]

    def figure(self, name):
        return np.array([batch.figures[name] for batch in self.batches], dtype=float)


def pan(seed=1, **case):
    usual = {"step": 600, "stops_per_day": 0, "fouling": CLEAN, "instruments": instruments()}
    return simulate_pan(PanCase(**usual | case), seed)


def fed_in_chunks(spec, rows, cuts=(), *, restart=False):
    """Each row's K, clean K and reason; the estimates; the batches; the status."""
    monitor, updates = Monitor(spec), []
    for begin, end in zip((0, *cuts), (*cuts, len(rows)), strict=True):
        updates.append(monitor.feed(part(rows, slice(begin, end)), [START]))
        monitor = pickle.loads(pickle.dumps(monitor)) if restart else monitor
    measured = [np.concatenate([getattr(u.measured, name) for u in updates]) for name in ("k", "k_clean", "reason")]
    estimates, batches = ([item for u in updates for item in getattr(u, name)] for name in ("estimates", "batches"))
    return np.array(measured), estimates, batches, monitor.status()


def flat(value):
    """Every number and name in a result, with times counted from the start so that a tolerance means something."""
    value = asdict(value) if is_dataclass(value) else value
    if isinstance(value, dict):
        return [item for key in sorted(value) for item in (key, *flat(value[key]))]
    if isinstance(value, list | tuple):
        return [item for element in value for item in flat(element)]
    if isinstance(value, float) and math.isnan(value):
        return ["blank"]
    return [value - START if isinstance(value, float) and value > START - DAY else value]


def assert_same(found, expected):
    np.testing.assert_allclose(found[0], expected[0], rtol=1e-7)
    for value, wanted in zip(flat(found[1:]), flat(expected[1:]), strict=True):
        assert value == wanted or math.isclose(value, wanted, rel_tol=1e-7, abs_tol=1e-12)
