"""`foulcast plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from foulcast.cli.common import JsonOption, PlantArgument, check_output, console, print_json, warn
from foulcast.cli.history_options import ReadArguments, reads_history
from foulcast.cli.plan_options import Assumptions, OptionalHistory, find, takes_assumptions
from foulcast.errors import InputError

if TYPE_CHECKING:
    from foulcast.pipeline.findings import Findings

_LIMIT_HELP = 'With --what-if: another limit, as a share of the present one or as "4e-5 m2 K/W".'


def _share(option: str, text: str) -> float:
    from foulcast.plant import units

    try:
        return units.parse_quantity(text if units.split_quantity(text)[1] else f"{text} %", units.PERCENT) / 100
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def _limit(text: str | None) -> tuple[float, float | None]:
    """As a share of the present one, or else in m² K/W."""
    from foulcast.plant import units

    if text is None:
        return 1.0, None
    try:
        if units.split_quantity(text)[1] not in ("", "%"):
            return 1.0, units.parse_quantity(text, units.RESISTANCE)
    except InputError as error:
        raise InputError(f"--limit: {error}") from None
    if not 0.1 <= (share := _share("--limit", text)) <= 10:
        raise InputError('--limit: expected 10 to 1000 % of the present one, or an R_f such as "4e-5 m2 K/W"')
    return share, None


def _answer(findings: "Findings", asset_id: str, flow: float, limit: tuple[float, float | None], as_json: bool) -> None:
    from foulcast.cli.plan_tables import print_what_if
    from foulcast.outputs.export.plan import what_if_json
    from foulcast.planning import what_if

    share, rf_limit = limit
    if share != 1:
        rf_limit = share * what_if(findings, asset_id).before.rf_limit
    answer = what_if(findings, asset_id, flow_ratio=flow, rf_limit=rf_limit)
    if as_json:
        print_json(what_if_json(answer))
    else:
        print_what_if(findings, answer, console())


@reads_history
@takes_assumptions
def plan(
    plant_file: PlantArgument,
    history: OptionalHistory = None,
    as_json: JsonOption = False,
    ics: Annotated[Path | None, typer.Option(metavar="OUT.ics", help="Write the cleanings as iCalendar.")] = None,
    what_if: Annotated[
        str | None, typer.Option(metavar="ASSET", help="Show how this unit's date moves instead.")
    ] = None,
    flow: Annotated[
        str | None, typer.Option(metavar="PERCENT", help="With --what-if: of the usual juice flow.")
    ] = None,
    limit: Annotated[str | None, typer.Option(metavar="PERCENT", help=_LIMIT_HELP)] = None,
    *,
    read: ReadArguments,
    assumed: Assumptions,
) -> None:
    """Plan the cleanings: firm for the next days, expected after that. Options stand in for the plant file's keys."""
    from foulcast.cli.plan_tables import print_plan
    from foulcast.outputs.export.plan import plan_json, to_icalendar
    from foulcast.planning import make_plan

    if (what_if is None) != (flow is None and limit is None):
        raise InputError("a what-if needs a unit and a change, such as --what-if H1 --flow 120, or --limit 150")
    if what_if is not None and ics:
        raise InputError("a what-if makes no plan; leave out --ics or --what-if")
    check_output(ics, [plant_file, *(history or ())])
    change = 1.0 if flow is None else _share("--flow", flow), _limit(limit)
    findings = find(plant_file, history, read, assumed)
    if what_if is not None:
        _answer(findings, what_if, *change, as_json)
        return
    found = make_plan(findings)
    if found.end <= found.time:
        warn("the campaign is over; plan as of an earlier day with --at TIME, or give a later --campaign-end")
    elif history and "at" not in assumed and found.plant.site.campaign_end is None:
        warn("the plan begins where the history ends; for a past campaign, go back into it with --at TIME")
    if ics:
        ics.write_bytes(to_icalendar(found))
    if as_json:
        print_json(plan_json(found))
    else:
        print_plan(found, console())
