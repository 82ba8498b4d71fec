"""How far the server's clock is from ours."""

import asyncio
import logging

from asyncua import ua

from collector.opcua.session import Session
from collector.opcua.values import seconds
from collector.readings import Clock

log = logging.getLogger(__name__)

TOLERANCE = 3.0  # s
CLOCK_STEP = 30.0  # s; a sudden change beyond this means that a clock was set
_REFRESH = 1.0  # many servers renew CurrentTime only once a second


class Skew:
    """`measured` is the newest measurement. `correction` follows it in steps, so that time stamps do not jitter."""

    def __init__(self, clock: Clock, *, correct: bool) -> None:
        self._clock = clock
        self._correct = correct
        self.measured: float | None = None
        self.correction = 0.0

    def is_doubted_by(self, server_time: float | None, received: float) -> bool:
        """Either a clock has stepped or the message was delayed; only a measurement can tell."""
        return self._correct and server_time is not None and abs(server_time - received - self.correction) > TOLERANCE

    def fits(self, server_time: float | None, start: float, end: float) -> bool:
        """Whether the present correction puts a stamp between `start` and `end` on our clock."""
        return server_time is not None and start - TOLERANCE <= server_time - self.correction <= end + TOLERANCE

    async def measure(self, session: Session) -> None:
        if await self._sample(session):
            # A server that has just stalled shows an old time, so ask twice.
            await asyncio.sleep(0.1)
            if await self._sample(session) and self.measured is not None:
                self.correction = round(self.measured, 1) if abs(self.measured) > TOLERANCE else 0.0
                url = session.client.server_url.geturl()
                log.warning("%s: the server's clock is %+.1f s from ours; allowing for it", url, self.correction)

    async def _sample(self, session: Session) -> bool:
        """True when the correction is wrong, however long the request and the answer each took."""
        asked = self._clock()
        (stamp,) = await session.read_standard(ua.ObjectIds.Server_ServerStatus_CurrentTime)
        answered = self._clock()
        if (server_time := seconds(stamp)) is None:
            return False
        self.measured = server_time - (asked + answered) / 2
        least, most = server_time - answered, server_time - asked + _REFRESH
        return self._correct and not least - TOLERANCE <= self.correction <= most + TOLERANCE
