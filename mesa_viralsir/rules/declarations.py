"""The words that a model is declared in. Each is itself a behaviour."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from macro.inputs import InputError, Setting, shown
from mesa_viralsir.rules.behaviour import Behaviour
from mesa_viralsir.rules.formula import Formula, PicklesFunctions, RuleError

if TYPE_CHECKING:
    from mesa_viralsir.rules.rulebook import Rules

Names = str | Sequence[str]
Value = float | Callable[..., float]
EVERYONE = "*"
OWN = "own"

_SHARE = Setting("", maximum=1)
_FACTOR = Setting("", maximum=1e6)
_DAY = Setting("", maximum=float("inf"))


class Declaration(PicklesFunctions, Behaviour):
    """A fixed statement about the rules, checked as it is made."""

    name: str

    @property
    def kind(self) -> str:
        return self.name

    def declare(self, rules: Rules) -> None:
        rules.add(self)

    def _check(self, functions: Sequence[str] = (), **allowed: Setting) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or not self.name.isprintable():
            raise RuleError(f"A {type(self).__name__} needs a name, not {shown(self.name)}.")
        try:
            for field, described in allowed.items():
                value = getattr(self, field)
                if callable(value) and field in functions:
                    Formula.of(value)
                elif callable(value):
                    raise InputError(f"{field} must be a number. Put the function in probability.")
                elif value is not None or field not in ("load", "end"):
                    object.__setattr__(self, field, described.read(field, value))
            end = getattr(self, "end", None)
            if end is not None and end < getattr(self, "start", 0):
                raise InputError(f"end (day {end:g}) is before start.")
        except InputError as error:
            raise RuleError(f"{type(self).__name__} {self.name!r}: {error}") from None


@dataclasses.dataclass(frozen=True)
class Compartment(Declaration):
    """A compartment. Its traits decide who transmits, who can be infected and what is counted.

    `infectiousness` and `susceptibility` are relative to I1 and S. Entering an `infected`
    compartment from outside is an infection, and entering an `isolated` one an isolation.
    """

    name: str
    label: str = ""
    _: dataclasses.KW_ONLY
    infected: bool = False
    infectiousness: float = 0.0
    susceptibility: float = 0.0
    isolated: bool = False
    alive: bool = True

    def __post_init__(self) -> None:
        self._check(infectiousness=_FACTOR, susceptibility=_FACTOR)
        object.__setattr__(self, "infected", self.infected or self.infectiousness > 0)
        object.__setattr__(self, "label", self.label or self.name)

    @property
    def at_large(self) -> bool:
        """Infectious and not isolated: counted in the peak, like I1 and I2."""
        return self.infectiousness > 0 and not self.isolated


@dataclasses.dataclass(frozen=True)
class Jump(Declaration):
    """A rule: at `frequency` a day and with `probability`, someone in `source` goes to `target`.

    >>> waning = Jump("waning", source="R", target="S", frequency=1 / 90, load=0.0)

    `source` is a compartment, several, "*" for all the living, or None for arrivals (per initial
    resident). `target` is one compartment, one for each source, or None to stay.
    `load` is the new load; None keeps it. With `switch`, the load is updated first and the
    person then goes to `target` with that chance, which reads the new load.
    `probability`, `load` and `switch` may be functions of the load, `person` or `model`.
    `density` multiplies the frequency by the share of N_tot in those compartments, or in the
    person's "own". The rule holds from day `start` until day `end`.
    """

    name: str
    source: Names | None
    target: Names | None = None
    _: dataclasses.KW_ONLY
    frequency: float
    probability: Value = 1.0
    load: Value | None = None
    switch: Value = 1.0
    density: Names | None = None
    start: float = 0.0
    end: float | None = None

    def __post_init__(self) -> None:
        shares = dict.fromkeys(("probability", "load", "switch"), _SHARE)
        self._check(tuple(shares), frequency=_FACTOR, start=_DAY, end=_DAY, **shares)


@dataclasses.dataclass(frozen=True)
class Contact(Declaration):
    """A rule: someone in `source` meets another, who with `probability` goes to `target`.

    It applies where the other is in `meets`, and gives them `load`. By default `source` is every
    infectious compartment and `meets` every susceptible one, each weighted by that trait.
    Functions get the load or `person` of the one in `source`; `other` is the one they meet.
    """

    name: str
    _: dataclasses.KW_ONLY
    target: str
    frequency: float
    load: Value
    probability: Value = 1.0
    source: Names | None = None
    meets: Names | None = None
    start: float = 0.0
    end: float | None = None

    def __post_init__(self) -> None:
        shares = dict.fromkeys(("probability", "load"), _SHARE)
        self._check(tuple(shares), frequency=_FACTOR, start=_DAY, end=_DAY, **shares)


@dataclasses.dataclass(frozen=True)
class Scale(Declaration):
    """Multiplies the rule `name`, from day `start` until day `end`. Several multiply.

    >>> masks = Scale("infection", by=0.5, start=20, end=60)

    A number scales the rule's frequency. A function scales its probability, which must stay ≤ 1.
    `source` limits it to the people in those compartments.
    """

    name: str
    by: Value
    _: dataclasses.KW_ONLY
    source: Names = EVERYONE
    start: float = 0.0
    end: float | None = None

    def __post_init__(self) -> None:
        self._check(("by",), by=_FACTOR, start=_DAY, end=_DAY)

    @property
    def kind(self) -> str:
        return f"scale {self.name}"


class Replace(Declaration):
    """Replaces fields of the rule or compartment `name`.

    >>> threshold = Replace("isolation", probability=lambda v: v > 0.3)
    """

    def __init__(self, name: str, **fields: Any) -> None:
        self.name, self.fields = name, fields
        self._check()

    @property
    def kind(self) -> str:
        return f"replace {self.name}"


@dataclasses.dataclass(frozen=True)
class Remove(Declaration):
    """Removes the rule `name`."""

    name: str

    def __post_init__(self) -> None:
        self._check()

    @property
    def kind(self) -> str:
        return f"remove {self.name}"
