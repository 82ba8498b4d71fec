"""`foulcast init`."""

import json
import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from foulcast.errors import InputError


def init(
    target: Annotated[Path, typer.Argument(metavar="[PLANT]", help="A new file, or a folder for one.")] = Path(),
    data_dir: Annotated[str, typer.Option(metavar="DIR", help="For the store; relative to the plant file.")] = "var",
) -> None:
    """Write a commented example plant file, plant.toml by default. It never overwrites one."""
    if not data_dir or not data_dir.isprintable():
        raise InputError("--data-dir must be a path on one line")
    if target.is_dir():
        target /= "plant.toml"
    text = files("foulcast.plant").joinpath("example.toml").read_text(encoding="utf-8")
    quoted = json.dumps(data_dir.replace("${", "$${"), ensure_ascii=False)
    try:
        with target.open("x", encoding="utf-8") as file:
            file.write(text.replace('data_dir = "var"'.ljust(38), f"data_dir = {quoted}".ljust(38), 1))
    except FileExistsError:
        raise InputError(f"{target} is there already, and is left as it is; give another name") from None
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"there is no folder {target.parent}; make it first") from None
    typer.echo(f"Wrote {target}. Put in your sources and units, then run: foulcast check {shlex.quote(str(target))}")
