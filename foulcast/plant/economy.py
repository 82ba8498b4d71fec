"""The tables [prices] and [plan]."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta, tzinfo
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from estimator.spec import DAY, HOUR
from foulcast.plant.fields import Duration, Moment, Money, Name, Share, Table

Crews = Annotated[int, Field(ge=1, le=1000)]


def _between(low: float, high: float, expected: str) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"expected {expected}")
        return value

    return AfterValidator(check)


def _group(ids: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(ids)) < 2:
        raise ValueError('expected groups of two or more units, such as [["H1", "H2"]]')
    return tuple(dict.fromkeys(ids))


def _wall_clock(moment: time) -> time:
    if moment.tzinfo is not None:
        raise ValueError("expected a time of day in the plant's zone, such as 06:00:00")
    return moment


class PricesTable(Table):
    currency: Name = "EUR"
    steam_per_tonne: Money | None = None
    hotter_steam_per_tonne_kelvin: Money = 0.0  # what a tonne costs more for each kelvin
    downtime_per_hour: Money = 0.0  # of a unit that is being cleaned outside a planned stop, beside its lost heat
    over_limit_per_day: Money | None = None  # of a unit that runs just over its limit; it only weighs the dates
    lost_juice_per_tonne: Money | None = None  # that a station cannot take
    effects: int | None = Field(default=None, ge=2, le=7)  # of the evaporator that a unit's `vapour_rank` refers to

    def of_steam(self, steam: float, hotter_steam: float) -> float | None:
        """What `steam` kg more, and `hotter_steam` kg K, cost."""
        if self.steam_per_tonne is None:
            return None
        return (steam * self.steam_per_tonne + hotter_steam * self.hotter_steam_per_tonne_kelvin) / 1000


class StopTable(Table):
    start: Moment
    end: Moment
    units: tuple[Name, ...] = ()  # none named: the whole plant
    at_once: Crews | None = None
    every: Annotated[Duration, _between(DAY, 366 * DAY, '"1 d" to "366 d"')] | None = None

    def between(self, start: float, end: float, zone: tzinfo) -> Iterator[Self]:
        """Each time that the stop takes place in that span. It recurs at the same hour of the plant's clock."""
        if self.every is None:
            if self.end > start and self.start < end:
                yield self
            return
        first, length = datetime.fromtimestamp(self.start, zone), self.end - self.start
        for count in range(max(int((start - self.end) // self.every), 0), int((end - self.start) // self.every) + 2):
            begins = (first + timedelta(seconds=count * self.every)).timestamp()
            if begins + length > start and begins < end:
                yield self.model_copy(update={"start": begins, "end": begins + length, "every": None})

    def holds(self, asset_id: str) -> bool:
        return not self.units or asset_id in self.units

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("a stop's end must be after its start")
        if self.every is not None and self.every <= self.end - self.start:
            raise ValueError("`every` must be longer than the stop; give the start and end of its first time only")
        return self


class PlanTable(Table):
    confidence: Annotated[Share, _between(0.5, 0.99, '"50 %" to "99 %"')] = 0.9
    cleaning_cost: Money | None = None  # this and the next hold for units without their own
    cleaning_duration: Duration = 8 * HOUR
    at_once: Crews = 1
    day_starts: Annotated[time, AfterValidator(_wall_clock)] = time(6)
    working_day: Annotated[Duration, _between(HOUR, DAY, '"1 h" to "24 h"')] = DAY
    calendar: Annotated[Duration, _between(DAY, 366 * DAY, '"1 d" to "366 d"')] = 30 * DAY  # to compare with
    not_together: tuple[Annotated[tuple[Name, ...], AfterValidator(_group)], ...] = ()
    stops: tuple[StopTable, ...] = Field(default=(), alias="stop")
    schedule: dict[Name, tuple[Moment, ...]] = Field(default_factory=dict)  # the plant's own dates, to compare with

    @property
    def is_cautious(self) -> bool:
        """Whether a confidence is stated. Without one, the days over a limit are weighed against money."""
        return "confidence" in self.model_fields_set

    def named_units(self) -> list[tuple[tuple[str | int, ...], str]]:
        """Each unit's id that the table mentions, with its place."""
        grouped = [name for group in self.not_together for name in group]
        named: list[tuple[tuple[str | int, ...], str]] = [(("not_together",), name) for name in grouped]
        return named + [(("stop", n, "units"), name) for n, stop in enumerate(self.stops) for name in stop.units]
