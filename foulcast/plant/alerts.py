"""The table [alerts]."""

from pydantic import SecretStr

from estimator.spec import DAY
from foulcast.plant.fields import Duration, Table


class AlertsTable(Table):
    lead_time: Duration = 7 * DAY
    no_data_after: Duration = 600.0
    notify: tuple[SecretStr, ...] = ()
