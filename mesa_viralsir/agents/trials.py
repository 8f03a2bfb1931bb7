"""Counting whom first cases infect, many in one run, as if each were the only one.

Those whom a first case infects compete with it for its neighbours, so they are left to. But an
infection that cannot bear on the first case is undone at once, and the rest are undone when it is
over. So the people stay susceptible, and no outbreak has to be run.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.starting import next_day
from mesa_viralsir.engines.individuals.people import FIRST
from mesa_viralsir.engines.individuals.stories import SEED
from mesa_viralsir.engines.individuals.timeline import AFTER_THE_ROW
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.behaviour import overridden
from mesa_viralsir.model.declaration import Where

LONGEST = 2000  # days for which a case is followed
DRIFT = 0.01  # the share of people who may have changed while new first cases are still started
STRIDE = 10  # days between looks at a run that has no code for each day


class Unmeasurable(InputError):
    def __init__(self, reason: str, way_on: str = "transmission_probability") -> None:
        super().__init__(f"The R0 of this scenario cannot be measured: {reason}. Give {way_on}.")


@dataclasses.dataclass
class _Lineage:
    """A first case, and those infected through it."""

    first: int
    began: float
    members: list[int] = dataclasses.field(default_factory=list)
    infections: float = 0


@dataclasses.dataclass
class _Case:
    line: _Lineage
    generation: int
    subgroup: int  # before the infection


def susceptibles(model: EpidemicBase) -> float:
    """How many people of S are as easy to infect as all of its people together."""
    subgroups = model.simulation.people.subgroups
    ease = model.rules.roles.susceptibility(0)[subgroups]
    in_s = ease[model.rules.subgroups.compartment[subgroups] == 0]
    return float(ease.sum() / in_s.mean()) if in_s.any() else len(subgroups)


class Trial:
    """`model` is on day 0, with no cases. `counts` has one for each first case that is over.

    A neighbour who is in another line is lost only until that ends. `loss` is how much that costs,
    from 0 to 1.
    """

    def __init__(self, model: EpidemicBase, loss: float) -> None:
        self._loss = loss
        self._model, self._simulation = model, model.simulation
        self._people, self._layers = model.simulation.people, model.roster.ties.layers
        scenario, self._size = model.roster.record.scenario, susceptibles(model)
        reacts = any(map(overridden, scenario.behaviours))
        self._needs_days = bool(reacts or scenario.maker or scenario.person_class)
        self._has_hooks = bool(self._people.watchers)
        self._rules = {row.name for row in model.simulation.phase.transitions}
        self._cases: dict[int, _Case] = {}
        self._lines: dict[int, _Lineage] = {}
        self._at_first = self._census()
        self._left = NOBODY
        self.counts: list[float] = []
        self._people.watch(self._note_subgroup, "infected", FIRST)
        self._people.watch(self._on_infected, "infected")
        for event in ("recovered", "died", "left"):
            self._people.watch(self._on_end, event)

    def run(self, sorts: Iterator[Where], at_once: int, most: int) -> None:
        """Start `at_once` first cases, and others as they end, up to `most` in all."""
        subgroups, order = self._people.subgroups.copy(), self._people.ranking("first cases")
        # As the seeds are, they are drawn from S if it has anyone.
        in_s = order[self._model.rules.subgroups.compartment[subgroups[order]] == 0]
        waiting = (in_s if len(in_s) else order)[:most].tolist()
        while waiting or self._lines:
            while waiting and len(self._lines) < at_once:
                person = waiting.pop()
                if self._people.subgroup(person) == subgroups[person]:
                    self._start(person, next(sorts))
            self._go_on()
            if waiting and np.abs(self._census() - self._at_first).sum() > DRIFT * self._size:
                waiting = []

    def _go_on(self) -> None:
        simulation = self._simulation
        if self._needs_days:
            next_day(self._model)
        else:
            simulation.advance(simulation.now + STRIDE, AFTER_THE_ROW)
        if self._lines and simulation.now - next(iter(self._lines.values())).began > LONGEST:
            raise Unmeasurable(f"a case is not over after {LONGEST:,} days")

    def _census(self) -> np.ndarray:
        """The living by subgroup, with each case where it was before."""
        subgroups = self._model.rules.subgroups
        people = self._people.subgroups.copy()
        for person, case in self._cases.items():
            people[person] = case.subgroup
        return np.bincount(people, minlength=subgroups.count) * subgroups.attribute("alive")

    def _start(self, person: int, becomes: Where) -> None:
        simulation, subgroup = self._simulation, self._people.subgroup(person)
        self._lines[person] = line = _Lineage(person, simulation.now, [person])
        self._cases[person] = _Case(line, 0, subgroup)
        entered = simulation.phase.entered_by_infection(subgroup)
        simulation.load(person)
        simulation.move(person, entered, self._model.parameters.initial_load, SEED, NOBODY, becomes)

    def _note_subgroup(self, person: int) -> None:
        """Before any behaviour's listener can move them again."""
        self._left = int(self._simulation.history.records(-1)["left"][0])

    def _on_infected(self, person: int) -> None:
        infector, left = self._people.infector(person), self._left
        if person in self._lines:
            return
        cause, layer = self._simulation.history.causes[self._people.cause(person)]
        if infector not in self._cases and cause not in self._rules:
            raise Unmeasurable(f"people are infected by {cause!r}, with no case for an infector")
        if person in self._cases:  # they had recovered, and stay in their line
            left = self._cases[person].subgroup
        if source := self._cases.get(infector):
            line, is_mixed = source.line, self._layers.get(layer, True) is None
            if not source.generation:
                # This makes up for the contacts that were lost on people who are not susceptible.
                others = len(self._cases) - len(line.members)
                taken = len(self._cases) if is_mixed else others * self._loss
                line.infections += 1 / max(1 - taken / self._size, 1 / self._size)
            if person not in self._cases and self._bears_on(source, infector, person, is_mixed):
                line.members.append(person)
                self._cases[person] = _Case(line, source.generation + 1, left)
                return
        if person not in self._cases or not source:
            self._undo(person, left)

    def _bears_on(self, source: _Case, infector: int, person: int, is_mixed: bool) -> bool:
        """Whether `person`, as a case, could change how many the first case infects."""
        if not source.generation:
            return self._has_hooks or not is_mixed  # a behaviour may trace back from them
        if is_mixed:
            return False
        if source.generation < 3 and any(map(callable, self._layers.values())):
            return True  # they may come nearer
        rivals = self._near(source.line.first) - {infector}
        return person in rivals or not rivals.isdisjoint(self._near(person))

    def _near(self, person: int) -> set[int]:
        roster = self._model.roster
        return {one for layer in self._layers for one in roster.nearby(person, layer)}

    def _on_end(self, person: int) -> None:
        if line := self._lines.pop(person, None):
            self.counts.append(line.infections)
            for member in line.members:
                self._undo(member, self._cases.pop(member).subgroup)

    def _undo(self, person: int, subgroup: int) -> None:
        if not self._people.compartment(person).alive:
            return
        subgroups = self._model.rules.subgroups
        if subgroup == self._people.unborn:  # they arrived as a case
            subgroup = 0
        traits = {trait: subgroups.value(trait, subgroup) for trait in subgroups.values}
        self._simulation.spells.end(person, "undone")
        self._simulation.load(person)
        self._simulation.move(
            person, self._people.compartment_of[subgroup], 0.0, "undone", NOBODY, traits
        )
