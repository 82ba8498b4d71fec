"""What fouling costs, against a clean unit at the same inlets."""

from foulcast.outputs.grafana.dashboards import common, panels
from foulcast.outputs.grafana.dashboards.board import Board
from foulcast.outputs.grafana.dashboards.common import (
    ESTIMATE_GAP,
    PAST,
    PERCENT,
    TENTHS,
    TONNES_AN_HOUR,
    WHOLE,
    Column,
)
from foulcast.outputs.grafana.names import Json
from foulcast.outputs.grafana.queries import Queries, mean
from foulcast.outputs.grafana.texts import _
from foulcast.outputs.influx import schema
from foulcast.plant.assets import Asset
from foulcast.plant.model import Plant

_NOT_SUMMED = ("cost_extra_temperature", "cost_net_share")


def _explanation() -> str:
    return _(
        "Heat is what the unit itself loses. Net steam is the exhaust steam that this costs, once later heaters have "
        "made the heat up."
    )


def plant_table(plant: Plant, ask: Queries) -> Json:
    figures = _figures(plant, any(asset.holds_duty for asset in plant.assets))
    columns = {_("Unit"): Column("label"), **figures}
    query = ask.newest(schema.UNIT_STATE, common.expressions(columns), by=common.EACH_UNIT)
    panel = {**panels.table(_("Cost of fouling"), query, common.styles(columns)), "description": _explanation()}
    sums = [name for name, column in figures.items() if column.key not in _NOT_SUMMED]
    panel["options"]["footer"] = {"show": True, "reducer": ["sum"], "fields": sums}
    return panels.arranged(panel, sort_by=_("Net steam so far, t"), descending=True, without=("Time", "asset"))


def add_cost(board: Board, plant: Plant, asset: Asset, ask: Queries) -> None:
    now = common.figures(_("Cost of fouling"), ask, _figures(plant, asset.holds_duty))
    if asset.holds_duty:
        title, axis, loss = _("Hotter steam needed"), "K", mean("loss_extra_temperature")
    else:
        title, axis, loss = _("Heat lost against a clean unit"), _("kW"), mean("loss_power", 1e-3)
    query = ask.trend(schema.ESTIMATES, {title: loss})
    chart = panels.chart(title, [query], axis, {title: panels.colour("text")}, bridge=ESTIMATE_GAP)
    board.row(7, {**now, "description": _explanation()}, {**chart, "interval": "1h", **PAST})


def _figures(plant: Plant, hotter_steam: bool) -> dict[str, Column]:
    priced = plant.prices.steam_per_tonne is not None
    # A currency may hold a dollar sign, which in a query would begin a variable.
    currency = plant.prices.currency.replace("$", "＄").replace("[", "［")
    figures = [
        (True, _("Heat now, kW"), Column("cost_power", WHOLE, 1e-3)),
        (hotter_steam, _("Hotter steam, K"), Column("cost_extra_temperature", TENTHS)),
        (True, _("Share that costs steam"), Column("cost_net_share", PERCENT)),
        (True, _("Net steam now, t/h"), Column("cost_steam_rate", {"decimals": 2}, TONNES_AN_HOUR)),
        (True, _("Net steam so far, t"), Column("cost_steam_so_far", WHOLE, 1e-3)),
        (priced, _("A day, {currency}", currency=currency), Column("cost_money_per_day", WHOLE)),
        (priced, _("So far, {currency}", currency=currency), Column("cost_money_so_far", WHOLE)),
    ]
    return {name: column for is_shown, name, column in figures if is_shown}
