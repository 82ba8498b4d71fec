"""Options that are typed with their unit, and tables of results, for the calculation commands."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import typer
from rich.table import Table

from estimator.design.ranges import OutOfRangeError
from foulcast.cli.common import console
from foulcast.errors import InputError
from foulcast.plant import units


def quantity(kind: units.Kind, meaning: str, example: str, default: str | None = None) -> Any:
    """An option such as --area "0.62 m2", which reaches the command in SI. Brix and other percentages need no unit."""

    def parse(text: str) -> float:
        try:
            bare = kind is units.PERCENT and not units.split_quantity(text)[1]
            return units.parse_quantity(f"{text} %" if bare else text, kind)
        except InputError as error:
            raise typer.BadParameter(str(error)) from None

    ending = f"; {default} unless given." if default else "."
    return typer.Option(parser=parse, metavar=f'"{example}"', help=meaning + ending, show_default=False)


def given(**options: Any) -> dict[str, Any]:
    """The options that were typed, so that the calculation's own defaults hold for the rest."""
    return {name: value for name, value in options.items() if value is not None}


@contextmanager
def refusals() -> Iterator[None]:
    """A calculation's refusal is a wrong argument."""
    try:
        yield
    except OutOfRangeError as error:
        raise InputError(str(error)) from None


def print_figures(figures: Iterable[tuple[str, float, str]]) -> None:
    """A name, a value and its unit on each line."""
    table = Table(box=None, show_header=False, pad_edge=False)
    for justify in ("left", "right", "left"):
        table.add_column(justify=justify)
    for name, value, unit in figures:
        table.add_row(name, f"{value:.0f}" if value >= 1000 else f"{value:.4g}", unit)
    console().print(table)
