"""A small file beside the store, by which the daemon knows whether the store is the one that it left."""

import json
import secrets
from contextlib import suppress

from foulcast.store.database import Database

FILE_NAME = "daemon.json"
IDENTITY = "identity"


class Seal:
    """A store that does not match is a backup, a copy or somebody else's.

    Its checkpoints are not trusted, and InfluxDB may hold other results. So all its results are marked as those of
    other code, which has them worked out and sent again without deleting any.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._path = database.path.with_name(FILE_NAME)
        self._written: dict[str, object] = {}
        identity, sent = None, 0
        with suppress(OSError, ValueError, KeyError, TypeError, OverflowError):
            left = json.loads(self._path.read_bytes())
            identity, sent = str(left["store"]), int(left["sent"])
        self._identity = database.recall(IDENTITY)
        # The daemon has run here before, and now finds a store on which it has never run.
        self.store_was_lost = identity is not None and not database.value("SELECT count(*) FROM units")
        if identity is None or identity != self._identity or self._sent() < sent:
            self._identity = secrets.token_hex(16)
            with database.transaction():
                database.query("DELETE FROM checkpoints")
                database.query("UPDATE units SET code = ''")
                database.remember(IDENTITY, self._identity)
        self.renew()

    def renew(self) -> None:
        """Note how far the store has come, so that an earlier copy of it can be told from it."""
        content = {"store": self._identity, "sent": self._sent()}
        if content != self._written:
            # A seal that is missing or old costs a rework at most, and a full disk is reported by the store.
            with suppress(OSError):
                partial = self._path.with_suffix(".partial")
                partial.write_text(json.dumps(content), encoding="ascii")
                partial.replace(self._path)
                self._written = dict(content)

    def _sent(self) -> int:
        """How many payloads were ever made for InfluxDB."""
        return int(self._database.value("SELECT seq FROM sqlite_sequence WHERE name = 'outbox'") or 0)
