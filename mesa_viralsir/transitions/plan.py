"""A run as the engines see it: who starts where, and the rules from each change of parameters."""

from __future__ import annotations

import bisect
import dataclasses
import functools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.model.declaration import Where
from mesa_viralsir.model.formula import Formula, blaming
from mesa_viralsir.model.keywords import Seeds
from mesa_viralsir.model.rules import LEFT_COLUMN, STANDARD_COUNTERS, Rules
from mesa_viralsir.model.windows import switch_days
from mesa_viralsir.transitions.own_numbers import check_same_draws, course_parts
from mesa_viralsir.transitions.resolve import resolve
from mesa_viralsir.transitions.rows import RowMaker
from mesa_viralsir.transitions.tally import events_of
from mesa_viralsir.transitions.transition import Transition


class Phase:
    """`transitions` are those of its `rows` that can act, and `idle` the rest."""

    def __init__(self, rules: Rules) -> None:
        self.rules, maker = rules, RowMaker(rules)
        self.transitions, self.idle = resolve(maker)
        self.isolates_to, self.multipliers = maker.isolates_to, maker.multipliers
        self.rows, rows = [*self.transitions, *self.idle], self.transitions
        parts = [part for row in rows for part in (row, *row.factors, *row.own, *row.matrices)]
        days = switch_days(part.window for part in parts)  # type: ignore[attr-defined]
        self.switch_days = sorted({*days, *rules.roles.switch_days * bool(rules.counted_roles)})
        self.supplies = [row for row in rows if row.supply]
        self.mixed = {matrix.trait for row in rows for matrix in row.matrices}
        changed = {row: self.mixed & self.traits_changed_by(row) for row in rows if self.mixed}
        self.changers = {row: traits for row, traits in changed.items() if traits}
        formulas = [formula for row in rows for formula in (*row.daily, *row.formulas)]
        self.reads_days = any({"day", "today"} & {*f.arguments} for f in formulas)
        self.is_daily = self.reads_days or bool(rules.triggers or self.changers)
        self.conditions = [
            (Formula.of(trigger.on), None if trigger.off is None else Formula.of(trigger.off))  # type: ignore[arg-type]
            for trigger in rules.triggers
        ]
        self.remembered: dict[Any, Any] = {}  # hazards, which runs of one scenario share

    def movers(self, row: Transition) -> np.ndarray:
        """The subgroups that it moves, or those that its arrivals count as."""
        return self.rules.roles.forms.newcomers if row.arrives else row.movers

    def traits_changed_by(self, row: Transition) -> set[str]:
        subgroups = self.rules.subgroups
        if not row.switch:
            return set()
        movers = self.movers(row)
        before, after = subgroups.stratum[movers], subgroups.stratum[row.target[movers]]
        codes = {trait: subgroups.code(trait) for trait in subgroups.values}
        changed = {trait for trait, code in codes.items() if (code[before] != code[after]).any()}
        return changed | {*subgroups.inherited * row.inherits}

    @functools.cached_property
    def course_parts(self) -> np.ndarray:
        """For each subgroup, the `CoursePart` that its people are on, or 0."""
        return course_parts(self.rules, self.rows)

    def entered_by_infection(self, subgroup: int) -> int:
        """The compartment that the rule `infection` takes these people to, or else I1."""
        for row in self.rows:
            if row.name == "infection" and row.movers[subgroup]:
                return int(self.rules.subgroups.compartment[row.target[subgroup]])
        return self.rules.index("I1")

    @functools.cached_property
    def tallies(self) -> np.ndarray:
        """[left, entered]: up to two counters that a move adds to. Arrivals have the last row."""
        return _tallies(tuple(self.rules.compartments))


@functools.lru_cache(maxsize=32)
def _tallies(compartments: tuple[Compartment, ...]) -> np.ndarray:
    found = np.full((len(compartments) + 1, len(compartments), 2), NOBODY)
    counters = {"infected": "infections", "isolated": "isolations", "born": "births"}
    counters["left"] = LEFT_COLUMN
    for left, source in enumerate([*compartments, None]):
        for entered, target in enumerate(compartments):
            counters["died"] = "disease_deaths" if target.disease_death else "natural_deaths"
            events = (event for event in events_of(source, target) if event in counters)
            added = [STANDARD_COUNTERS.index(counters[event]) for event in events]
            found[left, entered, : len(added)] = added
    return found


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
        for phase in self.phases[1:]:
            if not self.rules.is_shaped_as(phase.rules):
                raise InputError("Behaviours must declare the same rules whatever the parameters.")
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
