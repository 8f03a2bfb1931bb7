"""The counts engine's loop: Gillespie's direct method, with thinning.

Each cohort has a few more seats than people. Candidates are drawn in batches at the rates that full
seats would have, and one for an empty seat comes to nothing. So no rate is worked out again until a
cohort outgrows its seats. The loop reads only arrays, so one compilation serves all rules.
"""

from __future__ import annotations

import math

from numpy.random import Generator

from macro.table import NOBODY, OUTCOMES
from mesa_viralsir.engines.compiler.hints import options, unsigned
from mesa_viralsir.engines.counts.drift import drift_everyone, drift_one
from mesa_viralsir.engines.counts.state import (
    BATCH,
    FIRST_SWITCH,
    MANY,
    CountsState,
    FlatTable,
    Propensities,
    add,
    outcome_of,
    recount,
    seated,
)

BATCHES_PER_CALL = 10_000  # a tenth of a second, after which Python can see Ctrl-C
FEW_TERMS = 32  # up to which looking at all is quicker than a search
MAX_SIZE = 2_000_000_000  # running totals are 32-bit


def advance(
    table: FlatTable, rates: Propensities, state: CountsState, rng: Generator, until: float
) -> bool:
    """Run to `until`, or for BATCHES_PER_CALL batches. Returns False if a cohort is too large."""
    timing, stale = state.timing, True
    if timing.needs_recount:
        _count_all(table, state)
    for _ in range(BATCHES_PER_CALL):
        if timing.now >= until:
            break
        if timing.now >= timing.segment_end:
            timing.segment_end = min(math.floor(timing.now) + 1, until)
            for cohort in range(len(rates.drift_rates)):
                if rates.drift_rates[cohort] > 0 and state.size[cohort]:
                    drift_everyone(table, rates, state, rng, cohort)
        for cohort in range(len(state.size) - 1):
            size = state.size[cohort]
            state.capacity[cohort] = size + 1 + min(size // 8, BATCH // 8)
            if size > MAX_SIZE:
                return False
        _aim(rates, state, stale)
        _jump(table, rates, state, rng)
        stale = False
        if timing.now == timing.segment_end == math.floor(timing.segment_end):
            _record(table, state, int(timing.segment_end))
    return True


def _aim(rates: Propensities, state: CountsState, stale: bool) -> None:
    """Weigh the seats of contacts with MANY. That is slow, so their number is changed seldom."""
    for cohort in rates.met:
        size = state.size[cohort]
        if not size < state.aimed[cohort] <= size + size // 12 + 4:
            state.aimed[cohort], stale = size + size // 48 + 2, True
        state.capacity[cohort] = min(state.capacity[cohort], state.aimed[cohort])
    for contact in range(len(rates.meeting) if stale else 0):
        for k in range(len(rates.met)):
            seats = rates.meeting[contact, k] * state.aimed[rates.met[k]]
            state.reach[contact, k + 1] = state.reach[contact, k] + seats


def _draw(table: FlatTable, rates: Propensities, state: CountsState, rng: Generator) -> int:
    """Candidates up to the first past the segment's end, in bulk for speed. Returns how many."""
    now, total, starts, met = state.timing.now, 0.0, state.starts, len(rates.met)
    for term in range(len(starts)):
        partner, contact = rates.partner[term], table.contact[term]
        seats = state.reach[contact, met] if partner == MANY else state.capacity[partner]
        per_seat = rates.rates[term] * seats
        starts[term], state.seats_per_rate[term] = total, 1 / max(per_seat, 1e-280)
        total += per_seat * state.capacity[table.actor[term]]
    mean_wait = 1 / total if total > 0 else math.inf
    for index in range(BATCH):
        state.time[index] = now = now + rng.standard_exponential() * mean_wait
        if not now < state.timing.segment_end:
            return index + 1
        point, term, left = rng.random() * total, 0, len(starts)
        while left > FEW_TERMS:
            half = left >> 1
            term += half * (starts[unsigned(term + half)] <= point)
            left -= half
        below = -1
        for k in range(unsigned(term), unsigned(term + left)):
            below += starts[k] <= point
        term += below
        state.term[index], state.uniform[index] = term, rng.random()
        state.seat[index] = int((point - starts[term]) * state.seats_per_rate[term])
    return BATCH


def _jump(table: FlatTable, rates: Propensities, state: CountsState, rng: Generator) -> None:
    """Carry out one batch of candidates, until the segment ends or a capacity is outgrown."""
    end, size, capacity = state.timing.segment_end, state.size, state.capacity
    for index in range(_draw(table, rates, state, rng)):
        now = state.timing.now = state.time[index]
        if not now < end:
            state.timing.now = end
            return
        term, seat = unsigned(state.term[index]), state.seat[index]
        actor, partner, contact = table.actor[term], rates.partner[term], table.contact[term]
        # One number says whether the partner's seat is taken and, if so, what the outcome is.
        if partner == MANY:
            point, k = state.uniform[index] * state.reach[contact, len(rates.met)], -1
            for other in range(len(rates.met)):
                k += state.reach[contact, other] <= point
            partner = rates.met[k]
            partner_seat = (point - state.reach[contact, k]) / rates.meeting[contact, k]
        else:
            partner_seat = state.uniform[index] * capacity[partner]
        if seat >= size[actor] or not partner_seat < size[partner]:
            continue
        place = 0 if actor == NOBODY else seated(state, actor, seat)
        row = unsigned(table.first_row[term] + place)
        outcome = outcome_of(rates, row, partner_seat / size[partner])
        if outcome == OUTCOMES:
            continue
        source, target = actor, table.targets[row, unsigned(outcome)]
        if contact != NOBODY:
            source, place = partner, 0
            target += table.first[table.lands[contact, partner]]
            if table.first[partner + 1] - table.first[partner] > 1:
                place = seated(state, partner, int(rng.random() * size[partner]))
        entered = table.cohort[unsigned(target)]
        if rates.drift_rates[unsigned(entered)] > 0:
            target = drift_one(table, rates, state, rng, target)
        if source != NOBODY:
            add(table, state, source, place, -1)
        add(table, state, entered, target - table.first[unsigned(entered)], 1)
        if outcome >= FIRST_SWITCH and _count_switch(table, state, term, source, entered):
            return
        if size[entered] > capacity[entered]:
            return


def _count_switch(table: FlatTable, state: CountsState, term: int, left: int, entered: int) -> bool:
    """Returns whether a density has outgrown its capacity."""
    old, new = table.compartment[left], unsigned(table.compartment[entered])
    counted, stratum = state.counted, unsigned(table.stratum[entered])
    counted[stratum, table.counter[term]] += 1
    counted[stratum, table.first_counter[old, new]] += 1
    counted[stratum, table.second_counter[old, new]] += 1
    outgrown, cohorts = False, len(table.stratum)
    for density in range(table.in_density.shape[1]):
        place = unsigned(cohorts + density)
        state.size[place] += table.in_density[entered, density] - table.in_density[left, density]
        outgrown |= state.size[place] > state.capacity[place]
    return outgrown


@options(forceinline=False)
def _count_all(table: FlatTable, state: CountsState) -> None:
    """After Python has moved people."""
    cohorts = len(table.stratum)
    for place in range(cohorts, len(state.size) - 1):
        state.size[place] = 0
    for cohort in range(cohorts):
        recount(table, state, cohort)
        for density in range(table.in_density.shape[1]):
            state.size[cohorts + density] += table.in_density[cohort, density] * state.size[cohort]
    state.timing.needs_recount = False


@options(forceinline=False, fastmath=True)
def _record(table: FlatTable, state: CountsState, day: int) -> None:
    for cohort in range(len(table.stratum)):
        if state.size[cohort]:
            total, subgroup = 0.0, table.subgroup[cohort]
            for k in range(unsigned(table.first[cohort]), unsigned(table.first[cohort + 1])):
                total += state.people[k] * table.load[k]
            state.daily_size[day, subgroup] += state.size[cohort]
            state.daily_load[day, subgroup] += total
    counters = state.counted.shape[1] - 1
    for stratum in range(len(state.counted)):
        for counter in range(counters):
            state.daily_counted[day, stratum * counters + counter] = state.counted[stratum, counter]
