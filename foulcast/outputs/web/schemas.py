"""The API's requests and answers, as its OpenAPI description gives them."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from estimator.events import EventKind
from foulcast.outputs.web.result_schemas import Days, Number, Resistance
from foulcast.planning import results as planning
from foulcast.plant.fields import Name
from foulcast.store import log

MAX_SHELF_HOURS = 168


class Problem(BaseModel):
    detail: str = Field(description="The cause, and the fix where there is one")


class Outlook(BaseModel):
    """The forecast in full. The lists are of one length; days_low to days_high is the 80 % interval."""

    time: datetime = Field(description="From when the days count")
    rf_limit: Resistance
    days_to_limit: Days
    days_low: Days
    days_high: Days
    days: list[float]
    rf_low: list[Number]
    rf_median: list[Number]
    rf_high: list[Number]
    chance_over: list[Number] = Field(description="Of having reached the limit by each of those days")


class PlannedCleaning(BaseModel):
    asset: str
    number: int = Field(description="Among the unit's planned cleanings, from 1")
    start: datetime
    end: datetime
    cost: Number = Field(description="With its downtime")
    in_stop: bool
    lost_steam: float = Field(description="While the unit is down, kg. Its money is in cost")
    boil_out: str | None = Field(description="The station in whose boil-out it is done")
    share_of_limit: float = Field(description="Of the median R_f by then")
    chance_over: float = Field(description="Of having reached the limit by then")
    firm: bool = Field(description="Begin it at start. Otherwise start is expected, and later readings will settle it")
    earliest: datetime | None = Field(description="With latest, the 80 % range of a start that is not firm")
    latest: datetime | None
    chance: float = Field(description="That it is needed at all")
    why: planning.Why
    relieved_by: str | None = Field(description="The spare that takes over")


class UnitPlan(BaseModel):
    id: str
    verdict: planning.Verdict = Field(
        description="at_risk: it is over its limit or is expected to run over it, "
        "or a stated confidence cannot be had. left_out: no forecast"
    )
    remark: str
    safe_until: datetime | None = Field(description="If not cleaned; null where it lasts, or is left out")
    chance_over: Number = Field(description="The highest of any run between its cleanings")
    station: str | None = Field(description="Whose boil-outs clean it; that station's plan then speaks for it")


class StationPlan(BaseModel):
    id: str
    verdict: planning.Verdict
    remark: str
    boil_outs: list[PlannedCleaning] = Field(description="As cleanings of its first effect, with its share of the cost")
    days_short: float = Field(description="Expected days on which it cannot take the wanted juice flow")
    lost_juice: float = Field(description="Expected, kg")


class PlannedStop(BaseModel):
    start: datetime
    end: datetime
    units: list[str] = Field(description="Empty for the whole plant")


class Outcome(BaseModel):
    """What one way of choosing the dates typically comes to: the mean over the middle half of each unit's futures."""

    policy: planning.Policy
    label: str
    cleanings: int = Field(description="A mean, so it may differ from the number listed. A boil-out counts once")
    steam: float = Field(description="Lost to fouling, kg")
    lost_steam: float = Field(description="Lost while units are down for cleaning, kg")
    days_over_limit: float = Field(description="Expected, summed over the units")
    fouling_cost: Number
    cleaning_cost: Number
    total: Number
    saving: Number = Field(description="Of the plan against this; negative where the plan costs more")
    total_low: Number = Field(description="With total_high, the 80 % range")
    total_high: Number
    total_mean: Number = Field(description="Over all futures, also those in which a unit runs away")
    lost_juice: float = Field(description="That the stations cannot take, kg")
    lost_juice_cost: Number = Field(description="It is part of fouling_cost")


class Plan(BaseModel):
    plant: str
    simulated: bool
    time: datetime
    end: datetime
    summary: str
    confidence: float = Field(description="That of safe_until. It binds the dates only where it is stated")
    confidence_stated: bool = Field(description="false: days over a limit are weighed against money")
    caution_cost: Number = Field(description="What a stated confidence costs more than weighing the limits")
    caution_days: Number = Field(description="The days over a limit that a stated confidence avoids")
    firm_until: datetime = Field(description="The cleanings that begin before it are firm")
    follows: planning.Policy = Field(description="Another way of choosing the dates, where that does better")
    priced: bool = Field(description="false: the fewest cleanings, for want of a price")
    currency: str
    cleanings: list[PlannedCleaning]
    assets: list[UnitPlan]
    stations: list[StationPlan]
    stops: list[PlannedStop] = Field(description="Within the plan; one that recurs is there for each time")
    outcomes: list[Outcome]
    gap: Number = Field(description="With any number of crews, the plan would be this share cheaper; null if unknown")
    warnings: list[str]
    notes: list[str] = Field(description="What was assumed")


class Batch(BaseModel):
    """A pan's strike, or a vessel's heating or cooling run."""

    start: datetime
    end: datetime
    figures: dict[str, Number]
    curve: dict[str, list[Number]]
    refused: str | None = Field(description="Why it gave no K")


class Alert(BaseModel):
    """An alert that is firing."""

    key: str
    asset: str | None
    source: str | None
    kind: str
    severity: str
    time: datetime
    title: str
    text: str
    acknowledged_by: str | None
    acknowledged_at: datetime | None
    shelved_until: datetime | None


class Event(BaseModel):
    time: datetime
    kind: EventKind
    signal: str | None
    area: Number
    until: datetime | None


class LogEntry(BaseModel):
    """Something a person did."""

    id: int
    at: datetime
    who: str
    action: log.Action
    asset: str | None
    alert: str | None
    time: datetime | None = Field(description="Of the cleaning or event, or the end of the shelving")
    note: str
    withdrawn: bool
    event: Event | None


class Source(BaseModel):
    connected: bool
    problem: str | None
    tag_problems: dict[str, str]
    received: int
    refused: dict[str, int]
    reconnects: int
    clock_skew: Number


class Health(BaseModel):
    time: datetime
    started: datetime
    restart_needed: bool = Field(description="The plant file has changed since the start")
    working: bool = Field(description="Readings are being stored and results worked out")
    problems: list[str]
    sources: dict[str, Source]
    counters: dict[str, float]
    gauges: dict[str, float]


class Liveness(BaseModel):
    status: Literal["ok", "failing"]


class Change(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    who: Name | None = Field(default=None, description="For the log. Needed where no credential is")
    note: str = Field(default="", max_length=1000)


class NewCleaning(Change):
    asset: str = Field(max_length=200)
    time: str | None = Field(
        default=None, max_length=40, description="ISO 8601; in the plant's zone if it has no offset; now if left out"
    )


class NewEvent(NewCleaning):
    kind: EventKind
    signal: Name | None = Field(default=None, description="For sensor: the one that was replaced, if known")
    area: Number = Field(default=None, description="For rebuilt: the new area, m²")
    until: str | None = Field(default=None, max_length=40, description="For ignore: its end")


class Withdrawal(Change):
    asset: str = Field(max_length=200)
    id: int = Field(ge=0, lt=2**63, description="Of its entry in the log")


class Acknowledgement(Change):
    key: str = Field(max_length=1000, description="Of the alert")


class Shelving(Acknowledgement):
    hours: float = Field(ge=0, le=MAX_SHELF_HOURS, description="0 takes it off the shelf")
