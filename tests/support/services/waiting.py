"""Free ports, and waiting for conditions."""

import fcntl
import functools
import os
import random
import socket
import tempfile
import time
from pathlib import Path

# Below the kernel's range for outgoing connections, so a port stays free while its server restarts.
PORTS = range(15000, 32000)
_handed_out = set()


@functools.cache
def _reservations():
    return os.open(Path(tempfile.gettempdir(), f"foulcast-ports-{os.getuid()}"), os.O_RDWR | os.O_CREAT, 0o600)


def free_port():
    """A loopback port that no other test process is given for as long as this one lives."""
    for _ in range(1000):
        port = random.SystemRandom().choice(PORTS)
        if port in _handed_out:
            continue
        try:
            fcntl.lockf(_reservations(), fcntl.LOCK_EX | fcntl.LOCK_NB, 1, port)  # one byte stands for one port
            with socket.socket() as trial:
                trial.bind(("127.0.0.1", port))
        except OSError:
            continue
        _handed_out.add(port)
        return port
    raise OSError("no free port on loopback")


def wait_for(condition, timeout=60.0, *, what=None, interval=0.02):
    """Return the first true result of `condition()`, or fail the test after `timeout` seconds."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout:g} s for {what or condition}; last result: {result!r}")
        time.sleep(interval)
    return result
