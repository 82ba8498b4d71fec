"""What the commands share. A command imports what is heavy inside its function, so that the others start quickly."""

import json
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

PlantArgument = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.", show_default=False)]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, in SI units.")]


def console(*, stderr: bool = False) -> Console:
    """Markup is off, so that names from the plant stay text. A pipe gets whole lines."""
    found = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not found.is_terminal:
        found.width = 200
    return found


def warn(message: str) -> None:
    typer.echo(f"warning: {message}", err=True)


def print_json(content: object) -> None:
    typer.echo(json.dumps(content, indent=2, allow_nan=False))
