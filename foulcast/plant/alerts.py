"""The table [alerts]."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from estimator.spec import DAY, HOUR
from foulcast.plant.fields import Duration, Table, url_with

Kind = Literal["limit_reached", "cleaning_due", "pressure_drop", "sensor_fault", "no_data", "daemon"]
Severity = Literal["critical", "warning"]

# "daemon" is foulcast's own trouble, such as a full disk.
SEVERITY: dict[str, Severity] = {
    "limit_reached": "critical",
    "cleaning_due": "warning",
    "pressure_drop": "warning",
    "sensor_fault": "warning",
    "no_data": "warning",
    "daemon": "critical",
}


def _has_scheme(url: SecretStr) -> SecretStr:
    """Apprise is slow to load, so it is asked about the rest only by `check` and by the daemon."""
    text = url.get_secret_value().strip()
    if not re.match(r"[A-Za-z][A-Za-z0-9]{0,31}://|\$\{", text):  # ${NAME} stays in a file that is read offline
        raise ValueError("expected an Apprise URL, such as mailto://... or json://HOST:PORT/PATH")
    return SecretStr(text)


def _not_too_often(interval: float) -> float:
    if interval < 60:
        raise ValueError('expected at least "1 min", or "never"')
    return interval


Urls = tuple[Annotated[SecretStr, AfterValidator(_has_scheme)], ...]


class RouteTable(Table):
    """Destinations for some of the alerts."""

    notify: Urls
    kinds: tuple[Kind, ...] | None = None
    severity: Severity | None = None  # the least that is sent

    @property
    def wanted(self) -> frozenset[str]:
        """The kinds that take this route."""
        kinds = SEVERITY if self.kinds is None else self.kinds
        return frozenset(kind for kind in kinds if self.severity != "critical" or SEVERITY[kind] == "critical")

    @model_validator(mode="after")
    def _check_it_is_used(self) -> Self:
        if not self.notify:
            raise ValueError("notify is empty; give an Apprise URL, or remove the route")
        if not self.wanted:
            raise ValueError("no alert would take this route; list kinds of that severity, or leave one key out")
        return self


class AlertsTable(Table):
    lead_time: Duration = 7 * DAY
    no_data_after: Duration = 600.0
    notify: Urls = ()  # these get every alert
    routes: tuple[RouteTable, ...] = Field(default=(), alias="route")
    remind_every: Annotated[
        Annotated[Duration, AfterValidator(_not_too_often)] | None,
        BeforeValidator(lambda value: None if value == "never" else value),
    ] = 8 * HOUR
    send_resolved: bool = True
    page_url: Annotated[str, url_with("http", "https")] | None = Field(default=None, repr=False)

    @model_validator(mode="after")
    def _check_page_url(self) -> Self:
        if self.page_url and "@" in self.page_url.split("/")[2]:
            raise ValueError("page_url is put into every message; leave the user and password out of it")
        return self
