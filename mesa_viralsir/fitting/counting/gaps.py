"""Days, weeks or months that have no count, or a negative one that corrects others."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mesa_viralsir.fitting.counting.rows import Reading
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import MAX_DAYS
from mesa_viralsir.reading import periods
from mesa_viralsir.reading.wording import argument, counted, flag


def with_missing(counts: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    unit, options, remarks = reading.unit, reading.options, reading.remarks
    if options.missing == "zero":
        filled = with_zeros(counts, reading, reading.rows.ends[0])
        if added := len(filled) - len(counts):
            remarks.append(f"{counted(added, unit)} with no count taken as 0")
        return filled
    if reading.kind == "level":
        return counts
    if options.missing == "next":
        lengths = counts["last"].diff()
        if len(counts) > 1:
            lengths = lengths.fillna(lengths.min() if unit == "day" else np.nan)
        remarks.append("each count covers the days since the one before")
        first = (counts["last"] - lengths + 1).fillna(counts["first"])
        return counts.assign(first=first.astype(np.int64))
    absent = _absent(counts, reading, np.inf, -np.inf)
    if len(absent):
        remarks.append(f"{counted(len(absent), unit)} with no count taken as unknown")
    if len(absent) and options.missing is None:
        after = counts.place.iloc[counts["last"].searchsorted(absent["last"].iloc[0]) - 1]
        lack = (
            f"{shown(reading.name)} has no count for {len(absent):,} of its"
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


def with_zeros(counts: pd.DataFrame, reading: Reading, low: float) -> pd.DataFrame:
    ends = np.nan_to_num([low, reading.rows.ends[1]], posinf=-np.inf, neginf=np.inf)
    absent = _absent(counts, reading, *ends * reading.rows.times.step)
    zeros = absent.assign(value=0.0, place="a day without a row")
    return (
        pd.concat([counts, zeros]).sort_values("last", ignore_index=True) if len(zeros) else counts
    )


def _absent(counts: pd.DataFrame, reading: Reading, low: float, high: float) -> pd.DataFrame:
    """The periods with no count from the first to the last, and out to `low` and `high`."""
    first, unit, offset = int(counts["first"].iloc[0]), reading.unit, reading.rows.times.offset
    low, high = min(low, first), max(high, counts["last"].iloc[-1])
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


def corrected(counts: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Without the negative counts by which agencies take back earlier reports."""
    values, how = counts.value.to_numpy(copy=True), reading.options.corrections
    if not len(wrong := np.flatnonzero(values < 0)):
        return counts
    if how is None or (how == "backdate" and reading.kind == "level"):
        this, before = counts.iloc[wrong[0]], counts.iloc[wrong[0] - 1]
        fault = f"on {this.place} is {this.value:,.0f}, but a count cannot be negative"
        if reading.kind == "total" and wrong[0]:
            fault = (
                f"falls from {before.total:,.0f} on {before.place} to {this.total:,.0f} on"
                f" {this.place}, and a total cannot. If these are new cases, observe 'new …'"
            )
        way = f"leave it out with {argument('corrections', 'drop')}"
        if reading.kind != "level":
            way += f", or take it from the counts before with {flag('corrections', 'backdate')}"
        raise InputError(f"{shown(reading.name)} {fault}. If it is a correction, {way}.")
    done = "left out" if how == "drop" else "taken from the counts before"
    reading.remarks.append(
        f"{counted(len(wrong), 'correction')}, of {values[wrong].sum():,.0f}, {done}"
    )
    for k in wrong if how == "backdate" else ():
        # The day's own cases are unknown. Rounding the running total keeps the sum exact.
        if k and (totals := values[:k].cumsum())[-1]:
            values[:k] = np.diff(np.round(max(1 + values[k] / totals[-1], 0) * totals), prepend=0)
        values[k] = 0
    return counts.assign(value=values).drop(counts.index[wrong])
