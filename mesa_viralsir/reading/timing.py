"""When each row of a table is, in whichever form its columns say so."""

from __future__ import annotations

import dataclasses
import datetime as dt
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, choose, shown
from mesa_viralsir.inputs.settings import MAX_DAYS, Setting
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading import dates, headings
from mesa_viralsir.reading.dates import EPOCH, WEEKS, Label, Span, around, ends_of, read_label
from mesa_viralsir.reading.grid import Grid, as_text
from mesa_viralsir.reading.numerals import whole_number
from mesa_viralsir.reading.options import yes_or_no
from mesa_viralsir.reading.wording import argument

WHICH_WEEKS = f"{argument('weeks', 'iso')}, or mmwr for CDC's"
_DAY = Setting("Day", minimum=-1e9, maximum=1e9)
_SERIAL_EPOCH = 25_569  # as a spreadsheet numbers it
_WRAPS = {
    31: f"as a day of the month does. Add {argument('day', 'year+month+day')}.",
    366: f"as a day of the year does. Add {argument('day', 'year+day')}.",
    53: f"so its weeks pass New Year. Give the date of day 0 as start, and add {WHICH_WEEKS}.",
}


@dataclasses.dataclass(eq=False)
class Times:
    """Each row's first and last day from day 0, which are the same for a date or a number.

    A time of day is a fraction. `spans` gives the week or the month that a date stands for.
    """

    label: str  # of the columns
    unit: str  # "day", or "week" or "month" where the file says so
    weeks: str | None  # "starting", "ending" or one of WEEKS, if the file or the user says
    dayfirst: bool | None
    offset: int | None  # the days from the epoch to day 0, if that is known
    first: np.ndarray
    last: np.ndarray
    dated: bool = False

    def of(self, rows: np.ndarray) -> Times:
        return dataclasses.replace(self, first=self.first[rows], last=self.last[rows])

    @property
    def origin(self) -> dt.date | None:
        return None if self.offset is None else EPOCH + dt.timedelta(self.offset)

    @property
    def are_periods(self) -> bool:
        return bool((self.last > self.first).any())

    @property
    def step(self) -> int:
        """The days from one number to the next, which are 7 if the rows number their weeks."""
        return 7 if self.unit == "week" and not self.dated else 1

    def around(self, days: np.ndarray, period: str) -> np.ndarray:
        """The first and last day of the month, or the kind of week, that has each of `days`."""
        return around(days + (self.offset or 0), period) - (self.offset or 0)

    def spans(self, unit: str) -> np.ndarray:
        """The first and last whole day of each row, if it stands for such a period."""
        days = np.floor([self.first, self.last]).astype(np.int64)
        if self.are_periods or unit == "day":
            return days
        if unit == "week" and not (self.dated and self.weeks in WEEKS):
            return days * self.step + ([[0], [6]] if self.weeks == "starting" else [[-6], [0]])
        return self.around(days[0], "month" if unit == "month" else str(self.weeks))

    def ends(self, between: object, numbers: bool = True) -> tuple[float, float]:
        """The first and last day of the option `between`, which may have day `numbers`."""
        between = (None, None) if between is None else between
        if not isinstance(between, list | tuple) or len(between) != 2:
            raise InputError(f"between must be a first and a last day, not {shown(between)}.")
        low, high = (self._end(as_text(one).strip(), k, numbers) for k, one in enumerate(between))
        if low > high:
            raise InputError(f"between ends at {shown(between[1])}, before it begins.")
        return low, high

    def within(self, low: float, high: float) -> np.ndarray:
        first, last = self.spans("day") if self.dated else (self.first, self.first)
        return (low <= first) & (last <= high)

    def _end(self, text: str, side: int, numbers: bool) -> float:
        if is_gap(text):
            return (-np.inf, np.inf)[side]
        label = read_label(text, packed=self.are_periods) or Label()
        label = label.taken_as("week" if self.unit == "week" and self.are_periods else "month")
        if ends := ends_of(text):
            day = dates.read_day(ends[side], self.dayfirst, "between")
        elif span := label.span(self.weeks if self.weeks in WEEKS else "iso"):
            day = span[side]
        elif not self.dated or (numbers and re.fullmatch(r"[-+−]?[\d.,]+", text)):
            return _DAY.read("between", text)
        else:
            raise InputError(
                f"between has {shown(text)}, but {self.label} has dates. Give a date such as"
                " 2024-03-31, a week such as 2024-W13 or a month such as 2024-03."
            )
        if self.offset is None:
            raise InputError(f"{self.label} has no dates for between. Give numbers, or a start.")
        return (day - self.offset) / self.step


def read_times(
    table: Grid,
    columns: Sequence[int],
    start: dt.date | str | None = None,
    dayfirst: bool | str | None = None,
    weeks: str | None = None,
) -> Times:
    """Dates count from `start`, by default the earliest. Numbers stay as they are."""
    dayfirst, name = yes_or_no("dayfirst", dayfirst), " ".join(table.header[k] for k in columns)
    for column in columns:
        table.refuse(table.cells_that(column, is_gap), column, ", and each row needs its time.")
    weeks = None if weeks is None else choose("weeks", weeks, ("starting", "ending", *WEEKS))
    offset = None if start is None else dates.read_day(start, dayfirst, "start")
    unit, none = headings.unit_of_time(name) or "day", np.zeros(0)
    times = Times(table.label(*columns), unit, weeks, dayfirst, offset, none, none)
    column, packed = columns[0], unit != "day" or weeks in WEEKS
    if len(columns) < 3 and all(table.mostly(k, ends_of) for k in columns):
        return _of_dates(times, table, columns, name)
    if len(columns) > 1 or table.mostly(column, lambda cell: read_label(cell, packed)):
        return _of_labels(times, table, columns, name)
    values = table.numbers(column)
    for second in (1, 1000):  # Unix times
        if ((values > 1e8 * second) & (values < 4e9 * second)).all():
            return _at_dates(times, values / second / 86_400, name)
    # A spreadsheet's serial numbers. No run is so long that a greater one could be one of its days.
    least = 20_000 if "date" in headings.tokens(name) or unit != "day" else MAX_DAYS
    if ((values > least) & (values < 80_000)).all():
        return _at_dates(times, values - _SERIAL_EPOCH, name)
    if unit == "month" or weeks in WEEKS:
        return _of_labels(times, table, columns, name)
    if unit == "day" and "year" in name.lower():
        raise InputError(f"{times.label} does not count days. Give dates or day numbers.")
    return _at_numbers(times, values, unit)


def check_whole(table: Grid, columns: Sequence[int], times: Times) -> None:
    """A date may have a time of day, but a day's number may have no fraction."""
    odd = (np.abs(times.first) > 1e9) | ((times.first % 1 > 0) & (not times.dated))
    table.refuse(odd, columns[0], ", not a whole day number.")


def _placed(times: Times, days: np.ndarray, unit: str, weeks: str | None) -> Times:
    """With these first and last days, which are counted from the epoch."""
    offset = int(np.floor(days.min())) if times.offset is None else times.offset
    first, last = days - float(offset)
    return Times(times.label, unit, weeks, times.dayfirst, offset, first, last, dated=True)


def _at_dates(times: Times, days: np.ndarray, name: str) -> Times:
    if np.ptp(days % 1) < 1e-6:
        days = np.floor(days)  # the same time of day in every row carries no information
    unit, distinct = "week" if times.weeks else times.unit, np.unique(days)
    if unit == "month" and len({*around(distinct, "month")[0]}) < len(distinct):
        unit = "day"
    return _placed(times, np.array([days, days]), unit, times.weeks or headings.side_of_week(name))


def _at_numbers(times: Times, values: np.ndarray, unit: str) -> Times:
    """With days or weeks that are counted from a start. They must not be the calendar's."""
    order = pd.unique(values)
    steps, gaps = np.diff(order), np.diff(np.sort(order))
    most = 53 if unit == "week" else 31 if order.max() <= 31 else 366
    if len(order) > 2 and order.min() >= 1 and most - 3 <= order.max() <= most:
        turns = np.abs(steps) > most - 8
        wraps = turns.sum() == 1 and (np.sign(steps[~turns]) == -np.sign(steps[turns])).all()
        if wraps or (most > 31 and order.min() < 4 and gaps.max() > most / 2):
            raise InputError(f"{times.label} begins again from {order.min():g}, {_WRAPS[most]}")
    # A column called `week` whose numbers are 7 apart already has days.
    unit = unit if (gaps % 7).any() else "day"
    return dataclasses.replace(times, first=values, last=values, unit=unit)


def _of_dates(times: Times, table: Grid, columns: Sequence[int], name: str) -> Times:
    """From dates, or from ranges of them in one column or in two."""
    texts = []
    for side in (0, -1):
        ends = {one: (ends_of(one) or [one])[side] for one in table.distinct(columns[side])}
        texts += [ends[one] for one in table.texts(columns[side])]
    days = dates.read_dates(texts, lambda k: table.where(k % len(table)), times.dayfirst)
    if np.array_equal(*(days := days.reshape(2, -1))):
        return _at_dates(times, days[0], name)
    first, last = days = np.floor(days)
    length = int(np.median(last - first))
    unit = {0: "day", 6: "week"}.get(length, "month")
    odd = (around(first, unit) != days).any(axis=0) if unit == "month" else last - first != length
    table.refuse(odd, columns[0], ", but ranges of dates must all be days, weeks or months.")
    return _placed(times, days, unit, None)


def _of_labels(times: Times, table: Grid, columns: Sequence[int], name: str) -> Times:
    """From times that are given in parts or as labels, such as a year and a week, or `2020-W52`."""
    codes = pd.DataFrame(table.codes[:, columns])
    places = codes.groupby(list(codes), sort=False).ngroup().to_numpy()
    table = table.only(np.unique(places, return_index=True)[1])  # the first with each label
    cells = table.words[table.codes[:, columns]].tolist()

    def refuse(wrong: Iterable[object], fault: str) -> None:
        for k in np.flatnonzero([*map(bool, wrong)])[:1]:
            found = shown(" ".join(cells[k]))
            raise InputError(f"{times.label} on {table.where(k)} is {found}, {fault}.")

    labels = _labels(cells, [table.header[column] for column in columns])
    usual = "Write them as 2024-03-31, 2024-W13 or 2024-03"
    refuse((one == Label() for one in labels), f"which is no date, week or month. {usual}")
    weekly = times.unit == "week" or times.weeks in WEEKS
    weekly |= times.unit != "month" and any((label.number or 0) > 12 for label in labels)
    labels = [label.taken_as("week" if weekly else "month") for label in labels]
    forms = [[part is None for part in label] for label in labels]
    refuse((form != forms[0] for form in forms), "which is not in the form of the rows above it")
    year, _, week, day, _ = labels[0]
    system = times.weeks if times.weeks in WEEKS else headings.week_system(name)
    if week is not None and year is None and system not in WEEKS:
        return _at_numbers(times, np.array([one.week for one in labels], float)[places], "week")
    is_iso = re.search(r"\dW\d", cells[0][-1].replace("-", ""), re.I)
    if week is not None and (system == "epi" or not (system or is_iso or _systems_agree(labels))):
        doubt = f"the weeks in {times.label} may be ISO's, from Monday, or CDC's, from Sunday."
        raise InputError(f"{doubt} Add {WHICH_WEEKS}.")
    system = system if system in WEEKS else "iso"
    refuse([not (year or times.origin)], "and no column has the year. Give day 0's date as start")
    found = [one.span(system) for one in labels] if year else _near(labels, system, times.offset)
    of_cdc = (not span and one.span("mmwr") for span, one in zip(found, labels, strict=True))
    refuse(of_cdc, f"which is no ISO week. If these are CDC's, add {argument('weeks', 'mmwr')}")
    refuse((span is None for span in found), "which is not in the calendar")
    spans = np.array(found)
    steps = np.diff(spans[:, 0], prepend=spans[0, 0])
    ways = np.sign(steps[1:][np.abs(steps[1:]) < 300])
    if len(columns) > 1 and abs(ways.sum()) == len(ways) >= len(steps) / 2:
        fault = "which is a year out of step with the rows above it. Give the calendar's years"
        refuse(np.abs(steps * ways[0] + 336) <= 36, f"{fault}, and not a season's")
    if not year and len({*np.sign(steps[1:])}) > 1 and np.ptp(spans[:, 0]) > 183:
        raise InputError("its rows have no year and are not in order. Add a column of years.")
    days = spans[places].T
    if day is None:
        return _placed(times, days, *(("month", None) if week is None else ("week", system)))
    if week is not None or len(columns) > 1:  # the week or month in these names is only a part
        times.unit, times.weeks, name = "day", times.weeks if week is None else None, ""
    return _at_dates(times, days[0], name)


def _labels(rows: list[list[str]], names: list[str]) -> list[Label]:
    """What the cells of each row say together. It is empty if one says nothing, or two disagree."""
    parts = [headings.part_of_date(name) for name in names]
    usual = {1: ["number"], 2: ["year", "number"], 3: ["year", "month", "day"]}[len(names)]
    rest = iter(part for part in usual if part not in parts)
    fields, labels = [part or next(rest) for part in parts], []
    for row in rows:
        found = [*map(_parts_in, row, fields)]
        merged = {name: value for some in found for name, value in some.items()}
        agree = all(some and some.items() <= merged.items() for some in found)
        labels.append(Label(**merged) if agree else Label())
    # A spreadsheet writes March 2024 as Mar-24. Several months with one number show that.
    is_short = all(re.fullmatch(r"[A-Za-z]+[-']\d\d", row[0]) for row in rows)
    if is_short and len({one.month for one in labels}) > len({one.day for one in labels}):
        return [Label(1969 + ((one.day or 0) + 31) % 100, one.month) for one in labels]
    return labels


def _parts_in(cell: str, field: str) -> dict[str, int]:
    """What a cell says, in a column where a bare number is this `field` of a label."""
    if (number := whole_number(cell)) is not None and 0 <= number < 10_000:
        return {field: number}
    label = (field != "year" and read_label(cell, packed=True)) or Label()
    label = label.taken_as(field) if field in ("week", "month") else label
    return {name: value for name, value in label._asdict().items() if value is not None}


def _systems_agree(labels: Sequence[Label]) -> bool:
    """ISO's and CDC's weeks begin a day apart, but by six if 4 January is a Sunday."""
    years = {label.year for label in labels if label.year}
    return all(dt.date(year, 1, 4).isoweekday() != 7 for year in years)


def _near(labels: Sequence[Label], system: str, start: int | None) -> list[Span | None]:
    """Labels without a year: the first is nearest `start`, and each nearest the one before."""
    found, day = [], start or 0
    for label in labels:
        year = (EPOCH + dt.timedelta(day)).year
        spans = filter(None, (label._replace(year=year + k).span(system) for k in (1, 0, -1)))
        found.append(span := next((one for one in spans if abs(one[0] - day) <= 184), None))
        day = span[0] if span else day
    return found
