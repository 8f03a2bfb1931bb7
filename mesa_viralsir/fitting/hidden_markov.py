"""The likelihood of people's Ct values, by the forward algorithm on the lattice of loads.

A load jumps at one rate in every phase. So for someone who peaks at their k-th jump, it is a fixed
function of the number of jumps n, and n is a Poisson process. The hidden state is (k, n).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy.special import gammainc, ndtr

from macro.parameters import Parameters
from mesa_viralsir.fitting.likelihood import Values

_REST = 1e-3  # the lattice ends where this much of the rise, or of the fall, is left
_KEPT_GAPS = 200  # past so many different gaps between tests, their matrices would fill memory
_PEOPLE = 4000  # simulated, for the bands of the plot
# The density of a test is at least this, so that no result is impossible.
_TINY = 1e-100


def lattice(rise: float, decay: float) -> tuple[np.ndarray, np.ndarray]:
    """The chance of peaking at each jump k from 1, and the load by k and number of jumps."""
    rises, falls = (math.ceil(math.log(_REST) / math.log(max(1 - v, _REST))) for v in (rise, decay))
    k, n = np.arange(1, rises + 1)[:, np.newaxis], np.arange(rises + falls + 1)
    chance = (1 - rise) ** (k[:, 0] - 1) * rise
    chance[-1] += 1 - chance.sum()
    risen = 1 - (1 - Parameters.initial_load) * (1 - rise) ** np.minimum(n, k)
    return chance, risen * (1 - decay) ** np.maximum(n - k, 0)


def _at_least(expected: np.ndarray, size: int) -> np.ndarray:
    """For each mean, the Poisson chances of at least 0 to `size` − 1 jumps."""
    more = gammainc(np.arange(1, size), expected[:, np.newaxis])
    return np.column_stack([np.ones(len(expected)), more])


class HiddenMarkovModel:
    """A hidden Markov model of tests, which are sorted by `person` (from 0) and then by `day`.

    A person was infected at any moment of the `window` days before their lowest Ct.
    """

    def __init__(
        self, person: np.ndarray, day: np.ndarray, ct: np.ndarray, negative: float, window: float
    ) -> None:
        self.negative, self.window, self.people = negative, window, int(person.max()) + 1
        order = np.lexsort((day, ct, person))
        self.lowest = day[order[np.searchsorted(person[order], np.arange(self.people))]]
        # Days since the person's window of infection opened.
        since = day - self.lowest[person] + window
        early = since <= 0
        self._early = person[early], ct[early]
        person, since, self._ct = person[~early], since[~early], ct[~early]
        step = np.arange(len(person)) - np.searchsorted(person, person)
        before = np.where(step > 0, np.roll(since, 1), 0)
        self._gaps, self._gap = np.unique((since - before).round(9), return_inverse=True)
        # The longest and shortest time that someone infected since their last test has had.
        ages = np.column_stack([since - np.minimum(x, window) for x in (before, since)])
        self._ages, age = np.unique(ages.round(9), return_inverse=True)
        self._age, self._may_enter = age.reshape(-1, 2), before < window
        self._waiting = np.maximum(1 - since / window, 0)
        # Those with the most tests come first, so that each step takes the first few people.
        self._rank = np.argsort(-np.bincount(person), kind="stable")
        first = np.searchsorted(person, self._rank)
        self._steps = [first[:count] + k for k, count in enumerate(np.bincount(step))]

    def log_likelihoods(self, values: Values) -> np.ndarray:
        """The log-likelihood of each person's tests."""
        rate = values["load_update_rate"]
        chance, loads = lattice(values["load_rise"], values["load_decay"])
        size = loads.shape[1]
        healthy, missed = self._healthy(values, self._ct), self._missed(values, loads)
        entered = _time_in(rate, self._ages, size)
        kept = _moves(rate * self._gaps[:_KEPT_GAPS], size)
        total = np.zeros(self.people)
        state = np.zeros((self.people, *loads.shape))
        so_far = np.ones(self.people)  # the density of the tests, if not yet infected
        for tests in self._steps:
            count, ct = len(tests), self._ct[tests]
            after = np.empty_like(state[:count])
            for row, gap in enumerate(self._gap[tests]):
                move = kept[gap] if gap < len(kept) else _moves(rate * self._gaps[[gap]], size)[0]
                np.matmul(state[row], move, out=after[row])
            state, so_far = after, so_far[:count]
            if len(some := np.flatnonzero(self._may_enter[tests])):
                longest, shortest = self._age[tests[some]].T
                new = (entered[longest] - entered[shortest]).clip(0) / self.window
                state[some] += (new * so_far[some, None])[:, None] * chance[:, None]
            positive = np.flatnonzero(ct < self.negative)
            found = state[positive] * _normal(values, ct[positive], loads)
            state *= missed
            state[positive] = found
            so_far = so_far * healthy[tests] * (self._waiting[tests] > 0)
            density = state.sum((1, 2)) + so_far * self._waiting[tests] + 1e-300
            state *= (1 / density)[:, None, None]
            state += _TINY**1.5  # denormal numbers are a hundred times slower
            so_far /= density
            total[self._rank[:count]] += np.log(density)
        person, ct = self._early
        return total + np.bincount(person, np.log(self._healthy(values, ct)), self.people)

    def _missed(self, values: Values, loads: np.ndarray) -> np.ndarray:
        """The chance of a negative test."""
        margin = mean_ct(values, loads) - self.negative
        return np.maximum(ndtr(margin / values["ct_noise"]), _TINY)

    def _healthy(self, values: Values, ct: np.ndarray) -> np.ndarray:
        none = np.zeros(())
        return np.where(ct < self.negative, _normal(values, ct, none), self._missed(values, none))


def mean_ct(values: Values, loads: np.ndarray) -> np.ndarray:
    return values["ct_zero"] - values["ct_span"] * loads


def _normal(values: Values, ct: np.ndarray, loads: np.ndarray) -> np.ndarray:
    """The density of each Ct at each load."""
    noise = values["ct_noise"]
    found = np.subtract.outer(ct / noise, mean_ct(values, loads) / noise)
    found *= -0.5 * found
    found -= math.log(noise * math.sqrt(2 * math.pi))
    return np.exp(np.maximum(found, math.log(_TINY), out=found), out=found)


def _moves(expected: np.ndarray, size: int) -> np.ndarray:
    """For each mean number of jumps, the chances of going from one count of jumps to another."""
    at_least = _at_least(expected, size)
    at_least[at_least < _TINY] = 0
    padded = np.hstack([np.zeros((len(expected), size - 1)), -np.diff(at_least, append=0)])
    moves = sliding_window_view(padded, size, axis=1)[:, ::-1].copy()
    moves[:, :, -1] = at_least[:, ::-1]
    return moves


def _time_in(rate: float, ages: np.ndarray, size: int) -> np.ndarray:
    """The days spent at each count of jumps, on average, by each age of an infection."""
    days = _at_least(rate * ages, size)[:, 1:] / rate
    return np.column_stack([days, ages - days.sum(1)])


def bands(values: Values, negative: float, window: float, rng: Generator) -> dict[str, object]:
    """Bands for the plot, from simulated people.

    `tests` has their daily Ct values, counted from the day of their lowest, and `course` their
    loads from infection on.
    """
    rate = values["load_update_rate"]
    chance, loads = lattice(values["load_rise"], values["load_decay"])
    peaks = rng.choice(len(chance), (_PEOPLE, 1), p=chance)
    lasts = (1 / values["load_rise"] + 1 / values["load_decay"]) / rate
    before, after = int(min(window, 14)), int(np.clip(2.5 * lasts, 7, 120))

    def loads_after(gaps: np.ndarray) -> np.ndarray:
        return loads[peaks, np.minimum(rng.poisson(rate * gaps).cumsum(1), loads.shape[1] - 1)]

    gaps = np.hstack([rng.random((_PEOPLE, 1)), np.ones((_PEOPLE, 3 * after))])
    true = mean_ct(values, np.pad(loads_after(gaps), ((0, 0), (before, after))))
    tests = np.minimum(true + values["ct_noise"] * rng.standard_normal(true.shape), negative)
    days = np.arange(-before, after + 1)
    lowest = before + tests[:, before:-after].argmin(1)
    aligned = np.take_along_axis(tests, lowest[:, np.newaxis] + days, 1)[tests.min(1) < negative]
    ages = np.linspace(0, after, 121)
    course = loads_after(np.tile(np.diff(ages, prepend=0), (_PEOPLE, 1)))
    return {
        "tests": _band(days, aligned if len(aligned) else tests[:, : len(days)], np.median),
        "course": _band(ages, course, np.mean),
    }


def _band(days: np.ndarray, values: np.ndarray, middle: Callable) -> dict[str, list[float]]:
    low, high = np.quantile(values, [0.025, 0.975], axis=0)
    found = {"day": days, "low": low, "middle": middle(values, 0), "high": high}
    return {name: found[name].astype(float).round(4).tolist() for name in found}
