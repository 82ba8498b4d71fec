"""Puts the routes together, and turns errors into answers."""

from importlib.metadata import version
from typing import Any

from anyio import CapacityLimiter
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp

from foulcast.errors import InputError, StoreError
from foulcast.outputs.control import Control
from foulcast.outputs.station_cache import StationCache
from foulcast.outputs.web import api, monitoring, pages, planning_pages
from foulcast.outputs.web.guard import Guard, refusal
from foulcast.outputs.web.json_cache import JsonCache
from foulcast.outputs.web.languages import Languages
from foulcast.presentation.overview import Trends

MAX_CONNECTIONS = 200
_DESCRIPTION = "Numbers are SI, times are ISO 8601 with an offset, and what is unknown is null."
_CREDENTIALS = {"user": {"type": "http", "scheme": "basic"}, "token": {"type": "http", "scheme": "bearer"}}


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """With the credentials, which the guard checks and so no route declares."""
        description = super().openapi()
        description["components"]["securitySchemes"] = _CREDENTIALS
        description["security"] = [{}, *({name: []} for name in _CREDENTIALS)]
        return description


def _mistake(error: dict[str, Any]) -> str:
    if error["type"] == "json_invalid" or error["loc"] == ("body",):
        return "the body must be a JSON object"
    return ".".join(map(str, error["loc"][1:])) + ": " + str(error["msg"]).removeprefix("Value error, ")


def _refuse(request: Request, error: Exception) -> Response:
    status, detail, headers = 503 if isinstance(error, StoreError) else 400, str(error), None
    if isinstance(error, HTTPException):
        status, detail, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, RequestValidationError):
        status, detail = 422, "; ".join(map(_mistake, error.errors()))
    beside_the_pages = request.scope["path"].count("/") == 1 and request.scope["path"] != "/healthz"
    if beside_the_pages and status < 500 and "text/html" in request.headers.get("accept", ""):
        return pages.render(request, "refused.html", status, detail=detail)
    return refusal(status, detail, headers)


def create_app(control: Control) -> ASGIApp:
    app = _Application(
        title="foulcast",
        version=version("foulcast"),
        description=_DESCRIPTION,
        docs_url=None,  # both load their scripts from the internet
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.control = control
    app.state.trends = Trends(control)
    app.state.stations = StationCache(control)
    app.state.json = JsonCache()
    # Threads apart from the routes' common pool: those who wait for a plan hold up nobody, and nothing holds up health.
    app.state.plan_threads = CapacityLimiter(MAX_CONNECTIONS)
    app.state.report_threads = CapacityLimiter(1)
    app.state.health_threads = CapacityLimiter(2)
    app.mount(
        "/static", StaticFiles(packages=[("foulcast.outputs.web", "static"), ("foulcast.presentation", "static")])
    )
    for module in (api, planning_pages, monitoring, pages):
        app.include_router(module.router)
    for kind in (HTTPException, RequestValidationError, InputError, StoreError):
        app.add_exception_handler(kind, _refuse)
    translated = Languages(app, control.plant.site.language)
    return Guard(GZipMiddleware(translated, minimum_size=20_000, compresslevel=1), control.plant.web)
