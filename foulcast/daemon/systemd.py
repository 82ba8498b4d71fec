"""Readiness and watchdog messages to systemd, by the protocol of sd_notify(3). Without systemd they do nothing."""

import logging
import os
import socket

log = logging.getLogger(__name__)


def notify(message: str) -> None:
    """Send a state such as READY=1, WATCHDOG=1 or STOPPING=1. It never blocks and never raises."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if not address.startswith(("/", "@")):
        return
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(message.encode(errors="replace"), "\0" + address[1:] if address[0] == "@" else address)
    except OSError as error:
        log.warning("systemd could not be told %s: %s", message, error)


def watchdog_interval() -> float | None:
    """Seconds between two WATCHDOG=1, which is half of WatchdogSec. None when this process is not watched."""
    timeout = os.environ.get("WATCHDOG_USEC", "")
    if not timeout.isdecimal() or os.environ.get("WATCHDOG_PID", str(os.getpid())) != str(os.getpid()):
        return None
    return int(timeout) / 2e6 or None
