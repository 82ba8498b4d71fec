"""What the plan assumed, and what it lacked. All in the current language."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from estimator.spec import HOUR
from foulcast.language import _, ngettext
from foulcast.language import wording as w
from foulcast.planning.results import Plan
from foulcast.planning.timetable import Timetable
from foulcast.planning.unit import UnitModel
from foulcast.planning.weights import Weights, juice_price

_NAMED = 5  # units in one note
_WORTH_TELLING = 0.05  # share of the cost that more crews would save


def _names(units: Iterable[UnitModel]) -> str:
    return w.listed([unit.label for unit in units], _NAMED)


def _on_span(table: Timetable) -> Iterator[str]:
    end, days = table.plant.site.campaign_end, max(round(table.days), 1)
    if end is None:
        yield ngettext(
            "No campaign_end is given under [plant], so the campaign is taken to last {n} day more.",
            "No campaign_end is given under [plant], so the campaign is taken to last {n} days more.",
            days,
        )
    elif end > table.end:
        yield ngettext(
            "The campaign ends beyond the forecasts' reach, so the plan covers its next {n} day.",
            "The campaign ends beyond the forecasts' reach, so the plan covers its next {n} days.",
            days,
        )


def _on_prices(table: Timetable, units: Sequence[UnitModel]) -> Iterator[str]:
    missing = [_("There is no steam_per_tonne under [prices].")] if table.plant.prices.steam_per_tonne is None else []
    unpriced = [unit for unit in units if unit.fee is None]
    if len(unpriced) == len(units):
        missing.append(_("There is no cleaning_cost under [plan]."))
    elif unpriced:
        missing.append(_("These units have no cleaning_cost: {names}.", names=_names(unpriced)))
    if missing:
        yield " ".join([*missing, _("So this is the plan with the fewest cleanings, timed to lose the least steam.")])


def _on_crews(plan: Plan, units: Sequence[UnitModel]) -> Iterator[str]:
    settings = plan.plant.plan
    if any(unit.asset.cleaning_duration for unit in units):
        length = _("A cleaning takes {span}, unless the unit has its own duration.")
    else:
        length = _("A cleaning takes {span}.")
    crews = _("They are done {count} at a time (at_once), within {span} from {time} each day.")
    crews = crews.format(count=settings.at_once, span=w.span(settings.working_day), time=f"{settings.day_starts:%H:%M}")
    yield f"{length.format(span=w.span(settings.cleaning_duration))} {crews}"
    if (plan.gap or 0.0) > _WORTH_TELLING:
        yield _(
            "The crews are a bottleneck: with more of them the plan would be {share} better.", share=w.percent(plan.gap)
        )


def _on_station(plan: Plan, boil_out: UnitModel) -> Iterator[str]:
    text = _("A boil-out of {station} takes {span}, and cleans every effect that has no spare body.")
    yield text.format(station=boil_out.label, span=w.span(boil_out.duration))
    if boil_out.shortage and plan.priced and (price := juice_price(boil_out)):
        money = f"{w.number(price, 2, 1000)} {plan.currency}"
        yield _(
            "It is to take {flow} t of juice an hour, and each tonne that it cannot take costs {money}.",
            flow=w.number(boil_out.shortage.capacity.wanted_flow, 0, HOUR / 1000),
            money=money,
        )
    if plan.priced and not boil_out.downtime_per_hour:
        yield _("It has no downtime_per_hour, so the production that a boil-out loses is not counted.")


def _on_limits(plan: Plan, weights: Mapping[UnitModel, Weights]) -> Iterator[str]:
    if plan.plant.plan.is_cautious:
        text = _("The confidence of {confidence} holds for each run up to a cleaning, even if nobody looks again.")
        yield text.format(confidence=w.percent(plan.confidence))
    elif plan.priced:
        low, high = (w.number(pick(own.day_over for own in weights.values())) for pick in (min, max))
        money = f"{low} {plan.currency}" if low == high else f"{low}–{high} {plan.currency}"
        yield _(
            "In choosing the dates, a day just over a limit counts as {money} (over_limit_per_day). "
            "A day far over it counts as more. This is not in the totals.",
            money=money,
        )
    yield _(
        "Units keep their recent load. The other ways of choosing the dates have the same crews, stops and spares, "
        "and the calendar moves its cleanings into the stops."
    )
    if plan.plant.plan.schedule:
        yield _("Where your own schedule has no more dates for a unit, that unit is cleaned at its limit.")


def _on_units(units: Sequence[UnitModel]) -> Iterator[str]:
    assumed = {
        _("Stopped, and taken to run again from now: {names}."): [
            unit for unit in units if unit.result.state == "stopped" and not unit.stands_by
        ],
        _("On standby, to take over when another of its bank is cleaned: {names}."): [
            unit for unit in units if unit.stands_by
        ],
        _("Has not run yet, so taken to be clean and to foul like the rest of its bank: {names}."): [
            unit for unit in units if unit.is_guessed
        ],
        _("Without data, and taken to have run on: {names}."): [u for u in units if u.result.state == "no_data"],
        _("No load is known, so fouling is taken to cost nothing: {names}."): [
            unit for unit in units if unit.result.usual_load is None and not unit.is_guessed
        ],
        _("Baseline: first seen, so older fouling is not counted: {names}."): [
            unit for unit in units if unit.result.status.baseline == "first_seen" and not unit.is_guessed
        ],
    }
    yield from (text.format(names=_names(chosen)) for text, chosen in assumed.items() if chosen)


def notes(plan: Plan, table: Timetable, weights: Mapping[UnitModel, Weights]) -> Iterator[str]:
    if not (units := list(weights)):
        return
    yield from _on_span(table)
    yield from _on_prices(table, units)
    yield from _on_crews(plan, units)
    yield from (" ".join(_on_station(plan, unit)) for unit in units if unit.station)
    yield from _on_limits(plan, weights)
    yield from _on_units([member for unit in units for member in unit.members])
