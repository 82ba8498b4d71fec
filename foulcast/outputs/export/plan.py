"""The plan as JSON and as iCalendar."""

import uuid
from dataclasses import asdict
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from foulcast.language import Language, _, speaking
from foulcast.language import wording as w
from foulcast.planning.results import Plan, PlannedCleaning, StationPlan
from foulcast.planning.what_ifs import Dates, WhatIf
from foulcast.presentation import plan_wording as wording
from foulcast.presentation.plan_jobs import Job, jobs
from foulcast.times import iso, iso_or_none

if TYPE_CHECKING:
    from icalendar import Event


def _cleaning_json(cleaning: PlannedCleaning) -> dict[str, Any]:
    times = {name: iso_or_none(getattr(cleaning, name)) for name in ("start", "end", "earliest", "latest")}
    spare = cleaning.relieved_by
    return vars(cleaning) | times | {"asset": cleaning.asset.id, "relieved_by": spare.id if spare else None}


def _station_json(one: StationPlan) -> dict[str, Any]:
    return {
        "id": one.station.id,
        "verdict": one.verdict,
        "remark": one.remark,
        "boil_outs": [_cleaning_json(cleaning) for cleaning in one.boil_outs],
        "days_short": one.days_short,
        "lost_juice": one.lost_juice,
    }


def plan_json(plan: Plan) -> dict[str, Any]:
    """What `foulcast plan --json` prints. Steam and juice are in kg."""
    return {
        "plant": plan.plant.name,
        "simulated": plan.plant.site.simulated,
        "time": iso(plan.time),
        "end": iso(plan.end),
        "summary": " ".join([wording.verdict(plan), *wording.on_money(plan)]),
        "confidence": plan.confidence,
        "confidence_stated": plan.plant.plan.is_cautious,
        "caution_cost": plan.caution_cost,
        "caution_days": plan.caution_days,
        "firm_until": iso(max(plan.firm_until, plan.time)),
        "follows": plan.follows,
        "priced": plan.priced,
        "currency": plan.currency,
        "cleanings": [_cleaning_json(cleaning) for cleaning in plan.cleanings],
        "assets": [
            {
                "id": unit.asset.id,
                "verdict": unit.verdict,
                "remark": unit.remark,
                "safe_until": iso_or_none(unit.safe_until),
                "chance_over": unit.chance_over,
                "station": unit.station,
            }
            for unit in plan.units
        ],
        "stations": [_station_json(one) for one in plan.stations],
        "stops": [{"start": iso(stop.start), "end": iso(stop.end), "units": list(stop.units)} for stop in plan.stops],
        "outcomes": [asdict(outcome) for outcome in plan.outcomes],
        "gap": plan.gap,
        "warnings": list(plan.warnings),
        "notes": list(plan.notes),
    }


def what_if_json(answer: WhatIf) -> dict[str, Any]:
    def dates(found: Dates) -> dict[str, Any]:
        return asdict(found) | {"date": iso_or_none(found.date), "rf_limit": answer.asset.per_area(found.rf_limit)}

    changed = {"before": dates(answer.before), "after": dates(answer.after), "shift": answer.shift}
    return {"asset": answer.asset.id, "flow_ratio": answer.flow_ratio, **changed}


def _description(job: Job) -> str:
    said = [_("Why: {reasons}.", reasons="; ".join(job.reasons))]
    if not job.first.firm:
        said.append(_("The day is expected, and later readings will settle it."))
        details = [job.range and _("80 % range {range}", range=job.range), job.doubt]
        said += [f"{w.sentence(detail)}." for detail in details if detail]
    if job.share_of_limit is not None:
        said.append(_("Expected by then: {share} of its limit.", share=w.percent(job.share_of_limit)))
    return " ".join([*said, _("Planned by foulcast on {time}.", time=job.calendar.clock)])


def _event(plan: Plan, job: Job) -> "Event":
    from icalendar import Event

    plant, cleaning, event = plan.plant, job.first, Event()
    # The same for a unit's next cleaning in every plan, so that a newer plan moves the event and does not double it.
    event.add("uid", str(uuid.uuid5(uuid.NAMESPACE_OID, repr((plant.name, cleaning.asset.id, cleaning.number)))))
    event.add("sequence", int(plan.time // 60))
    for name, time in (("dtstamp", plan.time), ("dtstart", cleaning.start), ("dtend", cleaning.end)):
        event.add(name, datetime.fromtimestamp(round(time), UTC))
    event.add("status", "CONFIRMED" if cleaning.firm else "TENTATIVE")
    station = next((station for station in plant.stations if station.id == cleaning.boil_out), None)
    summary = _("Clean {unit}", unit=cleaning.asset.label)
    if job.station:
        summary = f"{job.name}: {', '.join(part.asset.label for part in job.parts)}"
    elif station:
        summary = _("Clean {unit} in the boil-out of {station}", unit=cleaning.asset.label, station=station.label)
    event.add("summary", _("{text} (simulated)", text=summary) if plant.site.simulated else summary)
    event.add("location", plant.name)
    event.add("description", _description(job))
    return event


def to_icalendar(plan: Plan, language: Language | None = None) -> bytes:
    """An event for each cleaning or boil-out, by RFC 5545. By default it is in the plant's language."""
    from icalendar import Calendar, Timezone  # 3 MB, which most daemons never need

    calendar = Calendar()
    calendar.add("prodid", "-//foulcast//Cleaning plan//EN")
    calendar.add("version", "2.0")
    with speaking(language or plan.plant.site.language):
        calendar.add("x-wr-calname", _("{plant}: cleanings", plant=plan.plant.name))
        for job in jobs(plan):
            calendar.add_component(_event(plan, job))
    if not plan.cleanings:  # the standard allows no calendar without a component
        calendar.add_component(Timezone.from_tzid("UTC"))
    return bytes(calendar.to_ical())
