"""The typed rows that a scenario is resolved into. Nothing here remembers how a rule was spelt.

Sets of people are arrays over the subgroups. Where arrivals can be meant too, such an array has one
more entry for them, at its end.
"""

from __future__ import annotations

import dataclasses
import enum
import functools
import math
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.model.formula import Formula, in_unit_range
from mesa_viralsir.model.jumps import CoursePart
from mesa_viralsir.model.load_functions import Tabulated
from mesa_viralsir.model.testing import Test
from mesa_viralsir.model.windows import Window

Number = float | Formula
STAGGERED = "staggered"
NO_TRAITS_YET = "arrivals have no traits yet. Give them some with becomes."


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
        ours, its = self.partners, row.partners
        meets = ours is None or its is None or (ours & its).any()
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
        function = getattr(self.switch, "function", None)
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


class Hazard(NamedTuple):
    """The transition comes up at `rate` × `weight` for each subgroup, and acts with its chance.

    A contact is also weighted by `meeting`, and by the density of each subgroup met.
    """

    transition: Transition
    rate: float  # a day; for a supply, its doses; for a wait, 1
    folded: float  # the probability that is already in `rate`
    probability: Number  # what is left of it
    weight: np.ndarray  # for each subgroup, and last for arrivals
    meeting: np.ndarray | None  # the transition's `actor_subgroups` × subgroups
    factors: tuple[Factor, ...]  # the personal ones in force
    divided_by: tuple[str, ...]  # the traits of those met that a matrix weighs unevenly
    own: tuple[OwnFactor, ...]  # those in force

    @property
    def can_act(self) -> bool:
        meets = self.meeting is None or self.meeting.any()
        return bool(self.rate and self.probability and self.weight.any() and meets)

    @property
    def ceiling(self) -> float:
        """A bound on `chance`."""
        bounds = [factor.at_most for factor in self.factors]
        bound = math.prod(math.inf if most is None else max(most, 1) for most in bounds)
        return min(bound, 1 / (self.folded or 1))

    def chance(self, actor: int, partner: int, known: tuple[Any, ...]) -> float:
        """For these two subgroups, and the load and whatever else formulas may read."""
        chance = worked_out("probability", self.probability, known)
        if not self.factors:
            return chance
        for factor in self.factors:
            if actor < 0 or (
                factor.actors[actor] and (factor.partners is None or factor.partners[partner])
            ):
                chance *= checked_factor(factor, factor.by.at(known), known[0])  # type: ignore[union-attr]
        in_unit_range("scaled probability", chance * self.folded, known[0])
        return chance

    def same_as(self, other: Hazard) -> bool:
        def shape(hazard: Hazard) -> tuple[Any, ...]:
            row, scaled = hazard.transition, [factor.by for factor in hazard.factors]
            effect = row.target.tobytes(), row.load, row.switch
            return hazard.rate, row.density, hazard.probability, scaled, effect

        if self is other:
            return True
        arrays = ((self.weight, other.weight), (self.meeting, other.meeting))
        return shape(self) == shape(other) and all(np.array_equal(*pair) for pair in arrays)  # type: ignore[arg-type]


def worked_out(what: str, value: float | Formula, known: tuple[Any, ...]) -> float:
    """A probability or a load, from a number or a formula."""
    return in_unit_range(what, value.at(known), known[0]) if isinstance(value, Formula) else value


def checked_factor(factor: Factor, value: Any, v: float) -> float:
    most = factor.at_most
    if value is None or not 0 <= value < math.inf or (most is not None and value > most):
        bound = "" if most is None else f", with at_most={most:g}"
        raise InputError(f"a Scale of it is {shown(value)} at load {v:.4g}{bound}.")
    return value
