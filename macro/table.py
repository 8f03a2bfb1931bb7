"""A model as plain arrays over (compartment, load) states."""

from __future__ import annotations

import dataclasses
import functools

import numpy as np
from scipy import sparse

NOBODY = -1


@dataclasses.dataclass(frozen=True, eq=False)
class Term:
    """One rule, for the people of one compartment.

    It comes up for each person in `actor` at the term's rate, times the density of `partner`.
    Someone in the actor's k-th state then leads to state `targets[k, j]` with `chances[k, j]`,
    and otherwise to nothing. In a `contact` it is a person of `partner` who goes there.
    An `actor` of NOBODY is an inflow, at the rate times the initial population.
    """

    actor: int
    partner: int
    contact: bool
    targets: np.ndarray
    chances: np.ndarray

    @property
    def mover(self) -> int:
        """The compartment that the person who jumps comes from."""
        return self.partner if self.contact else self.actor


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """States, sorted by compartment and then load, and the terms that join them."""

    names: tuple[str, ...]  # of the compartments, the living first
    living: int  # how many of them are living
    infected: np.ndarray  # for each compartment
    isolated: np.ndarray
    infectious: np.ndarray  # counted in the peak
    compartment: np.ndarray  # for each state
    load: np.ndarray
    initial: np.ndarray  # people
    terms: tuple[Term, ...]
    phase_starts: np.ndarray  # days on which rates change, from 0
    rates: np.ndarray  # phases × terms
    counters: tuple[str, ...]
    counted: np.ndarray  # counters × terms: whether a change of compartment by the term counts
    population: int  # N
    total: float  # N_tot

    @functools.cached_property
    def first(self) -> np.ndarray:
        """The first state of each compartment, and then the number of states."""
        return np.searchsorted(self.compartment, np.arange(len(self.names) + 1))

    @functools.cached_property
    def membership(self) -> sparse.csr_array:
        """Compartments × states: sums states into compartments."""
        states = np.arange(len(self.load))
        shape = (len(self.names), len(states))
        return sparse.csr_array((np.ones(len(states)), (self.compartment, states)), shape=shape)

    def states_of(self, compartment: int) -> slice:
        """The states of one compartment."""
        return slice(int(self.first[compartment]), int(self.first[compartment + 1]))

    def edges(self, term: Term) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A term's (actor's state, target state, chance). An inflow's actor is NOBODY."""
        rows, columns = np.nonzero(term.chances)
        offset = NOBODY if term.actor == NOBODY else self.first[term.actor]
        return rows + offset, term.targets[rows, columns], term.chances[rows, columns]

    def project(
        self, compartments: np.ndarray, loads: np.ndarray, counts: np.ndarray
    ) -> np.ndarray:
        """People in each state, given `counts` at each compartment and load. Means are kept."""
        people = np.zeros(len(self.load))
        for compartment in np.unique(compartments):
            states, here = self.states_of(compartment), compartments == compartment
            size = states.stop - states.start
            if size:
                place = np.interp(loads[here], self.load[states], range(size))
                below, above = place.astype(int), counts[here] * (place % 1)
                people[states] = np.bincount(below, counts[here] - above, size)
                people[states] += np.bincount(np.minimum(below + 1, size - 1), above, size)
        return people
