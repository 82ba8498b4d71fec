"""The routes under /api/v1. A unit's id is any text, so it travels in the query or the body."""

import io
from collections.abc import Iterator
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse

from estimator.events import Event
from foulcast.errors import InputError
from foulcast.outputs.export.instructions import instruction_json
from foulcast.outputs.export.results import asset_json, record_json, results_json, write_series
from foulcast.outputs.web import result_schemas, schemas
from foulcast.outputs.web.requests import Daemon, attachment, find_unit, known_id
from foulcast.presentation.unit_view import view
from foulcast.times import parse_moment

REFUSALS: dict[int | str, dict[str, Any]] = {"4XX": {"model": schemas.Problem, "description": "Refused"}}
router = APIRouter(prefix="/api/v1", responses=REFUSALS)

FlowRatio = Annotated[float, Query(ge=0.3, le=2, description="Juice flow from now on, over the usual one")]
OtherLimit = Annotated[float | None, Query(gt=0, le=1, description="Another limit of R_f, m² K/W")]


def _who(request: Request, change: schemas.Change) -> str:
    """A name that was typed never stands in for the credential that was checked."""
    user: str | None = request.state.user
    if user and change.who and change.who != user:
        return f"{change.who} ({user})"
    if name := user or change.who:
        return name
    raise InputError('say who is doing this, for the log: add "who": "NAME"')


@router.get("/assets", response_model=result_schemas.Results, tags=["Results"])
def list_assets(control: Daemon, request: Request) -> Response:
    """Every unit's state, R_f and forecast, as `foulcast analyze --json` prints them."""
    return JSONResponse(results_json(control, request.app.state.json.get, control.plan()))


@router.get("/assets/{asset:path}", response_model=result_schemas.Asset, tags=["Results"])
def get_asset(control: Daemon, asset: str) -> Response:
    """One unit."""
    unit = find_unit(control, asset)
    shown = view(unit, control.plant, control.plan(), control.units())
    return JSONResponse(asset_json(unit) | instruction_json(shown))


def _series(control: Daemon, ids: list[str]) -> Iterator[str]:
    """A unit at a time, so that years of a whole plant need little memory."""
    # Excel needs the mark to read UTF-8, and some other programs trip over it.
    mark = "" if "".join(ids).isascii() else "\ufeff"
    for asset_id in ids:
        text = io.StringIO()
        write_series(text, control, [asset_id])
        yield mark + text.getvalue() if asset_id == ids[0] else text.getvalue().partition("\n")[2]


@router.get("/series.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}}, tags=["Results"])
def get_series(control: Daemon, asset: str | None = None) -> Response:
    """A row for each running hour, as it was known then; of one unit or of all."""
    ids = [unit.id for unit in control.plant.assets] if asset is None else [known_id(control, asset)]
    name = attachment(f"{asset or control.plant.name}.csv")
    return StreamingResponse(_series(control, ids), headers=name, media_type="text/csv")


@router.get("/outlook", tags=["Results"])
def get_outlook(
    control: Daemon, asset: str, flow_ratio: FlowRatio = 1.0, rf_limit: OtherLimit = None
) -> schemas.Outlook | None:
    """The forecast curve, also for another juice flow or limit. null while the unit is learning."""
    if control.plant.asset(known_id(control, asset)).area is None:
        raise InputError(f"{asset!r} has no R_f to give, as it has no `area` in the plant file")
    outlook = control.outlook(asset, flow_ratio=flow_ratio, rf_limit=rf_limit)
    if outlook is None:
        return None
    return schemas.Outlook.model_validate(
        record_json(outlook.forecast)
        | {"days_to_limit": outlook.forecast.days, "rf_limit": outlook.rf_limit}
        | {f"rf_{name}": getattr(outlook, name).tolist() for name in ("low", "median", "high")}
        | {"days": outlook.days.tolist(), "chance_over": outlook.chance_over.tolist()}
    )


@router.get("/batches", response_model=list[schemas.Batch], tags=["Results"])
def list_batches(control: Daemon, asset: str, newest: Annotated[int, Query(ge=1, le=1000)] = 20) -> Response:
    """A pan's newest strikes or a vessel's newest runs, oldest first."""
    return JSONResponse([record_json(batch) for batch in control.batches(known_id(control, asset), newest)])


@router.post("/cleanings", status_code=201, response_model=schemas.LogEntry, tags=["Cleanings"])
def record_cleaning(control: Daemon, request: Request, change: schemas.NewCleaning) -> object:
    """Record a cleaning. The results are worked out again before the answer."""
    time = None if change.time is None else parse_moment(change.time, control.plant.zone)
    return asdict(control.record_cleaning(known_id(control, change.asset), time, _who(request, change), change.note))


@router.post("/cleanings/withdraw", response_model=schemas.LogEntry, tags=["Cleanings"])
def withdraw_cleaning(control: Daemon, request: Request, change: schemas.Withdrawal) -> object:
    """Take back a cleaning that was recorded by mistake. Its entry stays in the log."""
    asset = known_id(control, change.asset)
    return asdict(control.withdraw_cleaning(asset, change.id, _who(request, change), change.note))


@router.post("/events", status_code=201, response_model=schemas.LogEntry, tags=["Events"])
def record_event(control: Daemon, request: Request, change: schemas.NewEvent) -> object:
    """Record what the readings cannot show. A `sensor` or `deposit` event at a sudden change's start settles it."""
    time, until = (None if at is None else parse_moment(at, control.plant.zone) for at in (change.time, change.until))
    event = Event(time=time or control.now(), kind=change.kind, signal=change.signal, area=change.area, until=until)
    return asdict(control.record_event(known_id(control, change.asset), event, _who(request, change), change.note))


@router.post("/events/withdraw", response_model=schemas.LogEntry, tags=["Events"])
def withdraw_event(control: Daemon, request: Request, change: schemas.Withdrawal) -> object:
    """Take back an event that was recorded by mistake. Its entry stays in the log."""
    asset = known_id(control, change.asset)
    return asdict(control.withdraw_event(asset, change.id, _who(request, change), change.note))


@router.get("/alerts", response_model=list[schemas.Alert], tags=["Alerts"])
def list_alerts(control: Daemon) -> object:
    """The alerts that are firing."""
    return [asdict(alert) for alert in control.alerts()]


@router.post("/alerts/acknowledge", status_code=204, tags=["Alerts"])
def acknowledge_alert(control: Daemon, request: Request, change: schemas.Acknowledgement) -> None:
    """Stop an alert's reminders. It stays on the page until its cause is gone."""
    control.acknowledge(change.key, _who(request, change), change.note)


@router.post("/alerts/shelve", status_code=204, tags=["Alerts"])
def shelve_alert(control: Daemon, request: Request, change: schemas.Shelving) -> None:
    """Silence an alert for some hours."""
    control.shelve(change.key, change.hours * 3600, _who(request, change), change.note)


@router.get("/log", response_model=list[schemas.LogEntry], tags=["Alerts"])
def get_log(control: Daemon, asset: str | None = None) -> object:
    """Who did what and when, newest first."""
    return [asdict(entry) for entry in control.log(None if asset is None else known_id(control, asset))]


@router.get("/health", response_model=schemas.Health, tags=["Daemon"])
def get_health(control: Daemon) -> object:
    """The sources, the outputs and the store."""
    return asdict(control.health())
