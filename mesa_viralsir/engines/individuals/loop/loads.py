"""Loads that take no steps in the loop, and are brought up to date, or *settled*, when read.

A load on a course follows from how much is left of the wait of `rise` or `fall`.

Loads that only fade, as they do after recovery, make most of all jumps, and affect nobody else. So
one such rule's clock keeps no queue. Settling them, and working out their times for a history,
makes the same draws as the event loop would, which `next_fade` defines.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_viralsir.engines.compiler.hints import compiled_as, options, unsigned
from mesa_viralsir.engines.compiler.memory import numpy_view
from mesa_viralsir.engines.individuals.loop.clocks import integrated_hazard
from mesa_viralsir.engines.individuals.loop.random_streams import (
    SLOTS,
    exponential_at,
    exponential_in_bulk,
    next_draw,
    uniform_at,
)
from mesa_viralsir.engines.individuals.loop.state import (
    CHUNK,
    INSTANT,
    LANES,
    NONE,
    Clock,
    Firing,
    LoopState,
    Shape,
    Status,
)


def settle(state: LoopState, person: int) -> None:
    subgroup, number = state.people.subgroup[person], state.registers.fading_clock
    if state.subgroups[subgroup].course_part:
        _follow_course(state, person)
    if number != NONE and state.clock_of[subgroup, state.clocks[number].stream] == number:
        _catch_up(state, state.clocks[number], person)


def _stage(state: LoopState, person: int, number: int) -> tuple[float, float]:
    """The days of a stage of their course, and the load at its end."""
    stage, own = state.own.stages[state.people.course[person]][number], state.own.numbers
    days = stage.days if stage.days_in == NONE else own[person, stage.days_in]
    return days, stage.load if stage.load_in == NONE else own[person, stage.load_in]


@options(forceinline=False)
def length_of(state: LoopState, person: int, part: int) -> float:
    """The days of one part of their course. It also notes the stage that ends at the peak."""
    highest, to_peak, total = -1.0, 0.0, 0.0
    for number in range(state.registers.stage_count):
        days, load = _stage(state, person, number)
        total += days
        if load > highest:
            highest, to_peak, state.people.peak_stage[person] = load, total, number
    return to_peak if part == Shape.RISING else total - to_peak


@options(forceinline=False)
def _follow_course(state: LoopState, person: int) -> None:
    """It goes back from the end of their part of the course."""
    people, registers, subgroup = state.people, state.registers, state.people.subgroup[person]
    is_rising = state.subgroups[subgroup].course_part == Shape.RISING
    stream = registers.rise_stream if is_rising else registers.fall_stream
    if stream == NONE or state.firings[stream][person].status != Status.RUNNING:
        return
    hazard = integrated_hazard(state.clocks[state.clock_of[subgroup, stream]], registers.now)
    left = state.firings[stream][person].due - hazard
    number = people.peak_stage[person] if is_rising else registers.stage_count - 1
    days, load = _stage(state, person, number)
    while number > 0 and left > days + INSTANT:
        left, number = left - days, number - 1
        days, load = _stage(state, person, number)
    # The ends of a stage are exact, since a test tells no load from a trace that rounding leaves.
    if left > INSTANT:
        first = _stage(state, person, number - 1)[1] if number else 0.0
        load = first if left > days - INSTANT else load + (first - load) * (left / days)
    people.load[person] = load


def next_fade(key: Any, draws: Any, due: Any) -> tuple[Any, Any]:
    """The `draws` and `due` of the firing that follows this one. It takes arrays too."""
    draws = next_draw(draws)
    return draws, due + exponential_at(key, draws * SLOTS)


@options(forceinline=False)
def _catch_up(state: LoopState, clock: Clock, person: int) -> None:
    firing = state.firings[clock.stream][person]
    hazard = integrated_hazard(clock, state.registers.now)
    key = state.people.key[person] ^ state.streams[clock.stream].key
    while firing.status == Status.RUNNING and firing.due <= hazard:
        state.people.load[person] *= state.laws[clock.transition].load_slope
        firing.draws, firing.due = next_fade(key, firing.draws, firing.due)


def _total_loads_in_chunks(state: LoopState) -> None:
    people, totals, size = state.people, state.load_totals, state.registers.size
    for subgroup in range(len(totals)):
        for lane in range(LANES):
            totals[subgroup, lane] = 0.0
    for chunk in range(0, size, CHUNK):
        start, end = unsigned(chunk), unsigned(min(chunk + CHUNK, size))
        if state.registers.fading_clock != NONE:
            _settle_chunk(state, state.clocks[state.registers.fading_clock], start, end)
        for person in range(start, end if state.registers.stage_count else start):
            if state.subgroups[people.subgroup[person]].course_part:
                _follow_course(state, np.int64(person))  # type: ignore[arg-type]
        for person in range(start, end):
            own_lane = person & unsigned(LANES - 1)
            totals[unsigned(people.subgroup[person]), own_lane] += people.load[person]


def _settle_chunk(state: LoopState, clock: Clock, start: int, end: int) -> None:
    """In rounds, through lists that are made with no branch, so that the draws are made in bulk."""
    people, firings, behind = state.people, state.firings[clock.stream], state.behind
    hazard = integrated_hazard(clock, state.registers.now)
    stream_key, kept = state.streams[clock.stream].key, state.laws[clock.transition].load_slope
    count = 0
    for person in range(start, end):
        behind.who[unsigned(count)] = person
        count += (firings[person].status == Status.RUNNING) & (firings[person].due <= hazard)
    while count:
        listed, count = unsigned(count), 0
        for place in range(listed):
            firing = firings[behind.who[place]]
            behind.draw[place] = firing.draws = next_draw(firing.draws)
            behind.stream[place] = people.key[behind.who[place]] ^ stream_key
        for place in range(listed):
            behind.wait[place] = uniform_at(behind.stream[place], behind.draw[place] * SLOTS)
        for place in range(listed):
            behind.wait[place] = exponential_in_bulk(behind.wait[place])
        for place in range(listed):
            behind.who[unsigned(count)] = again = behind.who[place]
            people.load[again] *= kept
            firings[again].due = due = firings[again].due + behind.wait[place]
            count += due <= hazard


@options(forceinline=False)
@compiled_as(_total_loads_in_chunks)
def total_loads(state: LoopState) -> None:
    """Settle everyone, and total the loads of each subgroup.

    One person at a time, this would be nine tenths of a run in plain Python, so numpy does it.
    """
    size, totals = state.registers.size, np.asarray(state.load_totals)
    subgroup, load = np.asarray(state.people.subgroup), np.asarray(state.people.load)
    if state.registers.fading_clock != NONE:
        _settle_with_numpy(state, state.clocks[state.registers.fading_clock], load)
    if state.registers.stage_count:
        parts = np.array([one.course_part for one in state.subgroups])
        for person in np.flatnonzero(parts[subgroup[:size]]).tolist():
            _follow_course(state, person)
    for lane in range(LANES):
        some = slice(lane, size, LANES)
        totals[:, lane] = np.bincount(subgroup[some], load[some], len(totals))


def _settle_with_numpy(state: LoopState, clock: Clock, load: np.ndarray) -> None:
    firings = numpy_view(state.firings[clock.stream], Firing, state.registers.size)
    due, draws, keys = firings["due"], firings["draws"], np.asarray(state.people.key)
    hazard = integrated_hazard(clock, state.registers.now)
    behind = np.flatnonzero((firings["status"] == Status.RUNNING) & (due <= hazard))
    while len(behind):
        load[behind] *= state.laws[clock.transition].load_slope
        key = keys[behind] ^ state.streams[clock.stream].key
        draws[behind], later = next_fade(key, draws[behind].astype(np.int64), due[behind])
        due[behind] = later
        behind = behind[later <= hazard]
