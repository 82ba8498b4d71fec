"""What the pipeline gives for one unit. Times are Unix seconds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from alerts.timeline import Episode
from estimator.results import Batch, Estimate, Forecast, Measured, Reason, Status
from estimator.spec import DAY, Rows
from foulcast.pipeline.costs import UsualLoad
from foulcast.plant.assets import Asset

State = Literal["ok", "cleaning_due", "limit_reached", "learning", "stopped", "no_data", "sensor_fault"]
_FAR_BELOW_CLEAN = 0.3  # of the limit
LONGEST_OVERRUN = 45 * DAY  # a unit that runs later than this after campaign_end is in the next campaign


@dataclass(frozen=True, kw_only=True)
class UnitResult:
    """A unit as it is known at `as_of`."""

    asset: Asset
    as_of: float
    state: State  # a stop or a lack of data hides the fouling states here, but not their alerts
    status: Status
    episodes: tuple[Episode, ...]  # every alert so far, oldest first
    pending: Mapping[str, float] = field(default_factory=dict)  # alerts about to fire, and since when
    missing_signals: tuple[str, ...] = ()  # without a value in the newest row
    rows_by_reason: Mapping[Reason, int] = field(default_factory=dict)  # all so far; Reason.NONE gave a K
    cost: Mapping[str, float | None] = field(default_factory=dict)
    usual_load: UsualLoad | None = None  # what the plan puts a cost on R_f by

    @property
    def forecast(self) -> Forecast | None:
        return self.status.estimate.forecast if self.status.estimate else None

    @property
    def active(self) -> dict[str, Episode]:
        return {episode.kind: episode for episode in self.episodes if episode.resolved is None}

    @property
    def share_of_limit(self) -> float | None:
        estimate = self.status.estimate
        return estimate.rf / estimate.rf_limit if estimate and estimate.rf is not None and estimate.rf_limit else None

    @property
    def is_cleaner_than_clean(self) -> bool:
        """R_f is well below zero. Then a sensor or the clean reference is wrong, and the limit would be found late."""
        estimate = self.status.estimate
        if estimate is None or estimate.rf is None or not estimate.rf_limit:
            return False
        return estimate.rf < -max(_FAR_BELOW_CLEAN * estimate.rf_limit, 3 * (estimate.rf_sigma or 0.0))

    def is_shut_down(self, campaign_end: float | None, now: float) -> bool:
        """Whether it stands because the campaign is over."""
        last_run = self.status.k_time or 0.0
        if campaign_end is None or now < campaign_end or last_run >= campaign_end + LONGEST_OVERRUN:
            return False
        return self.state in ("stopped", "no_data") or self.as_of - last_run > DAY

    def date_after(self, days: float | None) -> float | None:
        """When that many running days of the forecast will have passed, if the unit runs without a stop from now."""
        if days is None or self.forecast is None:
            return None
        return (self.as_of if self.state == "stopped" else self.forecast.time) + days * DAY


@dataclass(frozen=True, kw_only=True)
class UnitUpdate:
    """What one advance of the pipeline adds."""

    rows: Rows  # aligned, in SI; a flow metered by volume is in m³/s
    measured: Measured  # one entry for each row
    estimates: list[Estimate]
    batches: list[Batch]
    estimate_before: Estimate | None  # the one that stood when `rows` began

    def after(self, time: float) -> "UnitUpdate":
        """Without what was already known at `time`."""
        part = slice(int(np.searchsorted(self.rows.time, time, side="right")), None)
        earlier = [estimate for estimate in self.estimates if estimate.time <= time]
        return replace(
            self,
            rows=Rows(self.rows.time[part], {name: values[part] for name, values in self.rows.signals.items()}),
            measured=Measured(**{name: values[part] for name, values in vars(self.measured).items()}),
            estimates=self.estimates[len(earlier) :],
            estimate_before=earlier[-1] if earlier else self.estimate_before,
        )


def total_cost(units: Sequence[UnitResult]) -> dict[str, float]:
    """Each figure summed over the units that have it."""
    total: dict[str, float] = {}
    for unit in units:
        for name, value in unit.cost.items():
            if value is not None and name not in ("extra_temperature", "days_so_far", "net_share"):
                total[name] = total.get(name, 0.0) + value
    return total
