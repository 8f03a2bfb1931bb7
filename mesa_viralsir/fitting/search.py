"""Maximum likelihood from several starts, and confidence intervals by profile likelihood."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from mesa_viralsir.fitting.likelihood import Likelihood, ScoredPoint, placed, ranked
from mesa_viralsir.inputs.errors import choose
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.results.progress import progress_bar

# A 95% interval is where the profile log-likelihood is within Z²/2 of its maximum.
Z = 1.959964
# Two starts whose log-likelihoods are this close count as having found the same optimum.
SAME = 0.05
_MOST_DAYS = 30  # that a scan tries
Tick = Callable[[], object]


class SearchOptions:
    """As a user gives them. `tick` is told of each step of the work."""

    def __init__(self, intervals: str | None, starts: int, seed: int) -> None:
        kind = choose("kind of intervals", intervals or "none", ("profile", "none"))
        self.reach = Z if kind == "profile" else 0.0
        self.starts = Setting("Starts", minimum=1, maximum=1000, whole=True).read("starts", starts)
        self._seed = Setting("Seed", maximum=2**63 - 1, whole=True).read("seed", seed)
        self.tick: Tick = lambda: None

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    @contextlib.contextmanager
    def showing(self, progress: bool) -> Iterator[None]:
        with progress_bar(None, "step", progress) as report:
            done = itertools.count(1)
            self.tick = lambda: report(next(done))
            yield


class SearchResult(NamedTuple):
    likelihood: Likelihood
    optima: list[ScoredPoint]  # one for each start, best first
    information: np.ndarray
    limits: np.ndarray  # each value's (low, high), or NaN
    idle: set[str]  # the values that have no effect

    @property
    def best(self) -> ScoredPoint:
        return self.optima[0]

    @property
    def values(self) -> dict[str, float]:
        return self.likelihood.values(self.best.point)

    @property
    def estimates(self) -> pd.DataFrame:
        free, units = self.likelihood.free, np.column_stack([self.best.point, self.limits])
        rows = [[*map(one.value, row)] for one, row in zip(free, units, strict=True)]
        names = pd.Index([one.name for one in free], name="name")
        return pd.DataFrame(rows, names, ["estimate", "low", "high"], float).mask(np.isnan(units))

    @property
    def agreement(self) -> str:
        same = sum(self.best.log_likelihood - one.log_likelihood < SAME for one in self.optima)
        return f"{same} of {len(self.optima)} starts reached this likelihood."


def covariance(information: np.ndarray) -> np.ndarray:
    """The inverse of the information, with a weak prior so that it is never singular."""
    return np.linalg.pinv(information + np.eye(len(information)), rcond=0, hermitian=True)


def search(
    likelihood: Likelihood, starts: Iterable[np.ndarray], reach: float, tick: Tick = lambda: None
) -> SearchResult:
    """Optimise from each start, and then profile. `tick` follows each start and each limit.

    An interval ends where the root deviance is `reach`. With a reach of 0 there are none.
    """
    optima, tried = [], []
    for start in starts:
        optima.append(likelihood.optimise(start))
        tick()
    optima = ranked(optima)
    for k in likelihood.by_day:
        optima[0] = _scanned(likelihood, optima[0], k)
    for k in likelihood.by_day:
        tried += _across_days(likelihood, optima[0], k)
        optima[0] = ranked([optima[0], *tried])[0]
    for attempts_left in (3, 2, 1, 0):
        best, size = optima[0], len(likelihood.free)
        information = likelihood.score(best.point, range(size))[1]
        limits, known = np.full((size, 2), np.nan), [*optima, *tried]
        for k, side in np.ndindex(limits.shape if reach else (0, 0)):
            limits[k, side], higher = _limit(likelihood, known, information, reach, k, side)
            tick()
            if higher and attempts_left:  # the profile has passed the optimum, so start again
                optima = ranked([*optima, likelihood.optimise(higher.point)])
                break
            if higher:
                optima[0] = best._replace(converged=False)
        else:
            break
    return _with_idle_values_kept(SearchResult(likelihood, optima, information, limits, set()))


def _scanned(likelihood: Likelihood, best: ScoredPoint, k: int) -> ScoredPoint:
    """Try whole days all along the range, since a valley may lie before the best."""
    one = likelihood.free[k]
    days = np.unique(np.linspace(one.low, one.high, _MOST_DAYS).round())
    top = ranked(likelihood.scored(placed(best.point, [k], one.unit(day))) for day in days)[0]
    is_better = top.log_likelihood > best.log_likelihood + SAME
    return likelihood.optimise(top.point) if is_better else best


def _across_days(likelihood: Likelihood, best: ScoredPoint, k: int) -> list[ScoredPoint]:
    """The optima of the whole days about the best, until the likelihood has fallen well away."""
    one = likelihood.free[k]
    first, stop = math.ceil(one.low), math.floor(one.high) + 1
    today, tried = math.floor(one.value(best.point[k])), [best]
    for onward in (range(max(today, first), stop), range(today - 1, first - 1, -1)):
        last = best
        for day in onward:
            last = likelihood.optimise(placed(last.point, [k], one.unit(day)), k)
            tried = ranked([*tried, last])
            if day != today and tried[0].log_likelihood - last.log_likelihood > Z**2:
                break
    return tried if tried[0] is best else [likelihood.optimise(tried[0].point), *tried]


def _limit(
    likelihood: Likelihood,
    optima: list[ScoredPoint],
    information: np.ndarray,
    reach: float,
    k: int,
    side: int,
) -> tuple[float, ScoredPoint | None]:
    """An end of coordinate `k`'s interval, and any point that proved better than the `optima`."""
    top, sign, spread = optima[0].log_likelihood, 2 * side - 1, covariance(information)[k]
    inside = [one for one in optima if top - one.log_likelihood < reach**2 / 2]
    inner, slope = max(inside, key=lambda one: sign * one.point[k]), spread / spread[k]
    profile = {inner.point[k]: inner}

    def miss(place: float) -> float:
        """In standard errors, in which a profile is nearly linear. A near miss counts as none."""
        nonlocal inner, slope
        if place not in profile:
            away = place - inner.point[k]
            starts = [placed(at, [k], place) for at in (inner.point + slope * away, inner.point)]
            start = max(np.clip(starts, 0, 1), key=likelihood.log_likelihood)
            profile[place] = found = likelihood.optimise(start, k)
            if math.isfinite(found.log_likelihood):
                slope = (found.point - inner.point) / away
            if top - found.log_likelihood < reach**2 / 2:
                inner = found
        fall = top - profile[place].log_likelihood
        beyond = min(math.sqrt(2 * max(fall, 0)) - reach, 2 * reach)
        return 0 if abs(beyond) < 0.01 or fall < -SAME else beyond

    end, stride = inner.point[k], min(reach * math.sqrt(spread[k]), 0.1)
    while end != side and miss(end) < 0:
        last, end = end, min(max(end + sign * stride, 0), 1)
        if miss(end) > 0:
            end = brentq(miss, last, end, xtol=1e-3 * stride)
            break
        stride *= min(-miss(end) / max(miss(end) - miss(last), 1e-9), 3)
    highest = ranked(profile.values())[0]
    return end, highest if highest.log_likelihood > top + SAME else None


def _with_idle_values_kept(found: SearchResult) -> SearchResult:
    """A value that the data cannot show stays at its first guess, and not where a start put it.

    It may still matter to later runs of the fitted scenario, as the dispersion of spreaders does.
    """

    def change(k: int, unit: float) -> float:
        moved = placed(found.best.point, [k], unit)
        return abs(found.likelihood.log_likelihood(moved) - found.best.log_likelihood)

    for k in np.flatnonzero(np.diag(found.information) <= 1e-2).tolist():
        one, changes = found.likelihood.free[k], [change(k, unit) for unit in np.linspace(0, 1, 5)]
        if max(filter(math.isfinite, changes), default=math.inf) < 1e-3:
            found.idle.add(one.name)
            if change(k, first := one.unit(one.first)) < 1e-3:
                kept = [at._replace(point=placed(at.point, [k], first)) for at in found.optima]
                found = found._replace(optima=kept)
    return found
