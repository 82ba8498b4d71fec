"""Results as JSON and CSV: SI numbers, ISO 8601 times, and null or an empty cell for what is unknown."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any, TextIO

from estimator.results import Estimate, Forecast, Reason
from foulcast.outputs.export.instructions import instruction_json
from foulcast.outputs.export.stations import station_json
from foulcast.pipeline.findings import Findings
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.station import station_results
from foulcast.pipeline.verdict import Verdict, decide, is_measurable, speeding_together
from foulcast.planning.results import Plan
from foulcast.plant.assets import Asset
from foulcast.presentation.station_view import station_views
from foulcast.presentation.unit_view import views
from foulcast.times import iso, iso_or_none

SERIES_COLUMNS = ("time", "asset", "k", "k_clean", "rf", "rf_limit", "days_to_limit", "days_low", "days_high")
_ESTIMATE_FIELDS = ("rf", "rf_sigma", "k_uncertainty", "thickness", "dp_ratio", "dp_thickness", "witness")
_TIME_FIELDS = ("time", "start", "end", "confirmed", "noticed", "resolved", "limit_reached", "made")

# These are known only with the unit's area.
_PER_AREA = {"k", "k_clean", "rf", "rf_sigma", "rf_limit", "rf_set_aside", "rate", "thickness", "size"}
_PER_AREA |= {"rf_start", "rf_end", "rf_after"}


def _known(asset: Asset, content: dict[str, Any]) -> dict[str, Any]:
    return {key: asset.per_area(value) if key in _PER_AREA else value for key, value in content.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def record_json(record: Any) -> dict[str, Any]:
    """A dataclass with its times as text."""
    return {key: iso_or_none(value) if key in _TIME_FIELDS else _plain(value) for key, value in asdict(record).items()}


def _days(forecast: Forecast | None) -> tuple[float | None, float | None, float | None]:
    return (forecast.days, forecast.days_low, forecast.days_high) if forecast else (None, None, None)


def _days_json(forecast: Forecast | None, prefix: str = "") -> dict[str, float | None]:
    return {prefix + name: days for name, days in zip(SERIES_COLUMNS[-3:], _days(forecast), strict=True)}


def verdict_json(verdict: Verdict) -> dict[str, Any]:
    due = verdict.due
    return {
        **{name: getattr(verdict, name) for name in ("action", "reason", "level", "limit")},
        "since": iso_or_none(verdict.since),
        **{name: iso_or_none(getattr(due, name)) for name in ("date", "date_low", "date_high")},
        "days": due.days,
        "days_low": due.low,
        "days_high": due.high,
    }


def asset_json(unit: UnitResult) -> dict[str, Any]:
    verdict = decide(unit)
    if not is_measurable(unit):  # what was worked out before that became known is not true
        unit = replace(unit, status=replace(unit.status, estimate=None))
    status, estimate, forecast = unit.status, unit.status.estimate, unit.forecast
    dates = [iso_or_none(unit.date_after(days)) for days in _days(forecast)]
    content = {
        "id": unit.asset.id,
        "name": unit.asset.label,
        "kind": unit.asset.kind,
        "time": iso_or_none(status.time),
        "state": unit.state,
        "verdict": verdict_json(verdict),
        "reason": None if status.reason == Reason.NONE else Reason(status.reason).name.lower(),
        "missing_signals": unit.missing_signals,
        "baseline": status.baseline,
        "k": status.k,
        "k_clean": status.k_clean,
        "ka": unit.asset.conductance(status.k),
        "ka_clean": unit.asset.conductance(status.k_clean),
        "k_time": iso_or_none(status.k_time),
        **{name: getattr(estimate, name, None) for name in _ESTIMATE_FIELDS},
        "rf_limit": status.rf_limit,
        "limit_relation": status.limit_relation,
        "limits": {} if unit.asset.area is None else status.limits,
        "share_of_limit": unit.share_of_limit,
        "rf_set_aside": estimate.set_aside if estimate else None,
        "blocked": bool(estimate and estimate.blocked),
        "cleaner_than_clean": unit.is_cleaner_than_clean,
        **_days_json(forecast),
        **dict(zip(("limit_date", "limit_date_low", "limit_date_high"), dates, strict=True)),
        **{name: getattr(forecast, name, None) for name in ("chance_of_lasting", "law", "rate", "speed_up")},
        "law_weights": status.law_weights,
        **_days_json(estimate.dp_forecast if estimate else None, "dp_"),
        **_days_json(estimate.steam_forecast if estimate else None, "steam_"),
        "cleanings": [record_json(cleaning) for cleaning in status.cleanings],
        "cycles": [_known(unit.asset, record_json(cycle)) for cycle in status.cycles],
        "sensor_faults": [record_json(fault) for fault in status.faults],
        "anomalies": [_known(unit.asset, record_json(anomaly)) for anomaly in status.anomalies],
        "alerts": [record_json(episode) for episode in unit.episodes],
        "cost": unit.cost,
        "details": status.details,
    }
    return {key: _plain(value) for key, value in _known(unit.asset, content).items()}


def results_json(
    findings: Findings, unit_json: Callable[[UnitResult], dict[str, Any]] = asset_json, plan: Plan | None = None
) -> dict[str, Any]:
    """The answer of `analyze --json` and of GET /api/v1/assets."""
    plant, units = findings.plant, findings.units()
    shown = views(units, plant, plan)
    stations = station_views(station_results(findings), shown, plant, plan)
    return {
        "plant": plant.name,
        "simulated": plant.site.simulated,
        "time": iso(findings.now()),
        "speeding_up": [unit.asset.id for unit in speeding_together(units)],
        "assets": [unit_json(view.unit) | instruction_json(view) for view in shown],
        "stations": _plain([station_json(view) for view in stations]),
    }


def series_values(estimate: Estimate, asset: Asset | None = None) -> tuple[float | None, ...]:
    """The numbers of a row of SERIES_COLUMNS. Given the `asset`, those that need an area it lacks are None."""
    figures = (estimate.k, estimate.k_clean, estimate.rf, estimate.rf_limit)
    return (*(map(asset.per_area, figures) if asset else figures), *_days(estimate.forecast))


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not take for a formula, not even one that divides cells at semicolons."""
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])", r"\1'", text)


def write_series(file: TextIO, findings: Findings, asset_ids: Iterable[str]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(SERIES_COLUMNS)
    for asset_id in asset_ids:
        name, asset = spreadsheet_text(asset_id), findings.plant.asset(asset_id)
        writer.writerows((iso(row.time), name, *series_values(row, asset)) for row in findings.estimates(asset_id))


def write_batches(file: TextIO, findings: Findings, asset_ids: Iterable[str]) -> None:
    """A row for each strike or run, with a column for each figure that any of them has."""
    rows = [
        {"asset": spreadsheet_text(name), "start": iso(batch.start), "end": iso(batch.end), "refused": batch.refused}
        | _plain(batch.figures)
        for name in asset_ids
        for batch in findings.batches(name)
    ]
    columns = dict.fromkeys(("asset", "start", "end", "refused", *(column for row in rows for column in row)))
    writer = csv.DictWriter(file, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
