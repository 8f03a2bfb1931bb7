"""A wait that is running. It is measured in shares of its mean, so the mean may change under it."""

from __future__ import annotations

import dataclasses
import functools
import random
from typing import Any

from mesa_viralsir.model.distributions import Gamma
from validation.reference.bodies import in_scipy
from validation.reference.meaning import Way

FIXED = "fixed"


@dataclasses.dataclass
class Wait:
    way: Way
    shape: Any  # a gamma's, FIXED, or a scipy distribution
    length: float
    run: float = 0.0
    speed: float = 0.0  # means a day
    days: float = 0.0  # that a variable gave it as it began, which no later infection changes

    @property
    def days_left(self) -> float:
        return max(self.length - self.run, 0) / self.speed if self.speed else float("inf")


@functools.lru_cache(maxsize=1000)
def shape_and_mean(wait: Any) -> tuple[Any, float]:
    if isinstance(wait, Gamma):
        return wait.shape, wait.mean
    if isinstance(wait, int | float):
        return FIXED, wait
    return in_scipy(wait), in_scipy(wait).mean()


def draw_length(shape: Any, rng: random.Random) -> float:
    if shape == FIXED:
        return 1.0
    if isinstance(shape, int | float):
        return rng.gammavariate(shape, 1 / shape)
    return shape.ppf(rng.random()) / shape_and_mean(shape)[1]
