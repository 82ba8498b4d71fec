"""A cleaning plan. Times are Unix seconds, steam is in kg, and money is None where a price is missing."""

from dataclasses import dataclass
from typing import Literal

from foulcast.plant.assets import Asset
from foulcast.plant.economy import StopTable
from foulcast.plant.model import Plant
from foulcast.plant.station import Station

Policy = Literal["plan", "calendar", "at_limit", "own_schedule"]
# lasts: no cleaning is expected. left_out: there is nothing to plan by.
# at_risk: it is over its limit or is expected to run over it, or a stated confidence cannot be had.
Verdict = Literal["cleaned", "lasts", "at_risk", "left_out"]
# limit: it is near or over its limit by then. stop: a stop or a boil-out makes the cleaning cheap.
# saving: the steam that it saves pays for it. spare: it stands by, dirty, and will be needed.
# caution: the stated confidence asks for it. schedule: the plan follows the calendar or the plant's own dates.
Why = Literal["limit", "stop", "saving", "spare", "caution", "schedule"]


@dataclass(frozen=True, kw_only=True)
class PlannedCleaning:
    asset: Asset
    number: int  # among the unit's planned cleanings, from 1
    start: float
    end: float
    cost: float | None  # with its downtime and lost steam; an effect has an equal share of its boil-out's
    lost_steam: float = 0.0  # that makes up for the unit while it is down
    in_stop: bool
    boil_out: str | None = None  # the station whose boil-out this is, or in whose boil-out it is done
    share_of_limit: float  # the median R_f by then
    chance_over: float  # of having reached the limit by the time that it is really done
    firm: bool = False  # begin it at `start`; otherwise `start` is expected, and later readings will settle it
    earliest: float | None = None  # this and the next are the 80 % range of a start that is not firm
    latest: float | None = None
    chance: float = 1.0  # that it is needed at all
    why: Why = "limit"
    relieved_by: Asset | None = None  # the spare that takes over; the cleaned unit then stands by


@dataclass(frozen=True, kw_only=True)
class UnitPlan:
    asset: Asset
    verdict: Verdict
    remark: str  # the verdict in words
    cleanings: tuple[PlannedCleaning, ...] = ()
    safe_until: float | None = None  # if not cleaned, at the plan's confidence; None is beyond the plan's end
    chance_over: float | None = None  # the highest of any run between its cleanings
    station: str | None = None  # whose boil-outs clean it; the station's plan then speaks for it


@dataclass(frozen=True, kw_only=True)
class StationPlan:
    """The boil-outs of a station. A body that has a spare is swapped, and has a plan of its own."""

    station: Station
    verdict: Verdict
    remark: str
    boil_outs: tuple[PlannedCleaning, ...] = ()  # those of its first effect
    days_short: float = 0.0  # expected, on which it cannot take the wanted juice flow
    lost_juice: float = 0.0  # expected, kg


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What one way of choosing the dates typically comes to, for the planned units, until the plan's end."""

    policy: Policy
    label: str
    cleanings: int  # a boil-out counts once
    steam: float  # lost to fouling
    lost_steam: float = 0.0  # while units are down for cleaning; its price is part of `cleaning_cost`
    days_over_limit: float  # summed over the units, with the days on which a station is short
    fouling_cost: float | None  # with `lost_juice_cost`
    cleaning_cost: float | None
    total: float | None
    saving: float | None  # of the plan against this; negative where the plan costs more
    total_low: float | None = None  # this and the next are the 80 % range
    total_high: float | None = None
    total_mean: float | None = None  # over all futures, also those in which a unit runs away
    lost_juice: float = 0.0  # kg that the stations cannot take
    lost_juice_cost: float | None = None


@dataclass(frozen=True, kw_only=True)
class Plan:
    plant: Plant  # with the assumptions that the plan was made on
    time: float
    end: float  # equal to `time` when the campaign is over
    priced: bool  # False: the fewest cleanings, for want of a price
    cleanings: tuple[PlannedCleaning, ...]  # by date
    units: tuple[UnitPlan, ...]  # in the plant file's order
    outcomes: tuple[Outcome, ...]  # the plan first; none when there is nothing to plan
    gap: float | None  # with any number of crews, the plan would be this share cheaper; None where that is not known
    warnings: tuple[str, ...]  # where a limit will be passed
    notes: tuple[str, ...]  # what was assumed or is missing
    firm_until: float = 0.0  # cleanings that begin before it are firm, and no others begin before it
    stations: tuple[StationPlan, ...] = ()  # in the plant file's order
    stops: tuple[StopTable, ...] = ()  # within the plan; one that recurs is there for each time
    follows: Policy = "plan"  # another way of choosing the dates, where that does better on both counts
    caution_cost: float | None = None  # what a stated confidence costs more than weighing the limits
    caution_days: float | None = None  # and the days over a limit that it saves; None where none is stated

    def unit(self, asset_id: str) -> UnitPlan:
        return next(unit for unit in self.units if unit.asset.id == asset_id)

    @property
    def confidence(self) -> float:
        """That of `safe_until`. It binds the dates only where the plant file states it."""
        return self.plant.plan.confidence

    @property
    def by_urgency(self) -> list[UnitPlan]:
        return sorted(
            self.units, key=lambda u: (u.cleanings[0].start if u.cleanings else self.end, u.verdict == "left_out")
        )

    @property
    def currency(self) -> str:
        return self.plant.prices.currency
