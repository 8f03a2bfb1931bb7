"""People's ids and traits, and the table that has a row for each person."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import UNKNOWN, commonest_spellings, two_spellings
from mesa_viralsir.reading import headings
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.numerals import is_whole
from mesa_viralsir.reading.options import ColumnsOption, parts_of, read_columns, yes_or_no
from mesa_viralsir.reading.sources import Sheet, Source, open_table
from mesa_viralsir.reading.tables import with_header
from mesa_viralsir.reading.wording import ask, counted, left_out, listed, naming, option


class PeopleTable(NamedTuple):
    table: pd.DataFrame  # indexed by id, with a column of text for each trait
    report: str


def read_people(
    source: Source,
    *,
    id: str | int | list[str | int] | None = None,
    columns: ColumnsOption = None,
    encoding: str | None = None,
    sheet: Sheet = None,
) -> PeopleTable:
    """One row a person. `id` is the column of ids, and `columns` names all columns in order."""
    with naming(source):
        names, keyed = read_columns(columns, ["header", "match_case"])
        wanted = [*names, *([] if id is None else parts_of(id))]
        grid = open_table(source, encoding, sheet)
        grid = with_header(grid, keyed.get("header"), wanted, 1, bool(names))
        if not len(grid):
            raise InputError("it has a header but no people.")
        if names:
            _rename(grid, names)
        keys = [_id_column(grid)] if id is None else grid.find_all(id)
        ids, (places,) = people_in(grid, [keys], "an id")
        # R and pandas put a column with no name first, which only tells the rows apart.
        is_indexed = grid.names and not grid.header[0] and grid.variety(0) == 1
        traits = [k for k in grid.columns if k not in keys and (k or not is_indexed)]
        titles = [grid.header[k] or f"column_{k + 1}" for k in traits]
        if len(set(titles)) < len(titles):
            raise InputError(f"two columns are called {shown(max(titles, key=titles.count))}.")

        codes, firsts = grid.codes[:, traits], np.unique(places, return_index=True)[1]
        for row in np.flatnonzero((codes != codes[firsts[places]]).any(axis=1))[:1]:
            raise InputError(
                f"the id {shown(ids[places[row]])} has different values on"
                f" {grid.where(firsts[places[row]])} and {grid.where(row)}. Keep one, or name"
                f" other columns for the id, as in {option('id', '1+2')}."
            )
        firsts.sort()
        index = pd.Index(typed([ids[place] for place in places[firsts]]), name="id")
        values = np.where(codes[firsts] > 0, grid.words[codes[firsts]], UNKNOWN)
        table, gaps = pd.DataFrame(values, index, titles, object), int((codes[firsts] == 0).sum())
        unnamed = "no header (the option columns names them all, in order)"
        report = grid.report(
            counted(len(ids), "person", "people"),
            f"ids from {grid.label(*keys)}",
            f"traits {listed(titles)}" if titles else "no traits",
            unnamed if titles and not grid.names else "",
            "not used: column 1" if is_indexed and 0 not in keys else "",
            f"{counted(gaps, 'empty cell')} read as 'unknown'" if gaps else "",
            left_out(len(grid) - len(ids), "repeated row"),
            suspect_ids(ids),
            *unify_spellings(table, keyed.get("match_case"), "people-columns"),
        )
        return PeopleTable(table, report)


def _rename(grid: Grid, names: list[str]) -> None:
    if len(names) != grid.width:
        raise InputError(f"columns must name all {grid.width} in order, but has {len(names)}.")
    old, new = ([name.lower() for name in some] for some in (grid.header, names))
    if old != new and sorted(old) == sorted(new):
        raise InputError(f"columns renames them in order, but the header has {listed(old)}.")
    if grid.names and old != new:
        grid.remarks.append(f"the header {listed(grid.header)} replaced")
    grid.header = names


def _id_column(grid: Grid) -> int:
    words = [headings.tokens(name) for name in grid.header]
    people = [k for k, name in enumerate(grid.header) if headings.names_person(name)]
    is_numbered = bool(grid.names) and not words[0] and grid.counts_rows(0)
    found = (
        [k for k, name in enumerate(grid.header) if name == "id"]
        or [k for k, name in enumerate(words) if name == ["id"]]
        or [k for k in people if words[k][-1].endswith("id")]
        or [k for k, name in enumerate(words) if name == ["index"]] + people
        or ([1, 0] if is_numbered and grid.width > 1 and grid.variety(1) == 1 else [0])
    )
    return grid.the_one(found, "the ids", "id")


def people_in(grid: Grid, sides: list[list[int]], need: str) -> tuple[list[str], list[np.ndarray]]:
    """The distinct ids in these groups of columns, and for each group every row's place in them."""
    columns = [column for side in sides for column in side]
    for row in np.flatnonzero(~grid.codes[:, columns].all(axis=1))[:1]:
        found = shown(" ".join(grid.row(row)).strip())
        raise InputError(f"{grid.where(row)} needs {need}, but has {found}.")
    present = grid.present(*columns)
    if grid.unit == "line" and not grid.ours and any("\n" in id for id in grid.words[present]):
        row = np.any([grid.cells_that(k, lambda id: "\n" in id) for k in columns], axis=0).argmax()
        raise InputError(f"{grid.where(row)} has a quote that runs on into the next line.")
    if len(columns) == len(sides):
        places = np.cumsum(present, dtype=np.int32) - 1
        return grid.words[present].tolist(), [places[grid.codes[:, k]] for k in columns]
    stacked = np.concatenate([grid.codes[:, side] for side in sides])
    distinct, inverse = np.unique(stacked, axis=0, return_inverse=True)
    ids = ["-".join(parts) for parts in grid.words[distinct]]
    if len(set(ids)) < len(ids):
        raise InputError("joined with hyphens, two people's ids are the same. Use one column.")
    return ids, np.split(inverse.ravel().astype(np.int32), len(sides))


def typed(ids: list[str]) -> list[int] | list[str]:
    """Numbers if all are plain integers, and otherwise the texts."""
    return list(map(int, ids)) if all(map(is_whole, ids)) else ids


def suspect_ids(ids: list[str]) -> str:
    """A remark on ids that may be slips: two spellings of one, or a word among numbers."""
    if not (words := list(itertools.islice(itertools.filterfalse(is_whole, ids), 3))):
        return ""
    if pair := two_spellings(ids):
        return f"ids such as {shown(pair[0])} and {shown(pair[1])} are different people"
    return f"all ids are numbers but {listed(words)}" if len(words) < min(3, len(ids) / 3) else ""


def unify_spellings(traits: pd.DataFrame, told: object, typed_as: str) -> list[str]:
    """Give each value of `traits` one spelling, unless `told` to match case. Says what it did."""
    remarks, match_case = [], yes_or_no("match_case", told)
    for name in () if match_case else traits.columns:
        if not (pair := two_spellings([*dict.fromkeys(traits[name])])):
            continue
        traits[name] = commonest_spellings(traits[name].tolist(), match_case is False)
        if codes := two_spellings([*dict.fromkeys(traits[name])]):
            raise ask(
                f"the trait {shown(name)} has both {shown(codes[0])} and {shown(codes[1])}.",
                ("If they are one value", "match_case=no"),
                ("If they differ", "match_case=yes"),
                typed_as=typed_as,
            )
        remarks.append(f"spellings such as {shown(pair[0])} and {shown(pair[1])} are one value")
    return remarks
