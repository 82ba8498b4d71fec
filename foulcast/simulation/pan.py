"""A vacuum pan, batch or continuous, with planted truth.

It shares only the properties with the estimator. The boiling film follows the massecuite's viscosity, its depth and
the driving temperature by powers that the estimator is not told, and a strike follows a water balance. The film's law
is plausible, not measured.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator.gauge import Flags
from estimator.properties import juice, massecuite, steam
from estimator.spec import DAY, HOUR, Floats, PanSpec, Rows, Sensor
from foulcast.simulation.growth import Fouling, TrueCycle, deposit, spells, wander
from foulcast.simulation.heater import START, random_case
from foulcast.simulation.instruments import Fault, Instruments, read

Places = NDArray[np.intp]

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
    strike_hours: float = 3.2  # of the first; later ones follow the steam supply and the deposit
    drive_power: float = 0.45  # of the driving temperature in α; developed boiling has 0.43 or more
    viscosity_power: float = 0.24
    holds_duty: bool = False  # the steam pressure is raised as K falls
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


def random_pan(seed: int, *, days: float = 100.0, step: float = 300.0, batch: bool | None = None) -> PanCase:
    """Sixteen seeds in a row cover every growth law, in both kinds of pan unless `batch` chooses one."""
    rng = np.random.default_rng([seed, 3])
    batch = bool((seed + seed // 8) % 2) if batch is None else batch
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


def _boil(vapour: Floats | float, brix: Floats, level: Floats) -> tuple[Floats, Floats]:
    """Temperature and viscosity. Crystals form from 79 °Bx, and the liquor left thickens as it is exhausted."""
    liquor = np.minimum(brix, 79 + 0.22 * (brix - 79))
    water = steam.saturation_temperature(vapour + 1450 * steam.GRAVITY * _PROBE_DEPTH * level / 100)
    temperature = water + juice.boiling_point_rise(liquor, water)
    return temperature, massecuite.viscosity(brix, 100 * (brix - liquor) / (100 - liquor), temperature, _PURITY)


class _Calandria:
    """Heat transfer at each row's vacuum, steam supply and deposit."""

    def __init__(self, rng: np.random.Generator, case: PanCase, time: Floats, usual_k: float, rf: Floats) -> None:
        def drifting(value: float, fast: float, slow: float) -> Floats:
            drift = wander(rng, time, fast * case.swing, 5 * HOUR) + wander(rng, time, slow * case.swing, 10 * DAY)
            return np.asarray(value * np.exp(drift))

        self._case, self._rf = case, rf
        brix, level = np.array([[79.0], [35.0]] if case.batch else [[89.0], [60.0]])
        temperature, viscosity = _boil(case.vapour_pressure, brix, level)
        delta_t = float((steam.saturation_temperature(case.steam_pressure) - temperature)[0])
        self._factor = (1 / usual_k - _WALL) * delta_t**case.drive_power / self._stiffness(viscosity, level)
        self.vapour = drifting(case.vapour_pressure, 0.04, 0.02)
        self._supply = steam.saturation_temperature(drifting(case.steam_pressure, 0.06, 0.05))
        self._wanted_flux = drifting(usual_k * delta_t * (0.6 if case.batch else 1.0), 0.05, 0.04)

    def _stiffness(self, viscosity: Floats, level: Floats) -> Floats:
        return np.asarray(viscosity**self._case.viscosity_power * (1 + level / 200))

    def heat(self, rows: Places, brix: Floats, level: Floats, disturbance: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """The massecuite's temperature, how much hotter the steam is, and the clean resistance."""
        case = self._case
        temperature, viscosity = _boil(self.vapour[rows], brix, level)
        film = self._factor * self._stiffness(viscosity, level) * np.exp(disturbance)
        delta_t = self._supply[rows] - temperature
        if case.holds_duty:
            hottest = steam.saturation_temperature(case.max_steam_pressure or 1e6) - temperature
            for _ in range(8):
                needed = self._wanted_flux[rows] * (_WALL + film / delta_t**case.drive_power + self._rf[rows])
                delta_t = np.minimum(delta_t**0.3 * needed**0.7, hottest)
        return temperature, delta_t, _WALL + film / delta_t**case.drive_power

    def flux(self, rows: Places, brix: Floats, level: Floats, disturbance: ArrayLike) -> Floats:
        _, delta_t, clean = self.heat(rows, brix, level, disturbance)
        return np.asarray(delta_t / (clean + self._rf[rows]))


def _recipe(rng: np.random.Generator, swing: float) -> tuple[Floats, Floats, Floats]:
    """Brix and level at 31 points, of which every tenth is a corner, and the water evaporated between them."""
    corners = _BRIX + rng.normal(0, swing, 4) * (1.2, 0.3, 0.3, 0.2)
    full = _SOLIDS * (1 + rng.normal(0, 0.03 * swing) * (_SOLIDS > 1))
    solids, brix = (np.interp(np.linspace(0, 3, 31), range(4), values) for values in (full, corners))
    mass = 100 * solids / brix
    return brix, 38_000 * mass / (1340 + 6 * (brix - _FEED_BRIX)), np.diff(100 * solids / _FEED_BRIX - mass)


def _strikes(
    rng: np.random.Generator, case: PanCase, time: Floats, running: Flags, calandria: _Calandria
) -> tuple[list[TrueStrike], dict[str, Floats]]:
    """A strike lasts until its water is evaporated, and is begun only if it will end before the next stop."""
    state = {name: np.zeros(len(time)) for name in ("brix", "level", "disturbance", "since_drop")}
    brix, level, water = _recipe(rng, 0.0)
    usual = np.append(0.0, np.cumsum(water / calandria.flux(np.zeros(31, dtype=np.intp), brix, level, 0.0)[1:]))
    size = case.strike_hours * HOUR / usual[-1]
    strikes, start = [], float(time[0])
    while start < time[-1]:
        brix, level, water = _recipe(rng, case.swing)
        disturbance = rng.normal(0, case.unmeasured)
        about = np.minimum(np.searchsorted(time, start + size * usual), len(time) - 1)
        moments = start + size * np.append(0.0, np.cumsum(water / calandria.flux(about, brix, level, disturbance)[1:]))
        rows = slice(*np.searchsorted(time, moments[[0, -1]], side="right"))
        if not running[rows].all():
            start += HOUR / 2
            continue
        state["brix"][rows], state["level"][rows] = (np.interp(time[rows], moments, course) for course in (brix, level))
        state["disturbance"][rows] = disturbance
        after = slice(rows.stop, np.searchsorted(time, moments[-1] + _STEAM_OUT[1], side="right"))
        state["since_drop"][after] = time[after] - moments[-1]
        strikes.append(TrueStrike(*moments[::10].tolist()))
        start = strikes[-1].end + rng.uniform(0.5, 1.0) * HOUR
    return strikes, state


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
    time = np.asarray(
        case.start + np.arange(round(case.days * DAY / case.step * every)) * (case.step / every), dtype=float
    )
    usual_k = case.k or (750.0 if case.batch else 300.0)
    design_k = round(usual_k * (1 + case.data_sheet_error))
    running = np.ones(len(time), dtype=bool)
    for stop in spells(rng, time, case.stops_per_day, (3.0, 12.0)):
        running &= ~stop
    layer = deposit(rng, time, running.astype(float), case.fouling)
    running &= ~layer.cleaning
    rf = layer.share * 0.1 / design_k
    pan = _Calandria(rng, case, time, usual_k, rf)
    strikes, state = (
        _strikes(rng, case, time, running, pan) if case.batch else ([], _continuous(rng, case, time, running))
    )
    boiling, vapour = state["brix"] > 0, pan.vapour
    brix = np.where(boiling, state["brix"], np.nan)
    temperature, delta_t, clean = pan.heat(np.arange(len(time)), brix, state["level"], state["disturbance"])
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
