"""When each row of a table is: on a day, or in a week or a month."""

from __future__ import annotations

import dataclasses
import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from macro.inputs import InputError, Setting, shown
from mesa_viralsir.files.reading import headings, periods
from mesa_viralsir.files.reading.dates import interpretations, read_start
from mesa_viralsir.files.reading.grid import as_text
from mesa_viralsir.files.reading.periods import EPOCH, WEEKS
from mesa_viralsir.files.reading.wording import argument
from mesa_viralsir.model.values import is_gap

SIDES = ("starting", "ending")
_DAY = Setting("Day", minimum=-1e9, maximum=1e9)
MIDNIGHT = dt.datetime.combine(EPOCH, dt.time())


@dataclasses.dataclass(frozen=True, eq=False)
class Times:
    """Each row's first and last day from `origin`, which are the same for a date or a number.

    They are as the file has them. `spans` gives the week or the month that a date stands for.
    """

    first: np.ndarray  # with any time of day as a fraction
    last: np.ndarray
    label: str  # of the columns
    origin: dt.date | None = None
    dated: bool = False
    unit: str = "day"  # or "week" or "month", where the file says so
    weeks: str | None = None  # one of SIDES or of WEEKS, where the file or the user says so
    dayfirst: bool | None = None

    def of(self, rows: np.ndarray) -> Times:
        return dataclasses.replace(self, first=self.first[rows], last=self.last[rows])

    @property
    def are_periods(self) -> bool:
        return bool((self.last > self.first).any())

    @property
    def offset(self) -> int:
        """The days from the epoch to day 0."""
        return ((self.origin or EPOCH) - EPOCH).days

    def spans(self, unit: str) -> tuple[np.ndarray, np.ndarray]:
        """The first and last whole day of each row, if it stands for such a period."""
        first, last = (np.floor(days).astype(np.int64) for days in (self.first, self.last))
        if self.are_periods or unit == "day":
            return first, last
        if unit == "week" and not (self.dated and self.weeks in WEEKS):
            first = first * (7 if self.unit == "week" and not self.dated else 1)
            return (first, first + 6) if self.weeks == "starting" else (first - 6, first)
        frequency = "M" if unit == "month" else WEEKS[str(self.weeks)]
        first, last = periods.around(first + self.offset, frequency)
        return first - self.offset, last - self.offset

    def ends(self, between: Any, numbers: bool = True) -> tuple[float, float]:
        """The first and last day of the option `between`, which may have day `numbers`."""
        if between is None:
            return -np.inf, np.inf
        if not isinstance(between, list | tuple) or len(between) != 2:
            raise InputError(f"between must be a first and a last day, not {shown(between)}.")
        low, high = (self._end(given, side, numbers) for side, given in enumerate(between))
        if low > high:
            raise InputError(f"between ends at {shown(between[1])}, before it begins.")
        return low, high

    def within(self, low: float, high: float) -> np.ndarray:
        days = (np.floor(self.first), np.floor(self.last)) if self.dated else (self.first,) * 2
        return (low <= days[0]) & (days[1] <= high)

    def _end(self, given: Any, side: int, numbers: bool) -> float:
        text = as_text(given).strip()
        if is_gap(text):
            return (-np.inf, np.inf)[side]
        label = periods.read_label(text, packed=self.are_periods)
        if interpretations(text):
            day = (read_start(text, self.dayfirst, "between") - EPOCH).days
        elif ends := periods.ends_of(text):
            day = (read_start(ends[side], self.dayfirst, "between") - EPOCH).days
        elif label and label.year:
            label = label.taken_as("week" if self.unit == "week" and self.are_periods else "month")
            if (period := label.period(self.weeks if self.weeks in WEEKS else "iso")) is None:
                raise InputError(f"between has {shown(text)}, which is not in the calendar.")
            day = periods.days_of(period)[side]
        elif self.dated and not (numbers and re.fullmatch(r"[-+−]?[\d.,]+", text)):
            raise InputError(
                f"between has {shown(given)}, but {self.label} has dates. Give a date such as"
                " 2024-03-31, a week such as 2024-W13 or a month such as 2024-03."
            )
        else:
            return _DAY.read("between", given)
        if self.origin is None:
            raise InputError(
                f"between has dates, but {self.label} has numbers. Give numbers, or a start."
            )
        return (day - self.offset) / (7 if self.unit == "week" and not self.dated else 1)


def placed(times: Times, first: np.ndarray, last: np.ndarray, **more: Any) -> Times:
    """With these days, which are counted from the epoch."""
    origin = times.origin or EPOCH + dt.timedelta(int(np.floor(first.min())))
    zero = (origin - EPOCH).days
    return dataclasses.replace(
        times, first=first - zero, last=last - zero, origin=origin, dated=True, **more
    )


def from_epoch(moments: Sequence[dt.datetime]) -> np.ndarray:
    days = {moment: (moment - MIDNIGHT) / dt.timedelta(days=1) for moment in set(moments)}
    return np.array([days[moment] for moment in moments])


def of_dates(times: Times, moments: Sequence[dt.datetime], name: str) -> Times:
    days, distinct = from_epoch(moments), set(moments)
    if len({moment.time() for moment in distinct}) == 1:
        days = np.floor(days)  # the same time of day in every row carries no information
    unit = "week" if times.weeks else times.unit
    if unit == "month" and len({(one.year, one.month) for one in distinct}) < len(distinct):
        unit = "day"
    return placed(times, days, days, unit=unit, weeks=times.weeks or headings.side_of_week(name))


def of_numbers(times: Times, values: np.ndarray) -> Times:
    """Days or weeks that are counted from a start. They must not be the calendar's."""
    order = pd.unique(values)
    # A column called `week` whose numbers are 7 apart already has days.
    in_weeks = times.unit == "week" and bool((np.diff(np.sort(order)) % 7).any())
    most = 53 if times.unit == "week" else 31 if order.max() <= 31 else 366
    if len(order) > 2 and order.min() >= 1 and most - 3 <= order.max() <= most:
        steps = np.diff(order)
        turns = np.abs(steps) > most - 8
        wraps = turns.sum() == 1 and (np.sign(steps[~turns]) == -np.sign(steps[turns])).all()
        wraps |= most > 31 and order.min() < 4 and np.diff(np.sort(order)).max() > most / 2
        if wraps and times.unit == "week":
            raise InputError(
                f"the weeks in {times.label} pass New Year, and no column has the year. Give the"
                f" date of day 0 as start, and add {argument('weeks', 'iso')}, or mmwr for CDC's."
            )
        if wraps:
            raise InputError(
                f"{times.label} begins again from {order.min():g}, so it seems to be the day of"
                f" the {'month' if most == 31 else 'year'}. Name all the date's columns, as in"
                f" {argument('day', 'year+month+day' if most == 31 else 'year+day')}."
            )
    return dataclasses.replace(times, first=values, last=values, unit="week" if in_weeks else "day")
