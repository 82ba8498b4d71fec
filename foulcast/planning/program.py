"""A choice among columns, each of which belongs to one unit, as SciPy's linear and integer programs."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from estimator.spec import Floats

Chosen = list[NDArray[np.bool_]]  # for each unit, its columns that were taken


@contextmanager
def _without_chatter() -> Iterator[None]:
    """HiGHS now and then prints a debugging line that no option turns off, which would spoil a command's JSON."""
    if threading.current_thread() is not threading.main_thread() or sys.__stdout__ is None or os.name != "posix":
        yield  # the main thread may be printing, or there is no way to divert it
        return
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, 1)
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)


@dataclass(frozen=True)
class Columns:
    """One unit's part: `flow @ x == supply`, and what `x` uses of the shared limits."""

    cost: Floats
    flow: sparse.csr_array
    supply: Floats
    usage: sparse.csr_array


class Program:
    def __init__(self, parts: Sequence[Columns], capacity: Floats) -> None:
        askers = sum((part.usage.sum(axis=1) > 0 for part in parts), np.zeros(len(capacity)))
        self._limit_count = len(capacity)
        self._limits = np.flatnonzero(askers > capacity)  # the others cannot be exceeded
        self._capacity = capacity[self._limits]
        self._usage = sparse.csr_array(sparse.hstack([part.usage for part in parts]))[self._limits]
        self._cost = np.concatenate([part.cost for part in parts])
        self._flow = sparse.csr_array(sparse.block_diag([part.flow for part in parts]))
        self._supply = np.concatenate([part.supply for part in parts])
        self._cuts = np.cumsum([len(part.cost) for part in parts])[:-1]

    def relaxed(self, fines: Floats, seconds: float) -> tuple[float, Floats, Chosen] | None:
        """In fractions, and free to exceed a limit for its fine: the cost, each limit's price, and the columns used."""
        count = len(self._limits)
        # SciPy's type stubs leave out the sparse matrices that it takes.
        rows: tuple[Any, Any, Any, Any] = (
            sparse.hstack((self._usage, -sparse.eye_array(count))),
            self._capacity,
            sparse.hstack((self._flow, sparse.csr_array((len(self._supply), count)))),
            self._supply,
        )
        found = linprog(np.append(self._cost, fines[self._limits]), *rows, options={"time_limit": max(seconds, 0.0)})
        if not found.success or found.x is None or found.fun is None:
            return None
        prices = np.zeros(self._limit_count)
        prices[self._limits] = np.maximum(-found.ineqlin.marginals, 0.0)
        return float(found.fun), prices, np.split(found.x[: len(self._cost)] > 1e-6, self._cuts)

    @_without_chatter()
    def whole(self, gap: float, seconds: float) -> tuple[float, Chosen] | None:
        """In whole numbers, to within the share `gap`: a lower bound on the cost, and the columns taken."""
        found = milp(
            self._cost,
            integrality=np.ones(len(self._cost), dtype=np.intp),
            bounds=Bounds(0, 1),
            constraints=[
                LinearConstraint(self._flow, self._supply, self._supply),
                LinearConstraint(self._usage, ub=self._capacity),
            ],
            options={"time_limit": max(seconds, 0.0), "mip_rel_gap": gap},
        )
        return None if found.x is None else (float(found.mip_dual_bound), np.split(found.x > 0.5, self._cuts))
