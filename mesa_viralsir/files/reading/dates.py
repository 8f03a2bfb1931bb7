"""Dates as people write them, in one order of day and month for the whole column."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Sequence

from macro.inputs import InputError, shown

_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august"]
_MONTHS += ["september", "october", "november", "december"]
_TIME_OF_DAY = re.compile(
    r"[t\s,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?$"
)
_FILLER = re.compile(
    r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b|[年月日]"
)
Interpretations = dict[str, dt.datetime]  # by the order of the parts: "ymd", "dmy" or "mdy"


def month_number(text: str) -> int | None:
    """Of a month's English name, or its first three letters or more."""
    text = text.lower().rstrip(".")
    return next((k for k, m in enumerate(_MONTHS, 1) if len(text) > 2 and m.startswith(text)), None)


def interpretations(text: str) -> Interpretations:
    """Each moment that `text` can be. A time is taken as on the writer's own clock."""
    text = unicodedata.normalize("NFKC", text[:80]).lower().strip()
    time = dt.timedelta()
    if of_day := _TIME_OF_DAY.search(text):
        hour = int(of_day[1]) % 12 + 12 * (of_day[4] == "pm") if of_day[4] else int(of_day[1])
        time = dt.timedelta(hours=hour, minutes=int(of_day[2]), seconds=float(of_day[3] or 0))
        text = text[: of_day.start()]
    if packed := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text):
        text = "-".join(packed.groups())
    text = _FILLER.sub(" ", text)
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if len(parts) != 3 or re.search(r"[^0-9a-z\s,./-]", text):
        return {}
    found = {}
    for order in ("dmy", "mdy", "ymd"):
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        if len(month) > 2:
            month = str(month_number(month))
        if len(year) not in (2, 4) or len(day) > 2:
            continue
        try:
            century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000
            found[order] = dt.datetime(century + int(year), int(month), int(day)) + time
        except (ValueError, OverflowError):
            continue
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
        if len(found) == 1 and re.search(r"^\d{4}|[^\W\d_]{3}", text):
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
    day = "2000-01-01 " if _TIME_OF_DAY.fullmatch(f" {starts[0].lower()}") else ""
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
