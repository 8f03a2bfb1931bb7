"""Contact networks, as arrays that do not depend on how the edges were listed."""

from __future__ import annotations

import copy
import functools
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown

if TYPE_CHECKING:
    from scipy import sparse

MAX_EDGES = 20_000_000


class Network:
    """People, sorted by id, and the weighted edges between them.

    `first` and `second` number each edge's ends among `ids`. Repeated edges add up. The ties are
    kept as compressed sparse rows: person k's are `partners[starts[k] : starts[k + 1]]`, in order,
    with those `weights`. Every edge is there from both of its ends.
    """

    _unit: float | None = None  # the strength of a tie of weight 1, where that is kept from before

    def __init__(
        self, ids: Sequence[Hashable], first: np.ndarray, second: np.ndarray, weights: np.ndarray
    ) -> None:
        check_edges(len(weights))
        if not len(ids):
            raise InputError("The network has no people.")
        for bad in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))[:1].tolist():
            edge = (ids[first[bad]], ids[second[bad]], weights[bad].item())
            raise InputError(f"The edge {shown(edge)} needs a weight of 0 or more.")
        self.ids: Sequence[Any] = ids
        if not isinstance(ids, range):
            order = sorted(range(len(ids)), key=lambda place: id_order(ids[place]))
            self.ids, rank = [ids[place] for place in order], np.argsort(order).astype(np.int32)
            first, second = rank[first], rank[second]
        is_tie = (first != second) & (weights > 0)  # nobody meets themselves
        self._set_ties(first[is_tie], second[is_tie], weights[is_tie].astype(float, copy=False))

    def _set_ties(self, first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> None:
        """A person's row has their partners with lower numbers, and then those with higher."""
        size = len(self.ids)
        low, high, weights = _merged(first, second, weights, size)
        counts = [np.bincount(end, minlength=size) for end in (high, low)]
        self.starts = np.append(0, np.cumsum(sum(counts))).astype(np.int32)
        is_lower = np.tile([True, False], size).repeat(np.column_stack(counts).ravel())
        # Sorting each edge's place along with its higher end is far quicker than a stable argsort.
        by_high = high.astype(np.int64) << 32 | np.arange(len(high), dtype=np.int32)
        by_high.sort()
        by_high = (by_high & 0x7FFFFFFF).astype(np.int32)
        self.partners, self.weights = np.empty(len(is_lower), np.int32), np.empty(len(is_lower))
        self.partners[is_lower], self.partners[~is_lower] = low[by_high], high
        self.weights[is_lower], self.weights[~is_lower] = weights[by_high], weights

    @classmethod
    def of(cls, graph: nx.Graph) -> Network:
        """From any networkx graph. Direction is ignored, and parallel edges add up."""
        check_edges(graph.number_of_edges())
        place = {node: index for index, node in enumerate(graph)}
        if len({str(node) for node in place}) < len(place):
            raise InputError("Two nodes of the network are written alike, as 7 and '7' would be.")
        edges = list(graph.edges(data="weight", default=1.0))
        first, second = (np.array([place[edge[end]] for edge in edges], int) for end in (0, 1))
        try:
            weights = np.array([edge[2] for edge in edges], float)
        except (TypeError, ValueError):
            raise InputError("The weights of a network's edges must be numbers.") from None
        return cls(list(place), first, second, weights)

    def among(self, ids: Sequence[Hashable]) -> Network:
        """The same edges, in a population that has more people."""
        if len(ids) == len(self):
            return self
        place = {str(person): index for index, person in enumerate(ids)}
        rank = np.array([place[str(one)] for one in self.ids])
        first, second, weights = self.edges()
        return Network(ids, rank[first], rank[second], weights)

    def named(self, ids: Sequence[Hashable]) -> Network:
        """The same ties, for people with these ids in this order."""
        twin = copy.copy(self)
        twin.ids = list(ids)
        return twin

    def rewired(self, ties: Network, ids: Sequence[Hashable]) -> Network:
        """Other ties, for these people. Each is as strong as one of that weight was at first."""
        twin = self.named(ids)
        twin._unit = self._unit or (len(self) / self.weights.sum() if self.edge_count else None)
        twin.starts = np.pad(ties.starts, (0, len(ids) - len(ties)), "edge")
        twin.partners, twin.weights = ties.partners, ties.weights
        return twin

    def equals(self, other: Network) -> bool:
        same = map(np.array_equal, self.rows, other.rows)
        return list(self.ids) == list(other.ids) and all(same)

    @property
    def rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.weights, self.partners, self.starts

    @property
    def edge_count(self) -> int:
        return len(self.partners) // 2

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<network of {len(self):,} people and {self.edge_count:,} edges>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Network:
        return self  # it never changes

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "strength"}

    @functools.cached_property
    def strength(self) -> np.ndarray:
        """The running total of each person's weights, in units of the mean person's."""
        running = np.cumsum(self.weights)
        scale = self._unit or (len(self) / running[-1] if self.edge_count else 1)
        running -= np.append(0, running)[self.starts[:-1]].repeat(np.diff(self.starts))
        running *= scale
        return running

    @property
    def unit(self) -> float:
        """The strength of a tie of weight 1."""
        return self._unit or (len(self) / self.weights.sum() if self.edge_count else 1.0)

    def neighbours(self, index: int) -> list[int]:
        return self.partners[self.starts[index] : self.starts[index + 1]].tolist()

    @property
    def owners(self) -> np.ndarray:
        """For each of `partners`, whose it is."""
        return np.arange(len(self), dtype=np.int32).repeat(np.diff(self.starts))

    def edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each edge once: its lower end, its higher end and its weight."""
        is_upward = (owners := self.owners) < self.partners
        return owners[is_upward], self.partners[is_upward], self.weights[is_upward]

    def sums(self, values: np.ndarray, power: int = 1) -> np.ndarray:
        """For each person, the sum of their partners' `values`, each times its tie's weight."""
        return np.bincount(self.owners, self.weights**power * values[self.partners], len(self))

    def matrix(self) -> sparse.csr_array:
        from scipy import sparse  # which the browser lacks

        return sparse.csr_array(self.rows, (len(self), len(self)), copy=True)


def _merged(
    first: np.ndarray, second: np.ndarray, weights: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each edge once and in order: its lower end, its higher end, and the sum of its weights."""
    cells = np.minimum(first, second).astype(np.int64) * size + np.maximum(first, second)
    order = cells.argsort()  # np.unique would hold more copies, each of 8 bytes an edge
    cells.sort()
    is_new = np.ones(len(cells), bool)
    is_new[1:] = cells[1:] != cells[:-1]
    # Repeats are added in the order given, so that rounding does not depend on the sorting.
    edge = np.empty(len(cells), np.int32)
    edge[order] = is_new.cumsum(dtype=np.int32) - 1
    del order
    cells, weights = cells[is_new], np.bincount(edge, weights).astype(float, copy=False)
    return (cells // size).astype(np.int32), (cells % size).astype(np.int32), weights


def check_edges(count: float) -> None:
    if count > MAX_EDGES:
        raise InputError(f"A network can have at most {MAX_EDGES:,} edges.")


def id_order(person: Hashable) -> tuple[int, str]:
    """By the id as text, so that a network is the same after a trip through a file."""
    text = str(person)
    return (len(text) if text.isdecimal() else 1_000_000, text)
