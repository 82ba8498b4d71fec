"""What to do next: a verdict and the plan made into one instruction. It is decided here; outputs only word it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from estimator.spec import HOUR
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.station import in_service
from foulcast.pipeline.verdict import Action
from foulcast.planning.results import PlannedCleaning
from foulcast.plant.model import Plant
from foulcast.plant.station import Station

Order = Literal[
    "clean_now",
    "clean_soon",  # at the first chance
    "clean_before_limit",  # a limit is near, and no plan gives a date
    "clean_as_planned",
    "run_on",  # a limit is near or passed, but the plan has no cleaning
    "check",
    "wait",
    "none",
]
AT_HAND = HOUR  # either side of a firm start, in which it is time to begin


@dataclass(frozen=True)
class Instruction:
    order: Order
    cleaning: PlannedCleaning | None = None  # the next in the plan, however far off
    is_in_plan: bool = False  # then no `cleaning` means that none is needed

    @property
    def is_firm(self) -> bool:
        return self.cleaning is not None and self.cleaning.firm


def instruct(need: Action, planned: Sequence[PlannedCleaning] | None, now: float) -> Instruction:
    """`need` follows from the limits alone. `planned` is None where no plan speaks for the unit or station.

    The plan has weighed the limits against money, so its date takes the place of "now" and "before the limit".
    """
    order: Order = "clean_before_limit" if need == "clean_by" else need
    if planned is None:
        return Instruction(order)
    cleaning = next(iter(planned), None)
    if cleaning and cleaning.firm:
        order = "clean_now" if cleaning.start - now <= AT_HAND else "clean_as_planned"
    elif need in ("clean_now", "clean_soon", "clean_by"):
        order = "clean_as_planned" if cleaning else "run_on"
    return Instruction(order, cleaning, is_in_plan=True)


def boiled_out_with(plant: Plant, units: Sequence[UnitResult]) -> dict[str, Station]:
    """The station of each evaporator body that has no spare, and so is cleaned only in a boil-out."""
    results = {unit.asset.id: unit for unit in units}
    found: dict[str, Station] = {}
    for station in plant.stations:
        for stage in station.stages:
            bodies = [results[body.id] for body in stage if body.id in results]
            if len(bodies) < 2 or len(in_service(bodies)) == len(bodies):
                found |= {body.id: station for body in stage}
    return found
