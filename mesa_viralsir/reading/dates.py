"""Dates as people write them, in one order of day and month for the whole column."""

from __future__ import annotations

import datetime as dt
import functools
import re
import unicodedata
from collections.abc import Callable, Sequence

from mesa_viralsir.inputs.errors import InputError, shown

_ORDERS = {"dmy": "day", "mdy": "month", "ymd": "year"}  # and the part that each begins with
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+", re.I)
# dateutil makes a date of almost any figures, so it is asked only about what begins as one.
_IN_FIGURES = re.compile(
    r"((19|20)\d{6}|\d{4}([-/.] ?| )\d\d?\3\d\d?|\d\d?([-/.] ?| )\d\d?\4(\d\d){1,2})\.?($|,? |T)"
)
_IN_WORDS = re.compile(r"[^:]*?[A-Za-z]{3}.*\d\d|\d{4}\W+[A-Za-z]{3}")
Interpretations = dict[str, dt.datetime]  # by the order of the parts


def month_number(text: str) -> int | None:
    """Of a month's English name, in full or cut short."""
    from dateutil import parser

    return parser.parserinfo().month(text)


@functools.lru_cache(4096)
def interpretations(text: str) -> Interpretations:
    """Each moment that `text` can be. A time is taken as on the writer's own clock."""
    from dateutil import parser  # which the browser lacks

    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", text[:80]).strip())
    text = text.translate(str.maketrans("年月", "--", "日"))
    text, is_day_s_end = re.subn(r"(?<=[ T])24(?=:00(:00)?(?![:\d]))", "00", text)
    numbers, in_figures = re.findall("[0-9]+", text), _IN_FIGURES.match(text)
    if not (in_figures or (len(numbers) > 1 and _IN_WORDS.match(text))):
        return {}
    first, found = numbers[0][:4], {}
    orders = ["dmy", "mdy", "ymd"][: 3 if len(first) == 2 and text[0].isdigit() else 2]
    for order in orders if len(first) < 4 else ["ymd"]:
        flags = {"dayfirst": order == "dmy", "yearfirst": order == "ymd"}
        try:
            one = parser.parse(text, default=dt.datetime.min, ignoretz=True, **flags)
        except (ValueError, ArithmeticError):
            return {}
        # Where the order asked for gives no date, dateutil takes another without a word.
        part = getattr(one, _ORDERS[order] if in_figures or order == "ymd" else "day")
        if 1000 < one.year < 9999 and int(first) in (part, part % 100):
            found[order] = one + dt.timedelta(is_day_s_end)
    return found


def read_dates(
    texts: Sequence[str], where: Callable[[int], str], dayfirst: bool | None
) -> list[dt.datetime]:
    """`texts` as moments. `where` gives the row of the text at an index."""
    known = {text: interpretations(text) for text in dict.fromkeys(texts)}
    orders = ["dmy", "mdy", "ymd"] if dayfirst is None else ["dmy" if dayfirst else "mdy"]
    free = []  # those that depend on the order
    for text, found in known.items():
        if not found:
            raise InputError(
                f"{where(texts.index(text))} has {shown(text)}, which is no date. Write dates as"
                " 2024-03-31."
            )
        if [*found] == ["ymd"] and re.search(r"\d{4}", text):
            continue
        free.append(text)
        orders = [order for order in orders if order in found]
        if not orders:
            against = "the dates above it" if dayfirst is None else "dayfirst"
            raise InputError(
                f"the order of day and month in {shown(text)}, on {where(texts.index(text))},"
                f" does not agree with {against}."
            )

    def span(order: str) -> dt.timedelta:
        moments = [known[text][order] for text in free]
        return max(moments) - min(moments)

    # A short year seldom comes first: that is in doubt only where it makes a closer series.
    if free and "ymd" in orders[1:] and span("ymd") >= min(map(span, orders[:-1])):
        orders.remove("ymd")
    for text in free:
        if len(days := sorted({known[text][order].date() for order in orders})) > 1:
            raise InputError(
                f"the date {shown(text)} on {where(texts.index(text))} could be"
                f" {' or '.join(map(str, days))}. Write dates in that form, or add --dayfirst yes"
                " if the day comes first and --dayfirst no if the month does (in Python or TOML,"
                " dayfirst=)."
            )
    chosen = {
        text: found.get(orders[0]) or next(iter(found.values())) for text, found in known.items()
    }
    return [chosen[text] for text in texts]


def read_lengths(
    starts: Sequence[str], ends: Sequence[str], where: Callable[[int], str]
) -> list[float]:
    """The minutes from each start to its end. They are moments, or times of one day."""
    day = "2000-01-01 " if re.match(r"\d\d?:", starts[0]) else ""
    lengths = []
    for row, pair in enumerate(zip(starts, ends, strict=True)):
        start, end = (interpretations(day + text) for text in pair)
        # Meetings are short, so this holds whichever of the day and the month comes first.
        spans = [end[order] - start[order] for order in start if order in end]
        if not spans:
            raise InputError(
                f"{where(row)} lasts from {shown(pair[0])} to {shown(pair[1])}. Write times as"
                " 14:30 or 2024-03-31 14:30."
            )
        lengths.append(min(spans, key=abs) / dt.timedelta(minutes=1))
    return lengths


def read_start(start: object, dayfirst: bool | None, option: str = "start") -> dt.date:
    if isinstance(start, dt.date) and start == start:  # pandas' NaT is a date too
        return start.date() if isinstance(start, dt.datetime) else start
    return read_dates([str(start)], lambda _: f"the option {option}", dayfirst)[0].date()
