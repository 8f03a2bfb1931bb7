"""Goodness-of-fit checks on counts, and the predictive band of the equations."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import chdtrc

from mesa_viralsir.fitting.noise import CountNoise, Noise
from mesa_viralsir.fitting.reporting import ObservationModel
from mesa_viralsir.fitting.series import ObservedSeries
from mesa_viralsir.inputs.errors import shown
from mesa_viralsir.reading.wording import argument, listed

# The significance level: a correct model fails each check this often, or less.
_LEVEL = 1e-3
_DRAWS = 2000


def misfit(
    series: Sequence[ObservedSeries],
    expected: Sequence[tuple[np.ndarray, Noise]],
    counting: ObservationModel,
    values: Mapping[str, float],
) -> list[str]:
    """For each series, a sentence on the first check that its `expected` means and noise fail."""
    found = []
    for one, (means, noise), how in zip(series, expected, counting.at(values), strict=True):
        fitted_size = None if counting.sizes[one.name] else how.size
        signs = itertools.chain(_false_zeros(one, means), _signs(one, means, noise, fitted_size))
        found += [
            f"The model does not fit {shown(one.name)}: {s}" for s in itertools.islice(signs, 1)
        ]
    return found


def _false_zeros(series: ObservedSeries, means: np.ndarray) -> Iterator[str]:
    """Zeros distort the fit and its noise, so they are judged by the counts around them."""
    counts, some = series.counts, series.counts > 0
    if some.all() or some.sum() < 5:
        return
    scale = np.ones(len(counts)) if series.tested is None else series.tested
    logs = np.log(counts[some] / scale[some])
    usual = scale * np.exp(
        np.interp(series.days, series.days[some], median_filter(logs, 3, mode="nearest"))
    )
    # Second differences take out growth. Of normal errors, their median size is 1.65 deviations.
    noise = CountNoise(1 / max(np.median(np.abs(np.diff(logs, 2))) / 1.65, 0.05) ** 2)
    surprising = noise.log_pmf(0, usual) < math.log(_LEVEL / len(counts))
    # The model may know why, as on a day of the week without reports, or before the first cases.
    if (false := ~some & surprising & (means > usual / 20)).any():
        yield (
            f"it is 0 amid far higher counts on {false.sum():,} of its {len(counts):,} days:"
            f" {listed(series.days[false].tolist())}. If those days had no report, leave its zeros"
            f" out with {argument('zeros', 'missing')}. If their cases are in the next count, add"
            f" {argument('missing', 'next')} too."
        )


def _signs(
    series: ObservedSeries, means: np.ndarray, noise: Noise, fitted_size: float | None
) -> Iterator[str]:
    counts = series.counts
    for k in np.flatnonzero((counts > 0) & (means < 1e-6))[:1]:
        yield (
            f"{counts[k]:,.0f} were counted on day {series.days[k]}, when it expects none. Check"
            " the start, the first cases, and that the model has what is observed."
        )
    busy = (means > 1) | (counts > 1)
    residuals = noise.deviances(counts, means)[busy]
    if not fitted_size and busy.any() and chdtrc(busy.sum(), (residuals**2).sum() / 1.2) < _LEVEL:
        wider = "negative-binomial" if series.tested is None else "beta-binomial"
        yield (
            f"the counts scatter {math.sqrt((residuals**2).mean()):.2g} times as far as this noise"
            f" allows. Fit its size, with {argument('noise', wider)}."
        )
    if len(residuals) > 4:
        alike = residuals[1:] @ residuals[:-1] / max(residuals @ residuals, len(residuals) / 2)
        if alike > np.clip(3.1 / math.sqrt(len(residuals)), 0.4, 0.7):
            yield (
                f"the counts stay above or below it for long stretches (their errors have a"
                f" correlation of {alike:.2f} from one to the next). Check the population and the"
                " start, free more values, or add what the model lacks."
            )
    if fitted_size and fitted_size < 1 and (means > 5).any():
        yield (
            "it needs noise that is larger than the counts themselves. Check the start, the"
            " population and the reporting, or free more values."
        )
    tails = np.minimum(noise.cdf(counts, means), 1 - noise.cdf(counts - 1, means))
    if tails.min() < _LEVEL / 2 / len(counts):
        k = tails.argmin()
        yield f"it expects {means[k]:,.1f} on day {series.days[k]}, and there are {counts[k]:,.0f}."


def predictive_band(
    means: np.ndarray, standard_error: np.ndarray, noise: Noise, rng: np.random.Generator
) -> np.ndarray:
    """The band for 95% of new counts. `standard_error` is that of each mean's logarithm."""
    found = np.zeros((len(means), 2))
    # The same draws for every day, so that the band's edge is smooth.
    errors, seed = rng.standard_normal(_DRAWS), rng.integers(2**32)
    for k, (mean, spread) in enumerate(zip(means, np.minimum(standard_error, 1), strict=True)):
        drawn = noise.of_rows(k).draw(mean * np.exp(spread * errors), np.random.default_rng(seed))
        found[k] = np.quantile(drawn, [0.025, 0.975], method="inverted_cdf")
    return found
