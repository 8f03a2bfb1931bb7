"""Column inference: what the values in a table suggest about the roles of its columns."""

from __future__ import annotations

import functools

import numpy as np

from mesa_viralsir.files.reading.grid import Grid
from mesa_viralsir.files.reading.numerals import is_number, is_stamp
from mesa_viralsir.model.values import is_gap

# With fewer rows than this, a pattern may be chance.
ENOUGH = 30
# Only so many rows are examined for order and repeats.
_ROWS = 200_000


class ColumnInference:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.head = grid.codes[:_ROWS]
        self.present = functools.cache(grid.present)

    def is_numeric(self, column: int) -> bool:
        """Whether most cells are numbers, so that a mistyped one is reported and not dropped."""
        cells = [cell for cell in self.grid.sample(column) if not is_gap(cell)]
        return bool(cells) and sum(map(is_number, cells)) >= len(cells) / 2

    def values(self, column: int) -> np.ndarray | None:
        try:
            return self.grid.words[self.head[:, column]].astype(float)
        except ValueError:
            return None

    def is_timestamp(self, column: int) -> bool:
        """Whether it has dates, times of day, or Unix times from 1989 to 2039."""
        cells = self.grid.sample(column)
        if cells and all(map(is_stamp, cells)):
            return True
        values = self.values(column)
        return values is not None and any(
            ((values > 6e8 * unit) & (values < 2.2e9 * unit)).all() for unit in (1, 1e3, 1e6, 1e9)
        )

    def rises(self, column: int) -> bool:
        values = self.values(column)
        if values is None or not np.isfinite(values).all():
            return False
        return bool((np.diff(values) >= 0).all() and values[-1] > values[0])

    def is_evenly_stepped(self, column: int) -> bool:
        """Whether its values are whole steps apart, as a sensor's times are."""
        values = self.values(column)
        if values is None or not (np.abs(values) < 1e18).all() or (values % 1).any():
            return False
        steps = np.diff(np.unique(values.astype(np.int64)))
        return len(steps) >= 10 and np.gcd.reduce(steps) >= 5

    def counts_rows(self, column: int) -> bool:
        values = self.values(column)
        if values is None or len(values) < 2 or values[0] not in (0, 1):
            return False
        return np.array_equal(values, values[0] + np.arange(len(values)))

    def overlap(self, one: int, other: int) -> float:
        """The Jaccard index of two columns. Endpoints list the same people, so theirs is high."""
        a, b = self.present(one), self.present(other)
        return int((a & b).sum()) / max(int((a | b).sum()), 1)

    def self_loops(self, one: int, other: int) -> float:
        return float((self.head[:, one] == self.head[:, other]).mean())

    def variety(self, *columns: int) -> float:
        """The share of rows that do not repeat an earlier one, in these columns."""
        keys = np.zeros(len(self.head), np.int64)
        for column in columns:
            keys = np.unique(
                keys * len(self.grid.words) + self.head[:, column], return_inverse=True
            )[1]
        return (int(keys.max()) + 1) / len(keys)

    def go_together(self, one: int, other: int) -> bool:
        """Whether the same pairs come up far more than by chance, as people who meet do."""
        a, b = self.head[:, one].astype(np.int64) * len(self.grid.words), self.head[:, other]
        by_chance = len(np.unique(a + np.random.default_rng(0).permutation(b)))
        return len(np.unique(a + b)) <= 0.6 * by_chance

    def may_be_time(self, column: int, endpoints: tuple[int, int]) -> bool:
        """Whether the column tells apart the records of each pair, rather than weighing them."""
        pairs = self.variety(*endpoints)
        if pairs == 1:
            return False
        many = len(self.head) >= ENOUGH
        if self.rises(column) and self.variety(column) * len(self.head) >= 5:
            return pairs <= 0.8
        values = self.values(column)
        whole = values is not None and np.isfinite(values).all() and not (values % 1).any()
        return bool(many and whole and pairs <= 0.5 and self.variety(*endpoints, column) >= 0.98)

    def describes(self, pair: tuple[int, int], endpoints: tuple[int, int]) -> bool:
        """Whether each person has one value in `pair`, on whichever side they are."""
        people = self.grid.codes[:, endpoints].ravel()
        values = self.grid.codes[:, pair].ravel()
        known = np.zeros(len(self.grid.words), np.int32)
        known[people[values > 0]] = values[values > 0]
        return bool(((known[people] == values) | (values == 0)).all())
