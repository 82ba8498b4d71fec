"""The servers that other tests rely on."""

import socket

import pytest

from tests.support.services import InfluxDb, Mosquitto, VictoriaMetrics


@pytest.mark.parametrize("kind", [Mosquitto, InfluxDb, VictoriaMetrics])
def test_a_server_that_listens_but_does_not_serve_yet_has_not_started(kind, monkeypatch):
    """In that state Mosquitto forgets a request to stop."""
    settimeout = socket.socket.settimeout
    monkeypatch.setattr(socket.socket, "settimeout", lambda self, _: settimeout(self, 0.2))
    server = kind()
    with socket.create_server(("127.0.0.1", server.port)), pytest.raises(OSError, match="timed out"):
        server.answers()
