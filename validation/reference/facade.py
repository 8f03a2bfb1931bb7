"""As much of `ViralSIR` and `Person` as users' functions and the library's behaviours need."""

from __future__ import annotations

import copy
import dataclasses
import functools
import random
from collections.abc import Callable, Hashable
from typing import Any

from mesa_viralsir.model.declaration import Where
from validation.reference.people import Person


@dataclasses.dataclass
class Timer:
    time: float
    callback: Callable[[], Any]

    def cancel(self) -> None:
        self.callback = lambda: None


class Model:
    def __init__(self, simulation: Any) -> None:
        self._simulation = simulation
        self.behaviours = copy.deepcopy(simulation.scenario.behaviours)
        self.timers: list[Timer] = []  # by time, and then as they were set
        self.reporters: dict[str, Callable[[Model], float]] = {}

    now = property(lambda self: self._simulation.now)
    day = property(lambda self: int(self.now))
    rules = property(lambda self: self._simulation.declared)
    parameters = property(lambda self: self.rules.parameters)

    def at(self, time: float, callback: Callable[..., Any], *arguments: Any) -> Timer:
        timer = Timer(time, functools.partial(callback, *arguments))
        self.timers = sorted([*self.timers, timer], key=lambda one: one.time)
        return timer

    def after(self, delay: float, callback: Callable[..., Any], *arguments: Any) -> Timer:
        return self.at(self.now + delay, callback, *arguments)

    def add_reporter(self, name: str, reporter: Callable[[Model], float]) -> None:
        self.reporters[name] = reporter

    def view(self, person: Person | None) -> Any:
        return person and Agent(self, person)

    def people(self, *names: str) -> list[Agent]:
        everyone, picks = self._simulation.everyone, self._simulation.meaning.picks
        return [Agent(self, one) for one in everyone if not names or picks(names, one.state)]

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
            for behaviour in self.behaviours:
                getattr(behaviour, event)(Agent(self, person))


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
    neighbours = property(lambda self: self.neighbours_in(*self.model.rules.layers))

    def __getattr__(self, trait: str) -> str:
        return dict(self._person.stratum)[trait]

    def is_in(self, *names: str) -> bool:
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

    def isolate(self, cause: str = "") -> None:
        if self.alive:
            self.transfer(self._simulation.meaning.isolated_form(self._person.state))
