"""One connection to a broker, driven by one thread. A new one is made for each attempt."""

import contextlib
import select
import socket
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from collector.mqtt.broker import Broker, tls_context
from collector.mqtt.messages import Message
from collector.mqtt.wire import Splitter, Wire
from collector.readings import SettingsError
from collector.settings import MqttSettings

KEEPALIVE = 10  # s; a silent link is given up after twice this
# Messages that may await their acknowledgement: one disk write covers many, and a burst spares the broker's queue.
RECEIVE_MAXIMUM = 30_000
SESSION_EXPIRY = 30 * 86400  # s
_ANSWER_TIME = 10.0  # s
_FILTERS_PER_PACKET = 50
_PUBLISH_WINDOW = 20
_IF_REPEATED = "if this repeats, check that no other client has this client_id, and that we may write where we publish"
_GATHERED, _LONGEST_GATHERING = 8, 0.025  # messages; s


class LinkError(Exception):
    """The connection failed or ended. The text gives the cause and the fix."""


class _VersionRefused(LinkError):
    """The broker refused this version of MQTT, or hung up as old brokers do on one they do not know."""


class _Client(Client):
    """Paho over a Wire."""

    splitter: Splitter
    wire: Wire | None = None

    def _create_socket(self) -> Any:
        sock: Any = super()._create_socket()
        self.wire = Wire(sock, self.splitter)
        return self.wire


def connect(settings: MqttSettings, cancelled: Callable[[], bool] = lambda: False) -> "Connection":
    """Return once the broker has accepted us, or raise LinkError."""
    if settings.protocol != "3.1.1":
        try:
            return Connection(settings, cancelled, version_5=True)
        except _VersionRefused:
            if settings.protocol == "5":
                raise
    return Connection(settings, cancelled, version_5=False)


class Connection:
    def __init__(self, settings: MqttSettings, cancelled: Callable[[], bool], *, version_5: bool) -> None:
        self.broker = Broker.of(settings)
        self.refused: set[str] = set()  # topic filters
        self.at_qos_0: set[str] = set()
        self.publish_problem: str | None = None
        self.heard = False  # whether the last exchange brought anything from the broker
        self._subscribing: dict[int | None, Sequence[str]] = {}
        self._publishing: dict[int, str] = {}
        self._gathered_at = self._heard_at = self._pinged_at = time.monotonic()
        self._accepted = False
        self._ending: LinkError | None = None
        self._broker_limits: Properties | None = None
        self._client = client = _Client(
            CallbackAPIVersion.VERSION2,
            settings.client_id,
            clean_session=None if version_5 else not settings.persistent,
            protocol=MQTTv5 if version_5 else MQTTv311,
            reconnect_on_failure=False,
        )
        client.splitter = Splitter(settings.max_message_size, has_properties=version_5)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_publish = self._on_subscribe, self._on_publish
        try:
            self._open(settings, version_5)
            deadline = time.monotonic() + _ANSWER_TIME
            while not self._accepted:
                if cancelled() or time.monotonic() > deadline:
                    raise LinkError(f"{self.broker} does not answer; check that it is an MQTT broker")
                self._exchange(0.2, None, read=True)
        except BaseException:
            if client.wire:
                client.wire.socket.close()
            raise

    @property
    def subscribed(self) -> bool:
        """Whether the broker has answered every subscription."""
        return not self._subscribing

    @property
    def can_publish(self) -> bool:
        return len(self._publishing) < min(_PUBLISH_WINDOW, self._broker_window)

    @property
    def _broker_window(self) -> int:
        return getattr(self._broker_limits, "ReceiveMaximum", 65535)

    def gather(self, count: int) -> None:
        """Having taken `count` messages, let a few more collect: waking for each costs far more than reading it.

        Only on MQTT 5. On 3.1.1 the broker may allow just one unacknowledged message, and waiting would throttle it.
        """
        now = time.monotonic()
        spacing, self._gathered_at = (now - self._gathered_at) / count, now
        pause = min(_LONGEST_GATHERING, _GATHERED * spacing)
        if self._client.protocol == MQTTv5 and self._broker_window > _GATHERED and pause > 0.001:
            time.sleep(pause)

    def problems(self) -> dict[str, str]:
        """By topic filter."""
        downgraded = "the broker grants only QoS 0 on {}, so an outage loses readings; allow QoS 1 there"
        refused = "the broker refused the subscription to {}; give this user read access to it"
        return {topic: downgraded.format(topic) for topic in self.at_qos_0.copy()} | {
            topic: refused.format(topic) for topic in self.refused.copy()
        }

    def subscribe(self, filters: Iterable[str]) -> None:
        filters = list(filters)
        for start in range(0, len(filters), _FILTERS_PER_PACKET):
            some = filters[start : start + _FILTERS_PER_PACKET]
            # At QoS 2 a broker forgets a message before we could have stored it.
            self._subscribing[self._client.subscribe([(topic, 1) for topic in some])[1]] = some

    def unsubscribe(self, topic: str) -> None:
        self._client.unsubscribe(topic)

    def publish(self, topic: str, payload: bytes | str, *, qos: int, retain: bool = False) -> None:
        # A broker drops a client that asks for more than it offers.
        qos = min(qos, getattr(self._broker_limits, "MaximumQoS", 1))
        retain = retain and bool(getattr(self._broker_limits, "RetainAvailable", True))
        sent = self._client.publish(topic, payload, qos, retain)
        if qos:
            self._publishing[sent.mid] = topic

    def acknowledge(self, packet_ids: Iterable[bytes]) -> None:
        self._wire.acknowledge(packet_ids)

    def ping(self) -> None:
        self._pinged_at = time.monotonic()
        self._wire.ping()

    def exchange(self, timeout: float, wake: socket.socket | None = None, *, read: bool = True) -> list[Message]:
        """Send what is waiting, and return what comes within `timeout` or until `wake` is readable."""
        splitter = self._wire.splitter
        try:
            self._exchange(0 if splitter.messages and read else timeout, wake, read=read)
        except LinkError as error:
            if not splitter.messages:
                raise
            self._ending = error  # first hand over what did arrive
        messages, splitter.messages = splitter.messages, []
        return messages

    def close(self) -> None:
        sock = self._wire.socket
        with sock, contextlib.suppress(OSError):
            if not self._ending:
                self._client.disconnect()
                sock.settimeout(1)
                self._wire.flush()
                # Closing on unread data resets the link, and the broker might miss the last acknowledgements.
                deadline = time.monotonic() + 1
                while sock.recv(65536) and time.monotonic() < deadline:
                    pass

    def _open(self, settings: MqttSettings, version_5: bool) -> None:
        options: dict[str, Any] = {}
        if version_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = RECEIVE_MAXIMUM
            properties.SessionExpiryInterval = SESSION_EXPIRY if settings.persistent else 0
            options = {"clean_start": not settings.persistent, "properties": properties}
        if settings.username is not None:
            self._client.username_pw_set(settings.username, settings.password)
        try:
            if self.broker.tls:
                self._client.tls_set_context(tls_context(settings))
            self._client.connect(self.broker.host, self.broker.port, KEEPALIVE, **options)
        except OSError as error:
            raise LinkError(self.broker.explain(error)) from None
        except SettingsError as error:
            raise LinkError(str(error)) from None
        assert self._client.wire is not None
        self._wire: Wire = self._client.wire

    def _exchange(self, timeout: float, wake: socket.socket | None, *, read: bool) -> None:
        wire = self._wire
        if self._ending:
            raise self._ending
        try:
            if self._client.want_write():
                self._client.loop_write()
            wire.flush()
            readers = [sock for sock in (wire.socket if read else None, wake) if sock]
            self.heard = wire.socket in select.select(readers, [wire.socket] if wire.unsent else [], [], timeout)[0]
            if self.heard:
                wire.receive()
        except ConnectionError:
            wire.ended = True
        except OSError as error:
            self._ending = LinkError(self.broker.explain(error))
        while wire.splitter.control and self._client.socket():
            self._client.loop_read()
        self._keep_alive(listening=read)
        if wire.ended and not self._ending:
            self._ending = (
                LinkError(f"{self.broker} closed the connection; {_IF_REPEATED}")
                if self._accepted
                else _VersionRefused(f"{self.broker} closed the connection without an answer; {self.broker.hint()}")
            )
        if self._ending:
            raise self._ending

    def _keep_alive(self, *, listening: bool) -> None:
        """In paho's place: it does not see the messages, and would give up on an answer that is behind a backlog."""
        now = time.monotonic()
        if self.heard or not listening:
            self._heard_at = now
        if now - self._heard_at > 2 * KEEPALIVE and not self._ending:
            self._ending = LinkError(f"{self.broker} has been silent for {2 * KEEPALIVE} s; check the network")
        interval = min(KEEPALIVE, getattr(self._broker_limits, "ServerKeepAlive", 0) or KEEPALIVE)
        if self._accepted and now - self._pinged_at > interval / 2:
            self.ping()

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, limits: Any) -> None:
        self._accepted = not reason.is_failure
        self._broker_limits = limits
        refusal = f"{self.broker} refused the connection ({reason})"
        if reason == "Unsupported protocol version":
            self._ending = _VersionRefused(f'{refusal}; set protocol = "auto"')
        elif reason in ("Not authorized", "Bad user name or password"):
            self._ending = LinkError(f"{refusal}; check username and password")
        elif reason.is_failure:
            self._ending = LinkError(f"{refusal}; see the broker's log")

    def _on_disconnect(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if self._accepted and not self._ending:
            fix = "; give each client its own client_id" if reason == "Session taken over" else ""
            self._ending = LinkError(f"the connection to {self.broker} ended ({reason}){fix}")

    def _on_subscribe(self, _client: Client, _data: Any, mid: int, reasons: list[ReasonCode], _properties: Any) -> None:
        for topic, reason in zip(self._subscribing.pop(mid, ()), reasons, strict=False):
            self.refused.discard(topic)
            if reason.is_failure:
                self.refused.add(topic)
            elif reason.value == 0:
                self.at_qos_0.add(topic)

    def _on_publish(self, _client: Client, _data: Any, mid: int, reason: ReasonCode, _properties: Any) -> None:
        if topic := self._publishing.pop(mid, None):
            refusal = f"the broker refused a message on {topic} ({reason}); give this user write access to it"
            self.publish_problem = refusal if reason.is_failure else None
