"""The log of what happened to whom.

It has three types of row: moves, results of tests, and spells apart. The moves are each change of
subgroup, and each other jump of the tracked. A fading load's jumps are not stored, but worked out
again from the person's random stream.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from mesa_viralsir.engines.compiler.memory import DTYPES, Int32, record
from mesa_viralsir.engines.individuals.changeover import Dispatcher
from mesa_viralsir.engines.individuals.loop.loads import next_fade
from mesa_viralsir.engines.individuals.loop.state import (
    FIRST_HAZARD,
    NONE,
    FadingMark,
    LogRow,
    ResultRow,
)
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.testing import Test
from mesa_viralsir.transitions.transition import RuleId

MOST_CAUSES, MOST_TESTS = 65_000, 1000
SEED = "seed"  # the cause of the moves that set up day 0
Kind = TypeVar("Kind", tuple[str, str], tuple[str, float])


class FadingLaw(NamedTuple):
    rate: float
    kept: float  # the share of a load that a jump leaves
    weights: bytes  # of the subgroups, each 0 or 1


class Fading(NamedTuple):
    """The one rule whose jumps are made lazily, on a clock that has run steadily from `began`."""

    rule: RuleId
    law: FadingLaw
    began: float
    ended: float | None = None


@record
class SpellRow:
    time: float
    end: float  # as it was planned
    person: Int32
    case: Int32  # whose contact they are
    cause: Int32
    reason: Int32
    open_layers: Int32


class History:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._records, self._marks, self._results = bytearray(), bytearray(), bytearray()
        self._spells, self._infector_loads = bytearray(), bytearray()
        self._links: dict[int, list[tuple[int, str]]] = {}
        self._linked = 0  # the moves that are among them
        self.tests: list[tuple[str, float]] = []  # each kind's name and delay
        self.causes: list[tuple[str, str]] = []  # a name, and a contact's layer
        self._numbers: dict[tuple[str, str | float], int] = {}  # of those tests and causes
        self.fading: Fading | None = None
        self.course_speeds: list[tuple[float, np.ndarray]] = []  # by subgroup, from each time on

    def note_course_speeds(self, speeds: np.ndarray) -> None:
        if not (self.course_speeds and np.array_equal(speeds, self.course_speeds[-1][1])):
            self.course_speeds.append((self._dispatcher.registers.now, speeds))

    def cause(self, name: str, layer: str = "") -> int:
        """The number under which it is logged."""
        return self._number(self.causes, (name, layer), MOST_CAUSES, "causes of moves")

    def test(self, test: Test) -> int:
        """The number under which it is logged."""
        return self._number(self.tests, (test.name, test.delay), MOST_TESTS, "tests")

    def _number(self, kinds: list[Kind], kind: Kind, most: int, what: str) -> int:
        if kind not in self._numbers:
            if len(kinds) == most:
                raise InputError(f"A run can have at most {most:,} different {what}.")
            self._numbers[kind] = len(kinds)
            kinds.append(kind)
        return self._numbers[kind]

    def add_spells(
        self, people: list[int], end: float, case: int, cause: str, reason: int, open_layers: int
    ) -> None:
        now, number = self._dispatcher.registers.now, self.cause(cause)
        for person in people:
            self._spells += SpellRow(now, end, person, case, number, reason, open_layers)  # type: ignore[arg-type]

    def links(self, person: int) -> list[tuple[int, str]]:
        """Their latest infector and those whom they have infected since, each with the layer."""
        moves, subgroups = self.records(self._linked), self._dispatcher.view.subgroups
        self._linked += len(moves)
        for _, _, mover, infector, cause, left, entered in moves.tolist():
            if subgroups[entered].infected > subgroups[left].infected:
                layer = self.causes[cause][1]
                self._links[mover] = [(infector, layer)]
                self._links.setdefault(infector, []).append((mover, layer))
        return self._links.get(person, [])

    def flush(self) -> None:
        """Take what the loop has written."""
        arrays, registers = self._dispatcher.arrays, self._dispatcher.registers
        for kept, rows, count in (
            (self._records, arrays.log, registers.log_length),
            (self._marks, arrays.marks, registers.mark_count),
            (self._results, arrays.results, registers.result_count),
            (self._infector_loads, arrays.infector_loads, registers.infection_count),
        ):
            kept += rows[:count].tobytes() if count else b""
        registers.log_length = registers.mark_count = 0
        registers.result_count = registers.infection_count = 0

    def __len__(self) -> int:
        self.flush()
        return len(self._records) // DTYPES[LogRow].itemsize

    def records(self, start: int = 0, **equal: int) -> np.ndarray:
        """A copy of the moves from number `start`, where the given fields have these values."""
        return self._rows(self._records, LogRow, start, equal)

    def results(self, **equal: int) -> np.ndarray:
        return self._rows(self._results, ResultRow, 0, equal)

    def spells(self, start: int = 0, **equal: int) -> np.ndarray:
        return self._rows(self._spells, SpellRow, start, equal)

    def _rows(self, log: bytearray, layout: type, start: int, equal: dict[str, int]) -> np.ndarray:
        self.flush()
        rows = np.frombuffer(log, DTYPES[layout])[start:]
        for field, value in equal.items():
            rows = rows[rows[field] == value]
        return rows.copy()  # a view would stop the log from growing

    def infector_loads(self) -> np.ndarray:
        """For each infection among the moves, or NaN where it has no infector."""
        moves, infected = self.records(), self._dispatcher.arrays.subgroups["infected"]
        infectors = moves["infector"][infected[moves["entered"]] > infected[moves["left"]]]
        return np.where(infectors == NONE, np.nan, np.frombuffer(self._infector_loads))

    def fades(self, person: int, now: float) -> Iterator[float]:
        """The times so far at which a tracked person's load has faded."""
        if self.fading is None:
            return
        marks = self._rows(self._marks, FadingMark, 0, {"person": person})
        rate, began, ended = self.fading.law.rate, self.fading.began, self.fading.ended
        ends = [*marks["time"][1:].tolist(), now if ended is None else ended]
        for (_, due, key, _, draws), end in zip(marks.tolist(), ends, strict=False):
            while due <= FIRST_HAZARD + rate * (end - began):
                yield min(began + (due - FIRST_HAZARD) / rate, end)
                draws, due = next_fade(key, draws, due)
