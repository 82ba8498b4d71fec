"""Quality columns. The same code means good to one historian and bad to another."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from collector.history import arrays, labels
from collector.history.arrays import Cells, Floats, Indices
from collector.history.cells.dates import as_float
from collector.history.cells.numbers import Place
from collector.history.model import HistoryError
from collector.history.names import fold
from collector.history.report import LeftOut, Report, quoted
from collector.history.tables.table import plain_text

# How the words begin. The less clear ones also describe machines and switches.
_CLEARLY_GOOD = ("good", "gut", "dobr", "хорош", "добр", "достов", "buen", "bon", "buon", "goed", "gültig", "poprawn")
_GOOD_WORDS = (
    *_CLEARLY_GOOD,
    *("ok", "ок", "true", "valid", "válid", "normal", "норм", "yes", "tak", "так", "wahr"),
    *("boa", "bom", "jó", "iyi", fold("İyi"), "好", "良好", "正常"),
)
_CLEARLY_BAD = ("bad", "uncertain", "doubtful", "questionable", "schlecht", "плох", "поган", "недостов", "mauvais")
_BAD_WORDS = (*_CLEARLY_BAD, "error", "false", "invalid", "stale", "fail", "fault", "ungültig", "błąd", "zł", "mal")
_NO_ALARM = ("normal", "норм")  # beside these, "High" is a state of the process
_NOT_RAISED = ("0", "false", "no", "n", "f", "falsch", "fałsz", "ложь", "ok", "none", "-")
_WONDERWARE_GOOD, _WONDERWARE_BAD = {0, 133}, {1, 16, 17}
_OPC_GOOD = range(192, 256)
_OPC_UA_UNCERTAIN = 0x4000_0000
_MOST_CODES = 1000
_OTHER_COLUMN = "name another column, or none, with --quality-column"


@dataclass(frozen=True)
class QualityColumn:
    index: int
    name: str
    is_certain: bool = True
    """False where the column may tell something else, such as whether a pump runs. Unknown codes then only warn."""
    is_wonderware: bool = False


def says_quality(cells: Iterable[str]) -> bool:
    """Whether a column is one of quality by its words alone, whatever its name. A remark says "good" only at times."""
    stems = [fold(cell).partition("_")[0].rstrip("aeoyаеиійыяо") for cell in cells]
    return 3 * sum(stem in _CLEARLY_GOOD + _CLEARLY_BAD for stem in stems) > 2 * len(stems)


class QualityReader:
    """Reads one quality column. What its codes mean is decided once all have been seen."""

    def __init__(self, column: QualityColumn, given_good: str | None) -> None:
        self.column = column
        self._name = fold(column.name)
        self._given = None if given_good is None else {fold(code) for code in given_good.split(",")}
        self._codes: dict[str, int] = {}
        self._places: list[str] = []
        self._good: list[bool] = []

    def read(self, cells: Cells, place: Place) -> Indices:
        texts, which = arrays.distinct_texts(plain_text(cells))
        for index, code in enumerate(map(fold, texts)):
            if code not in self._codes:
                self._codes[code] = len(self._places)
                self._places.append(f"{place(int((which == index).argmax()))}, quality {quoted(texts[index])}")
                if len(self._codes) > _MOST_CODES:
                    raise HistoryError(f"{self._places[-1]}: this column does not hold quality codes; {_OTHER_COLUMN}")
        return np.array([self._codes[fold(text)] for text in texts], np.int32)[which]

    def settle(self, report: Report) -> None:
        """Decide which codes are good."""
        verdicts = [self._is_good(code) for code in self._codes]
        self._good = [good is not False for good in verdicts]
        if None not in verdicts or (len(verdicts) == 1 and not self.column.is_certain):
            return
        codes = ", ".join(map(quoted, list(self._codes)[:8]))
        doubt = f"{self._places[verdicts.index(None)]}: historians differ on what this means (the column has {codes})"
        advice = (
            f"list the codes of good readings, such as --good-quality 1 or --good-quality 0,192, or {_OTHER_COLUMN}"
        )
        if self.column.is_certain:
            raise HistoryError(f"{doubt}; {advice}")
        report.remark("state", f"{doubt}, so its readings were used. If it marks bad ones, {advice}")

    def apply(self, which: Indices, values: Floats, report: Report) -> None:
        """Turn the `values` of bad quality into NaN."""
        bad = ~np.array(self._good, np.bool_)[which] & ~np.isnan(values)
        if bad.any():
            values[bad] = np.nan
            report.leave_out(LeftOut.BAD_QUALITY, int(bad.sum()), self._places[which[bad].min()])

    def _is_good(self, code: str) -> bool | None:
        """None where nothing says."""
        if not code:
            return True
        if self._given is not None:
            return code in self._given
        if labels.is_fault_flag(self._name) and not says_quality(self._codes):
            is_flag = self.column.is_certain or any(other in ("", *_NOT_RAISED) for other in self._codes)
            return code in _NOT_RAISED if is_flag or code == "true" else None
        if (number := _number(code)) is not None:
            return self._is_good_number(number)
        if code.startswith(_GOOD_WORDS + _BAD_WORDS):
            return code.startswith(_GOOD_WORDS)
        # A strange word is a bad reading, as long as the column has a way of its own to say good.
        usual = [other for other in self._codes if self.column.is_certain or not other.startswith(_NO_ALARM)]
        return False if any(other.startswith(_GOOD_WORDS) or _number(other) is not None for other in usual) else None

    def _is_good_number(self, number: int) -> bool | None:
        seen = {found for found in map(_number, self._codes) if found is not None}
        if self._name.endswith(("validity", "valid", "isgood")):
            return number != 0
        if any(found in _OPC_GOOD for found in seen) or "opc" in self._name.removesuffix("quality")[-4:]:
            return number in _OPC_GOOD
        if self.column.is_wonderware and seen <= _WONDERWARE_GOOD | _WONDERWARE_BAD:
            return number in _WONDERWARE_GOOD
        if any(abs(found) >= _OPC_UA_UNCERTAIN for found in seen) or (seen == {0} and "status" in self._name):
            return 0 <= number < _OPC_UA_UNCERTAIN
        return None


def _number(code: str) -> int | None:
    try:
        return int(code, 16) if code.startswith("0x") else int(as_float(code))
    except (ValueError, OverflowError):
        return None
