"""The messages that wait for one destination, and when to try next. Times are seconds on the caller's clock."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

FIRST_RETRY = 2.0
LONGEST_RETRY = 300.0
MOST_WAITING = 500
MOST_REJECTIONS = 8

Tone = Literal["info", "success", "warning", "failure"]


@dataclass(frozen=True, kw_only=True)
class Message:
    """Plain text."""

    title: str
    body: str
    tone: Tone = "info"
    kind: str = ""
    key: str = ""  # of its alert
    reminder: bool = False


@dataclass(frozen=True)
class Failure:
    cause: str  # without secrets
    rejected: bool = False  # the destination answered, and objects to this very message


class Outbox:
    """First in, first out."""

    def __init__(self, messages: Iterable[Message] = ()) -> None:
        self.messages = deque(messages)
        self.retry_at = -math.inf
        self.failure: Failure | None = None  # of the newest attempt
        self.given_up = 0
        self._pause = 0.0
        self._rejections = 0

    def put(self, message: Message) -> None:
        if message.reminder and any(waiting.key == message.key for waiting in self.messages):
            return
        self.messages.append(message)
        if len(self.messages) > MOST_WAITING:
            self.messages.popleft()
            self.given_up += 1

    def drop_reminders(self, key: str) -> None:
        self.messages = deque(message for message in self.messages if not (message.reminder and message.key == key))

    def due(self, now: float) -> Message | None:
        return self.messages[0] if self.messages and now >= self.retry_at else None

    def sent(self, message: Message) -> None:
        self._remove(message)
        self.failure, self._pause = None, 0.0

    def failed(self, message: Message, failure: Failure, now: float) -> None:
        self.failure = failure
        self._rejections += failure.rejected
        # A message that will never be taken must not hold up those behind it.
        if self._rejections >= MOST_REJECTIONS and len(self.messages) > 1:
            self._remove(message)
            self.given_up += 1
            self._pause = 0.0
        self._pause = min(2 * self._pause or FIRST_RETRY, LONGEST_RETRY)
        self.retry_at = now + self._pause

    def _remove(self, message: Message) -> None:
        self._rejections = 0
        if self.messages and self.messages[0] is message:  # it may have been dropped while it was on its way
            self.messages.popleft()
