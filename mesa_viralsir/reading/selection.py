"""Choosing rows by their values, and saying how to when several give the same thing."""

from __future__ import annotations

import difflib
import json
import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, composed, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.values import is_gap, is_word
from mesa_viralsir.reading.grid import Grid, as_text
from mesa_viralsir.reading.wording import argument, flag, listed

_TOTAL = re.compile(
    r"(grand )?total[es]?|all( ages| people| persons)?|overall|world|(ins)?gesamt|persons|both"
    r"( sexes)?|ensemble",
    re.I,
)


def chosen(table: Grid, where: object) -> np.ndarray:
    """Which rows have the value, or one of the values, that `where` gives for each column."""
    if not isinstance(where, Mapping | None):
        raise InputError(f"where maps columns to the values to keep, and is not {shown(where)}.")
    kept = np.ones(len(table), bool)
    for name, given in (where or {}).items():
        column = table.find(name)
        values = list(given) if pd.api.types.is_list_like(given) else [given]
        if not values:
            raise InputError(f"where gives no value for {shown(name)}.")
        found = np.zeros(len(table), bool)
        for value in values:
            if not (rows := matching(table, column, value) & kept).any():
                cells = table.only(kept).distinct(column)
                near = difflib.get_close_matches(as_text(value)[:100], cells[:10_000])
                raise InputError(
                    f"no row {'' if kept.all() else 'of those chosen '}has {shown(value)} in"
                    f" {table.label(column)}, which has {listed(dict.fromkeys([*near, *cells]))}."
                )
            found |= rows
        wanted = {_plain(as_text(value)) for value in values}
        if near := [c for c in table.only(kept & ~found).distinct(column) if _plain(c) in wanted]:
            note(f"{table.label(column)} also has {listed(near)}, in rows that are not chosen.")
        kept &= found
    return kept


def matching(table: Grid, column: int, value: object) -> np.ndarray:
    """The rows with this word in any letter case. A code or a number is first sought as it is."""
    text = _spaced(as_text(value))
    same = table.cells_that(column, lambda cell: _spaced(cell) == text)
    if same.any() and not is_word(text):
        return same
    return table.cells_that(column, lambda cell: _plain(cell) == _plain(text))


def _spaced(text: str) -> str:
    return " ".join(composed(text).split())


def _plain(text: str) -> str | float:
    try:
        return "" if is_gap(text) else float(text)
    except ValueError:
        return _spaced(text).casefold()


def check_one_each(table: Grid, keys: np.ndarray, fault: str) -> None:
    for row in np.flatnonzero(pd.Index(keys).duplicated())[:1]:
        earlier = np.flatnonzero(keys == keys[row])[0]
        raise InputError(f"{table.where(earlier)} and {table.where(row)} {fault}")


def telling_apart(table: Grid, keys: np.ndarray, used: Collection[int]) -> list[int]:
    """The few columns in which rows with the same key differ. Names are preferred to codes."""
    keys, found = pd.factorize(keys)[0], list[int]()
    sizes = {k: len(pd.unique(table.codes[:, k])) for k in table.columns if k not in used}
    many = 2 * np.bincount(keys).max()  # a column with more values has ids or measurements
    for column in sorted(sizes, key=lambda k: (sizes[k] > many, table.mostly(k))):
        if sizes[column] > many and (found or table.mostly(column)):
            break
        finer = pd.factorize(keys.astype(np.int64) * len(table.words) + table.codes[:, column])[0]
        if finer.max() > keys.max():
            keys, found = finer, [*found, column]
    return found


def how_to_choose(table: Grid, columns: list[int], flags: bool = True) -> str:
    """For a refusal of rows that give the same thing, and differ in these columns."""
    adding = argument("duplicates", "sum") if flags else 'duplicates="sum"'
    if not columns:
        return f"Keep one of them, or add them up with {adding}."
    values = {table.header[k]: table.distinct(k) for k in columns[:4]}
    differ = ", and in ".join(f"{shown(n)}, which has {listed(v, 5)}" for n, v in values.items())
    example = where_option({name: cells[0] for name, cells in values.items()}, flags)
    return f"Rows differ in {differ}. Choose some, as in {example}, or add them up with {adding}."


def where_option(values: Mapping[str, str], flags: bool = True) -> str:
    """The option as it is typed on the command line, and in Python."""
    typed = " ".join(flag("where", f"{name}={value}") for name, value in values.items())
    python = f"where={json.dumps(values, ensure_ascii=False)}"
    return f"{typed} (in Python, {python})" if flags else python


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))


def check_no_total(table: Grid, columns: list[int], keys: np.ndarray, values: np.ndarray) -> None:
    """Refuse to add up the rows of each key if some are already the sum of the others."""
    for column in columns:
        cells = table.texts(column)
        sums = pd.Series(values).groupby(cells).sum()
        name, most = sums.idxmax(), sums.max()
        off = pd.Series(np.where(cells == name, values, -values)).groupby(keys).sum().abs().sum()
        by_size = len(sums) > 2 and most >= 100 and off <= 0.01 * most
        if len(sums) > 1 and (by_size or is_total(str(name))):
            raise InputError(
                f"{shown(name)} in {table.label(column)} seems to be a total of other rows,"
                " which would then count twice. Choose it alone, as in"
                f" {where_option({table.header[column]: str(name)})}, or list the others in where."
            )
