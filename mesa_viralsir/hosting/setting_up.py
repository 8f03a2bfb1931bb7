"""The scenario of an epidemic, from its arguments and the host's agents."""

from __future__ import annotations

import collections
import enum
import functools
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from mesa.agent import AgentSet

from mesa_viralsir.agents.conduct import check_not_read
from mesa_viralsir.agents.hosted.members import numbers_of, values_of
from mesa_viralsir.agents.roster import Readers
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.model.contacts.structure import ContactStructure
from mesa_viralsir.model.contacts.trait_table import Categories, TraitTable
from mesa_viralsir.model.keywords import flatten, items, overridden_by
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.traits import Mixing, Trait
from mesa_viralsir.model.variables import PERSON, Variable
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import as_scenario
from mesa_viralsir.transitions.multipliers import check_order_is_known
from mesa_viralsir.transitions.setup import Setup

MOST_VALUES = 100  # of a trait that is read from the agents
_ALWAYS: dict[str, Any] = {"birth_rate": 0, "death_rate": 0, "engine": "agents", "replicates": None}
_THE_HOST_S = {
    "population": "Its agents are the people.",
    "people": "Read their traits with traits=.",
    "person_class": "Its agents keep their own classes.",
    "replicates": "For many runs, give ensemble a function that makes the model.",
}


def chooser(agents: Any, model: Any) -> Callable[[Any], Any]:
    """Whether an agent is a person.

    A collection that the model holds, or an `AgentSet`, is consulted as it is at the time. Of any
    other only the ids are kept, since it would keep agents alive who have been removed.
    """
    classes = agents if isinstance(agents, tuple | list) else (agents,)
    if agents is None or (classes and all(isinstance(one, type) for one in classes)):
        return functools.partial(_is_instance, object if agents is None else tuple(classes))
    if callable(agents):
        return agents
    if isinstance(agents, str) or not isinstance(agents, Iterable):
        raise InputError(f"agents is a class, a function or some agents, not {shown(agents)}.")
    held = (model.agents, *model.agents_by_type.values(), *vars(model).values())
    if isinstance(agents, AgentSet) or any(agents is one for one in held):
        return functools.partial(operator.contains, agents)  # type: ignore[arg-type]
    return functools.partial(_has_id, {getattr(one, "unique_id", None) for one in agents})


def _has_id(ids: set[Any], agent: Any) -> bool:
    return agent.unique_id in ids


def _is_instance(classes: Any, agent: Any) -> bool:
    return isinstance(agent, classes)


def readers_of(traits: Any) -> dict[str, Callable[[Any], Any]]:
    """For each trait, what gives an agent's value."""
    given = traits.items() if isinstance(traits, Mapping) else [(n, n) for n in items(traits)]
    readers = {}
    for name, source in given:
        if not (isinstance(name, str) and (isinstance(source, str) or callable(source))):
            raise InputError(
                "traits is a list of the agents' attributes, or a dict from each trait to an"
                f" attribute or a function of an agent. It cannot have {shown(source)}."
            )
        readers[name] = operator.attrgetter(source) if isinstance(source, str) else source
    return readers


def scenario_among(
    agents: Sequence[Any], preset: Any, readers: dict[str, Any], values: dict[str, Any]
) -> Scenario:
    """It adds to `readers` the variables that the agents have as attributes."""
    for name in (name for name in _THE_HOST_S if values.get(name) is not None):
        raise InputError(f"An Epidemic takes no {name}. {_THE_HOST_S[name]}")
    if values.get("engine", "agents") != "agents":
        raise InputError("An Epidemic runs on the agents engine. For the others, use run().")
    base = as_scenario(preset)
    if base.structure.people or base.person_class or base.maker:
        raise InputError("This scenario has people of its own, so it cannot be given to a model's.")
    for name in ("birth_rate", "death_rate"):
        if values.get(name, base.given.get(name)):
            raise InputError(f"In an Epidemic, your model adds and removes agents. Give {name}=0.")
    behaviours = list(flatten(values.get("behaviours", base.behaviours)))
    contacts = values.get("contacts", base.contacts)
    shares = ContactStructure(contacts, None).shares
    declared = Rules.declared_by(behaviours, base.parameters, len(agents), shares)
    numbers = {}
    for one in (one for one in declared if isinstance(one, Variable)):
        if one.each == PERSON and (one.distribution is None or hasattr(agents[0], one.name)):
            readers.setdefault(one.name, operator.attrgetter(one.name))
        if one.name in readers:
            cells = map(repr, numbers_of(one.name, readers[one.name], agents).tolist())
            numbers[one.name] = Categories.of([*cells])
    known = {one.name for one in declared}
    found = {n: _trait(n, one, agents) for n, one in readers.items() if n not in known}
    for mixing in (one for one in behaviours if isinstance(one, Mixing) and one.name in found):
        names = [str(value) for value in found[mixing.name].shares]
        check_order_is_known(mixing, names, mixing.contacts(names))
    own: dict[str, Any] = {"population": len(agents), "behaviours": [*behaviours, *found.values()]}
    seeds = items(values.get("seeds", base.seeds))
    if numbers or any(one.get("ids") if isinstance(one, Mapping) else one.ids for one in seeds):
        own["people"] = TraitTable([agent.unique_id for agent in agents], numbers)
    if not isinstance(preset, Scenario) and "disease" not in values:  # a file and these are one
        values = overridden_by(base.solved_for, values)
    return base.replace(**values | own | _ALWAYS | {"contacts": contacts})


def check_fits(scenario: Setup, ids: Sequence[Any], readers: Readers) -> None:
    """Refuse rules that would change what is the host's."""
    known = scenario.structure.ids
    if known is not None and [*map(str, known)] != [*map(str, ids)]:
        raise InputError("The ids in these contacts must be the unique_ids of the people, and all.")
    for name in readers.keys() - scenario.rules.variables.keys():
        scenario.rules.subgroups.check_trait(name)
    for phase in scenario.plan.phases:
        for row in phase.transitions:
            if row.arrives:
                raise InputError(f"The rule {row.name!r} adds people, which only your model can.")
            check_not_read(phase.traits_changed_by(row), readers, f"the rule {row.name!r}")


def _trait(name: str, reader: Callable[[Any], Any], agents: Sequence[Any]) -> Trait:
    values = values_of(name, reader, agents)
    values = [one.item() if isinstance(one, np.generic) else one for one in values]
    kind = type(values[0])
    every = [False, True] if kind is bool else [*kind] if issubclass(kind, enum.Enum) else []
    counts = collections.Counter[Any](dict.fromkeys(map(_plain, every), 0))
    counts.update(map(_plain, values))
    if len(counts) > MOST_VALUES:
        raise InputError(
            f"The trait {name!r} has {len(counts):,} values, and can have {MOST_VALUES}. Group them"
            f" with a function, as in traits={{'high': lambda agent: agent.{name} > 10}}."
        )
    in_order = sorted(counts, key=lambda value: (isinstance(value, str), value))
    return Trait(name, {value: counts[value] / len(agents) for value in in_order})


def _plain(value: Any) -> Any:
    return value if isinstance(value, str | int | float) else str(value)
