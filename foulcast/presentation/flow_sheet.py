"""The plant as the plant file describes it, for drawing: the juice line, the stations and the other units."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import groupby

from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.station_results import EffectResult, StationResult
from foulcast.planning.results import Plan
from foulcast.plant.assets import Asset
from foulcast.plant.line import Stage
from foulcast.plant.model import Plant
from foulcast.plant.station import users_of
from foulcast.presentation.station_view import station_views
from foulcast.presentation.unit_view import UnitView, views


@dataclass(frozen=True)
class EffectStage:
    """One effect: its bodies in parallel, and the units that its vapour heats."""

    bodies: list[EffectResult]
    users: Sequence[Asset]

    def total(self, name: str) -> float | None:
        known = [value for body in self.bodies if (value := getattr(body, name)) is not None]
        return sum(known) if known else None

    def shared(self, name: str) -> float | None:
        """A figure that is the same for every body that runs."""
        return next((value for body in self.bodies if (value := getattr(body, name)) is not None), None)


class FlowSheet:
    def __init__(
        self,
        plant: Plant,
        units: Sequence[UnitResult],
        stations: Sequence[StationResult],
        plan: Plan | None = None,
        alerting: Collection[str] = (),
    ) -> None:
        self.views = {found.unit.asset.id: found for found in views(units, plant, plan)}
        self.stations = stations
        self.station_views = station_views(stations, self.views.values(), plant, plan, alerting)
        trains = plant.line.trains
        self.first_stages = [train[0] for train in trains if len(train) > 1 or train[0].bank]
        self.lone_heaters = [train[0].units[0] for train in trains if len(train) == 1 and not train[0].bank]
        self._plant = plant

    @property
    def others(self) -> list[UnitView]:
        drawn = {*self._plant.line.heaters, *(body.asset.id for found in self.stations for body in found.effects)}
        return [found for name, found in self.views.items() if name not in drawn]

    @property
    def is_piped(self) -> bool:
        """Whether it shows more than a list of the units would."""
        return bool(self.stations or self.first_stages)

    def fed_by(self, stage: Stage) -> list[Stage]:
        line = self._plant.line
        return [other for other in line.stages if other.after and line.stage(other.after) is stage]

    def is_in_bank(self, name: str) -> bool:
        return self._plant.line.bank_of(name) is not None

    def stands_by(self, asset: Asset) -> bool:
        """Whether it is stopped while another heater of its bank runs."""
        bank = self._plant.line.bank_of(asset.id)
        stopped = {name: self.views[name].verdict.hindrance == "stopped" for name in (bank.units if bank else ())}
        return stopped.get(asset.id, False) and not all(stopped.values())

    def reading(self, asset: Asset, *names: str) -> float | None:
        """The first of these that the newest hour has. A unit that is not being measured has none."""
        found = self.views[asset.id]
        estimate = None if found.verdict.hindrance in ("stopped", "no_data") else found.unit.status.estimate
        return next((estimate.point[name] for name in names if estimate and name in estimate.point), None)

    def effect_stages(self, station: StationResult) -> list[EffectStage]:
        ranked = groupby(sorted(station.effects, key=lambda body: body.rank), lambda body: body.rank)
        stages = [list(bodies) for _rank, bodies in ranked]
        return [EffectStage(bodies, users_of(self._plant, [body.asset for body in bodies])) for bodies in stages]
