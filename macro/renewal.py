"""The renewal equation: the large-population limit where each case has a curve of its own.

New cases at time t are S(t) · β(t) · ∫ i(t − a) · w(a) da, where i is the incidence and w(a) the
mean infectiousness at the age of infection a. Here the cases of a table's cohorts are kept by that
age, so that births, deaths, traits and isolation go on as the table has them. That is exact as long
as no such move depends on where someone is on their curve.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from macro.matrices import Sparse
from macro.moves import Moves
from macro.table import NOBODY, Rates, Table

_NOBODY_THERE = 1e-300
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


class OnCourse(NamedTuple):
    """The `cohorts` of a table whose people are on a course, and what it is for each of them."""

    cohorts: np.ndarray
    part: np.ndarray  # RISING or FALLING
    term: np.ndarray  # by which they leave that part. Its rate in the table is 0.
    following: np.ndarray  # for the rising, the place in `cohorts` of those past their peak
    profiles: list[Profile]

    @property
    def step(self) -> float:
        return self.profiles[0].step

    def by_age(self, cohorts: np.ndarray, ages: np.ndarray, are_seeds: np.ndarray) -> np.ndarray:
        """Cases as `RenewalEquation` holds them. Each is shared between the two nearest ages."""
        found = np.zeros((2, len(self.cohorts), self.profiles[0].together.shape[-1]))
        steps = np.minimum(ages / self.step + 1e-9, found.shape[2] - 2)
        places = are_seeds.astype(int), self.cohorts.searchsorted(cohorts)
        np.add.at(found, (*places, steps.astype(int)), 1 - steps % 1)
        np.add.at(found, (*places, steps.astype(int) + 1), steps % 1)
        return found

    def over_all_ages(
        self, leaving: Sparse, new_cases: Sparse, states: np.ndarray
    ) -> tuple[Sparse, Sparse]:
        """V and F over these `states`, where a case on a course now infects all at once."""
        places, is_off = (states.cumsum() - 1)[self.cohorts], np.ones(states.sum(), bool)
        is_off[places] = False
        rising = np.flatnonzero(self.part == RISING)
        own, later = places[rising], places[self.following[rising]]
        entries = np.unique(new_cases.columns)
        onward = new_cases.dense()[:, entries]
        staying = _exponential(-self.step * leaving.dense()[np.ix_(own, own)])
        weights = np.array([self.profiles[k].weights for k in rising])
        offspring = np.zeros((len(own), len(entries)))
        for age in range(np.flatnonzero(weights.any((0, 1))).max(initial=0), -1, -1):
            offspring = staying @ offspring + weights[:, RISING, age, None] * onward[own]
            offspring += weights[:, FALLING, age, None] * onward[later]
        onward[own] = onward[later] = offspring
        rows, columns = onward.nonzero()
        return (
            leaving.only(is_off[leaving.rows]).plus(Sparse.diagonal(1.0 - is_off)),
            Sparse(onward[rows, columns], rows, entries[columns], new_cases.shape),
        )


def _exponential(matrix: np.ndarray) -> np.ndarray:
    """By scaling and squaring, since the browser has no scipy."""
    halvings = math.ceil(math.log2(max(1024 * np.abs(matrix).sum(1).max(), 1)))
    small, same = matrix / 2**halvings, np.eye(len(matrix))
    series = same + small @ (same + small / 2 @ (same + small / 3))
    return np.linalg.matrix_power(series, 2**halvings)


class RenewalEquation:
    """Carries `state` forward as an `Integrator` does: the cohorts' sizes, and then the counters.

    `cases` is from `OnCourse.by_age`: those who were infected at any time, and then the seeds, ×
    cohorts × ages. Only its proportions within a cohort count, so `state` can be changed.
    """

    def __init__(
        self,
        table: Table,
        course: OnCourse,
        state: np.ndarray,
        cases: np.ndarray,
        infectious: np.ndarray,
        on_day: Callable[[int, np.ndarray], object],
        start: int,
    ) -> None:
        self.table, self.course, self.state, self.now = table, course, state, float(start)
        self.infectious, self._on_day, self._cases = infectious, on_day, cases
        self.peak, self.peak_day = float(infectious @ state), self.now
        self._moves = moves = Moves(table, np.eye(table.strata * table.counters))
        place = np.full(len(table.compartment) + 1, NOBODY)
        place[course.cohorts] = range(len(course.cohorts))
        self._actor = place[table.actor]  # of each term
        self._among = moves.steps[course.cohorts] * (place[moves.left] != NOBODY)
        self._left = np.eye(len(course.cohorts) + 1)[place[moves.left], :-1]
        self._entering = moves.steps[course.cohorts] - self._among
        self._leaving = moves.steps[:, moves.term.searchsorted(course.term)]
        self._peaking = np.eye(len(course.cohorts))[:, course.following] * (course.part == RISING)
        self._read_profiles()

    def _read_profiles(self) -> None:
        """For each of the `cases`: its load, its infectiousness, and its chance of moving on."""
        course, each = self.course, np.arange(len(self.course.cohorts))
        means = np.array([(one.spread_out, one.together) for one in course.profiles])
        shares, loads = means.transpose(2, 1, 3, 0, 4)  # each is sorts × parts × cohorts × ages
        own, following = shares[:, course.part, each], np.roll(shares, -1, axis=-1)
        following[..., -1] = 0
        self._loads = loads[:, course.part, each] / (own + _NOBODY_THERE)
        passed_on = np.array([one.infectiousness for one in course.profiles])[each, course.part]
        self._infectiousness = passed_on / (own[0] + _NOBODY_THERE)
        shares[:, FALLING] += shares[:, RISING] - following[:, RISING]  # who peak within the step
        self._moving_on = (1 - following / (shares + _NOBODY_THERE))[:, course.part, each].clip(0)

    def _means(self, values: np.ndarray, cases: np.ndarray) -> np.ndarray:
        return (cases * values).sum((0, 2)) / (cases.sum((0, 2)) + _NOBODY_THERE)

    def mean_loads(self) -> np.ndarray:
        """Of every cohort."""
        loads = np.zeros(len(self.table.compartment))
        loads[self.course.cohorts] = self._means(self._loads, self._cases)
        return loads

    def as_they_act(self, rates: Rates) -> Rates:
        """The rates at which a table with no ages would have the same flows now."""
        rate = rates.rate * self._weights(self._cases)
        rate[self.course.term] = self._means(self._moving_on, self._cases) / self.course.step
        return rates._replace(rate=rate)

    def _weights(self, cases: np.ndarray) -> np.ndarray:
        """For each term. That of a contact is its actors' mean infectiousness."""
        means = np.append(self._means(self._infectiousness, cases), 1)
        return np.where(self.table.contact == NOBODY, 1, means[self._actor])

    def _in_numbers(self) -> np.ndarray:
        sizes, known = self.state[self.course.cohorts], self._cases.sum((0, 2))
        return self._cases * (sizes / (known + _NOBODY_THERE))[:, None]

    @contextlib.contextmanager
    def infecting(self) -> Iterator[None]:
        """Whoever is added to the `state` meanwhile is a new case, and not like those before."""
        before, cases = self.state[self.course.cohorts], self._in_numbers()
        yield
        cases[1, :, 0] += (self.state[self.course.cohorts] - before).clip(0)
        self._cases = cases

    def advance(self, end: float, rates: Rates) -> None:
        """By Heun's method. Between its two slopes, the cases grow a step older."""
        flows_of, moves, step = self._moves.in_proportion(rates), self._moves, self.course.step
        cohorts = len(self.table.compartment)
        among = (self._among * flows_of(np.ones(cohorts)) @ self._left).astype(float)
        fastest = np.abs(rates.rate * self._weights(self._cases))[self.table.actor != NOBODY]
        longest = 0.5 / max(fastest.max(initial=0), 0.5 / step)

        def slopes(state: np.ndarray, cases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            flows = flows_of(state[:cohorts]) * self._weights(cases)[moves.term]
            moved = among @ cases
            moved[0, :, 0] += self._entering @ flows
            return moves.steps @ flows, moved

        state, cases = self.state, self._in_numbers()
        while self.now < end:
            node = (math.floor(self.now / step + 1e-9) + 1) * step
            node = round(node) if abs(node - round(node)) < 1e-9 else node
            stop = min(end, node)
            days = (stop - self.now) / math.ceil((stop - self.now) / longest - 1e-9 or 1)
            self.now = float(stop) if self.now + days > stop - 1e-9 else self.now + days
            age = self._aged if self.now == node else lambda *both: both
            first, first_moved = slopes(state, cases)
            second, moved = slopes(*age(state + days * first, cases + days * first_moved))
            state, cases = age(state + days / 2 * first, cases + days / 2 * first_moved)
            state, cases = np.maximum(state + days / 2 * second, 0), cases + days / 2 * moved
            self.state, self._cases = state, cases
            if (height := float(self.infectious @ state)) > self.peak:
                self.peak, self.peak_day = height, self.now
            if self.now == int(self.now):
                self._on_day(int(self.now), state)

    def _aged(self, state: np.ndarray, cases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        is_rising = (self.course.part == RISING)[:, None]
        peaked = cases * self._moving_on * is_rising
        cases = cases - peaked + self._peaking @ peaked
        ended = cases * self._moving_on * ~is_rising
        older = np.zeros_like(cases)
        older[..., 1:] = (cases - ended)[..., :-1]
        return state + self._leaving @ (peaked + ended).sum((0, 2)), older
