"""The one way in which a person changes, and what follows from it for their clocks and the log."""

from __future__ import annotations

from mesa_viralsir.engines.compiler.hints import options
from mesa_viralsir.engines.individuals.loop.clocks import (
    integrated_hazard,
    push,
    retime,
    update_rate,
)
from mesa_viralsir.engines.individuals.loop.loads import length_of
from mesa_viralsir.engines.individuals.loop.partners import change_cell
from mesa_viralsir.engines.individuals.loop.random_streams import (
    SLOTS,
    erlang,
    next_draw,
    next_episode,
    uniform_at,
)
from mesa_viralsir.engines.individuals.loop.state import (
    ISOLATION,
    LOG_ROWS,
    NEVER,
    NONE,
    QUARANTINE,
    Clock,
    Finds,
    Firing,
    LoopState,
    Shape,
    Signal,
    Status,
)


def move(
    state: LoopState,
    person: int,
    subgroup: int,
    load: float,
    infector: int,
    cause: int,
    counter: int,
) -> int:
    """Give `person` a load and a subgroup, which may be the one that they have."""
    people, signal = state.people, 0
    left, new = people.subgroup[person], state.subgroups[subgroup]
    if state.registers.stage_count and new.alive and new.infected != state.subgroups[left].infected:
        load = 0.0  # a course begins and ends with none
    elif new.course_part:
        load = people.load[person]  # whatever a contact would give them
    people.load[person] = load
    if counter != NONE:
        state.counted[new.stratum, counter] += 1
    if subgroup != left or people.tracked[person]:
        signal = _log(state, person, subgroup, infector, cause)
    if subgroup != left:
        signal |= _change_subgroup(state, person, subgroup, infector, cause)
    return signal


def _log(state: LoopState, person: int, entered: int, infector: int, cause: int) -> int:
    registers = state.registers
    row = state.log[registers.log_length]
    registers.log_length += 1
    row.time, row.person, row.load = registers.now, person, state.people.load[person]
    row.left, row.entered = state.people.subgroup[person], entered
    row.infector, row.cause = infector, cause
    return Signal.FULL if registers.log_length == LOG_ROWS else 0


@options(forceinline=False)
def _change_subgroup(state: LoopState, person: int, entered: int, infector: int, cause: int) -> int:
    people = state.people
    left = people.subgroup[person]
    old, new = state.subgroups[left], state.subgroups[entered]
    is_infection = new.infected and not old.infected
    signal = _leave_clocks(state, person, left, entered, is_infection)
    if old.apart or new.apart or state.registers.has_spells:
        book_days(state, person, -1.0)
        people.subgroup[person] = entered
        book_days(state, person, 1.0)
    people.subgroup[person] = entered
    old.people -= 1
    new.people += 1
    if is_infection:
        people.infector[person], people.cause[person] = infector, cause
        people.infected_at[person], people.course[person] = state.registers.now, new.course
        people.infections[person] += 1
        state.infector_loads[state.registers.infection_count] = people.load[infector]
        state.registers.infection_count += 1
    if new.symptomatic and not old.symptomatic:
        signal, state.registers.mover = signal | Signal.ONSET, person
    if new.is_unbounded:
        signal |= Signal.OUTGROWN
    if new.cell != old.cell:
        signal |= change_cell(state.partners, person, old.cell, new.cell)
    _update_densities(state, left, entered)
    if new.compartment != old.compartment:
        passage = state.passages[old.compartment][new.compartment]
        for counter in (passage.first_counter, passage.second_counter):
            if counter != NONE:
                state.counted[new.stratum, counter] += 1
        if passage.is_watched:
            state.registers.mover, state.registers.compartment_left = person, old.compartment
            signal |= Signal.WATCHED
    return signal | enrol(state, person)


def _leave_clocks(
    state: LoopState, person: int, left: int, entered: int, is_infection: bool
) -> int:
    signal, clock_of = 0, state.clock_of
    for stream in range(len(state.streams)):
        old, new = clock_of[left, stream], clock_of[entered, stream]
        if old != new and old != NONE:
            signal |= _leave_clock(state, person, state.clocks[old], new)
        # A speed is each person's own, and an infection may draw it afresh.
        if is_infection and (old == NONE or new == NONE or state.streams[stream].has_speed):
            firing = state.firings[stream][person]
            firing.status, firing.draws = Status.IDLE, next_episode(firing.draws)
    return signal


def _leave_clock(state: LoopState, person: int, old: Clock, new: int) -> int:
    """What is left of their threshold is kept for the stream's next clock that they come under."""
    firing, now = state.firings[old.stream][person], state.registers.now
    if firing.status != Status.RUNNING:
        return 0
    hazard = integrated_hazard(old, now)
    if new != NONE and integrated_hazard(state.clocks[new], now) == hazard:
        # The firing goes across as it is, so that splitting a rule in two rounds nothing.
        return push(state, state.clocks[new], firing.due, person)
    is_forgotten = new == NONE and state.streams[old.stream].is_wait
    firing.status = Status.IDLE if is_forgotten else Status.PAUSED
    firing.due = max(firing.due - hazard, 0.0)
    return _mark(state, old, person, NEVER, 0)


def _mark(state: LoopState, clock: Clock, person: int, due: float, draws: int) -> int:
    """If this is the fading clock and `person` is tracked, note that they join it or leave it."""
    registers = state.registers
    if clock.number != registers.fading_clock or not state.people.tracked[person]:
        return 0
    row = state.marks[registers.mark_count]
    registers.mark_count += 1
    row.time, row.person, row.due, row.draws = registers.now, person, due, draws
    row.key = state.people.key[person] ^ state.streams[clock.stream].key
    return Signal.FULL if registers.mark_count + 2 > LOG_ROWS else 0


def take_next_numbers(state: LoopState, person: int) -> bool:
    """After a later infection, put its row in place of the last. False if that is not drawn yet."""
    people, own = state.people, state.own
    if people.drawn_for[person] >= people.infections[person] or not state.registers.redrawn:
        return True
    if people.drawn_ahead_for[person] != people.infections[person]:
        return False
    for column in range(state.registers.redrawn):
        own.numbers[person, column] = own.next_numbers[person, column]
    people.drawn_for[person] = people.infections[person]
    return True


@options(forceinline=False)
def enrol(state: LoopState, person: int) -> int:
    """Put `person` on each of their subgroup's clocks that they are not on yet."""
    signal, subgroup = 0, state.people.subgroup[person]
    if not take_next_numbers(state, person):
        state.registers.undrawn = person
        return Signal.UNDRAWN
    for stream in range(len(state.streams)):
        number = state.clock_of[subgroup, stream]
        if number == NONE:
            continue
        clock, firing = state.clocks[number], state.firings[stream][person]
        if firing.status == Status.RUNNING:
            continue
        if firing.status == Status.IDLE:
            if state.streams[stream].shape == Shape.DRAWN_IN_PYTHON:
                signal, state.registers.undrawn = signal | Signal.UNDRAWN, person
                continue
            firing.due = draw_threshold(state, clock, person, firing)
        firing.status = Status.RUNNING
        firing.due += integrated_hazard(clock, state.registers.now)
        signal |= push(state, clock, firing.due, person)
        signal |= _mark(state, clock, person, firing.due, firing.draws)
    return signal


def draw_threshold(state: LoopState, clock: Clock, person: int, firing: Firing) -> float:
    """How much hazard must build up before their next firing.

    In a network, that is less for someone with stronger ties, and endless for someone with none.
    """
    stream, law = state.streams[clock.stream], state.laws[clock.transition]
    firing.draws = draws = next_draw(firing.draws)
    own = 1.0 if stream.column == NONE else state.own.numbers[person, stream.column]
    if stream.shape == Shape.FIXED:
        return own
    if stream.shape == Shape.CYCLE:
        is_first = firing.status == Status.IDLE
        return uniform_at(state.people.key[person] ^ stream.key, draws * SLOTS) if is_first else 1.0
    if stream.shape != Shape.ERLANG:
        return length_of(state, person, stream.shape)
    threshold = erlang(state.people.key[person] ^ stream.key, draws, stream.stages)
    if own != 1:
        threshold = threshold / own if own else NEVER
    if law.finds == Finds.NETWORK:
        starts, row = state.partners.edge_starts, law.first_row + person
        if starts[row] == starts[row + 1]:
            return NEVER
        return threshold / state.partners.strength[starts[row + 1] - 1]
    return threshold


def _update_densities(state: LoopState, left: int, entered: int) -> None:
    """Change the rate of each clock that depends on how many are in either subgroup."""
    for index in range(len(state.densities)):
        old, new = state.density_weights[index, left], state.density_weights[index, entered]
        if old == new:
            continue
        density = state.densities[index]
        density.people += (new > 0) - (old > 0)
        # Rounding must not leave a rate above 0 when nobody is left.
        density.size = density.size + (new - old) if density.people else 0.0
        number = density.first_clock
        while number != NONE:
            clock = state.clocks[number]
            update_rate(state, clock)
            retime(state, clock)
            number = clock.next_of_density


def reason_of(state: LoopState, person: int) -> int:
    """ISOLATION, QUARANTINE or 0. Isolation comes first, so that nobody is counted twice."""
    subgroup, people = state.subgroups[state.people.subgroup[person]], state.people
    if subgroup.apart or not subgroup.alive:
        return subgroup.apart
    return people.apart_for[person] if people.apart_until[person] > state.registers.now else 0


@options(forceinline=False)
def book_days(state: LoopState, person: int, sign: float) -> None:
    """Call it with -1 before anything changes about their being apart, and with 1 afterwards.

    A spell is booked up to its end, and a stay in a subgroup from its beginning. `Spells.days`
    allows for those that are under way.
    """
    registers, reason = state.registers, reason_of(state, person)
    days = -registers.now
    if not state.subgroups[state.people.subgroup[person]].apart:
        days += state.people.apart_until[person]
    if reason == ISOLATION:
        registers.isolation_days += sign * days
    elif reason == QUARANTINE:
        registers.quarantine_days += sign * days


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
        signal = Signal.FULL if registers.result_count == LOG_ROWS else 0
    if positive and registers.awaits_results:
        registers.tested, registers.test = person, test
        signal |= Signal.POSITIVE
    return signal
