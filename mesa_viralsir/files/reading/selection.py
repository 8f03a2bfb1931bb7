"""Choosing rows by their values, and saying how to when several give the same thing."""

from __future__ import annotations

import difflib
import json
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from macro.inputs import InputError, composed, shown
from mesa_viralsir.files.reading.grid import as_text
from mesa_viralsir.files.reading.inference import ColumnInference
from mesa_viralsir.files.reading.spellings import is_word
from mesa_viralsir.files.reading.tables import DataTable
from mesa_viralsir.files.reading.wording import argument, flag, listed
from mesa_viralsir.model.notes import note
from mesa_viralsir.model.values import is_gap

_TOTAL = re.compile(
    r"(grand )?total[es]?|all( ages| people| persons)?|overall|world|(ins)?gesamt|persons|both"
    r"( sexes)?|ensemble",
    re.I,
)


def chosen(table: DataTable, where: Any) -> np.ndarray:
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
            rows = matching(table, column, value)
            if not (rows & kept).any():
                raise _no_row(table.only(kept), column, value, alone=not rows.any())
            found |= rows
        wanted = {_plain(as_text(value)) for value in values}
        if near := [c for c in table.only(kept & ~found).distinct(column) if _plain(c) in wanted]:
            note(
                f"{table.grid.label(column)} also has {listed(near)}, in rows that are not chosen."
            )
        kept &= found
    return kept


def matching(table: DataTable, column: int, value: Any) -> np.ndarray:
    """The rows with this word in any letter case. A code or a number is first sought as it is."""
    codes = pd.unique(table.grid.codes[:, column])
    cells, text = table.grid.words[codes], _spaced(as_text(value))
    same = np.array([_spaced(cell) == text for cell in cells])
    alike = np.array([_plain(cell) == _plain(text) for cell in cells])
    return np.isin(
        table.grid.codes[:, column], codes[same if same.any() and not is_word(text) else alike]
    )


def _spaced(text: str) -> str:
    return " ".join(composed(text).split())


def _plain(text: str) -> str | float:
    try:
        return "" if is_gap(text) else float(text)
    except ValueError:
        return _spaced(text).casefold()


def _no_row(table: DataTable, column: int, value: Any, alone: bool) -> InputError:
    cells = table.distinct(column)
    near = difflib.get_close_matches(as_text(value)[:100], cells[:10_000], n=1)
    return InputError(
        f"no row {'' if alone else 'of those chosen '}has {shown(value)} in"
        f" {table.grid.label(column)}, which has {listed(cells)}."
        + (f" Did you mean {shown(near[0])}?" if near and len(cells) > 8 else "")
    )


def telling_apart(table: DataTable, keys: np.ndarray, used: Collection[int]) -> list[int]:
    """The few columns in which rows with the same key differ. Names are preferred to codes."""
    grid, inference = table.grid, ColumnInference(table.grid)
    keys = pd.factorize(keys)[0]
    found: list[int] = []
    sizes = {k: len(pd.unique(grid.codes[:, k])) for k in table.columns if k not in used}
    most = np.bincount(keys).max()
    for column in sorted(sizes, key=lambda k: (sizes[k] > 2 * most, inference.is_numeric(k))):
        if sizes[column] > 2 * most and (found or inference.is_numeric(column)):
            break  # it has ids or measurements
        finer = pd.factorize(keys.astype(np.int64) * len(grid.words) + grid.codes[:, column])[0]
        if finer.max() > keys.max():
            keys, found = finer, [*found, column]
        if keys.max() + 1 == len(keys):
            break
    return found


def how_to_choose(table: DataTable, columns: list[int], flags: bool = True) -> str:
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


def check_no_total(
    table: DataTable, columns: list[int], keys: np.ndarray, values: np.ndarray
) -> None:
    """Refuse to add up the rows of each key if some are already the sum of the others."""
    for column in columns:
        cells = table.grid.texts(column)
        sums = pd.Series(values).groupby(cells).sum()
        name, most = sums.idxmax(), sums.max()
        off = pd.Series(np.where(cells == name, values, -values)).groupby(keys).sum().abs().sum()
        by_size = len(sums) > 2 and most >= 100 and off <= 0.01 * most
        if len(sums) > 1 and (by_size or is_total(str(name))):
            raise InputError(
                f"{shown(name)} in {table.grid.label(column)} seems to be a total of other rows,"
                " which would then count twice. Choose it alone, as in"
                f" {where_option({table.header[column]: str(name)})}, or list the others in where."
            )
