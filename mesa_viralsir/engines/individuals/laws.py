"""Writing what each transition does into the event loop's tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_viralsir.engines.compiler.records import dtype_of, enlarged, table
from mesa_viralsir.engines.individuals.dispatcher import Dispatcher
from mesa_viralsir.engines.individuals.history import FadingLaw
from mesa_viralsir.engines.individuals.loop.state import NEARBY, NONE, OUTSIDE, Link, Point
from mesa_viralsir.engines.individuals.own_numbers import OwnNumbers
from mesa_viralsir.engines.individuals.seating import Search
from mesa_viralsir.model.formula import Formula, Linear
from mesa_viralsir.model.load_functions import Tabulated
from mesa_viralsir.model.paper import ISOLATION
from mesa_viralsir.transitions.hazards import Hazard
from mesa_viralsir.transitions.transition import Own


def write_law(
    dispatcher: Dispatcher, number: int, hazard: Hazard, search: Search, cause: int
) -> None:
    """The loop works out whatever is linear in the load, and asks Python about the rest."""
    arrays, transition = dispatcher.arrays, hazard.transition
    if number >= len(arrays.laws):
        dispatcher.replace(
            laws=enlarged(arrays.laws, number + 8),
            subgroup_laws=enlarged(arrays.subgroup_laws, number + 8),
        )
    chance = _as_line(hazard.probability)
    load = _as_line(Linear(0, 1) if transition.load is None else transition.load)
    switch = None if isinstance(transition.switch, Formula) else transition.switch
    switch = 0 if transition.test else switch

    law = dispatcher.view.laws[number]
    law.finds, law.first_row = search
    law.cause, law.counter = cause, transition.column
    law.inherits, law.sets_load = transition.inherits, transition.load is not None
    law.spares, law.after_isolation = transition.name != ISOLATION, transition.after_isolation
    law.unless_apart, law.is_route = transition.unless_apart, transition.is_route
    law.chance, law.chance_slope = chance or (0, 0)
    law.load, law.load_slope = load or (0, 0)
    law.switch = switch or 0
    law.ceiling = np.inf if search.finds == NEARBY else hazard.ceiling

    rows, count = arrays.subgroup_laws[number], len(transition.target)
    rows["asks"] = None in (chance, load, switch) or transition.arrives or search.finds == NEARBY
    for factor in hazard.factors:
        rows["asks"][:count] |= factor.actors[:count]
    rows["target"][:count] = transition.target
    if transition.is_route and (counted := transition.density and transition.density.weights):
        rows["counted"][:count] = np.divide(counted, max(counted) or 1)
    # A wait's weights are in the rates of its clocks, so none of its firings is thinned away.
    weight = hazard.weight if transition.wait is None else np.append(transition.actors, 0)
    rows["weight"][:count], rows["weight"][OUTSIDE] = weight[:-1], weight[-1]


class OwnFactors:
    """Writes which of people's own numbers weigh each transition."""

    def __init__(self, dispatcher: Dispatcher, numbers: OwnNumbers) -> None:
        self._dispatcher, self._numbers = dispatcher, numbers
        self._links: dict[tuple[int, int], int] = {}
        self._points: dict[bytes, int] = {}  # where each function of the load begins

    def write(self, number: int, hazard: Hazard) -> None:
        transition, law = hazard.transition, self._dispatcher.view.laws[number]
        law.speed = NONE if transition.wait else self._numbers.pace_of(transition)
        law.has_own, law.first_point, law.last_point = bool(hazard.own) or law.speed != NONE, 0, 0
        rows = self._dispatcher.arrays.subgroup_laws[number]
        rows["factors"] = rows["protections"] = NONE
        for factor in hazard.own:
            if transition.supply and factor.role is Own.PROTECTION:
                continue  # it has weighed who gets a dose
            if isinstance(factor.by, Tabulated):
                law.first_point = self._first_point(*factor.by.points)
                law.last_point = law.first_point + len(factor.by.points[0]) - 1
                continue
            chains = rows["protections" if factor.role is Own.PROTECTION else "factors"][:-2]
            rests, which = np.unique(chains[factor.actors], return_inverse=True)
            column = self._numbers.column_of(transition, factor)
            chains[factor.actors] = np.array([self._link(column, one) for one in rests.tolist()])[
                which
            ]

    def write_test(self, number: int, test: int, chances: Tabulated) -> None:
        law = self._dispatcher.view.laws[number]
        law.test, law.first_of_test = test, self._first_point(*chances.points)
        law.last_of_test = law.first_of_test + len(chances.points[0]) - 1

    def _link(self, column: int, rest: int) -> int:
        if (column, rest) not in self._links:
            self._links[column, rest] = len(self._links)
            self._dispatcher.replace(links=np.array(list(self._links), dtype_of(Link)))
        return self._links[column, rest]

    def _first_point(self, loads: np.ndarray, values: np.ndarray) -> int:
        new, old = table(Point, len(loads)), self._dispatcher.arrays.own.points
        new["load"], new["value"] = loads, values
        if new.tobytes() not in self._points:
            self._points[new.tobytes()] = len(old)
            self._dispatcher.replace(points=np.append(old, new))
        return self._points[new.tobytes()]


def fading_law(hazard: Hazard) -> FadingLaw | None:
    """Its law, if the rule does nothing but shrink loads, at one steady rate."""
    transition = hazard.transition
    line = _as_line(transition.load) if transition.load else None
    if line is None or line[0] or transition.partners is not None or transition.arrives:
        return None
    actors = transition.actor_subgroups
    stays = (transition.target[actors] == actors).all() and transition.column < 0
    is_steady = transition.density is None and not hazard.factors and hazard.probability == 1
    is_even = ((hazard.weight == 0) | (hazard.weight == 1)).all()
    if stays and is_steady and is_even and not (transition.after_isolation or transition.own):
        return FadingLaw(hazard.rate, line[1], hazard.weight.tobytes())
    return None


def _as_line(value: Any) -> tuple[float, float] | None:
    """The offset and slope of a number or a `Linear`."""
    function = value.function if isinstance(value, Formula) else value
    if isinstance(function, Linear):
        return function.offset, function.slope
    return None if callable(function) else (function, 0)
