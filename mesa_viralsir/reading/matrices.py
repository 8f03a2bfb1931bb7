"""Square tables of numbers, with labels above, beside, on both sides or on neither."""

from __future__ import annotations

import dataclasses
import re

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.values import is_gap, only_counts
from mesa_viralsir.reading import limits
from mesa_viralsir.reading.first_row import is_pandas_header
from mesa_viralsir.reading.graphs import read_market
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.numerals import is_number
from mesa_viralsir.reading.sources import Document, Source, open_source
from mesa_viralsir.reading.wording import counted, listed, naming, report


@dataclasses.dataclass(eq=False)
class LabelledMatrix:
    values: np.ndarray
    labels: list[str] | None
    report: str


@dataclasses.dataclass
class Square:
    """The cells of a matrix, and the labels above and beside them."""

    body: Grid
    above: list[str] | None
    beside: list[str] | None

    @property
    def labels_agree(self) -> bool:
        if not (self.above and self.beside):
            return False
        return sorted(map(_plain, self.above)) == sorted(map(_plain, self.beside))

    def read(self) -> tuple[np.ndarray, list[str] | None, str]:
        """The values, with NaN for gaps; the labels; and where those were."""
        values = self.body.numbers(slice(None))
        above, beside = self.above, self.beside
        for labels in filter(None, (above, beside)):
            if "" in labels or len({*labels}) < len(labels):
                raise InputError(f"one of the labels {listed(labels)} is empty or repeats.")
        if above and beside and not self.labels_agree:  # R and pandas number a side with no names
            above, beside = (None if only_counts(side) else side for side in (above, beside))
        if not (above and beside):
            where = "labels in the header" if above else "labels in column 1" if beside else ""
            return values, above or beside, where or "no labels"
        if not self.labels_agree:
            odd = sorted(set(above) ^ set(beside))
            raise InputError(f"its rows and columns have different labels: {listed(odd)}.")
        normalised = _plain if set(above) != set(beside) else str
        place = {normalised(label): k for k, label in enumerate(above)}
        order = [place[normalised(label)] for label in beside]
        if len(set(order)) < len(order):
            raise InputError("its labels differ too little to match the columns to the rows.")
        if order == sorted(order):
            return values, beside, "labels on rows and columns"
        return values[:, order], beside, "columns put in the order of the rows' labels"


def _plain(label: str) -> str:
    """A label in a form to compare, since R's read.csv turns `0-4` into `X0.4` in the header."""
    return re.sub(r"\W", ".", re.sub(r"^X(?=\d)", "", label)).casefold()


def find_square(grid: Grid) -> Square | None:
    """The square that is left when labels are taken off, if there is one."""
    if not grid.codes.size:
        return None
    rows, width = grid.codes.shape

    def part(top: int, left: int) -> Grid:
        return dataclasses.replace(grid, codes=grid.codes[top:, left:], rows=grid.rows[top:])

    if abs(rows - width) > 1:
        return None
    top, side = grid.row(0), grid.texts(0).tolist()
    if not grid.top_may_be_header:
        left = width - rows
        above = grid.header[left:] if grid.names else None
        return None if left < 0 else Square(part(0, left), above, side if left else None)
    if rows != width:
        labels = top if rows > width else side
        is_framed = min(rows, width) > 1 and not any(map(is_number, top[1:] + side[1:]))
        # A row of numbers may be data, in a matrix that is not square.
        if is_framed or (all(map(is_number, labels)) and not is_pandas_header(labels)):
            return None
        return Square(part(1, 0), top, None) if rows > width else Square(part(0, 1), None, side)
    if rows > 1 and not top[-1] and top[0] and sorted(top[:-1]) == sorted(side[1:]):
        return Square(part(1, 1), top[:-1], side[1:])  # the header has no corner
    distinct = all(top[1:]) and len(set(top[1:])) == width - 1 and all(side[1:])
    worded = not all(is_number(cell) or is_gap(cell) for cell in top)
    # A symmetric matrix with an empty diagonal also has an empty corner.
    cornered = not top[0] and distinct and (grid.codes.diagonal().any() or only_counts(top[1:]))
    if rows > 1 and (worded or cornered):
        return Square(part(1, 1), top[1:], side[1:])
    return Square(grid, None, None)


def read_matrix(
    source: Source, *, encoding: str | None = None, sheet: str | int | None = None
) -> LabelledMatrix:
    """A square matrix of numbers, and its labels if it has any."""
    with naming(source):
        opened = open_source(source, encoding, sheet)
        if isinstance(opened, Document):
            if opened.kind != "Matrix Market":
                raise InputError(f"it is a {opened.kind} file, and a matrix is needed here.")
            matrix = read_market(opened)
            if (side := matrix.shape[0]) > limits.MAX_MATRIX_SIDE:
                raise InputError(f"it has {side:,} rows; the limit is {limits.MAX_MATRIX_SIDE:,}.")
            size = f"a {side} by {side} matrix"
            return LabelledMatrix(matrix.toarray(), None, report(opened.name, [size, "no labels"]))
        square = find_square(opened)
        if square is None:
            raise InputError(
                f"a matrix must be square, apart from its labels, but this has "
                f"{counted(len(opened), 'row')} and {counted(opened.width, 'column')}."
            )
        values, labels, where = square.read()
        for row, _ in np.argwhere(np.isnan(values))[:1]:
            raise InputError(f"{square.body.where(row)} has a gap. Write 0 where there is nothing.")
        size = f"a {len(values)} by {len(values)} matrix"
        return LabelledMatrix(values, labels, opened.report(size, where))
