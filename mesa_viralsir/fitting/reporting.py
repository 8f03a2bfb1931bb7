"""The observation model: from what happened on each day to the counts that are expected.

A share of cases is reported, after a delay, and more on some days of the week than on others.
All three are linear, so together they are one matrix, for the equations and for particles alike.
"""

from __future__ import annotations

import datetime as dt
import functools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammainc, gammainccinv

from mesa_viralsir.fitting.noise import Noise
from mesa_viralsir.fitting.series import ObservedSeries
from mesa_viralsir.fitting.space import Free
from mesa_viralsir.inputs.errors import InputError, choose, named, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model.distributions import Gamma

MAX_DELAY = 365
# What can be free, for all series or as NAME.COLUMN for one.
SETTINGS = {
    "reporting": Setting("Reporting", minimum=1e-9, maximum=1),
    "noise_size": Setting("Size of the noise", minimum=1e-3, maximum=1e8),
    "delay": Setting("Mean delay", maximum=MAX_DELAY),
    "delay_shape": Setting("Shape of the delay", minimum=0.1, maximum=1e6),
}
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
# Each series has the member of the pair that suits it: with a size that is fitted, or infinite.
_FAMILIES = {
    "negative-binomial": None,
    "beta-binomial": None,
    "poisson": math.inf,
    "binomial": math.inf,
}
_FACTOR = Setting("", maximum=1e12)


class Delay(NamedTuple):
    """A gamma distribution of days. With an infinite shape, every delay is the mean."""

    mean: float = 3.0
    shape: float = 2.0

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
    """How one series is counted. `weekdays` has a factor for each day number modulo 7."""

    share: float
    size: float
    delay: Delay | None
    weekdays: tuple[float, ...] | None

    def matrix(self, series: ObservedSeries) -> sparse.csr_array:
        """Counts × days from 0. Times the target's daily values, it gives the expected counts."""
        return _matrix(series, self.delay, self.weekdays)

    def noise(self, series: ObservedSeries) -> Noise:
        return series.noise(self.size)

    def means(self, series: ObservedSeries, daily: np.ndarray) -> np.ndarray:
        """`daily` has a row for each day from 0, and may have a column for each of many runs."""
        return self.share * np.maximum(self.matrix(series) @ daily[: series.days[-1] + 1], 0)


@functools.lru_cache(maxsize=64)
def _matrix(
    series: ObservedSeries, delay: Delay | None, weekdays: tuple[float, ...] | None
) -> sparse.csr_array:
    ends, width = np.cumsum(series.days - series.since), int(series.days[-1]) + 1
    days = np.arange(ends[-1]) + np.repeat(series.days + 1 - ends, series.days - series.since)
    factors = np.array(weekdays or [1.0] * 7)[days % 7]
    if series.tested is not None:
        factors = factors * series.tested.repeat(series.days - series.since)
    summing = sparse.csr_array((factors, days, np.append(0, ends)), (len(ends), width))
    if delay is None:
        return summing
    chances = delay.chances(width - 1)
    lags = -np.arange(len(chances))
    return summing @ sparse.diags_array(list(chances), offsets=lags, shape=(width, width)).tocsr()


class ObservationModel:
    """The options `noise`, `reporting`, `delay` and `weekdays`, checked against the series.

    `sizes` has None for a series whose noise is fitted. `settings` may be free, and
    `weekday_factors` always are.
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
        self.series, self._start = series, start
        self.sizes = {one.name: _read_size(noise, one) for one in series}
        self.names = names = [one.name for one in series]
        shares = _by_column(reporting, names)
        self._shares = {n: SETTINGS["reporting"].read("reporting", shares.get(n, 1)) for n in names}
        is_one = isinstance(delay, Mapping) and bool({*delay} & {"mean", "shape"} - {*names})
        delays = dict.fromkeys(names, delay) if is_one else _by_column(delay, names)
        self._delays = {n: _read_delay(one) for n, one in delays.items() if one is not None}
        self._given_shares = {name: self._shares[name] for name in shares}
        self._weekdays: dict[str, list[float | str]] = {}  # a factor, or its free name
        self.weekday_factors: list[Free] = []
        self._read_weekdays(weekdays)
        self.settings = SETTINGS | {f"{k}.{name}": SETTINGS[k] for k in SETTINGS for name in names}
        self._own = {*self.settings, *(one.name for one in self.weekday_factors)}

    def is_of_model(self, name: str) -> bool:
        """Whether the epidemic depends on it. A user's rule may well be called "delay"."""
        return name not in self._own

    def of_model(self, values: Mapping[str, float]) -> dict[str, float]:
        return {name: value for name, value in values.items() if self.is_of_model(name)}

    def first_guess(self, name: str) -> float:
        what, _, column = name.partition(".")
        if what == "reporting":
            return self._shares[column] if column else min(self._shares.values())
        if what == "noise_size":
            return 10.0
        delay = self._delays.get(column or next(iter(self._delays), ""), Delay())
        value = delay.mean if what == "delay" else delay.shape
        return value if 0 < value < math.inf else 2.0

    def at(self, values: Mapping[str, float]) -> list[Reporting]:
        """For each series, at these values of the free names."""

        def own(what: str, name: str, usual: float) -> float:
            return values.get(f"{what}.{name}", values.get(what, usual))

        found = []
        for name in self.names:
            # A free `delay` is that of the columns that were given one, or else of all.
            free = [f"delay.{name}", f"delay_shape.{name}"]
            free += ["delay", "delay_shape"] * (not self._delays)
            delay = self._delays.get(name, Delay() if values.keys() & free else None)
            if delay:
                delay = Delay(own("delay", name, delay.mean), own("delay_shape", name, delay.shape))
            week = self._week(name, values)
            if week and self._start:
                week = tuple(np.roll(week, -self._start.weekday()).tolist())
            share = own("reporting", name, self._shares[name])
            size = self.sizes[name] or own("noise_size", name, 1.0)
            found.append(Reporting(share, size, delay, week))
        return found

    def noises(self, values: Mapping[str, float]) -> list[Noise]:
        return [how.noise(one) for how, one in zip(self.at(values), self.series, strict=True)]

    def check_shared(self, free: Collection[str]) -> None:
        """Refuse a free name that would put one value in place of several that were given."""
        delays = self._delays.items()
        given: dict[str, dict[str, float | None]] = {
            "reporting": {name: self._given_shares.get(name) for name in self.names},
            "delay": {name: delay.mean for name, delay in delays},
            "delay_shape": {name: delay.shape for name, delay in delays},
        }
        for what in (what for what in given if what in free):
            shared = {n: value for n, value in given[what].items() if f"{what}.{n}" not in free}
            if len({*shared.values()}) > 1:
                raise InputError(
                    f"{what} was given by column, so it cannot be free as one value for"
                    f" {' and '.join(map(shown, shared))}. Free {what}.COLUMN, or give one {what}."
                )

    def remarks(self, values: Mapping[str, float]) -> list[str]:
        """In words, each series' delay and days of the week."""
        found = []
        for name, one in zip(self.names, self.at(values), strict=True):
            if one.delay:
                mean, shape = one.delay
                spread = (
                    "" if math.isinf(shape) else f" on average, by a gamma of shape {shape:.3g}"
                )
                found.append(f"{shown(name)} lags by {mean:.3g} days{spread}.")
            if week := self._week(name, values):
                days = (f"{d.title()} {f:.2f}" for d, f in zip(WEEKDAYS, week, strict=True))
                found.append(f"{shown(name)} against the week's mean: {', '.join(days)}.")
        return found

    def _week(self, name: str, values: Mapping[str, float]) -> tuple[float, ...] | None:
        """From Monday, with a mean of 1, so that a week's cases are moved and not lost."""
        if name not in self._weekdays:
            return None
        factors = [values[one] if isinstance(one, str) else one for one in self._weekdays[name]]
        return tuple(7 * one / sum(factors) for one in factors)

    def _read_weekdays(self, weekdays: Any) -> None:
        given = _by_column(weekdays, self.names)
        given = {name: one for name, one in given.items() if one is not None and one is not False}
        if given and self._start is None:
            raise InputError("weekdays needs dates. Give start, the date of day 0.")
        daily = {one.name: one for one in self.series if one.pace < 7}
        lost = [name for name in given if name not in daily]
        if lost and (isinstance(weekdays, Mapping) or not daily):
            raise InputError(
                f"The counts of {shown(lost[0])} are a week or more apart, so they cannot follow"
                " the days of the week. Leave weekdays out."
            )
        for name in (name for name in given if name in daily):
            if given[name] is True:
                self._fit_week(daily[name], (f".{name}" if len(given) - len(lost) > 1 else ""))
            else:
                self._weekdays[name] = _read_week(given[name])

    def _fit_week(self, series: ObservedSeries, suffix: str) -> None:
        """Six factors are free, each against the busiest day, which surely has cases."""
        assert self._start is not None
        weekday = (series.days + self._start.weekday()) % 7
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
        self._weekdays[series.name] = week
        self.weekday_factors += [
            Free(name, 1e-3, 100, first, (first / 1.2, first * 1.2))
            for name, first in zip(week, (means / means.max()).clip(2e-3).tolist(), strict=True)
            if isinstance(name, str)
        ]


def _by_column(option: Any, names: Sequence[str]) -> dict[str, Any]:
    if isinstance(option, Mapping):
        return named("observed column", option, names)
    return dict.fromkeys(names, option)


def _read_size(noise: str | float | None, series: ObservedSeries) -> float | None:
    if noise is None:
        return None if series.tested is None else math.inf
    if isinstance(noise, str) and not any(map(str.isdigit, noise)):
        family = choose("noise", noise, _FAMILIES)
        if family in ("binomial", "beta-binomial") and series.tested is None:
            raise InputError(
                f"{family} noise is for positives among those tested, and tested gives no column"
                f" for {shown(series.name)}. Give one, or leave noise out."
            )
        return _FAMILIES[family]
    return SETTINGS["noise_size"].read("noise", noise)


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


def _read_week(factors: Any) -> list[float | str]:
    if not isinstance(factors, list | tuple | np.ndarray) or len(factors) != 7:
        raise InputError(
            f"weekdays is True, to fit them, or seven factors from Monday, not {shown(factors)}."
        )
    week = [_FACTOR.read("a factor of weekdays", one) for one in factors]
    if not any(week):
        raise InputError("The factors of weekdays cannot all be 0.")
    return week
