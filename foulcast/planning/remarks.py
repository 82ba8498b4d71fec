"""Why each unit's plan is as it is, and where a limit will be passed. All in the current language."""

from collections.abc import Iterator, Sequence
from typing import assert_never

from estimator.spec import DAY
from foulcast.language import _, ngettext
from foulcast.language import wording as w
from foulcast.pipeline.results import UnitResult
from foulcast.planning.advice import LONG_OVER, Advice
from foulcast.planning.courses import MEDIAN
from foulcast.planning.models import WhyLeftOut
from foulcast.planning.results import Policy
from foulcast.planning.unit import Run, UnitModel

_WORTH_TELLING = 0.2  # chance of a cleaning that is not expected


def _calendar(unit: UnitModel) -> w.Calendar:
    return w.Calendar(unit.timetable.plant.zone, unit.timetable.start)


def on_policy(policy: Policy, interval: float) -> str:
    match policy:
        case "plan":
            return _("this plan")
        case "calendar":
            return _("cleaning every {count} days", count=w.exact(interval / DAY))
        case "at_limit":
            return _("cleaning at the limit")
        case "own_schedule":
            return _("your own schedule")
    assert_never(policy)


def on_left_out(why: WhyLeftOut, unit: UnitResult, now: float) -> str:
    match why:
        case "campaign_over":
            return _("The campaign is over.")
        case "not_measurable":
            return _("It is left out, as its K cannot be measured.")
        case "out_of_reach":
            return _("It is left out, as even the clean unit cannot give the required outlet.")
        case "no_k":
            return _("It is left out, as no reading gives a K.")
        case "learning":
            return _("It is left out, as it has no forecast yet.")
        case "below_clean":
            return _("It is left out, as its K is above the clean reference. Check the sensors.")
        case "unconfirmed":
            return _("It is left out until more readings confirm its K. Check the sensors and the area.")
        case "silent":
            return ngettext(
                "It is left out, as it has had no forecast for {n} day.",
                "It is left out, as it has had no forecast for {n} days.",
                round((now - (unit.forecast.time if unit.forecast else now)) / DAY),
            )
    assert_never(why)


def _on_count(advice: Advice) -> Iterator[str]:
    unit, count = advice.unit, len(advice.cleaned)
    if count and unit.station:
        yield ngettext("{n} boil-out is planned.", "{n} boil-outs are planned.", count)
    elif count:
        yield ngettext("{n} cleaning is planned.", "{n} cleanings are planned.", count)
    elif unit.stands_by and advice.runs[0].stands_by:
        yield _("It stands by, and no cleaning is planned.")
    else:
        yield _("No boil-out is planned.") if unit.station else _("No cleaning is planned.")
    if not count and (chance := advice.chance_of_cleaning) >= _WORTH_TELLING:
        yield _("The chance that it will need one is {chance}.", chance=w.percent(chance))


def _on_overrun(advice: Advice, run: Run) -> Iterator[str]:
    unit = advice.unit
    table, calendar, life = unit.timetable, _calendar(unit), float(run.course.life[MEDIAN])
    since = calendar.day(table.after_running(unit.asset, run.start, life))
    kelvin = run.course.kelvin if unit.station else None
    is_short = kelvin is not None and run.course.at(kelvin, MEDIAN, life) + unit.swapped_kelvin > -1e-6
    if life == 0 and run.start <= table.start:
        yield _("It cannot take the wanted juice flow now.") if is_short else _("It is over its limit already.")
    elif is_short:
        yield _("From about {date} it cannot take the wanted juice flow.", date=since)
    else:
        yield _("From about {date} it runs over its limit.", date=since)
    if run.is_cleaned and run.days_over < LONG_OVER:
        yield _("Its cleaning is planned for {time}.", time=calendar.moment(run.end))
        return
    if not run.is_cleaned:
        yield _("No cleaning is planned before the campaign ends.")
    elif run.is_cleaned_in_stop:
        yield _("Its cleaning waits for the stop on {date}.", date=calendar.day(run.end))
    else:
        yield _("Its cleaning is planned for {time}.", time=calendar.day(run.end))
    is_crowded = unit in advice.futures[0].crowded
    yield _("A better time was taken by another unit.") if is_crowded else _("That costs least.")


def _on_risk(advice: Advice) -> Iterator[str]:
    unit, run = advice.unit, advice.risky[0]
    if not unit.cleaning_helps:
        if unit.shortage and unit.station and unit.shortage.room <= 0:
            yield _("Even when clean it cannot take the wanted juice flow. Check the flow and max_steam_pressure.")
        else:
            yield _(
                "A cleaning is not expected to keep it under its limit for a day. Check the limit and the cleaning."
            )
    elif run.days >= run.course.life[MEDIAN]:
        yield from _on_overrun(advice, run)
    else:
        text = _("The stated confidence cannot be had up to {date}: no earlier time is free, or it fouls too fast.")
        yield text.format(date=_calendar(unit).day(run.end))


def on_unit(advice: Advice) -> str:
    return " ".join(_on_risk(advice) if advice.risky else _on_count(advice))


def _on_station(advice: Advice) -> Iterator[str]:
    unit = advice.unit
    if unit.station and unit.station.max_steam_pressure is None:
        yield _("It has no max_steam_pressure, so the plan cannot see when it runs short.")
    elif unit.shortage is None:
        yield _("Its capacity is not known, so the plan cannot see when it runs short.")
    free = next((run for run in advice.cleaned if advice.why(run) == "saving" and run.outside_stops), None)
    if free and not unit.downtime_per_hour:
        yield _(
            "The boil-out of {date} is planned only to save steam, as if stopping the factory cost nothing. "
            "Give the station a downtime_per_hour before you follow that.",
            date=_calendar(unit).day(free.end),
        )


def warnings(advices: Sequence[Advice]) -> Iterator[str]:
    for advice in advices:
        said = [*(_on_risk(advice) if advice.risky else ()), *(_on_station(advice) if advice.unit.station else ())]
        if said:
            yield f"{advice.unit.label}: {' '.join(said)}"
