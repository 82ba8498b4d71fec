"""An OPC UA server as a source of readings: a thread that connects, and connects again, until it is stopped."""

import asyncio
import logging
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from collector.opcua.feed import Feed, NoHeartbeat
from collector.opcua.gaps import GapFiller
from collector.opcua.intake import Intake
from collector.opcua.items import items_of
from collector.opcua.nodes import KnownNames
from collector.opcua.problems import FAILURES, explain, is_refused_login
from collector.opcua.security import dial_url
from collector.opcua.session import Session, open_session
from collector.opcua.skew import CLOCK_STEP, Skew
from collector.readings import Clock, Point, SettingsError, Sink, SourceHealth
from collector.settings import OpcUaSettings

log = logging.getLogger(__name__)

FIRST_RETRY, LAST_RETRY = 0.25, 10.0  # s
LOGIN_RETRY = 60.0  # s; quick retries of a wrong password would lock the account
_STEADY = 30.0  # s after which a session counts as a success
_STOP_TIMEOUT = 5.0
_MAX_FILL_ATTEMPTS = 3


class OpcUaSource:
    """Each session starts from nothing: namespaces, nodes and the subscription are all looked up and made afresh."""

    def __init__(
        self, settings: OpcUaSettings, points: Sequence[Point], sink: Sink, *, clock: Clock = time.time
    ) -> None:
        """Raises SettingsError for a URL, an address or an interval that can never work."""
        dial_url(settings)
        if not settings.interval > 0:
            raise SettingsError("interval must be above zero")
        self._settings = settings
        self._sink = sink
        self._clock = clock
        self._skew = Skew(clock, correct=settings.correct_skew)
        self._intake = Intake(settings, items_of(points), sink, self._skew)
        self._known_names = KnownNames(settings.state_dir, keep=True)
        self._thread: threading.Thread | None = None
        self._stopping = threading.Event()
        self._running: tuple[asyncio.AbstractEventLoop, asyncio.Event] | None = None
        self._connected = False
        self._problem: str | None = None
        self._logged: str | None = None
        self._caution: str | None = None
        self._sessions = 0
        self._fill_attempts = 0
        self._poll_next = False

    def start(self) -> None:
        if self._thread is None:
            self._stopping.clear()
            self._thread = threading.Thread(target=lambda: asyncio.run(self._main()), name="opcua", daemon=True)
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._running:
            loop, stop = self._running
            with suppress(RuntimeError):  # the loop has ended already
                loop.call_soon_threadsafe(stop.set)
        if thread := self._thread:
            thread.join(_STOP_TIMEOUT)
            self._thread = None

    def health(self) -> SourceHealth:
        intake = self._intake
        problems = {tag: problem for item in intake.items if (problem := intake.problem(item)) for tag in item.tags}
        return SourceHealth(
            connected=self._connected,
            problem=self._problem,
            tag_problems=problems,
            received=self._intake.received,
            refused=dict(self._intake.refused),
            reconnects=max(0, self._sessions - 1),
            clock_skew=self._skew.measured,
        )

    async def _main(self) -> None:
        stop = asyncio.Event()
        self._running = asyncio.get_running_loop(), stop
        if self._stopping.is_set():
            return
        worker = asyncio.create_task(self._keep_connected())
        await stop.wait()
        # Repeated, since a cancellation that meets an answer can be swallowed.
        while worker.cancel():
            await asyncio.wait([worker], timeout=_STOP_TIMEOUT / 2)

    async def _keep_connected(self) -> None:
        delay = FIRST_RETRY
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                async with open_session(self._settings) as session:
                    await self._collect(session)
            except Exception as error:  # whatever it is, the source must go on
                problem = explain(error, self._settings)
                if problem != self._logged:
                    log.warning("%s: %s", self._settings.url, problem, exc_info=not isinstance(error, FAILURES))
                self._problem = self._logged = problem
                if time.monotonic() - began > _STEADY:
                    delay = FIRST_RETRY
                await asyncio.sleep(LOGIN_RETRY if is_refused_login(error) else delay)
                delay = min(2 * delay, LAST_RETRY)

    async def _collect(self, session: Session) -> None:
        if (caution := session.client.caution) and caution != self._caution:
            log.warning("%s: %s", self._settings.url, caution)
        self._caution = caution
        feed = Feed(session, self._intake, self._known_names, self._clock)
        await feed.prepare()
        filler = GapFiller(session, self._intake)
        # The gap comes first: once live values are vouched for, nothing remembers where it began.
        if (gap_start := self._gap_start()) is not None:
            self._problem = "catching up from the server's history"
            await filler.fill(gap_start, self._clock())
        poll, self._poll_next = self._settings.poll or self._poll_next, False
        await feed.subscribe(poll=poll)
        await filler.extend(feed.connected)
        self._fill_attempts = 0
        try:
            await feed.run(self._on_live)
        except NoHeartbeat:
            self._poll_next = True
            log.warning("%s: the subscription has no heartbeat; polling", self._settings.url)
            raise
        finally:
            self._connected = False
            self._sink.down(feed.heard)

    def _gap_start(self) -> float | None:
        # A server that breaks down on HistoryRead must not keep us from its live values.
        self._fill_attempts += 1
        if not self._settings.fill_gaps or self._fill_attempts > _MAX_FILL_ATTEMPTS:
            return None
        if self._intake.vouched is None:
            return self._sink.alive_until()
        if abs(self._skew.correction - self._intake.vouched_correction) > CLOCK_STEP:
            log.warning("%s: a clock was set during the outage, so history cannot fill it", self._settings.url)
            return None
        return self._intake.vouched

    def _on_live(self) -> None:
        self._sessions += 1
        self._connected, self._problem, self._logged = True, None, None
        log.info("%s: connected", self._settings.url)
