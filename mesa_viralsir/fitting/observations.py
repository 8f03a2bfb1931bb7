"""The series of a file as observations of a model: what each counts, and on which of its days."""

from __future__ import annotations

import datetime as dt
import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.fitting.counting.rows import ReadingOptions, read_timed_rows
from mesa_viralsir.fitting.counting.series import Kind, SeriesOfCounts
from mesa_viralsir.fitting.counting.units import EVERY, timing_in_words
from mesa_viralsir.fitting.series import ObservedSeries
from mesa_viralsir.fitting.targets import Target, read_target
from mesa_viralsir.inputs.errors import InputError, named, shown
from mesa_viralsir.inputs.settings import MAX_DAYS
from mesa_viralsir.inputs.values import folded
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.reading.sources import Source
from mesa_viralsir.reading.wording import counted, naming
from mesa_viralsir.transitions.tally import events_of

MAX_SERIES = 20
_UNITS = {every: unit for unit, every in EVERY.items()}
_EVENTS = {"infections": "infected", "isolations": "isolated"}  # which the compartments alone tell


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
    if options.line_list and (tested is not None or not all(one.is_new for one in targets)):
        raise InputError("A line list gives new cases, as 'new infections', and no numbers tested.")
    sampled = _read_tested(tested, list(observe))
    totals, event = list(dict.fromkeys(sampled.values())), _EVENTS.get(targets[0].column)
    pairs = itertools.permutations(rules.compartments, 2)
    moves = {(a.name, b.name) for a, b in pairs if event in events_of(a, b)}

    def counts_of(name: str, target: Target) -> SeriesOfCounts:
        kind: Kind = "new" if target.is_new else "total" if target.is_total else "level"
        missing = options.missing
        if kind == "level" and missing == "zero" and any(one.is_new for one in targets):
            missing = None  # it is meant for the new cases: a day with no report has no empty ward
        return SeriesOfCounts(rows, name, kind, _UNITS.get(target.period or ""), missing)

    with naming(data):
        rows = read_timed_rows(data, [*observe, *totals], options, moves)
        if options.line_list:
            _check_cases_are_chosen(targets[0], rows.table.names, options)
        read = [*map(counts_of, rows.names, targets)]
        for k, column in sampled.items():
            total = rows.names[len(read) + totals.index(column)]
            _add_tested(read[k], counts_of(total, targets[k]))
        start, lead = rows.times.origin, 0
        if start and options.start is None:
            firsts = [
                one.counts["first"].min() - 1 if one.kind == "new" else one.counts["last"].min()
                for one in read
            ]
            lead = -int(min(np.floor(rows.times.first.min()), *firsts))
            start -= dt.timedelta(lead)
        series = [_series(*one, lead, rules.total) for one in zip(targets, read, strict=True)]
    parts = [*map(_in_words, series, read), *dict.fromkeys(one.timing for one in read)]
    if rows.unchosen:
        parts.append(f"{counted(rows.unchosen, 'value' if rows.wide else 'row')} not chosen")
    if start:
        parts.append(f"day 0 is {start}" + ("" if options.start else ", as no start was given"))
    return Observations(series, start, rows.table.report(*parts))


def _check_cases_are_chosen(target: Target, columns: list[str], options: ReadingOptions) -> None:
    """Each row of a line list is counted, so one of another group would count for this one."""
    unchosen = {*map(folded, columns)} - {folded(str(name)) for name in options.where or ()}
    for trait in (trait for trait in target.where if folded(trait) in unchosen):
        value = target.where[trait]
        raise InputError(
            f"the list has a column {trait!r}, and all its rows would count as {value}. Choose"
            f" theirs with where={{{trait!r}: {value!r}}} (--where {trait}={value})."
        )


def _read_tested(tested: str | Mapping[str, str] | None, names: list[str]) -> dict[int, str]:
    """The column of the numbers tested, by the number of the series of their positives."""
    if isinstance(tested, Mapping):
        return {names.index(n): one for n, one in named("observed column", tested, names).items()}
    if tested is not None and len(names) > 1:
        example = f"tested={{{names[0]!r}: {tested!r}}} (--tested COLUMN=TESTED)"
        raise InputError(f"Say which series are positives, as in {example}.")
    return {} if tested is None else {0: tested}


def _add_tested(positives: SeriesOfCounts, total: SeriesOfCounts) -> None:
    """Put the number `tested` beside each count. A day with no tests says nothing."""
    tests = total.counts[["first", "last"]].assign(tested=total.counts.value)
    counts, name, column = positives.counts.merge(tests, "left"), positives.name, shown(total.name)
    for row in counts[counts.value > counts.tested.fillna(0)][:1].itertuples():
        found = "is missing" if np.isnan(row.tested) else f"is only {row.tested:,.0f}"
        raise InputError(f"{shown(name)} on {row.place} is {row.value:,.0f}, and {column} {found}.")
    if not (counts.tested > 0).any():
        raise InputError(f"{column} shows that nobody was tested.")
    positives.timing = timing_in_words(positives.rows, positives.unit, over_periods=True)
    positives.counts = counts[counts.tested > 0]
    positives.remarks.append(f"out of {counts.tested.sum():,.0f} tests in {column}")


def _series(target: Target, read: SeriesOfCounts, lead: int, people: float) -> ObservedSeries:
    counts, target = read.counts, target._replace(is_share="tested" in read.counts)
    days, values = counts["last"].to_numpy() + lead, counts.value.to_numpy(float)
    if days[-1] > MAX_DAYS:
        place = counts.place.iloc[-1]
        raise InputError(f"{place} is day {days[-1]:,}, and a run has at most {MAX_DAYS:,} days.")
    if target.is_total:
        since, kept = np.maximum(counts["first"].to_numpy() + lead - 1, 0), days > 0
        meaning = f"the rise in {target} since the value before"
        if target.is_new:
            target = target._replace(period=EVERY[read.unit])
            meaning = f"{target.period} new {target}"
    else:
        since, kept, meaning = days - 1, days >= 0, str(target)
        if target.is_share and read.unit != "day":  # the tests were spread over the period
            since = np.minimum(np.maximum(counts["first"].to_numpy() + lead, 0), days) - 1
            meaning = f"the mean of {target} over each {read.unit}"
        if values.max() > people and not target.is_share:
            raise InputError(
                f"{shown(read.name)} on {counts.place.iloc[values.argmax()]} is"
                f" {values.max():,.0f}, which is more than all {people:,.0f}. Set population."
            )
    if values[~kept].any() or not kept.any():
        read.tell_of_early(~kept, counts.place[~kept].iloc[-1])
    tested = counts.tested.to_numpy(float)[kept] if target.is_share else None
    return ObservedSeries(read.name, meaning, target, days[kept], since[kept], values[kept], tested)


def _in_words(series: ObservedSeries, read: SeriesOfCounts) -> str:
    values = f"{counted(len(series.days), 'value')} of {shown(series.name)} as {series.meaning}"
    total = f"{series.counts.sum():,.0f} in all" if series.target.is_total else ""
    days = f"days {series.days[0]} to {series.days[-1]}"
    return ", ".join(filter(None, [values, days, total, *read.remarks]))
