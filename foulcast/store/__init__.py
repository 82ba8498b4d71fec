"""Everything that foulcast keeps, in one SQLite file under `data_dir`."""

import shutil
import sqlite3
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from pathlib import Path
from typing import Self

from foulcast.errors import StoreError
from foulcast.store.checkpoints import Checkpoints
from foulcast.store.database import FILE_NAME, Database, explained
from foulcast.store.log import Log
from foulcast.store.outbox import Outbox
from foulcast.store.readings import Readings
from foulcast.store.results import Results
from foulcast.store.seal import Seal


class Store:
    """Commands may open it beside the daemon; only one process at a time may open it `as_daemon`."""

    def __init__(self, data_dir: Path, *, as_daemon: bool = False) -> None:
        try:
            data_dir.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise StoreError(f"cannot create data_dir {data_dir}: {error.strerror}") from None
        self.data_dir = data_dir
        self._claim = _claim(data_dir, "stop it, or give this one its own") if as_daemon else None
        try:
            self.database = Database(data_dir / FILE_NAME, nullcontext if as_daemon else self._alone)
            self.seal = Seal(self.database) if as_daemon else None
        except StoreError:
            self._release()
            raise
        self.readings = Readings(self.database)
        self.results = Results(self.database)
        self.checkpoints = Checkpoints(self.database)
        self.outbox = Outbox(self.database)
        self.log = Log(self.database)

    def _alone(self) -> AbstractContextManager[object]:
        remedy = "its store has an older format, and was left as it is. Use that release's command, or stop it first"
        return closing(_claim(self.data_dir, remedy))

    def disk_use(self) -> tuple[int, int]:
        """Bytes that the store takes, and bytes free beside it."""
        used = 0
        for path in self.data_dir.glob(f"{FILE_NAME}*"):
            with suppress(FileNotFoundError):
                used += path.stat().st_size
        folder = next(folder for folder in (self.data_dir, *self.data_dir.absolute().parents) if folder.exists())
        return used, shutil.disk_usage(folder).free

    def close(self) -> None:
        self.database.close()
        self._release()

    def _release(self) -> None:
        if self._claim:
            self._claim.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _claim(data_dir: Path, remedy: str) -> sqlite3.Connection:
    """SQLite's own file lock works on every system, and ends with the process however that ends."""
    path = data_dir / "daemon.lock"
    with explained(path):
        lock = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            lock.close()
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise StoreError(f"another foulcast is already running on data_dir {data_dir}; {remedy}") from None
            raise
    return lock
