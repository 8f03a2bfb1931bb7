"""What the values in a table suggest about the roles of its columns."""

from __future__ import annotations

import numpy as np

from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.numerals import is_stamp

Pair = tuple[int, int]
ENOUGH = 30  # with fewer rows, a pattern may be chance
_ROWS = 200_000  # only so many are examined for order and repeats


def _values(grid: Grid, column: int) -> np.ndarray:
    """All NaN, unless all are plain numbers."""
    try:
        values = grid.words[grid.codes[:_ROWS, column]].astype(float)
    except ValueError:
        return np.full(2, np.nan)
    return np.where(np.abs(values) < 9e18, values, np.nan)


def is_timestamp(grid: Grid, column: int) -> bool:
    """Whether it has dates, times of day, or Unix times from 1989 to 2039."""
    values = _values(grid, column)
    is_unix = (((values > 6e8 * n) & (values < 2.2e9 * n)).all() for n in (1, 1e3, 1e6, 1e9))
    return any(is_unix) or all(map(is_stamp, grid.sample(column) or [""]))


def rises(grid: Grid, column: int) -> bool:
    values = _values(grid, column)
    return bool((np.diff(values) >= 0).all() and values[-1] > values[0])


def is_clock(grid: Grid, column: int) -> bool:
    """Whether its values rise, or are whole steps apart as a sensor's times are."""
    steps = np.diff(np.unique(_values(grid, column)))
    is_stepped = len(steps) >= 10 and (steps % 1 == 0).all()
    return bool(is_stepped and np.gcd.reduce(steps.astype(np.int64)) >= 5) or rises(grid, column)


def counts_rows(grid: Grid, column: int) -> bool:
    values = _values(grid, column)
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def overlap(grid: Grid, one: int, other: int) -> float:
    """The Jaccard index of two columns. Endpoints list the same people, so theirs is high."""
    a, b = grid.present(one), grid.present(other)
    return int((a & b).sum()) / max(int((a | b).sum()), 1)


def self_loops(grid: Grid, one: int, other: int) -> float:
    return float((grid.codes[:_ROWS, one] == grid.codes[:_ROWS, other]).mean())


def variety(grid: Grid, *columns: int) -> float:
    """The share of rows that do not repeat an earlier one, in these columns."""
    keys = np.zeros(min(len(grid), _ROWS), np.int64)
    for k in columns:
        keys = np.unique(keys * len(grid.words) + grid.codes[:_ROWS, k], return_inverse=True)[1]
    return (int(keys.max()) + 1) / len(keys)


def go_together(grid: Grid, one: int, other: int) -> bool:
    """Whether the same pairs come up far more than by chance, as people who meet do."""
    a, b = grid.codes[:_ROWS, one].astype(np.int64) * len(grid.words), grid.codes[:_ROWS, other]
    by_chance = len(np.unique(a + np.random.default_rng(0).permutation(b)))
    return len(np.unique(a + b)) <= 0.6 * by_chance


def may_be_time(grid: Grid, column: int, endpoints: Pair) -> bool:
    """Whether the column tells apart the records of each pair, rather than weighing them."""
    pairs = variety(grid, *endpoints)
    if pairs <= 0.8 and rises(grid, column) and len(grid.sample(column)) >= 5:
        return True
    repeats = len(grid) >= ENOUGH and pairs <= 0.5 and (_values(grid, column) % 1 == 0).all()
    return bool(repeats and variety(grid, *endpoints, column) >= 0.98)


def describes(grid: Grid, pair: Pair, endpoints: Pair) -> bool:
    """Whether each person has one value in `pair`, on whichever side they are."""
    people, values = grid.codes[:, endpoints].ravel(), grid.codes[:, pair].ravel()
    known = np.zeros(len(grid.words), np.int32)
    known[people[values > 0]] = values[values > 0]
    return bool(((known[people] == values) | (values == 0)).all())
