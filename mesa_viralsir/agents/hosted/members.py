"""The host's agents as the people of an epidemic."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents import spaces
from mesa_viralsir.agents.conduct import Conduct
from mesa_viralsir.agents.health import Health, index_of, set_index
from mesa_viralsir.agents.hosted.hooks import Hook, Weak
from mesa_viralsir.agents.hosted.ties import HostFunction, HostTies
from mesa_viralsir.agents.record import Record
from mesa_viralsir.agents.roster import Readers, Roster, Track
from mesa_viralsir.engines.individuals.people import FIRST, LAST
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.model.formula import call
from mesa_viralsir.model.strata import Subgroups


class Member(Conduct):
    """The health of one of the host's agents. Any other attribute is that of the `agent`."""

    def __init__(self, epidemic: Any, index: int) -> None:
        vars(self).update(model=epidemic)
        set_index(self, index)

    @property
    def agent(self) -> Any:
        """Your own. Once they have died or left, it is None unless your code still holds it."""
        return self.model.roster.agent_at(index_of(self))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or "model" not in vars(self):
            raise AttributeError(name)
        if isinstance(getattr(type(self), name, None), property):  # so that its own error is seen
            return object.__getattribute__(self, name)
        roster, agent = self.model.roster, self.agent
        if name in roster.all_readers and agent is not None:
            return roster.all_readers[name](agent)
        if name in roster.attributes:
            return roster.attribute(index_of(self), name)
        if name == "unique_id":
            return self.id
        if agent is None:
            raise AttributeError(f"Person {self.id} has gone, and so has their agent's {name!r}.")
        return getattr(agent, name)

    def __setattr__(self, name: str, value: Any) -> None:
        roster, agent = self.model.roster, self.agent
        is_read = name in roster.all_readers and (name in roster.variables or hasattr(agent, name))
        if name in roster.settable and not is_read:
            roster.assign(self, name, value)
        elif agent is None or hasattr(type(self), name):
            object.__setattr__(self, name, value)
        else:
            setattr(agent, name, value)
            if name in roster.all_readers:
                roster.look_again(index_of(self))


class People(list[Member]):
    """A list in which `in` finds an agent too."""

    def __contains__(self, one: object) -> bool:
        return one is not None and any(one is member or one is member.agent for member in self)


class Members(Roster):
    """`chooses` says whether an agent is a person. `readers` give their traits and variables.

    `_agents` has None for those who have died or left, who are then held weakly, in `_gone`.
    """

    def __init__(
        self,
        epidemic: Any,
        track: Track,
        agents: Sequence[Any],
        chooses: Callable[[Any], Any],
        readers: Readers,
        host_ties: HostTies,
        record: Record,
    ) -> None:
        self._agents, self._ids = list(agents), [agent.unique_id for agent in agents]
        super().__init__(epidemic, track, record, tuple(self._ids))
        self._chooses, self.host_ties, self.all_readers = chooses, host_ties, readers
        self.readers = {name: one for name, one in readers.items() if name in self.traits}
        self._index_of = {id: index for index, id in enumerate(self._ids)}
        self._gone: dict[int, Weak] = {}
        self._members: dict[int, Member] = {}
        self._newcomers: dict[Any, None] = {}

    def __len__(self) -> int:
        return len(self._agents)

    def person(self, index: int) -> Member:
        if index not in self._members:
            self._members[index] = Member(self.model, index)
        return self._members[index]

    def agent_at(self, index: int) -> Any:
        return self._gone[index]() if index in self._gone else self._agents[index]

    def _place_of(self, agent: Any) -> int | None:
        index = self._index_of.get(getattr(agent, "unique_id", None))
        return index if index is not None and self.agent_at(index) is agent else None

    def id_of(self, index: int) -> Hashable:
        return self._ids[index]

    def health_of(self, agent: Any) -> Any:
        if isinstance(agent, Health):
            return super().health_of(agent)
        self.update_members()
        return None if (index := self._place_of(agent)) is None else self.person(index)

    def populate(self) -> None:
        host, simulation = self.model.model, self.model.simulation
        Hook(host, "register_agent", self._expect)
        Hook(host, "deregister_agent", self._see_off)
        for event in ("died", "left"):
            simulation.people.watch(self._bury, event, FIRST)
            simulation.people.watch(self._release, event, LAST)
        simulation.schedule.moving |= simulation.phase.mixed & {*self.readers}
        if self.readers:
            self._follow_traits()

    # Coming and going

    def _expect(self, register: Callable[[Any], None], agent: Any) -> None:
        """Its constructor has only begun, so it is looked at later."""
        register(agent)
        self._newcomers[agent] = None

    def update_members(self) -> None:
        if not self._newcomers:
            return
        waiting, self._newcomers = self._newcomers, {}
        joining = [one for one in waiting if self._place_of(one) is None and self._chooses(one)]
        if not joining:
            return
        first, traits = len(self), [self._traits_of(agent) for agent in joining]
        for index, agent in enumerate(joining, first):
            if agent.unique_id in self._index_of:
                raise InputError(
                    f"Two agents have the unique_id {agent.unique_id}. Mesa 3.3 numbers from 1"
                    " again in a copied or unpickled model. Use epidemic.fork, or a later Mesa."
                )
            self._index_of[agent.unique_id] = index
            self._agents.append(agent)
            self._ids.append(agent.unique_id)
        self.record.touched("added people")
        self._follow_ties()
        for own in traits:
            self.model.simulation.add("joined", traits=own)
        for index in range(first, first + len(joining)):
            self.model.simulation.announce_arrival(index)
        self._adjust_rates()

    def welcome(self, index: int) -> None:
        raise InputError("No rule can add people to an Epidemic. Make agents in your own model.")

    def _see_off(self, deregister: Callable[[Any], None], agent: Any) -> None:
        deregister(agent)
        self._newcomers.pop(agent, None)
        index = self._place_of(agent)
        if index is not None and (member := self.person(index)).alive:
            self.record_leaving(member)

    def _bury(self, index: int) -> None:
        if index not in self.departed:
            call("Removing the agent with", self._agents[index].remove)
            spaces.take_out(self._agents[index])

    def _release(self, index: int) -> None:
        if index not in self._gone:
            self._gone[index], self._agents[index] = Weak(self._agents[index]), None
            self._adjust_rates()

    # What the host has changed

    def _living(self) -> tuple[np.ndarray, list[Any]]:
        """Their numbers, and their agents."""
        alive = self.alive()
        return np.flatnonzero(alive), [*itertools.compress(self._agents, alive.tolist())]

    def catch_up(self) -> None:
        simulation = self.model.simulation
        self.update_members()
        self._follow_ties()
        if self.readers:
            self._follow_traits()
        if self.all_readers.keys() & self.variables:
            self._follow_variables(*self._living())
        if simulation.schedule.moving:
            simulation.recount()
        self.host_ties.count_crowds(self._agents)
        self._adjust_rates()

    def _adjust_rates(self) -> None:
        """So that a case has `contact_rate` contacts a day, whatever is left of the start."""
        living, first = max(len(self) - len(self._gone), 1), self.model.rules.total
        boosts = self.host_ties.boosts(self.ties.layers, living, first)
        self.model.simulation.adjust(boosts, living)

    def _follow_ties(self) -> None:
        if changed := self.host_ties.changed(self.ties.layers, self._agents, self._ids):
            self.ties.layers.update(changed)
            self.model.simulation.rewire(self.ties.layers)
        if changed.keys() - self.host_ties.graphs.keys():
            self.note_once(
                "Agents who join have no ties in a network that was drawn or read at the start,"
                " so they meet nobody in it. Give contacts a graph that your model edits."
            )

    def apply(self, function: Callable[[Any], Any], person: Any) -> Any:
        if isinstance(function, HostFunction):
            return self.host_ties.near(function.layer, self._agents[index_of(person)])
        return function(person)

    def meets(self, index: int, layer: str, toss: float) -> int:
        if layer not in self.host_ties.seats:
            return super().meets(index, layer, toss)
        near = self.nearby(index, layer)
        if len(near) > self.host_ties.seats[layer]:  # a listener has moved agents within the step
            self.host_ties.seat(layer, len(near))
            self._adjust_rates()
        seat = int(toss * self.host_ties.seats[layer])
        return near[seat] if seat < len(near) else NOBODY

    def known_traits(self, subgroups: Subgroups) -> dict[str, np.ndarray]:
        """One that a compartment gives, as V does, is gained by a move once the people exist."""
        dealt = self.readers.keys() - {one.trait for one in subgroups.compartments}
        return {name: self._codes(subgroups, name, self._agents) for name in sorted(dealt)}

    def _follow_traits(self) -> None:
        subgroups, people = self.model.rules.subgroups, self.model.simulation.people
        living, agents = self._living()
        strata, differs = subgroups.stratum[people.subgroups[living]], np.zeros(len(living), bool)
        for name in self.readers:
            differs |= self._codes(subgroups, name, agents) != subgroups.code(name)[strata]
        for index in living[differs].tolist():
            self._give_traits(index)

    def look_again(self, index: int) -> None:
        self.update_members()
        if self.all_readers and self.person(index).alive:
            self._follow_variables(np.array([index]), [self._agents[index]])
            self._give_traits(index)

    def _follow_variables(self, people: np.ndarray, agents: Sequence[Any]) -> None:
        simulation = self.model.simulation
        for name in self.all_readers.keys() & self.variables:
            values = numbers_of(name, self.all_readers[name], agents)
            if (differs := values != simulation.own_numbers.variable(name)[people]).any():
                simulation.assign(name, people[differs], values[differs])

    def _give_traits(self, index: int) -> None:
        simulation, becomes = self.model.simulation, self._traits_of(self._agents[index])
        subgroup, subgroups = simulation.people.subgroup(index), self.model.rules.subgroups
        if any(subgroups.value(name, subgroup) != value for name, value in becomes.items()):
            compartment = simulation.people.compartment_of[subgroup]
            simulation.move(index, compartment, simulation.load(index), "moved", becomes=becomes)

    def _traits_of(self, agent: Any) -> dict[str, Any]:
        subgroups = self.model.rules.subgroups
        return {n: subgroups.values[n][self._codes(subgroups, n, [agent])[0]] for n in self.readers}

    def _codes(self, subgroups: Subgroups, name: str, agents: Sequence[Any]) -> np.ndarray:
        values, known = values_of(name, self.readers[name], agents), subgroups.values[name]
        codes = {form: code for code, value in enumerate(known) for form in (str(value), value)}
        for value in dict.fromkeys(values).keys() - codes.keys():
            if str(value) not in codes:
                raise InputError(
                    f"An agent's {name} is now {shown(value)}, which is not one of that trait's"
                    f" values. List them all, as in behaviours=[Trait({name!r}, [...])]."
                )
            codes[value] = codes[str(value)]
        return np.array([codes[value] for value in values], int)


def values_of(name: str, reader: Callable[[Any], Any], agents: Sequence[Any]) -> list[Any]:
    try:
        values = [*map(reader, agents)]
        {*values}  # noqa: B018
    except Exception as error:
        raise InputError(f"The trait {name!r} cannot be read from an agent: {error!r}.") from error
    if values and inspect.ismethod(values[0]):
        raise InputError(f"{name} is a method. Write traits={{{name!r}: lambda a: a.{name}()}}.")
    return values


def numbers_of(name: str, reader: Callable[[Any], Any], agents: Sequence[Any]) -> np.ndarray:
    try:
        return np.asarray_chkfinite([float(reader(agent)) for agent in agents])
    except Exception as error:
        raise InputError(
            f"The variable {name!r} needs a number from each agent: {error!r}."
        ) from error
