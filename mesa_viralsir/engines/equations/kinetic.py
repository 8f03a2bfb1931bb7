"""The kinetic engine: the table's equations, solved from each change of the rates to the next."""

from __future__ import annotations

import contextlib
import dataclasses
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import brentq

from macro.integration import Integrator, Solution
from macro.kinetic import KineticEquations
from macro.renewal import RenewalEquation
from macro.table import Rates
from mesa_viralsir.engines.table_runs import Progress, TableRun
from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.transitions.schedule import Pool, Schedule
from mesa_viralsir.transitions.states.rates import RateMaker
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.tally import Tally


@dataclasses.dataclass(frozen=True, eq=False)
class KineticSolution(Solution):
    """`watched` has a row a day, of the sums over states that were asked for."""

    tally: Tally
    watched: np.ndarray
    days_apart_unseen: float


def distribution(tabulation: Tabulation, days: int, compartment: str) -> pd.DataFrame:
    """People in `compartment`, with a row for each day and a column for each load."""
    if tabulation.course:
        raise InputError(
            "The equations keep only the mean load of a Course. For a sample of loads, run agents"
            " and use swab."
        )
    table, names = tabulation.table, tabulation.rules.names
    number = names.index(choose("compartment", compartment, names))
    states = np.flatnonzero(table.compartment[table.cohort] == number)
    loads, column = np.unique(table.load[states], return_inverse=True)
    shape = (len(loads), len(table.load))
    watch = sparse.csr_array((np.ones(len(states)), (column, states)), shape)
    # Solved again, since keeping every state on every day would cost a long run gigabytes.
    solved = solve_kinetic(tabulation, days, watch=watch)
    return pd.DataFrame(solved.watched, pd.Index(solved.series.day), pd.Index(loads, name="load"))


def solve_kinetic(
    tabulation: Tabulation,
    days: int,
    *,
    watch: sparse.csr_array | None = None,
    progress: Progress | None = None,
) -> KineticSolution:
    run = KineticRun(tabulation, days, watch=watch)
    run.advance(days, progress)
    return run.solution()


class KineticRun(TableRun):
    """From day 0; or from `people` by state on day `start`, with its `counted` and `schedule`.

    A course is solved by the `renewal` equation. Its `cases` by age are by default all new.
    """

    def __init__(
        self,
        tabulation: Tabulation,
        days: int,
        people: np.ndarray | None = None,
        *,
        start: int = 0,
        counted: np.ndarray | None = None,
        schedule: Schedule | None = None,
        watch: sparse.csr_array | None = None,
        cases: np.ndarray | None = None,
    ) -> None:
        tally = Tally.empty(tabulation.rules, days, float, start)
        super().__init__(RateMaker(tabulation), tally, schedule)
        people = tabulation.states(*tabulation.plan.start()) if people is None else people
        table, self._watch = self.table, watch
        self._equations = KineticEquations(table)
        self._watched = np.zeros((days - start + 1, 0 if watch is None else watch.shape[0]))
        counted = np.zeros(table.strata * table.counters) if counted is None else counted.ravel()
        state, followed = np.append(people, counted), (self._infectious(start), self._record, start)
        self.renewal: RenewalEquation | None = None
        if course := tabulation.course:
            new = np.zeros(len(course.cohorts))
            cases = course.by_age(course.cohorts, new, new == 0) if cases is None else cases
            self.renewal = RenewalEquation(table, course, state, cases, *followed)
            self._record(start, state)
        self._integrator: Any = self.renewal or Integrator(state, *followed)

    @property
    def now(self) -> float:
        return self._integrator.now

    @property
    def people(self) -> np.ndarray:  # type: ignore[override]
        return self._integrator.state[: len(self.table.load)]

    @property
    def counted(self) -> np.ndarray:  # type: ignore[override]
        return self._integrator.state[len(self.table.load) :].reshape(self.table.strata, -1)

    def solution(self) -> KineticSolution:
        peak = (self._integrator.peak, self._integrator.peak_day)
        series, unseen = pd.DataFrame(self.columns()), self.days_apart_unseen
        return KineticSolution(series, *peak, self.tally, self._watched, unseen)

    def _infectious(self, time: float) -> np.ndarray:
        """1 for each entry of the solver's state that counts toward the peak."""
        table, members = self.table, self.tabulation.rules.roles.members("infectious", time)
        of_states = members[self.tabulation.subgroup[table.cohort]]
        return np.append(of_states, np.zeros(table.strata * table.counters))

    def _record(self, day: int, state: np.ndarray) -> None:
        table, tally, row = self.table, self.rows, day - self.rows.start
        people, counted = np.split(state, [len(table.load)])
        subgroup, subgroups = self.tabulation.subgroup, tally.people.shape[1]
        tally.people[row] = np.bincount(subgroup, table.sizes(people), subgroups)
        loads = self.renewal.mean_loads() if self.renewal else table.load
        tally.load[row] = np.bincount(subgroup, table.sizes(people * loads), subgroups)
        tally.counted[row] = counted.reshape(table.strata, -1)
        if self._watch is not None:
            self._watched[row] = self._watch @ people

    def _run(self, end: float, rates: Rates) -> None:
        if self.tabulation.rules.counted_roles:
            self._integrator.infectious = self._infectious(self.now)
        if self.renewal:
            self.renewal.advance(end, rates)
            return
        options = self._equations.use(rates)
        if options["method"] == "DOP853" and self._integrator.stride:
            options["first_step"] = min(self._integrator.stride, end - self.now)
        self._integrator.advance(end, self._equations.derivative, **options)

    def _supply(self, pools: list[Pool], rates: Rates) -> None:
        with self.renewal.infecting() if self.renewal else contextlib.nullcontext():
            super()._supply(pools, rates)

    def _take(self, people: np.ndarray, count: int) -> np.ndarray:
        return people * (count / people.sum())

    def _race(self, people: np.ndarray, weights: np.ndarray, doses: np.ndarray) -> np.ndarray:
        rate = weights.sum(0)

        def served(time: float) -> np.ndarray:
            return weights / rate * people * -np.expm1(-rate * time)

        longest = 50 / rate.min()  # by when everyone has been called
        if (served(longest).sum(1) <= doses).all():
            return served(longest)
        return served(
            brentq(lambda t: (served(t).sum(1) / doses).max() - 1, 0, longest, xtol=1e-300)
        )

    def _divide(self, people: np.ndarray, chances: np.ndarray) -> np.ndarray:
        return people[:, np.newaxis] * chances
