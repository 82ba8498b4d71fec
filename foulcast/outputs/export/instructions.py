"""An instruction and its planned cleaning as JSON."""

from typing import Any

from foulcast.planning.results import PlannedCleaning
from foulcast.presentation.unit_view import UnitView
from foulcast.times import iso_or_none


def cleaning_json(cleaning: PlannedCleaning | None) -> dict[str, Any] | None:
    if cleaning is None:
        return None
    return {
        **{name: iso_or_none(getattr(cleaning, name)) for name in ("start", "earliest", "latest")},
        "firm": cleaning.firm,
        "why": cleaning.why,
        "relieved_by": cleaning.relieved_by and cleaning.relieved_by.id,
    }


def instruction_json(view: UnitView) -> dict[str, Any]:
    """The keys that a unit's JSON has beside those of its result."""
    return {
        "instruction": view.own_instruction.order,
        "planned_cleaning": cleaning_json(view.instruction.cleaning),
        "boiled_out_with": view.station and view.station.id,
    }
