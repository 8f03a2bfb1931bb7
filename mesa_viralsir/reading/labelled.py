"""Times that are given in parts or as labels, such as a year and a week, or `2020-W52`."""

from __future__ import annotations

import dataclasses
import datetime as dt
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.reading import headings, periods
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.numerals import whole_number
from mesa_viralsir.reading.periods import EPOCH, WEEKS, Label
from mesa_viralsir.reading.times import Times
from mesa_viralsir.reading.wording import argument


def of_labels(table: Grid, columns: Sequence[int], times: Times, name: str) -> Times:
    codes = pd.DataFrame(table.codes[:, columns])
    places = codes.groupby(list(codes), sort=False).ngroup().to_numpy()
    rows = np.unique(places, return_index=True)[1]  # the first with each label
    cells = table.words[table.codes[rows][:, columns]].tolist()

    def refuse(wrong: Iterable[object], fault: str) -> None:
        for k in (k for k, is_wrong in enumerate(wrong) if is_wrong):
            found = shown(" ".join(cells[k]))
            raise InputError(f"{table.place(times.label, rows[k])} is {found}, {fault}.")

    parts = [headings.part_of_date(table.header[column]) for column in columns]
    usual = {1: ["number"], 2: ["year", "number"], 3: ["year", "month", "day"]}[len(columns)]
    rest = iter(part for part in usual if part not in parts)
    fields = [part or next(rest) for part in parts]
    labels = [_label(row, fields) for row in cells]
    refuse(
        (label == Label() for label in labels),
        "which is no date, week or month. Write them as 2024-03-31, 2024-W13 or 2024-03",
    )
    weekly = times.unit == "week" or times.weeks in WEEKS
    weekly |= times.unit != "month" and any((label.number or 0) > 12 for label in labels)
    labels = periods.with_short_years(labels, [row[0] for row in cells])
    labels = [label.taken_as("week" if weekly else "month") for label in labels]
    forms = [[part is None for part in label] for label in labels]
    refuse((form != forms[0] for form in forms), "which is not in the form of the rows above it")
    (year, _, week, day, _), system = labels[0], headings.week_system(name)
    system = times.weeks if times.weeks in WEEKS else system
    if week is not None and year is None and system not in WEEKS:
        numbers = np.array([label.week for label in labels], float)[places]
        return dataclasses.replace(times, unit="week").at_numbers(numbers)
    is_iso = re.search(r"\dW\d", cells[0][-1].replace("-", ""), re.I)
    if week is not None and (system == "epi" or not (system or is_iso or _systems_agree(labels))):
        raise InputError(
            f"the weeks in {times.label} may be ISO's, from Monday, or CDC's, from Sunday. Add"
            f" {argument('weeks', 'iso')}, or mmwr for CDC's."
        )
    system = system or "iso"
    refuse([not (year or times.origin)], "and no column has the year. Give day 0's date as start")
    found = [one.period(system) for one in labels] if year else _near(labels, system, times.offset)
    refuse(
        (not period and label.period("mmwr") for period, label in zip(found, labels, strict=True)),
        f"which is no ISO week. If these are CDC's, add {argument('weeks', 'mmwr')}",
    )
    refuse((period is None for period in found), "which is not in the calendar")
    spans = np.array([periods.days_of(period) for period in found], float)
    steps = np.diff(spans[:, 0], prepend=spans[0, 0])
    usual_steps = np.sign(steps[1:][np.abs(steps[1:]) < 300])
    if len(columns) > 1 and abs(usual_steps.sum()) == len(usual_steps) >= len(steps) / 2:
        refuse(
            np.abs(steps * usual_steps[0] + 336) <= 36,
            "which is a year out of step with the rows above it. The year must be the one that"
            " each week or month belongs to, and not a season's",
        )
    first, last = spans[places].T
    if day is None:
        return times.placed(first, last, *(("month", None) if week is None else ("week", system)))
    if week is not None or len(columns) > 1:  # the week or month in these names is only a part
        times = dataclasses.replace(times, unit="day", weeks=times.weeks if week is None else None)
        name = ""
    return times.at_dates(first, name)


def _label(cells: list[str], fields: list[str]) -> Label:
    """What the cells say together. It is empty if one says nothing, or they disagree."""
    found = [*map(_parts_in, cells, fields)]
    merged = {name: value for some in found for name, value in some.items()}
    agree = all(some and some.items() <= merged.items() for some in found)
    return Label(**merged) if agree else Label()


def _parts_in(cell: str, field: str) -> dict[str, int]:
    """What a cell says, in a column where a bare number is this `field` of a label."""
    if (number := whole_number(cell)) is not None and 0 <= number < 10_000:
        return {field: number}
    label = (field != "year" and periods.read_label(cell, packed=True)) or Label()
    label = label.taken_as(field) if field in ("week", "month") else label
    return {name: value for name, value in label._asdict().items() if value is not None}


def _systems_agree(labels: Sequence[Label]) -> bool:
    """In most years ISO's and CDC's weeks begin a day apart, but in some by six."""
    firsts = {Label(label.year, week=1) for label in labels if 1700 < (label.year or 0) < 2200}
    ends = ([periods.days_of(one.period(system))[0] for system in WEEKS] for one in firsts)
    return all(abs(iso - mmwr) <= 1 for iso, mmwr in ends)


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
