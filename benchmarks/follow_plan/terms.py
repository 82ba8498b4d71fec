"""The campaign's clock, and the prices and working rules that every policy meets. Hours count from the first 06:00."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from estimator.spec import HOUR, Floats

Flags = NDArray[np.bool_]

DAYS = 100
HOURS = 24 * DAYS
START = 1_758_520_800.0  # 06:00 UTC, when the crew's day begins
ROW_TIMES: Floats = START + HOUR * np.arange(1, HOURS + 1, dtype=float)  # each hour is read at its end
STATION = "S"
BOIL_OUT_HOURS = STOP_HOURS = 16


def time_of(hour: float) -> float:
    return START + HOUR * hour


def hour_of(time: float) -> int:
    return round((time - START) / HOUR)


@dataclass(frozen=True)
class Cleaning:
    start: int
    unit: str  # a heater, or the station for a boil-out
    relieved_by: str | None = None


@dataclass(frozen=True, kw_only=True)
class Terms:
    steam_per_tonne: float
    cleaning_cost: float
    heater_downtime: float  # per hour, as is the station's
    boil_out_cost: float
    station_downtime: float
    cleaning_hours: int = 8
    working_hours: int = 8
    stop_every: int | None = None  # days

    def hours_for(self, unit: str) -> int:
        return BOIL_OUT_HOURS if unit == STATION else self.cleaning_hours

    @property
    def crew_starts(self) -> range:
        """The hours of a day at which the one crew can begin a heater."""
        return range(0, self.working_hours - self.cleaning_hours + 1, self.cleaning_hours)

    @cached_property
    def stopped(self) -> Flags:
        if self.stop_every is None:
            return np.zeros(HOURS, bool)
        days, hour_of_day = np.divmod(np.arange(HOURS), 24)
        return np.asarray((days > 0) & (days % self.stop_every == 0) & (hour_of_day < STOP_HOURS))

    def producing(self, cleanings: list[Cleaning]) -> Flags:
        """With one station, a boil-out halts the heaters too."""
        flags = ~self.stopped
        for cleaning in cleanings:
            if cleaning.unit == STATION:
                flags[cleaning.start : cleaning.start + BOIL_OUT_HOURS] = False
        return flags


PRICE_SETS = {
    "dear_cleanings": Terms(
        steam_per_tonne=8, cleaning_cost=2200, heater_downtime=0, boil_out_cost=12_000, station_downtime=800
    ),
    "dear_steam": Terms(
        steam_per_tonne=45, cleaning_cost=450, heater_downtime=40, boil_out_cost=4000, station_downtime=800
    ),
    "routine_stops": Terms(
        steam_per_tonne=20,
        cleaning_cost=800,
        heater_downtime=1200,
        boil_out_cost=6000,
        station_downtime=3000,
        cleaning_hours=5,
        working_hours=16,
        stop_every=14,
    ),
}
