"""What a unit needs, by when and why, from its limits alone. It is decided here, and by no output."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from estimator.results import Anomaly, AnomalyKind, Forecast, Reason
from estimator.spec import DAY
from foulcast.pipeline.conditions import days_to_warn
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.station_results import StationResult
from foulcast.plant.alerts import ALERT_KINDS, FOULING_KINDS, UnitAlertKind

Action = Literal[
    "clean_now",
    "clean_soon",  # at the first chance: a limit is at hand, or is near but has no date
    "clean_by",  # `due.date`
    "check",  # something other than deposit needs a look
    "wait",  # nothing can be said yet
    "none",
]
Level = Literal["alarm", "warning", "notice", "calm"]
Limit = Literal["fouling", "steam", "pressure_drop"]
Grounds = Literal[
    "limit_reached",
    "cleaning_due",
    "pressure_drop",
    "blockage",
    "no_data",
    "not_measurable",
    "sensor_fault",
    "out_of_reach",  # even the clean unit cannot give the required outlet
    "passing_loss",
    "unsettled_step",  # a step is set aside, and R_f with it would be near the limit
    "drift",
    "unconfirmed",  # R_f is over its limit, or K far below the data sheet's, but too unsure yet for an alert
    "below_clean",  # K is well above its clean reference
    "ok",
    "stopped",
    "ignored",  # by an event
    "cleaned",  # the readings have yet to confirm it
    "learning",
]

# Most urgent first.
LEVELS: dict[Grounds, Level] = {
    "limit_reached": "alarm",
    "cleaning_due": "warning",
    "pressure_drop": "warning",
    "blockage": "warning",
    "no_data": "notice",
    "not_measurable": "notice",
    "sensor_fault": "notice",
    "out_of_reach": "notice",
    "passing_loss": "notice",
    "unsettled_step": "notice",
    "drift": "notice",
    "unconfirmed": "notice",
    "below_clean": "notice",
    "ok": "calm",
    "stopped": "calm",
    "ignored": "calm",
    "cleaned": "calm",
    "learning": "calm",
}
_RANKS = {grounds: rank for rank, (grounds, level) in enumerate(LEVELS.items()) if level != "calm"}
_CALLS_TO_CLEAN: tuple[Grounds, ...] = ("limit_reached", "cleaning_due", "pressure_drop")
NEAR_LIMIT = 0.8  # of the limit; below it, a fouling alert is about to end
_FEWEST_TOGETHER = 3
_CALM_SPEED_UPS = 0.02  # share of the time in which a calm simulated unit shows a speed-up
_BY_CHANCE = 0.005  # share of the time in which calm units may seem to speed up together


@dataclass(frozen=True)
class Due:
    """The median and the 80 % interval, as running days from now and as dates. None is beyond the horizon."""

    days: float | None = None
    low: float | None = None
    high: float | None = None
    date: float | None = None
    date_low: float | None = None
    date_high: float | None = None


@dataclass(frozen=True, kw_only=True)
class Verdict:
    action: Action
    reason: Grounds
    due: Due
    limit: Limit | None  # the one that `due` is for; None where no forecast can be trusted
    since: float | None  # when the alert or anomaly behind `reason` was raised
    share: float | None  # of the limit on R_f; None where it is not known or is out of date
    share_with_step: float | None  # were all that is set aside deposit after all
    alerts: tuple[UnitAlertKind, ...]  # those that fire, less any that a cleaning or an anomaly has overtaken
    hindrance: Literal["stopped", "no_data", "sensor_fault"] | None  # why the figures are not being renewed
    chance_of_lasting: float | None  # until the campaign's end, against `limit`

    @property
    def level(self) -> Level:
        return LEVELS[self.reason]

    @property
    def needs_cleaning(self) -> bool:
        return self.reason in _CALLS_TO_CLEAN

    @property
    def urgency(self) -> tuple[float, float, float]:
        """Smaller is more urgent."""
        date = math.inf if self.due.date is None else self.due.date if self.due.days else 0.0
        return _RANKS.get(self.reason, len(LEVELS)), date, -(self.share or 0.0)


def open_anomalies(unit: UnitResult, kind: AnomalyKind | None = None) -> list[Anomaly]:
    return [found for found in unit.status.anomalies if found.end is None and kind in (None, found.kind)]


def is_measurable(unit: UnitResult) -> bool:
    return unit.status.reason != Reason.NOT_MEASURABLE and not open_anomalies(unit, "not_measurable")


def is_out_of_reach(unit: UnitResult) -> bool:
    """Whether even the clean unit cannot give its required outlet, so that no cleaning can meet the limit."""
    return unit.status.out_of_reach and is_measurable(unit)


def last_cleaning(unit: UnitResult) -> float | None:
    """The time of the newest cleaning, unless the readings have shown that it changed nothing."""
    if not unit.status.cleanings:
        return None
    time = unit.status.cleanings[-1].time
    questioned = any(found.kind == "doubtful_cleaning" and found.noticed >= time for found in unit.status.anomalies)
    return None if questioned else time


def awaits_readings(unit: UnitResult) -> bool:
    """Whether the newest estimate is from before the newest cleaning."""
    cleaned, estimate = last_cleaning(unit), unit.status.estimate
    return cleaned is not None and estimate is not None and estimate.time <= cleaned


def _is_current(unit: UnitResult) -> bool:
    return is_measurable(unit) and not awaits_readings(unit)


def _pressure_share(unit: UnitResult) -> float | None:
    estimate = unit.status.estimate
    if estimate is None or estimate.dp_ratio is None or not estimate.dp_margin:
        return None
    return (estimate.dp_ratio - 1) / estimate.dp_margin


def _is_overtaken(unit: UnitResult, kind: str) -> bool:
    """Whether a firing alert has lost its grounds. After a cleaning it needs some more running hours to end."""
    if kind not in FOULING_KINDS:
        return False
    if kind != "pressure_drop" and not is_measurable(unit):
        return True
    cleaned, estimate = last_cleaning(unit), unit.status.estimate
    if cleaned is None or estimate is None or cleaned < unit.active[kind].time:
        return False
    young = estimate.time - cleaned < DAY or unit.forecast is None or unit.forecast.days is None
    share = _pressure_share(unit) if kind == "pressure_drop" else unit.share_of_limit
    return awaits_readings(unit) or (young and (share or 0.0) < NEAR_LIMIT)


def due(unit: UnitResult, forecast: Forecast | None) -> Due:
    """A stopped unit is taken to run again from now. Where readings fail, the deposit goes on growing unseen."""
    if forecast is None:
        return Due()
    days = [forecast.days, forecast.days_low, forecast.days_high]
    origin = unit.as_of if unit.state == "stopped" else forecast.time
    dates = [None if count is None else max(origin + count * DAY, unit.as_of) for count in days]
    if unit.state in ("no_data", "sensor_fault") or unit.as_of - origin > DAY:
        days = [None if date is None else (date - unit.as_of) / DAY for date in dates]
    return Due(*days, *dates)


def _first_limit(unit: UnitResult, alerts: tuple[str, ...]) -> tuple[Limit | None, Forecast | None]:
    """The pressure drop counts only once it has an alert: before that it is a witness, and no limit."""
    estimate, reached = unit.status.estimate, Forecast(time=unit.as_of, days=0.0, days_low=0.0, days_high=0.0)
    if "limit_reached" in alerts and not is_out_of_reach(unit):
        return "fouling", reached
    forecasts: dict[Limit, Forecast | None] = {}
    if (
        estimate
        and _is_current(unit)
        and not (estimate.provisional or is_out_of_reach(unit) or unit.is_cleaner_than_clean)
    ):
        forecasts = {"fouling": estimate.forecast, "steam": estimate.steam_forecast}
    if "pressure_drop" in alerts:
        ahead = estimate.dp_forecast if estimate and (_pressure_share(unit) or 0.0) < 1 else None
        forecasts["pressure_drop"] = ahead if ahead and ahead.days is not None else reached
    days = {limit: math.inf if one.days is None else one.days for limit, one in forecasts.items() if one}
    first = min(days, key=days.__getitem__, default=None)
    return first, forecasts[first] if first else None


def _share_with_step(unit: UnitResult) -> float | None:
    estimate, share = unit.status.estimate, unit.share_of_limit
    if estimate is None or share is None or not estimate.set_aside or not estimate.rf_limit:
        return None
    return share + estimate.set_aside / estimate.rf_limit


def _reason(unit: UnitResult, alerts: tuple[str, ...], has_limit: bool) -> Grounds:
    """A stop or a lack of data hides the fouling in `unit.state`, so the alerts come first."""
    estimate, with_step = unit.status.estimate, _share_with_step(unit)
    cleaned = awaits_readings(unit) or any(kind not in alerts for kind in unit.active)
    current, out_of_reach = _is_current(unit), is_out_of_reach(unit)
    holds: dict[Grounds, object] = {
        **{kind: kind in alerts and (kind == "pressure_drop" or not out_of_reach) for kind in _CALLS_TO_CLEAN},
        "blockage": current and estimate and estimate.blocked,
        "no_data": unit.state == "no_data",
        "not_measurable": not is_measurable(unit),
        "sensor_fault": unit.state == "sensor_fault",
        "out_of_reach": out_of_reach,
        "cleaned": cleaned,
        "unconfirmed": estimate and (estimate.provisional or (has_limit and (unit.share_of_limit or 0.0) >= 1)),
        "ignored": unit.status.reason == Reason.IGNORED,
        "stopped": unit.state == "stopped",
        "passing_loss": open_anomalies(unit, "passing_loss"),
        "unsettled_step": with_step is not None and with_step >= NEAR_LIMIT,
        "drift": open_anomalies(unit, "drift"),
        "below_clean": unit.is_cleaner_than_clean,
        "learning": unit.forecast is None,
    }
    return next((grounds for grounds, held in holds.items() if held), "ok")


def _action(reason: Grounds, when: Due) -> Action:
    if reason == "limit_reached":
        return "clean_now"
    if reason in _CALLS_TO_CLEAN:
        return "clean_by" if when.days else "clean_soon"
    if LEVELS[reason] != "calm":
        return "check"
    return "wait" if reason in ("cleaned", "learning") else "none"


def _since(unit: UnitResult, reason: Grounds) -> float | None:
    if episode := unit.active.get(reason):
        return episode.time
    kind = "sudden_change" if reason in ("unsettled_step", "blockage") else reason
    return next((found.noticed for found in open_anomalies(unit) if found.kind == kind), None)


def decide(unit: UnitResult, *, has_limit: bool = True) -> Verdict:
    """Without `has_limit`, the limit on R_f is only a yardstick: it gives no date and no call to clean."""
    if not has_limit:
        unit = replace(unit, episodes=tuple(one for one in unit.episodes if one.kind not in FOULING_KINDS))
    active = unit.active
    alerts = tuple(kind for kind in ALERT_KINDS if kind in active and not _is_overtaken(unit, kind))
    limit, forecast = _first_limit(unit, alerts) if has_limit else (None, None)
    reason, when = _reason(unit, alerts, has_limit), due(unit, forecast)
    has_share, state = _is_current(unit) and not is_out_of_reach(unit), unit.state
    return Verdict(
        action=_action(reason, when),
        reason=reason,
        due=when,
        limit=limit,
        since=_since(unit, reason),
        share=unit.share_of_limit if has_share else None,
        share_with_step=_share_with_step(unit) if has_share else None,
        alerts=alerts,
        hindrance=state if state in ("stopped", "no_data", "sensor_fault") else None,
        chance_of_lasting=forecast.chance_of_lasting if forecast else None,
    )


def speeding_together(units: Sequence[UnitResult]) -> list[UnitResult]:
    """The units that foul faster than usual, where they are too many for chance. Then the juice has changed."""
    watched = [unit for unit in units if unit.forecast and unit.state not in ("stopped", "no_data", "sensor_fault")]
    faster = [unit for unit in watched if unit.forecast and unit.forecast.speed_up]
    n, p = len(watched), _CALM_SPEED_UPS
    by_chance = 1 - sum(math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(len(faster)))
    return faster if len(faster) >= _FEWEST_TOGETHER and by_chance < _BY_CHANCE else []


def station_is_due(result: StationResult, lead_time: float) -> bool | None:
    """Whether its date calls for a boil-out, by the rule for a unit's. None is "cannot tell" or "between the two"."""
    if result.no_date:
        return None if result.no_date == "learning" else False
    forecast = Forecast(time=result.as_of, days=result.days, days_low=result.days_low, days_high=result.days_high)
    days, lead_days = days_to_warn(forecast), lead_time / DAY
    return True if days <= lead_days else False if days > 1.5 * lead_days + 2 else None
