"""Weeks and months as agencies label them, and the days that each covers."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mesa_viralsir.reading.dates import interpretations, month_number

EPOCH = dt.date(1970, 1, 1)  # pandas counts days from here
# Week 1 is the one that has 4 January in both systems. They end on different days.
WEEKS = {"iso": "W-SUN", "mmwr": "W-SAT"}
_WEEK_WORD = re.compile(r"w|wk|(epi|iso|mmwr)?week|ew|kw|woche|s|se|sem|semaine|semana|settimana")
_BETWEEN = re.compile(r"\s+(?:to|-|–|—|bis)\s+|–|(?<=\d{4}-\d\d-\d\d)/")


class Label(NamedTuple):
    """The parts of a date, week or month. `number` is a week or a month, if that is unsaid."""

    year: int | None = None
    month: int | None = None
    week: int | None = None
    day: int | None = None  # of the month or the week, or else of the year
    number: int | None = None

    def taken_as(self, unit: str) -> Label:
        return self if self.number is None else self._replace(number=None, **{unit: self.number})

    def period(self, weeks: str) -> pd.Period | None:
        """None if the calendar has no such thing, as with week 53 in most years."""
        if self.year is None or not 1700 < self.year < 2200:
            return None
        if self.week is not None:
            found = pd.Period(f"{self.year}-01-04", WEEKS[weeks]) + (min(self.week, 60) - 1)
            exists = (found.asfreq("D", "start") + 3).year == self.year
        elif self.month is not None and 1 <= self.month <= 12:
            found, exists = pd.Period(year=self.year, month=self.month, freq="M"), True
        elif self.month is None and self.day is not None:
            found, exists = pd.Period(str(self.year), "Y"), True
        else:
            return None
        if self.day is not None:
            first, last = days_of(found)
            exists &= 1 <= self.day <= last - first + 1
            found = found.asfreq("D", "start") + (min(self.day, 400) - 1)
        return found if exists else None


def days_of(period: pd.Period) -> tuple[int, int]:
    """Its first and last day, counted from the epoch."""
    return period.asfreq("D", "start").ordinal, period.asfreq("D", "end").ordinal


def around(days: np.ndarray, frequency: str) -> tuple[np.ndarray, np.ndarray]:
    """The first and last day of the month or week that has each of these days."""
    periods = pd.PeriodIndex.from_ordinals(days, freq="D").asfreq(frequency)
    return periods.asfreq("D", "start").asi8, periods.asfreq("D", "end").asi8


def read_label(text: str, packed: bool = False) -> Label | None:
    """Such as 2020-W52, KW 52/2020, 2020-03, Mar 2020 or 4 March; and 202052 if `packed`."""
    text = unicodedata.normalize("NFKC", text[:40]).lower().strip()
    if packed and re.fullmatch(r"(19|20)\d{4}", text):
        return Label(int(text[:4]), number=int(text[4:]))
    if re.search(r"[^0-9a-z\s,./_'–-]", text):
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
    if (month := month_number(word)) and len(numbers) < 2:
        return Label(year, month, day=next(iter(small), None))
    if years and len(small) == 1 and word == "m":
        return Label(year, small[0])
    # A decimal such as 2020.5 is no label.
    if years and len(small) == 1 and not word and not re.fullmatch(r"\d{4}[.,]\d+", text):
        return Label(year, number=small[0])
    return None


def with_short_years(labels: Sequence[Label], texts: Sequence[str]) -> list[Label]:
    """A spreadsheet writes March 2024 as Mar-24. Several months with one number show that."""
    short = all(re.fullmatch(r"[A-Za-z]+[-']\d\d", text) for text in texts)
    if short and len({one.month for one in labels}) > len({one.day for one in labels}):
        return [Label(2000 + one.day - 100 * (one.day > 68), one.month) for one in labels]  # type: ignore[operator]
    return list(labels)


def ends_of(text: str) -> list[str] | None:
    """The two dates of a range such as `2024-03-04 to 2024-03-10`."""
    ends = _BETWEEN.split(text[:80])
    return ends if len(ends) == 2 and all(map(interpretations, ends)) else None
