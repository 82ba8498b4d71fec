"""What the plan makes least: money and the days over a limit, on one scale. Without prices, that is cleanings."""

from functools import cached_property

import numpy as np

from estimator.spec import DAY, HOUR, Floats
from foulcast.pipeline.costs import summed
from foulcast.planning.courses import MEDIAN, Course
from foulcast.planning.unit import UnitModel

# The default price of a day over the limit is a share of a cleaning's own cost. Where it is more, it is a share of the
# cost with the downtime. Running over is worth most where a stop comes soon, so that share grows as stops get rarer.
_OF_FEE = 0.25
_STOPS_EVERY, _OF_DOWNTIME = (14 * DAY, 42 * DAY), (0.01, 0.1)
_DOUBLES_AT = 0.1  # each such share of the limit beyond it adds that price again
_WORTH_REMOVING = 0.5  # of the limit, above what a cleaning leaves, where no cleaning can meet the limit itself
_IN_A_STOP = 0.95  # what a cleaning in a planned stop counts as, without prices
_UNKNOWN_FEE = 0.1  # of the downtime, where only that has a price
_STEAM_WITHOUT_PRICE = 0.5  # what all of a unit's steam then counts as, so that it only times the cleanings


def juice_price(boil_out: UnitModel) -> float:
    """Of a kilogram that the station cannot take. By default, half the flow for an hour is half an hour's downtime."""
    stated = boil_out.timetable.plant.prices.lost_juice_per_tonne
    if stated is not None or boil_out.shortage is None:
        return (stated or 0.0) / 1000
    return boil_out.downtime_per_hour / HOUR / boil_out.shortage.capacity.wanted_flow


class Weights:
    """Of one unit."""

    def __init__(self, unit: UnitModel, *, priced: bool) -> None:
        self._unit, self._priced, prices = unit, priced, unit.timetable.plant.prices
        self.fee, self.downtime, self._per_money = unit.fee or 0.0, unit.downtime_cost, 1.0
        if not priced:
            self._per_money = 1 / (unit.fee or _UNKNOWN_FEE * unit.downtime_cost or np.inf)
            self.fee, self.downtime = _IN_A_STOP, 1 - _IN_A_STOP + self._per_money * unit.downtime_cost
        stated = [member.asset.over_limit_per_day for member in unit.members]
        price = max((one for one in stated if one is not None), default=prices.over_limit_per_day) if priced else None
        share = float(np.interp(unit.timetable.between_stops(unit.asset), _STOPS_EVERY, _OF_DOWNTIME))
        default = max(_OF_FEE * self.fee, share * (self.fee + self.downtime)) or 1.0
        self.day_over = default if price is None else price

    def cleaning(self, outside_stops: Floats | float) -> Floats | float:
        return self.fee + self.downtime * outside_stops

    def day_short(self, kelvin: Floats) -> Floats:
        """For a boil-out: of a day on which its station is short by that much."""
        assert self._unit.shortage is not None
        lost = self._unit.shortage.lost_share(kelvin)
        money = self._per_money * juice_price(self._unit) * self._unit.shortage.capacity.wanted_flow * DAY * lost
        return np.asarray(money + self.day_over * lost / _DOUBLES_AT)

    def steam(self, course: Course) -> Floats:
        """Of the steam that a run loses up to each of the course's days, at each pace."""
        return self._tables[course][0]

    def over(self, course: Course) -> Floats:
        """Likewise, of its days over the limit."""
        return self._tables[course][1]

    @cached_property
    def _tables(self) -> dict[Course, tuple[Floats, Floats]]:
        return {
            course: (self._steam(course), self._over(course)) for course in (self._unit.present, self._unit.cleaned)
        }

    def _steam(self, course: Course) -> Floats:
        unit, prices = self._unit, self._unit.timetable.plant.prices
        if not self._priced:
            most = max(unit.present.steam[MEDIAN, -1], unit.cleaned.steam[MEDIAN, -1]) or 1.0
            return np.asarray(_STEAM_WITHOUT_PRICE * course.steam / most)
        per_kelvin = prices.hotter_steam_per_tonne_kelvin
        return (course.steam * (prices.steam_per_tonne or 0.0) + course.hotter_steam * per_kelvin) / 1000

    def _over(self, course: Course) -> Floats:
        unit = self._unit
        limit = 1.0 if unit.cleaning_helps else unit.cleaned.share[MEDIAN, 0] + _WORTH_REMOVING
        rates = self.day_over * np.maximum(course.share - limit, 0.0) / _DOUBLES_AT
        if unit.station and course.kelvin is not None:
            rates = rates + self.day_short(course.kelvin + unit.swapped_kelvin)
        days_over = np.maximum(course.days - course.life[:, None], 0.0) * unit.cleaning_helps
        return self.day_over * days_over + summed(course.days, rates)
