"""The outbreak as it probably was, and as it may go on, with the errors of the estimates too."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mesa_viralsir.fitting.chance.filter import ParticleFilter
from mesa_viralsir.fitting.chance.kalman import kalman_filter
from mesa_viralsir.fitting.curves import ExpectedCounts
from mesa_viralsir.fitting.noise import LEAST_MEAN
from mesa_viralsir.fitting.reporting import ObservationModel
from mesa_viralsir.fitting.search import SearchResult, Tick, covariance
from mesa_viralsir.fitting.series import ObservedSeries
from mesa_viralsir.fitting.space import Free, values_at
from mesa_viralsir.fitting.targets import INFECTIONS, INFECTIOUS
from mesa_viralsir.inputs.errors import InputError

_UNSEEN = ("infectious", "new infections", "infections")
_PATHS = 40  # from each particle filter
_DRAWS = 2000  # from the Kalman filter's moments
_REACH = 3**0.5  # standard errors, at which three points have a normal's first five moments


class Hindsight(NamedTuple):
    means: list[np.ndarray]  # of each series' counts, given all the counts
    edges: np.ndarray  # counts × (low, high)
    outbreak: pd.DataFrame
    forecast: pd.DataFrame


def by_particles(
    particle_filter: ParticleFilter,
    draws: Sequence[Mapping[str, float]],
    particles: int,
    ahead: int,
    rng: np.random.Generator,
    tick: Tick,
) -> Hindsight:
    """One filter at each of the `draws` of the free values."""
    curves = particle_filter.curves
    longer = [one.continued(curves.days + ahead) for one in curves.series]
    means: list[list[np.ndarray]] = [[] for _ in longer]
    counts: list[list[np.ndarray]] = [[] for _ in longer]
    unseen = []
    for values in draws:
        paths = particle_filter.run(
            values, particles, rng, (INFECTIOUS, INFECTIONS), ahead, _PATHS
        ).paths
        unseen.append(paths[:, len(longer) :])
        for k, how in enumerate(particle_filter.counting.at(values)):
            means[k].append(how.means(longer[k], paths[:, k].T).T)
            counts[k].append(how.noise(longer[k]).draw(means[k][-1], rng))
        tick()
    infectious, new = np.vstack(unseen).transpose(1, 0, 2)
    middles = [np.vstack(one).mean(0) + LEAST_MEAN for one in means]
    return _summed_up(longer, middles, [*map(np.vstack, counts)], [infectious, new, new.cumsum(1)])


def by_kalman(
    curves: ExpectedCounts,
    counting: ObservationModel,
    free: Sequence[Free],
    found: SearchResult,
    ahead: int,
    rng: np.random.Generator,
) -> Hindsight:
    """One filter at the estimates, and one on each side of them along each axis of their errors."""
    until, point = curves.days + ahead, found.best.point
    longer = [one.continued(until) for one in curves.series]
    means, variances = kalman_filter(curves, counting, values_at(free, point), longer, until)[1]

    def moved(step: np.ndarray) -> np.ndarray:
        """On a scale of logarithms, since an error in growth multiplies."""
        for share in (1, 0.3):
            with contextlib.suppress(InputError):  # the model cannot be run so far out
                values = values_at(free, point + share * step)
                there = kalman_filter(curves, counting, values, longer, until)[1].means
                return (np.log1p(there) - np.log1p(means)) / share
        return np.zeros(len(means))

    errors, scales, axes = (
        np.zeros((_DRAWS, len(means))),
        *np.linalg.eigh(covariance(found.information)),
    )
    for axis in (axes * np.sqrt(scales.clip(0)) * _REACH).T:
        # No estimate is further from the truth than its interval is wide, or the cube.
        up, down, away = moved(axis), moved(-axis), rng.standard_normal((_DRAWS, 1)) / _REACH
        errors += np.abs(away) * np.where(away > 0, up, down)
    shapes = means**2 / (variances + 1e-9 * means**2) + 1e-9
    drawn = np.expm1(np.log1p(means) + errors).clip(0) * rng.gamma(shapes, 1 / shapes, errors.shape)
    ends = np.cumsum([len(one.days) for one in longer])
    *of_counts, unseen = np.split(drawn, ends, axis=1)
    parts = zip(counting.at(values_at(free, point)), longer, of_counts, strict=True)
    counts = [how.noise(one).draw(some, rng) for how, one, some in parts]
    return _summed_up(
        longer, np.split(means, ends)[:-1], counts, np.split(unseen.round(), 3, axis=1)
    )


def _summed_up(
    longer: Sequence[ObservedSeries],
    means: Sequence[np.ndarray],
    counts: Sequence[np.ndarray],
    unseen: Sequence[np.ndarray],
) -> Hindsight:
    """`counts` and `unseen` have a row for each draw."""
    bands = [one.labels().join(_band(drawn)) for one, drawn in zip(longer, counts, strict=True)]
    truths = [
        pd.DataFrame({"of": name, "day": range(drawn.shape[1])}).join(_band(drawn))
        for name, drawn in zip(_UNSEEN, unseen, strict=True)
    ]
    seen = [len(one.counts) for one in longer]
    return Hindsight(
        [one[:rows] for one, rows in zip(means, seen, strict=True)],
        np.vstack([band[["low", "high"]][:rows] for band, rows in zip(bands, seen, strict=True)]),
        pd.concat(truths, ignore_index=True),
        pd.concat([band[rows:] for band, rows in zip(bands, seen, strict=True)], ignore_index=True),
    )


def _band(values: np.ndarray) -> pd.DataFrame:
    low, middle, high = np.quantile(values, [0.025, 0.5, 0.975], axis=0, method="inverted_cdf")
    return pd.DataFrame({"low": low, "middle": middle, "high": high})
