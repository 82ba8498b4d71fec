"""What the report says of the plant as a whole, and of each unit."""

import math
from dataclasses import dataclass

from estimator.results import Batch, Reason
from foulcast.language import N_
from foulcast.pipeline.findings import Findings
from foulcast.pipeline.results import UnitResult
from foulcast.planning.results import Plan
from foulcast.presentation import arithmetic, batches, charts, limits
from foulcast.presentation.figures import Chart
from foulcast.presentation.unit_view import UnitView, by_urgency

# Why rows gave no K, under the report's headings.
ROW_GROUPS = {
    N_("Gave a K"): (Reason.NONE,),
    N_("Stopped, washed or between batches"): (Reason.STOPPED, Reason.LOW_LOAD, Reason.BETWEEN_BATCHES, Reason.WASHING),
    N_("Starting or unsteady"): (Reason.START_UP, Reason.UNSTEADY),
    N_("A signal missing"): (Reason.MISSING,),
    N_("Not believed, or ignored"): (
        Reason.OUT_OF_RANGE,
        Reason.TEMPERATURE_CROSS,
        Reason.FROZEN,
        Reason.SPIKE,
        Reason.HEAT_BALANCE,
        Reason.NOT_MEASURABLE,
        Reason.IGNORED,
    ),
}


@dataclass(frozen=True)
class Chapter:
    view: UnitView
    charts: list[Chart]  # R_f first
    batches: list[Batch]
    since: float | None  # the first estimate

    @property
    def unit(self) -> UnitResult:
        return self.view.unit

    @property
    def rows(self) -> int:
        return sum(self.unit.rows_by_reason.values())

    @property
    def row_shares(self) -> list[float | None]:
        counts = self.unit.rows_by_reason
        grouped = (sum(counts.get(reason, 0) for reason in group) for group in ROW_GROUPS.values())
        return [count / self.rows if self.rows else None for count in grouped]

    @property
    def steps(self) -> list[arithmetic.Step]:
        return arithmetic.steps(self.view.plant, self.unit, self.batches)

    @property
    def limits(self) -> list[arithmetic.Step]:
        return limits.limit_steps(self.unit)


def _chapter(findings: Findings, view: UnitView) -> Chapter:
    unit, asset = view.unit, view.unit.asset
    drawn = charts.history_charts(findings, unit, math.inf)
    if asset.batches == "strikes":
        drawn += batches.batch_charts(findings, unit)
    return Chapter(
        view,
        [chart for chart in drawn if chart["data"]],
        findings.batches(asset.id, batches.NEWEST),
        next((estimate.time for estimate in findings.estimates(asset.id)), None),
    )


def chapters(findings: Findings, plan: Plan | None = None) -> list[Chapter]:
    """Most urgent first."""
    return [_chapter(findings, view) for view in by_urgency(findings.units(), findings.plant, plan)]
