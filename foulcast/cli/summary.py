"""The results as a table for the terminal."""

import math
from collections import Counter
from collections.abc import Sequence
from zoneinfo import ZoneInfo

from rich import box
from rich.console import Console
from rich.table import Table

from estimator.spec import DAY
from foulcast.language.wording import day_range, whole_days
from foulcast.pipeline.findings import Findings
from foulcast.pipeline.results import UnitResult, total_cost
from foulcast.pipeline.station import station_results
from foulcast.pipeline.verdict import Level, Verdict, is_measurable, open_anomalies
from foulcast.plant.model import Plant
from foulcast.presentation import anomalies
from foulcast.presentation.station_view import station_views
from foulcast.presentation.unit_view import UnitView, speed_up_remark, views
from foulcast.times import local

_COLOURS: dict[Level, str | None] = {"alarm": "bold red", "warning": "yellow", "notice": "magenta", "calm": None}
_SPARE_COLUMNS = ("limit", "Steam lost", "clean K", "clean K·A", "K", "K·A")
_BELOW_CLEAN = (
    "R_f is well below zero, so it gets no date; look for swapped or drifting sensors, "
    "or a clean reference that is too low"
)
_BASELINE_NOTES = {
    "first_seen": "no cleaning or data sheet is known, so R_f counts from the first readings, dirty or not",
    "datasheet": "R_f is against the data sheet's K, as no cleaning is known; sensor offsets count as fouling",
}


def _number(value: float | None, form: str, scale: float = 1.0) -> str:
    return "–" if value is None else format(value * scale, form)


def _days_left(verdict: Verdict) -> str:
    when = verdict.due
    if verdict.limit is None:
        return "–"
    if when.low is None:
        return "no date"
    if when.days == 0:
        return "0"
    if when.days is None:
        return f"over {math.floor(when.low)}"
    return f"{whole_days(when.days)} ({day_range(when.low, when.high).replace(' or more', '–…')})"


def _limit_date(verdict: Verdict, zone: ZoneInfo) -> str:
    if verdict.due.days == 0:
        return "reached"
    return "–" if verdict.due.date is None else local(verdict.due.date, zone)[:10]


def _on_anomalies(shown: UnitView) -> list[str]:
    zone, remarks = shown.plant.zone, []
    ended = [anomaly for anomaly in shown.unit.status.anomalies if anomaly.end is not None]
    for label, count in Counter(map(anomalies.label, ended)).items():
        last = next(anomaly for anomaly in reversed(ended) if anomalies.label(anomaly) == label)
        remarks.append(f"{label.lower()} {_spell(count, last.start, last.end, zone)}")
    for anomaly in open_anomalies(shown.unit):
        advice = anomalies.advice(shown.plant, shown.unit.asset, anomaly)
        remarks.append(f"since {local(anomaly.start, zone)}: {anomalies.seen(anomaly)} {advice}")
    return [*remarks, *filter(None, [anomalies.with_and_without(shown.verdict)])]


def _spell(count: int, start: float, end: float | None, zone: ZoneInfo) -> str:
    times = f"{count} times, last " if count > 1 else ""
    return f"{times}from {local(start, zone)} " + ("until now" if end is None else f"to {local(end, zone)}")


def _remarks(shown: UnitView) -> list[str]:
    unit, verdict, status, zone = shown.unit, shown.verdict, shown.unit.status, shown.plant.zone
    # The lines below tell of anomalies and sensor faults, and a reached limit speaks for the warning before it.
    told = {"anomaly", "sensor_fault", *["cleaning_due"] * ("limit_reached" in verdict.alerts)}
    alerts = [kind for kind in verdict.alerts if kind not in told]
    remarks = [f"{kind.replace('_', ' ')} since {local(unit.active[kind].time, zone)}" for kind in alerts]
    remarks += [*shown.notes_on_date(), *filter(None, [shown.joined]), *_on_anomalies(shown)]
    if verdict.hindrance == "stopped" and verdict.reason not in ("stopped", "ignored"):
        remarks.append("stopped; its date supposes that it runs again from now" if verdict.due.days else "stopped")
    for signal, kind in dict.fromkeys((fault.signal, fault.kind) for fault in status.faults):
        spells = [fault for fault in status.faults if (fault.signal, fault.kind) == (signal, kind)]
        spell = _spell(len(spells), spells[-1].start, spells[-1].end, zone)
        remarks.append(f"{signal}: {kind.replace('_', ' ')} {spell}")
    if unit.is_cleaner_than_clean:
        remarks.append(_BELOW_CLEAN)
    if status.k is None and status.time is not None:
        remarks.append(f"no K in any row; in the last: {status.reason.name.lower().replace('_', ' ')}")
    return remarks


def _general_notes(unit: UnitResult) -> list[str]:
    """Those that many units may share."""
    notes = ["no area, so K, R_f, the deposit's thickness and limit (7) are left out"] * (unit.asset.area is None)
    if unit.status.baseline in _BASELINE_NOTES and unit.status.k is not None:
        notes.append(_BASELINE_NOTES[unit.status.baseline])
    return notes


def _cost(plant: Plant, units: Sequence[UnitResult]) -> str | None:
    total = total_cost(units)
    if "steam_so_far" not in total:
        return None

    hotter = ", with hotter steam" if plant.prices.hotter_steam_per_tonne_kelvin else ""
    money = total.get("money_so_far")
    price = "" if money is None else f" ({money:,.0f} {plant.prices.currency}{hotter})"
    heat = f" The units themselves have lost {total['heat_so_far'] / 3.6e9:,.0f} MWh of heat."
    return f"Fouling has cost {total['steam_so_far'] / 1000:,.0f} t of steam{price} in this campaign.{heat}"


def _figures(shown: UnitView) -> dict[str, str]:
    unit, verdict, status, known = shown.unit, shown.verdict, shown.unit.status, shown.unit.asset.per_area
    figures = {
        "K": _number(known(status.k), ".0f"),
        "clean K": _number(known(status.k_clean), ".0f"),
        "K·A": _number(unit.asset.conductance(status.k), ".1f", 1e-3),
        "clean K·A": _number(unit.asset.conductance(status.k_clean), ".1f", 1e-3),
        "R_f": _number(known(status.estimate.rf) if status.estimate else None, "z.2f", 1e5),
        "limit": _number(None if status.out_of_reach else known(status.rf_limit), ".2f", 1e5),
        "used": _number(verdict.share, "z.0%"),
        "Days left": _days_left(verdict),
        "Reaches\nits limit": _limit_date(verdict, shown.plant.zone),
        "Steam lost": _number(unit.cost.get("steam_so_far"), ",.0f", 1e-3),
    }
    return figures if is_measurable(unit) else dict.fromkeys(figures, "–")


def _table(units: Sequence[UnitView], left_out: Sequence[str]) -> Table:
    rows = [{name: text for name, text in _figures(shown).items() if name not in left_out} for shown in units]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    table.add_column("Unit", overflow="fold")
    table.add_column("State", no_wrap=True)
    for heading in rows[0]:
        table.add_column(heading, justify="right", no_wrap=True)
    for shown, row in zip(units, rows, strict=True):
        table.add_row(shown.unit.asset.id, shown.label.lower(), *row.values(), style=_COLOURS[shown.verdict.level])
    return table


def print_summary(findings: Findings, console: Console) -> None:
    """By the limits alone: it has no plan."""
    plant, units = findings.plant, findings.units()
    rows = views(units, plant)
    no_area = [asset.id for asset in plant.assets if asset.area is None]
    has_area = len(no_area) < len(plant.assets)
    empty = [*["K", "clean K", "R_f", "limit"] * (not has_area), *["K·A", "clean K·A"] * (not no_area)]
    # A narrow terminal gets fewer columns, so that no number is cut short.
    for count in range(len(_SPARE_COLUMNS) + 1):
        table = _table(rows, [*empty, *_SPARE_COLUMNS[:count]])
        if console.measure(table, options=console.options.update_width(1000)).maximum <= console.width:
            break
    simulated = " (simulated)" if plant.site.simulated else ""
    console.print(
        f"{plant.name}{simulated}, at {local(findings.now(), plant.zone)} {plant.site.timezone}", style="bold"
    )
    console.print("", table, "", sep="\n")
    legend = ["K in W/(m² K), from the newest row; R_f in 1e-5 m² K/W, from many"] * has_area
    console.print("; ".join([*legend, *["K·A in kW/K"] * bool(no_area), "steam in t."]))
    console.print("Days left are running days, with the 80 % interval.")
    if any(_days_left(shown.verdict) == "no date" for shown in rows):
        console.print(f"No date: the limit is not expected within {plant.site.horizon / DAY:.0f} days.")
    if cost := _cost(plant, units):
        console.print(cost)
    if remark := speed_up_remark(units):
        console.print(remark, style="yellow")
    for station in station_views(station_results(findings), rows, plant):
        console.print(f"{station.result.station.id}:", *station.remarks())
    console.print()
    shared: dict[str, list[str]] = {}
    for shown in rows:
        for remark in _remarks(shown):
            console.print(f"{shown.unit.asset.id}: {remark}")
        for note in _general_notes(shown.unit):
            shared.setdefault(note, []).append(shown.unit.asset.id)
    for note, names in shared.items():
        console.print(f"{', '.join(names)}: {note}")
