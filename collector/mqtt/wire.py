"""The socket as paho sees it, with incoming PUBLISH packets taken out of the stream.

Paho holds a packet whole before anyone can refuse it, which may be 256 MB several times over, and spends five
system calls on each message. Here an oversized message is skipped as it arrives, and messages and acknowledgements
move in batches. Every other packet is paho's.
"""

import socket
import ssl
from collections.abc import Iterable

from collector.mqtt.messages import Message

_PUBLISH, _RETAIN, _QOS_1, _QOS_2, _DUP = 0x30, 0x01, 0x02, 0x04, 0x08
_CONNACK = 0x20
_PUBACK, _PINGREQ = b"\x40\x02", b"\xc0\x00"
_CHUNK = 65536
_BATCH = 4 * _CHUNK
_LONGEST_CONTROL_PACKET = 1 << 20
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class NotMqtt(OSError):
    """The peer sent something that is not MQTT."""


class Splitter:
    """Cuts a byte stream into `messages`, and `control` packets that are left as they are."""

    def __init__(self, max_size: int, *, has_properties: bool) -> None:
        self.messages: list[Message] = []
        self.control = bytearray()
        self._max_size = max_size
        self._has_properties = has_properties  # MQTT 5
        self._unfinished = bytearray()
        self._needed = 0  # the length that `_unfinished` must reach before it is worth another look
        self._oversized: Message | None = None
        self._to_skip = 0

    def feed(self, data: bytes) -> None:
        if self._oversized is not None:
            data, self._to_skip = data[self._to_skip :], self._to_skip - len(data)
            if self._to_skip > 0:
                return
            self.messages.append(self._oversized)
            self._oversized = None
        if self._unfinished:
            self._unfinished += data
            if len(self._unfinished) < self._needed:
                return
            data = bytes(self._unfinished)
        self._unfinished = bytearray(data[self._split(data) :])

    def _split(self, data: bytes) -> int:
        """Take the whole packets; return where the rest begins."""
        position, size = 0, len(data)
        self._needed = 0
        while position < size:
            header = data[position]
            try:
                length, start = _variable_integer(data, position + 1)
            except IndexError:
                break
            end = start + length
            is_message = header & (0xF0 | _QOS_2) == _PUBLISH  # we never subscribe at QoS 2
            if is_message and length > self._max_size:
                if size < min(end, start + 4 + int.from_bytes(data[start : start + 2])):
                    break  # its topic and packet id are still to come
                message = self._message(header, data, start, end, with_payload=False)
                if end > size:
                    self._oversized, self._to_skip = message, end - size
                    return size
                self.messages.append(message)
            elif not is_message and length > _LONGEST_CONTROL_PACKET:
                raise NotMqtt
            elif end > size:
                self._needed = end - position
                break
            elif is_message:
                self.messages.append(self._message(header, data, start, end, with_payload=True))
            else:
                self.control += data[position:end]
            position = end
        return position

    def _message(self, header: int, data: bytes, start: int, end: int, *, with_payload: bool) -> Message:
        try:
            topic_end = start + 2 + (data[start] << 8 | data[start + 1])
            body = id_end = topic_end + 2 if header & _QOS_1 else topic_end
            if self._has_properties and with_payload:
                skipped, body = _variable_integer(data, body)
                body += skipped
        except IndexError:
            raise NotMqtt from None
        if body > end:
            raise NotMqtt
        payload = data[body:end] if with_payload else None
        return Message(
            data[start + 2 : topic_end], payload, data[topic_end:id_end], header & _RETAIN > 0, header & _DUP > 0
        )


def _variable_integer(data: bytes, position: int) -> tuple[int, int]:
    """The value, and the position after it."""
    value = 0
    for shift in (0, 7, 14, 21):
        byte = data[position]
        position += 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value, position
    raise NotMqtt


class Wire:
    """Only `receive` and `flush` touch the network; paho's `recv` and `send` work on buffers."""

    def __init__(self, sock: socket.socket, splitter: Splitter) -> None:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket = sock
        self.splitter = splitter
        self.unsent = bytearray()
        self.ended = False
        self._greeted = False

    def receive(self) -> None:
        received = 0
        while received < _BATCH and not self.ended:
            try:
                data = self.socket.recv(_CHUNK)
            except _WOULD_BLOCK:
                return
            except ConnectionError:
                data = b""  # what came before it may say why
            if data and not self._greeted and data[0] != _CONNACK:
                raise NotMqtt
            self._greeted, self.ended = True, not data
            received += len(data)
            self.splitter.feed(data)

    def flush(self) -> None:
        try:
            while self.unsent:
                del self.unsent[: self.socket.send(self.unsent)]
        except _WOULD_BLOCK:
            return

    def acknowledge(self, packet_ids: Iterable[bytes]) -> None:
        self.unsent += b"".join([_PUBACK + packet_id for packet_id in packet_ids])

    def ping(self) -> None:
        self.unsent += _PINGREQ

    def recv(self, size: int) -> bytes:
        if not self.splitter.control:
            raise BlockingIOError
        data = bytes(self.splitter.control[:size])
        del self.splitter.control[:size]
        return data

    def send(self, data: bytes) -> int:
        self.unsent += data
        return len(data)

    def fileno(self) -> int:
        return self.socket.fileno()

    def setblocking(self, flag: bool) -> None:
        self.socket.setblocking(flag)

    def close(self) -> None:
        """Paho has finished with it. The socket stays open for the last flush."""
        self.ended = True
