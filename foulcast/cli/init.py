"""`foulcast init`."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from collector.history import ReadOptions
from collector.pasting import printable, quoted
from collector.settings import OpcUaSettings
from foulcast.cli.browse import PASSWORD_VARIABLE, Policy, Security, password_of, source_lines, tag_names
from foulcast.cli.common import warn
from foulcast.cli.history_options import ReadArguments, progress_bar, reads_history
from foulcast.errors import InputError

if TYPE_CHECKING:
    from foulcast.analysis.draft.model import Draft
    from foulcast.analysis.draft.plant_text import Site
    from foulcast.analysis.draft.tags import Tag


def _check_new(target: Path) -> None:
    if target.exists() or target.is_symlink():
        raise InputError(f"{target} is there already, and is left as it is; give another name")
    if not target.parent.is_dir():
        raise InputError(f"there is no folder {target.parent}; make it first")


def _write(target: Path, text: str) -> None:
    with target.open("x", encoding="utf-8") as file:
        file.write(text)


def _write_example(target: Path, data_dir: str) -> None:
    text = files("foulcast.plant").joinpath("example.toml").read_text(encoding="utf-8")
    _write(target, text.replace('data_dir = "var"'.ljust(38), f"data_dir = {quoted(data_dir)}".ljust(38), 1))
    typer.echo(f"Wrote {target}. Put in your sources and units, then run: foulcast check {shlex.quote(str(target))}")


def _file_tags(paths: list[str], read: dict[str, Any]) -> "list[Tag]":
    from foulcast.analysis.draft.tags import read_tags

    with progress_bar("Reading") as progress:
        tags, notes = read_tags([Path(path) for path in paths], ReadOptions(**read), progress)
    for note in notes:
        warn(printable(note))
    return tags


def _server_tags(settings: OpcUaSettings, start: str | None, match: str) -> "list[Tag]":
    import numpy as np

    from collector.opcua.browse import browse
    from collector.opcua.problems import OpcUaError
    from foulcast.analysis.draft.tags import Tag

    try:
        listing = browse(settings, start=start, match=match)
    except OpcUaError as error:
        raise OSError(printable(str(error))) from None
    if listing.caution:
        warn(listing.caution)
    if listing.unread or not listing.complete:
        warn("the server did not list all its tags; narrow the search with --start")
    numbers = [v for v in listing.variables if v.sample.value is not None or not v.sample.quality.startswith("Good")]
    return [
        Tag(
            name,
            variable.description,
            variable.sample.unit or "",
            np.array([variable.sample.value], dtype=float),
            path=".".join(variable.path).replace(" ", "_"),
            address=str(variable.lasting_address),
        )
        for name, variable in zip(tag_names(numbers), numbers, strict=True)
    ]


def _write_draft(target: Path, draft: "Draft", site: "Site", then: list[str]) -> None:
    from foulcast.analysis.draft.plant_text import plant_text

    written = plant_text(draft, site)
    _write(target, written.text)
    width = max((len(unit.id) for unit in draft.units), default=0)
    for unit in draft.units:
        typer.echo(printable(f"{unit.id:{width}}  {unit.kind.title}: {', '.join(unit.signals)}"))
    reasons = written.refused.values()
    for reason in dict.fromkeys(reasons):
        names = ", ".join(unit.id for unit, why in written.refused.items() if why == reason)
        warn(printable(f"commented out: {names} ({reason})"))
    checks = sum("# CHECK: " in line and not line.startswith("##") for line in written.text.splitlines())
    typer.echo(
        f"Wrote {target}. Tags left over: {len(draft.left_over)} of {len(draft.tags)}. Lines marked CHECK: {checks}."
    )
    if len(reasons) < len(draft.units):
        typer.echo(f"Next: {printable(shlex.join(['foulcast', *then]))}")
    else:
        warn("no unit is complete, so the file cannot be used yet. Edit it, or run this command again with --page")


def _serve(draft: "Draft", site: "Site", port: int) -> None:
    import socket

    import uvicorn

    from foulcast.analysis.draft.page.app import create_app
    from foulcast.plant.web import WebTable

    web = WebTable(listen=f"127.0.0.1:{port}")
    try:
        listener = socket.create_server((web.host, port))
    except OSError as error:
        raise OSError(f"the page cannot listen on {web.listen}: {error.strerror}; choose another --port") from None
    config = uvicorn.Config(create_app(draft, site, web), log_level="error", server_header=False, ws="none")
    with listener:
        typer.echo(f"Open http://{web.host}:{listener.getsockname()[1]}/ and download the file there. Ctrl+C stops.")
        uvicorn.Server(config).run([listener])


def _named_zone(zone: str | None) -> str | None:
    """An offset such as +02:00 is no zone for a plant."""
    from foulcast.plant.model import known_zone

    try:
        return known_zone(zone) if zone else None
    except InputError:
        return None


@reads_history
def init(
    target: Annotated[Path, typer.Argument(metavar="[PLANT]", help="A new file, or a folder for one.")] = Path(),
    more: Annotated[list[str] | None, typer.Argument(metavar="[--from FILE...]", hidden=True)] = None,
    data_dir: Annotated[str, typer.Option(metavar="DIR", help="For the store; relative to the plant file.")] = "var",
    origins: Annotated[
        list[str] | None,
        typer.Option("--from", metavar="FILE...|URL", help="History files and tag lists, or an OPC UA server."),
    ] = None,
    page: Annotated[bool, typer.Option("--page", help="Correct the draft in a browser, and download it.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Of that page; any free one by default.")] = 0,
    match: Annotated[str, typer.Option(help="OPC UA: only tags whose path contains this text.")] = "",
    start: Annotated[str | None, typer.Option(metavar="ADDRESS", help="OPC UA: only tags below this node.")] = None,
    username: Annotated[str | None, typer.Option(help=f"OPC UA: the password is in {PASSWORD_VARIABLE}.")] = None,
    security: Annotated[Security, typer.Option(help="OPC UA: nothing weaker is ever used.")] = Security.NONE,
    policy: Annotated[Policy, typer.Option(help="OPC UA: for Sign and SignAndEncrypt.")] = Policy.BASIC_256,
    server_certificate: Annotated[Path | None, typer.Option(help="OPC UA: the certificate to trust.")] = None,
    *,
    read: ReadArguments,
) -> None:
    """Write a commented example plant file, or a draft --from your tags. It never overwrites a file."""
    if not data_dir or not data_dir.isprintable():
        raise InputError("--data-dir must be a path on one line")
    if not origins and (more or page or read):
        raise InputError("say what to draft from, as in: foulcast init plant.toml --from export.csv")
    if target.is_dir():
        target /= "plant.toml"
    if not page:
        _check_new(target)
    if not origins:
        _write_example(target, data_dir)
        return

    from foulcast.analysis.draft.model import draft_from
    from foulcast.analysis.draft.plant_text import SOURCE_ID, Site

    origins, source, then = [*origins, *(more or ())], [], ["check", str(target)]
    if any("://" in origin for origin in origins):
        if len(origins) > 1 or not origins[0].lower().startswith("opc.tcp://") or "@" in origins[0]:
            raise InputError(
                "--from takes files, or one address such as opc.tcp://192.168.0.10:4840; log in with --username"
            )
        settings = OpcUaSettings(
            url=origins[0],
            state_dir=(target.parent / data_dir).resolve() / "opcua",
            username=username,
            password=password_of(username),
            security=security.value,
            policy=policy.value,
            server_certificate=server_certificate,
        )
        tags, source = _server_tags(settings, start, match), list(source_lines(settings, SOURCE_ID))
        then.append("--live")
    else:
        tags = _file_tags(origins, read)
        if any(len(tag.values) for tag in tags):
            then = [
                "analyze",
                str(target),
                *origins,
                *(f"--{key.replace('_', '-')}={value}" for key, value in read.items()),
            ]
    if not tags:
        raise InputError("no tags with numbers were found, so there is nothing to draft from")
    name = printable(target.stem).strip()[:100] or "plant"
    site = Site(name=name, data_dir=data_dir, timezone=_named_zone(read.get("timezone")), source=source)
    if page:
        _serve(draft_from(tags), site, port)
    else:
        _write_draft(target, draft_from(tags), site, then)
