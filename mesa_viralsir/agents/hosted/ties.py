"""Who meets whom in the host, and how often: its graphs as they now are, and its functions."""

from __future__ import annotations

import dataclasses
import math
import operator
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import mesa
import networkx as nx

from mesa_viralsir.agents.hosted.graph_ties import GraphTies
from mesa_viralsir.agents.roster import agents_in
from mesa_viralsir.inputs.errors import InputError, shown, unknown
from mesa_viralsir.model.contacts.layers import Layer
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.contacts.places import Crowd, Places
from mesa_viralsir.model.formula import call


@dataclasses.dataclass(frozen=True)
class HostFunction:
    """Stands for the host's function in the scenario, since that is shared and outlives it."""

    layer: str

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
        self._graphs: dict[str, GraphTies] = {}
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
        graph = getattr(contacts, "G", contacts)  # as Mesa's network spaces call theirs
        if isinstance(graph, nx.Graph):
            is_a_space = graph is not contacts or any(graph is one for one in self._spaces)
            self._graphs[layer] = ties = GraphTies(graph, agents, is_a_space)
            return ties.changed(agents, [agent.unique_id for agent in agents])
        if type(contacts).__module__.startswith(("mesa.", "mesa_geo.")):
            raise InputError(
                f"contacts cannot be a {type(contacts).__name__} alone. Say who is near in it with"
                " a function, such as lambda agent: agent.cell.neighborhood.agents."
            )
        if callable(contacts):
            self._functions[layer] = contacts
            return HostFunction(layer)
        return contacts

    # Who

    def follows(self, layer: str) -> bool:
        return layer in self._graphs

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
            new = self._graphs[name].changed(agents, ids) if name in self._graphs else None
            if isinstance(old, Network) and (new or len(old) < len(ids)):
                found[name] = old.rewired(new or old, ids)
        return found

    # How often

    @property
    def has_crowds_or_places(self) -> bool:
        return bool(self._at or self._usual)

    def count_crowds(self, agents: Sequence[Any]) -> None:
        """Give each crowd enough seats for where the living `agents` now are."""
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
            elif name in self._graphs and (total := self._graphs[name].usual_total):
                boost = living / (ties.unit * total)
            if name in self._times:  # its share in the scenario is one over their number
                boost *= self._times[name] * len(self._times)
            boosts[name] = float(f"{boost:.12g}")
        return boosts


def _everyone(agent: Any) -> Any:
    return agent.model.agents
