"""A table's numbers at one moment, from the forces then."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from macro.table import Rates
from mesa_viralsir.rules.forces import Force, checked_factor
from mesa_viralsir.rules.formula import Formula, failure, in_unit_range
from mesa_viralsir.tables.loads import value_at
from mesa_viralsir.tables.tabulate import NEXT_STAGE, STARTS_OVER, Tabulation


class RateMaker:
    """A part of the rates that has not changed is the same array as before."""

    def __init__(self, tabulation: Tabulation) -> None:
        self.tabulation, self.table = tabulation, tabulation.table
        self._recent: dict[str, tuple[tuple[list[Any], Any], ...]] = {}
        self._values: dict[tuple[Formula, int], np.ndarray] = {}

    def rates(self, forces: list[Force]) -> Rates:
        return self._kept("rates", forces, lambda: self._rates([f for f in forces if f.speed]))

    def _kept(self, what: str, parts: list[Any], make: Callable[[], Any]) -> Any:
        recent = self._recent.get(what, ())
        for earlier, value in recent:
            if len(earlier) == len(parts) and all(map(operator.is_, earlier, parts)):
                return value
        value = make()
        self._recent[what] = ((parts, value), *recent[:3])
        return value

    def _rates(self, forces: list[Force]) -> Rates:
        table, terms_of = self.table, self.tabulation.terms_of
        reads = [part for force in forces for part in (force.channel, *force.factors)]
        chance, highest = self._kept("chance", reads, lambda: self._chances(forces))
        rate = np.zeros(len(table.actor))
        for force in forces:
            terms, (top, load) = terms_of[force.channel], highest[force.channel]
            try:
                in_unit_range("scaled probability", top * force.certainty, load)
            except Exception as error:
                raise failure(f"Rule {force.channel.name!r}", error) from None
            rate[terms.terms] = (
                force.speed * force.weight[terms.actors] * terms.multiple * max(top, 1)
            )
        contacts = [force for force in forces if force.meeting is not None]
        parts = [force.meeting for force in contacts]
        return Rates(rate, chance, self._kept("meeting", parts, lambda: self._meeting(contacts)))

    def _meeting(self, forces: list[Force]) -> np.ndarray:
        meeting = np.zeros(self.table.lands.shape)
        for force in forces:
            terms = self.tabulation.terms_of[force.channel]
            rows = force.channel.actor_kinds.searchsorted(terms.actors)
            meeting[terms.contacts] = force.meeting[np.ix_(rows, self.tabulation.kind)]  # type: ignore[index]
        return meeting * (self.table.lands >= 0)

    def _chances(self, forces: list[Force]) -> tuple[np.ndarray, dict[Any, tuple[float, float]]]:
        """Each row's, cut down to at most 1; and each channel's highest, with its load."""
        table, highest = self.table, {}
        chance = np.zeros(table.first_row[-1])
        for force in forces:
            channel, terms = force.channel, self.tabulation.terms_of[force.channel]
            top = (0.0, 0.0)
            for term, kind, role in zip(
                range(terms.terms.start, terms.terms.stop), terms.actors, terms.role, strict=True
            ):
                rows = chance[table.first_row[term] : table.first_row[term + 1]]
                try:
                    values = self._chance(force, kind, table.actor[term])
                except Exception as error:
                    raise failure(f"Rule {channel.name!r}", error) from error
                top = max(
                    top, (float(values.max()), self._loads(table.actor[term])[values.argmax()])
                )
                rows[:] = 1 if role == NEXT_STAGE else 1 - values if role == STARTS_OVER else values
            chance[terms.rows] /= max(top[0], 1)
            highest[channel] = top
        return chance, highest

    def _loads(self, group: int) -> np.ndarray:
        first = self.table.first
        return self.table.load[first[group] : first[group + 1]] if group >= 0 else np.zeros(1)

    def _chance(self, force: Force, kind: int, group: int) -> np.ndarray:
        probability: Any = force.channel.probability
        values = np.array([probability])
        if isinstance(probability, Formula):
            values = self._at_loads(
                probability, group, lambda v: value_at("probability", probability, v)
            )
        for factor in force.factors:
            if group < 0 or factor.actors[kind]:
                by: Any = factor.by
                values = values * self._at_loads(
                    by, group, lambda v, f=factor, by=by: checked_factor(f, by.repeatably(v), v)
                )
        return values

    def _at_loads(self, formula: Formula, group: int, checked: Callable[..., float]) -> np.ndarray:
        key = (formula, int(self.table.compartment[group]) if group >= 0 else group)
        if key not in self._values:
            self._values[key] = np.array([checked(v) for v in self._loads(group).tolist()], float)
        return self._values[key]
