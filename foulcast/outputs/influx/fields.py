"""The fields of each measurement, in SI."""

from collections.abc import Sequence

from alerts.timeline import Episode
from collector.readings import SourceHealth
from estimator.losses import loss_at
from estimator.results import Batch, Estimate, Forecast, Reason
from estimator.spec import DAY, Spec
from foulcast.language import _, speaking
from foulcast.language.wording import Calendar
from foulcast.outputs.control import ActiveAlert, Health
from foulcast.outputs.influx.lines import Fields
from foulcast.outputs.influx.schema import STATES
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.station_results import EffectResult
from foulcast.pipeline.verdict import Verdict, decide
from foulcast.plant.alerts import ALERT_KINDS, LABELS
from foulcast.plant.assets import Asset
from foulcast.plant.model import Plant
from foulcast.presentation import planned
from foulcast.presentation.instruction import Instruction
from foulcast.presentation.station_view import StationView
from foulcast.presentation.unit_view import UnitView

_PER_AREA = ("k", "k_clean", "rf", "rf_sigma", "rf_limit", "set_aside", "thickness", "dp_thickness")
_HOURLY = ("k_uncertainty", "dp_ratio", "dp_ratio_sigma", "witness", "baseline", "blocked")
_JUICE = ("juice_in", "juice_out", "juice_flow")
_NO_DATE = 9999.0  # days; sorts a unit without a date last


def _prefixed(prefix: str, fields: Fields) -> Fields:
    return {prefix + name: value for name, value in fields.items()}


def _days(forecast: Forecast | None) -> dict[str, float | None]:
    if forecast is None:
        return {}
    return {"days_to_limit": forecast.days, "days_low": forecast.days_low, "days_high": forecast.days_high}


def _dates(name: str, dates: Sequence[float | None]) -> Fields:
    """The median and the 80 % interval, in Unix ms."""
    names = (name, f"{name}_low", f"{name}_high")
    return {key: round(date * 1000) for key, date in zip(names, dates, strict=False) if date is not None}


def beside_k(asset: Asset, estimate: Estimate | None) -> Fields:
    """What `fouling` repeats beside each K."""
    if estimate is None:
        return {}
    return {
        "rf": asset.per_area(estimate.rf),
        "rf_limit": asset.per_area(estimate.rf_limit),
        **_days(estimate.forecast),
    }


def hourly(asset: Asset, estimate: Estimate) -> Fields:
    forecast, rf, limit = estimate.forecast, estimate.rf, estimate.rf_limit
    return {
        **{name: asset.per_area(getattr(estimate, name)) for name in _PER_AREA},
        **{name: getattr(estimate, name) for name in _HOURLY},
        **{name: getattr(forecast, name, None) for name in ("chance_of_lasting", "law", "speed_up")},
        **_days(forecast),
        **_prefixed("dp_", _days(estimate.dp_forecast)),
        **_prefixed("steam_", _days(estimate.steam_forecast)),
        "rate": asset.per_area(forecast.rate if forecast else None),
        "ka": asset.conductance(estimate.k),
        "ka_clean": asset.conductance(estimate.k_clean),
        "share_of_limit": rf / limit if rf is not None and limit else None,
        "share_set_aside": estimate.set_aside / limit if limit else None,
        "duty": estimate.point.get("duty"),
        "delta_t": estimate.point.get("delta_t"),
    }


def loss(spec: Spec, estimate: Estimate) -> Fields:
    """What the fouling cost while the unit ran in that hour."""
    if (found := loss_at(spec, estimate)) is None:
        return {}
    return {"loss_power": found.power, "loss_steam": found.steam, "loss_extra_temperature": found.extra_temperature}


def batch(found: Batch) -> Fields:
    return {"duration": found.end - found.start, **found.figures, "refused": found.refused or ""}


def alert_flags(episodes: Sequence[Episode], time: float) -> Fields:
    active = {e.kind for e in episodes if e.time <= time and (e.resolved is None or time < e.resolved)}
    return {kind: kind in active for kind in ALERT_KINDS}


def _planned(instruction: Instruction, calendar: Calendar) -> Fields:
    """Each is always written, as 0 or an empty text if need be. A new plan overwrites the point of the same step."""
    cleaning = instruction.cleaning
    times = {name: getattr(cleaning, name, None) or 0.0 for name in ("start", "earliest", "latest")}
    return {
        "planned": planned.cell(instruction, calendar),
        **{f"planned_{name}": round(time * 1000) for name, time in times.items()},
        "planned_firm": instruction.is_firm,
        "planned_why": cleaning.why if cleaning else "",
    }


def _instruction(view: UnitView) -> Fields:
    grade, date, less_share = view.urgency
    days = min(max(date - view.unit.as_of, 0.0) / DAY, _NO_DATE)
    rank = grade * (_NO_DATE + 2) + days + less_share * 1e-6
    with speaking(view.plant.site.language):
        # Grafana colours a tile by its one value, so the level travels in it.
        tile, plan = f"{view.verdict.level}: {view.tile}", _planned(view.instruction, view.calendar)
        alerts = ", ".join(_(LABELS[kind]) for kind in view.verdict.alerts)
    return {
        **plan,
        "instruction": view.own_instruction.order,
        "alert_labels": alerts,
        "headline": view.tile,
        "tile": tile,
        "rank": rank,
        "limit_rank": rank if view.has_limit else None,
    }


def _verdict(plant: Plant, unit: UnitResult, verdict: Verdict) -> Fields:
    due, firing = verdict.due, [kind for kind in ALERT_KINDS if kind in verdict.alerts]
    is_muted = unit.is_shut_down(plant.site.campaign_end, unit.as_of)  # rules that 0.1 and 0.2 exported read the flags
    return {
        **{kind: kind in firing and not is_muted for kind in ALERT_KINDS},
        "alerts": ", ".join(kind.replace("_", " ") for kind in firing),
        "action": verdict.action,
        "level": verdict.level,
        "verdict_reason": verdict.reason,
        "verdict_share": verdict.share,
        "share_with_step": verdict.share_with_step,
        "due_limit": verdict.limit,
        "due_days": due.days,
        "due_days_low": due.low,
        "due_days_high": due.high,
        **_dates("due_date", (due.date, due.date_low, due.date_high)),
        "due_chance_of_lasting": verdict.chance_of_lasting,
    }


def unit_state(view: UnitView) -> Fields:
    unit = view.unit
    asset, status, estimate = unit.asset, unit.status, unit.status.estimate
    point = estimate.point if estimate and unit.state not in ("stopped", "no_data") else {}
    return {
        **(hourly(asset, estimate) if estimate else {}),
        **_verdict(view.plant, unit, view.verdict if view.has_limit else decide(unit)),
        **_instruction(view),
        **_dates("limit_date", [unit.date_after(days) for days in _days(unit.forecast).values()]),
        **_prefixed("cost_", unit.cost),
        **_prefixed("detail_", status.details),
        **{name: point.get(name) for name in _JUICE},
        "label": asset.label,
        "state": unit.state,
        "state_code": STATES.index(unit.state),
        "reason": "" if status.reason == Reason.NONE else Reason(status.reason).name.lower().replace("_", " "),
        "baseline": status.baseline,
        "k": asset.per_area(status.k),
        "k_clean": asset.per_area(status.k_clean),
        "ka": asset.conductance(status.k),
        "ka_clean": asset.conductance(status.k_clean),
        "rf_limit": asset.per_area(status.rf_limit),
        "limit_relation": status.limit_relation,
        **{f"rf_limit_{relation}": asset.per_area(limit) for relation, limit in status.limits.items()},
    }


def juice_line(plant: Plant) -> dict[str, Fields]:
    """Each heater's place in the piping, by its id."""
    heaters = [(stage, heater) for train in plant.line.trains for stage in train for heater in stage.units]
    return {
        heater.id: {
            "line_order": place,
            "bank": stage.bank.id if stage.bank else "",
            "after": stage.after or "",
            "joined_with": ", ".join(plant.line.joined_with(heater.id)),
        }
        for place, (stage, heater) in enumerate(heaters)
    }


def station(plant: Plant, view: StationView) -> Fields:
    found = view.result
    with speaking(plant.site.language):
        tile, plan = f"{view.level}: {view.headline}", _planned(view.instruction, view.calendar)
    figures = ("juice_flow", "exhaust_steam", "economy", "spare_kelvin", "days", "days_low", "days_high")
    return {
        **{name: getattr(found, name) for name in figures},
        **_dates("limit_date", [found.date_after(days) for days in (found.days, found.days_low, found.days_high)]),
        **plan,
        "instruction": view.instruction.order,
        "tile": tile,
        "capacity": found.capacity,
        "wanted_flow": found.wanted_flow,
        "label": found.station.label,
        "no_date": found.no_date or "",
        "best_to_clean": found.best_to_clean.label if found.best_to_clean else None,
    }


def effect(found: EffectResult) -> Fields:
    return {**{name: value for name, value in vars(found).items() if name != "asset"}, "label": found.asset.label}


def daemon(health: Health, alerts: Sequence[ActiveAlert]) -> Fields:
    return {
        **health.counters,
        **health.gauges,
        "working": health.working,
        "uptime": health.time - health.started,
        "problems": " ".join(health.problems),
        "alerts_active": len(alerts),
        "alerts_unacknowledged": sum(alert.acknowledged_at is None and not alert.shelved_until for alert in alerts),
    }


def source(health: SourceHealth, alerting: bool) -> Fields:
    problems = [health.problem, *(f"{tag}: {problem}" for tag, problem in health.tag_problems.items())]
    return {
        "connected": health.connected,
        "no_data": alerting,
        "received": health.received,
        "refused": sum(health.refused.values()),
        "reconnects": health.reconnects,
        "clock_skew": health.clock_skew,
        "bad_tags": len(health.tag_problems),
        "problem": "; ".join(filter(None, problems)),
    }
