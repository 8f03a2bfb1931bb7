"""One person of a `ViralSIR`: a Mesa agent with a compartment, a load and traits."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import mesa

from mesa_viralsir.agents.conduct import Conduct
from mesa_viralsir.agents.health import Health, index_of
from mesa_viralsir.inputs.errors import InputError

_OURS = frozenset(("model", "unique_id", "pos", "_index"))
_WORKED_OUT = {n for n, one in vars(Health).items() if isinstance(one, property) and not one.fset}


class Person(Conduct, mesa.Agent):
    """A person with a compartment and a viral load. The dead can still be inspected.

    Each trait or variable is an attribute, as `person.age`, which can be set. Subclass it as
    any Mesa agent, and pass that as `person_class=`: its `step` is called once a day.

    Args:
        model: The `ViralSIR`. Someone made while it runs is born susceptible.
        *args: For the next class, where a subclass has a second base such as `CellAgent`.
        **kwargs: Likewise.

    >>> from mesa_viralsir import ViralSIR
    >>> person = ViralSIR(population=10, infected=0).person(7)
    >>> person.move("I1", 0.5)
    >>> person
    <Person 7: I1, load 0.5>
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.step is not Person.step and not hasattr(cls.step, "is_watched"):
            cls.step = _watched(cls.step)  # type: ignore[method-assign]

    def __getattr__(self, name: str) -> Any:
        if "_index" in vars(self) and name in self.model.roster.attributes:
            return self.model.roster.attribute(index_of(self), name)
        return object.__getattribute__(self, name)  # for the usual error, or a property's own

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _OURS and "_index" in vars(self) and name in self.model.roster.settable:
            self.model.roster.assign(self, name, value)
        elif name in _WORKED_OUT and getattr(type(self), name) is getattr(Health, name):
            raise AttributeError(f"A Person works out its own {name}. Give yours another name.")
        else:
            object.__setattr__(self, name, value)

    def remove(self) -> None:
        """Take them out of the model. If they are alive, they leave it: see `has_left`."""
        if self.alive:
            self.model.roster.see_off(self)
        super().remove()


def _watched(own_step: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(own_step)
    def step(self: Person, *arguments: Any, **keywords: Any) -> Any:
        if not self.model.roster.is_stepping_people:
            raise InputError(
                f"Your code calls {type(self).__name__}.step, which the model calls once a day"
                " already, so people would step twice. Leave that call out. To step other agents,"
                ' use model.agents_by_type[TheirClass].shuffle_do("step").'
            )
        return own_step(self, *arguments, **keywords)

    step.is_watched = True  # type: ignore[attr-defined]
    return step
