"""Who the people are: their numbers in the simulation, their ids, their traits and their ties."""

from __future__ import annotations

import abc
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import mesa
import numpy as np
import pandas as pd

from macro.table import NOBODY
from mesa_viralsir.agents.conduct import Conduct
from mesa_viralsir.agents.health import Health, index_of
from mesa_viralsir.agents.record import Record
from mesa_viralsir.engines.individuals.history import SEED
from mesa_viralsir.engines.individuals.spells import REASONS
from mesa_viralsir.engines.individuals.stories import id_array
from mesa_viralsir.inputs.errors import InputError, shown, unknown
from mesa_viralsir.inputs.notes import OtherMeaning, note
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.inputs.values import UNKNOWN, as_meant, typed_values
from mesa_viralsir.model.behaviour import gives_contacts
from mesa_viralsir.model.compartments import LEFT
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.formula import FULL_LOG10
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.transitions.plan import too_few

Track = bool | int | Iterable[Hashable] | None
Readers = Mapping[str, Callable[[Any], Any]]
TRACK_ALL_UP_TO, SAMPLE = 20_000, 1_000
_NUMBER = Setting("", minimum=-1e300, maximum=1e300)
_BY_SPELLS = {"isolated", "infectious"}


class Roster(abc.ABC):
    """`departed` has the numbers of those who left alive. `readers` give a host's own traits."""

    def __init__(self, model: Any, track: Track, record: Record, first_ids: Sequence[Any]) -> None:
        scenario, table = record.scenario, record.scenario.structure.people
        self.model, self.record, self.first_ids = model, record, first_ids
        self.population, self._columns = scenario.population, table.columns if table else {}
        self.ties = scenario.structure.ties(len(first_ids), scenario.seed or 0)
        layers = self.ties.layers
        for behaviour in filter(gives_contacts, record.behaviours):
            layers.update({name: behaviour.nearby for name in layers if layers[name] is None})
        self.traits = {*scenario.rules.subgroups.values}
        self.variables = {*scenario.rules.variables}
        self.settable = self.traits | self.variables
        households = ["household"] if self.ties.households else []
        self.attributes = {*self.settable, *self._columns, *households}
        # A table's cells are matched as text, but a person's number is a number.
        self._typed = {
            name: dict(zip(texts, typed_values(texts), strict=True))
            for name, column in self._columns.items()
            if name not in self.variables
            for texts in [[*column.values, UNKNOWN]]
        }
        self._tracked_ids, self._tracked_count = _read_track(track, first_ids)
        self.readers: Readers = {}
        self.departed: set[int] = set()
        self._by_id: dict[str, int] = {}
        self._picked: dict[object, dict[int, None]] = {}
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

    def look_again(self, index: int) -> None:  # noqa: B027
        """Take in what users' code may just have changed of this person, and who has joined."""

    def catch_up(self) -> None:  # noqa: B027
        """Take in all that users' code has changed, before the epidemic moves on."""

    def begin_day(self) -> None:  # noqa: B027
        """Called after the day's listeners."""

    def note_once(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            note(OtherMeaning(text))

    def everyone(self) -> list[Any]:
        return [self.person(index) for index in range(len(self))]

    def health_of(self, agent: Any) -> Any:
        """That of a person of this model, and None for anything else."""
        return agent if isinstance(agent, Health) and agent.model is self.model else None

    def record_leaving(self, person: Conduct) -> None:
        self.departed.add(index_of(person))
        person.transfer(LEFT.name, cause="removed")

    # Day 0

    def track_first(self) -> None:
        tracked = self.model.simulation.people.tracked
        if self._tracked_ids:
            tracked[:] = [str(one) in self._tracked_ids for one in self.first_ids]
        else:
            tracked[:] = self._is_sampled(np.arange(self.population))

    def tracks(self, index: int) -> bool:
        return self._is_sampled(index) or str(self.id_of(index)) in self._tracked_ids

    def _is_sampled(self, index: Any) -> Any:
        """The sample is evenly spread, so it draws no random numbers."""
        return index * self._tracked_count % self.population < self._tracked_count

    def place_seeds(self) -> None:
        """Each draws in a random order of its own, so more seeds include fewer.

        With one order, the later would be short of whoever the earlier were drawn from.
        """
        simulation, people = self.model.simulation, self.model.simulation.people
        subgroups, taken = self.model.rules.subgroups, np.zeros(len(people), bool)
        for placed in self.record.scenario.plan.placed:
            if placed.ids is not None:
                chosen = np.array([self.find(one) for one in placed.ids])
            else:
                strata = subgroups.matching(placed.where)
                order = people.ranking(SEED, *([] if strata.all() else [strata.tobytes().hex()]))
                eligible = strata[subgroups.stratum] & subgroups.attribute("alive")
                order = order[eligible[people.subgroups[order]] & ~taken[order]]
                if len(order) < placed.number:
                    raise too_few(placed, len(order))
                # They are drawn from the susceptible, and from others only if those are too few.
                is_other = subgroups.compartment[people.subgroups[order]] != 0
                chosen = order[is_other.argsort(kind="stable")[: placed.number]]
            taken[chosen] = True
            people.tracked[chosen] |= self._tracked_count > 0
            for person in chosen.tolist():
                simulation.load(person)
                simulation.move(
                    person, placed.compartment, placed.load, SEED, NOBODY, placed.becomes
                )

    # Whom they meet

    def nearby(self, index: int, layer: str) -> list[int]:
        if layer not in self.ties.layers:
            raise unknown("layer", layer, self.ties.layers)
        ties = self.ties.layers[layer]
        if ties is None or isinstance(ties, Network):
            return [] if ties is None else ties.neighbours(index)
        person, near = self.person(index), []
        for one in agents_in(self.apply(ties, person)):
            if (other := self.health_of(one)) is None:
                if not isinstance(one, mesa.Agent):  # those that are not people are passed over
                    raise InputError(
                        f"the contacts function must give agents, and it gave {shown(one)}. To some"
                        " cells, add .agents. Of agents and distances, take the first with [0]."
                    )
            elif other is not person and other.alive:
                near.append(index_of(other))
        return sorted(near)  # a set gives them in another order in each run

    def meets(self, index: int, layer: str, toss: float) -> int:
        near = self.nearby(index, layer)
        return near[int(toss * len(near))] if near else NOBODY

    def apply(self, function: Callable[[Any], Any], person: Any) -> Any:
        """Call a user's function of a person."""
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

    # Compartments and roles. Someone in a spell of isolation is isolated, and so not infectious.

    def alive(self) -> np.ndarray:
        return self.model.rules.subgroups.attribute("alive")[self.model.simulation.people.subgroups]

    def count(self, names: tuple[str, ...]) -> int:
        self.update_members()
        if _BY_SPELLS & {*names} and len(self.model.simulation.spells.isolated()):
            return len(self.members(names))
        return self.model.simulation.people.count(self._subgroups_in(names))

    def members(self, names: tuple[str, ...]) -> np.ndarray:
        self.update_members()
        people, spells = self.model.simulation.people, self.model.simulation.spells
        found = people.members(self._subgroups_in(names))
        if "isolated" in names:
            return np.append(found, np.setdiff1d(spells.isolated(), found))
        if "infectious" in names and len(apart := spells.isolated()):
            is_named = np.isin(people.subgroups[apart], [*self._subgroups_in(_by_name(names))])
            return found[~np.isin(found, apart[~is_named])]
        return found

    def is_in(self, person: Health, names: tuple[str, ...]) -> bool:
        if _BY_SPELLS & {*names} and person.kept_apart == "isolation":
            if "isolated" in names:
                return True
            names = _by_name(names)
        return self.model.simulation.people.subgroup(index_of(person)) in self._subgroups_in(names)

    def _subgroups_in(self, names: tuple[str, ...]) -> dict[int, None]:
        """Those that are now in these compartments or roles, in their order."""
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

    # Traits and variables

    def assign(self, person: Conduct, name: str, value: Any) -> None:
        if name in self.traits:
            return person.transfer(person.compartment, becomes={name: value})
        self.record.touched("set variables")
        people = np.array([index_of(person)])
        return self.model.simulation.assign(name, people, _NUMBER.read(name, value))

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
        return self._typed[name][value] if name in self._typed else as_meant(value)

    def table(self) -> pd.DataFrame:
        self.update_members()
        simulation, rules, size = self.model.simulation, self.model.rules, len(self)
        loads, ids = simulation.loads()[:size].copy(), id_array(self.ids())
        state, own = simulation.people.dispatcher.arrays.people, simulation.people.subgroups[:size]
        was_infected = ~np.isnan(simulation.first_infections()[:size])
        columns = {
            "compartment": np.array(rules.names)[rules.subgroups.compartment[own]],
            "alive": self.alive()[:size],
            "infected": rules.subgroups.attribute("infected")[own],
            "viral_load": loads,
            "log10_load": loads * FULL_LOG10,
            "infected_at": np.where(was_infected, state.infected_at[:size], np.nan),
            "infector": ids.take(state.infector[:size], allow_fill=True),
            "infected_in": [simulation.layer_of_infection(index) for index in range(size)],
            "kept_apart": [REASONS.get(simulation.spells.reason(index)) for index in range(size)],
        }
        for name in sorted(self.attributes):
            column = f"trait_{name}" if name in columns else name
            columns[column] = [self.attribute(index, name) for index in range(size)]
        return pd.DataFrame(columns, pd.Index(ids, name="id"))


def _by_name(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for name in names if name != "infectious")


def _read_track(track: Track, ids: Sequence[Hashable]) -> tuple[set[str], int]:
    """Whose every load jump is kept: their ids, or else how many of the first people."""
    if isinstance(track, Iterable) and not isinstance(track, str):
        chosen = {*map(str, track)}
        if not isinstance(ids, range) and (absent := chosen - {*map(str, ids)}):
            note(f"track: there is nobody with the id {shown(min(absent))}.")
        return chosen, 0
    if track is None:
        track = len(ids) <= TRACK_ALL_UP_TO or SAMPLE
    count = len(ids) * track if isinstance(track, bool) else track
    return set(), Setting("", whole=True).read("track", count)


def agents_in(found: Any) -> Iterable[Any]:
    if not isinstance(found, Iterable):
        raise InputError(f"the contacts function must give a list of agents, not {shown(found)}.")
    return found
