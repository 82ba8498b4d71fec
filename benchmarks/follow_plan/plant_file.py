"""What foulcast is told of the factory: its data sheets, prices and rules, and nothing of how it fouls."""

import numpy as np

from benchmarks.follow_plan.factory import Factory
from benchmarks.follow_plan.station import EFFECTS, TARGET_FLOW
from benchmarks.follow_plan.terms import BOIL_OUT_HOURS, HOURS, START, STATION, STOP_HOURS, Terms, time_of
from foulcast.simulation.station_physics import pressure
from foulcast.times import iso

_UNITS = {"flow": "t/h", "pressure": "kPa", "brix": "%"}  # by a signal's last word; the others are temperatures


def _signals(factory: Factory, owner: str, prefix: str = "signals.") -> list[str]:
    names = (tag.partition(".")[2] for tag in factory.tags if tag.startswith(f"{owner}."))
    return [
        f"{prefix}{name} = {{}}"
        if name == "running"
        else f'{prefix}{name}.unit = "{_UNITS.get(name.rpartition("_")[2], "degC")}"'
        for name in names
    ]


def _unit(factory: Factory, name: str, area: float, design_k: float) -> list[str]:
    keys = [f'id = "{name}"', f'area = "{area:.0f} m2"', f'design.k = "{design_k:.0f} W/(m2 K)"']
    return [*keys, f"cleaned = [{iso(START)}]", *_signals(factory, name)]


def _economy(terms: Terms) -> list[str]:
    lines = [
        "[prices]",
        f"steam_per_tonne = {terms.steam_per_tonne}",
        f"downtime_per_hour = {terms.heater_downtime}",
        "[plan]",
        f"cleaning_cost = {terms.cleaning_cost}",
        f'cleaning_duration = "{terms.cleaning_hours} h"',
        "at_once = 1",
        f'working_day = "{terms.working_hours} h"',
    ]
    if terms.stop_every:
        first = 24 * terms.stop_every
        lines += ["[[plan.stop]]", f"start = {iso(time_of(first))}", f"end = {iso(time_of(first + STOP_HOURS))}"]
        lines.append(f'every = "{terms.stop_every} d"')
    return lines


def _station(factory: Factory) -> list[str]:
    built = factory.station.built
    lines = [
        "[[station]]",
        f'id = "{STATION}"',
        f'max_steam_pressure = "{pressure(np.array(built.hottest)) / 1e3:.1f} kPa"',
        f'target_juice_flow = "{3.6 * TARGET_FLOW:.0f} t/h"',
        f"downtime_per_hour = {factory.terms.station_downtime}",
        f"boil_out_cost = {factory.terms.boil_out_cost}",
        f'boil_out_duration = "{BOIL_OUT_HOURS} h"',
        *_signals(factory, STATION),
    ]
    for effect, area, k in zip(EFFECTS, built.areas[:, 0], built.k[:, 0], strict=True):
        lines += ["[[station.effect]]", *_unit(factory, effect, area, k)]
    return lines


def plant_text(factory: Factory) -> str:
    bank = factory.bank
    lines = ["[plant]", 'name = "Closed loop"', 'timezone = "UTC"', 'step = "1 h"']
    lines += [f"campaign_end = {iso(time_of(HOURS))}", *_economy(factory.terms), *_station(factory)]
    lines += ["[[bank]]", f'id = "{bank.name}"', f"units = {bank.heaters}", *_signals(factory, bank.name, "")]
    for line in factory.lines:
        for heater in line.heaters:
            lines += ["[[heater]]", 'heating = "steam"', *_unit(factory, heater, line.area, line.design_k)]
    return "\n".join(lines) + "\n"
