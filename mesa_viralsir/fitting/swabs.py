"""Ct values, from a table with a row for each test."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading import Grid
from mesa_viralsir.reading.dates import interpretations
from mesa_viralsir.reading.selection import chosen
from mesa_viralsir.reading.time_columns import time_columns
from mesa_viralsir.reading.timing import read_times
from mesa_viralsir.reading.wording import counted, flag, listed, option

MAX_PEOPLE, MAX_TESTS = 1000, 50_000
CT = Setting("Ct", minimum=1, maximum=100)
LONGEST_SURVEY, FEWEST_POSITIVES = 7, 5  # days, and tests
_MOST_KINDS = 12  # of sample
# What laboratories and their machines write in place of a Ct.
_NEGATIVE = re.compile(
    r"undet(\.|ermined|ected|ectable)?|neg(\.|ative?|ativo)?|n[./]?d\.?"
    r"|no[nt][ _-]?detect(ed|able)?"
    r"|no[ _-]?(c[tq]|amp\.?|amplification|signal)|(b|<\s*|below\s+)l?lod|bdl|inf",
    re.I,
)
_NO_RESULT = re.compile(
    r"invalid|inconclusive|indeterminate|equivocal|void|failed|pending|missing|not (done|tested)",
    re.I,
)
_BEYOND = re.compile(r"(?:>=?|≥)\s*(\d+(?:[.,]\d+)?)|(\d+)\s*\+")


def read_swabs(
    table: Grid,
    person: str | int,
    day: Any,
    ct: str | int,
    negative: float,
    where: Mapping[str, Any] | None,
    between: Any,
    below: float,
    dayfirst: bool | str | None,
) -> tuple[pd.DataFrame, str]:
    """The chosen tests of those with a Ct `below` that, by person and day; and a report."""
    timing = time_columns(table, day, [person, ct])
    person, ct = (table.header[table.find(name)] for name in (person, ct))
    if len({table.find(person), table.find(ct), *timing}) < 2 + len(timing):
        raise InputError("person, day and ct must be three different columns.")
    times = read_times(table, timing, dayfirst=dayfirst)
    if times.unit == "month":
        raise InputError(f"{times.label} has months, and the course of a load needs days.")
    days = times.first if times.unit == "day" else times.spans("week")[1].astype(float)
    kept = chosen(table, where) & times.within(*times.ends(between))
    table, unchosen = table.only(kept), int((~kept).sum())
    values, worded = _cts(table, ct, negative)
    tests = pd.DataFrame(
        {"person": table.texts(table.find(person)), "day": days[kept], "observed": values}
    )
    gaps, tests = int(tests.observed.isna().sum()), tests.dropna()
    for row in tests.index[tests.person.map(is_gap).astype(bool)][:1]:
        raise InputError(f"{shown(person)} on {table.where(row)} is missing.")
    everyone = tests.person.nunique()
    tests = tests[tests.groupby("person")["observed"].transform("min") < below]
    _check(tests, ct, negative, below)
    used = [*timing, *map(table.find, (person, ct, *(where or ())))]
    _check_one_kind(table, tests, used)
    people = tests.person.nunique()
    report = table.report(
        f"{counted(len(tests), 'test')} of {counted(people, 'person', 'people')} from {shown(ct)}",
        f"{(tests.observed >= negative).sum():,} are negative, at {negative:g} or more"
        + (f" or as {listed(worded)}" if worded else ""),
        f"{counted(unchosen, 'row')} not chosen" if unchosen else "",
        f"{counted(gaps, 'row')} with no Ct left out" if gaps else "",
        f"{everyone - people:,} with no Ct below {below:g} left out" if everyone > people else "",
    )
    tests = tests.assign(observed=tests.observed.clip(upper=negative))
    return tests.sort_values(["person", "day", "observed"], ignore_index=True), report


def read_survey(
    table: Grid, ct: str | int | None, negative: float, where: Mapping[str, Any] | None
) -> tuple[np.ndarray, str]:
    """The positive values among the tests of one day, or of a few; and how they were read."""
    if ct is None and table.width > 1 and not table.has("ct"):
        example = option("ct", table.key(table.width - 1))
        raise InputError(f"say which of {listed(table.names)} has the Ct values, as in {example}.")
    column = 0 if ct is None and table.width == 1 else table.find("ct" if ct is None else ct)
    name = table.header[column]
    table = table.only(chosen(table, where))
    values, _ = _cts(table, name, negative)
    positive = table.only(values < negative)
    if len(positive) < FEWEST_POSITIVES:
        raise InputError(
            f"it has {counted(len(positive), 'Ct value')} below {negative:g}, and growth can be"
            f" read from no fewer than {FEWEST_POSITIVES}."
        )
    for column in (k for k in positive.columns if positive.mostly(k, interpretations)):
        days = read_times(positive, [column], dayfirst=None).first
        if np.ptp(days) > LONGEST_SURVEY and not re.search("birth|dob", table.header[column], re.I):
            raise InputError(
                f"its tests are {np.ptp(days):.0f} days apart in {table.label(column)}, and growth"
                f" is read from those of one day, or of up to {LONGEST_SURVEY}. Choose some with"
                " where."
            )
    found = f"{len(positive):,} of {len(table):,} in {shown(name)} are below {negative:g}"
    return values[values < negative], table.report(found)


def _cts(table: Grid, ct: str, negative: float) -> tuple[np.ndarray, list[str]]:
    """Each row's Ct, or NaN for no test; and the words that stand for a negative one."""
    column = table.find(ct)
    for cell in table.distinct(column):
        found = _BEYOND.fullmatch(cell)
        if found and (limit := float((found[1] or found[2]).replace(",", "."))) < negative:
            raise InputError(
                f"{shown(ct)} has {shown(cell)}, but a test is negative only from {negative:g}."
                f" Set negative to {limit:g}."
            )
    worded = table.cells_that(column, lambda c: _NEGATIVE.fullmatch(c) or _BEYOND.fullmatch(c))
    measured = ~worded & ~table.cells_that(column, _NO_RESULT.fullmatch)
    values = np.where(worded, negative, np.nan)
    values[measured] = table.only(measured).numbers(column)

    def refuse(row: int, fault: str) -> InputError:
        found = table.row(row)[column]
        return InputError(f"{shown(ct)} on {table.where(row)} is {found[:30]}, {fault}")

    # No machine runs so many cycles. One such number, as 99 or 999, is a code for a negative test.
    high = np.unique(values[values > max(60, negative)])
    if len(high) > 1 or (len(high) and high[0] > 100 and not re.fullmatch("9+", f"{high[0]:.0f}")):
        raise refuse(
            int(np.nanargmax(values)),
            "which is no Ct: that is a number of cycles, seldom above 45. If these are copies per"
            " ml, turn them into Ct values with your assay's standard curve.",
        )
    positive = values[values < negative]
    if negative > 20 and len(positive) >= 10 and 0 < positive.max() < 14:
        raise refuse(
            int(np.argmax(values == positive.max())),
            "and no positive test is higher, so these are no Ct values. If they are log10 copies"
            " per ml, turn them into Ct values with your assay's standard curve.",
        )
    for row in np.flatnonzero(values <= 0)[:1]:
        raise refuse(row, f"and a Ct is above 0. Write a negative test as {negative:g}.")
    return values, table.only(worded).distinct(column)


def _check_one_kind(table: Grid, tests: pd.DataFrame, used: list[int]) -> None:
    """Refuse tests of one person and day that a column tells apart, as swabs from blood."""
    visits = tests.groupby([tests.person, tests.day // 1]).ngroup()
    for column in (k for k in table.columns if k not in used):
        cells = pd.Series(table.texts(column))[tests.index]
        # A column with many values has ids or measurements, and a repeat or two is an accident.
        if cells.nunique() <= _MOST_KINDS and (cells.groupby(visits).nunique() > 1).sum() > 2:
            name, kinds = table.header[column], cells.unique().tolist()
            choice = {name: kinds[0]}
            raise InputError(
                f"a person's tests of one day differ in {shown(name)}, which has {listed(kinds)}."
                " One course of the load cannot describe several kinds of sample. Choose one, as"
                f" in {flag('where', f'{name}={kinds[0]}')} (in Python, where={choice}). If they"
                " are repeats of the same test, list them all in where."
            )


def _check(tests: pd.DataFrame, ct: str, negative: float, below: float) -> None:
    people, values = tests.person.nunique(), tests.observed
    if not people:
        raise InputError(f"nobody in the chosen rows has a Ct below {below:g} in {shown(ct)}.")
    if people > MAX_PEOPLE or len(tests) > MAX_TESTS:
        raise InputError(
            f"it has {len(tests):,} tests of {people:,} people, past the limit of {MAX_TESTS:,}"
            f" tests of {MAX_PEOPLE:,}. Fit a sample of the people."
        )
    if len(tests) < max(2 * people, 10):
        raise InputError(
            f"{counted(len(tests), 'test')} of {counted(people, 'person', 'people')} cannot show"
            " the course of a load. It takes at least 10, and several of each person."
        )
    if values.max() >= negative:
        return
    if (values == values.max()).mean() > 0.15:
        raise InputError(
            f"no Ct is {negative:g} or more, but {(values == values.max()).sum():,} are exactly"
            f" {values.max():g}. If those are the negative tests, set negative to {values.max():g}."
        )
    note(
        f"No test is negative. If negative tests were left out or left empty, write them as"
        f" {negative:g}: without them, loads seem to last longer than they do."
    )
