"""Whether the first row of a table of contacts is a header."""

from __future__ import annotations

import dataclasses
import re

import numpy as np

from macro.inputs import InputError
from mesa_viralsir.files.reading import headings
from mesa_viralsir.files.reading.grid import Grid
from mesa_viralsir.files.reading.numerals import is_numeral
from mesa_viralsir.files.reading.wording import ask, listed
from mesa_viralsir.model.values import is_gap


def header_or_not(grid: Grid, typed_as: str = "columns") -> InputError:
    return ask(
        f"{grid.where(0)}, with {listed(grid.row(0))}, may be a header or data.",
        ("If it is a header", "header=yes"),
        ("If it is data", "header=no"),
        typed_as=typed_as,
    )


def is_pandas_header(names: list[str]) -> bool:
    """Whether these are the numbers that pandas gives to columns with no names."""
    numbered = names[1:] if not names[0] else names
    return len(numbered) > 1 and numbered == [str(k) for k in range(len(numbered))]


def has_header(grid: Grid) -> bool:
    names = grid.row(0)
    body = dataclasses.replace(grid, codes=grid.codes[1:], rows=grid.rows[1:])
    lowered = [name.lower() for name in names]
    if grid.ours or "weight" in lowered or {"source", "target"} <= {*lowered}:
        return True
    if {"from", "to"} <= {*lowered}:
        return True
    if grid.width < 2:
        return False
    again = np.isin(grid.codes[0, :2], np.flatnonzero(body.present(0) | body.present(1)))
    samples = [body.sample(k) for k in range(min(grid.width, 100))]
    numeric = [bool(cells) and all(is_numeral(c) or is_gap(c) for c in cells) for cells in samples]
    if is_pandas_header(names) and len(body) and grid.separator != " ":
        if not names[0] or not any(numeric[:2]):
            return True
        # As an edge it would be the only one of person 0, or else the only one to come twice.
        pairs = np.sort(grid.codes[:, :2])
        twice = (pairs[1:] == pairs[0]).all(axis=1).any()
        if not again[0] or (twice and len(np.unique(pairs, axis=0)) == len(body)):
            raise header_or_not(grid)
        grid.remarks.append(f"{grid.where(0)} read as an edge, not as a header of column numbers")
        return False
    worded = [not (is_numeral(name) or is_gap(name)) for name in names]
    if any(map(is_numeral, names)):
        return grid.looks_headed
    if again.any() and not headings.directed_pairs(names):
        # Then a word above weights is a mistyped weight, unless it is a usual name.
        return any(map(headings.is_usual, names[2:])) and any(numeric[2:])
    if any(a and b for a, b in zip(worded, numeric, strict=False)) or not names[0]:
        return True
    if again.any() or _like_the_rest(names[:2], samples[0] + samples[1]):
        return False
    usual = [headings.is_usual(name) for name in names]
    unnamed = all(re.fullmatch(r"(V|X|Var|col|column)[ _]?\d", name, re.I) for name in names)
    if sum(usual) > 1 or unnamed or headings.directed_pairs(names):
        return True
    # Two letters may be people, but hardly where everyone else has a longer id.
    letters = all(len(name) == 1 for name in names[:2])
    odd = letters and all(len(cell) > 1 for cell in samples[0] + samples[1])
    if len(body) and (any(usual) or odd or any(headings.paired_columns(names).values())):
        raise header_or_not(grid)
    return False


def _like_the_rest(names: list[str], cells: list[str]) -> bool:
    """Whether these are ids such as user1 and user2, above user3."""
    stems = {re.sub(r"\d+", "0", cell) for cell in cells}
    return all(re.sub(r"\d+", "0", name) in stems for name in names)
