"""Integrating equations that change on given days, and the table of results they share."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from macro.inputs import InputError

EMPTY = 1e-12  # people; below this a compartment has no mean load
COUNTERS = ("infections", "isolations", "disease_deaths", "natural_deaths", "births")


class Piece(NamedTuple):
    """The equations from day `start` until the next piece, and their `solve_ivp` options."""

    start: float
    derivative: Callable[[float, np.ndarray], np.ndarray]
    options: dict[str, Any]


@dataclasses.dataclass(frozen=True, eq=False)
class Solution:
    """A daily `series` in people, and the peak of the infectious, located between days."""

    series: pd.DataFrame
    peak: float
    peak_day: float


def integrate(
    pieces: Sequence[Piece], state: np.ndarray, days: int, infectious: np.ndarray, start: int = 0
) -> tuple[np.ndarray, float, float]:
    """The state on each day from `start`, and the height and day of `infectious @ state`'s peak.

    The solver restarts at each piece, so it cannot step over a short one.
    """
    rows = [state[np.newaxis]]
    peaks = [(float(infectious @ state), float(start))]
    for piece, end in zip(pieces, [*(p.start for p in pieces[1:]), days], strict=True):
        begin, end = max(piece.start, start), min(end, days)
        if begin >= end:
            continue

        def turning(time: float, state: np.ndarray, piece: Piece = piece) -> float:
            # The offset keeps a flat curve, and rounding noise about one, from being all roots.
            return float(infectious @ (piece.derivative(time, state) + 1e-11 * state)) + 1e-30

        turning.direction = -1  # type: ignore[attr-defined]
        whole_days = np.arange(math.floor(begin) + 1, math.floor(end) + 1)
        solved = solve_ivp(
            piece.derivative,
            (begin, end),
            state,
            t_eval=np.union1d(whole_days, [end]),
            events=turning,
            **piece.options,
        )
        if not solved.success:
            raise InputError(f"The equations cannot be solved at these rates: {solved.message}")
        state = solved.y[:, -1]
        rows.append(solved.y[:, : len(whole_days)].T)
        turns = [*zip(solved.t_events[0], solved.y_events[0], strict=True), (end, state)]
        peaks += [(float(infectious @ at), float(time)) for time, at in turns]
    peak, peak_day = max(peaks, key=lambda pair: pair[0])
    return np.maximum(np.concatenate(rows), 0), peak, peak_day


def mean_load(total_load: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Total load over people, and NaN where a compartment is empty."""
    mean = np.full(np.shape(people), np.nan)
    return np.clip(np.divide(total_load, people, out=mean, where=people > EMPTY), 0, 1)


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
    values = [days, *people.T, *mean_load(total_load, people).T[1:], *counted.T]
    return dict(zip(series_columns(compartments, counters), values, strict=True))
