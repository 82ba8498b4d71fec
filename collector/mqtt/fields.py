"""The value, time stamp and quality of a reading, in the ways that gateways write them."""

import math
from collections.abc import Collection
from datetime import datetime, tzinfo

from collector.mqtt.messages import Refusal, shown
from collector.mqtt.paths import as_text

_EARLIEST, _LATEST = 946_684_800.0, 7_258_118_400.0  # the years 2000 and 2200
_WORDS = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0, "null": math.nan}
_GOOD = {"true", "ok", "1", *map(str, range(192, 256))}  # 192-255 are OPC DA's good codes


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


def to_time(stamp: object, zone: tzinfo, now: float) -> float:
    """Unix seconds from ISO 8601, or from Unix s, ms, µs or ns, which between 2000 and 2200 cannot be confused."""
    if isinstance(stamp, str):
        stamp = float(stamp) if stamp.replace(".", "", 1).isdecimal() else _from_iso(stamp, zone, now)
    if isinstance(stamp, float | int):
        for per_second in (1.0, 1e3, 1e6, 1e9):
            if _EARLIEST <= (seconds := stamp / per_second) < _LATEST:
                return seconds
    raise Refusal("bad_time", f"the time stamp {shown(stamp)} is not in the years 2000-2199; set the sender's clock")


def _from_iso(text: str, zone: tzinfo, now: float) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise Refusal("bad_time", f"the time stamp {shown(text)} is neither ISO 8601 nor Unix time") from None
    if not 2000 <= moment.year < 2200:
        raise Refusal("bad_time", f"the time stamp {shown(text)} is not in the years 2000-2199; set the sender's clock")
    if moment.tzinfo is not None:
        return moment.timestamp()
    # In the hour that repeats when summer time ends, a live reading belongs to the pass nearer to now.
    first, second = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    return first if abs(first - now) <= abs(second - now) else second


def is_good(quality: object, good_codes: Collection[str] = ()) -> bool:
    """`good_codes`, in lower case, replace the usual ones. They settle 0: good in OPC UA, bad in OPC DA."""
    text = as_text(quality).lower()
    if good_codes:
        return text in good_codes
    return text in _GOOD or text.startswith("good")
