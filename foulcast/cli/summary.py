"""The results as a table for the terminal."""

from zoneinfo import ZoneInfo

from rich import box
from rich.console import Console
from rich.table import Table

from foulcast.findings import Findings
from foulcast.pipeline.results import UnitResult
from foulcast.times import local

_COLOURS = {"limit_reached": "bold red", "cleaning_due": "yellow", "sensor_fault": "magenta", "no_data": "dim"}
_BASELINE_NOTES = {
    "first_seen": "R_f counts from the first readings, for want of a cleaning or data sheet; it may have been dirty",
    "datasheet": "R_f is against the data sheet's K, as no cleaning is known; sensor offsets count as fouling",
}


def _number(value: float | None, form: str, scale: float = 1.0) -> str:
    return "–" if value is None else format(value * scale, form)


def _days_left(unit: UnitResult) -> str:
    forecast = unit.forecast
    if forecast is None:
        return "–"
    if forecast.days_low is None:
        return "no date"
    high = "…" if forecast.days_high is None else f"{forecast.days_high:.0f}"
    return f"{'no date' if forecast.days is None else format(forecast.days, '.0f')} ({forecast.days_low:.0f}–{high})"


def _clean_by(unit: UnitResult, zone: ZoneInfo) -> str:
    if "limit_reached" in unit.active:
        return "now"
    date = unit.date_after(unit.forecast.days if unit.forecast else None)
    return "–" if date is None else local(date, zone)[:10]


def _remarks(unit: UnitResult, zone: ZoneInfo) -> list[str]:
    status = unit.status
    remarks = [f"{kind.replace('_', ' ')} since {local(e.time, zone)}" for kind, e in unit.active.items()]
    for signal, kind in dict.fromkeys((fault.signal, fault.kind) for fault in status.faults):
        spells = [fault for fault in status.faults if (fault.signal, fault.kind) == (signal, kind)]
        count = f"{len(spells)} times, last " if len(spells) > 1 else ""
        end = "and still" if spells[-1].end is None else f"to {local(spells[-1].end, zone)}"
        remarks.append(f"{signal}: {kind.replace('_', ' ')} {count}from {local(spells[-1].start, zone)} {end}")
    if status.k is None and status.time is not None:
        remarks.append(f"no K in any row; in the last: {status.reason.name.lower().replace('_', ' ')}")
    elif status.baseline in _BASELINE_NOTES and status.k is not None:
        remarks.append(_BASELINE_NOTES[status.baseline])
    return remarks


def print_summary(findings: Findings, console: Console) -> None:
    plant, units = findings.plant, findings.units()
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("Unit", overflow="fold")
    table.add_column("State", no_wrap=True)
    for heading in ("K", "clean K", "R_f", "limit", "used", "Days left", "Clean by"):
        table.add_column(heading, justify="right", no_wrap=True)
    for unit in units:
        status = unit.status
        table.add_row(
            unit.asset.id,
            unit.state.replace("_", " "),
            _number(status.k, ".0f"),
            _number(status.k_clean, ".0f"),
            _number(status.estimate.rf if status.estimate else None, "z.2f", 1e5),
            _number(status.rf_limit, ".2f", 1e5),
            _number(unit.share_of_limit, "z.0%"),
            _days_left(unit),
            _clean_by(unit, plant.zone),
            style=_COLOURS.get(unit.state),
        )
    simulated = " (simulated)" if plant.site.simulated else ""
    console.print(
        f"{plant.name}{simulated}, at {local(findings.now(), plant.zone)} {plant.site.timezone}", style="bold"
    )
    console.print(table)
    console.print("K in W/(m² K); R_f in 1e-5 m² K/W; running days, with the 80 % interval.")
    console.print(f"No date: the limit is not expected within {plant.site.horizon / 86400:.0f} days.\n")
    for unit in units:
        for remark in _remarks(unit, plant.zone):
            console.print(f"{unit.asset.id}: {remark}")
