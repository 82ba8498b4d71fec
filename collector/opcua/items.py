"""What is read of one node, and the number that it gives."""

import dataclasses
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from asyncua import ua

from collector.opcua.address import Address, BrowsePath, parse_address
from collector.opcua.structures import Structure
from collector.opcua.values import is_missing, status_name, status_of
from collector.readings import Point, number_or_bit

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LONGEST_NUMBER = 100  # characters


@dataclass(slots=True, eq=False)
class Item:
    """A node or a part of it, the tags that read it, and its newest reading in this session."""

    address: Address | BrowsePath
    part: tuple[str, ...] = ()  # array indexes and field names
    bit: int | None = None
    tags: list[str] = field(default_factory=list)
    node: Any = None
    absence: str | None = None  # why there is no node
    warning: str | None = None  # about a node that is read all the same
    structure: Structure | None = None
    problem: str | None = None
    value: float = math.nan
    time: float = math.inf  # infinite until the first value
    stamp: float | None = None  # as the server gave it
    lag: float = 0.0  # s by which the clock that stamps it is behind the server's
    steady: tuple[float, float] | None = None  # since when its changes have come equally late, and how late
    hidden: bool = False  # its newest value is dated before the first of this session, which so would hold on
    heard: bool = False  # since the last audit
    logged_at: float = -math.inf

    @property
    def has_reading(self) -> bool:
        return self.time != math.inf

    def holds(self, value: float) -> bool:
        return self.has_reading and (value == self.value or (math.isnan(value) and math.isnan(self.value)))

    def number(self, data: Any, accept_uncertain: bool) -> tuple[float, str | None]:
        """The number, or NaN and the reason. Quality is in the top two bits: good, uncertain, and two kinds of bad."""
        status = status_of(data)
        if is_missing(data):
            return math.nan, self.absence or "the server has no such node; find the address with `foulcast browse`"
        if status >> 30 > (1 if accept_uncertain else 0):
            return math.nan, f"its quality is {status_name(status)}"
        value = data.Value.Value
        for name in self.part:
            members = self._members(value)
            if name not in members:
                return math.nan, f"its value has no {name!r}, as it is {self._described(value)}; correct value_path"
            value = members[name]
        if isinstance(value, str):
            return _from_text(value, self.bit)
        if isinstance(value, int | float):
            return number_or_bit(value, self.bit)
        if value is None:
            return math.nan, "it has no value"
        is_structure = data.Value.VariantType == ua.VariantType.ExtensionObject
        if isinstance(value, list | ua.ExtensionObject) or (is_structure and self._members(value)):
            return math.nan, f"its value is {self._described(value)}, not a number; pick a part with value_path"
        kind = type(value).__name__ if self.part else data.Value.VariantType.name
        return math.nan, f"its value is of type {kind}, not a number"

    def _members(self, value: Any) -> dict[str, Any]:
        if isinstance(value, list):
            return {str(index): element for index, element in enumerate(value)}
        if isinstance(value, ua.ExtensionObject):
            return (self.structure and self.structure.decode(value)) or {}
        if dataclasses.is_dataclass(value):  # a structure that asyncua knows
            return {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
        return value if isinstance(value, dict) else {}

    def _described(self, value: Any) -> str:
        if isinstance(value, list):
            return f"an array of {len(value)}, counted from 0"
        if members := self._members(value):
            return f"a structure of {', '.join(map(repr, list(members)[:20]))}"
        if isinstance(value, ua.ExtensionObject):
            return "a structure that the server does not describe" if self.part else "a structure"
        return "a single value"


def _from_text(text: str, bit: int | None) -> tuple[float, str | None]:
    text = text.strip("\0 \t\r\n")  # a PLC pads its strings
    if len(text) <= _LONGEST_NUMBER:
        if _NUMBER.fullmatch(text):
            return number_or_bit(int(text) if text.lstrip("+-").isdecimal() else float(text), bit)
        if _NUMBER.fullmatch(text.replace(",", "")):
            return math.nan, (
                "its value is of type String, with a comma that may mark decimals or thousands; "
                "make the server write it as 1234.5"
            )
    return math.nan, f"its value is of type String, and {text[:40]!r} is not a number"


def items_of(points: Sequence[Point]) -> list[Item]:
    items: dict[object, Item] = {}
    for point in points:
        key = parse_address(point.address), tuple(point.value_path.split(".") if point.value_path else ()), point.bit
        tags = items.setdefault(key, Item(*key)).tags
        if point.tag not in tags:
            tags.append(point.tag)
    return list(items.values())
