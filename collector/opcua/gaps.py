"""Filling an outage from the server's history."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from asyncua import ua

from collector.opcua.feed import silence_limit
from collector.opcua.intake import TICK, Intake
from collector.opcua.items import Item
from collector.opcua.session import Session
from collector.opcua.values import seconds, status_name, time_of
from collector.readings import Reading

log = logging.getLogger(__name__)

MAX_GAP = 7 * 86400.0  # s; of a longer outage, only the end is filled
TIME_BUDGET = 300.0  # s for which live values may be kept waiting
MAX_HOLE = 900.0  # s without any sample that still count as recorded, before the server's last start
PAGE = 1000  # values
_FIRST_WINDOW = 600.0  # s
_BACKLOG = 50_000  # readings that may wait for the disk


class _Refused(Exception):
    """The server will not give one node's history."""


class GapFiller:
    """Works forward in windows and vouches for each, so that after another failure it carries on where it was."""

    def __init__(self, session: Session, intake: Intake) -> None:
        self._session = session
        self._intake = intake
        self._recorded: list[Item] = []
        self._server_start = -math.inf
        self._done: float | None = None  # the end of the last window
        self._proven: float | None = None  # the history is known to be whole up to here, from its first value
        self._unstored = 0
        self._filled = 0

    async def fill(self, start: float, end: float) -> None:
        if start < end:
            await self._guarded(max(start, end - MAX_GAP), end, first=True)
        if self._filled:
            log.info("%s: %d readings filled in from history", self._intake.settings.url, self._filled)

    async def extend(self, end: float) -> None:
        """Fill the time that filling itself took."""
        if self._done is not None:
            await self._guarded(self._done, end, first=False)

    async def _guarded(self, start: float, end: float, *, first: bool) -> None:
        try:
            async with asyncio.timeout(TIME_BUDGET if first else TIME_BUDGET / 10):
                if first:
                    await self._find_recorded(end)
                if self._recorded:
                    await self._fill(start, end, first=first)
        except (TimeoutError, ua.UaStatusCodeError) as error:
            self._done = None
            cause = "it took too long" if isinstance(error, TimeoutError) else status_name(error.code)
            log.warning("%s: the outage was not wholly filled from history: %s", self._intake.settings.url, cause)

    async def _find_recorded(self, now: float) -> None:
        nodes = [item.node for item in self._intake.items]
        recording = await self._session.read(nodes, ua.AttributeIds.Historizing)
        self._recorded = [item for item, data in zip(self._intake.items, recording, strict=True) if data.Value.Value]
        slow = [item for item in self._recorded if item.lag]
        for item, data in zip(slow, await self._session.read([item.node for item in slow]), strict=True):
            if (time_of(data) or 0) - self._error(item) > now + self._intake.lags.notable:
                self._recorded.remove(item)  # its clock was set during the outage, and nobody knows when
        (started,) = await self._session.read_standard(ua.ObjectIds.Server_ServerStatus_StartTime)
        self._server_start = (seconds(started) or -math.inf) - self._intake.skew.correction

    async def _fill(self, start: float, end: float, *, first: bool) -> None:
        unknown = await self._open(start) if first else set()
        # The last live readings can be newer than the start of the gap, and must not be held across it either.
        settled = start + silence_limit(self._intake.settings.interval)
        length = max(_FIRST_WINDOW, settled - start)
        while start < end and self._recorded:
            stop, before = min(start + length, end), self._filled
            times: set[float] = set()
            for item in list(self._recorded):
                if await self._copy(item, start, stop, times) <= settled:
                    unknown.discard(item)
            if settled < stop:
                await self._end_values(unknown, settled)
            unknown.clear()
            self._vouch(start, stop, times)
            start = self._done = stop
            if self._filled - before < _BACKLOG:
                length *= 2

    async def _open(self, start: float) -> set[Item]:
        """Give each tag the value that it had at `start`. Returns those whose history does not reach back so far."""
        unknown = set(self._intake.items)
        for item in list(self._recorded):
            with suppress(_Refused):
                # With its end before its start, a request reads backwards.
                values, continuation = await self._request(item, start, 1.0, 1, None)
                if continuation:
                    await self._request(item, start, 1.0, 1, continuation, release=True)
                for time, value in self._samples(item, values[:1]):
                    if time <= start + TICK:
                        unknown.discard(item)
                        self._proven = start
                        await self._put([Reading(tag, start + TICK, value) for tag in item.tags])
        await self._end_values(unknown, start + TICK)
        return unknown

    async def _copy(self, item: Item, start: float, stop: float, times: set[float]) -> float:
        """Put a node's samples of one window. Returns the time of the first."""
        first, last = math.inf, start
        try:
            async for samples in self._pages(item, start, stop):
                first, last = min(first, samples[0][0]), samples[-1][0]
                times.update(time for time, _ in samples if time < self._server_start)
                times.add(first)
                self._filled += len(samples) * len(item.tags)
                await self._put([Reading(tag, time, value) for time, value in samples for tag in item.tags])
        except _Refused as refusal:
            log.warning("%s: no history for %s (%s)", self._intake.settings.url, ", ".join(item.tags), refusal)
            self._recorded.remove(item)
            await self._end_values({item}, last + 2 * TICK)
        return first

    def _vouch(self, start: float, stop: float, times: set[float]) -> None:
        """Since the server last started, no sample means no change. Before that it may have been off."""
        if not self._recorded:
            return
        begun = self._proven
        for time in sorted(time for time in times if time < self._server_start):
            if begun is None or self._proven is None:
                begun = time
            elif time - self._proven > MAX_HOLE:
                self._intake.vouch(begun, self._proven)
                begun = time
            self._proven = time
        if begun is not None and self._proven is not None:
            self._intake.vouch(begun, self._proven)
        if stop > self._server_start and (self._proven is not None or times):
            known_from = min(times) if self._proven is None else start
            self._intake.vouch(max(known_from, self._server_start), stop)
            self._proven = stop

    async def _pages(self, item: Item, start: float, stop: float) -> AsyncIterator[list[tuple[float, float]]]:
        continuation, newest = None, start
        while True:
            values, continuation = await self._request(item, start, stop, PAGE, continuation)
            samples = sorted(sample for sample in self._samples(item, values) if newest < sample[0] <= stop)
            if samples:
                newest = samples[-1][0]
                yield samples
            if not continuation:
                if len(values) < PAGE or not samples:
                    return
                start = newest  # some servers cut a full page short without a continuation point

    def _error(self, item: Item) -> float:
        """How far its stamps are ahead of our clock."""
        return self._intake.skew.correction - item.lag

    def _samples(self, item: Item, values: list[Any]) -> list[tuple[float, float]]:
        error = self._error(item)
        return [(stamp - error, self._intake.number(item, data)) for data in values if (stamp := time_of(data))]

    async def _request(
        self, item: Item, start: float, stop: float, count: int, continuation: bytes | None, *, release: bool = False
    ) -> tuple[list[Any], bytes | None]:
        """One node at a time, since a server may have a single continuation point to give."""
        first, last = (datetime.fromtimestamp(max(1, t + self._error(item)), UTC) for t in (start, stop))
        parameters = ua.HistoryReadParameters(
            HistoryReadDetails=ua.ReadRawModifiedDetails(
                IsReadModified=False, StartTime=first, EndTime=last, NumValuesPerNode=count, ReturnBounds=False
            ),
            TimestampsToReturn=ua.TimestampsToReturn.Source,
            ReleaseContinuationPoints=release,
            NodesToRead=[ua.HistoryReadValueId(NodeId=item.node, ContinuationPoint=continuation)],
        )
        results = await self._session.services.history_read(parameters)
        if release:
            return [], None
        if not results or results[0].StatusCode.is_bad():
            raise _Refused(status_name(results[0].StatusCode.value) if results else "no answer")
        return getattr(results[0].HistoryData, "DataValues", None) or [], results[0].ContinuationPoint

    async def _end_values(self, items: set[Item], time: float) -> None:
        await self._put([Reading(tag, time, math.nan) for item in items for tag in item.tags])

    async def _put(self, readings: list[Reading]) -> None:
        if not readings:
            return
        self._intake.received += len(readings)
        self._unstored += len(readings)
        if self._unstored < _BACKLOG:
            self._intake.sink.put(readings)
            return
        loop, on_disk = asyncio.get_running_loop(), asyncio.Event()

        def stored() -> None:
            with suppress(RuntimeError):  # the source has stopped meanwhile
                loop.call_soon_threadsafe(on_disk.set)

        self._intake.sink.put(readings, stored)
        await on_disk.wait()
        self._unstored = 0
