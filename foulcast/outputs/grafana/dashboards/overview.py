"""The plant at a glance, most urgent first."""

import math

from estimator.spec import HOUR
from foulcast.outputs.grafana.dashboards import common, cost, panels, station
from foulcast.outputs.grafana.dashboards.board import Board, link
from foulcast.outputs.grafana.dashboards.common import (
    COLOURED,
    EACH_UNIT,
    PERCENT,
    TENTHS,
    TONNES_AN_HOUR,
    VERDICT,
    WHOLE,
    Column,
)
from foulcast.outputs.grafana.dashboards.panels import AMBER, BLUE, FAINT, GREY, RED, TILE
from foulcast.outputs.grafana.names import UNITS_PANEL, Json
from foulcast.outputs.grafana.queries import Queries, field, mean
from foulcast.outputs.grafana.texts import _, alert_label
from foulcast.outputs.influx import schema
from foulcast.pipeline.verdict import NEAR_LIMIT
from foulcast.plant.model import Plant

_TILES_ACROSS = 5


def overview(plant: Plant) -> Json:
    board, ask = Board(plant, schema.uid("overview", plant.name), _("Overview"), start="now-3d"), Queries(plant)
    count = len(plant.assets)
    problems = ask.newest(schema.DAEMON, {_("Problems"): field("problems")})
    quiet = {"mappings": [{"type": "special", "options": {"match": "empty", "result": {"text": _("none")}}}]}
    board.row(3, common.heartbeat(plant), panels.figures("", problems, defaults=quiet), widths=(6, 18))
    board.row(max(5, 3 * math.ceil(count / _TILES_ACROSS) + 1), _tiles(ask))
    for table in plant.stations:
        board.row(4, station.tile(plant, table), station.outlook(plant, table), widths=(5, 19))
    board.row(count + 3, _table(ask))
    if any(stage.bank or stage.after for train in plant.line.trains for stage in train):
        board.row(len(plant.heaters) + 3, _juice_line(ask))
    shares = ask.trend(schema.ESTIMATES, {"share": mean("share_of_limit", 100)}, by=EACH_UNIT)
    chart = panels.chart(_("Share of the limit used"), [shares], "%", alias="$tag_asset", bridge=3 * HOUR)
    board.row(max(8, count // 2 + 4), _states(ask), {**chart, "interval": "1h"})
    board.row(count + 4, cost.plant_table(plant, ask))
    return board.json()


def _tiles(ask: Queries) -> Json:
    query = ask.newest(schema.UNIT_STATE, {name: field(name) for name in ("label", "tile", "rank")}, by=EACH_UNIT)
    panel = common.verdict_tiles("", query)
    # A tile for each row. Grafana names it by the one other column of text.
    panel["options"] |= {
        "reduceOptions": {"calcs": [], "values": True, "fields": "/^tile$/", "limit": 1000},
        "textMode": "value_and_name",
    }
    return panels.arranged(panel, sort_by="rank", without=("Time", "asset", "rank"))


def _table(ask: Queries) -> Json:
    gauge = {"min": 0, "max": 1, "custom.cellOptions": {"type": "gauge", "mode": "basic", "valueDisplayMode": "text"}}
    columns = {
        _("Unit"): Column("label", {"links": [link(_("Open the unit"), url="/d/${__data.fields.dashboard}")]}),
        _("State"): Column("tile", VERDICT | COLOURED),
        _("Days left"): Column("due_days", WHOLE),
        _("At least"): Column("due_days_low", WHOLE),
        _("At most"): Column("due_days_high", WHOLE),
        _("Reaches its limit"): Column("due_date", common.date()),
        _("Planned cleaning"): Column("planned"),
        _("Limit used"): Column("verdict_share", PERCENT | gauge | panels.steps(GREY, (NEAR_LIMIT, AMBER), (1, RED))),
        _("With what is left out"): Column("share_with_step", PERCENT),
        _("Lasts the campaign"): Column("due_chance_of_lasting", PERCENT),
        _("Clean reference"): Column("baseline", common.baselines() | COLOURED),
        _("Alerts"): Column("alert_labels"),
        "dashboard": Column("dashboard", {"custom.hidden": True}),
    }
    explanation = _('"At least" to "At most" is the 80 % interval. A dash is "not known" or "beyond the horizon".')
    panel = common.unit_table(_("Days to the limit"), ask, columns, "limit_rank")
    return {**panel, "id": UNITS_PANEL, "description": explanation}


def _juice_line(ask: Queries) -> Json:
    columns = {
        _("Unit"): Column("label"),
        _("Bank"): Column("bank"),
        _("Takes juice from"): Column("after"),
        _("Measured as one with"): Column("joined_with"),
        _("Juice flow, t/h"): Column("juice_flow", WHOLE, TONNES_AN_HOUR),
        _("Inlet, °C"): Column("juice_in", TENTHS),
        _("Outlet, °C"): Column("juice_out", TENTHS),
        _("State"): Column("tile", VERDICT | COLOURED),
    }
    return common.unit_table(_("Heaters, in the order of the juice"), ask, columns, "line_order")


def _states(ask: Queries) -> Json:
    meanings = {
        "limit_reached": (alert_label("limit_reached"), RED),
        "cleaning_due": (alert_label("cleaning_due"), AMBER),
        "sensor_fault": (alert_label("sensor_fault"), BLUE),
        "no_data": (alert_label("no_data"), BLUE),
        "learning": (_("Learning"), TILE),
        "ok": (_("OK"), FAINT),
        "stopped": (_("Stopped"), TILE),
    }
    codes = panels.words({str(code): meanings[state] for code, state in enumerate(schema.STATES)})
    query = ask.trend(schema.UNIT_STATE, {"state": field("state_code", of="min")}, by=EACH_UNIT)
    return panels.timeline(_("State"), query, codes, alias="$tag_asset")
