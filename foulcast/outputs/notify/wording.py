"""What each alert says when it begins and when it ends. Plain text, in the current language and the plant's zone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import assert_never

from collector.readings import SourceHealth
from foulcast.language import N_, _
from foulcast.language.wording import listed
from foulcast.outputs.notify import fouling_wording, names
from foulcast.outputs.notify.names import Lines, moment, quoted
from foulcast.outputs.notify.sources import Outage
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.verdict import Verdict, is_measurable, last_cleaning, open_anomalies
from foulcast.plant.alerts import FOULING_KINDS, UnitAlertKind
from foulcast.plant.model import Plant
from foulcast.presentation import anomalies
from foulcast.presentation.unit_view import UnitView

MOST_NAMES = 40
_FAULTS = {
    "frozen": N_("Why: {sensor} has not moved since {time}."),
    "spiking": N_("Why: {sensor} has been spiking since {time}."),
    "out_of_range": N_("Why: {sensor} has been out of range since {time}."),
    "temperature_cross": N_("Why: {sensor} has shown an impossible temperature (a cross) since {time}."),
    "heat_balance": N_("Why: {sensor} has broken the heat balance since {time}."),
}


@dataclass(frozen=True)
class Ending:
    title: str
    text: str
    good: bool  # it is no good news while something else is wrong


def unit_alert(view: UnitView, kind: UnitAlertKind, health: Mapping[str, SourceHealth]) -> tuple[str, str]:
    """Title and text."""
    plant, unit, verdict = view.plant, view.unit, view.verdict
    match kind:
        case "limit_reached":
            headline, lines = fouling_wording.limit_reached(view)
        case "cleaning_due":
            headline, lines = fouling_wording.cleaning_due(view)
        case "pressure_drop":
            headline, lines = fouling_wording.pressure_drop(view)
        case "sensor_fault":
            headline, lines = _sensor_fault(plant, unit)
        case "no_data":
            headline, lines = _no_data(plant, unit, health)
        case "anomaly":
            headline, lines = _anomaly(plant, unit, verdict)
        case _:
            assert_never(kind)
    return names.titled(unit.asset, headline), names.text(lines)


def _over_and_still(kind: UnitAlertKind) -> tuple[str, str]:
    """A title for the alert's end, and a sentence for when it outlasts another."""
    match kind:
        case "limit_reached":
            return _("below its fouling limit again"), _("It is still over its fouling limit.")
        case "cleaning_due":
            return _("cleaning is no longer due"), _("It is still near its limit.")
        case "pressure_drop":
            return _("pressure drop is no longer a concern"), _("The pressure drop is still high.")
        case "sensor_fault":
            return _("sensors read normally again"), _("A sensor is still at fault.")
        case "no_data":
            return _("data are arriving again"), _("No data are arriving.")
        case "anomaly":
            return _("the anomaly is over"), _("An anomaly is still open.")
    assert_never(kind)


def unit_alert_over(plant: Plant, unit: UnitResult, verdict: Verdict, kind: UnitAlertKind, began: float) -> Ending:
    if kind in FOULING_KINDS and not is_measurable(unit):
        title = names.titled(unit.asset, _("alert withdrawn, as fouling cannot be measured"))
        return Ending(title, _("The figures behind the alert were not true. The unit may or may not be fouled."), False)
    lines: list[str] = [_why_over(plant, unit, kind, began)] if kind in FOULING_KINDS else []
    if kind in FOULING_KINDS and verdict.share is not None:
        lines.append(_("Fouling is at {share} of its limit.", share=names.percent(max(verdict.share, 0))))
    others = [other for other in verdict.alerts if other != "cleaning_due" or "limit_reached" not in verdict.alerts]
    over, still = _over_and_still(kind)[0], [_over_and_still(other)[1] for other in others]
    headline = f"{over}. {still[0]}" if still else over
    return Ending(
        names.titled(unit.asset, headline), names.text(lines + (still or [_("Nothing needs doing.")])), not still
    )


def _why_over(plant: Plant, unit: UnitResult, kind: str, began: float) -> str:
    if (cleaned := last_cleaning(unit)) is not None and cleaned > began:
        if unit.status.cleanings[-1].origin == "recorded":
            return _("It was cleaned at {time}.", time=moment(plant, cleaned))
        return _("The data show a cleaning at {time}.", time=moment(plant, cleaned))
    if any(episode.kind == kind for episode in unit.episodes):
        return _("No cleaning is known; newer readings show less fouling than expected.")
    return _("The alert is withdrawn: the results were worked out again from late data or a correction.")


def outage(found: Outage) -> tuple[str, str]:
    silent = [unit for unit in found.units if unit.state == "no_data"]
    others = [unit for unit in found.units if unit.state != "no_data"]
    why = _("Why: there is no connection.")
    if found.connected:
        why = _("Why: it is connected, but sends no usable readings.")
    lines = [
        _("Not being watched: {units}.", units=ids(silent)) if silent else None,
        _("Also read from it: {units}.", units=ids(others)) if others else None,
        f"{why.removesuffix('.')} ({quoted(found.problem)})." if found.problem else why,
        _(
            "What to do: check the server or gateway and its network. foulcast reconnects by itself. "
            "Other alerts on these units still stand."
        ),
    ]
    title = _("No data from source {source}", source=found.source)
    return f"{title} ({ids(silent, 3)})" if silent else title, names.text(lines)


def outage_over(source: str, units: Sequence[UnitResult]) -> Ending:
    silent = [unit for unit in units if unit.state == "no_data"]
    heard = [unit for unit in units if unit.state != "no_data"]
    lines = [
        _("Watched again: {units}.", units=ids(heard)) if heard else None,
        _("Not heard yet: {units}. A unit that stays silent gets its own alert.", units=ids(silent))
        if silent
        else None,
    ]
    text = names.text(lines) or _("It is connected again.")
    return Ending(_("Source {source} is back", source=source), text, not silent)


def comes_and_goes(title: str, text: str) -> tuple[str, str]:
    note = _("This comes and goes. Its end will be told once it has stayed away for half a day.")
    return _("{title} (comes and goes)", title=title), f"{note}\n{text}"


def _sensor_fault(plant: Plant, unit: UnitResult) -> tuple[str, Lines]:
    inputs = plant.inputs(unit.asset)
    faults = [(names.signal(inputs, fault.signal), fault) for fault in unit.status.faults if fault.end is None]
    lines: Lines = [_(_FAULTS[fault.kind], sensor=name, time=moment(plant, fault.start)) for name, fault in faults]
    if unit.state == "sensor_fault" and unit.status.k_time != unit.status.time:
        lines.append(_("Fouling is not being measured meanwhile."))
    else:
        lines.append(_("The bad readings are kept out of the forecast."))
    lines.append(_("What to do: have the instrument checked. This is no reason to clean the unit."))
    if any(fault.signal.endswith("bleed_flow") and fault.signal not in inputs for _name, fault in faults):
        lines.append(_("If vapour leaves that nothing measures, add unmetered_bleed = true to that effect."))
    sensors = ", ".join(dict(faults))
    return _("sensor fault on {sensors}", sensors=sensors) if sensors else _("sensor fault"), lines


def _no_data(plant: Plant, unit: UnitResult, health: Mapping[str, SourceHealth]) -> tuple[str, Lines]:
    inputs, last, lines = plant.inputs(unit.asset), unit.status.k_time, Lines()
    if unit.state != "no_data":
        lines.append(_("Why: its readings keep breaking off. At this moment they are arriving."))
    elif missing := ", ".join(names.signal(inputs, name) for name in unit.missing_signals):
        lines.append(_("Why: there is no usable value for {signals}.", signals=missing))
    else:
        lines.append(_("Why: its readings are not arriving."))
    for name, signal in inputs.items():
        if signal.source in health and (problem := health[str(signal.source)].tag_problems.get(signal.tag)):
            lines.append(f"{names.signal(inputs, name)}: {quoted(problem)}.")
    if unit.state == "no_data":
        lines.append(_("Fouling is not being watched."))
        lines.append(_("It was last measured at {time}.", time=moment(plant, last)) if last else None)
    lines.append(_("What to do: check these signals in the control system. Other alerts on this unit still stand."))
    return _("no data"), lines


def _anomaly(plant: Plant, unit: UnitResult, verdict: Verdict) -> tuple[str, Lines]:
    found, lines = open_anomalies(unit)[::-1], Lines()
    for anomaly in found:
        lines += [anomalies.seen(anomaly), _("When: it began at {time}.", time=moment(plant, anomaly.start))]
        lines.append(_("What to do: {advice}", advice=anomalies.advice(plant, unit.asset, anomaly)))
    headline = anomalies.brief(plant, unit.asset, found[0]) if found else _("Anomaly")
    return headline[:1].lower() + headline[1:], [*lines, anomalies.with_and_without(verdict)]


def ids(units: Sequence[UnitResult], most: int = MOST_NAMES) -> str:
    return listed([unit.asset.id for unit in units], most)
