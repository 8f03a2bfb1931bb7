"""A log-likelihood of free values, and the one method by which every fit climbs it.

Each value is scaled to run from 0 to 1 between its bounds, so that one tolerance and one step size
suit them all. A search therefore moves in a unit cube.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.settings import Setting

Values = Mapping[str, float]
_MOST_STEPS = 40
_SETTLED = 0.02  # a step that promises less leaves far less than this to gain


class Free(NamedTuple):
    """One free value. The search starts from `first`, and from points drawn within `likely`.

    Its logarithm is what is scaled, if `log`. Past `saturates`, a size of noise makes ever less
    difference, and so gets ever less of the scale. One that `is_day` is a moment of the run.
    """

    name: str
    low: float
    high: float
    first: float
    likely: tuple[float, float]
    log: bool = True
    saturates: float = math.inf
    is_day: bool = False

    @property
    def is_noise(self) -> bool:
        return math.isfinite(self.saturates)

    def value(self, unit: float) -> float:
        if not 0 < unit < 1:
            return self.low if unit <= 0 else self.high
        if self.log:
            low, high = self._damped(self.low), self._damped(self.high)
            damped = low * (high / low) ** float(unit)
            return min(damped / (1 - damped / self.saturates), self.high)
        value = self.low + (self.high - self.low) * float(unit)
        # Doses at 11.999999999999 would be counted a day before those at 12.
        return round(value, 9) if self.is_day else value

    def unit(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.log:
            low = self._damped(self.low)
            return math.log(self._damped(value) / low) / math.log(self._damped(self.high) / low)
        return (value - self.low) / (self.high - self.low)

    def _damped(self, value: float) -> float:
        return value / (1 + value / self.saturates)

    def between(self, bounds: object, allowed: Setting) -> Free:
        """With a user's (low, high), or (low, first, high), in place of its own."""
        if bounds is None:
            return self
        if not isinstance(bounds, list | tuple | np.ndarray) or len(bounds) not in (2, 3):
            raise InputError(
                f"The bounds of {self.name} must be (low, high) or (low, first guess, high), not"
                f" {shown(bounds)}."
            )
        limits = Setting("", minimum=allowed.minimum, maximum=allowed.maximum)
        low, *guess, high = (limits.read(f"A bound of {self.name}", one) for one in bounds)
        if not (low < high and all(low <= one <= high for one in guess)):
            raise InputError(f"The bounds of {self.name} must rise from low to high: {bounds}.")
        first = guess[0] if guess else self.first
        log = self.log and low > 0
        return self._replace(low=low, high=high, first=first, likely=(low, high), log=log)


def placed(point: np.ndarray, moving: Sequence[int], units: np.ndarray | float) -> np.ndarray:
    """A copy of `point` with `units` at the coordinates that are `moving`."""
    point = point.copy()
    point[list(moving)] = np.round(units, 14).clip(0, 1)  # so that a step to a bound lands on it
    return point


def candidates(free: Sequence[Free], count: int, rng: np.random.Generator) -> np.ndarray:
    """The first guess, and then a Latin hypercube of `count` likely points."""
    low, high = np.array([[one.unit(end) for end in one.likely] for one in free]).T
    shares = (rng.random((count, len(free))).argsort(0) + rng.random((count, len(free)))) / count
    return np.vstack([[one.unit(one.first) for one in free], low + shares * (high - low)])


class ScoredPoint(NamedTuple):
    point: np.ndarray
    log_likelihood: float
    converged: bool = True


def ranked(points: Iterable[ScoredPoint]) -> list[ScoredPoint]:
    """The best first."""
    return sorted(points, key=lambda one: -one.log_likelihood)


class Likelihood:
    """Of the `free` values, with the others as they are `known`."""

    longest_step, settled_at_top = 0.25, _SETTLED

    def __init__(self, free: Sequence[Free], known: Values) -> None:
        self.free, self.known = free, known
        self.widths = np.full(len(free), 1e-5)  # of finite differences
        self.by_day: list[int] = []  # the free days that have a local optimum for each whole day
        self._remembered = lru_cache(256)(lambda *units: self.work_out(self.values(units)))

    def log_likelihood(self, point: np.ndarray) -> float:
        """It is −inf where the model cannot be run."""
        raise NotImplementedError

    def score(self, point: np.ndarray, moving: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The slope along those coordinates, and the information: the expected curvature."""
        raise NotImplementedError

    def work_out(self, values: Values) -> np.ndarray:
        """The dear numbers from which those two follow. `at` remembers them for a point."""
        raise NotImplementedError

    def at(self, point: np.ndarray) -> np.ndarray:
        return self._remembered(*point)

    def values(self, point: Iterable[float]) -> dict[str, float]:
        pairs = zip(self.free, point, strict=True)
        return {**self.known, **{one.name: one.value(unit) for one, unit in pairs}}

    def scored(self, point: np.ndarray) -> ScoredPoint:
        return ScoredPoint(point, self.log_likelihood(point))

    def optimise(self, point: np.ndarray, held: int | None = None) -> ScoredPoint:
        """The local maximum that is reached from `point`, with any `held` coordinate fixed."""
        return self.climb(point, [k for k in range(len(point)) if k != held])

    def climb(self, point: np.ndarray, moving: list[int]) -> ScoredPoint:
        """By Fisher's method of scoring, which needs few solutions of the model."""
        best = self.scored(point)
        if not moving or math.isinf(best.log_likelihood):
            return best
        settled = self.settled_at_top if len(moving) == len(point) else _SETTLED
        earlier: tuple[np.ndarray, np.ndarray] | None = None
        for _ in range(_MOST_STEPS):
            before, here = best, best.point[moving]
            slope, information = self.score(best.point, moving)
            if earlier:
                information = _corrected(information, here - earlier[0], earlier[1] - slope)
            earlier, step = (here, slope), _step(here, slope, information, self.longest_step)
            is_last = slope @ step - step @ information @ step / 2 < settled
            for _ in range(5):
                best = ranked([best, self.scored(placed(best.point, moving, here + step))])[0]
                if is_last or best is not before:
                    break
                step = _step(here, slope, information, np.abs(step).max() / 4)
            if is_last or best.log_likelihood - before.log_likelihood < settled / 20:
                return best
        return best._replace(converged=False)

    def jacobian(self, point: np.ndarray, moving: Sequence[int]) -> np.ndarray:
        """Of `at`, by forward differences, or backward ones where the cube or the model ends."""
        here = self.at(point)
        found = np.zeros((len(here), len(moving)))
        for column, k in enumerate(moving):
            for step in (self.widths[k], -self.widths[k]):
                moved = placed(point, [k], point[k] + step)
                if 0 <= point[k] + step <= 1 and np.isfinite(there := self.at(moved)).all():
                    found[:, column] = (there - here) / step
                    break
        return found


def _corrected(information: np.ndarray, step: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """With the curvature that the slope's `fall` over the last `step` showed, by BFGS.

    The expected curvature is a poor guide to the size of the noise, which would swing to and fro.
    """
    expected = information @ step
    if not step @ fall > 0.1 * step @ expected > 0:
        return information
    found = np.outer(fall, fall) / (step @ fall)
    return information + found - np.outer(expected, expected) / (step @ expected)


def _step(here: np.ndarray, slope: np.ndarray, information: np.ndarray, most: float) -> np.ndarray:
    """To the top of the parabola, within the cube and by at `most` so much along each axis."""
    root = np.linalg.cholesky(information + np.diag(1 + 1e-10 * np.diag(information)))
    bounds = np.clip([-here, 1 - here], -most, most)
    return lsq_linear(root.T, np.linalg.solve(root, slope), bounds, "bvls").x


class IndependentLikelihood(Likelihood):
    """Of people who are independent. `of_each` gives each one's log-likelihood."""

    # Their slopes show the curvature only roughly, and a long step could leave a start's own peak.
    longest_step, settled_at_top = 0.1, 2e-4

    def __init__(self, free: Sequence[Free], known: Values, of_each: Callable) -> None:
        super().__init__(free, known)
        self._of_each = of_each

    def work_out(self, values: Values) -> np.ndarray:
        return self._of_each(values)

    def log_likelihood(self, point: np.ndarray) -> float:
        return float(self.at(point).sum())

    def score(self, point: np.ndarray, moving: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        slopes = self.jacobian(point, moving)
        return slopes.sum(0), slopes.T @ slopes
