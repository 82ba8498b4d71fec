"""How factories choose their dates without foulcast. They have the same crew, spare and stops."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Literal

from benchmarks.follow_plan.factory import Books, Factory
from benchmarks.follow_plan.terms import DAYS, STATION, Cleaning, Flags

# on_the_day: whatever the factory does. early: also in a halt during the interval's second half. in_halts: only then.
Habit = Literal["on_the_day", "early", "in_halts"]

MOST_OVER = 0.02  # of the units' days
_HABITS: tuple[Habit, ...] = ("on_the_day", "early", "in_halts")
_INTERVALS = (*range(5, 61), DAYS)
_LAST_DAY = DAYS - 3  # nobody cleans for the last days of a campaign
_BOIL_OUT_CALENDARS = 4  # the cheapest by the station's own cost are tried with every calendar of the heaters


class _Crew:
    """Keeps the list of cleanings, and knows which heater of the bank stands by."""

    def __init__(self, factory: Factory, boil_outs: list[Cleaning]) -> None:
        self.done, self._bank, self._terms = list(boil_outs), factory.bank.heaters, factory.terms
        self.spare = self._bank[-1]
        self.in_service_since = {name: 0 for line in factory.lines for name in line.heaters if name != self.spare}

    def work(self, day: int, wanted: list[str]) -> None:
        """On as many as the day has room for, in that order."""
        for hour, heater in zip(self._terms.crew_starts, wanted, strict=False):
            relief = self.spare if heater in self._bank else None
            self.done.append(Cleaning(24 * day + hour, heater, relief))
            del self.in_service_since[heater]
            self.in_service_since[relief or heater] = day
            self.spare = heater if relief else self.spare

    def cleanings(self) -> list[Cleaning]:
        return sorted(self.done, key=lambda cleaning: cleaning.start)


def at_the_limit(factory: Factory) -> Books:
    """Each morning, whatever is truly over its limit: the worst first."""
    crew = _Crew(factory, [])
    for day in range(1, _LAST_DAY):
        shares = factory.shares_of_limit(crew.cleanings(), 24 * day - 1)
        if shares[STATION] > 1:
            crew.done.append(Cleaning(24 * day, STATION))
        over = [heater for heater in crew.in_service_since if shares[heater] > 1]
        crew.work(day, sorted(over, key=shares.__getitem__, reverse=True))
    return factory.books(crew.cleanings())


def _rule(interval: int, habit: Habit, halted: Flags) -> Callable[[int, int], bool]:
    """Whether to clean on a day, after so many days in service."""

    def is_due(day: int, age: int) -> bool:
        if halted[24 * day] and habit != "on_the_day":
            return 2 * age > interval
        return age >= interval and habit != "in_halts"

    return is_due


def _boil_out_calendars(factory: Factory) -> Iterator[tuple[Cleaning, ...]]:
    for interval, habit in product(_INTERVALS, _HABITS):
        is_due, days = _rule(interval, habit, factory.terms.stopped), [0]
        for day in range(1, _LAST_DAY):
            if is_due(day, day - days[-1]):
                days.append(day)
        yield tuple(Cleaning(24 * day, STATION) for day in days[1:])


def _heater_calendars(factory: Factory, boil_outs: list[Cleaning]) -> Iterator[tuple[Cleaning, ...]]:
    halted, bank = ~factory.terms.producing(boil_outs), factory.bank.heaters
    for interval, habit in product(_INTERVALS, _HABITS):
        crew = _Crew(factory, boil_outs)
        # The bank has its spare, so it leaves the halts to the lone heaters.
        lone_is_due, bank_is_due = _rule(interval, habit, halted), _rule(interval, "on_the_day", halted)
        for day in range(1, _LAST_DAY):
            ages = {heater: day - since for heater, since in crew.in_service_since.items()}  # the oldest first
            due = [name for name, age in ages.items() if (bank_is_due if name in bank else lone_is_due)(day, age)]
            crew.work(day, sorted(due, key=bank.__contains__) if halted[24 * day] else due)
        yield tuple(crew.cleanings())


def best_calendar(factory: Factory) -> Books:
    """In hindsight: one interval for the heaters and one for the station, the cheapest that keeps to the limits."""
    alone = (factory.books(list(dates)) for dates in dict.fromkeys(_boil_out_calendars(factory)))
    allowed = [books for books in alone if books.over[STATION].mean() / books.places <= MOST_OVER]
    allowed.sort(key=lambda books: books.cost[STATION].sum())
    # One that is never short leaves all the allowed days to the heaters.
    never_short = [books for books in allowed[_BOIL_OUT_CALENDARS:] if not books.over[STATION].any()]
    tried = (
        factory.books(list(cleanings))
        for station in allowed[:_BOIL_OUT_CALENDARS] + never_short[:1]
        for cleanings in dict.fromkeys(_heater_calendars(factory, station.cleanings))
    )
    return min(tried, key=lambda books: (max(books.share_over, MOST_OVER), books.total()))
