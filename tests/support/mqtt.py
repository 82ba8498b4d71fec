"""The other parties of an MQTT source: a sink, an unreliable network, a second client and a Sparkplug encoder."""

import contextlib
import json
import socket
import subprocess
import threading

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.node import SCRIPTS, node_environment
from tests.support.services import free_port, wait_for


class HoldingSink:
    """Records every call. Readings count as stored at once, unless `hold()` stalls the disk until `release()`."""

    def __init__(self):
        self.readings, self.spans, self.downs = [], [], []
        self._held = None
        self._lock = threading.Lock()

    def put(self, readings, stored=None):
        with self._lock:
            self.readings += readings
            if stored and self._held is not None:
                self._held.append(stored)
            elif stored:
                stored()

    def alive(self, start, end):
        self.spans.append((start, end))

    def down(self, time):
        self.downs.append(time)

    def alive_until(self):
        return self.spans[-1][1] if self.spans else None

    def hold(self):
        self._held = []

    def release(self):
        with self._lock:
            held, self._held = self._held, None
            for stored in held:
                stored()

    def values(self, tag=None):
        """None stands for NaN, so that lists compare."""
        return [value if value == value else None for name, _, value in self.readings[:] if tag in (None, name)]

    def wait(self, count):
        wait_for(lambda: len(self.readings) >= count, what=f"{count} readings")
        return self.values()


class Relay:
    """A TCP hop before a server. It keeps what each connection sent, and can be cut or go silent.

    `answer(first_bytes)` may return a reply to give in the server's place before hanging up.
    """

    def __init__(self, port, answer=lambda _: None):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.sent = []
        self.silent = False
        self._target, self._answer, self._sockets = port, answer, []
        self._listener = socket.create_server(("127.0.0.1", self.port))
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._sockets.append(self._listener)
        self.cut()

    def cut(self):
        sockets, self._sockets = self._sockets, []
        for sock in sockets:
            with sock, contextlib.suppress(OSError):
                sock.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                self._sockets.append(client)
                self.sent.append(record := bytearray())
                if (reply := self._answer(client.recv(4096, socket.MSG_PEEK))) is not None:
                    record += client.recv(4096)
                    client.sendall(reply)
                    client.close()
                    continue
                self._sockets.append(server := socket.create_connection(("127.0.0.1", self._target)))
                for ends in ((client, server, record), (server, client, bytearray())):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, target, record):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                record += data
                if not self.silent:
                    target.sendall(data)
            target.shutdown(socket.SHUT_WR)


@contextlib.contextmanager
def listening(broker, topic_filter):
    """An ordinary paho subscriber; gives the list of messages that it has had."""
    messages, subscribed = [], threading.Event()
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda _client, _data, message: messages.append(message)
    client.on_subscribe = lambda *_: subscribed.set()
    client.connect("127.0.0.1", broker.port)
    client.subscribe(topic_filter, 1)
    client.loop_start()
    try:
        wait_for(subscribed.is_set)
        yield messages
    finally:
        client.disconnect()
        client.loop_stop()


class Tahu:
    """npm's sparkplug-payload, in a Node.js process."""

    def __enter__(self):
        command = ["node", SCRIPTS / "sparkplug.js"]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=node_environment())
        return self

    def __exit__(self, *_):
        self._process.communicate()

    def encode(self, metrics, *, time=None, seq=None, untyped=False):
        """`metrics` are in the library's own form; `time` is Unix seconds."""
        payload = {"metrics": metrics, "seq": seq, "timestamp": None if time is None else round(time * 1000)}
        given = {key: value for key, value in payload.items() if value is not None}
        return bytes.fromhex(self._ask(encode=given, untyped=untyped))

    def decode(self, data):
        return self._ask(decode=data.hex())

    def _ask(self, **request):
        print(json.dumps(request), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())


def metric(name=None, value=0.0, type="Double", **fields):
    return ({"name": name} if name else {}) | {"value": value, "type": type} | fields
