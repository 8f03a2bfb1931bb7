"""A table's header: whether it has one, and turning it down where it has dates or ages."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping, Sequence

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import folded, is_gap, is_word
from mesa_viralsir.reading import headings, limits
from mesa_viralsir.reading.dates import ends_of, interpretations, read_label
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.layout import without_notes
from mesa_viralsir.reading.numerals import is_number, is_numeral
from mesa_viralsir.reading.options import yes_or_no
from mesa_viralsir.reading.sources import Sheet, Source, open_table
from mesa_viralsir.reading.wording import ask, listed, naming


def read_table(source: Source, *, encoding: str | None = None, sheet: Sheet = None) -> Grid:
    """The table in `source`. Its first row is the header, unless that has numbers or dates."""
    with naming(source):
        grid = open_table(source, encoding, sheet)
        if grid.top_may_be_header and _names_values(grid):
            grid = grid.headed()
        if not len(grid):
            raise InputError(f"it has the header {shown(grid.header)}, but no rows.")
        for column in grid.columns:
            grid.header[column] = grid.header[column] or f"column_{column + 1}"
        return without_notes(grid, lambda c: is_word(c) and not (ends_of(c) or read_label(c)))


def numeric_columns(table: Grid) -> list[int]:
    """Apart from one that only numbers the rows."""
    is_counter = table.header[0] in ("column_1", "index", "Unnamed: 0") and table.counts_rows(0)
    return [k for k in table.columns if table.mostly(k) and (k or not is_counter)]


def _names_values(grid: Grid) -> bool:
    top = grid.row(0)
    if grid.looks_headed or not any(is_numeral(cell) or interpretations(cell) for cell in top):
        return True
    # Other names may be numbers, such as years, after a first one such as "day".
    if top[0].isalpha() and headings.is_usual(top[0]):
        return True
    below = [grid.row(1)[k] for k in times_across(top)] if len(grid) > 1 else []
    return any(map(is_number, below)) and not any(map(interpretations, below))


def with_header(grid: Grid, told: object, wanted: list[str], ids: int, is_named: bool) -> Grid:
    """For contacts or people, with 2 or 1 `ids` a row. The options mention the names `wanted`."""
    headed, top = yes_or_no("header", told), grid.row(0)
    if not grid.top_may_be_header:
        if headed is False and grid.unit == "line":  # it was in a comment
            grid.header = [""] * grid.width
        return grid
    if headed is None:
        words = {name.lower() for name in top if not is_numeral(name)}
        mentions = [{*map(str.lower, wanted)}, {"source", "target"}, {"from", "to"}]
        headed = grid.ours or any(m and m <= words for m in mentions) or _names_people(grid, ids)
    if headed is None and not is_named:  # who names every column has no header in mind
        raise ask(
            f"{grid.where(0)}, with {listed(top)}, may be a header or data.",
            ("If it is a header", "header=yes"),
            ("If it is data", "header=no"),
            typed_as="people-columns" if ids == 1 else "columns",
        )
    return grid.headed() if headed else grid


def _names_people(grid: Grid, ids: int) -> bool | None:
    """A header is unlike the rows below it, or has the usual words. None if nothing tells."""
    top, body, columns = grid.row(0), grid.only(slice(1, None)), range(min(grid.width, 100))
    samples = [body.sample(k) for k in columns]
    numeric = [k for k in columns if samples[k] and all(map(is_numeral, samples[k]))]
    is_met_again = body.present(slice(ids))[grid.codes[0, :ids]]  # perhaps on the other side
    if headings.are_pandas_numbers(top) and len(body) and grid.separator != " ":
        if not top[0] or {0, 1}.isdisjoint(numeric):
            return True
        # As an edge it would be the only one of person 0, or else the only one to come twice.
        pairs = np.sort(grid.codes[:, :2])
        twice = (pairs[1:] == pairs[0]).all(axis=1).any()
        is_odd = not is_met_again[0] or (twice and len(np.unique(pairs, axis=0)) == len(body))
        return None if is_odd else False
    if any(map(is_numeral, top)):
        return grid.looks_headed and not is_numeral(top[0])
    above_numbers = [top[k] for k in numeric if not is_gap(top[k])]
    recurs = any(body.present(k)[grid.codes[0, k]] for k in columns)
    if is_met_again.any() or (recurs and not (above_numbers or headings.names_person(top[0]))):
        # Then a word above numbers is a mistyped number, unless it is a usual name.
        return any(map(headings.is_usual, above_numbers))
    if above_numbers or not top[0]:
        return True
    # Ids such as user1 and user2 are like user3.
    forms = {re.sub(r"\d+", "0", folded(cell)) for k in range(ids) for cell in samples[k]}
    if re.sub(r"\d+", "0", folded(top[0])) in forms:
        return False
    usual = headings.usual_words(top) + (ids == 1 and headings.names_person(top[0]))
    if usual > 1 or all(re.fullmatch(r"(V|X|Var|col|column)[ _]?\d", n, re.I) for n in top):
        return True
    return None if len(body) else False


def times_across(names: Sequence[str]) -> list[int]:
    """Which of these names are dates, weeks or months, if a fair part of them are."""
    labels = [read_label(name) for name in names]
    found = [k for k, name in enumerate(names) if labels[k] or ends_of(name)]
    # Names such as W1 and W2 need not be weeks.
    least = 4 if any(label and not label.year for label in labels) else 2
    return found if len(found) >= max(least, (len(names) - 12) / 2) else []


def unpivoted(grid: Grid, across: Sequence[int], values: Mapping[str, np.ndarray]) -> Grid:
    """The names of the columns `across` go into the column "the header", after the rest.

    Their cells go into a column for each of `values`, from the rows that it marks.
    """
    rest, size = sorted({*range(grid.width)} - {*across}), len(grid) * len(across)
    limits.check_shape(size, size * (len(rest) + 1 + len(values)))
    words = np.append(grid.words, np.array([grid.header[k] for k in across], object))
    keys = np.tile(np.arange(len(grid.words), len(words), dtype=np.int32), len(grid))
    cells = [(grid.codes[:, across] * rows[:, None]).ravel() for rows in values.values()]
    codes = np.column_stack([grid.codes[:, rest].repeat(len(across), axis=0), keys, *cells])
    header = [*(grid.header[k] for k in rest), "the header", *values]
    rows = grid.rows.repeat(len(across))
    return dataclasses.replace(grid, words=words, codes=codes, rows=rows, header=header)
