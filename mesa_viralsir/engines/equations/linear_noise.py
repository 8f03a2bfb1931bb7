"""The kinetic equations, with the scatter of real outbreaks about them.

This is the linear noise approximation. Each kind of move happens a Poisson number of times, which
adds variance, and the equations' own slopes carry that variance on. It follows the sizes of the
cohorts, and takes the loads within a cohort, or its ages of infection, to be spread as the
equations have them.
"""

from __future__ import annotations

import math

import numpy as np

from macro.moves import NOBODY_THERE, Moves
from macro.table import NOBODY, Rates
from mesa_viralsir.engines.equations.kinetic import KineticRun
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.transition import Hazard


class LinearNoiseRun(KineticRun):
    """A kinetic run from day 0, for the cohorts' sizes and then the `totals` of `Moves`."""

    def __init__(self, tabulation: Tabulation, days: int, totals: np.ndarray) -> None:
        super().__init__(tabulation, days)
        subgroups, _, people = tabulation.plan.start()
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

    def _as_they_act(self, rates: Rates) -> Rates:
        return self.renewal.as_they_act(rates) if self.renewal else rates

    def _then(self, response: np.ndarray, variance: np.ndarray) -> None:
        self._response = response @ self._response
        self._variance = response @ self._variance @ response.T + variance

    def _run(self, end: float, rates: Rates) -> None:
        began, before = self.now, np.sqrt(self.people.clip(0))
        at_first = self._as_they_act(rates)
        super()._run(end, rates)
        rates = rates._replace(rate=(at_first.rate + self._as_they_act(rates).rate) / 2)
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
        missed = (1 - flows / (sizes[moves.left] + NOBODY_THERE)).clip(0)
        self._then(self._same + moves.slopes(flows, sizes), moves.variance(flows * missed))
        super()._act_on(people, served, hazard, rates)
