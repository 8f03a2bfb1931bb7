"""The series of a file as observations of a model: what each counts, and on which of its days."""

from __future__ import annotations

import dataclasses
import datetime as dt
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.fitting.counting.line_lists import moves_of
from mesa_viralsir.fitting.counting.rows import Kind, ReadingOptions, TimedRows, read_timed_rows
from mesa_viralsir.fitting.counting.series import SeriesOfCounts, note_early, read_counts
from mesa_viralsir.fitting.counting.units import EVERY
from mesa_viralsir.fitting.series import ObservedSeries
from mesa_viralsir.fitting.targets import Target, read_target
from mesa_viralsir.inputs.errors import InputError, named, shown
from mesa_viralsir.inputs.settings import MAX_DAYS
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.reading.sources import Source
from mesa_viralsir.reading.wording import counted, naming

__all__ = ["Observations", "ReadingOptions", "read_observations"]

MAX_SERIES = 20
_UNITS = {every: unit for unit, every in EVERY.items()}


class Observations(NamedTuple):
    series: list[ObservedSeries]
    start: dt.date | None
    report: str


def read_observations(
    data: Source,
    observe: Mapping[Any, Any],
    rules: Rules,
    options: ReadingOptions,
    tested: str | Mapping[str, str] | None = None,
) -> Observations:
    """Without a start, day 0 is the first date, or where the first count of new cases begins."""
    if not isinstance(observe, Mapping) or not 0 < len(observe) <= MAX_SERIES:
        raise InputError(
            f"observe maps 1 to {MAX_SERIES} of the data's columns to what they count, as in"
            ' {"cases": "new isolations"}.'
        )
    targets = [read_target(text, rules) for text in observe.values()]
    if options.line_list and not all(target.is_new for target in targets):
        raise InputError("A line list gives new cases. Observe it as 'new infections' or the like.")
    sampled = _read_tested(tested, list(observe), options)
    totals = list(dict.fromkeys(sampled.values()))
    with naming(data):
        moves = moves_of(targets[0].column, rules.compartments)
        rows = read_timed_rows(data, [*observe, *totals], options, moves)
        names, any_new = rows.names[: len(observe)], any(one.is_new for one in targets)
        read = [_counts(rows, *one, options, any_new) for one in zip(names, targets, strict=True)]
        for k, column in sampled.items():
            total = _counts(
                rows, rows.names[len(names) + totals.index(column)], targets[k], options, any_new
            )
            read[k], targets[k] = (
                _among(read[k], total, names[k], column),
                targets[k]._replace(is_share=True),
            )
        start, lead = rows.times.origin, 0
        if start and options.start is None:
            firsts = [
                one.counts["first"].iloc[0] - 1 if target.is_new else one.counts["last"].iloc[0]
                for one, target in zip(read, targets, strict=True)
            ]
            lead = -int(min(np.floor(rows.times.first.min()), *firsts))
            start -= dt.timedelta(lead)
        series = [
            _series(*one, lead, rules.total) for one in zip(names, targets, read, strict=True)
        ]
    origin = f"day 0 is {start}" + (", as no start was given" if options.start is None else "")
    parts = [*map(_in_words, series, read), *dict.fromkeys(one.timing for one in read)]
    if rows.unchosen:
        parts.append(f"{counted(rows.unchosen, 'value' if rows.wide else 'row')} not chosen")
    return Observations(series, start, rows.table.report(*parts, origin if start else ""))


def _read_tested(
    tested: str | Mapping[str, str] | None, names: list[str], options: ReadingOptions
) -> dict[int, str]:
    """The column of the numbers tested, by the number of the series of their positives."""
    if tested is None:
        return {}
    if options.line_list:
        raise InputError("A line list has no column of the numbers tested. Leave tested out.")
    if not isinstance(tested, Mapping) and len(names) > 1:
        raise InputError(
            f"Say which series are positives, as in tested={{{names[0]!r}: {tested!r}}} (--tested"
            " COLUMN=TESTED)."
        )
    given = (
        named("observed column", tested, names)
        if isinstance(tested, Mapping)
        else {names[0]: tested}
    )
    return {names.index(name): column for name, column in given.items()}


def _among(
    positives: SeriesOfCounts, total: SeriesOfCounts, name: str, column: str
) -> SeriesOfCounts:
    """With the number `tested` beside each count. A day with no tests says nothing."""
    counts = positives.counts.merge(
        total.counts[["first", "last", "value"]].rename(columns={"value": "tested"}), how="left"
    )
    for row in counts[counts.value > counts.tested.fillna(0)][:1].itertuples():
        found = "is missing" if np.isnan(row.tested) else f"is only {row.tested:,.0f}"
        raise InputError(
            f"{shown(name)} on {row.place} is {row.value:,.0f}, and {shown(column)} {found}."
        )
    if not (counts.tested > 0).any():
        raise InputError(f"{shown(column)} shows that nobody was tested.")
    remarks = [*positives.remarks, f"out of {counts.tested.sum():,.0f} tests in {shown(column)}"]
    return positives._replace(counts=counts[counts.tested > 0], remarks=remarks)


def _counts(
    rows: TimedRows, name: str, target: Target, options: ReadingOptions, some_are_new: bool
) -> SeriesOfCounts:
    kind: Kind = "new" if target.is_new else "total" if target.is_total else "level"
    if kind == "level" and some_are_new and options.missing == "zero":
        # The option is then meant for the new cases: a day without a report has no empty ward.
        options = dataclasses.replace(options, missing=None)
    return read_counts(rows, name, kind, _UNITS.get(target.period or ""), options)


def _series(
    name: str, target: Target, read: SeriesOfCounts, lead: int, people: float
) -> ObservedSeries:
    counts, meaning = read.counts, str(target)
    days, values = counts["last"].to_numpy() + lead, counts.value.to_numpy(float)
    if days[-1] > MAX_DAYS:
        raise InputError(
            f"{counts.place.iloc[-1]} is day {days[-1]:,}, and a run has at most {MAX_DAYS:,} days."
        )
    if target.is_total:
        since, kept = np.maximum(counts["first"].to_numpy() + lead - 1, 0), days > 0
        meaning = f"the rise in {meaning} since the value before"
        if target.is_new:
            target = target._replace(period=EVERY[read.unit])
            meaning = f"{target.period} new {target}"
    else:
        since, kept = days - 1, days >= 0
        if values.max() > people and not target.is_share:
            raise InputError(
                f"{shown(name)} on {counts.place.iloc[values.argmax()]} is {values.max():,.0f},"
                f" which is more than the scenario's {people:,.0f} people. Set population."
            )
    if not kept.any():
        raise InputError(f"{shown(name)} has no value after day 0. Give an earlier start.")
    if values[~kept].any():
        note_early(int((~kept).sum()), "value", name, counts.place[~kept].iloc[-1])
    tested = counts.tested.to_numpy(float)[kept] if target.is_share else None
    return ObservedSeries(name, meaning, target, days[kept], since[kept], values[kept], tested)


def _in_words(series: ObservedSeries, read: SeriesOfCounts) -> str:
    total = f", {series.counts.sum():,.0f} in all" if series.target.is_total else ""
    return ", ".join(
        [
            f"{counted(len(series.days), 'value')} of {shown(series.name)} as {series.meaning}",
            f"days {series.days[0]} to {series.days[-1]}{total}",
            *read.remarks,
        ]
    )
