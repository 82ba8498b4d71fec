"""An evaporator station: its own date, and what the scale takes in each effect."""

from estimator.spec import HOUR
from foulcast.outputs.grafana.dashboards import common, panels
from foulcast.outputs.grafana.dashboards.board import Board
from foulcast.outputs.grafana.dashboards.common import EACH_UNIT, PERCENT, TENTHS, TONNES_AN_HOUR, WHOLE, Column
from foulcast.outputs.grafana.names import Json
from foulcast.outputs.grafana.queries import Queries, field, mean
from foulcast.outputs.grafana.texts import _
from foulcast.outputs.influx import schema
from foulcast.plant.model import Plant
from foulcast.plant.station import Station
from foulcast.presentation.stations import TONNES_A_DAY


def station(plant: Plant, table: Station) -> Json:
    name = table.id + (f", {table.label}" if table.label != table.id else "")
    title = _("Evaporator station {name}", name=name)
    board = Board(plant, schema.uid("unit", plant.name, table.id), title, start="now-30d")
    ask = Queries(plant, station=table.id)
    board.row(4, tile(plant, table), outlook(plant, table), common.heartbeat(plant), widths=(4, 17, 3))
    board.row(len(table.effects) + 4, _effects(ask))

    def chart(title: str, query: str, unit: str, alias: str = "$col") -> Json:
        return {**panels.chart(title, [query], unit, alias=alias, bridge=3 * HOUR), "interval": "1h"}

    shares = ask.trend(schema.EFFECTS, {"share": mean("scale_share", 100)}, by=EACH_UNIT)
    days = {_("median"): mean("days"), "10 %": mean("days_low"), "90 %": mean("days_high")}
    flows = {_("Juice"): mean("juice_flow", TONNES_AN_HOUR), _("Exhaust steam"): mean("exhaust_steam", TONNES_AN_HOUR)}
    board.row(
        8,
        chart(_("Share of the temperature difference that scale takes"), shares, "%", "$tag_asset"),
        chart(_("Days left, as forecast at the time"), ask.trend(schema.STATION, days), _("days")),
        chart(_("Flows"), ask.trend(schema.STATION, flows), _("t/h")),
    )
    if table.max_steam_pressure:
        juice = {name: mean(column.key, column.scale) for name, column in _capacity(table).items()}
        board.row(8, chart(_("Juice that the station can take"), ask.trend(schema.STATION, juice), _("t a day")))
    return board.json()


def _capacity(table: Station) -> dict[str, Column]:
    wanted = _("Target flow, t a day") if table.target_juice_flow else _("Usual flow, t a day")
    keys = {_("Capacity, t a day"): "capacity", wanted: "wanted_flow"}
    return {name: Column(key, WHOLE, TONNES_A_DAY) for name, key in keys.items()}


def tile(plant: Plant, table: Station) -> Json:
    query = Queries(plant, station=table.id).newest(schema.STATION, {_("State"): field("tile")})
    return common.verdict_tiles(_("Station"), query)


def outlook(plant: Plant, table: Station) -> Json:
    reasons = {"no_limit": (_("no max_steam_pressure"), "text"), "learning": (_("Learning"), "text")}
    empty = {"type": "special", "options": {"match": "empty", "result": {"text": "–"}}}
    columns = {
        _("Station"): Column("label"),
        _("Days left"): Column("days", WHOLE),
        _("Reaches its limit"): Column("limit_date", common.date()),
        _("80 %: from"): Column("limit_date_low", common.date()),
        _("80 %: to"): Column("limit_date_high", common.date()),
        _("Planned boil-out"): Column("planned"),
        **(_capacity(table) if table.max_steam_pressure else {}),
        _("No date because"): Column("no_date", {"mappings": [panels.words(reasons), empty]}),
        _("Spare, K"): Column("spare_kelvin", TENTHS),
        _("Best to clean"): Column("best_to_clean"),
        _("Water evaporated per steam"): Column("economy", {"decimals": 2}),
    }
    title = _("Until the station cannot reach the syrup's Brix")
    return common.figures(title, Queries(plant, station=table.id), columns, schema.STATION)


def _effects(ask: Queries) -> Json:
    columns = {
        _("Effect"): Column("label"),
        _("Heating steam, °C"): Column("steam_temperature", TENTHS),
        _("Boiling, °C"): Column("boiling_temperature", TENTHS),
        _("Vapour, °C"): Column("vapour_temperature", TENTHS),
        _("Brix"): Column("brix", TENTHS),
        _("Heating steam, t/h"): Column("heating_steam", TENTHS, TONNES_AN_HOUR),
        _("Evaporation, t/h"): Column("evaporation", TENTHS, TONNES_AN_HOUR),
        _("Bleed, t/h"): Column("bleed", TENTHS, TONNES_AN_HOUR),
        _("Temperature difference, K"): Column("delta_t", TENTHS),
        _("Taken by scale"): Column("scale_share", PERCENT),
        _("Cleaning gains, K"): Column("kelvin_gained", TENTHS),
        _("Cleaning gains, days"): Column("days_gained", WHOLE),
    }
    return common.unit_table(_("Effects, in the order of the steam"), ask, columns, "rank", schema.EFFECTS)
