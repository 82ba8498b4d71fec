"""What the page may ask of a running daemon, beyond its findings. Times are Unix seconds."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from collector.readings import SourceHealth
from estimator.events import Event
from estimator.spec import Rows
from foulcast.pipeline.findings import Findings
from foulcast.planning.results import Plan
from foulcast.plant.model import Plant
from foulcast.store.log import LogEntry


@dataclass(frozen=True, kw_only=True)
class Health:
    time: float
    started: float
    working: bool  # readings are being stored and results worked out
    problems: tuple[str, ...] = ()  # sentences for people, without secrets
    restart_needed: bool = False  # the plant file has changed since the start; `problems` says so too
    sources: Mapping[str, SourceHealth] = field(default_factory=dict)
    # readings_stored, readings_refused, reworks, influx_points_written, influx_points_rejected, influx_points_dropped,
    # messages_sent, messages_failed
    counters: Mapping[str, float] = field(default_factory=dict)
    # influx_backlog_bytes, messages_waiting, store_bytes, disk_free_bytes, lag_seconds
    gauges: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class ActiveAlert:
    key: str  # stays the same for one kind of alert on one unit, station or source
    asset: str | None
    source: str | None  # a dead source has one alert, which stands for those of its units
    kind: str
    severity: str
    time: float
    title: str
    text: str
    acknowledged_by: str | None = None
    acknowledged_at: float | None = None
    shelved_until: float | None = None


def unit_key(kind: str, asset_id: str) -> str:
    return f"{kind}:{asset_id}"


def source_key(source_id: str) -> str:
    return f"source:{source_id}"


def station_key(station_id: str) -> str:
    """Of the alert for a station's own date."""
    return f"station:{station_id}"


def alerting_stations(plant: Plant, keys: Collection[str]) -> set[str]:
    """The ids of those that have an alert among `keys`."""
    return {station.id for station in plant.stations if station_key(station.id) in keys}


class Control(Findings, Protocol):
    """A request that cannot be met raises InputError; a store that cannot be written raises StoreError."""

    def health(self) -> Health: ...

    def rows(self, asset_id: str, start: float, end: float | None = None) -> Rows:
        """The aligned signals in SI, also while the unit gives no K. For spans of a few days."""

    def plan(self) -> Plan | None:
        """The one that every output shows. It never waits; a unit whose dates have just become wrong is left out."""

    def whole_plan(self, patience: float) -> Plan | None:
        """The same plan, once no unit is left out in that way. It waits up to `patience` seconds."""

    @property
    def plan_failed(self) -> bool: ...

    def alerts(self) -> list[ActiveAlert]: ...

    def acknowledge(self, key: str, who: str, note: str = "") -> None: ...

    def shelve(self, key: str, seconds: float, who: str, note: str = "") -> None:
        """Silence an alert for that long. Zero takes it off the shelf."""

    def record_cleaning(self, asset_id: str, time: float | None, who: str, note: str = "") -> LogEntry:
        """`time` None is now. The results are worked out again before it returns."""

    def withdraw_cleaning(self, asset_id: str, entry_id: int, who: str, note: str = "") -> LogEntry: ...

    def record_event(self, asset_id: str, event: Event, who: str, note: str = "") -> LogEntry:
        """The event is checked against the unit. The results are worked out again before it returns."""

    def withdraw_event(self, asset_id: str, entry_id: int, who: str, note: str = "") -> LogEntry: ...

    def log(self, asset_id: str | None = None) -> list[LogEntry]:
        """Newest first."""
