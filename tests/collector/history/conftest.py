import itertools

import pytest

from collector.history import ReadOptions, read_history
from collector.history.tables import sources


@pytest.fixture
def write(tmp_path):
    numbers = itertools.count(1)

    def write(content, name=None):
        path = tmp_path / (name or f"export{next(numbers)}.csv")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Reads texts, bytes or paths as history files."""

    def read(*files, tags=("A",), **options):
        paths = [write(file) if isinstance(file, str | bytes) else file for file in files]
        return read_history(paths, tags, ReadOptions(**options))

    return read


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes a file of a few lines cross as many block borders as one of gigabytes."""
    monkeypatch.setattr(sources, "_FIRST_CHUNK_BYTES", 101)
    monkeypatch.setattr(sources, "_CHUNK_BYTES", 257)
