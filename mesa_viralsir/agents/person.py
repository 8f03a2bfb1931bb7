"""One person: a Mesa agent whose compartment and load live in the model's arrays."""

from __future__ import annotations

import html
from collections.abc import Hashable
from typing import TYPE_CHECKING

import mesa

from macro.inputs import InputError, Setting
from macro.table import NOBODY
from mesa_viralsir.agents.history import History, history_of, story_of
from mesa_viralsir.rules.paper import ISOLATED_FROM, NATURAL_DEATH

if TYPE_CHECKING:
    from mesa_viralsir.agents.model import ViralSIR

_LOAD = Setting("Viral load", maximum=1)


class Person(mesa.Agent):
    """A person with a compartment and a viral load. The dead can still be inspected.

    Subclass it as any Mesa agent, and pass it as `person_class=`: `step` is called once a day.
    """

    model: ViralSIR

    def __init__(self, model: ViralSIR) -> None:
        super().__init__(model)
        self._index = model._enrol(self)

    @property
    def id(self) -> Hashable:
        """Their name in the results: a network's node, or else Mesa's `unique_id`."""
        network = self.model._network
        return network.network.ids[self._index] if network else self.unique_id

    @property
    def compartment(self) -> str:
        """Their compartment's name. Setting it moves them."""
        people = self.model._people
        return people.compartments[people.compartment[self._index]].name

    @compartment.setter
    def compartment(self, name: str) -> None:
        self.move(name)

    @property
    def viral_load(self) -> float:
        """v, from 0 to 1."""
        self.model._decay.settle(self._index)
        return self.model._people.load[self._index]

    @viral_load.setter
    def viral_load(self, load: float) -> None:
        self.move(self.compartment, load=load)

    @property
    def alive(self) -> bool:
        people = self.model._people
        return people.compartments[people.compartment[self._index]].alive

    @property
    def infected(self) -> bool:
        """Whether they are a case now: in I1, I2, H1, H2 or another infected compartment."""
        people = self.model._people
        return people.compartments[people.compartment[self._index]].infected

    @property
    def infector(self) -> Person | None:
        """Who gave them their latest infection: None for seeds, imports and the never infected."""
        index = self.model._people.infector[self._index]
        return None if index == NOBODY else self.model._persons[index]

    @property
    def infectees(self) -> list[Person]:
        """Those they have infected, in order."""
        people = self.model._people
        records = people.records(infector=self._index)[["person", "previous", "compartment"]]
        infected = [who for who, old, new in records.tolist() if people.infects[old][new]]
        return [self.model._persons[index] for index in infected]

    @property
    def neighbours(self) -> list[Person]:
        """The living people they can meet. Empty in a well-mixed model, which has no ties."""
        model = self.model
        if model._network:
            near = [model._persons[k] for k in model._network.network.neighbours(self._index)]
        elif callable(model._plan.contacts):
            near = model._plan.contacts(self)
        else:
            near = []
        return [p for p in near if isinstance(p, Person) and p is not self and p.alive]

    @property
    def tracked(self) -> bool:
        """Whether `history` has every jump of their load, and not only changes of compartment."""
        return bool(self.model._people.tracked[self._index])

    @property
    def history(self) -> History:
        """Their jumps so far, each with time, compartment, load, cause and infector."""
        return history_of(self)

    def story(self) -> list[str]:
        """Their history in plain words."""
        return [sentence for _, sentence in story_of(self)] or ["Susceptible so far."]

    def move(
        self,
        compartment: str,
        *,
        load: float | None = None,
        cause: str = "moved",
        infector: Person | None = None,
    ) -> None:
        """Move them now. They keep their load, but a new case without one starts at v0."""
        model, people = self.model, self.model._people
        previous, new = people.compartment[self._index], model.rules.index(compartment)
        if not self.alive:
            raise InputError(f"Person {self.id} has died and cannot be moved. Check person.alive.")
        current = self.viral_load
        if load is None:
            starts = people.infects[previous][new] and not current
            load = model.parameters.initial_load if starts else current
        source = NOBODY if infector is None else infector._index
        people.move(self._index, new, _LOAD.read("viral_load", load), people.cause(cause), source)

    def isolate(self, cause: str = "isolation") -> None:
        """Move them from I1 to H1, or from I2 to H2. Anyone else stays where they are."""
        if self.compartment in ISOLATED_FROM:
            self.move(ISOLATED_FROM[self.compartment], cause=cause)

    def remove(self) -> None:
        """Take them out of the model. If they are alive, it counts as a death of other causes."""
        if self.alive:
            self.move(NATURAL_DEATH, cause="removed")
        else:
            super().remove()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id}: {self.compartment}, load {self.viral_load:.3g}>"

    def _repr_html_(self) -> str:
        lines = "".join(f"<li>{html.escape(line)}</li>" for line in self.story())
        return f"<b>{html.escape(repr(self)[1:-1])}</b><ul>{lines}</ul>"
