"""Loads that only drift, for the counts engine.

Where a cohort's loads only drift and nothing reads them, as in R, everyone in it is carried to the
end of the day at once. Who leaves does not depend on the load, so the law is unchanged.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from macro.table import OUTCOMES
from mesa_viralsir.engines.compiler.hints import options, unsigned
from mesa_viralsir.engines.counts.state import (
    FEW,
    SPARE,
    CountsState,
    FlatTable,
    Propensities,
    outcome_of,
    recount,
)


def _mean_jumps(rates: Propensities, state: CountsState, cohort: int) -> float:
    """Of one person, from now to the end of the segment."""
    return rates.drift_rates[cohort] * (state.timing.segment_end - state.timing.now)


def _after_jump(table: FlatTable, rates: Propensities, at: int, uniform: float) -> int:
    row = unsigned(rates.drift_row[unsigned(at)])
    outcome = outcome_of(rates, row, uniform)
    return at if outcome == OUTCOMES else table.targets[row, unsigned(outcome)]


def drift_one(
    table: FlatTable, rates: Propensities, state: CountsState, rng: Generator, at: int
) -> int:
    """Where someone in state `at` is after their Poisson number of drifts."""
    jumps, waited = _mean_jumps(rates, state, table.cohort[at]), rng.standard_exponential()
    while waited < jumps:
        waited += rng.standard_exponential()
        at = _after_jump(table, rates, at, rng.random())
    return at


@options(forceinline=False)
def drift_everyone(
    table: FlatTable, rates: Propensities, state: CountsState, rng: Generator, cohort: int
) -> None:
    movable = 0
    for at in range(unsigned(table.first[cohort]), unsigned(table.first[cohort + 1])):
        state.active[at] = state.people[at] * rates.can_drift[at]
        movable += state.active[at]
    if movable * (1 + _mean_jumps(rates, state, cohort)) > FEW:
        _drift_in_rounds(table, rates, state, rng, cohort)
    elif movable:
        _drift_singly(table, rates, state, rng, cohort)
    recount(table, state, cohort)


def _drift_singly(
    table: FlatTable, rates: Propensities, state: CountsState, rng: Generator, cohort: int
) -> None:
    """Line up the `active` people's states, and give each of their jumps to one at random."""
    first, last, people = table.first[cohort], table.first[cohort + 1], state.people
    active, line, length = state.active, state.line, 0
    for at in range(unsigned(first), unsigned(last)):
        # Always writing a few too many spares a branch that cannot be predicted.
        for k in range(SPARE):
            line[unsigned(length + k)] = at
        for k in range(SPARE, active[at]):
            line[unsigned(length + k)] = at
        length += active[at]
    jumps, waited = length * _mean_jumps(rates, state, cohort), rng.standard_exponential()
    while waited < jumps:
        waited += rng.standard_exponential()
        point = rng.random() * length
        who = unsigned(int(point))
        people[unsigned(line[who])] -= 1
        line[who] = _after_jump(table, rates, line[who], point - int(point))
        people[unsigned(line[who])] += 1


def _drift_in_rounds(
    table: FlatTable, rates: Propensities, state: CountsState, rng: Generator, cohort: int
) -> None:
    """Round k moves those of the `active` who jump at least k times."""
    first, last, people = table.first[cohort], table.first[cohort + 1], state.people
    active, arriving, made, moving = state.active, state.arriving, 0, 1
    while moving:
        again, moving = _jumps_again(_mean_jumps(rates, state, cohort), made), 0
        for at in range(first, last):
            if not active[at]:
                continue
            left, below = _binomial(rng, active[at], again), 0.0
            moving += left
            people[at] -= left
            for k in range(OUTCOMES):
                if not left:
                    break
                bound = rates.bounds[rates.drift_row[at], k]
                taken = _binomial(rng, left, (bound - below) / (1 - below))
                arriving[table.targets[rates.drift_row[at], k]] += taken
                left, below = left - taken, bound
            arriving[at] += left
        for at in range(unsigned(first), unsigned(last)):
            people[at] += arriving[at]
            active[at], arriving[at] = arriving[at], 0
        made += 1


def _jumps_again(mean: float, made: int) -> float:
    """P(K > made | K ≥ made), for a Poisson number K."""
    term, tail = 1.0, 1.0
    while term > 1e-17 * tail and tail < 1e20:
        made += 1
        term *= mean / made
        tail += term
    return 1 - 1 / tail


def _binomial(rng: Generator, trials: int, chance: float) -> int:
    if chance >= 1 - 1e-15:
        return trials
    if trials > 20:
        return int(rng.binomial(np.int64(trials), chance))
    # Inversion, without the logarithms that numpy's would take for each new `trials`.
    mass, odds, uniform, successes = (1 - chance) ** trials, chance / (1 - chance), rng.random(), 0
    while uniform >= mass and successes < trials:
        uniform -= mass
        mass *= odds * (trials - successes) / (successes + 1)
        successes += 1
    return successes
