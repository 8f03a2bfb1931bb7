"""Clocks, which integrate a rate, and the queue of firings that each one has.

A heap of a million firings would not fit the processor's cache. So only those up to the clock's
`horizon` are kept in a heap, with four children to a node, and the rest follow it in no order. When
the heap runs out, the horizon moves on. A tournament tree says which clock fires first.
"""

from __future__ import annotations

from mesa_viralsir.engines.compiler.hints import options
from mesa_viralsir.engines.individuals.loop.state import (
    NEVER,
    NONE,
    Clock,
    LoopState,
    Queues,
    Signal,
)

# A new heap has about HEAP entries, or one in SAMPLES of the queue if that is more.
HEAP, SAMPLES = 512, 24
SPARE = 3  # free entries, at which a queue asks for more room


def integrated_hazard(clock: Clock, now: float) -> float:
    return clock.hazard_then + clock.rate * (now - clock.since)


def update_rate(state: LoopState, clock: Clock) -> None:
    """A clock that keeps its rate is not touched, so that an idle change rounds nothing."""
    rate, now = clock.base_rate, state.registers.now
    if clock.density != NONE:
        rate *= state.densities[clock.density].size
    if rate != clock.rate:
        clock.hazard_then = integrated_hazard(clock, now)
        clock.since, clock.rate = now, rate


@options(forceinline=False)
def apply_rates(state: LoopState) -> None:
    """After Python has changed base rates or filled queues."""
    state.registers.rates_changed = False
    for number in range(state.registers.clock_count):
        clock = state.clocks[number]
        update_rate(state, clock)
        if clock.heap_size == 0:
            _refill_heap(state.queues, clock)
        retime(state, clock)


def retime(state: LoopState, clock: Clock) -> None:
    """Work out when `clock` next fires, and replay its matches in the tournament."""
    next_time, winner = state.queues.next_time, state.queues.winner
    time, best = NEVER, clock.number
    if clock.rate > 0 and clock.heap_size > 0:
        time = clock.since + (state.queues.due[clock.start] - clock.hazard_then) / clock.rate
    next_time[best] = time
    node = best + len(next_time)
    while node > 1:
        rival = winner[node ^ 1]
        rival_time = next_time[rival]
        best = rival if rival_time < time else best
        time = min(time, rival_time)
        node >>= 1
        winner[node] = best


@options(forceinline=False)
def push(state: LoopState, clock: Clock, due: float, person: int) -> int:
    """Add a firing to the queue, and return a signal. The fading clock keeps no queue."""
    if clock.capacity == 0 or due == NEVER:
        return 0
    queues, end = state.queues, clock.start + clock.length
    if clock.length == 0:
        clock.horizon = due
    clock.length += 1
    if due > clock.horizon:
        queues.due[end], queues.person[end] = due, person
    else:
        first_far = clock.start + clock.heap_size
        queues.due[end], queues.person[end] = queues.due[first_far], queues.person[first_far]
        if _sift_up(queues, clock, due, person) == 0:
            retime(state, clock)
    return Signal.FULL if clock.length + SPARE >= clock.capacity else 0


def postpone_first(state: LoopState, clock: Clock, due: float, person: int) -> None:
    """Put a later firing in place of the first."""
    _replace_first(state, clock, due, person, due > clock.horizon)


@options(forceinline=False)
def drop_first(state: LoopState, clock: Clock) -> None:
    """The last of the whole queue fills the gap that the shrinking heap leaves."""
    clock.length -= 1
    last = clock.start + clock.length
    _replace_first(state, clock, state.queues.due[last], state.queues.person[last], True)


def _replace_first(state: LoopState, clock: Clock, due: float, person: int, is_far: bool) -> None:
    """A far entry takes the place of the heap's last, which goes to the root in its stead."""
    queues = state.queues
    if is_far:
        clock.heap_size -= 1
        end = clock.start + clock.heap_size
        due, queues.due[end] = queues.due[end], due
        person, queues.person[end] = queues.person[end], person
    if clock.heap_size > 0:
        _sift_down(queues, clock, clock.start, due, person)
    else:
        _refill_heap(queues, clock)
    retime(state, clock)


def _sift_down(queues: Queues, clock: Clock, place: int, due: float, person: int) -> None:
    """Put an entry at `place` in the queues, or as far below it in the heap as it belongs."""
    dues, people, start = queues.due, queues.person, clock.start
    child, end = 4 * (place - start) + start + 1, start + clock.heap_size
    while child < end:
        if child + 3 < end:  # the least of four, with no branch for the processor to guess
            first, second = dues[child], dues[child + 1]
            third, fourth = dues[child + 2], dues[child + 3]
            left, right = child + (second < first), child + 2 + (fourth < third)
            child = right if min(third, fourth) < min(first, second) else left
        else:
            for other in range(child + 1, end):
                child = other if dues[other] < dues[child] else child
        if due <= dues[child]:
            break
        dues[place], people[place] = dues[child], people[child]
        place, child = child, 4 * (child - start) + start + 1
    dues[place], people[place] = due, person


def _sift_up(queues: Queues, clock: Clock, due: float, person: int) -> int:
    """Grow the heap by an entry. Returns its place there, where 0 is the root."""
    dues, people, start, place = queues.due, queues.person, clock.start, clock.heap_size
    clock.heap_size = place + 1
    while place > 0:
        parent = start + ((place - 1) >> 2)
        if dues[parent] <= due:
            break
        dues[start + place], people[start + place] = dues[parent], people[parent]
        place = parent - start
    dues[start + place], people[start + place] = due, person
    return place


@options(forceinline=False)
def _refill_heap(queues: Queues, clock: Clock) -> None:
    """Move the horizon on to the least of a few entries, and make a heap of all up to it."""
    dues, people, start, length = queues.due, queues.person, clock.start, clock.length
    horizon, samples = NEVER, min(1 + length // HEAP, SAMPLES)
    for sample in range(samples if length else 0):
        horizon = min(horizon, dues[start + length * (2 * sample + 1) // (2 * samples)])
    clock.horizon = horizon
    for place in range(start, start + length):
        if dues[place] <= horizon:
            first_far = start + clock.heap_size
            dues[place], dues[first_far] = dues[first_far], dues[place]
            people[place], people[first_far] = people[first_far], people[place]
            clock.heap_size += 1
    for parent in range(start + (clock.heap_size - 2) // 4, start - 1, -1):
        _sift_down(queues, clock, parent, dues[parent], people[parent])
