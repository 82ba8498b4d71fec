"""A unit's signals: where each is read, and in what unit."""

import math
from abc import abstractmethod
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar, Self

from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from collector.readings import Point
from estimator.spec import Sensor
from foulcast.errors import InputError
from foulcast.plant import units
from foulcast.plant.fields import Duration, KeyProblem, Name, Table, below, suggestion, surroundings
from foulcast.plant.formulas import check_formula

_AS_READ = units.Conversion()
_FLOW = (units.MASS_FLOW, units.VOLUME_FLOW)
_TEMPERATURES = "juice_in juice_out hot_in hot_out steam_temperature massecuite_temperature"
SIGNAL_KINDS: dict[str, tuple[units.Kind, ...]] = {
    **dict.fromkeys([*_TEMPERATURES.split(), "product_temperature", "medium_temperature"], (units.TEMPERATURE,)),
    **dict.fromkeys(("juice_mixed", "juice_temperature", "vapour_temperature"), (units.TEMPERATURE,)),
    **dict.fromkeys(("juice_flow", "hot_flow", "steam_flow", "bleed_flow", "condensate_flow"), _FLOW),
    **dict.fromkeys(("steam_pressure", "vapour_pressure"), (units.PRESSURE,)),
    **dict.fromkeys(("brix", "level"), (units.PERCENT,)),
    "juice_dp": (units.PRESSURE_DROP,),
    "duty": (units.POWER,),
    "k": (units.HEAT_TRANSFER,),
    "running": (),
}


TOTALISER_WINDOW = 600.0


class InputTable(Table):
    """Where a reading comes from, and how it is scaled. By itself, an input of a formula."""

    tag: Name | None = None
    source: Name | None = None
    address: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    value_path: Name | None = None
    time_path: Name | None = None
    quality_path: Name | None = None
    bit: Annotated[int, Field(ge=0, le=63, strict=True)] | None = None  # of a status word; 0 is the lowest
    max_age: Duration | None = None
    scale: float = 1.0
    offset: float = 0.0
    totaliser: bool = False
    window: Duration | None = None


class SignalTable(InputTable):
    """A signal as the plant file gives it."""

    unit: str | None = None
    accuracy: str | None = None
    range: tuple[float, float] | None = None  # in `unit`
    formula: Annotated[str, Field(max_length=200)] | None = None
    inputs: dict[str, InputTable] = Field(default={})


@dataclass(frozen=True, kw_only=True)
class Signal:
    """A signal with its unit worked out."""

    name: str
    tag: str
    unit: str = ""  # of a totaliser: per hour
    kind: units.Kind | None = None  # None for `running`, and for a formula's input
    scaling: units.Conversion = _AS_READ  # from a reading to `unit`
    conversion: units.Conversion = _AS_READ  # from `unit` to SI
    sensor: Sensor = field(default_factory=Sensor)
    source: str | None = None
    point: Point | None = None
    max_age: float | None = None
    window: float | None = None  # of a totaliser: the seconds over which its rate is taken
    formula: str | None = None
    inputs: Mapping[str, "Signal"] = field(default_factory=dict, hash=False)

    @property
    def readings(self) -> tuple["Signal", ...]:
        """What is read for it: itself, or its formula's inputs."""
        return tuple(self.inputs.values()) or (self,)

    def unit_mismatch(self, stated: str | None, by_whom: str) -> str | None:
        """Few sources say gauge or absolute, so only a unit's size is compared, and a temperature's zero."""
        if not stated or self.kind is None or self.scaling != _AS_READ or self.window:
            return None
        try:
            other = units.conversion(stated, flow_kind(stated) if self.kind in _FLOW else self.kind)
        except InputError:
            return None
        same_zero = self.kind is not units.TEMPERATURE or math.isclose(
            other.offset, self.conversion.offset, abs_tol=0.01
        )
        if same_zero and math.isclose(abs(other.scale), abs(self.conversion.scale), rel_tol=1e-3):
            return None
        return f"{self.name} is in {self.unit} by the plant file, but in {stated} by {by_whom}"


def flow_kind(unit: str) -> units.Kind:
    for kind in _FLOW:
        try:
            units.conversion(unit, kind)
        except InputError:
            continue
        return kind
    raise InputError(f"{unit!r} is not a unit for a flow; use one such as 't/h' or 'm3/h'")


def _accuracy(text: str | None, kind: units.Kind | None) -> tuple[float | None, float | None]:
    """As an absolute amount, or else as a share of the reading."""
    if text is None or kind is None:
        return None, None
    number, unit = units.split_quantity(text.lstrip("±"))
    if number <= 0 or not unit:
        raise InputError(f"accuracy {text!r} must be above zero and have a unit, such as '0.1 K' or '1 %'")
    if unit == "%" and kind is not units.PERCENT:
        return None, number / 100
    return number * abs(units.conversion(unit, kind).scale), None


def _reading(owner: str, name: str, table: InputTable) -> Signal:
    if (table.source is None) != (table.address is None):
        raise InputError("source and address go together: give both, or neither for history files alone")
    if table.scale == 0 or (table.totaliser and table.scale < 0):
        raise InputError("scale must not be zero, nor a totaliser's below zero")
    if table.window and not table.totaliser:
        raise InputError("`window` is for a totaliser; add totaliser = true, or remove it")
    tag = table.tag or f"{owner}.{name}"
    paths = table.model_dump(include={"value_path", "time_path", "quality_path", "bit"})
    return Signal(
        name=name,
        tag=tag,
        scaling=units.Conversion(table.scale, table.offset),
        source=table.source,
        point=Point(tag=tag, address=table.address, is_sampled=bool(table.max_age), **paths) if table.address else None,
        max_age=table.max_age,
        window=(table.window or TOTALISER_WINDOW) if table.totaliser else None,
    )


def _formula_inputs(owner: str, name: str, table: SignalTable) -> dict[str, Signal]:
    if table.formula is None:
        if table.inputs:
            raise InputError('`inputs` are for a formula; add one, such as formula = "a - b"')
        return {}
    if misplaced := min(table.model_fields_set & set(InputTable.model_fields), default=None):
        raise InputError(f"a formula is not read from anywhere; move `{misplaced}` to one of its `inputs`")
    check_formula(table.formula, table.inputs)
    return {key: _reading(owner, f"{name}.{key}", given) for key, given in table.inputs.items()}


def _kind_and_unit(name: str, table: SignalTable) -> tuple[units.Kind | None, str]:
    kinds = SIGNAL_KINDS[name]
    unit = table.unit or ("%" if kinds == (units.PERCENT,) else "")
    if not table.totaliser:
        if kinds and not unit:
            raise InputError(f'add its unit, such as unit = "{kinds[0].example}"')
        return flow_kind(unit) if kinds == _FLOW else next(iter(kinds), None), unit
    if kinds not in (_FLOW, (units.POWER,)):
        raise InputError("only a flow or a duty can be a totaliser")
    for kind in kinds:
        with suppress(InputError):
            units.conversion(f"{unit}/h", kind)
            return kind, f"{unit}/h"
    examples = '"t" or "m3"' if kinds == _FLOW else '"MWh" or "GJ"'
    raise InputError(f"a totaliser's unit is the amount that it counts, such as {examples}")


def resolve_signal(owner: str, name: str, table: SignalTable, atmosphere: float) -> Signal:
    kind, unit = _kind_and_unit(name, table)
    conversion = units.conversion(unit, kind, atmosphere) if kind else _AS_READ
    if table.range and table.range[0] >= table.range[1]:
        raise InputError("range is [lowest, highest]")
    low, high = sorted(map(conversion.to_si, table.range)) if table.range else (None, None)
    accuracy, relative = _accuracy(table.accuracy, kind)
    inputs = _formula_inputs(owner, name, table)
    return replace(
        _reading(owner, name, table),
        unit=unit,
        kind=kind,
        conversion=conversion,
        sensor=Sensor(
            by_volume=kind is units.VOLUME_FLOW, accuracy=accuracy, relative_accuracy=relative, low=low, high=high
        ),
        formula=table.formula,
        inputs=inputs,
    )


def worked_out(name: str, sensor: Sensor) -> Signal:
    """A signal that follows from the piping, and so has no tag of its own."""
    if not SIGNAL_KINDS[name]:
        return Signal(name=name, tag="")
    kind = units.VOLUME_FLOW if sensor.by_volume else SIGNAL_KINDS[name][0]
    conversion = units.conversion(kind.example, kind)
    return Signal(name=name, tag="", unit=kind.example, kind=kind, conversion=conversion, sensor=sensor)


class Instrumented(Table):
    """A table with signals: a unit, or something that several units share."""

    kind: ClassVar[str]

    id: Name
    signal_tables: dict[str, SignalTable] = Field(default={}, alias="signals")

    _signals: dict[str, Signal] = PrivateAttr(default_factory=dict)

    @property
    def signals(self) -> dict[str, Signal]:
        return self._signals

    @abstractmethod
    def signal_rules(self) -> tuple[list[str], str]:
        """Groups of names of which at least one is needed, and the optional names; each space-separated."""

    def needed(self, names: Collection[str]) -> list[list[str]]:
        """Of the signals `names` that it has, the groups of which one each must have a value."""
        return [[name for name in group.split() if name in names] for group in self.signal_rules()[0]]

    @model_validator(mode="after")
    def _resolve_signals(self, info: ValidationInfo) -> Self:
        needed, optional = self.signal_rules()
        allowed = " ".join([*needed, optional]).split()
        for name, table in self.signal_tables.items():
            if name not in allowed:
                raise KeyProblem(("signals", name), f"not a signal of this {self.kind}; {suggestion(name, allowed)}")
            with below("signals", name):
                self._signals[name] = resolve_signal(self.id, name, table, surroundings(info).atmosphere)
        missing = [" or ".join(group.split()) for group in needed if not set(group.split()) & set(self.signal_tables)]
        if missing:
            raise KeyProblem(("signals",), "add " + "; and ".join(missing))
        return self
