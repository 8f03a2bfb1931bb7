"""Whether the first row of a table of contacts or of people is a header."""

from __future__ import annotations

import re

import numpy as np

from mesa_viralsir.inputs.values import folded, is_gap
from mesa_viralsir.reading import headings
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.numerals import is_numeral
from mesa_viralsir.reading.options import yes_or_no
from mesa_viralsir.reading.wording import ask, listed


def is_pandas_header(names: list[str]) -> bool:
    """Whether these are the numbers that pandas gives to columns with no names."""
    numbered = names[1:] if not names[0] else names
    return len(numbered) > 1 and numbered == [str(k) for k in range(len(numbered))]


def with_header(grid: Grid, told: object, wanted: list[str], ids: int, is_named: bool) -> Grid:
    """Below its header, if any. It has 1 or 2 `ids` a row. The options mention `wanted`."""
    headed, top = yes_or_no("header", told), grid.row(0)
    if not grid.top_may_be_header:
        if headed is False and grid.unit == "line":  # it was in a comment
            grid.header = [""] * grid.width
        return grid
    if headed is None:
        words = {name.lower() for name in top if not is_numeral(name)}
        is_mentioned = bool(wanted) and all(name.lower() in words for name in wanted)
        headed = grid.ours or is_mentioned or _is_header(grid, ids)
    if headed is None and not is_named:  # who names every column has no header in mind
        raise ask(
            f"{grid.where(0)}, with {listed(top)}, may be a header or data.",
            ("If it is a header", "header=yes"),
            ("If it is data", "header=no"),
            typed_as="people-columns" if ids == 1 else "columns",
        )
    return grid.headed() if headed else grid


def _is_header(grid: Grid, ids: int) -> bool | None:
    """A header is unlike the rows below it, or has the usual words. None if nothing tells."""
    top, body, columns = grid.row(0), grid.only(slice(1, None)), range(min(grid.width, 100))
    if any({*map(str.lower, top)} >= pair for pair in ({"source", "target"}, {"from", "to"})):
        return True
    samples = [body.sample(k) for k in columns]
    numeric = [k for k in columns if samples[k] and all(map(is_numeral, samples[k]))]
    recurs = any(body.present(k)[grid.codes[0, k]] for k in columns)
    is_met_again = body.present(*range(ids))[grid.codes[0, :ids]]  # perhaps on the other side
    if is_pandas_header(top) and len(body) and grid.separator != " ":
        if not top[0] or {0, 1}.isdisjoint(numeric):
            return True
        # As an edge it would be the only one of person 0, or else the only one to come twice.
        pairs = np.sort(grid.codes[:, :2])
        twice = (pairs[1:] == pairs[0]).all(axis=1).any()
        is_odd = not is_met_again[0] or (twice and len(np.unique(pairs, axis=0)) == len(body))
        return None if is_odd else False
    above_numbers = [top[k] for k in numeric if not (is_numeral(top[k]) or is_gap(top[k]))]
    usual = sum(map(headings.is_usual, top)) + (ids == 1 and headings.names_person(top[0]))
    if any(map(is_numeral, top)):
        return grid.looks_headed and not is_numeral(top[0])
    if is_met_again.any() or (recurs and not (above_numbers or headings.names_person(top[0]))):
        # Then a word above numbers is a mistyped number, unless it is a usual name.
        return any(map(headings.is_usual, above_numbers))
    if above_numbers or not top[0]:
        return True
    # Ids such as user1 and user2 are like user3.
    forms = {re.sub(r"\d+", "0", folded(cell)) for k in range(ids) for cell in samples[k]}
    if re.sub(r"\d+", "0", folded(top[0])) in forms:
        return False
    is_numbered = all(re.fullmatch(r"(V|X|Var|col|column)[ _]?\d", name, re.I) for name in top)
    if usual > 1 or is_numbered or headings.directed_pairs(top):
        return True
    return None if len(body) else False
