"""What all declarations share: a name, and values that are checked as they are given."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.model.formula import Formula, PicklesFunctions, RuleError, as_function
from mesa_viralsir.model.windows import Window

Names = str | Sequence[str] | Callable[..., bool]
Value = float | str | Callable[..., float]
Where = Mapping[str, Any] | None
EVERYONE = "*"
OWN = "own"
PAPER = "the paper"  # as the origin of its rules
# The fields that may be functions.
VALUES = ("frequency", "wait", "per_day", "probability", "load", "switch", "by")

SHARE = Setting("", maximum=1)
FACTOR = Setting("", maximum=1e6)
DAY = Setting("", unit="day", maximum=float("inf"))


class Declaration(PicklesFunctions, Behaviour):
    """A fixed statement about the rules. Each is itself a behaviour."""

    name: str
    _KIND: ClassVar[str] = "{}"  # an edit has the name of what it edits, and so needs a word more

    @property
    def kind(self) -> str:
        return self._KIND.format(self.name)

    @property
    def title(self) -> str:
        return f"{type(self).__name__} {self.name!r}"

    def declare(self, rules: Any) -> None:
        rules.add(self)

    def __post_init__(self) -> None:
        """Checks the name, any window and any traits, and names the declaration in errors."""
        if not isinstance(self.name, str) or not self.name.strip() or not self.name.isprintable():
            raise RuleError(f"A {type(self).__name__} needs a name, not {shown(self.name)}.")
        try:
            if hasattr(self, "start"):
                self.read("start", DAY)
                self.read("end", DAY, optional=True)
                if (window := Window.of(self)).end < window.start:
                    raise InputError(f"end (day {window.end:g}) is before start.")
            for field in ("where", "other", "becomes"):
                check_where(field, getattr(self, field, None))
            self._check()
        except InputError as error:
            raise RuleError(f"{self.title}: {error}") from None

    def _check(self) -> None:
        """Check and convert the fields that only this sort of declaration has."""

    def read(
        self, field: str, allowed: Setting, *, function: bool = False, optional: bool = False
    ) -> None:
        value = getattr(self, field)
        if function and callable(as_function(value)):
            Formula.of(value := as_function(value))
            object.__setattr__(self, field, value)
        elif value is not None or not optional:
            object.__setattr__(self, field, allowed.read(field, value))

    def read_daily(self, field: str, allowed: Setting) -> None:
        """A number, a function of the day and of traits, or one of variables and traits."""
        formula = Formula.of(value) if callable(value := getattr(self, field)) else None
        is_daily = formula and formula.names and {*formula.arguments} <= {"day", "today"}
        if formula and not (is_daily or formula.variables):
            raise InputError(
                f"{field} must be a number, or a function whose argument is named day or today,"
                " or after a trait or a variable. Put a function of the load or the person in"
                " probability, and one of the day in a Scale if this one reads a variable."
            )
        self.read(field, allowed, function=True)


class Declared(NamedTuple):
    """A declaration, with the behaviour that made it. The paper's own rules have none."""

    item: Any
    author: Behaviour | None = None
    place: int = -1  # of the author, among the behaviours
    trigger: int | None = None  # the number of the one that switches it
    within: Where = None  # the people to whom that trigger limits it

    @property
    def origin(self) -> str:
        """Where it comes from, in a few words."""
        if self.author is None:
            return PAPER
        return self.author.title if isinstance(self.author, Declaration) else self.author.kind

    @property
    def blame(self) -> str:
        """What an error in it is put down to."""
        return f"Behaviour {self.author.kind!r}" if self.author else self.item.title


def check_where(field: str, where: Any) -> None:
    if where is not None and not isinstance(where, Mapping):
        raise InputError(
            f"{field} takes traits and their values, such as {{'age': 'old'}}, not {shown(where)}."
        )


def read_shares(what: str, given: Mapping[Any, Any]) -> dict[Any, float]:
    share = Setting("", maximum=1e12)
    shares = {value: share.read(f"the share of {value}", given[value]) for value in given}
    if abs((total := math.fsum(shares.values())) - 1) > 1e-3:
        raise InputError(f"{what} add up to {total:,.6g}, and must add up to 1.")
    return shares


def listed(values: Any) -> list[Any]:
    """`values` as a list, also where one was given without a list around it."""
    return list(values) if isinstance(values, list | tuple | set | frozenset | range) else [values]
