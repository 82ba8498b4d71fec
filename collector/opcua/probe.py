"""A single look at some tags."""

import asyncio
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from collector.opcua.address import Address, parse_address
from collector.opcua.session import TRANSLATE, Session, open_session
from collector.opcua.skew import Skew
from collector.opcua.values import number_of, status_name, status_of, time_of
from collector.readings import Clock, Point
from collector.settings import OpcUaSettings


@dataclass(frozen=True, kw_only=True)
class Sample:
    value: float | None  # None when the collector would not use it
    quality: str  # the server's status, such as "Good" or "BadSensorFailure"
    time: float | None  # the source time, corrected for skew; an old one may only mean a constant value
    unit: str | None  # the server's engineering unit
    problem: str | None


@dataclass(frozen=True, kw_only=True)
class Probe:
    samples: dict[str, Sample]  # by tag
    clock_skew: float | None
    caution: str | None  # about how the password was sent


async def _read_units(session: Session, nodes: Sequence[Any]) -> list[str | None]:
    step = ua.RelativePathElement(
        ReferenceTypeId=ua.NodeId(ua.ObjectIds.HasProperty),
        IsInverse=False,
        IncludeSubtypes=True,
        TargetName=ua.QualifiedName("EngineeringUnits", 0),
    )
    paths = [ua.BrowsePath(StartingNode=node or ua.NodeId(), RelativePath=ua.RelativePath([step])) for node in nodes]
    try:
        results = session.in_batches(TRANSLATE, paths, session.services.translate_browsepaths_to_nodeids)
        values = await session.read([each.Targets[0].TargetId if each.Targets else None async for each in results])
    except ua.UaStatusCodeError:
        return [None] * len(nodes)
    units = [data.Value.Value for data in values]
    texts = [unit.DisplayName.Text if isinstance(unit, ua.EUInformation) else unit for unit in units]
    return [text if text and isinstance(text, str) else None for text in texts]


async def read_samples(
    session: Session, addresses: Sequence[Address], settings: OpcUaSettings, correction: float = 0.0
) -> list[Sample]:
    nodes = [session.node_id(address) for address in addresses]
    values, units = await session.read(nodes), await _read_units(session, nodes)
    samples = []
    for address, node, data, unit in zip(addresses, nodes, values, units, strict=True):
        value, problem = number_of(data, settings.accept_uncertain)
        stamp = time_of(data)
        samples.append(
            Sample(
                value=None if math.isnan(value) else value,
                quality=status_name(status_of(data)),
                time=None if stamp is None else stamp - correction,
                unit=unit,
                problem=session.missing_namespace(address) if node is None else problem,
            )
        )
    return samples


def probe(settings: OpcUaSettings, points: Sequence[Point], *, clock: Clock = time.time) -> Probe:
    """Connect, read each point once, and disconnect. Raises OpcUaError or SettingsError."""
    addresses = [parse_address(point.address) for point in points]

    async def look() -> Probe:
        async with open_session(settings) as session:
            skew = Skew(clock, correct=settings.correct_skew)
            await skew.measure(session)
            samples = await read_samples(session, addresses, settings, skew.correction)
            by_tag = {point.tag: sample for point, sample in zip(points, samples, strict=True)}
            return Probe(samples=by_tag, clock_skew=skew.measured, caution=session.client.caution)

    return asyncio.run(look())
