"""Which columns hold the time."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from collector.history.cells import dates
from collector.history.model import HistoryError
from collector.history.names import fold
from collector.history.report import quoted

_TIME_NAME = re.compile(
    r"time|date|stamp|epoch|unix|^_?(t|ts|dt)$|czas|\bdata\b|godz|zeit|datum|врем|дата|\bчас|hour|heure|fecha|hora"
)
_CLOCK_NAME = re.compile(
    r"(local )?(time|hour|czas|godzina|godz\.?|(uhr)?zeit|время|час|година|heure|hora)( ?[(\[].*)?"
)
USUAL_TIME_NAMES = ("_time", "timestring", "time", "timestamp", "datetime", "t_stamp", "date")
_SAMPLE_ROWS = 40


@dataclass(frozen=True)
class TimeColumns:
    date: int
    clock: int | None = None
    """The time of day, where it has a column of its own."""
    serial: int | None = None
    """WinCC's Time_ms. It only settles day and month, as a spreadsheet may have rounded it."""

    @property
    def columns(self) -> list[int]:
        return [column for column in (self.date, self.clock, self.serial) if column is not None]


def is_time_name(name: str) -> bool:
    return _TIME_NAME.search(fold(name)) is not None


def is_time(cell: str) -> bool:
    return dates.is_moment(cell) or dates.is_numeric_moment(cell)


class Sample:
    """A header and the first rows under it."""

    def __init__(self, table_name: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.table_name = table_name
        self.header = header
        self.rows = rows

    @cached_property
    def names(self) -> list[str]:
        return [fold(name) for name in self.header]

    def cells(self, column: int) -> list[str]:
        filled = (row[column] for row in self.rows if column < len(row) and row[column].strip())
        return list(islice(filled, _SAMPLE_ROWS))

    def named(self, name: str, option: str) -> int:
        """The column that an option gives by its name, or by its number from 1."""
        if fold(name) in self.names:
            return self.names.index(fold(name))
        if name.isdecimal() and 1 <= int(name) <= len(self.header):
            return int(name) - 1
        raise HistoryError(f"{self.table_name}: has no {option} {quoted(name)}; {self.listing()}")

    def listing(self) -> str:
        names = [quoted(name) for name in self.header if name.strip()]
        return f"its columns are {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}"

    def has_dates(self, column: int) -> bool:
        cells = self.cells(column)
        return any(map(dates.is_moment, cells[:8])) and 3 * sum(map(dates.is_moment, cells)) >= len(cells)

    def time_candidates(self, taken: Collection[int]) -> list[TimeColumns]:
        """From left to right. Numbers count as times under a name that says so, or else in the first column."""
        free = [column for column in range(len(self.header)) if column not in taken]
        found = [column for column in free if self.has_dates(column)]
        numeric = [column for column in free if is_time_name(self.header[column]) and self._has_counts(column)]
        found = found or numeric or [column for column in free[:1] if self._has_counts(column)]
        return [self.with_companions(column, taken) for column in found]

    def with_companions(self, date: int, taken: Collection[int]) -> TimeColumns:
        serial = self.names.index("time_ms") if "time_ms" in self.names and self.names[date] != "time_ms" else None
        if self._has_time_of_day(date):
            return TimeColumns(date, serial=serial)
        others = [column for column in range(len(self.header)) if column != date and column not in taken]
        others.sort(key=lambda column: (abs(column - date), column < date))
        named = [column for column in others if _CLOCK_NAME.fullmatch(self.names[column])]
        clocks = [column for column in named + others if any(map(dates.is_clock, self.cells(column)[:8]))]
        clocks += [column for column in named if self.cells(column) and not any(map(is_time, self.cells(column)))]
        return TimeColumns(date, clocks[0] if clocks else None, serial)

    def best(self, candidates: Sequence[TimeColumns]) -> TimeColumns:
        def merit(time: TimeColumns) -> tuple[bool, ...]:
            name = self.names[time.date]
            moments = list(filter(None, map(dates.split_moment, self.cells(time.date))))
            has_clock = time.clock is not None or self._has_time_of_day(time.date)
            has_zone = any(day.offset is not None for day, _ in moments)
            varies = len(set(self.cells(time.date))) > 1 or time.clock is not None
            return name == "_time", varies, has_clock, is_time_name(name), has_zone, name in USUAL_TIME_NAMES

        return max(candidates, key=merit)

    def _has_counts(self, column: int) -> bool:
        cells = self.cells(column)
        return 2 * sum(map(dates.is_numeric_moment, cells)) >= max(len(cells), 1)

    def _has_time_of_day(self, column: int) -> bool:
        for cell in self.cells(column):
            if moment := dates.split_moment(cell):
                if moment[1]:
                    return True
            elif (number := dates.as_float(cell)) > 1e8 or number % 1 > 0:
                return True
        return False
