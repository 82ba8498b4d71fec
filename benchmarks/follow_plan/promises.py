"""What the plans said, against what was then done. A list of flags has one for each time that a claim was made."""

from dataclasses import dataclass
from itertools import combinations, pairwise

from benchmarks.follow_plan.factory import Books
from benchmarks.follow_plan.following import orders
from benchmarks.follow_plan.terms import STATION, Cleaning, Terms, hour_of
from foulcast.planning.results import Outcome, Plan

_PROMISE_DAYS = (20, 40, 60)


@dataclass(frozen=True)
class Promise:
    """For the rest of the campaign."""

    hour: int
    said: Outcome
    cost: float
    cleanings: int

    @property
    def cost_error(self) -> float:
        return (self.said.total or 0.0) / self.cost - 1

    @property
    def count_error(self) -> float:
        return self.said.cleanings / max(self.cleanings, 1) - 1

    @property
    def is_in_range(self) -> bool:
        return (self.said.total_low or 0.0) <= self.cost <= (self.said.total_high or 0.0)


def promises(plans: list[Plan], books: Books) -> list[Promise]:
    by_hour = {hour_of(plan.time): plan for plan in plans}
    hours = (min(by_hour, key=lambda hour: abs(hour - 24 * day)) for day in _PROMISE_DAYS)
    return [Promise(hour, by_hour[hour].outcomes[0], books.total(hour), books.count(hour)) for hour in hours]


def ranges_held(plans: list[Plan], done: list[Cleaning]) -> list[bool]:
    """A unit's n-th expected cleaning is compared with the n-th that it got. One that never came has no date."""
    held = []
    for plan in plans:
        for cleaning, planned in orders(plan):
            starts = [c.start for c in done if c.unit == cleaning.unit and c.start >= hour_of(plan.time)]
            if planned.firm or planned.earliest is None or planned.latest is None or len(starts) < planned.number:
                continue
            held.append(hour_of(planned.earliest) <= starts[planned.number - 1] <= hour_of(planned.latest))
    return held


def firm_orders(plan: Plan) -> list[Cleaning]:
    return [cleaning for cleaning, planned in orders(plan) if planned.firm]


def _is_among(cleaning: Cleaning, others: list[Cleaning]) -> bool:
    return any(other.unit == cleaning.unit and abs(other.start - cleaning.start) <= 24 for other in others)


def firm_starts_moved(plans: list[Plan]) -> list[tuple[Cleaning, bool]]:
    """Those still to come at the next plan, and whether it dropped them or moved them by over a day."""
    return [
        (cleaning, not _is_among(cleaning, [kept for kept, _ in orders(later)]))
        for plan, later in pairwise(plans)
        for cleaning in firm_orders(plan)
        if cleaning.start >= hour_of(later.time)
    ]


def unannounced(plans: list[Plan], done: list[Cleaning], *, in_firm_days: bool) -> list[tuple[Cleaning, bool]]:
    """Those done, and whether the plan before the one that ordered them had no firm start within a day of it.

    `in_firm_days` leaves out those that lay too far ahead for that plan to call them firm.
    """
    found = []
    for cleaning in done:
        earlier = [plan for plan in plans if hour_of(plan.time) <= cleaning.start]
        if len(earlier) > 1 and (not in_firm_days or cleaning.start < hour_of(earlier[-2].firm_until)):
            found.append((cleaning, not _is_among(cleaning, firm_orders(earlier[-2]))))
    return found


def breaks_crew_limit(cleanings: list[Cleaning], terms: Terms) -> bool:
    """Two heaters at a time, or one outside the working day. A boil-out needs no crew."""
    starts, hours = [cleaning.start for cleaning in cleanings if cleaning.unit != STATION], terms.cleaning_hours
    overlap = any(abs(one - other) < hours for one, other in combinations(starts, 2))
    return overlap or any(start % 24 + hours > terms.working_hours for start in starts)
