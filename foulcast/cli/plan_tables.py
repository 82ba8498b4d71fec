"""The plan and the what-if as tables for the terminal."""

from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from foulcast.language import wording as w
from foulcast.pipeline.findings import Findings
from foulcast.planning.results import Plan
from foulcast.planning.what_ifs import WhatIf
from foulcast.plant.model import Plant
from foulcast.presentation import plan_wording as wording
from foulcast.presentation.plan_jobs import Job, Row, jobs, rows
from foulcast.times import local


def _table(headings: Sequence[str], lines: Iterable[Sequence[str]], texts: int) -> Table:
    """The first `texts` columns hold words, and the rest numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="left" if place < texts else "right", overflow="fold")
    for line in lines:
        table.add_row(*line[: len(headings)])
    return table


def _title(plant: Plant, now: float) -> str:
    return f"{plant.name}{' (simulated)' * plant.site.simulated}, at {local(now, plant.zone)} {plant.site.timezone}"


def _firm(plan: Plan, firm: list[Job]) -> Table:
    headings = ["Firm start", "Unit", "Why", "Takes", "Limit used"]
    lines = (
        (
            local(job.first.start, plan.plant.zone),
            job.name,
            "; ".join(job.reasons),
            w.span(job.first.end - job.first.start),
            w.percent(job.share_of_limit),
            w.number(job.cost),
        )
        for job in firm
    )
    return _table(headings + [plan.currency] * plan.priced, lines, texts=3)


def _expected(ahead: list[Job]) -> Table:
    lines = (
        (
            job.calendar.day(job.first.start),
            job.name,
            "; ".join(job.reasons),
            job.range,
            w.percent(job.first.chance) if job.doubt else "",
        )
        for job in sorted(ahead, key=lambda job: (job.first.start, not job.station))
    )
    return _table(["Expected", "Unit", "Why", "80 % range", "Chance"], lines, texts=4)


def _remarks(listed: list[Row]) -> Iterator[str]:
    """On what the tables and the warnings leave unsaid. Units with the same remark share a line."""
    alike: dict[str, list[str]] = {}
    for row in listed:
        if row.station:
            remark = "" if row.verdict == "at_risk" else row.remark
            if said := f"{remark} {wording.shortfall(row.station)}".strip():
                yield f"{row.label}: {said}"
        elif row.verdict in ("lasts", "left_out"):
            alike.setdefault(row.remark, []).append(row.label)
    yield from (f"{', '.join(labels)}: {remark}" for remark, labels in alike.items())


def _outcomes(plan: Plan) -> Table:
    headings = ["", "Cleanings", "Days over a limit", "Steam lost, t"]
    lines = (
        (
            w.sentence(outcome.label),
            str(outcome.cleanings),
            w.number(outcome.days_over_limit, 1),
            w.number(outcome.steam, 0, 1e-3),
            *map(w.number, (outcome.fouling_cost, outcome.cleaning_cost, outcome.total)),
        )
        for outcome in plan.outcomes
    )
    return _table(headings + ["Fouling", "Cleaning", f"Total, {plan.currency}"] * plan.priced, lines, texts=1)


def print_plan(plan: Plan, console: Console) -> None:
    console.print(_title(plan.plant, plan.time), style="bold")
    console.print(wording.verdict(plan))
    if plan.end <= plan.time:
        return
    for warning in plan.warnings:
        console.print(warning, style="yellow")
    if firm := [job for job in jobs(plan) if job.first.firm]:
        console.print(_firm(plan, firm))
    listed = rows(plan)
    if ahead := [job for row in listed for job in row.expected[:1]]:  # a campaign has too many to read
        console.print(_expected(ahead))
        if any(job.doubt for job in ahead):
            console.print("Chance: that it is needed at all, where that is in doubt.")
        if any(len(row.expected) > 1 for row in listed):
            console.print("Only each unit's next one is listed. --json, --ics and the report have them all.")
    for remark in _remarks(listed):
        console.print(remark)
    if plan.outcomes:
        console.print(_outcomes(plan))
        console.print("\n".join([*wording.on_money(plan), "", wording.on_averages(plan), *plan.notes]))


def print_what_if(findings: Findings, answer: WhatIf, console: Console) -> None:
    calendar = w.Calendar(findings.plant.zone, findings.now())
    lines = (
        (
            name,
            w.percent(flow),
            w.resistance(answer.asset.per_area(dates.rf_limit)),
            "no date" if dates.days is None else w.whole_days(dates.days),
            w.day_range(dates.days_low, dates.days_high),
            calendar.weekday(dates.date),
            w.DASH if dates.chance_of_lasting is None else w.chance(dates.chance_of_lasting),
        )
        for name, flow, dates in (("As it is", 1.0, answer.before), ("Changed", answer.flow_ratio, answer.after))
    )
    console.print(_title(findings.plant, findings.now()), style="bold")
    console.print(f"{answer.asset.label}: {wording.shift(answer, calendar)}.")
    headings = ["", "Flow", "Limit", "Days left", "80 % range", "Reaches its limit", "Lasts"]
    console.print(_table(headings, lines, texts=1))
    console.print("The limit is in 1e-5 m² K/W. Lasts: the chance of lasting to the campaign's end.")
    if answer.flow_ratio != 1:
        console.print(wording.flow_caveat())
