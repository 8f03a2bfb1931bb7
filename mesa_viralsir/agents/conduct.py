"""What can be done to someone, and what they can do about the disease themselves."""

from __future__ import annotations

import functools
import math
import random
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.health import Health, unless_a_trait
from mesa_viralsir.engines.individuals.loop.random_streams import uniform_at
from mesa_viralsir.engines.individuals.loop.state import ISOLATION
from mesa_viralsir.engines.individuals.spells import NOTICE
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import MAX_DAYS, Setting
from mesa_viralsir.model.contacts.layers import layer_bits
from mesa_viralsir.model.testing import USUAL_LIMIT, Test, read_test
from mesa_viralsir.transitions.checks import isolation_note
from mesa_viralsir.transitions.own_numbers import protections

_DAYS, _LOAD = Setting("", maximum=MAX_DAYS), Setting("Viral load", maximum=1)
_cached_test = functools.lru_cache(maxsize=32, typed=True)(Test)


class Conduct(Health):
    """Apart from `transfer` and `infect`, these act only on what a person could know."""

    _index: int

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
        check_not_read(becomes or (), model.roster.readers, "a move")
        current = self.viral_load
        if load is None:
            starts = simulation.people.compartments[new].infected and not (old.infected or current)
            load = model.parameters.initial_load if starts else current
        load, source = _LOAD.read("viral_load", load), self._index_of(infector, "infector")
        if model.rules.course and old.infected and load != current:
            subgroup = simulation.people.subgroup(self._index)
            if simulation.phase.course_parts[subgroup - subgroup % len(model.rules.names) + new]:
                raise InputError(
                    "A case's load follows the Course, so it cannot be set. For a drug, use a Scale"
                    " of 'fall' for those with a trait, and give them that trait."
                )
        self._check_can_act("moved people")
        simulation.move(self._index, new, load, str(cause), source, becomes)

    move = transfer

    def infect(self, by: Any = None, cause: str | None = None) -> bool:
        """Expose them, as a contact would. Returns whether they have caught it.

        The chance is their susceptibility, so a vaccine protects them. They go where the rule
        `infection` leads, such as to E if there is a latent period.

        Args:
            by: A person, who becomes their infector, or any other agent, such as a mosquito.
            cause: What their story and the events call it. By default, the class of `by`.
        """
        model, simulation, rules = self.model, self.model.simulation, self.model.rules
        infector = model.roster.health_of(by)
        for one in filter(None, (self, infector)):
            model.roster.look_again(one._index)
        subgroup = simulation.people.subgroup(self._index)
        chances = rules.roles.susceptibility(model.now)
        if infector is not None:
            actors = np.array([simulation.people.subgroup(infector._index)])
            chances = rules.roles.susceptibility_against(actors, model.now)[0]
        chance = chances[subgroup] * math.prod(
            one.by.at((None, self))  # type: ignore[union-attr]
            for one in protections(rules, np.arange(rules.subgroups.count) == subgroup)
            if one.actors.any() and simulation.schedule.holds(one, model.now)
        )
        if self.infected or not self.alive or self.luck("infect").random() >= chance:
            return False
        cause = cause or ("infection" if by is None or infector else type(by).__name__)
        entered = rules.names[simulation.phase.entered_by_infection(subgroup)]
        wild = None if infector else rules.subgroups.wild_type
        self.transfer(entered, model.parameters.initial_load, cause, infector, becomes=wild)
        return True

    def take_test(
        self,
        test: Test | None = None,
        *,
        then: Callable[[Any, bool], Any] | None = None,
        limit_of_detection: float = USUAL_LIMIT,
    ) -> bool | None:
        """Test them. Returns whether it is positive, or None if the result has yet to come.

        A positive result is the event `positive`. Only an `Isolation` isolates them for it.

        Args:
            test: A `Test`. By default one that is never wrong, and has its result at once.
            then: Is called with them and the result when that comes, in place of the event.
            limit_of_detection: The lowest load that the default test finds.
        """
        if test is None or isinstance(test, int | float):
            test = _cached_test(limit_of_detection=limit_of_detection if test is None else test)
        test, model = read_test("test", test), self.model
        self._check_can_act("tested people")
        test = test.of_real_loads if model.rules.course else test
        chance = test(self.viral_load, self.log10_load, self.ct)
        is_positive = self.luck("test", test.name).random() < chance
        model.simulation.laboratory.note(test, self._index, is_positive, announce=then is None)
        if then and test.delay:
            model.after(test.delay, then, self, is_positive)
        elif then:
            then(self, is_positive)
        return None if test.delay else is_positive

    def isolate(
        self, cause: str = "isolation", *, days: float | None = None, open: Sequence[str] = ()
    ) -> None:
        """Isolate them for so many `days`, whatever their health, in place of any quarantine.

        Without `days` it is the paper's isolation: someone infectious goes to H1 or H2 until they
        recover, and anyone else stays put.

        Args:
            cause: What their story calls it.
            days: For how long.
            open: The layers in which they still meet others, such as "home".
        """
        simulation = self.model.simulation
        if isinstance(cause, int | float):
            raise InputError(f"isolate takes a cause first. For a length, write days={cause:g}.")
        if days is not None:
            was = simulation.spells.reason(self._index)
            self._check_can_act("kept people apart")
            until = simulation.spells.end_after(_DAYS.read("days", days))
            simulation.spells.isolate(self._index, until, _bits_of(self.model, open), str(cause))
            if was != ISOLATION:
                simulation.announce_isolation(self._index)
            return
        if open:
            raise InputError("The paper's isolation leaves no layer open. Give days too.")
        phase, subgroup = simulation.phase, simulation.people.subgroup(self._index)
        if phase.rules.roles.members("infectious", simulation.now)[subgroup]:
            compartment = simulation.people.compartment_of[subgroup]
            if not phase.rules.compartments[compartment].isolates_to:
                note(isolation_note(phase, compartment))
            self.transfer(phase.rules.names[phase.isolates_to[compartment]], cause=cause)

    @unless_a_trait
    def quarantine(
        self, days: float = 14, cause: str = "", *, open: Sequence[str] = (), case: Any = None
    ) -> None:
        """Keep them apart for at least so many more days, unless they are in isolation.

        Args:
            days: For how long.
            cause: What their story calls it.
            open: The layers in which they still meet others, such as "home".
            case: The person whose contact they are.
        """
        self._check_can_act("kept people apart")
        simulation, other = self.model.simulation, self._index_of(case, "case")
        until = simulation.spells.end_after(_DAYS.read("days", days))
        simulation.spells.quarantine(
            [self._index], until, _bits_of(self.model, open), str(cause), other
        )

    @unless_a_trait
    def release(self, cause: str = "") -> None:
        """End their time apart now, whatever their health.

        Args:
            cause: What their story calls it.
        """
        simulation, rules = self.model.simulation, self.model.rules
        self._check_can_act("released people")
        if simulation.spells.is_in_one(self._index):
            simulation.spells.end(self._index, str(cause))
        elif self.kept_apart:
            own = self.compartment
            free = next((one.name for one in rules.compartments if one.isolates_to == own), own)
            traits = {one.name: next(iter(one.shares)) for one in rules.traits if one.apart}
            self.transfer(free, cause=cause or "released", becomes=traits)

    @unless_a_trait
    def notify(self, cause: str, case: Any) -> None:
        """Note in their story that they have been told of a case among their contacts.

        Args:
            cause: What they are asked to do.
            case: The person whose contact they are.
        """
        history, other = self.model.simulation.history, self._index_of(case, "case")
        history.add_spells([self._index], self.model.now, other, str(cause), NOTICE, 0)

    @unless_a_trait
    def vaccinate(self) -> bool:
        """Give them the scenario's vaccine, which cures nobody. It is False if they had it."""
        trait = next((one.trait for one in self.model.rules.compartments if one.name == "V"), None)
        if trait is None:
            raise InputError(
                "This scenario has no vaccine. To leave the doses to your own code, give it"
                " Vaccination(doses_per_day=0, efficacy=0.8)."
            )
        if is_new := not self.model.roster.attribute(self._index, trait):
            self.transfer(self.compartment, cause="vaccination", becomes={trait: True})
        return is_new

    def recall(self, layers: Mapping[str, float], others: float = 0.0) -> NamedContacts:
        """The contacts whom they name: their neighbours, their infector and those they infected.

        Args:
            layers: The chance for a contact in each. Someone in several has the highest.
            others: The chance for an infector or an infectee in none of these layers.
        """
        return NamedContacts(self.model, self._index, layers, others)

    def _index_of(self, other: object, role: str) -> int:
        if other is None:
            return NOBODY
        if (known := self.model.roster.health_of(other)) is None:
            raise InputError(
                f"The {role} must be a person of this model. Other agents can use infect(by=)."
            )
        return known._index

    def _check_can_act(self, what: str) -> None:
        if not self.alive:
            gone = "left" if self.has_left else "died"
            raise InputError(f"Person {self.id} has {gone}. Check person.alive.")
        self.model.roster.record.touched(what)


class NamedContacts:
    """What `recall` gives. They stay numbers until someone goes through the living as people."""

    def __init__(self, model: Any, case: int, chances: Mapping[str, float], others: float) -> None:
        people = model.simulation.people
        self._model, self._case, near = model, case, dict[int, float]()
        for layer in sorted(chances, key=chances.__getitem__):  # so that the highest stands
            near |= dict.fromkeys(model.roster.nearby(case, layer), chances[layer])
        word = people.random(case, "recall").getrandbits(63)
        luck = random.Random(word).random
        named = {index: None for index, chance in near.items() if luck() < chance}
        # Twins differ in who infected whom, so each of these is drawn by a luck of its own.
        for index, layer in model.simulation.history.links(case):
            chance, key = chances.get(layer, others), people.dispatcher.view.people.key[index]
            if index not in near and index != NOBODY and uniform_at(key ^ word, 0) < chance:
                named[index] = None
        self._named = list(named)

    def __iter__(self) -> Iterator[Any]:
        return (one for one in map(self._model.roster.person, self._named) if one.alive)

    def quarantine(
        self, days: float, *, open: Sequence[str] = (), at_most: int | None = None
    ) -> int:
        """As each one's own `quarantine` would. Returns how many were reached, up to `at_most`."""
        model, simulation = self._model, self._model.simulation
        model.roster.record.touched("kept people apart")
        layers, until = _bits_of(model, open), simulation.spells.end_after(days)
        return simulation.spells.quarantine(self._named, until, layers, "", self._case, at_most)


def _bits_of(model: Any, layers: Sequence[str]) -> int:
    return layer_bits(model.rules.layers, layers) if layers else 0


def check_not_read(traits: Iterable[str], read: Collection[str], by: str) -> None:
    """Refuse to change a trait that is `read` from a host's agents."""
    for name in (name for name in traits if name in read):
        raise InputError(
            f"{name!r} follows the agents, so {by} cannot change it. Change the agent."
        )
