"""Who meets whom in the host: its graphs as they now are, and functions of its own agents."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.model.contacts.layers import Layer
from mesa_viralsir.model.contacts.network import Network

# What an agent's node may be. A place comes before an id, since both are often small numbers.
_NODES: tuple[Callable[[Any], Any], ...] = (
    lambda agent: agent,
    lambda agent: getattr(getattr(agent, "cell", None), "coordinate", None),
    lambda agent: getattr(agent, "pos", None),
    lambda agent: agent.unique_id,
)


@dataclasses.dataclass(frozen=True)
class HostFunction:
    """Stands for the host's function in the scenario, since that is shared and outlives it."""

    layer: str

    def __call__(self, person: Any) -> Any:
        raise InputError(
            "these contacts are in another Mesa model. Run the function that makes it."
        )


class HostTies:
    """`contacts` is what to give the scenario in place of the host's own."""

    def __init__(self, contacts: Any, agents: Sequence[Any], model: Any) -> None:
        self._spaces = [one.G for one in vars(model).values() if hasattr(one, "G")]  # their graphs
        self.functions: dict[str, Callable[[Any], Any]] = {}
        self._graphs: dict[str, tuple[nx.Graph, int]] = {}
        self._seen: dict[str, Any] = {}
        if not isinstance(contacts, Mapping):
            self.contacts = self._stand_in("", contacts, agents)
            return
        layers = {n: one if isinstance(one, Layer) else Layer(one) for n, one in contacts.items()}
        self.contacts = {
            name: Layer(self._stand_in(name, one.contacts, agents), one.share, one.times)
            for name, one in layers.items()
        }

    def _stand_in(self, layer: str, contacts: Any, agents: Sequence[Any]) -> Any:
        graph = getattr(contacts, "G", contacts)  # as Mesa's network spaces call theirs
        if isinstance(graph, nx.Graph):
            way = _way_to_nodes(graph, agents)
            if graph is contacts and not any(graph is one for one in self._spaces):
                _check_one_reading(graph, agents, way)
            self._graphs[layer] = graph, way
            return self._network(layer, agents, [agent.unique_id for agent in agents])
        if type(contacts).__module__.startswith(("mesa.", "mesa_geo.")):
            raise InputError(
                f"contacts cannot be a {type(contacts).__name__} alone. Say who is near in it with"
                " a function, such as lambda agent: agent.cell.neighborhood.agents."
            )
        if callable(contacts):
            self.functions[layer] = contacts
            return HostFunction(layer)
        return contacts

    def follows(self, layer: str) -> bool:
        return layer in self._graphs

    def near(self, function: Any, person: Any) -> Any:
        if isinstance(function, HostFunction):
            return self.functions[function.layer](person.agent)
        return function(person)

    def changed(
        self, layers: Mapping[str, Any], agents: Sequence[Any], ids: Sequence[Hashable]
    ) -> dict[str, Network]:
        """The networks that differ from those in `layers`, by an edit or by someone's joining."""
        found = {}
        for name, old in layers.items():
            new = self._network(name, agents, ids) if name in self._graphs else None
            if isinstance(old, Network) and (new or len(old) < len(ids)):
                found[name] = old.rewired(new or old, ids)
        return found

    def _network(self, layer: str, agents: Sequence[Any], ids: Sequence[Any]) -> Network | None:
        """None if nothing has changed. People on one node are tied with the weight 1."""
        graph, way = self._graphs[layer]
        nodes = [node if _is_in(graph, node) else None for node in map(_NODES[way], agents)]
        seen = nodes, list(graph.edges(data="weight", default=1.0))
        if self._seen.get(layer) == seen:
            return None
        self._seen[layer] = seen
        number = {node: place for place, node in enumerate(graph)}
        first, second = (np.array([number[edge[end]] for edge in seen[1]], int) for end in (0, 1))
        try:
            weights = np.array([edge[2] for edge in seen[1]], float)
        except (TypeError, ValueError):
            raise InputError("The weights of a network's edges must be numbers.") from None
        ties = Network(range(len(number)), first, second, weights).matrix()
        people = [index for index, node in enumerate(nodes) if node is not None]
        places = people, [number[nodes[index]] for index in people]
        stands = sparse.csr_array((np.ones(len(people)), places), (len(agents), len(number)))
        pairs = sparse.triu(stands @ (ties + sparse.eye_array(len(number))) @ stands.T, 1).tocoo()
        return Network(range(len(ids)), pairs.row, pairs.col, pairs.data).named(ids)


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
