"""Rules that follow the calendar."""

from __future__ import annotations

import datetime as dt
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mesa_viralsir.behaviours.routes import OnRoutes, scale_routes
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import DatedDay
from mesa_viralsir.model import InputError, Rules, TimedBehaviour, setting
from mesa_viralsir.model.from_files import read_series


@dataclass
class Seasons(OnRoutes, TimedBehaviour):
    """Transmission rises and falls with the year, as 1 + amplitude · cos.

    >>> winter = Seasons(amplitude=0.2, peak_day=30)
    """

    is_measure = False
    amplitude: float = setting(
        0.3, "Swing", "Share by which the peak is above the mean.", maximum=1, slider=(0, 1)
    )
    peak_day: float = setting(0, "Highest on", "That day of the run.", unit="day", slider=(0, 365))
    period: float = setting(365, "A year", "Its length.", unit="days", minimum=2, slider=(7, 365))

    def declare(self, rules: Rules) -> None:
        def season(day: int) -> float:
            return 1 + self.amplitude * math.cos(2 * math.pi * (day - self.peak_day) / self.period)

        scale_routes(self.routes, rules, season, start=self.start, end=self.end)


@dataclass
class DailySeries(TimedBehaviour):
    """Transmission is multiplied by a number for each day, such as mobility from a table.

    Args:
        values: The factor for each day from `first_day`.
        file: In place of values, a table or DataFrame with a column of days or dates. A day that it
            lacks keeps the value before.
        column: Its column of factors, if it has several.
        date: The date of day 0, if it has dates. By default its first. A fit moves it to its own.
        dayfirst: Whether its dates begin with the day, where they could be read two ways.
        first_day: The day of the first of `values`.
        rule: The rule to multiply. By default all that infect by contact.

    >>> weekly = DailySeries(values=[1, 1, 1, 1, 1, 0.6, 0.6] * 53)
    """

    file_fields = ("file",)
    values: Any = ()
    file: Any = None
    column: str | None = None
    date: Any = None
    dayfirst: bool | None = None
    first_day: int = 0
    rule: str | None = None
    strength: float = setting(
        1, "Strength", "Each factor f acts as 1 + strength × (f − 1).", maximum=100, slider=(0, 1)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.file is not None:
            self._read()
        try:
            values = np.array(self.values, float).reshape(len(self.values))
            self.first_day = int(self.first_day)
        except (TypeError, ValueError):
            raise InputError("daily-series: values must be numbers, and first_day a day.") from None
        for day in np.flatnonzero(~((values >= 0) & (values < math.inf)))[:1]:
            raise InputError(
                f"daily-series: the value for day {day + self.first_day} is {values[day]:g}. Give"
                " factors from 0 up, with 1 for no change."
            )
        self.values = values.tolist()
        if self.date is not None:
            if not isinstance(date := DatedDay.of("date", self.date), DatedDay):
                raise InputError(f"daily-series: date is a date such as 2020-03-09, not {date!r}.")
            self.date = str(date)

    def _read(self) -> None:
        if len(self.values):
            raise InputError("daily-series: give values or a file, not both.")
        found = read_series(self.file, column=self.column, start=self.date, dayfirst=self.dayfirst)
        days, values = found.days[~np.isnan(found.values)], found.values[~np.isnan(found.values)]
        if not len(days) or days[-1] - days[0] > 100_000:
            raise InputError("daily-series: the table must span 1 to 100,000 days.")
        every = np.arange(days[0], days[-1] + 1)
        if len(every) > len(days):
            note(
                f"daily-series: {len(every) - len(days):,} days have no value, and keep the one"
                " before."
            )
        self.values, self.first_day = values[days.searchsorted(every, "right") - 1], int(days[0])
        self.report, self.date = found.report, found.start
        self.file = self.column = self.dayfirst = None  # a saved scenario has the values

    def starting(self, date: dt.date) -> DailySeries:
        """The same values on the same dates, in a run whose day 0 is `date`."""
        if self.date is None:
            return self
        first_day = self.first_day + (dt.date.fromisoformat(self.date) - date).days
        return replace(self, date=date, first_day=first_day)

    def declare(self, rules: Rules) -> None:
        def factor(day: int) -> float:
            if not 0 <= day - self.first_day < len(self.values):
                raise InputError(
                    f"the daily series covers days {self.first_day} to"
                    f" {self.first_day + len(self.values) - 1}, and not day {day}. Extend it, or"
                    " give it a start and an end."
                )
            return 1 + self.strength * (self.values[day - self.first_day] - 1)

        if self.values:
            scale_routes(self.rule, rules, factor, start=self.start, end=self.end)
