"""Following a host's graph, whose nodes are its agents, their places or their ids."""

from __future__ import annotations

import collections
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from mesa_viralsir.agents.hosted.hooks import Weak
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.model.contacts.network import Network

# What an agent's node may be. A place comes before an id, since both are often small numbers.
_NODES: tuple[Callable[[Any], Any], ...] = (
    lambda agent: agent,
    lambda agent: getattr(getattr(agent, "cell", None), "coordinate", None),
    lambda agent: getattr(agent, "pos", None),
    lambda agent: agent.unique_id,
)
_ITSELF = 0


class GraphTies:
    """An edge's first weight is its usual one. `usual_total` adds those up over people's ties.

    A graph of the agents themselves is held weakly. If nobody else holds it, it stays as it was.
    """

    def __init__(self, graph: nx.Graph, agents: Sequence[Any], is_a_space: bool) -> None:
        self._way = _way_to_nodes(graph, agents)
        if not is_a_space:
            _check_one_reading(graph, agents, self._way)
        self._graph, self._kept = Weak(graph), None if self._way == _ITSELF else graph
        self._nodes: list[Hashable] = []  # each person's, with an agent's id standing for it
        self._edges: list[tuple[Hashable, Hashable, Any]] = []
        self._usual: dict[frozenset[Hashable], float] = {}
        self.usual_total = 0.0

    def changed(self, agents: Sequence[Any], ids: Sequence[Hashable]) -> Network | None:
        """The ties among `agents`, unless they are as before. Someone who has gone is None."""
        if (seen := self._look(agents, ids)) == (self._nodes, self._edges):
            return None
        self._nodes, self._edges = seen
        weights = collections.defaultdict[frozenset[Hashable], float](float)
        try:
            for first, second, weight in self._edges:
                weights[frozenset((first, second))] += float(weight)
        except (TypeError, ValueError):
            raise InputError("The weights of a network's edges must be numbers.") from None
        is_as_usual = all(self._usual.get(edge, one) == one for edge, one in weights.items())
        self._usual = {edge: self._usual.get(edge) or one for edge, one in weights.items()}
        network = self._among_people(weights)
        usual = network if is_as_usual else self._among_people(self._usual)
        self.usual_total = float(usual.weights.sum())
        return network.named(ids)

    def _look(self, agents: Sequence[Any], ids: Sequence[Hashable]) -> tuple[list[Any], list[Any]]:
        if (graph := self._graph()) is None:
            known = [*self._nodes, *[None] * (len(agents) - len(self._nodes))]
            pairs = zip(agents, known, strict=True)
            return [None if agent is None else node for agent, node in pairs], self._edges
        found = (None if agent is None else _NODES[self._way](agent) for agent in agents)
        nodes = [node if _is_in(graph, node) else None for node in found]
        # `graph.edges` would keep its view, a cycle that keeps the graph and its agents alive.
        edges = list(type(graph).edges.func(graph)(data="weight", default=1.0))
        if self._way != _ITSELF:
            return nodes, edges
        named = [(_id_of(first), _id_of(second), weight) for first, second, weight in edges]
        return [None if one is None else id for one, id in zip(nodes, ids, strict=True)], named

    def _among_people(self, weights: dict[frozenset[Hashable], float]) -> Network:
        """People on one node are tied with the weight 1."""
        people = [index for index, node in enumerate(self._nodes) if node is not None]
        number: dict[Hashable, int] = {}
        places = [number.setdefault(self._nodes[index], len(number)) for index in people]
        edges = [(*edge, weight) for edge, weight in weights.items() if len(edge) == 2]
        edges = [edge for edge in edges if edge[0] in number and edge[1] in number]
        first, second = (np.array([number[edge[end]] for edge in edges], int) for end in (0, 1))
        size, count = max(len(number), 1), len(self._nodes)
        ties = Network(range(size), first, second, np.array([edge[2] for edge in edges], float))
        stands = sparse.csr_array((np.ones(len(people)), (people, places)), (count, size))
        pairs = sparse.triu(stands @ (ties.matrix() + sparse.eye_array(size)) @ stands.T, 1).tocoo()
        return Network(range(count), pairs.row, pairs.col, pairs.data)


def _id_of(node: Any) -> Hashable:
    return getattr(node, "unique_id", None) or (node,)


def _is_in(graph: nx.Graph, node: Any) -> bool:
    return node is not None and node in graph


def _check_one_reading(graph: nx.Graph, agents: Sequence[Any], way: int) -> None:
    by_id = all(one.unique_id in graph for one in agents)
    if by_id and any(_NODES[way](one) not in (one, one.unique_id) for one in agents):
        raise InputError(
            "The graph's nodes could be the agents' unique_ids or the places where they stand. For"
            " ids, make the agents themselves its nodes. For places, give the space as contacts."
        )


def _way_to_nodes(graph: nx.Graph, agents: Sequence[Any]) -> int:
    for way, node_of in enumerate(_NODES):
        found = [_is_in(graph, node_of(agent)) for agent in agents]
        if any(found) and (way < len(_NODES) - 1 or all(found) or sum(found) == len(graph)):
            return way
    raise InputError(
        f"The graph's nodes, such as {shown(next(iter(graph), None))}, must be the agents, the"
        f" places where they stand, or their unique_ids, such as {agents[0].unique_id}."
    )
