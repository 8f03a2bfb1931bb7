"""Deciding a jump that the loop cannot: it needs a user's function, a search or a new person."""

from __future__ import annotations

from typing import Any, Protocol

from mesa_viralsir.engines.individuals.changeover import Dispatcher
from mesa_viralsir.engines.individuals.loop.loads import settle
from mesa_viralsir.engines.individuals.loop.partners import weight_of_pair
from mesa_viralsir.engines.individuals.loop.state import NONE, OUTSIDE
from mesa_viralsir.engines.individuals.loop.thinning import is_shut_in, product
from mesa_viralsir.model.formula import failure
from mesa_viralsir.transitions.schedule import Schedule
from mesa_viralsir.transitions.transition import Hazard, worked_out


class Host(Protocol):
    """What gives users' functions their `person` and `model`."""

    model: Any

    def person(self, index: int) -> Any: ...
    def meets(self, index: int, layer: str, toss: float) -> int: ...
    def tracks(self, index: int) -> bool: ...
    def welcome(self, index: int) -> None: ...


class Decider:
    """`actor` is the one whose jump is being decided, and whose load is therefore up to date."""

    def __init__(self, dispatcher: Dispatcher, host: Host, schedule: Schedule) -> None:
        self._dispatcher, self._host, self._schedule = dispatcher, host, schedule
        self.actor = NONE

    def decide(self, hazard: Hazard) -> tuple[int, float, bool] | None:
        """Who moves, their new load and whether they switch; or None if the `question` fails."""
        transition, host, people = hazard.transition, self._host, self._dispatcher.view.people
        asked = self._dispatcher.view.question  # which a user's function may cause to be reused
        actor, partner, thinning, toss = asked.actor, asked.partner, asked.thinning, asked.toss
        self.actor = actor
        try:
            if partner == NONE and transition.partners is not None:
                partner, thinning = self._nearby(hazard, asked.transition, actor, thinning, toss)
                if partner == NONE:
                    return None
            mover = actor if partner == NONE else partner
            left, v = people.subgroup[mover], people.load[actor]
            known: tuple[Any, ...] = (v,)
            if transition.reads_people:
                person = None if actor == OUTSIDE else host.person(actor)
                met = None if partner == NONE else host.person(partner)
                known = (v, person, met, host.model, self._schedule.day, self._schedule.today)
            own = OUTSIDE if actor == OUTSIDE else people.subgroup[actor]
            if thinning >= hazard.chance(own, left, known):
                return None
            load = v if transition.load is None else worked_out("new load", transition.load, known)
            switch = worked_out("switch probability", transition.switch, (load, *known[1:]))
        except Exception as error:
            raise failure(f"Rule {transition.name!r}", error) from error
        finally:
            self.actor = NONE
        if actor != OUTSIDE and people.subgroup[mover] != left:  # the function itself moved them
            return None
        return mover, load, toss < switch

    def _nearby(
        self, hazard: Hazard, number: int, actor: int, thinning: float, toss: float
    ) -> tuple[int, float]:
        """Whom `actor` meets in a space, or NONE, and `thinning` over the weight of the pair."""
        if (partner := self._host.meets(actor, hazard.transition.layer, toss)) == NONE:
            return NONE, thinning
        view = self._dispatcher.view
        protections = view.subgroup_laws[number][view.people.subgroup[partner]].protections
        weight = weight_of_pair(view, number, actor, partner) * product(view, protections, partner)
        is_apart = is_shut_in(view, view.laws[number], partner)
        if is_apart or not weight or thinning >= weight * hazard.ceiling:
            return NONE, thinning
        settle(view, partner)
        return partner, thinning / weight
