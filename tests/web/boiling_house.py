"""A real daemon over a simulated batch pan, continuous pan and vessel."""

import pandas as pd

from foulcast.simulation.pan import PanCase, simulate_pan
from foulcast.simulation.vessel import VesselCase, simulate_vessel
from tests.web.factory import START, running

SPAN = {"days": 8, "step": 120.0, "start": START}
_UNITS = {"steam_flow": "kg/s", "steam_pressure": "Pa", "vapour_pressure": "Pa", "brix": "%", "level": "%"}


def simulate():
    return {
        "batch": simulate_pan(PanCase(**SPAN)),
        "continuous": simulate_pan(PanCase(**SPAN, batch=False, area=1300, holds_duty=True, max_steam_pressure=170e3)),
        "melter": simulate_vessel(VesselCase(**SPAN)),
    }


def _table(name, spec):
    if name == "melter":
        own = f'[[vessel]]\nmass = "{spec.mass} kg"\nmedium_alpha = "{spec.medium_alpha} W/(m2 K)"'
    else:
        own = f'[[pan]]\nmode = "{name}"\ntube_diameter = "100 mm"\n' + (
            "" if spec.batch else 'max_steam_pressure = "170 kPa"'
        )
    shared = f'id = "{name}"\narea = "{spec.area} m2"\ncleaned = [2025-09-01T22:30:00Z]'
    return f'{own}\n{shared}\ndesign.k = "{spec.design_k} W/(m2 K)"'


def boiling_house(folder, units):
    lines = ['[plant]\nname = "Boiling house"\nstep = "2 min"\nsimulated = true\n[web]\nlisten = "127.0.0.1:0"']
    columns = {}
    for name, unit in units.items():
        lines.append(_table(name, unit.spec))
        for signal, values in unit.rows.signals.items():
            lines.append(f'signals.{signal} = {{ unit = "{_UNITS.get(signal, "degC")}" }}')
            columns[f"{name}.{signal}"] = pd.Series(values, pd.to_datetime(unit.rows.time, unit="s", utc=True))
    return running(folder, "\n".join(lines), pd.DataFrame(columns), now=float(unit.rows.time[-1]))
