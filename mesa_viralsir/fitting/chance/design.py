"""Where to run the filter next: a sequential design for the maximum and the intervals.

A filter's likelihood is noisy, so no optimiser can follow it. Instead each round fits a surface to
all the filters so far, and runs more where that surface has its top and the ends of its profile
intervals. The rounds stop when those places stay put.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from mesa_viralsir.fitting.chance.effort import Effort, is_affordable
from mesa_viralsir.fitting.chance.filter import ParticleFilter
from mesa_viralsir.fitting.chance.surface import Surface
from mesa_viralsir.fitting.search import SearchResult, Tick, placed, search
from mesa_viralsir.fitting.space import Free, values_at
from mesa_viralsir.inputs.errors import InputError

_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 12
_SETTLED = 0.08  # the most that an end may move in a round, as a share of its interval
_NOISY = 0.2  # the variance of a filter at which it gets twice the particles


def _filters_in_round(size: int) -> int:
    """With `size` free values."""
    return 2 * (2 * size + 1) + 2 * size + 4


class Design:
    """`particles` grows, as far as the `effort` allows, where the filter is noisy near the top."""

    def __init__(
        self,
        particle_filter: ParticleFilter,
        free: Sequence[Free],
        known: dict[str, float],
        effort: Effort,
        rng: np.random.Generator,
        tick: Tick,
    ) -> None:
        self.filter, self.free, self._known = particle_filter, free, known
        self.particles, self._effort, self._rng, self._tick = effort.particles, effort, rng, tick
        self._points: list[np.ndarray] = []
        self._results: list[tuple[float, float, int]] = []  # log-likelihood, variance, particles

    @property
    def filters(self) -> int:
        return len(self._points)

    def log_likelihood(self, point: np.ndarray) -> float:
        """That of the latest surface, or −inf where the model cannot be run."""
        return self._surface.log_likelihood(point) if self.can_run(point) else -np.inf

    def values(self, point: np.ndarray) -> dict[str, float]:
        return self._known | values_at(self.free, point)

    def _of_model(self, point: np.ndarray) -> dict[str, float]:
        return self.filter.counting.of_model(self.values(point))

    def explore(
        self, start: np.ndarray, spread: np.ndarray, reach: float
    ) -> tuple[Surface, SearchResult]:
        """From a `start` at which the model runs, and a first `spread` of each value around it."""
        size, rng = len(start), self._rng
        around = start + spread * rng.standard_normal((_filters_in_round(size) + size**2, size))
        self._try(np.vstack([start, around]), start)
        before = None
        for done in range(1, _MOST_ROUNDS + 1):
            surface, found, places = self._survey(reach)
            widths = np.diff(found.limits) + 1e-9
            moved = np.inf if before is None else (np.abs(found.limits - before) / widths).max()
            is_explored = all(map(surface.is_explored, places))
            settled = is_explored and moved < _SETTLED
            has_grown = done > 1 and self._add_particles(surface)
            if (settled and not has_grown and done >= _FEWEST_ROUNDS) or done == _MOST_ROUNDS:
                break
            before, count = found.limits, _filters_in_round(size)
            jitter = rng.standard_normal((count, size)) @ surface.root.T
            jitter[: 2 * len(places)] *= 0.5 / np.sqrt(size)
            others = np.tile(found.best.point, (count - 2 * len(places), 1))
            anchor = self._points[int(np.argmax([height for height, *_ in self._results]))]
            self._try(np.vstack([places, places, others]) + jitter, anchor)
        best = found.best._replace(converged=is_explored and moved < 2 * _SETTLED)
        return surface, found._replace(optima=[best])

    def within_reach(self, point: np.ndarray, anchor: np.ndarray) -> np.ndarray:
        """`point`, or the nearest toward `anchor` at which the model can be run."""
        if self.can_run(point):
            return point
        for _ in range(12):
            middle = (point + anchor) / 2
            point, anchor = (point, middle) if self.can_run(middle) else (middle, anchor)
        return anchor

    def can_run(self, point: np.ndarray) -> bool:
        try:
            self.filter.curves.plan(self._of_model(point))
        except InputError:
            return False
        return True

    def affordable(self, point: np.ndarray, anchor: np.ndarray) -> np.ndarray:
        """`point`, or one toward `anchor` at which the model runs and its outbreak is not huge."""
        point = self.within_reach(point, anchor)
        for _ in range(8):
            with contextlib.suppress(InputError):
                if is_affordable(self.filter.curves, self._of_model(point), self._effort):
                    break
            point = anchor + 0.6 * (point - anchor)
        return point

    def _try(self, points: np.ndarray, anchor: np.ndarray) -> None:
        for point in (self.affordable(one, anchor) for one in points.clip(0, 1)):
            with contextlib.suppress(InputError):
                found = self.filter.run(self.values(point), self.particles, self._rng)
                self._points.append(point)
                self._results.append((found.log_likelihood, found.variance, self.particles))
            self._tick()
        if self.filters < 3 * len(anchor) + 4:
            raise InputError(
                "The model cannot be run at most of the values near the estimates. Give the free"
                " values narrower bounds."
            )

    def _survey(self, reach: float) -> tuple[Surface, SearchResult, np.ndarray]:
        """The surface, its search, and the points of its top and of its intervals' ends."""
        points, (heights, variances, _) = np.array(self._points), np.transpose(self._results)
        # The logarithm of an unbiased estimate is too low by about half its variance.
        surface = Surface(self.free, points, heights + np.minimum(variances, 2) / 2, variances)
        self._surface = surface
        starts = [surface.score_start(points[k]) for k in np.argsort(-heights)[:3]]
        found = search(surface, starts, True, lambda: None, reach=reach)
        anchor, limits = starts[0].point, found.limits.copy()
        top = self.within_reach(found.best.point, anchor)
        places = [top]
        for value, side in np.ndindex(limits.shape):
            end = surface.optimise(placed(found.best.point, [value], limits[value, side]), value)
            places.append(self.within_reach(end.point, top))
            limits[value, side] = places[-1][value]
        limits = np.column_stack([np.minimum(limits[:, 0], top), np.maximum(limits[:, 1], top)])
        return (
            surface,
            SearchResult([surface.score_start(top)], found.information, limits),
            np.array(places),
        )

    def _add_particles(self, surface: Surface) -> bool:
        _, variances, particles = np.array(self._results)[surface.good].T
        noisy = np.median(variances * particles) / self.particles > _NOISY
        if grows := bool(noisy) and self.particles < self._effort.most_particles:
            self.particles = min(2 * self.particles, self._effort.most_particles)
        return grows
