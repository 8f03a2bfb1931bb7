"""Someone's compartment, load and traits, which live in the simulation's arrays."""

from __future__ import annotations

import html
import random
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from macro.table import NOBODY
from mesa_viralsir import doors
from mesa_viralsir.agents.causes import Narrator, joined
from mesa_viralsir.engines.individuals.spells import REASONS
from mesa_viralsir.engines.individuals.stories import Entries, history_of
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.formula import log10_of

Method = TypeVar("Method")


class _UnlessATrait:
    """A user's trait or column keeps its name, even if a method has it too."""

    def __init__(self, method: Any) -> None:
        self._method = method

    def __get__(self, person: Health | None, owner: type) -> Any:
        if person is not None and (name := self._method.__name__) in person.model.roster.attributes:
            return person.model.roster.attribute(person._index, name)
        return self._method.__get__(person, owner)


def unless_a_trait(method: Method) -> Method:
    return _UnlessATrait(method)  # type: ignore[return-value]


class Health:
    """What can be read of a `Person`, or of `epidemic[agent]`. `Conduct` adds what can be done."""

    model: Any
    _index: int
    transfer: Callable[..., None]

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
        return self.model.roster.is_in(self, compartments)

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
        near = (index for layer in layers for index in roster.nearby(self._index, layer))
        return [one for one in map(roster.person, dict.fromkeys(near)) if one.alive]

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

    @property
    def kept_apart(self) -> str | None:
        """Why they stay away from others now: "isolation", "quarantine", or None if they do not."""
        return REASONS.get(self.model.simulation.spells.reason(self._index))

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


def timed_story(person: Health) -> list[tuple[float, str]]:
    story = Narrator(person.model).story(person._index)
    return [(time, joined(person.model, parts)) for time, parts in story]
