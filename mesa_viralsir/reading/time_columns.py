"""Which columns of a table say when: one, or several such as a year and a week."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.reading import headings
from mesa_viralsir.reading.dates import ends_of, read_label
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.headings import unit_of_time
from mesa_viralsir.reading.numerals import is_numeral, whole_number
from mesa_viralsir.reading.wording import listed, option

_RANGES = {"year": (1700, 2200), "month": (1, 12), "week": (0, 53), "day": (1, 31)}


def time_columns(table: Grid, given: object = None, besides: Sequence[object] = ()) -> list[int]:
    """The column that is given or found, with the year and month that it is a part of.

    `besides` names the columns that the user has put to other uses, which lose any tie.
    """
    if given is None:
        found = next(filter(None, _candidates(table)), [])
        taken = {table.find(name) for name in besides if table.has(name)}
        if len(found := [group for group in found if taken.isdisjoint(group)] or found) != 1:
            raise _unclear(table, found)
        return found[0]
    columns = table.find_all(given)
    if not len(set(columns)) == len(columns) <= 3:
        raise InputError("day names one column, or two or three such as year+month+day.")
    return _with_larger_parts(table, columns[0]) if len(columns) == 1 else columns


def _part(table: Grid, column: int) -> str | None:
    """The part of a date that a column has, by its name and its values."""
    if (part := headings.part_of_date(table.header[column])) is None:
        return None
    low, high = _RANGES[part]
    cells = table.sample(column)

    def fits(cell: str) -> bool:
        if (number := whole_number(cell)) is not None:
            return low <= number <= high
        label = read_label(cell)
        if part == "month":  # one in another language is refused later
            return cell.isalpha() or bool(label and label.day is None)
        return part == "week" and bool(label and label.week and not label.year)

    # One odd cell is a slip, which is refused later. More, or a day 0, are a count from a start.
    odd = [cell for cell in cells if not fits(cell)]
    return None if len(odd) > 1 or len(odd) == len(cells) or "0" in odd else part


def _with_larger_parts(table: Grid, column: int) -> list[int]:
    def beside(wanted: str) -> list[int]:
        found = [k for k in table.columns if k != column and _part(table, k) == wanted]
        system = headings.week_system(table.header[column])
        alike = [k for k in found if headings.week_system(table.header[k]) == system]
        if len(found := alike or found) > 1:
            raise _unclear(table, [[k, column] for k in found])
        return found

    part = _part(table, column)
    if part == "day":
        of_week = all(re.fullmatch("0?[1-7]", cell) for cell in table.sample(column))
        middle = beside("month") or (beside("week") if of_week and beside("year") else [])
        return [*beside("year"), *middle, column] if middle else [column]
    return [*beside("year"), column] if part in ("week", "month") else [column]


def _is_season(cell: str) -> bool:
    found = re.fullmatch(r"(\d{4})\D(\d\d)", cell)
    return bool(found and (int(found[1]) + 1) % 100 == int(found[2]))


def _candidates(table: Grid) -> Iterator[list[list[int]]]:
    """The groups of columns that may have the times, from the most exact kind to the least."""
    header, every = table.header, table.columns

    def made_of(part: str) -> list[list[int]]:
        groups = [_with_larger_parts(table, k) for k in every if _part(table, k) == part]
        return [group for group in groups if len(group) > 1]

    def labelled(with_year: bool) -> Iterator[list[int]]:
        for k in (k for k in every if not all(map(_is_season, table.sample(k)))):
            packed = bool(unit_of_time(header[k]))
            labels = [read_label(cell, packed) for cell in table.sample(k)[:50]]
            if np.mean([bool(one and (one.year or not with_year)) for one in labels]) >= 0.5:
                yield [k]

    by_parts, dated = made_of("day"), [k for k in every if table.mostly(k, ends_of)]
    named = [k for k in sorted({*every}.difference(*by_parts)) if headings.names_days(header[k])]
    usable = [k for k in named if k in dated or table.mostly(k)]
    # A name such as "cases per day" loses to a column that is just "day" or has dates.
    plain = sorted({*dated, *(k for k in usable if len(headings.tokens(header[k])) == 1)})
    # A date that never changes is the file's own, such as the day on which it was published.
    yield [[k] for k in plain if len(table.distinct(k)) > 1]
    yield by_parts
    yield [*labelled(with_year=True)]
    yield made_of("week") or made_of("month")
    yield [[k] for k in plain or usable or named]
    yield [*labelled(with_year=False)]
    if header[0] == "column_1" and len(every) == 2 and table.rises(0):
        yield [[0]]


def _unclear(table: Grid, found: list[list[int]]) -> InputError:
    choices = " or ".join(table.label(*group) for group in found[:8])
    doubt = f"it is unclear which column has the days: {choices}."
    if not found:
        doubt = f"none of the columns {listed(table.names)} seems to have dates or day numbers."
        if sum(map(is_numeral, table.row(0))) > 4:
            doubt += " Days across the top must be dates, or weeks or months with their year."
        found = [[k] for k in table.columns if headings.names_time(table.header[k])]
    example = option("day", table.key(*(found or [table.columns[:1]])[0]))
    return InputError(f"{doubt} Name the column to use, as in {example}.")
