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
from collections.abc import Callable, Hashable, Iterator

import numpy as np

from mesa_viralsir.engines.compiler.memory import enlarged, table
from mesa_viralsir.engines.individuals.changeover import Dispatcher
from mesa_viralsir.engines.individuals.loop.random_streams import key_of, uniform_at
from mesa_viralsir.engines.individuals.loop.state import NONE, StageRow, Status
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.course import draw_part
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.load_functions import Tabulated
from mesa_viralsir.model.variables import INFECTION, Draws
from mesa_viralsir.transitions.own_numbers import checked_values
from mesa_viralsir.transitions.plan import Phase
from mesa_viralsir.transitions.transition import Own, OwnFactor, Transition

MOST_NUMBERS = 200_000_000  # people × columns
ARRIVALS_AHEAD = 32
SHORTEST_WAIT = 1e-6  # days
Reading = tuple[Formula, Own | None, str]  # with its role, or None for a wait, and its rule
Speeding = tuple[tuple[int | Tabulated, Own], ...]  # factors that hold together: columns, or curves


def _draws(keys: np.ndarray, infection: np.ndarray | int) -> Draws:
    numbers = np.full(len(keys), infection, np.int64)
    return Draws(len(keys), lambda *purpose: uniform_at(keys ^ key_of(*purpose), numbers))


class OwnNumbers:
    """A column keeps its place for the whole run, so that the loop's tables stay valid."""

    def __init__(self, dispatcher: Dispatcher, phase: Phase) -> None:
        self._dispatcher, self._phase = dispatcher, phase
        self._people, self._own = dispatcher.arrays.people, dispatcher.arrays.own
        self._columns: dict[Hashable, int] = {n: k for k, n in enumerate(phase.rules.variables)}
        self._stages: dict[tuple[int, int, int], int] = {}  # by kind of course, stage and its part
        self._past: dict[tuple[int, int], np.ndarray] = {}  # by tracked person and infection
        self._lay_out_stages()
        self._lay_out_rules()
        if self._columns:
            everyone = np.arange(dispatcher.registers.size)
            self._own.numbers[everyone] = self._rows(self._people.key[everyone], everyone, 1)
            self._people.drawn_for[everyone] = 1

    def __getstate__(self) -> dict[str, object]:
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
            for row, value in zip(stages[:, number], values, strict=True):
                if isinstance(value, float):
                    (row[field],) = draw_part(Draws(1, np.ones), number, part, value)
                    row[f"{field}_in"] = NONE
                else:
                    source = values.index(value), number, part
                    row[f"{field}_in"] = self._stages[source] = self._column("stage", *source)
        self._dispatcher.replace(stages=stages)
        self._dispatcher.registers.stage_count = stages.shape[1]

    def _lay_out_rules(self) -> None:
        self._formulas: dict[Reading, int] = {}
        self._expected: dict[int, np.ndarray] = {}  # the rows of those yet to arrive, by key
        rules, speeding = self._phase.rules, collections.defaultdict[str, set[Speeding]](set)
        for row in self._phase.transitions:
            for reading in ((f.by, f.role, row.name) for f in row.own if isinstance(f.by, Formula)):
                self._formulas.setdefault(reading, self._column("formula", len(self._formulas)))
            if row.wait and isinstance(row.wait.own, Formula):
                column = self._column("wait", row.rule, row.wait.law)
                self._formulas[row.wait.own, None, row.name] = column
            speeding[row.name].update(self._speeding(row))
        self._speeds = {
            self._column("speed", name): found
            for name, found in speeding.items()
            if any(found) or ("speed", name) in self._columns
        }
        people, width = len(self._people.key), len(self._columns)
        if width * people > MOST_NUMBERS:
            raise InputError(
                f"These people would have {width:,} numbers of their own each, past the limit of"
                f" {MOST_NUMBERS:,} in all. Let fewer functions read both a trait and a variable."
            )
        self._dispatcher.replace(numbers=enlarged(self._own.numbers, people, width))
        is_redrawn = rules.curves or any(one.each == INFECTION for one in rules.variables.values())
        self._dispatcher.registers.redrawn = width if is_redrawn else 0

    def _speeding(self, row: Transition) -> Iterator[Speeding]:
        """Each set of factors above 1 that can hold together for one of the row's actors."""
        factors = [one for one in row.own if one.role in (Own.PACE, Own.SCALE)]
        together = {tuple(f.actors[k] for f in factors) for k in row.actor_subgroups} or {()}
        for marks in together:
            held = (one for one, holds in zip(factors, marks, strict=True) if holds)
            yield tuple((self._formulas.get((f.by, f.role, row.name), f.by), f.role) for f in held)  # type: ignore[arg-type, misc]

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
        return self._rewrite(everyone, self._own.numbers[everyone])

    # Drawing

    def draw_for_arrival(self, person: int, keys_of_next: Callable[[int], list[int]]) -> None:
        """A batch of courses costs no more than one. Variables may be supplied, so they wait."""
        if not self._columns:
            return
        if (key := int(self._people.key[person])) not in self._expected:
            keys = keys_of_next(1 if self._phase.rules.variables else ARRIVALS_AHEAD)
            rows = self._rows(np.array(keys, np.int64), np.array([person]), 1)
            self._expected |= zip(keys, rows, strict=True)
        self._own.numbers[person], self._people.drawn_for[person] = self._expected.pop(key), 1

    def draw_ahead(self) -> None:
        """A row for the next infection of each who has been infected, and has none."""
        people, own, drawn = self._people, self._own, self._people.drawn_for
        due = np.flatnonzero((people.drawn_ahead_for <= drawn) & (people.infections > 0))
        for person in due[people.tracked[due] > 0].tolist():
            self._past[person, int(drawn[person])] = own.numbers[person].copy()
        if own.next_numbers.shape != own.numbers.shape:
            self._dispatcher.replace(next_numbers=enlarged(own.next_numbers, *own.numbers.shape))
        people.drawn_ahead_for[due] = infection = drawn[due] + 1
        own.next_numbers[due] = self._rows(people.key[due], due, infection)

    def reseed(self) -> None:
        """After a fork. A case under way keeps its curve, and everyone their lasting variables."""
        people, registers = self._people, self._dispatcher.registers
        if registers.redrawn:
            spared = np.flatnonzero(people.infections[: registers.size] == 0)
            self._own.numbers[spared] = self._rows(people.key[spared], spared, 1)
            people.drawn_ahead_for[:] = 0

    def _rows(
        self, keys: np.ndarray, people: np.ndarray, infection: np.ndarray | int
    ) -> np.ndarray:
        """For that infection of each. Those who have a row already keep the variables that last."""
        rules, draws = self._phase.rules, _draws(keys, infection)
        rows = np.empty((len(keys), len(self._columns)))
        for column, (name, variable) in enumerate(rules.variables.items()):
            if variable.each == INFECTION or not self._people.drawn_for[people].any():
                draws.add(variable, rules.supplied.get(name), people)
            rows[:, column] = draws.variables.setdefault(name, self._own.numbers[people, column])
        return self._completed(rows, draws, slice(None))

    def _completed(self, rows: np.ndarray, draws: Draws, staged: np.ndarray | slice) -> np.ndarray:
        """With what follows from their variables. Only the rows `staged` get new stages."""
        kinds = self._phase.rules.curves.kinds if self._phase.rules.curves else ()
        for (kind, number, part), column in self._stages.items():
            rows[staged, column] = draw_part(draws, number, part, kinds[kind][number][part])[staged]
        for (formula, role, rule), column in self._formulas.items():
            values = checked_values(draws, formula, role, rule)
            rows[:, column] = values if role else np.maximum(values, SHORTEST_WAIT)
        for column, sets in self._speeds.items():
            speeds = [np.prod([self._most(rows, *one) for one in each], axis=0) for each in sets]
            rows[:, column] = np.max(np.broadcast_arrays(*speeds), axis=0)
        return rows

    def _most(self, rows: np.ndarray, factor: int | Tabulated, role: Own) -> np.ndarray:
        if not isinstance(factor, Tabulated):
            return np.maximum(rows[:, factor], 1 if role is Own.SCALE else 0)
        # The highest load under any traits, so that a twin with a vaccine has the same candidates.
        stages = self._own.stages
        drawn = np.unique(stages["load_in"][stages["load_in"] != NONE])
        return factor.highest_up_to(rows[:, drawn].max(1, initial=stages["load"].max()))

    # For users

    def variable(self, name: str) -> np.ndarray:
        """Everyone's values."""
        return self._own.numbers[: self._dispatcher.registers.size, self._columns[name]]

    def assign(self, name: str, people: np.ndarray, values: np.ndarray | float) -> bool:
        """Returns whether any of them must be put on their clocks again."""
        rows = self._own.numbers[people]
        rows[:, self._columns[name]] = values
        return self._rewrite(people, rows)

    def _rewrite(self, people: np.ndarray, rows: np.ndarray) -> bool:
        """A wait or a curve under way stays as it is. Whoever's speed changes draws anew."""
        arrays, draws = self._dispatcher.arrays, _draws(self._people.key[people], 1)
        draws.variables = {name: rows[:, k] for k, name in enumerate(self._phase.rules.variables)}
        self._completed(rows, draws, self._people.infections[people] == 0)
        changed, columns = rows != self._own.numbers[people], arrays.streams["column"]
        self._own.numbers[people], self._people.drawn_ahead_for[people] = rows, 0
        streams = np.flatnonzero(np.isin(columns, [*self._speeds]))
        for stream in streams:
            arrays.firings["status"][stream, people[changed[:, columns[stream]]]] = Status.IDLE
        return bool(len(streams))

    def curve_of(self, person: int, infection: int, kind: int) -> tuple[np.ndarray, np.ndarray]:
        """The days since infection on which their stages end, and their loads then."""
        is_latest = infection == self._people.drawn_for[person] or not self._columns
        row = self._own.numbers[person] if is_latest else self._past[person, infection]
        stages, row = self._own.stages[kind], np.append(row, 0)  # which NONE picks
        days, loads = (stages[field] + row[stages[f"{field}_in"]] for field in ("days", "load"))
        return days.cumsum(), loads
