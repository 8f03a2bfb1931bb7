"""The log of what happened to whom.

It holds each change of subgroup, and each other jump of the tracked. A fading load's jumps are not
stored, but worked out again from the person's random stream.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mesa_viralsir.engines.compiler.records import dtype_of
from mesa_viralsir.engines.individuals.dispatcher import Dispatcher
from mesa_viralsir.engines.individuals.loop.fading import fades_until
from mesa_viralsir.engines.individuals.loop.state import FIRST_HAZARD, FadingMark, LogRow
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.transitions.transition import RuleId

MOST_CAUSES = 65_000
SEED = "seed"  # the cause of the moves that set up day 0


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


class History:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._records, self._marks = bytearray(), bytearray()
        self.causes: list[tuple[str, str]] = []  # a name, and a contact's layer
        self._numbers: dict[tuple[str, str], int] = {}
        self.fading: Fading | None = None
        self.course_speeds: list[tuple[float, np.ndarray]] = []  # by subgroup, from each time on

    def note_course_speeds(self, speeds: np.ndarray) -> None:
        if not (self.course_speeds and np.array_equal(speeds, self.course_speeds[-1][1])):
            self.course_speeds.append((self._dispatcher.registers.now, speeds))

    def cause(self, name: str, layer: str = "") -> int:
        """The number under which it is logged."""
        if (name, layer) not in self._numbers:
            if len(self.causes) == MOST_CAUSES:
                raise InputError(
                    f"A run can have at most {MOST_CAUSES:,} different causes of moves."
                )
            self._numbers[name, layer] = len(self.causes)
            self.causes.append((name, layer))
        return self._numbers[name, layer]

    def flush(self) -> None:
        """Take what the loop has written."""
        arrays, registers = self._dispatcher.arrays, self._dispatcher.registers
        self._records += arrays.log[: registers.log_length].view(np.uint8).data
        self._marks += arrays.marks[: registers.mark_count].view(np.uint8).data
        registers.log_length = registers.mark_count = 0

    def __len__(self) -> int:
        self.flush()
        return len(self._records) // dtype_of(LogRow).itemsize

    def records(self, start: int = 0, **equal: int) -> np.ndarray:
        """A copy of the log from record `start`, where the given fields have these values."""
        self.flush()
        records = np.frombuffer(self._records, dtype_of(LogRow))[start:]
        for field, value in equal.items():
            records = records[records[field] == value]
        return records.copy()  # a view would stop the log from growing

    def fades(self, person: int, now: float) -> Iterator[float]:
        """The times so far at which a tracked person's load has faded."""
        self.flush()
        if self.fading is None:
            return
        marks = np.frombuffer(self._marks, dtype_of(FadingMark))
        own = marks[marks["person"] == person][["time", "key", "draws", "due"]].tolist()
        del marks  # a view would stop them from growing
        rate, began, ended = self.fading.law.rate, self.fading.began, self.fading.ended
        ends = [*(time for time, *_ in own[1:]), now if ended is None else ended]
        for (_, *firing), end in zip(own, ends, strict=False):
            for hazard in fades_until(FIRST_HAZARD + rate * (end - began), *firing):
                yield min(began + (hazard - FIRST_HAZARD) / rate, end)
