"""The base class of everything that can be passed in `behaviours=`."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from macro.inputs import InputError, check_settings

if TYPE_CHECKING:
    from mesa_viralsir.agents.model import ViralSIR
    from mesa_viralsir.agents.person import Person
    from mesa_viralsir.rules.rulebook import Rules

EVENTS = ("infected", "isolated", "recovered", "died", "born", "moved", "day")


class Behaviour:
    """Override `declare` to edit the rules, and `setup` or any `on_…` method to react.

    Each run works on its own copy, found in `model.behaviours`, so state on `self` never leaks.
    On a dataclass, fields made with `setting` are checked and become sliders.
    A behaviour that only declares tabular rules runs on every engine but `closure`.
    """

    def __post_init__(self) -> None:
        check_settings(self, prefix=f"{self.kind}: ")
        start, end = getattr(self, "start", None), getattr(self, "end", None)
        if isinstance(start, float) and isinstance(end, float) and end < start:
            raise InputError(f"{self.kind}: end (day {end:g}) is before start (day {start:g}).")

    @property
    def kind(self) -> str:
        """Its name in messages and scenario files."""
        return kind_of(type(self))

    def declare(self, rules: Rules) -> None:
        """Add to `rules`. It is called again whenever a parameter changes, so keep no state."""

    def setup(self, model: ViralSIR) -> None:
        """Called once, when the people exist and before the seeds are infected."""

    def on_infected(self, person: Person) -> None:
        """Called for each new case, the seeds too. Theirs is the infector None."""

    def on_isolated(self, person: Person) -> None:
        """Called when `person` enters isolation."""

    def on_recovered(self, person: Person) -> None:
        """Called when `person` is no longer infected, and alive."""

    def on_died(self, person: Person) -> None:
        """Called when `person` has died, of any cause."""

    def on_born(self, person: Person) -> None:
        """Called when a rule has added `person`."""

    def on_moved(self, person: Person) -> None:
        """Called when `person` has changed compartment."""

    def on_day(self, model: ViralSIR) -> None:
        """Called as each day begins, from day 0."""


def kind_of(cls: type) -> str:
    """`ImportedCases` → `imported-cases`."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", cls.__name__).lower()


def overridden(behaviour: Behaviour) -> list[str]:
    """The reacting methods that `behaviour` defines. Only agents can honour them."""
    methods = ["setup", *(f"on_{event}" for event in EVENTS)]
    return [m for m in methods if getattr(type(behaviour), m) is not getattr(Behaviour, m)]
