"""The SQLite file: opening, transactions, and its failures in plain words."""

import logging
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from foulcast.errors import DamageError, StoreError
from foulcast.store.schema import APPLICATION_ID, MIGRATIONS, VERSION

logger = logging.getLogger(__name__)

FILE_NAME = "foulcast.sqlite"
CHECKED_AT_START_UP_TO = 200_000_000  # bytes; in a larger file damage is reported when it is met


def damage(path: Path, detail: object) -> DamageError:
    return DamageError(
        f"the store {path} is damaged ({detail}); foulcast does not repair or replace it. Stop foulcast, "
        "move the file away, and put a backup in its place or start afresh and `foulcast import` the history"
    )


def check_not_empty(path: Path) -> None:
    """SQLite would take an empty file for a new store, and also one that holds just a line end."""
    if path.is_file() and (size := path.stat().st_size) <= 1:
        raise StoreError(
            f"the store {path} is empty ({size} bytes), as after a failed copy or on a full disk. "
            "Put a backup in its place, or delete the file to start afresh"
        )


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns SQLite's errors into StoreError."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise damage(path, error) from None
        cause = {
            sqlite3.SQLITE_FULL: "the disk is full; free some space",
            sqlite3.SQLITE_IOERR: "the disk is full or failing",
            sqlite3.SQLITE_BUSY: "another program keeps it locked",
            sqlite3.SQLITE_CANTOPEN: "it cannot be opened; check the folder's owner, permissions and free space",
            sqlite3.SQLITE_READONLY: "it is read-only; check its owner and permissions",
        }.get(code, str(error))
        raise StoreError(f"cannot use the store {path}: {cause}") from None


class Database:
    """One connection, shared by the threads of a process. A commit is on disk when it returns."""

    def __init__(self, path: Path, alone: Callable[[], AbstractContextManager[object]]) -> None:
        """`alone` keeps every daemon away while a store of an older format is converted."""
        self.path = path
        self._lock = threading.RLock()
        check_not_empty(path)
        with explained(path):
            self._connection = sqlite3.connect(path, timeout=30, isolation_level=None, check_same_thread=False)
        self._file = path.stat()
        try:
            self._prepare()
            if self._version() < VERSION:
                with alone() if self._version() else nullcontext():
                    self._convert()
        except StoreError:
            self._connection.close()
            raise

    def _prepare(self) -> None:
        if self._version() > VERSION:
            raise StoreError(f"the store {self.path} is from a newer foulcast; upgrade, or restore an older backup")
        if self.value("SELECT count(*) FROM sqlite_schema") and self.value("PRAGMA application_id") != APPLICATION_ID:
            raise StoreError(f"{self.path} is not a foulcast store; move it away or choose another data_dir")
        if self.path.stat().st_size <= CHECKED_AT_START_UP_TO:
            self.check()
        for setting in ("journal_mode = WAL", "synchronous = FULL", "journal_size_limit = 16000000"):
            self.query(f"PRAGMA {setting}")

    def _convert(self) -> None:
        if 0 < (version := self._version()) < VERSION:
            copy = self.path.with_name(f"foulcast-format{version}-{time.strftime('%Y%m%d-%H%M%S')}.sqlite")
            partial = copy.with_suffix(".partial")
            try:
                partial.touch(self._file.st_mode)
                with explained(partial):
                    self._connection.execute("VACUUM INTO ?", (str(partial),))
                with partial.open("r+b") as file:
                    os.fsync(file.fileno())
                partial.replace(copy)
            except OSError as error:
                raise StoreError(f"cannot keep a copy of the store as {copy}: {error.strerror}") from None
            finally:
                partial.unlink(missing_ok=True)
            logger.warning("converting the store to format %d; a copy for the earlier release is %s", VERSION, copy)
        with self.transaction():
            for statements in MIGRATIONS[self._version() :]:
                for statement in statements:
                    self.query(statement)
            self.query(f"PRAGMA application_id = {APPLICATION_ID}")
            self.query(f"PRAGMA user_version = {VERSION}")

    def _version(self) -> int:
        return int(self.value("PRAGMA user_version"))

    def check(self) -> None:
        if (verdict := self.value("PRAGMA quick_check(1)")) != "ok":
            raise damage(self.path, verdict.splitlines()[-1])

    def check_in_place(self) -> None:
        """SQLite goes on writing to a file that was deleted, and all of it is lost when the file is closed."""
        with suppress(FileNotFoundError):
            present = self.path.stat()
            if os.path.samestat(present, self._file) and (present.st_size or not self._file.st_size):
                self._file = present
                return
        raise StoreError(
            f"the store {self.path} was deleted, emptied or replaced while foulcast ran, so nothing can be stored. "
            "Stop foulcast, put the store or a backup in its place, and start again"
        )

    def query(self, sql: str, *parameters: object) -> list[Any]:
        with self._lock, explained(self.path):
            return self._connection.execute(sql, parameters).fetchall()

    def value(self, sql: str, *parameters: object) -> Any:
        """The first column of the first row, or None."""
        rows = self.query(sql, *parameters)
        return rows[0][0] if rows else None

    def many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        with self.transaction(), explained(self.path):
            self._connection.executemany(sql, rows)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. Inside another transaction it is part of that one."""
        with self._lock:
            with explained(self.path):
                nested = self._connection.in_transaction
            if nested:
                yield
                return
            self.check_in_place()
            self.query("BEGIN IMMEDIATE")
            try:
                yield
                self.query("COMMIT")
            except BaseException:
                with suppress(sqlite3.Error):
                    self._connection.rollback()
                raise

    def recall(self, name: str) -> str | None:
        value: str | None = self.value("SELECT value FROM memory WHERE name = ?", name)
        return value

    def remember(self, name: str, value: str) -> None:
        self.query("REPLACE INTO memory VALUES (?, ?)", name, value)

    def close(self) -> None:
        with self._lock:
            self._connection.close()
