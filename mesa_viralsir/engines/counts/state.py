"""Everything that the counts engine's loop reads and writes.

Cohorts, states and terms are those of `macro.table.Table`. Arrays that are indexed by a cohort or a
counter end with a spare entry, which NOBODY picks, so that the loop needs no branch for it.

A cohort's states are cut into BLOCK blocks of BLOCK. Running totals of people over the blocks, and
within each block, make both a search and an update two vector instructions.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from macro.table import OUTCOMES
from mesa_viralsir.engines.compiler.hints import intrinsic, options, unsigned
from mesa_viralsir.engines.compiler.memory import array_of, record

MANY = -2  # as a term's partner: it meets several cohorts
FIRST_SWITCH = 2  # of a row's OUTCOMES. In those before it, the person stays in their cohort.
BLOCK = 32
BATCH = 256  # candidates
FEW = 4096  # people and their drifts, up to which one at a time is quicker than by state
SPARE = 8  # entries that may be written past the end of `line`


@record
class Timing:
    now: float
    segment_end: float  # the time to which drifts have been carried, within the day
    needs_recount: bool  # Python has moved people


@dataclasses.dataclass(slots=True)
class FlatTable:
    """Row `first_row[term] + k` is for the actor's k-th state."""

    first: np.ndarray = array_of(np.int64, 0)  # state, for each cohort
    compartment: np.ndarray = array_of(np.int64, 0)
    stratum: np.ndarray = array_of(np.int64, 0)
    subgroup: np.ndarray = array_of(np.int64, 0)
    in_density: np.ndarray = array_of(np.int64, 0, 0)  # cohorts × densities: 1 where it is counted
    cohort: np.ndarray = array_of(np.int64, 0)  # for each state
    load: np.ndarray = array_of(float, 0)
    actor: np.ndarray = array_of(np.int64, 0)  # for each term
    contact: np.ndarray = array_of(np.int64, 0)
    counter: np.ndarray = array_of(np.int64, 0)
    first_row: np.ndarray = array_of(np.int64, 0)
    # Rows × OUTCOMES: a state; or in a contact, a load's place in its cohort.
    targets: np.ndarray = array_of(np.int32, 0, 0)
    lands: np.ndarray = array_of(np.int32, 0, 0)  # contacts × cohorts: where someone met goes
    first_counter: np.ndarray = array_of(np.int64, 0, 0)  # compartment left × entered
    second_counter: np.ndarray = array_of(np.int64, 0, 0)


@dataclasses.dataclass(slots=True)
class Propensities:
    """The numbers that hold from one change of the rates to the next."""

    rates: np.ndarray = array_of(float, 0)  # of each term, for one actor and partner; 0 for a drift
    partner: np.ndarray = array_of(np.int64, 0)  # of each term: an index of `size`, or MANY
    bounds: np.ndarray = array_of(float, 0, 0)  # rows × OUTCOMES: cumulative chances
    met: np.ndarray = array_of(np.int64, 0)  # the cohorts that are among MANY
    meeting: np.ndarray = array_of(float, 0, 0)  # contacts × those cohorts
    drift_rates: np.ndarray = array_of(float, 0)  # of each cohort's term that is done in bulk
    drift_row: np.ndarray = array_of(np.int64, 0)  # for each state: its row in that term
    can_drift: np.ndarray = array_of(bool, 0)  # and whether that can move it


@dataclasses.dataclass(slots=True)
class CountsState:
    """A run in progress."""

    timing: Any = array_of(Timing)
    people: np.ndarray = array_of(np.int32, 0)  # for each state
    size: np.ndarray = array_of(np.int64, 0)  # of each cohort, then each density, then 1 for NOBODY
    capacity: np.ndarray = array_of(np.int64, 0)  # the seats of each of those
    aimed: np.ndarray = array_of(np.int64, 0)  # each cohort's seats, for contacts among MANY
    reach: np.ndarray = array_of(float, 0, 0)  # contacts × a running total of those, weighted
    by_block: np.ndarray = array_of(np.int32, 0, 0)  # cohorts × BLOCK running totals
    in_block: np.ndarray = array_of(np.int32, 0, 0)  # blocks × BLOCK
    counted: np.ndarray = array_of(np.int64, 0, 0)  # strata × counters
    daily_size: np.ndarray = array_of(np.int64, 0, 0)  # days × subgroups
    daily_load: np.ndarray = array_of(float, 0, 0)
    daily_counted: np.ndarray = array_of(np.int64, 0, 0)  # days × strata and counters, flattened
    starts: np.ndarray = array_of(float, 0)  # of each term's share of the total rate
    seats_per_rate: np.ndarray = array_of(float, 0)
    time: np.ndarray = array_of(float, BATCH)  # of each candidate in a batch
    term: np.ndarray = array_of(np.int64, BATCH)
    seat: np.ndarray = array_of(np.int64, BATCH)
    uniform: np.ndarray = array_of(float, BATCH)
    # Scratch space for drifts: two numbers for each state, and the states of a few people.
    active: np.ndarray = array_of(np.int32, 0)
    arriving: np.ndarray = array_of(np.int32, 0)
    line: np.ndarray = array_of(np.int32, FEW + SPARE)


def outcome_of(rates: Propensities, row: Any, uniform: float) -> int:
    """Which of the row's outcomes a uniform number picks, or OUTCOMES for none."""
    outcome = 0
    for k in range(OUTCOMES):
        outcome += rates.bounds[unsigned(row), k] <= uniform
    return outcome


@intrinsic
def last_at_most(totals: Any, row: int, value: int) -> int:
    """The last place in a row of BLOCK running totals that holds at most `value`."""
    place = -1
    for k in range(BLOCK):
        place += totals[row, k] <= value
    return place


@intrinsic
def add_after(totals: Any, row: int, place: int, change: int) -> None:
    for k in range(place + 1, BLOCK):
        totals[row, k] += change


def seated(state: CountsState, cohort: int, seat: int) -> int:
    """The place, among the cohort's states, of the person in `seat`."""
    block = last_at_most(state.by_block, cohort, seat)
    seat -= state.by_block[unsigned(cohort), unsigned(block)]
    return block * BLOCK + last_at_most(state.in_block, cohort * BLOCK + block, seat)


def add(table: FlatTable, state: CountsState, cohort: int, place: int, change: int) -> None:
    state.people[unsigned(table.first[unsigned(cohort)] + place)] += change
    state.size[unsigned(cohort)] += change
    add_after(state.by_block, cohort, place // BLOCK, change)
    add_after(state.in_block, cohort * BLOCK + place // BLOCK, place % BLOCK, change)


@options(forceinline=False)
def recount(table: FlatTable, state: CountsState, cohort: int) -> None:
    """Rebuild a cohort's running totals: the people before each block, and each state."""
    first, last, before = table.first[cohort], table.first[cohort + 1], 0
    for block in range(BLOCK):
        state.by_block[cohort, block], within = before, 0
        if first + block * BLOCK < last:
            for k in range(BLOCK):
                state.in_block[cohort * BLOCK + block, k] = within
                if first + block * BLOCK + k < last:
                    within += state.people[first + block * BLOCK + k]
        before += within
    state.size[cohort] = before
