"""Which columns of a table say when: one, or several such as a year and a week."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

from macro.inputs import InputError
from mesa_viralsir.files.reading import headings
from mesa_viralsir.files.reading.dates import interpretations
from mesa_viralsir.files.reading.inference import ColumnInference
from mesa_viralsir.files.reading.numerals import is_numeral, whole_number
from mesa_viralsir.files.reading.periods import ends_of, read_label
from mesa_viralsir.files.reading.tables import DataTable
from mesa_viralsir.files.reading.wording import listed, option
from mesa_viralsir.model.values import is_gap

_RANGES = {"year": (1700, 2200), "month": (1, 12), "week": (0, 53), "day": (1, 31)}


def time_columns(table: DataTable, given: Any = None, besides: Sequence[Any] = ()) -> list[int]:
    """The column that is given or found, with the year and month that it is a part of.

    `besides` names the columns that the user has put to other uses, which lose any tie.
    """
    if given is None:
        return _found(table, {table.find(name) for name in besides if table.has(name)})
    columns = table.find_all(given)
    if not 0 < len(set(columns)) == len(columns) <= 3:
        raise InputError("day names one column, or two or three such as year+month+day.")
    return _with_larger_parts(table, columns[0]) if len(columns) == 1 else columns


def has_dates(table: DataTable, column: int) -> bool:
    return _mostly(table, column, interpretations)


def has_ranges(table: DataTable, column: int) -> bool:
    return _mostly(table, column, ends_of)


def has_labels(table: DataTable, column: int, packed: bool, with_year: bool = False) -> bool:
    def is_label(text: str) -> bool:
        label = read_label(text, packed)
        return label is not None and (label.year is not None or not with_year)

    return _mostly(table, column, is_label)


def _cells(table: DataTable, column: int) -> list[str]:
    return [cell for cell in table.grid.sample(column) if not is_gap(cell)]


def _mostly(table: DataTable, column: int, test: Callable[[str], object]) -> bool:
    cells = _cells(table, column)[:50]
    return bool(cells) and sum(bool(test(cell)) for cell in cells) >= len(cells) / 2


def _part(table: DataTable, column: int) -> str | None:
    """The part of a date that a column has, by its name and its values."""
    if (part := headings.part_of_date(table.header[column])) is None:
        return None
    low, high = _RANGES[part]
    cells = _cells(table, column)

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


def _with_larger_parts(table: DataTable, column: int) -> list[int]:
    def beside(wanted: str) -> list[int]:
        found = [k for k in table.columns if k != column and _part(table, k) == wanted]
        system = headings.week_system(table.header[column])
        alike = [k for k in found if headings.week_system(table.header[k]) == system]
        if len(found := alike or found) > 1:
            raise _unclear(table, [[k, column] for k in found])
        return found

    part = _part(table, column)
    if part == "day":
        of_week = all(re.fullmatch("0?[1-7]", cell) for cell in _cells(table, column))
        middle = beside("month") or (beside("week") if of_week and beside("year") else [])
        return [*beside("year"), *middle, column] if middle else [column]
    return [*beside("year"), column] if part in ("week", "month") else [column]


def _is_season(cell: str) -> bool:
    found = re.fullmatch(r"(\d{4})\D(\d\d)", cell)
    return bool(found and (int(found[1]) + 1) % 100 == int(found[2]))


def _found(table: DataTable, taken: set[int]) -> list[int]:
    grid, header, every = table.grid, table.header, table.columns
    inference = ColumnInference(grid)

    def made_of(part: str) -> list[list[int]]:
        groups = [_with_larger_parts(table, k) for k in every if _part(table, k) == part]
        return [group for group in groups if len(group) > 1]

    def labelled(with_year: bool) -> list[list[int]]:
        return [
            [k]
            for k in every
            if has_labels(table, k, bool(headings.unit_of_time(header[k])), with_year)
            and not all(map(_is_season, _cells(table, k)))
        ]

    by_parts = made_of("day")
    dated = [k for k in every if has_dates(table, k) or has_ranges(table, k)]
    named = [k for k in every if headings.names_days(header[k])]
    named = [k for k in named if not any(k in group for group in by_parts)]
    usable = [k for k in named if k in dated or inference.is_numeric(k)]
    # A name such as "cases per day" loses to a column that is just "day" or has dates.
    plain = sorted({*dated, *(k for k in usable if len(headings.tokens(header[k])) == 1)})
    bare = header[0] == "column_1" and len(every) == 2 and inference.rises(0)
    # The more exact comes first. Each is looked for only if those before it are not there.
    kinds: list[Callable[[], list[list[int]]]] = [
        # A date that never changes is the file's own, such as the day on which it was published.
        lambda: [[k] for k in plain if grid.codes[:, k].min() < grid.codes[:, k].max()],
        lambda: by_parts,
        lambda: labelled(True),
        lambda: made_of("week"),
        lambda: made_of("month"),
        lambda: [[k] for k in plain or usable or named],
        lambda: labelled(False),
        lambda: [[0]] * bare,
    ]
    found = next(filter(None, (kind() for kind in kinds)), [])
    found = [group for group in found if taken.isdisjoint(group)] or found
    if len(found) != 1:
        raise _unclear(table, found)
    return found[0]


def _unclear(table: DataTable, found: list[list[int]]) -> InputError:
    grid, across = table.grid, not found and sum(map(is_numeral, table.grid.row(0))) > 4
    if found:
        choices = " or ".join("+".join(map(grid.label, group)) for group in found[:8])
        ambiguity = f"it is unclear which column has the days: {choices}"
    else:
        ambiguity = f"none of the columns {listed(table.names)} seems to have dates or day numbers"
        found = [[k] for k in table.columns if headings.names_time(table.header[k])]
    example = option("day", "+".join(map(grid.key, (found or [table.columns[:1]])[0])))
    return InputError(
        f"{ambiguity}. Name the one to use, as in {example}."
        + " Days that run across the top must be dates, or weeks or months with their year."
        * across
    )
