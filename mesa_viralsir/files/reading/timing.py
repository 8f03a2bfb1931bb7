"""Reading a table's columns of times, in whichever form they have."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np

from macro.inputs import InputError, choose, shown
from mesa_viralsir.files.reading import headings, periods
from mesa_viralsir.files.reading.dates import read_dates, read_start
from mesa_viralsir.files.reading.labelled import of_labels
from mesa_viralsir.files.reading.numerals import numbers_of
from mesa_viralsir.files.reading.options import yes_or_no
from mesa_viralsir.files.reading.periods import WEEKS
from mesa_viralsir.files.reading.tables import DataTable
from mesa_viralsir.files.reading.time_columns import has_dates, has_labels, has_ranges
from mesa_viralsir.files.reading.times import (
    MIDNIGHT,
    SIDES,
    Times,
    from_epoch,
    of_dates,
    of_numbers,
    placed,
)
from mesa_viralsir.model.keywords import MAX_DAYS


def read_times(
    table: DataTable,
    columns: Sequence[int],
    start: dt.date | str | None = None,
    dayfirst: bool | str | None = None,
    weeks: str | None = None,
) -> Times:
    """Dates count from `start`, by default the earliest. Numbers stay as they are."""
    grid, order = table.grid, yes_or_no("dayfirst", dayfirst)
    for column in columns:
        for index in np.flatnonzero(table.gaps(column))[:1]:
            raise InputError(f"{grid.label(column)} on {grid.where(index)} is missing.")
    name = " ".join(table.header[column] for column in columns)
    times = Times(
        first=np.zeros(0),
        last=np.zeros(0),
        label="+".join(map(grid.label, columns)),
        origin=None if start is None else read_start(start, order),
        unit=headings.unit_of_time(name) or "day",
        weeks=None if weeks is None else choose("weeks", weeks, (*SIDES, *WEEKS)),
        dayfirst=order,
    )
    column, texts = columns[0], grid.texts(columns[0]).tolist()
    if len(columns) == 2 and all(has_dates(table, k) for k in columns):
        return _ranges(table, times, texts, grid.texts(columns[1]).tolist())
    if len(columns) > 1:
        return of_labels(table, columns, times, name)
    if has_ranges(table, column):
        ends = {text: periods.ends_of(text) or [text, text] for text in set(texts)}
        return _ranges(table, times, *([ends[text][k] for text in texts] for k in (0, 1)))
    if has_dates(table, column):
        return of_dates(times, read_dates(texts, grid.where, order), name)
    is_week = times.unit == "week" or times.weeks in WEEKS
    if has_labels(table, column, is_week or times.unit == "month"):
        return of_labels(table, columns, times, name)
    values = numbers_of(grid, grid.codes[:, column], times.label)
    if moments := _counted_dates(name, values):
        return of_dates(times, moments, name)
    if times.unit == "month" or times.weeks in WEEKS:
        return of_labels(table, columns, times, name)
    if not is_week and re.search("year", name, re.I):
        raise InputError(f"{times.label} does not count days. Give dates or day numbers.")
    return of_numbers(times, values)


def check_whole(table: DataTable, columns: Sequence[int], times: Times) -> None:
    """A date may have a time of day, but a day's number may have no fraction."""
    odd = (np.abs(times.first) > 1e9) | ((times.first % 1 > 0) & (not times.dated))
    for index in np.flatnonzero(odd)[:1]:
        found = shown(table.grid.row(index)[columns[0]])
        raise InputError(f"the day on {table.where(index)} is {found}, not a whole day number.")


def _counted_dates(name: str, values: np.ndarray) -> list[dt.datetime]:
    """The dates that Unix times or a spreadsheet's serial numbers stand for, if these are."""
    for unit in (1, 1000):
        if ((values > 1e8 * unit) & (values < 4e9 * unit)).all():
            return [MIDNIGHT + dt.timedelta(seconds=value / unit) for value in values]
    dated = "date" in headings.tokens(name) or headings.unit_of_time(name)
    # No run is so long that a greater number could be one of its days.
    if ((values > (20_000 if dated else MAX_DAYS)) & (values < 80_000)).all():
        return [dt.datetime(1899, 12, 30) + dt.timedelta(days=value) for value in values]
    return []


def _ranges(table: DataTable, times: Times, firsts: list[str], lasts: list[str]) -> Times:
    moments = read_dates([*firsts, *lasts], lambda k: table.where(k % len(table)), times.dayfirst)
    first, last = np.floor(from_epoch(moments)).reshape(2, -1)
    unit = {0: "day", 6: "week"}.get(int(np.median(last - first)), "month")
    if unit == "month":
        odd = (np.array(periods.around(first.astype(np.int64), "M")) != [first, last]).any(axis=0)
    else:
        odd = last - first != (6 if unit == "week" else 0)
    for index in np.flatnonzero(odd)[:1]:
        raise InputError(
            f"{table.where(index)} runs from {firsts[index]} to {lasts[index]}, but ranges of dates"
            " must all be days, weeks of 7 days, or calendar months."
        )
    return placed(times, first, last, unit=unit, weeks=None)
