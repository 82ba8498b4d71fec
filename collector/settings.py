"""How to reach a live source."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class OpcUaSettings:
    url: str
    state_dir: Path  # keeps the client certificate
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    security: Literal["None", "Sign", "SignAndEncrypt"] = "None"
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = "Basic256Sha256"
    server_certificate: Path | None = None  # the one to trust
    certificate: Path | None = None  # the plant's own client certificate, in place of a generated one
    private_key: Path | None = None
    interval: float = 1.0  # of sampling, publishing and polling, s
    poll: bool = False  # poll even where subscriptions work
    accept_uncertain: bool = False
    fill_gaps: bool = True  # by HistoryRead
    correct_skew: bool = True  # off: time stamps are taken as they come, and the clock may run at any rate
    allow_clear_password: bool = False


@dataclass(frozen=True, kw_only=True)
class MqttSettings:
    url: str  # mqtt:// or mqtts://
    client_id: str  # the same at every start, so that the broker keeps the session
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    protocol: Literal["auto", "3.1.1", "5"] = "auto"  # 5 where the broker has it
    persistent: bool = True
    server_certificate: Path | None = None  # the authority to trust; the system's by default
    certificate: Path | None = None
    private_key: Path | None = None
    timezone: str = "UTC"  # of time stamps that have no offset
    request_rebirth: bool = False  # Sparkplug B; it publishes into the plant
    good_quality: Sequence[str | int] = ()  # the JSON quality codes that mean good, in place of the usual ones
    max_message_size: int = 16 * 2**20  # bytes
    max_message_rate: int = 100_000  # a second
