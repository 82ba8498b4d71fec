"""The wall screen's headline cards: one for each unit or station that has something to do, the next job first."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import get_args

from foulcast.language import _
from foulcast.language.wording import Calendar
from foulcast.pipeline.verdict import Level
from foulcast.presentation import planned
from foulcast.presentation.instruction import Instruction
from foulcast.presentation.station_view import StationView
from foulcast.presentation.unit_view import UnitView

_LEVELS = get_args(Level)  # the gravest first


@dataclass(frozen=True, kw_only=True)
class Card:
    asset_id: str | None  # None for a station
    level: Level
    symbol: str
    what: str
    who: str
    why: str
    instruction: Instruction

    @property
    def place(self) -> tuple[float, int]:
        """What is to be done at once, then the firm cleanings by date, then what only needs watching."""
        order, cleaning = self.instruction.order, self.instruction.cleaning
        at_once = order in ("clean_now", "clean_soon") or (order == "check" and self.asset_id is not None)
        start = cleaning.start if cleaning and cleaning.firm else math.inf
        return 0.0 if at_once else start, _LEVELS.index(self.level)


def _why(what: str, parts: Iterable[str | None]) -> str:
    return " · ".join(part for part in parts if part and part != what)


def _unit_card(view: UnitView, what: str, tells_plan: bool) -> Card:
    verdict, cleaning, calendar = view.verdict, view.instruction.cleaning, view.calendar
    state = view.limit_words
    if verdict.reason == "limit_reached":
        state = _("Over its limit since {time}", time=calendar.day(verdict.since))
    elif verdict.reason in ("pressure_drop", "blockage") and not verdict.due.days:
        state = _("Since {time}", time=calendar.moment(verdict.since)) if verdict.since else view.label
    elif state == what:
        state = view.days_left
    plan = None if tells_plan else planned.phrase(view.instruction, calendar)
    grounds = planned.grounds(cleaning) if cleaning and cleaning.firm else []
    return Card(
        asset_id=view.unit.asset.id,
        level="calm" if verdict.level == "notice" else verdict.level,  # doubts have a card of their own
        symbol="planned" if verdict.level == "notice" and view.instruction.is_firm else view.symbol,
        what=what,
        who=view.unit.asset.label,
        why=_why(what, [plan, state, *grounds, *view.notes]),
        instruction=view.instruction,
    )


def _station_card(view: StationView, what: str) -> Card:
    cleaning = view.instruction.cleaning
    tells_plan = cleaning is not None and planned.date(cleaning, view.calendar) in what
    why = [None if tells_plan else view.plan_words, view.scale_words if view.scaled else view.state]
    return Card(
        asset_id=None,
        level=view.level,
        symbol=view.symbol,
        what=what,
        who=view.result.station.label,
        why=_why(what, why),
        instruction=view.instruction,
    )


def _speaks_for_itself(view: UnitView) -> bool:
    return view.station is None or view.verdict.reason == "blockage"


def urgent(views: Sequence[UnitView], stations: Sequence[StationView]) -> list[Card]:
    cards = [_station_card(one, one.headline) for one in stations if one.concern or one.instruction.is_firm]
    for view in filter(_speaks_for_itself, views):
        if view.verdict.level in ("alarm", "warning") or view.instruction.is_firm:
            cards.append(_unit_card(view, view.headline, view.headline_tells_plan))
    return sorted(cards, key=lambda card: card.place)


def gravest(cards: Iterable[Card]) -> Level:
    return min((card.level for card in cards), key=_LEVELS.index)


def coming(views: Sequence[UnitView], stations: Sequence[StationView], calendar: Calendar) -> Card | None:
    """The first of the rest: its planned cleaning or, where no plan speaks for it, its limit."""
    found: list[tuple[float, Card]] = []
    for station in stations:
        if (cleaning := station.instruction.cleaning) and not (station.concern or cleaning.firm):
            what = _("Next: {date}", date=planned.date(cleaning, calendar))
            found.append((cleaning.start, _station_card(station, what)))
    for view in views:
        if view.station or view.verdict.level in ("alarm", "warning") or view.instruction.is_firm:
            continue
        if cleaning := view.instruction.cleaning:
            what = _("Next: {date}", date=planned.date(cleaning, calendar))
            found.append((cleaning.start, _unit_card(view, what, tells_plan=False)))
        elif view.verdict.due.date and not (view.instruction.is_in_plan or view.after_campaign):
            found.append((view.verdict.due.date, _unit_card(view, view.limit_words, tells_plan=False)))
    return min(found, key=lambda pair: pair[0])[1] if found else None
