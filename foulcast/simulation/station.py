"""An evaporator station and its juice heaters through a campaign, with planted scale."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from estimator.spec import DAY, HOUR, Floats
from foulcast.simulation import station_physics as physics
from foulcast.simulation.growth import Deposit, Fouling, Law, deposit, spells, wander
from foulcast.simulation.instruments import Fault, Instruments, read
from foulcast.times import iso

MARGIN, HEATER_MARGIN = 0.3, 0.1

_KNOT = 1200.0  # s between steady states
_HEATER_K, _HEATER_NTU = 3300.0, 1.2
_HOLD_UP = 900.0  # s by which a Brix trails the flows
_SHIFT = 8 * HOUR
# Each kind of signal's unit in the plant file, and that unit in SI.
_UNITS = {"flow": ("t/h", 1 / 3.6), "pressure": ("kPa", 1e3), "brix": ("%", 1.0), "running": ("", 1.0)}
_INSTRUMENTS = {
    "pressure": Instruments(noise=(0.0, 0.002), offset=(0.0, 0.003), sway=(0.0, 0.001), gaps_per_day=0.0),
    "brix": Instruments(noise=(0.0, 0.004), offset=(0.0, 0.004), sway=(0.0, 0.002), spikes=0.0, gaps_per_day=0.0),
}
_OTHER_INSTRUMENTS = Instruments(sway=(0.03, 0.005), gaps_per_day=0.0)


@dataclass(frozen=True, kw_only=True)
class StationCase:
    """Effects are counted from 1, in the steam's order."""

    id: str = "S"
    start: float = 1_756_684_800.0
    days: float = 100.0
    step: float = 600.0
    feed: float = 110.0  # kg/s
    bleeds: tuple[float, ...] = (0.0, 0.045, 0.12, 0.035, 0.0)  # of each effect, as shares of the feed
    unmetered: tuple[int, ...] = (3,)
    online_brix: tuple[int, ...] = (3, 5)
    laboratory_brix: tuple[int, ...] = (1, 2, 4)
    condensate_meters: tuple[int, ...] = ()
    heater_vapours: tuple[int, ...] = (2, 1)  # in the juice's order
    juice_order: tuple[int, ...] = ()
    twin: int | None = None  # this effect has a second body in parallel
    swap_day: float | None = None  # the second body stands by until then, and the first from then on
    days_to_limit: tuple[float, float] = (60.0, 35.0)  # of the first effect, and of the last
    heater_days_to_limit: float = 50.0
    law: Law = "linear"
    clean: tuple[str, ...] = ()  # units that never foul; all else is as it would have been
    boil_outs: tuple[float, ...] = (55.0,)  # days; the heaters are cleaned in them too
    stops_per_day: float = 0.02
    swing: float = 1.0  # how far the load and the bleeds move
    exponents: tuple[float, float, float] = (0.3, 0.6, 0.6)  # see CleanLaw
    heat_loss: float = 0.015
    flash: float = 0.5
    spare_kelvin: float = 12.0  # of the highest exhaust pressure over the clean station's
    faults: tuple[Fault, ...] = ()  # each signal as "ID.signal"

    def effect_id(self, rank: int, body: int = 0) -> str:
        return f"{self.id}-E{rank}" + "b" * body

    def heater_id(self, place: int) -> str:
        return f"{self.id}-H{place + 1}"


def random_station(seed: int) -> StationCase:
    """Three to six effects. Each has a Brix, on line after the unmetered bleed and for the syrup."""
    rng = np.random.default_rng([seed, 13])
    count = int(rng.choice([3, 4, 5, 5, 6]))
    pans = (count + 1) // 2
    bleeds = rng.uniform(0.0, 0.15 / count, count)
    bleeds[pans - 1], bleeds[-1] = rng.uniform(0.25, 0.5) / count, 0.0
    first = rng.uniform(40, 60)
    return StationCase(
        feed=rng.uniform(60, 140),
        bleeds=tuple(bleeds.tolist()),
        unmetered=(pans,),
        online_brix=(pans, count),
        laboratory_brix=tuple(n for n in range(1, count) if n != pans),
        days_to_limit=(rng.uniform(45, 90), rng.uniform(25, 50)),
        heater_days_to_limit=rng.uniform(35, 70),
        law=("linear", "slowing", "asymptotic")[rng.integers(3)],
        boil_outs=(first, 2 * first)[: 1 + (first < 46)],
        exponents=(rng.uniform(0.1, 0.5), rng.uniform(0.4, 1.0), rng.uniform(0.3, 1.0)),
        heat_loss=rng.uniform(0.005, 0.03),
        flash=rng.uniform(0.0, 1.0),
    )


class Hardware:
    """The station as it is built for its usual demand: 8 K across the first effect and 11 K across the last."""

    def __init__(self, case: StationCase) -> None:
        count = len(case.bleeds)
        self.piping = physics.Piping(
            juice_order=tuple(n - 1 for n in case.juice_order) or tuple(range(count)),
            heater_vapours=tuple(n - 1 for n in case.heater_vapours),
            heat_loss=case.heat_loss,
            flash=case.flash,
            line_drop=0.2,
        )
        last = 130.0 - 11.0 * count
        self.usual = physics.Demand(
            feed=np.array([case.feed]),
            feed_brix=np.array([15.5]),
            cold_juice=np.array([118.0 - 12.0 * max(case.heater_vapours, default=0)]),
            syrup_brix=np.array([68.0]),
            last_vapour=np.array([last]),
            bleeds=case.feed * np.array(case.bleeds)[:, None],
        )
        self.k = np.geomspace(2700.0, 600.0, count)[:, None]
        self.heater_area = float(round(_HEATER_NTU * case.feed * 3900 / _HEATER_K))
        self.law, self.areas = physics.CleanLaw(k=self.k), np.full((count, 1), 30 * case.feed)
        for _ in range(3):
            self.areas = np.round(self.steady().duty / self.k / np.linspace(8.0, 11.0, count)[:, None])
        flux, thinness, warmth = case.exponents
        self.law = physics.CleanLaw(k=self.k, flux=flux, thinness=thinness, warmth=warmth, design=self.steady())
        self.hottest = float(self.steady().saturation[0, 0]) + case.spare_kelvin

    def heater_ka(self, feed: Floats, rf: Floats) -> list[physics.Conductance]:
        """The juice's film is 60 % of the clean resistance. It thins with the flow, and as the juice gets warmer."""

        def conductance(own_rf: Floats, inlet: Floats) -> Floats:
            film = 0.6 * (feed / self.usual.feed) ** -0.7 * np.exp(-0.004 * (inlet - 100))
            return np.asarray(self.heater_area / ((0.4 + film) / _HEATER_K + own_rf))

        return [partial(conductance, own_rf) for own_rf in rf]

    def steady(self, rf: Floats | None = None, heater_rf: Floats | None = None) -> physics.Solution:
        """At the usual demand, for one or more columns of each effect's and each heater's R_f."""
        rf = np.zeros_like(self.k) if rf is None else rf
        heater_rf = np.zeros((len(self.piping.heater_vapours), 1)) if heater_rf is None else heater_rf
        times = max(rf.shape[1], heater_rf.shape[1])
        demand = physics.Demand(**{name: values.repeat(times, axis=-1) for name, values in vars(self.usual).items()})
        ka = self.heater_ka(demand.feed, heater_rf)
        return physics.solve(
            self.piping, demand, physics.Surfaces(law=self.law, areas=self.areas[:, None], rf=rf[:, None], heater_ka=ka)
        )


@dataclass(frozen=True, kw_only=True)
class TrueUnit:
    area: float
    design_k: float
    rf_limit: float
    deposit: Deposit
    running: Floats


@dataclass(frozen=True, kw_only=True)
class SimulatedStation:
    case: StationCase
    hardware: Hardware
    time: Floats
    columns: dict[str, Floats]  # by tag, in the units of `plant_text`; NaN is a bad reading or no sample
    units: dict[str, TrueUnit]
    exhaust: Floats  # the true flow, kg/s

    def plant_text(
        self, where: Callable[[str], str] = lambda tag: "", *, more: Sequence[str] = (), margins: bool = True
    ) -> str:
        """Its tables for a plant file. `where` gives a tag's source and address, each after a comma.

        `more` are further lines for the station. Without `margins`, the effects state no limit of their own.
        """
        case = self.case

        def table(name: str, kind: str, keys: list[str], shared: Mapping[str, str] = {}) -> str:
            tags = {tag.split(".")[1]: tag for tag in self.columns if tag.split(".")[0] == name} | dict(shared)
            if unit := self.units.get(name):
                keys = [*keys, f'area = "{unit.area:g} m2"', f'design = {{ k = "{unit.design_k:.0f} W/(m2 K)" }}']
                keys.append(f"cleaned = [{iso(case.start)}]")
            lines = [f"[[{kind}]]", f'id = "{name}"', *keys, f"[{kind}.signals]"]
            for signal, tag in tags.items():
                text = f', unit = "{written}"' if (written := _unit(tag)[0]) else ""
                is_sampled = signal == "brix" and name in map(case.effect_id, case.laboratory_brix)
                lines.append(f'{signal} = {{ tag = "{tag}"{text}{where(tag)}' + ', max_age = "9 h"' * is_sampled + " }")
            return "\n".join(lines)

        keys = [f'max_steam_pressure = "{physics.pressure(np.array(self.hardware.hottest)) / 1e3:.1f} kPa"']
        keys += [f"juice_order = {[case.effect_id(n) for n in case.juice_order]}"] * bool(case.juice_order)
        tables = [table(case.id, "station", [*keys, *more])]
        for rank in range(1, len(case.bleeds) + 1):
            name, margin = case.effect_id(rank), [f'margin = "{100 * MARGIN:.0f} %"'] * margins
            tables.append(
                table(name, "station.effect", [*margin, *["unmetered_bleed = true"] * (rank in case.unmetered)])
            )
            if rank == case.twin:
                tables.append(table(case.effect_id(rank, 1), "station.effect", [*margin, f'parallel_to = "{name}"']))
        for place, rank in enumerate(case.heater_vapours):
            keys = ['heating = "vapour"', f'vapour_from = "{case.effect_id(rank)}"']
            keys += [f'after = "{case.heater_id(place - 1)}"'] * (place > 0)
            shared = {
                "juice_flow": f"{case.id}.juice_flow",
                "steam_pressure": f"{case.effect_id(rank)}.vapour_pressure",
            }
            shared |= {"juice_out": f"{case.id}.juice_temperature"} if place == len(case.heater_vapours) - 1 else {}
            tables.append(table(case.heater_id(place), "heater", keys, shared))
        return "\n\n".join(tables) + "\n"


def _kind(tag: str) -> str:
    return tag.replace(".", "_").rpartition("_")[2]


def _unit(tag: str) -> tuple[str, float]:
    return _UNITS.get(_kind(tag), ("degC", 1.0))


def _demand(rng: np.random.Generator, case: StationCase, usual: physics.Demand, time: Floats) -> physics.Demand:
    def moving(sigma: float, hours: float) -> Floats:
        return wander(rng, time, case.swing * sigma, hours * HOUR)

    load = np.exp(moving(0.06, 12))
    for slow in spells(rng, time, 0.03 * case.swing, (12.0, 60.0)):
        load[slow] *= rng.uniform(0.65, 0.85)
    return physics.Demand(
        feed=usual.feed * load,
        feed_brix=usual.feed_brix + moving(0.45, 100),
        cold_juice=usual.cold_juice + moving(1.0, 8),
        syrup_brix=usual.syrup_brix + moving(1.0, 4),
        last_vapour=usual.last_vapour + moving(0.7, 20),
        bleeds=usual.bleeds * load * np.exp([moving(0.1, 3) for _ in usual.bleeds]),
    )


def _units(rng: np.random.Generator, case: StationCase, built: Hardware, time: Floats) -> dict[str, TrueUnit]:
    running = ~np.any([time < time[0], *spells(rng, time, case.stops_per_day, (1.0, 8.0))], axis=0)
    swapped = time >= time[0] + DAY * (case.swap_day or 0.0)

    def unit(area: float, k: float, margin: float, days: float, turn: Floats | bool = True) -> TrueUnit:
        fouling = Fouling(law=case.law, days_to_limit=days, clean_at=None, clean_on=case.boil_outs, cleaning_hours=20.0)
        grown = deposit(rng, time, 1.0 * running * turn, replace(fouling, leftover=(0.0, 0.1)))
        stated, runs = float(round(k * rng.uniform(0.95, 1.05))), 1.0 * (running & ~grown.cleaning) * turn
        return TrueUnit(area=area, design_k=stated, rf_limit=margin / stated, deposit=grown, running=runs)

    units = {}
    for n, days in enumerate(np.linspace(*case.days_to_limit, len(case.bleeds)).tolist()):
        area, k, names = float(built.areas[n, 0]), float(built.k[n, 0]), (case.effect_id(n + 1, b) for b in (0, 1))
        if n + 1 != case.twin:
            units[next(names)] = unit(area, k, MARGIN, days)
        elif case.swap_day is None:
            units |= {name: unit(area / 2, k, MARGIN, days * (1 + b)) for b, name in enumerate(names)}
        else:
            units |= {name: unit(area, k, MARGIN, days, 1.0 * (swapped == b)) for b, name in enumerate(names)}
    for place in range(len(case.heater_vapours)):
        units[case.heater_id(place)] = unit(built.heater_area, _HEATER_K, HEATER_MARGIN, case.heater_days_to_limit)
    for name in case.clean:
        units[name].deposit.share[:] = 0.0
    return units


def _true_signals(
    case: StationCase, built: Hardware, demand: physics.Demand, units: Mapping[str, TrueUnit], knots: slice
) -> dict[str, Floats]:
    """At the knots, as if the station never stopped."""
    count, first = len(case.bleeds), units[case.effect_id(1)]
    areas, rf = np.zeros((2, count, 2, len(demand.feed)))
    bodies = [(n, b, name) for n in range(count) for b in (0, 1) if (name := case.effect_id(n + 1, b)) in units]
    for n, b, name in bodies:
        areas[n, b], rf[n, b] = units[name].area, units[name].deposit.share[knots] * units[name].rf_limit
        if case.twin == n + 1 and case.swap_day is not None:
            areas[n, b] *= (np.arange(len(first.running))[knots] * case.step >= case.swap_day * DAY) == b
    heaters = [units[case.heater_id(place)] for place in range(len(case.heater_vapours))]
    heater_rf = np.array([unit.deposit.share[knots] * unit.rf_limit for unit in heaters]).reshape(-1, len(demand.feed))
    surfaces = physics.Surfaces(law=built.law, areas=areas, rf=rf, heater_ka=built.heater_ka(demand.feed, heater_rf))
    found = physics.solve(built.piping, demand, surfaces)
    true = {"juice_flow": demand.feed, "brix": demand.feed_brix, "juice_temperature": found.juice[-1]}
    true |= {"steam_flow": found.heating[0], "steam_pressure": physics.pressure(found.saturation[0])}
    true = {f"{case.id}.{name}": values for name, values in true.items()}
    for n, b, name in bodies:
        if n + 1 in case.condensate_meters:
            true[f"{name}.condensate_flow"] = found.heating[n] * found.body_shares[n, b]
        if b == 0:
            true[f"{name}.vapour_pressure"] = physics.pressure(found.saturation[n + 1])
            true |= {f"{name}.brix": found.brix[n]} if n + 1 in case.online_brix + case.laboratory_brix else {}
            true |= {f"{name}.bleed_flow": demand.bleeds[n]} if case.bleeds[n] and n + 1 not in case.unmetered else {}
    for place in range(len(heaters)):
        true |= {f"{case.heater_id(place)}.juice_in": found.juice[0]} if place == 0 else {}
        true |= {f"{case.heater_id(place)}.juice_out": found.juice[place + 1]} if place < len(heaters) - 1 else {}
    return true


def simulate_station(case: StationCase, seed: int) -> SimulatedStation:
    rng, built = np.random.default_rng(seed), Hardware(case)
    time = case.start + np.arange(0.0, case.days * DAY, case.step)
    knots = slice(None, None, max(round(_KNOT / case.step), 1))
    units = _units(rng, case, built, time)
    running = np.any([unit.running for unit in units.values()], axis=0)
    columns, exhaust = {}, np.empty(0)
    for tag, values in _true_signals(case, built, _demand(rng, case, built.usual, time[knots]), units, knots).items():
        kind = _kind(tag)
        true = np.interp(time - _HOLD_UP * (kind == "brix"), time[knots], values)
        true = true if kind == "brix" else np.where(running, true, {"flow": 0.0, "pressure": 101.3e3}.get(kind, 60.0))
        faults = tuple(fault for fault in case.faults if fault.signal == tag)
        instruments = replace(_INSTRUMENTS.get(kind, _OTHER_INSTRUMENTS), faults=faults)
        columns[tag] = np.round(read(rng, time, {tag: true}, instruments)[tag] / _unit(tag)[1], 2)
        exhaust = true if tag == f"{case.id}.steam_flow" else exhaust
    for rank in case.laboratory_brix:
        is_sampled = np.diff((time - time[0]) // _SHIFT, prepend=-1) > 0
        columns[f"{case.effect_id(rank)}.brix"][~(is_sampled & running)] = np.nan
    if case.twin and case.swap_day is not None:
        columns |= {f"{name}.running": units[name].running for name in (case.effect_id(case.twin, b) for b in (0, 1))}
    return SimulatedStation(case=case, hardware=built, time=time, columns=columns, units=units, exhaust=exhaust)
