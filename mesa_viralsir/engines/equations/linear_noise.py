"""The kinetic equations, with the scatter of real outbreaks about them.

This is the linear noise approximation. Each kind of move happens a Poisson number of times, which
adds variance, and the equations' own slopes carry that variance on. It follows the sizes of the
cohorts, and takes the loads within a cohort to be spread as the equations have them.
"""

from __future__ import annotations

import math

import numpy as np

from macro.table import NOBODY, Rates, Table
from mesa_viralsir.engines.equations.kinetic import KineticRun
from mesa_viralsir.transitions.hazards import Hazard
from mesa_viralsir.transitions.states.tabulate import Tabulation

_NOBODY_THERE = 1e-30  # people, so that an empty cohort divides nothing by zero


class Moves:
    """Each way in which a table's term changes the sizes of its cohorts, or some running totals.

    `totals` has a row of marks on strata × counters for each total that is followed.
    """

    def __init__(self, table: Table, totals: np.ndarray) -> None:
        self.table, cohorts = table, len(table.compartment)
        jumps, (self._outcomes, _, meetings) = table.jumps, table.exposures
        term, left, target, column = (
            np.append(getattr(jumps, part), getattr(meetings, part))
            for part in ("term", "left", "target", "column")
        )
        kinds = np.ravel_multi_index(
            (term, left + 1, table.cohort[target], column != NOBODY),
            (len(table.actor), cohorts + 1, cohorts, 2),
        )
        _, first, kind = np.unique(kinds, return_index=True, return_inverse=True)
        self._kind = kind[: len(jumps.term)]
        self.term, self.left, target = term[first], left[first], target[first]
        self._met = np.flatnonzero(table.contact[self.term] != NOBODY)
        one_of = np.eye(cohorts + 1)[:, :-1]  # NOBODY has the last row, of zeros
        counted = np.zeros((len(first), len(totals)))
        move, counter = table.counted(self.left, target, column[first])
        np.add.at(counted, move, totals.T[counter])
        self._steps = np.hstack([one_of[table.cohort[target]] - one_of[self.left], counted]).T
        # How often each cohort's size is a factor of a move's rate, besides any density.
        self._orders = one_of[table.actor[self.term]]
        self._orders[self._met] += one_of[self.left[self._met]]
        self._densities = np.vstack([table.densities, np.zeros(cohorts)])

    def of_own(self, people: np.ndarray, chance: np.ndarray) -> np.ndarray:
        """How many make each move that needs no contact, if every term comes up once for each."""
        jumps = self.table.jumps
        flows = np.append(people, 1)[jumps.source] * chance[jumps.row] * jumps.share
        return np.bincount(self._kind, flows, len(self.term)).astype(float)

    def a_day(self, people: np.ndarray, rates: Rates) -> np.ndarray:
        table, out, sizes = self.table, self._outcomes, self.table.sizes(people)
        flows = self.of_own(people, rates.chance)
        doses = people[out.source] * rates.chance[out.row] * out.share / table.total
        term, left = self.term[self._met], self.left[self._met]
        meeting = rates.meeting[table.contact[term], left] * sizes[left]
        flows[self._met] = np.bincount(out.term, doses, len(table.actor))[term] * meeting
        densities = np.append(table.densities @ sizes / table.total, 1)
        return flows * rates.rate[self.term] * densities[table.density[self.term]]

    def slopes(self, flows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """How the change that these `flows` make depends on each size. No flow reads a total."""
        crowds = self._densities / (self._densities @ sizes + _NOBODY_THERE)[:, np.newaxis]
        relative = self._orders / (sizes + _NOBODY_THERE) + crowds[self.table.density[self.term]]
        found = np.zeros((len(self._steps), len(self._steps)))
        found[:, : len(sizes)] = self._steps * flows @ relative
        return found

    def variance(self, flows: np.ndarray) -> np.ndarray:
        return self._steps * flows @ self._steps.T


class LinearNoiseRun(KineticRun):
    """A kinetic run from day 0, for the cohorts' sizes and then the `totals` of `Moves`."""

    def __init__(self, tabulation: Tabulation, days: int, totals: np.ndarray) -> None:
        subgroups, loads, people = tabulation.plan.start()
        start = tabulation.states(subgroups, loads * tabulation.keeps_loads, people)
        super().__init__(tabulation, days, start)
        self._moves = Moves(self.table, totals)
        self._same = np.eye(len(self.table.compartment) + len(totals))
        self._response, self._variance = self._same, np.zeros_like(self._same)
        # First cases are drawn at random, so it is luck how many of them are superspreaders, say.
        groups = (one.reshape(-1, self.table.strata) for one in (subgroups, people))
        for placed, own, numbers in zip(tabulation.plan.placed, *groups, strict=False):
            cohorts = tabulation.cohort_of(own[numbers > 0])
            drawn = np.bincount(cohorts, numbers[numbers > 0], len(self._same))
            if placed.ids is None:
                self._variance += np.diag(drawn) - np.outer(drawn, drawn) / drawn.sum()

    def scatter(self, until: int) -> tuple[np.ndarray, np.ndarray]:
        """Advance. It gives the matrix that carries deviations there, and the covariance added."""
        self.advance(until)
        found = self._response, self._variance
        self._response, self._variance = self._same, np.zeros_like(self._same)
        return found

    def _then(self, response: np.ndarray, variance: np.ndarray) -> None:
        self._response = response @ self._response
        self._variance = response @ self._variance @ response.T + variance

    def _run(self, end: float, rates: Rates) -> None:
        began, before = self.now, np.sqrt(self.people.clip(0))
        super()._run(end, rates)
        after, moves = np.sqrt(self.people.clip(0)), self._moves
        # Each half of the stretch is worked out for a moment, and that is doubled until it fits.
        half, fastest = (end - began) / 2, rates.rate[self.table.actor != NOBODY].max(initial=0)
        doublings = math.ceil(math.log2(max(8 * half * fastest, 1)))
        moment = half / 2**doublings
        for share in (0.25, 0.75):
            people = (before + share * (after - before)) ** 2  # nearer than a line to growth
            flows = moves.a_day(people, rates) * moment
            slopes = moves.slopes(flows, self.table.sizes(people))
            halfway = self._same + slopes / 2 + slopes @ slopes / 8
            response, variance = halfway @ halfway, halfway @ moves.variance(flows) @ halfway.T
            for _ in range(doublings):
                variance = response @ variance @ response.T + variance
                response = response @ response
            self._then(response, variance)

    def _act_on(self, people: np.ndarray, served: np.ndarray, hazard: Hazard, rates: Rates) -> None:
        """A supply is taken to reach each person with a chance of their own."""
        moves, sizes = self._moves, self.table.sizes(np.maximum(self.people, people))
        terms = self.tabulation.terms_of[hazard.transition].terms
        is_its = (terms.start <= moves.term) & (moves.term < terms.stop)
        flows = moves.of_own(served, rates.chance) * is_its
        missed = (1 - flows / (sizes[moves.left] + _NOBODY_THERE)).clip(0)
        self._then(self._same + moves.slopes(flows, sizes), moves.variance(flows * missed))
        super()._act_on(people, served, hazard, rates)
