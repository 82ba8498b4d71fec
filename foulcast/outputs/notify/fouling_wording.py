"""The alerts about a limit: when it is reached, how sure, why, the planned cleaning, and what to do."""

from foulcast.language import N_, _, ngettext
from foulcast.language.wording import k_unit, number, resistance, rf_unit
from foulcast.outputs.notify.names import Lines, day, moment, percent
from foulcast.outputs.notify.plan_lines import plan_lines, running_on, with_plan
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.verdict import Limit, Verdict, is_out_of_reach, open_anomalies
from foulcast.plant.model import Plant
from foulcast.presentation import anomalies
from foulcast.presentation.limits import LimitKind, limit_kind
from foulcast.presentation.unit_view import UnitView
from foulcast.presentation.vocabulary import witness_words

_SIGMAS_80 = 1.28  # half of a normal distribution's 80 % range
_WHEN: dict[Limit, str] = {
    "fouling": N_("When: it is expected to reach its fouling limit on {date}."),
    "steam": N_("When: it is expected to reach its steam limit on {date}."),
    "pressure_drop": N_("When: it is expected to reach its pressure-drop limit on {date}."),
}
_WHY: dict[LimitKind, str] = {
    "thermal": N_("Why: fouling is at {share} of the limit that uses up the spare heating area."),
    "hydraulic": N_("Why: fouling is at {share} of the limit that narrows the channels too far."),
    "outlet": N_("Why: fouling is at {share} of the limit at which the required outlet temperature is lost."),
    "own": N_("Why: fouling is at {share} of the limit that the plant has set."),
}


def cleaning_due(view: UnitView) -> tuple[str, Lines]:
    plant, unit, verdict = view.plant, view.unit, view.verdict
    if is_out_of_reach(unit):
        return _out_of_reach()
    why = _why_fouled(unit)
    if verdict.limit == "steam":
        why = [_("Why: with more fouling, the highest steam pressure will no longer hold the duty.")]
    headline = _("cleaning due, clean soon") if view.instruction.order == "clean_soon" else _("near its limit")
    if date := _date(plant, verdict):
        headline = _("reaches its limit on {date}", date=date)
    return with_plan(plant, headline, view.instruction), [*_when(plant, verdict), *why, *_closing(view)]


def limit_reached(view: UnitView) -> tuple[str, Lines]:
    plant, unit, verdict = view.plant, view.unit, view.verdict
    if is_out_of_reach(unit):
        return _out_of_reach()
    estimate, lines = unit.status.estimate, _when(plant, verdict) + _why_fouled(unit)
    if estimate and estimate.rf_sigma is not None and estimate.rf_limit:
        spread = percent(max(_SIGMAS_80 * estimate.rf_sigma / estimate.rf_limit, 0.01))
        lines.append(_("How sure: that figure is good to ±{spread} of the limit (80 % range).", spread=spread))
    if view.instruction.order == "clean_now":
        return _("fouling limit reached, clean now"), lines + _closing(view)
    return with_plan(plant, _("fouling limit reached"), view.instruction), lines + _closing(view)


def pressure_drop(view: UnitView) -> tuple[str, Lines]:
    plant, unit, verdict = view.plant, view.unit, view.verdict
    estimate, date = unit.status.estimate, _date(plant, verdict)
    headline, lines = _("pressure drop is high"), _when(plant, verdict)
    if estimate and estimate.dp_ratio is not None and estimate.dp_margin is not None:
        rise = percent(estimate.dp_ratio - 1)
        if estimate.dp_ratio_sigma:
            rise += f" (±{percent(max(_SIGMAS_80 * estimate.dp_ratio_sigma, 0.01))})"
        lines.append(
            _(
                "Why: at the same flow, the pressure drop is {rise} above clean. The limit is {limit}.",
                rise=rise,
                limit=percent(estimate.dp_margin),
            )
        )
        if estimate.dp_ratio - 1 >= estimate.dp_margin:
            headline = _("pressure drop over its limit")
    if date:
        headline = _("pressure drop is high; reaches its limit on {date}", date=date)
    return with_plan(plant, headline, view.instruction), lines + _closing(view)


def _out_of_reach() -> tuple[str, Lines]:
    return _("the required outlet temperature cannot be had"), [
        _("Why: at the usual flow, inlet and heating, even the clean unit would fall short of it."),
        _("What to do: raise the heating, lower the juice flow, or correct required_outlet in the plant file."),
    ]


def _date(plant: Plant, verdict: Verdict) -> str | None:
    return day(plant, verdict.due.date) if verdict.action == "clean_by" and verdict.due.date else None


def _when(plant: Plant, verdict: Verdict) -> Lines:
    due = verdict.due
    if verdict.limit is None or due.date is None:
        return [_("When: no date can be given at present.")]
    if not due.days:
        return [_("When: it has reached its limit.")]
    left = round(due.days)
    ahead = ngettext("That is in about {n} day.", "That is in about {n} days.", left)
    when = " ".join(
        [_(_WHEN[verdict.limit], date=day(plant, due.date)), ahead if left > 1 else _("That is within a day or so.")]
    )
    if due.date_low is None:
        return [when]
    early = day(plant, due.date_low)
    if due.date_high is None:
        return [when, _("How sure: 90 % likely not before {date}; it may also last much longer.", date=early)]
    if (late := day(plant, due.date_high)) == early:
        return [when, _("How sure: 80 % likely on that day.")]
    return [when, _("How sure: 80 % likely from {early} to {late}.", early=early, late=late)]


def _why_fouled(unit: UnitResult) -> Lines:
    estimate, share = unit.status.estimate, unit.share_of_limit
    if estimate is None or share is None:
        return []
    rf, limit = resistance(estimate.rf), resistance(estimate.rf_limit)
    figures = [_("R_f is {rf} of {limit} × {unit}.", rf=rf, limit=limit, unit=rf_unit())]
    if estimate.k_clean:
        k, clean = number(estimate.k), number(estimate.k_clean)
        figures.append(
            _("In the newest hour K was {k} {unit}; the clean K was {clean}.", k=k, clean=clean, unit=k_unit())
        )
    return [_(_WHY[limit_kind(unit)], share=percent(share)), " ".join(figures) if unit.asset.area else None]


def _what_to_do(view: UnitView) -> str:
    match view.instruction.order:
        case "clean_now":
            return _("What to do: clean it now, and record the cleaning.")
        case "clean_before_limit":
            return _("What to do: clean it before it reaches its limit, and record the cleaning.")
        case "clean_as_planned" | "run_on":
            return running_on(view.instruction) or _("What to do: clean it as planned, and record the cleaning.")
    return _("What to do: clean it at the first chance, and record the cleaning.")


def _closing(view: UnitView) -> Lines:
    """The second witness, the plan, what to do, and what weakens the grounds."""
    plant, unit, verdict = view.plant, view.unit, view.verdict
    estimate, lines = unit.status.estimate, Lines()
    if estimate and estimate.blocked:
        lines.append(_("K fell and the pressure drop rose in one step. This is a blockage, and it counts in R_f."))
    elif estimate and estimate.witness:
        lines.append(witness_words(estimate.witness))
    lines += map(anomalies.seen, open_anomalies(unit, "doubtful_cleaning")[-1:])
    if held_back := view.held_back:
        lines.append(f"{held_back}.")
    lines += plan_lines(plant, view.instruction)
    lines.append(_what_to_do(view))
    if estimate and (estimate.blocked or estimate.witness == "pressure_only"):
        lines.append(_("First check the strainer and the inlet for a blockage."))
    if unit.forecast and unit.forecast.speed_up:
        lines.append(_("It now fouls {ratio} times as fast as usual.", ratio=number(unit.forecast.speed_up, 1)))
    lines.append(anomalies.with_and_without(verdict))
    if unit.status.baseline == "first_seen":
        lines.append(
            _(
                "Note: no cleaning or data sheet is known, so fouling is counted from the first readings "
                "(baseline first_seen). The unit may be dirtier than this."
            )
        )
    if verdict.hindrance == "stopped":
        lines.append(_("Note: the unit is stopped."))
        lines.append(_("The dates suppose that it runs again from now.") if verdict.due.days else None)
    elif verdict.hindrance and estimate:
        time = moment(plant, estimate.time)
        lines.append(_("Note: readings are missing or faulty; these figures are from {time}.", time=time))
    return lines
