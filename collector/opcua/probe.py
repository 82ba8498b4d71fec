"""A single look at some tags."""

import asyncio
import math
import time
from collections.abc import Sequence
from typing import Any

from asyncua import ua

from collector.opcua.items import Item, items_of
from collector.opcua.lags import NOTABLE, lag_warning
from collector.opcua.nodes import KnownNames, find_nodes
from collector.opcua.session import TRANSLATE, Session, open_session
from collector.opcua.skew import Skew
from collector.opcua.values import status_name, status_of, time_of
from collector.readings import Clock, Point, Probe, Sample
from collector.settings import OpcUaSettings

_SECOND_LOOK = 2.0  # s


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
    session: Session, items: Sequence[Item], settings: OpcUaSettings, correction: float = 0.0
) -> list[Sample]:
    nodes = [item.node for item in items]
    values, units = await session.read(nodes), await _read_units(session, nodes)
    samples = []
    for item, data, unit in zip(items, values, units, strict=True):
        value, problem = item.number(data, settings.accept_uncertain)
        stamp = time_of(data)
        samples.append(
            Sample(
                value=None if math.isnan(value) else value,
                quality=status_name(status_of(data)),
                time=None if stamp is None else stamp - correction,
                unit=unit,
                problem=problem,
            )
        )
    return samples


async def _slow_clocks(
    session: Session, samples: dict[Item, Sample], now: float, correction: float, wait: float
) -> dict[Item, str]:
    """An old stamp may only mean a constant value. One that moves on as the clock does is of a slow clock."""
    old = {
        item: sample.time
        for item, sample in samples.items()
        if sample.value is not None and sample.time and now - sample.time > NOTABLE
    }
    if not old:
        return {}
    await asyncio.sleep(wait)
    times = [(time_of(data) or 0) - correction for data in await session.read([item.node for item in old])]
    return {
        item: lag_warning(lag)
        for (item, first), second in zip(old.items(), times, strict=True)
        if 0 < second - first < NOTABLE and (lag := now + wait - second) > NOTABLE
    }


def probe(settings: OpcUaSettings, points: Sequence[Point], *, wait: float = 0.0, clock: Clock = time.time) -> Probe:
    """Connect, read each point, and disconnect. Raises OpcUaError or SettingsError."""
    items = items_of(points)

    async def look() -> Probe:
        async with open_session(settings) as session:
            skew = Skew(clock, correct=settings.correct_skew)
            await skew.measure(session)
            await find_nodes(session, items, KnownNames(settings.state_dir, keep=False))
            samples = dict(zip(items, await read_samples(session, items, settings, skew.correction), strict=True))
            slow = {}
            if settings.correct_skew and not settings.ignores_stamps:
                slow = await _slow_clocks(session, samples, clock(), skew.correction, min(wait, _SECOND_LOOK))
            found = [*slow.items(), *((item, item.warning) for item in items if item.warning)]
            warnings = [f"{', '.join(item.tags)}: {warning}" for item, warning in found]
            return Probe(
                samples={tag: sample for item, sample in samples.items() for tag in item.tags},
                clock_skew=skew.measured,
                cautions=list(filter(None, [session.client.caution, *warnings])),
            )

    return asyncio.run(look())
