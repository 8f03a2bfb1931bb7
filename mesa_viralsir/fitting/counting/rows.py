"""The rows of a file of counts that the user chose, each with its time."""

from __future__ import annotations

import dataclasses
import datetime as dt
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from mesa_viralsir.engines.individuals.stories import SEED
from mesa_viralsir.inputs.errors import InputError, choose, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.values import is_gap, is_unknown
from mesa_viralsir.reading import headings
from mesa_viralsir.reading.dates import interpretations
from mesa_viralsir.reading.grid import Grid, as_text
from mesa_viralsir.reading.options import yes_or_no
from mesa_viralsir.reading.selection import chosen, is_total, matching, where_option
from mesa_viralsir.reading.sources import Source
from mesa_viralsir.reading.tables import numeric_columns, read_table, times_across, unpivoted
from mesa_viralsir.reading.time_columns import time_columns
from mesa_viralsir.reading.timing import WHICH_WEEKS, Times, check_whole, read_times
from mesa_viralsir.reading.wording import argument, flag, listed

Moves = Collection[tuple[str, str]]  # the compartments left and entered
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


@dataclasses.dataclass(eq=False)
class TimedRows:
    table: Grid
    times: Times
    options: ReadingOptions
    timing: list[int]  # the columns that have the times
    ends: tuple[float, float]  # of `between`
    names: list[str]  # of the counts. In a line list, that is no column's.
    wide: bool  # whether the times ran across the top
    unchosen: int

    def keep(self, rows: np.ndarray) -> None:
        self.table, self.times = self.table.only(rows), self.times.of(rows)

    def cells_that(self, name: str, test: Callable[[str], object]) -> np.ndarray:
        return self.table.cells_that(self.table.find(name), test)

    def where(self, index: int) -> str:
        """The place of a record in the file, with its time if a line has many."""
        place = self.table.where(index)
        return f"{place} at {self.table.row(index)[self.timing[0]]}" if self.wide else place


def read_timed_rows(
    source: Source, names: Sequence[object], options: ReadingOptions, moves: Moves
) -> TimedRows:
    """`moves` are the rows of a run's own events that a line list is to count."""
    table = read_table(source, encoding=options.encoding, sheet=options.sheet)
    size, day, across = len(table), options.day, list[int]()
    table = table.only(chosen(table, options.where))
    if options.line_list:
        table = _counted_events(table, options.where or {}, moves)
        is_dated = table.has(names[0]) and table.mostly(table.find(names[0]), interpretations)
        timing = time_columns(table, names[0] if day is None and is_dated else day)
        found = [_name_of_cases(table, names, timing)]
    else:
        if not any(map(table.has, (*names, day))) and (across := times_across(table.header)):
            size, names, day = size * len(across), [*map(as_text, names)], "the header"
            table = unpivoted(table, across, _rows_named(table, across, names))
        timing = time_columns(table, day, names)
        found = [_column_of_counts(table, name) for name in names]
        used = [*found, *(table.header[k] for k in timing)]
        if len(set(used)) < len(used):
            raise InputError(f"the column {shown(max(used, key=used.count))} is used twice.")
    timeless = _timeless(table, timing, found, options)
    table = table.only(~timeless)
    times = read_times(table, timing, options.start, options.dayfirst, options.weeks)
    if options.line_list and not times.dated and times.unit == "day":
        times.first = times.last = np.ceil(times.first)  # as in a run, all since the day before
    check_whole(table, timing, times)
    if times.step == 7 and not times.weeks and 1 < times.first.min() <= times.first.max() < 54:
        raise InputError(
            f"{times.label} begins with week {times.first.min():g}, and no column has the year. If"
            f" these are weeks of the year, give a start and add {WHICH_WEEKS}. If they count from"
            f" day 0, add {flag('weeks', 'ending')}."
        )
    ends = times.ends(options.between, numbers=options.start is not None)
    if not (inside := times.within(*ends)).any():
        cells = table.words[table.codes[[times.first.argmin(), times.first.argmax()]][:, timing]]
        span = " to ".join(shown(" ".join(row)) for row in cells)
        raise InputError(f"no row is within between. They run from {span}.")
    unchosen = size - int(timeless.sum() + inside.sum())
    table, times = table.only(inside), times.of(inside)
    return TimedRows(table, times, options, timing, ends, found, bool(across), unchosen)


def _counted_events(table: Grid, where: Mapping[str, object], moves: Moves) -> Grid:
    """The rows with these `moves`, if the table is of events and `where` has chosen no kind."""
    kinds = [table.find(name) for name in ("previous", "compartment", "rule") if table.has(name)]
    if len(kinds) < 3 or any(table.find(name) in kinds for name in where):
        return table
    events = [*zip(*map(table.texts, kinds), strict=True)]
    counts = np.array([(left, entered) in moves and rule != SEED for left, entered, rule in events])
    if not counts.any() and len(set(events)) > 1:
        rules = table.distinct(kinds[-1])
        way = f"Choose those to count, as in {where_option({'rule': rules[-1]})}"
        raise InputError(f"it has events of the rules {listed(rules)}. {way}.")
    return table.only(counts) if counts.any() else table


def _name_of_cases(table: Grid, names: Sequence[object], timing: list[int]) -> str:
    """A line list's one series can have any name, but for that of a column that says more."""
    if len(names) > 1:
        raise InputError("a line list gives one series, which is its number of rows. Observe one.")
    if table.has(name := names[0]) and (column := table.find(name)) not in timing:
        cells, heading = table.distinct(column), table.header[column]
        is_id = headings.names_person(heading) or {"id", "case"} & {*headings.tokens(heading)}
        if any(map(is_gap, cells)) or not (cells == ["1"] or (is_id and len(cells) == len(table))):
            raise InputError(
                f"a line list counts every row, whatever {shown(name)} says. If that column has"
                " numbers of cases, use --duplicates sum --missing zero in place of --line-list."
                " If not, observe another name, and choose rows with --where."
            )
    return as_text(name)


def _rows_named(table: Grid, across: list[int], names: Sequence[object]) -> dict[str, np.ndarray]:
    """Where times run across the top, a series is the rows that have its name, or else all."""
    rest, values = [k for k in table.columns if k not in across], {}
    for name in map(str, names):
        rows = next((rows for k in rest if (rows := matching(table, k, name)).any()), None)
        if rows is None and len(names) > 1:
            labels = listed(cell for k in rest for cell in table.distinct(k) if cell)
            raise InputError(f"observe names rows, and none is {shown(name)}. They have {labels}.")
        values[name] = np.ones(len(table), bool) if rows is None else rows
    return values


def _column_of_counts(table: Grid, name: object) -> str:
    try:
        return table.header[table.find(name)]
    except InputError as error:
        hint = " If each row is one case, add --line-list (in Python, line_list=True)."
        raise InputError(f"{error}{hint if len(numeric_columns(table)) <= 2 else ''}") from None


def _timeless(
    table: Grid, timing: list[int], names: list[str], options: ReadingOptions
) -> np.ndarray:
    """Any row of totals, and those that have no time."""
    label = table.label(*timing)
    totals = np.any([table.cells_that(column, is_total) for column in timing], axis=0)
    timeless = np.any([table.cells_that(column, is_unknown) for column in timing], axis=0) | totals
    if timeless.all():
        raise InputError(f"{label} has no values in the chosen rows.")
    lost = timeless & ~totals
    if not options.line_list:
        lost &= ~np.all([table.cells_that(table.find(name), is_gap) for name in names], axis=0)
    for first in map(table.where, np.flatnonzero(lost)[:1]):
        if not (options.line_list or options.missing == "unknown"):
            way = argument("missing", "unknown")
            raise InputError(f"{label} on {first} is missing. To leave out such rows, add {way}.")
        note(
            f"{lost.sum():,} of the {len(table):,} {'cases' if options.line_list else 'rows'} have"
            f" no {label}, the first on {first}. They are left out, so the counts are too low:"
            " allow for that with reporting."
        )
    return timeless
