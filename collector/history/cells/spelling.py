"""How one number is written."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_DASHES = str.maketrans("−–—’", "---'")
_PLAIN = re.compile(r"[0-9]+(?:[eE][-+]?[0-9]+)?")
_DECIMAL = re.compile(r"(?:[0-9]+([.,])[0-9]*|([.,])[0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
# Only units that a dashboard never rescales: "1.2 K" and "1.2 MPa" may stand for 1200.
_UNIT = re.compile(r" ?(°[CС]|%)$")


class Spelling(NamedTuple):
    digits: str
    """As `float` takes it. A mark that may be either is taken as decimal."""
    mark: str = ""
    """The decimal mark that this spelling shows or implies."""
    either_way: bool = False
    """As in 1,234: the mark may just as well group thousands."""


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


@lru_cache(maxsize=2**14)
def spelling_of(text: str) -> Spelling | None:
    if len(text) > 400:
        return None
    if not text.isascii():
        if any(unicodedata.category(letter) == "No" for letter in text):
            return None  # a footnote mark or a fraction, which would turn into more digits
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    text = _UNIT.sub("", text.strip().strip("\"'"))
    sign = ""
    if text.startswith(("-", "+")):
        sign, text = text[0], text[1:]
    elif text.endswith("-"):
        sign, text = "-", text[:-1]
    elif text.startswith("(") and text.endswith(")"):
        sign, text = "-", text[1:-1]
    if _PLAIN.fullmatch(text):
        return Spelling(sign + text)
    if found := _DECIMAL.fullmatch(text):
        return Spelling(sign + text.replace(",", "."), found[1] or found[2], bool(_EITHER_WAY.fullmatch(text)))
    if found := _GROUPED.fullmatch(text):
        mark = found[2] or (other_mark(found[1]) if found[1] in ".," else "")
        return Spelling(sign + text.replace(found[1], "").replace(",", "."), mark)
    return None


def is_number(text: str) -> bool:
    return spelling_of(text) is not None
