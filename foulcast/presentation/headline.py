"""A verdict and its instruction in a few words."""

from typing import assert_never

from foulcast.language import N_, _
from foulcast.language.wording import Calendar
from foulcast.pipeline.verdict import Grounds, Verdict
from foulcast.presentation import planned
from foulcast.presentation.instruction import Instruction

LABELS: dict[Grounds, str] = {
    "limit_reached": N_("Clean now"),
    "cleaning_due": N_("Cleaning due"),
    "pressure_drop": N_("Pressure drop"),
    "blockage": N_("Blockage"),
    "no_data": N_("No data"),
    "not_measurable": N_("Not measurable"),
    "sensor_fault": N_("Check sensor"),
    "out_of_reach": N_("Outlet too cold"),
    "passing_loss": N_("Poor heating"),
    "unsettled_step": N_("In doubt"),
    "drift": N_("Check sensor"),
    "unconfirmed": N_("In doubt"),
    "below_clean": N_("Check sensor"),
    "ok": N_("OK"),
    "stopped": N_("Stopped"),
    "ignored": N_("Ignored"),
    "cleaned": N_("Cleaned"),
    "learning": N_("Learning"),
}
# Each reason has a symbol in icons.html, so that colour never stands alone. These share another's.
SYMBOLS: dict[Grounds, str] = {
    "blockage": "pressure_drop",
    "not_measurable": "sensor_fault",
    "ignored": "stopped",
    **dict.fromkeys(
        ("out_of_reach", "passing_loss", "unsettled_step", "drift", "unconfirmed", "below_clean"), "in_doubt"
    ),
}


def label(verdict: Verdict, instruction: Instruction) -> str:
    """For a badge. It never calls for a cleaning that the plan puts off."""
    if verdict.reason == "limit_reached" and instruction.order != "clean_now":
        return _("Over limit")
    if verdict.reason == "cleaning_due" and instruction.order in ("clean_as_planned", "run_on"):
        return _("At its limit") if verdict.due.days == 0 else _("Near limit")
    if verdict.level == "calm" and instruction.is_firm:
        return _("To be cleaned")
    return _(LABELS[verdict.reason])


def limit_words(verdict: Verdict, calendar: Calendar) -> str:
    """The forecast's date, by its name. Empty where there is none."""
    if verdict.due.days == 0:
        return (
            _("Over its limit") if verdict.reason == "limit_reached" or (verdict.share or 0) > 1 else _("At its limit")
        )
    return _("Reaches its limit {date}", date=calendar.weekday(verdict.due.date)) if verdict.due.date else ""


def tells_plan(verdict: Verdict, instruction: Instruction) -> bool:
    """Whether the headline gives the planned date. A passed limit comes before a date that is only expected."""
    return instruction.order == "clean_as_planned" and (instruction.is_firm or verdict.reason != "limit_reached")


def headline(verdict: Verdict, instruction: Instruction, calendar: Calendar) -> str:
    """What to do, for a card that is read from across the room."""
    if instruction.cleaning and tells_plan(verdict, instruction):
        return _("Clean {date}", date=planned.date(instruction.cleaning, calendar))
    match instruction.order:
        case "clean_now":
            return _("Clean now")
        case "clean_soon":
            return _("Clean soon")
        case "clean_before_limit" | "clean_as_planned" | "run_on":
            return limit_words(verdict, calendar) or label(verdict, instruction)
        case "check" | "wait" | "none":
            return label(verdict, instruction)
    assert_never(instruction.order)
