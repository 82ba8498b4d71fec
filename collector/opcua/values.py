"""What a server's DataValue says: a number, its quality and its time."""

import math
from typing import Any

from asyncua import ua

_UNKNOWN_NODE = (ua.StatusCodes.BadNodeIdUnknown, ua.StatusCodes.BadNodeIdInvalid)


def status_of(data: Any) -> int:
    return int(data.StatusCode.value) if data.StatusCode else 0


def status_name(status: int) -> str:
    """Without the low 16 bits, which are flags."""
    return str(ua.StatusCode(status & 0xFFFF0000).name)


def is_missing(data: Any) -> bool:
    return status_of(data) in _UNKNOWN_NODE


def number_of(data: Any, accept_uncertain: bool) -> tuple[float, str | None]:
    """The number, or NaN and the reason. Quality is in the top two bits: good, uncertain, and two kinds of bad."""
    status = status_of(data)
    if is_missing(data):
        return math.nan, "the server has no such node; find the address with `foulcast browse`"
    if status >> 30 > (1 if accept_uncertain else 0):
        return math.nan, f"its quality is {status_name(status)}"
    value = data.Value.Value
    if value is None:
        return math.nan, "it has no value"
    if not isinstance(value, int | float):
        kind = "an array" if isinstance(value, list) else f"of type {data.Value.VariantType.name}"
        return math.nan, f"its value is {kind}, not a number"
    return (float(value), None) if math.isfinite(value) else (math.nan, f"its value is {value}")


def seconds(stamp: Any) -> float | None:
    """Unix time. Servers say "none" with nothing, with 1601 and with 1970."""
    time = stamp.timestamp() if hasattr(stamp, "timestamp") else 0.0
    return time if time > 0 else None


def time_of(data: Any) -> float | None:
    """On the server's clock: the source time, or else the server time."""
    return seconds(data.SourceTimestamp) or seconds(data.ServerTimestamp)
