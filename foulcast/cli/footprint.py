"""Keeps the daemon's process small. Both steps act on the whole process, so they are not for a library's caller."""

import ctypes
import platform
import sys
from importlib import import_module

_M_ARENA_MAX = -8  # of glibc's malloc.h


def share_one_heap() -> None:
    """Otherwise glibc gives each thread a heap, and each keeps its own peak. Call it before threads start."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def import_pint_without_scipy() -> None:
    """Pint imports SciPy wherever it finds it, for a function that foulcast does not call."""
    if "scipy" not in sys.modules:
        sys.modules["scipy"] = None  # type: ignore[assignment]  # Python's way to make an import fail
        try:
            import_module("pint")
        finally:
            del sys.modules["scipy"]
