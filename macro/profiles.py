"""What a course of the load comes to at each age of infection, from a sample of curves."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

RISING, FALLING = range(2)
Infectiousness = Callable[[np.ndarray], np.ndarray]  # of loads


class Sample(NamedTuple):
    """Cases × stages: the age at which each stage `ends`, and the load then."""

    ends: np.ndarray
    loads: np.ndarray

    def at(self, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For cases × ages: whether they are rising, and whether falling; and their loads.

        At the very moment of its peak or its end, a case has yet to move on.
        """
        starts = np.column_stack([np.zeros(len(self.ends)), self.ends[:, :-1]])
        lengths, rises = np.maximum(self.ends - starts, 1e-12), np.diff(self.loads, prepend=0)
        loads = np.zeros((len(self.ends), ages.shape[-1]))
        for start, length, rise in zip(starts.T, lengths.T, rises.T, strict=True):
            loads += rise[:, None] * ((ages - start[:, None]) / length[:, None]).clip(0, 1)
        peaks = np.take_along_axis(self.ends, self.loads.argmax(1)[:, None], 1)
        is_rising, is_on = ages <= peaks + 1e-9, ages <= self.ends[:, -1:] + 1e-9
        return np.array([is_rising, is_on & ~is_rising]), loads


class Profile(NamedTuple):
    """Means over all who were infected, for the rising and the falling × ages, `step` days apart.

    `spread_out` is for those infected at any time within half a step, and `together` for those
    infected at one moment, as the seeds are. Each has their share, and then their total load.
    """

    step: float
    spread_out: np.ndarray
    together: np.ndarray
    infectiousness: np.ndarray
    dispersion: float  # the variance of a case's total infectiousness, over its mean squared

    @property
    def weights(self) -> np.ndarray:
        """The infectiousness at each age, times the days that it stands for."""
        days = np.full(self.infectiousness.shape[1], self.step)
        days[0] /= 2
        return self.infectiousness * days

    @property
    def generation_interval(self) -> float:
        """If nothing but its course ends a case."""
        weights = self.weights.sum(0)
        return float(weights @ np.arange(len(weights)) * self.step / (weights.sum() or np.nan))


def profile_of(
    sample: Sample, offsets: np.ndarray, infectiousness: Infectiousness, step: float, count: int
) -> Profile:
    """At `count` ages. `offsets`, from 0 to 1, say where within a step each case is looked at."""
    nodes = np.arange(count) * step
    is_in, loads = sample.at(np.abs(nodes + (offsets[:, None] - 0.5) * step))
    each = is_in * infectiousness(loads)
    spread_out, passed_on = np.array([is_in.mean(1), (is_in * loads).mean(1)]), each.mean(1)
    # All begin in the rising compartment, however short their rise.
    for means in (*spread_out, passed_on):
        means[:, 0] = means[:, 0].sum(), 0
    spread_out[:, RISING, 0] = 1, spread_out[1, RISING, 0]
    is_in, loads = sample.at(nodes)
    totals = each.sum((0, 2))
    dispersion = float(totals.var() / (totals.mean() ** 2 or 1))
    together = np.array([is_in.mean(1), (is_in * loads).mean(1)])
    return Profile(step, spread_out, together, passed_on, dispersion)
