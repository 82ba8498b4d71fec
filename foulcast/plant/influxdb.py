"""The table [influxdb]."""

import re
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ByteSize,
    Field,
    SecretStr,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from foulcast.plant.fields import LocalPath, Name, Table, url_with

SMALLEST_BACKLOG = 10**6


def _bare(url: str) -> str:
    parts = urlsplit(url)
    if "@" in parts.netloc or parts.query or parts.fragment or not url.isascii():
        raise ValueError("expected only http://HOST:PORT and perhaps a path; a password or token has a key of its own")
    return url.rstrip("/")


def _header_safe(token: SecretStr) -> SecretStr:
    text = token.get_secret_value().strip()
    if not (text and text.isascii() and text.isprintable()):
        raise ValueError("expected a token: one line of ASCII characters")
    return SecretStr(text)


def _backlog(text: object) -> int:
    try:
        size = TypeAdapter(ByteSize).validate_python(str(text).replace(",", "."))
    except ValidationError:
        size = ByteSize(0)
    if size < SMALLEST_BACKLOG or not re.fullmatch(r"[\d.,]+ ?[A-Za-z]*", str(text)):
        raise ValueError('expected a size of "1 MB" or more, such as "1 GB"')
    return int(size)


ServerUrl = Annotated[str, url_with("http", "https"), AfterValidator(_bare)]
Token = Annotated[SecretStr, AfterValidator(_header_safe)]


class InfluxTable(Table):
    url: Annotated[ServerUrl, Field(repr=False)]
    database: Name | None = None
    username: str | None = None
    password: SecretStr | None = None
    bucket: Name | None = None
    org: Name | None = None
    token: Token | None = None
    ca_file: LocalPath | None = None
    max_backlog: Annotated[int, BeforeValidator(_backlog)] = 10**9  # bytes

    @model_validator(mode="after")
    def _check_version(self) -> Self:
        if (self.database is None) == (self.bucket is None):
            raise ValueError("give either database (InfluxDB 1.x), or bucket with org and token (2.x and 3)")
        if self.database and (self.org or self.token):
            raise ValueError("org and token go with bucket (2.x and 3); database (1.x) takes username and password")
        if self.bucket and (self.username or self.password):
            raise ValueError("username and password go with database (1.x); bucket (2.x and 3) takes org and token")
        if (self.username is None) != (self.password is None):
            raise ValueError("username and password go together: give both or neither")
        return self
