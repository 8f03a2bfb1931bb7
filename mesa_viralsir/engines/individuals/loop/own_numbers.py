"""Reading a person's own numbers: their variables, and where they are on their course.

Python draws them ahead, a row for each person. A course takes no steps: a load is worked out when
something reads it, from how much is left of the wait of `rise` or `fall`.
"""

from __future__ import annotations

from mesa_viralsir.engines.compiler.hints import options
from mesa_viralsir.engines.individuals.loop.clocks import integrated_hazard
from mesa_viralsir.engines.individuals.loop.state import (
    INSTANT,
    NONE,
    RISING,
    RUNNING,
    LoopState,
    StageRow,
)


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


def product(state: LoopState, link: int, person: int) -> float:
    """Of their numbers in a chain of columns."""
    found = 1.0
    while link != NONE:
        found *= state.own.numbers[person, state.own.links[link].column]
        link = state.own.links[link].next
    return found


@options(forceinline=False)
def own_weight(state: LoopState, transition: int, actor: int, mover: int) -> float:
    """The share of the actor's candidates that their own numbers, and the mover's, leave."""
    law, subgroup = state.laws[transition], state.people.subgroup
    weight = product(state, state.subgroup_laws[transition][subgroup[actor]].factors, actor)
    if mover != NONE:
        weight *= protection(state, transition, mover)
    if law.last_point > law.first_point:
        weight *= on_curve(state, law.first_point, law.last_point, state.people.load[actor])
    if law.speed != NONE and weight > 0:
        weight /= state.own.numbers[actor, law.speed]
    return weight


def protection(state: LoopState, transition: int, person: int) -> float:
    row = state.subgroup_laws[transition][state.people.subgroup[person]]
    return product(state, row.protections, person)


def on_curve(state: LoopState, low: int, high: int, load: float) -> float:
    """The value at `load` of the function that runs from the point `low` to the point `high`."""
    points = state.own.points
    while high - low > 1:
        middle = (low + high) >> 1
        if points[middle].load <= load:
            low = middle
        else:
            high = middle
    left, right = points[low], points[high]
    return left.value + (right.value - left.value) * (load - left.load) / (right.load - left.load)


def _days(state: LoopState, stage: StageRow, person: int) -> float:
    return stage.days if stage.days_in == NONE else state.own.numbers[person, stage.days_in]


def _load(state: LoopState, stage: StageRow, person: int) -> float:
    return stage.load if stage.load_in == NONE else state.own.numbers[person, stage.load_in]


@options(forceinline=False)
def length_of(state: LoopState, person: int, part: int) -> float:
    """The days of one part of their course. It also notes the stage that ends at the peak."""
    stages, highest = state.own.stages[state.people.course[person]], -1.0
    to_peak = total = 0.0
    for number in range(state.registers.stage_count):
        total += _days(state, stages[number], person)
        if _load(state, stages[number], person) > highest:
            highest, to_peak = _load(state, stages[number], person), total
            state.people.peak_stage[person] = number
    return to_peak if part == RISING else total - to_peak


@options(forceinline=False)
def follow_course(state: LoopState, person: int) -> None:
    """Bring the load of someone who is on a course up to date, going back from the part's end."""
    people, registers = state.people, state.registers
    subgroup = people.subgroup[person]
    is_rising = state.subgroups[subgroup].course_part == RISING
    stream = registers.rise_stream if is_rising else registers.fall_stream
    if stream == NONE or state.firings[stream][person].status != RUNNING:
        return
    hazard = integrated_hazard(state.clocks[state.clock_of[subgroup, stream]], registers.now)
    left = max(state.firings[stream][person].due - hazard, 0.0)
    stages = state.own.stages[people.course[person]]
    number = people.peak_stage[person] if is_rising else registers.stage_count - 1
    while number > 0 and left > _days(state, stages[number], person) + INSTANT:
        left -= _days(state, stages[number], person)
        number -= 1
    load, days = _load(state, stages[number], person), _days(state, stages[number], person)
    # The ends of a stage are exact, since a test tells no load from a trace that rounding leaves.
    if left > INSTANT:
        first = _load(state, stages[number - 1], person) if number else 0.0
        load = first if left > days - INSTANT else load + (first - load) * (left / days)
    people.load[person] = load
