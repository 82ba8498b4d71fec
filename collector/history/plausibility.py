"""Readings whose times cannot be right: many at one time, leaps at midnight or noon, or a few far from all others."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from collector.history.arrays import Floats, Indices, Ints
from collector.history.cells.dates import DAY, HOUR
from collector.history.cells.numbers import Place
from collector.history.clock_changes import LEFT_OUT
from collector.history.model import HistoryError, Series
from collector.history.report import LeftOut, Report, quoted

_FEWEST_CONFLICTS = 6
_CONFLICT_SHARE = 0.3
"""A twelve-hour clock without AM and PM gives nearly a half. Overlaps and corrections give far less."""
_SHORTEST_MONTH = 28 * DAY
_SAMPLE_ROWS = 5000
_STRAY_GAP = 14 * DAY
_STRAY_STEPS = 50
"""A stray is also so many of the usual steps away, since a laboratory may report once a week."""
_MOST_STRAY_ROWS = 3
"""More may be the first hours of the next campaign, unless they are years away."""
_YEARS_AWAY = 5 * 365 * DAY
_STRAY_SHARE = 0.2


def written(time: int) -> str:
    return f"{np.datetime64(int(time), 'ms').astype('datetime64[s]')}Z"


def is_in_order(time: Ints) -> bool:
    return bool((time[1:] > time[:-1]).all() or (time[1:] < time[:-1]).all())


def refuse_crowded_times(time: Ints, value: Floats, origin: str) -> None:
    """Where one table mostly has several values for a time, a part of the time or of the name was not understood."""
    rows = np.flatnonzero(np.isfinite(value) & (time != LEFT_OUT))
    rows = rows[np.argsort(time[rows], kind="stable")]
    time, value = time[rows], value[rows]
    steps, changes = np.diff(time), np.abs(np.diff(value))
    conflicts = (steps == 0) & (changes > 0)
    if conflicts.sum() < max(_FEWEST_CONFLICTS, _CONFLICT_SHARE * len(time)):
        return
    # A spreadsheet may drop the seconds, or the minutes. The values then run on, where those of two sensors take turns.
    if steps.any() and np.median(steps[steps > 0]) <= HOUR:
        per_time = round(len(time) / (np.count_nonzero(steps) + 1))
        if np.mean(changes) <= 2 * np.mean(np.abs(value[per_time:] - value[:-per_time])):
            return
    first = time[conflicts.argmax()]
    raise HistoryError(
        f"{origin}: {conflicts.sum()} of {len(time)} readings have the time of another, such as the "
        f"{np.count_nonzero(time == first)} at {written(first)}. If the hour or AM and PM have a column, name it, "
        "as in --time-column Date,Hour. If a column tells sensors apart, name it, as in --tag-column Device,Name"
    )


def refuse_twelve_hour_clock(wall: Ints, rows: Ints | Indices, place: Place) -> None:
    """Without AM and PM, the hours are 1 to 12, and the time goes back from 12 to 1 within a date."""
    wall = wall[rows[:_SAMPLE_ROWS]]
    hours, steps = wall % DAY // HOUR, np.diff(wall)
    if len(wall) and hours.min() == 1 and hours.max() == 12:
        back = np.flatnonzero((np.diff(wall // DAY) == 0) & (steps * np.median(np.sign(steps)) < -6 * HOUR))
        if len(back) > 2:
            raise HistoryError(
                f"{place(int(rows[back[0] + 1]))}: the hours run only from 1 to 12, and then begin again. If AM and PM "
                "have a column, name it, as in --time-column Date,Hour,AMPM; else export with a 24-hour clock"
            )


def _swapped(wall: int) -> datetime | None:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=wall)
    return moment.replace(month=moment.day, day=moment.month) if moment.day <= 12 else None


def refuse_swapped_dates(wall: Ints, place: Place) -> None:
    """A spreadsheet in another language turns 5 and 6 October into 10 May and 10 June, and stores them so."""
    leaps = []
    for row in np.flatnonzero(np.abs(np.diff(wall)) >= _SHORTEST_MONTH - DAY)[:_SAMPLE_ROWS].tolist():
        before, after = map(_swapped, wall[row : row + 2].tolist())
        if before and after and abs(after - before) < timedelta(hours=12):
            leaps.append(row + 1)
    if len(leaps) > 1:
        raise HistoryError(
            f"{place(leaps[0])}: the date leaps by a month at midnight, here and later, so day and month are swapped. "
            "Give the right --date-order; if a spreadsheet has converted the dates, use the file that it was made from"
        )


class _Stretch(NamedTuple):
    first: int
    last: int
    rows: int


def _stretches(times: list[Ints], gap: float) -> list[_Stretch]:
    """The times of all tags, cut wherever no tag has a reading for longer than `gap`."""
    parts = [part for time in times for part in np.split(time, np.flatnonzero(np.diff(time) > gap) + 1)]
    joined: list[_Stretch] = []
    for stretch in sorted(_Stretch(int(part[0]), int(part[-1]), len(part)) for part in parts):
        if joined and stretch.first - joined[-1].last <= gap:
            before = joined.pop()
            stretch = _Stretch(before.first, max(before.last, stretch.last), max(before.rows, stretch.rows))
        joined.append(stretch)
    return joined


def without_strays(series: Mapping[str, Series], report: Report) -> dict[str, Series]:
    """Leave out a mistyped year before or after all else, which would stretch the history and move its present."""
    times = list({id(one.time): one.time for one in series.values() if len(one.time)}.values())
    if len(longest := max(times, key=len, default=np.empty(0, np.int64))) < 2:
        return dict(series)
    step = float(np.median(np.diff(longest)))
    stretches = _stretches(times, max(_STRAY_GAP, _STRAY_STEPS * step))
    main = max(stretches, key=lambda stretch: stretch.rows)
    kept = [
        stretch
        for stretch in stretches
        if stretch.rows > _STRAY_SHARE * main.rows
        or (stretch.rows > _MOST_STRAY_ROWS and max(stretch.first - main.last, main.first - stretch.last) < _YEARS_AWAY)
    ]
    first, last = kept[0].first, kept[-1].last
    found = {}
    for tag, one in series.items():
        start, stop = one.time.searchsorted([first, last + 1]).tolist()
        # A tag that is logged on change begins with its last change, however long ago that was.
        is_late = start == len(one.time) or one.time[start] > first + _STRAY_STEPS * step
        if start and is_late and first - one.time[start - 1] < _YEARS_AWAY:
            start -= 1
        if count := len(one.time) - (stop - start):
            example = f"{quoted(tag)} at {written(one.time[0 if start else stop])}"
            report.leave_out(
                LeftOut.STRAY, count, f"{example}; the others are from {written(first)} to {written(last)}"
            )
        found[tag] = Series(one.time[start:stop], one.value[start:stop]) if count else one
    return found
