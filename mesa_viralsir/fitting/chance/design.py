"""Where to run the particle filter next: a sequential design for the maximum and the intervals.

A filter's likelihood is noisy, so no optimiser can follow it. Instead each round fits a surface to
all the filters so far, and runs more where that surface has its top and the ends of its profile
intervals. The rounds stop when those places stay put.
"""

from __future__ import annotations

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from mesa_viralsir.engines.compiler.loops import check_numba
from mesa_viralsir.fitting.chance.filter import Filtered, particle_filter
from mesa_viralsir.fitting.chance.hindsight import Findings, summed_up
from mesa_viralsir.fitting.chance.surface import Surface
from mesa_viralsir.fitting.curves import ExpectedCounts
from mesa_viralsir.fitting.likelihood import Likelihood, ScoredPoint, Values, placed
from mesa_viralsir.fitting.search import SearchOptions, SearchResult, covariance, search
from mesa_viralsir.inputs.errors import InputError

MAX_FREE = 6
_REPEATS, _DRAWS = 10, 40  # filters for the Monte Carlo error, and for the bands
_PATHS = 40  # from each filter for the bands
_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 12
_SETTLED = 0.08  # the most that an end may move in a round, as a share of its interval
_NOISY = 0.2  # the variance of a filter at which it gets twice the particles
_FEW_EFFECTIVE, _TOO_NOISY = 5, 1.5  # particles, and the deviation of a filter's log-likelihood


class BeyondParticlesError(InputError):
    """The particle filter cannot make a fit, which the Kalman filter may."""

    def __init__(self, cause: str, way_on: str = "") -> None:
        super().__init__(f"{cause} {way_on}. Without chance=True or particles, the fit chooses.")
        self.cause = cause


class Effort(NamedTuple):
    particles: int
    most_particles: int
    most_events: float  # in a run at values that are tried
    until: int  # the last day of the forecast

    def affords(self, curves: ExpectedCounts, values: Values) -> bool:
        """In a large population, a little more R0 can turn hundreds of cases into millions."""
        if 3 * curves.scenario.population <= self.most_events:
            return True
        return bool(curves.solved(values).tally.counted.sum((1, 2)).max() <= self.most_events)


class Design(Likelihood):
    """A fit by particles, near the `guide`. They grow in number where the filter is noisy."""

    def __init__(
        self, curves: ExpectedCounts, guide: SearchResult, effort: Effort, options: SearchOptions
    ) -> None:
        # The days of the week are left to the equations: the outbreak's luck knows no Sundays.
        free, weekdays = guide.likelihood.free, curves.counting.weekday_factors
        super().__init__(free[: len(free) - len(weekdays)] or free, guide.values)
        if len(self.free) > MAX_FREE:
            raise BeyondParticlesError(
                f"The particle filter fits up to {MAX_FREE} values besides the weekdays, and this"
                f" fit has {len(self.free)}, with the size of each series' noise.",
                "Free fewer, or give noise",
            )
        check_numba("The particle filter", "The Kalman filter and chance=False do without it.")
        self._curves, self._guide, self._options = curves, guide, options
        self._effort, self._particles, self._rng = effort, effort.particles, options.rng()
        self._points: list[np.ndarray] = []
        self._results: list[tuple[float, float, int]] = []  # log-likelihood, variance, particles

    def log_likelihood(self, point: np.ndarray) -> float:
        return self._surface.log_likelihood(point) if self._can_run(point) else -np.inf

    def findings(self, reach: float) -> Findings:
        guide, size = self._guide, len(self.free)
        spread = np.clip(2.5 * np.sqrt(np.diag(covariance(guide.information))), 0.03, 0.12)
        found = self._explore(guide.best.point[:size], spread[:size], reach)
        best, error = self._measured(found.best)
        # A noisy surface is never quite flat, so only the equations show that a value is idle.
        idle = {self.free[k].name for k in range(size) if np.ptp(found.limits[k]) == 1} & guide.idle
        limits = found.limits if self._options.reach else np.full((size, 2), np.nan)
        found = SearchResult(self, [best], found.information, limits, idle)
        table, further = self._in_hindsight(best.point)
        remarks = [
            f"It ran {len(self._points):,} filters of up to {self._particles:,} particles. The"
            f" log-likelihood is from {_REPEATS} more, and its ± is their Monte Carlo error."
        ]
        if size < len(guide.values):
            remarks.append("The factors of the weekdays are from the equations.")
        prediction = table.expected.to_numpy(), self._curves.counting.noise(found.values)
        about = {"method": "particles", "error": error, **further}
        return Findings(found, prediction, table, remarks, about)

    def _explore(self, start: np.ndarray, spread: np.ndarray, reach: float) -> SearchResult:
        """From a `start` at which the model runs, and a first `spread` of each value around it."""
        size, count, before = len(start), 6 * len(start) + 6, np.full((len(start), 2), np.inf)
        around = start + spread * self._rng.standard_normal((count + size**2, size))
        self._try(np.vstack([start, around]), start)
        for done in range(1, _MOST_ROUNDS + 1):
            found, places = self._survey(reach)
            moved = (np.abs(found.limits - before) / (np.diff(found.limits) + 1e-9)).max()
            is_explored = all(map(self._surface.is_explored, places))
            has_grown = done > 1 and self._add_particles()
            is_settled = is_explored and moved < _SETTLED and not has_grown
            if (is_settled and done >= _FEWEST_ROUNDS) or done == _MOST_ROUNDS:
                break
            before, jitter = found.limits, self._rng.standard_normal((count, size))
            jitter[: 2 * len(places)] *= 0.5 / np.sqrt(size)
            others = np.tile(found.best.point, (count - 2 * len(places), 1))
            anchor = self._points[int(np.argmax([height for height, *_ in self._results]))]
            self._try(np.vstack([places, places, others]) + jitter @ self._surface.root.T, anchor)
        best = found.best._replace(converged=is_explored and moved < 2 * _SETTLED)
        return found._replace(optima=[best])

    def _measured(self, best: ScoredPoint) -> tuple[ScoredPoint, float]:
        """Its height and error from fresh filters, since the surface's top is where luck was."""
        repeats = [self._filter(best.point, self._particles) for _ in range(_REPEATS)]
        logs, days = [one.log_likelihood for one in repeats], list(repeats[0].effective)
        effective = np.median([list(one.effective.values()) for one in repeats], axis=0)
        deviation = float(np.std(logs, ddof=1))
        if effective.min() < _FEW_EFFECTIVE or deviation > _TOO_NOISY:
            raise BeyondParticlesError(
                f"The particle filter has collapsed: on day {days[effective.argmin()]}, about"
                f" {effective.min():.0f} of its {self._particles:,} runs came near the counts, and"
                f" its log-likelihood varies by {deviation:.2g} from one filter to the next.",
                "Check that count and the start, allow more noise, or give more particles",
            )
        height = float(logsumexp(logs, b=1 / _REPEATS))
        return best._replace(log_likelihood=height), deviation / math.sqrt(_REPEATS)

    def _in_hindsight(self, best: np.ndarray) -> tuple[pd.DataFrame, dict[str, Any]]:
        """From a filter at each of many likely points. Small ones spread the bands more evenly."""
        means, counts, unseen = [], [], []
        for drawn in self._surface.draws(_DRAWS, self._rng):
            point = self._affordable(drawn, best)
            paths = self._filter(point, max(self._particles // 2, 50), _PATHS).paths
            reports = self._curves.counting.at(self.values(point), self._effort.until)
            own = [(how.means(paths[:, k].T).T, how.noise) for k, how in enumerate(reports)]
            means.append(np.hstack([some for some, _ in own]))
            counts.append(np.hstack([noise.draw(some, self._rng) for some, noise in own]))
            unseen.append(np.hstack([paths[:, -2], paths[:, -1], paths[:, -1].cumsum(1)]))
        return summed_up(reports, np.vstack(means).mean(0), np.vstack(counts), np.vstack(unseen))

    def _filter(self, point: np.ndarray, count: int, keep: int = 0) -> Filtered:
        self._options.tick()
        values, until = self.values(point), self._effort.until if keep else 0
        return particle_filter(self._curves, values, count, self._rng, until, keep)

    def _can_run(self, point: np.ndarray) -> bool:
        try:
            self._curves.plan(self.values(point))
        except InputError:
            return False
        return True

    def _within_reach(self, point: np.ndarray, anchor: np.ndarray) -> np.ndarray:
        """`point`, or the nearest toward `anchor` at which the model can be run."""
        if self._can_run(point):
            return point
        for _ in range(12):
            middle = (point + anchor) / 2
            point, anchor = (point, middle) if self._can_run(middle) else (middle, anchor)
        return anchor

    def _affordable(self, point: np.ndarray, anchor: np.ndarray) -> np.ndarray:
        """`point`, or one toward `anchor` at which the model runs and its outbreak is not huge."""
        point = self._within_reach(point, anchor)
        for _ in range(8):
            with contextlib.suppress(InputError):
                if self._effort.affords(self._curves, self.values(point)):
                    break
            point = anchor + 0.6 * (point - anchor)
        return point

    def _try(self, points: np.ndarray, anchor: np.ndarray) -> None:
        for point in (self._affordable(one, anchor) for one in points.clip(0, 1)):
            with contextlib.suppress(InputError):
                found = self._filter(point, self._particles)
                self._points.append(point)
                self._results.append((found.log_likelihood, found.variance, self._particles))
        if len(self._points) < 3 * len(anchor) + 4:
            raise InputError(
                "The model cannot be run at most of the values near the estimates. Give the free"
                " values narrower bounds."
            )

    def _survey(self, reach: float) -> tuple[SearchResult, list[np.ndarray]]:
        """The search of a new surface, and the points of its top and of its intervals' ends."""
        points, (heights, variances, _) = np.array(self._points), np.transpose(self._results)
        # The logarithm of an unbiased estimate is too low by about half its variance.
        surface = Surface(self.free, points, heights + np.minimum(variances, 2) / 2, variances)
        self._surface, starts = surface, points[np.argsort(-heights)[:3]]
        found = search(surface, starts, reach)
        places = [top := self._within_reach(found.best.point, starts[0])]
        for (k, side), limit in np.ndenumerate(found.limits):
            end = surface.optimise(placed(found.best.point, [k], limit), k)
            places.append(self._within_reach(end.point, top))
            found.limits[k, side] = (min, max)[side](places[-1][k], top[k])
        return found._replace(optima=[surface.scored(top)]), places

    def _add_particles(self) -> bool:
        _, variances, particles = np.array(self._results)[self._surface.good].T
        before = self._particles
        if np.median(variances * particles) / before > _NOISY:
            self._particles = min(2 * before, self._effort.most_particles)
        return self._particles > before
