"""One value a day, such as mobility."""

from __future__ import annotations

import datetime as dt
from typing import NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.reading.selection import check_one_each
from mesa_viralsir.reading.sources import Source
from mesa_viralsir.reading.tables import numeric_columns, read_table
from mesa_viralsir.reading.time_columns import time_columns
from mesa_viralsir.reading.timing import check_whole, read_times
from mesa_viralsir.reading.wording import counted, listed, naming


class DailyValues(NamedTuple):
    days: np.ndarray  # whole numbers, in order; days with no value are left out
    values: np.ndarray
    report: str
    start: dt.date | None = None  # the date of day 0, if known


def read_series(
    source: Source,
    *,
    column: str | int | None = None,
    day: str | int | None = None,
    start: dt.date | str | None = None,
    dayfirst: bool | str | None = None,
) -> DailyValues:
    """The values in `column` by the days in `day`. Either is found if only one can be meant."""
    table = read_table(source)
    with naming(source):
        columns = time_columns(table, day, [column])
        times = read_times(table, columns, start, dayfirst)
        others = [k for k in table.columns if k not in columns]
        found = [k for k in numeric_columns(table) if k in others] or others
        found = found if column is None else [table.find(column)]
        if not found or found[0] in columns:
            raise InputError("it needs a column of values beside the days.")
        chosen = table.the_one(found, "the values", "column")
        name, values = table.label(chosen), table.numbers(chosen)
        check_whole(table, columns, times)
        days = times.spans("week" if times.weeks == "ending" else "day")[0]
        if times.unit == "week" and not times.dated:
            days = 7 * (days - min(days.min(), 1))  # the first week of a run is 1, or else 0
        check_one_each(table, days, "are the same day. Keep one row a day.")
        order = np.argsort(days)
        order = order[~np.isnan(values[order])]
        if not len(order):
            raise InputError(f"{name} has no values.")
        days = days[order]
        gaps, skipped = len(table) - len(order), int(days[-1] - days[0]) + 1 - len(days)
        unused = [table.header[k] for k in others if k != chosen]
        report = table.report(
            f"{counted(len(days), 'value')} from {name}",
            f"days {days[0]} to {days[-1]} from {times.label}",
            f"day 0 is {times.origin}" if times.origin else "",
            f"{counted(gaps, 'row')} with no value left out" if gaps else "",
            f"no value for {counted(skipped, 'day')} in between" if skipped else "",
            f"not used: {listed(unused)}" if unused else "",
        )
        return DailyValues(days, values[order], report, times.origin)
