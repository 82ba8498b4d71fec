"""What waits in the outbox: a format version, a letter for the content, and the content compressed.

Live points may go in any order. Points of the past, and deletions, go in their own order after all that came before.
"""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass

from foulcast.outputs.influx.schema import REWORKED

VERSION = b"\x01"
MAX_LINES = 5000
MAX_BYTES = 1_000_000  # before compression

LIVE, _PAST, _FORGET = VERSION + b"P", VERSION + b"R", VERSION + b"D"
_FORGET_ALL_LATER = VERSION + b"F"  # from releases 0.1 and 0.2; it is never carried out


@dataclass(frozen=True)
class Forget:
    """A request to delete a unit's points that are later than `after` and not later than `until`, in ms."""

    plant: str
    asset: str
    after: int
    until: int
    measurements: Sequence[str] = REWORKED


class UnreadablePayload(ValueError):
    """Damaged, or from another release."""


def pack_lines(lines: Iterable[str], live_after: int | None = None) -> list[bytes]:
    """The lines that are stamped up to `live_after`, in ms, belong to the past."""
    if live_after is None:
        return _pack_lines(LIVE, lines)
    live: list[str] = []

    def past() -> Iterator[str]:
        for line in lines:
            if int(line.rpartition(" ")[2]) > live_after:
                live.append(line)
            else:
                yield line

    return _pack_lines(_PAST, past()) + _pack_lines(LIVE, live)


def _pack_lines(mark: bytes, lines: Iterable[str]) -> list[bytes]:
    payloads: list[bytes] = []
    waiting: list[bytes] = []
    size = 0
    for line in map(str.encode, lines):
        if waiting and (len(waiting) == MAX_LINES or size + len(line) > MAX_BYTES):
            payloads.append(_pack(mark, b"\n".join(waiting)))
            waiting, size = [], 0
        waiting.append(line)
        size += len(line) + 1
    return [*payloads, _pack(mark, b"\n".join(waiting))] if waiting else payloads


def pack_forget(request: Forget) -> bytes:
    return _pack(_FORGET, json.dumps(asdict(request)).encode())


def _pack(mark: bytes, content: bytes) -> bytes:
    return mark + zlib.compress(content, 1)


def unpack(payload: bytes) -> list[bytes] | Forget:
    mark = payload[: len(LIVE)]
    if mark == _FORGET_ALL_LATER:
        return []
    if mark not in (LIVE, _PAST, _FORGET):
        raise UnreadablePayload("its format is not known to this release")
    try:
        content = zlib.decompress(payload[len(mark) :])
        return Forget(**json.loads(content)) if mark == _FORGET else content.split(b"\n")
    except (zlib.error, ValueError, TypeError):
        raise UnreadablePayload("it is damaged") from None
