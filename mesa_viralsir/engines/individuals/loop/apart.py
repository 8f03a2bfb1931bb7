"""Being kept apart, and the days that it costs.

Someone is apart until a time that is set in advance, so nothing has to happen at their release.
Their contacts still come up, and are passed over. An isolated compartment or a trait can keep
people apart too, and then the rules see to their contacts.
"""

from __future__ import annotations

from mesa_viralsir.engines.compiler.hints import options
from mesa_viralsir.engines.individuals.loop.random_streams import uniform_at
from mesa_viralsir.engines.individuals.loop.state import (
    ALONE,
    ISOLATION,
    NONE,
    QUARANTINE,
    Law,
    LoopState,
)


@options(forceinline=False)
def is_passed_over(
    state: LoopState, transition: int, actor: int, partner: int, thinning: float
) -> bool:
    """Whether a candidate fails because someone in it is kept apart."""
    law = state.laws[transition]
    if law.finds != ALONE:
        return is_shut_in(state, law, actor) or (
            partner != NONE and is_shut_in(state, law, partner)
        )
    if (law.unless_apart or law.is_route) and is_shut_in(state, law, actor):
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
