"""Paths into a JSON document: `a.b`, `list.0`, `list[*].v`, `list[id=TT101].v`, `[device=h1].v` and `a["b[0]"]`."""

import re
from typing import Any, NamedTuple, Self

from collector.readings import SettingsError

MISSING: Any = object()

_STEP = re.compile(
    r"""(?:^|(?<=\])\.)(?P<dotted>[^\[\]]+)
    | \["(?P<quoted>.+?)"\]
    | \[(?:\*|(?P<key>[^=\[\]"]+)=(?P<wanted>(?:[^\[\]]|\[[^\[\]]*\])+))\]""",
    re.VERBOSE,
)
# A selector's text may hold any brackets, where the path has no further ones.
_LOOSE_STEP = re.compile(_STEP.pattern.replace(r"(?:[^\[\]]|\[[^\[\]]*\])+", ".+"), re.VERBOSE)

Trail = tuple[tuple[dict[str, Any], str], ...]  # each object on the way, outermost first, and the key wanted of it


class Selector(NamedTuple):
    """Picks the items of a list, or a single object, whose `key` is `wanted`. Without a key it picks all."""

    key: str | None = None
    wanted: str | None = None

    def pick(self, node: Any) -> list[Any]:
        items = node if isinstance(node, list) else [node]
        if self.key is None:
            return items
        return [item for item in items if as_text(find(item, self.key)) == self.wanted]


class Match(NamedTuple):
    value: Any  # MISSING where the path ends in nothing
    trail: Trail = ()
    picked: tuple[Any, ...] = ()  # the item that each selector picked


class Path(NamedTuple):
    steps: tuple[str | Selector, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        ways = (list(pattern.finditer(text)) for pattern in (_STEP, _LOOSE_STEP))
        steps = next((steps for steps in ways if "".join(step[0] for step in steps) == text), [])
        if (
            not steps
            or text.startswith("$.")
            or not all(all(step["dotted"].split(".")) for step in steps if step["dotted"])
        ):
            raise SettingsError(
                f"{text!r} is not a path; write it like data.temperature, values.0, values[*].v or values[id=TT101].v"
            )
        return cls(tuple(step["dotted"] or step["quoted"] or Selector(step["key"], step["wanted"]) for step in steps))

    @property
    def selection(self) -> tuple[str | Selector, ...]:
        """The steps up to the last selector."""
        ends = [end for end, step in enumerate(self.steps, 1) if isinstance(step, Selector)]
        return self.steps[: max(ends, default=0)]

    def matches(self, document: Any) -> list[Match]:
        """An object that a selector turns down is someone else's, and gives no match at all."""
        matches = [Match(document)]
        for step in self.steps:
            earlier, matches = matches, []
            for node, trail, picked in earlier:
                if node is MISSING or node is None:
                    matches.append(Match(node, trail, picked))
                elif isinstance(step, str):
                    value, further = _follow(node, step)
                    matches.append(Match(value, trail + further, picked))
                elif items := step.pick(node):
                    matches += [Match(item, trail, (*picked, item)) for item in items]
                elif isinstance(node, list):
                    matches.append(Match(MISSING, trail, picked))
        return matches


def _follow(node: Any, dotted: str) -> tuple[Any, Trail]:
    """A key may itself have dots, as PLC tag names do. Whatever lies below null is null."""
    if isinstance(node, dict):
        trail: Trail = ((node, dotted),)
        if dotted in node:
            return node[dotted], trail
        dot = 0
        while (dot := dotted.find(".", dot + 1)) > 0:
            if dotted[:dot] in node:
                value, further = _follow(node[dotted[:dot]], dotted[dot + 1 :])
                trail = ((node, dotted[:dot]), *further)
                if value is not MISSING:
                    return value, trail
        return MISSING, trail
    if isinstance(node, list):
        index, _, rest = dotted.partition(".")
        if index.isdecimal() and int(index) < len(node):
            return _follow(node[int(index)], rest) if rest else (node[int(index)], ())
    return None if node is None else MISSING, ()


def find(node: Any, dotted: str) -> Any:
    """What stands at a dotted path, or MISSING."""
    return node[dotted] if type(node) is dict and dotted in node else _follow(node, dotted)[0]


def as_text(value: Any) -> str:
    """A JSON scalar as one would type it: 7, not 7.0."""
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def joined(path: str, key: str) -> str:
    if "[" in key or "]" in key or not all(key.split(".")):
        return f'{path}["{key}"]'
    return f"{path}.{key}" if path else key
