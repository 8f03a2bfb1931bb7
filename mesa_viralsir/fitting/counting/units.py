"""Whether each count is of a day, a week or a month."""

from __future__ import annotations

import numpy as np

from mesa_viralsir.fitting.counting.rows import Reading
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading import periods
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


def drop_padding(reading: Reading, asked: str | None) -> None:
    """Some agencies put each week's count on one day, and 0 on the other six."""
    table, times, name = reading.rows.table, reading.rows.times, reading.name
    zero, days = reading.cells_that(is_nothing), times.spans("day")[1]
    busy = np.unique(days[~zero])
    if len(busy) < 3 or times.are_periods or not np.isin(days, busy + 1).any():
        return
    is_weekly = not (np.diff(busy) % 7).any()
    if is_weekly and asked == "week":
        reading.keep((days - busy[0]) % 7 == 0)
    sizes = np.array([whole_number(cell) or 0 for cell in table.texts(table.find(name))[~zero]])
    if asked is not None or not (are_lumps(busy, sizes) or (is_weekly and len(busy) > 3)):
        return
    raise InputError(
        f"{shown(name)} is 0 on the days between its counts, so each may hold the cases since the"
        f" one before. If so, add {argument('zeros', 'missing')} and"
        f" {flag('missing', 'next')}, or observe it as 'weekly new …' if each is a week's. If those"
        " days had no cases, observe it as 'daily new …'."
    )


def check_weeks_are_placed(reading: Reading) -> None:
    """Refuse weekly counts on days that may begin their weeks as well as end them."""
    times, name, days = reading.rows.times, reading.name, reading.last_days()
    if times.weeks or times.are_periods or (np.diff(np.unique(days)) < 7).any():
        return  # weeks that overlap are refused later
    on_day_0 = (days == 0) & (reading.options.line_list or ~reading.cells_that(is_nothing))
    # Day numbers 7, 14 and 21 end the weeks of a run.
    if times.dated or (days % 7).any() or on_day_0.any():
        raise InputError(
            f"{shown(name)} is weekly, and {times.label} may give the start of each week or its"
            f" end. Say which, with {argument('weeks', 'starting')} or {flag('weeks', 'ending')}."
        )


def unit_of(reading: Reading, asked: str | None) -> str:
    """What each count of new cases covers, by the user, the file's labels, or the rows' spacing."""
    times, name, options = reading.rows.times, reading.name, reading.options
    days = np.unique(times.spans("day")[0])
    apart, said = np.diff(days), times.unit
    if said == "day" and times.dated and len(days) > 2:
        ends = periods.around(days + times.offset, "M")
        said = "month" if any((end == days + times.offset).all() for end in ends) else said
    if times.dated and asked == "week" and {*apart} <= {28, 29, 30, 31} and (apart % 7).any():
        said = "month"
    if said != "day" and asked not in (None, said):
        raise InputError(
            f"{times.label} has {said}s, so {shown(name)} cannot be {EVERY[str(asked)]}. Observe it"
            f" as '{EVERY[said]} new …'."
        )
    if asked == "month" and not times.dated:
        raise InputError(f"monthly counts need dates or months, and {times.label} has numbers.")
    if said != "day" or asked:
        return asked or said
    # Where days may be left out, a few can be whole weeks apart by chance.
    sparse = options.line_list or options.missing == "zero"
    if len(apart) > 2 * sparse and apart.min() == 7 and not (apart % 7).any():
        return "week"
    if sparse or options.missing == "next" or (len(apart) and apart.min() == 1):
        return "day"
    if len(days) < len(times.first) and not options.duplicates:
        return "day"  # the repeated days are the first thing to mend
    raise InputError(
        f"the rows of {shown(name)} are neither a day nor a week apart. Say what each counts:"
        " observe it as 'daily new …', 'weekly new …' or 'monthly new …', or as a running total."
        f" If the days between had no cases, add {argument('missing', 'zero')}; if their cases are"
        f" in the next row, {flag('missing', 'next')}."
    )


def timing_in_words(reading: Reading) -> str:
    times, unit = reading.rows.times, reading.unit
    if unit == "day":
        return f"dates from {times.label}" if len(reading.rows.timing) > 1 else ""
    if unit == "month":
        what = "calendar months"
    elif times.step == 7:
        what = "week numbers"
    else:
        what = _WEEKS.get(times.weeks or "", "weeks" if times.are_periods else _WEEKS["ending"])
    if reading.kind == "new":
        return f"{times.label} has {what}"
    return f"{times.label} has {what}, and a level or total is that at the {unit}'s end"
