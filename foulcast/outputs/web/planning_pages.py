"""The engineer's pages and downloads: the plan, the what-if and the report."""

from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, JSONResponse

from foulcast.errors import InputError
from foulcast.outputs.export.plan import plan_json, to_icalendar
from foulcast.outputs.report import render_report
from foulcast.outputs.web import schemas
from foulcast.outputs.web.api import REFUSALS
from foulcast.outputs.web.languages import chosen_language
from foulcast.outputs.web.pages import render
from foulcast.outputs.web.requests import Daemon, attachment, find_unit
from foulcast.planning import what_if
from foulcast.planning.results import Plan
from foulcast.presentation.scales import Scales

PAGE_PATIENCE = 3.0  # s; the page asks again by itself
DOWNLOAD_PATIENCE = 50.0
router = APIRouter(tags=["Plan"], responses=REFUSALS)


async def _wait_for_plan(request: Request, patience: float) -> Plan | None:
    state = request.app.state
    return await to_thread.run_sync(
        state.control.whole_plan, patience, limiter=state.plan_threads, abandon_on_cancel=True
    )


async def _plan(request: Request, control: Daemon) -> Plan:
    if plan := await _wait_for_plan(request, DOWNLOAD_PATIENCE):
        return plan
    cause = (
        "could not be worked out; the daemon's log has the cause" if control.plan_failed else "is not ready; try again"
    )
    raise HTTPException(503, f"the plan {cause}")


ReadyPlan = Annotated[Plan, Depends(_plan)]


@router.get("/plan", include_in_schema=False)
async def plan_page(request: Request, control: Daemon) -> Response:
    plan = await _wait_for_plan(request, PAGE_PATIENCE)
    return await run_in_threadpool(render, request, "plan.html", plan=plan, failed=control.plan_failed)


@router.get("/what-if", include_in_schema=False)
def what_if_page(
    request: Request,
    control: Daemon,
    asset_id: Annotated[str | None, Query(alias="id")] = None,
    flow: Annotated[float, Query(gt=0, le=1000)] = 100.0,
    limit: Annotated[float, Query(ge=10, le=1000)] = 100.0,
) -> Response:
    """`flow` and `limit` are per cent of the present ones."""
    unit = find_unit(control, asset_id or control.plant.assets[0].id)
    other_limit = unit.status.rf_limit * limit / 100 if unit.status.rf_limit and limit != 100 else None
    answer = refusal = None
    try:
        answer = what_if(control, unit.asset.id, flow_ratio=flow / 100, rf_limit=other_limit)
    except InputError as error:
        refusal = str(error)
    shown = {"asset_id": unit.asset.id, "flow": flow, "limit": limit, "answer": answer, "refusal": refusal}
    first_seen = unit.status.baseline == "first_seen"
    return render(request, "what_if.html", 200, first_seen=first_seen, scales=Scales(unit), **shown)


@router.get("/api/v1/plan", response_model=schemas.Plan)
def get_plan(plan: ReadyPlan) -> Response:
    """The cleaning plan, as `foulcast plan --json` prints them. Renewed hourly, and at each change."""
    return JSONResponse(plan_json(plan))


@router.get("/api/v1/plan.ics", response_class=Response, responses={200: {"content": {"text/calendar": {}}}})
def get_calendar(request: Request, plan: ReadyPlan) -> Response:
    """The planned cleanings as iCalendar, to import or to subscribe to."""
    content = to_icalendar(plan, chosen_language(request, plan.plant.site.language))
    return Response(content, headers=attachment("cleanings.ics"), media_type="text/calendar")


@router.get("/api/v1/report.html", response_class=HTMLResponse)
async def get_report(request: Request, control: Daemon, plan: ReadyPlan) -> Response:
    """The printable report, in one file."""
    language = chosen_language(request, control.plant.site.language)
    text = await to_thread.run_sync(render_report, control, plan, language, limiter=request.app.state.report_threads)
    return HTMLResponse(text, headers=attachment(f"{control.plant.name}.html"))
