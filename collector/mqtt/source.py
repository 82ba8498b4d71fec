"""The MQTT source: keeps a connection, passes readings to the sink, and acknowledges what is on disk."""

import contextlib
import logging
import socket
import threading
import time
from collections import deque
from collections.abc import Sequence

from collector.mqtt.addresses import check_topic
from collector.mqtt.broker import Broker
from collector.mqtt.connection import Connection, LinkError, connect
from collector.mqtt.decoder import Decoder
from collector.mqtt.messages import Message, Refusal
from collector.mqtt.outbox import Outbox
from collector.readings import Clock, Point, Reading, Sink, SourceHealth
from collector.settings import MqttSettings

log = logging.getLogger(__name__)

MAX_UNSTORED = 100_000  # readings; beyond it, messages wait in the broker and not in our memory
RESUBSCRIBE_INTERVAL = 30.0  # s
_FIRST_RETRY, _LONGEST_RETRY = 0.25, 10.0  # s
_STOP_GRACE = 2.0  # s for the last readings to be stored and acknowledged
_STALL = 10.0  # s; a large batch may well keep the store busy for less
_SUBSCRIBE_TIME = 30.0  # s for the broker to answer
_LONGEST_LEAD = 60.0  # s by which a birth's time stamp may precede its arrival and still be vouched for
_STORE_IS_BEHIND = "readings are not being stored, so no more are taken from the broker; check the disk"


class MqttSource:
    """A `Source`. One thread does all the work; the sink's thread only hands back what it has stored."""

    def __init__(self, settings: MqttSettings, points: Sequence[Point], sink: Sink, *, clock: Clock = time.time):
        self._settings = settings
        self._broker = Broker.of(settings)
        self._decoder = Decoder(settings, points)
        self._sink = sink
        self._clock = clock
        self._thread: threading.Thread | None = None
        self._stopping = threading.Event()
        self._waker: socket.socket | None = None
        self._connection: Connection | None = None  # once it is subscribed
        self._problem: str | None = None
        self._connections = 0
        self._received = self._stored = 0  # readings
        self._batches_put = self._batches_stored = 0
        self._outbox = Outbox()
        self._this_second = 0  # messages
        self._heard_at = self._put_at = 0.0
        self._vouched_until: float | None = None

    def start(self) -> None:
        if self._thread is not None and self._stopping.is_set():
            self._thread.join()
            self._thread = None
        if self._thread is None:
            self._stopping.clear()
            self._thread = threading.Thread(target=self._run, name=f"mqtt {self._broker}", daemon=True)
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._wake()
        if self._thread is not None:
            self._thread.join(_STOP_GRACE + 2)  # longer only inside a connection attempt, which it then abandons

    def health(self) -> SourceHealth:
        connection, findings = self._connection, self._decoder.findings
        by_filter = self._decoder.clock_problems()
        problem = self._problem
        if connection is not None:
            problem = self._outbox.problem or connection.publish_problem or next(iter(by_filter.values()), None)
            by_filter |= connection.problems()
        stalled = self._store_is_behind and time.monotonic() - self._put_at > _STALL
        return SourceHealth(
            connected=connection is not None,
            problem=_STORE_IS_BEHIND if stalled else problem,
            tag_problems=findings.cautions | findings.problems | self._decoder.by_tag(by_filter),
            received=self._received,
            refused=findings.refused.copy(),
            reconnects=max(0, self._connections - 1),
            clock_skew=self._decoder.largest_offset,
        )

    def publish(self, topic: str, payload: bytes | str, retain: bool = False) -> None:
        """Send at QoS 1, without waiting. Of messages that cannot go yet, only each topic's newest is kept."""
        check_topic(topic)
        self._outbox.put(topic, payload, retain)
        self._wake()

    @property
    def _store_is_behind(self) -> bool:
        return self._received - self._stored > MAX_UNSTORED

    def _wake(self) -> None:
        if waker := self._waker:
            with contextlib.suppress(OSError):  # full, so it will wake anyway; or just closed
                waker.send(b"!")

    def _run(self) -> None:
        delay = _FIRST_RETRY
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                if not self._store_is_behind:  # or each attempt would pile up more redelivered messages
                    self._connect_and_serve()
            except LinkError as error:
                self._lost(str(error))
            except Exception as error:  # whatever it is, collecting must go on
                log.exception("The connection to MQTT broker %s failed unexpectedly", self._broker)
                self._lost(f"unexpected {type(error).__name__}; see the log")
            if time.monotonic() - began > _LONGEST_RETRY:
                delay = _FIRST_RETRY
            self._stopping.wait(delay)
            delay = min(2 * delay, _LONGEST_RETRY)
        self._connection = None

    def _lost(self, problem: str) -> None:
        if self._stopping.is_set():
            return
        if problem != self._problem:
            log.warning("MQTT: %s", problem)
        self._problem = problem
        if self._connection is not None:
            self._connection = None
            self._sink.down(self._clock())

    def _connect_and_serve(self) -> None:
        connection = connect(self._settings, self._stopping.is_set)
        # Packet ids mean nothing on another connection, so each has its own queue, and late ones go nowhere.
        acks: deque[list[int]] = deque()
        wake, self._waker = socket.socketpair()
        with contextlib.closing(connection), wake, self._waker:
            wake.setblocking(False)
            self._waker.setblocking(False)
            self._decoder.connected(self._clock())
            self._vouched_until = None
            connection.subscribe(self._decoder.tags_by_filter)  # every time: the broker may have lost the session
            try:
                self._serve(connection, acks, wake)
            except LinkError:
                self._outbox.hung_up()
                raise
            deadline = time.monotonic() + _STOP_GRACE
            while self._batches_stored < self._batches_put and time.monotonic() < deadline:
                time.sleep(0.005)
            self._send_waiting(connection, acks)

    def _serve(self, connection: Connection, acks: deque[list[int]], wake: socket.socket) -> None:
        began = time.monotonic()
        next_second, next_subscription = began + 1, began + RESUBSCRIBE_INTERVAL
        pausing = False
        while not self._stopping.is_set():
            self._send_waiting(connection, acks)
            read = not pausing and not self._store_is_behind
            messages = connection.exchange(max(0.0, next_second - time.monotonic()), wake, read=read)
            with contextlib.suppress(BlockingIOError):
                wake.recv(4096)
            if connection.heard:
                self._heard_at = self._clock()
            if self._connection is None and connection.subscribed:
                self._established(connection)
            if messages:
                self._take(messages, acks)
                connection.gather(len(messages))
                pausing = self._this_second > self._settings.max_message_rate and any(m.packet_id for m in messages)
            if (now := time.monotonic()) >= next_second:
                next_second, self._this_second, pausing = now + 1, 0, False
                self._each_second(connection, acks)
            if now >= next_subscription:
                next_subscription = now + RESUBSCRIBE_INTERVAL
                connection.subscribe(connection.refused)
            if self._connection is None and now - began > _SUBSCRIBE_TIME:
                raise LinkError(f"{self._broker} does not answer subscriptions; see the broker's log")

    def _established(self, connection: Connection) -> None:
        log.info("Connected to MQTT broker %s", self._broker)
        for problem in connection.problems().values():
            log.warning("MQTT: %s", problem)
        self._request_rebirths(connection)
        self._connections += 1
        self._problem, self._connection = None, connection

    def _take(self, messages: list[Message], acks: deque[list[int]]) -> None:
        now = self._clock()
        allowed = max(0, self._settings.max_message_rate - self._this_second)
        self._this_second += len(messages)
        readings = self._decoder.decode(messages[:allowed], now)
        for message in messages[allowed:]:
            if message.packet_id:  # QoS 1 is only slowed down: the broker keeps the rest
                readings += self._decoder.decode([message], now)
            else:
                problem = (
                    f"over {self._settings.max_message_rate} messages a second; use QoS 1, or raise max_message_rate"
                )
                self._decoder.refuse(message, Refusal("too_fast", problem), now)
        self._put(readings, [message.packet_id for message in messages if message.packet_id], acks)
        if not self._decoder.vouches:
            self._vouched_until = None
        elif self._vouched_until is None:
            # From the birth's own stamp, which is a little before its arrival, so that its values are covered.
            self._vouched_until = now + max(-_LONGEST_LEAD, min(0.0, self._decoder.clock_skew or 0.0)) - 0.001

    def _put(self, readings: list[Reading], packet_ids: list[int], acks: deque[list[int]]) -> None:
        """Refused messages pass through the sink too, with no readings: MQTT wants acknowledgements in order."""
        if not readings and not packet_ids:
            return
        received, batch = self._received + len(readings), self._batches_put + 1

        def stored() -> None:
            acks.append(packet_ids)
            self._stored, self._batches_stored = received, batch
            self._wake()

        self._sink.put(readings, stored)
        self._put_at = time.monotonic()
        self._received, self._batches_put = received, batch

    def _send_waiting(self, connection: Connection, acks: deque[list[int]]) -> None:
        while acks:
            connection.acknowledge(acks.popleft())
        self._outbox.send(connection)

    def _each_second(self, connection: Connection, acks: deque[list[int]]) -> None:
        self._put(self._decoder.expire(self._clock()), [], acks)
        if self._vouched_until is not None:
            # Only as far as the broker was last heard: a cut cable is silent too.
            if self._heard_at > self._vouched_until:
                self._sink.alive(self._vouched_until, self._heard_at)
            self._vouched_until = self._heard_at
            connection.ping()
        self._request_rebirths(connection)
        for topic_filter in self._decoder.take_strays():
            connection.unsubscribe(topic_filter)

    def _request_rebirths(self, connection: Connection) -> None:
        for topic, payload in self._decoder.rebirth_requests(self._clock()):
            connection.publish(topic, payload, qos=0)
