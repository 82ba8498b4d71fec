"""The planned cleaning of an instruction, in words. It is never the date on which a limit is reached."""

from foulcast.language import N_, _
from foulcast.language.wording import DASH, Calendar
from foulcast.planning.results import PlannedCleaning, Why
from foulcast.presentation.instruction import Instruction

_WHY: dict[Why, str] = {
    "stop": N_("Timed for a stop"),
    "saving": N_("The steam saved pays for it"),
    "spare": N_("It will be needed as the spare"),
    "caution": N_("Early, for the stated confidence"),
    "schedule": N_("By the schedule"),
}


def date(cleaning: PlannedCleaning, calendar: Calendar) -> str:
    if cleaning.firm:
        return f"{calendar.weekday(cleaning.start)} {calendar.hour(cleaning.start)}"
    return _("about {date}", date=calendar.day(cleaning.start))


def cell(instruction: Instruction, calendar: Calendar) -> str:
    """Under the heading "Planned cleaning"."""
    if instruction.cleaning:
        return date(instruction.cleaning, calendar)
    return _("none planned") if instruction.is_in_plan else DASH


def phrase(instruction: Instruction, calendar: Calendar) -> str | None:
    if instruction.cleaning:
        return _("Planned cleaning: {date}", date=date(instruction.cleaning, calendar))
    return _("No cleaning is planned") if instruction.is_in_plan else None


def likely(cleaning: PlannedCleaning, calendar: Calendar) -> str | None:
    """The 80 % range of a date that is not firm."""
    early, late = calendar.day(cleaning.earliest), calendar.day(cleaning.latest)
    if cleaning.firm or cleaning.earliest is None or early == late:
        return None
    if cleaning.latest is None:
        return _("{date} or later", date=early)
    return _("{early} to {late}", early=early, late=late)


def grounds(cleaning: PlannedCleaning) -> list[str]:
    """Who takes over, and why then, unless that is simply its limit."""
    spare = [_("{unit} takes over", unit=cleaning.relieved_by.label)] if cleaning.relieved_by else []
    return [*spare, _(_WHY[cleaning.why])] if cleaning.why in _WHY else spare
