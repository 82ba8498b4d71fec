"""Payloads that are a bare number or JSON."""

import json
import math
from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

from collector.mqtt.fields import is_good, to_number, to_time
from collector.mqtt.messages import Findings, Message, Refusal, shown
from collector.mqtt.paths import MISSING, Path, as_text, find
from collector.readings import Point, Reading

MAX_NESTING = 32
MAX_CONTAINERS = 1_000_000  # objects and lists; each costs far more memory than its two bytes of payload

_json = json.JSONDecoder(parse_int=float)


def parse(payload: bytes) -> Any:
    """A JSON object or list as it is; anything else as a number."""
    try:
        text = payload.decode().strip("\ufeff\0 \t\r\n")  # C strings end in NUL; Windows tools write a BOM
        if not text.startswith(("{", "[")):
            if (number := to_number(text.strip('"'))) is None:
                raise ValueError
            return number
        containers = text.count("{") + text.count("[")
        if containers > MAX_CONTAINERS:
            raise Refusal("too_large", f"a message has over {MAX_CONTAINERS} objects and lists; send smaller ones")
        document = _json.decode(text)
        if containers <= MAX_NESTING or not _too_deep(document):
            return document
    except ValueError:
        raise Refusal("unparsable", f"the payload {shown(payload[:40])} is neither a number nor JSON") from None
    except RecursionError:
        pass
    raise Refusal("too_deep", f"the JSON is nested more than {MAX_NESTING} deep")


def _too_deep(document: Any) -> bool:
    level = [document]
    for _ in range(MAX_NESTING):
        level = [
            child
            for node in level
            for child in (node.values() if isinstance(node, dict) else node)
            if isinstance(child, dict | list)
        ]
    return bool(level)


class _Companion:
    """Where a value's time stamp or quality is: at its stated path, or else beside the value or at the top."""

    def __init__(self, stated: str | None, name: str, value: Path) -> None:
        self.stated = stated
        if stated is None:
            beside = ".".join([*value.field.split(".")[:-1], name])
            self._places = list(dict.fromkeys([(value.items is not None, beside), (False, name)]))
        else:
            path = Path.parse(stated)
            self._places = [(path.items is not None, path.field)]

    def of(self, document: Any, item: Any) -> Any:
        """None where there is none."""
        for in_item, field in self._places:
            if (found := find(item if in_item else document, field)) is not MISSING:
                return found
        return None


class _Layout:
    """Where one tag's readings are in a document."""

    def __init__(self, point: Point) -> None:
        self.tag = point.tag
        self.value_path = point.value_path
        self.value = Path.parse(point.value_path or "value")
        self.time = _Companion(point.time_path, "timestamp", self.value)
        self.quality = _Companion(point.quality_path, "quality", self.value)
        self.seen = False
        # A list at the top is a batch of documents, unless the path itself starts in that list.
        start = self.value.items.path if self.value.items else self.value.field
        self.starts_in_list = not start or start.partition(".")[0].isdecimal()

    def values(self, parsed: Any) -> list[tuple[Any, Any, Any]] | None:
        """Each value with its document and list item; None if the payload has another shape."""
        if isinstance(parsed, float):
            return [(parsed, None, None)] if self.value_path in (None, "value") else None
        found = []
        fits = parsed == []
        for document in parsed if isinstance(parsed, list) and not self.starts_in_list else (parsed,):
            items = self.value.items.of(document) if self.value.items else (document,)
            if items is MISSING:
                continue
            fits = fits or not items
            for item in items:
                if (value := find(item, self.value.field)) is not MISSING:
                    found.append((value, document, item))
        return found if found or fits else None


class PlainTopic:
    """Decodes one topic for all the tags on it."""

    def __init__(self, points: Sequence[Point], zone: tzinfo, good_quality: Sequence[object], findings: Findings):
        self.tags = [point.tag for point in points]
        self._topic = points[0].address
        self._layouts = [_Layout(point) for point in points]
        self._zone = zone
        self._good_codes = {as_text(code).lower() for code in good_quality}
        self._findings = findings

    def decode(self, message: Message, now: float) -> list[Reading]:
        """Raises Refusal for the whole message; a fault in one value is reported, and spares the others."""
        if not message.payload:  # how a retained message is cleared
            return []
        parsed = parse(message.payload)
        readings: list[Reading] = []
        fits = False
        for layout in self._layouts:
            values = layout.values(parsed)
            fits = fits or values is not None
            if values:
                layout.seen = True
                self._findings.problems.pop(layout.tag, None)
                for value, document, item in values:
                    try:
                        time = self._time(layout, layout.time.of(document, item), message, now)
                    except Refusal as refusal:
                        self._findings.refuse(refusal, [] if refusal.cause == "redelivered" else [layout.tag])
                    else:
                        number = self._number(layout.tag, value, layout.quality.of(document, item))
                        readings.append(Reading(layout.tag, time, number))
            elif not layout.seen:  # once it has been seen, a message may well carry only what changed
                self._findings.problems[layout.tag] = (
                    f"no {layout.value_path or 'value'!r} in the payload {shown(parsed)}; correct the value's path"
                )
        if not fits:
            raise Refusal("no_value", f"no value at its path in {shown(parsed)} on {self._topic}; correct the path")
        return readings

    def _time(self, layout: _Layout, stamp: Any, message: Message, now: float) -> float:
        if stamp is not None:
            return to_time(stamp, self._zone, now)
        if layout.time.stated is not None:
            raise Refusal("bad_time", f"no {layout.time.stated!r} in the payload on {self._topic}; correct the path")
        if message.retained:
            raise Refusal("retained", f"{self._topic} has only a retained value of unknown age; waiting for a new one")
        if message.redelivered:
            raise Refusal("redelivered", f"a value on {self._topic} came again without a time stamp, and was left out")
        return now

    def _number(self, tag: str, value: Any, quality: Any) -> float:
        if quality is not None and not is_good(quality, self._good_codes):
            self._findings.problems[tag] = (
                f"its quality is {shown(as_text(quality))}; if that means good here, add it to good_quality"
            )
            return math.nan
        if (number := to_number(value)) is None:  # such as "I/O Timeout": the value before it no longer holds
            self._findings.refuse(Refusal("not_a_number", f"{shown(value)} on {self._topic} is not a number"), [tag])
            return math.nan
        return number
