"""A run as the engines see it: who starts where, and the rules from each change of parameters."""

from __future__ import annotations

import bisect
import dataclasses
import functools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.model.declaration import Where
from mesa_viralsir.model.formula import blaming
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.seeds import Seeds
from mesa_viralsir.transitions.own_numbers import check_same_draws
from mesa_viralsir.transitions.phase import Phase
from mesa_viralsir.transitions.transition import Transition


class Placed(NamedTuple):
    """`Seeds`, checked against the rules."""

    number: int
    compartment: int
    load: float
    where: Where
    becomes: Where
    ids: Sequence[Hashable] | None


def place(rules: Rules, all_seeds: Sequence[Seeds]) -> list[Placed]:
    """In the order of drawing: the narrower first, so that others cannot use them up."""
    placed = []
    for seeds in all_seeds:
        compartment = rules.index(choose("compartment", seeds.compartment, rules.living))
        usual = rules.parameters.initial_load * rules.compartments[compartment].infected
        where = dict(seeds.where or {})
        becomes = {trait: where.pop(trait) for trait in rules.subgroups.inherited if trait in where}
        with blaming("seeds"):
            rules.subgroups.matching(where)
            rules.subgroups.becoming(becomes)
        if trait := rules.compartments[compartment].trait:
            becomes[trait] = True
        if rules.course and rules.compartments[compartment].infected:
            usual = 0.0
            if seeds.load or rules.names[compartment] in ("I2", "H2"):
                raise InputError(
                    "seeds: with a Course, a case starts at the foot of its curve. Give it no load,"
                    " and start it in I1."
                )
        load = usual if seeds.load is None else seeds.load
        placed.append(Placed(seeds.count, compartment, load, where, becomes, seeds.ids))

    def turn(one: Placed) -> tuple[Any, ...]:
        strata = rules.subgroups.matching(one.where)
        spare = rules.population * rules.subgroups.shares[strata].sum() - one.number
        ties = (one.compartment, one.load, strata.tobytes(), repr(one.becomes), one.number)
        return (one.ids is None, bool(strata.all()), round(spare, 6) * (not strata.all()), *ties)

    return sorted((one for one in placed if one.number), key=turn)


def too_few(placed: Placed, available: float) -> InputError:
    return InputError(
        f"seeds: {placed.number:,} are to be drawn from people with {placed.where or 'any traits'},"
        f" but only {available:,.0f} are left."
    )


@dataclasses.dataclass(frozen=True, eq=False)
class Plan:
    starts: list[float]  # of the phases, from 0
    phases: list[Phase]
    placed: list[Placed]

    def __post_init__(self) -> None:
        def shape(rules: Rules) -> Any:
            return (rules.columns, rules.subgroups.values)

        if any(shape(phase.rules) != shape(self.rules) for phase in self.phases):
            raise InputError("Behaviours must declare the same rules whatever the parameters.")
        for phase in self.phases[1:]:
            check_same_draws(self.rules, phase.rules)

    @property
    def rules(self) -> Rules:
        """On day 0."""
        return self.phases[0].rules

    @property
    def transitions(self) -> Iterator[Transition]:
        """Those of every phase that can ever act."""
        return (row for phase in self.phases for row in phase.transitions)

    def phase_at(self, time: float) -> Phase:
        return self.phases[bisect.bisect_right(self.starts, time) - 1]

    @functools.cached_property
    def switch_days(self) -> list[float]:
        """The days after 0 on which the parameters change, or a rule starts or ends."""
        days = set(self.starts[1:])
        for phase in self.phases:
            days.update(day for day in phase.switch_days if self.phase_at(day) is phase)
        return sorted(days)

    @property
    def has_own_numbers(self) -> bool:
        """Whether its rules read a course or a variable."""
        return any(row.own or (row.wait and row.wait.own) for row in self.transitions)

    @property
    def is_steady(self) -> bool:
        """Whether the rules of day 0 hold throughout."""
        supplied = any(phase.supplies for phase in self.phases)
        return not (self.switch_days or supplied or any(phase.is_daily for phase in self.phases))

    def start(
        self,
        split: Callable[[np.ndarray, np.ndarray], Any] = np.outer,
        take: Callable[[np.ndarray, int], Any] = lambda people, n: people * n / people.sum(),
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Subgroups, loads and how many start with each pair: by default, the expected numbers."""
        subgroups, width = self.rules.subgroups, len(self.rules.names)
        people, groups = subgroups.dealt(self.rules.population, split), []
        for placed in self.placed:
            available = people * subgroups.matching(placed.where)
            if placed.number > available.sum() + 1e-6:
                raise too_few(placed, available.sum())
            taken = take(available, placed.number)
            people = np.maximum(people - taken, 0)
            subgroup = subgroups.becoming(placed.becomes) * width + placed.compartment
            groups.append((subgroup, np.full(len(subgroup), placed.load), taken))
        groups.append((np.arange(subgroups.strata) * width, np.zeros(subgroups.strata), people))
        subgroup, load, count = map(np.concatenate, zip(*groups, strict=True))
        return subgroup, load, count
