"""Reasons to doubt a fit: from its search, and from counts that its model does not explain."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import chdtrc

from mesa_viralsir.fitting.likelihood import Values, placed
from mesa_viralsir.fitting.noise import LEAST_MEAN, Noise
from mesa_viralsir.fitting.reporting import ObservationModel
from mesa_viralsir.fitting.search import SAME, SearchResult, Z, covariance
from mesa_viralsir.fitting.series import ObservedSeries
from mesa_viralsir.inputs.errors import shown
from mesa_viralsir.reading.wording import argument, listed

_LEVEL = 1e-3  # a correct model fails each check of its counts this often, or less
_EDGE = 1e-4  # of the way between the bounds
_APART = 0.05


def diagnose(found: SearchResult) -> Iterator[str]:
    """A sentence for each reason to distrust the estimates."""
    free = found.likelihood.free
    if not found.best.converged:
        yield "The search stopped before it had settled, so there may be better estimates."
    for name in (one.name for one in free if one.name in found.idle and not one.is_noise):
        yield f"{name} has no effect on what is observed, so its estimate means nothing."
    live = [k for k, one in enumerate(free) if one.name not in found.idle and not one.is_noise]
    if confounded := _confounded(found.information, live):
        *most, last = (free[k].name for k in confounded)
        yield (
            f"{', '.join(most)} and {last} cannot be told apart: other combinations of them fit"
            " about as well. Fix one of them, or observe something more."
        )
    plain = [k for k in live if k not in confounded]
    yield from _of_starts(found, plain)
    for k, one in enumerate(free):
        # A day of the week without any reports is a finding, and so is noise that is Poisson's.
        if one.name not in found.idle and not one.name.startswith("weekday."):
            for side in (0,) if one.is_noise else (0, 1):
                yield from _of_bound(found, k, side, is_told_apart=k in plain)


def _confounded(information: np.ndarray, live: list[int]) -> list[int]:
    """The values that are not separately identifiable, judged by their variance inflation."""
    if len(live) < 2:
        return []
    within = information[np.ix_(live, live)]
    spread = np.sqrt(np.diag(covariance(within)))
    inflation = spread * np.sqrt(np.diag(within) + 1)
    lost = (inflation > 300) | ((inflation > 10) & (spread > 0.15))
    if lost.sum() == 1:
        partners = np.abs(covariance(within)[lost.argmax()]) / spread * ~lost
        lost[partners.argmax()] = True
    return [live[k] for k in np.flatnonzero(lost)]


def _of_starts(found: SearchResult, plain: list[int]) -> Iterator[str]:
    (best, *others), free = found.optima, found.likelihood.free
    for other in others:
        apart = [k for k in plain if abs(other.point[k] - best.point[k]) > _APART]
        if apart and (gap := best.log_likelihood - other.log_likelihood) < Z**2 / 2:
            there = ", ".join(f"{free[k].name} {free[k].value(other.point[k]):.3g}" for k in apart)
            yield (
                f"The starts disagree: one ended at {there}, with a log-likelihood only"
                f" {gap:.2f} lower."
            )
            return
    if others and (gap := best.log_likelihood - others[0].log_likelihood) > SAME:
        yield (
            "The starts disagree: only one reached this likelihood, and the next was"
            f" {gap:,.2f} lower. There may be a higher peak, so try more starts."
        )


def _of_bound(found: SearchResult, k: int, side: int, is_told_apart: bool) -> Iterator[str]:
    one, point, word = found.likelihood.free[k], found.best.point, ("lower", "upper")[side]
    beyond = placed(point, [k], point[k] + (2 * side - 1) * 30 * _EDGE)
    decided = "That has decided this estimate, and the data have not."
    if abs(point[k] - side) < _EDGE:
        yield f"{one.name} is on its {word} bound, {one.value(side):.4g}. {decided}"
    elif math.isinf(found.likelihood.log_likelihood(beyond)):
        yield f"{one.name} is at the {word} edge of where the model can be run. {decided}"
    elif is_told_apart and found.limits[k, side] == side:
        yield f"The data set no {word} limit on {one.name}: its interval ends at its bound."


def misfit(
    counting: ObservationModel, values: Values, means: np.ndarray, noise: Noise
) -> list[str]:
    """For each series, a sentence on the first check that these `means` and this `noise` fail."""
    found, sizes = [], counting.noise(values)
    for one, rows in counting.rows.items():
        is_given = one.name in counting.given["noise_size"]
        size = None if is_given else float(sizes.of(rows.start).size)
        signs = [*_false_zeros(one, means[rows]), *_signs(one, means[rows], noise.of(rows), size)]
        found += [f"The model does not fit {shown(one.name)}: {sign}" for sign in signs[:1]]
    return found


def _false_zeros(series: ObservedSeries, means: np.ndarray) -> Iterator[str]:
    """Zeros distort the fit and its noise, so they are judged by the counts around them."""
    counts, some = series.counts, series.counts > 0
    if some.all() or some.sum() < 5:
        return
    scale = np.ones(len(counts)) if series.tested is None else series.tested
    logs = np.log(counts[some] / scale[some])
    smooth = median_filter(logs, 3, mode="nearest")
    usual = scale * np.exp(np.interp(series.days, series.days[some], smooth))
    # Second differences take out growth. Of normal errors, their median size is 1.65 deviations.
    noise = Noise(1 / max(np.median(np.abs(np.diff(logs, 2))) / 1.65, 0.05) ** 2)
    surprising = noise.log_pmf(0, usual) < math.log(_LEVEL / len(counts))
    # The model may know why, as on a day of the week without reports, or before the first cases.
    if (false := ~some & surprising & (means > np.maximum(usual / 20, 3))).any():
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
    deviances = 2 * (noise.log_pmf(counts, counts + LEAST_MEAN) - noise.log_pmf(counts, means))
    residuals = (np.sign(counts - means) * np.sqrt(deviances.clip(0)))[busy]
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
