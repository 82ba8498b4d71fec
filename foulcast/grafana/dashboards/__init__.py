"""A plant's dashboards. Grey is normal; colour marks what needs attention, and always comes with words."""

from foulcast.grafana.dashboards.health import health
from foulcast.grafana.dashboards.overview import overview
from foulcast.grafana.dashboards.unit import unit
from foulcast.grafana.names import Json
from foulcast.plant.model import Plant


def dashboards(plant: Plant) -> list[Json]:
    """The overview comes first."""
    return [overview(plant), health(plant), *(unit(plant, asset) for asset in plant.assets)]
