"""A forecast as the plan needs it: what a stretch of running without a cleaning loses and risks."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import expit, logit

from estimator.results import Outlook
from estimator.spec import DAY, Floats
from foulcast.pipeline.results import UnitResult

_POINTS = 361
_SURE = 1e-6


@dataclass(frozen=True, kw_only=True)
class Curve:
    """By running days from the stretch's start. Steam and days over the limit are sums up to each day."""

    days: Floats
    share_of_limit: Floats  # of the median R_f
    chance_over: Floats
    days_over: Floats  # expected
    steam: Floats  # kg
    hotter_steam: Floats  # kg K

    def at(self, values: Floats, days: Floats | float) -> Floats:
        return np.asarray(np.interp(days, self.days, values))

    def days_until(self, chance: float) -> float:
        """For how long the chance of having reached the limit stays within `chance`; infinite if to the end."""
        place = int(self.chance_over.searchsorted(chance, side="right"))
        if place in (0, len(self.days)):
            return np.inf if place else 0.0
        around = slice(place - 1, place + 1)
        return float(np.interp(chance, self.chance_over[around], self.days[around]))


def _curve(unit: UnitResult, outlook: Outlook, rf: Floats, chance: Floats, age: float, span: float) -> Curve:
    days = np.linspace(0.0, span, _POINTS)
    rf = np.interp(age + days, outlook.days, rf)
    # The outlook's points are days apart, and between them a chance is straighter as odds.
    chance = expit(np.interp(age + days, outlook.days, logit(np.clip(chance, _SURE, 1 - _SURE))))
    _, steam, hotter_steam = unit.usual_load.totals(days, rf) if unit.usual_load else np.zeros((3, _POINTS))
    return Curve(
        days=days,
        share_of_limit=rf / outlook.rf_limit,
        chance_over=np.maximum.accumulate(chance),
        days_over=cumulative_trapezoid(chance, days, initial=0),
        steam=steam,
        hotter_steam=hotter_steam,
    )


def curves_of(unit: UnitResult, outlook: Outlook, now: float, span: float) -> tuple[Curve, Curve]:
    """Over `span` days: from `now`, and from a cleaning."""
    since, rf, chance = outlook.forecast.time, outlook.median, outlook.chance_over
    if unit.status.cleanings and unit.status.cleanings[-1].time >= since:
        # It has not run since it was cleaned, so its forecast is still that of the cycle before.
        since, rf, chance = unit.status.cleanings[-1].time, outlook.next_median, outlook.next_chance_over
    age = 0.0 if unit.state == "stopped" else max(now - since, 0.0) / DAY
    cleaned = _curve(unit, outlook, outlook.next_median, outlook.next_chance_over, 0.0, span)
    return _curve(unit, outlook, rf, chance, age, span), cleaned
