"""Where one tag's value, time and quality are in the messages of its topic."""

import re
from collections import defaultdict, deque
from contextlib import suppress
from functools import cached_property
from typing import Any

from collector.mqtt.marks import (
    NESTED,
    TIME_ROLES,
    Mark,
    Role,
    is_sender,
    is_value_key,
    marks_in,
    meaning,
    most_telling,
)
from collector.mqtt.paths import MISSING, Match, Path, Selector, as_text, joined
from collector.pasting import quoted
from collector.readings import Point, SettingsError

NO_QUALITY = "none"  # as a quality_path: no field is read as a quality, an error or a sender
_RECENT_SENDERS, _TELLING_MESSAGES = 64, 4
_SMALL_OBJECT = 8  # keys

MarkCache = dict[int, list[Mark]]  # by the id of an object of one message, which many tags may share
Levels = list[tuple[Any, list[Mark]]]  # each object around a value with its marks, the nearest first


class _StatedPath:
    """A time_path or quality_path. It goes on from the item that the value's path picked."""

    def __init__(self, text: str) -> None:
        path = Path.parse(text)
        self.text = text
        self._selectors = sum(isinstance(step, Selector) for step in path.steps)
        self._rest = Path(path.steps[len(path.selection) :])

    def of(self, document: Any, match: Match) -> Any:
        """None where there is none."""
        if self._selectors:
            starts = match.picked[self._selectors - 1 : self._selectors]
        else:
            starts = (document, *match.picked[:1]) if isinstance(document, list) else (document,)
        return next((found for start in starts if (found := self._rest.matches(start)[0].value) is not MISSING), None)


class Layout:
    def __init__(self, point: Point) -> None:
        self.point = point
        self._path_text = point.value_path or "value"
        self.name = f"{point.address} {self._path_text}"
        self.path = Path.parse(self._path_text)
        self.time_path = _StatedPath(point.time_path) if point.time_path else None
        self.quality_path = _StatedPath(point.quality_path) if point.quality_path else None
        self.seen = False
        first = self.path.steps[0]
        self.starts_in_list = isinstance(first, Selector) or first.partition(".")[0].isdecimal()
        parts = [part for step in self.path.steps if isinstance(step, str) for part in step.split(".")]
        self.in_record = not parts or is_value_key(parts[-1])
        while parts and is_value_key(parts[-1]):
            parts.pop()
        # What the gateway may call the tag in a key such as TT1_quality, or in a table such as errors.
        self._names = {".".join(parts[start:]) for start in range(len(parts))}
        self._selected = {step.key for step in self.path.steps if isinstance(step, Selector)}
        self._shapes: dict[str, tuple[tuple[str, ...], list[Mark]]] = {}  # by the key that is followed
        self._senders: dict[tuple[int, str], deque[str]] = defaultdict(lambda: deque(maxlen=_RECENT_SENDERS))

    def marks(self, match: Match, cache: MarkCache) -> Levels:
        """Those that may bear on the value, the most telling first."""
        levels: Levels = []
        for node, followed in reversed(match.trail):
            if len(node) <= _SMALL_OBJECT and NESTED.isdisjoint(node):
                # Nearly every message has the keys of the one before.
                if self._shapes.get(followed, (None,))[0] != (keys := tuple(node)):
                    self._shapes[followed] = keys, self._bearing(marks_in(node), node, followed)
                marks = [Mark(*mark[:4], node[mark.key]) for mark in self._shapes[followed][1]]
            else:
                if id(node) not in cache:
                    cache[id(node)] = marks_in(node)
                marks = self._bearing(cache[id(node)], node, followed)
            levels.append((node, marks))
        return levels

    def _bearing(self, marks: list[Mark], node: Any, followed: str) -> list[Mark]:
        """A time such as updateTimeStamp is among them, unless it is about a value beside this one."""
        own = (mark for mark in marks if self.is_own(mark) or (mark.role in TIME_ROLES and mark.about not in node))
        return sorted((mark for mark in own if mark.key != followed), key=most_telling)

    def is_own(self, mark: Mark) -> bool:
        return not mark.about or mark.about in self._names

    def place_of(self, document: Any, node: Any) -> str:
        """The start of the value's path that leads to `node`; empty for the whole message."""
        return next((text for text, path in self._starts if any(m.value is node for m in path.matches(document))), "")

    @cached_property
    def _starts(self) -> list[tuple[str, Path]]:
        starts = []
        for cut in re.finditer(r"[.\[]", self._path_text):
            with suppress(SettingsError):  # cut inside a selector
                starts.append((text := self._path_text[: cut.start()], Path.parse(text)))
        return starts[::-1]

    def path_to(self, document: Any, node: Any, key: str) -> str:
        return joined(self.place_of(document, node), key)

    @property
    def knows_senders(self) -> bool:
        """Whether enough messages have come to tell if senders take turns."""
        return all(len(recent) >= _TELLING_MESSAGES for recent in self._senders.values())

    def mixed_senders(self, document: Any, levels: Levels) -> str | None:
        """A warning, if its values come from several senders. They may be redundant gateways, so all are read."""
        warning = None
        for depth, (node, marks) in enumerate(levels if self.point.quality_path != NO_QUALITY else ()):
            for mark in marks:
                if mark.role is Role.SENDER and is_sender(mark) and mark.key not in self._selected:
                    recent = self._senders[depth, mark.key]
                    recent.append(sender := as_text(mark.content)[:200])
                    if recent.count(sender) < len(recent) and _are_senders(mark.word, list(recent)):
                        place = self.place_of(document, node)
                        rest = self._path_text.removeprefix(place).removeprefix(".")
                        path = f"{place}[{mark.key}={min(recent)}]{'' if rest[0] == '[' else '.'}{rest}"
                        warning = (
                            "its path fits several senders, and the values of all are used. If they are different "
                            f"sensors and not redundant gateways, pick one, as in value_path = {quoted(path)}"
                        )
        return warning

    def own_entry(self, mark: Mark, match: Match) -> Mark | None:
        """The mark, or this tag's entry where it is a table by tag name. None where it is about other tags."""
        if isinstance(mark.content, dict | list) and not mark.about:
            for name in self._names:
                if name in mark.content:
                    return mark._replace(about=name, content=mark.content[name] if type(mark.content) is dict else name)
        if mark.word in ("errors", "qualities") and not mark.about:
            return None
        if match.value is MISSING and not (mark.about or self.in_record):
            # A message that carries only what changed has the quality of those values.
            node = match.trail[-1][0]
            if any(isinstance(value, float) and not meaning(key) for key, value in node.items()):
                return None
        return mark


def _are_senders(word: str, names: list[str]) -> bool:
    """A bare `id` may number the messages. It names senders once they take turns, unless it counts from 0."""
    different, changes = set(names), sum(map(str.__ne__, names, names[1:]))
    return word != "id" or (changes > len(different) and not {"0", "1", "2"} <= different)
