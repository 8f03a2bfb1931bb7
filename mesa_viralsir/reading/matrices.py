"""Square tables of numbers, with labels above, beside, on both sides or on neither."""

from __future__ import annotations

import dataclasses
import re
from typing import NamedTuple, NoReturn

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.values import is_gap, only_counts
from mesa_viralsir.reading import headings, limits
from mesa_viralsir.reading.graphs import read_market
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.numerals import is_number
from mesa_viralsir.reading.sources import Document, Sheet, Source, open_source
from mesa_viralsir.reading.wording import listed, naming


class LabelledMatrix(NamedTuple):
    values: np.ndarray
    labels: list[str] | None
    report: str


def read_matrix(
    source: Source, *, encoding: str | None = None, sheet: Sheet = None
) -> LabelledMatrix:
    """A square matrix of numbers, and its labels if it has any."""
    with naming(source):
        opened = open_source(source, encoding, sheet)
        if isinstance(opened, Document):
            values, labels = read_market(opened, limits.MAX_MATRIX_SIDE).toarray(), None
        else:
            square = find_square(opened) or not_square(opened)
            values, labels = square.read()
            for row, _ in np.argwhere(np.isnan(values))[:1]:
                raise InputError(f"{square.body.where(row)} has a gap. Write 0 for nothing.")
        size, named = len(values), f"labels {listed(labels, 3)}" if labels else "no labels"
        return LabelledMatrix(values, labels, opened.report(f"a {size} by {size} matrix", named))


class Square(NamedTuple):
    """The cells of a matrix, and any labels above and beside them."""

    body: Grid
    above: list[str]
    beside: list[str]

    @property
    def labels_agree(self) -> bool:
        above, beside = (sorted(map(_plain, side)) for side in (self.above, self.beside))
        return bool(above) and above == beside

    def read(self) -> tuple[np.ndarray, list[str] | None]:
        """The values, with NaN for gaps and the columns in the rows' order; and the labels."""
        values, above, beside = self.body.numbers(slice(None)), self.above, self.beside
        if above and beside and not self.labels_agree:  # R and pandas number a side with no names
            above, beside = ([] if only_counts(side) else side for side in (above, beside))
            if above and beside:
                odd = listed(sorted({*above} ^ {*beside}))
                raise InputError(f"its rows and columns have different labels: {odd}.")
        labels, spell = beside or above, str if {*above} == {*beside} else _plain
        if "" in labels or len({*map(spell if above and beside else str, labels)}) < len(labels):
            raise InputError(f"one of the labels {listed(labels)} is empty or repeats.")
        if above and beside and above != beside:
            places = {spell(label): k for k, label in enumerate(above)}
            values = values[:, [places[spell(label)] for label in beside]]
        return values, labels or None


def _plain(label: str) -> str:
    """A label in a form to compare, since R's read.csv turns `0-4` into `X0.4` in the header."""
    return re.sub(r"\W", ".", re.sub(r"^X(?=\d)", "", label)).casefold()


def not_square(grid: Grid) -> NoReturn:
    size = f"{len(grid):,} by {grid.width:,}"
    raise InputError(f"a matrix must be square, apart from its labels, but this is {size}.")


def find_square(grid: Grid) -> Square | None:
    """The square that is left when labels are taken off, if there is one."""
    rows, width = grid.codes.shape
    if not grid.codes.size or abs(rows - width) > 1:
        return None
    top, side = grid.row(0), grid.texts(0).tolist()

    def without(above: list[str], beside: list[str]) -> Square:
        size = len(above or beside or side)
        body = dataclasses.replace(grid, codes=grid.codes[-size:, -size:], rows=grid.rows[-size:])
        body.header = grid.header[-size:]
        return Square(body, above, beside)

    if not grid.top_may_be_header:
        above = grid.header[width - rows :] if grid.names else []
        return None if width < rows else without(above, side if width > rows else [])
    if rows != width:
        labels = top if rows > width else side
        is_framed = min(rows, width) > 1 and not any(map(is_number, top[1:] + side[1:]))
        # A row of numbers may be data, in a matrix that is not square.
        if is_framed or (all(map(is_number, labels)) and not headings.are_pandas_numbers(labels)):
            return None
        return without(top, []) if rows > width else without([], side)
    if rows > 1 and not top[-1] and top[0] and sorted(top[:-1]) == sorted(side[1:]):
        return without(top[:-1], side[1:])  # the header has no corner
    distinct = all(top[1:]) and len(set(top[1:])) == width - 1 and all(side[1:])
    worded = not all(is_number(cell) or is_gap(cell) for cell in top)
    # A symmetric matrix with an empty diagonal also has an empty corner.
    cornered = not top[0] and distinct and (grid.codes.diagonal().any() or only_counts(top[1:]))
    return without(top[1:], side[1:]) if worded or cornered else without([], [])
