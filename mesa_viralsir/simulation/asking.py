"""Deciding a jump that the loop cannot: it needs a user's function, a search or a new person."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

from macro.table import NOBODY
from mesa_viralsir.rules.forces import Force, worked_out
from mesa_viralsir.rules.formula import failure
from mesa_viralsir.rules.schedule import Schedule
from mesa_viralsir.simulation.machine import Machine
from mesa_viralsir.simulation.moves import settle


class Host(Protocol):
    """What gives users' functions their `person` and `model`."""

    model: Any

    def person(self, index: int) -> Any: ...
    def nearby(self, index: int, layer: str) -> Sequence[int]: ...
    def tracks(self, index: int) -> bool: ...
    def welcome(self, index: int) -> None: ...


class Asking:
    """`actor` is the one whose jump is being decided, and whose load is therefore up to date."""

    def __init__(self, machine: Machine, host: Host, schedule: Schedule) -> None:
        self._machine, self._host, self._schedule = machine, host, schedule
        self.actor = NOBODY

    def decide(
        self, force: Force, number: int, actor: int, other: int, level: float, toss: float
    ) -> tuple[int, float, bool] | None:
        """Who moves, their new load and whether they switch. Most calls end at the first test."""
        channel, host, people = force.channel, self._host, self._machine.view.people
        self.actor = actor
        try:
            if other == NOBODY and channel.partners is not None:
                other, level = self._nearby(force, number, actor, level, toss)
                if other == NOBODY:
                    return None
            mover = actor if other == NOBODY else other
            left, v = people.kind[mover], people.load[actor]
            known: tuple[Any, ...] = (v,)
            if channel.reads_people:
                person = None if actor == NOBODY else host.person(actor)
                met = None if other == NOBODY else host.person(other)
                known = (v, person, met, host.model, self._schedule.day, self._schedule.today)
            if level >= force.chance(
                NOBODY if actor == NOBODY else people.kind[actor], left, known
            ):
                return None
            load = v if channel.load is None else worked_out("new load", channel.load, known)
            switches = toss < worked_out("switch probability", channel.switch, (load, *known[1:]))
        except Exception as error:
            raise failure(f"Rule {channel.name!r}", error) from error
        finally:
            self.actor = NOBODY
        # The function itself may have moved them.
        moved_already = actor != NOBODY and self._machine.view.people.kind[mover] != left
        return None if moved_already else (mover, load, switches)

    def _nearby(
        self, force: Force, number: int, actor: int, level: float, toss: float
    ) -> tuple[int, float]:
        """Whom `actor` meets in a space, or NOBODY, and the level over the meeting's weight."""
        if not (near := self._host.nearby(actor, force.channel.identity[2])):
            return NOBODY, level
        people, clocks, kinds, laws, _, desk = self._machine.view
        other = near[int(toss * len(near))]
        meeting = laws.meeting[laws.by_kind[number, people.kind[actor], 1], people.kind[other]]
        if level >= meeting * force.ceiling:
            return NOBODY, level
        settle(people, clocks, kinds, laws, desk, other)
        return other, level / meeting
