"""A `ViralSIR`'s own people, as Mesa agents.

Making a million agents takes longer than their epidemic. So a plain `Person` is made when first
asked for, and all are registered with Mesa, in order, when anything looks at the model's agents.
"""

from __future__ import annotations

import bisect
import contextlib
import gc
import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import mesa

from mesa_viralsir.agents import spaces
from mesa_viralsir.agents.copies import MESA_IDS
from mesa_viralsir.agents.graphs import watches_of
from mesa_viralsir.agents.health import index_of, set_index
from mesa_viralsir.agents.person import Person
from mesa_viralsir.agents.record import Record
from mesa_viralsir.agents.roster import Roster, Track
from mesa_viralsir.engines.individuals.people import FIRST
from mesa_viralsir.engines.individuals.timeline import USERS
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.model.formula import call

CROWDED = 1.5


class Residents(Roster):
    """`register` is Mesa's own `register_agent`."""

    def __init__(
        self, model: Any, track: Track, register: Callable[[Any], None], record: Record
    ) -> None:
        scenario = record.scenario
        self.person_class: Any = scenario.person_class or Person
        if not (isinstance(self.person_class, type) and issubclass(self.person_class, Person)):
            raise InputError(f"person_class must subclass Person: {shown(self.person_class)}.")
        self._named = scenario.structure.ids
        super().__init__(model, track, record, self._named or range(1, scenario.population + 1))
        self._register, self._graphs = register, watches_of(scenario.structure, record.behaviours)
        self._persons: list[Person | None] = [None] * scenario.population
        self._others: list[int] = []  # how many people there were as each other agent was made
        self._making: int | None = None
        self._registered = self.person_class is not Person
        self._stepping_classes: dict[type, None] = {}
        self.is_stepping_people = False

    def __len__(self) -> int:
        return len(self._persons)

    def populate(self) -> None:
        """A subclass may do anything as it is made, so its people are made at once."""
        if self._registered:
            self._persons = []
            self._watch_deaths()
            with paused_collection():
                for index in range(self.population):
                    self._persons.append(None)
                    self._make(index)

    def person(self, index: int) -> Person:
        return self._persons[index] or self._make(index)

    def everyone(self) -> list[Person]:
        with paused_collection():
            return [person or self._make(index) for index, person in enumerate(self._persons)]

    def _make(self, index: int) -> Person:
        self._making = index
        return self.person_class(self.model)

    def made(self) -> Iterator[Person]:
        """Those who exist as objects."""
        return filter(None, self._persons)

    # Mesa's register

    def register(self, agent: mesa.Agent) -> None:
        """Mesa calls this for every new agent, whichever of its base classes comes first."""
        if MESA_IDS:  # in Mesa 3.3, a table that keeps finished models alive
            MESA_IDS.pop(self.model, None)
        index, self._making = self._making, None
        if self._registered or index is None or not isinstance(agent, Person):
            self.register_all()
            self._register(agent)
        if isinstance(agent, Person):
            self._enrol(agent, index)
        else:
            self._making = index
            self._others.append(len(self._persons))
            agent.unique_id = len(self._persons) + len(self._others)

    def register_all(self) -> None:
        if self._registered:
            return
        with paused_collection():
            persons, self._registered = self.everyone(), True
            for person in itertools.compress(persons, self.alive().tolist()):
                unique_id = person.unique_id
                self._register(person)
                person.unique_id = unique_id
        self._watch_deaths()

    def _enrol(self, person: Person, index: int | None) -> None:
        if index is None:  # made by hand
            self._check_open()
            self.record.touched("added people")
            index = self.model.simulation.add("birth")
            self._persons.append(None)
            self._note_crowding()
        self._persons[index] = person
        set_index(person, index)
        person.unique_id = self._unique_id(index)
        if type(person).step is not Person.step:
            self._stepping_classes[type(person)] = None

    # Coming and going

    def welcome(self, index: int) -> None:
        self._check_open()
        self._persons.append(None)
        if self._registered:
            self._make(index)
            # After the listeners, which may give the baby a place themselves.
            self.model.simulation.timeline.add(self.model.now, USERS, self._place, index)

    def _place(self, index: int) -> None:
        if (baby := self.person(index)).alive:
            spaces.place_newcomer(baby, self._persons)

    def _check_open(self) -> None:
        if self.record.scenario.structure.is_closed:
            raise InputError("Nobody can arrive on a network: its nodes are the population.")

    def see_off(self, person: Person) -> None:
        """Their own `remove` is under way, so it must not be called again."""
        self.register_all()
        self.record_leaving(person)

    def _watch_deaths(self) -> None:
        for event in ("died", "left"):
            self.model.simulation.people.watch(self._bury, event, FIRST)

    def _note_crowding(self) -> None:
        """Called when users' code has added people."""
        most = CROWDED * self.model.rules.total
        if None in self.ties.layers.values() and len(self) > most and self.count(("*",)) > most:
            self.note_once(
                f"There are now over {CROWDED:g} times the {self.population:,} people of the start."
                " As in the paper, a case meets more in proportion, and not contact_rate a day. To"
                " avoid that, start the epidemic with all of its people."
            )

    def _bury(self, index: int) -> None:
        person = self.person(index)
        if index not in self.departed:
            person.remove()
        spaces.take_out(person)

    # Each day

    def catch_up(self) -> None:
        layers = self.ties.layers
        for watch in self._graphs:
            if (ties := watch.edited(layers[watch.layer], self.first_ids)) is not None:
                given = self.record.scenario.structure.graphs
                if any(watch.graph is one for one, _ in given) and not self.record.scenario.maker:
                    self.record.spoil("its graph was edited")
                layers[watch.layer] = ties
                self.model.simulation.rewire(layers)

    def __getstate__(self) -> dict[str, Any]:
        """A graph is slow to copy, so a copy of the model has one only if its code can reach it."""
        holders = (self.model, *self.record.behaviours)
        held = {id(part) for one in holders for part in vars(one).values()}
        kept = [watch for watch in self._graphs if id(watch.graph) in held]
        return vars(self) | {"_graphs": self._graphs if self.record.scenario.maker else kept}

    def begin_day(self) -> None:
        self._step_people()
        if self._graphs and self.model.is_watched:
            self.catch_up()

    def _step_people(self) -> None:
        if not (classes := self._stepping_classes):
            return
        if len(classes) == 1:
            stepping = self.model.agents_by_type[next(iter(classes))]
        else:
            stepping = self.model.agents.select(lambda agent: type(agent) in classes)
        self.is_stepping_people = True
        try:
            stepping.shuffle_do(self._step_if_alive)
        finally:
            self.is_stepping_people = False

    def _step_if_alive(self, person: Person) -> None:
        if person.alive:
            self.apply(lambda one: call(type(one).__name__, one.step), person)

    def apply(self, function: Callable[[Any], Any], person: Any) -> Any:
        """Mesa's tutorial sets agents up in the model's constructor, which babies miss."""
        try:
            return function(person)
        except Exception as error:
            if index_of(person) < self.population:
                raise
            raise InputError(
                f"Person {person.id}, who was born during the run, may lack what the first people"
                " were given. Give it to them in their own __init__ or with model.on('born', ...),"
                f" or set birth_rate=0. {error if isinstance(error, InputError) else repr(error)}"
            ) from error

    # Names

    def _unique_id(self, index: int) -> int:
        return index + 1 + (bisect.bisect_right(self._others, index) if self._others else 0)

    def id_of(self, index: int) -> Hashable:
        if self._named is None:
            return self._unique_id(index)
        born = index - self.population + 1
        return f"born {born}" if born > 0 else self._named[index]

    def ids(self) -> Sequence[Hashable]:
        return range(1, len(self) + 1) if self._are_numbered() else super().ids()

    def find(self, id: Hashable) -> int:
        text = str(id)
        is_a_number = text.isascii() and text.isdecimal() and text[0] != "0"
        if self._are_numbered() and is_a_number and int(text) <= len(self):
            return int(text) - 1
        return super().find(id)

    def _are_numbered(self) -> bool:
        return self._named is None and not self._others


@contextlib.contextmanager
def paused_collection() -> Iterator[None]:
    """Stops the garbage collector from scanning a million new agents again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
