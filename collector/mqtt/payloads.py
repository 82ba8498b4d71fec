"""A payload's bytes as a number or a document, allowing for the JSON that small controllers print."""

import json
import math
import re
from typing import Any

from collector.mqtt.line_protocol import parse_lines
from collector.mqtt.messages import Refusal, shown

MAX_NESTING = 32
MAX_CONTAINERS = 1_000_000  # objects and lists; each costs far more memory than its two bytes of payload
_LONGEST_REPAIRED = 2**20  # characters; repairing is slow

_json = json.JSONDecoder(parse_int=float, strict=False)
_WORDS = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0, "null": math.nan}
_STRAY_BYTES_AS_LATIN_1 = {0xDC00 + byte: byte for byte in range(0x80, 0x100)}
_TOKEN = re.compile(r'(?P<text>"(?:[^"\\]|\\.)*+"?)|(?P<word>[^\s"{}\[\],:]+)|,\s*+(?=[}\]])', re.DOTALL)
_ESCAPE = re.compile(r'(\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})|\\')
_LITERAL = re.compile(r"true|false|null|-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")


def to_number(value: object) -> float | None:
    """NaN for null and for what is not finite; None for what is no number at all."""
    if isinstance(value, str):
        try:
            value = float(value.replace("_", "?"))  # Python alone reads 1_0 as ten
        except ValueError:
            return _WORDS.get(str(value).strip().lower())
    if isinstance(value, float | int):
        return float(value) if math.isfinite(value) else math.nan
    return math.nan if value is None else None


def to_text(payload: bytes) -> str:
    try:
        text = payload.decode()
    except UnicodeDecodeError:
        text = payload.decode(errors="surrogateescape").translate(_STRAY_BYTES_AS_LATIN_1)
    return text.strip("\ufeff\0 \t\r\n")  # C strings end in NUL; Windows tools write a BOM


def parse(payload: bytes) -> Any:
    """A JSON object or list as it is; anything else as a number, as line protocol, or failing that as text."""
    text = to_text(payload)
    if not text.startswith(("{", "[")):
        number = to_number(text.strip('"'))
        if number is None and text.count("\n") > MAX_CONTAINERS // 3:
            raise Refusal("too_large", f"a message has over {MAX_CONTAINERS // 3} lines; send smaller ones")
        return (parse_lines(text) or text) if number is None else number
    containers = text.count("{") + text.count("[")
    if containers > MAX_CONTAINERS:
        raise Refusal("too_large", f"a message has over {MAX_CONTAINERS} objects and lists; send smaller ones")
    try:
        document = _decode(text)
        if containers <= MAX_NESTING or not _too_deep(document):
            return document
    except ValueError:
        raise unparsable(payload) from None
    except RecursionError:
        pass
    raise Refusal("too_deep", f"the JSON is nested more than {MAX_NESTING} deep")


def unparsable(payload: bytes) -> Refusal:
    return Refusal(
        "unparsable", f"the payload {shown(to_text(payload[:40]))} is not a number, JSON, or line protocol with a time"
    )


def _decode(text: str) -> Any:
    try:
        return _json.decode(text)
    except ValueError:
        if len(text) > _LONGEST_REPAIRED:
            raise
        return _json.decode(_TOKEN.sub(_repaired, text))


def _repaired(token: re.Match[str]) -> str:
    """A bare word such as nan or 1.#INF becomes text, a stray backslash is kept, and a trailing comma goes.

    Nothing is added, so a message that was cut short stays unreadable.
    """
    if word := token["word"]:
        return word if _LITERAL.fullmatch(word) else json.dumps(word)
    return _ESCAPE.sub(lambda escape: escape[1] or "\\\\", token["text"] or "")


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
