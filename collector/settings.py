"""The kinds of live source. All that differs between them is on their settings classes.

A protocol's library is imported inside the methods, so that only a plant that uses it loads it.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Literal

from collector.mqtt.addresses import check_address, is_sparkplug
from collector.mqtt.stamps import ARRIVAL
from collector.opcua.address import check_point
from collector.readings import Clock, Point, Probe, Sink, Source

Security = Literal["None", "Sign", "SignAndEncrypt"]
Policy = Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"]
MqttVersion = Literal["auto", "3.1.1", "5"]


@dataclass(frozen=True, kw_only=True)
class Settings(ABC):
    protocol_name: ClassVar[str]
    schemes: ClassVar[tuple[str, ...]]
    readings_prove_life: ClassVar[bool]  # False where the source calls `Sink.alive` for all of its points

    url: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    server_certificate: Path | None = None  # to trust
    certificate: Path | None = None  # the client's own
    private_key: Path | None = None

    @staticmethod
    @abstractmethod
    def check(point: Point) -> None:
        """Raise SettingsError if the point can never be read from this kind of source."""

    @staticmethod
    @abstractmethod
    def vouches_for(point: Point) -> bool:
        """Whether the protocol proves that silence means no change."""

    @abstractmethod
    def source(self, points: Sequence[Point], sink: Sink, clock: Clock) -> Source: ...

    @abstractmethod
    def probe(self, points: Sequence[Point], wait: float) -> Probe:
        """Read each point once, waiting up to `wait` seconds for it to be sent. Raises SourceError or SettingsError."""


@dataclass(frozen=True, kw_only=True)
class OpcUaSettings(Settings):
    protocol_name = "OPC UA"
    schemes = ("opc.tcp",)
    readings_prove_life = False

    state_dir: Path  # keeps the client certificate, the names of numbered nodes, and the lags of slow clocks
    security: Security = "None"
    policy: Policy = "Basic256Sha256"
    user_certificate: Path | None = None  # logs in, in place of a user name
    user_private_key: Path | None = None
    interval: float = 1.0  # of sampling, publishing and polling, s
    poll: bool = False  # poll even where subscriptions work
    accept_uncertain: bool = False
    fill_gaps: bool = True  # by HistoryRead
    correct_skew: bool = True  # off: time stamps are taken as they come, and the clock may run at any rate
    time_format: str | None = None  # only "arrival", which ignores source time stamps
    allow_clear_password: bool = False

    @property
    def ignores_stamps(self) -> bool:
        return self.time_format == ARRIVAL

    @staticmethod
    def check(point: Point) -> None:
        check_point(point)

    @staticmethod
    def vouches_for(point: Point) -> bool:
        return True

    def source(self, points: Sequence[Point], sink: Sink, clock: Clock) -> Source:
        from collector.opcua.source import OpcUaSource

        return OpcUaSource(self, points, sink, clock=clock)

    def probe(self, points: Sequence[Point], wait: float) -> Probe:
        from collector.opcua.probe import probe

        return probe(self, points, wait=wait)


@dataclass(frozen=True, kw_only=True)
class MqttSettings(Settings):
    protocol_name = "MQTT"
    schemes = ("mqtt", "mqtts")
    readings_prove_life = True

    client_id: str  # the same at every start, so that the broker keeps the session
    notes_dir: Path | None = None  # keeps what is learned about the gateways' marks and clocks
    protocol: MqttVersion = "auto"  # 5 where the broker has it
    persistent: bool = True
    timezone: str = "UTC"  # of time stamps that have no offset
    time_format: str | None = None  # for strptime; or "arrival", which ignores time stamps
    request_rebirth: bool = False  # Sparkplug B; it publishes into the plant
    good_quality: Sequence[str | int] = ()  # the JSON quality codes that mean good, in place of the usual ones
    max_message_size: int = 16 * 2**20  # bytes
    max_message_rate: int = 100_000  # a second
    results_topic: str | None = None

    @staticmethod
    def check(point: Point) -> None:
        check_address(point)

    @staticmethod
    def vouches_for(point: Point) -> bool:
        return is_sparkplug(point.address)

    def source(self, points: Sequence[Point], sink: Sink, clock: Clock) -> Source:
        from collector.mqtt.source import MqttSource

        return MqttSource(self, points, sink, clock=clock)

    def probe(self, points: Sequence[Point], wait: float) -> Probe:
        from collector.mqtt.probing import probe

        return probe(self, points, wait)


KINDS: tuple[type[Settings], ...] = (OpcUaSettings, MqttSettings)
KINDS_BY_SCHEME = {scheme: kind for kind in KINDS for scheme in kind.schemes}
