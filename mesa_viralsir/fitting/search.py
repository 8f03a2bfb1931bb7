"""Maximum likelihood from several starts, and confidence intervals by profile likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mesa_viralsir.fitting.space import Free, candidates

# A 95% interval is where the profile log-likelihood is within Z²/2 of its maximum.
Z = 1.959964
# Two starts whose log-likelihoods are this close count as having found the same optimum.
SAME = 0.05
STEP = 1e-5  # of finite differences, in the unit cube
_MOST_DAYS = 30  # that a scan tries
Tick = Callable[[], object]


class ScoredPoint(NamedTuple):
    point: np.ndarray
    log_likelihood: float
    converged: bool = True


class Heights(Protocol):
    """A log-likelihood on the unit cube. It is −inf where the model cannot be run."""

    free: Sequence[Free]

    def log_likelihood(self, point: np.ndarray) -> float: ...


class Likelihood(Heights, Protocol):
    """One that can be searched."""

    def score_start(self, point: np.ndarray) -> ScoredPoint:
        """Score `point` as a start, after optimising any values that are cheap to optimise."""

    def optimise(self, point: np.ndarray, held: int | None = None) -> ScoredPoint:
        """The local maximum that is reached from `point`, with any `held` coordinate fixed."""

    def information(self, point: np.ndarray) -> np.ndarray:
        """The Fisher information, which is the expected curvature of the log-likelihood."""


class SearchResult(NamedTuple):
    """`optima` has one for each start, best first. `limits` has each value's (low, high)."""

    optima: list[ScoredPoint]
    information: np.ndarray
    limits: np.ndarray

    @property
    def best(self) -> ScoredPoint:
        return self.optima[0]


def covariance(information: np.ndarray) -> np.ndarray:
    """The inverse of the information, with a weak prior so that it is never singular."""
    return np.linalg.pinv(information + np.eye(len(information)), rcond=0, hermitian=True)


def starts_on(likelihood: Likelihood, count: int, seed: int) -> list[ScoredPoint]:
    """The first guess, and the best of many other points.

    Points at which the model cannot be run are left out, so the list may be empty.
    """
    guess, *points = candidates(likelihood.free, 8 * count, np.random.default_rng(seed))
    first = likelihood.score_start(guess)
    if count == 1 and math.isfinite(first.log_likelihood):
        return [first]
    others = _ranked([*map(likelihood.score_start, points)])
    return [one for one in (first, *others) if math.isfinite(one.log_likelihood)][:count]


def _ranked(optima: Sequence[ScoredPoint]) -> list[ScoredPoint]:
    return sorted(optima, key=lambda optimum: -optimum.log_likelihood)


def search(
    likelihood: Likelihood,
    starts: Sequence[ScoredPoint],
    profiled: bool,
    tick: Tick,
    by_day: Sequence[int] = (),
    reach: float = Z,
) -> SearchResult:
    """Optimise from each start, and then profile. `tick` follows each start and each limit.

    The values `by_day` are days that have a local optimum for each whole day. An interval ends
    where the root deviance is `reach`.
    """
    optima = []
    for start in starts:
        optima.append(likelihood.optimise(start.point))
        tick()
    optima = _ranked(optima)
    optima[0], nearby = across_days(likelihood, _scanned(likelihood, optima[0], by_day), by_day)
    for attempt in range(4):
        optima = _ranked(optima)
        information = likelihood.information(optima[0].point)
        profiles = _Profiles(likelihood, [*optima, *nearby], covariance(information), reach)
        limits = np.full((len(likelihood.free), 2), np.nan)
        for value, side in np.ndindex(limits.shape if profiled else (0, 0)):
            limits[value, side] = profiles.limit(value, 2 * side - 1)
            tick()
            if profiles.higher and attempt < 3:
                break
        if not profiles.higher:
            break
        # A profile has found a better point than the optimum, so optimise again from there.
        if attempt < 3:
            optima.append(likelihood.optimise(profiles.higher.point))
        else:
            optima[0] = optima[0]._replace(converged=False)
    return SearchResult(optima, information, limits)


def _scanned(likelihood: Likelihood, best: ScoredPoint, by_day: Sequence[int]) -> ScoredPoint:
    """Try whole days all along each value's range, since a valley may lie before the best."""
    for value in by_day:
        one = likelihood.free[value]
        days = np.unique(np.linspace(one.low, one.high, _MOST_DAYS).round())
        points = (placed(best.point, [value], one.unit(day)) for day in days)
        found = _ranked([*map(likelihood.score_start, points)])[0]
        if found.log_likelihood > best.log_likelihood + SAME:
            best = likelihood.optimise(found.point)
    return best


def across_days(
    likelihood: Likelihood, best: ScoredPoint, by_day: Sequence[int]
) -> tuple[ScoredPoint, list[ScoredPoint]]:
    """Walk each way from `best`, a whole day at a time, until the likelihood has fallen well away.

    It returns the highest optimum, and the optimum of each day that was tried.
    """
    tried = []
    for value in by_day:
        one, origin = likelihood.free[value], best
        today = math.floor(one.value(origin.point[value]))
        for days in (range(today, math.floor(one.high) + 1), range(today - 1, -1, -1)):
            last = origin
            for day in (day for day in days if day >= one.low):
                last = likelihood.optimise(placed(last.point, [value], one.unit(day)), value)
                tried.append(last)
                best = _ranked([best, last])[0]
                if day != today and best.log_likelihood - last.log_likelihood > Z**2:
                    break
        if best is not origin:
            best = _ranked([likelihood.optimise(best.point), best])[0]
    return best, tried


class _Profiles:
    def __init__(
        self,
        likelihood: Likelihood,
        optima: Sequence[ScoredPoint],
        spread: np.ndarray,
        reach: float,
    ) -> None:
        self.likelihood, self.maximum, self.spread = likelihood, optima[0].log_likelihood, spread
        self.reach = reach
        self.inside = [optimum for optimum in optima if self._root_deviance(optimum) < reach]
        self.higher: ScoredPoint | None = None

    def _root_deviance(self, optimum: ScoredPoint) -> float:
        """The distance from the optimum in standard errors, in which a profile is nearly linear."""
        return math.sqrt(2 * max(self.maximum - optimum.log_likelihood, 0))

    def limit(self, value: int, side: int) -> float:
        """The confidence limit of `value` on one `side`: where its root deviance is `reach`."""
        inner = max(self.inside, key=lambda optimum: side * optimum.point[value])
        outer: ScoredPoint | None = None
        slope = self.spread[value] / self.spread[value, value]
        stride = min(self.reach * math.sqrt(self.spread[value, value]), 0.1)
        for attempt in range(30):
            here, distance = inner.point[value], self._root_deviance(inner)
            if outer is not None:
                gap = outer.point[value] - here
                share = (self.reach - distance) / (self._root_deviance(outer) - distance)
                # A profile may be curved or discontinuous, so bisection backs up interpolation.
                place = here + gap * (share if share > 0.02 and attempt % 3 < 2 else 0.5)
                if abs(gap) < 1e-3 * stride:
                    return float(place)
            elif here == (side > 0):
                return float(here)
            else:
                place = min(max(here + side * stride, 0), 1)
            optimum = self._at(value, place, inner, slope)
            if optimum.log_likelihood > self.maximum + SAME:
                self.higher = optimum
                return float(place)
            miss = self.reach - self._root_deviance(optimum)
            if abs(miss) < 0.01:
                return float(place)
            if math.isfinite(optimum.log_likelihood):
                slope = (optimum.point - inner.point) / (place - here)
            if miss < 0:
                outer = optimum
                continue
            if outer is None:
                stride *= min(miss / max(self._root_deviance(optimum) - distance, 1e-9), 3)
            inner = optimum
        return float((outer or inner).point[value])

    def _at(self, value: int, place: float, inner: ScoredPoint, slope: np.ndarray) -> ScoredPoint:
        beside = inner.point.copy()
        along = np.clip(beside + slope * (place - beside[value]), 0, 1)
        beside[value] = along[value] = place
        return self.likelihood.optimise(
            max(along, beside, key=self.likelihood.log_likelihood), value
        )


def jacobian(
    function: Callable[[np.ndarray], np.ndarray | None],
    point: np.ndarray,
    moving: Sequence[int],
    steps: Mapping[int, float] | None = None,
) -> np.ndarray:
    """By forward differences, or backward ones where `function` gives None or the cube ends.

    `steps` has the coordinates that need a wider step than the usual.
    """
    here = function(point)
    assert here is not None
    found = np.zeros((len(here), len(moving)))
    for column, value in enumerate(moving):
        width = (steps or {}).get(value, STEP)
        for step in (width, -width):
            moved = point.copy()
            moved[value] += step
            if 0 <= moved[value] <= 1 and (there := function(moved)) is not None:
                found[:, column] = (there - here) / step
                break
    return found


def placed(point: np.ndarray, moving: Sequence[int], values: np.ndarray | float) -> np.ndarray:
    """A copy of `point` with `values` at the coordinates that are `moving`."""
    point = point.copy()
    point[list(moving)] = np.clip(values, 0, 1)
    return point
