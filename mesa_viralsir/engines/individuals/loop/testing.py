"""Taking a test, and noting its result."""

from __future__ import annotations

from mesa_viralsir.engines.compiler.hints import options
from mesa_viralsir.engines.individuals.loop.own_numbers import on_curve
from mesa_viralsir.engines.individuals.loop.state import FULL, LOG_ROWS, POSITIVE, Law, LoopState


def is_positive(state: LoopState, law: Law, person: int, toss: float) -> bool:
    return toss < on_curve(state, law.first_of_test, law.last_of_test, state.people.load[person])


@options(forceinline=False)
def note_result(state: LoopState, test: int, person: int, positive: bool) -> int:
    """Every test is counted. A healthy person's negative has a row only if they are tracked."""
    registers, people, signal = state.registers, state.people, 0
    registers.tests += 1
    infected = state.subgroups[people.subgroup[person]].infected
    if positive or infected or people.tracked[person]:
        row = state.results[registers.result_count]
        registers.result_count += 1
        row.time, row.load, row.person = registers.now, people.load[person], person
        row.test, row.positive, row.infected = test, positive, infected
        signal = FULL if registers.result_count == LOG_ROWS else 0
    if positive and registers.awaits_results:
        registers.tested, registers.test = person, test
        signal |= POSITIVE
    return signal
