"""The counts engine's compiled loop. It reads only arrays, so one compilation serves all rules.

Jumps are drawn by thinning, as for the agents: each compartment has a capacity a little above its
size, and a candidate for an empty seat is nothing. Running totals, in BLOCK blocks of BLOCK states,
turn a seat into a state with a few vector instructions.

Where a compartment's loads only drift and nothing reads them, as in R, everyone in it is carried to
the end of the day at once. Who leaves does not depend on the load, so the law is unchanged.

It is all in one file because numba's cache does not notice edits to another.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numba
import numpy as np

from mesa_viralsir.engines.running_totals import BLOCK, add_after, last_at_most

OUTCOMES = 4
NOBODY = -1
AHEAD = 256
DRAWS_PER_CALL = 10_000  # a tenth of a second, after which Python can see Ctrl-C
FEW = 4096  # people and their drifts, up to which one at a time is quicker than by state
SPARE = 8
MAX_SIZE = 2_000_000_000  # running totals are 32-bit

compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
# Helpers go without reference counting, which would cost more than the jumps themselves, and
# without an entry from Python, which is slow to compile.
_HELPER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inlined = numba.njit(error_model="numpy", forceinline=True, **_HELPER)
bare = numba.njit(error_model="numpy", **_HELPER)


class Rules(NamedTuple):
    """A table, flattened. Row `first_row[term] + k` is for the actor's k-th state."""

    first: np.ndarray  # state, for each compartment
    compartment: np.ndarray  # for each state
    load: np.ndarray
    drift: np.ndarray  # for each compartment: the term that is applied in bulk, or NOBODY
    drifts: np.ndarray  # for each state: whether that term can move it
    actor: np.ndarray  # for each term
    partner: np.ndarray
    contact: np.ndarray
    first_row: np.ndarray
    targets: np.ndarray  # rows × OUTCOMES
    bounds: np.ndarray  # cumulative chances
    phase_starts: np.ndarray
    rates: np.ndarray  # phases × terms, for each actor and partner; 0 for a drift
    drift_rates: np.ndarray  # phases × compartments


class State(NamedTuple):
    """A run in progress. The last entry of `size` is 1, for NOBODY."""

    clock: np.ndarray  # now, and the time to which drifts have been carried
    people: np.ndarray  # for each state
    size: np.ndarray  # for each compartment
    by_block: np.ndarray  # compartments × BLOCK
    in_block: np.ndarray  # blocks × BLOCK
    moves: np.ndarray  # for each term
    daily_size: np.ndarray  # days × living compartments
    daily_load: np.ndarray
    daily_moves: np.ndarray  # days × terms


class Ahead(NamedTuple):
    """Capacities, and candidates drawn at them. Drawn in a loop of their own, they cost less."""

    capacity: np.ndarray  # for each compartment
    starts: np.ndarray  # of each term's share of the total rate
    seats_per_rate: np.ndarray
    time: np.ndarray  # for each candidate
    term: np.ndarray
    seat: np.ndarray
    uniform: np.ndarray


@compiled
def advance(rules: Rules, state: State, rng: np.random.Generator, until: int) -> None:
    """Run to day `until`, or for about DRAWS_PER_CALL draws."""
    terms, clock = len(rules.actor), state.clock
    ahead = Ahead(
        np.ones_like(state.size),
        np.zeros(terms),
        np.zeros(terms),
        np.zeros(AHEAD),
        np.zeros(AHEAD, np.int64),
        np.zeros(AHEAD, np.int64),
        np.zeros(AHEAD),
    )
    active, arriving = np.zeros_like(state.people), np.zeros_like(state.people)
    row = np.zeros(FEW + SPARE, np.int32)
    if clock[1] == 0:
        for compartment in range(len(rules.drift)):
            _count(rules, state, compartment)
        _record(rules, state, 0)
    for _ in range(DRAWS_PER_CALL):
        if clock[0] >= until:
            break
        phase = np.searchsorted(rules.phase_starts, clock[0], side="right") - 1
        if clock[0] >= clock[1]:
            clock[1] = math.floor(clock[0]) + 1
            if phase + 1 < len(rules.phase_starts):
                clock[1] = min(clock[1], rules.phase_starts[phase + 1])
            for compartment in range(len(rules.drift)):
                jumps = rules.drift_rates[phase, compartment] * (clock[1] - clock[0])
                if jumps > 0 and state.size[compartment]:
                    _drift_everyone(rules, state, rng, compartment, jumps, active, arriving, row)
        for compartment in range(len(rules.drift)):
            size = state.size[compartment]
            ahead.capacity[compartment] = size + 1 + min(size // 8, AHEAD // 8)
            if size > MAX_SIZE:
                raise OverflowError("a compartment has grown past 2,000,000,000 people")
        _jump(rules, state, rng, phase, ahead)
        if clock[0] == clock[1] == math.floor(clock[1]):
            _record(rules, state, int(clock[1]))


@inlined
def _draw(rules: Rules, state: State, rng: np.random.Generator, phase: int, ahead: Ahead) -> int:
    """Draw candidates up to the first one past the segment's end, and return how many."""
    now, total, starts = state.clock[0], 0.0, ahead.starts
    for term in range(len(starts)):
        per_seat = rules.rates[phase, term] * ahead.capacity[rules.partner[term]]
        starts[term], ahead.seats_per_rate[term] = total, 1 / max(per_seat, 1e-280)
        total += per_seat * ahead.capacity[rules.actor[term]]
    mean_wait = 1 / total
    for index in range(AHEAD):
        ahead.time[index] = now = now + rng.standard_exponential() * mean_wait
        if not now < state.clock[1]:
            return index + 1
        point, term = rng.random() * total, -1
        for k in range(len(starts)):
            term += starts[k] <= point
        ahead.term[index], ahead.uniform[index] = term, rng.random()
        ahead.seat[index] = int((point - starts[term]) * ahead.seats_per_rate[term])
    return AHEAD


@inlined
def _jump(rules: Rules, state: State, rng: np.random.Generator, phase: int, ahead: Ahead) -> None:
    """Carry out one draw of candidates, until the segment ends or a capacity is outgrown."""
    end, size, capacity = state.clock[1], state.size, ahead.capacity
    for index in range(_draw(rules, state, rng, phase, ahead)):
        now = state.clock[0] = ahead.time[index]
        if not now < end:
            state.clock[0] = end
            return
        term, seat = np.uint64(ahead.term[index]), ahead.seat[index]
        actor, partner = rules.actor[term], rules.partner[term]
        # One number says whether the partner's seat is taken and, if so, what the outcome is.
        partner_seat = ahead.uniform[index] * capacity[partner]
        if seat >= size[actor] or partner_seat >= size[partner]:
            continue
        place = 0 if actor == NOBODY else _seated(state, actor, seat)
        target = _outcome(rules, rules.first_row[term] + place, partner_seat / size[partner])
        if target == NOBODY:
            continue
        source, entered = actor, rules.compartment[target]
        if rules.contact[term]:
            source, place = partner, 0
            if rules.first[partner + 1] - rules.first[partner] > 1:
                place = _seated(state, partner, int(rng.random() * size[partner]))
        if rules.drift_rates[phase, entered] > 0:
            target = _drift_one(rules, rng, target, rules.drift_rates[phase, entered] * (end - now))
        if source != NOBODY:
            _add(rules, state, source, place, -1)
        _add(rules, state, entered, target - rules.first[entered], 1)
        state.moves[term] += entered != source
        if size[entered] > capacity[entered]:
            return


@inlined
def _seated(state: State, compartment: int, seat: int) -> int:
    """Which of the compartment's states the person in `seat` is in."""
    block = last_at_most(state.by_block, compartment, seat)
    seat -= state.by_block[np.uint64(compartment), np.uint64(block)]
    return block * BLOCK + last_at_most(state.in_block, compartment * BLOCK + block, seat)


@inlined
def _add(rules: Rules, state: State, compartment: int, place: int, change: int) -> None:
    state.people[np.uint64(rules.first[np.uint64(compartment)] + place)] += change
    state.size[np.uint64(compartment)] += change
    add_after(state.by_block, compartment, place // BLOCK, change)
    add_after(state.in_block, compartment * BLOCK + place // BLOCK, place % BLOCK, change)


@inlined
def _outcome(rules: Rules, row: int, uniform: float) -> int:
    column = 0
    for k in range(OUTCOMES):
        column += rules.bounds[np.uint64(row), k] <= uniform
    return NOBODY if column == OUTCOMES else rules.targets[np.uint64(row), np.uint64(column)]


@bare
def _count(rules: Rules, state: State, compartment: int) -> None:
    """Rebuild a compartment's running totals: the people before each block, and each state."""
    first, last, before = rules.first[compartment], rules.first[compartment + 1], 0
    for block in range(BLOCK):
        state.by_block[compartment, block], within = before, 0
        if first + block * BLOCK < last:
            for k in range(BLOCK):
                state.in_block[compartment * BLOCK + block, k] = within
                if first + block * BLOCK + k < last:
                    within += state.people[first + block * BLOCK + k]
        before += within
    state.size[compartment] = before


@numba.njit(fastmath=True, **_HELPER)
def _record(rules: Rules, state: State, day: int) -> None:
    for compartment in range(state.daily_size.shape[1]):
        state.daily_size[day, compartment], total = state.size[compartment], 0.0
        if state.size[compartment]:
            first, last = rules.first[compartment], rules.first[compartment + 1]
            for k in range(np.uint64(first), np.uint64(last)):
                total += state.people[k] * rules.load[k]
        state.daily_load[day, compartment] = total
    for term in range(len(state.moves)):
        state.daily_moves[day, term] = state.moves[term]


@inlined
def _drift_one(rules: Rules, rng: np.random.Generator, at: int, jumps: float) -> int:
    """Where someone in state `at` is after a Poisson number of drifts, with mean `jumps`."""
    compartment = rules.compartment[at]
    offset = rules.first_row[rules.drift[compartment]] - rules.first[compartment]
    waited = rng.standard_exponential()
    while waited < jumps:
        waited += rng.standard_exponential()
        target = _outcome(rules, offset + at, rng.random())
        at = at if target == NOBODY else target
    return at


@bare
def _drift_everyone(
    rules: Rules,
    state: State,
    rng: np.random.Generator,
    compartment: int,
    jumps: float,
    active: np.ndarray,
    arriving: np.ndarray,
    row: np.ndarray,
) -> None:
    """`_drift_one` for a whole compartment. The last three arguments are scratch space."""
    first, last, people = rules.first[compartment], rules.first[compartment + 1], state.people
    restless = 0
    for at in range(np.uint64(first), np.uint64(last)):
        active[at] = people[at] * rules.drifts[at]
        restless += active[at]
    if restless * (1 + jumps) > FEW:
        _drift_in_rounds(rules, state, rng, compartment, jumps, active, arriving)
    elif restless:
        _drift_singly(rules, state, rng, compartment, jumps, active, row)
    _count(rules, state, compartment)


@inlined
def _drift_singly(
    rules: Rules,
    state: State,
    rng: np.random.Generator,
    compartment: int,
    jumps: float,
    active: np.ndarray,
    row: np.ndarray,
) -> None:
    """Line up the `active` people's states, and give each of their jumps to one at random."""
    first, last, people = rules.first[compartment], rules.first[compartment + 1], state.people
    offset, length = rules.first_row[rules.drift[compartment]] - first, 0
    for at in range(np.uint64(first), np.uint64(last)):
        # Always writing a few too many spares a branch that cannot be predicted.
        for k in range(SPARE):
            row[np.uint64(length + k)] = at
        for k in range(SPARE, active[at]):
            row[np.uint64(length + k)] = at
        length += active[at]
    waited = rng.standard_exponential()
    while waited < length * jumps:
        waited += rng.standard_exponential()
        point = rng.random() * length
        who = int(point)
        target = _outcome(rules, offset + row[np.uint64(who)], point - who)
        if target != NOBODY:
            people[np.uint64(row[np.uint64(who)])] -= 1
            people[np.uint64(target)] += 1
            row[np.uint64(who)] = target


@inlined
def _drift_in_rounds(
    rules: Rules,
    state: State,
    rng: np.random.Generator,
    compartment: int,
    jumps: float,
    active: np.ndarray,
    arriving: np.ndarray,
) -> None:
    """Round k moves those of the `active` who jump at least k times."""
    first, last, people = rules.first[compartment], rules.first[compartment + 1], state.people
    offset = rules.first_row[rules.drift[compartment]] - first
    made, moving = 0, 1
    while moving:
        again, moving = _jumps_again(jumps, made), 0
        for at in range(first, last):
            if not active[at]:
                continue
            left, below = _binomial(rng, active[at], again), 0.0
            moving += left
            people[at] -= left
            for k in range(OUTCOMES):
                if not left:
                    break
                bound = rules.bounds[offset + at, k]
                taken = _binomial(rng, left, (bound - below) / (1 - below))
                arriving[rules.targets[offset + at, k]] += taken
                left, below = left - taken, bound
            arriving[at] += left
        for at in range(np.uint64(first), np.uint64(last)):
            people[at] += arriving[at]
            active[at], arriving[at] = arriving[at], 0
        made += 1


@inlined
def _jumps_again(mean: float, made: int) -> float:
    """P(K > made | K ≥ made), for a Poisson number K."""
    term, tail = 1.0, 1.0
    while term > 1e-17 * tail and tail < 1e20:
        made += 1
        term *= mean / made
        tail += term
    return 1 - 1 / tail


@inlined
def _binomial(rng: np.random.Generator, trials: int, chance: float) -> int:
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
