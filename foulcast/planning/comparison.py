"""Plays the plan's own rule and its rivals in the same futures, and keeps the best."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from estimator.spec import DAY
from foulcast.language import in_all_languages
from foulcast.planning import remarks
from foulcast.planning.courses import PACES
from foulcast.planning.futures import play
from foulcast.planning.outcomes import Played
from foulcast.planning.results import Plan, Policy
from foulcast.planning.roster import Roster
from foulcast.planning.rules import AtLimit, ByCalendar, OwnSchedule, Rule
from foulcast.planning.timetable import Timetable
from foulcast.planning.unit import UnitModel
from foulcast.planning.weighing import Weighing
from foulcast.planning.weights import Weights

# The work is bounded by counts of runs, and not by the clock, so that the machine's load cannot change the plan.
_RUNS_OF_A_RULE, _RUNS_IN_ALL = 8000, 36_000
_FUTURES = (6 * PACES, 4 * PACES, 3 * PACES, 2 * PACES, PACES, PACES // 3)


def _best(ways: Mapping[Policy, Played], *, cautious: bool) -> Policy:
    """The plan's own rule, unless another costs less, has no more days over a limit, and keeps a stated confidence."""
    own = ways["plan"]
    better = [name for name, way in ways.items() if way.beats(own) and not (cautious and way.unsafe > own.unsafe)]
    return min(better, key=lambda name: ways[name].cost, default="plan")


def _calendars(table: Timetable) -> list[float]:
    """The intervals to try. A plant that states none, and has regular stops, may clean in each of them."""
    settings, stops = table.plant.plan, table.between_stops()
    if "calendar" in settings.model_fields_set or stops > settings.calendar - DAY:
        return [settings.calendar]
    return [settings.calendar, round(stops / DAY) * DAY]


def compared(plan: Plan, table: Timetable, weights: Mapping[UnitModel, Weights]) -> tuple[Plan, Played]:
    """The plan with its outcomes, and the futures of the rule that it follows."""
    settings, roster = plan.plant.plan, Roster(list(weights))
    own = Weighing(weights, cautious=settings.is_cautious)
    runs = sum(map(len, play(own, weights, roster, 0)[0].runs.values()))
    rules = 3 + len(_calendars(table)) + bool(settings.schedule) + settings.is_cautious
    most = min(_RUNS_OF_A_RULE, _RUNS_IN_ALL // rules)
    count = next((count for count in _FUTURES if count * runs <= most), _FUTURES[-1])

    def played(rule: Rule, crews: Roster = roster) -> Played:
        return Played.of(play(rule, weights, crews, count), weights, priced=plan.priced)

    calendars = {interval: played(ByCalendar(interval)) for interval in _calendars(table)}
    interval = min(calendars, key=lambda one: calendars[one].weight)
    ways: dict[Policy, Played] = {"plan": played(own), "calendar": calendars[interval], "at_limit": played(AtLimit())}
    if settings.schedule:
        ways["own_schedule"] = played(OwnSchedule())
    follows = _best(ways, cautious=settings.is_cautious)
    chosen = ways["plan"] = ways[follows]
    labels = {name: in_all_languages(partial(remarks.on_policy, name, interval)) for name in ways}
    is_crowded = any(future.crowded for future in chosen.futures)
    least = played(own, Roster(list(weights), limit_crews=False)).weight if is_crowded else chosen.weight
    plan = replace(
        plan,
        outcomes=tuple(way.outcome(name, labels[name], chosen) for name, way in ways.items()),
        follows=follows,
        gap=max(1 - least / chosen.weight, 0.0) if chosen.weight else 0.0,
    )
    if settings.is_cautious:
        weighed = played(Weighing(weights, cautious=False))
        cost = chosen.cost - weighed.cost if plan.priced else None
        plan = replace(plan, caution_cost=cost, caution_days=weighed.days_over - chosen.days_over)
    return plan, chosen
