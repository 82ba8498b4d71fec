"""The table [grafana]."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from foulcast.plant.fields import LocalPath, Name, Table
from foulcast.plant.influxdb import ServerUrl, Token

_CONTACT_KEYS = {"email": {"addresses"}, "webhook": {"url"}, "teams": {"url"}, "telegram": {"bot_token", "chat_id"}}


def _address(text: str) -> str:
    if not re.fullmatch(r"[^\s@;,<>]+@[^\s@;,<>]+", text):
        raise ValueError(f"{text!r} is not one e-mail address")
    return text


def _hook_url(url: SecretStr) -> SecretStr:
    if not re.fullmatch(r"https?://\S+|\$\{\w+\}\S*", url.get_secret_value()):  # an export leaves ${NAME} unread
        raise ValueError("expected http://HOST/PATH or https://HOST/PATH")
    return url


def _as_text(number: object) -> object:
    return str(number) if isinstance(number, int) else number


class ContactTable(Table):
    """Where Grafana sends the alerts of foulcast's rules."""

    type: Literal["email", "webhook", "teams", "telegram"]
    addresses: tuple[Annotated[str, AfterValidator(_address)], ...] = ()
    url: Annotated[SecretStr, AfterValidator(_hook_url)] | None = None
    bot_token: Token | None = None
    chat_id: Annotated[Name, BeforeValidator(_as_text)] | None = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        given = {key for key, value in self if value and key != "type"}
        if given != _CONTACT_KEYS[self.type]:
            raise ValueError(f"type {self.type!r} takes {' and '.join(sorted(_CONTACT_KEYS[self.type]))}, and no more")
        return self


class GrafanaTable(Table):
    url: ServerUrl | None = Field(default=None, repr=False)
    token: Token | None = None
    username: Name | None = None
    password: SecretStr | None = None
    ca_file: LocalPath | None = None
    org_id: int = Field(default=1, ge=1)
    folder: Name | None = None
    # How Grafana reaches InfluxDB, where that differs from [influxdb].
    influxdb_url: ServerUrl | None = Field(default=None, repr=False)
    influxdb_database: Name | None = None
    influxdb_username: Name | None = None
    influxdb_password: SecretStr | None = None
    influxdb_token: Token | None = None
    contact: ContactTable | None = None

    @model_validator(mode="after")
    def _check_logins(self) -> Self:
        for prefix in ("", "influxdb_"):
            token, user, password = (getattr(self, prefix + key) for key in ("token", "username", "password"))
            if (user is None) != (password is None) or (token and user):
                raise ValueError(f"give either {prefix}token, or both {prefix}username and {prefix}password")
        return self
