"""Sends one message to one Apprise URL. A URL is a secret, so no text that Apprise writes is ever passed on."""

import functools
import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from alerts.outbox import Failure, Message

if TYPE_CHECKING:
    from apprise import Apprise

UNUSABLE = "Apprise cannot use this URL; check its scheme, and write @ / : ? & # + % in a password as %40 and so on"
# What is looked for in Apprise's log, and what is said instead.
_CAUSES = {
    r"connection refused": "the connection was refused; check the host and the port",
    r"name or service not known|name ?resolution|nodename nor|no address associated": "the host name is not known",
    r"unreachable|no route to host": "the host cannot be reached",
    r"certificate.verify.failed": "the server's certificate is not trusted",
    r"starttls|wrong.version.number|\[ssl": "TLS failed; check the scheme and the port",
    r"exception: \(53[0458],|auth extension|authentication": "the user or password was refused",
    r"timed out": "there was no answer in time",
}
_HTTP_STATUS = re.compile(r"error=([1-5]\d\d)\b")
_SMTP_STATUS = re.compile(r"\(([45]\d\d), b['\"]")
_ABOUT_THE_MESSAGE = {"HTTP 400", "HTTP 413", "HTTP 422", "SMTP 552", "SMTP 554"}
# These name the path of each request, which for a webhook is its password.
_HTTP_LOGGERS = ("urllib3.connectionpool", "urllib3.connection", "urllib3.poolmanager", "urllib3.util.retry")

_overheard: ContextVar[list[str] | None] = ContextVar("overheard", default=None)
_loading = threading.Lock()  # Apprise finds its plug-ins on first use


def url_problem(url: str) -> str | None:
    """Why nothing can ever be sent there. Nothing is connected to."""
    with _overhearing():
        return None if _client(url) else UNUSABLE


def deliver(url: str, message: Message) -> Failure | None:
    """Blocks until the destination has answered or timed out. Never raises."""
    with _overhearing() as lines:
        client = _client(url)
        if client is None:
            return Failure(UNUSABLE)
        try:
            # Declared as text, the message is escaped for services that take HTML or Markdown.
            title = " ".join(message.title.split())
            if client.notify(body=message.body, title=title, notify_type=message.tone, body_format="text"):
                return None
        except Exception as error:  # noqa: BLE001 - a plug-in can raise anything, and its text may hold the URL
            return Failure(f"Apprise failed with {type(error).__name__}")
    return _diagnose("\n".join(lines))


def _client(url: str) -> "Apprise | None":
    with _loading:
        from apprise import Apprise, AppriseAsset

        # No pool of threads, which a hung destination could fill; each socket has a time-out of its own.
        asset = AppriseAsset(async_mode=False, service_timeout=0)
        asset.app_id = asset.app_desc = "foulcast"
        asset.app_url = asset.image_url_mask = asset.image_url_logo = ""
        try:
            service = Apprise.instantiate(url, asset=asset)
        except Exception:  # noqa: BLE001 - as above
            return None
    return None if service is None else Apprise(service, asset=asset)


def _diagnose(log: str) -> Failure:
    if http := _HTTP_STATUS.search(log):
        answer = f"HTTP {http[1]}"
    elif cause := next((cause for sign, cause in _CAUSES.items() if re.search(sign, log, re.IGNORECASE)), None):
        return Failure(cause)
    elif smtp := _SMTP_STATUS.search(log):
        answer = f"SMTP {smtp[1]}"
    else:
        return Failure("the message was not accepted; check the URL and its recipients")
    return Failure(f"the server answered {answer}", rejected=answer in _ABOUT_THE_MESSAGE)


def _swallow(record: logging.LogRecord) -> bool:
    """A filter that lets no record through, and keeps those that may explain a failure."""
    if (lines := _overheard.get()) is not None and (
        record.levelno >= logging.WARNING or "Exception" in str(record.msg)
    ):
        lines.append(record.getMessage())
    return False


@functools.cache
def _divert_logs() -> None:
    apprise_log = logging.getLogger("apprise")
    apprise_log.propagate = False  # for the loggers below it, whose records pass by its filter
    apprise_log.setLevel(logging.DEBUG)  # the cause of a failure is logged only there
    apprise_log.addFilter(_swallow)
    for name in _HTTP_LOGGERS:
        logging.getLogger(name).addFilter(lambda _: _overheard.get() is None)


@contextmanager
def _overhearing() -> Iterator[list[str]]:
    _divert_logs()
    lines: list[str] = []
    token = _overheard.set(lines)
    try:
        yield lines
    finally:
        _overheard.reset(token)
