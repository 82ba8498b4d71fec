"""A plant of simulated heaters, and the daemon as a process to measure."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil

from estimator.spec import Floats
from foulcast.plant import units
from foulcast.plant.signals import SIGNAL_KINDS
from foulcast.simulation.heater import HeaterCase, simulate_heater
from foulcast.simulation.instruments import Instruments
from tests.support.services import free_port, wait_for

SIGNALS = ("juice_in", "juice_out", "hot_in", "hot_out", "juice_flow", "hot_flow", "juice_dp", "brix")
HEATER_KEYS = 'heating = "condensate"\narea = "64 m2"\ncleaned = [2025-09-01]\n'


def tags(count: int) -> list[str]:
    """Seven and a half a unit: every second heater has a Brix meter."""
    return [f"H{unit}.{signal}" for unit in range(count) for signal in SIGNALS[: 7 + unit % 2]]


def unit_tables(names: list[str], where: Callable[[str], str] = lambda tag: "") -> str:
    """`where` gives a tag's source and address."""
    tables: dict[str, str] = {}
    for tag in names:
        unit, signal = tag.split(".")
        tables.setdefault(unit, f'[[heater]]\nid = "{unit}"\n{HEATER_KEYS}[heater.signals]\n')
        tables[unit] += f'{signal} = {{ unit = "{SIGNAL_KINDS[signal][0].example}"{where(tag)} }}\n'
    return "".join(tables.values())


def heater_columns(seed: int, days: float, step: float) -> dict[str, Floats]:
    """By signal, in the units of `unit_tables`."""
    case = HeaterCase(days=days, step=step, instruments=Instruments(gaps_per_day=0))
    columns = {}
    for name, values in simulate_heater(case, seed).rows.signals.items():
        kind = SIGNAL_KINDS[name][0]
        columns[name] = values / units.conversion(kind.example, kind).scale
    return columns | {"brix": np.full(len(columns["juice_in"]), 15.0)}


class RunningDaemon:
    def __init__(self, process: psutil.Process, client: httpx.Client) -> None:
        self.process = process
        self.client = client

    def health(self) -> Any:
        try:
            return self.client.get("/api/v1/health").json()
        except httpx.TransportError:
            return None

    def stored(self) -> float:
        return float(self.health()["counters"]["readings_stored"])


@contextmanager
def daemon(folder: Path, tables: str) -> Iterator[RunningDaemon]:
    port = free_port()
    (folder / "plant.toml").write_text(f'[plant]\nname = "Bench"\n[web]\nlisten = "127.0.0.1:{port}"\n{tables}')
    with (
        (folder / "log").open("a") as log,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client,
    ):
        process = subprocess.Popen([sys.executable, "-m", "foulcast", "run", folder / "plant.toml"], stderr=log)
        try:
            running = RunningDaemon(psutil.Process(process.pid), client)
            wait_for(running.health, 120)
            yield running
        finally:
            process.terminate()
            process.wait()


def cpu_seconds(process: psutil.Process) -> float:
    times = process.cpu_times()
    return float(times.user + times.system)


def verdict(what: str, value: float, *, at_least: float = 0.0, at_most: float = float("inf")) -> bool:
    met = at_least <= value <= at_most
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    print(f"{what}: {value:.3g} (target {target}){'' if met else '  MISSED'}", flush=True)
    return met
