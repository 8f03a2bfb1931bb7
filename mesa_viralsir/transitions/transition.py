"""The typed rows that a scenario is resolved into. Nothing here remembers how a rule was spelt.

Sets of people are arrays over the subgroups. Where arrivals can be meant too, such an array has one
more entry for them, at its end.
"""

from __future__ import annotations

import dataclasses
import enum
import functools
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.jumps import CoursePart
from mesa_viralsir.model.load_functions import Tabulated
from mesa_viralsir.model.testing import Test
from mesa_viralsir.model.windows import Window

Number = float | Formula
STAGGERED = "staggered"


class RuleId(NamedTuple):
    """All the rows of one declared rule have the same, and so share their random numbers."""

    name: str
    number: int  # among the rules of that name


# Whether someone was isolated by anything but the paper's rule. It is kept as a wait's stage is.
SPARED = (RuleId("", 0), 2)


@dataclasses.dataclass(frozen=True)
class Density:
    """A weighted count of people over N_tot. Without `weights` it is of one's own compartment."""

    weights: tuple[float, ...] | None  # for each subgroup


@dataclasses.dataclass(frozen=True)
class Rate:
    """So many times a day for each actor, or for arrivals for each initial resident."""

    per_day: Number
    density: Density | None = None


@dataclasses.dataclass(frozen=True)
class Wait:
    """A wait that is not exponential. It lasts `days` times a draw from its `law`.

    The law is a gamma's shape, for a mean of 1; or None, for exactly 1; or STAGGERED; or what
    tells one `distribution` from another. A length that is each person's `own` is a formula of
    their variables, or a part of their course.
    """

    days: float
    law: Any
    stages: int  # the exponential waits that it is the sum of, or 0
    distribution: Any = dataclasses.field(default=None, compare=False)
    own: Formula | CoursePart | None = None


@dataclasses.dataclass(frozen=True)
class Supply:
    """So many people at `first_day` and each day after. Rows of one rule and `pool` share them.

    So do those of all the rules that give it one `name`, which is also the column of doses used.
    """

    doses: Number
    first_day: float
    first: tuple[tuple[bool, ...], ...]  # the strata that are served before the rest, in turn
    pool: int = 0
    name: str | None = None

    @property
    def is_shared(self) -> bool:
        """Whether other rules may draw on it. They do not on a pool that an edit has set apart."""
        return self.name is not None and not self.pool


class Factor(NamedTuple):
    """Multiplies a row for the `actors`. With `partners`, only their contacts with those."""

    by: Number
    at_most: float | None
    actors: np.ndarray  # arrivals too
    partners: np.ndarray | None
    window: Window
    trigger: int | None
    origin: str

    @property
    def personal(self) -> bool:
        """Whether it scales each person's probability, and not how often the row comes up."""
        return is_personal(self.by)

    def picks_someone_in(self, row: Transition) -> bool:
        meets = (
            self.partners is None or row.partners is None or (self.partners & row.partners).any()
        )
        return bool(meets and (self.actors & (row.weight > 0)).any())


class Own(enum.Enum):
    """What a number of each person's own is to a row."""

    PACE = "frequency"  # it always holds, for all of the row's actors
    SCALE = "Scale"
    CHANCE = "probability"  # and so is at most 1
    PROTECTION = "susceptibility"  # likewise, and is that of the one who is infected


class OwnFactor(NamedTuple):
    """Multiplies a row for the subgroups `actors`, by a number that the agents' loop looks up."""

    by: Formula | Tabulated  # of their variables, or of their load
    role: Own
    actors: np.ndarray
    window: Window
    trigger: int | None
    origin: str


class Matrix(NamedTuple):
    """Who meets whom by one trait, for the contacts that the `actors` make."""

    trait: str
    contacts: np.ndarray
    actors: np.ndarray
    window: Window
    origin: str


@dataclasses.dataclass(frozen=True, eq=False)
class Transition:
    """One rule for some people, in one layer and window. In a contact the partner moves."""

    rule: RuleId
    window: Window
    trigger: int | None
    pace: Rate | Wait | Supply
    weight: np.ndarray  # of each subgroup as an actor, and of arrivals; 0 for those not under it
    actors: np.ndarray
    target: np.ndarray  # for the mover's subgroup, the one that a switch leads to
    probability: Number
    load: Number | None
    switch: Number
    column: int  # its counter, or NOBODY
    layer: str = ""
    share: float = 1.0  # of contacts that are in its layer
    partners: np.ndarray | None = None
    meeting: np.ndarray | None = None  # `actor_subgroups` × subgroups: the weight of each pair
    part: int = 0  # where edits set apart those met, the first stratum of these ones
    after_isolation: bool = False  # whether it passes over those isolated by another rule
    unless_apart: bool = False
    is_route: bool = False  # whether it infects through a density, which stands for meeting people
    inherits: bool = False  # whether the partner takes the actor's inherited traits
    factors: tuple[Factor, ...] = ()
    own: tuple[OwnFactor, ...] = ()
    matrices: tuple[Matrix, ...] = ()
    waiting: np.ndarray | None = None  # those whose wait is kept, in this row or the rule's others
    origins: tuple[str, ...] = ()
    rank: tuple[Any, ...] = ()  # orders rules of one name by what they do, not by their place

    @property
    def name(self) -> str:
        return self.rule.name

    @property
    def arrives(self) -> bool:
        return bool(self.weight[-1])

    @property
    def density(self) -> Density | None:
        return self.pace.density if isinstance(self.pace, Rate) else None

    @functools.cached_property
    def counted(self) -> np.ndarray | None:
        """The subgroups in its density, unless that is of each person's own compartment."""
        return np.array(self.density.weights) > 0 if self.density and self.density.weights else None

    @property
    def wait(self) -> Wait | None:
        return self.pace if isinstance(self.pace, Wait) else None

    @property
    def course_part(self) -> CoursePart | None:
        own = self.wait and self.wait.own
        return own if isinstance(own, CoursePart) else None

    @property
    def test(self) -> Test | None:
        """The one that decides its switch."""
        function = getattr(getattr(self.switch, "function", None), "function", None)
        return function if isinstance(function, Test) else None

    @property
    def supply(self) -> Supply | None:
        return self.pace if isinstance(self.pace, Supply) else None

    @property
    def stages(self) -> int:
        """Of its wait: 1 without one, and 0 if only the agents can run it."""
        return self.pace.stages if isinstance(self.pace, Wait) else 1

    @property
    def amount(self) -> Number:
        """Its frequency or its doses, or 1 for a wait."""
        pace = self.pace
        return pace.per_day if isinstance(pace, Rate) else getattr(pace, "doses", 1.0)

    @property
    def movers(self) -> np.ndarray:
        return self.actors if self.partners is None else self.partners

    @functools.cached_property
    def actor_subgroups(self) -> np.ndarray:
        return np.flatnonzero(self.actors)

    @functools.cached_property
    def formulas(self) -> list[Formula]:
        """Those that are worked out for each jump."""
        chances = [self.probability, *(factor.by for factor in self.factors)]
        values = [*filter(is_personal, chances), self.load, self.switch]
        return [value for value in values if isinstance(value, Formula)]

    @functools.cached_property
    def daily(self) -> list[Formula]:
        """Those that are worked out as each day begins."""
        values = (self.amount, self.probability, *(factor.by for factor in self.factors))
        return [value for value in values if isinstance(value, Formula) and value.daily]

    @functools.cached_property
    def reads_people(self) -> bool:
        return not all(formula.tabular for formula in self.formulas)


def is_personal(value: Number | None) -> bool:
    return isinstance(value, Formula) and not value.daily
