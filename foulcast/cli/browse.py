"""`foulcast browse`: an OPC UA server's tags, as lines for the plant file."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from collector.pasting import inline_table, printable, quoted
from collector.settings import OpcUaSettings
from foulcast.cli.common import print_json, warn
from foulcast.errors import InputError

if TYPE_CHECKING:
    from collector.opcua.browse import Variable

PASSWORD_VARIABLE = "FOULCAST_OPCUA_PASSWORD"
_DATA_DIR = Path("var")


class Security(StrEnum):
    NONE = "None"
    SIGN = "Sign"
    SIGN_AND_ENCRYPT = "SignAndEncrypt"


class Policy(StrEnum):
    BASIC_256 = "Basic256Sha256"
    AES_128 = "Aes128Sha256RsaOaep"
    AES_256 = "Aes256Sha256RsaPss"


def password_of(username: str | None) -> str | None:
    password = os.environ.get(PASSWORD_VARIABLE) if username else None
    if username and password is None:
        password = typer.prompt(f"Password of {username}", hide_input=True, err=True)
    return password


def tag_names(variables: "list[Variable]") -> list[str]:
    """The browse name where that is unique, or else the whole path, numbered if even that is not."""
    names = Counter(variable.path[-1] for variable in variables)
    repeats: Counter[str] = Counter()
    tags: dict[str, None] = {}
    for variable in variables:
        name = variable.path[-1] if names[variable.path[-1]] == 1 else ".".join(variable.path)
        tag = name = printable(name).strip() or "tag"
        while tag in tags:
            repeats[name] += 1
            tag = f"{name}.{repeats[name] + 1}"
        tags[tag] = None
    return list(tags)


def source_lines(settings: OpcUaSettings, source: str) -> Iterator[str]:
    yield from ("[[source]]", f"id = {quoted(source)}", f"url = {quoted(settings.url)}")
    if settings.security != "None":
        yield from (f"security = {quoted(settings.security)}", f"policy = {quoted(settings.policy)}")
    for key in ("server_certificate", "certificate", "private_key", "user_certificate", "user_private_key"):
        if path := getattr(settings, key):
            yield f"{key} = {quoted(path.resolve())}"
    if settings.username:
        yield from (f"username = {quoted(settings.username)}", f'password = "${{{PASSWORD_VARIABLE}}}"')
    if settings.allow_clear_password:
        yield "allow_clear_password = true"


def _signal_line(tag: str, variable: "Variable", source: str) -> str:
    sample = variable.sample
    fields = {"tag": tag, "unit": sample.unit, "source": source, "address": variable.lasting_address}
    shown = sample.problem if sample.value is None else f"{sample.value:.6g} {sample.unit or '(no unit given)'}"
    key = tag if re.fullmatch(r"[A-Za-z0-9_-]+", tag) else quoted(tag)
    return f"{key} = {inline_table(fields)}  # " + printable(f"{shown}; {'/'.join(variable.path)}")


def _record(tag: str, variable: "Variable") -> dict[str, object]:
    time = variable.sample.time
    moment = None if time is None else datetime.fromtimestamp(int(time), UTC).isoformat()
    place = {"tag": tag, "path": variable.path, "address": str(variable.address)}
    return place | asdict(variable.sample) | {"time": moment}


def browse(
    url: Annotated[str, typer.Argument(metavar="URL", help="Such as opc.tcp://192.168.0.10:4840.", show_default=False)],
    match: Annotated[str, typer.Option(help="Only tags whose path or identifier contains this text.")] = "",
    start: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Only tags below this node.")] = None,
    source: Annotated[str, typer.Option(help="The source's id in the printed lines.")] = "dcs",
    username: Annotated[
        str | None, typer.Option(help=f"The password is read from {PASSWORD_VARIABLE}, or asked for.")
    ] = None,
    security: Annotated[Security, typer.Option(help="Nothing weaker is ever used.")] = Security.NONE,
    policy: Annotated[Policy, typer.Option(help="For Sign and SignAndEncrypt.")] = Policy.BASIC_256,
    server_certificate: Annotated[Path | None, typer.Option(help="The server's certificate, to trust.")] = None,
    certificate: Annotated[Path | None, typer.Option(help="A client certificate, in place of the kept one.")] = None,
    private_key: Annotated[Path | None, typer.Option(help="The key of --certificate.")] = None,
    user_certificate: Annotated[Path | None, typer.Option(help="Log in with this, in place of a user name.")] = None,
    user_private_key: Annotated[Path | None, typer.Option(help="The key of --user-certificate.")] = None,
    data_dir: Annotated[
        Path, typer.Option(help="The plant's data_dir, which keeps the client certificate.")
    ] = _DATA_DIR,
    allow_clear_password: Annotated[
        bool, typer.Option("--allow-clear-password", help="Send the password even if it cannot be encrypted.")
    ] = False,
    max_nodes: Annotated[int, typer.Option(min=1, help="Stop after this many nodes.")] = 50_000,
    everything: Annotated[bool, typer.Option("--all", help="Also list texts, arrays and structures.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, in the server's units.")] = False,
) -> None:
    """List an OPC UA server's tags with their values and units, ready to paste into the plant file."""
    from collector.opcua.browse import browse as list_variables
    from collector.opcua.problems import OpcUaError

    if not url.lower().startswith("opc.tcp://"):
        raise InputError(
            "browse takes an OPC UA server's URL, such as opc.tcp://192.168.0.10:4840; "
            "for an MQTT topic, `foulcast check --live` lists the paths"
        )
    if (user_certificate is None) != (user_private_key is None) or (user_certificate and username):
        raise InputError("log in with either --username, or both --user-certificate and --user-private-key")
    settings = OpcUaSettings(
        url=url,
        state_dir=data_dir.resolve() / "opcua",
        username=username,
        password=password_of(username),
        security=security.value,
        policy=policy.value,
        server_certificate=server_certificate,
        certificate=certificate,
        private_key=private_key,
        user_certificate=user_certificate,
        user_private_key=user_private_key,
        allow_clear_password=allow_clear_password,
    )
    try:
        listing = list_variables(settings, start=start, match=match, max_nodes=max_nodes)
    except OpcUaError as error:
        typer.echo(f"error: {printable(str(error))}", err=True)
        raise typer.Exit(1) from None

    # A tag of bad quality may be a number once its sensor works.
    variables = [
        each
        for each in listing.variables
        if everything or each.sample.value is not None or not each.sample.quality.startswith("Good")
    ]
    tagged = list(zip(tag_names(variables), variables, strict=True))
    if as_json:
        print_json({"tags": [_record(tag, variable) for tag, variable in tagged], "complete": listing.complete})
    else:
        typer.echo("\n".join(source_lines(settings, source)))
        typer.echo("\n# Copy a line into [heater.signals], and change its key to the signal's name, such as juice_in.")
        typer.echo("\n".join(_signal_line(tag, variable, source) for tag, variable in tagged))

    if listing.caution:
        warn(listing.caution)
    if listing.unread:
        warn(printable(f"the server would not list {len(listing.unread)} folders, such as {listing.unread[0]}"))
    if not listing.complete:
        warn(f"the list is cut short at {max_nodes} nodes; narrow it with --start, or raise --max-nodes")
    if hidden := len(listing.variables) - len(variables):
        warn(f"left out, as they hold no number: {hidden}; --all lists them")
    elif not variables:
        warn(f"no tag matches {match!r}" if match else "the server shows no tags")
