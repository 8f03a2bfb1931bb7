"""Following a networkx graph that is edited while a `ViralSIR` runs on it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import networkx as nx

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.contacts.structure import ContactStructure

_MARK = "mesa_viralsir"


class GraphWatch:
    """networkx clears a graph's cache at each edit of its nodes or edges, but not of a weight."""

    def __init__(self, graph: nx.Graph, layer: str) -> None:
        self.graph, self.layer = graph, layer
        self._remember()

    def _remember(self) -> None:
        self._mark = self._cache().setdefault(_MARK, object())
        self._edges = [attributes for *_, attributes in self.graph.edges(data=True)]
        self._seen = self._weights()

    def _cache(self) -> dict[str, object]:
        return vars(self.graph).setdefault("__networkx_cache__", {})

    def _weights(self) -> list[float | None]:
        return [attributes.get("weight") for attributes in self._edges]

    def edited(self, ties: Network, ids: Sequence[Hashable]) -> Network | None:
        """`ties` as the graph now has them, if they differ."""
        is_marked = self._cache().get(_MARK) is self._mark
        # A view of another graph is frozen, and does not hear of that one's edits.
        if is_marked and self._weights() == self._seen and not nx.is_frozen(self.graph):
            return None
        self._remember()
        if strangers := {*map(str, self.graph)} - {*map(str, ids)}:
            raise InputError(
                f"The node {shown(min(strangers))} was added to the graph, and nobody can arrive on"
                " a network. Have it there from the start, or use Epidemic, which agents can join."
            )
        new = Network.of(self.graph or nx.empty_graph(ids)).among(ids)
        return None if new.equals(ties) else ties.rewired(new, ids)


def watches_of(structure: ContactStructure, behaviours: Sequence[Behaviour]) -> list[GraphWatch]:
    """Of each layer that was given as a graph, and of a run's behaviours' own copies of those."""
    layers = {name: one.contacts for name, one in structure.layers.items()}
    ids = structure.ids or ()

    def layers_like(network: Network) -> list[str]:
        if not {*map(str, network.ids)} <= {*map(str, ids)}:
            return []
        given = network.among(ids)
        return [n for n, ties in layers.items() if isinstance(ties, Network) and ties.equals(given)]

    watches: list[GraphWatch] = []
    for graph, network in structure.graphs:  # which are in the order of their layers
        taken = {watch.layer for watch in watches}
        watches += [GraphWatch(graph, n) for n in layers_like(network) if n not in taken][:1]
    held = (part for one in behaviours for part in vars(one).values())
    for graph in (part for part in held if ids and isinstance(part, nx.Graph) and len(part)):
        watches += [GraphWatch(graph, name) for name in layers_like(Network.of(graph))]
    return watches
