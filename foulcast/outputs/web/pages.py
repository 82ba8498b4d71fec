"""The pages. All stand at the root and link by relative addresses, so that a proxy may serve them under any path."""

import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse

from foulcast.language import wording
from foulcast.outputs.control import Control, alerting_stations
from foulcast.outputs.web.access import is_forwarded
from foulcast.outputs.web.languages import language_links
from foulcast.outputs.web.requests import Daemon, find_unit
from foulcast.outputs.web.script_texts import script_texts
from foulcast.pipeline.verdict import LEVELS
from foulcast.plant.alerts import FOULING_KINDS, LABELS
from foulcast.presentation import arithmetic, batches, cards, charts, limits, log_wording, overview, signal_charts
from foulcast.presentation.flow_sheet import FlowSheet
from foulcast.presentation.station_view import station_views
from foulcast.presentation.templating import environment
from foulcast.presentation.unit_view import by_urgency, speed_up_remark, view
from foulcast.times import iso

LOG_ROWS = 100
UnitId = Annotated[str, Query(alias="id")]
Signals = Literal["recent", "means"]
router = APIRouter(include_in_schema=False)

templates = environment("foulcast.outputs.web")
templates.globals |= {
    "LEVELS": LEVELS,
    "ALERT_LABELS": LABELS,
    "EVENT_LABELS": log_wording.EVENT_LABELS,
    "entry_words": log_wording.entry_words,
    "event_words": log_wording.event_words,
    "iso": iso,
    "unit_address": lambda asset_id: "unit?" + urlencode({"id": asset_id}),
    "run": f"{time.time():.0f}",  # an open page loads itself anew after a restart, which may be an upgrade
}


def render(request: Request, template: str, status: int = 200, **content: Any) -> Response:
    control: Control = request.app.state.control
    plant, now, alerts = control.plant, control.now(), control.alerts()
    unanswered = [alert for alert in alerts if alert.acknowledged_at is None and (alert.shelved_until or 0) <= now]
    shared = {
        "plant": plant,
        "names": {asset.id: asset.label for asset in plant.assets},
        "calendar": wording.Calendar(plant.zone, now),
        "health": control.health(),
        "alerts": alerts,
        "unanswered": unanswered,
        "user": request.state.user,
        "may_change": plant.web.has_credentials or plant.web.open_changes(is_forwarded(request.headers)),
        "languages": language_links(request),
        "page": template.removesuffix(".html"),
    }
    return HTMLResponse(templates.get_template(template).render(shared | content), status)


def _alerting(control: Control) -> set[str]:
    return alerting_stations(control.plant, {alert.key for alert in control.alerts()})


@router.get("/")
def overview_page(request: Request, control: Daemon) -> Response:
    plant, units, stations = control.plant, control.units(), request.app.state.stations.get()
    views = by_urgency(units, plant, plan := control.plan())
    return render(
        request,
        "overview.html",
        views=views,
        cards=cards,
        speed_up=speed_up_remark(units),
        stations=station_views(stations, views, plant, plan, _alerting(control)),
        trend=request.app.state.trends.get,
        axis=overview.Axis(wording.Calendar(plant.zone, control.now())),
        sizes=overview,
    )


@router.get("/flow")
def flow_page(request: Request, control: Daemon) -> Response:
    stations = request.app.state.stations.get()
    sheet = FlowSheet(control.plant, control.units(), stations, control.plan(), _alerting(control))
    return render(request, "flow.html", sheet=sheet)


@router.get("/unit")
def unit_page(request: Request, control: Daemon, asset_id: UnitId, signals: Signals = "recent") -> Response:
    unit = find_unit(control, asset_id)
    newest = control.batches(asset_id, batches.NEWEST) if unit.asset.batches else []
    return render(
        request,
        "unit.html",
        unit=unit,
        s=view(unit, control.plant, control.plan(), control.units()),
        signals=signals,
        steps=arithmetic.steps(control.plant, unit, newest),
        limits=limits.limit_steps(unit),
        batches=newest,
        log=control.log(asset_id)[:LOG_ROWS],
    )


@router.get("/charts.json")
def unit_charts(control: Daemon, asset_id: UnitId, signals: Signals = "recent") -> Response:
    unit = find_unit(control, asset_id)
    results = [*charts.history_charts(control, unit), *batches.batch_charts(control, unit)]
    if signals == "recent":
        drawn = signal_charts.recent_charts(control.plant, unit, partial(control.rows, asset_id))
    else:
        drawn = signal_charts.mean_charts(control, unit)
    groups = {"results": results, "signals": drawn}
    return JSONResponse({name: [chart for chart in group if chart["data"]] for name, group in groups.items()})


@router.get("/alerts")
def alerts_page(request: Request, control: Daemon) -> Response:
    ended = [
        (episode, shown.unit.asset.id)
        for shown in by_urgency(control.units(), control.plant)
        for episode in shown.unit.episodes
        if episode.resolved and (shown.has_limit or episode.kind not in FOULING_KINDS)
    ]
    ended.sort(key=lambda pair: pair[0].time, reverse=True)
    return render(request, "alerts.html", log=control.log()[:LOG_ROWS], ended=ended[:LOG_ROWS])


@router.get("/system")
def system_page(request: Request) -> Response:
    return render(request, "system.html")


@router.get("/docs")
def api_page(request: Request) -> Response:
    return render(request, "docs.html", api=request.app.openapi())


@router.get("/texts.js")
def texts_script() -> Response:
    return Response(script_texts(), media_type="text/javascript")


@router.get("/plotly.js")
def plotly_script() -> Response:
    """From the installed package, which is found but not imported."""
    package = find_spec("plotly")
    assert package and package.origin
    script = Path(package.origin).with_name("package_data") / "plotly.min.js"
    return FileResponse(script, media_type="text/javascript", headers={"Cache-Control": "private, max-age=86400"})
