"""The demo's units, their readings, and the plant file that describes them."""

import gzip
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from estimator.spec import DAY, Floats, HeaterSpec, PanSpec, Rows, Spec
from foulcast.pipeline.series import Series
from foulcast.plant import units
from foulcast.plant.model import Plant
from foulcast.plant.signals import SIGNAL_KINDS
from foulcast.simulation.growth import Fouling, Law
from foulcast.simulation.heater import HeaterCase, Operation, simulate_heater
from foulcast.simulation.instruments import Fault, Instruments
from foulcast.simulation.pan import PanCase, simulate_pan
from foulcast.simulation.vessel import VesselCase, simulate_vessel
from foulcast.store import Store
from foulcast.times import iso

NAMESPACE = "urn:foulcast:demo"
STEP = 120.0
DAYS, DAYS_PAST = 120, 35

_CALM = Operation(stops_per_day=0.0)
_SOUND = Instruments(gaps_per_day=0.0)
_LIQUID = HeaterCase(operation=_CALM, instruments=_SOUND)
_STEAM = replace(_LIQUID, steam_heated=True, drive=12.0, ntu=0.9)
_FROZEN_PROBE = replace(_SOUND, faults=(Fault(signal="juice_out", kind="frozen", day=DAYS_PAST - 0.6, days=1.6),))


def _fouling(days_to_limit: float, law: Law = "linear", clean_at: float = 1.3) -> Fouling:
    return Fouling(law=law, days_to_limit=days_to_limit, wander=0.08, cycle_spread=0.05, clean_at=clean_at)


_CASES: dict[str, HeaterCase | PanCase | VesselCase] = {
    "raw-juice-1": replace(_LIQUID, juice="diffusion", juice_in=52.0, fouling=_fouling(30, clean_at=1.5)),
    "raw-juice-2": replace(_LIQUID, juice="diffusion", juice_in=58.0, fouling=_fouling(19, clean_at=1.1)),
    "carbonation-1": replace(_STEAM, juice="first-carbonation", juice_in=82.0, fouling=_fouling(42)),
    "carbonation-2": replace(_STEAM, juice="first-carbonation", instruments=_FROZEN_PROBE, fouling=_fouling(75)),
    "thin-juice-1": replace(_LIQUID, juice_flow=97.0, fouling=_fouling(62, law="slowing")),
    "thin-juice-2": replace(_STEAM, juice_in=98.0, fouling=_fouling(24, law="plateau")),
    "thin-juice-3": replace(_STEAM, operation=replace(_CALM, stops=((DAYS_PAST - 0.3, 1.5),)), fouling=_fouling(95)),
    "pan-A1": PanCase(stops_per_day=0.0, fouling=_fouling(55)),
    "pan-B": PanCase(
        batch=False, area=1300.0, holds_duty=True, max_steam_pressure=185e3, stops_per_day=0.0, fouling=_fouling(68)
    ),
    "melter": VesselCase(fouling=_fouling(80)),
}


@dataclass(frozen=True)
class Factory:
    time: Floats
    columns: dict[str, Floats]  # by tag, in the plant file's units; NaN is a bad reading
    specs: dict[str, Spec]

    @property
    def past_rows(self) -> int:
        return round(DAYS_PAST * DAY / STEP)


def _simulate(case: HeaterCase | PanCase | VesselCase, seed: int) -> tuple[Spec, Rows]:
    if isinstance(case, HeaterCase):
        heater = simulate_heater(case, seed)
        return heater.spec, heater.rows
    unit = simulate_pan(case, seed) if isinstance(case, PanCase) else simulate_vessel(case, seed)
    return unit.spec, unit.rows


def simulate_factory(now: float) -> Factory:
    """A campaign that began DAYS_PAST days before `now`."""
    start = now // STEP * STEP - DAYS_PAST * DAY
    time = np.arange(start, start + DAYS * DAY, STEP, dtype=np.float64)
    columns, specs = {}, {}
    for seed, (name, case) in enumerate(_CASES.items()):
        specs[name], rows = _simulate(replace(case, start=start, step=STEP, days=DAYS), seed)
        for signal, values in rows.signals.items():
            kind = SIGNAL_KINDS[signal][0]
            conversion = units.conversion(kind.example, kind)
            columns[f"{name}.{signal}"] = np.round((values - conversion.offset) / conversion.scale, 2)
    return Factory(time, columns, specs)


def _unit_table(name: str, spec: Spec, start: float, *, live: bool) -> str:
    design = [f'k = "{spec.design_k:.0f} W/(m2 K)"']
    if isinstance(spec, HeaterSpec):
        kind, heating = "heater", "steam" if spec.steam_heated else "condensate"
        keys = [
            f'heating = "{heating}"',
            f'juice = "{spec.juice}"',
            f"brix = {spec.brix}",
            'equivalent_diameter = "8 mm"',
        ]
        flows = {"juice_flow": spec.design_juice_flow, "hot_flow": spec.design_hot_flow}
        design += [f'{key} = "{flow * 3.6:.1f} t/h"' for key, flow in flows.items() if flow]
        design.append(f'juice_dp = "{(spec.design_juice_dp or 0) / 1e3:.0f} kPa"')
    elif isinstance(spec, PanSpec):
        kind, mode = "pan", "batch" if spec.batch else "continuous"
        keys = [f'mode = "{mode}"', f'tube_diameter = "{spec.tube_diameter} m"', f"purity = {spec.purity}"]
        keys += [f'max_steam_pressure = "{spec.max_steam_pressure / 1e3:.0f} kPa"'] if spec.max_steam_pressure else []
    else:
        kind, keys = "vessel", [f'mass = "{spec.mass} kg"', f'medium_alpha = "{spec.medium_alpha} W/(m2 K)"']
    signals = []
    for signal in spec.sensors:
        where = f', source = "dcs", address = "nsu={NAMESPACE};s={name}.{signal}"' if live else ""
        signals.append(f'{signal} = {{ tag = "{name}.{signal}", unit = "{SIGNAL_KINDS[signal][0].example}"{where} }}')
    head = [f"[[{kind}]]", f'id = "{name}"', f'area = "{spec.area} m2"', f"cleaned = [{iso(start)}]"]
    return "\n".join([*head, *keys, f"[{kind}.design]", *design, f"[{kind}.signals]", *signals])


def plant_text(factory: Factory, server_url: str | None = None) -> str:
    """Without a server, a plant file for history files alone."""
    start = float(factory.time[0])
    end = iso(start + DAYS * DAY)
    tables = [
        f'[plant]\nname = "Demo factory"\nsimulated = true\nstep = "{STEP:.0f} s"\ncampaign_end = {end}',
        '[prices]\ncurrency = "EUR"\nsteam_per_tonne = 28\nhotter_steam_per_tonne_kelvin = 0.3',
        '[plan]\ncleaning_cost = 2500\nnot_together = [["raw-juice-1", "raw-juice-2"], ["pan-A1", "pan-B"]]',
    ]
    if server_url:
        # The server's time runs fast, so there is no skew to correct.
        settings = 'interval = "0.25 s"\ncorrect_skew = false\nfill_gaps = false'
        tables.append(f'[[source]]\nid = "dcs"\nurl = "{server_url}"\n{settings}')
    tables += [_unit_table(name, spec, start, live=bool(server_url)) for name, spec in factory.specs.items()]
    return "\n\n".join(tables) + "\n"


def write_history(factory: Factory, path: Path) -> None:
    """The campaign so far, as a gzipped wide CSV."""
    table = np.column_stack(list(factory.columns.values()))[: factory.past_rows].tolist()
    with gzip.open(path, "wt", compresslevel=3, encoding="utf-8", newline="") as file:
        file.write(",".join(["time", *factory.columns]) + "\n")
        for time, row in zip(factory.time.tolist(), table, strict=False):
            file.write(",".join([iso(time), *map(str, row)]).replace("nan", "") + "\n")


def store_past(factory: Factory, plant: Plant) -> None:
    """Give the daemon's store the weeks before the demo starts, as an import would."""
    time = (factory.time[: factory.past_rows] * 1000).astype(np.int64)
    with Store(plant.data_dir) as store:
        for tag, number in store.readings.tag_ids(factory.columns).items():
            store.readings.add_history(number, Series(time, factory.columns[tag][: factory.past_rows]))
