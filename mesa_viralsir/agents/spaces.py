"""Our own people in Mesa's spaces: babies get a place, the dead give theirs up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import networkx as nx

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.contacts.network import Network

TRIES = 200  # at finding someone who is alive, or a place with room


def place_newcomer(baby: Any, people: Sequence[Any]) -> None:
    """Where the others stand in a space, a baby starts beside one of them, if there is room."""
    if _has_place(baby):
        return
    luck = baby.luck("place")
    others = (people[luck.randrange(len(people))] for _ in range(TRIES))
    parents = (one for one in others if one is not None and one is not baby and one.alive)
    if (first := next(parents, None)) is None or not _has_place(first):
        return
    for parent in filter(_has_place, (first, *parents)):
        if _placed_beside(baby, parent):
            return
    raise InputError(
        f"Person {baby.id} was born, and cannot be given a place beside the others. Place babies"
        " with model.on('born', ...), or set birth_rate=0."
    )


def _has_place(person: Any) -> bool:
    return getattr(person, "cell", None) is not None or getattr(person, "pos", None) is not None


def _placed_beside(baby: Any, parent: Any) -> bool:
    if (cell := getattr(parent, "cell", None)) is not None:
        for near in (cell, *cell.neighborhood):
            if not near.is_full:
                baby.cell = near
                if not _follows_its_cell(baby) and parent in cell.agents:
                    near.add_agent(baby)
                return True
        return False
    if (space := _space_of(parent.model)) is None:
        baby.pos = parent.pos
        return True
    places = [parent.pos]
    if type(space).__name__.endswith("SingleGrid"):
        options = {} if "Hex" in type(space).__name__ else {"moore": True}
        places = [*filter(space.is_cell_empty, space.get_neighborhood(parent.pos, **options))]
    for place in places[:1]:
        space.place_agent(baby, place)
    return bool(places)


def take_out(person: Any) -> None:
    """Unless their own `remove` does it, as those of Mesa's agents for spaces do."""
    if any(base.__name__ in _TIDY for base in type(person).__mro__):
        return
    if (cell := getattr(person, "cell", None)) is not None:
        if not _follows_its_cell(person) and person in getattr(cell, "agents", ()):
            cell.remove_agent(person)
        person.cell = None
    elif getattr(person, "pos", None) is not None and (space := _space_of(person.model)):
        space.remove_agent(person)


_TIDY = ("CellAgent", "FixedAgent", "ContinuousSpaceAgent")


def _follows_its_cell(person: Any) -> bool:
    return isinstance(getattr(type(person), "cell", None), property)


def _space_of(model: Any) -> Any:
    """One of `mesa.space`, in which agents have a `pos`."""
    return next((one for one in vars(model).values() if hasattr(one, "place_agent")), None)


def network_space(model: Any) -> Any:
    """A cell for each person, joined as they are in any layer."""
    from mesa import discrete_space

    networks = [one for one in model.roster.ties.layers.values() if isinstance(one, Network)]
    if not networks:
        raise AttributeError("This model has no space. Its contacts are not a network.")
    graph = nx.from_scipy_sparse_array(sum(network.matrix() for network in networks))
    space = discrete_space.Network(graph, random=model.random)
    for node, person in enumerate(model.people()):
        if person.alive and getattr(person, "cell", None) is None:
            person.cell = space[node]
            if not _follows_its_cell(person):
                person.cell.add_agent(person)
    return space
