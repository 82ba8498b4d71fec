"""`foulcast report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from foulcast.cli.common import PlantArgument, check_output
from foulcast.cli.history_options import ReadArguments, reads_history
from foulcast.cli.plan_options import Assumptions, OptionalHistory, find, takes_assumptions

if TYPE_CHECKING:
    from foulcast.pipeline.findings import Findings


def write_report(findings: "Findings", path: Path) -> None:
    from foulcast.outputs.report import render_report

    path.write_text(render_report(findings), encoding="utf-8")
    typer.echo(f"Wrote {path}", err=True)


@reads_history
@takes_assumptions
def report(
    plant_file: PlantArgument,
    history: OptionalHistory = None,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT.html", help="The file to write.")] = Path(
        "report.html"
    ),
    *,
    read: ReadArguments,
    assumed: Assumptions,
) -> None:
    """Write one printable HTML file: a page for the manager, then the units, cost, plan, data quality and charts."""
    check_output(output, [plant_file, *(history or [])])
    write_report(find(plant_file, history, read, assumed), output)
