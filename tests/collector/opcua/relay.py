"""A TCP relay in front of a test server: the plant's network, which can be cut, frozen and listened to."""

import select
import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, server_port):
        self._server_port = server_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"opc.tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self.traffic = bytearray()  # both ways
        self.requests = 0
        self.cut_at = None  # the number of the request that reaches the server but is never answered
        self.frozen = False  # bytes vanish, and nobody is told
        self.unplugged = False
        self._closed = False
        self._peers = {}
        self._clients = set()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closed = True
        self._thread.join()
        for end in [self._listener, *self._peers]:
            end.close()

    def _run(self):
        while not self._closed:
            for end in select.select([self._listener, *self._peers], [], [], 0.02)[0]:
                if end is self._listener:
                    self._accept()
                elif end in self._peers:
                    self._forward(end)
            while self.unplugged and self._peers:
                self._drop(next(iter(self._peers)))

    def _accept(self):
        client, _ = self._listener.accept()
        try:
            server = socket.create_connection(("127.0.0.1", self._server_port))
        except OSError:
            client.close()
            return
        for end in (client, server):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peers |= {client: server, server: client}
        self._clients.add(client)

    def _forward(self, end):
        with suppress(OSError):
            if (data := end.recv(1 << 16)) and not self.unplugged:
                self.requests += end in self._clients
                cut = self.requests == self.cut_at
                if not self.frozen and (end in self._clients or not cut):
                    self.traffic += data
                    self._peers[end].sendall(data)
                if not cut:
                    return
                self.cut_at = None
        self._drop(end)

    def _drop(self, end):
        other = self._peers.pop(end)
        del self._peers[other]
        end.close()
        other.close()
