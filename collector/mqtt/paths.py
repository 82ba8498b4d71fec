"""Paths into a JSON document: `a.b`, `list.0`, `list[*].v` and `list[id=TT101].v`."""

import re
from typing import Any, NamedTuple, Self

from collector.readings import SettingsError

MISSING: Any = object()

_WITH_ITEMS = re.compile(r"([^\[\]]*)\[(?:\*|([^=\[\]]+)=(.+))\](?:\.([^\[\]]+))?")


class Items(NamedTuple):
    """The items of the list at `path`: all of them, or those whose `key` is `wanted`."""

    path: str
    key: str | None
    wanted: str | None

    def of(self, document: Any) -> Any:
        """A list, or MISSING."""
        items = find(document, self.path)
        if not isinstance(items, list):
            return MISSING
        if self.key is None:
            return items
        return [item for item in items if as_text(find(item, self.key)) == self.wanted]


class Path(NamedTuple):
    items: Items | None
    field: str  # dotted; within each item if there are `items`

    @classmethod
    def parse(cls, text: str) -> Self:
        if match := _WITH_ITEMS.fullmatch(text):
            return cls(Items(match[1], match[2], match[3]), match[4] or "")
        if "[" in text or "]" in text or not all(text.split(".")) or text.startswith("$."):
            raise SettingsError(
                f"{text!r} is not a path; write it like data.temperature, values.0, values[*].v or values[id=TT101].v"
            )
        return cls(None, text)


def find(node: Any, dotted: str) -> Any:
    """What stands at a dotted path, or MISSING. A key may itself have dots, as PLC tag names do."""
    if not dotted:
        return node
    if isinstance(node, dict):
        if dotted in node:
            return node[dotted]
        dot = dotted.find(".")
        while dot > 0:
            if dotted[:dot] in node and (found := find(node[dotted[:dot]], dotted[dot + 1 :])) is not MISSING:
                return found
            dot = dotted.find(".", dot + 1)
    elif isinstance(node, list):
        index, _, rest = dotted.partition(".")
        if index.isdecimal() and int(index) < len(node):
            return find(node[int(index)], rest)
    return MISSING


def as_text(value: Any) -> str:
    """A JSON scalar as one would type it: 7, not 7.0."""
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
