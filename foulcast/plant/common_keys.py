"""The keys and properties that every kind of unit has."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from estimator.events import Event
from estimator.spec import Spec
from foulcast.plant import units
from foulcast.plant.events import EventTable, check_event
from foulcast.plant.fields import (
    Area,
    Duration,
    HeatTransfer,
    KeyProblem,
    Moment,
    Money,
    Name,
    Share,
    Table,
    below,
    quantity,
)
from foulcast.plant.signals import Instrumented

if TYPE_CHECKING:
    from foulcast.plant.model import Plant

# The estimator takes a heater without an area to have this many m². K·A and shares of the limit do not depend on it.
NOMINAL_AREA = 100.0

UnitKind = Literal["heater", "pan", "vessel", "effect"]


class Design(Table):
    k: HeatTransfer | None = None


class Asset(Instrumented):
    """What every kind of unit has. A kind's class overrides the properties in which it differs."""

    kind: ClassVar[UnitKind]

    name: Name | None = None
    former_ids: tuple[Name, ...] = ()
    area: Area | None = None  # a kind that cannot do without declares it again
    cleaned: tuple[Moment, ...] = ()
    margin: Share = 0.1
    rf_limit: Annotated[float, quantity(units.RESISTANCE)] | None = None
    deposit_conductivity: Annotated[float, quantity(units.CONDUCTIVITY)] = 1.0
    cleaning_cost: Money | None = None
    cleaning_duration: Duration | None = None
    downtime_per_hour: Money | None = None
    over_limit_per_day: Money | None = None
    design: Design = Design()
    event_tables: tuple[EventTable, ...] = Field(default=(), alias="event")

    @property
    def label(self) -> str:
        """What people call it."""
        return self.name or self.id

    @property
    def batches(self) -> Literal["strikes", "runs"] | None:
        """What its batches are called. None for a unit that runs without a break."""
        return None

    @property
    def has_juice_flow(self) -> bool:
        """Whether its deposit grows with a juice flow, so that a what-if can change that flow."""
        return False

    @property
    def allowed_dp_rise(self) -> float | None:
        """As a share of the clean pressure drop. None where no pressure drop is measured."""
        return None

    @property
    def holds_duty(self) -> bool:
        """Whether fouling calls for hotter steam. If not, it costs heat."""
        return True

    @property
    def has_steam_limit(self) -> bool:
        """Whether it has a second forecast: until the hottest steam cannot hold the duty."""
        return False

    @property
    def diameter_key(self) -> Literal["equivalent_diameter", "tube_diameter"] | None:
        """The key that limit (7) needs, which also tells its form: for plates or for tubes."""
        return None

    def per_area(self, value: float | None) -> float | None:
        """A K, an R_f or a thickness from the estimator, or None where the area is not known."""
        return None if self.area is None else value

    def conductance(self, k: float | None) -> float | None:
        """K·A in W/K, which takes the place of the estimator's K where the area is not known. Else None."""
        return k * NOMINAL_AREA if self.area is None and k is not None else None

    @property
    def events(self) -> tuple[Event, ...]:
        """Those in the plant file."""
        return tuple(Event(time=table.at, **table.model_dump(exclude={"at"})) for table in self.event_tables)

    def events_with(self, stored: Iterable[Event]) -> list[Event]:
        """Those in the plant file and those `stored`, oldest first and each once."""
        return sorted(dict.fromkeys((*self.events, *stored)), key=lambda event: event.time)

    def check_event(self, event: Event) -> None:
        """Raise InputError, with the fix, unless this unit can have the event."""
        check_event(event, self.signals, has_area=self.area is not None)

    def borrows_from(self, plant: "Plant") -> Sequence[Instrumented]:
        """Other tables whose signals its gauge needs. Its rows hold each as "ID.signal"."""
        return ()

    @abstractmethod
    def spec(self, plant: "Plant") -> Spec: ...

    def _shared_spec(self, plant: "Plant") -> dict[str, Any]:
        return {
            **self.model_dump(include={"margin", "rf_limit", "deposit_conductivity"}),
            "area": self.area or NOMINAL_AREA,
            "sensors": {name: signal.sensor for name, signal in plant.columns(self).items()},
            "area_known": self.area is not None,
            "design_k": self.design.k,
            "horizon": plant.site.horizon,
            "campaign_end": plant.site.campaign_end,
        }

    @model_validator(mode="after")
    def _check_events(self) -> Self:
        for place, event in enumerate(self.events):
            with below("event", place):
                self.check_event(event)
        return self


class VapourUser(Asset):
    """A unit that may be heated by an evaporator's vapour. These keys say what that vapour is worth."""

    vapour_from: Name | None = None  # an effect of a [[station]]
    vapour_rank: int | None = Field(default=None, ge=0, le=7)  # without a station; 0 is exhaust steam
    steam_per_tonne: Money | None = None

    @model_validator(mode="after")
    def _check_one_worth(self) -> Self:
        given = sorted(self.model_fields_set & {"vapour_from", "vapour_rank", "steam_per_tonne"})
        if len(given) > 1:
            raise KeyProblem((given[0],), f"give this or {given[1]}, not both")
        return self
