"""Drawing people's own numbers for the event loop, in bulk and ahead of their use.

Each person has a row: their variables, the stages of their course that are not the same for all,
and what the rules' functions make of these. A row is for their first infection until they have a
second. Rows for later infections are drawn when one is first needed, for all who lack one.

A rule that reads such a number comes up for each person at a *speed* of their own, which is the
most that their numbers can make of it, and is thinned from there. A factor below 1 only thins, so
twin worlds keep their contacts in common.
"""

from __future__ import annotations

import collections
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from mesa_viralsir.engines.compiler.records import enlarged, table
from mesa_viralsir.engines.individuals.dispatcher import Dispatcher
from mesa_viralsir.engines.individuals.keys import key_of
from mesa_viralsir.engines.individuals.loop.random_streams import uniform_at
from mesa_viralsir.engines.individuals.loop.state import IDLE, NONE, StageRow
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.course import draw_part
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.load_functions import Tabulated
from mesa_viralsir.model.variables import INFECTION, Draws
from mesa_viralsir.transitions.own_numbers import checked_values
from mesa_viralsir.transitions.phase import Phase
from mesa_viralsir.transitions.transition import Own, OwnFactor, Transition

MOST_NUMBERS = 200_000_000  # people × columns
ARRIVALS_AHEAD = 32
SHORTEST_WAIT = 1e-6  # days
Reading = tuple[Formula, Own | None, str]  # with its role, or None for a wait, and its rule


def _draws(keys: np.ndarray, infection: Any) -> Draws:
    numbers = np.full(len(keys), infection, np.int64)
    return Draws(len(keys), lambda *purpose: uniform_at(keys ^ key_of(*purpose), numbers))


class OwnNumbers:
    """A column keeps its place for the whole run, so that the loop's tables stay valid."""

    def __init__(self, dispatcher: Dispatcher, phase: Phase) -> None:
        self._dispatcher, self._phase = dispatcher, phase
        self._columns: dict[Hashable, int] = {
            name: k for k, name in enumerate(phase.rules.variables)
        }
        self._formulas: dict[Reading, int] = {}
        self._speeds: dict[int, set[tuple[tuple[Any, Own], ...]]] = {}
        self._past: dict[tuple[int, int], np.ndarray] = {}  # by tracked person and infection
        self._lay_out_stages()
        self._drawn = len(self._columns)  # those after these follow from them
        self._lay_out_rules()
        self.draw_for(np.arange(dispatcher.registers.size))

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets its users' functions from its own phase."""
        return self.__dict__ | {"_phase": None, "_formulas": {}, "_speeds": {}}

    # Which column has what

    def _column(self, *name: Hashable) -> int:
        return self._columns.setdefault(name, len(self._columns))

    def _lay_out_stages(self) -> None:
        if (curves := self._phase.rules.curves) is None:
            return
        stages = table(StageRow, len(curves.kinds), len(curves.course.stages))
        for number, part in np.ndindex(stages.shape[1], 2):
            field, values = ("days", "load")[part], [one[number][part] for one in curves.kinds]
            for kind, value in enumerate(values):
                if isinstance(value, float):
                    stages[field][kind, number] = draw_part(Draws(1, np.ones), number, part, value)[
                        0
                    ]
                    stages[f"{field}_in"][kind, number] = NONE
                else:
                    column = self._column("stage", values.index(value), number, part)
                    stages[f"{field}_in"][kind, number] = column
        self._dispatcher.replace(stages=stages)
        self._dispatcher.registers.stage_count = stages.shape[1]

    def _lay_out_rules(self) -> None:
        rules, self._formulas, self._speeds = self._phase.rules, {}, {}
        self._expected: dict[int, np.ndarray] = {}  # the rows of those yet to arrive, by key
        for row in self._phase.transitions:
            for reading in ((f.by, f.role, row.name) for f in row.own if isinstance(f.by, Formula)):
                self._formulas.setdefault(reading, self._column("formula", len(self._formulas)))
            if row.wait and isinstance(row.wait.own, Formula):
                column = self._column("wait", row.rule, row.wait.law)
                self._formulas[row.wait.own, None, row.name] = column
        by_name = collections.defaultdict(list)
        for row in self._phase.transitions:
            by_name[row.name].append(row)
        for name, rows in by_name.items():
            found = {each for row in rows for each in self._speeding(row)}
            if any(found) or ("speed", name) in self._columns:
                self._speeds[self._column("speed", name)] = found
        arrays, width = self._dispatcher.arrays, len(self._columns)
        if width * len(arrays.people.key) > MOST_NUMBERS:
            raise InputError(
                f"These people would have {width:,} numbers of their own each, past the limit of"
                f" {MOST_NUMBERS:,} in all. Let fewer functions read both a trait and a variable."
            )
        self._dispatcher.replace(
            numbers=enlarged(arrays.own.numbers, len(arrays.people.key), width)
        )
        is_redrawn = rules.curves or any(one.each == INFECTION for one in rules.variables.values())
        self._dispatcher.registers.redrawn = width if is_redrawn else 0

    def _speeding(self, row: Transition) -> Iterable[tuple[tuple[Any, Own], ...]]:
        """Each set of factors above 1 that can hold together for one of the row's actors."""
        factors = [one for one in row.own if one.role in (Own.PACE, Own.SCALE)]
        together = {tuple(f.actors[k] for f in factors) for k in row.actor_subgroups} or {()}
        for marks in together:
            held = (one for one, holds in zip(factors, marks, strict=True) if holds)
            yield tuple((self._formulas.get((f.by, f.role, row.name), f.by), f.role) for f in held)  # type: ignore[arg-type]

    def column_of(self, row: Transition, factor: OwnFactor) -> int:
        return self._formulas[factor.by, factor.role, row.name]  # type: ignore[index]

    def pace_of(self, row: Transition) -> int:
        """The column of a wait's length or of a rate's speed, or NONE."""
        name = ("wait", row.rule, row.wait.law) if row.wait else ("speed", row.name)
        return NONE if row.supply else self._columns.get(name, NONE)

    def adopt(self, phase: Phase) -> bool:
        """Follow new rules. Returns whether anyone must be put on their clocks again."""
        before, self._phase = (self._formulas, self._speeds), phase
        if not self._columns:
            return False
        self._lay_out_rules()
        if before == (self._formulas, self._speeds):
            return False
        everyone = np.arange(self._dispatcher.registers.size)
        return self._rewrite(everyone, self._dispatcher.arrays.own.numbers[everyone])

    # Drawing

    def draw_for(self, people: np.ndarray) -> None:
        """Those who are new."""
        if self._columns:
            arrays = self._dispatcher.arrays
            arrays.own.numbers[people] = self._rows(people, 1, None)
            arrays.people.drawn_for[people] = 1

    def draw_for_arrival(self, person: int, keys_of_next: Callable[[int], list[int]]) -> None:
        """A batch of courses costs no more than one. Variables may be supplied, so they wait."""
        if self._phase.rules.variables or not self._columns:
            return self.draw_for(np.array([person]))
        arrays = self._dispatcher.arrays
        if (key := int(arrays.people.key[person])) not in self._expected:
            keys = keys_of_next(ARRIVALS_AHEAD)
            rows, draws = (
                np.empty((len(keys), len(self._columns))),
                _draws(np.array(keys, np.int64), 1),
            )
            self._add_stages(rows, draws, slice(None))
            self._expected |= zip(keys, self._completed(rows, draws), strict=True)
        arrays.own.numbers[person], arrays.people.drawn_for[person] = self._expected.pop(key), 1
        return None

    def draw_ahead(self) -> None:
        """A row for the next infection of each who has been infected, and has none."""
        arrays, size = self._dispatcher.arrays, self._dispatcher.registers.size
        drawn, numbers = arrays.people.drawn_for[:size], arrays.own.numbers
        is_due = (arrays.people.drawn_ahead_for[:size] <= drawn) & (
            arrays.people.infections[:size] > 0
        )
        people = np.flatnonzero(is_due) if self._dispatcher.registers.redrawn else np.zeros(0, int)
        for person in people[arrays.people.tracked[people] > 0].tolist():
            self._past[person, int(drawn[person])] = numbers[person].copy()
        if arrays.own.next_numbers.shape != numbers.shape:
            self._dispatcher.replace(next_numbers=enlarged(arrays.own.next_numbers, *numbers.shape))
        arrays.own.next_numbers[people] = self._rows(people, drawn[people] + 1, numbers[people])
        arrays.people.drawn_ahead_for[people] = drawn[people] + 1

    def reseed(self) -> None:
        """After a fork. A case under way keeps its curve, and everyone their lasting variables."""
        arrays, size = self._dispatcher.arrays, self._dispatcher.registers.size
        if self._dispatcher.registers.redrawn:
            people = np.flatnonzero(arrays.people.infections[:size] == 0)
            arrays.own.numbers[people] = self._rows(people, 1, arrays.own.numbers[people])
            arrays.people.drawn_ahead_for[:] = 0

    def _rows(self, people: np.ndarray, infection: Any, earlier: np.ndarray | None) -> np.ndarray:
        """For that infection of each. Their `earlier` rows have the variables that last."""
        rules, draws = (
            self._phase.rules,
            _draws(self._dispatcher.arrays.people.key[people], infection),
        )
        rows = np.empty((len(people), len(self._columns)))
        for column, (name, variable) in enumerate(rules.variables.items()):
            if earlier is None or variable.each == INFECTION:
                draws.add(variable, rules.supplied.get(name), people)
            else:
                draws.variables[name] = earlier[:, column]
            rows[:, column] = draws.variables[name]
        self._add_stages(rows, draws, slice(None))
        return self._completed(rows, draws)

    def _add_stages(self, rows: np.ndarray, draws: Draws, which: Any) -> None:
        curves: Any = self._phase.rules.curves
        parts: Any = list(self._columns.items())[len(draws.variables) : self._drawn]
        for (_, kind, number, part), column in parts:
            drawn = draw_part(draws, number, part, curves.kinds[kind][number][part])
            rows[which, column] = drawn[which]

    def _completed(self, rows: np.ndarray, draws: Draws) -> np.ndarray:
        for (formula, role, rule), column in self._formulas.items():
            values = checked_values(draws, formula, role, rule)
            rows[:, column] = values if role else np.maximum(values, SHORTEST_WAIT)
        for column, sets in self._speeds.items():
            speeds = [np.prod([self._most(rows, *one) for one in each], axis=0) for each in sets]
            rows[:, column] = np.max(np.broadcast_arrays(*speeds), axis=0)
        return rows

    def _most(self, rows: np.ndarray, factor: Any, role: Own) -> np.ndarray:
        if not isinstance(factor, Tabulated):
            return np.maximum(rows[:, factor], 1 if role is Own.SCALE else 0)
        # The highest load under any traits, so that a twin with a vaccine has the same candidates.
        stages = self._dispatcher.arrays.own.stages
        drawn = np.unique(stages["load_in"][stages["load_in"] != NONE])
        return factor.highest_up_to(rows[:, drawn].max(1, initial=stages["load"].max()))

    # For users

    def variable(self, name: str) -> np.ndarray:
        """Everyone's values."""
        size = self._dispatcher.registers.size
        return self._dispatcher.arrays.own.numbers[:size, self._columns[name]]

    def assign(self, name: str, people: np.ndarray, values: Any) -> bool:
        """Returns whether any of them must be put on their clocks again."""
        arrays = self._dispatcher.arrays
        rows = arrays.own.numbers[people]
        rows[:, self._columns[name]] = values
        return self._rewrite(people, rows)

    def _rewrite(self, people: np.ndarray, rows: np.ndarray) -> bool:
        """A wait or a curve under way stays as it is. Whoever's speed changes draws anew."""
        arrays = self._dispatcher.arrays
        draws = _draws(arrays.people.key[people], 1)
        draws.variables = {name: rows[:, k] for k, name in enumerate(self._phase.rules.variables)}
        self._add_stages(rows, draws, arrays.people.infections[people] == 0)
        changed = self._completed(rows, draws) != arrays.own.numbers[people]
        arrays.own.numbers[people], arrays.people.drawn_ahead_for[people] = rows, 0
        streams = np.flatnonzero(np.isin(arrays.streams["column"], [*self._speeds]))
        for stream in streams:
            arrays.firings["status"][
                stream, people[changed[:, arrays.streams["column"][stream]]]
            ] = IDLE
        return bool(len(streams))

    def curve_of(self, person: int, infection: int, kind: int) -> tuple[np.ndarray, np.ndarray]:
        """The days since infection on which their stages end, and their loads then."""
        arrays = self._dispatcher.arrays
        is_latest = infection == arrays.people.drawn_for[person] or not self._columns
        row = np.append(
            arrays.own.numbers[person] if is_latest else self._past[person, infection], 0
        )
        stages = arrays.own.stages[kind]
        days, loads = (stages[field] + row[stages[f"{field}_in"]] for field in ("days", "load"))
        return days.cumsum(), loads
