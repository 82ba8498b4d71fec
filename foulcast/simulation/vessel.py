"""A jacketed, stirred vessel with planted truth.

Each batch's heat balance is integrated step by step, with a film that thins as the syrup warms and a jacket that lags
behind its valve. So no run is exactly log-linear.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from estimator.gauge import Flags
from estimator.properties import juice, steam
from estimator.spec import DAY, HOUR, Floats, Rows, Sensor, VesselSpec
from foulcast.simulation.growth import Fouling, TrueCycle, deposit, wander
from foulcast.simulation.heater import START, random_case
from foulcast.simulation.instruments import Fault, Instruments, read

SIGNALS = ("product_temperature", "medium_temperature", "level")
_PURITY, _STEP, _TRANSFER, _FULL = 92.0, 30.0, 480.0, 85.0  # %; s; s to fill or empty; usual level, %
_VALVE_LAG, _JACKET_LAG, _PROBE_LAG = 45.0, 300.0, 900.0  # s
_AMBIENT, _COOLING_WATER, _LONGEST_RUN = 35.0, 18.0, 3 * HOUR
_TEMPERATURES = np.arange(0.0, 151.0)


@dataclass(frozen=True, kw_only=True)
class VesselCase:
    """SI units and °C."""

    days: float = 100.0
    step: float = 60.0
    start: float = START
    area: float = 18.0
    mass: float = 10_000.0  # at 100 % level
    brix: float = 65.0
    k: float = 550.0  # clean, half-way through the heating
    medium_alpha: float = 4000.0
    medium: float = 110.0
    charge: float = 45.0
    setpoint: float = 85.0
    cools_to: float | None = None  # with water, after the heating
    batch_hours: float = 4.0  # from one charge to the next
    swing: float = 1.0  # of the charge and the medium; 0 makes all batches alike
    unmeasured: float = 0.01  # scatter of α₂ from batch to batch
    stirrer_trips: float = 0.02  # share of batches in which the stirrer stops half-way
    signals: tuple[str, ...] = SIGNALS  # or steam_pressure
    fouling: Fouling = field(default_factory=lambda: Fouling(days_to_limit=30.0))
    instruments: Instruments = field(default_factory=lambda: Instruments(noise=(0.05, 0.003)))


@dataclass(frozen=True, kw_only=True)
class TrueRun:
    start: float  # of the heating
    k: float  # half-way through it
    tripped: bool


@dataclass(frozen=True, kw_only=True)
class SimulatedVessel:
    spec: VesselSpec
    rows: Rows
    rf: Floats  # the truth, for each row
    running: Flags  # not being cleaned
    rf_limit: float
    cleanings: tuple[float, ...]  # when each ended; the start is not among them
    cycles: tuple[TrueCycle, ...]
    runs: tuple[TrueRun, ...]


def random_vessel(seed: int, *, days: float = 100.0, step: float = 120.0) -> VesselCase:
    """Eight seeds in a row cover every growth law."""
    rng = np.random.default_rng([seed, 6])
    frozen = Fault(signal="product_temperature", kind="frozen", day=rng.uniform(0.1, 0.95) * days, days=1.5)
    return VesselCase(
        days=days,
        step=step,
        area=round(rng.uniform(12, 24)),
        k=rng.uniform(350, 750),
        medium=rng.uniform(100, 120),
        cools_to=50.0 if rng.uniform() < 0.25 else None,
        batch_hours=rng.uniform(4, 8),
        unmeasured=rng.uniform(0.005, 0.02),
        signals=SIGNALS if rng.uniform() < 0.5 else SIGNALS[:2],
        fouling=replace(random_case(seed).fouling, days_to_limit=rng.uniform(20, 55)),
        instruments=Instruments(noise=(0.05, 0.003), faults=(frozen,)),
    )


class _Course:
    """The vessel's state, and its log at every step."""

    def __init__(self, case: VesselCase) -> None:
        self._case = case
        middle = (case.charge + case.setpoint) / 2
        thickness = juice.viscosity(case.brix, _TEMPERATURES) / juice.viscosity(case.brix, middle)
        self._films = ((1 / case.k - 1 / case.medium_alpha) * thickness**0.25).tolist()
        self._specific_heats = juice.specific_heat(case.brix, _TEMPERATURES, _PURITY).tolist()
        self.time, self._product, self._medium, self._level = case.start, _AMBIENT, _AMBIENT, 0.0
        self.log: list[tuple[float, float, float, float]] = []

    def _step(self, seconds: float, medium: float, lag: float) -> None:
        self._medium += (medium - self._medium) * -math.expm1(-seconds / lag)
        self.time += seconds
        self.log.append((self.time, self._product, self._medium, self._level))

    def stand_empty(self, until: float) -> None:
        while self.time < until:
            self._product += (_AMBIENT - self._product) * -math.expm1(-4 * _STEP / _PROBE_LAG)
            self._step(4 * _STEP, _AMBIENT, _PROBE_LAG)

    def transfer(self, level: float, temperature: float | None = None) -> None:
        """Fill at a `temperature`, or hold, or empty; the jacket is shut."""
        steps = round(_TRANSFER / _STEP)
        change = (level - self._level) / steps
        for _ in range(steps):
            self._level += change
            self._product += 0.5 * ((temperature or self._product) - self._product)
            self._step(_STEP, self._product, _JACKET_LAG)

    def exchange(self, medium: float, target: float, film_factor: float, rf: float, *, trips: bool = False) -> None:
        case, begin, first = self._case, self.time, self._product
        while (target - self._product) * (target - first) > 0 and self.time - begin < _LONGEST_RUN:
            degree = round(self._product)
            stirred = not trips or (self._product - first) / (target - first) < 0.5
            resistance = self._films[degree] * film_factor * (1 if stirred else 3) + 1 / case.medium_alpha + rf
            capacity = case.mass * self._level / 100 * self._specific_heats[degree]
            self._product += (self._medium - self._product) * -math.expm1(-_STEP * case.area / resistance / capacity)
            self._step(_STEP, medium, _VALVE_LAG)


def simulate_vessel(case: VesselCase, seed: int = 0) -> SimulatedVessel:
    rng = np.random.default_rng([seed, 5])
    time = np.asarray(case.start + np.arange(round(case.days * DAY / case.step)) * case.step, dtype=float)
    layer = deposit(rng, time, np.ones(len(time)), case.fouling)
    rf = layer.share * 0.1 / case.k
    medium = case.medium + wander(rng, time, 1.5 * case.swing, 2 * DAY)
    course, runs = _Course(case), []
    while course.time < time[-1]:
        begin = course.time
        rows = slice(*np.searchsorted(time, (begin, begin + case.batch_hours * HOUR)))
        if layer.cleaning[rows].any():
            course.stand_empty(begin + HOUR / 2)
            continue
        # Without a level signal the plant must charge the same mass each time.
        level = _FULL + rng.normal(0, (4.0 if "level" in case.signals else 0.5) * case.swing)
        course.transfer(level, case.charge + rng.normal(0, 3 * case.swing))
        factor, now, trips = math.exp(rng.normal(0, case.unmeasured)), rows.start, rng.uniform() < case.stirrer_trips
        resistance = (1 / case.k - 1 / case.medium_alpha) * factor + 1 / case.medium_alpha + float(rf[now])
        runs.append(TrueRun(start=course.time, k=1 / resistance, tripped=trips))
        course.exchange(float(medium[now]), case.setpoint, factor, float(rf[now]), trips=trips)
        course.transfer(level)
        if case.cools_to is not None:
            course.exchange(_COOLING_WATER, case.cools_to, 1.3 * factor, float(rf[now]))
        course.transfer(0.0)
        course.stand_empty(begin + case.batch_hours * HOUR * rng.uniform(0.9, 1.1))

    moments, *columns = np.array(course.log).T
    truth = {name: np.interp(time, moments, column) for name, column in zip(SIGNALS, columns, strict=True)}
    truth["steam_pressure"] = steam.saturation_pressure(truth["medium_temperature"])
    signals = read(rng, time, {name: truth[name] for name in case.signals}, case.instruments)
    spec = VesselSpec(
        area=case.area,
        sensors=dict.fromkeys(signals, Sensor()),
        design_k=case.k,
        mass=case.mass * (1.0 if "level" in signals else _FULL / 100),
        brix=case.brix,
        medium_alpha=case.medium_alpha,
    )
    return SimulatedVessel(
        spec=spec,
        rows=Rows(time, signals),
        rf=rf,
        running=~layer.cleaning,
        rf_limit=0.1 / case.k,
        cleanings=layer.cleanings,
        cycles=layer.cycles,
        runs=tuple(runs),
    )
