"""Deciding a jump that the loop cannot: it needs a user's function, a search or a new person."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

from macro.table import NOBODY
from mesa_viralsir.rules.forces import Force, worked_out
from mesa_viralsir.rules.formula import failure
from mesa_viralsir.simulation.machine import Machine
from mesa_viralsir.simulation.moves import settle


class Host(Protocol):
    """What gives users' functions their `person` and `model`."""

    model: Any

    def person(self, index: int) -> Any: ...
    def nearby(self, index: int, layer: str) -> Sequence[int]: ...
    def tracks(self, index: int) -> bool: ...
    def welcome(self, index: int) -> None: ...


def decide(
    machine: Machine,
    host: Host,
    force: Force,
    moment: tuple[Any, Any],
    number: int,
    actor: int,
    other: int,
    level: float,
    toss: float,
) -> tuple[int, float, bool] | None:
    """Who moves, their new load and whether they switch. `moment` is the `day` and `today`."""
    channel, (people, clocks, kinds, laws, _, desk) = force.channel, machine.view
    try:
        if other == NOBODY and channel.partners is not None:
            if not (near := host.nearby(actor, channel.identity[2])):
                return None
            other = near[int(toss * len(near))]
            meeting = laws.meeting[laws.by_kind[number, people.kind[actor], 1], people.kind[other]]
            if level >= meeting * force.ceiling:
                return None
            level /= meeting
            settle(people, clocks, kinds, laws, desk, other)
        mover = actor if other == NOBODY else other
        left, v = people.kind[mover], people.load[actor]
        known: tuple[Any, ...] = ()
        if channel.reads_people:
            person = None if actor == NOBODY else host.person(actor)
            known = (person, None if other == NOBODY else host.person(other), host.model, *moment)
        acting = NOBODY if actor == NOBODY else people.kind[actor]
        if level >= force.chance(acting, left, v, *known):
            return None
        load = v if channel.load is None else worked_out("new load", channel.load, (v, *known))
        switches = toss < worked_out("switch probability", channel.switch, (load, *known))
    except Exception as error:
        raise failure(f"Rule {channel.name!r}", error) from error
    moved_already = actor != NOBODY and machine.view.people.kind[mover] != left  # by the function
    return None if moved_already else (mover, load, switches)
