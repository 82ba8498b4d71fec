"""A real daemon over a campaign with planted fouling, at a clock that stands still."""

import json
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from estimator.properties import juice
from estimator.spec import DAY
from foulcast.analysis.from_files import read_plant_history
from foulcast.daemon import Daemon
from foulcast.plant.load import parse_plant
from foulcast.store import Store
from foulcast.store.importing import import_history

START = datetime(2025, 9, 1, 22, 30, tzinfo=UTC).timestamp()
DAYS = 20
NOW = START + DAYS * DAY  # Sunday in UTC; in the plant's zone it is Monday 22 September, 01:30
STEP = 900
K_CLEAN, AREA, FLOW = 3000.0, 60.0, 200.0
LIMIT = 0.1 / K_CLEAN
ODD_IDS = ("<img src=x onerror=\"window.ran=1\"> & <b>Підігрівач</b> 1/2 'a' #?%2F", "..")


@dataclass(frozen=True)
class Unit:
    """A steam-heated heater whose R_f grows evenly and meets the limit after `life` days."""

    id: str
    life: float
    known_clean: bool = True
    stopped_from: float = np.inf  # days
    silent_from: float = np.inf
    frozen_from: float = np.inf

    @property
    def table(self):
        units = {"juice_in": "degC", "juice_out": "degC", "steam_temperature": "degC"}
        units |= {"juice_flow": "t/h", "juice_dp": "kPa"}
        clean = f'cleaned = [2025-09-01T22:30:00Z]\ndesign = {{ k = "3000 W/(m2 K)", juice_flow = "{FLOW} t/h" }}'
        return "\n".join(
            [
                f'[[heater]]\nid = {json.dumps(self.id)}\nheating = "steam"\narea = "{AREA} m2"',
                f'equivalent_diameter = "8 mm"\n{clean if self.known_clean else ""}',
                *(f'signals.{name} = {{ unit = "{unit}" }}' for name, unit in units.items()),
            ]
        )

    def readings(self, days, random):
        def noise(size):
            return random.normal(0, size, len(days))

        flow = FLOW * (1 + 0.02 * np.sin(days * 5))
        inlet, steam = 85 + np.sin(days * 7), 110 + 0.5 * np.sin(days * 3)
        rf = LIMIT * np.minimum(days, self.stopped_from) / self.life
        k = 1 / (1 / (K_CLEAN * (flow / FLOW) ** 0.45) + rf)
        outlet = steam - (steam - inlet) * np.exp(-k * AREA / (flow / 3.6 * juice.specific_heat(15, 92, 92)))
        running = days < self.stopped_from
        signals = {
            "juice_in": inlet + noise(0.02),
            "juice_out": np.where(running, outlet, inlet) + noise(0.02),
            "steam_temperature": np.where(running, steam, inlet) + noise(0.02),
            "juice_flow": running * (flow + noise(0.3)),
            "juice_dp": running * (40 * (flow / FLOW) ** 1.75 * (1 + 1000 * rf) + noise(0.1)),
        }
        frozen = days >= self.frozen_from
        signals["juice_out"][frozen] = signals["juice_out"][frozen][:1]
        return {f"{self.id}.{name}": np.where(days < self.silent_from, v, np.nan) for name, v in signals.items()}


def plant_text(units, web=""):
    head = f"""
        [plant]
        name = "Test <works>"
        timezone = "Europe/Kyiv"
        step = "{STEP} s"
        simulated = true
        campaign_end = 2025-11-10T00:00:00
        [web]
        {web if "listen" in web else 'listen = "127.0.0.1:0"' + chr(10) + web}
    """
    return "\n".join([head, *(unit.table for unit in units)])


def history(units):
    times = START + STEP * np.arange(1, DAYS * DAY / STEP + 1)
    random = np.random.default_rng(1)
    columns = {tag: values for unit in units for tag, values in unit.readings((times - START) / DAY, random).items()}
    return pd.DataFrame(columns, index=pd.to_datetime(times, unit="s", utc=True))


@contextmanager
def running(folder, text, frame=None, now=NOW):
    plant = parse_plant(text, folder=folder)
    if frame is not None:
        with Store(plant.data_dir) as store:
            import_history(plant, read_plant_history(plant, frame), store, now)
    with Daemon(plant, clock=lambda: now + 30) as daemon:
        assert daemon.sync()
        daemon.whole_plan(120)
        assert daemon.sync()  # so that the alerts have the plan too
        yield daemon


def factory(folder, units, web=""):
    return running(folder, plant_text(units, web), history(units))


def empty_factory(folder, web=""):
    return running(folder, plant_text([Unit("H1", 50)], web))


# In no order of urgency.
TWENTY = [
    *(Unit(f"Thin juice heater {number}", 36 + 7 * number) for number in range(1, 11)),
    Unit("never fouls", np.inf),
    Unit("first seen", 70, known_clean=False),
    Unit("due", 25),
    Unit("no readings", 50, silent_from=0),
    Unit("due and silent", 23, silent_from=19),
    Unit("frozen", 60, frozen_from=19),
    Unit("over and stopped", 14, stopped_from=19),
    Unit("over", 12),
    Unit(ODD_IDS[0], 40),
    Unit(ODD_IDS[1], 45),
]
