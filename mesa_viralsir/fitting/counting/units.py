"""Whether each count is of a day, a week or a month."""

from __future__ import annotations

import numpy as np

from mesa_viralsir.fitting.counting.rows import TimedRows
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading.numerals import whole_number
from mesa_viralsir.reading.wording import argument, flag

EVERY = {"day": "daily", "week": "weekly", "month": "monthly"}
_WEEKS = {
    "iso": "ISO weeks, Monday to Sunday",
    "mmwr": "MMWR weeks, Sunday to Saturday",
    "starting": "each week's first day",
    "ending": "each week's last day",
}


def is_nothing(cell: str) -> bool:
    return is_gap(cell) or whole_number(cell) == 0


def are_lumps(days: np.ndarray, counts: np.ndarray) -> bool:
    """A few cases may fall on lone days by chance, but large counts on them were saved up."""
    return bool(len(days) > 2 and (np.diff(days) > 1).mean() >= 0.8 and np.median(counts) >= 10)


def drop_padding(rows: TimedRows, name: str, asked: str | None) -> None:
    """Some agencies put each week's count on one day, and 0 on the other six."""
    zero, days = rows.cells_that(name, is_nothing), rows.times.spans("day")[1]
    busy = np.unique(days[~zero])
    if len(busy) < 3 or rows.times.are_periods or not np.isin(days, busy + 1).any():
        return
    is_weekly, cells = not (np.diff(busy) % 7).any(), rows.table.texts(rows.table.find(name))
    sizes = np.array([whole_number(cell) or 0 for cell in cells[~zero]])
    if asked == "week" and is_weekly:
        rows.keep((days - busy[0]) % 7 == 0)
    elif asked is None and (are_lumps(busy, sizes) or (is_weekly and len(busy) > 3)):
        raise InputError(
            f"{shown(name)} is 0 on the days between its counts. If each holds the cases since the"
            f" one before, add {argument('zeros', 'missing')} and --missing next, or observe it as"
            " 'weekly new …'. If those days had no cases, observe it as 'daily new …'."
        )


def unit_of(rows: TimedRows, name: str, asked: str | None) -> str:
    """What each count of new cases covers, by the user, the file's labels, or the rows' spacing."""
    times, options = rows.times, rows.options
    days = np.unique(times.spans("day")[0])
    apart, said = np.diff(days), times.unit
    at_ends = said == "day" and len(days) > 2 and (times.around(days, "month") == days).all(1).any()
    not_weeks = asked == "week" and {*apart} <= {28, 29, 30, 31} and (apart % 7).any()
    if times.dated and (at_ends or not_weeks):
        said = "month"
    if said != "day" and asked not in (None, said):
        fault = f"{times.label} has {said}s, so {shown(name)} cannot be {EVERY[str(asked)]}"
        raise InputError(f"{fault}. Observe it as '{EVERY[said]} new …'.")
    if said != "day" or asked:
        return asked or said
    # Where days may be left out, a few can be whole weeks apart by chance.
    sparse = options.line_list or options.missing == "zero"
    if len(apart) > 2 * sparse and apart.min() == 7 and not (apart % 7).any():
        return "week"
    repeats = len(days) < len(times.first) and not options.duplicates  # the first thing to mend
    if sparse or repeats or options.missing == "next" or 1 in apart:
        return "day"
    raise InputError(
        f"the rows of {shown(name)} are neither a day nor a week apart. Observe it as 'daily new"
        " …', 'weekly new …' or 'monthly new …', or as a running total. If the days between had no"
        f" cases, add {argument('missing', 'zero')}; if they are in the next row, --missing next."
    )


def check_weeks_are_placed(rows: TimedRows, name: str) -> None:
    """Refuse weekly counts on days that may begin their weeks as well as end them."""
    times, days = rows.times, rows.times.spans("week")[1]
    if times.weeks or times.are_periods or (np.diff(np.unique(days)) < 7).any():
        return  # weeks that overlap are refused later
    on_day_0 = (days == 0) & (rows.options.line_list or ~rows.cells_that(name, is_nothing))
    if times.dated or (days % 7).any() or on_day_0.any():  # days 7, 14 and 21 end a run's weeks
        raise InputError(
            f"{shown(name)} is weekly, and {times.label} may give the start of each week or its"
            f" end. Say which, with {argument('weeks', 'starting')} or {flag('weeks', 'ending')}."
        )


def timing_in_words(rows: TimedRows, unit: str, over_periods: bool) -> str:
    times = rows.times
    if unit == "day":
        return f"dates from {times.label}" if len(rows.timing) > 1 else ""
    what = _WEEKS.get(times.weeks or "", "weeks" if times.are_periods else _WEEKS["ending"])
    if unit == "month" or times.step == 7:
        what = "calendar months" if unit == "month" else "week numbers"
    at_end = "" if over_periods else f", and a level or total is that at the {unit}'s end"
    return f"{times.label} has {what}{at_end}"
