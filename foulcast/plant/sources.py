"""The table [[source]]."""

import hashlib
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from collector.mqtt.stamps import ARRIVAL, check_time_format, time_zone
from collector.readings import Point, SettingsError
from collector.settings import KINDS, KINDS_BY_SCHEME, MqttVersion, OpcUaSettings, Policy, Security, Settings
from foulcast.plant.fields import Duration, KeyProblem, LocalPath, Name, Table, url_with

_FOR_EVERY_KIND = {"id", "timeout"}


def _keys(kind: type[Settings]) -> set[str]:
    return {field.name for field in fields(kind)}


class SourceTable(Table):
    """A key that is left out takes the default of the collector's settings."""

    id: Name
    url: Annotated[str, url_with(*KINDS_BY_SCHEME), Field(repr=False)]
    timeout: Duration = 900.0  # silence after which the source no longer counts as alive
    username: str | None = None
    password: SecretStr | None = None
    server_certificate: LocalPath | None = None
    certificate: LocalPath | None = None
    private_key: LocalPath | None = None

    security: Security | None = None
    policy: Policy | None = None
    user_certificate: LocalPath | None = None
    user_private_key: LocalPath | None = None
    interval: Duration | None = None
    poll: bool | None = None
    accept_uncertain: bool | None = None
    fill_gaps: bool | None = None
    correct_skew: bool | None = None
    allow_clear_password: bool | None = None

    protocol: MqttVersion | None = None
    timezone: Annotated[str, AfterValidator(lambda name: time_zone(name).key)] | None = None
    time_format: Annotated[Name, AfterValidator(check_time_format)] | None = None
    good_quality: tuple[str | int, ...] | None = None
    max_message_size: int | None = Field(default=None, ge=1000, le=2**28)  # bytes
    max_message_rate: int | None = Field(default=None, ge=1)  # a second
    client_id: Name | None = None
    persistent: bool | None = None
    request_rebirth: bool | None = None
    results_topic: Annotated[str, Field(pattern=r"^[^#+\x00]+$")] | None = None

    @property
    def kind(self) -> type[Settings]:
        return KINDS_BY_SCHEME[urlsplit(self.url).scheme]

    @property
    def public_url(self) -> str:
        """The URL without a user or password."""
        parts = urlsplit(self.url)
        return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()

    @model_validator(mode="after")
    def _check_keys_suit_the_kind(self) -> Self:
        for key in sorted(self.model_fields_set - _keys(self.kind) - _FOR_EVERY_KIND):
            others = " and ".join(kind.protocol_name for kind in KINDS if key in _keys(kind))
            raise KeyProblem((key,), f"only for {others} sources; remove it")
        if self.kind is OpcUaSettings and self.time_format not in (None, ARRIVAL):
            raise KeyProblem(("time_format",), f'for an OPC UA source it can only be "{ARRIVAL}"')
        for certificate, key in (("certificate", "private_key"), ("user_certificate", "user_private_key")):
            if (getattr(self, certificate) is None) != (getattr(self, key) is None):
                raise KeyProblem((certificate,), f"{certificate} and {key} go together")
        if self.user_certificate and self.username:
            raise KeyProblem(("user_certificate",), "log in with either username or user_certificate")
        return self

    def settings(self, plant_name: str, timezone: str, data_dir: Path) -> Settings:
        parts = urlsplit(self.url)
        # Two daemons with one client id would throw each other off a broker.
        identity = "\n".join((plant_name, self.id, str(data_dir.resolve())))
        values: dict[str, Any] = {
            "client_id": "foulcast" + hashlib.sha256(identity.encode()).hexdigest()[:15],
            "state_dir": data_dir / "opcua",
            "notes_dir": data_dir / "mqtt",
            "timezone": timezone,
            **self.model_dump(exclude_none=True),
            "url": self.public_url,
            "username": self.username or unquote(parts.username or "") or None,
            "password": self.password.get_secret_value() if self.password else unquote(parts.password or "") or None,
        }
        return self.kind(**{key: values[key] for key in _keys(self.kind) & values.keys()})

    def address_problem(self, point: Point) -> str | None:
        try:
            self.kind.check(point)
        except SettingsError as error:
            return str(error)
        return None

    def vouches_for(self, point: Point) -> bool:
        return self.kind.vouches_for(point)
