"""A table's moves between cohorts, as the reactions of a chemical equation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from macro.table import NOBODY, Rates, Table

NOBODY_THERE = 1e-30  # people, so that an empty cohort divides nothing by zero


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
        self.steps = np.hstack([one_of[table.cohort[target]] - one_of[self.left], counted]).T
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

    def in_proportion(self, rates: Rates) -> Callable[[np.ndarray], np.ndarray]:
        """A quicker `a_day` at these rates, for a table in which each cohort has one load."""
        table, ones = self.table, np.ones(len(self.table.load))
        densities, density = table.densities / table.total, table.density[self.term]
        each = self.a_day(ones, rates) / np.append(densities @ ones, 1)[density].clip(NOBODY_THERE)
        actor = table.actor[self.term]
        met = np.where(table.contact[self.term] == NOBODY, NOBODY, self.left)

        def flows(sizes: np.ndarray) -> np.ndarray:
            with_one = np.append(sizes, 1)
            found = each * with_one[actor] * with_one[met]
            return found * np.append(densities @ sizes, 1)[density] if len(densities) else found

        return flows

    def slopes(self, flows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """How the change that these `flows` make depends on each size. No flow reads a total."""
        crowds = self._densities / (self._densities @ sizes + NOBODY_THERE)[:, np.newaxis]
        relative = self._orders / (sizes + NOBODY_THERE) + crowds[self.table.density[self.term]]
        found = np.zeros((len(self.steps), len(self.steps)))
        found[:, : len(sizes)] = self.steps * flows @ relative
        return found

    def variance(self, flows: np.ndarray) -> np.ndarray:
        return self.steps * flows @ self.steps.T
