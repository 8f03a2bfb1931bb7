"""Times that are given in parts or as labels, such as a year and a week, or `2020-W52`."""

from __future__ import annotations

import dataclasses
import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from macro.inputs import InputError, shown
from mesa_viralsir.files.reading import headings, periods
from mesa_viralsir.files.reading.numerals import whole_number
from mesa_viralsir.files.reading.periods import EPOCH, WEEKS, Label
from mesa_viralsir.files.reading.tables import DataTable
from mesa_viralsir.files.reading.times import (
    MIDNIGHT,
    Times,
    of_dates,
    of_numbers,
    placed,
)
from mesa_viralsir.files.reading.wording import argument


def of_labels(table: DataTable, columns: Sequence[int], times: Times, name: str) -> Times:
    places, labels = _labels(table, columns, times)
    weekly = times.unit == "week" or times.weeks in WEEKS
    weekly |= times.unit != "month" and any((label.number or 0) > 12 for label in labels)
    labels = [label.taken_as("week" if weekly else "month") for label in labels]
    in_weeks = labels[0].week is not None
    system = times.weeks if times.weeks in WEEKS else headings.week_system(name)

    def refusal(place: int, fault: str) -> InputError:
        row = int((places == place).argmax())
        found = shown(" ".join(table.grid.row(row)[column] for column in columns))
        return InputError(f"{times.label} on {table.where(row)} is {found}, {fault}")

    for place, label in enumerate(labels):
        if [part is None for part in label] != [part is None for part in labels[0]]:
            raise refusal(place, "which is not in the form of the rows above it.")
    if in_weeks and labels[0].year is None and system not in WEEKS:
        numbers = np.array([label.week for label in labels], float)[places]
        return of_numbers(dataclasses.replace(times, unit="week"), numbers)
    if in_weeks and system == "epi":
        raise InputError(
            f"the weeks in {times.label} may be ISO's, from Monday, or CDC's, from Sunday. Add"
            f" {argument('weeks', 'iso')}, or mmwr for CDC's."
        )
    found = [label.period(system or "iso") for label in labels]
    if labels[0].year is None:
        if times.origin is None:
            raise refusal(0, "and no column has the year. Give the date of day 0 as start.")
        found = _near(labels, system or "iso", times.offset)
    for place in (place for place, period in enumerate(found) if period is None):
        fault = "which is not in the calendar."
        if in_weeks and system != "mmwr" and labels[place].period("mmwr"):
            fault = f"which is no ISO week. If these are CDC's, add {argument('weeks', 'mmwr')}."
        raise refusal(place, fault)
    spans = np.array([periods.days_of(period) for period in found], float)
    if len(columns) > 1 and (place := _a_year_back(spans[:, 0])):
        raise refusal(
            place,
            "which is a year out of step with the rows above it. The year must be the one that"
            " each week or month belongs to, and not a season's.",
        )
    is_bare = not re.search(r"\dW\d", table.grid.row(0)[columns[-1]].replace("-", ""), re.I)
    if in_weeks and system is None and is_bare:
        _check_systems_agree(times.label, labels)
    first, last = spans[places].T
    unit = "day" if labels[0].day is not None else "week" if in_weeks else "month"
    if unit == "day":
        if in_weeks or len(columns) > 1:  # the week or month in these names is only a part
            times, name = dataclasses.replace(times, unit="day"), ""
            times = dataclasses.replace(times, weeks=None) if in_weeks else times
        return of_dates(times, [MIDNIGHT + dt.timedelta(day) for day in first], name)
    return placed(times, first, last, unit=unit, weeks=(system or "iso") if in_weeks else None)


def _labels(
    table: DataTable, columns: Sequence[int], times: Times
) -> tuple[np.ndarray, list[Label]]:
    """Each row's place among the distinct labels, which are in the file's order."""
    grid = table.grid
    codes = pd.DataFrame(grid.codes[:, columns])
    places = codes.groupby(list(codes), sort=False).ngroup().to_numpy()
    rows = np.unique(places, return_index=True)[1]
    parts = [headings.part_of_date(table.header[column]) for column in columns]
    usual = {1: ["number"], 2: ["year", "number"], 3: ["year", "month", "day"]}[len(columns)]
    rest = iter(part for part in usual if part not in parts)
    fields = [part or next(rest) for part in parts]
    labels = []
    for row in rows:
        cells = grid.words[grid.codes[row, columns]].tolist()
        found = [*map(_parts_in, cells, fields)]
        merged = {name: value for some in found for name, value in some.items()}
        if not all(some and some.items() <= merged.items() for some in found):
            raise InputError(
                f"{times.label} on {table.where(row)} is {shown(' '.join(cells))}, which is no"
                " date, week or month. Write them as 2024-03-31, 2024-W13 or 2024-03."
            )
        labels.append(Label(**merged))
    return places, periods.with_short_years(labels, grid.texts(columns[0])[rows].tolist())


def _parts_in(cell: str, field: str) -> dict[str, int]:
    """What a cell says, in a column where a bare number is this `field` of a label."""
    if (number := whole_number(cell)) is not None and 0 <= number < 10_000:
        return {field: number}
    label = (field != "year" and periods.read_label(cell, packed=True)) or Label()
    label = label.taken_as(field) if field in ("week", "month") else label
    return {name: value for name, value in label._asdict().items() if value is not None}


def _a_year_back(days: np.ndarray) -> int:
    """The first place where rows that are otherwise in order turn back by nearly a year, or 0."""
    steps = np.diff(days)
    small = np.sign(steps[np.abs(steps) < 300])
    if len(small) <= len(steps) / 2 or len(set(small)) > 1:
        return 0
    return next((k for k, step in enumerate(steps * small[0], 1) if -372 < step <= -300), 0)


def _check_systems_agree(columns: str, labels: Sequence[Label]) -> None:
    """In most years the two begin a day apart, but in some by six."""
    for year in dict.fromkeys(label.year for label in labels):
        iso, mmwr = (periods.days_of(Label(year, week=1).period(system))[0] for system in WEEKS)
        if abs(iso - mmwr) > 1:
            raise InputError(
                f"the weeks in {columns} may be ISO's, or CDC's, which are six days later in"
                f" {year}. Add {argument('weeks', 'iso')}, or mmwr for CDC's. A column's name can"
                " say it too, as iso_week and mmwr_week do."
            )


def _near(labels: Sequence[Label], system: str, day: int) -> list[pd.Period | None]:
    """Labels without a year: the first is taken nearest `day`, and each nearest the one before."""
    found: list[pd.Period | None] = []
    for label in labels:
        year = (EPOCH + dt.timedelta(day)).year
        choices = [label._replace(year=year + k).period(system) for k in (-1, 0, 1)]
        near = [one for one in choices if one and abs(periods.days_of(one)[0] - day) <= 184]
        found.append(near[-1] if near else None)
        day = periods.days_of(near[-1])[0] if near else day
    days = [periods.days_of(period)[0] for period in found if period]
    steps = np.sign(np.diff(days))
    if len(set(steps)) > 1 and max(days) - min(days) > 183:
        raise InputError("its rows have no year and are not in order. Add a column of years.")
    return found
