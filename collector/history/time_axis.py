"""Collect the times of a table's rows, batch by batch, and put them in UTC once all are known."""

import numpy as np

from collector.history import arrays
from collector.history.arrays import Growing, Indices, Mask
from collector.history.cells.dates import DAY, HOUR
from collector.history.cells.numbers import Place
from collector.history.cells.stamps import BLANK_STAMP, UNREADABLE, StampReader, Stamps, clocks_of
from collector.history.clock_changes import Timeline
from collector.history.model import DateOrder, HistoryError, ReadOptions
from collector.history.names import fold
from collector.history.report import LeftOut, Report, quoted
from collector.history.tables.table import Batch, Body, Table, plain_text
from collector.history.time_columns import USUAL_TIME_NAMES, TimeColumns


def place_in(table: Table, batch: Batch, column: int | None) -> Place:
    return lambda index: table.place(int(batch.rows[index]), column)


class TimeAxis:
    def __init__(self, table: Table, body: Body, columns: TimeColumns, report: Report) -> None:
        self._name = body.header[columns.date]
        self.stamps = StampReader()
        self._table, self._columns, self._report = table, columns, report
        self._day, self._clock, self._row = Growing(np.int32), Growing(np.int64), Growing(np.int32)
        self._readable = self._unreadable = 0
        self._first_unreadable = ""
        self._last_date = (BLANK_STAMP, 0)
        self._last_clock = 0

    def read(self, batch: Batch, value_columns: list[int]) -> tuple[Stamps, Mask]:
        """The stamps of a batch, and which rows have one."""
        date, clock, serial = self._columns.date, self._columns.clock, self._columns.serial
        stamps = self.stamps.read(batch.cells[date], place_in(self._table, batch, date))
        if serial is not None:
            self.stamps.note_serials(stamps, batch.cells[serial])
        if clock is not None:
            stamps = self._with_clocks(stamps, batch, clock)
        readable = stamps.day > BLANK_STAMP
        self._readable += int(readable.sum())
        if not readable.all():
            self._refuse_unnoticed_header(batch, stamps.day == UNREADABLE, readable)
            self._count_unreadable(batch, stamps.day == UNREADABLE, stamps.day == BLANK_STAMP, value_columns)
        return stamps, readable

    def keep(self, stamps: Stamps, batch: Batch, chosen: Mask) -> None:
        self._day.extend(stamps.day[chosen])
        self._clock.extend(stamps.clock[chosen])
        self._row.extend(batch.rows[chosen])

    def keep_changes(self, stamps: Stamps, batch: Batch, chosen: Mask) -> Indices:
        """Keep one of each run of equal stamps, as in a tall table. Gives every chosen row the index of its stamp."""
        day, clock = stamps.day[chosen], stamps.clock[chosen]
        changed = np.ones(len(day), np.bool_)
        changed[1:] = (day[1:] != day[:-1]) | (clock[1:] != clock[:-1])
        indices = np.cumsum(changed, dtype=np.int32) + np.int32(len(self._day) - 1)
        kept = chosen.copy()
        kept[chosen] = changed
        self.keep(stamps, batch, kept)
        return indices

    def finish(self) -> None:
        """A few rows without a time are totals and remarks. Many mean that the times are not understood."""
        if self._unreadable > max(self._readable, 5) or (self._unreadable and not self._readable):
            raise HistoryError(
                f"{self._first_unreadable}: this is not a time, and neither are {self._unreadable} of "
                f"{self._unreadable + self._readable} rows; write times as 2025-10-03 06:00, "
                "or name the right column with --time-column"
            )

    def timeline(self, order: DateOrder, options: ReadOptions) -> Timeline:
        days = self.stamps.days
        midnight = np.array([day.days[order] * DAY - (day.offset or 0) for day in days], np.int64)
        is_local = np.array([day.offset is None for day in days])
        day, rows = self._day.take(), self._row.take()
        stamps = self._clock.take()
        stamps += midnight[day]
        return Timeline(stamps, is_local[day], options, lambda index: self._table.place(int(rows[index])), self._report)

    def _with_clocks(self, stamps: Stamps, batch: Batch, column: int) -> Stamps:
        """A log may give the date only on the first row of each day."""
        clocks = clocks_of(batch.cells[column])
        undated = (stamps.day == BLANK_STAMP) & (clocks >= 0)
        day, start = np.append(self._last_date[0], stamps.day), np.append(self._last_date[1], stamps.clock)
        dated = np.maximum.accumulate(np.where(day != BLANK_STAMP, np.arange(len(day)), 0))
        self._last_date = (int(day[dated[-1]]), int(start[dated[-1]]))
        day, start = day[dated[1:]].astype(np.int32), start[dated[1:]]
        timed = np.flatnonzero(clocks >= 0)
        steps = np.diff(clocks[timed], prepend=self._last_clock)
        self._last_clock = int(clocks[timed[-1]]) if len(timed) else self._last_clock
        if undated.any():
            place = place_in(self._table, batch, self._columns.date)
            # An hour back is the end of summer time; more may be a night shift that runs past midnight.
            back = timed[undated[timed] & (steps < -HOUR)]
            if len(back):
                raise HistoryError(
                    f"{place(int(back[0]))}: the date is blank and the time of day goes back, so the row may belong "
                    "to the date above or to the next; write the date on every row"
                )
            self._report.count("rows given the date above them", int(undated.sum()), place(int(undated.argmax())))
        day[clocks < 0] = np.where(stamps.day[clocks < 0] == BLANK_STAMP, BLANK_STAMP, UNREADABLE)
        return Stamps(day, start + clocks)

    def _refuse_unnoticed_header(self, batch: Batch, unreadable: Mask, readable: Mask) -> None:
        """A header that calls the time something else was not known for one, yet its columns may differ."""
        followed = np.flatnonzero(unreadable[:-1] & readable[1:])
        for index in followed[:1000].tolist():
            text = arrays.text_at(batch.cells[self._columns.date], index)
            if fold(text) in USUAL_TIME_NAMES and text.strip() != self._name.strip():
                raise HistoryError(
                    f"{self._table.place(int(batch.rows[index]))}: another table begins here, under {quoted(text)}; "
                    "give each export as a file of its own"
                )

    def _count_unreadable(self, batch: Batch, unreadable: Mask, blank: Mask, value_columns: list[int]) -> None:
        """Empty rows are not worth a mention."""
        for column in value_columns if blank.any() else ():
            unreadable[blank] |= arrays.matches(plain_text(arrays.select(batch.cells[column], blank)), r"\S")
        if unreadable.any():
            first = int(unreadable.argmax())
            columns = [column for column in (self._columns.date, self._columns.clock) if column is not None]
            text = " ".join(arrays.text_at(batch.cells[column], first) for column in columns)
            example = f"{self._table.place(int(batch.rows[first]))}, {quoted(text)}"
            self._report.leave_out(LeftOut.NO_TIME, int(unreadable.sum()), example)
            self._first_unreadable = self._first_unreadable or example
            self._unreadable += int(unreadable.sum())
