"""The plan and the what-if in a few sentences, for the terminal, the page and the report."""

import math
from collections.abc import Iterator

from foulcast.language import _, ngettext, translated
from foulcast.language import wording as w
from foulcast.planning.results import Outcome, Plan, StationPlan
from foulcast.planning.what_ifs import WhatIf
from foulcast.presentation.plan_jobs import jobs, rows

_MEAN_WORTH_TELLING = 1.15  # times the typical total
_JUICE_WORTH_TELLING = 100.0  # t; a station takes more in an hour


def flow_caveat() -> str:
    return _(
        "The flow’s effect on growth starts from the paper’s relations (2) to (4), and is only as sure as the range of "
        "flows that this unit has been seen at."
    )


def about(value: float | None) -> str:
    """An expected amount, to three figures: no forecast is good to the last euro."""
    if not value:
        return w.number(value)
    return w.number(round(value, min(2 - math.floor(math.log10(abs(value))), 0)))


def money(plan: Plan, value: float) -> str:
    return f"{about(value)} {plan.currency}"


def none_firm(plan: Plan) -> str:
    return _(
        "No cleaning is planned before {date}.", date=w.Calendar(plan.plant.zone, plan.time).weekday(plan.firm_until)
    )


def _on_dates(plan: Plan) -> Iterator[str]:
    calendar, planned = w.Calendar(plan.plant.zone, plan.time), jobs(plan)
    until = calendar.day(plan.end)
    if not planned:
        yield _("No cleaning is planned up to {until}.", until=until)
        return
    first, firm = planned[0], sum(job.first.firm for job in planned)
    date = calendar.weekday(first.first.start)
    if not firm:
        yield none_firm(plan)
        yield ngettext(
            "{n} cleaning is expected up to {until}, on about {date}: {unit}.",
            "{n} cleanings are expected up to {until}. The first is on about {date}: {unit}.",
            len(planned),
            until=until,
            unit=first.name,
            date=date,
        )
        return
    yield ngettext(
        "{n} cleaning is firm, on {date}: {unit}.",
        "{n} cleanings are firm. The first is on {date}: {unit}.",
        firm,
        unit=first.name,
        date=date,
    )
    if n := len(planned) - firm:
        yield ngettext("{n} more is expected up to {until}.", "{n} more are expected up to {until}.", n, until=until)


def _on_limits(plan: Plan) -> Iterator[str]:
    """A confidence is claimed only where the plant file states one."""
    verdicts = [row.verdict for row in rows(plan)]
    at_risk, confidence = verdicts.count("at_risk"), w.percent(plan.confidence)
    if not plan.plant.plan.is_cautious:
        if at_risk:
            yield ngettext(
                "{n} unit is over its limit, or is expected to pass it.",
                "{n} units are over their limits, or are expected to pass them.",
                at_risk,
            )
    elif at_risk:
        yield ngettext(
            "The confidence of {confidence} cannot be had for {n} unit.",
            "The confidence of {confidence} cannot be had for {n} units.",
            at_risk,
            confidence=confidence,
        )
    elif "left_out" in verdicts:
        yield _("Each planned unit stays under its limit with {confidence} confidence.", confidence=confidence)
    else:
        yield _("Each unit stays under its limit with {confidence} confidence.", confidence=confidence)
    if n := verdicts.count("left_out"):
        yield ngettext("{n} unit without a forecast is left out.", "{n} units without a forecast are left out.", n)


def verdict(plan: Plan) -> str:
    calendar = w.Calendar(plan.plant.zone, plan.time)
    if plan.end <= plan.time:
        ended = calendar.day(plan.plant.site.campaign_end)
        return _("The campaign ended on {date}, so there is nothing to plan.", date=ended)
    if not plan.outcomes:
        return _("No unit has a usable forecast, so there is nothing to plan yet.")
    return " ".join([*_on_dates(plan), *_on_limits(plan)])


def expected_total(plan: Plan) -> str:
    """Empty without prices."""
    own = plan.outcomes[0]
    if own.total is None:
        return ""
    until = w.Calendar(plan.plant.zone, plan.time).day(plan.end)
    text = _(
        "Up to {until}, fouling and cleaning are expected to cost {money}", until=until, money=money(plan, own.total)
    )
    if (low := about(own.total_low)) == (high := about(own.total_high)):
        return f"{text}."
    ends = f"{low}–{high}"
    likely = _("80 % range {range}", range=ends)
    if (own.total_mean or 0.0) <= _MEAN_WORTH_TELLING * own.total:
        return f"{text} ({likely})."
    risk = _("With the chance of much faster fouling, the mean is {money}.", money=money(plan, own.total_mean or 0.0))
    return f"{text} ({likely}). {risk}"


def _gain(plan: Plan, other: Outcome) -> str:
    own, rival = plan.outcomes[0], translated(other.label)
    if other.saving is not None:
        amount = money(plan, abs(other.saving))
        if abs(other.saving) <= 0.5:
            return _("Against {rival}, it costs the same.", rival=rival)
        if other.saving > 0:
            return _("Against {rival}, it saves {money}.", rival=rival, money=amount)
        return _("Against {rival}, it costs {money} more.", rival=rival, money=amount)
    if (n := other.cleanings - own.cleanings) > 0:
        return ngettext(
            "Against {rival}, it has {n} cleaning fewer.",
            "Against {rival}, it has {n} cleanings fewer.",
            n,
            rival=rival,
        )
    if n < 0:
        return ngettext(
            "Against {rival}, it has {n} cleaning more.", "Against {rival}, it has {n} cleanings more.", -n, rival=rival
        )
    return _("Against {rival}, it has as many cleanings.", rival=rival)


def saving(plan: Plan, other: Outcome) -> str:
    if other.policy == plan.follows:
        return _("The plan is the same as {rival}, as no better dates were found.", rival=translated(other.label))
    own, said = plan.outcomes[0], [_gain(plan, other)]
    if other.saving is None and abs(steam := (other.steam - own.steam) / 1000) >= 0.5:
        tonnes = about(abs(steam))
        less = _("It loses {tonnes} t less steam.", tonnes=tonnes)
        said.append(less if steam > 0 else _("It loses {tonnes} t more steam.", tonnes=tonnes))
    if (days := other.days_over_limit - own.days_over_limit) >= 1:
        said.append(
            ngettext("Units spend {n} day less over a limit.", "Units spend {n} days less over a limit.", round(days))
        )
    elif days <= -1:
        said.append(
            ngettext("Units spend {n} day more over a limit.", "Units spend {n} days more over a limit.", round(-days))
        )
    if abs(juice := (other.lost_juice - own.lost_juice) / 1000) >= _JUICE_WORTH_TELLING:
        tonnes = about(abs(juice))
        more = _("The evaporators take {tonnes} t more juice.", tonnes=tonnes)
        said.append(more if juice > 0 else _("The evaporators take {tonnes} t less juice.", tonnes=tonnes))
    return " ".join(said)


def savings(plan: Plan) -> list[str]:
    return [saving(plan, other) for other in plan.outcomes[1:]]


def caution(plan: Plan) -> str:
    """What a stated confidence costs and gains; empty where none is stated."""
    if plan.caution_days is None:
        return ""
    said, confidence = [], w.percent(plan.confidence)
    if plan.caution_cost is not None and plan.caution_cost > 0.5:
        cost = money(plan, plan.caution_cost)
        said.append(_("Asking for {confidence} confidence costs {money}.", confidence=confidence, money=cost))
    elif plan.caution_cost is not None:
        said.append(_("Asking for {confidence} confidence costs nothing.", confidence=confidence))
    else:
        said.append(_("A confidence of {confidence} is asked for.", confidence=confidence))
    if (days := round(plan.caution_days)) >= 1:
        said.append(
            ngettext(
                "This caution avoids {n} day over a limit.",
                "This caution avoids {n} days over a limit.",
                days,
            )
        )
    else:
        said.append(_("This caution avoids less than a day over a limit."))
    return " ".join(said)


def on_money(plan: Plan) -> list[str]:
    """What the plan is expected to come to, and how that compares."""
    return [text for text in (expected_total(plan), *savings(plan), caution(plan)) if text] if plan.outcomes else []


def on_averages(plan: Plan) -> str:
    """For beneath the outcomes, whose count of cleanings may not be that of the list."""
    said = _(
        "These figures are averages over many possible futures, without each unit’s cheapest and dearest quarter. "
        "Days over a limit are summed over the units, and include those on which a station is short of capacity."
    )
    if (counted := plan.outcomes[0].cleanings) == (listed := len(jobs(plan))):
        return said
    why = _(
        "The dates are those of one typical future, so their number ({listed}) is not the average ({counted}).",
        listed=listed,
        counted=counted,
    )
    return f"{said} {why}"


def shortfall(station: StationPlan) -> str:
    """Empty where it is expected to take all the juice."""
    if station.days_short < 0.5:
        return ""
    return ngettext(
        "It is expected to be short of capacity on {n} day, by {tonnes} t of juice in all.",
        "It is expected to be short of capacity on {n} days, by {tonnes} t of juice in all.",
        max(round(station.days_short), 1),
        tonnes=about(station.lost_juice / 1000),
    )


def shift(answer: WhatIf, calendar: w.Calendar) -> str:
    if answer.shift is None and answer.after.date is None:
        return _("no date within the horizon")
    if answer.shift is None:
        return _("the limit would come on {date}", date=calendar.weekday(answer.after.date))
    days = abs(round(answer.after.days or 0) - round(answer.before.days or 0))  # as the table beside it rounds them
    if abs(answer.shift) < 1:
        return _("the date moves by less than a day")
    if answer.shift > 0:
        return ngettext("the limit comes {n} day later", "the limit comes {n} days later", days)
    return ngettext("the limit comes {n} day sooner", "the limit comes {n} days sooner", days)
