"""Dates, weeks and months as people write them. Days are counted from the epoch."""

from __future__ import annotations

import datetime as dt
import functools
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mesa_viralsir.inputs.errors import InputError, shown

EPOCH = dt.date(1970, 1, 1)
WEEKS = {"iso": 3, "mmwr": 4}  # the days from the Monday, or the Sunday, to the epoch
Span = tuple[int, int]  # a first and a last day
_ORDERS = {"dmy": "day", "mdy": "month", "ymd": "year"}  # and the part that each begins with
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+", re.I)
# dateutil makes a date of almost any figures, so it is asked only about what begins as one.
_IN_FIGURES = re.compile(
    r"((19|20)\d{6}|\d{4}([-/.] ?| )\d\d?\3\d\d?|\d\d?([-/.] ?| )\d\d?\4(\d\d){1,2})\.?($|,? |T)"
)
_IN_WORDS = re.compile(r"[^:]*?[A-Za-z]{3}.*\d\d|\d{4}\W+[A-Za-z]{3}")
_WEEK_WORD = re.compile(r"w|wk|(epi|iso|mmwr)?week|ew|kw|woche|s|se|sem|semaine|semana|settimana")
_BETWEEN = re.compile(r"\s+(?:to|-|–|—|bis)\s+|–|(?<=\d{4}-\d\d-\d\d)/")


@functools.lru_cache(4096)
def interpretations(text: str) -> dict[str, dt.datetime]:
    """The moment that `text` is in each order of its parts, on the writer's own clock."""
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
    return dict.fromkeys(_ORDERS, found["ymd"]) if found and len(first) == 4 else found


def ends_of(text: str) -> list[str] | None:
    """The two dates of a range such as `2024-03-04 to 2024-03-10`, or one date twice."""
    ends = _BETWEEN.split(text[:80])
    if len(ends) == 2 and all(map(interpretations, ends)):
        return ends
    return [text, text] if interpretations(text) else None


def read_dates(texts: list[str], where: Callable[[int], str], dayfirst: bool | None) -> np.ndarray:
    """In one order of day and month for all. `where` gives the row of the text at an index."""

    def refusal(text: str, fault: str) -> InputError:
        return InputError(f"the time {shown(text)} on {where(texts.index(text))}{fault}")

    known = {text: interpretations(text) for text in dict.fromkeys(texts)}
    orders = [*_ORDERS] if dayfirst is None else ["dmy" if dayfirst else "mdy"]
    for text, found in known.items():
        if not found:
            raise refusal(text, " is no date. Write dates as 2024-03-31.")
        if not (orders := [order for order in orders if order in found]):
            against = "the dates above it" if dayfirst is None else "dayfirst"
            raise refusal(text, f", does not agree with {against} in its order of day and month.")
    days = {order: days_of([found[order] for found in known.values()]) for order in orders}
    # A short year seldom comes first: that is in doubt only where it makes a closer series.
    if "ymd" in orders[1:] and np.ptp(days["ymd"]) >= min(np.ptp(days[o]) for o in orders[:-1]):
        orders.remove("ymd")
    for text, found in known.items():
        if len(dates := sorted({str(found[order].date()) for order in orders})) > 1:
            raise refusal(
                text,
                f" could be {' or '.join(dates)}. Write dates in that form, or add --dayfirst yes"
                " if the day comes first and no if the month does (in Python or TOML, dayfirst=).",
            )
    chosen = dict(zip(known, days[orders[0]], strict=True))
    return np.array([chosen[text] for text in texts])


def days_of(moments: Sequence[dt.date]) -> np.ndarray:
    return np.array(moments, "datetime64[s]").astype(np.int64) / 86_400


def read_day(given: object, dayfirst: bool | None, option: str) -> int:
    return math.floor(read_dates([str(given)], lambda _: f"the option {option}", dayfirst)[0])


def minutes_between(start: str, end: str) -> float:
    """Of two moments, or two times of one day. NaN if they are neither."""
    day = "2000-01-01 " if re.match(r"\d\d?:", start) else ""
    starts, ends = interpretations(day + start), interpretations(day + end)
    # Meetings are short, so this holds whichever of the day and the month comes first.
    spans = [(ends[order] - starts[order]).total_seconds() for order in starts if order in ends]
    return min(spans, key=abs, default=math.nan) / 60


def around(days: ArrayLike, period: str) -> np.ndarray:
    """The first and last day of the "year", the "month" or the kind of week that has each day."""
    days = np.asarray(days, np.int64)
    if period in WEEKS:
        first = days - (days + WEEKS[period]) % 7
        return np.array([first, first + 6])
    whole = days.astype("datetime64[D]").astype(f"datetime64[{period[0].upper()}]")
    first, following = np.array([whole, whole + 1], "datetime64[D]").astype(np.int64)
    return np.array([first, following - 1])


class Label(NamedTuple):
    """The parts of a date, week or month. `number` is a week or a month, if that is unsaid."""

    year: int | None = None
    month: int | None = None
    week: int | None = None
    day: int | None = None  # of the month or the week, or else of the year
    number: int | None = None

    def taken_as(self, unit: str) -> Label:
        return self if self.number is None else self._replace(number=None, **{unit: self.number})

    def span(self, weeks: str) -> Span | None:
        """None if the calendar has no such thing, as with week 53 in most years."""
        year, month, week, day, _ = self
        if year is None or not 1700 < year < 2200 or month not in (None, *range(1, 13)):
            return None
        if week is not None:  # week 1 is the one that has 4 January, in both systems
            first, last = around((dt.date(year, 1, 4) - EPOCH).days + 7 * (week - 1), weeks)
            exists = (EPOCH + dt.timedelta(int(first) + 3)).year == year
        else:
            period = "month" if month else "year"
            first, last = around((dt.date(year, month or 1, 1) - EPOCH).days, period)
            exists = bool(month or day)
        if day is not None:
            exists &= 1 <= day <= last - first + 1
            first = last = first + day - 1
        return (int(first), int(last)) if exists else None


def read_label(text: str, packed: bool = False) -> Label | None:
    """Such as 2020-W52, KW 52/2020, 2020-03, Mar 2020 or 4 March; and 202052 if `packed`."""
    from dateutil import parser

    text = unicodedata.normalize("NFKC", text[:40]).lower().strip()
    if packed and re.fullmatch(r"(19|20)\d{4}", text):
        return Label(int(text[:4]), number=int(text[4:]))
    if re.search(r"[^0-9a-z\s,./_'–-]|^\d{4}[.,]\d+$", text):  # nor is a decimal such as 2020.5
        return None
    words = [word for word in re.findall(r"[a-z]+", text) if word not in ("st", "nd", "rd", "th")]
    numbers = re.findall(r"[0-9]+", text)
    years = [int(number) for number in numbers if re.fullmatch(r"(19|20)\d\d", number)]
    small = [int(number) for number in numbers if len(number) < 3]
    if len(years) > 1 or len(years) + len(small) < len(numbers) or len(words) > 1:
        return None
    year, word = next(iter(years), None), "".join(words)
    if _WEEK_WORD.fullmatch(word) and 0 < len(small) <= 1 + bool(years):
        return Label(year, week=small[0], day=next(iter(small[1:]), None))
    if word and len(numbers) < 2 and (month := parser.parserinfo().month(word)):
        return Label(year, month, day=next(iter(small), None))
    if years and len(small) == 1 and word in ("m", ""):
        return Label(year, small[0]) if word else Label(year, number=small[0])
    return None
