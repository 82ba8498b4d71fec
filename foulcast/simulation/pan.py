"""A vacuum pan, batch or continuous, with planted truth.

It shares only the properties with the estimator. The boiling film follows the massecuite's viscosity, its depth and
the driving temperature by powers that the estimator is not told, and a strike follows a water balance. The film's law
is plausible, not measured.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from estimator.gauge import Flags
from estimator.properties import juice, massecuite, steam
from estimator.spec import DAY, HOUR, Floats, PanSpec, Rows, Sensor
from foulcast.simulation.growth import Fouling, TrueCycle, deposit, spells, wander
from foulcast.simulation.heater import START, random_case
from foulcast.simulation.instruments import Fault, Instruments, read

SIGNALS = ("steam_flow", "steam_pressure", "vapour_pressure", "massecuite_temperature", "brix", "level")
_FINEST_STEP = 300.0
_WALL, _PURITY, _ATMOSPHERE = 1.7e-4, 95.0, 101e3
_PROBE_DEPTH = 0.2  # m under the surface of a full pan
_FEED_BRIX = 69.0
# A strike's corners: charged, seeded, full and tight. Dry substance in charges, and Brix.
_SOLIDS, _BRIX = np.array([1.0, 1.0, 3.1, 3.1]), np.array([_FEED_BRIX, 79.0, 90.0, 92.0])
_STEAM_OUT = (300.0, 900.0)  # s after the drop
_FINE_SCATTER = 0.15


@dataclass(frozen=True, kw_only=True)
class PanCase:
    """SI units and °C."""

    days: float = 100.0
    step: float = 300.0
    start: float = START
    batch: bool = True
    area: float = 300.0
    k: float | None = None  # clean, at seeding or at a continuous pan's usual point; 750 or 300 when None
    steam_pressure: float = 135e3
    vapour_pressure: float = 21e3
    strike_hours: float = 3.2
    drive_power: float = 0.45  # of the driving temperature in α; developed boiling has 0.43 or more
    viscosity_power: float = 0.24
    holds_duty: bool = False  # a continuous pan whose steam is raised as it fouls
    max_steam_pressure: float | None = None
    swing: float = 1.0  # of pressures, Brix and level; 0 holds them still
    unmeasured: float = 0.02  # scatter of α with purity and crystal size
    stops_per_day: float = 0.03  # that are not cleanings
    data_sheet_error: float = 0.0
    signals: tuple[str, ...] = SIGNALS  # or steam_temperature
    fouling: Fouling = field(default_factory=lambda: Fouling(days_to_limit=30.0))
    instruments: Instruments = field(default_factory=lambda: Instruments(noise=(0.05, 0.02)))


@dataclass(frozen=True)
class TrueStrike:
    start: float
    seeded: float
    full: float
    end: float


@dataclass(frozen=True, kw_only=True)
class SimulatedPan:
    spec: PanSpec
    rows: Rows
    rf: Floats  # the truth, for each row
    k: Floats  # NaN unless massecuite boils
    k_clean: Floats
    running: Flags  # neither stopped nor being cleaned
    rf_limit: float
    cleanings: tuple[float, ...]  # when each ended; the start is not among them
    cycles: tuple[TrueCycle, ...]
    strikes: tuple[TrueStrike, ...]


def random_pan(seed: int, *, days: float = 100.0, step: float = 300.0) -> PanCase:
    """Sixteen seeds in a row cover every growth law, in both kinds of pan."""
    rng = np.random.default_rng([seed, 3])
    batch = bool((seed + seed // 8) % 2)
    frozen = Fault(signal="massecuite_temperature", kind="frozen", day=rng.uniform(0.1, 0.95) * days, days=1.5)
    return PanCase(
        days=days,
        step=step,
        batch=batch,
        area=round(rng.uniform(200, 400) if batch else rng.uniform(900, 1800)),
        k=rng.uniform(600, 950) if batch else rng.uniform(200, 450),
        steam_pressure=rng.uniform(115e3, 155e3),
        vapour_pressure=rng.uniform(17e3, 24e3),
        strike_hours=rng.uniform(2.2, 4.5),
        drive_power=rng.uniform(0.15, 0.7),
        viscosity_power=rng.uniform(0.18, 0.3),
        holds_duty=not batch and rng.uniform() < 0.4,
        unmeasured=rng.uniform(0.015, 0.025),
        data_sheet_error=rng.uniform(-0.06, 0.06),
        fouling=replace(random_case(seed).fouling, days_to_limit=rng.uniform(20, 55)),
        instruments=Instruments(noise=(0.05, 0.02), faults=(frozen,)),
    )


def _boil(vapour: ArrayLike, brix: Floats, level: ArrayLike) -> tuple[Floats, Floats]:
    """Temperature and viscosity. Crystals form from 79 °Bx, and the liquor left thickens as it is exhausted."""
    liquor = np.minimum(brix, 79 + 0.22 * (brix - 79))
    water = steam.saturation_temperature(vapour + 1450 * steam.GRAVITY * _PROBE_DEPTH * np.asarray(level) / 100)
    temperature = water + juice.boiling_point_rise(liquor, water)
    return temperature, massecuite.viscosity(brix, 100 * (brix - liquor) / (100 - liquor), temperature, _PURITY)


def _film(case: PanCase, viscosity: Floats, level: ArrayLike, delta_t: Floats) -> Floats:
    """The boiling film's resistance, but for a constant factor."""
    return np.asarray(viscosity**case.viscosity_power * (1 + np.asarray(level) / 200) / delta_t**case.drive_power)


def _usual_film(case: PanCase, brix: Floats, level: ArrayLike) -> tuple[Floats, Floats]:
    temperature, viscosity = _boil(case.vapour_pressure, brix, level)
    delta_t = steam.saturation_temperature(case.steam_pressure) - temperature
    return _film(case, viscosity, level, delta_t), delta_t


def _recipe(case: PanCase) -> tuple[Floats, Floats, Floats]:
    """Share of a strike's time, Brix and level at 31 points, of which every tenth is a corner."""
    places = np.linspace(0, 3, 31)
    solids, brix = (np.interp(places, range(4), corners) for corners in (_SOLIDS, _BRIX))
    mass = 100 * solids / brix
    volume = mass / (1340 + 6 * (brix - _FEED_BRIX))
    level = 90 * volume / volume.max()
    evaporated = np.diff(100 * solids / _FEED_BRIX - mass)
    film, delta_t = _usual_film(case, brix, level)
    elapsed = np.append(0.0, np.cumsum(evaporated * (film / delta_t)[1:]))
    return elapsed / elapsed[-1], brix, level


def _strikes(
    rng: np.random.Generator, case: PanCase, time: Floats, running: Flags
) -> tuple[list[TrueStrike], dict[str, Floats]]:
    """A strike is begun only if it will end before the next stop."""
    shares, recipe_brix, recipe_level = _recipe(case)
    brix, level, disturbance, since_drop = np.zeros((4, len(time)))
    strikes, start = [], float(time[0])
    while start < time[-1]:
        length = case.strike_hours * HOUR * math.exp(rng.normal(0, 0.08 * case.swing))
        rows = slice(*np.searchsorted(time, (start, start + length), side="right"))
        if not running[rows].all():
            start += HOUR / 4
            continue
        share = (time[rows] - start) / length
        shift = np.interp(share, (0, shares[10], 1), rng.normal(0, case.swing, 3) * (1.2, 0.3, 0.3))
        brix[rows] = np.interp(share, shares, recipe_brix) + shift
        level[rows] = np.interp(share, shares, recipe_level) * (1 + share * rng.normal(0, 0.03 * case.swing))
        disturbance[rows] = rng.normal(0, case.unmeasured)
        after = slice(rows.stop, np.searchsorted(time, start + length + _STEAM_OUT[1], side="right"))
        since_drop[after] = time[after] - start - length
        strikes.append(TrueStrike(*(start + length * shares[::10]).tolist()))
        start += length + rng.uniform(0.5, 1.0) * HOUR
    return strikes, {"brix": brix, "level": level, "disturbance": disturbance, "since_drop": since_drop}


def _continuous(rng: np.random.Generator, case: PanCase, time: Floats, running: Flags) -> dict[str, Floats]:
    brix = 89 + wander(rng, time, 0.7 * case.swing, 8 * HOUR) + wander(rng, time, 0.3 * case.swing, 8 * DAY)
    return {
        "brix": np.minimum(brix, 92.5) * running,
        "level": (60 + wander(rng, time, 2 * case.swing, 3 * HOUR)) * running,
        "disturbance": wander(rng, time, case.unmeasured, 3 * HOUR),
        "since_drop": np.zeros(len(time)),
    }


def simulate_pan(case: PanCase, seed: int = 0) -> SimulatedPan:
    rng = np.random.default_rng([seed, 4])
    every = math.ceil(case.step / _FINEST_STEP)
    time = case.start + np.arange(round(case.days * DAY / case.step * every)) * (case.step / every)
    usual_k = case.k or (750.0 if case.batch else 300.0)
    design_k = round(usual_k * (1 + case.data_sheet_error))
    running = np.ones(len(time), dtype=bool)
    for stop in spells(rng, time, case.stops_per_day, (3.0, 12.0)):
        running &= ~stop
    layer = deposit(rng, time, running.astype(float), case.fouling)
    running &= ~layer.cleaning
    rf = layer.share * 0.1 / design_k
    strikes, state = _strikes(rng, case, time, running) if case.batch else ([], _continuous(rng, case, time, running))

    def drifting(value: float, fast: float, slow: float) -> Floats:
        drift = wander(rng, time, fast * case.swing, 5 * HOUR) + wander(rng, time, slow * case.swing, 10 * DAY)
        return np.asarray(value * np.exp(drift))

    boiling = state["brix"] > 0
    vapour = drifting(case.vapour_pressure, 0.04, 0.02)
    temperature, viscosity = _boil(vapour, np.where(boiling, state["brix"], np.nan), state["level"])
    usual_film, usual_delta_t = _usual_film(case, *np.array([[79.0], [35.0]] if case.batch else [[89.0], [60.0]]))
    factor = (1 / usual_k - _WALL) / usual_film * np.exp(state["disturbance"])
    delta_t = steam.saturation_temperature(drifting(case.steam_pressure, 0.06, 0.05)) - temperature
    if case.holds_duty:
        wanted = drifting(usual_k * float(usual_delta_t[0]), 0.05, 0.04)
        hottest = steam.saturation_temperature(case.max_steam_pressure or 1e6) - temperature
        for _ in range(12):
            needed = wanted * (_WALL + factor * _film(case, viscosity, state["level"], delta_t) + rf)
            delta_t = np.minimum(np.sqrt(delta_t * needed), hottest)
    clean = _WALL + factor * _film(case, viscosity, state["level"], delta_t)
    calandria = temperature + delta_t
    flow = case.area * delta_t / (clean + rf) / steam.latent_heat(calandria)

    steamed = state["since_drop"] > _STEAM_OUT[0]
    calandria = np.select([boiling, steamed], [calandria, steam.saturation_temperature(case.steam_pressure)], 100.0)
    truth = {
        "steam_flow": np.select([boiling, steamed], [flow, 0.002 * case.area], 0.0),
        "steam_temperature": calandria,
        "steam_pressure": steam.saturation_pressure(calandria),
        "vapour_pressure": np.where(boiling, vapour, _ATMOSPHERE),
        "massecuite_temperature": np.select([boiling, steamed], [temperature, 98.0], 70.0),
        "brix": state["brix"],
        "level": state["level"],
    }
    logged = slice(None, None, every)
    signals = _read(rng, time[logged], {name: truth[name][logged] for name in case.signals}, case.instruments)
    spec = PanSpec(
        area=case.area,
        sensors=dict.fromkeys(signals, Sensor()),
        design_k=design_k,
        batch=case.batch,
        tube_diameter=0.1,
        purity=_PURITY,
        head=_PROBE_DEPTH,
        max_steam_pressure=case.max_steam_pressure,
    )
    return SimulatedPan(
        spec=spec,
        rows=Rows(time[logged], signals),
        rf=rf[logged],
        k=1 / (clean + rf)[logged],
        k_clean=1 / clean[logged],
        running=running[logged],
        rf_limit=0.1 / design_k,
        cleanings=layer.cleanings,
        cycles=layer.cycles,
        strikes=tuple(strikes),
    )


def _read(rng: np.random.Generator, time: Floats, truth: dict[str, Floats], how: Instruments) -> dict[str, Floats]:
    """Pressure gauges and Brix meters scatter far less than a steam meter."""
    signals = read(rng, time, truth, how)
    faulty = {fault.signal for fault in how.faults}
    for name in {"brix", "steam_pressure", "vapour_pressure"}.intersection(truth) - faulty:
        error = signals[name] - truth[name]
        signals[name] = truth[name] + np.where(np.abs(error) < 0.1 * truth[name], _FINE_SCATTER * error, error)
    return signals
