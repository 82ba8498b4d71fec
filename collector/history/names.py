"""Which wanted tag a name in a file stands for."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable
from enum import IntEnum
from typing import NamedTuple

# "TT101 [°C]", "TT101 (°C)", "TT101, °C", and the "TT101 ValueY" of a WinCC trend.
_UNIT_SUFFIX = re.compile(
    r"(.+?)(?: ?\[([^\[\]]{1,16})\]| ?\(([^()]{1,16})\)|, ?([^,\d][^,]{0,15})|[ ._]value[y]?)", re.IGNORECASE
)
_UNIT_LIKE = re.compile(
    r".*[°℃%/].*|deg ?[cf]|[cfk]|[kmh]?pa[ag]?|m?bar[ag]?|psi[ag]?|[km]?w|m+|bx|brix|", re.IGNORECASE
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
_CYRILLIC_LOOK_ALIKES = str.maketrans("авекмнорстхі", "abekmhopctxi")
_LONGEST_NAME = 1000


class Fit(IntEnum):
    """How closely a name fits a tag, closest first."""

    EXACT = 0
    SPELLING = 1
    WITH_UNIT = 2
    END_OF_PATH = 3


class Match(NamedTuple):
    tag: str
    fit: Fit
    name: str
    unit: str = ""

    @property
    def is_loose(self) -> bool:
        """Worth telling the user, since "TT101 (setpoint)" has the shape of "TT101 (degC)"."""
        return self.fit == Fit.END_OF_PATH or (self.fit == Fit.WITH_UNIT and not _UNIT_LIKE.fullmatch(self.unit))


def tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).translate(_INVISIBLE).split()).strip('"')


def fold(name: str) -> str:
    return tidy(name).casefold()


class Tags:
    """The wanted tags. It remembers the other names it is asked about, to suggest one for a tag that is missing."""

    def __init__(self, wanted: Collection[str]) -> None:
        self.wanted = list(dict.fromkeys(wanted))
        self._exact = {tidy(tag): tag for tag in self.wanted} | {tag: tag for tag in self.wanted}
        self._folded: dict[str, list[str]] = {}
        for tag in self.wanted:
            self._folded.setdefault(fold(tag), []).append(tag)
        self._others: dict[str, None] = {}

    def match(self, name: str) -> Match | None:
        if name in self._exact:
            return Match(self._exact[name], Fit.EXACT, name)
        if len(name) > _LONGEST_NAME:
            return None
        name = tidy(name)
        if tag := self._spelled(name):
            return Match(tag, Fit.EXACT if name in self._exact else Fit.SPELLING, name)
        bare, unit = name, ""
        if suffixed := _UNIT_SUFFIX.fullmatch(name):
            bare, unit = suffixed[1].strip(), next(filter(None, suffixed.groups()[1:]), "")
            if tag := self._spelled(bare):
                return Match(tag, Fit.WITH_UNIT, name, unit)
        if tag := self._spelled(re.split(r"[/\\\]]", bare)[-1]):
            return Match(tag, Fit.END_OF_PATH, name, unit)
        return None

    def _spelled(self, name: str) -> str | None:
        alike = self._folded.get(name.casefold(), [])
        return self._exact.get(name) or (alike[0] if len(alike) == 1 else None)

    def remember(self, names: Iterable[str]) -> None:
        for name in names:
            if len(self._others) < 20_000 and name.strip() and len(name) <= _LONGEST_NAME and not self.match(name):
                self._others[tidy(name)] = None

    def nearest(self, tag: str) -> str | None:
        def outline(name: str) -> str:
            return fold(name).translate(_CYRILLIC_LOOK_ALIKES)

        others = {outline(name): name for name in self._others}
        close = difflib.get_close_matches(outline(tag), others, n=1)
        close = close or sorted((name for name in others if outline(tag) in name), key=len)
        return others[close[0]] if close else None
