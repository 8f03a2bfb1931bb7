"""Contact networks, as arrays that do not depend on how the edges were listed."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from macro.inputs import InputError, check_settings, setting, shown
from mesa_viralsir.networks.edge_list import read_edge_list

MAX_EDGES = 20_000_000


class Network:
    """People, sorted by id, and the symmetric weights of the edges between them."""

    def __init__(
        self, ids: Sequence[Hashable], edges: Sequence[tuple[Hashable, Hashable, Any]]
    ) -> None:
        if len(edges) > MAX_EDGES:
            raise InputError(f"A network can have at most {MAX_EDGES:,} edges.")
        self.ids: list[Any] = sorted(ids, key=_id_order)
        place = {person: index for index, person in enumerate(self.ids)}
        first, second = (np.array([place[edge[end]] for edge in edges], int) for end in (0, 1))
        try:
            weights = np.array([edge[2] for edge in edges], float)
        except (TypeError, ValueError):
            raise InputError("The weights of a network's edges must be numbers.") from None
        for bad in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0))).tolist():
            raise InputError(f"The edge {shown(edges[bad])} needs a weight of 0 or more.")
        if not self.ids:
            raise InputError("The network has no people.")
        weights[first == second] = 0  # nobody meets themselves
        ends = (np.minimum(first, second), np.maximum(first, second))
        upper = sparse.csr_array((weights, ends), (len(place), len(place)))  # repeats add up
        self.weights = sparse.csr_array(upper + upper.T)
        self.weights.eliminate_zeros()
        self.weights.sort_indices()

    @classmethod
    def of(cls, graph: nx.Graph) -> Network:
        """From any networkx graph. Direction is ignored, and parallel edges add up."""
        return cls(list(graph), list(graph.edges(data="weight", default=1.0)))

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<network of {len(self):,} people and {self.weights.nnz // 2:,} edges>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Network:
        return self  # it never changes

    def neighbours(self, index: int) -> list[int]:
        starts = self.weights.indptr
        return self.weights.indices[starts[index] : starts[index + 1]].tolist()

    def edge_frame(self) -> pd.DataFrame:
        """An edge list that reads back as this network. A self-loop keeps someone with no edge."""
        edges = sparse.coo_array(sparse.triu(self.weights))
        alone = np.flatnonzero(np.diff(self.weights.indptr) == 0)
        ids = np.array([str(person) for person in self.ids], object)
        return pd.DataFrame(
            {
                "source": ids[np.append(edges.row, alone)],
                "target": ids[np.append(edges.col, alone)],
                "weight": np.append(edges.data, np.zeros(len(alone))),
            }
        )


def _id_order(person: Hashable) -> tuple[int, str]:
    """By the id as text, so that a network is the same after a trip through a file."""
    text = str(person)
    return (len(text) if text.isdecimal() else 1_000_000, text)


@dataclasses.dataclass(frozen=True)
class RandomNetwork:
    """A network drawn from the run's seed, on the scenario's population.

    >>> school = RandomNetwork("small-world", mean_degree=8)
    """

    kind: str = setting("random", "Network", choices=("random", "small-world", "scale-free"))
    mean_degree: float = setting(
        10, "Neighbours", "Mean edges a person; even, but in a random network.", slider=(2, 30)
    )
    rewiring: float = setting(
        0.1, "Shortcuts", "Share of a small world's edges that go far.", maximum=1, slider=(0, 1)
    )

    def __post_init__(self) -> None:
        check_settings(self, prefix="contacts: ")
        if self.kind != "random" and (self.mean_degree % 2 or not self.mean_degree):
            raise InputError(f"A {self.kind} network needs an even mean_degree, from 2 up.")

    def check(self, population: int) -> None:
        if self.mean_degree >= population:
            raise InputError(f"mean_degree must be below the population of {population:,}.")
        if self.mean_degree * population / 2 > MAX_EDGES:
            raise InputError(f"A network can have at most {MAX_EDGES:,} edges.")

    def build(self, population: int, seed: int) -> Network:
        """Erdős–Rényi, Watts–Strogatz or Barabási–Albert, with people numbered from 1."""
        degree = self.mean_degree
        draw = {
            "random": functools.partial(
                nx.fast_gnp_random_graph, p=degree / max(population - 1, 1)
            ),
            "small-world": functools.partial(
                nx.watts_strogatz_graph, k=int(degree), p=self.rewiring
            ),
            "scale-free": functools.partial(nx.barabasi_albert_graph, m=int(degree) // 2),
        }
        graph = draw[self.kind](population, seed=seed)
        return Network(range(1, population + 1), [(a + 1, b + 1, 1) for a, b in graph.edges])


def as_contacts(contacts: Any) -> Any:
    """What `contacts=` was given as: None, a function, a `RandomNetwork` or a `Network`."""
    if isinstance(contacts, nx.Graph):
        return Network.of(contacts)
    if isinstance(contacts, str | Path):
        edges = read_edge_list(Path(contacts))
        return Network(list({person for edge in edges for person in edge[:2]}), edges)
    if contacts is None or callable(contacts) or isinstance(contacts, Network | RandomNetwork):
        return contacts
    raise InputError(
        "contacts must be a networkx graph, an edge list's path, a RandomNetwork or a function"
        f" of a person, not {shown(contacts)}."
    )
