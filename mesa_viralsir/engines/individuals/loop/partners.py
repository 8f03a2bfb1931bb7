"""Whom a contact meets: the person in a random seat, or a neighbour in a network."""

from __future__ import annotations

from mesa_viralsir.engines.individuals.loop.random_streams import Slot, uniform_at
from mesa_viralsir.engines.individuals.loop.state import (
    NONE,
    Clock,
    Finds,
    LoopState,
    PartnerArrays,
    Signal,
)


def pick_partner(
    state: LoopState, clock: Clock, actor: int, key: int, slot: int
) -> tuple[int, int, float, float]:
    """The partner, the cell aimed at, the number that picked them, and the weight of the pair.

    An empty seat weighs nothing. Where a user's function gives the contacts, Python picks later.
    """
    law, cell = state.laws[clock.transition], 0
    toss = uniform_at(key, slot + Slot.PARTNER)
    if law.finds == Finds.NEARBY:
        return NONE, cell, toss, 1.0
    if law.finds == Finds.NETWORK:
        partner = neighbour_at(state.partners, law.first_row + actor, toss)
    elif clock.by_cell:
        point, bands = uniform_at(key, slot + Slot.CELL), state.bands[clock.number]
        while bands[cell].cumulative_share < point:
            cell += 1
        partner = _member(state, cell, toss, key, slot)
    else:
        partner = int(clock.first_seat + toss * clock.seats)
    if partner == NONE or partner >= state.registers.size:
        return NONE, cell, toss, 0.0
    return partner, cell, toss, weight_of_pair(state, clock.transition, actor, partner)


def weight_of_pair(state: LoopState, transition: int, actor: int, partner: int) -> float:
    subgroup = state.people.subgroup
    row = state.subgroup_laws[transition][subgroup[actor]].meeting_row
    return state.partners.pair_weights[row, subgroup[partner]]


def neighbour_at(partners: PartnerArrays, row: int, share: float) -> int:
    """The neighbour at that share of the way along someone's edges, by weight."""
    low, high = partners.edge_starts[row], partners.edge_starts[row + 1] - 1
    point = share * partners.strength[high]
    while low < high:
        middle = (low + high) >> 1
        if partners.strength[middle] > point:
            high = middle
        else:
            low = middle + 1
    return partners.neighbour[low]


def _member(state: LoopState, cell: int, share: float, key: int, slot: int) -> int:
    """Whoever sits at that share of the way along the cell's seats, or NONE.

    Where people move between cells, who sits where depends on who happened to move. So a member is
    first looked for among everyone, which finds the same person in both of two paired runs.
    """
    own, following = state.partners.cells[cell], state.partners.cells[cell + 1]
    seat = own.start + int(share * own.seats)
    if seat >= following.start:
        return NONE
    for attempt in range(own.tries):
        person = int(uniform_at(key, slot + Slot.TRIES + attempt) * state.registers.size)
        if state.subgroups[state.people.subgroup[person]].cell == cell:
            return person
    return state.partners.seated[seat]


def change_cell(partners: PartnerArrays, person: int, cell: int, new: int) -> int:
    """Carry `person` along `seated`, with one swap at each boundary between cells."""
    seated, seat_of, cells = partners.seated, partners.seat_of, partners.cells
    while cell != new:
        if cell > new:
            seat = cells[cell].start
            cells[cell].start += 1
            cell -= 1
        else:
            cell += 1
            cells[cell].start -= 1
            seat = cells[cell].start
        other = seated[seat]
        seated[seat_of[person]], seat_of[other] = other, seat_of[person]
        seated[seat], seat_of[person] = person, seat
    return Signal.OUTGROWN if cells[new + 1].start - cells[new].start > cells[new].seats else 0
