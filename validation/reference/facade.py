"""As much of `ViralSIR` and `Person` as users' functions and the library's behaviours need."""

from __future__ import annotations

import copy
import dataclasses
import functools
import random
from collections.abc import Callable, Hashable, Iterable, Iterator
from types import SimpleNamespace
from typing import Any

from mesa_viralsir.model.declaration import Where
from validation.reference.functions import as_taken, for_people
from validation.reference.people import Person


@dataclasses.dataclass
class Timer:
    time: float
    callback: Callable[[], Any]
    pending: bool = True

    def cancel(self) -> None:
        self.pending = False

    def fire(self) -> None:
        if self.pending:
            self.pending = False
            self.callback()


class Model:
    def __init__(self, simulation: Any) -> None:
        self._simulation = simulation
        self.behaviours = copy.deepcopy(simulation.scenario.behaviours)
        self.timers: list[Timer] = []  # by time, and then as they were set
        self.reporters: dict[str, Callable[[Model], float]] = {}
        self.listeners: list[tuple[str, str | None, Callable[[Agent], Any]]] = []

    now = property(lambda self: self._simulation.now)
    day = property(lambda self: int(self.now))
    rules = property(lambda self: self._simulation.declared)
    days_apart = property(lambda self: self._simulation.days_apart)
    parameters = property(lambda self: self.rules.parameters)

    def at(self, time: float, callback: Callable[..., Any], *arguments: Any) -> Timer:
        timer = Timer(time, functools.partial(callback, *arguments))
        self.timers = sorted([*self.timers, timer], key=lambda one: one.time)
        return timer

    def after(self, delay: float, callback: Callable[..., Any], *arguments: Any) -> Timer:
        return self.at(self.now + delay, callback, *arguments)

    def add_reporter(self, name: str, reporter: Callable[[Model], float]) -> None:
        self.reporters[name] = reporter

    def on(self, event: str, listener: Callable[[Agent], Any], test: str | None = None) -> None:
        self.listeners.append((f"on_{event}", test, listener))

    def count_apart(self, reason: str) -> int:
        return sum(one.kept_apart == reason for one in self.people())

    def announce(self, event: str, person: Person, test: str | None = None) -> None:
        for behaviour in self.behaviours:
            if not hasattr(behaviour, "active") or behaviour.active(self.now):
                getattr(behaviour, event)(Agent(self, person))
        for wanted, only, listener in self.listeners:
            if wanted == event and only in (None, test):
                listener(Agent(self, person))

    def tell_result(self, person: Person, test: str) -> None:
        if self.view(person).alive:
            self.announce("on_positive", person, test)

    def view(self, person: Person | None) -> Any:
        return person and Agent(self, person)

    def people(self, *names: str) -> list[Agent]:
        everyone = (Agent(self, one) for one in self._simulation.everyone)
        return [one for one in everyone if not names or one.is_in(*names)]

    def count(self, *names: str) -> int:
        return len(self.people(*names or "*"))

    def tell(self, person: Person, old: Any, new: Any) -> None:
        """Call the behaviours' listeners for a move between two `Compartment`s."""
        events = {
            "on_born": old is None,
            "on_moved": old is not None and old.name != new.name,
            "on_infected": new.infected and not (old and old.infected),
            "on_isolated": new.isolated and new.alive and not (old and old.isolated),
            "on_recovered": old and old.infected and new.alive and not new.infected,
            "on_died": new.disease_death or new.name == "D_natural",
            "on_left": not (new.alive or new.disease_death or new.name == "D_natural"),
        }
        for event in filter(events.get, events):
            self.announce(event, person)


@dataclasses.dataclass(frozen=True)
class Agent:
    model: Model
    _person: Person

    _simulation = property(lambda self: self.model._simulation)
    id = property(lambda self: self._person.id)
    compartment = property(lambda self: self._person.compartment)
    viral_load = property(lambda self: self._person.load)
    alive = property(lambda self: self.is_in("alive"))
    infected = property(lambda self: self.is_in("infected"))
    days_infected = property(
        lambda self: self.infected * (self.model.now - self._person.infected_at)
    )
    infector = property(lambda self: self.model.view(self._person.infector))
    symptomatic = property(lambda self: ("symptomatic", "True") in self._person.stratum)
    neighbours = property(lambda self: self.neighbours_in(*self.model.rules.layers))

    def __getattr__(self, trait: str) -> str:
        return dict(self._person.stratum)[trait]

    def is_in(self, *names: str) -> bool:
        if {"isolated", "infectious"} & {*names} and self.kept_apart == "isolation":
            names = tuple(
                "alive" if one == "isolated" else one for one in names if one != "infectious"
            )
        return bool(self._simulation.meaning.picks(names, self._person.state))

    def infected_in(self) -> str | None:
        return self._person.infected_in

    def neighbours_in(self, *layers: str) -> list[Agent]:
        tied = [name for name in layers if self._simulation.layers[name] is not None]
        near = {one: 0 for name in tied for one, _ in self._simulation.near(self._person, name)}
        return [self.model.view(one) for one in near]

    def luck(self, *purpose: Hashable) -> random.Random:
        return self._simulation.rng  # nothing here is paired, so any fresh numbers will do

    def transfer(
        self, compartment: str, load: float | None = None, cause: str = "", *, becomes: Where = None
    ) -> None:
        self._person.load = self._person.load if load is None else load
        after = self._simulation.meaning.ends(self._person.state, compartment, becomes)
        self._simulation.move(self._person, *after)

    move = transfer

    def isolate(self, cause: str = "", *, days: float | None = None, open: Any = ()) -> None:
        if days is not None:
            self._simulation.keep_apart(self._person, "isolation", self.model.now + days, open)
        elif self.alive:
            self.transfer(self._simulation.meaning.isolated_form(self._person.state))

    @property
    def kept_apart(self) -> str | None:
        person = self._person
        spell = person.apart_for if person.apart_until > self.model.now else None
        return (self._simulation.meaning.kept_apart(person.state) or spell) if self.alive else None

    def quarantine(self, days: float, cause: str = "", *, open: Any = (), case: Any = None) -> None:
        person, until = self._person, self.model.now + days
        if self.kept_apart != "isolation" and until > person.apart_until:
            self._simulation.keep_apart(person, "quarantine", until, open)

    def release(self, cause: str = "") -> None:
        self._person.apart_until = self.model.now

    def notify(self, cause: str, case: Any) -> None:
        pass

    def recall(self, layers: dict[str, float], others: float) -> Named:
        person, chances = self._person, dict[Agent, float]()
        for other, layer in person.links:
            chances[self.model.view(other)] = layers.get(layer or "", others)
        for layer in sorted(layers, key=layers.__getitem__):
            chances |= dict.fromkeys(self.neighbours_in(layer), layers[layer])
        return Named(one for one in chances if self.luck().random() < chances[one])

    def take_test(self, test: Any, then: Callable[[Agent, bool], Any] | None = None) -> None:
        taker = SimpleNamespace(actor=None, person=self._person)
        test = as_taken(test, self._simulation.course)
        is_positive = self.luck().random() < self._simulation.ask(for_people(test), taker)
        if then:
            self.model.after(test.delay, then, self, is_positive)
        elif is_positive:
            self.model.after(test.delay, self.model.tell_result, self._person, test.name)


class Named:
    def __init__(self, people: Iterable[Agent]) -> None:
        self._people = list(people)

    def __iter__(self) -> Iterator[Agent]:
        return (one for one in self._people if one.alive)

    def quarantine(self, days: float, *, open: Any, at_most: int | None) -> int:
        reached = [one for one in self if one.kept_apart != "isolation"][:at_most]
        for one in reached:
            one.quarantine(days, open=open)
        return len(reached)
