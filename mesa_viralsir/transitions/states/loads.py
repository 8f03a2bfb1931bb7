"""The loads that people can have in each compartment.

The walk calls users' functions on each. To bound it, the load axis is cut into cells. The first
load to reach a cell is kept exactly. When another follows, the cell's two edges become states, and
such a load is shared between the nearest two states so that its mean is kept.

Those cells suit the paper's rules. A user's own function may take smaller steps, or tell far
smaller loads apart. So a compartment whose loads it sets keeps them all exactly if they are few,
and the cells go on down for as long as any function varies.
"""

from __future__ import annotations

import contextlib
import functools
import math
from bisect import bisect_right
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from macro.table import NOBODY, OUTCOMES
from mesa_viralsir.model.formula import Formula, Linear, failure, in_unit_range

# Cells are 0.005 wide above 0.1, 5% wide down to 0.001, and a tenth of a decade below that.
_UPPER_EDGES: list[float] = [
    *np.geomspace(1e-6, 1e-3, 30, endpoint=False).tolist(),
    *np.geomspace(1e-3, 0.1, 95, endpoint=False).tolist(),
    *np.linspace(0.1, 1, 181).tolist(),
]
_LEAST = 1e-300  # the lowest edge; not 0, where a function such as log would fail
USUAL_DECADES, MOST_DECADES = 6, 30
MOST_EXACT = 700  # loads in a compartment that has no cells
_SAME = 1e-12  # relative: two ways to one load differ by rounding
_FLAT = 1e-4  # a chance that changes by less than this does not tell two loads apart
State = tuple[int, float]


class LoadStep(NamedTuple):
    """What a rule does to the loads of one compartment. It is skipped where all `guards` are 0."""

    rule: str
    source: int
    target: int
    load: float | Formula | None
    switch: float | Formula
    guards: tuple[Formula, ...] = ()


def value_at(what: str, value: float | Formula, v: float) -> float:
    if not isinstance(value, Formula):
        return value
    if isinstance(value.function, Linear):
        return value.function(v)
    return in_unit_range(what, value.repeatably(v), v)


def walk(
    steps: tuple[LoadStep, ...],
    starts: tuple[State, ...],
    scales: tuple[Formula, ...],
    living: int,
    size: int,
) -> Walk:
    """Kept for the next time, unless users' functions come into it, which may read anything."""
    of_steps = (formula for one in steps for formula in (one.switch, *one.guards))
    chances: Any = [*filter(_is_own, (*scales, *of_steps))]
    stepping = [step for step in steps if _is_own(step.load)]
    if not (chances or stepping):
        return _remembered(steps, starts, living, size, USUAL_DECADES, frozenset())
    decades = _decades(chances, steps, starts)
    exact = frozenset(k for step in stepping for k in (step.source, step.target))
    while True:
        try:
            found = Walk(steps, starts, living, size, decades, exact)
        except _TooMany as crowded:
            exact -= {crowded.args[0]}
        else:
            in_cells = (one for one in stepping if one.source not in exact)
            found.blurred = [one.rule for one in in_cells if found.blurs(one)]
            return found


def _is_own(value: object) -> bool:
    return isinstance(value, Formula) and not isinstance(value.function, Linear)


def _decades(chances: list[Formula], steps: tuple[LoadStep, ...], starts: tuple[State, ...]) -> int:
    """How far below 1 the cells must reach."""

    def at(formula: Formula, v: float) -> float:
        # Nobody may ever have such a load, so a function is free to fail there.
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            return float(formula(v))
        return math.nan

    def matters(v: float) -> bool:
        told_apart = any(abs(at(f, v) - at(f, _LEAST)) > _FLAT for f in dict.fromkeys(chances))
        return told_apart or (v >= lowest / 1000 and any(v < at(f, v) < 1e-3 for f in setters))

    setters = {step.load for step in steps if isinstance(step.load, Formula)}
    given = [load for _, load in starts]
    given += [one.load for one in steps if isinstance(one.load, float)]
    lowest = min(filter(None, given), default=1)
    needed = (d + 1 for d in range(MOST_DECADES - 1, USUAL_DECADES - 1, -1) if matters(10.0**-d))
    return next(needed, USUAL_DECADES)


class _TooMany(Exception):
    """The loads of this compartment cannot all be kept."""


class Walk:
    """`loads` has an array for each compartment, and `outcomes` the rows of each step.

    The compartments in `exact` have no cells.
    """

    def __init__(
        self,
        steps: tuple[LoadStep, ...],
        starts: tuple[State, ...],
        living: int,
        size: int,
        decades: int,
        exact: frozenset[int],
    ) -> None:
        lower = np.geomspace(10.0**-decades, 1e-6, 10 * (decades - USUAL_DECADES), endpoint=False)
        self._cell_edges: list[float] = [_LEAST, *lower.tolist(), *_UPPER_EDGES]
        self._uncut: dict[int, set[str]] = {compartment: set() for compartment in exact}
        self.blurred: list[str] = []
        self._living = living
        self._exact: dict[tuple[int, int], float] = {}  # the first load in each cell
        self._queue: deque[State] = deque([(NOBODY, 0.0), *dict.fromkeys(starts)])
        self._edges: deque[State] = deque()
        self._known: set[State] = set(starts)
        leaving: dict[int, list[tuple[LoadStep, dict[float, tuple[float, float, float]]]]] = {
            k: [(one, {}) for one in steps if one.source == k] for k in range(NOBODY, living)
        }
        # Loads that people really reach go first, so that they get the cells.
        while self._queue or self._edges:
            source, v = (self._queue or self._edges).popleft()
            for step, results in leaving[source]:
                results[v] = load, stays, switches = _result(step, v)
                if stays:
                    self._reach((source, load))
                if switches:
                    self._reach((step.target, load))
        loads: list[list[float]] = [[0.0] * (k >= living) for k in range(size)]  # none for the dead
        for compartment, load in sorted(self._known):
            loads[compartment].append(load)
        self.loads = [np.array(one) for one in loads]
        self.outcomes = {
            step: self._rows(step, np.array([results[v] for v in sorted(results)]))
            for pairs in leaving.values()
            for step, results in pairs
            if results
        }

    def blurs(self, step: LoadStep) -> bool:
        """Whether its jumps, taken one after another, are mostly narrower than a cell."""
        loads, narrow = self.loads[step.source][1:] if step.source >= 0 else np.zeros(0), 0
        for v in loads.tolist():
            load, stays, switches = _result(step, v)
            low, high = self._cell_edges[max(self._cell(v) - 1, 0) :][:2]
            remains = stays or (switches and step.target == step.source)
            narrow += bool(remains and 0 < abs(load - v) < high - low)
        return narrow > len(loads) / 2

    def _cell(self, load: float) -> int:
        return min(bisect_right(self._cell_edges, load), len(self._cell_edges) - 1)

    def _add(self, state: State, queue: deque[State]) -> None:
        if state not in self._known:
            self._known.add(state)
            queue.append(state)

    def _reach(self, state: State) -> None:
        compartment, load = state
        if compartment >= self._living or state in self._known:
            return
        if compartment in self._uncut and load >= self._cell_edges[1]:
            seen = self._uncut[compartment]
            if (rounded := f"{load:.11e}") not in seen:
                seen.add(rounded)
                self._add(state, self._queue)
            if len(seen) > MOST_EXACT:
                raise _TooMany(compartment)
            return
        cell = self._cell(load)
        exact = self._exact.setdefault((compartment, cell), load)
        if exact == load:
            self._add(state, self._queue)
        elif abs(exact - load) > _SAME * load:
            for edge in self._cell_edges[max(cell - 1, 0) : cell + 1]:
                self._add((compartment, edge), self._edges)

    def _rows(self, step: LoadStep, results: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each load of the source, the places that it leads to and the share of each."""
        places, shares = np.zeros((len(results), OUTCOMES), int), np.zeros((len(results), OUTCOMES))
        load, stays, switches = results.T
        for column, compartment, chance in ((0, step.source, stays), (2, step.target, switches)):
            if chance.any():
                loads = self.loads[compartment]
                above = np.minimum(loads.searchsorted(load * (1 - _SAME)), len(loads) - 1)
                is_exact = loads[above] <= load * (1 + _SAME)
                below = np.where(is_exact, above, np.maximum(above - 1, 0))
                gap = np.where(above == below, np.inf, loads[above] - loads[below])
                upper = (load - loads[below]) / gap * (above != below)
                places[:, column], places[:, column + 1] = below, above
                shares[:, column], shares[:, column + 1] = chance * (1 - upper), chance * upper
        return places, shares


_remembered = functools.lru_cache(maxsize=16)(Walk)


def _result(step: LoadStep, v: float) -> tuple[float, float, float]:
    """The new load, and the chances of staying and of switching with it."""
    try:
        if step.guards and not any(value_at("probability", guard, v) for guard in step.guards):
            return v, 0, 0
        load = v if step.load is None else value_at("new load", step.load, v)
        switch = value_at("switch probability", step.switch, load)
    except Exception as error:
        raise failure(f"Rule {step.rule!r}", error) from error
    return load, 1 - switch, switch
