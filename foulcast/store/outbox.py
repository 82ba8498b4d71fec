"""Results that wait for InfluxDB, numbered in the order in which they came."""

import json
from collections.abc import Iterable
from typing import Literal

from foulcast.store.database import Database

Resending = Literal["overwrite", "replace"]
_RESENDING = "send again"


class Outbox:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, payloads: Iterable[bytes]) -> None:
        if rows := [(payload,) for payload in payloads]:
            self._database.many("INSERT INTO outbox (payload) VALUES (?)", rows)

    def oldest(self, max_count: int, max_bytes: int) -> list[tuple[int, bytes]]:
        """At least one, if there is any."""
        return self._first("true", "ASC", max_count, max_bytes)

    def newest(self, start: bytes, after: int, max_count: int, max_bytes: int) -> list[tuple[int, bytes]]:
        """Of those that begin with `start` and have a number above `after`. They too are given oldest first."""
        return self._first(
            "id > ? AND substr(payload, 1, ?) = ?", "DESC", max_count, max_bytes, after, len(start), start
        )

    def last_number(self) -> int:
        return int(self._database.value("SELECT max(id) FROM outbox") or 0)

    def _first(self, chosen: str, order: str, count: int, most: int, *parameters: object) -> list[tuple[int, bytes]]:
        numbers: list[int] = []
        total = 0
        sql = f"SELECT id, length(payload) FROM outbox WHERE {chosen} ORDER BY id {order} LIMIT ?"
        for number, size in self._database.query(sql, *parameters, count):
            total += size
            if numbers and total > most:
                break
            numbers.append(number)
        sql = "SELECT id, payload FROM outbox WHERE id IN (SELECT value FROM json_each(?)) ORDER BY id"
        return self._database.query(sql, json.dumps(numbers)) if numbers else []

    def remove(self, ids: Iterable[int]) -> None:
        self._database.many("DELETE FROM outbox WHERE id = ?", [(number,) for number in ids])

    def ask_to_resend(self, how: Resending) -> None:
        """The daemon takes it up in its next round, or at its next start."""
        self._database.remember(_RESENDING, how)

    @property
    def resending(self) -> str | None:
        return self._database.recall(_RESENDING) or None

    def take_resending(self) -> str | None:
        asked = self.resending
        self._database.remember(_RESENDING, "")
        return asked

    def size(self) -> int:
        return int(self._database.value("SELECT bytes FROM outbox_size"))
