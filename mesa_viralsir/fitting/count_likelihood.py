"""The log-likelihood of observed counts."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import exprel

from mesa_viralsir.fitting.curves import ExpectedCounts
from mesa_viralsir.fitting.likelihood import Free, Likelihood, ScoredPoint, Values, placed
from mesa_viralsir.fitting.noise import HUGE, Noise, Numbers
from mesa_viralsir.inputs.errors import InputError

_WIDE = 5e-3  # a finite difference that spans many small steps, such as those of whole doses


class Moments(NamedTuple):
    means: np.ndarray
    variances: np.ndarray


class CountLikelihood(Likelihood):
    """Of the series of `curves`, if the outbreak follows its equations exactly.

    A count's *law* is two numbers: the logarithm of its mean, and one over its noise's size.
    """

    def __init__(self, curves: ExpectedCounts, free: Sequence[Free]) -> None:
        super().__init__(free, {})
        self.curves, self.counting = curves, curves.counting
        self._failure: InputError | None = None  # why the model first could not be run
        self.has_steps = bool(curves.scenario.rules.triggers)
        self._tested = self.counting.noise({}).tested
        self._solved = functools.lru_cache(64)(lambda *pairs: curves.expected(dict(pairs)))

    def moments(self, values: Values) -> Moments:
        """Of the mean that each count has before its noise."""
        daily = self._solved(*self.counting.of_model(values).items())
        reports = zip(self.counting.at(values), daily, strict=True)
        means = np.hstack([how.means(one) for how, one in reports])
        return Moments(means, np.zeros(len(means)))

    def work_out(self, values: Values) -> np.ndarray:
        """The laws, or NaN where the model cannot be run."""
        try:
            means, variances = self.moments(values)
        except InputError as error:
            self._failure = self._failure or error
            return np.full(2 * len(self.counting.counts), np.nan)
        noise = self.counting.noise(values).about_unsure(means, variances)
        return np.append(np.log(means), 1 / noise.size)

    def prediction(self, point: np.ndarray, nudge: Numbers = 0) -> tuple[np.ndarray, Noise]:
        """The means of the counts and the noise about them, after any `nudge` to their laws."""
        logs, spread = (self.at(point) + nudge).reshape(2, -1)
        return np.exp(logs), Noise(1 / spread.clip(1 / HUGE), self._tested)

    def log_likelihood(self, point: np.ndarray, nudge: Numbers = 0) -> float:
        if not np.isfinite(self.at(point)).all():
            return -math.inf
        (means, noise), parts = self.prediction(point, nudge), self.counting.rows.items()
        return float(sum(noise.of(at).log_pmf(one.counts, means[at]).sum() for one, at in parts))

    def runnable(self, starts: Iterable[np.ndarray]) -> list[ScoredPoint]:
        found = [one for one in map(self.scored, starts) if math.isfinite(one.log_likelihood)]
        if not found:
            raise InputError(f"The model cannot be run at any start of the fit. {self._failure}")
        return found

    def score(self, point: np.ndarray, moving: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        slopes, counts = self.jacobian(point, moving), self.counting.counts
        means, noise = self.prediction(point)
        variances = noise.variances(means)
        # Far from the counts, Fisher's steps would crawl or overshoot. These factors mend that.
        far = exprel(np.log(means.clip((counts - 1) / 2, 2 * counts + 4) / means))
        wide = exprel(np.log(np.clip(2 * np.mean((counts - means) ** 2 / variances), 0.01, 1)))
        precision = means**2 / variances
        of_spread = (precision * (1 - means / noise.tested)) ** 2 / 2
        information = slopes.T * np.append(far * precision, wide * of_spread) @ slopes
        # A twentieth of a standard error is far above the rounding in a log-likelihood.
        steepest = np.abs(slopes[: len(counts)]).max(0)
        widths = 0.05 / np.maximum(np.sqrt(np.diag(information) + 100), steepest)
        height = functools.partial(self.log_likelihood, point)
        rises = [height(nudge) - height(-nudge) for nudge in (slopes * widths).T]
        return np.array(rises) / (2 * widths), information

    def optimise(self, point: np.ndarray, held: int | None = None) -> ScoredPoint:
        """From a start, the means go first. The noise then follows without solving anything."""
        noise = [k for k, one in enumerate(self.free) if one.is_noise]
        if noise and held is None:
            for moving in ([k for k in range(len(point)) if k not in noise], noise):
                point = super().climb(point, moving).point
        return super().optimise(point, held)

    def climb(self, point: np.ndarray, moving: list[int]) -> ScoredPoint:
        """Over steps, the Nelder-Mead method goes on, since it needs no slope."""
        best = super().climb(point, moving)
        if not (self.has_steps and moving and math.isfinite(best.log_likelihood)):
            return best
        start = best.point[moving]
        corners = np.vstack([start, start + np.diag(np.where(start < 0.5, 0.05, -0.05))])
        options = {"xatol": 1e-3, "fatol": 0.02, "maxfev": 40 * len(moving)}
        found = minimize(
            lambda units: min(-self.log_likelihood(placed(point, moving, units)), 1e300),
            start,
            method="Nelder-Mead",
            bounds=[(0, 1)] * len(moving),
            options=options | {"initial_simplex": corners},
        )
        return self.scored(placed(point, moving, found.x))

    def look_for_steps(self, point: np.ndarray) -> None:
        """Whole doses or a threshold make the likelihood discontinuous, which misleads a slope."""
        for k, one in enumerate(self.free):
            if one.is_day and self._jumps_between_days(point, k):
                self.by_day.append(k)
            elif self.counting.is_of_model(one.name) and self._belies_its_slope(point, k):
                self.has_steps = True
                # A trigger's steps are few and large, with true slopes between them.
                if not self.curves.scenario.rules.triggers:
                    self.widths[k] = _WIDE

    def means(self, point: np.ndarray) -> np.ndarray:
        return self.prediction(point)[0]

    def _belies_its_slope(self, point: np.ndarray, k: int) -> bool:
        here = self.means(point)
        near = self.jacobian(point, [k])[: len(here), 0]
        is_flat, seen = np.abs(near).max() < 1e-4, here > 0.1
        for step in (-0.2, -0.05, 0.05, 0.2) if is_flat else (math.copysign(1e-3, 0.5 - point[k]),):
            far = np.log(self.means(placed(point, [k], point[k] + step)) / here) / step
            if np.linalg.norm((far - near)[seen]) > 0.01 + 0.3 * np.linalg.norm(far[seen]):
                return True
        return False

    def _jumps_between_days(self, point: np.ndarray, k: int) -> bool:
        """As for a supply, whose doses move to the next day's count all at once."""
        one = self.free[k]
        day = min(max(round(one.value(point[k])), math.floor(one.low) + 1), math.ceil(one.high) - 1)
        before, after = (self.means(placed(point, [k], one.unit(day + by))) for by in (-1e-6, 1e-6))
        return bool((np.abs(before - after) > 1e-3 * (1 + after)).any())
