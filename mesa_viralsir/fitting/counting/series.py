"""One series of counts, with a row for each day, week or month."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from mesa_viralsir.fitting.counting import units
from mesa_viralsir.fitting.counting.gaps import corrected, with_missing, with_zeros
from mesa_viralsir.fitting.counting.rows import Kind, Reading, ReadingOptions, TimedRows
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import MAX_DAYS
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading import headings, periods
from mesa_viralsir.reading.selection import check_no_total, how_to_choose, telling_apart
from mesa_viralsir.reading.wording import argument, counted, flag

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
    reading = Reading(rows, name, kind, options, rows.times.unit)
    counts = _line_list(reading, asked) if options.line_list else _given(reading, asked)
    if not len(counts):
        raise InputError(f"{shown(name)} has no values left. See missing and corrections.")
    timing = units.timing_in_words(reading)
    if options.line_list and reading.unit == "day" and asked in ("week", "month"):
        if not rows.times.dated:
            raise InputError(
                f"counts by the {asked} need dates, and {rows.times.label} has numbers."
            )
        # The first and the last may be short, and are fitted as the days that they have.
        days = counts["last"].to_numpy() + rows.times.offset
        how = {"first": "min", "last": "max", "value": "sum", "place": "first"}
        counts = counts.groupby(periods.around(days, asked[0].upper())[1]).agg(how)
        reading.unit = asked
    return SeriesOfCounts(counts, reading.unit, timing, reading.remarks)


def _given(reading: Reading, asked: str | None) -> pd.DataFrame:
    name, kind, options = reading.name, reading.kind, reading.options
    unknown = _drop_unknown(reading)
    if kind == "new":
        units.drop_padding(reading, asked)
        reading.unit = units.unit_of(reading, asked)
        if reading.unit == "week" and options.missing != "next":
            units.check_weeks_are_placed(reading)
    _drop_early(reading)
    if options.duplicates and options.missing != "zero":
        # A sum that lacks one of its parts is not known.
        reading.keep(~np.isin(reading.last_days(), unknown.times.spans(reading.unit)[1]))
        if not len(reading.rows.table):
            raise InputError(f"each {reading.unit} lacks a part of {shown(name)}. See missing.")
    counts = _one_a_period(reading)
    if kind == "total":
        return corrected(_rises(counts, reading), reading)
    overlaps = counts["first"].to_numpy()[1:] <= counts["last"].to_numpy()[:-1]
    for k in np.flatnonzero(overlaps)[:1] if kind == "new" else ():
        raise InputError(
            f"{counts.place.iloc[k]} and {counts.place.iloc[k + 1]} are less than a {reading.unit}"
            f" apart, and would count the same cases of {shown(name)}."
        )
    return corrected(with_missing(counts, reading), reading) if len(counts) else counts


def _line_list(reading: Reading, asked: str | None) -> pd.DataFrame:
    times, low = reading.rows.times, reading.rows.ends[0]
    unit = units.unit_of(reading, None if times.unit == "day" else asked)
    reading.unit = "day" if asked == "day" else unit
    if reading.unit == "week":
        units.check_weeks_are_placed(reading)
    _drop_early(reading)
    reading.remarks.append(f"a case for each row, by {times.label}")
    low = low if times.dated and reading.options.start is None else max(low, 0)
    return with_zeros(_one_a_period(reading), reading, low)


def _drop_unknown(reading: Reading) -> TimedRows:
    """Returns the rows that are dropped."""
    rows, missing, is_total = reading.rows, reading.options.missing, reading.kind == "total"
    known = ~reading.cells_that(
        units.is_nothing if reading.options.zeros and not is_total else is_gap
    )
    if missing == "unknown":
        known &= ~reading.cells_that(_WITHHELD.fullmatch)
    if not known.any():
        raise InputError(f"{shown(reading.name)} has no values.")
    # In a wide table, a line with no values at all belongs to another series.
    own = np.isin(rows.table.rows, rows.table.rows[known]) | (not rows.wide)
    reading.keep(known := own if missing == "zero" and not is_total else known)
    return rows.only(own & ~known)


def _drop_early(reading: Reading) -> None:
    """Rows before day 0 are left out unread, so a fault in one does no harm."""
    is_cases, name, days = reading.options.line_list, reading.name, reading.last_days()
    if reading.rows.times.dated and reading.options.start is None:
        return  # day 0 will be put before them all
    before = days < (0 if reading.kind == "level" else 1)
    if before.all():
        raise InputError(f"{shown(name)} has no value after day 0. Give an earlier start.")
    if reading.kind == "total" and before.any():
        before &= days < days[before].max()  # the first rise is counted from that one
    elif (before & (is_cases or ~reading.cells_that(units.is_nothing))).any():
        place = reading.rows.where(int(np.flatnonzero(before)[days[before].argmax()]))
        note_early(int(before.sum()), "case" if is_cases else "value", name, place)
    reading.keep(~before)


def note_early(number: int, what: str, name: str, place: str) -> None:
    note(
        f"{counted(number, what)} of {shown(name)}, up to {place}, came before the model's first"
        " day and cannot be fitted. To use them, give an earlier start, or later day numbers."
    )


def _values(reading: Reading) -> np.ndarray:
    rows, name = reading.rows, reading.name
    table, column = rows.table, rows.table.find(name)

    def refuse(wrong: np.ndarray, fault: str) -> None:
        for row in np.flatnonzero(wrong)[:1]:
            found = table.row(row)[column][:30]
            raise InputError(f"{shown(name)} on {rows.where(row)} is {found}, but {fault}.")

    refuse(
        table.cells_that(column, _WITHHELD.fullmatch),
        f"it must be a number. To leave out counts that are withheld, add"
        f" {argument('missing', 'unknown')}",
    )
    values = np.nan_to_num(table.numbers(column, whole=True))  # gaps get here only to be 0
    refuse(np.abs(values) > 1e12, "that is too large for a count")
    refuse(
        values != np.round(values),
        f"counts are whole numbers. {_FROM_RATES} For an average, use the counts it was made of",
    )
    if re.search(r"\b(per|pro|je|pour|por) (\d|million|capita)", " ".join(headings.tokens(name))):
        raise InputError(f"{shown(name)} is named as a rate, and a fit needs counts. {_FROM_RATES}")
    return values


def _one_a_period(reading: Reading) -> pd.DataFrame:
    """In order of time. `place` is where a period's first row is in the file."""
    rows, name, unit, options = reading.rows, reading.name, reading.unit, reading.options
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
    values = np.ones(len(table)) if options.line_list else _values(reading)
    check_no_total(table, apart, last, values)
    frame = pd.DataFrame({"first": first, "last": last, "value": values, "row": range(len(last))})
    grouped = frame.groupby("last", as_index=False)
    counts = grouped.agg({"first": "min", "value": "sum", "row": "min"})
    if len(counts) > MAX_DAYS:
        raise InputError(f"it has {len(counts):,} days, and a run has at most {MAX_DAYS:,}.")
    if repeated.any() and not options.line_list:
        reading.remarks.append(f"{counted(len(frame), 'row')} added up")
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


def _rises(totals: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Each total includes all the earlier errors, so only its increments are independent."""
    rises = np.diff(totals.value, prepend=0)
    totals = totals.assign(value=rises, total=totals.value)
    # A total that is brought up to date now and then is no news on the days between.
    if reading.options.zeros or units.are_lumps(np.flatnonzero(rises), rises[rises != 0]):
        reading.remarks.append(
            f"{counted(int((rises == 0).sum()), 'repeat')} of the total left out"
        )
        totals = totals[rises != 0]
    return totals.assign(first=totals["last"].shift(fill_value=-(10**9)) + 1)
