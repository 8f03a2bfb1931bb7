"""The rows of one sheet of a workbook."""

from __future__ import annotations

import io
from typing import cast

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.reading.grid import Rows, as_text
from mesa_viralsir.reading.packing import pick
from mesa_viralsir.reading.wording import listed, option, parsing


def read_workbook(data: bytes, sheet: str | int | None) -> tuple[Rows, str]:
    """The rows of the sheet asked for, or of the only one with a table, and its name."""
    from python_calamine import CalamineWorkbook, CellError  # which the browser lacks

    def rows_of(name: str, most: int | None = None) -> Rows:
        cells = book.get_sheet_by_name(name, load_merged_cells=False)
        rows = cells.to_python(skip_empty_area=False, nrows=most, preserve_errors=True)
        return Rows.of(
            (number, [one.value if isinstance(one, CellError) else as_text(one) for one in row])
            for number, row in enumerate(cast(list[list[object]], rows), 1)
        )

    with parsing("a workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if sheet is not None:
            names = [pick("sheet", sheet, names)]
        elif len(names) > 1:
            widths = {name: _second_widest(rows_of(name, 200)) for name in names}
            tables = [name for name in names if widths[name] > 1]
            names = tables or [name for name in names if widths[name]] or names[:1]
        if len(names) > 1:
            raise InputError(
                f"it has tables on the sheets {listed(names)}. Choose one, as in"
                f" {option('sheet', names[0])}."
            )
        return rows_of(names[0]), names[0]


def _second_widest(rows: Rows) -> int:
    """The cells in the second fullest row, which tell a table from a sheet of notes."""
    counts = [int(np.count_nonzero(row)) for row in np.split(rows.cells, rows.lengths.cumsum())]
    return sorted([0, *counts])[-2] or int(any(counts))
