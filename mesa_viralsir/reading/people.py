"""A table of people and their traits."""

from __future__ import annotations

import dataclasses
from collections import Counter

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.reading import headings
from mesa_viralsir.reading.first_row import with_header
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.ids import people_in, suspect_ids, typed
from mesa_viralsir.reading.inference import counts_rows, variety
from mesa_viralsir.reading.options import ColumnsOption, parts_of, read_columns
from mesa_viralsir.reading.sources import Source, open_table
from mesa_viralsir.reading.spellings import unify_spellings
from mesa_viralsir.reading.wording import counted, listed, naming, option


@dataclasses.dataclass(eq=False)
class PeopleTable:
    table: pd.DataFrame  # indexed by id, with a column of text for each trait
    report: str


def read_people(
    source: Source,
    *,
    id: str | int | list[str | int] | None = None,
    columns: ColumnsOption = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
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
        keys, header = [_id_column(grid)] if id is None else grid.find_all(id), grid.header
        names, (places,) = people_in(grid, [keys], "an id")
        # R and pandas put a column with no name first, which only tells the rows apart.
        unused = [0] if grid.names and not header[0] and variety(grid, 0) == 1 else []
        traits = [k for k in grid.columns if k not in (*keys, *unused)]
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
        respelled = unify_spellings(table, keyed.get("match_case"), "people-columns")

        gaps, repeats = int((codes[firsts] == 0).sum()), len(grid) - len(ids)
        unnamed = "no header (the option columns names them all, in order)"
        report = grid.report(
            counted(len(ids), "person", "people"),
            f"ids from {grid.label(*keys)}",
            f"traits {listed(titles)}" if titles else "no traits",
            unnamed if titles and not grid.names else "",
            "not used: column 1" if unused and 0 not in keys else "",
            f"{counted(gaps, 'empty cell')} read as 'unknown'" if gaps else "",
            f"{counted(repeats, 'repeated row')} left out" if repeats else "",
            suspect_ids(names),
            *respelled,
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
    is_numbered = bool(grid.names) and not words[0] and counts_rows(grid, 0)
    found = (
        [k for k, name in enumerate(grid.header) if name == "id"]
        or [k for k, name in enumerate(words) if name == ["id"]]
        or [k for k in people if words[k][-1].endswith("id")]
        or [k for k, name in enumerate(words) if name == ["index"]] + people
        or ([1, 0] if is_numbered and grid.width > 1 and variety(grid, 1) == 1 else [0])
    )
    return grid.the_one(found, "the ids", "id")
