"""A smooth surface through noisy log-likelihoods, on which the ordinary search can run.

It is a Gaussian process: a quadratic, which a log-likelihood nearly is, plus a smooth remainder
for its skew. Points far below the top count for little, since no interval reaches them.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist
from scipy.special import softmax

from mesa_viralsir.fitting.likelihood import Free, Likelihood

_QUADRATIC = 20.0  # the prior deviation of its coefficients
# The candidates for the remainder's height and length, and for the true variance of a filter over
# that which its weights show. The marginal likelihood chooses among them.
_PRIORS = list(itertools.product((0.3, 1.5, 6.0), (1.5, 3.0), (1.0, 3.0)))


class Surface(Likelihood):
    """What filters at `points` suggest. It falls away beyond the `good` ones, near the top."""

    def __init__(
        self, free: Sequence[Free], points: np.ndarray, heights: np.ndarray, variances: np.ndarray
    ) -> None:
        super().__init__(free, {})
        self._top = float(np.sort(heights)[-3])  # the very highest are partly luck
        drops, within = self._top - heights, 3.5 + len(free) / 2
        self.good = drops <= max(within, np.sort(drops)[min(3 * len(free) + 3, len(drops) - 1)])
        self._centre, spread = points[self.good].mean(0), np.atleast_2d(np.cov(points[self.good].T))
        self.root = np.linalg.cholesky(spread + np.diag(1e-4 * np.diag(spread) + 1e-12))
        self._whiten = np.linalg.inv(self.root)
        self._known = self._whitened(points)
        self._reach = np.linalg.norm(self._known[self.good], axis=1).max()
        slack = (0.3 * np.maximum(drops - max(within, drops[self.good].max() / 2), 0)) ** 2 + 1e-4
        # Early on, the good points may still span hundreds of units of log-likelihood.
        self._scale = max(1.0, drops[self.good].max() / within)
        fits = []
        for height, length, inflation in _PRIORS:
            prior = self._kernel(self._known, height, length)
            factor = cho_factor(
                prior + np.diag(inflation * variances + slack + 1e-12 * np.diag(prior))
            )
            weights = cho_solve(factor, -drops)
            evidence = drops @ weights / 2 - np.log(np.diag(factor[0])).sum()
            fits.append((evidence, (height, length), weights))
        _, self._remainder, self._weights = max(fits, key=lambda one: one[0])

    def _whitened(self, points: np.ndarray) -> np.ndarray:
        """In standard deviations of the good points, from their centre."""
        return (np.atleast_2d(points) - self._centre) @ self._whiten.T

    def _kernel(self, places: np.ndarray, height: float, length: float) -> np.ndarray:
        remainder = height**2 * np.exp(-cdist(places, self._known, "sqeuclidean") / (2 * length**2))
        return self._scale**2 * (_QUADRATIC**2 * (1 + places @ self._known.T) ** 2 + remainder)

    def _heights(self, points: np.ndarray) -> np.ndarray:
        places = self._whitened(points)
        beyond = np.maximum(np.linalg.norm(places, axis=1) - 1.5 * self._reach, 0)
        wall = 50 * self._scale * beyond**2
        return self._top + self._kernel(places, *self._remainder) @ self._weights - wall

    def is_explored(self, point: np.ndarray) -> bool:
        """Whether good points lie as far out as this, so that the surface is no guess there."""
        return bool(np.linalg.norm(self._whitened(point)) <= 1.15 * self._reach)

    def log_likelihood(self, point: np.ndarray) -> float:
        return float(self._heights(point)[0])

    def score(self, point: np.ndarray, moving: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The curvature is that over about a standard error, less any that bends upward."""

        def slope(at: np.ndarray) -> np.ndarray:
            nudges = 0.01 * self.root.T
            return (self._heights(at + nudges) - self._heights(at - nudges)) / 0.02

        bends = np.array([slope(point - step) - slope(point + step) for step in self.root.T / 2])
        values, vectors = np.linalg.eigh((bends + bends.T) / 2)
        axes = (self._whiten.T @ vectors)[moving]
        return (slope(point) @ self._whiten)[moving], axes * values.clip(0) @ axes.T

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Points in proportion to their likelihood, by resampling a wider normal cloud."""
        normals = rng.standard_normal((100 * count, len(self.free)))
        points = self._centre + 1.5 * normals @ self.root.T
        is_inside = ((points >= 0) & (points <= 1)).all(1)
        logs = self._heights(points) + (normals**2).sum(1) / 2
        return rng.choice(points[is_inside], count, p=softmax(logs[is_inside]))
