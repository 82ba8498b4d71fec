"""Each cleaning and each promise of a campaign, to find out why a figure is as it is."""

from benchmarks.follow_plan import promises
from benchmarks.follow_plan.figures import Trial
from benchmarks.follow_plan.following import orders
from benchmarks.follow_plan.terms import Cleaning, hour_of


def _dates(cleanings: list[Cleaning]) -> str:
    units = sorted({cleaning.unit for cleaning in cleanings})
    return (
        "; ".join(unit + "".join(f" {c.start // 24}" for c in cleanings if c.unit == unit) for unit in units) or "none"
    )


def _print_cleanings(trial: Trial) -> None:
    factory, done = trial.factory, trial.followed.cleanings
    ordered = {cleaning: planned for plan in trial.plans for cleaning, planned in orders(plan) if planned.firm}
    producing = factory.terms.producing(done)
    for cleaning in done:
        planned, true = ordered[cleaning], factory.shares_of_limit(done, cleaning.start - 1)[cleaning.unit]
        notes = [f"for {planned.why}", f"at {true:.0%} of its limit (plan: {planned.share_of_limit:.0%})"]
        notes += [f"relieved by {cleaning.relieved_by}"] if cleaning.relieved_by else []
        notes += [] if producing[cleaning.start] else ["while the factory stands"]
        print(f"  day {cleaning.start / 24:5.2f}  {cleaning.unit:3}{', '.join(notes)}")


def _print_promises(trial: Trial) -> None:
    plans = {hour_of(plan.time): plan for plan in trial.plans}
    for promise in promises.promises(trial.plans, trial.followed):
        said, plan = promise.said, plans[promise.hour]
        print(
            f"  day {promise.hour / 24:.0f} promised {said.total or 0:.0f} EUR ({said.total_low or 0:.0f} to "
            f"{said.total_high or 0:.0f}) and {said.cleanings} cleanings; it took {promise.cost:.0f} and "
            f"{promise.cleanings}\n    {_dates([cleaning for cleaning, _ in orders(plan)])}"
        )
        if left_out := [unit.asset.id for unit in plan.units if unit.verdict == "left_out"]:
            print(f"    left out: {', '.join(left_out)}")


def print_diary(trial: Trial) -> None:
    _print_cleanings(trial)
    _print_promises(trial)
    for name, books in {"plan": trial.followed, **trial.rivals}.items():
        print(f"  {name}: {_dates(books.cleanings)}")
    over = ", ".join(f"{name} {hours.sum() / 24:.1f}" for name, hours in trial.followed.over.items() if hours.any())
    print(f"  days over a limit: {over or 'none'}")
    moved = [cleaning for cleaning, was_moved in promises.firm_starts_moved(trial.plans) if was_moved]
    print(f"  firm, then moved or dropped: {_dates(moved)}")
    done = promises.unannounced(trial.plans, trial.followed.cleanings, in_firm_days=True)
    print(f"  done in days that the plan before had left free: {_dates([one for one, sudden in done if sudden])}")
    for plan in trial.plans:
        if promises.breaks_crew_limit(firm := promises.firm_orders(plan), trial.factory.terms):
            print(f"  the plan of day {hour_of(plan.time) / 24:.0f} is beyond the crew: {firm}")
