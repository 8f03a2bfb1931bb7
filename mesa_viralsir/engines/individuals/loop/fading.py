"""Loads that only fade, as they do after recovery.

Their jumps are most of all jumps, and they affect nobody else. So one such rule's clock keeps no
queue. A load is brought up to date, or *settled*, when something reads it, and the times of its
jumps are worked out again for a history. Each of these makes the same draws as the event loop
would, which `next_fade` defines.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from mesa_viralsir.engines.compiler.hints import compiled_as, options, unsigned
from mesa_viralsir.engines.compiler.records import numpy_view
from mesa_viralsir.engines.individuals.loop.clocks import integrated_hazard
from mesa_viralsir.engines.individuals.loop.own_numbers import follow_course
from mesa_viralsir.engines.individuals.loop.random_streams import (
    SLOTS,
    draw,
    exponential_at,
    exponential_in_bulk,
    next_draw,
    uniform,
)
from mesa_viralsir.engines.individuals.loop.state import (
    CHUNK,
    FULL,
    LANES,
    LOG_ROWS,
    NONE,
    RUNNING,
    Clock,
    Firing,
    LoopState,
)


def next_fade(key: Any, draws: Any, due: Any) -> tuple[Any, Any]:
    """The `draws` and `due` of the firing that follows this one. It takes arrays too."""
    draws = next_draw(draws)
    return draws, due + exponential_at(key, draws * SLOTS)


def fades_until(hazard: float, key: int, draws: int, due: float) -> Iterator[float]:
    """The integrated hazard at each jump, from a marked firing up to `hazard`."""
    while due <= hazard:
        yield due
        draws, due = next_fade(key, draws, due)


def mark(state: LoopState, clock: Clock, person: int, due: float, draws: int) -> int:
    """If this is the fading clock and `person` is tracked, note that they join it or leave it."""
    registers = state.registers
    if clock.number != registers.fading_clock or not state.people.tracked[person]:
        return 0
    row = state.marks[registers.mark_count]
    registers.mark_count += 1
    row.time, row.person, row.due, row.draws = registers.now, person, due, draws
    row.key = state.people.key[person] ^ state.streams[clock.stream].key
    return FULL if registers.mark_count + 2 > LOG_ROWS else 0


def settle(state: LoopState, person: int) -> None:
    """Bring a load up to date, whether it is fading or on a course."""
    if state.subgroups[state.people.subgroup[person]].course_part:
        follow_course(state, person)
    number = state.registers.fading_clock
    if number == NONE:
        return
    clock = state.clocks[number]
    if state.clock_of[state.people.subgroup[person], clock.stream] == number:
        _catch_up(state, clock, person)


@options(forceinline=False)
def _catch_up(state: LoopState, clock: Clock, person: int) -> None:
    firing = state.firings[clock.stream][person]
    hazard = integrated_hazard(clock, state.registers.now)
    key = state.people.key[person] ^ state.streams[clock.stream].key
    while firing.status == RUNNING and firing.due <= hazard:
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
                follow_course(state, np.int64(person))  # type: ignore[arg-type]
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
        count += (firings[person].status == RUNNING) & (firings[person].due <= hazard)
    while count:
        listed, count = unsigned(count), 0
        for place in range(listed):
            firing = firings[behind.who[place]]
            behind.draw[place] = firing.draws = next_draw(firing.draws)
            behind.stream[place] = people.key[behind.who[place]] ^ stream_key
        for place in range(listed):
            behind.wait[place] = uniform(draw(behind.stream[place], behind.draw[place] * SLOTS))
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
            follow_course(state, person)
    for lane in range(LANES):
        some = slice(lane, size, LANES)
        totals[:, lane] = np.bincount(subgroup[some], load[some], len(totals))


def _settle_with_numpy(state: LoopState, clock: Clock, load: np.ndarray) -> None:
    firings = numpy_view(state.firings[clock.stream], Firing, state.registers.size)
    due, draws, keys = firings["due"], firings["draws"], np.asarray(state.people.key)
    hazard = integrated_hazard(clock, state.registers.now)
    behind = np.flatnonzero((firings["status"] == RUNNING) & (due <= hazard))
    while len(behind):
        load[behind] *= state.laws[clock.transition].load_slope
        key = keys[behind] ^ state.streams[clock.stream].key
        draws[behind], later = next_fade(key, draws[behind].astype(np.int64), due[behind])
        due[behind] = later
        behind = behind[later <= hazard]
