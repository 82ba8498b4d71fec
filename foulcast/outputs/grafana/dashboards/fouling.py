"""The panels on one unit's K, R_f and forecast. A unit without an area shows K·A, and R_f as a share of its limit."""

from foulcast.language.wording import RF_SCALE, exact, k_unit, rf_unit
from foulcast.outputs.grafana.dashboards import common, panels
from foulcast.outputs.grafana.dashboards.common import ESTIMATE_GAP, PAST, PERCENT, WHOLE, Column
from foulcast.outputs.grafana.dashboards.panels import AMBER, FAINT, GREY, RED, colour, dashed
from foulcast.outputs.grafana.names import Json
from foulcast.outputs.grafana.queries import Queries, field, mean
from foulcast.outputs.grafana.texts import _
from foulcast.outputs.influx import schema
from foulcast.plant.assets import Asset
from foulcast.plant.model import Plant

_NO_POINTS = {"custom.showPoints": "never"}


def _hourly(title: str, queries: list[str], axis: str, styles: dict[str, Json]) -> Json:
    return {**panels.chart(title, queries, axis, styles, bridge=ESTIMATE_GAP), "interval": "1h"}


def _with_limit_line(limit: float) -> Json:
    line = {"custom.axisSoftMax": limit, "custom.thresholdsStyle": {"mode": "dashed"}}
    return {**panels.steps("transparent", (limit, RED)), **colour("text"), **line}


def _other_limits(asset: Asset) -> dict[str, str]:
    steam = {_("Days to the steam limit"): "steam_days_to_limit"} if asset.has_steam_limit else {}
    return steam | ({_("Days to the pressure limit"): "dp_days_to_limit"} if asset.allowed_dp_rise else {})


def _relations() -> dict[str, str]:
    return {_("Thermal limit (5)"): "rf_limit_5", _("Hydraulic limit (7)"): "rf_limit_7"}


def _required_outlet(plant: Plant, asset: Asset) -> float | None:
    return next((heater.required_outlet for heater in plant.heaters if heater is asset), None)


def _never_has_limit(plant: Plant, asset: Asset) -> bool:
    """An effect with neither a limit of its own nor a body beside it that could be its spare."""
    lone = (stage[0] for station in plant.stations for stage in station.stages if len(stage) == 1)
    return any(effect is asset and not effect.has_own_limit for effect in lone)


def outlook(plant: Plant, asset: Asset, ask: Queries) -> Json:
    if _never_has_limit(plant, asset):
        scale = {_("Margin used"): Column("verdict_share", PERCENT), _("Planned boil-out"): Column("planned")}
        return common.figures(_("Only the station has a limit"), ask, scale)
    columns = {
        _("Days left"): Column("due_days", WHOLE),
        _("Reaches its limit"): Column("due_date", common.date()),
        _("80 %: from"): Column("due_date_low", common.date()),
        _("80 %: to"): Column("due_date_high", common.date()),
        _("Planned cleaning"): Column("planned"),
        _("Limit used"): Column("verdict_share", PERCENT),
        _("With what is left out"): Column("share_with_step", PERCENT),
    }
    if plant.site.campaign_end is not None:
        columns[_("Lasts the campaign")] = Column("due_chance_of_lasting", PERCENT)
    columns |= {name: Column(key, WHOLE) for name, key in _other_limits(asset).items()}
    title = _("Forecast")
    if (outlet := _required_outlet(plant, asset)) is not None:
        title = _("Forecast: until {outlet} °C can no longer be had", outlet=exact(outlet))
    explanation = _('If the unit runs without a stop. A dash is "not known" or "beyond the horizon".')
    return {**common.figures(title, ask, columns), "description": explanation}


def resistance(plant: Plant, asset: Asset, ask: Queries) -> Json:
    has_area = asset.area is not None
    scale, axis = (RF_SCALE, rf_unit()) if has_area else (100, _("% of the limit"))
    rf, aside, prefix = ("rf", "set_aside", "") if has_area else ("share_of_limit", "share_set_aside", "share_")
    with_aside, forecast, limit, ahead = _("With what is left out"), _("Forecast"), _("Limit"), _("Limit ahead")
    # The sum comes first, so that R_f hides it wherever nothing is set aside.
    past = {with_aside: f"{mean(rf, scale)} + {mean(aside, scale)}", "R_f": mean(rf, scale)}
    quantiles = {forecast: "median", "10 %": "low", "90 %": "high"}
    future = {name: field(prefix + key, scale) for name, key in quantiles.items()}
    joined = {"custom.spanNulls": True, **_NO_POINTS}
    edge = {**colour(GREY), **joined, "custom.lineWidth": 0}
    styles = {
        with_aside: {**colour(AMBER), "custom.lineWidth": 1, **_NO_POINTS},
        "R_f": colour("text") if has_area else _with_limit_line(100),
        forecast: dashed("text") | joined,
        "10 %": edge,
        "90 %": edge | {"custom.fillBelowTo": "10 %", "custom.fillOpacity": 25},
    }
    if has_area:
        past[limit], future[ahead] = mean("rf_limit", scale), field("rf_limit", scale)
        styles[limit] = dashed(RED) | _NO_POINTS
        styles[ahead] = dashed(RED) | joined | {"custom.hideFrom": {"legend": True, "tooltip": False, "viz": False}}
    queries = [ask.trend(schema.ESTIMATES, past)]
    if has_area and _required_outlet(plant, asset) is not None:
        queries.append(ask.trend(schema.UNIT_STATE, {name: mean(key, scale) for name, key in _relations().items()}))
        styles |= dict.fromkeys(_relations(), dashed(FAINT) | _NO_POINTS)
    chart = _hourly(_("Fouling resistance R_f, with the forecast and its 80 % band"), queries, axis, styles)
    return panels.with_curve(chart, ask.forecast(future))


def present(asset: Asset, ask: Queries) -> Json:
    reference = {_("Clean reference"): Column("baseline", common.baselines())}
    if asset.area is None:
        explanation = _("This unit has no area, so K, R_f, the deposit's thickness and limit (7) are left out.")
        panel = common.figures(_("Now"), ask, {"K·A, " + _("kW/K"): Column("ka", WHOLE, 1e-3), **reference})
        return {**panel, "description": explanation}
    keys = {"R_f": "rf", _("Limit in force"): "rf_limit", **_relations()}
    columns = {name: Column(key, {"decimals": 2}, RF_SCALE) for name, key in keys.items()}
    return common.figures(_("Now, {unit}", unit=rf_unit()), ask, columns | reference)


def coefficient(asset: Asset, ask: Queries, title: str) -> Json:
    if asset.area is None:
        name, clean, key, scale, axis = "K·A", _("Clean K·A"), "ka", 1e-3, _("kW/K")
    else:
        name, clean, key, scale, axis = "K_t", _("Clean K"), "k", 1.0, k_unit()
    query = ask.trend(schema.FOULING, {name: mean(key, scale), clean: mean(f"{key}_clean", scale)})
    return panels.chart(title, [query], axis, {name: colour("text"), clean: dashed(GREY)})


def days_left(asset: Asset, ask: Queries) -> Json:
    keys = {_("median"): "days_to_limit", "10 %": "days_low", "90 %": "days_high", **_other_limits(asset)}
    query = ask.trend(schema.ESTIMATES, {name: mean(key) for name, key in keys.items()})
    styles = {_("median"): colour("text"), "10 %": colour(FAINT), "90 %": colour(FAINT)}
    return {**_hourly(_("Days left, as forecast at the time"), [query], _("days"), styles), **PAST}


def pressure_drop(allowed_rise: float, ask: Queries) -> Json:
    name, limit = _("% above clean"), round(100 * allowed_rise, 6)
    query = ask.trend(schema.ESTIMATES, {name: mean("dp_ratio", 100, -100)})
    title = _("Pressure drop at the same flow and viscosity, limit {limit} %", limit=exact(limit))
    return {**_hourly(title, [query], name, {name: _with_limit_line(limit)}), **PAST}


def thickness(ask: Queries) -> Json:
    heat, pressure = _("from heat transfer"), _("from pressure drop")
    query = ask.trend(schema.ESTIMATES, {heat: mean("thickness", 1e3), pressure: mean("dp_thickness", 1e3)})
    styles = {heat: colour("text"), pressure: dashed(GREY)}
    return {**_hourly(_("Deposit thickness"), [query], _("mm"), styles), **PAST}
