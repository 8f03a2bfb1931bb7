"""A table of people and their traits."""

from __future__ import annotations

import dataclasses
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from macro.inputs import InputError, shown
from mesa_viralsir.files.reading import headings
from mesa_viralsir.files.reading.first_row import header_or_not, is_pandas_header
from mesa_viralsir.files.reading.grid import Grid
from mesa_viralsir.files.reading.ids import people_in, suspect_ids, typed
from mesa_viralsir.files.reading.inference import ColumnInference
from mesa_viralsir.files.reading.numerals import is_numeral
from mesa_viralsir.files.reading.options import Columns, ColumnsOption, find_all, parts_of
from mesa_viralsir.files.reading.sources import Source, open_table
from mesa_viralsir.files.reading.spellings import unify_spellings
from mesa_viralsir.files.reading.wording import counted, listed, naming, option


@dataclasses.dataclass(eq=False)
class PeopleTable:
    table: pd.DataFrame  # indexed by id, with a column of text for each trait
    report: str


def read_people(
    source: Source,
    *,
    id: str | int | list[Any] | None = None,
    columns: ColumnsOption = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> PeopleTable:
    """One row a person. `id` is the column of ids, and `columns` names all columns in order."""
    with naming(source):
        told = Columns.read(columns, ["header", "match_case"])
        grid = _with_names(open_table(source, encoding, sheet), told, id)
        keys = _id_columns(grid) if id is None else find_all(grid, id)
        names, (places,) = people_in(grid, [keys], "an id")
        header, inference = grid.header or [""] * grid.width, ColumnInference(grid)
        others = [k for k in range(grid.width) if k not in keys]
        unused = [
            k
            for k in others
            if (not header[k] and not grid.codes[:, k].any())
            or (k == 0 and any(header) and not header[k] and inference.variety(k) == 1)
        ]
        traits = [k for k in others if k not in unused]
        titles = [header[k] or f"column_{k + 1}" for k in traits]
        for title, count in Counter(titles).most_common(1):
            if count > 1:
                raise InputError(f"two columns are called {shown(title)}. Rename one.")

        codes = grid.codes[:, traits]
        firsts = np.unique(places, return_index=True)[1]
        if (differs := (codes != codes[firsts[places]]).any(axis=1)).any():
            index = int(differs.argmax())
            raise InputError(
                f"the id {shown(names[places[index]])} has different values on"
                f" {grid.where(firsts[places[index]])} and {grid.where(index)}. Keep one, or name"
                f" other columns for the id, as in {option('id', '1+2')}."
            )
        firsts.sort()
        ids = typed([names[place] for place in places[firsts]])
        values = np.where(codes[firsts] > 0, grid.words[codes[firsts]], "unknown")
        table = pd.DataFrame(values, pd.Index(ids, name="id"), titles, dtype=object)
        respelled = unify_spellings(table, told.switch("match_case"), "people-columns")

        gaps, repeats = int((codes[firsts] == 0).sum()), len(grid) - len(ids)
        unnamed = "no header (the option columns names them all, in order)"
        left = [grid.label(k) for k in unused if grid.codes[:, k].any()]
        report = grid.report(
            counted(len(ids), "person", "people"),
            f"ids from {'+'.join(map(grid.label, keys))}",
            f"traits {listed(titles)}" if titles else "no traits",
            unnamed if titles and not any(header) else "",
            f"not used: {', '.join(left)}" if left else "",
            f"{counted(gaps, 'empty cell')} read as 'unknown'" if gaps else "",
            f"{counted(repeats, 'repeated row')} left out" if repeats else "",
            suspect_ids(ids),
            *respelled,
        )
        return PeopleTable(table, report)


def _with_names(grid: Grid, told: Columns, id: Any) -> Grid:
    headed = told.switch("header")
    if headed is False and grid.unit == "line":
        grid.header = None
    if grid.header is None:
        top = {name.lower() for name in grid.row(0) if not is_numeral(name)}
        wanted = [*told.listed, *(parts_of(id) if id is not None else [])]
        if headed is None:
            mentioned = bool(wanted) and all(name.lower() in top for name in wanted)
            headed = mentioned or _has_header(grid, named=bool(told.listed))
        grid = grid.headed() if headed else grid
    if not len(grid):
        raise InputError("it has a header but no people.")
    if told.listed:
        if len(told.listed) != grid.width:
            raise InputError(
                f"columns must name all {grid.width} columns in order, but has {len(told.listed)}."
            )
        old, new = ([name.lower() for name in names] for names in (grid.header or [], told.listed))
        if old != new and sorted(old) == sorted(new):
            raise InputError(f"columns renames them in order, but the header has {listed(old)}.")
        if any(old) and old != new:
            grid.remarks.append(f"the header {listed(grid.header or [])} replaced")
        grid.header = told.listed
    return grid


def _has_header(grid: Grid, named: bool) -> bool:
    names = grid.row(0)
    if grid.ours:
        return True
    if is_pandas_header(names) and len(grid) > 1:
        raise header_or_not(grid, "people-columns")
    again = (grid.codes[1:] == grid.codes[0]).any(axis=0) & (grid.codes[0] > 0)
    alike = len(grid) > 1 and all(cell[-1:].isdigit() for cell in (names[0], grid.row(1)[0]))
    alike = alike and is_numeral(names[0]) == is_numeral(grid.row(1)[0])
    if alike or (again.any() and not headings.names_person(names[0])):
        return False
    # One usual word, such as "child", may be a trait.
    usual = sum(map(headings.is_usual, names)) + headings.is_usual(names[0])
    above_numbers = any(map(is_numeral, grid.row(-1))) and grid.looks_headed
    if above_numbers or (grid.looks_headed and usual > 1) or not names[0]:
        return True
    if named or any(map(is_numeral, names)):
        return False
    raise header_or_not(grid, "people-columns")


def _id_columns(grid: Grid) -> list[int]:
    header, inference = grid.header or [], ColumnInference(grid)
    if not any(header):
        return [0]
    words = [headings.tokens(name) for name in header]
    people = [k for k, name in enumerate(header) if headings.names_person(name)]
    for found in (
        [k for k, name in enumerate(header) if name == "id"],
        [k for k, name in enumerate(words) if name == ["id"]],
        [k for k in people if words[k][-1].endswith("id")],
        [k for k, name in enumerate(words) if name == ["index"]] + people,
    ):
        if len(found) == 1:
            return found
        if found:
            break
    else:
        numbered = not header[0] and grid.width > 1 and inference.counts_rows(0)
        found = [1, 0] if numbered and inference.variety(1) == 1 else [0]
        if found == [0]:
            return found
    raise InputError(
        f"it is unclear which column has the ids: {' or '.join(map(grid.label, found))}. Name it,"
        f" as in {option('id', grid.key(found[0]))}."
    )
