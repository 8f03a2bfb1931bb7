"""A table of how many people there are of each kind, such as a census by single years of age."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, choose, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.inputs.values import ages_of, commonest_spellings, is_gap, is_unknown
from mesa_viralsir.reading import headings, selection
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.sources import Source
from mesa_viralsir.reading.tables import numeric_columns, read_table, unpivoted
from mesa_viralsir.reading.wording import counted, listed, naming

MAX_VALUES = 1000
_AGE = Setting("Age", maximum=200, whole=True)
Spans = dict[str, tuple[float, float]]  # by label, the youngest and the oldest age


class Shares(NamedTuple):
    shares: dict[str, float]
    report: str


def read_shares(
    source: Source,
    name: str,
    *,
    bands: Iterable[float | str] | None = None,
    column: str | int | None = None,
    count: object = None,
    where: object = None,
    duplicates: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Shares:
    """Each value's share of the people in `count`. `name` helps to find the `column` of values."""
    edges = None if bands is None else _read_bands(bands)
    adding = duplicates is not None and bool(choose("choice of duplicates", duplicates, ["sum"]))
    table = read_table(source, encoding=encoding, sheet=sheet)
    with naming(source):
        table = table.only(selection.chosen(table, where))
        across = [k for k in table.columns if ages_of(table.header[k])]
        if len(across) > 4 and column is None and count is None:
            table = unpivoted(table, across, {"people": np.ones(len(table), bool)})
            column, count = table.width - 1, table.width
        key = _column_of_values(table, name) if column is None else table.find(column)
        columns = [_column_of_counts(table, key)] if count is None else table.find_all(count)
        if len({key, *columns}) <= len(columns):
            raise InputError("count must name other columns than that of the values, each once.")
        # A total, or the people of unknown age, are in no band.
        extra = table.cells_that(key, selection.is_total)
        extra |= table.cells_that(key, is_unknown if edges else is_gap)
        left_out = table.only(extra).distinct(key)
        if extra.all():
            raise InputError(f"{table.label(key)} has only {listed(left_out)}.")
        people = _people(table.only(~extra), key, columns, adding)
        found = people if edges is None else _in_bands(people, edges)
        if len(found) > MAX_VALUES:
            raise InputError(f"it has {len(found):,} values, past the limit of {MAX_VALUES:,}.")
        report = table.report(
            f"{found.sum():,.10g} from {table.label(*columns)}",
            f"{counted(len(people), 'value')} of {table.label(key)}",
            f"in {counted(len(found), 'band')}" if edges else "",
            f"left out: {listed(left_out)}" if left_out else "",
        )
        return Shares((found / found.sum()).to_dict(), report)


def _read_bands(bands: Iterable[float | str]) -> Spans:
    """They are given as labels or as lower edges."""
    given = list(itertools.islice(bands, MAX_VALUES)) if pd.api.types.is_list_like(bands) else []
    if not given:
        usual = "lower edges, as in range(0, 80, 5), or labels such as '0-4'"
        raise InputError(f"bands are {usual}, not {shown(bands)}.")
    if isinstance(given[-1], str) and not given[-1].strip().isdecimal():
        return _spans([*map(str, given)], "bands")
    lows = [_AGE.read("an edge of bands", one) for one in given]
    if lows != sorted(set(lows)):
        raise InputError(f"the edges of bands must rise, and {shown(lows)} do not.")
    return {
        str(low) if high == low + 1 else f"{low}-{high - 1}": (low, high - 1)
        for low, high in itertools.pairwise(lows)
    } | {f"{lows[-1]}+": (lows[-1], math.inf)}


def _spans(labels: list[str], what: str) -> Spans:
    """They must follow one another."""
    spans = {label: ages for label in labels if (ages := ages_of(label))}
    for label in (label for label in labels if label not in spans):
        raise InputError(f"{shown(label)} is no age or range of ages, such as 7, 5-9 or 90+.")
    lows = sorted(low for low, _ in spans.values())
    if len(lows) > 2 and np.diff(lows).min() > 1:  # then a bare number is where a group begins
        ends = dict(zip(lows, [*(low - 1 for low in lows[1:]), math.inf], strict=True))
        spans = {k: (low, ends[low] if low == high else high) for k, (low, high) in spans.items()}
    for one, other in itertools.pairwise(sorted(spans, key=spans.__getitem__)):
        if (step := spans[other][0] - spans[one][1]) != 1:
            fault = "overlap, so people would count twice" if step < 1 else "leave a gap"
            raise InputError(f"the {what} {shown(one)} and {shown(other)} {fault}.")
    return spans


def _column_of_values(table: Grid, name: str) -> int:
    words, wanted = [headings.tokens(heading) for heading in table.header], headings.tokens(name)
    texts = sorted({*table.columns} - {*numeric_columns(table)})
    ages = [k for k in table.columns if table.mostly(k, ages_of) and len(table.sample(k)) > 1]
    likeliest_first = [
        [k for k in table.columns if words[k] == wanted],
        [k for k in table.columns if {*wanted} <= {*words[k]}],
        [k for k in texts if k in ages],
        *([texts, table.columns[:1]] if len(table.columns) == 2 else [ages]),
    ]
    found = next((found for found in likeliest_first if len(found) == 1), [])
    return table.the_one(found, f"the values of {shown(name)}", "column", has_flag=False)


def _column_of_counts(table: Grid, key: int) -> int:
    if not (numeric := [k for k in numeric_columns(table) if k != key]):
        raise InputError(f"it needs a column of numbers of people beside {table.label(key)}.")
    # A year or a region's code is no count, and nor is a column that never changes.
    found = [k for k in numeric if not headings.says(table.header[k], "trait", "time")] or numeric
    found = [k for k in found if table.header[k] != "column_1"] or found  # a DataFrame's index
    found = [k for k in found if len(table.distinct(k)) > 1] or found
    sum_of_two = f'count="{table.key(*found[:2])}" would add two up'
    return table.the_one(found, f"the numbers of people ({sum_of_two})", "count", has_flag=False)


def _people(table: Grid, key: int, columns: Sequence[int], adding: bool) -> pd.Series:
    """By value, in the file's order."""
    labels, codes = table.texts(key).tolist(), table.codes[:, key]
    apart = selection.telling_apart(table, codes, [key, *columns])
    if not adding:
        way = selection.how_to_choose(table, apart, flags=False)
        selection.check_one_each(table, codes, f"have the same {table.label(key)}. {way}")
    numbers = np.array([table.numbers(k, whole=True) for k in columns])
    for column, values in zip(columns, numbers, strict=True):
        table.refuse(~(values >= 0), column, ", and must be a number from 0 up.")
    if not numbers.any():
        raise InputError("all its numbers of people are 0.")
    selection.check_no_total(table, apart, codes, numbers.sum(0))
    return pd.Series(numbers.sum(0), commonest_spellings(labels)).groupby(level=0, sort=False).sum()


def _in_bands(people: pd.Series, bands: Spans) -> pd.Series:
    def band_of(label: str) -> str:
        for band, (first, last) in bands.items():
            if first <= spans[label][0] and spans[label][1] <= last:
                return band
        raise InputError(
            f"the ages {shown(label)} are not within one of the bands {listed(bands, 20)}."
            " Choose bands that hold each of its groups whole."
        )

    spans = _spans([*people.index], "ages")
    found = people.groupby(people.index.map(band_of)).sum().reindex([*bands])
    for band in found.index[found.isna()]:
        raise InputError(f"it has no ages in the band {shown(band)}.")
    return found
