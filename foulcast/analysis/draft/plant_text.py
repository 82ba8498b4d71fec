"""A draft as a plant file. What the plant file's loader would refuse is commented out, with the loader's reason."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from collector.pasting import printable, quoted
from foulcast.analysis.draft.model import Draft, Guess, Unit, settings
from foulcast.analysis.draft.piping import Piping, piping_of
from foulcast.analysis.draft.roles import EFFECT, STATION
from foulcast.analysis.draft.tags import Tag
from foulcast.errors import PlantError
from foulcast.plant.load import parse_plant

SOURCE_ID = "dcs"
_PREFACE = """# A draft by `foulcast init`. Each signal is a guess, with its reason above it.
# Confirm every line marked CHECK.
# Tags cannot tell a unit's area, design K or last cleaning. `foulcast init example.toml` shows how to add them.
"""

_NO_AREA = "an area is needed, which tags cannot tell"
_SIDE_BY_SIDE = "CHECK: taken to stand side by side, as they share a meter and are not in a row"

_Line = tuple[str, list[Unit]]  # with the units that fall if the loader refuses it


@dataclass(frozen=True, kw_only=True)
class Site:
    name: str
    data_dir: str = "var"
    timezone: str | None = None
    source: Sequence[str] = ()  # the lines of a [[source]] table with the id SOURCE_ID


@dataclass(frozen=True)
class PlantText:
    text: str
    refused: dict[Unit, str]  # the units that are commented out, and why
    keys: dict[Unit, list[tuple[str, str, str]]]  # each with its value and the reason


def _comment(text: str) -> str:
    return f"# {printable(text)}"


def summary(tag: Tag) -> str:
    """Its description and usual values."""
    low, high = np.quantile(tag.readings, (0.05, 0.95)) if len(tag.readings) else (None, None)
    values = "" if low is None else f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
    return "; ".join(filter(None, (tag.description[:200], f"{values} {tag.unit}".strip())))


def _signal_lines(role: str, guess: Guess) -> Iterator[str]:
    tag, measure = guess.signal.tag, guess.signal.measure
    keys = {"tag": tag.name, "unit": measure.unit, "source": tag.address and SOURCE_ID, "address": tag.address}
    pairs = [f"{key} = {quoted(value)}" for key, value in keys.items() if value]
    why = "Why: " + (", ".join(guess.reasons) or "its values are in the usual range")
    yield from (_comment(line) for text in (summary(tag), why) for line in textwrap.wrap(text, 110))
    yield from (_comment(f"CHECK: {check}") for check in guess.checks)
    yield f"{role} = {{ {', '.join(pairs + ['totaliser = true'] * measure.totaliser)} }}"


def _keys(unit: Unit, piping: Piping, others: Sequence[Unit]) -> Iterator[tuple[str, str, str]]:
    yield from settings(unit)
    if unit in piping.after:
        yield "after", piping.after[unit][0].id, piping.after[unit][1]
    steam = {
        guess.signal.tag for role, guess in unit.signals.items() if role in ("steam_pressure", "steam_temperature")
    }
    for effect in (other for other in others if other.kind is EFFECT and unit.kind.table in ("heater", "pan")):
        if any(guess.signal.tag in steam for guess in effect.signals.values()):
            yield "vapour_from", effect.id, "they share a tag"
            return


def _unit_lines(unit: Unit, piping: Piping, others: Sequence[Unit]) -> Iterator[str]:
    table = "station.effect" if unit.kind is EFFECT else unit.kind.table
    yield from (f"[[{table}]]", f"id = {quoted(unit.id)}")
    yield from (f"{key} = {quoted(value)}  {_comment(reason)}" for key, value, reason in _keys(unit, piping, others))
    if unit.kind is STATION:
        yield "# CHECK: the effects must follow in the steam's order"
        yield "# CHECK: add unmetered_bleed = true to each effect with a bleed that no bleed_flow or vapour_from covers"
    else:
        yield f"area = {quoted(unit.area)}" if unit.area else '# area = "... m2"'
    if unit in piping.unclear:
        yield "# CHECK: other heaters have the same juice_flow. Add `after` if they are in a row, or else a [[bank]]"
    yield f"[{table}.signals]"
    in_bank = any(unit in bank for bank in piping.banks)
    for role, guess in unit.signals.items():
        yield from () if in_bank and role == "juice_flow" else _signal_lines(role, guess)


def _tables(units: Sequence[Unit], in_use: Sequence[Unit]) -> Iterator[_Line]:
    piping = piping_of(units)
    evaporator = [unit for kind in (STATION, EFFECT) for unit in units if unit.kind is kind]
    for unit in [*(unit for unit in units if unit not in evaporator), *evaporator]:
        falling = evaporator if unit in evaporator else [unit]
        yield from ((line, falling) for line in ("", *_unit_lines(unit, piping, in_use)))
    for bank in piping.banks:
        lines = ["", "[[bank]]", f"id = {quoted(f'bank-of-{bank[0].id}')}"]
        ids = ", ".join(quoted(unit.id) for unit in bank)
        lines.append(f"units = [{ids}]  # {_SIDE_BY_SIDE}")
        yield from ((line, bank) for line in (*lines, *_signal_lines("juice_flow", bank[0].signals["juice_flow"])))


def _head(site: Site) -> list[str]:
    zone = f"timezone = {quoted(site.timezone)}"
    return [
        *_PREFACE.split("\n"),
        "[plant]",
        f"name = {quoted(site.name)}",
        zone if site.timezone else '# CHECK: times are in UTC until you add a line such as timezone = "Europe/Kyiv"',
        f"data_dir = {quoted(site.data_dir)}",
        *(["", *site.source] if site.source else []),
    ]


def _refusals(lines: Sequence[_Line]) -> dict[Unit, str]:
    refused: dict[Unit, str] = {}
    try:
        parse_plant("\n".join(line for line, _ in lines), offline=True)
    except PlantError as error:
        for problem in error.problems:
            place = re.match(r"line (\d+): (?:(?:heater|pan|vessel) '[^']*': (?:signals: )?)?(.*)", problem)
            if not place or not lines[int(place[1]) - 1][1]:
                raise
            reason = _NO_AREA if place[2].endswith("area: missing; add it") else place[2]
            refused = dict.fromkeys(lines[int(place[1]) - 1][1], reason) | refused
    return refused


def plant_text(draft: Draft, site: Site) -> PlantText:
    head: list[_Line] = [(line, []) for line in _head(site)]
    has_station = any(unit.kind is STATION for unit in draft.units)
    refused = {unit: "add a [[station]] above it" for unit in draft.units if unit.kind is EFFECT and not has_station}
    usable = [unit for unit in draft.units if unit not in refused]
    while usable and (found := _refusals([*head, *_tables(usable, usable)])):
        refused |= found
        usable = [unit for unit in usable if unit not in refused]
    lines = [line for line, _ in (*head, *_tables(usable, usable))]
    for line, units in _tables([unit for unit in draft.units if unit in refused], usable):
        if line:
            lines.append(f"#{line}")
        else:
            lines += ["", _comment(f"NOT IN USE: {refused[units[0]]}. Then remove one # from each line below.")]
    if draft.left_over:
        lines += ["", "# Tags left over:"]
        for tag in draft.left_over:
            lines.append(_comment("  " + "; ".join(filter(None, (tag.name, summary(tag), tag.address)))))
    piping = piping_of(usable)
    keys = {unit: list(_keys(unit, piping, usable)) for unit in draft.units}
    for bank in piping.banks:
        for unit in bank:
            keys[unit].append(("bank", ", ".join(each.id for each in bank), _SIDE_BY_SIDE))
    return PlantText("\n".join(lines) + "\n", refused, keys)
