"""The live values of one session: subscribed where the server allows, polled where it does not, and audited."""

import asyncio
import logging
import math
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import NoReturn

from asyncua import ua

from collector.opcua.intake import Intake
from collector.opcua.items import Item
from collector.opcua.nodes import KnownNames, find_nodes
from collector.opcua.problems import OpcUaError
from collector.opcua.session import Session
from collector.opcua.skew import CLOCK_STEP
from collector.opcua.subscription import Subscription
from collector.opcua.values import is_missing, status_name, time_of
from collector.readings import Clock

log = logging.getLogger(__name__)

_NOT_SERVING = {
    ua.ServerState.Failed: "has failed",
    ua.ServerState.NoConfiguration: "has no configuration",
    ua.ServerState.Suspended: "is suspended",
    ua.ServerState.Shutdown: "is shutting down",
}


def silence_limit(interval: float) -> float:
    """Seconds without a heartbeat after which the session is rebuilt."""
    return 5 + 3 * interval


def audit_period(interval: float) -> float:
    return min(10 * interval, max(10, 2 * interval))


class NoHeartbeat(OpcUaError):
    """A subscription that never proved itself alive."""


class Feed:
    def __init__(self, session: Session, intake: Intake, known_names: KnownNames, clock: Clock) -> None:
        self._known_names = known_names
        self._session = session
        self._intake = intake
        self._clock = clock
        self._settings = intake.settings
        self._wake = asyncio.Event()
        self._lost: Exception | None = None
        self._subscription: Subscription | None = None
        self._polled: list[Item] = []
        self._awaited = list(intake.items)  # no first value yet
        self._returning: set[Item] = set()  # to be monitored again once they can be read
        self._suspect: set[Item] = set()  # read back with a value that the subscription has not given
        self._beats = 0
        self._beat_at = monotonic()
        self._clock_offset = 0.0
        # These are on `clock`.
        self.connected = 0.0
        self.heard = 0.0  # the last sign of life
        self._last_message = 0.0
        self._published = 0.0  # every monitored change up to here has been put
        self._read = 0.0  # and every polled one up to here
        self._vouched = 0.0
        session.client.connection_lost_callback = self._on_lost

    async def prepare(self) -> None:
        """Find the nodes, and measure the server's clock."""
        await self._check_server()
        for item in self._intake.items:
            item.node = None
        await find_nodes(self._session, self._intake.items, self._known_names)

    async def subscribe(self, *, poll: bool) -> None:
        self.connected = self.heard = self._vouched = self._published = self._last_message = self._clock()
        self._clock_offset = self.connected - monotonic()
        self._intake.begin(self.connected)
        if not poll:
            subscription = Subscription(self._session, self._settings.interval, self._clock, self._wake)
            try:
                await subscription.create()
            except ua.UaStatusCodeError as error:
                log.warning("%s: subscription refused (%s); polling", self._settings.url, status_name(error.code))
            else:
                self._subscription = subscription
        await self._monitor(self._intake.items)
        if self._subscription and self._polled:
            log.info("%s: polling %d nodes that cannot be monitored", self._settings.url, len(self._polled))

    async def run(self, on_live: Callable[[], None]) -> NoReturn:
        """Until the link is lost. `on_live` is called once, when every first value is in."""
        interval = self._settings.interval
        between_audits = audit_period(self._subscription.interval if self._subscription else interval)
        self._beat_at = next_poll = monotonic()
        next_audit = next_poll + between_audits
        live = False
        while True:
            self._wake.clear()
            await self._take_messages()
            if self._lost:
                raise self._lost
            if monotonic() >= next_poll:
                next_poll = monotonic() + interval
                await self._poll()
            self._check_own_clock()
            self._awaited = [item for item in self._awaited if not item.has_reading]
            if not self._awaited:
                self._vouch()
                if not live:
                    live = True
                    on_live()
            if monotonic() >= next_audit:
                await self._audit()
                next_audit = monotonic() + between_audits
            if not self._wake.is_set():
                self._check_heartbeat()
                with suppress(TimeoutError):
                    async with asyncio.timeout(min(next_poll, next_audit) - monotonic()):
                        await self._wake.wait()
            else:
                await asyncio.sleep(0)

    async def _on_lost(self, error: Exception) -> None:
        self._lost = error
        self._wake.set()

    async def _monitor(self, items: list[Item]) -> None:
        if self._subscription:
            # Noted here, as a node may be back before a poll has seen it gone.
            self._returning.update(item for item in items if item.node is None)
            self._returning.update(await self._subscription.add([item for item in items if item.node is not None]))
        monitored = self._subscription.monitored if self._subscription else {}
        self._polled = [item for item in self._intake.items if item not in monitored]

    async def _take_messages(self) -> None:
        measured = False
        for message in self._subscription.messages() if self._subscription else ():
            if message.changes and not measured and self._intake.skew.is_doubted_by(message.sent, message.received):
                measured = True
                with suppress(OSError):  # what has arrived is kept even if the link has gone since
                    await self._intake.skew.measure(self._session)
            self._check_own_clock()
            self._intake.take(message.changes, message.received)
            if message.proves_life:
                self._beats += 1
                self._beat_at, self.heard = monotonic(), message.received
                if not message.has_more:
                    # A change just before this message may not have been sampled yet; one before the last has been.
                    self._published, self._last_message = self._last_message, message.received

    async def _poll(self) -> None:
        asked = self._clock()
        values = list(zip(self._polled, await self._session.read([item.node for item in self._polled]), strict=True))
        self._check_own_clock()
        now, skew = self._clock(), self._intake.skew
        if not self._subscription:
            # The server's clock may be set at any moment. Stamps that fit the old correction are from before that.
            fitting = {item for item, data in values if skew.fits(time_of(data), self._published, now)}
            self._intake.take_read([pair for pair in values if pair[0] in fitting], now)
            values = [pair for pair in values if pair[0] not in fitting]
            await skew.measure(self._session)  # also proves the link when no node can be found
            self._check_own_clock()
        self._intake.take_read(values, now)
        self._returning.update(item for item in self._polled if math.isnan(item.value))
        self._read = asked
        if not self._subscription:
            self.heard = self._published = asked

    def _vouch(self) -> None:
        end = min(self._published, self._read) if self._polled else self._published
        if end > self._vouched:
            self._intake.vouch(self._vouched, end)
            self._vouched = end

    def _check_heartbeat(self) -> None:
        if self._subscription and monotonic() - self._beat_at > (limit := silence_limit(self._subscription.beat)):
            # The first values alone may fill two messages.
            kind = NoHeartbeat if self._beats <= 2 else OpcUaError
            raise kind(f"the subscription was silent for {limit:.0f} s")

    def _check_own_clock(self) -> None:
        """After a step, a new session stamps every value afresh."""
        step = self._clock() - monotonic() - self._clock_offset
        if self._settings.correct_skew and abs(step) > CLOCK_STEP:
            raise OpcUaError(f"this computer's clock stepped by {step:+.0f} s")
        self._clock_offset += step

    async def _check_server(self) -> None:
        (state,) = await self._session.read_standard(ua.ObjectIds.Server_ServerStatus_State)
        if isinstance(state, int) and state in _NOT_SERVING:
            raise OpcUaError(f"the server says that it {_NOT_SERVING[state]}")
        await self._intake.skew.measure(self._session)

    async def _audit(self) -> None:
        """Look for what a server changes without telling."""
        await self._check_server()
        await self._session.read_namespaces()
        before = {item: item.node for item in self._intake.items if item.node is not None}
        await find_nodes(self._session, self._intake.items, self._known_names)
        if any(item.node != node for item, node in before.items()):
            raise OpcUaError("the server has renumbered its nodes or namespaces")
        if self._subscription:
            await self._read_back(self._subscription)
        self._intake.restate_hidden(self._clock())

    async def _read_back(self, subscription: Subscription) -> None:
        """A quiet node is constant, or gone, or no longer reported. Busy ones cost nothing here."""
        quiet = [item for item in subscription.monitored if not item.heard]
        values = await self._session.read([item.node for item in quiet])
        await self._take_messages()
        differing = {
            item: data
            for item, data in zip(quiet, values, strict=True)
            if not item.heard and not item.holds(self._intake.number(item, data))
        }
        # A change may be on its way, so a different value counts only the second time.
        dead = {
            item: data
            for item, data in differing.items()
            if item in self._suspect or is_missing(data) or not item.has_reading
        }
        self._suspect = differing.keys() - dead.keys()
        self._intake.take(dead.items(), self._clock())
        for item in subscription.monitored:
            item.heard = False
        back = [item for item in self._polled if item in self._returning and not math.isnan(item.value)]
        if dead or back:
            self._returning.difference_update(back)
            await subscription.remove(list(dead))
            await self._monitor([*dead, *back])
