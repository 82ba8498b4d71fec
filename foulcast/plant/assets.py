"""The tables [[heater]], [[pan]] and [[vessel]]."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from estimator.properties import juice as juice_properties
from estimator.spec import HeaterSpec, Juice, PanSpec, Spec, VesselSpec
from foulcast.errors import InputError
from foulcast.plant import units
from foulcast.plant.fields import (
    Area,
    Brix,
    Duration,
    HeatCapacity,
    HeatTransfer,
    Length,
    Moment,
    Money,
    Name,
    Pressure,
    Purity,
    Share,
    Table,
    Temperature,
    quantity,
    suggestion,
    surroundings,
)
from foulcast.plant.signals import Signal, SignalTable, flow_kind, resolve_signal

USUAL_BRIX: dict[Juice, float] = {"diffusion": 15, "first-carbonation": 14, "thin": 15, "syrup": 65, "water": 0}
# A data sheet's volume flow is taken at this temperature, °C; 20 K either way is 1.3 % of the flow.
DATA_SHEET_TEMPERATURE = 80.0


class KeyProblem(ValueError):
    """A mistake at `path`, below the table that is being checked."""

    def __init__(self, path: tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.path = path


class Design(Table):
    k: HeatTransfer | None = None


class Asset(Table):
    """What every kind of unit has."""

    kind: ClassVar[str]

    id: Name
    name: Name | None = None
    area: Area
    cleaned: tuple[Moment, ...] = ()
    margin: Share = 0.1
    rf_limit: Annotated[float, quantity(units.RESISTANCE)] | None = None
    deposit_conductivity: Annotated[float, quantity(units.CONDUCTIVITY)] = 1.0
    cleaning_cost: Money | None = None
    cleaning_duration: Duration | None = None
    design: Design = Design()
    signal_tables: dict[str, SignalTable] = Field(alias="signals")

    _signals: dict[str, Signal] = PrivateAttr(default_factory=dict)

    @property
    def signals(self) -> dict[str, Signal]:
        return self._signals

    @property
    def label(self) -> str:
        """What people call it."""
        return self.name or self.id

    @abstractmethod
    def signal_rules(self) -> tuple[list[str], str]:
        """Groups of names of which at least one is needed, and the optional names; each space-separated."""

    @abstractmethod
    def spec(self, horizon: float, campaign_end: float | None) -> Spec: ...

    def _shared_spec(self, horizon: float, campaign_end: float | None) -> dict[str, Any]:
        return {
            **self.model_dump(include={"area", "margin", "rf_limit", "deposit_conductivity"}),
            "sensors": {name: signal.sensor for name, signal in self.signals.items()},
            "design_k": self.design.k,
            "horizon": horizon,
            "campaign_end": campaign_end,
        }

    @model_validator(mode="after")
    def _resolve_signals(self, info: ValidationInfo) -> Self:
        needed, optional = self.signal_rules()
        allowed = " ".join([*needed, optional]).split()
        for name, table in self.signal_tables.items():
            if name not in allowed:
                raise KeyProblem(("signals", name), f"not a signal of this {self.kind}; {suggestion(name, allowed)}")
            try:
                self._signals[name] = resolve_signal(self.id, name, table, surroundings(info).atmosphere)
            except InputError as error:
                raise KeyProblem(("signals", name), str(error)) from None
        missing = [" or ".join(group.split()) for group in needed if not set(group.split()) & set(self.signal_tables)]
        if missing:
            raise KeyProblem(("signals",), "add " + "; and ".join(missing))
        return self


class HeaterDesign(Design):
    juice_flow: str | None = None
    hot_flow: str | None = None
    juice_dp: Annotated[float, quantity(units.PRESSURE_DROP)] | None = None
    # Only `check` uses these, to tell whether the sensors can see the limit.
    juice_in: Temperature | None = None
    juice_out: Temperature | None = None
    hot_in: Temperature | None = None
    hot_out: Temperature | None = None
    steam_temperature: Temperature | None = None


def _mass_flow(text: str | None, brix: float) -> float | None:
    if text is None:
        return None
    kind = flow_kind(units.split_quantity(text)[1])
    flow = units.parse_quantity(text, kind)
    if flow <= 0:
        raise InputError(f"{text!r} must be above zero")
    return flow * float(juice_properties.density(brix, DATA_SHEET_TEMPERATURE)) if kind is units.VOLUME_FLOW else flow


class Heater(Asset):
    kind = "heater"

    heating: Literal["steam", "vapour", "condensate", "water", "liquid", "juice"]
    juice: Juice = "thin"
    brix: Brix | None = None
    purity: Purity = 92.0
    hot_brix: Brix | None = None
    equivalent_diameter: Length | None = None
    channel_section: Area | None = None
    juice_passes: int = Field(default=1, ge=1, le=6)
    hot_passes: int = Field(default=1, ge=1, le=6)
    dp_margin: Share = 0.2
    outlet_controlled: bool = False
    design: HeaterDesign = HeaterDesign()

    @property
    def steam_heated(self) -> bool:
        return self.heating in ("steam", "vapour")

    def signal_rules(self) -> tuple[list[str], str]:
        if self.steam_heated:
            hot_side = ["steam_temperature steam_pressure", "juice_flow steam_flow duty"]
        else:
            hot_side = ["hot_in", "hot_out", "juice_flow hot_flow duty"]
        return ["juice_in", "juice_out", *hot_side], "juice_dp brix running"

    @model_validator(mode="after")
    def _check_design_flows(self) -> Self:
        for key in ("juice_flow", "hot_flow"):
            try:
                _mass_flow(getattr(self.design, key), 0.0)
            except InputError as error:
                raise KeyProblem(("design", key), str(error)) from None
        return self

    def spec(self, horizon: float, campaign_end: float | None) -> HeaterSpec:
        brix = USUAL_BRIX[self.juice] if self.brix is None else self.brix
        hot_brix = (
            USUAL_BRIX["thin" if self.heating == "juice" else "water"] if self.hot_brix is None else self.hot_brix
        )
        same = "juice purity equivalent_diameter channel_section juice_passes hot_passes dp_margin outlet_controlled"
        return HeaterSpec(
            **self._shared_spec(horizon, campaign_end),
            **self.model_dump(include=set(same.split())),
            steam_heated=self.steam_heated,
            brix=brix,
            hot_brix=hot_brix,
            design_juice_flow=_mass_flow(self.design.juice_flow, brix),
            design_hot_flow=_mass_flow(self.design.hot_flow, hot_brix),
            design_juice_dp=self.design.juice_dp,
        )


class Pan(Asset):
    kind = "pan"

    mode: Literal["batch", "continuous"]
    tube_diameter: Length | None = None
    purity: Purity = 92.0
    liquor_brix: Brix | None = None
    head: Annotated[float, quantity(units.LENGTH, zero=True)] | None = None
    max_steam_pressure: Pressure | None = None
    matched_brix: Brix | None = None
    superheat_limit: Annotated[float, quantity(units.TEMPERATURE_DIFFERENCE)] = 40.0

    def signal_rules(self) -> tuple[list[str], str]:
        needed = ["steam_flow", "steam_pressure steam_temperature", "massecuite_temperature vapour_pressure"]
        return needed, "brix level running"

    def spec(self, horizon: float, campaign_end: float | None) -> PanSpec:
        own = set(Pan.model_fields) - set(Asset.model_fields) - {"mode"}
        return PanSpec(
            **self._shared_spec(horizon, campaign_end), **self.model_dump(include=own), batch=self.mode == "batch"
        )


class Vessel(Asset):
    kind = "vessel"

    mass: Annotated[float, quantity(units.MASS)] | None = None
    brix: Brix = 65.0
    purity: Purity = 92.0
    heat_capacity: HeatCapacity | None = None
    medium_heat_capacity: HeatCapacity | None = None
    medium_alpha: HeatTransfer | None = None

    def signal_rules(self) -> tuple[list[str], str]:
        return ["product_temperature", "medium_temperature steam_pressure"], "level running"

    @model_validator(mode="after")
    def _check_batch_size(self) -> Self:
        if self.mass is None and self.heat_capacity is None:
            raise ValueError('K needs the size of a batch: add mass = "8 t", or heat_capacity = "24 MJ/K"')
        return self

    def spec(self, horizon: float, campaign_end: float | None) -> VesselSpec:
        own = set(Vessel.model_fields) - set(Asset.model_fields)
        return VesselSpec(**self._shared_spec(horizon, campaign_end), **self.model_dump(include=own))
