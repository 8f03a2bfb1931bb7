"""The two sorts of rule: a person's own jump, and one that a contact causes."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Mapping, Sequence
from typing import Any

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model.declaration import (
    FACTOR,
    SHARE,
    Declaration,
    Names,
    Value,
    Where,
    check_where,
    listed,
)
from mesa_viralsir.model.distributions import read_distribution
from mesa_viralsir.model.formula import Formula, as_function
from mesa_viralsir.model.testing import Test, read_test

_DAYS = Setting("", minimum=1e-6)


class CoursePart(enum.IntEnum):
    """As a wait: up to the highest point of a case's own curve, or from there to its end."""

    RISE = 1
    FALL = 2


@dataclasses.dataclass(frozen=True)
class Jump(Declaration):
    """A rule: now and then, someone in `source` goes to `target`.

    Give one of `frequency`, `wait` and `per_day`. A function's argument names say what it gets:
    the load as `v`, `log10` or `ct`; `days_infected`; a trait; a variable; `person`, `model`, `day`
    or `today`.

    Args:
        name: Its name in events, and its column of running totals.
        source: A compartment, several, a role such as "infectious", "*" for all the living, or
            None for arrivals.
        target: One compartment, one for each source, "isolated", or None to stay.
        frequency: Times a day for each person; for arrivals, for each initial resident. A number,
            or a function of `day`, `today`, traits or variables.
        probability: That anything happens when the rule comes up. A number or a function.
        load: The new load, as a number or a function. None keeps it.
        switch: The chance of going to `target` once the load is updated. A function gets the new
            load. With a `Test`, the person takes it, and goes if it is positive.
        density: Multiplies the frequency by the share of N_tot in these compartments, or in the
            person's "own".
        start: The day from which it holds.
        end: The day on which it stops, or None for never.
        where: Only people with these traits, such as {"age": "old"}.
        becomes: Traits that they get as they go to `target`.
        wait: The days from coming under the rule until it acts: a number, a distribution, or a
            function of traits and variables. All but a `Gamma` need the agents engine.
        per_day: A supply: so many people a day, drawn as the day begins. Spare doses lapse.
        first: With `per_day`, groups to serve in this order before the rest, each like `where`.
        column: Another name for its column, or False for none.
        supply: With `per_day`, a name for the doses. Rules that give one name share them, and a
            column of that name counts those used, whether or not they had an effect.
        after_isolation: In a rule for the isolated, pass over those whom anything but the rule
            `isolation` has isolated. The paper's `disease death` does.
        staggered: With a number as its `wait`, makes each person's first wait a random share of it.
        unless_apart: Pass over those who are in isolation or quarantine.

    >>> waning = Jump("waning", source="R", target="S", frequency=1 / 90, load=0.0)
    """

    name: str
    source: Names | None
    target: str | Sequence[str] | None = None
    _: dataclasses.KW_ONLY
    frequency: Value | None = None
    probability: Value = 1.0
    load: Value | None = None
    switch: Value = 1.0
    density: Names | None = None
    start: float = 0.0
    end: float | None = None
    where: Where = None
    becomes: Where = None
    wait: Any = None
    per_day: Value | None = None
    first: Sequence[Mapping[str, Any]] = ()
    column: str | bool = True
    supply: str | None = None
    after_isolation: bool = False
    staggered: bool = False
    unless_apart: bool = False

    def _check(self) -> None:
        given = [name for name in PACES if getattr(self, name) is not None]
        if len(given) != 1:
            has = f"has {' and '.join(given)}" if given else "is missing its frequency"
            raise InputError(f"it {has}. Give one of frequency, wait and per_day.")
        if self.wait is not None:
            object.__setattr__(self, "wait", _read_wait(self.wait))
        else:
            self.read_daily(given[0], FACTOR if self.per_day is None else Setting(""))
        if self.staggered and not isinstance(self.wait, float):
            raise InputError("staggered goes with a number of days as its wait.")
        if isinstance(self.switch, Test | Mapping):
            self._read_test()
        for field in ("probability", "load", "switch"):
            self.read(field, SHARE, function=True, optional=field == "load")
        object.__setattr__(self, "first", tuple(listed(self.first)))
        for where in self.first:
            check_where("first", where)
        if self.supply is not None and not (isinstance(self.supply, str) and self.supply):
            raise InputError(f"supply is a name, such as 'tests', not {shown(self.supply)}.")
        if (self.first or self.supply) and self.per_day is None:
            raise InputError(
                "first orders daily doses, and supply names them, so it needs per_day."
            )
        if self.after_isolation and self.per_day is not None:
            raise InputError("after_isolation goes with a frequency or a wait.")
        if self.frequency is None and (self.source is None or self.density is not None):
            raise InputError(f"arrivals and density go with a frequency, not with {given[0]}.")

    def _read_test(self) -> None:
        object.__setattr__(self, "switch", test := read_test("switch", self.switch))
        if self.load is not None:
            raise InputError("a test changes no load.")
        if test.delay and (self.target or self.becomes):
            raise InputError(
                "it would move people before their result has come. Give it a test with no delay,"
                " or no target, and leave the rest to an Isolation."
            )


PACES = ("frequency", "wait", "per_day")


def _read_wait(wait: Any) -> Any:
    if (distribution := read_distribution(wait)) is not None:
        if not distribution.support()[0] >= 0:
            raise InputError("the wait's distribution must not give a negative number of days.")
        return distribution
    if not callable(wait := as_function(wait)):
        return wait if isinstance(wait, CoursePart) else _DAYS.read("wait", wait)
    formula = Formula.of(wait)
    if not (formula.variables or (formula.traits and not formula.arguments)):
        raise InputError(
            f"wait is days, a distribution, or a function of traits and variables, not"
            f" {shown(wait)}."
        )
    return wait


@dataclasses.dataclass(frozen=True)
class Contact(Declaration):
    """A rule: someone in `source` meets another, who may then go to `target`.

    Functions get the load or `person` of the one in `source`; `other` is the one whom they meet.

    Args:
        name: Its name in events, and its column of running totals.
        target: Where the one met goes.
        frequency: Meetings a day for each in `source`. A number, or a function of `day` or `today`.
        load: The load that the one met gets, as a number or a function.
        probability: That a meeting has its effect. A number or a function.
        source: Who acts. By default every compartment, weighted by its infectiousness.
        meets: Whom it acts on. By default every compartment, weighted by its susceptibility.
        start: The day from which it holds.
        end: The day on which it stops, or None for never.
        where: Only those in `source` with these traits.
        other: Only those met with these traits.
        becomes: Traits that the one met gets.
        layer: Only in this layer of contacts, or these.
        column: Another name for its column, or False for none.

    >>> reinfection = Contact("reinfection", meets="R", target="I1", frequency=0.05, load=0.01)
    """

    name: str
    _: dataclasses.KW_ONLY
    target: str
    frequency: Value
    load: Value
    probability: Value = 1.0
    source: Names | None = None
    meets: Names | None = None
    start: float = 0.0
    end: float | None = None
    where: Where = None
    other: Where = None
    becomes: Where = None
    layer: str | Sequence[str] | None = None
    column: str | bool = True

    def _check(self) -> None:
        self.read_daily("frequency", FACTOR)
        self.read("probability", SHARE, function=True)
        self.read("load", SHARE, function=True)
