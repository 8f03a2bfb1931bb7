"""Integrating equations that change from time to time, and the table of results they share."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate
from scipy.optimize import brentq

from mesa_viralsir.inputs.errors import InputError

YEAR = 365
EMPTY = 1e-12  # people; below this a compartment has no mean load
COUNTERS = ("infections", "isolations", "disease_deaths", "natural_deaths", "births")
Derivative = Callable[[float, np.ndarray], np.ndarray]
# Before scipy 1.17, a process has one LSODA, which a second thread would take over.
_LSODA = threading.RLock()


@dataclasses.dataclass(frozen=True, eq=False)
class Solution:
    """A daily `series` in people, and the peak of the infectious, located between days."""

    series: pd.DataFrame
    peak: float
    peak_day: float


class Integrator:
    """Carries `state` forward, shows it to `on_day` on each whole day, and follows its peak.

    The peak is that of `infectious @ state`. No past state is kept, so a long run costs no memory.
    """

    def __init__(
        self,
        state: np.ndarray,
        infectious: np.ndarray,
        on_day: Callable[[int, np.ndarray], object],
        start: int = 0,
    ) -> None:
        self.state, self.now = state, float(start)
        self.infectious, self._on_day = infectious, on_day
        self.peak, self.peak_day = float(infectious @ state), self.now
        self.stride = 0.0  # the length of step that the solver would have taken next
        on_day(start, state)

    def advance(self, end: float, derivative: Derivative, method: str, **options: Any) -> None:
        """Go on to `end`. The solver starts afresh, so it cannot step over a short window."""
        if end <= self.now:
            return

        def growth(time: float, state: np.ndarray) -> float:
            # The offset keeps a flat curve, and rounding noise about one, from being all roots.
            return float(self.infectious @ (derivative(time, state) + 1e-11 * state)) + 1e-30

        self._consider(self.now, self.state)
        with _LSODA if method == "LSODA" else contextlib.nullcontext():
            solver = getattr(integrate, method)(derivative, self.now, self.state, end, **options)
            while solver.status == "running":
                message = solver.step()
                if solver.status == "failed":
                    raise InputError(f"The equations cannot be solved at these rates: {message}")
                self._look_within(solver, growth)
        self.stride = getattr(solver, "h_abs", 0.0)

    def _look_within(self, solver: Any, growth: Callable[[float, np.ndarray], float]) -> None:
        """Report the whole days, and any peak, in the step just taken."""
        before, after = self.now, solver.t
        days = range(math.floor(before) + 1, math.floor(after) + 1)
        is_high = max(self.infectious @ self.state, self.infectious @ solver.y) > 0.5 * self.peak
        turns = is_high and growth(after, solver.y) < 0 < growth(before, self.state)
        between = solver.dense_output() if turns or (days and days[0] < after) else None
        for day in days:
            self._on_day(day, np.maximum(solver.y if day == after else between(day), 0))  # type: ignore[misc]
        if turns and between is not None:
            with contextlib.suppress(ValueError):  # rounding has put the turn at an end
                time = brentq(lambda time: growth(time, between(time)), before, after, xtol=1e-10)
                self._consider(time, between(time))
        self.state, self.now = solver.y, after
        self._consider(after, self.state)

    def _consider(self, time: float, state: np.ndarray) -> None:
        if (height := float(self.infectious @ state)) > self.peak:
            self.peak, self.peak_day = height, float(time)


def series_columns(compartments: Sequence[str], counters: Sequence[str]) -> list[str]:
    """The columns of a series. The first compartment, the susceptible, has no load column."""
    return ["day", *compartments, *(f"load_{name}" for name in compartments[1:]), *counters]


def series_values(
    compartments: Sequence[str],
    counters: Sequence[str],
    people: np.ndarray,
    total_load: np.ndarray,
    counted: np.ndarray,
    start: int = 0,
) -> dict[str, np.ndarray]:
    """A series' columns, from arrays of days × compartments and of days × counters."""
    days = np.arange(start, start + len(people))
    loads = np.divide(total_load, people, np.full(people.shape, np.nan), where=people > EMPTY)
    values = [days, *people.T, *np.minimum(loads, 1, out=loads).T[1:], *counted.T]
    return dict(zip(series_columns(compartments, counters), values, strict=True))
