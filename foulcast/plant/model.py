"""The plant file as a whole."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Annotated, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field, PrivateAttr, model_validator

from collector.readings import Point
from collector.settings import Settings
from estimator.spec import DAY, HOUR, Spec
from foulcast.errors import InputError
from foulcast.language import Language
from foulcast.plant import units
from foulcast.plant.alerts import AlertsTable
from foulcast.plant.assets import Asset, Heater, Pan, VapourUser, Vessel
from foulcast.plant.derivations import Column
from foulcast.plant.economy import PlanTable, PricesTable
from foulcast.plant.fields import (
    Duration,
    KeyPath,
    KeyProblem,
    LocalPath,
    Moment,
    Name,
    Pressure,
    Table,
    below,
    suggestion,
)
from foulcast.plant.grafana import GrafanaTable
from foulcast.plant.influxdb import InfluxTable
from foulcast.plant.line import Bank, JuiceLine
from foulcast.plant.signals import Instrumented, Signal
from foulcast.plant.sources import SourceTable
from foulcast.plant.station import Station
from foulcast.plant.station_make_up import make_up_of
from foulcast.plant.web import WebTable
from foulcast.plant.wiring import Wiring


def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        city = name.rpartition("/")[2].lower()
        nearest = min((zone for zone in available_timezones() if city and city in zone.lower()), default="Europe/Kyiv")
        raise InputError(f"{name!r} is not a time zone; use a name such as {nearest!r}") from None
    return name


def _sane_step(step: float) -> float:
    if not 1 <= step <= HOUR:
        raise ValueError('expected "1 s" to "1 h"')
    return round(step, 3)


def _sane_horizon(horizon: float) -> float:
    if not 30 * DAY <= horizon <= 3660 * DAY:
        raise ValueError('expected "30 d" to "3660 d"')
    return horizon


class SiteTable(Table):
    name: Name
    timezone: Annotated[str, AfterValidator(known_zone)] = "UTC"
    language: Language = "en"
    data_dir: LocalPath = Field(default="var", validate_default=True)
    step: Annotated[Duration, AfterValidator(_sane_step)] = 60.0
    campaign_end: Moment | None = None
    horizon: Annotated[Duration, AfterValidator(_sane_horizon)] = 365 * DAY
    raw_retention: Duration = 2 * DAY
    atmospheric_pressure: Pressure = units.STANDARD_ATMOSPHERE
    simulated: bool = False


class Plant(Table):
    """A checked plant file. `load_plant` makes one."""

    site: SiteTable = Field(alias="plant")
    sources: tuple[SourceTable, ...] = Field(default=(), alias="source")
    influxdb: InfluxTable | None = None
    grafana: GrafanaTable = GrafanaTable()
    web: WebTable = WebTable()
    alerts: AlertsTable = AlertsTable()
    prices: PricesTable = PricesTable()
    plan: PlanTable = PlanTable()
    heaters: tuple[Heater, ...] = Field(default=(), alias="heater")
    pans: tuple[Pan, ...] = Field(default=(), alias="pan")
    vessels: tuple[Vessel, ...] = Field(default=(), alias="vessel")
    banks: tuple[Bank, ...] = Field(default=(), alias="bank")
    stations: tuple[Station, ...] = Field(default=(), alias="station")

    _wiring: Wiring = PrivateAttr()

    @property
    def name(self) -> str:
        return self.site.name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.site.timezone)

    @property
    def data_dir(self) -> Path:
        return self.site.data_dir

    def _units(self) -> list[tuple[KeyPath, Sequence[Asset]]]:
        """The lists of units, each with its place in the file. A new kind of unit is added here."""
        effects = ((("station", place, "effect"), station.effects) for place, station in enumerate(self.stations))
        return [(("heater",), self.heaters), (("pan",), self.pans), (("vessel",), self.vessels), *effects]

    def _tables(self) -> Iterator[tuple[KeyPath, Instrumented | Bank]]:
        """Each table that has signals, with its place in the file."""
        shared: list[tuple[KeyPath, Sequence[Instrumented | Bank]]] = [
            (("bank",), self.banks),
            (("station",), self.stations),
        ]
        for path, tables in [*self._units(), *shared]:
            yield from (((*path, place), table) for place, table in enumerate(tables))

    @property
    def assets(self) -> tuple[Asset, ...]:
        return tuple(chain.from_iterable(units for _, units in self._units()))

    @property
    def wiring(self) -> Wiring:
        return self._wiring

    @property
    def line(self) -> JuiceLine:
        return self._wiring.line

    @property
    def signals(self) -> list[Signal]:
        """All that are read."""
        return [read for _, table in self._tables() for signal in table.signals.values() for read in signal.readings]

    def row_columns(self, asset: Asset) -> dict[str, Column]:
        return self._wiring.row_columns(asset.id, (table.id for table in asset.borrows_from(self)))

    def columns(self, asset: Asset) -> dict[str, Signal]:
        """Each column of the unit's rows, whether it is read or follows from the piping."""
        return {name: self._wiring.signals[column] for name, column in self.row_columns(asset).items()}

    def inputs(self, asset: Asset) -> dict[str, Signal]:
        """Every signal that is read for a unit: its own by their names, and those of other tables as "ID.name"."""
        return self._wiring.readings(asset.id, self.row_columns(asset).values())

    def _answers_for(self, asset: Asset) -> list[Instrumented]:
        return [asset, *(lender for lender in asset.borrows_from(self) if not isinstance(lender, Asset))]

    def watched(self, asset: Asset) -> list[str]:
        """The columns of its rows, but for those that it borrows from other units, which watch their own."""
        return list(self._wiring.row_columns(asset.id, (table.id for table in self._answers_for(asset))))

    def needs(self, asset: Asset) -> list[list[Signal]]:
        """Groups of signals that are read, of which one each must have a value for the unit to have a K."""
        groups: list[list[Signal]] = []
        for table in self._answers_for(asset):
            for names in table.needed(self._wiring.row_columns(table.id)):
                read = list(self._wiring.readings(table.id, (Column(table.id, name) for name in names)).values())
                groups += [[signal] for signal in read] if len(names) == 1 else [read]
        return groups

    def asset(self, asset_id: str) -> Asset:
        for asset in self.assets:
            if asset.id == asset_id:
                return asset
        raise InputError(f"there is no unit {asset_id!r}; {suggestion(asset_id, (a.id for a in self.assets))}")

    def spec(self, asset: Asset) -> Spec:
        return replace(asset.spec(self), make_up=make_up_of(self, asset))

    def points(self, source: SourceTable) -> list[Point]:
        return list(dict.fromkeys(s.point for s in self.signals if s.point and s.source == source.id))

    def settings(self, source: SourceTable) -> Settings:
        return source.settings(self.name, self.site.timezone, self.data_dir)

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        if not self.assets:
            raise ValueError("there is nothing to monitor: add a [[heater]], [[pan]], [[vessel]] or [[station]]")
        source_ids = [source.id for source in self.sources]
        for place, source_id in enumerate(source_ids):
            if source_id in source_ids[:place]:
                raise KeyProblem(("source", place, "id"), f"{source_id!r} is used twice; give each source its own")
        self._check_ids()
        self._check_signals()
        self._check_named_units()
        stated = {Column(table.id, name): s for _, table in self._tables() for name, s in table.signals.items()}
        self._wiring = Wiring(JuiceLine(self.heaters, self.banks), stated)
        for place, station in enumerate(self.stations):
            with below("station", place):
                station.check(self)
        return self

    def _check_ids(self) -> None:
        ids: set[str] = set()
        for path, table in self._tables():
            if table.id in ids:
                raise KeyProblem((*path, "id"), f"{table.id!r} is used twice; give each unit its own")
            ids.add(table.id)
        for path, table in self._tables():
            for former in table.former_ids if isinstance(table, Asset) else ():
                if former in ids:
                    raise KeyProblem((*path, "former_ids"), f"{former!r} is in use already; an id names one unit only")
                ids.add(former)

    def _check_signals(self) -> None:
        live: dict[str, Signal] = {}
        for path, table in self._tables():
            for name, signal in table.signals.items():
                if problem := next(filter(None, (self._signal_problem(read, live) for read in signal.readings)), None):
                    raise KeyProblem((*path, name) if isinstance(table, Bank) else (*path, "signals", name), problem)

    def _check_named_units(self) -> None:
        ids = {asset.id for asset in self.assets}
        cleaned = sorted(ids | {station.id for station in self.stations})
        for path, name in self.plan.named_units():
            if name not in (cleaned if path[0] == "stop" else ids):
                raise KeyProblem(("plan", *path), f"there is no unit {name!r}; {suggestion(name, sorted(ids))}")
        for name in self.plan.schedule:
            if name not in cleaned:
                problem = f"there is no unit or station {name!r}; {suggestion(name, cleaned)}"
                raise KeyProblem(("plan", "schedule", name), problem)
        effects = [effect.id for station in self.stations for effect in station.effects]
        for path, table in self._tables():
            if isinstance(table, VapourUser) and (effect := table.vapour_from) and effect not in effects:
                fix = suggestion(effect, effects) if effects else "add a [[station]], or give vapour_rank in its place"
                raise KeyProblem((*path, "vapour_from"), f"there is no effect {effect!r}; {fix}")

    def _signal_problem(self, signal: Signal, live: dict[str, Signal]) -> str | None:
        if signal.source is None or signal.point is None:
            return None
        sources = {source.id: source for source in self.sources}
        if signal.source not in sources:
            fix = suggestion(signal.source, sources) if sources else "add a [[source]] with that id"
            return f"there is no source {signal.source!r}; {fix}"
        first = live.setdefault(signal.tag, signal)
        if (first.source, first.point) != (signal.source, signal.point):
            return f"tag {signal.tag!r} is read from another address elsewhere; give each address its own tag"
        return sources[signal.source].address_problem(signal.point)
