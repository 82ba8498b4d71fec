"""An HTTP server that records what is posted to it."""

import json
import threading
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.services.waiting import free_port


@dataclass(frozen=True)
class Post:
    path: str
    headers: Message
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Webhook:
    """Accepted requests go to `posts`. After `fail()` they are answered with an error, and go to `refused`."""

    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/hook"
        self.apprise_url = f"json://127.0.0.1:{self.port}/hook"
        self.posts = []
        self.refused = []
        self._status = 200
        self._server = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    @property
    def messages(self):
        """The JSON bodies of the accepted requests."""
        return [post.json for post in self.posts]

    def fail(self, status=500):
        self._status = status

    def recover(self):
        self._status = 200

    def start(self):
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                post = Post(self.path, self.headers, self.rfile.read(int(self.headers.get("Content-Length", 0))))
                status = hook._status
                (hook.posts if status == 200 else hook.refused).append(post)
                self.send_response(status)
                self.send_header("Content-Length", "0")
                self.end_headers()

            def log_message(self, *_):
                pass

        if self._server is None:
            self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
            threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def stop(self):
        if self._server is not None:
            self._server.shutdown()
            self._server.server_close()
            self._server = None
