"""Goodness-of-fit checks on counts, and the predictive band."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from macro.inputs import shown
from mesa_viralsir.fitting import noise
from mesa_viralsir.fitting.series import ObservedSeries

# The significance level: a correct model fails each check this often, or less.
_LEVEL = 1e-3
_DRAWS = 2000


def misfit(
    series: ObservedSeries, means: np.ndarray, size: float, is_fitted: bool
) -> Iterator[str]:
    """A sentence on the first check that fails, if any. `is_fitted` is whether `size` was."""
    for sign in _signs(series, means, size, is_fitted):
        yield f"The model does not fit {shown(series.name)}: {sign}"
        return


def _signs(
    series: ObservedSeries, means: np.ndarray, size: float, is_fitted: bool
) -> Iterator[str]:
    counts = series.counts
    for k in np.flatnonzero((counts > 0) & (means < 1e-6))[:1]:
        yield (
            f"{counts[k]:,.0f} were counted on day {series.days[k]}, when it expects none. Check"
            " the start, the first cases, and that the model has what is observed."
        )
    busy = (means > 1) | (counts > 1)
    residuals = noise.deviances(counts, means, size)[busy]
    if not is_fitted and busy.any() and chdtrc(busy.sum(), (residuals**2).sum() / 1.2) < _LEVEL:
        yield (
            f"the counts scatter {math.sqrt((residuals**2).mean()):.2g} times as far as this noise"
            " allows, so the intervals are too narrow. Fit negative binomial noise."
        )
    if len(residuals) > 4:
        alike = residuals[1:] @ residuals[:-1] / max(residuals @ residuals, len(residuals) / 2)
        if alike > np.clip(3.1 / math.sqrt(len(residuals)), 0.4, 0.7):
            yield (
                f"the counts stay above or below it for long stretches (their errors have a"
                f" correlation of {alike:.2f} from one to the next), so profile intervals are"
                " too narrow. Check the population and the start, free more values, or add what the"
                " model lacks."
            )
    if is_fitted and size < 1 and (means > 5).any():
        yield (
            "it needs noise that is larger than the counts themselves. Check the start, the"
            " population and the reporting, or free more values."
        )
    tails = np.minimum(noise.cdf(counts, means, size), 1 - noise.cdf(counts - 1, means, size))
    if tails.min() < _LEVEL / 2 / len(counts):
        k = tails.argmin()
        yield f"it expects {means[k]:,.1f} on day {series.days[k]}, and there are {counts[k]:,.0f}."


def predictive_band(
    means: np.ndarray, standard_error: np.ndarray, size: float, rng: np.random.Generator
) -> np.ndarray:
    """The band for 95% of new counts. `standard_error` is that of each mean's logarithm."""
    found = np.zeros((len(means), 2))
    # The same draws for every day, so that the band's edge is smooth.
    errors, seed = rng.standard_normal(_DRAWS), rng.integers(2**32)
    for k, (mean, spread) in enumerate(zip(means, np.minimum(standard_error, 1), strict=True)):
        drawn = noise.draw(mean * np.exp(spread * errors), size, np.random.default_rng(seed))
        found[k] = np.quantile(drawn, [0.025, 0.975], method="inverted_cdf")
    return found
