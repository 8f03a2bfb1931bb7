"""Reproduction numbers and early extinction from a table, so for any tabular rules.

The table's equations are linearised among uninfected people whom the cases do not use up. That
gives the next-generation matrix F·V⁻¹, and a multitype branching process for the chance of
extinction.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from macro.carriers import carriers
from macro.graphs import steps_from
from macro.matrices import Sparse
from macro.renewal import OnCourse
from macro.table import NOBODY, Rates, Table
from mesa_viralsir.inputs.errors import InputError

FEW = 0.01  # of the people
_LEAK = 1e-14  # per day: keeps the matrices regular where a state is never left
_ENDLESS = 1e6  # only the leak keeps so large an R finite
_MOST_ROUNDS, _SETTLED = 500, 1e-9
_NUDGE = 1e-7  # per day
_ROUNDING = 1e-13  # of the largest entry of a solved matrix


class NoNumber(InputError):
    """A reproduction number that cannot allow for some rule. The message says why."""


class Spread(NamedTuple):
    """Over the `ill` states: V, and F in the columns of the `entries` at which cases begin."""

    leaving: Sparse
    new_cases: np.ndarray
    entries: np.ndarray
    ill: np.ndarray
    cases: np.ndarray  # in each of those states, at the start


class Branching:
    """The early spread from the people in `start`, by state. `ordinary` is a share for each state.

    `start` may have a row for each batch of seeds, whose members' states are drawn one by one.
    Where it has no cases, `ordinary` stands in. The rates may depend on who there is, as those of a
    contact matrix do. `background` has those who were there before any case, if `start` does not.
    """

    def __init__(
        self,
        table: Table,
        rates_among: Callable[[np.ndarray], Rates],
        start: np.ndarray,
        ordinary: np.ndarray,
        background: np.ndarray | None = None,
        course: OnCourse | None = None,
    ) -> None:
        self._course = course
        self._batches, self._rates_among = np.atleast_2d(start), rates_among
        self.table, self.start = table, (start := self._batches.sum(0))
        infected, self._dead = table.infected[table.cohort], ~table.alive[table.cohort]
        self._healthy = ~self._dead & ~infected
        self._never_ill = self._healthy & ~table.recovered[table.cohort]
        self._ordinary = ordinary
        naive = self._before_infection(start * ~self._dead)
        self._naive = naive / naive.sum() if naive.any() else ordinary
        before = self._naive if background is None else background * self._never_ill
        self._background = table.sizes(before + ordinary) > 0
        healthy, seeds = start * self._healthy, self._before_infection(start * infected)
        self._uninfected = healthy + seeds
        self._all_naive = self._naive * self._uninfected.sum()
        # A few first cases are taken for none, as in the paper. Many cannot be infected again.
        self._at_start = healthy + seeds * min(1, FEW * start.sum() / max(seeds.sum(), 1e-300))

    def _before_infection(self, people: np.ndarray) -> np.ndarray:
        """`people`, each put back among the never infected with their traits, or else in S."""
        table, never_ill = self.table, self.start * self._never_ill
        stratum = table.stratum[table.cohort]
        in_s = np.flatnonzero(table.compartment[table.cohort] == 0)
        firsts = in_s[np.unique(stratum[in_s], return_index=True)[1]]
        never_ill[firsts] += np.bincount(stratum, never_ill)[stratum[firsts]] == 0
        shares = never_ill / np.maximum(np.bincount(stratum, never_ill), 1e-300)[stratum]
        return shares * np.bincount(stratum, people)[stratum]

    def r0(self) -> float:
        """Among the people of day 0, without isolation or immunity from infection."""
        return reproduction(self.spread(self._all_naive, isolation=False))

    def overall_r0(self) -> float:
        """As `r0`, with isolation."""
        return reproduction(self.spread(self._all_naive))

    def r0_equilibrium(self) -> float:
        """As `r0`, at the population's settled size. It is the paper's R0."""
        at_rest = self._at_rest()
        spread = self.spread(self._naive * at_rest.sum(), isolation=False)
        # Those who can be infected may all have yet to be born, or to arrive by a rule.
        return reproduction(spread if len(spread.entries) else self.spread(at_rest, False))

    def r0_settled(self) -> float:
        """As `r0_equilibrium`, once rules such as ageing have moved the uninfected."""
        at_rest = self._at_rest(self._all_naive)
        never_ill = at_rest * self._never_ill
        people = never_ill * at_rest.sum() / never_ill.sum() if never_ill.any() else at_rest
        return reproduction(self.spread(people, isolation=False))

    def r0_of_first_cases(self) -> float:
        """As `r0`, but with each sort of case counted by how common it is at the start."""
        return mean_reproduction(self.spread(self._all_naive, isolation=False))

    def r_initial(self) -> float:
        return reproduction(self.spread(self._at_start, isolation=False))

    def r_control(self) -> float:
        return reproduction(self.spread(self._at_rest()))

    def r_at_start(self) -> float:
        """With isolation, among the people of day 0."""
        return reproduction(self.spread(self._at_start))

    def extinction_probability(self) -> float:
        """The chance that the first cases start no major outbreak."""
        spread = self.spread(self._at_start)
        return _extinction(spread, self._batches[:, spread.ill])

    def generation_interval(self) -> float:
        """The mean days from one infection to those that it causes, as in `r_at_start`."""
        if not 0 < (undiscounted := self._discounted(0)) < np.inf:
            raise NoNumber("a case infects nobody, or never ends")
        return float(np.log(undiscounted / self._discounted(_NUDGE)) / _NUDGE)

    def growth_rate(self) -> float:
        """By Euler and Lotka's equation: the discount at which a case just replaces itself."""
        inner, step = 0.0, np.log(self._discounted(0) or 1) / self.generation_interval()
        while abs(step) > 1e-12:
            if (found := self._discounted(inner + step)) == np.inf:  # faster than any case ends
                step /= 2
            elif (found < 1) == (step > 0):
                return brentq(lambda rate: self._discounted(rate) - 1, inner, inner + step)
            else:
                inner += step
        return float(inner)

    def _discounted(self, rate: float) -> float:
        """`r_at_start`, if an infection at the age a counts as exp(−rate · a)."""
        spread = self.spread(self._at_start, discount=rate)
        offspring = spread.leaving.solve(spread.new_cases)
        if offspring.min(initial=0) < -_SETTLED * offspring.max(initial=0):
            return np.inf
        return _radius(offspring[spread.entries])

    def spread(self, people: np.ndarray, isolation: bool = True, discount: float = 0) -> Spread:
        """Of a case among `people`. Sorts of case that the first never lead to are left out."""
        table, rates = self.table, self._rates_among(people)
        ill = carriers(table, rates, self._background)
        states = ill[table.cohort]
        moves, _ = self._moves(people, rates, ill, isolation)
        new_cases = self._new_cases(people, rates, ill).block(states, states)
        leaving = _leaving(moves, states, discount)
        if self._course:
            leaving, new_cases = self._course.over_all_ages(leaving, new_cases, states)
        entries = np.bincount(new_cases.columns, minlength=new_cases.shape[1]) > 0
        links = new_cases.plus(leaving)
        for cases in self._first_cases(states):
            if (reached := _reached(links, cases > 0))[entries].any():
                break
        if not (isolation or self._course):
            with_isolation, _ = self._moves(people, rates, ill)
            if self._end_only_by(with_isolation, moves, states)[reached].any():
                raise NoNumber(
                    "it is for a course without isolation, and some cases here can end only by way"
                    " of an isolated compartment"
                )
        entries &= reached
        by_entry = new_cases.block(np.ones_like(entries), entries).dense()
        return Spread(leaving, by_entry, np.flatnonzero(entries), states, cases)

    def _first_cases(self, ill: np.ndarray) -> Iterator[np.ndarray]:
        """The seeds. If they can infect nobody: any case with their traits, or else any at all."""
        yield self.start[ill]
        stratum = self.table.stratum[self.table.cohort]
        for people in (self.start * ill, self._ordinary):
            yield np.bincount(stratum, people)[stratum[ill]]

    def _end_only_by(self, moves: Sparse, fewer: Sparse, ill: np.ndarray) -> np.ndarray:
        """The `ill` states from which a case can end by these `moves`, and not by the `fewer`."""
        of_other_causes = self._dead & (moves.column_sums(self._healthy) > 0)
        ends = ~ill & ~of_other_causes
        return (_reached(moves.transposed(), ends) & ~_reached(fewer.transposed(), ends))[ill]

    def _doses(self, rates: Rates) -> Sparse:
        """The rate at which someone in each state gives each dose of `Table.exposures`."""
        outcomes, dose, _ = self.table.exposures
        given = rates.rate[outcomes.term] * rates.chance[outcomes.row] * outcomes.share
        shape = (len(self.table.load), dose.max(initial=0) + 1)
        return Sparse.of(given, outcomes.source, dose, shape)

    def _infects(self, left: np.ndarray, target: np.ndarray, ill: np.ndarray) -> np.ndarray:
        """For flows from cohorts to states, whether each starts a new line of cases."""
        return ill[self.table.cohort[target]] & (~self.table.infected[left] | (left == NOBODY))

    def _new_cases(self, people: np.ndarray, rates: Rates, ill: np.ndarray) -> Sparse:
        """F: by a contact, or by a jump whose rate is in proportion to a density of the ill."""
        table, size, jumps, met = self.table, len(people), self.table.jumps, self.table.exposures[2]
        doses = self._doses(rates)
        weight = rates.meeting[table.contact[met.term], met.left] / table.total
        weight *= table.sizes(people)[met.left] * self._infects(met.left, met.target, ill)
        found = doses.times(Sparse.of(weight, met.source, met.target, (doses.shape[1], size)))
        density = table.density[jumps.term]
        if (caught := (density != NOBODY) & self._infects(jumps.left, jumps.target, ill)).any():
            flux = rates.rate[jumps.term] * rates.chance[jumps.row] * jumps.share / table.total
            flux *= np.append(people, 1)[jumps.source]
            shape = (len(table.densities), size)
            by_set = Sparse.of(flux[caught], density[caught], jumps.target[caught], shape)
            found = found.plus(Sparse.from_dense(table.densities.T[table.cohort]).times(by_set))
        return found

    def _moves(
        self, people: np.ndarray, rates: Rates, ill: np.ndarray, isolation: bool = True
    ) -> tuple[Sparse, np.ndarray]:
        """Rates from state to state among `people`, and of arrivals. What is in F is left out."""
        table, size = self.table, len(people)
        jumps, sizes = table.jumps, table.sizes(people)

        def counts(left: np.ndarray, target: np.ndarray) -> np.ndarray:
            return isolation | ~table.isolated[table.cohort[target]] | table.isolated[left]

        everyone, others = (
            np.append(table.densities @ some / table.total, 1)[table.density[jumps.term]]
            for some in (sizes, sizes * ~ill)
        )
        flux = np.where(self._infects(jumps.left, jumps.target, ill), others, everyone)
        flux *= rates.rate[jumps.term] * rates.chance[jumps.row] * jumps.share
        flux *= counts(jumps.left, jumps.target)
        own = jumps.source != NOBODY
        moves = Sparse.of(flux[own], jumps.source[own], jumps.target[own], (size, size))

        # A contact moves the one who is met, as when a nurse finds a case.
        met = table.exposures[2]
        by_others = ~(self._infects(met.left, met.target, ill) & ill[table.actor[met.term]])
        if by_others.any():
            weight = rates.meeting[table.contact[met.term], met.left] / table.total
            weight *= self._doses(rates).column_sums(people)[met.source] * by_others
            weight *= counts(met.left, met.target)
            by_cohort = Sparse.of(weight, met.left, met.target, (len(sizes), size))
            members = Sparse(np.ones(size), np.arange(size), table.cohort, (size, len(sizes)))
            moves = moves.plus(members.times(by_cohort))
        return moves, np.bincount(jumps.target[~own], flux[~own], size)

    def _at_rest(self, first: np.ndarray | None = None) -> np.ndarray:
        """Where the uninfected settle. Their rates may depend on each other, so it is iterated."""
        first = self._uninfected if first is None else first
        people, used = first, None
        for _ in range(_MOST_ROUNDS):
            moves, inflow = self._moves(people, self._rates_among(people), self.table.infected)
            rates: tuple[Any, ...] = (*moves.only(self._healthy[moves.rows]), inflow)
            if used is not None and all(map(np.array_equal, rates, used)):
                return people
            settled = self._settled(first, moves, inflow)
            if np.abs(settled - people).sum() <= _SETTLED * people.sum():
                return settled
            people, used = settled, rates
        raise NoNumber("the uninfected move each other in ways that come to no rest")

    def _settled(self, people: np.ndarray, moves: Sparse, inflow: np.ndarray) -> np.ndarray:
        """At these rates. Without both births and deaths, their number stays N."""
        table, healthy, dead, settled = self.table, self._healthy, self._dead, np.zeros(len(people))
        if inflow[healthy].any() and moves.column_sums(healthy)[dead].any():
            # Those placed in an added compartment that nobody else enters are a lasting part of
            # the population. Births into S would wash them out, but only over centuries.
            compartment, (_, source, target, _) = table.compartment[table.cohort], moves
            crosses = healthy[source] & (compartment[source] != compartment[target])
            entered = [0, *compartment[inflow > 0], *compartment[target[crosses]]]
            placed = self._naive * ~np.isin(compartment, entered)
            inflow = inflow * (1 - placed.sum()) + placed * inflow[healthy].sum()
            leaving = _leaving(moves.only((healthy | dead)[moves.columns]), healthy)
            settled[healthy] = leaving.transposed().solve((inflow + _LEAK * people)[healthy])
        else:
            leaving = _leaving(moves.only(healthy[moves.columns]), healthy)
            settled[healthy] = leaving.transposed().solve(people[healthy])
            settled *= people.sum() / settled.sum()
        return np.maximum(settled, 0)


def _leaving(moves: Sparse, kept: np.ndarray, discount: float = 0) -> Sparse:
    """V: the rates of leaving each `kept` state, less those of going to another kept one."""
    moves = moves.only(moves.rows != moves.columns)
    out = np.bincount(moves.rows, moves.values, len(kept))[kept] + _LEAK + discount
    return Sparse.diagonal(out).plus(moves._replace(values=-moves.values).block(kept, kept))


def _reached(links: Sparse, first: np.ndarray) -> np.ndarray:
    """For each node, whether the `links` lead to it from any of the `first`."""
    return np.isfinite(steps_from(first, links.rows, links.columns))


def reproduction(spread: Spread) -> float:
    """The spectral radius of the next-generation matrix."""
    if not len(spread.entries):
        return 0.0
    return _radius(spread.leaving.solve(spread.new_cases)[spread.entries])


def mean_reproduction(spread: Spread) -> float:
    """The same, unless there are sorts of case that do not all lead to each other.

    The spectral radius is then that of the fastest, such as a variant, however few have it. Here
    each sort counts by its share of the new cases, with the number that it causes of its own sort.
    One that is fed by a faster sort grows as that does.
    """
    if not len(spread.entries):
        return 0.0
    offspring = spread.leaving.solve(spread.new_cases)
    generation = offspring[spread.entries]
    leads = (generation > _ROUNDING * generation.max()) | np.eye(len(generation), dtype=bool)
    if leads.all():
        return _radius(generation)
    while (leads != (further := leads @ leads.astype(float) > 0)).any():
        leads = further
    sorts, member = np.unique(leads & leads.T, return_index=True, axis=0)
    radii = np.array([_radius(generation[np.ix_(sort, sort)]) for sort in sorts])
    growth = np.where(leads[member].T, radii, 0).max(1)
    weights = spread.cases @ spread.new_cases
    if not weights.any():  # all of the cases are still latent
        weights = np.maximum(spread.cases @ offspring, 0)
    is_plain = np.isinf(radii).any() or not weights.any()
    return float(radii.max() if is_plain else np.average(growth, weights=weights))


def _radius(generation: np.ndarray) -> float:
    radius = float(np.abs(np.linalg.eigvals(generation)).max(initial=0))
    return radius if radius < _ENDLESS else float("inf")


def _extinction(spread: Spread, seeds: np.ndarray) -> float:
    """Solves V·s = (1 − s)·(F·s) for s, the chance that a case's line survives.

    From s = 1 at the entries, Newton's method falls monotonically to the largest solution.
    """
    if reproduction(spread) <= 1:
        return 1.0
    leaving, new_cases, entries, *_ = spread
    at_entries = np.ones(len(entries))
    for _ in range(100):
        fertile = new_cases @ at_entries
        ending = leaving.plus(Sparse.diagonal(fertile))
        survival = ending.solve(fertile)
        slope = ending.solve((1 - survival)[:, np.newaxis] * new_cases)[entries]
        step = np.linalg.solve(np.eye(len(entries)) - slope, at_entries - survival[entries])
        at_entries -= step
        if np.abs(step).max() < 1e-12:
            break
    seeds = seeds[seeds.any(1)]
    count = seeds.sum(1)
    return float(np.prod((seeds @ np.clip(1 - survival, 0, 1) / count) ** count))
