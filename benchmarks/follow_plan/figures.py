"""One campaign under each policy, and the figures of several."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

from benchmarks.common import verdict
from benchmarks.follow_plan import promises
from benchmarks.follow_plan.clairvoyant import clairvoyant
from benchmarks.follow_plan.factory import Books, Factory
from benchmarks.follow_plan.following import follow
from benchmarks.follow_plan.rivals import MOST_OVER, at_the_limit, best_calendar
from foulcast.planning.results import Plan

_TARGETS = {
    "cost over the clairvoyant's": 1.12,
    "cost over the best calendar's": 1.0,
    "share of days over a limit": MOST_OVER,
    "error of the promised cost": 0.15,
    "error of the promised cleanings": 0.2,
    "share of plans beyond the crew": 0.0,
}


@dataclass(frozen=True)
class Trial:
    factory: Factory
    plans: list[Plan]
    followed: Books
    rivals: dict[str, Books]

    @classmethod
    def of(cls, factory: Factory, replan_every: int) -> "Trial":
        done, plans = follow(factory, replan_every)
        rivals = {"clairvoyant": clairvoyant, "best calendar": best_calendar, "limit rule": at_the_limit}
        return cls(factory, plans, factory.books(done), {name: rival(factory) for name, rival in rivals.items()})

    def samples(self) -> dict[str, Iterable[float]]:
        """By the figure that is their mean."""
        plans, books, done = self.plans, self.followed, self.followed.cleanings
        made = promises.promises(plans, books)
        all_done, in_firm_days = (promises.unannounced(plans, done, in_firm_days=only) for only in (False, True))
        schedules = [*map(promises.firm_orders, plans), done]
        return {
            **{f"cost over the {name}'s": [books.total() / rival.total()] for name, rival in self.rivals.items()},
            "share of days over a limit": [books.share_over],
            "error of the promised cost": [abs(promise.cost_error) for promise in made],
            "error of the promised cleanings": [abs(promise.count_error) for promise in made],
            "totals in their 80 % range": [promise.is_in_range for promise in made],
            "expected starts in their 80 % range": promises.ranges_held(plans, done),
            "firm starts moved or dropped": [moved for _, moved in promises.firm_starts_moved(plans)],
            "cleanings not firm in the plan before": [sudden for _, sudden in all_done],
            "the same, of those within its firm days": [sudden for _, sudden in in_firm_days],
            "share of plans beyond the crew": [promises.breaks_crew_limit(s, self.factory.terms) for s in schedules],
        }


def print_costs(trial: Trial) -> None:
    """Also by part, as the station's cost would hide a bad plan for the heaters."""
    for name, books in {"plan": trial.followed, **trial.rivals}.items():
        parts = "  ".join(f"{part} {cost.sum() / 1000:5.1f}" for part, cost in books.cost.items())
        over, count = books.share_over, books.count()
        print(f"  {name:14}{books.total() / 1000:6.1f} kEUR, {over:5.1%} over, {count:2} cleanings  | {parts}")


def print_figures(trials: list[Trial]) -> bool:
    """Whether every target is met."""
    samples, met = [trial.samples() for trial in trials], True
    for name in samples[0]:
        values = [value for of_trial in samples for value in of_trial[name]]
        if name in _TARGETS:
            met &= verdict(name, fmean(values), at_most=_TARGETS[name])
        else:
            print(f"{name}: {fmean(values):.3g} ({len(values)} cases)" if values else f"{name}: no case")
    return met
