"""Sparse matrices on numpy alone, so that the browser, which has no scipy, has an R0 too."""

from __future__ import annotations

import functools
import heapq
import importlib.util
from typing import NamedTuple

import numpy as np


class Sparse(NamedTuple):
    """`values` at their `rows` and `columns`, none of them 0. Those at one place add up."""

    values: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    shape: tuple[int, int]

    @classmethod
    def of(
        cls, values: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]
    ) -> Sparse:
        return cls(values, rows, columns, shape).only(values != 0)

    @classmethod
    def from_dense(cls, matrix: np.ndarray) -> Sparse:
        rows, columns = matrix.nonzero()
        return cls(matrix[rows, columns] * 1.0, rows, columns, (len(matrix), matrix.shape[1]))

    @classmethod
    def diagonal(cls, values: np.ndarray) -> Sparse:
        places = np.arange(len(values))
        return cls.of(values, places, places, (len(values), len(values)))

    def only(self, kept: np.ndarray) -> Sparse:
        """With those of its values that are `kept`."""
        return Sparse(self.values[kept], self.rows[kept], self.columns[kept], self.shape)

    def block(self, rows: np.ndarray, columns: np.ndarray) -> Sparse:
        """The smaller matrix of the rows and columns that are marked."""
        values, row, column, _ = self.only(rows[self.rows] & columns[self.columns])
        shape = (int(rows.sum()), int(columns.sum()))
        return Sparse(values, (rows.cumsum() - 1)[row], (columns.cumsum() - 1)[column], shape)

    def transposed(self) -> Sparse:
        return Sparse(self.values, self.columns, self.rows, self.shape[::-1])

    def plus(self, other: Sparse) -> Sparse:
        values, rows, columns = map(np.concatenate, zip(self[:3], other[:3], strict=True))
        return Sparse(values, rows, columns, self.shape)

    def times(self, other: Sparse) -> Sparse:
        """The matrix product: each of our values meets all in the other's row of its column."""
        in_row = np.bincount(other.rows, minlength=other.shape[0])
        counts, starts = in_row[self.columns], (in_row.cumsum() - in_row)[self.columns]
        ours = np.arange(len(counts)).repeat(counts)
        places = np.arange(len(ours)) + (starts - (counts.cumsum() - counts))[ours]
        theirs = other.rows.argsort(kind="stable")[places]
        values, shape = self.values[ours] * other.values[theirs], (self.shape[0], other.shape[1])
        return Sparse.of(values, self.rows[ours], other.columns[theirs], shape)

    def column_sums(self, weights: np.ndarray) -> np.ndarray:
        """`weights @ matrix`."""
        return np.bincount(self.columns, weights[self.rows] * self.values, self.shape[1])

    def dense(self) -> np.ndarray:
        cells = self.rows * self.shape[1] + self.columns
        sums = np.bincount(cells, self.values, self.shape[0] * self.shape[1])
        return sums.astype(float, copy=False).reshape(self.shape)

    def solve(self, right: np.ndarray) -> np.ndarray:
        """x, where `matrix @ x = right`. Its diagonal must dominate its rows or its columns."""
        if not _has_scipy():
            return by_elimination(self, right)
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        places = (self.rows.astype(np.int32), self.columns.astype(np.int32))  # as scipy 1.13 needs
        return splu(csc_array((self.values, places), self.shape)).solve(right)


@functools.cache
def _has_scipy() -> bool:
    found = importlib.util.find_spec("scipy")
    return found is not None and found.has_location


def by_elimination(matrix: Sparse, right: np.ndarray) -> np.ndarray:
    """Gaussian elimination on the diagonal, in Markowitz's order, which keeps the rows short."""
    size, solution = matrix.shape[0], right.astype(float)
    rows: list[dict[int, float]] = [{} for _ in range(size)]
    users: list[set[int]] = [set() for _ in range(size)]  # the rows in which each unknown is
    for value, row, column in zip(*(part.tolist() for part in matrix[:3]), strict=True):
        rows[row][column] = rows[row].get(column, 0.0) + value
        users[column].add(row)

    def cost(pivot: int) -> int:
        return (len(rows[pivot]) - 1) * (len(users[pivot]) - 1)

    queue, diagonal = sorted((cost(pivot), pivot) for pivot in range(size)), {}
    while queue:
        queued_at, pivot = heapq.heappop(queue)
        if pivot in diagonal or queued_at != cost(pivot):
            continue
        own = rows[pivot]
        diagonal[pivot] = own.pop(pivot)
        users[pivot].remove(pivot)
        for column in own:
            users[column].remove(pivot)
        for row in users[pivot]:
            factor = rows[row].pop(pivot) / diagonal[pivot]
            solution[row] -= factor * solution[pivot]
            for column, value in own.items():
                rows[row][column] = rows[row].get(column, 0.0) - factor * value
                users[column].add(row)
        for other in users[pivot].union(own):
            heapq.heappush(queue, (cost(other), other))
    for pivot in reversed(diagonal):
        known = sum(value * solution[column] for column, value in rows[pivot].items())
        solution[pivot] = (solution[pivot] - known) / diagonal[pivot]
    return solution
