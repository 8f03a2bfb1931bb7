"""The exact scheduler: continuous time, by thinning.

Each group is given a capacity a little above its size. At those capacities every rate is constant,
so numpy can draw many candidate jumps ahead: a time, an action and a seat in each of its two
groups. A candidate for an empty seat is nothing. When a group outgrows its capacity, or the rules
change, the rest are thrown away, which is exact because waiting times have no memory.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from mesa_viralsir.agents.actions import ANYONE, Action
from mesa_viralsir.agents.network_contacts import NetworkContacts
from mesa_viralsir.agents.population import Population
from mesa_viralsir.rules.formula import failure

MAX_AHEAD = 2048
_NEVER = [(math.inf, 0, 0, 0, 0.0)]


class ExactScheduler:
    def __init__(
        self,
        actions: list[Action],
        people: Population,
        network: NetworkContacts | None,
        rng: np.random.Generator,
    ) -> None:
        self._actions, self._people, self._network, self._rng = actions, people, network, rng
        self._groups = [*people.members, *(network.tickets if network else ()), ANYONE]
        place = {id(group): index for index, group in enumerate(self._groups)}
        self._actors = np.array([place[id(action.actors)] for action in actions], int)
        self._partners = np.array([place[id(action.partners)] for action in actions], int)
        self._rates = np.array([action.rate for action in actions])

    def advance(self, until: float) -> None:
        """Run the jumps and timers up to `until`, or until the timeline is interrupted."""
        timeline = self._people.timeline
        lookup = [(action.actors, action.partners, action.fire) for action in self._actions]
        candidates = self._draw()
        timeline.stale, timeline.alarm = False, min(until, timeline.next_timer)
        for time, index, seat, partner_seat, uniform in candidates:
            if time >= timeline.alarm:
                while not timeline.stale and timeline.next_timer <= min(time, until):
                    timeline.run_next_timer()
                if timeline.stale:
                    return
                if time >= until:
                    timeline.now = until
                    return
                timeline.alarm = min(until, timeline.next_timer)
            timeline.now = time
            actors, partners, fire = lookup[index]
            if seat < len(actors) and partner_seat < len(partners):
                try:
                    fire(actors[seat], partners[partner_seat], uniform)
                except Exception as error:
                    raise failure(f"Rule {self._actions[index].channel.rule!r}", error) from error

    def _draw(self) -> Iterable[tuple[float, int, int, int, float]]:
        """Candidates for about the rest of the day, whatever changes are planned within it."""
        sizes = [len(group) for group in self._groups]
        capacities = [size + 2 + min(size // 8, MAX_AHEAD // 8) for size in sizes[:-1]]
        self._people.capacity[:] = capacities[: len(self._people.members)]
        if self._network:
            self._network.capacity = capacities[len(self._people.members) :]
        capacity = np.array([*capacities, 1])
        seats, partner_seats = capacity[self._actors], capacity[self._partners]
        cumulative = (self._rates * seats * partner_seats).cumsum()
        if not len(cumulative) or cumulative[-1] < 1e-200:
            return _NEVER
        now, total = self._people.timeline.now, float(cumulative[-1])
        expected = total * (math.floor(now) + 1 - now)
        count = int(min(MAX_AHEAD, expected + 3 * math.sqrt(expected) + 3))
        times = now + self._rng.exponential(1 / total, count).cumsum()
        which, seat, partner_seat, uniform = self._rng.random((4, count))
        index = cumulative[:-1].searchsorted(which * total, "right")
        seat, partner_seat = seat * seats[index], partner_seat * partner_seats[index]
        columns = (times, index, seat.astype(int), partner_seat.astype(int), uniform)
        # Unlike lists, memory views make no objects for the candidates that are thrown away.
        return zip(*(column.data for column in columns), strict=True)
