"""What someone can do about the disease, knowing only what a person could know."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from macro.table import NOBODY
from mesa_viralsir.engines.individuals.loop.state import ISOLATION
from mesa_viralsir.engines.individuals.spells import NOTICE, REASONS
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import MAX_DAYS, Setting
from mesa_viralsir.model.testing import USUAL_LIMIT, Test, read_test
from mesa_viralsir.transitions.picking import layer_bits
from mesa_viralsir.transitions.surprises import isolation_note

Method = TypeVar("Method")
_DAYS = Setting("", maximum=MAX_DAYS)


class _UnlessATrait:
    """A user's trait or column keeps its name, even if a method has it too."""

    def __init__(self, method: Any) -> None:
        self._method = method

    def __get__(self, person: Any, owner: type) -> Any:
        name, roster = (
            self._method.__name__,
            getattr(getattr(person, "model", None), "roster", None),
        )
        if roster is not None and name in roster.attributes:
            return roster.attribute(person._index, name)
        return self._method.__get__(person, owner)


def unless_a_trait(method: Method) -> Method:
    return _UnlessATrait(method)  # type: ignore[return-value]


@functools.lru_cache(maxsize=32)
def _plain_test(limit: float) -> Test:
    return Test(limit_of_detection=limit)


class Conduct:
    """The part of `Health` that tests, isolates and vaccinates."""

    model: Any
    _index: int

    @property
    def kept_apart(self) -> str | None:
        """Why they stay away from others now: "isolation", "quarantine", or None if they do not."""
        return REASONS.get(self.model.simulation.spells.reason(self._index))

    def take_test(
        self: Any,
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
            test = _plain_test(limit_of_detection if test is None else test)
        test, model = read_test("test", test), self.model
        self._check_can_act("tested people")
        chance = test(self.viral_load, self.log10_load, self.ct)
        is_positive = self.luck("test", test.name).random() < chance
        model.simulation.laboratory.note(test, self._index, is_positive, announce=then is None)
        if then and test.delay:
            model.after(test.delay, then, self, is_positive)
        elif then:
            then(self, is_positive)
        return None if test.delay else is_positive

    def isolate(
        self: Any, cause: str = "isolation", *, days: float | None = None, open: Sequence[str] = ()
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
        if days is not None:
            was = simulation.spells.reason(self._index)
            self._check_can_act("kept people apart")
            until = simulation.now + _DAYS.read("days", days)
            simulation.spells.isolate(self._index, until, self._bits_of(open), str(cause))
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
        simulation, other = self.model.simulation, self._index_of(case)
        until, layers = simulation.now + _DAYS.read("days", days), self._bits_of(open)
        simulation.spells.quarantine([self._index], until, layers, str(cause), other)

    @unless_a_trait
    def release(self: Any, cause: str = "") -> None:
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
        history = self.model.simulation.history
        history.add_spells(
            [self._index], self.model.now, self._index_of(case), str(cause), NOTICE, 0
        )

    @unless_a_trait
    def vaccinate(self: Any) -> bool:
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

    def _bits_of(self, layers: Sequence[str]) -> int:
        return layer_bits(self.model.rules, layers) if layers else 0

    def _index_of(self, case: Any) -> int:
        if case is None:
            return NOBODY
        if (known := self.model.roster.health_of(case)) is None:
            raise InputError("The case must be a person of this model.")
        return known._index

    def _check_can_act(self: Any, what: str) -> None:
        if not self.alive:
            gone = "left" if self.has_left else "died"
            raise InputError(f"Person {self.id} has {gone}. Check person.alive.")
        self.model.roster.record.touched(what)
