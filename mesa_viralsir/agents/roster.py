"""Who the people are: their numbers in the simulation, their ids, their traits and their ties."""

from __future__ import annotations

import abc
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import mesa
import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.health import REMOVED, Health, index_of
from mesa_viralsir.agents.record import Record
from mesa_viralsir.agents.startup import Tracking
from mesa_viralsir.inputs.errors import InputError, shown, unknown
from mesa_viralsir.inputs.notes import OtherMeaning, note
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.inputs.values import UNKNOWN, typed_values
from mesa_viralsir.model.behaviour import gives_contacts
from mesa_viralsir.model.compartments import LEFT
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.contacts.structure import Ties
from mesa_viralsir.model.declaration import Where
from mesa_viralsir.model.strata import Subgroups

_NUMBER = Setting("", minimum=-1e300, maximum=1e300)


class Roster(abc.ABC):
    """`departed` has the numbers of those who left the model alive."""

    def __init__(self, model: Any, track: Any, record: Record, first_ids: Sequence[Any]) -> None:
        scenario = record.scenario
        self.model, self.record, self.first_ids = model, record, first_ids
        table, self.population = scenario.structure.people, scenario.population
        self._columns = table.columns if table else {}
        self.ties = _with_spaces(scenario.structure.ties(len(first_ids), scenario.seed or 0), model)
        self.tracking = Tracking(track, first_ids)
        values = dict(scenario.rules.subgroups.values)
        self.traits = frozenset(values)
        values |= {name: column.values for name, column in self._columns.items()}
        self.variables = frozenset(scenario.rules.variables)
        self.attributes = {
            *values,
            *self.variables,
            *(["household"] if self.ties.households else []),
        }
        # A table's cells are matched as text, but a person's number is a number.
        self._typed = {
            name: dict(zip(texts, typed_values(texts), strict=True))
            for name, column in self._columns.items()
            if name not in self.variables
            for texts in [[*column.values, UNKNOWN]]
        }
        self.departed: set[int] = set()
        self._by_id: dict[str, int] = {}
        self._picked: dict[Any, dict[int, None]] = {}
        self._noted: set[str] = set()

    @abc.abstractmethod
    def __len__(self) -> int: ...

    @abc.abstractmethod
    def person(self, index: int) -> Any: ...

    @abc.abstractmethod
    def id_of(self, index: int) -> Hashable: ...

    @abc.abstractmethod
    def populate(self) -> None:
        """Called once the simulation exists, before the behaviours are set up."""

    @abc.abstractmethod
    def welcome(self, index: int) -> None:
        """A rule has added this person."""

    def known_traits(self, subgroups: Subgroups) -> dict[str, np.ndarray]:
        """For any traits that are not to be dealt, the number of each person's value."""
        return {}

    def update_members(self) -> None:  # noqa: B027
        """Take in whoever has joined since the last look."""

    def catch_up(self) -> None:  # noqa: B027
        """Take in all that users' code has changed, before the epidemic moves on."""

    def begin_day(self) -> None:  # noqa: B027
        """Called after the day's listeners."""

    def check_becomes(self, becomes: Where) -> None:  # noqa: B027
        """Refuse traits that are not ours to change."""

    def note_once(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            note(OtherMeaning(text))

    def everyone(self) -> list[Any]:
        return [self.person(index) for index in range(len(self))]

    def health_of(self, agent: Any) -> Any:
        """That of a person of this model, and None for anything else."""
        return agent if isinstance(agent, Health) and agent.model is self.model else None

    def record_leaving(self, person: Health) -> None:
        self.departed.add(index_of(person))
        person.transfer(LEFT.name, cause=REMOVED)

    # What the simulation asks

    def tracks(self, index: int) -> bool:
        return self.tracking.includes(index, self.id_of(index))

    def nearby(self, index: int, layer: str) -> list[int]:
        if layer not in self.ties.layers:
            raise unknown("layer", layer, self.ties.layers)
        ties = self.ties.layers[layer]
        if ties is None or isinstance(ties, Network):
            return [] if ties is None else ties.neighbours(index)
        person, near = self.person(index), []
        for one in agents_in(self.contacts_of(person, ties)):
            if (other := self.health_of(one)) is None:
                _check_is_an_agent(one)
            elif other is not person and other.alive:
                near.append(index_of(other))
        return sorted(near)  # a set gives them in another order in each run

    def meets(self, index: int, layer: str, toss: float) -> int:
        near = self.nearby(index, layer)
        return near[int(toss * len(near))] if near else NOBODY

    def contacts_of(self, person: Any, function: Any) -> Any:
        return function(person)

    # Names

    def ids(self) -> Sequence[Hashable]:
        return [self.id_of(index) for index in range(len(self))]

    def find(self, id: Hashable) -> int:
        """The number of the person with this id, or with one that is written alike."""
        self._by_id.update((str(self.id_of(k)), k) for k in range(len(self._by_id), len(self)))
        if str(id) not in self._by_id:
            raise InputError(f"There is nobody with the id {shown(id)}.")
        return self._by_id[str(id)]

    def picked(self, names: tuple[str, ...]) -> dict[int, None]:
        """The subgroups that are now in these compartments or roles, in their order."""
        rules = self.model.rules
        key = (names, rules.roles.interval(self.model.now)) if rules.counted_roles else names
        if key not in self._picked:
            self._picked[key] = {
                subgroup: None
                for name in names
                for members in [rules.roles.pick(name, self.model.now).members]
                for compartment in rules.pick(name)
                for subgroup in range(compartment, len(members), len(rules.names))
                if members[subgroup]
            }
        return self._picked[key]

    def assign(self, index: int, variable: str, value: Any) -> None:
        self.record.touched("set variables")
        self.model.simulation.assign(variable, np.array([index]), _NUMBER.read(variable, value))

    def attribute(self, index: int, name: str) -> Any:
        """A trait, a variable, another column of the table of people, or their household."""
        if name in self.variables:
            return float(self.model.simulation.own_numbers.variable(name)[index])
        if name in self.traits:
            subgroup = self.model.simulation.people.subgroup(index)
            value = self.model.rules.subgroups.value(name, subgroup)
        elif column := self._columns.get(name):
            value = column.values[column.codes[index]] if index < self.population else UNKNOWN
        elif index >= self.population:
            return None
        else:
            return int(next(iter(self.ties.households.values()))[index]) + 1
        return self._typed[name][value] if name in self._typed else value


def _with_spaces(ties: Ties, model: Any) -> Ties:
    """A behaviour that says who is near takes the place of well-mixed contacts."""
    for behaviour in (one for one in model.behaviours if gives_contacts(one)):
        for name in (name for name, layer in ties.layers.items() if layer is None):
            ties.layers[name] = behaviour.nearby
    return ties


def agents_in(found: Any) -> Iterable[Any]:
    if not isinstance(found, Iterable):
        raise InputError(f"the contacts function must give a list of agents, not {shown(found)}.")
    return found


def _check_is_an_agent(one: Any) -> None:
    """Agents that are not people are passed over, but anything else is a mistake."""
    if isinstance(one, mesa.Agent):
        return
    hint = ""
    if hasattr(one, "agents"):
        hint = " For the agents in some cells, add .agents, as in cell.neighborhood.agents."
    elif isinstance(one, list | np.ndarray):
        hint = " If it gives the agents and their distances, take the first with [0]."
    raise InputError(f"the contacts function must give agents, and it gave {shown(one)}.{hint}")
