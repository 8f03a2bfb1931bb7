"""One value a day, such as mobility."""

from __future__ import annotations

import dataclasses
import datetime as dt

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.reading.sources import Source
from mesa_viralsir.reading.tables import numeric_columns, read_table
from mesa_viralsir.reading.time_columns import time_columns
from mesa_viralsir.reading.timing import check_whole, read_times
from mesa_viralsir.reading.wording import counted, listed, naming


@dataclasses.dataclass(eq=False)
class DailyValues:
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
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> DailyValues:
    """The values in `column` by the days in `day`. Either is found if only one can be meant."""
    table = read_table(source, encoding=encoding, sheet=sheet)
    with naming(source):
        columns = time_columns(table, day, [column])
        times = read_times(table, columns, start, dayfirst)
        others = [k for k in table.columns if k not in columns]
        if not others:
            raise InputError("it needs a column of values beside the days.")
        found = [k for k in numeric_columns(table) if k in others] or others
        column = (
            table.the_one(found, "the values", "column") if column is None else table.find(column)
        )
        name, values = table.label(column), table.numbers(column)
        if column in columns:
            raise InputError(f"{name} cannot have both the days and the values.")
        check_whole(table, columns, times)
        days = times.spans("week" if times.weeks == "ending" else "day")[0]
        if times.unit == "week" and not times.dated:
            days = 7 * (days - min(days.min(), 1))  # the first week of a run is 1, or else 0
        order = np.argsort(days, kind="stable")
        for k in np.flatnonzero(np.diff(days[order]) == 0)[:1]:
            one, other = order[k : k + 2].tolist()
            raise InputError(
                f"{table.where(one)} and {table.where(other)} are the same day,"
                f" {shown(table.row(other)[columns[-1]])}. Keep one row a day."
            )
        order = order[~np.isnan(values[order])]
        if not len(order):
            raise InputError(f"{name} has no values.")
        days = days[order]
        gaps, skipped = len(table) - len(order), int(days[-1] - days[0]) + 1 - len(days)
        unused = [table.header[k] for k in others if k != column]
        report = table.report(
            f"{counted(len(days), 'value')} from {name}",
            f"days {days[0]} to {days[-1]} from {times.label}",
            f"day 0 is {times.origin}" if times.origin else "",
            f"{counted(gaps, 'row')} with no value left out" if gaps else "",
            f"no value for {counted(skipped, 'day')} in between" if skipped else "",
            f"not used: {listed(unused)}" if unused else "",
        )
        return DailyValues(days, values[order], report, times.origin)
