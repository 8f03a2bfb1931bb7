"""The rows of a file of counts that the user chose, each with its time."""

from __future__ import annotations

import dataclasses
import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import numpy as np

from mesa_viralsir.fitting.counting.line_lists import Moves, counted_events, name_of_cases
from mesa_viralsir.inputs.errors import InputError, choose, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.values import is_gap, is_unknown
from mesa_viralsir.reading.dates import interpretations
from mesa_viralsir.reading.grid import Grid, as_text
from mesa_viralsir.reading.options import yes_or_no
from mesa_viralsir.reading.selection import chosen, is_total, matching
from mesa_viralsir.reading.sources import Source
from mesa_viralsir.reading.tables import numeric_columns, read_table
from mesa_viralsir.reading.time_columns import time_columns
from mesa_viralsir.reading.times import Times
from mesa_viralsir.reading.timing import check_whole, read_times
from mesa_viralsir.reading.wide import times_across, unpivoted
from mesa_viralsir.reading.wording import argument, flag, listed

Kind = Literal["new", "level", "total"]  # incidence, prevalence, or a running total
_CHOICES = {
    "missing": ("zero", "unknown", "next"),
    "zeros": ("missing",),
    "duplicates": ("sum",),
    "corrections": ("drop", "backdate"),
}


@dataclasses.dataclass
class ReadingOptions:
    """The options of `fit` that say how to read its data."""

    day: object = None
    start: dt.date | str | None = None
    dayfirst: bool | str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    where: Mapping[str, object] | None = None
    between: Sequence[object] | None = None
    line_list: bool = False
    weeks: str | None = None
    missing: str | None = None
    duplicates: str | None = None
    corrections: str | None = None
    zeros: str | None = None

    def __post_init__(self) -> None:
        self.line_list = bool(yes_or_no("line_list", self.line_list))
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) is not None:
                setattr(self, name, choose(f"choice of {name}", given, choices))
        if self.line_list and self.missing not in (None, "zero"):
            raise InputError("In a line list, a day without a row has no cases. Leave missing out.")
        if self.zeros and (self.line_list or self.missing == "zero"):
            raise InputError("zeros says that a 0 is no count, so absent counts cannot be 0 too.")
        if self.zeros and self.missing is None:
            self.missing = "unknown"


@dataclasses.dataclass(frozen=True, eq=False)
class TimedRows:
    table: Grid
    times: Times
    timing: list[int]  # the columns that have the times
    ends: tuple[float, float]  # of `between`
    names: list[str]  # of the counts. In a line list, that is no column's.
    wide: bool  # whether the times ran across the top
    unchosen: int

    def only(self, rows: np.ndarray) -> TimedRows:
        return dataclasses.replace(self, table=self.table.only(rows), times=self.times.of(rows))

    def where(self, index: int) -> str:
        """The place of a record in the file, with its time if a line has many."""
        place = self.table.where(index)
        return f"{place} at {self.table.row(index)[self.timing[0]]}" if self.wide else place


@dataclasses.dataclass
class Reading:
    """One series on its way from the rows to a count for each period."""

    rows: TimedRows
    name: str
    kind: Kind
    options: ReadingOptions
    unit: str  # "day", "week" or "month"
    remarks: list[str] = dataclasses.field(default_factory=list)

    def cells_that(self, test: Callable[[str], object]) -> np.ndarray:
        return self.rows.table.cells_that(self.rows.table.find(self.name), test)

    def keep(self, rows: np.ndarray) -> None:
        self.rows = self.rows.only(rows)

    def last_days(self) -> np.ndarray:
        return self.rows.times.spans(self.unit)[1]


def read_timed_rows(
    source: Source, names: Sequence[object], options: ReadingOptions, moves: Moves = ()
) -> TimedRows:
    """`moves` are the rows of a run's own events that a line list is to count."""
    table = read_table(source, encoding=options.encoding, sheet=options.sheet)
    size, day = len(table), options.day
    table = table.only(chosen(table, options.where))
    across: list[int] = []
    if options.line_list:
        table = counted_events(table, options.where, moves)
        is_dated = table.has(names[0]) and table.mostly(table.find(names[0]), interpretations)
        timing = time_columns(table, names[0] if day is None and is_dated else day)
        found = [name_of_cases(table, names, timing)]
    else:
        if not any(map(table.has, (*names, day))) and (across := times_across(table.header)):
            size, names, day = size * len(across), [*map(as_text, names)], "the header"
            table = unpivoted(table, across, day, _rows_named(table, across, names))
        timing = time_columns(table, day, names)
        found = [_column_of_counts(table, name) for name in names]
        used = [*found, *(table.header[k] for k in timing)]
        if len(set(used)) < len(used):
            raise InputError(f"the column {shown(max(used, key=used.count))} is used twice.")
    size -= len(table) - len(table := _with_times(table, timing, found, options))
    times = read_times(table, timing, options.start, options.dayfirst, options.weeks)
    if options.line_list and not times.dated and times.unit == "day":
        # As in a run, a day's count has all that happened since the day before.
        times = dataclasses.replace(times, first=np.ceil(times.first), last=np.ceil(times.last))
    check_whole(table, timing, times)
    if times.step == 7 and not times.weeks and 1 < times.first.min() <= times.first.max() < 54:
        raise InputError(
            f"{times.label} begins with week {times.first.min():g}, and no column has the year. If"
            f" these are weeks of the year, give a start and add {argument('weeks', 'iso')}, or"
            f" mmwr for CDC's. If they count from day 0, add {flag('weeks', 'ending')}."
        )
    ends = times.ends(options.between, numbers=options.start is not None)
    if not (inside := times.within(*ends)).any():
        first, last = (
            shown(" ".join(table.row(int(index))[k] for k in timing))
            for index in (times.first.argmin(), times.first.argmax())
        )
        raise InputError(f"no row is within between. They run from {first} to {last}.")
    unchosen = size - int(inside.sum())
    return TimedRows(table, times, timing, ends, found, bool(across), unchosen).only(inside)


def _rows_named(table: Grid, across: list[int], names: Sequence[object]) -> dict[str, np.ndarray]:
    """Where times run across the top, a series is the rows that have its name, or else all."""
    rest, values = [k for k in table.columns if k not in across], {}
    for name in map(str, names):
        rows = next((rows for k in rest if (rows := matching(table, k, name)).any()), None)
        if rows is None and len(names) > 1:
            labels = listed(cell for k in rest for cell in table.distinct(k) if cell)
            raise InputError(
                f"its times run across the top, so observe names rows, and none is {shown(name)}."
                f" They have {labels}."
            )
        values[name] = np.ones(len(table), bool) if rows is None else rows
    return values


def _column_of_counts(table: Grid, name: object) -> str:
    try:
        return table.header[table.find(name)]
    except InputError as error:
        if len(numeric_columns(table)) > 2:
            raise
        hint = "If each row is one case, add --line-list (in Python, line_list=True)."
        raise type(error)(f"{error} {hint}") from None


def _with_times(
    table: Grid, timing: list[int], names: Sequence[str], options: ReadingOptions
) -> Grid:
    """Without any row of totals, and those that have no time."""
    label = table.label(*timing)
    totals = np.any([table.cells_that(column, is_total) for column in timing], axis=0)
    timeless = np.any([table.cells_that(column, is_unknown) for column in timing], axis=0) | totals
    if timeless.all():
        raise InputError(f"{label} has no values in the chosen rows.")
    lost = timeless & ~totals
    if not options.line_list:
        lost &= ~np.all([table.cells_that(table.find(name), is_gap) for name in names], axis=0)
    if lost.any():
        first = table.where(int(lost.argmax()))
        if not (options.line_list or options.missing == "unknown"):
            raise InputError(
                f"{label} on {first} is missing. To leave out such rows, add"
                f" {argument('missing', 'unknown')}."
            )
        note(
            f"{lost.sum():,} of the {len(table):,} {'cases' if options.line_list else 'rows'} have"
            f" no {label}, the first on {first}. They are left out, so the counts are too low:"
            " allow for that with reporting."
        )
    return table.only(~timeless)
