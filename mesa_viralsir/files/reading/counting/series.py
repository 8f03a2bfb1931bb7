"""One series of counts, with a row for each day, week or month."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from macro.inputs import InputError, shown
from mesa_viralsir.files.reading import headings, periods
from mesa_viralsir.files.reading.counting.corrections import corrected
from mesa_viralsir.files.reading.counting.gaps import with_missing, with_zeros
from mesa_viralsir.files.reading.counting.rows import Kind, ReadingOptions, TimedRows
from mesa_viralsir.files.reading.counting.units import (
    EVERY,
    are_lumps,
    check_apart,
    check_weeks_are_placed,
    is_nothing,
    timing_in_words,
    unit_of,
    without_padding,
)
from mesa_viralsir.files.reading.selection import check_no_total, how_to_choose, telling_apart
from mesa_viralsir.files.reading.wording import argument, counted, flag
from mesa_viralsir.model.keywords import MAX_DAYS
from mesa_viralsir.model.notes import note

_WITHHELD = re.compile(r"[<≤]=?\s*\d+|\d+\s*(-|–|to)\s*\d+|\*+|:|\[?[cxz]\]?|suppressed", re.I)
_FROM_RATES = (
    "Turn a rate per 100,000 back into cases, in a column of its own:"
    ' table["cases"] = (rate * population / 100_000).round().'
)


class SeriesOfCounts(NamedTuple):
    """`counts` has the columns `first` and `last`, which are days, `value` and `place`.

    A running total is given as its rises. The first has no `first` of its own.
    """

    counts: pd.DataFrame
    unit: str
    timing: str  # how its times were read, in words
    remarks: list[str]


def read_counts(
    rows: TimedRows, name: str, kind: Kind, asked: str | None, options: ReadingOptions
) -> SeriesOfCounts:
    """`asked` is the "day", "week" or "month" that the user says new cases are counted over."""
    if options.line_list:
        return _line_list(rows, name, asked, options)
    rows, unknown = _known_and_not(rows, name, kind, options)
    unit = rows.times.unit
    remarks: list[str] = []
    if kind == "new":
        rows = without_padding(rows, name, asked)
        unit = unit_of(rows, name, asked, options)
        if unit == "week" and options.missing != "next":
            check_weeks_are_placed(rows, name)
    rows = _from_day_0(rows, name, kind, unit, options)
    if options.duplicates and options.missing != "zero":
        # A sum that lacks one of its parts is not known.
        is_whole = ~np.isin(rows.times.spans(unit)[1], unknown.times.spans(unit)[1])
        if not is_whole.any():
            raise InputError(f"each {unit} lacks a part of {shown(name)}. See the option missing.")
        rows = rows.only(is_whole)
    counts = _one_a_period(rows, name, unit, options, remarks)
    if kind == "total":
        counts = _rises(_without_repeats(counts, bool(options.zeros), remarks))
    elif kind == "new":
        check_apart(counts, name, unit)
    if kind != "total" and len(counts):
        counts = with_missing(counts, rows, name, unit, kind, options, remarks)
    counts = corrected(counts, name, kind, options.corrections, remarks)
    if not len(counts):
        raise InputError(
            f"{shown(name)} has no values left. See the options missing and corrections."
        )
    return SeriesOfCounts(counts, unit, timing_in_words(rows, unit, kind), remarks)


def _line_list(
    rows: TimedRows, name: str, asked: str | None, options: ReadingOptions
) -> SeriesOfCounts:
    times = rows.times
    unit = unit_of(rows, name, None if times.unit == "day" else asked, options)
    unit = "day" if asked == "day" else unit
    if unit == "week":
        check_weeks_are_placed(rows, name)
    rows = _from_day_0(rows, name, "new", unit, options)
    counts = _one_a_period(rows, name, unit, options, [])
    low = rows.ends[0] if times.dated and options.start is None else max(rows.ends[0], 0)
    counts, timing = with_zeros(counts, rows, unit, low), timing_in_words(rows, unit, "new")
    if unit == "day" and asked in ("week", "month"):
        if not times.dated:
            raise InputError(f"{EVERY[asked]} counts need dates, and {times.label} has numbers.")
        # The first and the last may be short, and are fitted as the days that they have.
        period = periods.around(
            counts["last"].to_numpy() + times.offset, "M" if asked == "month" else "W"
        )[1]
        how = {"first": "min", "last": "max", "value": "sum", "place": "first"}
        counts, unit = counts.groupby(period).agg(how), asked
    return SeriesOfCounts(counts, unit, timing, [f"a case for each row, by {times.label}"])


def _known_and_not(
    rows: TimedRows, name: str, kind: Kind, options: ReadingOptions
) -> tuple[TimedRows, TimedRows]:
    table, column = rows.table, rows.table.find(name)
    known, missing = ~table.gaps(column), options.missing
    if options.zeros and kind != "total":
        known = ~table.cells_that(column, is_nothing)
    if missing == "unknown":
        known &= ~table.cells_that(column, _WITHHELD.fullmatch)
    if not known.any():
        raise InputError(f"{shown(name)} has no values.")
    # In a wide table, a line with no values at all belongs to another series.
    own = np.isin(table.rows, table.rows[known]) if rows.wide else np.ones(len(table), bool)
    known = own if missing == "zero" and kind != "total" else known
    return rows.only(known), rows.only(own & ~known)


def _from_day_0(
    rows: TimedRows, name: str, kind: Kind, unit: str, options: ReadingOptions
) -> TimedRows:
    """Earlier rows are left out unread, so a fault in one does no harm."""
    if rows.times.dated and options.start is None:
        return rows  # day 0 will be put before them all
    days = rows.times.spans(unit)[1]
    before = days < (0 if kind == "level" else 1)
    if before.all():
        raise InputError(f"{shown(name)} has no value after day 0. Give an earlier start.")
    if kind == "total" and before.any():
        before &= days < days[before].max()  # the first rise is counted from that one
    elif before.any() and (
        options.line_list
        or not rows.table.cells_that(rows.table.find(name), is_nothing)[before].all()
    ):
        last = int(np.flatnonzero(before)[days[before].argmax()])
        note_early(
            int(before.sum()), "case" if options.line_list else "value", name, rows.where(last)
        )
    return rows.only(~before)


def note_early(number: int, what: str, name: str, place: str) -> None:
    note(
        f"{counted(number, what)} of {shown(name)}, up to {place}, came before the model's first"
        " day and cannot be fitted. To use them, give an earlier start, or later day numbers."
    )


def _values(rows: TimedRows, name: str) -> np.ndarray:
    table, column = rows.table, rows.table.find(name)

    def refuse(wrong: np.ndarray, fault: str) -> None:
        for row in np.flatnonzero(wrong)[:1]:
            found = table.grid.row(row)[column][:30]
            raise InputError(f"{shown(name)} on {rows.where(row)} is {found}, but {fault}.")

    refuse(
        table.cells_that(column, _WITHHELD.fullmatch),
        f"it must be a number. To leave out counts that are withheld, add"
        f" {argument('missing', 'unknown')}",
    )
    values = np.nan_to_num(table.numbers(name, whole=True))  # gaps get here only to be 0
    refuse(np.abs(values) > 1e12, "that is too large for a count")
    refuse(
        values != np.round(values),
        f"counts are whole numbers. {_FROM_RATES} For an average, use the counts it was made of",
    )
    if re.search(r"\b(per|pro|je|pour|por) (\d|million|capita)", " ".join(headings.tokens(name))):
        raise InputError(f"{shown(name)} is named as a rate, and a fit needs counts. {_FROM_RATES}")
    return values


def _one_a_period(
    rows: TimedRows, name: str, unit: str, options: ReadingOptions, remarks: list[str]
) -> pd.DataFrame:
    """In order of time. `place` is where a period's first row is in the file."""
    table, (first, last) = rows.table, rows.times.spans(unit)
    if max(last.max(), last.max() - first.min()) > MAX_DAYS and not rows.times.dated:
        raise InputError(
            f"{rows.where(int(last.argmax()))} is day {last.max():,}, and a run has at most"
            f" {MAX_DAYS:,} days."
        )
    repeated = pd.Series(last).duplicated().to_numpy()
    apart = []
    if repeated.any() and not options.line_list:
        apart = telling_apart(table, last, [*rows.timing, *map(table.find, rows.names)])
        if not options.duplicates:
            one, other = np.flatnonzero(last == last[repeated.argmax()])[:2]
            raise InputError(
                f"{table.where(one)} and {table.where(other)} give {shown(name)} for the same"
                f" {unit}. {how_to_choose(table, apart)} If each row is one case, add --line-list."
            )
    values = np.ones(len(table)) if options.line_list else _values(rows, name)
    check_no_total(table, apart, last, values)
    frame = pd.DataFrame({"first": first, "last": last, "value": values, "row": range(len(last))})
    grouped = frame.groupby("last", as_index=False)
    counts = grouped.agg({"first": "min", "value": "sum", "row": "min"})
    if len(counts) > MAX_DAYS:
        raise InputError(f"it has {len(counts):,} days, and a run has at most {MAX_DAYS:,}.")
    if repeated.any() and not options.line_list:
        remarks.append(f"{counted(len(frame), 'row')} added up")
        sizes = grouped.size()["size"]
        short = sizes < sizes.max()
        if short.any() and options.missing == "unknown":
            counts = counts[~short]
        elif short.any() and options.missing != "zero":
            raise InputError(
                f"{shown(name)} has {sizes.max():,} rows for some {unit}s, but {sizes.min():,} for"
                f" that of {rows.where(counts.row[sizes.argmin()])}. If absent rows had no cases,"
                f" add {argument('missing', 'zero')}. To leave out such {unit}s, add"
                f" {flag('missing', 'unknown')}."
            )
    return counts.assign(place=[rows.where(row) for row in counts.row]).drop(columns="row")


def _without_repeats(totals: pd.DataFrame, is_told: bool, remarks: list[str]) -> pd.DataFrame:
    """A total that is brought up to date now and then is no news on the days between."""
    rises = np.diff(totals.value, prepend=0)
    if not (is_told or are_lumps(np.flatnonzero(rises), rises[rises != 0])):
        return totals
    remarks.append(f"{counted(int((rises == 0).sum()), 'repeat')} of the total left out")
    return totals[rises != 0]


def _rises(totals: pd.DataFrame) -> pd.DataFrame:
    """Each total includes all the earlier errors, so only its increments are independent."""
    return totals.assign(
        first=totals["last"].shift(fill_value=-(10**9)) + 1,
        value=np.diff(totals.value, prepend=0),
        total=totals.value,
    )
