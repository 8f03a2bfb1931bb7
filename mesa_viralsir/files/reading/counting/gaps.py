"""Days, weeks or months that have no count."""

from __future__ import annotations

import numpy as np
import pandas as pd

from macro.inputs import InputError, shown
from mesa_viralsir.files.reading import periods
from mesa_viralsir.files.reading.counting.rows import Kind, ReadingOptions, TimedRows
from mesa_viralsir.files.reading.wording import argument, counted, flag
from mesa_viralsir.model.keywords import MAX_DAYS
from mesa_viralsir.model.notes import note


def with_missing(
    counts: pd.DataFrame,
    rows: TimedRows,
    name: str,
    unit: str,
    kind: Kind,
    options: ReadingOptions,
    remarks: list[str],
) -> pd.DataFrame:
    if options.missing == "zero":
        filled = with_zeros(counts, rows, unit, rows.ends[0])
        if added := len(filled) - len(counts):
            remarks.append(f"{counted(added, unit)} with no count taken as 0")
        return filled
    if kind == "level":
        return counts
    if options.missing == "next":
        lengths = counts["last"].diff()
        if len(counts) > 1:
            lengths = lengths.fillna(lengths.min() if unit == "day" else np.nan)
        remarks.append("each count covers the days since the one before")
        first = (counts["last"] - lengths + 1).fillna(counts["first"])
        return counts.assign(first=first.astype(np.int64))
    absent = _absent(counts, unit, rows.times.offset, -np.inf, np.inf)
    if len(absent):
        remarks.append(f"{counted(len(absent), unit)} with no count taken as unknown")
    if len(absent) and options.missing is None:
        after = counts.place.iloc[counts["last"].searchsorted(absent["last"].iloc[0]) - 1]
        lack = (
            f"{shown(name)} has no count for {len(absent):,} of its"
            f" {counted(len(absent) + len(counts), unit)}, first after {after}."
        )
        # So many are the agency's habit, and what it means decides the fit.
        if len(absent) > max(len(counts) / 10, 1):
            raise InputError(
                f"{lack} If they had no cases, add {argument('missing', 'zero')}; if their cases"
                f" are in the next count, {flag('missing', 'next')}; to leave them out,"
                f" {flag('missing', 'unknown')}."
            )
        note(f"{lack} The fit uses the others.")
    return counts


def with_zeros(counts: pd.DataFrame, rows: TimedRows, unit: str, low: float) -> pd.DataFrame:
    times = rows.times
    scale = 7 if times.unit == "week" and not times.dated else 1
    absent = _absent(counts, unit, times.offset, low * scale, rows.ends[1] * scale)
    zeros = absent.assign(value=0.0, place="a day without a row")
    return pd.concat([counts, zeros] if len(zeros) else [counts]).sort_values(
        "last", ignore_index=True
    )


def _absent(counts: pd.DataFrame, unit: str, offset: int, low: float, high: float) -> pd.DataFrame:
    """The periods that have no count, from the first to the last and within `low` and `high`."""
    first, last = int(counts["first"].iloc[0]), int(counts["last"].iloc[-1])
    low, high = (
        (min(low, first) if low > -np.inf else first),
        (max(high, last) if high < np.inf else last),
    )
    if high - low > MAX_DAYS:
        raise InputError(
            f"its counts span {int(high - low):,} days, and a run has at most {MAX_DAYS:,}. See"
            f" {counts.place.iloc[0]} and {counts.place.iloc[-1]}, or choose days with between."
        )
    days = np.arange(int(np.ceil(low)), int(high) + 1)
    if unit == "month":
        firsts, lasts = (end - offset for end in periods.around(days + offset, "M"))
    else:
        length = 7 if unit == "week" else 1
        firsts = days - (days - first) % length
        lasts = firsts + length - 1
    spans = pd.IntervalIndex.from_arrays(counts["first"], counts["last"], closed="both")
    covered = np.zeros(len(days), bool) if spans.is_overlapping else spans.get_indexer(days) >= 0
    every = pd.DataFrame({"first": firsts, "last": lasts})
    absent = every[~every["last"].isin(lasts[covered]) & ~every["last"].isin(counts["last"])]
    return absent[(absent["first"] >= low) & (absent["last"] <= high)].drop_duplicates()
