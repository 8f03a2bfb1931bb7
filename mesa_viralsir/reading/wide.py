"""Tables with dates or ages across the top, turned so that each value has a row."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from mesa_viralsir.reading.dates import interpretations
from mesa_viralsir.reading.grid import Grid, check_shape
from mesa_viralsir.reading.periods import ends_of, read_label


def times_across(names: Sequence[str]) -> list[int]:
    """Which of these names are dates, weeks or months, if a fair part of them are."""
    labels = [read_label(name) for name in names]
    found = [
        k for k, name in enumerate(names) if labels[k] or interpretations(name) or ends_of(name)
    ]
    # Names such as W1 and W2 need not be weeks.
    least = 4 if any(label and not label.year for label in labels) else 2
    return found if len(found) >= max(least, (len(names) - 12) / 2) else []


def unpivoted(
    grid: Grid, across: Sequence[int], key: str, values: Mapping[str, np.ndarray]
) -> Grid:
    """The names of the columns `across` go into the column `key`, which is put after the rest.

    Their cells go into a column for each of `values`, from the rows that it marks.
    """
    rest = sorted({*range(grid.width)} - {*across})
    check_shape(len(grid) * len(across), len(grid) * len(across) * (len(rest) + 1 + len(values)))
    words = np.append(grid.words, np.array([grid.header[k] for k in across], object))
    keys = np.tile(np.arange(len(grid.words), len(words), dtype=np.int32), len(grid))
    cells = [(grid.codes[:, across] * rows[:, None]).ravel() for rows in values.values()]
    return dataclasses.replace(
        grid,
        words=words,
        codes=np.column_stack([grid.codes[:, rest].repeat(len(across), axis=0), keys, *cells]),
        rows=grid.rows.repeat(len(across)),
        header=[*(grid.header[k] for k in rest), key, *values],
    )
