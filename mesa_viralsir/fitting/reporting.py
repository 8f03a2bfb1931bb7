"""The observation model: from what happened on each day to the counts that are expected.

A share of cases is reported, after a delay, and more on some days of the week than on others.
All three are linear, so together they are one matrix, for the equations and for particles alike.
"""

from __future__ import annotations

import datetime as dt
import functools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammainc, gammainccinv

from mesa_viralsir.fitting.likelihood import Free, Values
from mesa_viralsir.fitting.noise import LEAST_MEAN, Noise
from mesa_viralsir.fitting.series import ObservedSeries
from mesa_viralsir.inputs.errors import InputError, choose, named, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model.distributions import Gamma

# What can be free, for all series or as NAME.COLUMN for one.
SETTINGS = {
    "reporting": Setting("Reporting", minimum=1e-9, maximum=1),
    "noise_size": Setting("Size of the noise", minimum=1e-3, maximum=1e8),
    "delay": Setting("Mean delay", maximum=365),
    "delay_shape": Setting("Shape of the delay", minimum=0.1, maximum=1e6),
}
_USUAL = {"reporting": 1.0, "noise_size": 10.0, "delay": 3.0, "delay_shape": 2.0}
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class Delay(NamedTuple):
    """A gamma distribution of days. With an infinite shape, every delay is the mean."""

    mean: float
    shape: float

    def chances(self, most: int) -> np.ndarray:
        """Of a report 0, 1, … `most` days after an event at any moment of its day."""
        if math.isinf(self.shape) or not self.mean:
            return np.maximum(1 - np.abs(np.arange(min(most, self.mean + 1) + 1) - self.mean), 0)
        scale = self.mean / self.shape
        last = min(most, math.ceil(scale * gammainccinv(self.shape, 1e-10)))
        days = np.maximum(np.arange(-1.0, last + 2), 0)
        # The integral of the distribution function, whose second differences are the chances.
        integral = days * gammainc(self.shape, days / scale)
        integral -= self.mean * gammainc(self.shape + 1, days / scale)
        return np.maximum(np.diff(integral, 2), 0)


class Reporting(NamedTuple):
    """How one series is counted."""

    series: ObservedSeries
    share: float
    noise: Noise
    matrix: sparse.csr_array  # counts × days from 0, before the share is taken

    def means(self, daily: np.ndarray) -> np.ndarray:
        """`daily` has its target's value on each day from 0, and may have a column for each run."""
        return self.share * (self.matrix @ daily[: self.matrix.shape[1]]).clip(0) + LEAST_MEAN

    def of_row(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """The days whose values one count reads, and their weights."""
        cells = slice(*self.matrix.indptr[row : row + 2])
        return self.matrix.indices[cells], self.share * self.matrix.data[cells]


@functools.lru_cache(maxsize=64)
def _matrix(series: ObservedSeries, delay: Delay | None, *week: float) -> sparse.csr_array:
    """`week` has a factor for each day number modulo 7."""
    lengths, width = series.days - series.since, int(series.days[-1]) + 1
    ends = np.cumsum(lengths)
    days = np.arange(ends[-1]) + np.repeat(series.days + 1 - ends, lengths)
    factors = np.array(week)[days % 7]
    if series.tested is not None:
        factors *= (series.tested / lengths).repeat(lengths)
    summing = sparse.csr_array((factors, days, np.append(0, ends)), (len(ends), width))
    if delay is None:
        return summing
    chances = delay.chances(width - 1)
    lags = -np.arange(len(chances))
    return summing @ sparse.diags_array(list(chances), offsets=lags, shape=(width, width)).tocsr()


class ObservationModel:
    """The options `noise`, `reporting`, `delay` and `weekdays`, checked against the series.

    `given` has what they say of each of the SETTINGS, by column. `weekday_factors` are free.
    """

    def __init__(
        self,
        series: Sequence[ObservedSeries],
        start: dt.date | None,
        noise: str | float | None = None,
        reporting: Any = 1,
        delay: Any = None,
        weekdays: Any = None,
    ) -> None:
        self.series, self.days = series, max(1, *(int(one.days[-1]) for one in series))
        self.names = names = [one.name for one in series]
        self.counts = np.hstack([one.counts for one in series])
        ends = np.cumsum([0, *(len(one.counts) for one in series)])
        self.rows = {one: slice(*ends[k : k + 2]) for k, one in enumerate(series)}  # of the counts
        shares = _by_column(reporting, names)
        is_one = isinstance(delay, Mapping) and bool({*delay} & {"mean", "shape"} - {*names})
        by_column = dict.fromkeys(names, delay) if is_one else _by_column(delay, names)
        delays = {name: _read_delay(one) for name, one in by_column.items() if one is not None}
        self.given: dict[str, dict[str, float]] = {
            "reporting": {n: SETTINGS["reporting"].read("reporting", shares[n]) for n in shares},
            "noise_size": {one.name: size for one in series if (size := _read_size(noise, one))},
            "delay": {name: one.mean for name, one in delays.items()},
            "delay_shape": {name: one.shape for name, one in delays.items()},
        }
        self._first_weekday = start.weekday() if start else 0
        self._weeks: dict[str, Sequence[float | str]] = {}  # a factor, or its free name
        self.weekday_factors: list[Free] = []
        self._read_weekdays(weekdays, is_dated=start is not None)
        self.settings = SETTINGS | {f"{k}.{name}": SETTINGS[k] for k in SETTINGS for name in names}
        self._own = {*self.settings, *(one.name for one in self.weekday_factors)}

    def is_of_model(self, name: str) -> bool:
        """Whether the epidemic depends on it. A user's rule may well be called "delay"."""
        return name not in self._own

    def of_model(self, values: Values) -> dict[str, float]:
        return {name: value for name, value in values.items() if self.is_of_model(name)}

    def first_guess(self, name: str) -> float:
        what, _, column = name.partition(".")
        given = [value for n, value in self.given[what].items() if column in ("", n)]
        return min((value for value in given if 0 < value < math.inf), default=_USUAL[what])

    def check_shared(self, free: Collection[str]) -> None:
        """Refuse a free name that would put one value in place of several that were given."""
        for what in (what for what in ("reporting", "delay", "delay_shape") if what in free):
            columns = self.names if what == "reporting" else self.given[what]
            shared = {n: self.given[what].get(n) for n in columns if f"{what}.{n}" not in free}
            if len({*shared.values()}) > 1:
                raise InputError(
                    f"{what} was given by column, so it cannot be free as one value for"
                    f" {' and '.join(map(shown, shared))}. Free {what}.COLUMN, or give one {what}."
                )

    def at(self, values: Values, until: int = 0) -> list[Reporting]:
        """For each series, at these values of the free names. It may go on `until` a later day."""
        found = []
        for one in (one.continued(until) if until else one for one in self.series):
            week = np.roll(self._week(one.name, values), -self._first_weekday)
            matrix = _matrix(one, self._delay(one.name, values), *week)
            share = self._value("reporting", one.name, values)
            found.append(Reporting(one, share, one.noise(self._size(one.name, values)), matrix))
        return found

    def noise(self, values: Values) -> Noise:
        """Of all the `counts` together."""
        sizes, tested = np.zeros((2, len(self.counts)))
        for one, rows in self.rows.items():
            sizes[rows], tested[rows] = one.noise(self._size(one.name, values))
        return Noise(sizes, tested)

    def remarks(self, values: Values) -> Iterator[str]:
        """In words, each series' delay and days of the week."""
        for name in self.names:
            if delay := self._delay(name, values):
                spread = f" on average, by a gamma of shape {delay.shape:.3g}"
                spread = "" if math.isinf(delay.shape) else spread
                yield f"{shown(name)} lags by {delay.mean:.3g} days{spread}."
            if name in self._weeks:
                week = zip(WEEKDAYS, self._week(name, values), strict=True)
                days = ", ".join(f"{day.title()} {factor:.2f}" for day, factor in week)
                yield f"{shown(name)} against the week's mean: {days}."

    def _value(self, what: str, name: str, values: Values) -> float:
        given = self.given[what].get(name, _USUAL[what])
        return values.get(f"{what}.{name}", values.get(what, given))

    def _size(self, name: str, values: Values) -> float:
        return self.given["noise_size"].get(name) or self._value("noise_size", name, values)

    def _delay(self, name: str, values: Values) -> Delay | None:
        """A free `delay` is that of the columns that were given one, or else of all."""
        given, parts = self.given["delay"], ("delay", "delay_shape")
        is_free = any(f"{one}.{name}" in values or (one in values and not given) for one in parts)
        if name in given or is_free:
            return Delay(*(self._value(what, name, values) for what in parts))
        return None

    def _week(self, name: str, values: Values) -> np.ndarray:
        """From Monday, with a mean of 1, so that a week's cases are moved and not lost."""
        week = self._weeks.get(name, [1.0] * 7)
        factors = np.array([values[one] if isinstance(one, str) else one for one in week])
        return factors / factors.mean()

    def _read_weekdays(self, weekdays: Any, is_dated: bool) -> None:
        given = _by_column(weekdays, self.names)
        given = {name: one for name, one in given.items() if one is not None and one is not False}
        if given and not is_dated:
            raise InputError("weekdays needs dates. Give start, the date of day 0.")
        daily = {one.name: one for one in self.series if one.pace < 7 and one.name in given}
        lost = [name for name in given if name not in daily]
        if lost and (isinstance(weekdays, Mapping) or not daily):
            raise InputError(
                f"The counts of {shown(lost[0])} are a week or more apart, so they cannot follow"
                " the days of the week. Leave weekdays out."
            )
        for name, one in daily.items():
            suffix, week = f".{name}" if len(daily) > 1 else "", given[name]
            self._weeks[name] = self._free_week(one, suffix) if week is True else _read_week(week)

    def _free_week(self, series: ObservedSeries, suffix: str) -> list[float | str]:
        """Six factors are free, each against the busiest day, which surely has cases."""
        weekday = (series.days + self._first_weekday) % 7
        rows = np.bincount(weekday, minlength=7)
        if rows.min() < 2:
            raise InputError(
                f"To fit the days of the week, {shown(series.name)} needs two counts on each, and"
                f" it has {rows.min()} on {WEEKDAYS[rows.argmin()].title()}. Give seven known"
                ' factors, or missing="zero" if days without a row had no reports.'
            )
        means = np.bincount(weekday, series.counts) / rows + 1e-9
        week: list[float | str] = [f"weekday.{day}{suffix}" for day in WEEKDAYS]
        week[means.argmax()] = 1.0
        for name, first in zip(week, (means / means.max()).clip(2e-3).tolist(), strict=True):
            if isinstance(name, str):
                self.weekday_factors += [Free(name, 1e-3, 100, first, (first / 1.2, first * 1.2))]
        return week


def _by_column(option: Any, names: Sequence[str]) -> dict[str, Any]:
    if isinstance(option, Mapping):
        return named("observed column", option, names)
    return dict.fromkeys(names, option)


def _read_size(noise: str | float | None, series: ObservedSeries) -> float | None:
    """None where it is to be fitted."""
    if noise is None:
        return None if series.tested is None else math.inf
    if not isinstance(noise, str) or any(map(str.isdigit, noise)):
        return SETTINGS["noise_size"].read("noise", noise)
    family = choose("noise", noise, ("negative-binomial", "beta-binomial", "poisson", "binomial"))
    if family in ("binomial", "beta-binomial") and series.tested is None:
        raise InputError(
            f"{family} noise is for positives among those tested, and tested gives no column"
            f" for {shown(series.name)}. Give one, or leave noise out."
        )
    return math.inf if family in ("poisson", "binomial") else None


def _read_delay(delay: Any) -> Delay:
    if isinstance(delay, Mapping):
        if "mean" not in (settings := named("delay setting", delay, ("mean", "shape"))):
            raise InputError("A delay needs its mean, in days.")
        delay = Gamma(**settings)
    if isinstance(delay, Gamma):
        mean = SETTINGS["delay"].read("the mean delay", delay.mean)
        return Delay(mean, SETTINGS["delay_shape"].read("the delay's shape", delay.shape))
    if not isinstance(delay, str | int | float | np.number):
        raise InputError(f"delay is a Gamma or a number of days, not {shown(delay)}.")
    return Delay(SETTINGS["delay"].read("delay", delay), math.inf)


def _read_week(factors: Any) -> list[float]:
    if not isinstance(factors, list | tuple | np.ndarray) or len(factors) != 7:
        raise InputError(
            f"weekdays is True, to fit them, or seven factors from Monday, not {shown(factors)}."
        )
    week = [Setting("", maximum=1e12).read("a factor of weekdays", one) for one in factors]
    if not any(week):
        raise InputError("The factors of weekdays cannot all be 0.")
    return week
