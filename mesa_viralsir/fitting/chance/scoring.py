"""The Kalman filter's likelihood, and its optimisation by Fisher's method of scoring."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import lsq_linear

from mesa_viralsir.fitting.chance.kalman import kalman_filter
from mesa_viralsir.fitting.likelihood import CountLikelihood, over_steps
from mesa_viralsir.fitting.noise import Noise
from mesa_viralsir.fitting.search import ScoredPoint, jacobian, placed
from mesa_viralsir.fitting.space import Free, values_at
from mesa_viralsir.inputs.errors import InputError

_SETTLED = 0.02  # a step that promises less leaves far less than this to gain
_MOST_STEPS, _LONGEST_STEP = 25, 0.25


class KalmanLikelihood:
    """The `Likelihood` of the counts that the `equations` have, with these `free` values."""

    def __init__(self, equations: CountLikelihood, free: Sequence[Free]) -> None:
        self.free, self._equations, self._counting = free, equations, equations.counting
        self._series = equations.curves.series
        self._ends = np.cumsum([len(one.days) for one in self._series])[:-1]
        self._weekdays = [k for k, one in enumerate(free) if one in self._counting.weekday_factors]
        self.failure: InputError | None = None  # why the model first could not be run
        self._laws_at = functools.lru_cache(maxsize=256)(self._filter)

    def _filter(self, point: tuple[float, ...]) -> np.ndarray | None:
        values = values_at(self.free, np.array(point))
        try:
            before, _ = kalman_filter(self._equations.curves, self._counting, values)
        except InputError as error:
            self.failure = self.failure or error
            return None
        parts = zip(
            self._counting.noises(values),
            *(np.split(one, self._ends) for one in before),
            strict=True,
        )
        sizes = [noise.about_unsure(means, variances).size for noise, means, variances in parts]
        laws = np.hstack([before.means, *sizes])
        return np.log(laws) if np.isfinite(laws).all() and laws.all() else None

    def _laws(self, point: np.ndarray) -> np.ndarray | None:
        """The logarithms of each count's mean and then of its noise's size, given those before."""
        return self._laws_at(tuple(point))

    def _parts(self, laws: np.ndarray) -> list[tuple[np.ndarray, Noise]]:
        means, sizes = (np.split(one, self._ends) for one in np.exp(laws).reshape(2, -1))
        return [
            *zip(
                means,
                (one.noise(size) for one, size in zip(self._series, sizes, strict=True)),
                strict=True,
            )
        ]

    def expected(self, point: np.ndarray) -> list[tuple[np.ndarray, Noise]]:
        """For each series, the means and the noise that the counts before each led us to expect."""
        laws = self._laws(point)
        assert laws is not None
        return self._parts(laws)

    def _height(self, laws: np.ndarray) -> float:
        parts = zip(self._series, self._parts(laws), strict=True)
        return float(sum(noise.log_pmf(one.counts, means).sum() for one, (means, noise) in parts))

    def log_likelihood(self, point: np.ndarray) -> float:
        return -math.inf if (laws := self._laws(point)) is None else self._height(laws)

    def score_start(self, point: np.ndarray) -> ScoredPoint:
        return ScoredPoint(point, self.log_likelihood(point))

    def _score(self, point: np.ndarray, moving: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The slope of the log-likelihood, and the information."""
        slopes, laws = jacobian(self._laws, point, moving, self._equations.steps), self._laws(point)
        assert laws is not None
        parts = self._parts(laws)
        means = np.hstack([means for means, _ in parts])
        variances = np.hstack([noise.variances(means) for means, noise in parts])
        least = np.hstack(
            [noise._replace(size=math.inf).variances(means) for means, noise in parts]
        )
        weights = np.append(means**2 / variances, (1 - least / variances) ** 2 / 2)
        information = slopes.T * weights @ slopes
        # A twentieth of a standard error is far above the rounding in a log-likelihood.
        widths = 0.05 / np.sqrt(np.diag(information) + 100)
        rises = [
            self._height(laws + step) - self._height(laws - step) for step in (slopes * widths).T
        ]
        return np.array(rises) / (2 * widths), information

    def information(self, point: np.ndarray) -> np.ndarray:
        return self._score(point, range(len(point)))[1]

    def optimise(self, point: np.ndarray, held: int | None = None) -> ScoredPoint:
        """The weekdays and the rest hardly affect each other, so a profile only moves the rest."""
        moving = [k for k in range(len(point)) if k != held]
        if held is not None:
            moving = [k for k in moving if not {k, held} & {*self._weekdays}]
        best = self.score_start(point)
        if not moving or math.isinf(best.log_likelihood):
            return best
        last: tuple[np.ndarray, np.ndarray] | None = None
        for _ in range(_MOST_STEPS):
            slope, information = self._score(best.point, moving)
            if last:
                moved = best.point[moving] - last[0]
                information = _corrected(information, moved, last[1] - slope)
            last = best.point[moving], slope
            step, promised = _step(best.point[moving], slope, information)
            before, here = best.log_likelihood, best.point
            for share in (1, 1 / 2, 1 / 6, 1 / 30):
                if promised * share > 1e-4 and best.log_likelihood == before:
                    tried = self.score_start(placed(here, moving, here[moving] + share * step))
                    best = max(best, tried, key=lambda one: one.log_likelihood)
            if promised < _SETTLED or best.log_likelihood - before < _SETTLED / 20:
                if self._equations.has_steps:
                    return self.score_start(over_steps(self, best.point, moving))
                return best
        return best._replace(converged=False)


def _corrected(information: np.ndarray, step: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """With the curvature that the slope's `fall` over the last `step` showed, by BFGS.

    The expected curvature is a poor guide to the size of the noise, which would swing to and fro.
    """
    expected = information @ step
    if not step @ fall > 0.1 * step @ expected > 0:
        return information
    found = np.outer(fall, fall) / (step @ fall)
    return information + found - np.outer(expected, expected) / (step @ expected)


def _step(here: np.ndarray, slope: np.ndarray, information: np.ndarray) -> tuple[np.ndarray, float]:
    """To the top of the parabola, within the bounds; and how much higher that should be."""
    root = np.linalg.cholesky(information + np.diag(1 + 1e-10 * np.diag(information)))
    bounds = np.clip([-here, 1 - here], -_LONGEST_STEP, _LONGEST_STEP)
    step = lsq_linear(root.T, np.linalg.solve(root, slope), bounds, "bvls").x
    return step, float(slope @ step - step @ information @ step / 2)
