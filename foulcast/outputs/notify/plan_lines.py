"""What a message says of the plan, for a unit and for a station alike."""

from foulcast.language import _
from foulcast.outputs.notify import names
from foulcast.outputs.notify.names import Lines
from foulcast.plant.model import Plant
from foulcast.presentation.instruction import Instruction
from foulcast.presentation.planned import grounds


def with_plan(plant: Plant, headline: str, instruction: Instruction) -> str:
    """A pager may show the title alone."""
    if instruction.order == "clean_as_planned" and instruction.cleaning:
        date = names.planned(plant, instruction.cleaning)
        return _("{title}; planned cleaning {date}", title=headline, date=date)
    return _("{title}; no cleaning is planned", title=headline) if instruction.order == "run_on" else headline


def plan_lines(plant: Plant, instruction: Instruction) -> Lines:
    if (cleaning := instruction.cleaning) is None:
        return []
    lines = [_("Planned cleaning: {date}", date=names.planned(plant, cleaning))]
    if not cleaning.firm and cleaning.earliest is not None and cleaning.latest is not None:
        early, late = names.day(plant, cleaning.earliest), names.day(plant, cleaning.latest)
        lines += [_("80 % likely from {early} to {late}", early=early, late=late)] * (early != late)
    return [". ".join([*lines, *grounds(cleaning)]) + "."]


def running_on(instruction: Instruction) -> str | None:
    """What to do where the plan has nothing to do yet."""
    if instruction.order == "run_on":
        return _("What to do: keep it running. The plan has no cleaning for it; the Plan page says why.")
    if instruction.order == "clean_as_planned" and not instruction.is_firm:
        return _("What to do: keep it running, and prepare the planned cleaning. Check its date each day.")
    return None
