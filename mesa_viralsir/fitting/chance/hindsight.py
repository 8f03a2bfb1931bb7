"""The outbreak as it probably was, and as it may go on, with the errors of the estimates too."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from mesa_viralsir.fitting.chance.kalman import kalman_filter
from mesa_viralsir.fitting.count_likelihood import CountLikelihood
from mesa_viralsir.fitting.noise import Noise
from mesa_viralsir.fitting.reporting import Reporting
from mesa_viralsir.fitting.search import SearchResult, covariance
from mesa_viralsir.inputs.errors import InputError

_UNSEEN = ("infectious", "new infections", "infections")
_DRAWS = 2000
_REACH = 3**0.5  # standard errors, at which three points have a normal's first five moments


class Findings(NamedTuple):
    found: SearchResult
    prediction: tuple[np.ndarray, Noise]  # against which the counts are checked
    table: pd.DataFrame  # each count, with what is expected of it in the light of them all
    remarks: list[str]
    about: dict[str, Any]


def by_equations(likelihood: CountLikelihood, found: SearchResult, rng: Generator) -> Findings:
    point, reports = found.best.point, likelihood.counting.at(found.values)
    means, _ = prediction = likelihood.prediction(point)
    slopes = likelihood.jacobian(point, range(len(point)))[: len(means)]
    errors = np.sqrt(np.abs((slopes @ covariance(found.information) * slopes).sum(1)))
    drawn = means * np.exp(np.minimum(errors, 1) * rng.standard_normal((_DRAWS, 1)))
    table, _ = summed_up(reports, means, *_with_noise(reports, drawn, rng))
    return Findings(found, prediction, table, [found.agreement], {"method": "equations"})


def by_kalman(
    likelihood: CountLikelihood, found: SearchResult, until: int, rng: Generator
) -> Findings:
    """One filter at the estimates, and one on each side of them along each axis of their errors."""
    point, curves, top = found.best.point, likelihood.curves, found.best.log_likelihood
    means, variances = kalman_filter(curves, found.values, until)

    def moved(step: np.ndarray) -> np.ndarray:
        """On a scale of logarithms, since an error in growth multiplies."""
        # Between whole days a likelihood can be flat, so its curvature does not show how far to go.
        while likelihood.by_day and top - likelihood.log_likelihood(point + step) > 2 * _REACH**2:
            step = step / 2
        for share in (1, 0.3):
            with contextlib.suppress(InputError):  # the model cannot be run so far out
                there = kalman_filter(curves, likelihood.values(point + share * step), until).means
                return (np.log1p(there) - np.log1p(means)) / share
        return np.zeros(len(means))

    errors = np.zeros((_DRAWS, len(means)))
    scales, axes = np.linalg.eigh(covariance(found.information))
    for axis in (axes * np.sqrt(scales.clip(0)) * _REACH).T:
        away = rng.standard_normal((_DRAWS, 1)) / _REACH
        errors += np.abs(away) * np.where(away > 0, moved(axis), moved(-axis))
    shapes = means**2 / (variances + 1e-9 * means**2) + 1e-9
    drawn = np.expm1(np.log1p(means) + errors).clip(0) * rng.gamma(shapes, 1 / shapes, errors.shape)
    reports = curves.counting.at(found.values, until)
    table, further = summed_up(reports, means, *_with_noise(reports, drawn, rng))
    about = {"method": "kalman", "error": 0.0, **further}
    return Findings(found, likelihood.prediction(point), table, [found.agreement], about)


def _with_noise(
    reports: Sequence[Reporting], drawn: np.ndarray, rng: Generator
) -> list[np.ndarray]:
    """Counts about the means that were `drawn`; and the further columns, as whole people."""
    *of_series, unseen = np.hsplit(drawn, np.cumsum([len(how.series.days) for how in reports]))
    counts = [how.noise.draw(some, rng) for how, some in zip(reports, of_series, strict=True)]
    return [np.hstack(counts), unseen.round()]


def summed_up(
    reports: Sequence[Reporting], means: np.ndarray, counts: np.ndarray, unseen: np.ndarray
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A fit's table; and its outbreak and forecast. The last two arguments have a row a draw."""
    parts = [how.series.labels().assign(observed=pd.Series(how.series.counts)) for how in reports]
    rows, days = pd.concat(parts, ignore_index=True).join(_band(counts)), unseen.shape[1] // 3
    rows["expected"], is_seen = means[: len(rows)], rows.observed.notna()
    outbreak = pd.DataFrame({"of": np.repeat(_UNSEEN, days), "day": np.tile(range(days), 3)})
    forecast = rows[~is_seen].drop(columns=["observed", "expected"]).to_dict("list")
    further = {"outbreak": outbreak.join(_band(unseen)).to_dict("list"), "forecast": forecast}
    return rows[is_seen].reset_index(drop=True), further


def _band(values: np.ndarray) -> pd.DataFrame:
    ends = np.quantile(values, [0.025, 0.5, 0.975], axis=0, method="inverted_cdf")
    return pd.DataFrame(ends.T, columns=["low", "middle", "high"])
