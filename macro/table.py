"""A model as plain arrays over states. A state is a cohort of like people, and a load."""

from __future__ import annotations

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

NOBODY = -1
OUTCOMES = 4  # two neighbouring loads for those who stay, and two for those who switch


class Rates(NamedTuple):
    """The numbers that can change while a table stays the same."""

    rate: np.ndarray  # for each term: a day and a head, or for arrivals in all
    chance: np.ndarray  # for each row
    meeting: np.ndarray  # contacts × cohorts: the weight of meeting someone of that cohort


class Flows(NamedTuple):
    """Ways to go from one state or cohort to a state, each at `share` of a row's rate."""

    term: np.ndarray
    row: np.ndarray
    source: np.ndarray  # the actor's state, or NOBODY
    left: np.ndarray  # the cohort of the one who moves, or NOBODY
    target: np.ndarray  # a state; in a contact, the place of a load within its cohort
    share: np.ndarray
    column: np.ndarray  # the rule's own counter, or NOBODY


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """States, sorted by cohort and then load, and the terms that join them.

    A term is one rule for one cohort. It comes up for each of its `actor` cohort at the term's
    rate, times the density of any cohorts in its `density`. Row `first_row[term] + k` is for
    those at the cohort's k-th load: with the row's chance, it leads to one of its `places`, in the
    cohort `stay` for the first two and `target` for the others. In a `contact` it is the one met
    who goes there, to the cohort that `lands` gives. An actor of NOBODY is an arrival.
    """

    compartment: np.ndarray  # for each cohort
    stratum: np.ndarray  # the number of its combination of traits
    alive: np.ndarray
    infected: np.ndarray
    isolated: np.ndarray
    recovered: np.ndarray
    first: np.ndarray  # state, and then the number of states
    load: np.ndarray  # for each state
    rule: np.ndarray  # for each term: a number that the terms of one rule share
    actor: np.ndarray
    density: np.ndarray  # a row of `densities`, or NOBODY
    contact: np.ndarray  # a row of `lands`, or NOBODY
    stay: np.ndarray
    target: np.ndarray
    column: np.ndarray  # the counter that a switch adds to, or NOBODY
    first_row: np.ndarray
    places: np.ndarray  # rows × OUTCOMES
    shares: np.ndarray
    densities: np.ndarray  # sets × cohorts
    lands: np.ndarray  # contacts × cohorts: where someone met goes, or NOBODY
    tallies: np.ndarray  # [compartment left, compartment entered]: two counters, or NOBODY
    strata: int
    counters: int
    total: float  # N_tot

    @functools.cached_property
    def cohort(self) -> np.ndarray:
        """Of each state."""
        return np.repeat(np.arange(len(self.compartment)), np.diff(self.first))

    def sizes(self, people: np.ndarray) -> np.ndarray:
        """People by cohort, from people by state."""
        return np.add.reduceat(people, self.first[:-1])

    @functools.cached_property
    def term(self) -> np.ndarray:
        """Of each row."""
        return np.repeat(np.arange(len(self.actor)), np.diff(self.first_row))

    def sources(self) -> np.ndarray:
        """For each row, its actor's state, or NOBODY."""
        actor, place = self.actor[self.term], np.arange(len(self.term)) - self.first_row[self.term]
        return np.where(actor == NOBODY, NOBODY, self.first[actor] + place)

    def targets(self) -> np.ndarray:
        """Rows × OUTCOMES: a state; in a contact, the place of a load within its cohort."""
        entered = np.column_stack([self.stay, self.stay, self.target, self.target])
        return self.places + (self.first[entered] * (self.contact == NOBODY)[:, None])[self.term]

    def _flows(self, terms: np.ndarray) -> Flows:
        row, outcome = at = np.nonzero(self.shares * terms[self.term, np.newaxis])
        term, source, target = self.term[row], self.sources()[row], self.targets()[at]
        column = np.where(outcome >= 2, self.column[term], NOBODY)
        return Flows(term, row, source, self.actor[term], target, self.shares[at], column)

    @functools.cached_property
    def jumps(self) -> Flows:
        """The outcomes of all terms but the contacts."""
        return self._flows(self.contact == NOBODY)

    @functools.cached_property
    def exposures(self) -> tuple[Flows, np.ndarray, Flows]:
        """Contacts, in two halves, so that their number is not that of states times cohorts.

        A dose is a contact's term with one load to give. These are the contacts' outcomes, the dose
        that each adds to, and where a dose takes each cohort met; `source` there is the dose.
        """
        given, width = self._flows(self.contact != NOBODY), len(self.load)
        doses, dose = np.unique(given.term * width + given.target, return_inverse=True)
        source, left = np.nonzero(self.lands[self.contact[doses // width]] != NOBODY)
        term, place = np.divmod(doses[source], width)
        target = self.first[self.lands[self.contact[term], left]] + place
        met = Flows(term, term, source, left, target, np.ones(len(left)), self.column[term])
        return given, dose, met

    def counted(
        self, left: np.ndarray, target: np.ndarray, column: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For flows from cohorts to states: pairs of one, and a place in strata × counters."""
        entered, source = self.cohort[target], np.append(self.compartment, NOBODY)[left]
        counters = np.column_stack([self.tallies[source, self.compartment[entered]], column])
        flow, which = np.nonzero(counters != NOBODY)
        return flow, self.stratum[entered[flow]] * self.counters + counters[flow, which]

    def project(self, cohorts: np.ndarray, loads: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """People in each state, given `counts` at each cohort and load. Means are kept."""
        people = np.zeros(len(self.load))
        for cohort in np.unique(cohorts[cohorts != NOBODY]):
            states, here = slice(*self.first[cohort : cohort + 2]), cohorts == cohort
            size = states.stop - states.start
            place = np.interp(loads[here], self.load[states], range(size))
            below, above = place.astype(int), counts[here] * (place % 1)
            people[states] = np.bincount(below, counts[here] - above, size)
            people[states] += np.bincount(np.minimum(below + 1, size - 1), above, size)
        return people
