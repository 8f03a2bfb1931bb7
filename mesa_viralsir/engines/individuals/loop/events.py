"""The event loop: the modified next-reaction method, with thinning and common random numbers.

Each person under a rule has drawn a threshold, and fires when the rule's integrated hazard reaches
it. A change of rate therefore redraws nothing. A firing is only a candidate for a jump: it has a
uniform thinning variate, and acts if that is below its weight times its chance. So a weaker rule
keeps a subset of the same candidates, which is what lets two runs be compared person by person.

Whatever needs Python, such as a user's function or a listener, makes the loop return a signal.
"""

from __future__ import annotations

from mesa_viralsir.engines.compiler.hints import compiled_as, options, prefetch
from mesa_viralsir.engines.individuals.loop.clocks import apply_rates, drop_first, postpone_first
from mesa_viralsir.engines.individuals.loop.loads import settle, total_loads
from mesa_viralsir.engines.individuals.loop.moves import draw_threshold, enrol, move, note_result
from mesa_viralsir.engines.individuals.loop.partners import pick_partner
from mesa_viralsir.engines.individuals.loop.random_streams import SLOTS, Slot, uniform_at
from mesa_viralsir.engines.individuals.loop.state import (
    INSTANT,
    NONE,
    Clock,
    Finds,
    Firing,
    LoopState,
    Shape,
    Signal,
    Status,
    Task,
)
from mesa_viralsir.engines.individuals.loop.thinning import is_passed_over, on_curve, own_weight


def advance(state: LoopState) -> int:
    """The way in from Python: carry on with the task in the registers, and return a signal."""
    task, it = state.registers.task, state.decision
    if state.registers.rates_changed:
        apply_rates(state)
    if task == Task.TOTAL:
        total_loads(state)
        return Signal.DONE
    if it.is_pending:
        it.is_pending = False
        signal = move(state, it.person, it.subgroup, it.load, it.infector, it.cause, it.counter)
        if signal:
            return signal
    if task == Task.RUN:
        return run(state)
    return Signal.DONE if task == Task.MOVE else _work_through(state, task)


def run(state: LoopState) -> int:
    """Fire the clock that is due first, again and again, up to but not at the time `until`."""
    registers, queues = state.registers, state.queues
    for _ in range(registers.batch):
        first = queues.winner[1]
        if queues.next_time[first] > registers.until - INSTANT:
            registers.now = registers.until
            return Signal.DONE
        signal = fire(state, state.clocks[first])
        if signal:
            return signal
    return 0


def fire(state: LoopState, clock: Clock) -> int:
    """One step: take the first in the clock's queue, draw their next firing, and thin this one."""
    people, queues, law = state.people, state.queues, state.laws[clock.transition]
    actor = queues.person[clock.start]
    firing, subgroup = state.firings[clock.stream][actor], people.subgroup[actor]
    # Those who leave a clock are not searched for in its queue, but dropped in their turn.
    is_stale = firing.status != Status.RUNNING or firing.due != queues.due[clock.start]
    if is_stale or state.clock_of[subgroup, clock.stream] != clock.number:
        drop_first(state, clock)
        return 0
    # A fixed wait that ends within rounding of the last stop, such as a whole day, ends on it.
    rounding = INSTANT if state.streams[clock.stream].is_fixed else 0.0
    if queues.next_time[clock.number] > state.registers.now + rounding:
        state.registers.now = queues.next_time[clock.number]
    key, slot = people.key[actor] ^ state.streams[clock.stream].key, firing.draws * SLOTS
    signal = _draw_next_firing(state, clock, actor, firing)

    weight = state.subgroup_laws[clock.transition][subgroup].weight
    if law.finds == Finds.ALONE:
        partner, cell, toss = NONE, 0, uniform_at(key, slot + Slot.TOSS)
    else:
        partner, cell, toss, pair_weight = pick_partner(state, clock, actor, key, slot)
        weight *= pair_weight
    band = state.bands[clock.number][cell]
    variate = band.lowest + uniform_at(key, slot + Slot.THINNING) * band.width
    if variate >= weight * law.ceiling:
        return signal
    return signal | attempt(state, clock.transition, actor, partner, variate / weight, toss)


def attempt(
    state: LoopState, transition: int, actor: int, partner: int, thinning: float, toss: float
) -> int:
    """Make the jump if `thinning` is below its chance at the actor's load."""
    people, law = state.people, state.laws[transition]
    if law.after_isolation and people.spared[actor]:
        return 0
    if state.registers.has_spells and is_passed_over(state, transition, actor, partner, thinning):
        return 0
    settle(state, actor)
    if partner != NONE:
        settle(state, partner)
    mover, infector = (actor, NONE) if law.finds == Finds.ALONE else (partner, actor)
    if law.has_own:
        weight = own_weight(state, transition, actor, mover)
        if weight == 0 or thinning >= weight * law.ceiling:
            return 0
        thinning /= weight
    if state.subgroup_laws[transition][people.subgroup[actor]].asks:
        question = state.question
        question.transition, question.actor, question.partner = transition, actor, partner
        question.thinning, question.toss = thinning, toss
        return Signal.ASKS
    v = people.load[actor]
    if thinning >= law.chance + law.chance_slope * v:
        return 0
    subgroup, counter, switches, signal = people.subgroup[mover], NONE, toss < law.switch, 0
    if law.test != NONE:
        switches = toss < on_curve(state, law.first_of_test, law.last_of_test, v)
        signal = note_result(state, law.test, actor, switches)
    if switches:
        subgroup, counter = destination(state, transition, actor, mover)
    if law.test != NONE and subgroup == people.subgroup[mover]:
        return signal
    load = min(law.load + law.load_slope * v, 1.0)
    return signal | move(state, mover, subgroup, load, infector, law.cause, counter)


def destination(state: LoopState, transition: int, actor: int, mover: int) -> tuple[int, int]:
    """The subgroup that a switch takes `mover` to, and the counter that it adds to."""
    law = state.laws[transition]
    left = origin = state.people.subgroup[mover]
    if law.inherits:
        inherited = state.subgroups[state.people.subgroup[actor]].heritage
        origin = left + inherited - state.subgroups[left].heritage
    subgroup = state.subgroup_laws[transition][origin].target
    if state.subgroups[subgroup].isolated and not state.subgroups[left].isolated:
        state.people.spared[mover] = law.spares
    return subgroup, law.counter if subgroup != left or law.sets_load else NONE


def _draw_next_firing(state: LoopState, clock: Clock, actor: int, firing: Firing) -> int:
    shape = state.streams[clock.stream].shape
    if shape == Shape.RISING or shape == Shape.FALLING:
        drop_first(state, clock)  # with nothing left of the wait, which says what their load is
        return 0
    if shape == Shape.DRAWN_IN_PYTHON:
        firing.status, state.registers.undrawn = Status.IDLE, actor
        drop_first(state, clock)
        return Signal.UNDRAWN
    firing.due += draw_threshold(state, clock, actor, firing)
    postpone_first(state, clock, firing.due, actor)
    _look_ahead(state, clock)
    return 0


def _prefetch_next(state: LoopState, clock: Clock) -> None:
    people = state.people
    for place in range(clock.start, clock.start + 5):
        person = state.queues.person[place]
        prefetch(people.subgroup, person)
        prefetch(people.key, person)
        prefetch(people.load, person)
        prefetch(people.tracked, person)
        prefetch(state.firings[clock.stream], person)
    for stream in range(len(state.streams)):
        prefetch(state.firings[stream], state.queues.person[clock.start])


@compiled_as(_prefetch_next)
def _look_ahead(state: LoopState, clock: Clock) -> None:
    """Among a million people most of a jump's time is a wait for memory, so ask for it early."""


@options(forceinline=False)
def _work_through(state: LoopState, task: int) -> int:
    """Enrol each person, or attempt each row of the agenda, from `cursor` up to `stop`."""
    registers = state.registers
    for _ in range(registers.batch):
        index = registers.cursor
        if index >= registers.stop:
            return Signal.DONE
        registers.cursor = index + 1
        signal = enrol(state, index) if task == Task.ENROL else _attempt_row(state, index)
        if signal:
            return signal
    return 0


def _attempt_row(state: LoopState, index: int) -> int:
    row = state.agenda[index]
    mover = row.actor if state.laws[row.transition].finds == Finds.ALONE else row.partner
    if state.subgroups[state.people.subgroup[mover]].compartment != row.compartment:
        return 0
    return attempt(state, row.transition, row.actor, row.partner, row.thinning, row.toss)
