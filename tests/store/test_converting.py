"""A store of an older format is converted only while no daemon uses it, and a copy is kept."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from foulcast.store import Store
from tests.support import planted
from tests.support.rig import fed_plant


@pytest.fixture
def path(tmp_path):
    path = fed_plant(tmp_path).data_dir / "foulcast.sqlite"
    path.parent.mkdir()
    with closing(sqlite3.connect(path)) as database:
        database.executescript(Path(__file__).with_name("format_1.sql").read_text(encoding="utf-8"))
    return path


def content(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0], sorted(database.iterdump())


def test_a_command_leaves_the_store_of_a_running_older_daemon_alone(path, tmp_path):
    before = content(path)
    with closing(sqlite3.connect(path.with_name("daemon.lock"), isolation_level=None)) as lock:
        lock.execute("BEGIN EXCLUSIVE")
        done = planted.foulcast("cleaned", tmp_path / "plant.toml", "H1", "--list")
    assert (done.returncode, "older format" in done.stderr, "stop it first" in done.stderr) == (1, True, True)
    assert content(path) == before


@pytest.mark.parametrize("as_daemon", [True, False])
def test_a_copy_in_the_old_format_is_kept_once(path, as_daemon):
    before = content(path)
    path.chmod(0o600)
    for _ in range(2):
        Store(path.parent, as_daemon=as_daemon).close()
    (copy,) = path.parent.glob("foulcast-format1-*")
    assert (content(copy), copy.stat().st_mode & 0o777, content(path)[0] > 1) == (before, 0o600, True)


def test_a_new_store_needs_no_copy(tmp_path):
    Store(tmp_path).close()
    assert [path.name for path in tmp_path.iterdir()] == ["foulcast.sqlite"]
