"""foulcast design."""

import json
from dataclasses import MISSING, asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.table import Table

from estimator.spec import DAY
from foulcast.cli.common import JsonOption, console, print_json
from foulcast.cli.quantities import given, quantity, refusals
from foulcast.errors import InputError
from foulcast.plant import units
from foulcast.plant.fields import suggestion

if TYPE_CHECKING:
    from estimator.design.plate_heater import HeaterDesign

RATE_TITLES = {
    "tabulated": "Rate as the paper tabulates it",
    "printed": "Rate as the paper prints it in (2) to (4): 23 times its own table",
    "observed": "Rate that a heater has shown",
}
MAX_RESULT_BYTES = 50_000_000
_OPTION_NAMES = {"area": "plate_area", "length": "plate_length"}


def design(
    example: Annotated[
        bool, typer.Option("--example", help="Start from the paper's example; other options change it.")
    ] = False,
    channels: Annotated[
        str | None, typer.Option(metavar="54,60,67", help="Numbers of juice channels to compare.")
    ] = None,
    juice_flow: Annotated[float | None, quantity(units.MASS_FLOW, "Through the heater", "350 t/h")] = None,
    juice_in: Annotated[float | None, quantity(units.TEMPERATURE, "Juice inlet", "88 degC")] = None,
    juice_out: Annotated[float | None, quantity(units.TEMPERATURE, "Juice outlet", "93.3 degC")] = None,
    hot_in: Annotated[float | None, quantity(units.TEMPERATURE, "Hot inlet, or the steam", "112 degC")] = None,
    hot_out: Annotated[
        float | None, quantity(units.TEMPERATURE, "Hot outlet; for steam, as --hot-in", "92 degC")
    ] = None,
    juice: Annotated[
        str | None, typer.Option(metavar="KIND", help="diffusion, first-carbonation or thin; thin unless given.")
    ] = None,
    brix: Annotated[float | None, quantity(units.PERCENT, "Of the juice", "15 %", "15")] = None,
    allowed_dp: Annotated[float | None, quantity(units.PRESSURE_DROP, "Of the juice, when clean", "50 kPa")] = None,
    plate_area: Annotated[float | None, quantity(units.AREA, "Of one plate", "0.62 m2")] = None,
    channel_section: Annotated[float | None, quantity(units.AREA, "Of one channel", "18 cm2")] = None,
    plate_length: Annotated[float | None, quantity(units.LENGTH, "The reduced length", "1.378 m")] = None,
    equivalent_diameter: Annotated[float | None, quantity(units.LENGTH, "Of a channel", "8 mm")] = None,
    rated_velocity: Annotated[float | None, quantity(units.VELOCITY, "Of the maker's rating", "0.97 m/s")] = None,
    rated_k: Annotated[float | None, quantity(units.HEAT_TRANSFER, "Clean K at that velocity", "3693 W/(m2 K)")] = None,
    rated_dp: Annotated[float | None, quantity(units.PRESSURE_DROP, "Pressure drop there", "48.5 kPa")] = None,
    campaign: Annotated[float | None, quantity(units.DURATION, "Its length", "120 d", "120 d")] = None,
    margin: Annotated[float | None, quantity(units.PERCENT, "Spare area of relation (5)", "10 %", "10")] = None,
    deposit_conductivity: Annotated[float | None, quantity(units.CONDUCTIVITY, "λ_f", "1 W/(m K)", "1")] = None,
    rate: Annotated[
        float | None, quantity(units.RESISTANCE, "Growth of R_f in a day that a heater has shown", "3e-7 m2 K/W")
    ] = None,
    rate_from: Annotated[
        Path | None,
        typer.Option(metavar="RESULT.json", help="Take that rate from `analyze --json` or GET /api/v1/assets."),
    ] = None,
    heater: Annotated[str | None, typer.Option(metavar="ID", help="Whose rate to take from that file.")] = None,
    rate_velocity: Annotated[
        float | None, quantity(units.VELOCITY, "Juice velocity in the heater that showed the rate", "0.9 m/s")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compare plate packs for a duty: R_f and K over the campaign, days to cleaning, and which to choose."""
    from estimator.design import plate_heater as method

    duty = given(juice_flow=juice_flow, juice_in=juice_in, juice_out=juice_out, hot_in=hot_in, hot_out=hot_out)
    duty |= given(juice=juice, brix=brix, allowed_dp=allowed_dp)
    plate = given(area=plate_area, channel_section=channel_section, length=plate_length)
    plate |= given(equivalent_diameter=equivalent_diameter, rated_velocity=rated_velocity)
    plate |= given(rated_k=rated_k, rated_dp=rated_dp)
    if example:
        own_properties = {} if brix is None else {"density": None, "specific_heat": None}
        duty, plate = asdict(method.PAPER_DUTY) | own_properties | duty, asdict(method.PAPER_PLATE) | plate
    needed = [field.name for kind in (method.Duty, method.Plate) for field in fields(kind) if field.default is MISSING]
    if missing := [name for name in needed if name not in duty | plate] + ["channels"] * (not channels and not example):
        options = ", ".join("--" + _OPTION_NAMES.get(name, name).replace("_", "-") for name in missing)
        raise InputError(f"give {options}; or start from the paper's heater with --example")

    rates: dict[str, method.Rate] = {"tabulated": "tabulated", "printed": "printed"}
    if observed := _observed_rate(rate, rate_from, heater, rate_velocity):
        rates = {"observed": method.ObservedRate(*observed)}
    settings = given(deposit_conductivity=deposit_conductivity)
    settings |= given(campaign_days=campaign and campaign / DAY, margin=margin and margin / 100)
    counts = _channel_counts(channels) if channels else method.PAPER_CHANNELS
    with refusals():
        designs = {
            name: method.design_heater(method.Duty(**duty), method.Plate(**plate), counts, rate=chosen, **settings)
            for name, chosen in rates.items()
        }
    if as_json:
        print_json({name: _design_json(found) for name, found in designs.items()})
    else:
        _print_designs(designs)


def _channel_counts(text: str) -> list[int]:
    try:
        return [int(count) for count in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--channels {text!r}: write whole numbers with commas, such as 54,60,67") from None


def _observed_rate(
    rate: float | None, path: Path | None, heater: str | None, velocity: float | None
) -> tuple[float, float] | None:
    if path is not None:
        if rate is not None:
            raise InputError("give --rate or --rate-from, not both")
        rate = _monitored_rate(path, heater)
    elif heater is not None:
        raise InputError("--heater needs --rate-from, the file with its results")
    if rate is None:
        if velocity is not None:
            raise InputError("--rate-velocity needs --rate or --rate-from")
        return None
    if velocity is None:
        raise InputError('a rate holds at one juice velocity: add it, such as --rate-velocity "0.9 m/s"')
    return rate, velocity


def _monitored_rate(path: Path, heater: str | None) -> float:
    """The mean growth over all of a heater's cycles, each weighed by its running days."""
    try:
        with path.open("rb") as file:
            assets = json.loads(file.read(MAX_RESULT_BYTES))["assets"]
        cycles = {
            str(asset["id"]): [
                (float(cycle["rate"]), float(cycle["running_days"]))
                for cycle in asset["cycles"]
                if cycle["rate"] is not None
            ]
            for asset in assets
            if asset["kind"] == "heater"
        }
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path} is not the output of `foulcast analyze --json` or GET /api/v1/assets") from None
    if not cycles:
        raise InputError(f"{path} has no heater")
    if heater is None:
        if len(cycles) > 1:
            raise InputError(f"add --heater with one of {', '.join(cycles)}")
        (heater,) = cycles
    if heater not in cycles:
        raise InputError(f"{path} has no heater {heater!r}; {suggestion(heater, list(cycles))}")
    growth = sum(rate * days for rate, days in cycles[heater])
    if not growth > 0:
        raise InputError(f"{heater} has shown no growth of R_f yet")
    return growth / sum(days for _, days in cycles[heater])


def _design_json(found: "HeaterDesign") -> dict[str, Any]:
    return asdict(found) | {"recommended": found.recommended and found.recommended.channels}


def _print_designs(designs: dict[str, "HeaterDesign"]) -> None:
    out = console()
    first = next(iter(designs.values()))
    out.print(f"Duty {first.duty / 1e3:.0f} kW, log-mean difference {first.delta_t:.2f} K\n")
    table = _table(first)
    for label, cell in (
        ("Area, m²", lambda pack: f"{pack.area:.1f}"),
        ("Juice velocity, m/s", lambda pack: f"{pack.velocity:.2f}"),
        ("Clean K, W/(m² K)", lambda pack: f"{pack.k_clean:.0f}"),
        ("K that the duty needs", lambda pack: f"{pack.k_required:.0f}"),
        ("Spare R_f (8), 1e-5 m² K/W", lambda pack: f"{pack.rf_spare * 1e5:.2f}"),
        ("Thermal limit (5)", lambda pack: f"{pack.thermal_limit * 1e5:.2f}"),
        ("Hydraulic limit (7)", lambda pack: f"{pack.hydraulic_limit * 1e5:.2f}"),
        ("Clean pressure drop, kPa", lambda pack: f"{pack.dp_clean / 1e3:.1f}"),
    ):
        table.add_row(label, *map(cell, first.packs))
    out.print(table)
    for name, found in designs.items():
        out.print(f"\n{RATE_TITLES[name]}\n")
        out.print(_campaign_table(found))
        for pack in found.packs:
            if pack.objection:
                out.print(f"{pack.channels} channels: {pack.objection}.")
        out.print(_recommendation(found))


def _table(found: "HeaterDesign") -> Table:
    table = Table("Channels", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for pack in found.packs:
        table.add_column(str(pack.channels), justify="right")
    return table


def _campaign_table(found: "HeaterDesign") -> Table:
    packs, table = found.packs, _table(found)
    for place, day in list(enumerate(packs[0].days))[2::2]:
        table.add_row(f"Day {day:.3g}: R_f (2), 1e-5 m² K/W", *(f"{pack.rf[place] * 1e5:.2f}" for pack in packs))
        table.add_row("    K_t (1), W/(m² K)", *(f"{pack.k[place]:.0f}" for pack in packs))
    table.add_row("Deposit at the end, mm", *(f"{pack.thickness * 1e3:.3f}" for pack in packs))
    table.add_row("Days to cleaning", *(_days(pack.days_to_cleaning) for pack in packs))
    table.add_row("    by relation", *(f"({pack.limit_relation})" for pack in packs))
    table.add_row("Pressure drop by then, kPa", *(f"{pack.dp_at_cleaning / 1e3:.1f}" for pack in packs))
    return table


def _days(days: float) -> str:
    return f"{days:.1f}" if days < 10 else f"{days:.0f}"


def _recommendation(found: "HeaterDesign") -> str:
    if not (pack := found.recommended):
        return "None of these packs is fit. Try other numbers of channels, or another plate."
    lasts = pack.days_to_cleaning >= pack.days[-1]
    run = "lasts the campaign" if lasts else f"needs cleaning after {_days(pack.days_to_cleaning)} days"
    return f"Choose {pack.channels} channels: of the fit packs it runs longest, and {run}."
