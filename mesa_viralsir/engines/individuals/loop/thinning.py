"""What thins a candidate besides its chance: people's own numbers, and their being kept apart.

Someone is apart until a time that is set in advance, so nothing has to happen at their release.
Their contacts still come up, and are passed over. An isolated compartment or a trait can keep
people apart too, and then the rules see to their contacts.
"""

from __future__ import annotations

from mesa_viralsir.engines.compiler.hints import options
from mesa_viralsir.engines.individuals.loop.random_streams import uniform_at
from mesa_viralsir.engines.individuals.loop.state import NONE, Law, LoopState


@options(forceinline=False)
def is_passed_over(
    state: LoopState, transition: int, actor: int, partner: int, thinning: float
) -> bool:
    """Whether a candidate fails because someone in it is kept apart."""
    law = state.laws[transition]
    if partner != NONE and is_shut_in(state, law, partner):
        return True
    if law.unless_apart and is_shut_in(state, law, actor):
        return True
    return law.is_route and _met_someone_apart(state, transition, actor, thinning)


def is_shut_in(state: LoopState, law: Law, person: int) -> bool:
    people = state.people
    is_closed = (people.open_layers[person] & law.layer_bit) == 0
    return people.apart_until[person] > state.registers.now and is_closed


def _met_someone_apart(state: LoopState, transition: int, actor: int, thinning: float) -> bool:
    """A density counts those who are apart too. So one of its people is drawn, by rejection."""
    key, size = state.people.key[actor] ^ int(thinning * 2.0**40), state.registers.size
    for trial in range(100 * size):
        person = int(uniform_at(key, 2 * trial) * size)
        weight = state.subgroup_laws[transition][state.people.subgroup[person]].counted
        if uniform_at(key, 2 * trial + 1) < weight:
            return state.people.apart_until[person] > state.registers.now
    return False


@options(forceinline=False)
def own_weight(state: LoopState, transition: int, actor: int, mover: int) -> float:
    """The share of the actor's candidates that their own numbers, and the mover's, leave."""
    law, subgroup = state.laws[transition], state.people.subgroup
    rows = state.subgroup_laws[transition]
    weight = product(state, rows[subgroup[actor]].factors, actor)
    if mover != NONE:
        weight *= product(state, rows[subgroup[mover]].protections, mover)
    if law.last_point > law.first_point:
        weight *= on_curve(state, law.first_point, law.last_point, state.people.load[actor])
    if law.speed != NONE and weight > 0:
        weight /= state.own.numbers[actor, law.speed]
    return weight


def product(state: LoopState, link: int, person: int) -> float:
    """Of their own numbers in a chain of columns."""
    found = 1.0
    while link != NONE:
        found *= state.own.numbers[person, state.own.links[link].column]
        link = state.own.links[link].next
    return found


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
