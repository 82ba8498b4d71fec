"""A forecast as the plan needs it: the course of one run between cleanings, at each of several paces.

A pace is a quantile of the forecast's days to the limit. Days are running days from the run's start.
"""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from estimator.forecast.distribution import quantiles
from estimator.results import Outlook
from estimator.spec import DAY, Floats
from estimator.station.capacity import first_crossing
from foulcast.pipeline.costs import summed
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.verdict import Due, awaits_readings, decide, last_cleaning

PACES = 21  # equally likely; the first is the fastest
MEDIAN = PACES // 2
SAFE = PACES  # one more row, for the quantile at the plan's confidence
SHORTEST_RUN = 1.0
_POINTS = 161
# A unit that is expected below this share of its limit can reach it only by running away, which would show in time.
_FAR_FROM_LIMIT = 0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Course:
    """Arrays have a row for each pace, and a column for each of `days`."""

    days: Floats
    life: Floats  # days to the limit at each pace; infinite if beyond the forecast
    share: Floats  # of the limit
    steam: Floats  # kg lost up to that day
    hotter_steam: Floats  # kg K, likewise
    kelvin: Floats | None = None  # what it adds to its station's need of temperature; see `shortage.py`

    def at(self, values: Floats, pace: int, days: float) -> float:
        return float(np.interp(days, self.days, values[pace]))

    @cached_property
    def safe_days(self) -> float:
        """For how long it keeps under its limit at the plan's confidence."""
        if self.life[MEDIAN] == 0:
            return 0.0
        far = crossing(self.days, self.share, _FAR_FROM_LIMIT)[MEDIAN]
        return max(float(self.life[SAFE]), min(float(far), float(self.life[MEDIAN])))


def chances(confidence: float) -> list[float]:
    """The quantile of each row of a course."""
    return [*((pace + 0.5) / PACES for pace in range(PACES)), 1 - confidence]


def deviates(confidence: float) -> Floats:
    """The same as standard normal deviates, in halves of the 80 % interval. Below zero is fast."""
    return np.array([NormalDist().inv_cdf(chance) for chance in chances(confidence)]) / NormalDist().inv_cdf(0.9)


def days_within(span: float) -> Floats:
    return np.asarray(span * np.linspace(0.0, 1.0, _POINTS) ** 1.5)


def crossing(days: Floats, values: Floats, level: float) -> Floats:
    """When each row of `values` first reaches `level`; infinite if it does not."""
    found = (first_crossing(days, row, level) for row in values)
    return np.array([np.inf if day is None else day for day in found])


def _shares(outlook: Outlook, median: Floats, life: Floats, ages: Floats) -> Floats:
    """Paths that meet the limit at each `life`: the median with a steady growth added, or else slowed down."""
    median, usual = median / outlook.rf_limit, life[MEDIAN]
    rows = []
    for own in life.tolist():
        if 0 < own < usual:
            missing = max(1 - float(np.interp(own, outlook.days, median)), 0.0)
            rows.append(np.interp(ages, outlook.days, median) + missing * ages / own)
        else:
            slowed = usual / min(own, max(outlook.days[-1], usual)) if 0 < usual < own else 1.0
            rows.append(np.interp(ages * slowed, outlook.days, median))
    return np.array(rows)


def _course(unit: UnitResult, outlook: Outlook, share: Floats, life: Floats, days: Floats) -> Course:
    load, rates = unit.usual_load, np.zeros((2, *share.shape))
    if load:
        rf, costed = share[MEDIAN, 0] * outlook.rf_limit, share
        if outlook.next_median[0] < rf <= load.floor:  # it may be mere scatter, which no cleaning would remove
            costed = share - (rf - outlook.next_median[0]) / outlook.rf_limit
        levels = max(float(share.max()), 1.0) * np.linspace(0.0, 1.0, 24) ** 2
        rates = np.array([np.interp(costed, levels, row) for row in load.per_day(levels * outlook.rf_limit)])
    steam, hotter_steam = summed(days, rates)
    return Course(days=days, life=life, share=share, steam=steam, hotter_steam=hotter_steam)


def _other_life(due: Due, confidence: float) -> Floats:
    """By the pressure drop or the steam, from the three points of their forecast."""
    low, median, high = (np.inf if days is None else days for days in (due.low, due.days, due.high))
    spread = deviates(confidence)
    ends = np.where(spread < 0, low, high)
    return np.asarray(median * (ends / median) ** np.abs(spread)) if 0 < median < np.inf else np.full(PACES + 1, median)


def courses_of(
    unit: UnitResult, outlook: Outlook, now: float, days: Floats, confidence: float
) -> tuple[Course, Course]:
    """Of the run that goes on at `now`, and of one that follows a cleaning."""

    def lives(chance_over: Floats) -> Floats:
        return np.asarray(quantiles(outlook.days, chance_over[None], chances(confidence))[0])

    since, median, life = outlook.forecast.time, outlook.median, lives(outlook.chance_over)
    next_life = lives(outlook.next_chance_over)
    if awaits_readings(unit):
        # It has not run since it was cleaned, so its forecast is still that of the cycle before.
        since, median, life = last_cleaning(unit) or now, outlook.next_median, next_life
    age = 0.0 if unit.state == "stopped" else max(now - since, 0.0) / DAY
    share, left = _shares(outlook, median, life, age + days), np.maximum(life - age, 0.0)
    # Of a run that has not begun, only the 80 % interval is trusted: beyond it the forecast was never checked.
    next_life[:PACES] = next_life[:PACES].clip(*quantiles(outlook.days, outlook.next_chance_over[None], (0.1, 0.9))[0])
    next_share = _shares(outlook, outlook.next_median, next_life, days)
    if (verdict := decide(unit)).limit in ("steam", "pressure_drop"):
        left = np.minimum(left, _other_life(verdict.due, confidence))
    if verdict.limit == "steam" and left[MEDIAN] < days[-1]:  # the steam will run out at the same R_f again
        next_life = np.minimum(next_life, crossing(days, next_share, np.interp(left[MEDIAN], days, share[MEDIAN])))
    return _course(unit, outlook, share, left, days), _course(unit, outlook, next_share, next_life, days)
