"""The plan as JSON and as iCalendar."""

import uuid
from dataclasses import asdict
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from foulcast.language import Language, _, speaking
from foulcast.language import wording as w
from foulcast.planning.results import Plan, PlannedCleaning
from foulcast.planning.what_ifs import Dates, WhatIf
from foulcast.presentation import plan_wording as wording
from foulcast.times import iso, iso_or_none

if TYPE_CHECKING:
    from icalendar import Event


def _cleaning_json(cleaning: PlannedCleaning) -> dict[str, Any]:
    return vars(cleaning) | {"asset": cleaning.asset.id, "start": iso(cleaning.start), "end": iso(cleaning.end)}


def plan_json(plan: Plan) -> dict[str, Any]:
    """What `foulcast plan --json` prints. Steam is in kg."""
    return {
        "plant": plan.plant.name,
        "simulated": plan.plant.site.simulated,
        "time": iso(plan.time),
        "end": iso(plan.end),
        "summary": " ".join([wording.verdict(plan), *wording.savings(plan)]),
        "confidence": plan.confidence,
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
            }
            for unit in plan.units
        ],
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


def _event(plan: Plan, job: wording.Job) -> "Event":
    from icalendar import Event

    plant, cleaning, event = plan.plant, job.first, Event()
    # The same for a unit's next cleaning in every plan, so that a newer plan moves the event and does not double it.
    event.add("uid", str(uuid.uuid5(uuid.NAMESPACE_OID, repr((plant.name, cleaning.asset.id, cleaning.number)))))
    event.add("sequence", int(plan.time // 60))
    for name, time in (("dtstamp", plan.time), ("dtstart", cleaning.start), ("dtend", cleaning.end)):
        event.add(name, datetime.fromtimestamp(round(time), UTC))
    station = next((station for station in plant.stations if station.id == cleaning.boil_out), None)
    summary = _("Clean {unit}", unit=cleaning.asset.label)
    if job.station:
        summary = f"{job.name}: {', '.join(part.asset.label for part in job.parts)}"
    elif station:
        summary = _("Clean {unit} in the boil-out of {station}", unit=cleaning.asset.label, station=station.label)
    event.add("summary", _("{text} (simulated)", text=summary) if plant.site.simulated else summary)
    event.add("location", plant.name)
    event.add(
        "description",
        _(
            "Expected by then: {share} of its limit. Chance of being over it: {chance}. Planned by foulcast on {time}.",
            share=w.percent(job.share_of_limit),
            chance=w.chance(job.chance_over),
            time=w.Calendar(plant.zone, plan.time).clock,
        ),
    )
    return event


def to_icalendar(plan: Plan, language: Language | None = None) -> bytes:
    """An event for each cleaning or boil-out, by RFC 5545. By default it is in the plant's language."""
    from icalendar import Calendar, Timezone  # 3 MB, which most daemons never need

    calendar = Calendar()
    calendar.add("prodid", "-//foulcast//Cleaning plan//EN")
    calendar.add("version", "2.0")
    with speaking(language or plan.plant.site.language):
        calendar.add("x-wr-calname", _("{plant}: cleanings", plant=plan.plant.name))
        for job in wording.jobs(plan):
            calendar.add_component(_event(plan, job))
    if not plan.cleanings:  # the standard allows no calendar without a component
        calendar.add_component(Timezone.from_tzid("UTC"))
    return bytes(calendar.to_ical())
