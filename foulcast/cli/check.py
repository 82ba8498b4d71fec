"""`foulcast check`."""

import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from collector.pasting import inline_table, printable
from collector.readings import Probe, Sample
from foulcast.cli.common import PlantArgument, console, warn

if TYPE_CHECKING:
    from foulcast.analysis.checks.live import SourceReport
    from foulcast.plant.assets import Asset
    from foulcast.plant.model import Plant


def _age(moment: float | None) -> str:
    if moment is None:
        return "–"
    age = time.time() - moment
    size, name = next(
        (size, name) for size, name in ((86400, "d"), (3600, "h"), (60, "min"), (0, "s")) if abs(age) >= 2 * size
    )
    return f"{age / (size or 1):z.0f} {name}"


def _show_unit(plant: "Plant", asset: "Asset", reports: Mapping[str, "SourceReport"]) -> bool:
    """Says whether every live signal gave a usable value."""
    from rich.table import Table

    from foulcast.analysis.checks.plausibility import reading_suspicions

    table = Table("Signal", "Tag", "Value", "Unit", "Quality", "Age", "", box=None, pad_edge=False)
    readings: dict[str, float] = {}
    warnings: list[str] = []
    live = {name: (signal, reports[signal.source]) for name, signal in plant.inputs(asset).items() if signal.source}
    for name, (signal, report) in live.items():
        seen = report.probe.samples.get(signal.tag, Sample(value=None, quality="not read"))
        value = "–" if seen.value is None else f"{signal.scaling.to_si(seen.value):.6g}"
        unit = signal.unit.removesuffix("/h") if signal.window else signal.unit  # a totaliser reads a count
        table.add_row(name, signal.tag, value, unit, seen.quality, _age(seen.time), printable(seen.problem or ""))
        if seen.value is not None:
            readings[name] = seen.value
        if signal.name == "running" and seen.value not in (None, 0, 1):
            warnings.append(f"running is {value}, and all but 0 count as running; for a status word, give its bit")
        warnings += filter(None, [signal.unit_mismatch(seen.unit, "the server")])
    if live:
        typer.echo(f"\n{asset.kind} {asset.id}")
        console().print(table)
    for warning in warnings + reading_suspicions(plant, asset, readings):
        warn(f"{asset.kind} {asset.id!r}: {warning}")
    return len(readings) == len(live)


def _show_offers(source: str, probe: Probe) -> None:
    """A message of each topic, and a line to paste for each number that it has carried."""
    by_address: dict[str | None, list[str]] = {address: [] for address in probe.examples}
    for offer in probe.offers:
        keys = {"source": source, "address": offer.address, "value_path": offer.value_path}
        line = "  " + inline_table(keys | {"time_path": offer.time_path})
        topic = offer.address if offer.address in probe.examples else None
        by_address.setdefault(topic, []).append(line if offer.value is None else f"{line}  # {offer.value:.6g}")
    for topic, lines in by_address.items():
        sample = f"{topic} sent {' '.join(probe.examples[topic].split())}" if topic else "births have declared"
        typer.echo("\n".join(["", printable(f"source {source}: {sample}"), *lines]))


def _check_live(plant: "Plant", wait: float) -> bool:
    from foulcast.analysis.checks.live import read_sources, try_outputs

    reports = read_sources(plant, wait)
    for source in plant.sources:
        report = reports[source.id]
        typer.echo(
            f"source {source.id} ({source.public_url}): " + (f"FAILED: {report.problem}" if report.problem else "ok")
        )
        for caution in report.cautions:
            warn(f"source {source.id!r}: {caution}")
    for source_id, report in reports.items():
        _show_offers(source_id, report.probe)
    complete = [_show_unit(plant, asset, reports) for asset in plant.assets]
    typer.echo()
    outcomes = try_outputs(plant)
    for name, problem in outcomes:
        typer.echo(f"{name}: " + (f"FAILED: {problem}" if problem else "ok"))
    return all(complete) and not any(r.problem for r in reports.values()) and not any(p for _, p in outcomes)


def check(
    plant_file: PlantArgument,
    live: Annotated[bool, typer.Option("--live", help="Also read each signal, and try each output.")] = False,
    wait: Annotated[float, typer.Option(min=0, max=3600, help="Seconds to wait for MQTT topics.")] = 10.0,
) -> None:
    """Check a plant file. With --live, alert destinations get a test message."""
    from foulcast.analysis.checks.offline import check_outputs, plant_remarks, plant_warnings
    from foulcast.plant.load import load_plant

    plant = load_plant(plant_file)
    check_outputs(plant)
    for warning in plant_warnings(plant):
        warn(warning)
    for remark in plant_remarks(plant):
        typer.echo(f"note: {remark}")
    counts = {"unit": plant.assets, "signal": plant.signals, "source": plant.sources}
    listed = ", ".join(f"{len(items)} {name}{'s' * (len(items) != 1)}" for name, items in counts.items())
    typer.echo(f"{plant_file} is valid: {plant.name}, {listed}.")
    if live and not _check_live(plant, wait):
        typer.echo("error: a source, signal or output above does not work", err=True)
        raise typer.Exit(1)
