"""The names that the writer and the dashboards share."""

import hashlib
import re

FOULING = "fouling"
SIGNALS = "signals"
ESTIMATES = "estimates"
BATCHES = "batches"
EVENTS = "events"
ALERT_HISTORY = "alert_history"
UNIT_STATE = "unit_state"
ALERT_STATE = "alert_state"
FORECAST = "forecast"
CURVE = "forecast_curve"
STATION = "station"
EFFECTS = "effects"
DAEMON = "daemon"
SOURCES = "sources"
PROBE = "write_check"

# What a new calculation may leave with fewer values. `signals` lose values only when readings are removed.
REWORKED = (FOULING, ESTIMATES, BATCHES, ALERT_HISTORY)

STATES = ("limit_reached", "cleaning_due", "sensor_fault", "no_data", "learning", "ok", "stopped")
FORECAST_CELL = 6 * 3600  # s

_AMBIGUOUS_BACKSLASH = re.compile(r"\\(?=[ ,=\\\u2060]|$)")


def tag_value(name: str) -> str:
    """A name as InfluxDB holds it.

    Line protocol cannot say "backslash" before a separator or another backslash in a way that all servers read alike.
    Such a backslash is followed by U+2060, which has no width.
    """
    return _AMBIGUOUS_BACKSLASH.sub("\\\\\u2060", name)


def uid(role: str, *names: str) -> str:
    """A lasting Grafana uid for something of a plant or unit, whatever letters their names have."""
    return f"foulcast-{role}-{hashlib.sha256(chr(0).join(names).encode()).hexdigest()[:12]}"
