"""The units and stations in the API's answers, as its OpenAPI description gives them."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from estimator.results import AnomalyKind, Baseline, Cause
from foulcast.pipeline.results import State
from foulcast.pipeline.station_results import NoDate
from foulcast.pipeline.verdict import Action, Grounds, Level, Limit
from foulcast.planning.results import Why
from foulcast.plant.assets import UnitKind
from foulcast.presentation.instruction import Order

Number = float | None
Days = Annotated[Number, Field(description="Running days. null: not within the horizon, or no forecast")]
Resistance = Annotated[Number, Field(description="m² K/W")]
Coefficient = Annotated[Number, Field(description="W/(m² K)")]
Rate = Annotated[Number, Field(description="Growth of R_f per running day, m² K/W")]


class Cleaning(BaseModel):
    time: datetime
    origin: Literal["recorded", "detected"]


class Cycle(BaseModel):
    """From one cleaning to the next."""

    start: datetime
    end: datetime | None
    running_days: float
    rate: Rate
    rf_start: Resistance
    rf_end: Resistance
    rf_after: Resistance
    recovered: Number = Field(description="Share of rf_end that the cleaning removed")
    limit_reached: datetime | None


class SensorFault(BaseModel):
    signal: str
    kind: str
    start: datetime
    confirmed: datetime
    end: datetime | None


class AlertSpell(BaseModel):
    kind: str
    time: datetime = Field(description="When it was raised")
    resolved: datetime | None


class Anomaly(BaseModel):
    """Something that moved K and is not, or may not be, deposit."""

    kind: AnomalyKind
    start: datetime
    noticed: datetime
    end: datetime | None = Field(description="null while it matters")
    cause: Cause
    signal: str | None = Field(description="The one to check, add or move")
    size: Number = Field(description="What it added to 1/K, m² K/W")


class Verdict(BaseModel):
    """What a unit needs, by when and why, from its limits alone. The dates are when it reaches its limit."""

    action: Action
    reason: Grounds
    level: Level
    limit: Limit | None = Field(description="The limit that comes first, which the dates are for")
    since: datetime | None = Field(description="When the alert or anomaly behind the reason was raised")
    date: datetime | None
    date_low: datetime | None
    date_high: datetime | None
    days: Days
    days_low: Days
    days_high: Days


class NextCleaning(BaseModel):
    """The next cleaning in the daemon's plan."""

    start: datetime
    firm: bool = Field(
        description="Begin it then. Otherwise start is expected, and earliest to latest is its 80 % range"
    )
    earliest: datetime | None
    latest: datetime | None
    why: Why
    relieved_by: str | None = Field(description="The spare that takes over")


Instruction = Annotated[Order, Field(description="What to do, from the limits and the plan. Every output words this")]
Planned = Annotated[NextCleaning | None, Field(description="null: none is planned, or there is no plan at present")]


class Asset(BaseModel):
    """A heater, pan, vessel or evaporator effect. Without an area, its K and R_f are null."""

    id: str
    name: str
    kind: UnitKind
    time: datetime | None = Field(description="Of the newest readings")
    state: State = Field(description="stopped and no_data hide the fouling states, but not their alerts")
    verdict: Verdict
    instruction: Instruction
    planned_cleaning: Planned
    boiled_out_with: str | None = Field(description="For an effect without a spare: the station that speaks for it")
    reason: str | None = Field(description="Why the newest readings give no K")
    missing_signals: list[str]
    baseline: Baseline = Field(description="Where the clean K comes from. With first_seen, older fouling is not seen")
    k: Coefficient
    k_clean: Coefficient
    ka: Number = Field(description="K·A in W/K, for a unit without an area")
    ka_clean: Number
    k_time: datetime | None
    k_uncertainty: Number = Field(description="One sigma, as a share of K")
    rf: Resistance
    rf_sigma: Resistance
    rf_limit: Resistance
    limit_relation: int | None = Field(description="5 (thermal) or 7 (hydraulic); null for the plant's own limit")
    limits: dict[str, float] = Field(description="By relation, m² K/W")
    share_of_limit: Number
    rf_set_aside: Number = Field(description="Of unsettled anomalies, m² K/W. If they are deposit, R_f is rf plus this")
    blocked: bool = Field(description="R_f and the pressure drop have jumped together in this cycle")
    cleaner_than_clean: bool = Field(description="R_f is well below zero, so a sensor or the clean reference is wrong")
    thickness: Number = Field(description="Of the deposit, from R_f, m")
    dp_ratio: Number = Field(description="Pressure drop over the clean one at the same flow and viscosity")
    dp_thickness: Number = Field(description="Of the deposit, from the pressure drop, m")
    witness: Literal["agree", "pressure_only", "heat_only"] | None
    days_to_limit: Days
    days_low: Days
    days_high: Days
    limit_date: datetime | None
    limit_date_low: datetime | None
    limit_date_high: datetime | None
    chance_of_lasting: Number = Field(description="Until the campaign's end")
    law: str | None = Field(description="The growth law with most weight")
    law_weights: dict[str, float]
    rate: Rate
    speed_up: Number = Field(description="The recent rate over the unit's usual one, where it has clearly risen")
    dp_days_to_limit: Days
    dp_days_low: Days
    dp_days_high: Days
    steam_days_to_limit: Days
    steam_days_low: Days
    steam_days_high: Days
    cleanings: list[Cleaning]
    cycles: list[Cycle]
    sensor_faults: list[SensorFault]
    anomalies: list[Anomaly]
    alerts: list[AlertSpell]
    cost: dict[str, Number]
    details: dict[str, float | str | None] = Field(description="Particular to the kind of unit")


class Effect(BaseModel):
    """One body of a station in its newest hour: °C, K and kg/s. Its verdict is among the assets."""

    id: str
    rank: int = Field(description="1 for the first effect")
    steam_temperature: Number
    boiling_temperature: Number
    vapour_temperature: Number
    brix: Number
    heating_steam: Number
    evaporation: Number
    bleed: Number
    delta_t: Number
    scale_share: Number = Field(description="Of delta_t, that the deposit takes")
    kelvin_gained: Number = Field(description="By cleaning it now")
    days_gained: Number


class Station(BaseModel):
    """An evaporator station. Its limit is the day on which the syrup's Brix can no longer be had."""

    id: str
    name: str
    time: datetime
    juice_flow: Number
    exhaust_steam: Number
    economy: Number = Field(description="Water evaporated for each kilogram of exhaust steam")
    spare_kelvin: Number
    capacity: Number = Field(description="The most juice that it can bring to the syrup's Brix now, kg/s")
    wanted_flow: Number = Field(description="target_juice_flow, or else the usual flow, kg/s")
    instruction: Instruction
    planned_cleaning: Planned
    days_to_limit: Days
    days_low: Days
    days_high: Days
    limit_date: datetime | None
    limit_date_low: datetime | None
    limit_date_high: datetime | None
    no_date: NoDate | None
    best_to_clean: str | None
    effects: list[Effect]


class Results(BaseModel):
    plant: str
    simulated: bool
    time: datetime
    speeding_up: list[str] = Field(description="The units that foul faster than usual, where many do so together")
    assets: list[Asset]
    stations: list[Station]
