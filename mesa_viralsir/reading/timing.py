"""Reading a table's columns of times, in whichever form they have."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence

import numpy as np

from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.inputs.settings import MAX_DAYS
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading import headings, periods
from mesa_viralsir.reading.dates import interpretations, read_dates, read_start
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.labelled import of_labels
from mesa_viralsir.reading.options import yes_or_no
from mesa_viralsir.reading.periods import WEEKS
from mesa_viralsir.reading.time_columns import has_labels
from mesa_viralsir.reading.times import Times, days_from_epoch


def read_times(
    table: Grid,
    columns: Sequence[int],
    start: dt.date | str | None = None,
    dayfirst: bool | str | None = None,
    weeks: str | None = None,
) -> Times:
    """Dates count from `start`, by default the earliest. Numbers stay as they are."""
    dayfirst, name = yes_or_no("dayfirst", dayfirst), " ".join(table.header[k] for k in columns)
    for column in columns:
        table.refuse(table.cells_that(column, is_gap), column, ", and each row needs its time.")
    times = Times(
        label=table.label(*columns),
        origin=None if start is None else read_start(start, dayfirst),
        unit=headings.unit_of_time(name) or "day",
        weeks=None if weeks is None else choose("weeks", weeks, ("starting", "ending", *WEEKS)),
        dayfirst=dayfirst,
    )
    column, texts = columns[0], table.texts(columns[0]).tolist()
    if len(columns) == 2 and all(table.mostly(k, interpretations) for k in columns):
        return _ranges(table, times, texts, table.texts(columns[1]).tolist())
    if len(columns) > 1:
        return of_labels(table, columns, times, name)
    if table.mostly(column, periods.ends_of):
        ends = {text: periods.ends_of(text) or [text, text] for text in set(texts)}
        return _ranges(table, times, *([ends[text][k] for text in texts] for k in (0, 1)))
    if table.mostly(column, interpretations):
        return times.at_dates(days_from_epoch(read_dates(texts, table.where, dayfirst)), name)
    if has_labels(table, column, packed=times.unit != "day" or times.weeks in WEEKS):
        return of_labels(table, columns, times, name)
    values = table.numbers(column)
    for unit in (1, 1000):  # Unix times
        if ((values > 1e8 * unit) & (values < 4e9 * unit)).all():
            return times.at_dates(values / unit / 86_400, name)
    # A spreadsheet's serial numbers. No run is so long that a greater one could be one of its days.
    least = 20_000 if "date" in headings.tokens(name) or times.unit != "day" else MAX_DAYS
    if ((values > least) & (values < 80_000)).all():
        return times.at_dates(values + (dt.date(1899, 12, 30) - periods.EPOCH).days, name)
    if times.unit == "month" or times.weeks in WEEKS:
        return of_labels(table, columns, times, name)
    if times.unit == "day" and "year" in name.lower():
        raise InputError(f"{times.label} does not count days. Give dates or day numbers.")
    return times.at_numbers(values)


def check_whole(table: Grid, columns: Sequence[int], times: Times) -> None:
    """A date may have a time of day, but a day's number may have no fraction."""
    odd = (np.abs(times.first) > 1e9) | ((times.first % 1 > 0) & (not times.dated))
    table.refuse(odd, columns[0], ", not a whole day number.")


def _ranges(table: Grid, times: Times, firsts: list[str], lasts: list[str]) -> Times:
    moments = read_dates([*firsts, *lasts], lambda k: table.where(k % len(table)), times.dayfirst)
    first, last = np.floor(days_from_epoch(moments)).reshape(2, -1)
    length = int(np.median(last - first))
    unit = {0: "day", 6: "week"}.get(length, "month")
    months = periods.around(first.astype(np.int64), "M")
    odd = (months[0] != first) | (months[1] != last) if unit == "month" else last - first != length
    for index in np.flatnonzero(odd)[:1]:
        raise InputError(
            f"{table.where(index)} runs from {firsts[index]} to {lasts[index]}, but ranges of dates"
            " must all be days, weeks of 7 days, or calendar months."
        )
    return times.placed(first, last, unit, None)
