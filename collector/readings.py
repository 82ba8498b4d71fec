"""What every live source takes and gives. Times are Unix seconds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

Clock = Callable[[], float]


class Reading(NamedTuple):
    """A value in the sensor's own unit. NaN is a reading of bad quality: it ends the value before it."""

    tag: str
    time: float
    value: float


@dataclass(frozen=True, kw_only=True)
class Point:
    """Where a tag is found on its source."""

    tag: str
    address: str
    value_path: str | None = None  # within a JSON payload, an OPC UA array or structure, or a Sparkplug node
    time_path: str | None = None
    quality_path: str | None = None
    bit: int | None = None  # of a status word; 0 is the lowest
    is_sampled: bool = field(default=False, compare=False)  # as by a laboratory: a value ages, even if it is sent again


def number_or_bit(value: float, bit: int | None) -> tuple[float, str | None]:
    """What a point reads from a value; or NaN and the reason."""
    if not math.isfinite(value):
        return math.nan, "its value is null, NaN or infinite"
    if bit is None:
        return float(value), None
    if isinstance(value, float) and not (value.is_integer() and abs(value) <= 2**53):
        return math.nan, f"its value {value:g} is not an exact whole number, so it has no bit {bit}"
    return float(int(value) >> bit & 1), None


@dataclass(frozen=True, kw_only=True)
class Sample:
    value: float | None  # None when the daemon would not use it
    quality: str  # in the source's words
    time: float | None = None  # an old one may only mean a constant value
    unit: str | None = None  # as the source states it
    problem: str | None = None


@dataclass(frozen=True, kw_only=True)
class Offer:
    """A value that the source has, and how a signal would address it."""

    address: str
    value_path: str | None = None
    time_path: str | None = None
    value: float | None = None


@dataclass(frozen=True, kw_only=True)
class Probe:
    """One look at a source."""

    samples: Mapping[str, Sample] = field(default_factory=dict)  # by tag
    clock_skew: float | None = None  # seconds that the source's clock is ahead
    cautions: Sequence[str] = ()
    examples: Mapping[str, str] = field(default_factory=dict)  # a message, by address
    offers: Sequence[Offer] = ()


@dataclass(frozen=True, kw_only=True)
class SourceHealth:
    connected: bool
    problem: str | None = None  # the cause and the fix, without secrets
    tag_problems: Mapping[str, str] = field(default_factory=dict)
    received: int = 0  # readings
    refused: Mapping[str, int] = field(default_factory=dict)  # messages, by cause
    reconnects: int = 0
    clock_skew: float | None = None  # seconds that the server's clock is ahead


class Sink(Protocol):
    """Takes a source's readings. Each method is quick, never raises, and may be called from any thread."""

    def put(self, readings: Sequence[Reading], stored: Callable[[], None] | None = None) -> None:
        """Queue readings. `stored` is called from another thread once they are on disk, in the order of the calls."""

    def alive(self, start: float, end: float) -> None:
        """The source vouches that from `start` to `end` every change of a value has been put."""

    def down(self, time: float) -> None:
        """The link was lost at `time`."""

    def alive_until(self) -> float | None:
        """The end of the newest stored span of `alive`, across restarts: where a gap to fill begins."""


class Source(Protocol):
    """One life cycle for every input."""

    def start(self) -> None:
        """Return at once, and keep connecting and reconnecting in the background."""

    def stop(self) -> None:
        """Disconnect, within a few seconds. Safe to call twice."""

    def health(self) -> SourceHealth: ...


@runtime_checkable
class Publisher(Protocol):
    """A source that can also carry results to the control system."""

    def publish(self, topic: str, payload: bytes | str, retain: bool = False) -> None: ...


class SourceError(Exception):
    """The source cannot be used at present. The message gives the cause and the fix, and holds no secret."""


class SettingsError(ValueError):
    """An address or a setting that can never work. The message gives the fix."""
