"""Someone's compartment, load and traits, which live in the simulation's arrays."""

from __future__ import annotations

import html
import math
import random
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from macro.table import NOBODY
from mesa_viralsir import doors
from mesa_viralsir.agents.causes import Narrator, joined
from mesa_viralsir.agents.conduct import Conduct, unless_a_trait
from mesa_viralsir.agents.recalling import NamedContacts
from mesa_viralsir.engines.individuals.stories import Entries, history_of
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model.formula import log10_of
from mesa_viralsir.transitions.own_numbers import protections

_LOAD = Setting("Viral load", maximum=1)
REMOVED = "removed"  # the cause with which someone leaves


class Health(Conduct):
    """What a `Person` has, and what `epidemic[agent]` gives for an agent of your own."""

    _index: int

    @property
    def id(self) -> Hashable:
        """Their name in the results: as a network or a table has it, or else Mesa's `unique_id`."""
        return self.model.roster.id_of(self._index)

    @property
    def compartment(self) -> str:
        """Their compartment's name. Setting it moves them."""
        return self.model.simulation.people.compartment(self._index).name

    @compartment.setter
    def compartment(self, name: str) -> None:
        self.transfer(name)

    @property
    def viral_load(self) -> float:
        """v, from 0 to 1. It can be set."""
        return self.model.simulation.load(self._index)

    @viral_load.setter
    def viral_load(self, load: float) -> None:
        self.transfer(self.compartment, load=load)

    @property
    def log10_load(self) -> float:
        """The log10 of their copies per ml, which is 12 v."""
        return log10_of(self.viral_load)

    @property
    def ct(self) -> float:
        """The Ct value of their load, on the course's scale or else the usual one."""
        return self.model.rules.ct_scale.of(self.viral_load)

    @property
    def alive(self) -> bool:
        """Whether they have neither died nor left."""
        return self.model.simulation.people.compartment(self._index).alive

    @property
    def infected(self) -> bool:
        """Whether they are a case now: in I1, I2, H1, H2 or another infected compartment."""
        return self.model.simulation.people.compartment(self._index).infected

    @property
    def days_infected(self) -> float:
        """Since their present infection began, or 0 if they are not a case."""
        simulation = self.model.simulation
        return simulation.now - simulation.people.infected_at(self._index) if self.infected else 0.0

    def is_in(self, *compartments: str) -> bool:
        """Whether they are in one of these, given by name or by a role such as "infectious"."""
        subgroup = self.model.simulation.people.subgroup(self._index)
        if subgroup in self.model.roster.picked(compartments):
            return True
        return "isolated" in compartments and self.kept_apart == "isolation"

    @property
    def infector(self) -> Any:
        """Who gave them their latest infection: None for seeds, imports and the never infected."""
        index = self.model.simulation.people.infector(self._index)
        return None if index == NOBODY else self.model.roster.person(index)

    def infected_in(self) -> str | None:
        """The layer of contacts in which they got their latest infection, if it has one."""
        return self.model.simulation.layer_of_infection(self._index)

    @property
    def infectees(self) -> list[Any]:
        """Those they have infected, in order."""
        simulation = self.model.simulation
        records = simulation.history.records(infector=self._index)
        infected = records["person"][simulation.people.infects(records["left"], records["entered"])]
        return [self.model.roster.person(index) for index in infected.tolist()]

    @property
    def neighbours(self) -> list[Any]:
        """The living people they can meet. Empty in a well-mixed model, which has no ties."""
        roster = self.model.roster
        if all(ties is None for ties in roster.ties.layers.values()):
            roster.note_once(
                "Nobody has neighbours here, since everyone meets everyone alike. For some, give"
                " the scenario contacts, such as a network or households."
            )
        return self.neighbours_in(*self.model.rules.layers)

    def neighbours_in(self, *layers: str) -> list[Any]:
        """Their `neighbours` in these layers alone."""
        roster = self.model.roster
        near = dict.fromkeys(
            index for layer in layers for index in roster.nearby(self._index, layer)
        )
        return [person for index in near if (person := roster.person(index)).alive]

    def recall(self, layers: Mapping[str, float], others: float = 0.0) -> NamedContacts:
        """The contacts whom they name: their neighbours, their infector and those they infected.

        Args:
            layers: The chance for a contact in each. Someone in several has the highest.
            others: The chance for an infector or an infectee in none of these layers.
        """
        return NamedContacts(self.model, self._index, layers, others)

    @property
    def tracked(self) -> bool:
        """Whether every jump of their load is kept, which `history` needs."""
        return bool(self.model.simulation.people.tracked[self._index])

    @property
    def history(self) -> Entries:
        """Their jumps so far, each with time, compartment, load, cause and infector."""
        if not self.tracked:
            raise InputError(
                f"Person {self.id} is not tracked, so the jumps of their load were not kept. Make"
                f" the model again with track=[{self.id!r}] or track=True: one seed gives the same"
                " run. story() and events() have everyone's changes of compartment."
            )
        return history_of(self.model.simulation, self._index, self.model.roster.id_of)

    def story(self) -> list[str]:
        """Their history in plain words, with the causes that the behaviours know."""
        return [sentence for _, sentence in timed_story(self)] or ["Susceptible so far."]

    @unless_a_trait
    def plot(self) -> Any:
        """A figure of their load, with their onset, tests, days apart and whom they infected."""
        return doors.plot_illness(self)

    def luck(self, *purpose: Hashable) -> random.Random:
        """Their own random numbers for one purpose, which a twin world shares.

        Each use goes on where the last one with that purpose left off. Nothing else disturbs it.

        Args:
            *purpose: A word, and anything else that tells this draw from others.

        >>> from mesa_viralsir import ViralSIR
        >>> stays_home = ViralSIR(population=10).person(7).luck("stays home").random() < 0.6
        """
        return self.model.simulation.people.random(self._index, *purpose)

    def transfer(
        self,
        compartment: str,
        load: float | None = None,
        cause: str = "moved",
        infector: Any = None,
        *,
        becomes: Mapping[str, Any] | None = None,
    ) -> None:
        """Move them to a compartment now. `move` is the same, unless a subclass has its own.

        Args:
            compartment: Where to. It may be their own.
            load: Their new load. By default they keep theirs, but a new case with none gets v0.
            cause: What their history and the events call it.
            infector: Who infected them, if this is an infection.
            becomes: Traits that they get.
        """
        model, simulation = self.model, self.model.simulation
        old, new = simulation.people.compartment(self._index), model.rules.index(compartment)
        if not old.alive:
            gone = "left" if self.has_left else "died"
            raise InputError(
                f"Person {self.id} has {gone} and cannot be moved. Check person.alive."
            )
        model.roster.check_becomes(becomes)
        current = self.viral_load
        if load is None:
            starts = simulation.people.compartments[new].infected and not (old.infected or current)
            load = model.parameters.initial_load if starts else current
        load, source = _LOAD.read("viral_load", load), NOBODY
        if model.rules.course and old.infected and load != current and self._stays_on_course(new):
            raise InputError(
                "A case's load follows the Course, so it cannot be set. For a drug, use a Scale of"
                " 'fall' for those with a trait, and give them that trait."
            )
        if infector is not None:
            if (known := model.roster.health_of(infector)) is None:
                raise InputError(
                    "The infector must be a person. For another agent, use infect(by=)."
                )
            source = known._index
        model.roster.record.touched("moved people")
        simulation.move(self._index, new, load, str(cause), source, becomes)

    def _stays_on_course(self, compartment: int) -> bool:
        subgroup, width = (
            self.model.simulation.people.subgroup(self._index),
            len(self.model.rules.names),
        )
        return bool(
            self.model.simulation.phase.course_parts[subgroup - subgroup % width + compartment]
        )

    move = transfer

    def infect(self, by: Any = None, cause: str | None = None) -> bool:
        """Expose them, as a contact would. Returns whether they have caught it.

        The chance is their susceptibility, so a vaccine protects them. They go where the rule
        `infection` leads, such as to E if there is a latent period.

        Args:
            by: A person, who becomes their infector, or any other agent, such as a mosquito.
            cause: What their story and the events call it. By default, the class of `by`.
        """
        model, people = self.model, self.model.simulation.people
        infector, subgroup = model.roster.health_of(by), people.subgroup(self._index)
        roles = model.rules.roles
        chances = roles.susceptibility(model.now)
        if infector is not None:
            actors = np.array([people.subgroup(infector._index)])
            chances = roles.susceptibility_against(actors, model.now)[0]
        chance = chances[subgroup] * self._own_protection(subgroup)
        if self.infected or not self.alive or self.luck("infect").random() >= chance:
            return False
        default = "infection" if by is None or infector else type(by).__name__
        entered = model.rules.compartments[model.simulation.phase.entered_by_infection(subgroup)]
        wild = None if infector else model.rules.subgroups.wild_type
        load = model.parameters.initial_load
        self.transfer(entered.name, load, cause or default, infector, becomes=wild)
        return True

    def _own_protection(self, subgroup: int) -> float:
        simulation, subgroups = self.model.simulation, self.model.rules.subgroups
        caught = np.arange(subgroups.count) == subgroup
        return math.prod(
            one.by.at((None, self))  # type: ignore[union-attr]
            for one in protections(self.model.rules, caught)
            if one.actors.any() and simulation.schedule.holds(one, simulation.now)
        )

    @property
    def has_left(self) -> bool:
        """Whether they were taken out of the model alive. They are then no longer `alive`."""
        return self.model.simulation.people.compartment(self._index).is_for_leavers

    def __repr__(self) -> str:
        rules, v = self.model.rules, self.viral_load
        load = rules.load_in_words(v) if rules.course and v else f"load {v:.3g}"
        return f"<{type(self).__name__} {self.id}: {self.compartment}, {load}>"

    def _repr_html_(self) -> str:
        lines = "".join(f"<li>{html.escape(line)}</li>" for line in self.story())
        return f"<b>{html.escape(repr(self)[1:-1])}</b><ul>{lines}</ul>"


def index_of(person: Health) -> int:
    """Their number in the simulation."""
    return person._index


def set_index(person: Health, index: int) -> None:
    object.__setattr__(person, "_index", index)


def is_enrolled(person: Health) -> bool:
    return "_index" in vars(person)


def timed_story(person: Health) -> list[tuple[float, str]]:
    story = Narrator(person.model).story(person._index)
    return [(time, joined(person.model, parts)) for time, parts in story]
