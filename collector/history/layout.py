"""Work out from a table's first rows where its header is, and whether it is wide or tall."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

from collector.history.cells.dates import is_clock, is_moment
from collector.history.cells.spelling import is_number
from collector.history.model import HistoryError, ReadOptions
from collector.history.names import Match, Tags, fold, tidy
from collector.history.report import Report, UnusableTableError, quoted
from collector.history.tables.table import Body, Table, filled_width
from collector.history.time_columns import Sample, TimeColumns, is_time, is_time_name

# Likeliest first, without case, spaces and underscores.
_TAG_NAMES = (
    *("varname", "tagname", "tagpath", "tag", "path", "series", "field", "variable", "signal", "sensor", "metric"),
    *("point", "name", "zmienna", "nazwa", "тег", "переменная", "змінна", "параметр", "имя"),
)
_VALUE_NAMES = ("varvalue", "value", "val", "reading", "wartość", "wartosc", "значение", "значення", "wert")
_QUALITY_NAMES = (
    *("validity", "opcquality", "quality", "qualitycode", "statuscode", "status", "valid", "dataintegrity"),
    *("jakość", "качество", "якість"),
)
_UNIT_NAMES = ("unit", "units", "uom", "engunits", "jednostka")
_INFLUX_BOOKKEEPING = {"", "result", "table", "_start", "_stop", "_time", "_value"}


@dataclass(frozen=True)
class Column:
    """One tag in a wide table."""

    index: int
    match: Match
    time: TimeColumns
    quality: int | None


@dataclass(frozen=True)
class Wide:
    body: Body
    columns: list[Column]


@dataclass(frozen=True)
class Tall:
    body: Body
    time: TimeColumns
    names: list[int]
    """The tag column. InfluxDB has several: field, measurement, and its own tags."""
    value: int
    quality: int | None
    unit: int | None
    is_wonderware: bool


def find_layout(table: Table, tags: Tags, options: ReadOptions, report: Report) -> Wide | Tall | None:
    """None for a table that has none of the tags."""
    head = table.head
    if not any(map(filled_width, head)):
        raise UnusableTableError(f"{table.name}: is empty")
    first_match = next((index for index, row in enumerate(head) if _matches(row, tags)), len(head))
    for index, row in enumerate(head):
        if _is_tall_header(row, options) and not _matches(row, tags):
            return _tall(table, index, None, options, report)
        if index > first_match and _has_reading(row):
            break
    if first_match == len(head):
        if options.tag_column:
            raise _unclear(table, f"has no --tag-column {quoted(options.tag_column)} beside a column of values")
        cells = (cell for row in head[:30] for cell in row)
        tags.remember(cell for cell in cells if not (is_number(cell) or is_moment(cell) or is_clock(cell)))
        return None
    if _is_tall_row(head[first_match], tags):
        above = [index for index in range(first_match) if filled_width(head[index]) > 2]
        header = next((index for index in reversed(above) if not any(map(is_time, head[index]))), -1)
        return _tall(table, header, next(iter(_matches(head[first_match], tags))), options, report)
    # A title or a list of the exported tags may name them too; the header names the most, and comes last.
    end = next((index for index in range(first_match + 1, len(head)) if _has_reading(head[index])), len(head))
    header = max(range(first_match, end), key=lambda index: (len(_matches(head[index], tags)), index))
    return _wide(table, header, tags, options, report)


def _matches(row: Sequence[str], tags: Tags) -> dict[int, Match]:
    return {index: match for index, cell in enumerate(row) if cell and (match := tags.match(cell))}


def _has_reading(row: Sequence[str]) -> bool:
    return any(map(is_time, row)) and any(is_number(cell) and not is_moment(cell) for cell in row)


def _is_tall_row(row: Sequence[str], tags: Tags) -> bool:
    return len(_matches(row, tags)) == 1 and any(map(is_time, row)) and filled_width(row) > 2


def _known(header: Sequence[str], names: Sequence[str], taken: Collection[int | None] = ()) -> int | None:
    found = {re.sub("[ _]", "", fold(cell)): index for index, cell in enumerate(header) if index not in taken}
    return next((found[name] for name in names if name in found), None)


def _is_tall_header(row: Sequence[str], options: ReadOptions) -> bool:
    if options.tag_column and not options.tag_column.isdecimal():
        return fold(options.tag_column) in map(fold, row)
    if options.tag_column:
        return filled_width(row) > 2 and not any(map(is_time, row))
    has_value = _known(row, _VALUE_NAMES) is not None or fold(options.value_column or "\0") in map(fold, row)
    return has_value and _known(row, _TAG_NAMES) is not None and filled_width(row) > 2


def _unclear(table: Table, problem: str) -> HistoryError:
    """A workbook often has sheets of notes and summaries beside its readings."""
    return (UnusableTableError if table.is_sheet else HistoryError)(f"{table.name}: {problem}")


def _sample(table: Table, header: int) -> Sample:
    rows = table.head[header + 1 :]
    if not any(map(filled_width, rows)):
        raise UnusableTableError(f"{table.name}: has a header but no rows")
    names = table.head[header] if header >= 0 else []
    # Rows under another header further down say nothing about these columns.
    landmarks = {name.strip() for name in names if name.strip() and not is_number(name)}
    first = next((index for index, row in enumerate(rows) if _has_reading(row)), len(rows))
    later = (index for index in range(first + 1, len(rows)) if not landmarks.isdisjoint(rows[index]))
    rows = rows[: next((index for index in later if not _has_reading(rows[index])), None)]
    return Sample(table.name, names + [""] * (filled_width(rows[0]) - len(names)), rows)


def _times(table: Table, sample: Sample, taken: Collection[int], options: ReadOptions) -> list[TimeColumns]:
    if given := options.time_column:
        if fold(given) not in sample.names and "," in given:
            date, clock = (sample.named(name, "--time-column") for name in given.split(",", 1))
            return [TimeColumns(date, clock)]
        return [sample.with_companions(sample.named(given, "--time-column"), taken)]
    if found := sample.time_candidates(taken):
        return found
    likeliest = next((index for index, name in enumerate(sample.header) if is_time_name(name)), 0)
    example = next(iter(sample.cells(likeliest)), "")
    raise _unclear(
        table,
        f"no column holds dates ({quoted(example)} is not one); write them as 2025-10-03 06:00, "
        f"or name the column with --time-column; {sample.listing()}",
    )


def _only_time(sample: Sample, candidates: list[TimeColumns], report: Report) -> TimeColumns:
    time = sample.best(candidates)
    name = sample.header[time.date]
    if name != "_time" and (len(candidates) > 1 or not (is_time_name(name) or sample.has_dates(time.date))):
        report.remark("time column", f"{sample.table_name}: times were taken from {quoted(name)} (--time-column)")
    return time


def _body(
    table: Table, header: int, sample: Sample, time: TimeColumns, values: Collection[int], tags: Collection[int] = ()
) -> Body:
    """The readings start below any rows of units or descriptions."""
    for start in range(header + 1, len(table.head)):
        cells = dict(enumerate(table.head[start]))
        if is_time(cells.get(time.date, "")) or any(is_number(cells.get(column, "")) for column in values):
            break
    else:
        start = header + 1
    width = max(filled_width(sample.header), 1 + max(*time.columns, *values, *tags))
    landmarks = (sample.header[column] for column in (time.date, *values))
    body = Body(
        start,
        list(sample.header),
        width,
        next((name for name in landmarks if name.strip() and not is_number(name)), ""),
    )
    own_rows = list(islice(filter(filled_width, sample.rows[start - header - 1 :]), 50))
    too_long = [row for row in own_rows if filled_width(row) > body.width]
    if table.separator and 2 * len(too_long) > len(own_rows):
        raise HistoryError(
            f"{table.name}: the header has {body.width} columns, but rows such as "
            f"{quoted(table.separator.join(too_long[0]))} have {filled_width(too_long[0])}; name every column, "
            "put numbers with a decimal comma in quotes, or give the right --separator"
        )
    return body


def _wide(table: Table, header: int, tags: Tags, options: ReadOptions, report: Report) -> Wide:
    tags.remember(table.head[header])
    sample = _sample(table, header)
    matches = _matches(sample.header, tags)
    for index in [index for index in matches if sample.has_dates(index)]:
        # PI DataLink writes a tag's name above its times, and none above its values.
        match = matches.pop(index)
        if index + 1 < len(sample.header) and not sample.names[index + 1]:
            matches[index + 1] = match
    if not matches:
        raise _unclear(table, "the columns of the wanted tags hold dates, not numbers")
    candidates = _times(table, sample, matches, options)
    own_times = _own_times(sample, candidates, matches)
    times = own_times or dict.fromkeys(matches, _only_time(sample, candidates, report))
    body = _body(table, header, sample, next(iter(times.values())), matches)
    between = table.head[header + 1 : body.start]
    qualities = {
        found[1]: index
        for index, name in enumerate(sample.names)
        if (found := re.fullmatch(r"(.+?)[ ._](quality|validity)", name))
    }
    columns = []
    for index, match in matches.items():
        below = [tidy(row[index]).strip("[]()") for row in between if index < len(row)]
        unit = match.unit or next((text for text in below if 0 < len(text) <= 12), "")
        quality = qualities.get(fold(match.name), qualities.get(fold(match.tag)))
        columns.append(Column(index, match._replace(unit=unit), times[index], quality))
    return Wide(body, columns)


def _own_times(sample: Sample, candidates: list[TimeColumns], matches: dict[int, Match]) -> dict[int, TimeColumns]:
    """Trend exports give each tag a time column of its own, to its left."""
    starts = [time.date for time in candidates]
    interleaved = any(later - max(time.columns) > 1 for time, later in zip(candidates, starts[1:], strict=False))
    if not interleaved or starts[0] > min(matches) or starts[-1] == len(sample.header) - 1:
        return {}
    if not all(is_time_name(sample.names[start]) or "" in sample.names[start : start + 2] for start in starts):
        return {}
    return {index: [time for time in candidates if time.date < index][-1] for index in matches}


def _tall(table: Table, header: int, name: int | None, options: ReadOptions, report: Report) -> Tall:
    sample = _sample(table, header)
    if options.tag_column:
        names = [sample.named(options.tag_column, "--tag-column")]
    elif "_field" in sample.names:
        names = [index for index, found in enumerate(sample.names) if found not in _INFLUX_BOOKKEEPING]
        names.sort(key=lambda index: (sample.names[index] != "_field", sample.names[index] != "_measurement"))
    else:
        names = [index for index in (name, _known(sample.header, _TAG_NAMES)) if index is not None][:1]
    value = _known(sample.header, _VALUE_NAMES, names)
    if options.value_column:
        value = sample.named(options.value_column, "--value-column")
    quality = _known(sample.header, _QUALITY_NAMES, [*names, value])
    taken = [index for index in (*names, value, quality) if index is not None]
    time = _only_time(sample, _times(table, sample, taken, options), report)
    if value is None:
        free = [index for index in range(len(sample.header)) if index not in taken + time.columns]
        numeric = [index for index in free if any(map(is_number, sample.cells(index)))]
        if len(numeric) != 1:
            raise _unclear(table, f"name the column of values with --value-column; {sample.listing()}")
        value = numeric[0]
    body = _body(table, header, sample, time, [value], names)
    is_wonderware = {"datetime", "tagname", "quality"} <= set(sample.names)
    return Tall(body, time, names, value, quality, _known(sample.header, _UNIT_NAMES), is_wonderware)
