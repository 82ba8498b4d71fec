"""The tables [[station]] and [[station.effect]]."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from estimator.station.spec import Body, CondensateFlash, EffectSpec, Layout, Stage
from foulcast.plant import units
from foulcast.plant.assets import Asset, VapourUser
from foulcast.plant.fields import (
    Area,
    Brix,
    Duration,
    KeyProblem,
    Money,
    Name,
    Pressure,
    Purity,
    Share,
    quantity,
    suggestion,
)
from foulcast.plant.signals import Instrumented

if TYPE_CHECKING:
    from foulcast.plant.model import Plant

FEWEST_EFFECTS, MOST_EFFECTS = 2, 7


class Effect(Asset):
    """One body of an evaporator."""

    kind = "effect"

    area: Area
    margin: Share = 0.5  # a third of K; 10 % would be reached in the first weeks of every campaign
    parallel_to: Name | None = None  # an earlier body, whose steam and vapour lines it shares
    unmetered_bleed: bool = False
    head: Annotated[float, quantity(units.LENGTH, zero=True)] = 0.0

    @property
    def has_own_limit(self) -> bool:
        """Whether the plant file states one. The default margin shows the scale, and calls for no boil-out."""
        return self.rf_limit is not None or "margin" in self.model_fields_set

    def signal_rules(self) -> tuple[list[str], str]:
        vapour, optional = "vapour_pressure vapour_temperature", "brix bleed_flow condensate_flow juice_temperature"
        return ([], f"{vapour} {optional} running") if self.parallel_to else ([vapour], f"{optional} running")

    def borrows_from(self, plant: "Plant") -> Sequence[Instrumented]:
        station = station_of(plant, self.id)
        others = [effect for effect in station.effects if effect.id != self.id]
        return [station, *others, *(user for bodies in station.stages[:-1] for user in users_of(plant, bodies))]

    def spec(self, plant: "Plant") -> EffectSpec:
        return EffectSpec(**self._shared_spec(plant), id=self.id, station=station_of(plant, self.id).layout(plant))


class Station(Instrumented):
    kind = "station"

    name: Name | None = None
    effects: tuple[Effect, ...] = Field(alias="effect")  # every body, in the steam's order
    after: Name | None = None  # the heater or bank that feeds it
    juice_order: tuple[Name, ...] = ()
    purity: Purity = 92.0
    heat_loss: Annotated[float, quantity(units.PERCENT, zero=True), Field(le=10)] | None = None
    condensate_flash: CondensateFlash | None = None
    max_steam_pressure: Pressure | None = None
    min_vapour_pressure: Pressure | None = None
    syrup_brix: Brix | None = None
    target_juice_flow: Annotated[float, quantity(units.MASS_FLOW)] | None = None
    downtime_per_hour: Money | None = None
    boil_out_cost: Money | None = None
    boil_out_duration: Duration | None = None

    @property
    def label(self) -> str:
        return self.name or self.id

    @property
    def stages(self) -> list[list[Effect]]:
        """The effects in the steam's order, each as its bodies in parallel."""
        firsts = [effect for effect in self.effects if effect.parallel_to is None]
        return [[first, *(body for body in self.effects if body.parallel_to == first.id)] for first in firsts]

    def rank(self, body_id: str) -> int:
        """1 for a body of the first effect."""
        return next(n for n, bodies in enumerate(self.stages, 1) if any(body.id == body_id for body in bodies))

    def signal_rules(self) -> tuple[list[str], str]:
        return ["juice_flow", "brix", "juice_temperature", "steam_pressure steam_temperature"], "steam_flow"

    def layout(self, plant: "Plant | None" = None) -> Layout:
        """With a `plant`, also the units on its vapours."""
        last = len(self.stages)
        stages = tuple(
            Stage(
                bodies=tuple(Body(id=b.id, area=b.area, design_k=b.design.k, head=b.head) for b in bodies),
                unmetered_bleed=any(body.unmetered_bleed for body in bodies),
                # The last effect's vapour leaves the station, so what it heats is no part of the balance.
                users=tuple((user.id, plant.spec(user)) for user in users_of(plant, bodies))
                if plant and rank < last
                else (),
            )
            for rank, bodies in enumerate(self.stages, 1)
        )
        return Layout(
            id=self.id,
            stages=stages,
            juice_order=tuple(self.rank(name) - 1 for name in self.juice_order) or tuple(range(last)),
            purity=self.purity,
            heat_loss=None if self.heat_loss is None else self.heat_loss / 100,
            condensate_flash=self.condensate_flash,
        )

    def check(self, plant: "Plant") -> None:
        """Raise KeyProblem where it names something that the plant lacks."""
        known = {name for stage in plant.line.stages for name in (stage.id, *(unit.id for unit in stage.units))}
        if self.after is not None and self.after not in known:
            fix = suggestion(self.after, sorted(known)) if known else "remove `after`"
            raise KeyProblem(("after",), f"there is no heater or bank {self.after!r}; {fix}")

    @model_validator(mode="after")
    def _check_effects(self) -> Self:
        firsts: list[str] = []
        for place, effect in enumerate(self.effects):
            if effect.parallel_to is None:
                firsts.append(effect.id)
            elif effect.parallel_to not in firsts:
                fix = suggestion(effect.parallel_to, firsts) if firsts else "put that body first"
                problem = f"{effect.parallel_to!r} is not the first body of an effect above this one; {fix}"
                raise KeyProblem(("effect", place, "parallel_to"), problem)
        if not FEWEST_EFFECTS <= len(firsts) <= MOST_EFFECTS:
            problem = f"a station has {FEWEST_EFFECTS} to {MOST_EFFECTS} effects, and this one has {len(firsts)}"
            raise KeyProblem(("effect",), problem)
        if self.juice_order and sorted(self.juice_order) != sorted(firsts):
            raise KeyProblem(("juice_order",), f"name each of these once, in the juice's order: {', '.join(firsts)}")
        if (self.min_vapour_pressure or 0.0) >= (self.max_steam_pressure or float("inf")):
            raise KeyProblem(("min_vapour_pressure",), "it must be below max_steam_pressure")
        return self


def station_of(plant: "Plant", body_id: str) -> Station:
    return next(station for station in plant.stations if any(body.id == body_id for body in station.effects))


def users_of(plant: "Plant", bodies: Sequence[Effect]) -> list[VapourUser]:
    """The heaters and pans on the vapour of these bodies."""
    ids = {body.id for body in bodies}
    return [asset for asset in plant.assets if isinstance(asset, VapourUser) and asset.vapour_from in ids]
