"""Any table with named columns, such as observations, read a column at a time."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from macro.inputs import InputError, shown
from mesa_viralsir.files.reading import headings
from mesa_viralsir.files.reading.dates import interpretations
from mesa_viralsir.files.reading.grid import Grid
from mesa_viralsir.files.reading.inference import ColumnInference
from mesa_viralsir.files.reading.numerals import is_number, is_numeral, numbers_of
from mesa_viralsir.files.reading.options import parts_of
from mesa_viralsir.files.reading.periods import read_label
from mesa_viralsir.files.reading.sources import Source, open_table
from mesa_viralsir.files.reading.wide import times_across
from mesa_viralsir.files.reading.wording import counted, naming
from mesa_viralsir.model.values import is_gap


class DataTable:
    """A column is given by its name, in any letter case, or by its number from 1."""

    def __init__(self, grid: Grid, source: Source) -> None:
        self.grid, self.source = grid, source
        header = grid.header or [""] * grid.width
        self.columns = [k for k, name in enumerate(header) if name or grid.codes[:, k].any()]
        self.header = grid.header = [name or f"column_{k + 1}" for k, name in enumerate(header)]
        self.names: list[str] = [grid.header[k] for k in self.columns]
        self.rows: np.ndarray = grid.rows

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, rows: np.ndarray) -> DataTable:
        grid = dataclasses.replace(self.grid, codes=self.grid.codes[rows], rows=self.rows[rows])
        table = DataTable(grid, self.source)
        table.columns, table.names = self.columns, self.names
        return table

    def where(self, index: int) -> str:
        """The place of a record in the file, such as "line 7"."""
        return self.grid.where(index)

    def describe(self, *parts: str) -> str:
        """The line that says how the file was read."""
        return self.grid.report(*parts)

    def find(self, name: str | int) -> int:
        with naming(self.source):
            if isinstance(name, str) and self.header.count(name) == 1:
                return self.header.index(name)
            return self.grid.find(name)

    def find_all(self, given: Any) -> list[int]:
        """The column with this name, or the several that it lists or joins with +."""
        whole = isinstance(given, int) or given in self.names
        return [self.find(name) for name in ([given] if whole else parts_of(given))]

    def has(self, name: str | int | None) -> bool:
        if name is None:
            return False
        try:
            self.find(name)
        except InputError:
            return False
        return True

    def column(self, name: str | int) -> str:
        return self.header[self.find(name)]

    def texts(self, name: str | int) -> list[str]:
        return self.grid.texts(self.find(name)).tolist()

    def distinct(self, column: int) -> list[str]:
        return self.grid.words[pd.unique(self.grid.codes[:, column])].tolist()

    def cells_that(self, column: int, test: Callable[[str], object]) -> np.ndarray:
        places, codes = pd.factorize(self.grid.codes[:, column])
        return np.array([bool(test(cell)) for cell in self.grid.words[codes]], bool)[places]

    def gaps(self, column: int) -> np.ndarray:
        return self.cells_that(column, is_gap)

    def numbers(self, name: str | int, whole: bool = False) -> np.ndarray:
        """The column as floats, with NaN for gaps. In `whole` numbers, 1,500 has thousands."""
        column = self.find(name)
        with naming(self.source):
            return numbers_of(self.grid, self.grid.codes[:, column], self.grid.label(column), whole)

    def numeric(self) -> list[str]:
        """The columns of numbers, apart from one that only numbers the rows."""
        inference = ColumnInference(self.grid)
        counter = self.header[0] in ("column_1", "index", "Unnamed: 0") and inference.counts_rows(0)
        return [
            self.header[k] for k in self.columns if inference.is_numeric(k) and (k or not counter)
        ]


def read_table(
    source: Source, *, encoding: str | None = None, sheet: str | int | None = None
) -> DataTable:
    """The table in `source`. Its first row is the header, unless that has numbers or dates."""
    with naming(source):
        grid = open_table(source, encoding, sheet)
        if grid.header is None and _is_headed(grid):
            grid = grid.headed()
        if not len(grid):
            raise InputError(f"it has the header {shown(grid.header)}, but no rows.")
        _drop_footnotes(grid)
        return DataTable(grid, source)


def _is_headed(grid: Grid) -> bool:
    top = grid.row(0)
    if grid.looks_headed or not any(is_numeral(c) or interpretations(c) for c in top if c):
        return True
    # Other names may be numbers, such as years, after a first one such as "day".
    if top[0].isalpha() and headings.is_usual(top[0]):
        return True
    below = [grid.row(1)[k] for k in times_across(top)] if len(grid) > 1 else []
    return any(map(is_number, below)) and not any(map(interpretations, below))


def _drop_footnotes(grid: Grid) -> None:
    """Agencies put sources and notes under a table: rows that have only some words, at the left."""

    def is_prose(cell: str) -> bool:
        is_time = interpretations(cell) or read_label(cell)
        return bool(re.search(r"[^\W\d_]{3}", cell)) and not is_time

    end = len(grid)
    if np.count_nonzero(grid.codes[0]) < 2:
        return
    while end > 1 and not grid.codes[end - 1, 1:].any() and is_prose(grid.row(end - 1)[0]):
        end -= 1
    if end < len(grid):
        notes = counted(len(grid) - end, grid.unit)
        grid.remarks.append(f"{notes} of notes left out, from {shown(grid.row(end)[0])}")
        grid.codes, grid.rows = grid.codes[:end], grid.rows[:end]
