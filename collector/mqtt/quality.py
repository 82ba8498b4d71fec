"""Whether the marks around a value end it.

Gateways disagree: `"q": 0` is bad in OPC DA and good in ioBroker. So a mark that only looks bad ends a value once it
has been seen good, or absent. One that has looked bad from the start is pointed out, and the value is read.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from collector.mqtt.layout import NO_QUALITY, Layout, Levels
from collector.mqtt.marks import QUALITY_ROLES, Mark, Role, meaning, sense
from collector.mqtt.messages import shown
from collector.mqtt.paths import MISSING, Match, as_text, joined
from collector.mqtt.payloads import to_number
from collector.notes import Notes
from collector.pasting import quoted

_WANDERING = 4  # different numbers without a good one between them
_SHORT = 3  # characters of a controller's error; a negative error code is longer
_PLAIN_GOOD = 192  # OPC DA's higher codes are good too, but a flow passes through them
_HIGHEST_BAD, _HIGHEST_UNCERTAIN = 35, 91  # of OPC DA's codes
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_SIEMENS_UNCERTAIN = ("qc", 1)  # it is good for other gateways
_TRUSTED, _TOLERATED = 1.0, -1.0  # as notes


class Quality(NamedTuple):
    good: bool | None = None  # None where no mark says
    remark: str | None = None  # why the value is bad; or else a doubt about it


_UNRATED = Quality()


@dataclass
class _History:
    usual: str
    is_rated: bool  # `usual` is a known good or bad mark
    is_trusted: bool
    numbers: set[str] = field(default_factory=set)  # since it was last good
    signs: set[bool] = field(default_factory=set)

    @property
    def is_measurement(self) -> bool:
        """Such as a flow called Q, which wanders, or a controller's error, which swings about 0."""
        return len(self.numbers) >= _WANDERING or len(self.signs) > 1


class Judge:
    """For one tag."""

    def __init__(self, layout: Layout, good_codes: Collection[str], notes: Notes) -> None:
        self._layout = layout
        self._good_codes = good_codes
        self._notes = notes
        self._histories: dict[str, _History] = {}
        self._fractions: set[str] = set()  # such as a juice's "quality", or a controller's "error"
        self._has_had_values = False

    def quality(self, document: Any, match: Match, levels: Levels) -> Quality:
        """By quality_path, or else by the nearest marks that say."""
        path = self._layout.quality_path
        if path and path.text == NO_QUALITY:
            return _UNRATED
        if path and (content := path.of(document, match)) is not None:
            levels = [(None, [_stated_mark(path.text, content)]), *levels]
        number = match.value if type(match.value) is float else to_number(match.value)
        has_value = number is not None and number == number
        verdict = doubt = None
        for depth, (node, marks) in enumerate(levels):
            for mark in marks:
                if mark.role not in QUALITY_ROLES or not (own := self._own_code(mark, match, is_stated=node is None)):
                    continue
                good, is_certain = sense(own, self._good_codes, in_record=self._layout.in_record or bool(own.about))
                if path and node is not None and has_value and not is_certain:
                    continue  # the plant file names another mark
                name = f"{self._layout.name} {len(levels) - depth} {own.key}"
                is_doubted = has_value and not (is_certain and good is False) and self._note(name, own, good)
                if good is False and (is_certain or self._is_binding(own, node, match) or self._is_trusted(name)):
                    return Quality(False, self._reported(own, node))
                if is_doubted and node is not None:
                    doubt = self._doubted(own, document, node, self._histories[name].usual)
                # That no error is reported does not say that the value is good, unless the plant file does.
                if good and (own.role is not Role.ERROR or (node is None and self._good_codes)):
                    verdict = True
            if verdict:
                break
        self._has_had_values |= has_value
        return Quality(verdict, doubt) if verdict or doubt else _UNRATED

    def _own_code(self, mark: Mark, match: Match, *, is_stated: bool) -> Mark | None:
        if is_stated:
            return mark
        if isinstance(mark.content, float) and mark.content % 1 > 0:
            self._fractions.add(mark.key)
        return None if mark.key in self._fractions else self._layout.own_entry(mark, match)

    def _is_binding(self, mark: Mark, node: Any, match: Match) -> bool:
        """Whether quality_path names the mark, or it is the default: `quality` beside the value or at the top."""
        if node is None:
            return bool(self._good_codes) or (mark.word, mark.content) != _SIEMENS_UNCERTAIN
        if mark.key != "quality" or match.value is MISSING:
            return False
        may_be_a_percentage = isinstance(mark.content, float) and _HIGHEST_BAD < mark.content <= 100
        return node is match.trail[-1][0] or (node is match.trail[0][0] and not may_be_a_percentage)

    def _is_trusted(self, name: str) -> bool:
        """A mark that was never seen beside a value has come in place of one."""
        history = self._histories.get(name)
        return history.is_trusted if history else self._notes.get(name) != _TOLERATED

    def _note(self, name: str, mark: Mark, good: bool | None) -> bool:
        """Take in a mark that came beside a value. Says whether to point it out."""
        text = as_text(mark.content)[:200]
        if (history := self._histories.get(name)) is None:
            is_trusted = self._notes.get(name) == _TRUSTED if self._notes.get(name) else self._has_had_values
            history = self._histories[name] = _History(text, good is not None, is_trusted)
        is_number = bool(_WHOLE.fullmatch(text))
        # A q of 1 after 0 is a recovery in some gateways, and a fault in ioBroker.
        is_unclear = mark.role is Role.Q and is_number and (float(text) > _PLAIN_GOOD or text == "1" != history.usual)
        if history.is_measurement:
            return good is False and mark.role is not Role.Q
        if good is not False and not is_unclear:
            if good or not history.is_trusted:
                history.usual, history.is_rated = text, good is not None
            history.is_trusted, history.numbers = True, set()
        elif is_number:
            # A mark that has been good may well show several faults in a row. Only a q can then prove to be a flow.
            if not history.is_trusted or (mark.role is Role.Q and float(text) > _HIGHEST_UNCERTAIN):
                history.numbers.add(text)
            if mark.role is Role.ERROR and len(text) <= _SHORT:
                history.signs.add(text[0] == "-")
            history.is_trusted &= not history.is_measurement
        # That a mark was absent is not kept, so a restart accepts the new habits of an updated gateway.
        if good is not False or not history.is_trusted:
            self._notes.set(name, _TRUSTED if history.is_trusted else _TOLERATED)
        return good is False or (history.is_rated and text != history.usual and not (good and history.is_trusted))

    def _reported(self, mark: Mark, node: Any) -> str:
        remedy = f'set quality_path = "{NO_QUALITY}"'
        if (node is None or mark.key == "quality") and not isinstance(mark.content, dict | list):
            remedy = f"set {self._also_good(as_text(mark.content))} on the source, and list every good mark there"
        return f"the gateway marks it with {_shown(mark)}; if that is no fault, {remedy}"

    def _doubted(self, mark: Mark, document: Any, node: Any, usual: str) -> str:
        path = self._layout.path_to(document, node, mark.key)
        if mark.about and isinstance(node.get(mark.key), dict) and mark.about in node[mark.key]:
            path = joined(path, mark.about)  # a table by tag name
        obey = f"quality_path = {quoted(path)}"
        if (mark.word, mark.content) == _SIEMENS_UNCERTAIN:
            obey += ", and good_quality = [2, 3] on the source"
        if as_text(mark.content)[:200] == usual:
            return (
                f"its value is used, although it comes with {_shown(mark)}. If that means a fault, set {obey}; "
                f'if not, set quality_path = "{NO_QUALITY}", which turns off all its marks'
            )
        if not sense(_stated_mark(path, usual), self._good_codes).good:
            obey += f", and {self._also_good(usual)} on the source"
        return (
            f"its value is used, although it now comes with {_shown(mark)} in place of {shown(usual)}. "
            f"If that means a fault, set {obey}"
        )

    def _also_good(self, code: str) -> str:
        codes = (*sorted(self._good_codes), code[:200])
        return f"good_quality = [{', '.join(text if _WHOLE.fullmatch(text) else quoted(text) for text in codes)}]"


def _stated_mark(path: str, content: Any) -> Mark:
    """The key decides how a code is read, as in Value.StatusCode.Code."""
    for part in reversed(path.replace("]", ".").split(".")):
        if (meant := meaning(part)) and meant[0] in (Role.ERROR, Role.QUALITY):
            return Mark(meant[0], meant[1], path, path, content)
    return Mark(Role.QUALITY, "quality", path, path, content)


def _shown(mark: Mark) -> str:
    return f"{shown(mark.key)} = {shown(mark.content if isinstance(mark.content, dict) else as_text(mark.content))}"
