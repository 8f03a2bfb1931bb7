"""Distributions, for waits, variables and the stages of a course.

They have the methods of scipy's that we need, so either kind will do. The browser has no scipy, so
their quantiles are read from fine tables, which are good to about one part in a million.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mesa_viralsir.inputs.errors import InputError, choose, named
from mesa_viralsir.inputs.settings import check_settings, setting

MOST_STAGES = 100
_POINTS = 2**15
Numbers = Any  # one, or an array


class Distribution:
    def __post_init__(self) -> None:
        check_settings(self, owner=type(self).__name__)

    def ppf(self, chances: Numbers) -> Numbers:
        """The quantiles."""
        raise NotImplementedError

    def sf(self, values: Numbers) -> Numbers:
        """The chances of more than these."""
        raise NotImplementedError

    def isf(self, chances: Numbers) -> Numbers:
        """The inverse of `sf`."""
        return self.ppf(1 - chances)

    def support(self) -> tuple[float, float]:
        """The least and the most that it gives."""
        return float(self.ppf(0)), float(self.ppf(1))


@dataclasses.dataclass(frozen=True)
class Uniform(Distribution):
    """Any number between two ends, all alike.

    Args:
        low: The least.
        high: The most.

    >>> float(Uniform(2, 4).ppf(0.5))
    3.0
    """

    low: float = setting(0, "From", minimum=-1e9)
    high: float = setting(1, "To", minimum=-1e9)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.high < self.low:
            raise InputError(f"Uniform: high ({self.high:g}) is below low ({self.low:g}).")

    def ppf(self, chances: Numbers) -> Numbers:
        return self.low + (self.high - self.low) * chances

    def sf(self, values: Numbers) -> Numbers:
        return np.interp(values, (self.low, self.high), (1, 0))


@dataclasses.dataclass(frozen=True)
class Normal(Distribution):
    """The normal distribution.

    Args:
        mean: Its middle.
        sd: Its standard deviation.

    >>> round(float(Normal(8, 1).ppf(0.975)), 2)
    9.96
    """

    mean: float = setting(0, "Mean", minimum=-1e9)
    sd: float = setting(1, "Standard deviation")

    def ppf(self, chances: Numbers) -> Numbers:
        return self.mean + self.sd * np.interp(chances, *_normal_table())

    def sf(self, values: Numbers) -> Numbers:
        chances, scores = _normal_table()
        return 1 - np.interp(values, self.mean + self.sd * scores, chances)


@dataclasses.dataclass(frozen=True)
class LogNormal(Distribution):
    """A positive number whose logarithm is normal.

    Args:
        mean: Of the number itself, and not of its logarithm.
        sd: Its standard deviation, likewise.

    >>> round(float(LogNormal(mean=5.8, sd=3.1).ppf(0.5)), 1)
    5.1
    """

    mean: float = setting(1, "Mean", minimum=1e-9)
    sd: float = setting(1, "Standard deviation")

    @property
    def _logarithm(self) -> Normal:
        variance = math.log1p((self.sd / self.mean) ** 2)
        return Normal(math.log(self.mean) - variance / 2, math.sqrt(variance))

    def ppf(self, chances: Numbers) -> Numbers:
        return np.exp(self._logarithm.ppf(chances))

    def sf(self, values: Numbers) -> Numbers:
        return self._logarithm.sf(np.log(np.maximum(values, 1e-300)))


@dataclasses.dataclass(frozen=True)
class Gamma(Distribution):
    """The gamma distribution, which is the usual one for a wait.

    Args:
        mean: For a wait, in days.
        shape: 1 is the exponential wait of any other rule, and more is more regular: the standard
            deviation is mean / √shape. A wait with a whole shape up to 100 runs on every engine.

    >>> from mesa_viralsir import Jump
    >>> onset = Jump("onset", "E", "I1", wait=Gamma(mean=3, shape=4))
    """

    mean: float = setting(1, "Mean", unit="days", minimum=1e-6)
    shape: float = setting(1, "Shape", minimum=1e-3, maximum=1e6)

    @property
    def stages(self) -> int:
        """How many exponential waits it is the sum of, or 0 if that is not a few whole ones."""
        return int(self.shape) if self.shape <= MOST_STAGES and not self.shape % 1 else 0

    def ppf(self, chances: Numbers) -> Numbers:
        return self.mean * np.interp(chances, *_gamma_table(self.shape))

    def sf(self, values: Numbers) -> Numbers:
        return 1 - np.interp(values / self.mean, *_gamma_table(self.shape)[::-1])


KINDS = {"gamma": Gamma, "uniform": Uniform, "normal": Normal, "log-normal": LogNormal}


def read_distribution(given: Any) -> Any:
    """One of ours or of scipy's, also as a file spells it. Anything else gives None."""
    if isinstance(given, Mapping):
        values = {str(name).lower(): value for name, value in given.items()}
        cls: Any = KINDS[choose("distribution", values.pop("kind", "gamma"), KINDS)]
        return cls(**named("distribution setting", values, cls.__dataclass_fields__))
    if hasattr(given, "freeze") and not hasattr(given, "dist"):
        raise InputError("give the distribution its parameters, as in lognorm(0.5, scale=3).")
    return given if hasattr(given, "ppf") and not isinstance(given, type) else None


@functools.cache
def _normal_table() -> tuple[np.ndarray, np.ndarray]:
    scores = np.linspace(-8.3, 8.3, _POINTS)
    return _cumulated(scores, -(scores**2) / 2), scores


@functools.lru_cache(maxsize=32)
def _gamma_table(shape: float) -> tuple[np.ndarray, np.ndarray]:
    """For a mean of 1. The points are even in a power of the value, whose density is smooth."""
    power, reach = min(shape, 1) / 2, 9 * math.sqrt(shape)
    points = np.linspace(max(shape - reach, 0) ** power, (shape + reach + 30) ** power, _POINTS)
    values = points ** (1 / power)
    log_density = (shape / power - 1) * np.log(np.maximum(points, 1e-300)) - values
    return _cumulated(points, log_density), values / shape


def _cumulated(points: np.ndarray, log_density: np.ndarray) -> np.ndarray:
    density = np.exp(log_density - log_density.max())
    chances = np.append(0, np.cumsum((density[1:] + density[:-1]) * np.diff(points)))
    return chances / chances[-1]
