"""A unit as the plan sees it: its courses, when its cleanings may begin, and what they cost. Times are Unix seconds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimator.spec import DAY, HOUR, Floats
from foulcast.pipeline.results import UnitResult
from foulcast.planning.courses import MEDIAN, SHORTEST_RUN, Course
from foulcast.planning.shortage import Shortage
from foulcast.planning.timetable import Timetable
from foulcast.plant.assets import Asset
from foulcast.plant.station import Station


@dataclass(frozen=True)
class Bank:
    """Heaters or evaporator bodies side by side."""

    ids: tuple[str, ...]
    standing_by: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class UnitModel:
    """A unit, or the effects of a station that one boil-out cleans."""

    result: UnitResult  # of a boil-out, that of its first effect
    present: Course
    cleaned: Course
    timetable: Timetable
    duration: float
    fee: float | None  # what a cleaning costs without its downtime
    downtime_per_hour: float
    steam_while_down: float = 0.0  # kg/s
    bank: Bank | None = None
    is_guessed: bool = False  # it has no forecast, and borrows that of another in its bank
    shortage: Shortage | None = None  # of the station whose capacity it bears on
    station: Station | None = None  # this and the next two are a boil-out's
    effects: tuple["UnitModel", ...] = ()
    swapped_kelvin: float = 0.0  # what the station's bodies with a spare take, if they are swapped often

    @property
    def asset(self) -> Asset:
        return self.result.asset

    @property
    def label(self) -> str:
        return (self.station or self.asset).label

    @property
    def members(self) -> tuple["UnitModel", ...]:
        return self.effects or (self,)

    @property
    def stands_by(self) -> bool:
        return self.bank is not None and self.asset.id in self.bank.standing_by

    @property
    def cleaning_helps(self) -> bool:
        """False where even a cleaned unit is expected over its limit at once."""
        return bool(self.cleaned.life[MEDIAN] >= SHORTEST_RUN)

    @cached_property
    def openings(self) -> Floats:
        """When a cleaning may begin. An opening is named by its place, and `never` stands for no cleaning."""
        turn = [asset.id for asset in self.timetable.plant.assets].index(self.asset.id)
        return self.timetable.openings(self.asset, self.duration, turn, daily=self.station is not None)

    @property
    def never(self) -> int:
        return len(self.openings)

    @cached_property
    def lateness(self) -> Floats:
        """Days from the start of its working day to each opening."""
        mornings = self.timetable.mornings
        return (self.openings - mornings[mornings.searchsorted(self.openings, side="right") - 1]) / DAY

    @cached_property
    def run_ends(self) -> Floats:
        """In running days from now: each opening, and then the plan's end."""
        return self.timetable.running_days(self.asset, np.append(self.openings, self.timetable.end))

    @cached_property
    def restarts(self) -> Floats:
        """In running days from now: the end of a cleaning at each opening."""
        return self.timetable.running_days(self.asset, self.openings + self.duration)

    @cached_property
    def moment_days(self) -> Floats:
        """The timetable's `moments` in running days from now."""
        return self.timetable.running_days(self.asset, self.timetable.moments)

    @cached_property
    def outside_stops(self) -> Floats:
        """The share of a cleaning at each opening in which the unit would otherwise have run."""
        return self.timetable.downtime(self.asset, self.openings, self.duration) / self.duration

    @property
    def downtime_cost(self) -> float:
        """Of a cleaning that lies wholly outside the stops, with its lost steam."""
        steam = self.timetable.plant.prices.of_steam(self.steam_while_down * self.duration, 0.0) or 0.0
        return self.downtime_per_hour * self.duration / HOUR + steam

    def after_running(self, days: float) -> float:
        return self.timetable.after_running(self.asset, self.timetable.start, days)

    def stops_in(self, boil_out: "UnitModel") -> bool:
        """All units stand during a boil-out where there is one station, and else those on its vapours."""
        if boil_out.station is None or self.station is not None:
            return False
        own, named = {body.id for body in boil_out.station.effects}, getattr(self.asset, "vapour_from", None)
        return len(self.timetable.plant.stations) == 1 or not own.isdisjoint((self.asset.id, named))


@dataclass(slots=True, eq=False)
class Run:
    """A unit's time from now or from a cleaning, up to its next cleaning."""

    unit: UnitModel
    course: Course
    pace: int
    start: float
    begin: float  # the same in running days from now
    stands_by: bool = False
    is_shown: bool = True  # its pace; not yet while the firm days are decided
    opening: int = -1  # of the cleaning that ends it, once that is booked
    outside_stops: float = 0.0  # of that cleaning; a boil-out counts as a stop
    relieved_by: UnitModel | None = None

    @property
    def is_cleaned(self) -> bool:
        return 0 <= self.opening < self.unit.never

    @property
    def end(self) -> float:
        return float(self.unit.openings[self.opening]) if self.is_cleaned else self.unit.timetable.end

    @property
    def days(self) -> float:
        return 0.0 if self.stands_by else max(float(self.unit.run_ends[self.opening]) - self.begin, 0.0)

    @property
    def days_over(self) -> float:
        return max(self.days - float(self.course.life[self.pace]), 0.0)

    @property
    def is_cleaned_in_stop(self) -> bool:
        return self.outside_stops < 0.5

    @property
    def is_unsafe(self) -> bool:
        return self.days > self.course.safe_days + 1e-9

    def reached(self, values: Floats) -> float:
        """What one of its course's arrays has come to at its end."""
        return self.course.at(values, self.pace, self.days)
