"""The log-likelihood of observed counts, and its optimisation."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares, minimize, minimize_scalar

from mesa_viralsir.fitting.curves import ExpectedCounts
from mesa_viralsir.fitting.noise import LEAST_MEAN, Noise
from mesa_viralsir.fitting.reporting import ObservationModel
from mesa_viralsir.fitting.search import Heights, ScoredPoint, jacobian, placed
from mesa_viralsir.fitting.space import Free, values_at
from mesa_viralsir.inputs.errors import InputError

_SETTLED = 1e-3  # a gain in log-likelihood that is not worth another round
_WIDE = 5e-3  # a finite difference that spans many small steps, such as those of whole doses


class CountLikelihood:
    """The `Likelihood` of the series of `curves`, if the outbreak follows its equations exactly."""

    def __init__(
        self, curves: ExpectedCounts, free: Sequence[Free], counting: ObservationModel
    ) -> None:
        self.curves, self.counts, self.free = curves, [one.counts for one in curves.series], free
        self.counting = counting
        self.failure: InputError | None = None  # why the model first could not be run
        self.has_steps = bool(curves.scenario.rules.triggers)
        self.by_day: list[int] = []  # the free days at whose whole numbers the means jump
        self.steps: dict[int, float] = {}  # finite differences that are wider than usual
        self._names = names = [one.name for one in free]
        self._of_model = [k for k, name in enumerate(names) if counting.is_of_model(name)]
        self._of_noise = [k for k, name in enumerate(names) if name.startswith("noise_size")]
        self._of_mean = [k for k in range(len(names)) if k not in self._of_noise]
        self._solved = functools.lru_cache(maxsize=64)(self._solve)
        self._means: tuple[bytes, list[np.ndarray] | None] = (b"?", None)

    def model_values(self, point: np.ndarray) -> dict[str, float]:
        return {self._names[k]: self.free[k].value(point[k]) for k in self._of_model}

    def _solve(self, values: tuple[tuple[str, float], ...]) -> list[np.ndarray] | None:
        try:
            found = self.curves.expected(dict(values))
        except InputError as error:
            self.failure = self.failure or error
            return None
        return found if np.isfinite(np.hstack(found)).all() else None

    def noises(self, point: np.ndarray) -> list[Noise]:
        return self.counting.noises(values_at(self.free, point))

    def means(self, point: np.ndarray) -> list[np.ndarray] | None:
        # The search for the best noise asks for the same means many times.
        if self._means[0] != (key := point[self._of_mean].tobytes()):
            solved = self._solved(tuple(self.model_values(point).items()))
            self._means = (key, solved and self._means_of(solved, point))
        return self._means[1]

    def _means_of(self, daily: Sequence[np.ndarray], point: np.ndarray) -> list[np.ndarray]:
        """The counts to expect of an epidemic with these `daily` values of each target."""
        parts = zip(
            self.counting.at(values_at(self.free, point)), self.curves.series, daily, strict=True
        )
        return [how.means(series, values) + LEAST_MEAN for how, series, values in parts]

    def log_likelihood(self, point: np.ndarray) -> float:
        if (means := self.means(point)) is None:
            return -math.inf
        parts = zip(self.noises(point), self.counts, means, strict=True)
        return float(sum(noise.log_pmf(counts, means).sum() for noise, counts, means in parts))

    def _residuals(self, point: np.ndarray) -> np.ndarray | None:
        if (means := self.means(point)) is None:
            return None
        parts = zip(self.noises(point), self.counts, means, strict=True)
        return np.hstack([noise.deviances(counts, means) for noise, counts, means in parts])

    def log_jacobian(self, point: np.ndarray) -> np.ndarray:
        """The derivative of the logarithm of each mean, by each free value."""

        def logs(point: np.ndarray) -> np.ndarray | None:
            means = self.means(point)
            return None if means is None else np.log(np.hstack(means))

        return jacobian(logs, point, range(len(point)), self.steps)

    def information(self, point: np.ndarray) -> np.ndarray:
        logs, parts = (
            self.log_jacobian(point),
            zip(self.noises(point), self.means(point) or [], strict=True),
        )
        found = (
            logs.T * np.hstack([means**2 / noise.variances(means) for noise, means in parts]) @ logs
        )
        # The sizes of the noise are orthogonal to the rest, so only the diagonal is needed.
        for k in self._of_noise:
            middle = min(max(point[k], 0.01), 0.99)
            a, b, c = (
                self.log_likelihood(placed(point, [k], middle + s)) for s in (-0.01, 0, 0.01)
            )
            found[k, k] = max(2 * b - a - c, 0) / 0.01**2
        return found

    def score_start(self, point: np.ndarray) -> ScoredPoint:
        return self._with_best_noise(point, None)

    def optimise(self, point: np.ndarray, held: int | None = None) -> ScoredPoint:
        """The means and the noise hardly affect each other, so they are optimised in turn."""
        moving = [k for k in self._of_mean if k != held]
        optimum = self._with_best_noise(point, held)
        if not moving or math.isinf(optimum.log_likelihood):
            return optimum
        for _ in range(8):
            point, converged = self._with_best_means(optimum.point, moving)
            before, optimum = optimum.log_likelihood, self._with_best_noise(point, held)
            noise_stayed = optimum.log_likelihood - self.log_likelihood(point) < _SETTLED
            if optimum.log_likelihood - before < _SETTLED or (converged and noise_stayed):
                if self.has_steps:
                    return self._with_best_noise(over_steps(self, optimum.point, moving), held)
                return optimum
        return optimum._replace(converged=False)

    def _with_best_means(self, point: np.ndarray, moving: list[int]) -> tuple[np.ndarray, bool]:
        """Minimise the deviance by Gauss-Newton steps, which solve the equations few times."""
        impossible = np.full(sum(map(len, self.counts)), np.inf)

        # The solver's first step and its tolerance scale with its start, so that is 1 and not 0.
        def at(moves: np.ndarray) -> np.ndarray:
            return placed(point, moving, point[moving] + (moves - 1) / 10)

        def residuals(moves: np.ndarray) -> np.ndarray:
            found = self._residuals(at(moves))
            return impossible if found is None else found

        deviance = float((residuals(np.ones(len(moving))) ** 2).sum())
        found = least_squares(
            residuals,
            np.ones(len(moving)),
            lambda moves: jacobian(self._residuals, at(moves), moving, self.steps) / 10,
            bounds=(1 - 10 * point[moving], 11 - 10 * point[moving]),
            method="dogbox" if len(moving) == 1 else "trf",
            ftol=max(min(0.1 * _SETTLED / (deviance + 1e-9), 1e-5), 1e-12),
            xtol=1e-7,
            max_nfev=40,
        )
        return max(at(found.x), point, key=self.log_likelihood), found.status > 0

    def _with_best_noise(self, point: np.ndarray, held: int | None) -> ScoredPoint:
        for k in self._of_noise if math.isfinite(self.log_likelihood(point)) else ():
            if k != held:
                point = self._best_along(point, k)
        return ScoredPoint(point, self.log_likelihood(point))

    def _best_along(self, point: np.ndarray, k: int) -> np.ndarray:
        found = minimize_scalar(
            lambda unit: -self.log_likelihood(placed(point, [k], unit)),
            bounds=(0, 1),
            options={"xatol": 1e-4},
        )
        best = max(
            (placed(point, [k], unit) for unit in (0, found.x, point[k])), key=self.log_likelihood
        )
        # Near the Poisson limit only rounding tells sizes apart, so the limit wins a tie.
        poisson = placed(point, [k], 1)
        return poisson if self.log_likelihood(poisson) > self.log_likelihood(best) - 1e-4 else best

    def look_for_steps(self, point: np.ndarray) -> None:
        """Set `has_steps` if the gradient fails to predict the means at a nearby point.

        Whole doses or a threshold make the likelihood discontinuous, which misleads Gauss-Newton.
        """
        near, here = self.log_jacobian(point), np.hstack(self.means(point) or [])
        for k in self._of_model:
            if self.free[k].is_day and self._jumps_between_days(point, k):
                self.by_day.append(k)
                continue
            is_flat = np.abs(near[:, k]).max() < 1e-4
            for step in (
                (-0.2, -0.05, 0.05, 0.2) if is_flat else (1e-3 if point[k] < 0.5 else -1e-3,)
            ):
                if (there := self.means(placed(point, [k], point[k] + step))) is not None:
                    far = np.log(np.hstack(there) / here) / step
                    missed = np.linalg.norm((far - near[:, k])[here > 0.1])
                    if missed > 0.01 + 0.3 * np.linalg.norm(far[here > 0.1]):
                        self.has_steps = True
                        # A trigger's steps are few and large, with true slopes between them.
                        if not self.curves.scenario.rules.triggers:
                            self.steps[k] = _WIDE

    def _jumps_between_days(self, point: np.ndarray, k: int) -> bool:
        """As for a supply, whose doses move to the next day's count all at once."""
        one = self.free[k]
        day = min(max(round(one.value(point[k])), math.floor(one.low) + 1), math.ceil(one.high) - 1)
        before, after = (self.means(placed(point, [k], one.unit(day + s))) for s in (-1e-6, 1e-6))
        if before is None or after is None:
            return False
        return not np.allclose(np.hstack(before), np.hstack(after), 1e-3, 1e-3)


def over_steps(likelihood: Heights, point: np.ndarray, moving: list[int]) -> np.ndarray:
    """Refine an optimum by the Nelder-Mead method, which needs no gradient."""
    start = point[moving]
    corners = np.vstack([start, start + np.diag(np.where(start < 0.5, 0.05, -0.05))])
    found = minimize(
        lambda units: min(-likelihood.log_likelihood(placed(point, moving, units)), 1e300),
        start,
        method="Nelder-Mead",
        bounds=[(0, 1)] * len(moving),
        options={
            "initial_simplex": corners,
            "xatol": 1e-3,
            "fatol": 0.02,
            "maxfev": 40 * len(moving),
        },
    )
    return placed(point, moving, found.x)
