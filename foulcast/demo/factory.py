"""The demo's units, their readings, and the plant file that describes them."""

import gzip
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from estimator.spec import DAY, HOUR, Floats, Rows, Spec
from foulcast.pipeline.series import Series
from foulcast.plant import units
from foulcast.plant.model import Plant
from foulcast.plant.signals import SIGNAL_KINDS
from foulcast.simulation.growth import Fouling, Law
from foulcast.simulation.heater import HeaterCase, Operation, simulate_heater
from foulcast.simulation.instruments import Fault, Instruments
from foulcast.simulation.pan import PanCase, simulate_pan
from foulcast.simulation.piping import LineCase, SimulatedLine
from foulcast.simulation.station import SimulatedStation, StationCase, simulate_station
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


_LINES = (
    LineCase(id="limed-juice", setup="bank", days_to_limit=26.0, stops_per_day=0.0, instruments=_SOUND),
    LineCase(id="second-carbonation", setup="train", days_to_limit=70.0, stops_per_day=0.0, instruments=_SOUND),
)
_STATION = StationCase(id="evaporator", laboratory_brix=(), stops_per_day=0.0, heater_days_to_limit=80.0)

Where = Callable[[str], str]  # for a tag, the keys that say where it is read


@dataclass(frozen=True)
class Factory:
    time: Floats
    columns: dict[str, Floats]  # by tag, in the plant file's units; NaN is a bad reading
    tables: list[Callable[[Where], str]]  # each gives a part of the plant file

    @property
    def past_rows(self) -> int:
        return round(DAYS_PAST * DAY / STEP)


def _heater(case: HeaterCase, seed: int) -> tuple[str, Spec, Rows, list[str]]:
    spec = (heater := simulate_heater(case, seed)).spec
    flows = {"juice_flow": spec.design_juice_flow, "hot_flow": spec.design_hot_flow}
    keys = [
        f'heating = "{"steam" if spec.steam_heated else "condensate"}"',
        f'juice = "{spec.juice}"',
        f"brix = {spec.brix}",
        'equivalent_diameter = "8 mm"',
        *(f'design.{key} = "{flow * 3.6:.1f} t/h"' for key, flow in flows.items() if flow),
        f'design.juice_dp = "{(spec.design_juice_dp or 0) / 1e3:.0f} kPa"',
    ]
    return "heater", spec, heater.rows, keys


def _pan(case: PanCase, seed: int) -> tuple[str, Spec, Rows, list[str]]:
    spec = (pan := simulate_pan(case, seed)).spec
    mode = "batch" if spec.batch else "continuous"
    keys = [f'mode = "{mode}"', f'tube_diameter = "{spec.tube_diameter} m"', f"purity = {spec.purity}"]
    keys += [f'max_steam_pressure = "{spec.max_steam_pressure / 1e3:.0f} kPa"'] if spec.max_steam_pressure else []
    return "pan", spec, pan.rows, keys


def _vessel(case: VesselCase, seed: int) -> tuple[str, Spec, Rows, list[str]]:
    spec = (vessel := simulate_vessel(case, seed)).spec
    return "vessel", spec, vessel.rows, [f'mass = "{spec.mass} kg"', f'medium_alpha = "{spec.medium_alpha} W/(m2 K)"']


def _simulate(case: HeaterCase | PanCase | VesselCase, seed: int) -> tuple[str, Spec, Rows, list[str]]:
    """The unit's kind, spec and readings, and the keys that only its kind has."""
    if isinstance(case, HeaterCase):
        return _heater(case, seed)
    return _pan(case, seed) if isinstance(case, PanCase) else _vessel(case, seed)


def _unit_table(name: str, kind: str, spec: Spec, keys: list[str], where: Where) -> str:
    head = [f"[[{kind}]]", f'id = "{name}"', f'area = "{spec.area} m2"', f'design.k = "{spec.design_k:.0f} W/(m2 K)"']
    signals = [
        f'{signal} = {{ tag = "{tag}", unit = "{SIGNAL_KINDS[signal][0].example}"{where(tag)} }}'
        for signal, tag in ((signal, f"{name}.{signal}") for signal in spec.sensors)
    ]
    return "\n".join([*head, *keys, f"[{kind}.signals]", *signals])


def simulate_factory(now: float) -> Factory:
    """A campaign that began DAYS_PAST days before `now`."""
    start = now // STEP * STEP - DAYS_PAST * DAY
    factory = Factory(np.arange(start, start + DAYS * DAY, STEP, dtype=np.float64), {}, [])
    for seed, (name, case) in enumerate(_CASES.items()):
        kind, spec, rows, keys = _simulate(replace(case, start=start, step=STEP, days=DAYS), seed)
        factory.tables.append(partial(_unit_table, name, kind, spec, [*keys, f"cleaned = [{iso(start)}]"]))
        for signal, values in rows.signals.items():
            quantity = SIGNAL_KINDS[signal][0]
            conversion = units.conversion(quantity.example, quantity)
            factory.columns[f"{name}.{signal}"] = np.round((values - conversion.offset) / conversion.scale, 2)
    lines = [SimulatedLine(replace(case, start=start, step=STEP, days=DAYS), seed) for seed, case in enumerate(_LINES)]
    station = simulate_station(replace(_STATION, start=start, step=STEP, days=DAYS), 0)
    factory.tables.extend(line.plant_text for line in lines)
    factory.tables.append(partial(station.plant_text, more=["downtime_per_hour = 4000"], margins=False))
    groups: list[SimulatedLine | SimulatedStation] = [*lines, station]
    for group in groups:
        factory.columns.update({tag: np.round(values, 2) for tag, values in group.columns.items()})
    return factory


def plant_text(factory: Factory, server_url: str | None = None) -> str:
    """Without a server, a plant file for history files alone."""
    start = float(factory.time[0])
    end, stop = iso(start + DAYS * DAY), (start // DAY + DAYS_PAST + 6) * DAY + 6 * HOUR
    tables = [
        f'[plant]\nname = "Demo factory"\nsimulated = true\nstep = "{STEP:.0f} s"\ncampaign_end = {end}',
        '[prices]\ncurrency = "EUR"\nsteam_per_tonne = 28\nhotter_steam_per_tonne_kelvin = 0.05',
        '[plan]\ncleaning_cost = 2500\nnot_together = [["raw-juice-1", "raw-juice-2"], ["pan-A1", "pan-B"]]',
        f'[[plan.stop]]\nstart = {iso(stop)}\nend = {iso(stop + 16 * HOUR)}\nevery = "28 d"\nat_once = 2',
    ]
    if server_url:
        # The server's time runs fast, so there is no skew to correct.
        settings = 'interval = "0.25 s"\ncorrect_skew = false\nfill_gaps = false'
        tables.append(f'[[source]]\nid = "dcs"\nurl = "{server_url}"\n{settings}')

    def where(tag: str) -> str:
        return f', source = "dcs", address = "nsu={NAMESPACE};s={tag}"' if server_url else ""

    tables += [table(where) for table in factory.tables]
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
