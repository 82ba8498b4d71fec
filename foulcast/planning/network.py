"""One unit's choices as routes through a network: from now, by way of its cleanings, to the plan's end."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimator.spec import Floats

Route = NDArray[np.intp]  # the openings that are taken, in rising order


@dataclass(frozen=True)
class Network:
    """`cost[i, j]` is that of running from node i to node j and cleaning there; infinite where that is not allowed.

    Node 0 is now, node k + 1 is opening k, and the last is the plan's end. The arc from first to last is allowed.
    """

    cost: Floats

    @property
    def openings(self) -> int:
        return len(self.cost) - 2

    def arcs(self, route: Route) -> tuple[Route, Route]:
        nodes = np.concatenate(([0], route + 1, [self.openings + 1]))
        return nodes[:-1], nodes[1:]

    def cost_of(self, route: Route) -> float:
        return float(self.cost[self.arcs(route)].sum())

    def _onward(self, tolls: Floats) -> Floats:
        """The least cost from entering each node to the end."""
        onward = np.concatenate(([0.0], tolls, [0.0]))
        for node in range(self.openings, -1, -1):
            onward[node] += (self.cost[node, node + 1 :] + onward[node + 1 :]).min()
        return onward

    def cheapest(self, tolls: Floats | None = None) -> Route:
        """With each opening dearer by its toll."""
        onward = self._onward(np.zeros(self.openings) if tolls is None else tolls)
        nodes = [0]
        while nodes[-1] <= self.openings:
            nodes.append(int((self.cost[nodes[-1]] + onward).argmin()))
        return np.array(nodes[1:-1], dtype=np.intp) - 1

    def detours(self, tolls: Floats) -> tuple[float, Floats]:
        """The least cost with these tolls, and by how much the cheapest route through each arc exceeds it."""
        onward = self._onward(tolls)
        so_far = np.concatenate(([0.0], tolls, [0.0]))
        for node in range(1, len(so_far)):
            so_far[node] += (so_far[:node] + self.cost[:node, node]).min()
        return float(onward[0]), so_far[:, None] + self.cost + (onward - onward[0])
