"""`import`, `undo-import`, `backup` and `resend`. They work on the daemon's store, whether it is running or not."""

import time
from pathlib import Path
from typing import Annotated

import typer

from foulcast.cli.common import PlantArgument, WhoOption, login, warn
from foulcast.cli.history_options import HistoryArgument, ReadArguments, progress_bar, reads_history
from foulcast.errors import InputError
from foulcast.times import local


@reads_history
def import_files(
    plant_file: PlantArgument,
    history: HistoryArgument,
    replace: Annotated[
        bool, typer.Option("--replace", help="Where the store has other readings, use the file's.")
    ] = False,
    keep: Annotated[
        bool, typer.Option("--keep-stored", help="Keep those, and fill only the gaps (the default).")
    ] = False,
    who: WhoOption = None,
    *,
    read: ReadArguments,
) -> None:
    """Load history files into the daemon's store. Loading a file twice changes nothing.

    Where a file differs from the stored readings, those stay, unless --replace is given.
    """
    from foulcast.analysis.from_files import history_notes, read_plant_history
    from foulcast.plant.load import load_plant
    from foulcast.store import Store
    from foulcast.store.importing import import_history

    if replace and keep:
        raise InputError("give only one of --replace and --keep-stored")
    plant = load_plant(plant_file, offline=True)
    with progress_bar("Importing") as progress:
        found = read_plant_history(plant, history, lambda share: progress(share / 4), **read)
        notes = history_notes(plant, found)
        with Store(plant.data_dir) as store:
            imported = import_history(
                plant,
                found,
                store,
                time.time(),
                lambda share: progress((1 + 3 * share) / 4),
                overlap="replace" if replace else "keep",
                who=who or login(),
                origin=", ".join(path.name for path in history).encode(errors="replace").decode(),
            )
    for note in notes:
        warn(note)
    if imported.in_the_future:
        warn(f"{imported.in_the_future} readings are stamped in the future and were left out; check the time zone")
    if imported.disagreement:
        kept = "The stored readings were kept, and only their gaps were filled; --replace would use the file's"
        warn(f"{imported.disagreement}. " + ("They took their place" if replace else kept))
    typer.echo(f"{imported.new} new readings stored in {plant.data_dir}; {imported.known} were there already.")
    if imported.entry:
        typer.echo(f"To take it back: foulcast undo-import {plant_file} {imported.entry.id}")


def undo_import(
    plant_file: PlantArgument,
    number: Annotated[int | None, typer.Argument(metavar="NUMBER", help="Without it, the imports are listed.")] = None,
    who: WhoOption = None,
) -> None:
    """Take an import back: remove its readings, and put back those that it replaced."""
    from foulcast.plant.load import load_plant
    from foulcast.store import Store, importing

    plant = load_plant(plant_file, offline=True)
    with Store(plant.data_dir) as store:
        if number is None:
            entries = store.log.in_force("imported")
            lines = [f"{entry.id}  {local(entry.at, plant.zone)}  {entry.who}  {entry.note}" for entry in entries]
            typer.echo("\n".join(lines) or "There is no import to undo.")
        else:
            entry = importing.undo_import(store, number, at=time.time(), who=who or login())
            typer.echo(f"Import {number} is undone ({entry.note}).")


def backup(
    plant_file: PlantArgument,
    name: Annotated[str | None, typer.Argument(metavar="FILE", help="A new file, or a folder for one.")] = None,
) -> None:
    """Copy the store to one SQLite file. It works while the daemon runs."""
    from foulcast.plant.load import load_plant
    from foulcast.store.backup import back_up

    plant = load_plant(plant_file, offline=True)
    target = Path(name or ".")
    if target.is_dir() or (name or "").endswith("/"):
        target /= time.strftime("foulcast-%Y%m%d-%H%M%S.sqlite")
    back_up(plant.data_dir, target)
    typer.echo(f"Backed up to {target} ({target.stat().st_size / 1e6:.1f} MB).")


def resend(
    plant_file: PlantArgument,
    replace: Annotated[
        bool,
        typer.Option("--replace", help="First delete the results and events of the times that this store has sent."),
    ] = False,
) -> None:
    """Have the daemon work out every unit's history again, and send it to InfluxDB."""
    from foulcast.plant.load import load_plant
    from foulcast.store import Store
    from foulcast.store.database import FILE_NAME

    plant = load_plant(plant_file, offline=True)
    if plant.influxdb is None:
        raise InputError(f"{plant_file} has no [influxdb] to send to")
    if not (plant.data_dir / FILE_NAME).is_file():
        raise InputError(f"there is no store in {plant.data_dir}; has foulcast run with this plant file?")
    with Store(plant.data_dir) as store:
        store.outbox.ask_to_resend("replace" if replace else "overwrite")
    typer.echo("The daemon sends every unit's history again: now if it is running, or else at its next start.")
