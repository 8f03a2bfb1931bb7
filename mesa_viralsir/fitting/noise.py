"""How counts scatter about their mean."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import betainc, betaln, gammaincc, gammaln, xlogy

LEAST_MEAN = 1e-9  # so that a count where none is expected is very unlikely, and not impossible
_SMALLEST, _LARGEST = 1e-6, 1e7  # sizes, past which rounding would decide
Numbers = float | np.ndarray


class CountNoise(NamedTuple):
    """Negative binomial, with variance μ + μ²/size. That is Poisson's at an infinite size."""

    size: Numbers

    def of_rows(self, rows: int | slice | np.ndarray) -> CountNoise:
        return self

    def about_unsure(self, means: Numbers, variances: Numbers) -> CountNoise:
        """The noise about means that are themselves unsure, by these `variances`."""
        spread = (1 + variances / np.square(means)) * (1 + 1 / self.size) - 1
        return CountNoise(1 / (spread + 1 / _LARGEST))

    def log_pmf(self, counts: Numbers, means: Numbers) -> np.ndarray:
        if np.isinf(size := self.size).all():
            return xlogy(counts, means) - means - gammaln(counts + 1)
        ways = -betaln(size, counts + 1) - np.log(size + counts)
        return ways - size * np.log1p(means / size) - counts * np.log1p(size / means)

    def deviances(self, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        """Signed residuals whose squares add up to −2 log-likelihood, less a constant."""
        rest = excess = counts - means
        if not np.isinf(self.size).all():
            rest = (counts + self.size) * np.log1p(excess / (means + self.size))
        return np.sign(excess) * np.sqrt(2 * np.maximum(xlogy(counts, counts / means) - rest, 0))

    def variances(self, means: Numbers) -> Numbers:
        return means + means**2 / self.size

    def information(self, count: float, mean: float) -> float:
        """What `count` tells of an unsure mean. If that is a gamma, a high count tells less."""
        variance = float(self.variances(mean))
        return (1 - (count - mean) / variance) / variance

    def cdf(self, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        """The chance of `counts` or fewer."""
        ways = np.maximum(counts + 1, 1)
        if np.isinf(self.size).all():
            return gammaincc(ways, means) * (counts >= 0)
        return betainc(self.size, ways, self.size / (self.size + means)) * (counts >= 0)

    def draw(self, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        size = np.minimum(self.size, _LARGEST**2)
        spread = rng.gamma(size, 1 / size, means.shape)
        return rng.poisson(np.minimum(means * spread, 1e15)).astype(float)


class TestedNoise(NamedTuple):
    """Of positives among those `tested`: beta-binomial, which is binomial at an infinite size.

    Its methods are those of `CountNoise`, which it approaches where few are positive.
    """

    size: Numbers
    tested: Numbers

    def of_rows(self, rows: int | slice | np.ndarray) -> TestedNoise:
        return TestedNoise(self.size, np.asarray(self.tested)[rows])

    def about_unsure(self, means: Numbers, variances: Numbers) -> TestedNoise:
        share = self._shares(means)
        spread = (1 + variances / np.square(means)) * (1 + self._spread(share)) - 1
        size = (1 - share) / (spread + 1 / _LARGEST) - share
        return TestedNoise(np.maximum(size, _SMALLEST), self.tested)

    def log_pmf(self, counts: Numbers, means: Numbers) -> np.ndarray:
        law, shapes = self._law(means)
        return law.logpmf(counts, *shapes)

    def deviances(self, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        fall = self.log_pmf(counts, counts) - self.log_pmf(counts, means)
        return np.sign(counts - means) * np.sqrt(2 * np.maximum(fall, 0))

    def variances(self, means: Numbers) -> Numbers:
        share, tested = self._shares(means), self.tested
        return tested * share * (1 - share + (tested - 1) * share * self._spread(share))

    def information(self, count: float, mean: float) -> float:
        return 1 / float(self.variances(mean))

    def cdf(self, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        law, shapes = self._law(means)
        return law.cdf(counts, *shapes)

    def draw(self, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        law, shapes = self._law(means)
        return law.rvs(*shapes, random_state=rng).astype(float)

    def _shares(self, means: Numbers) -> Numbers:
        return np.clip(means / self.tested, 1e-12, 1 - 1e-9)

    def _spread(self, share: Numbers) -> Numbers:
        """The variance of the chance of a positive, over its square."""
        return (1 - share) / (self.size + share)

    def _law(self, means: Numbers) -> tuple[stats.rv_discrete, tuple[Numbers, ...]]:
        share, tested = self._shares(means), np.asarray(self.tested, np.int64)
        if np.all(self.size > _LARGEST):
            return stats.binom, (tested, share)
        return stats.betabinom, (tested, self.size, self.size * (1 - share) / share)


Noise = CountNoise | TestedNoise
