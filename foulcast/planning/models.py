"""From a plant's findings to the units and boil-outs that the plan chooses dates for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from estimator.results import Outlook
from estimator.spec import DAY, Floats
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.station import Capacity, in_service
from foulcast.pipeline.verdict import awaits_readings, is_measurable
from foulcast.planning.courses import MEDIAN, Course, courses_of, crossing, days_within
from foulcast.planning.shortage import SWAP_DAYS, Shortage
from foulcast.planning.timetable import Timetable
from foulcast.planning.unit import Bank, UnitModel
from foulcast.plant.model import Plant
from foulcast.plant.station import Station

LONGEST_SILENCE = 14 * DAY  # after which a forecast is too old to plan by

WhyLeftOut = Literal[
    "campaign_over", "not_measurable", "out_of_reach", "no_k", "learning", "below_clean", "unconfirmed", "silent"
]


class Forecasts(Protocol):
    """The part of `Findings` that a plan needs."""

    @property
    def plant(self) -> Plant: ...

    def now(self) -> float: ...

    def units(self) -> list[UnitResult]: ...

    def outlook(self, asset_id: str) -> Outlook | None: ...


@dataclass(frozen=True, kw_only=True)
class Models:
    units: list[UnitModel]  # the boil-outs first
    left_out: dict[str, WhyLeftOut]


def _side_by_side(plant: Plant, results: Mapping[str, UnitResult]) -> Iterator[Bank]:
    heaters = ([unit.id for unit in stage.units] for stage in plant.line.stages)
    bodies = ([body.id for body in stage] for station in plant.stations for stage in station.stages)
    for ids in (*heaters, *bodies):
        if len(ids) > 1:
            serving = {unit.asset.id for unit in in_service([results[name] for name in ids])}
            yield Bank(tuple(ids), tuple(name for name in ids if name not in serving))


def _why_left_out(unit: UnitResult, outlook: Outlook | None, table: Timetable) -> WhyLeftOut | None:
    if table.end <= table.start:
        return "campaign_over"
    if not is_measurable(unit):
        return "not_measurable"
    if unit.status.out_of_reach:
        return "out_of_reach"
    if outlook is None:
        return "no_k" if unit.status.estimate is None else "learning"
    if unit.is_cleaner_than_clean:
        return "below_clean"
    if unit.status.estimate and unit.status.estimate.provisional and not awaits_readings(unit):
        return "unconfirmed"
    return "silent" if unit.state != "stopped" and table.start - outlook.forecast.time > LONGEST_SILENCE else None


def _first_given(*prices: float | None) -> float | None:
    return next((price for price in prices if price is not None), None)


def _unit_model(unit: UnitResult, courses: tuple[Course, Course], table: Timetable, bank: Bank | None) -> UnitModel:
    asset, plant, load, (present, cleaned) = unit.asset, table.plant, unit.usual_load, courses
    is_missed = not (bank and bank.standing_by)
    return UnitModel(
        result=unit,
        present=present,
        cleaned=cleaned,
        timetable=table,
        duration=asset.cleaning_duration or plant.plan.cleaning_duration,
        fee=_first_given(asset.cleaning_cost, plant.plan.cleaning_cost),
        downtime_per_hour=(_first_given(asset.downtime_per_hour, plant.prices.downtime_per_hour) or 0.0) * is_missed,
        steam_while_down=load.steam_while_down(len(bank.ids) - 1 if bank else 0) if load and is_missed else 0.0,
        bank=bank,
    )


def _in_station(body: UnitModel, shortage: Shortage | None, rf_limit: float) -> UnitModel:
    """A body that is swapped with a spare."""
    place = next((name for name in shortage.swapped if body.bank and name in body.bank.ids), None) if shortage else None
    if shortage is None or place is None:
        return body
    present, cleaned = (
        replace(course, kelvin=shortage.of_body(place, course.share * rf_limit))
        for course in (body.present, body.cleaned)
    )
    return replace(body, present=present, cleaned=cleaned, shortage=shortage)


def _together(courses: Sequence[Course], limited: Sequence[Course], station: tuple[Floats, Floats] | None) -> Course:
    """Of effects that are cleaned together. They share their juice, and so their pace.

    Only the `limited` ones have a limit that counts. `station` is the kelvins short, and the share of its room used.
    """
    days, shape = courses[0].days, courses[0].share.shape
    lives, shares = [course.life for course in limited], [course.share for course in limited]
    if station is not None:
        lives.append(crossing(days, station[0], 0.0))
        shares.append(station[1])
    life = np.min([np.full(shape[0], np.inf), *lives], axis=0)
    return Course(
        days=days,
        life=life,
        share=np.max([np.zeros(shape), *shares], axis=0),
        steam=np.sum([course.steam for course in courses], axis=0),
        hotter_steam=np.sum([course.hotter_steam for course in courses], axis=0),
    )


def _boil_out(
    station: Station,
    bodies: Sequence[UnitModel],
    spared: set[str],
    shortage: Shortage | None,
    rf_limits: Mapping[str, float],
) -> UnitModel:
    """`bodies` are all of the station's. Those with a spare are taken to be swapped as often as it needs."""
    effects = [body for body in bodies if body.asset.id not in spared]
    table = effects[0].timetable
    # It also cleans the effects that have no forecast.
    boiled = [effect for effect in station.effects if effect.id not in spared]
    fees = [_first_given(effect.cleaning_cost, table.plant.plan.cleaning_cost) for effect in boiled]
    limited = {effect.id for effect in station.effects if effect.has_own_limit}
    serving = [body.cleaned for body in bodies if not body.stands_by]
    swapped = sum(course.at(course.kelvin, MEDIAN, SWAP_DAYS) for course in serving if course.kelvin is not None)

    def joined(courses: Mapping[str, Course]) -> Course:
        own = [course for name, course in courses.items() if name in limited]
        if shortage is None:
            return _together(list(courses.values()), own, None)
        rf = {name: course.share * rf_limits[name] for name, course in courses.items()}
        kelvin = shortage.of_effects(rf, table.plant.plan.confidence)
        used = 1 + np.minimum(kelvin + swapped, 0.0) / max(shortage.room, 1e-9)
        return replace(_together(list(courses.values()), own, (kelvin + swapped, used)), kelvin=kelvin)

    duration = station.boil_out_duration or max(effect.duration for effect in effects)
    return UnitModel(
        result=effects[0].result,
        present=joined({effect.asset.id: effect.present for effect in effects}),
        cleaned=joined({effect.asset.id: effect.cleaned for effect in effects}),
        timetable=table,
        duration=duration,
        fee=_first_given(station.boil_out_cost, None if None in fees else sum(filter(None, fees))),
        downtime_per_hour=_first_given(station.downtime_per_hour, max(e.downtime_per_hour for e in effects)) or 0.0,
        shortage=shortage,
        station=station,
        effects=tuple(effects),
        swapped_kelvin=swapped,
    )


def models_of(findings: Forecasts, table: Timetable) -> Models:
    plant, results = findings.plant, {unit.asset.id: unit for unit in findings.units()}
    outlooks = {name: findings.outlook(name) for name in results}
    rf_limits = {name: outlook.rf_limit for name, outlook in outlooks.items() if outlook}
    bank_of = {name: bank for bank in _side_by_side(plant, results) for name in bank.ids}
    spared = {name for name, bank in bank_of.items() if bank.standing_by}
    units, left_out = {}, {}
    for name, unit in results.items():
        if why := _why_left_out(unit, outlooks[name], table):
            left_out[name] = why
        elif outlook := outlooks[name]:
            courses = courses_of(unit, outlook, table.start, days_within(table.days), plant.plan.confidence)
            units[name] = _unit_model(unit, courses, table, bank_of.get(name))
    for name in [name for name, why in left_out.items() if why in ("no_k", "learning") and name in spared]:
        bank = bank_of[name]
        if name in bank.standing_by and (like := next((units[one] for one in bank.ids if one in units), None)):
            # A spare that has not yet run is taken to be clean, and to foul like another of its bank.
            twin = _unit_model(results[name], (replace(like.cleaned), like.cleaned), table, bank)
            units[name], rf_limits[name] = replace(twin, is_guessed=True), rf_limits[like.asset.id]
            del left_out[name]
    boil_outs = []
    for station in plant.stations:
        names = [body.id for body in station.effects if body.id in units]
        if spared.issuperset(names):
            continue
        shortage = Shortage.of(Capacity.of(station, results, outlooks.get), spared)
        units |= {name: _in_station(units[name], shortage, rf_limits[name]) for name in names}
        bodies = [units[name] if name in spared else units.pop(name) for name in names]
        boil_outs.append(_boil_out(station, bodies, spared, shortage, rf_limits))
    return Models(units=[*boil_outs, *units.values()], left_out=left_out)
