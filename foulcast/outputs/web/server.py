"""Serves the page and the API from a thread of the daemon."""

import asyncio
import errno
import logging
import os
import socket
import ssl
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import uvicorn

from foulcast.outputs.control import Control
from foulcast.outputs.web.app import MAX_CONNECTIONS, create_app
from foulcast.plant.web import WebTable

STOP_SECONDS = 2
_FIXES = {
    errno.EADDRINUSE: "stop the program that uses this port (another foulcast?), or choose another port",
    errno.EACCES: "choose a port above 1023",
}
_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}

log = logging.getLogger(__name__)


def _bind(web: WebTable) -> socket.socket:
    family = socket.AF_INET6 if ":" in web.host else socket.AF_INET
    try:
        listener = socket.create_server((web.host, web.port), family=family, dualstack_ipv6=web.host == "::")
    except (OSError, ValueError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such address"
        fix = _FIXES.get(number, "give an address of this machine")
        raise OSError(f"the page cannot listen on {web.listen}: {cause}; {fix} as [web] listen") from None
    # Connections inherit it. Without it each small answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _check_certificate(web: WebTable) -> None:
    if web.tls_certificate is None:
        return
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(web.tls_certificate, web.tls_key, password="")
    except OSError as error:
        raise OSError(
            f"the page cannot use the certificate {web.tls_certificate} with the key {web.tls_key}: {error.strerror}; "
            "[web] tls_certificate and tls_key must be a matching pair of readable PEM files, with no passphrase"
        ) from None


class _Server(uvicorn.Server):
    """Is told when to stop. Uvicorn's own loop looks ten times a second, which costs more than the requests do."""

    _wake: Callable[[], object] | None = None

    async def main_loop(self) -> None:
        woken = asyncio.Event()
        self._wake = partial(asyncio.get_running_loop().call_soon_threadsafe, woken.set)
        while not await self.on_tick(0):  # renews the Date header
            with suppress(TimeoutError):
                await asyncio.wait_for(woken.wait(), 1.0)

    def ask_to_stop(self) -> None:
        self.should_exit = True
        if self._wake:
            with suppress(RuntimeError):  # the loop has ended already
                self._wake()


class WebServer:
    def __init__(self, control: Control) -> None:
        self._control = control
        self._web = control.plant.web
        self._port = self._web.port
        self._running: tuple[_Server, threading.Thread, socket.socket] | None = None

    @property
    def url(self) -> str:
        """Where this machine finds the page, without a final slash. With port 0, known after `start`."""
        host = _ANY_ADDRESS.get(self._web.host, self._web.host)
        scheme = "https" if self._web.tls_certificate else "http"
        return f"{scheme}://[{host}]:{self._port}" if ":" in host else f"{scheme}://{host}:{self._port}"

    def start(self) -> None:
        """Bind at once, or raise an OSError that gives the fix, and serve in the background."""
        web = self._web
        _check_certificate(web)
        config = uvicorn.Config(
            create_app(self._control),
            log_config=None,
            log_level=logging.ERROR,
            access_log=False,
            server_header=False,
            lifespan="off",
            ws="none",
            limit_concurrency=MAX_CONNECTIONS,
            timeout_keep_alive=30,
            timeout_graceful_shutdown=STOP_SECONDS,
            ssl_certfile=web.tls_certificate,
            ssl_keyfile=web.tls_key,
        )
        listener = _bind(web)
        self._port = listener.getsockname()[1]
        if not web.on_loopback and web.has_credentials and not web.tls_certificate:
            log.warning("The page's passwords cross the network unencrypted; set [web] tls_certificate and tls_key")
        server = _Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
        self._running = server, thread, listener
        thread.start()

    def stop(self) -> None:
        """Safe to call twice, or without `start`."""
        if self._running:
            (server, thread, listener), self._running = self._running, None
            server.ask_to_stop()
            thread.join(STOP_SECONDS + 3)
            listener.close()
