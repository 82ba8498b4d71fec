"""Results that wait for InfluxDB, oldest first."""

from collections.abc import Iterable

from foulcast.store.database import Database


class Outbox:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, payloads: Iterable[bytes]) -> None:
        if rows := [(payload,) for payload in payloads]:
            self._database.many("INSERT INTO outbox (payload) VALUES (?)", rows)

    def oldest(self, max_count: int, max_bytes: int) -> list[tuple[int, bytes]]:
        """At least one, if there is any."""
        last, total = 0, 0
        for number, size in self._database.query(
            "SELECT id, length(payload) FROM outbox ORDER BY id LIMIT ?", max_count
        ):
            total += size
            if last and total > max_bytes:
                break
            last = number
        return self._database.query("SELECT id, payload FROM outbox WHERE id <= ? ORDER BY id", last)

    def remove(self, ids: Iterable[int]) -> None:
        self._database.many("DELETE FROM outbox WHERE id = ?", [(number,) for number in ids])

    def size(self) -> int:
        return int(self._database.value("SELECT bytes FROM outbox_size"))
