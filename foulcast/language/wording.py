"""Numbers and times as people read them, in the current language. What is unknown is a dash."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from functools import cache

from babel.dates import get_day_names, get_month_names
from babel.numbers import get_decimal_symbol

from estimator.spec import DAY, HOUR
from foulcast.language import Language, _, current_language, ngettext

DASH = "–"
THIN_SPACE = "\u202f"
RF_SCALE = 1e5


def rf_unit() -> str:
    return _("10⁻⁵ m² K/W").replace(" ", "\xa0")


def k_unit() -> str:
    return _("W/(m² K)").replace(" ", "\xa0")


@dataclass(frozen=True)
class Conventions:
    """What CLDR says of a language."""

    decimal_mark: str
    months: tuple[str, ...]  # without the dot of an abbreviation, as a date may end a sentence
    weekdays: tuple[str, ...]  # from Monday


@cache
def conventions(language: Language) -> Conventions:
    months, days = get_month_names("abbreviated", locale=language), get_day_names("abbreviated", locale=language)
    return Conventions(
        get_decimal_symbol(language),
        tuple(months[month].rstrip(".") for month in range(1, 13)),
        tuple(days[day] for day in range(7)),
    )


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _localised(digits: str) -> str:
    mark = conventions(current_language()).decimal_mark
    return digits.replace(",", THIN_SPACE).replace(".", mark).replace("-", "−")


def number(value: float | None, decimals: int = 0, scale: float = 1.0) -> str:
    if value is None or not math.isfinite(value):
        return DASH
    shown = value * scale
    grouping = "," if abs(shown) >= 10_000 else ""
    return _localised(f"{shown:z{grouping}.{decimals}f}")


def exact(value: float | None) -> str:
    """A setting, with the digits that it was given with."""
    return DASH if value is None else _localised(f"{value:g}")


def figures(value: float | None, digits: int = 3) -> str:
    """With at least that many significant digits."""
    size = math.floor(math.log10(abs(value))) if value and math.isfinite(value) else digits
    return number(value, min(max(digits - 1 - size, 0), 9))


def resistance(value: float | None, decimals: int = 2) -> str:
    """In `rf_unit()`."""
    return number(value, decimals, RF_SCALE)


def percent(share: float | None, decimals: int = 0) -> str:
    return DASH if share is None else f"{number(share, decimals, 100)}{THIN_SPACE}%"


def chance(share: float) -> str:
    """No forecast is certain."""
    if share > 0.99:
        return _("over {percent}", percent=percent(0.99))
    return _("under {percent}", percent=percent(0.01)) if share < 0.01 else percent(share)


def whole_days(days: float) -> str:
    return "<1" if days < 1 else number(days)


def day_count(days: float) -> str:
    """To stand alone, as in a table. Inside a sentence the noun may need another case, so use `ngettext` there."""
    return _("under a day") if days < 1 else ngettext("{n} day", "{n} days", round(days))


def day_range(low: float | None, high: float | None) -> str:
    if low is None:
        return ""
    if high is None:
        return _("{days} or more", days=math.floor(low))
    return f"{math.floor(low)}–{max(math.ceil(high), 1)}"


def span(seconds: float) -> str:
    """It is translated with symbols that do not decline, so it fits into any sentence."""
    if seconds >= 2 * DAY:
        return _("{count} days", count=round(seconds / DAY))
    if seconds >= 2 * HOUR:
        return _("{count} h", count=round(seconds / HOUR))
    return _("{count} min", count=round(max(seconds, 0) / 60))


def month_name(day: date) -> str:
    return conventions(current_language()).months[day.month - 1]


def with_weekday(day: date, text: str) -> str:
    return _("{weekday} {date}", weekday=conventions(current_language()).weekdays[day.weekday()], date=text)


@dataclass(frozen=True)
class Calendar:
    """Dates in the plant's zone. The year is written where the reader could not guess it."""

    zone: tzinfo
    now: float

    def local(self, time: float) -> datetime:
        return datetime.fromtimestamp(time, self.zone)

    def day(self, time: float | None, *, year: bool = False) -> str:
        if time is None:
            return DASH
        moment = self.local(time)
        text = f"{moment.day} {month_name(moment)}"
        return f"{text} {moment.year}" if year or abs(time - self.now) > 150 * DAY else text

    def weekday(self, time: float | None, *, year: bool = False) -> str:
        return DASH if time is None else with_weekday(self.local(time), self.day(time, year=year))

    def moment(self, time: float | None) -> str:
        return DASH if time is None else f"{self.day(time)} {self.hour(time)}"

    def hour(self, time: float) -> str:
        return f"{self.local(time):%H:%M}"

    @property
    def clock(self) -> str:
        return f"{self.weekday(self.now, year=True)}, {self.hour(self.now)}"

    def field(self, time: float | None = None) -> str:
        """For a form's date and time field; now, unless another time is given."""
        return f"{self.local(self.now if time is None else time):%Y-%m-%dT%H:%M}"


def listed(names: Sequence[str], most: int) -> str:
    shown = ", ".join(names[:most])
    return _("{names} and {count} more", names=shown, count=len(names) - most) if len(names) > most else shown
