"""Options that stand in for the plant file's prices and dates, and the findings that a plan is made from."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from foulcast.cli.common import warn
from foulcast.cli.history_options import ReadArguments, progress_bar
from foulcast.cli.option_groups import with_options
from foulcast.errors import InputError
from foulcast.times import local, parse_moment

if TYPE_CHECKING:
    from collector.history.model import Series
    from foulcast.pipeline.findings import Findings
    from foulcast.plant.model import Plant

OptionalHistory = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[HISTORY...]", help="History files; the daemon's store without them.", show_default=False),
]
Assumptions = dict[str, str]  # the options below that were given

# The table and key that each stands in for, an example, and its help.
_OPTIONS = {
    "at": ("", "", "TIME", "Go back to this moment, such as 2025-10-01, and use no later reading."),
    "campaign_end": ("site", "campaign_end", "TIME", "The plan's end."),
    "steam_price": ("prices", "steam_per_tonne", "NUMBER", "Of a tonne."),
    "cleaning_cost": ("plan", "cleaning_cost", "NUMBER", "Of one cleaning, for units without their own."),
    "cleaning_duration": ("plan", "cleaning_duration", '"8 h"', "For units without their own."),
    "downtime_cost": ("prices", "downtime_per_hour", "NUMBER", "Of an hour's cleaning outside a planned stop."),
    "currency": ("prices", "currency", "NAME", "Such as EUR."),
    "confidence": (
        "plan",
        "confidence",
        "PERCENT",
        "Clean early enough to be this sure that each unit stays under its limit, 50 to 99, and show what that costs. "
        "Without it, days over a limit are weighed against money.",
    ),
    "at_once": ("plan", "at_once", "COUNT", "Cleanings that can be done at the same time."),
    "calendar": ("plan", "calendar", '"30 d"', "The fixed interval to compare the plan with."),
}


def takes_assumptions(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command these options, gathered in its keyword-only parameter `assumed`."""
    options = {name: typer.Option(metavar=example, help=text) for name, (_, _, example, text) in _OPTIONS.items()}
    return with_options(command, "assumed", options)


def _confidence(text: str) -> str | float:
    """90, 90 % and 0.9 all mean the same."""
    try:
        number = float(text)
    except ValueError:
        return text
    return number if number <= 1 else f"{text} %"


def _assume(plant: "Plant", name: str, text: str) -> "Plant":
    """Checked by the plant file's own rule for that key."""
    from pydantic import ValidationError

    from foulcast.plant.fields import Surroundings

    table_name, key = _OPTIONS[name][:2]
    table = getattr(plant, table_name)
    given = {key: _confidence(text) if name == "confidence" else text}
    given |= {"name": plant.name} if table_name == "site" else {}
    try:
        value = getattr(table.model_validate(given, context=Surroundings(zone=plant.zone)), key)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"--{name.replace('_', '-')}: {cause}") from None
    return plant.model_copy(update={table_name: table.model_copy(update={key: value})})


def _from_files(plant: "Plant", files: list[Path], read: ReadArguments, at: float | None) -> "Findings":
    from foulcast.analysis.from_files import READING_SHARE, Analysis, read_plant_history
    from foulcast.analysis.parallel import usable_cores

    with progress_bar("Analysing") as progress:
        history = read_plant_history(plant, files, lambda share: progress(READING_SHARE * share), **read)
        times = [series.time for series in history.series.values() if len(series.time)]
        notes = []
        if at is not None and times:
            first, last = min(int(time[0]) for time in times) / 1000, max(int(time[-1]) for time in times) / 1000
            if not first <= at <= last:
                span = f"{local(first, plant.zone)} to {local(last, plant.zone)}"
                raise InputError(f"--at: {local(at, plant.zone)} is outside the history, which runs from {span}")
            if plant.site.campaign_end is None and last > at:
                plant = plant.model_copy(update={"site": plant.site.model_copy(update={"campaign_end": last})})
                notes.append(f"no --campaign-end is given, so the history's end is taken: {local(last, plant.zone)}")
            history = replace(history, series={tag: _until(series, at) for tag, series in history.series.items()})
        analysis = Analysis(
            plant, history, lambda share: progress(READING_SHARE + (1 - READING_SHARE) * share), usable_cores()
        )
    for note in (*analysis.notes, *notes):
        warn(note)
    return analysis


def _until(series: "Series", at: float) -> "Series":
    count = int(series.time.searchsorted(math.floor(at * 1000), side="right"))
    return replace(series, time=series.time[:count], value=series.value[:count])


def find(plant_file: Path, files: list[Path] | None, read: ReadArguments, assumed: Assumptions) -> "Findings":
    """From the files, or without any from the daemon's store."""
    from foulcast.analysis.from_store import StoredFindings
    from foulcast.plant.load import load_plant

    plant, at = load_plant(plant_file, offline=True), None
    for name, text in assumed.items():
        if name != "at":
            plant = _assume(plant, name, text)
    if "at" in assumed:
        try:
            at = parse_moment(assumed["at"], plant.zone)
        except InputError as error:
            raise InputError(f"--at: {error}") from None
    if files:
        return _from_files(plant, files, read, at)
    with progress_bar("Reading the store") as progress:
        return StoredFindings(plant, progress, until=at)
