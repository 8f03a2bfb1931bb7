"""Collects what the behaviours declare, in order, and interprets none of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.model.course import Course
from mesa_viralsir.model.declaration import Declaration, listed
from mesa_viralsir.model.edits import Remove, Trigger
from mesa_viralsir.model.jumps import Contact, CoursePart, Jump
from mesa_viralsir.model.paper import COMPARTMENTS, paper_rules
from mesa_viralsir.model.traits import Trait

PAPER = -1


class Entry(NamedTuple):
    declaration: Any
    author: int  # the behaviour's place in the scenario's list, or PAPER
    triggers: tuple[Trigger, ...]  # those that it is within


class Recorder:
    """What a behaviour's `declare` gets as `rules`."""

    def __init__(self, scenario: Any, parameters: Any, behaviours: Any) -> None:
        self.parameters, self.population = parameters, scenario.population
        self.behaviours = behaviours
        self.layers = scenario.structure.shares
        self.tied_layers = [
            n for n, one in scenario.structure.layers.items() if one.contacts is not None
        ]
        self._columns = [] if scenario.people is None else list(scenario.people)
        self._all: list[Any] = []  # entries, and a nested list for each `afterwards`
        self._into, self._author = self._all, PAPER
        self._triggers: tuple[Trigger, ...] = ()
        self._later: list[Any] = []
        self.add(*COMPARTMENTS, *paper_rules(parameters))
        papers = self.declared(Jump, Contact)
        for author, behaviour in enumerate(behaviours):
            self._author = author
            behaviour.declare(self)
        for function, *place in self._later:
            self._into, self._author, self._triggers = place
            function(self)
        if self.course:
            ours = [entry for entry in self._all if isinstance(entry, Entry)]
            for entry in (one for one in ours if one.author == PAPER):
                if entry.declaration.name in ("rise", "fall", "clearance"):
                    self._all.remove(entry)
            self._into, self._author, self._triggers = self._all, PAPER, ()
            self.add(
                Jump("rise", ("I1", "H1"), ("I2", "H2"), wait=CoursePart.RISE),
                Jump("fall", ("I2", "H2"), "R", wait=CoursePart.FALL),
            )
        lasting = {one.trait for one in self.compartments if one.trait}
        self.add(*(Trait(name, {False: 1, True: 0}) for name in sorted(lasting)))
        in_place = [rule for rule in self.declared(Jump) if not (rule.target or rule.becomes)]
        self.without_columns = {
            x for rule in (*papers, *in_place) for x in (rule.name, rule.column)
        }

    def add(self, *declarations: Any) -> None:
        for one in declarations:
            if not isinstance(one, Declaration):
                one.declare(self)
                continue
            self._into.append(Entry(one, self._author, self._triggers))
            if isinstance(one, Trigger):
                self._triggers += (one,)
                self.add(*one.rules)
                self._triggers = self._triggers[:-1]

    def afterwards(self, function: Callable[[Any], None]) -> None:
        self._into.append([])
        self._later.append((function, self._into[-1], self._author, self._triggers))

    def note(self, text: Any) -> None:
        pass

    def entries(self, *kinds: type) -> list[Entry]:
        return [entry for entry in _flat(self._all) if isinstance(entry.declaration, kinds)]

    def declared(self, *kinds: type) -> list[Any]:
        return [entry.declaration for entry in self.entries(*kinds)]

    def rules(self) -> Iterator[tuple[Entry, list[Remove]]]:
        """Each rule, with what removes it. A later author's rule of that name is the new one."""
        first_author: dict[str, int] = {}
        for entry in self.entries(Jump, Contact):
            name = entry.declaration.name
            is_old = first_author.setdefault(name, entry.author) == entry.author
            yield entry, [one for one in self.declared(Remove) if one.name == name and is_old]

    @property
    def course(self) -> Course | None:
        return next(iter(self.declared(Course)), None)

    @property
    def compartments(self) -> list[Compartment]:
        return self.declared(Compartment)

    @property
    def traits_declared(self) -> list[Trait]:
        return self.declared(Trait)

    @property
    def trait_names(self) -> list[str]:
        return [*self._columns, *(trait.name for trait in self.traits_declared)]

    def _standing(self) -> list[Any]:
        return [e.declaration for e, removes in self.rules() if all(one.where for one in removes)]

    def named(self, name: str) -> list[Any]:
        return [rule for rule in self._standing() if rule.name == name]

    @property
    def contacts(self) -> list[str]:
        return [*{rule.name: 0 for rule in self._standing() if isinstance(rule, Contact)}]

    @property
    def routes(self) -> list[str]:
        """The rules that, as they are declared, infect someone who meets or counts others."""
        cases = {one.name for one in self.compartments if one.infected}
        found: dict[str, None] = {}
        for rule in self._standing():
            if isinstance(rule, Contact):
                whom = listed(rule.meets or "*")
            elif rule.source and rule.density and listed(rule.density) != ["own"]:
                whom = listed(rule.source)
            else:
                continue
            healthy = (one for one in self.compartments if one.alive and not one.infected)
            if cases & {*listed(rule.target)} and any(_picks(w, c) for c in healthy for w in whom):
                found[rule.name] = None
        return list(found)


def _picks(name: Any, healthy: Compartment) -> bool:
    if callable(name):
        return bool(name(healthy))
    flags = {"isolated": healthy.isolated, "recovered": healthy.recovered}
    return name in ("*", "alive", "susceptible", healthy.name) or flags.get(name, False)


def _flat(items: list[Any]) -> Iterator[Entry]:
    for item in items:
        yield from _flat(item) if isinstance(item, list) else [item]
