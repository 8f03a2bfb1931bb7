"""When each row of a table is: on a day, or in a week or a month."""

from __future__ import annotations

import dataclasses
import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading import headings, periods
from mesa_viralsir.reading.dates import interpretations, read_start
from mesa_viralsir.reading.grid import as_text
from mesa_viralsir.reading.periods import EPOCH, WEEKS
from mesa_viralsir.reading.wording import argument

_DAY = Setting("Day", minimum=-1e9, maximum=1e9)
_WRAPS = {
    31: f"as a day of the month does. Add {argument('day', 'year+month+day')}.",
    366: f"as a day of the year does. Add {argument('day', 'year+day')}.",
    53: "so its weeks pass New Year, and no column has the year. Give the date of day 0 as start,"
    f" and add {argument('weeks', 'iso')}, or mmwr for CDC's.",
}


@dataclasses.dataclass(frozen=True, eq=False)
class Times:
    """Each row's first and last day from `origin`, which are the same for a date or a number.

    A time of day is a fraction. `spans` gives the week or the month that a date stands for.
    """

    label: str  # of the columns
    first: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(0))
    last: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(0))
    origin: dt.date | None = None
    dated: bool = False
    unit: str = "day"  # or "week" or "month", where the file says so
    weeks: str | None = None  # "starting", "ending" or one of WEEKS, if the file or user says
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

    @property
    def step(self) -> int:
        """The days from one number to the next, which are 7 if the rows number their weeks."""
        return 7 if self.unit == "week" and not self.dated else 1

    def spans(self, unit: str) -> tuple[np.ndarray, np.ndarray]:
        """The first and last whole day of each row, if it stands for such a period."""
        first, last = (np.floor(days).astype(np.int64) for days in (self.first, self.last))
        if self.are_periods or unit == "day":
            return first, last
        if unit == "week" and not (self.dated and self.weeks in WEEKS):
            first = first * self.step
            return (first, first + 6) if self.weeks == "starting" else (first - 6, first)
        frequency = "M" if unit == "month" else WEEKS[str(self.weeks)]
        first, last = periods.around(first + self.offset, frequency)
        return first - self.offset, last - self.offset

    def ends(self, between: object, numbers: bool = True) -> tuple[float, float]:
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

    def _end(self, given: object, side: int, numbers: bool) -> float:
        text = as_text(given).strip()
        if is_gap(text):
            return (-np.inf, np.inf)[side]
        label = periods.read_label(text, packed=self.are_periods)
        if ends := periods.ends_of(text) or (interpretations(text) and [text, text]):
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
        return (day - self.offset) / self.step

    def placed(self, first: np.ndarray, last: np.ndarray, unit: str, weeks: str | None) -> Times:
        """With these days, which are counted from the epoch."""
        origin = self.origin or EPOCH + dt.timedelta(int(np.floor(first.min())))
        zero = (origin - EPOCH).days
        return Times(
            self.label, first - zero, last - zero, origin, True, unit, weeks, self.dayfirst
        )

    def at_dates(self, days: np.ndarray, name: str) -> Times:
        """With these moments, in days from the epoch, from a column of this name."""
        if np.ptp(days % 1) < 1e-6:
            days = np.floor(days)  # the same time of day in every row carries no information
        unit, distinct = "week" if self.weeks else self.unit, np.unique(days).astype(np.int64)
        if unit == "month" and len({*periods.around(distinct, "M")[0]}) < len(distinct):
            unit = "day"
        return self.placed(days, days, unit, self.weeks or headings.side_of_week(name))

    def at_numbers(self, values: np.ndarray) -> Times:
        """With days or weeks that are counted from a start. They must not be the calendar's."""
        order = pd.unique(values)
        steps, gaps = np.diff(order), np.diff(np.sort(order))
        most = 53 if self.unit == "week" else 31 if order.max() <= 31 else 366
        if len(order) > 2 and order.min() >= 1 and most - 3 <= order.max() <= most:
            turns = np.abs(steps) > most - 8
            wraps = turns.sum() == 1 and (np.sign(steps[~turns]) == -np.sign(steps[turns])).all()
            if wraps or (most > 31 and order.min() < 4 and gaps.max() > most / 2):
                raise InputError(f"{self.label} begins again from {order.min():g}, {_WRAPS[most]}")
        # A column called `week` whose numbers are 7 apart already has days.
        unit = "week" if self.unit == "week" and (gaps % 7).any() else "day"
        return dataclasses.replace(self, first=values, last=values, unit=unit)


def days_from_epoch(moments: Sequence[dt.datetime]) -> np.ndarray:
    return np.array(moments, "datetime64[s]").astype(np.int64) / 86_400
