"""Chooses a route for every unit so that together they cost least and keep within the shared limits.

A plant has millions of arcs, too many for an integer program. The linear relaxation, solved on a growing handful of
them, puts a price on each limit. Those prices give a lower bound, and show which arcs could be part of a better plan
than the one in hand. SciPy's MILP solver then chooses among these.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from estimator.spec import Floats
from foulcast.planning.network import Network, Route

_NEW_ARCS = 40  # for each unit in each round of the relaxation
_MOST_ARCS = (2_000, 10_000)  # in the integer program: a quick try, and a thorough one
_POLISHINGS = 3


@dataclass(frozen=True)
class Solution:
    routes: list[Route]
    excess: float  # the most by which they can cost more than the best


@dataclass(frozen=True)
class _Program:
    """Over some arcs of each unit: one route leaves now, whatever enters an opening leaves it, and limits hold."""

    cost: Floats
    flow: sparse.csr_array
    supply: Floats
    usage: sparse.csr_array
    limits: Route  # those that these arcs could exceed, which are the rows of `usage`


class _Search:
    def __init__(self, networks: Sequence[Network], usages: Sequence[sparse.csc_array], capacity: Floats) -> None:
        self.networks, self.usages, self.capacity = networks, usages, capacity
        self.routes = [np.empty(0, dtype=np.intp) for _ in networks]
        self.prices = np.zeros(len(capacity))
        self.bound = sum(network.cost_of(network.cheapest()) for network in networks)
        self._price_bound = self.bound
        self._pool = [np.empty(0, dtype=np.intp) for _ in networks]  # arcs, as flat places in the cost matrix
        self._favoured = list(self._pool)  # those that the relaxation took

    def cost_of(self, routes: Sequence[Route]) -> float:
        return sum(network.cost_of(route) for network, route in zip(self.networks, routes, strict=True))

    @property
    def excess(self) -> float:
        return max(self.cost_of(self.routes) - self.bound, 0.0)

    def _used(self, unit: int, route: Route) -> Floats:
        return np.asarray(self.usages[unit][:, route].sum(axis=1))

    def offer(self, routes: list[Route]) -> None:
        """Give each unit in turn its best route beside the others', and keep the result if it is the best so far."""
        used = sum((self._used(unit, route) for unit, route in enumerate(routes)), np.zeros(len(self.capacity)))
        for _ in range(_POLISHINGS):
            before = self.cost_of(routes)
            for unit, network in enumerate(self.networks):
                used -= self._used(unit, routes[unit])
                taken = self.usages[unit].T @ (used >= self.capacity).astype(float) > 0
                routes[unit] = network.cheapest(np.where(taken, np.inf, 0.0))
                used += self._used(unit, routes[unit])
            if self.cost_of(routes) >= before:
                break
        if self.cost_of(routes) < self.cost_of(self.routes):
            self.routes = routes

    def _flat(self, unit: int, route: Route) -> Route:
        network = self.networks[unit]
        return np.asarray(np.ravel_multi_index(network.arcs(route), network.cost.shape))

    def _program(self, arcs: Sequence[Route]) -> _Program:
        costs, flows, supplies, usages = [], [], [], []
        askers = np.zeros(len(self.capacity))
        for network, usage, places in zip(self.networks, self.usages, arcs, strict=True):
            size, count = len(network.cost), len(places)
            tails, heads = np.divmod(places, size)
            leaving, entering = (
                sparse.csr_array((np.ones(count), (nodes, np.arange(count))), shape=(size, count))
                for nodes in (tails, heads)
            )
            nodes = np.union1d(tails, heads)[:-1]
            costs.append(network.cost[tails, heads])
            flows.append((leaving - entering)[nodes])
            supplies.append(nodes == 0)
            usages.append(usage @ entering[1:-1])
            askers += usages[-1].sum(axis=1) > 0
        limits = np.flatnonzero(askers > self.capacity)
        return _Program(
            np.concatenate(costs),
            sparse.csr_array(sparse.block_diag(flows)),
            np.concatenate(supplies).astype(float),
            sparse.csr_array(sparse.hstack(usages))[limits],
            limits,
        )

    def _promising(self, prices: Floats, count: int, within: float) -> tuple[float, list[Route], float]:
        """The lower bound by these prices, each unit's best arcs, and the least detour of the arcs left out."""
        bound, left_out, arcs = -float(prices @ self.capacity), within, []
        for unit, (network, usage) in enumerate(zip(self.networks, self.usages, strict=True)):
            least, detours = network.detours(tolls := usage.T @ prices)
            bound += least
            places = np.flatnonzero(detours <= within)
            if len(places) > count:
                places = places[np.argpartition(detours.flat[places], count)[: count + 1]]
                left_out = min(left_out, float(detours.flat[places[-1]]))
            # Among equal detours the chosen arcs need not join up, so whole routes are added.
            whole = (self._flat(unit, route) for route in (network.cheapest(tolls), self.routes[unit]))
            arcs.append(np.unique(np.concatenate((places, *whole))))
        return bound, arcs, left_out

    def relax(self, tolerance: float, deadline: float) -> None:
        prices, value = self.prices, self.cost_of(self.routes)
        while (seconds := deadline - time.monotonic()) > 0:
            bound, arcs, _ = self._promising(prices, _NEW_ARCS, self.excess)
            if bound > self._price_bound:
                self._price_bound, self.prices, self.bound = bound, prices, max(bound, self.bound)
            grown = [np.union1d(old, new) for old, new in zip(self._pool, arcs, strict=True)]
            if value - self.bound <= tolerance or sum(map(len, grown)) == sum(map(len, self._pool)):
                return
            self._pool, program = grown, self._program(grown)
            # SciPy's type stubs leave out the sparse matrices that it takes.
            rows: tuple[Any, ...] = program.usage, self.capacity[program.limits], program.flow, program.supply
            found = linprog(program.cost, *rows, options={"time_limit": seconds})
            if not found.success:
                return
            prices, value = np.zeros(len(self.capacity)), float(found.fun)
            prices[program.limits] = np.maximum(-found.ineqlin.marginals, 0.0)
            self._favoured = self._taken(grown, found.x > 1e-6)

    @staticmethod
    def _taken(arcs: Sequence[Route], chosen: np.ndarray) -> list[Route]:
        parts = np.split(chosen, np.cumsum([len(places) for places in arcs])[:-1])
        return [places[part] for places, part in zip(arcs, parts, strict=True)]

    def choose(self, most_arcs: int, tolerance: float, seconds: float) -> None:
        cost = self.cost_of(self.routes)
        bound, arcs, left_out = self._promising(self.prices, most_arcs // len(self.networks), cost - self._price_bound)
        arcs = [np.union1d(*pair) for pair in zip(arcs, self._favoured, strict=True)]
        program = self._program(arcs)
        found = milp(
            program.cost,
            integrality=np.ones(len(program.cost), dtype=np.intp),
            bounds=Bounds(0, 1),
            constraints=[
                LinearConstraint(program.flow, program.supply, program.supply),
                LinearConstraint(program.usage, ub=self.capacity[program.limits]),
            ],
            options={"time_limit": seconds, "mip_rel_gap": tolerance / max(cost, 1e-9)},
        )
        if found.x is not None:
            taken = zip(self.networks, self._taken(arcs, found.x > 0.5), strict=True)
            self.offer([places[1:] // len(network.cost) - 1 for network, places in taken])
            # A better plan either lies among these arcs, or pays the detour of one that was left out.
            self.bound = max(self.bound, min(found.mip_dual_bound, bound + left_out))


def solve(
    networks: Sequence[Network], usages: Sequence[sparse.csc_array], capacity: Floats, tolerance: float, seconds: float
) -> Solution:
    """Stops within `tolerance` of the least cost, or after about `seconds`. The limits hold either way.

    `usages` has for each unit a row for each limit and a column for each opening.
    """
    deadline = time.monotonic() + seconds
    search = _Search(networks, usages, capacity)
    search.offer(list(search.routes))
    if search.excess > tolerance:
        search.relax(tolerance / 4, deadline - seconds / 2)
    for most_arcs in _MOST_ARCS:
        if search.excess > tolerance and (left := deadline - time.monotonic()) > 0:
            search.choose(most_arcs, tolerance / 2, left)
    return Solution(search.routes, search.excess)
