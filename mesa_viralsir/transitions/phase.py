"""The transitions at one set of parameters."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.model.columns import LEFT_COLUMN, STANDARD_COUNTERS
from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.windows import switch_days
from mesa_viralsir.transitions.own_numbers import course_parts
from mesa_viralsir.transitions.resolve import resolve
from mesa_viralsir.transitions.tally import events_of
from mesa_viralsir.transitions.transition import Transition


class Phase:
    """`transitions` are those of its `rows` that can act, and `idle` the rest."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.transitions, self.idle, self.isolates_to, self.multipliers = resolve(rules)
        self.rows, rows = [*self.transitions, *self.idle], self.transitions
        parts = [part for row in rows for part in (row, *row.factors, *row.own, *row.matrices)]
        days = switch_days(part.window for part in parts)  # type: ignore[attr-defined]
        self.switch_days = sorted({*days, *rules.roles.switch_days * bool(rules.counted_roles)})
        self.supplies = [row for row in rows if row.supply]
        self.mixed = {matrix.trait for row in rows for matrix in row.matrices}
        self.changers = {row: found for row in rows if (found := self._mixed_changed_by(row))}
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

    def _mixed_changed_by(self, row: Transition) -> set[str]:
        return self.mixed and self.mixed & self.traits_changed_by(row)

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
