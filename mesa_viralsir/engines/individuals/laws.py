"""Writing what each transition does into the event loop's tables."""

from __future__ import annotations

import numpy as np

from mesa_viralsir.engines.compiler.memory import DTYPES, enlarged, table
from mesa_viralsir.engines.individuals.history import FadingLaw, History
from mesa_viralsir.engines.individuals.loop.state import NONE, OUTSIDE, Finds, Link, Point
from mesa_viralsir.engines.individuals.own_numbers import OwnNumbers
from mesa_viralsir.engines.individuals.seating import Seating
from mesa_viralsir.model.formula import Formula, Linear
from mesa_viralsir.model.load_functions import Tabulated
from mesa_viralsir.model.paper import ISOLATION
from mesa_viralsir.transitions.transition import Hazard, Own


class Laws:
    def __init__(self, seating: Seating, history: History, numbers: OwnNumbers) -> None:
        self._dispatcher, self._seating = seating.dispatcher, seating
        self._history, self._numbers = history, numbers
        self._links: dict[tuple[int, int], int] = {}
        self._curves: dict[bytes, int] = {}  # where each function of the load begins

    def write(self, number: int, hazard: Hazard) -> None:
        """The loop works out whatever is linear in the load, and asks Python about the rest."""
        arrays, transition = self._dispatcher.arrays, hazard.transition
        if number >= len(arrays.laws):
            self._dispatcher.replace(laws=enlarged(arrays.laws, number + 8))
            self._dispatcher.replace(subgroup_laws=enlarged(arrays.subgroup_laws, number + 8))
        law, rows = self._dispatcher.view.laws[number], arrays.subgroup_laws[number, :-2]
        chance = _as_line(hazard.probability)
        load = _as_line(Linear(0, 1) if transition.load is None else transition.load)
        switch = None if isinstance(transition.switch, Formula) else transition.switch
        law.test = NONE
        if test := transition.test:
            scale = transition.switch.ct_scale  # type: ignore[union-attr]
            law.test, switch = self._history.test(test), 0
            chances = Tabulated(test, scale, f"Test {test.name!r}")
            law.first_of_test, law.last_of_test = self._curve(chances)
        law.chance, law.chance_slope = chance or (0, 0)
        law.load, law.load_slope = load or (0, 0)
        law.switch, law.counter = switch or 0, transition.column
        law.finds, law.first_row, law.layer_bit = self._seating.search(transition)
        law.cause = self._history.cause(transition.name, transition.layer)
        law.inherits, law.sets_load = transition.inherits, transition.load is not None
        law.spares, law.after_isolation = transition.name != ISOLATION, transition.after_isolation
        law.is_route, is_nearby = transition.is_route, law.finds == Finds.NEARBY
        law.unless_apart = transition.unless_apart or law.is_route or law.finds != Finds.ALONE
        law.ceiling = np.inf if is_nearby else hazard.ceiling

        rows["target"] = transition.target
        rows["asks"] = is_nearby or None in (chance, load, switch)
        for factor in hazard.factors:
            rows["asks"] |= factor.actors[: len(rows)]
        if transition.is_route and (counted := transition.density and transition.density.weights):
            rows["counted"] = np.divide(counted, max(counted) or 1)
        # A wait's weights are in the rates of its clocks, so none of its firings is thinned away.
        rows["weight"] = transition.actors if transition.wait else hazard.weight[:-1]
        outside = self._dispatcher.view.subgroup_laws[number][OUTSIDE]
        outside.weight, outside.asks = hazard.weight[OUTSIDE], True
        self._write_own(number, hazard)

    def _write_own(self, number: int, hazard: Hazard) -> None:
        """Which of people's own numbers weigh it."""
        transition, law = hazard.transition, self._dispatcher.view.laws[number]
        law.speed = NONE if transition.wait else self._numbers.pace_of(transition)
        law.has_own, law.first_point, law.last_point = bool(hazard.own) or law.speed != NONE, 0, 0
        rows = self._dispatcher.arrays.subgroup_laws[number]
        rows["factors"] = rows["protections"] = NONE
        for factor in hazard.own:
            is_protection = factor.role is Own.PROTECTION
            if isinstance(factor.by, Tabulated):
                law.first_point, law.last_point = self._curve(factor.by)
            elif not (is_protection and transition.supply):  # that weighs who gets a dose
                chains = rows["protections" if is_protection else "factors"][:-2]
                rests, which = np.unique(chains[factor.actors], return_inverse=True)
                column = self._numbers.column_of(transition, factor)
                links = [self._link(column, rest) for rest in rests.tolist()]
                chains[factor.actors] = np.array(links)[which]

    def _link(self, column: int, rest: int) -> int:
        if (column, rest) not in self._links:
            self._links[column, rest] = len(self._links)
            self._dispatcher.replace(links=np.array(list(self._links), DTYPES[Link]))
        return self._links[column, rest]

    def _curve(self, function: Tabulated) -> tuple[int, int]:
        """Its first and last points in the loop's table."""
        new, old = table(Point, len(function.points[0])), self._dispatcher.arrays.own.points
        new["load"], new["value"] = function.points
        if (first := self._curves.setdefault(new.tobytes(), len(old))) == len(old):
            self._dispatcher.replace(points=np.append(old, new))
        return first, first + len(new) - 1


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


def _as_line(value: float | Formula | Linear) -> tuple[float, float] | None:
    """The offset and slope of a number or a `Linear`."""
    function = value.function if isinstance(value, Formula) else value
    if isinstance(function, Linear):
        return function.offset, function.slope
    return None if callable(function) else (function, 0)
