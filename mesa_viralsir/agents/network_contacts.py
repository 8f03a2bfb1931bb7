"""Drawing contacts on a network at a cost that does not grow with its largest hub."""

from __future__ import annotations

from array import array
from bisect import bisect_right

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.population import Population
from mesa_viralsir.networks.network import Network


class NetworkContacts:
    """Each person holds a ticket for each average person's worth of edge weight, rounded up.

    The scheduler draws tickets as it would draw people. A ticket covers one unit of its owner's
    cumulative weights, so a point on it names a neighbour, or lies beyond the last one.
    """

    def __init__(self, network: Network, people: Population) -> None:
        self.network, self._people = network, people
        weights, size = network.weights, len(network)
        cumulative = np.append(0, np.cumsum(weights.data * size / (weights.data.sum() or 1)))
        starts, ends = cumulative[weights.indptr[:-1]], cumulative[weights.indptr[1:]]
        held = np.ceil(ends - starts - 1e-9).astype(int)
        first = np.append(0, np.cumsum(held))
        owner = np.repeat(np.arange(size), held)
        self._cumulative = array("d", cumulative[1:].tobytes())
        self._point = array("d", (starts[owner] + np.arange(len(owner)) - first[owner]).tobytes())
        self.owner, self._first = _integers(owner), _integers(first)
        self._edges, self._neighbour = _integers(weights.indptr), _integers(weights.indices)
        self.tickets = [array("i") for _ in people.compartments]
        self.tickets[0].extend(range(len(owner)))  # everyone starts as susceptible
        self.capacity = [0] * len(self.tickets)
        self._position = array("i", self.tickets[0])
        people.watch(self._moved, lambda previous, new: True, first=True)

    def meet(self, ticket: int, uniform: float) -> int:
        """The person that a contact on `ticket` reaches, or NOBODY."""
        person = self.owner[ticket]
        end = self._edges[person + 1]
        point = self._point[ticket] + uniform
        edge = bisect_right(self._cumulative, point, self._edges[person], end)
        return self._neighbour[edge] if edge < end else NOBODY

    def _moved(self, person: int, previous: int, new: int) -> None:
        position, leaving, joining = self._position, self.tickets[previous], self.tickets[new]
        for ticket in range(self._first[person], self._first[person + 1]):
            last = leaving.pop()
            if last != ticket:
                leaving[position[ticket]] = last
                position[last] = position[ticket]
            position[ticket] = len(joining)
            joining.append(ticket)
        if len(joining) > self.capacity[new]:
            self._people.timeline.interrupt()


def _integers(values: np.ndarray) -> array[int]:
    return array("i", values.astype(np.intc).tobytes())
