"""The table [influxdb]."""

from typing import Annotated, Self

from pydantic import Field, SecretStr, model_validator

from foulcast.plant.fields import Name, Table, url_with


class InfluxTable(Table):
    url: Annotated[str, url_with("http", "https"), Field(repr=False)]
    database: Name | None = None
    username: str | None = None
    password: SecretStr | None = None
    bucket: Name | None = None
    org: Name | None = None
    token: SecretStr | None = None

    @model_validator(mode="after")
    def _check_version(self) -> Self:
        if (self.database is None) == (self.bucket is None):
            raise ValueError("give either database (InfluxDB 1.x), or bucket with org and token (2.x and 3)")
        return self
