"""InfluxDB's line protocol, which is Telegraf's default, in the shape of Telegraf's JSON. One path then fits both."""

import re
from typing import Any

_NAME = r"(?:\\.|[^\\\s,=])++"
_TAG = re.compile(rf",({_NAME})=({_NAME})")
_FIELD = re.compile(rf'({_NAME})=(?:"((?:\\.|[^\\"])*+)"|([^\s,"]++))', re.DOTALL)
# The format allows a line without a time. Telegraf gives one, and without it "error code=5" would pass for a line.
_LINE = re.compile(
    rf"(?P<name>(?:\\.|[^\\\s,])++)(?P<tags>(?:{_TAG.pattern})*+) "
    rf"(?P<fields>(?:{_FIELD.pattern},?)++) (?P<time>\d++)\s*+",
    re.DOTALL,
)
_ESCAPED_IN_NAME, _ESCAPED_IN_TEXT = re.compile(r"\\([ ,=])"), re.compile(r'\\(["\\])')
_FLAGS = {"t": True, "true": True, "f": False, "false": False}


def parse_lines(text: str) -> list[dict[str, Any]] | None:
    """None unless all of the text is line protocol."""
    metrics, position = [], 0
    while line := _LINE.match(text, position):
        position = line.end()
        fields = {
            _name(key): _bare(bare) if bare else _text(text) for key, text, bare in _FIELD.findall(line["fields"])
        }
        tags = {_name(key): _name(value) for key, value in _TAG.findall(line["tags"])}
        metrics.append({"fields": fields, "name": _name(line["name"]), "tags": tags, "timestamp": float(line["time"])})
    return metrics if metrics and position == len(text) else None


def _name(text: str) -> str:
    return _ESCAPED_IN_NAME.sub(r"\1", text)


def _text(text: str) -> str:
    return _ESCAPED_IN_TEXT.sub(r"\1", text)


def _bare(text: str) -> float | bool | str:
    try:
        return float(text[:-1] if text[-1] in "iu" else text)
    except ValueError:
        return _FLAGS.get(text.lower(), text)
