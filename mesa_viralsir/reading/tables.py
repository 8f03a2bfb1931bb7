"""Any table with named columns, such as observations."""

from __future__ import annotations

import re

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.reading import headings
from mesa_viralsir.reading.dates import interpretations
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.inference import counts_rows
from mesa_viralsir.reading.layout import without_notes
from mesa_viralsir.reading.numerals import is_number, is_numeral
from mesa_viralsir.reading.periods import read_label
from mesa_viralsir.reading.sources import Source, open_table
from mesa_viralsir.reading.wide import times_across
from mesa_viralsir.reading.wording import naming


def read_table(
    source: Source, *, encoding: str | None = None, sheet: str | int | None = None
) -> Grid:
    """The table in `source`. Its first row is the header, unless that has numbers or dates."""
    with naming(source):
        grid = open_table(source, encoding, sheet)
        if grid.top_may_be_header and _is_headed(grid):
            grid = grid.headed()
        if not len(grid):
            raise InputError(f"it has the header {shown(grid.header)}, but no rows.")
        for column in grid.columns:
            grid.header[column] = grid.header[column] or f"column_{column + 1}"
        return without_notes(grid, _is_prose)


def numeric_columns(table: Grid) -> list[int]:
    """Apart from one that only numbers the rows."""
    is_counter = table.header[0] in ("column_1", "index", "Unnamed: 0") and counts_rows(table, 0)
    return [k for k in table.columns if table.mostly(k) and (k or not is_counter)]


def _is_headed(grid: Grid) -> bool:
    top = grid.row(0)
    if grid.looks_headed or not any(is_numeral(c) or interpretations(c) for c in top if c):
        return True
    # Other names may be numbers, such as years, after a first one such as "day".
    if top[0].isalpha() and headings.is_usual(top[0]):
        return True
    below = [grid.row(1)[k] for k in times_across(top)] if len(grid) > 1 else []
    return any(map(is_number, below)) and not any(map(interpretations, below))


def _is_prose(cell: str) -> bool:
    return bool(re.search(r"[^\W\d_]{3}", cell)) and not (interpretations(cell) or read_label(cell))
