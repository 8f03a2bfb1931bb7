"""Finding the highest peak of a likelihood, and how far each value can move from it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mesa_viralsir.fitting.space import Free, candidates

Z = 1.959964  # a 95% interval is where the log-likelihood is within Z²/2 of its peak
SAME = 0.05  # two log-likelihoods this close are of one peak
STEP = 1e-5  # of finite differences, in the unit cube
Tick = Callable[[], object]


class Peak(NamedTuple):
    point: np.ndarray
    height: float
    converged: bool = True


class Surface(Protocol):
    """A log-likelihood on the unit cube. It is −inf where the model cannot be run."""

    free: Sequence[Free]

    def height(self, point: np.ndarray) -> float: ...

    def rough_height(self, point: np.ndarray) -> Peak:
        """A quick measure of `point` as a start, and the point with any easy values improved."""

    def climb(self, point: np.ndarray, held: int | None = None) -> Peak:
        """The nearest peak, with one coordinate `held`."""

    def information(self, point: np.ndarray) -> np.ndarray:
        """Fisher's, which is the curvature to expect."""


class Found(NamedTuple):
    """`peaks` has one for each start, with the highest first. `ends` is values × (low, high)."""

    peaks: list[Peak]
    information: np.ndarray
    ends: np.ndarray

    @property
    def best(self) -> Peak:
        return self.peaks[0]


def covariance(information: np.ndarray) -> np.ndarray:
    """The bounds count as a little knowledge, so that a value with no effect has a variance."""
    return np.linalg.pinv(information + np.eye(len(information)), rcond=0, hermitian=True)


def starts_on(surface: Surface, count: int, seed: int) -> list[Peak]:
    """The first guess, and the best of many more. None is impossible, so there may be none."""
    points = candidates(surface.free, 8 * count, np.random.default_rng(seed))
    first, *others = map(surface.rough_height, points)
    possible = [one for one in (first, *_ranked(others)) if math.isfinite(one.height)]
    return possible[:count]


def _ranked(peaks: Sequence[Peak]) -> list[Peak]:
    return sorted(peaks, key=lambda peak: -peak.height)


def search(surface: Surface, starts: Sequence[Peak], profiled: bool, tick: Tick) -> Found:
    """Climb from each start. `tick` is called after each, and after each end of an interval."""
    peaks = []
    for start in starts:
        peaks.append(surface.climb(start.point))
        tick()
    for attempt in range(4):
        peaks = _ranked(peaks)
        information = surface.information(peaks[0].point)
        profiles = _Profiles(surface, peaks, covariance(information))
        ends = np.full((len(surface.free), 2), np.nan)
        for value, side in np.ndindex(ends.shape if profiled else (0, 0)):
            ends[value, side] = profiles.end(value, 2 * side - 1)
            tick()
            if profiles.higher and attempt < 3:
                break
        if not profiles.higher:
            break
        if attempt < 3:  # a profile has come upon higher ground, so begin again from there
            peaks.append(surface.climb(profiles.higher.point))
        else:
            peaks[0] = peaks[0]._replace(converged=False)
    return Found(peaks, information, ends)


class _Profiles:
    def __init__(self, surface: Surface, peaks: Sequence[Peak], spread: np.ndarray) -> None:
        self.surface, self.top, self.spread = surface, peaks[0].height, spread
        self.inside = [peak for peak in peaks if self._depth(peak) < Z]
        self.higher: Peak | None = None

    def _depth(self, peak: Peak) -> float:
        """In standard errors, in which a profile is nearly a straight line."""
        return math.sqrt(2 * max(self.top - peak.height, 0))

    def end(self, value: int, side: int) -> float:
        """The last place on one `side` at which the others can make up for the `value`."""
        inner = max(self.inside, key=lambda peak: side * peak.point[value])
        outer: Peak | None = None
        slope = self.spread[value] / self.spread[value, value]
        stride = min(Z * math.sqrt(self.spread[value, value]), 0.1)
        for attempt in range(30):
            here, depth = inner.point[value], self._depth(inner)
            if outer is not None:
                gap = outer.point[value] - here
                share = (Z - depth) / (self._depth(outer) - depth)
                # Halving too, since a profile may be bent, or end at a cliff.
                place = here + gap * (share if share > 0.02 and attempt % 3 < 2 else 0.5)
                if abs(gap) < 1e-3 * stride:
                    return float(place)
            elif here == (side > 0):
                return float(here)
            else:
                place = min(max(here + side * stride, 0), 1)
            peak = self._at(value, place, inner, slope)
            if peak.height > self.top + SAME:
                self.higher = peak
                return float(place)
            miss = Z - self._depth(peak)
            if abs(miss) < 0.01:
                return float(place)
            if math.isfinite(peak.height):
                slope = (peak.point - inner.point) / (place - here)
            if miss < 0:
                outer = peak
                continue
            if outer is None:
                stride *= min(miss / max(self._depth(peak) - depth, 1e-9), 3)
            inner = peak
        return float((outer or inner).point[value])

    def _at(self, value: int, place: float, inner: Peak, slope: np.ndarray) -> Peak:
        beside = inner.point.copy()
        along = np.clip(beside + slope * (place - beside[value]), 0, 1)
        beside[value] = along[value] = place
        return self.surface.climb(max(along, beside, key=self.surface.height), value)


def slopes(
    function: Callable[[np.ndarray], np.ndarray | None], point: np.ndarray, moving: Sequence[int]
) -> np.ndarray:
    """The Jacobian, by a step forward, or back where `function` gives None or the cube ends."""
    here = function(point)
    assert here is not None
    found = np.zeros((len(here), len(moving)))
    for column, value in enumerate(moving):
        for step in (STEP, -STEP):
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
