"""A table's numbers at one moment, from the hazards then."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from macro.table import Rates
from mesa_viralsir.model.formula import Formula, blaming, in_unit_range
from mesa_viralsir.transitions.states.loads import value_at
from mesa_viralsir.transitions.states.own_numbers import mean_weights
from mesa_viralsir.transitions.states.tabulate import NEXT_STAGE, STARTS_OVER, Tabulation
from mesa_viralsir.transitions.transition import Factor, Hazard, checked_factor


class RateMaker:
    """A part of the rates that has not changed is the same array as before."""

    def __init__(self, tabulation: Tabulation) -> None:
        self.tabulation, self.table = tabulation, tabulation.table
        self._recent: dict[str, tuple[tuple[list[Any], Any], ...]] = {}
        self._known: dict[Any, Any] = {}
        self._values: dict[tuple[Formula, int], np.ndarray] = {}

    def rates(self, hazards: list[Hazard]) -> Rates:
        return self._kept("rates", hazards, lambda: self._rates(hazards))

    def _kept(self, what: str, parts: list[Any], make: Callable[[], Any]) -> Any:
        recent = self._recent.get(what, ())
        for earlier, value in recent:
            if len(earlier) == len(parts) and all(map(operator.is_, earlier, parts)):
                return value
        value = make()
        self._recent[what] = ((parts, value), *recent[:3])
        return value

    def _rates(self, hazards: list[Hazard]) -> Rates:
        table, terms_of = self.table, self.tabulation.terms_of
        reads = [part for hazard in hazards for part in (hazard.transition, *hazard.factors)]
        # One object stands for each value, since parts are compared by their identity.
        reads += [self._known.setdefault(one.probability, one.probability) for one in hazards]
        chance, highest = self._kept("chance", reads, lambda: self._chances(hazards))
        rate = np.zeros(len(table.actor))
        for hazard in hazards:
            terms, (top, load) = terms_of[hazard.transition], highest[hazard.transition]
            if not top * hazard.folded <= 1:
                with blaming(f"Rule {hazard.transition.name!r}"):
                    in_unit_range("scaled probability", top * hazard.folded, load)
            weight = hazard.weight * self._own_weights(hazard) if hazard.own else hazard.weight
            rate[terms.terms] = hazard.rate * weight[terms.actors] * terms.multiple * max(top, 1)
        contacts = [hazard for hazard in hazards if hazard.meeting is not None]
        parts = [hazard.meeting for hazard in contacts]
        return Rates(rate, chance, self._kept("meeting", parts, lambda: self._meeting(contacts)))

    def _own_weights(self, hazard: Hazard) -> np.ndarray:
        rules = self.tabulation.rules
        return self._kept("own", [*hazard.own], lambda: mean_weights(rules, hazard))

    def _meeting(self, hazards: list[Hazard]) -> np.ndarray:
        meeting = np.zeros(self.table.lands.shape)
        for hazard in hazards:
            terms = self.tabulation.terms_of[hazard.transition]
            rows = hazard.transition.actor_subgroups.searchsorted(terms.actors)
            meeting[terms.contacts] = hazard.meeting[np.ix_(rows, self.tabulation.subgroup)]  # type: ignore[index]
        return meeting * (self.table.lands >= 0)

    def _chances(self, hazards: list[Hazard]) -> tuple[np.ndarray, dict[Any, tuple[float, float]]]:
        """Each row's, cut down to at most 1; and each transition's highest, with its load."""
        table, highest = self.table, {}
        chance = np.zeros(table.first_row[-1])
        for hazard in hazards:
            transition, terms = hazard.transition, self.tabulation.terms_of[hazard.transition]
            top = (0.0, 0.0)
            own = zip(terms.actors, terms.role, strict=True)
            for term, (subgroup, role) in enumerate(own, terms.terms.start):
                rows = chance[table.first_row[term] : table.first_row[term + 1]]
                cohort = table.actor[term]
                values = self._chance(hazard, subgroup, cohort)
                top = max(top, (float(values.max()), self._loads(cohort)[values.argmax()]))
                rows[:] = 1 if role == NEXT_STAGE else 1 - values if role == STARTS_OVER else values
            chance[terms.rows] /= max(top[0], 1)
            highest[transition] = top
        return chance, highest

    def _loads(self, cohort: int) -> np.ndarray:
        first = self.table.first
        return self.table.load[first[cohort] : first[cohort + 1]] if cohort >= 0 else np.zeros(1)

    def _chance(self, hazard: Hazard, subgroup: int, cohort: int) -> np.ndarray:
        def at_loads(formula: Any, factor: Factor | None = None) -> np.ndarray:
            key = (formula, int(self.table.compartment[cohort]) if cohort >= 0 else cohort)
            if key not in self._values:
                with blaming(f"Rule {hazard.transition.name!r}", Exception):
                    found = [_checked(formula, factor, v) for v in self._loads(cohort).tolist()]
                self._values[key] = np.array(found, float)
            return self._values[key]

        chance = hazard.probability
        values = at_loads(chance) if isinstance(chance, Formula) else np.array([chance])
        for factor in hazard.factors:
            if cohort < 0 or factor.actors[subgroup]:
                values = values * at_loads(factor.by, factor)
        return values


def _checked(formula: Formula, factor: Factor | None, v: float) -> float:
    if factor is None:
        return value_at("probability", formula, v)
    return checked_factor(factor, formula.repeatably(v), v)
