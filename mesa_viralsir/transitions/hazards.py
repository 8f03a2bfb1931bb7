"""A transition's hazard: its numbers at one moment."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.model.formula import Formula, in_unit_range
from mesa_viralsir.transitions.transition import Factor, Number, OwnFactor, Transition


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
