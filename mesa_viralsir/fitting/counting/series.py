"""One series of counts, with a row for each day, week or month."""

from __future__ import annotations

import copy
import re
from typing import Literal

import numpy as np
import pandas as pd

from mesa_viralsir.fitting.counting import units
from mesa_viralsir.fitting.counting.rows import TimedRows
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import MAX_DAYS
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading import headings, selection
from mesa_viralsir.reading.wording import argument, counted, left_out

Kind = Literal["new", "level", "total"]  # incidence, prevalence, or a running total
_WITHHELD = re.compile(r"[<≤]=?\s*\d+|\d+\s*(-|–|to)\s*\d+|\*+|:|\[?[cxz]\]?|suppressed", re.I)
_RATE = re.compile(r"\b(per|pro|je|pour|por) (\d|million|capita)")
_FROM_RATES = (
    "Turn a rate per 100,000 back into cases, in a column of its own:"
    ' table["cases"] = (rate * population / 100_000).round()'
)


class SeriesOfCounts:
    """`counts` has the columns `first` and `last`, which are days, `value`, and its `place`.

    A running total is given as its rises. `asked` is the "day", "week" or "month" that the user
    says new cases are counted over, and `missing` is that option as it holds for this series.
    """

    def __init__(
        self, rows: TimedRows, name: str, kind: Kind, asked: str | None, missing: str | None
    ) -> None:
        self.rows, self.name, self.kind, self.missing = copy.copy(rows), name, kind, missing
        self.options, self.unit, self.remarks = rows.options, rows.times.unit, list[str]()
        gathers_days = self.options.line_list and self.unit == "day" and asked == "week"
        if (asked == "month" or gathers_days) and not rows.times.dated:
            raise InputError(f"counts by the {asked} need dates, not {rows.times.label}.")
        self.counts = self._of_cases(asked) if self.options.line_list else self._as_given(asked)
        if not len(self.counts):
            raise InputError(f"{shown(name)} has no values left. See missing and corrections.")
        self.timing = units.timing_in_words(rows, self.unit, kind == "new")
        if self.unit == "day" and asked in ("week", "month"):
            # A line list's first and last may be short, and are fitted as the days that they have.
            periods = rows.times.around(self.counts["last"], "iso" if asked == "week" else asked)
            how = {"first": "min", "last": "max", "value": "sum", "place": "first"}
            self.counts, self.unit = self.counts.groupby(periods[1]).agg(how), asked

    def _of_cases(self, asked: str | None) -> pd.DataFrame:
        times, low = self.rows.times, self.rows.ends[0]
        unit = units.unit_of(self.rows, self.name, None if times.unit == "day" else asked)
        self.unit = "day" if asked == "day" else unit
        if self.unit == "week":
            units.check_weeks_are_placed(self.rows, self.name)
        self._drop_early()
        self.remarks.append(f"a case for each row, by {times.label}")
        low = low if times.dated and not self.options.start else max(low, 0)
        return self._with_zeros(self._added_up(np.ones(len(self.rows.table))), low)

    def _as_given(self, asked: str | None) -> pd.DataFrame:
        rows, name, is_new = self.rows, self.name, self.kind == "new"
        unknown = self._unknown()
        dropped = rows.times.of(unknown)
        rows.keep(~unknown)
        if is_new:
            units.drop_padding(rows, name, asked)
            self.unit = units.unit_of(rows, name, asked)
        if is_new and self.unit == "week" and self.missing != "next":
            units.check_weeks_are_placed(rows, name)
        self._drop_early()
        if self.options.duplicates and self.missing != "zero":  # a sum that lacks a part is unknown
            rows.keep(~np.isin(rows.times.spans(self.unit)[1], dropped.spans(self.unit)[1]))
            if not len(rows.table):
                raise InputError(f"each {self.unit} lacks a part of {shown(name)}. See missing.")
        counts = self._one_a_period()
        if self.kind == "total":
            return self._corrected(self._rises(counts))
        for k in np.flatnonzero(counts["first"] <= counts["last"].shift())[:1] if is_new else ():
            raise InputError(
                f"{counts.place.iloc[k - 1]} and {counts.place.iloc[k]} are less than a {self.unit}"
                f" apart, and would count the same cases of {shown(name)}."
            )
        return self._corrected(self._with_missing(counts)) if len(counts) else counts

    def _unknown(self) -> np.ndarray:
        """Which rows have no count. In a wide table, the lines of other series are dropped."""
        rows, is_total = self.rows, self.kind == "total"
        test = units.is_nothing if self.options.zeros and not is_total else is_gap
        unknown = rows.cells_that(self.name, test)
        if self.missing == "unknown":
            unknown |= rows.cells_that(self.name, _WITHHELD.fullmatch)
        if unknown.all():
            raise InputError(f"{shown(self.name)} has no values.")
        rows.keep(own := np.isin(rows.table.rows, rows.table.rows[~unknown]) | (not rows.wide))
        return unknown[own] & (is_total or self.missing != "zero")

    def _drop_early(self) -> None:
        """Rows before day 0 are left out unread, so a fault in one does no harm."""
        rows, days = self.rows, self.rows.times.spans(self.unit)[1]
        if rows.times.dated and self.options.start is None:
            return  # day 0 will be put before them all
        before = days < (0 if self.kind == "level" else 1)
        has_cases = self.options.line_list or ~rows.cells_that(self.name, units.is_nothing)
        if self.kind == "total" and before.any() and not before.all():
            before &= days < days[before].max()  # the first rise is counted from that one
        elif before.all() or (before & has_cases).any():
            self.tell_of_early(before, rows.where(np.flatnonzero(before)[days[before].argmax()]))
        rows.keep(~before)

    def tell_of_early(self, early: np.ndarray, place: str) -> None:
        if early.all():
            raise InputError(f"{shown(self.name)} has no value after day 0. Give an earlier start.")
        what = counted(int(early.sum()), "case" if self.options.line_list else "value")
        note(
            f"{what} of {shown(self.name)}, up to {place}, came before the model's first day and"
            " cannot be fitted. To use them, give an earlier start, or later day numbers."
        )

    def _values(self) -> np.ndarray:
        table, name, column = self.rows.table, shown(self.name), self.rows.table.find(self.name)

        def refuse(wrong: np.ndarray, fault: str) -> None:
            for row in np.flatnonzero(wrong)[:1]:
                found = table.row(row)[column][:30]
                raise InputError(f"{name} on {self.rows.where(row)} is {found}, but {fault}.")

        way = f"To leave out counts that are withheld, add {argument('missing', 'unknown')}"
        refuse(table.cells_that(column, _WITHHELD.fullmatch), f"it must be a number. {way}")
        values = np.nan_to_num(table.numbers(column, whole=True))  # gaps get here only to be 0
        refuse(np.abs(values) > 1e12, "that is too large for a count")
        refuse(values % 1 > 0, f"counts are whole numbers, and no averages. {_FROM_RATES}")
        if _RATE.search(" ".join(headings.tokens(name))):
            raise InputError(f"{name} is named as a rate, and a fit needs counts. {_FROM_RATES}.")
        return values

    def _added_up(self, values: np.ndarray) -> pd.DataFrame:
        """In order of time, with the number of each period's `rows`, and the place of the first."""
        first, last = self.rows.times.spans(self.unit)
        last, rows, periods, sizes = np.unique_all(last)
        counts = pd.DataFrame({"first": first[rows], "last": last, "rows": sizes})
        places = [*map(self.rows.where, rows)]
        return counts.assign(value=np.bincount(periods, values), place=places)

    def _one_a_period(self) -> pd.DataFrame:
        rows, table, name, unit = self.rows, self.rows.table, shown(self.name), self.unit
        last = rows.times.spans(unit)[1]
        apart = selection.telling_apart(table, last, [*rows.timing, *map(table.find, rows.names)])
        if not self.options.duplicates:
            way = f"{selection.how_to_choose(table, apart)} If each is one case, add --line-list."
            selection.check_one_each(table, last, f"give {name} for the same {unit}. {way}")
        selection.check_no_total(table, apart, last, values := self._values())
        counts = self._added_up(values)
        if len(counts) < len(table):
            self.remarks.append(f"{counted(len(table), 'row')} added up")
        short = counts.rows < counts.rows.max()
        if short.any() and self.missing not in ("unknown", "zero"):
            raise InputError(
                f"{name} has {counts.rows.max():,} rows for some {unit}s, but fewer for that of"
                f" {counts.place[short.idxmax()]}. If absent rows had no cases, add"
                f" {argument('missing', 'zero')}. To leave out such {unit}s, add --missing unknown."
            )
        return counts[~short] if self.missing == "unknown" else counts

    def _rises(self, totals: pd.DataFrame) -> pd.DataFrame:
        """Each total includes all the earlier errors, so only its increments are independent."""
        rises = np.diff(totals.value, prepend=0)
        totals = totals.assign(value=rises, total=totals.value)
        # A total that is brought up to date now and then is no news on the days between.
        if self.options.zeros or units.are_lumps(np.flatnonzero(rises), rises[rises != 0]):
            self.remarks.append(left_out(int((rises == 0).sum()), "repeated total"))
            totals = totals[rises != 0]
        return totals.assign(first=totals["last"].shift(fill_value=-(10**9)) + 1)

    def _with_missing(self, counts: pd.DataFrame) -> pd.DataFrame:
        if self.missing == "zero":
            filled = self._with_zeros(counts, self.rows.ends[0])
            if added := len(filled) - len(counts):
                self.remarks.append(f"{counted(added, self.unit)} with no count taken as 0")
            return filled
        if self.kind == "level":
            return counts
        if self.missing == "next":
            self.remarks.append("each count covers the days since the one before")
            lengths = counts["last"].diff()
            lengths = lengths.fillna(lengths.min() if self.unit == "day" else np.nan)
            first = (counts["last"] - lengths + 1).fillna(counts["first"])
            return counts.assign(first=first.astype(np.int64))
        if len(absent := self._absent(counts, np.inf, -np.inf)):
            self.remarks.append(f"{counted(len(absent), self.unit)} with no count taken as unknown")
        if len(absent) and self.missing is None:
            after = counts.place[counts["last"] < absent["last"].min()].iloc[-1]
            name, every = shown(self.name), counted(len(absent) + len(counts), self.unit)
            lack = f"{name} has no count for {len(absent):,} of its {every}, first after {after}."
            # So many are the agency's habit, and what it means decides the fit.
            if len(absent) > max(len(counts) / 10, 1):
                raise InputError(
                    f"{lack} If they had no cases, add {argument('missing', 'zero')}; if those"
                    " are in the next count, --missing next; to leave them out, --missing unknown."
                )
            note(f"{lack} The fit uses the others.")
        return counts

    def _with_zeros(self, counts: pd.DataFrame, low: float) -> pd.DataFrame:
        ends = np.nan_to_num([low, self.rows.ends[1]], posinf=-np.inf, neginf=np.inf)
        absent = self._absent(counts, *ends * self.rows.times.step)
        zeros = absent.assign(value=0.0, place="a day without a row")
        return pd.concat([counts, zeros]).sort_values("last", ignore_index=True)

    def _absent(self, counts: pd.DataFrame, low: float, high: float) -> pd.DataFrame:
        """The periods with no count from the first to the last, and out to `low` and `high`."""
        start = counts["first"].iloc[0]
        low, high = min(low, start), max(high, counts["last"].iloc[-1])
        if high - low > MAX_DAYS:
            raise InputError(
                f"its counts span {int(high - low):,} days, and a run has at most {MAX_DAYS:,}. See"
                f" {counts.place.iloc[0]} and {counts.place.iloc[-1]}, or choose days with between."
            )
        days, length = np.arange(int(np.ceil(low)), int(high) + 1), 7 if self.unit == "week" else 1
        spans = days - (days - start) % length + np.array([[0], [length - 1]])
        spans = self.rows.times.around(days, "month") if self.unit == "month" else spans
        first, last = np.unique(spans, axis=1)
        next_count = np.append(counts["first"], np.inf)[counts["last"].searchsorted(first)]
        is_absent = (next_count > last) & (first >= low) & (last <= high)
        return pd.DataFrame({"first": first, "last": last})[is_absent]

    def _corrected(self, counts: pd.DataFrame) -> pd.DataFrame:
        """Without the negative counts by which agencies take back earlier reports."""
        values, how = counts.value.to_numpy(copy=True), self.options.corrections
        if not len(wrong := np.flatnonzero(values < 0)):
            return counts
        if how is None or (how == "backdate" and self.kind == "level"):
            this, before = counts.iloc[wrong[0]], counts.iloc[wrong[0] - 1]
            fault = f"on {this.place} is {this.value:,.0f}, but a count cannot be negative"
            if self.kind == "total" and wrong[0]:
                fault = (
                    f"falls from {before.total:,.0f} on {before.place} to {this.total:,.0f} on"
                    f" {this.place}, and a total cannot. If these are new cases, observe 'new …'"
                )
            way = f"leave it out with {argument('corrections', 'drop')}"
            if self.kind != "level":
                way += ", or take it from the counts before with --corrections backdate"
            raise InputError(f"{shown(self.name)} {fault}. If it is a correction, {way}.")
        done = "left out" if how == "drop" else "taken from the counts before"
        size = values[wrong].sum()
        self.remarks.append(f"{counted(len(wrong), 'correction')}, of {size:,.0f}, {done}")
        for k in wrong if how == "backdate" else ():
            # The day's own cases are unknown. Rounding the running total keeps the sum exact.
            if k and (totals := values[:k].cumsum())[-1]:
                share = max(1 + values[k] / totals[-1], 0)
                values[:k] = np.diff(np.round(share * totals), prepend=0)
            values[k] = 0
        return counts.assign(value=values).drop(counts.index[wrong])
