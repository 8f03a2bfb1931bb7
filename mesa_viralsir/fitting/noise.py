"""How counts scatter about their mean."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import betaln

LEAST_MEAN = 1e-9  # so that a count where none is expected is very unlikely, and not impossible
HUGE = 1e30  # a size that stands for an infinite one
_BINOMIAL = 1e7  # a size past which rounding would decide a beta-binomial
Numbers = float | np.ndarray


class Noise(NamedTuple):
    """Negative binomial, with variance μ + μ²/size, or beta-binomial among a number `tested`.

    At an infinite size, these are Poisson's and the binomial.
    """

    size: Numbers
    tested: Numbers = math.inf

    def of(self, rows: int | slice) -> Noise:
        """Of some counts. Only those of one series have a law, since they are of one family."""
        return Noise(*(part[rows] if isinstance(part, np.ndarray) else part for part in self))

    def variances(self, means: Numbers) -> Numbers:
        share = self._shares(means)
        return (1 - share) * (means + means**2 * (1 - 1 / self.tested) / (self.size + share))

    def about_unsure(self, means: Numbers, variances: Numbers) -> Noise:
        """The noise about means that are themselves unsure, by these `variances`."""
        share, unsure = self._shares(means), variances / means**2
        spread = unsure + (1 + unsure) * (1 - share) / (self.size + share)
        size = (1 - share) / (spread + 1 / HUGE) - share
        return Noise(np.maximum(size, 1e-6 * share), self.tested)

    def information(self, count: float, mean: float) -> float:
        """What `count` tells of an unsure mean. If that is a gamma, a high count tells less."""
        variance = float(self.variances(mean))
        return (1 if self._is_sample else 1 - (count - mean) / variance) / variance

    def log_pmf(self, counts: Numbers, means: Numbers) -> np.ndarray:
        if self._is_sample:
            law, shapes = self._law(means)
            return law.logpmf(counts, *shapes)
        size = np.minimum(self.size, HUGE)  # scipy's own formula fails at large sizes
        ways = -betaln(size, counts + 1) - np.log(size + counts)
        return ways - size * np.log1p(means / size) - counts * np.log1p(size / means)

    def cdf(self, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        law, shapes = self._law(means)
        return law.cdf(counts, *shapes)

    def draw(self, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        law, shapes = self._law(np.minimum(means, 1e15))
        return law.rvs(*shapes, random_state=rng).astype(float)

    @property
    def _is_sample(self) -> bool:
        return bool(np.isfinite(self.tested).all())

    def _shares(self, means: Numbers) -> Numbers:
        return np.minimum(means / self.tested, 1 - 1e-9)

    def _law(self, means: Numbers) -> tuple[stats.rv_discrete, tuple[Numbers, ...]]:
        if not self._is_sample:
            size = np.minimum(self.size, 1e6 * (means + 1))
            return stats.nbinom, (size, size / (size + means))
        share, tested = np.maximum(self._shares(means), 1e-12), np.asarray(self.tested, np.int64)
        if np.all(self.size > _BINOMIAL):
            return stats.binom, (tested, share)
        size = np.minimum(self.size, _BINOMIAL)
        return stats.betabinom, (tested, size, size * (1 - share) / share)
