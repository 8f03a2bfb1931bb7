"""The free values of a fit, and their bounds.

Each is scaled to run from 0 to 1 between its bounds, so that one tolerance and one step size suit
them all. A search therefore moves in a unit cube.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.settings import Setting


class Free(NamedTuple):
    """One free value. The search starts from `first`, and from points drawn within `likely`.

    Its logarithm is what is scaled, if `log`. A value past `saturates` makes ever less difference,
    and so gets ever less of the scale. One that `is_day` is a moment of the run.
    """

    name: str
    low: float
    high: float
    first: float
    likely: tuple[float, float]
    log: bool = True
    saturates: float = math.inf
    is_day: bool = False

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

    def between(self, bounds: Any, allowed: Setting) -> Free:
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


def values_at(free: Sequence[Free], point: np.ndarray) -> dict[str, float]:
    return {one.name: one.value(unit) for one, unit in zip(free, point, strict=True)}


def candidates(free: Sequence[Free], count: int, rng: np.random.Generator) -> np.ndarray:
    """The first guess, and then a Latin hypercube of `count` likely points."""
    low, high = np.array([[one.unit(end) for end in one.likely] for one in free]).T
    shares = (rng.random((count, len(free))).argsort(0) + rng.random((count, len(free)))) / count
    return np.vstack([[one.unit(one.first) for one in free], low + shares * (high - low)])
