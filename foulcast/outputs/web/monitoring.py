"""/healthz, and /metrics for Prometheus."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import get_args

from anyio import to_thread
from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse
from prometheus_client import PROCESS_COLLECTOR, CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from foulcast.outputs.control import Control, Health
from foulcast.outputs.web.json_cache import JsonCache
from foulcast.outputs.web.requests import Daemon
from foulcast.outputs.web.schemas import Liveness
from foulcast.pipeline.results import State, UnitResult
from foulcast.plant.alerts import ALERT_KINDS

router = APIRouter(tags=["Daemon"])

_UNIT_GAUGES = {
    "k": "Newest measured K, W/(m2 K)",
    "k_clean": "Clean K at the same operating point, W/(m2 K)",
    "rf": "Tracked fouling resistance, m2 K/W",
    "rf_limit": "Limit of the fouling resistance, m2 K/W",
    "share_of_limit": "Fouling resistance over its limit",
    "days_to_limit": "Running days to the limit, median",
    "days_low": "Running days to the limit, 10 % quantile",
    "days_high": "Running days to the limit, 90 % quantile",
    "dp_ratio": "Pressure drop over the clean one",
}


def _unit_metrics(units: list[UnitResult], cache: JsonCache) -> Iterator[Metric]:
    results = [cache.get(unit) for unit in units]
    for name, meaning in _UNIT_GAUGES.items():
        gauge = GaugeMetricFamily(f"foulcast_{name}", meaning, labels=["asset", "kind"])
        for result in results:
            if result[name] is not None:
                gauge.add_metric([result["id"], result["kind"]], result[name])
        yield gauge
    states = GaugeMetricFamily("foulcast_state", "1 for the unit's present state", labels=["asset", "state"])
    alerts = GaugeMetricFamily("foulcast_alert", "1 while the alert is firing", labels=["asset", "alert"])
    verdicts = GaugeMetricFamily("foulcast_verdict", "1 for what to do, and why", labels=["asset", "action", "reason"])
    for unit, result in zip(units, results, strict=True):
        verdicts.add_metric([unit.asset.id, result["verdict"]["action"], result["verdict"]["reason"]], 1)
        for state in get_args(State):
            states.add_metric([unit.asset.id, state], unit.state == state)
        for kind in ALERT_KINDS:
            alerts.add_metric([unit.asset.id, kind], kind in unit.active)
    yield from (states, alerts, verdicts)


def _daemon_metrics(health: Health) -> Iterator[Metric]:
    yield GaugeMetricFamily("foulcast_working", "1 while readings are stored and worked on", health.working)
    yield GaugeMetricFamily("foulcast_problems", "Problems that /api/v1/health lists", len(health.problems))
    for family, values in ((CounterMetricFamily, health.counters), (GaugeMetricFamily, health.gauges)):
        for name, value in values.items():
            yield family(f"foulcast_{name}", name.replace("_", " ").capitalize(), value)
    connected = GaugeMetricFamily("foulcast_source_connected", "1 while the link is up", labels=["source"])
    received = CounterMetricFamily("foulcast_source_readings", "Readings received", labels=["source"])
    reconnects = CounterMetricFamily("foulcast_source_reconnects", "Links made again", labels=["source"])
    refused = CounterMetricFamily("foulcast_source_refused", "Messages refused", labels=["source", "cause"])
    for name, source in health.sources.items():
        connected.add_metric([name], source.connected)
        received.add_metric([name], source.received)
        reconnects.add_metric([name], source.reconnects)
        for cause, count in source.refused.items():
            refused.add_metric([name, cause], count)
    yield from (connected, received, reconnects, refused)


@dataclass(frozen=True, eq=False)
class _Collector:
    control: Control
    cache: JsonCache

    def collect(self) -> list[Metric]:
        return [*_daemon_metrics(self.control.health()), *_unit_metrics(self.control.units(), self.cache)]


@router.get(
    "/healthz",
    response_model=Liveness,
    responses={503: {"model": Liveness, "description": "Readings are not being stored or worked on"}},
    openapi_extra={"security": []},
)
async def get_liveness(request: Request, control: Daemon) -> Response:
    """Whether the daemon is working. Needs no credential. A dead source or database does not fail it."""
    working = (await to_thread.run_sync(control.health, limiter=request.app.state.health_threads)).working
    return JSONResponse({"status": "ok" if working else "failing"}, 200 if working else 503)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(control: Daemon, request: Request) -> Response:
    """Results and health in Prometheus's text format. What is unknown has no sample."""
    registry = CollectorRegistry()
    registry.register(PROCESS_COLLECTOR)
    registry.register(_Collector(control, request.app.state.json))
    return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")
