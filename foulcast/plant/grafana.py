"""The table [grafana]."""

from typing import Annotated

from pydantic import Field, SecretStr

from foulcast.plant.fields import Table, url_with


class GrafanaTable(Table):
    url: Annotated[str, url_with("http", "https")] | None = Field(default=None, repr=False)
    token: SecretStr | None = None
