"""The `foulcast` command. Exit status 0 on success, 2 for a wrong file or argument, 1 otherwise."""

import sys

import typer

from collector.history import HistoryError
from collector.readings import SettingsError
from foulcast.cli import (
    alert,
    analyze,
    backtest,
    browse,
    calculations,
    check,
    demo,
    design,
    grafana,
    init,
    plan,
    records,
    report,
    run,
    stored,
)
from foulcast.cli.terminal import tolerate_any_encoding
from foulcast.errors import InputError, StoreError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"foulcast {version('foulcast')}")
        raise typer.Exit


@app.callback()
def _foulcast(
    _version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Print the version."),
) -> None:
    """Monitors the fouling of heaters, vacuum pans and vessels, and forecasts when each must be cleaned."""


app.command()(demo.demo)
app.command()(check.check)
app.command()(run.run)
app.command()(analyze.analyze)
app.command()(backtest.backtest)
app.command()(plan.plan)
app.command()(report.report)
app.command()(browse.browse)
app.command("import")(stored.import_files)
app.command()(stored.undo_import)
app.command()(records.cleaned)
app.command()(records.event)
app.command()(stored.backup)
app.command()(stored.resend)
app.add_typer(alert.app, name="alert")
app.command()(design.design)
app.command()(calculations.circulation)
app.command()(calculations.boiling)
app.command()(calculations.boil_out)
app.add_typer(grafana.app, name="grafana")
app.command()(init.init)


def main() -> None:
    tolerate_any_encoding()
    try:
        app(prog_name="foulcast")
    except (InputError, HistoryError, SettingsError, StoreError, OSError) as error:
        for line in str(error).splitlines():
            typer.echo(f"error: {line}", err=True)
        sys.exit(1 if isinstance(error, StoreError | OSError) else 2)
