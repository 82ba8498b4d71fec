"""A unit with its verdict and its instruction, and what else a reader must know to trust its figures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from estimator.results import Reason
from estimator.spec import DAY
from foulcast.language import N_, _, ngettext
from foulcast.language.wording import Calendar, chance, day_range, listed, percent, sentence, span
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.verdict import (
    Limit,
    Verdict,
    awaits_readings,
    decide,
    is_measurable,
    is_out_of_reach,
    open_anomalies,
    speeding_together,
)
from foulcast.planning.results import Plan
from foulcast.plant.model import Plant
from foulcast.plant.station import Effect, Station
from foulcast.presentation import anomalies, headline, planned
from foulcast.presentation.instruction import Instruction, boiled_out_with, instruct
from foulcast.presentation.vocabulary import reason_words, signal_words, words

_DISAGREEMENTS = {"pressure_only": N_("May be a blockage"), "heat_only": N_("Pressure drop does not confirm it")}
_OTHER_LIMITS: dict[Limit | None, str] = {
    "steam": N_("Steam pressure sets the date"),
    "pressure_drop": N_("Pressure drop sets the date"),
}
_FIRM_RANK = 3.5  # among the verdicts' ranks: after the warnings, and before the doubts


@dataclass(frozen=True, kw_only=True)
class UnitView:
    unit: UnitResult
    plant: Plant
    verdict: Verdict
    instruction: Instruction
    station: Station | None  # in whose boil-outs alone it is cleaned
    has_limit: bool  # False: an effect's default margin, which only shows the scale

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.plant.zone, self.unit.as_of)

    @property
    def own_instruction(self) -> Instruction:
        """The station gives the order for a boil-out. An effect repeats it only for a limit of its own."""
        is_silent = self.station and not self.verdict.needs_cleaning
        return instruct(self.verdict.action, None, self.unit.as_of) if is_silent else self.instruction

    @property
    def label(self) -> str:
        return _("Scaled") if self._is_scaled else headline.label(self.verdict, self.own_instruction)

    @property
    def _is_scaled(self) -> bool:
        return not self.has_limit and self.verdict.reason == "ok" and (self.verdict.share or 0.0) >= 1

    @property
    def symbol(self) -> str:
        if self.verdict.level == "calm" and self.own_instruction.is_firm:
            return "planned"
        return "scaled" if self._is_scaled else headline.SYMBOLS.get(self.verdict.reason, self.verdict.reason)

    @property
    def urgency(self) -> tuple[float, float, float]:
        """Smaller is more urgent."""
        own, cleaning = self.verdict.urgency, self.own_instruction.cleaning
        return min(own, (_FIRM_RANK, cleaning.start, own[2])) if cleaning and cleaning.firm else own

    @property
    def headline(self) -> str:
        return headline.headline(self.verdict, self.own_instruction, self.calendar)

    @property
    def headline_tells_plan(self) -> bool:
        return headline.tells_plan(self.verdict, self.own_instruction)

    @property
    def tile(self) -> str:
        """The headline where it stands alone. A stop or a lack of data does not hide a call to clean."""
        verdict, text = self.verdict, self.headline
        if verdict.reason == "ok" and not self.own_instruction.is_firm:
            if not self.has_limit:
                return _("Scale at {share} of its margin", share=percent(max(verdict.share or 0.0, 0.0)))
            days = verdict.due.days
            return _("No limit in sight") if days is None else ngettext("{n} day left", "{n} days left", round(days))
        cause = verdict.hindrance or (verdict.reason if verdict.reason == "pressure_drop" else None)
        if verdict.level in ("notice", "warning") and not verdict.needs_cleaning and self.own_instruction.is_firm:
            return f"{text} ({self.label.lower()})"
        return f"{text} ({_(headline.LABELS[cause]).lower()})" if verdict.needs_cleaning and cause else text

    @property
    def limit_words(self) -> str:
        return headline.limit_words(self.verdict, self.calendar)

    @property
    def plan_words(self) -> str | None:
        """Its own planned cleaning, where it has one or its limit raises the question."""
        own = self.own_instruction
        return planned.phrase(own, self.calendar) if own.cleaning or own.order == "run_on" else None

    @property
    def after_campaign(self) -> bool:
        end = self.plant.site.campaign_end
        return bool(end and self.unit.as_of < end < (self.verdict.due.date or 0.0))

    @property
    def days_left(self) -> str:
        """For a verdict that has a date."""
        due = self.verdict.due
        likely = day_range(due.low, due.high)
        if (due.days or 0.0) < 1:
            return _("Under a day left, likely {range}", range=likely)
        return ngettext(
            "{n} day left, likely {range}", "{n} days left, likely {range}", round(due.days or 0.0), range=likely
        )

    @property
    def outlook(self) -> str:
        """The limit's date in a few words, beside the label."""
        verdict = self.verdict
        if verdict.due.days and not verdict.needs_cleaning:
            return ngettext("{n} day left", "{n} days left", max(round(verdict.due.days), 1))
        return self.limit_words if verdict.action in ("clean_by", "clean_soon") else ""

    @property
    def joined(self) -> str | None:
        others = [self.plant.asset(name).label for name in self.plant.line.joined_with(self.unit.asset.id)]
        return _("Measured as one with {names}: clean them together", names=", ".join(others)) if others else None

    @property
    def no_date(self) -> str:
        """Why there is none."""
        status, low = self.unit.status, self.verdict.due.low
        if not is_measurable(self.unit):
            return _("Fouling cannot be measured")
        if awaits_readings(self.unit):
            return _("Waiting for readings after the cleaning")
        if is_out_of_reach(self.unit):
            return _("Cleaning cannot meet this limit")
        if self.unit.is_cleaner_than_clean or (status.estimate and status.estimate.provisional):
            return _("No date can be trusted")
        if status.time is None:
            return _("No readings yet")
        if status.k is None and status.reason != Reason.NONE:
            return _("No K yet: {reason}", reason=reason_words(status.reason))
        if not self.has_limit:
            return _("Only the station has a limit")
        if self.verdict.limit is None:
            return _("Too few running hours for a forecast")
        if low is None:
            return ngettext("Not within {n} day", "Not within {n} days", round(self.plant.site.horizon / DAY))
        if low < 1:
            return _("No date yet")
        return ngettext("Unlikely within {n} day", "Unlikely within {n} days", math.floor(low))

    @property
    def held_back(self) -> str | None:
        """Why there is no critical alert, although R_f is over its limit."""
        verdict, estimate = self.verdict, self.unit.status.estimate
        if estimate is None or verdict.share is None or "limit_reached" in verdict.alerts:
            return None
        if estimate.provisional:
            return _("K is far below the data sheet’s: check the sensors and the area")
        if verdict.share < 1 or not self.has_limit:
            return None
        doubts = {
            _("Over its limit, but more readings must confirm it"): (estimate.rf_sigma or 0.0) / 2,
            _("Over its limit, unless a drifting sensor is the cause"): estimate.drift,
            _("Over its limit, but that limit moves with the load"): estimate.rf_limit_sigma,
            _("Over its limit, unless the rise of K is real"): -estimate.set_aside,
        }
        return next(iter(doubts)) if "limit_reached" in self.unit.pending else max(doubts, key=doubts.__getitem__)

    @property
    def notes(self) -> tuple[str, ...]:
        """What calls for action comes first, as a narrow column cuts the rest off."""
        baseline = [_("Baseline: first seen")] * (self.unit.status.baseline == "first_seen")
        joined = [self.joined] if self.joined else []
        return (*self._on_readings(), *self._on_anomalies(), *self.notes_on_date(), *joined, *baseline)

    def _on_readings(self) -> Iterator[str]:
        unit, verdict = self.unit, self.verdict
        if unit.is_cleaner_than_clean and is_measurable(unit):
            yield _("K is above its clean reference: check the sensors")
        if verdict.hindrance == "no_data" and unit.status.time is not None:
            yield _lack_of_data(unit)
        elif verdict.hindrance in ("no_data", "stopped") and verdict.reason not in (verdict.hindrance, "ignored"):
            yield _(headline.LABELS[verdict.hindrance])
        elif "no_data" in verdict.alerts and verdict.hindrance is None:
            yield _("Readings come and go")
        for fault in unit.status.faults:
            if fault.end is None:
                yield f"{sentence(signal_words(fault.signal))}: {words(fault.kind)}"

    def _on_anomalies(self) -> Iterator[str]:
        unit, estimate = self.unit, self.unit.status.estimate
        found = open_anomalies(unit)
        yield from dict.fromkeys(anomalies.brief(self.plant, unit.asset, anomaly) for anomaly in found)
        blocked = estimate and estimate.blocked and self.verdict.share is not None
        if blocked and all(anomaly.cause != "blockage" for anomaly in found):
            yield _("Blockage: check the strainer")
        has_step = self.verdict.reason == "unsettled_step" or any(map(anomalies.can_be_settled, found))
        if has_step and self.verdict.share_with_step is not None:
            yield _("{share} of the limit with the step", share=percent(max(self.verdict.share_with_step, 0)))

    def notes_on_date(self) -> Iterator[str]:
        verdict, estimate = self.verdict, self.unit.status.estimate
        if is_out_of_reach(self.unit):
            yield _("Even when clean, it cannot give the required outlet")
        elif held_back := self.held_back:
            yield held_back
        if estimate and verdict.needs_cleaning:
            if estimate.witness in _DISAGREEMENTS and not estimate.blocked:
                yield _(_DISAGREEMENTS[estimate.witness])
        elif estimate and estimate.dp_forecast and verdict.reason != "cleaned":
            days = estimate.dp_forecast.days
            if days is not None and days * DAY <= self.plant.alerts.lead_time:
                yield ngettext(
                    "Pressure drop at its limit in {n} day",
                    "Pressure drop at its limit in {n} days",
                    max(round(days), 1),
                )
        if verdict.limit in _OTHER_LIMITS and verdict.due.days is not None:
            yield _(_OTHER_LIMITS[verdict.limit])
        told = "pressure_drop" in (verdict.limit, verdict.reason) or (estimate and estimate.blocked)
        if "pressure_drop" in verdict.alerts and not told:
            yield _("Pressure drop high")
        if self.after_campaign and verdict.chance_of_lasting is not None:
            yield sentence(_("{chance} likely to last the campaign", chance=chance(verdict.chance_of_lasting)))


def _lack_of_data(unit: UnitResult) -> str:
    status = unit.status
    partial = status.reason == Reason.MISSING
    last = status.k_time if partial else status.time
    lasting = span(unit.as_of - last) if last and unit.as_of - last >= 60 else None
    if not partial or len(unit.missing_signals) != 1:
        return _("No data for {span}", span=lasting) if lasting else _("No data")
    signal = signal_words(unit.missing_signals[0])
    return _("No {signal} for {span}", signal=signal, span=lasting) if lasting else _("No {signal}", signal=signal)


def _view(unit: UnitResult, plant: Plant, plan: Plan | None, station: Station | None) -> UnitView:
    asset = unit.asset
    has_limit = not (station and isinstance(asset, Effect)) or asset.has_own_limit
    verdict = decide(unit, has_limit=has_limit)
    own = next((one for one in (plan.units if plan else ()) if one.asset.id == asset.id), None)
    cleanings = own.cleanings if own and own.verdict != "left_out" else None
    instruction = instruct(verdict.action, cleanings, unit.as_of)
    return UnitView(
        unit=unit, plant=plant, verdict=verdict, instruction=instruction, station=station, has_limit=has_limit
    )


def view(unit: UnitResult, plant: Plant, plan: Plan | None = None, among: Sequence[UnitResult] = ()) -> UnitView:
    """The plant's other units, `among`, tell whether an evaporator body has a spare."""
    is_effect = unit.asset.kind == "effect"
    return _view(unit, plant, plan, boiled_out_with(plant, among).get(unit.asset.id) if is_effect else None)


def views(units: Sequence[UnitResult], plant: Plant, plan: Plan | None = None) -> list[UnitView]:
    """Without a plan, each instruction follows from the limit alone."""
    stations = boiled_out_with(plant, units)
    return [_view(unit, plant, plan, stations.get(unit.asset.id)) for unit in units]


def by_urgency(units: Sequence[UnitResult], plant: Plant, plan: Plan | None = None) -> list[UnitView]:
    return sorted(views(units, plant, plan), key=lambda found: found.urgency)


def speed_up_remark(units: Sequence[UnitResult]) -> str | None:
    """One remark for the plant, in place of one for each unit."""
    if not (faster := speeding_together(units)):
        return None
    return ngettext(
        "{n} unit has begun to foul faster: {names}. Look for a common cause, such as frosted beet or the liming.",
        "{n} units have begun to foul faster together: {names}. "
        "Look for a common cause, such as frosted beet or the liming.",
        len(faster),
        names=listed([unit.asset.label for unit in faster], 6),
    )
