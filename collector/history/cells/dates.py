"""How one date or time of day is written."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from collector.history.model import DateOrder

SECOND, MINUTE, HOUR, DAY = 1000, 60_000, 3_600_000, 86_400_000
FIRST_YEAR, LAST_YEAR = 1971, 2200
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
SERIAL_OF_1970 = 25569
"""The day that a spreadsheet counts for 1 January 1970."""

AROUND_CLOCK = (
    r"^(?P<before>.*?)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9][0-9])"
    r"(?::(?P<second>[0-9][0-9])(?:[.,:](?P<fraction>[0-9]{1,12}))?)?(?P<after>.*)$"
)
_AROUND_CLOCK = re.compile(AROUND_CLOCK)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[T _-](\d\d)(\d\d)(\d\d)?(Z|[-+]\d{4})?")
_DOTTED_CLOCK = re.compile(r"(\d+[-./]\d+[-./]\d+\.?[ _T]+\d\d?)[.-](\d\d)(?:[.-](\d\d))?")
_CLOCK = re.compile(
    r"(?:1899-12-3[01][T ])?(\d\d?)(?:[:.,h-](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?)?", re.ASCII
)
_ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "msk": 3,
}
_AFTER_CLOCK = re.compile(
    r"\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*"
    rf"(?:(?P<zone>{'|'.join(_ZONES)})\b)?\s*"
    r"(?:(?P<sign>[-+])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?(?![-./\d])(?: ?\[.*\]| \(.*\)| [a-z]{3,4}$)?)?"
    r"(?P<rest>.*)",
    re.ASCII | re.DOTALL,
)
# How each month begins in English, German, Polish, Russian and Ukrainian.
_MONTH_STARTS = (
    "jan sty янв січ",
    "feb lut фев лют",
    "mar mär mrz мар бер",
    "apr kwi апр кві",
    "may mai maj май мая тра",
    "jun cze июн чер",
    "jul lip июл лип",
    "aug sie авг сер",
    "sep wrz сен вер",
    "oct okt paź paz окт жов",
    "nov lis ноя лис",
    "dec dez gru дек гру",
)
_MONTHS = {start: month for month, starts in enumerate(_MONTH_STARTS, 1) for start in starts.split()}
_FILLER = re.compile(r"t|at|st|nd|rd|th|r|г|р|(mon|tue|wed|thu|fri|sat|sun)(s?day|nesday|rsday|urday)?")


class Day(NamedTuple):
    """All of a time stamp but its clock digits."""

    days: dict[DateOrder, int]
    """Days since 1970 in each order that makes a real date."""
    offset: int | None = None
    """Milliseconds ahead of UTC; None for local time."""
    half: str = ""
    """"a" or "p" for a twelve-hour clock."""
    style: str = ""
    """What stands between the numbers of a date whose order matters."""


class NumberScale(NamedTuple):
    """One way to write a time as a number. Between 1980 and 2190 no two overlap."""

    name: str
    low: float
    high: float
    milliseconds: float
    is_serial: bool = False


NUMBER_SCALES = (
    NumberScale("spreadsheet dates", 29_221, 80_000, DAY, is_serial=True),
    NumberScale("Unix seconds", 3e8, 7e9, 1e3),
    NumberScale("WinCC Time_ms", 2.9e10, 8e10, DAY / 1e6, is_serial=True),
    NumberScale("Unix milliseconds", 3e11, 7e12, 1),
    NumberScale("Unix microseconds", 3e14, 7e15, 1e-3),
    NumberScale("Unix nanoseconds", 3e17, 7e18, 1e-6),
)


def _days(year: str, month: str | int, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return None
    full_year = int(year) if len(year) == 4 else int(year) + (1900 if int(year) > 70 else 2000)
    try:
        days = date(full_year, int(month), int(day)).toordinal() - date(1970, 1, 1).toordinal()
    except ValueError:
        return None
    return days if FIRST_YEAR <= full_year <= LAST_YEAR else None


@lru_cache(maxsize=2**12)
def parse_day(before: str, after: str = "") -> Day | None:
    """The date and zone in the text on both sides of the clock digits."""
    tail = _AFTER_CLOCK.fullmatch(after.lower().strip('" ').replace("\u202f", " "))
    if tail is None or len(before) + len(after) > 80:
        return None
    offset = _ZONES[tail["zone"]] * HOUR if tail["zone"] else None
    if tail["sign"]:
        offset = int(tail["sign"] + "1") * (int(tail["hours"]) * HOUR + int(tail["minutes"] or 0) * MINUTE)
    text = f"{before.lower()} {tail['rest']}".strip('" ')
    if re.search(r"[;|\t]|^[-+]", text):
        return None
    numbers = re.findall(r"[0-9]+", text)
    words = [word for word in re.findall(r"[^\W0-9_]+", text) if not _FILLER.fullmatch(word)]
    style = ""
    found: dict[DateOrder, int | None]
    if len(words) == 1 and words[0][:3] in _MONTHS and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        found = dict.fromkeys(ORDERS, _days(year, _MONTHS[words[0][:3]], day))
    elif words or len(numbers) != 3 or not (between := re.search(r"[0-9]([-./]) ?[0-9]+\1 ?[0-9]", text)):
        return None
    elif len(numbers[0]) == 4:
        found = dict.fromkeys(ORDERS, _days(*numbers))
    else:
        one, two, three = numbers
        found = {"dmy": _days(three, two, one), "mdy": _days(three, one, two), "ymd": _days(one, two, three)}
        style = between[1]
    days = {order: day for order, day in found.items() if day is not None}
    return Day(days, offset, tail["half"] or "", style) if days else None


def with_colons(text: str) -> str:
    """A stamp whose clock has no colons, or that has no clock, rewritten with them."""
    text = text.strip().strip('"')
    if text.isascii() and text.isdigit() and len(text) in (8, 12, 14):
        text = f"{text[:8]} {text[8:]:0<6}"
    if found := _COMPACT.fullmatch(text):
        return "{}-{}-{} {}:{}:{}".format(*found.groups("00")[:6]) + (found[7] or "")
    if found := _DOTTED_CLOCK.fullmatch(text):
        return "{}:{}:{}".format(*found.groups("00"))
    return f"{text} 00:00"


def split_moment(text: str) -> tuple[Day, bool] | None:
    """The day of a written time stamp, and whether it has a time of day other than midnight."""
    if not 6 <= len(text) <= 80:
        return None
    found = _AROUND_CLOCK.match(text if ":" in text else with_colons(text))
    if found is None or (day := parse_day(found["before"], found["after"])) is None:
        return None
    hour = int(found["hour"]) % 12 if day.half == "a" else int(found["hour"])
    return day, bool(hour or int(found["minute"]) or int(found["second"] or 0))


def is_moment(text: str) -> bool:
    """A written date, with or without a time of day. Bare numbers do not count."""
    return not text.strip().replace(".", "", 1).isdigit() and split_moment(text) is not None


def as_float(text: str) -> float:
    try:
        return float(text.strip('" ').replace(",", "."))
    except ValueError:
        return float("nan")


def is_numeric_moment(text: str) -> bool:
    number = as_float(text)
    in_scale = any(scale.low <= number < scale.high for scale in NUMBER_SCALES)
    return in_scale or (text.strip().isdigit() and split_moment(text) is not None)


@lru_cache(maxsize=2**12)
def parse_clock(text: str) -> int | None:
    """Milliseconds since midnight."""
    found = _CLOCK.fullmatch(text.strip('" ').replace("\u202f", " ").lower().replace("t", "T"))
    if found is None:
        return None
    hour, minute, second = int(found[1]), int(found[2] or 0), as_float(found[3] or "0")
    if found[4]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if found[4] == "p" else 0)
    clock = hour * HOUR + minute * MINUTE + round(second * SECOND)
    return clock if minute < 60 and second < 61 and clock <= DAY else None


def is_clock(text: str) -> bool:
    return ":" in text and parse_clock(text) is not None
