"""Who meets whom in the host, and how often: its graphs as they now are, and its functions."""

from __future__ import annotations

import collections
import dataclasses
import math
import operator
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import mesa
import networkx as nx
import numpy as np
from scipy import sparse

from mesa_viralsir.agents.hosted.hooks import Weak
from mesa_viralsir.agents.roster import agents_in
from mesa_viralsir.inputs.errors import InputError, shown, unknown
from mesa_viralsir.model.contacts.layers import Crowd, Layer, Places
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.formula import call

# What an agent's node may be. A place comes before an id, since both are often small numbers.
_NODES: tuple[Callable[[Any], Any], ...] = (
    lambda agent: agent,
    lambda agent: getattr(getattr(agent, "cell", None), "coordinate", None),
    lambda agent: getattr(agent, "pos", None),
    lambda agent: agent.unique_id,
)
_ITSELF = 0


@dataclasses.dataclass(frozen=True)
class HostFunction:
    """Stands for the host's function in the scenario, since that is shared and outlives it."""

    layer: str
    is_everyone: bool = False  # a Crowd of all, who are met as the well mixed are
    rate_in_words: str = ""  # of a place, which has no share

    def __call__(self, person: Any) -> Any:
        raise InputError(
            "these contacts are in another Mesa model. Run the function that makes it."
        )


class HostTies:
    """`contacts` is what to give the scenario in place of the host's own.

    A contact in a crowd is aimed at one of its `seats`, which are enough for the largest, and comes
    to nothing if that is empty. So everyone's contacts can come up at one rate.
    """

    def __init__(self, contacts: Any, agents: Sequence[Any], model: Any) -> None:
        self._spaces = [one.G for one in vars(model).values() if hasattr(one, "G")]  # their graphs
        self._functions: dict[str, Callable[[Any], Any]] = {}
        self.graphs: dict[str, _GraphTies] = {}
        self._usual: dict[str, float] = {}  # of each crowd
        self._times: dict[str, float] = {}  # of each place
        self._at: Any = None
        self.seats: dict[str, int] = {}
        if isinstance(contacts, Places):
            at = contacts.at
            self._at = operator.attrgetter(at) if isinstance(at, str) else at
            contacts = {n: self._place(n, one) for n, one in contacts.contacts.items()}
            self._places_of(agents)
        if not isinstance(contacts, Mapping):
            self.contacts = self._stand_in("", contacts, agents)
            return
        layers = {n: one if isinstance(one, Layer) else Layer(one) for n, one in contacts.items()}
        self.contacts = {
            name: Layer(self._stand_in(name, one.contacts, agents), one.share, one.times)
            for name, one in layers.items()
        }

    @property
    def functions(self) -> list[Callable[..., Any]]:
        return [*self._functions.values(), *filter(None, [self._at])]

    def _place(self, name: str, given: Any) -> Any:
        layer = given if isinstance(given, Layer) else Layer(given)
        self._times[name], contacts = layer.times, layer.contacts
        if layer.share is not None:
            raise InputError(f"The place {name!r} has no share, as time decides that. Give times.")
        if isinstance(contacts, Crowd):
            return Crowd(contacts.contacts or _everyone, contacts.usual)
        if contacts is not None and not callable(contacts):
            raise InputError(
                f"The place {name!r} takes a function of an agent, a Crowd or None, not"
                f" {shown(contacts)}."
            )
        return contacts or _everyone

    def _stand_in(self, layer: str, contacts: Any, agents: Sequence[Any]) -> Any:
        if isinstance(contacts, Crowd):
            self._usual[layer], contacts = contacts.usual, contacts.contacts
            if contacts is None:
                return HostFunction(layer, is_everyone=True)
        graph = getattr(contacts, "G", contacts)  # as Mesa's network spaces call theirs
        if isinstance(graph, nx.Graph):
            is_a_space = graph is not contacts or any(graph is one for one in self._spaces)
            self.graphs[layer] = ties = _GraphTies(graph, agents, is_a_space)
            return ties.changed(agents, [agent.unique_id for agent in agents])
        if type(contacts).__module__.startswith(("mesa.", "mesa_geo.")):
            raise InputError(
                f"contacts cannot be a {type(contacts).__name__} alone. Say who is near in it with"
                " a function, such as lambda agent: agent.cell.neighborhood.agents."
            )
        if callable(contacts):
            self._functions[layer] = contacts
            return HostFunction(layer, rate_in_words=self._rate_in_words(layer))
        return contacts

    def _rate_in_words(self, place: str) -> str:
        if place not in self._times:
            return ""
        times = f", times {self._times[place]:g}" if self._times[place] != 1 else ""
        crowd = f", for each {self._usual[place]:g} others there" if place in self._usual else ""
        return f" (while at {place}{times}{crowd})"

    # Who

    def near(self, layer: str, agent: Any) -> Any:
        if agent is None or (self._at and self._at(agent) != layer):
            return ()
        return self._there(layer, self._functions[layer](agent))

    def _there(self, layer: str, found: Any) -> Iterable[Any]:
        if not self._at:
            return agents_in(found)
        return [one for one in agents_in(found) if self._may_be_at(layer, one)]

    def _may_be_at(self, layer: str, one: Any) -> bool:
        """What is no agent is let through, to be refused. An agent with no place is no person."""
        try:
            return not isinstance(one, mesa.Agent) or self._at(one) == layer
        except AttributeError:
            return False

    def _places_of(self, agents: Sequence[Any]) -> list[Any]:
        places = call("Reading an agent's place with", lambda: [*map(self._at, agents)])
        for place in places:
            if place is not None and not (isinstance(place, str) and place in self._times):
                raise unknown("place", place, self._times)
        return places

    def changed(
        self, layers: Mapping[str, Any], agents: Sequence[Any], ids: Sequence[Hashable]
    ) -> dict[str, Network]:
        """The networks that differ from those in `layers`, by an edit or by someone's joining."""
        found = {}
        for name, old in layers.items():
            new = self.graphs[name].changed(agents, ids) if name in self.graphs else None
            if isinstance(old, Network) and (new or len(old) < len(ids)):
                found[name] = old.rewired(new or old, ids)
        return found

    # How often

    def count_crowds(self, everyone: Iterable[Any]) -> None:
        """Give each crowd enough seats for where the agents now are. The departed are None."""
        if not (self._at or self._usual):
            return
        agents = [one for one in everyone if one is not None]
        places = self._places_of(agents) if self._at else None
        for layer in self._usual.keys() & self._functions.keys():
            there = [a for k, a in enumerate(agents) if places is None or places[k] == layer]
            groups = call("Finding contacts with", self._groups, layer, there)
            self.seat(layer, max((len([*self._there(layer, one)]) for one in groups), default=0))

    def _groups(self, layer: str, agents: Sequence[Any]) -> Iterable[Any]:
        """One that several agents share is there once."""
        return {id(one): one for one in map(self._functions[layer], agents)}.values()

    def seat(self, layer: str, crowd: int) -> None:
        """The number is a power of 2, so that it seldom changes and paired runs mostly share it."""
        self.seats[layer] = 2 ** math.ceil(math.log2(max(crowd, 1)))

    def boosts(self, layers: Mapping[str, Any], living: int, first: float) -> dict[str, float]:
        """What multiplies each layer's rate, which was set for the `first` people and ties."""
        boosts = {}
        for name, ties in layers.items():
            boost = 1.0
            if ties is None:
                boost = first / self._usual.get(name, living)
            elif name in self.seats:
                boost = self.seats[name] / self._usual[name]
            elif name in self.graphs and (total := self.graphs[name].usual_total):
                boost = living / (ties.unit * total)
            if name in self._times:  # its share in the scenario is one over their number
                boost *= self._times[name] * len(self._times)
            boosts[name] = float(f"{boost:.12g}")
        return boosts


def _everyone(agent: Any) -> Any:
    return agent.model.agents


class _GraphTies:
    """An edge's first weight is its usual one. `usual_total` adds those up over people's ties.

    A graph of the agents themselves is held weakly. If nobody else holds it, it stays as it was.
    """

    def __init__(self, graph: nx.Graph, agents: Sequence[Any], is_a_space: bool) -> None:
        self._way = _way_to_nodes(graph, agents, is_a_space)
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
        nodes = [node if node in graph else None for node in found]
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


def _way_to_nodes(graph: nx.Graph, agents: Sequence[Any], is_a_space: bool) -> int:
    have_ids = all(one.unique_id in graph for one in agents)
    for way, node_of in enumerate(_NODES):
        found = sum(node_of(one) in graph for one in agents)
        if not found or (way == len(_NODES) - 1 and found not in (len(agents), len(graph))):
            continue
        is_place = any(node_of(one) not in (one, one.unique_id) for one in agents)
        if is_place and have_ids and not is_a_space:
            raise InputError(
                "The graph's nodes could be the agents' unique_ids or the places where they stand."
                " For ids, make the agents themselves its nodes. For places, give the space."
            )
        return way
    raise InputError(
        f"The graph's nodes, such as {shown(next(iter(graph), None))}, must be the agents, the"
        f" places where they stand, or their unique_ids, such as {agents[0].unique_id}."
    )
