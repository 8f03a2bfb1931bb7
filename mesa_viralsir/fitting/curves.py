"""The epidemic that the kinetic equations expect, at any values of the free names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from mesa_viralsir.engines.equations.kinetic import KineticRun
from mesa_viralsir.fitting.series import ObservedSeries
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.variables import at_point
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.states.tabulate import Tabulation

_CONTACT_RATES = (1, 2, 3, 5, 10, 20, 50, 100)
_SPLIT = {"contact_rate", "transmission_probability"}


class ExpectedCounts:
    """Solves `scenario` to the last day of `series`, with `names` and `fixed` set anew each time.

    An R0 needs enough contacts, or its chance of infection would pass 1. Where only the product
    of the two matters, the search therefore has many contacts, and the result as few as will do.
    """

    def __init__(
        self,
        scenario: Scenario,
        series: Sequence[ObservedSeries],
        names: Sequence[str],
        fixed: Mapping[str, float],
    ) -> None:
        self.scenario, self.series, self._fixed = scenario, series, fixed
        names = [*names, *fixed]
        self.days = max(1, *(int(one.days[-1]) for one in series))
        touched = {*names, *(name for change in scenario.changes for name in change)}
        by_r0 = {"r0", "overall_r0"} & {*names}
        self._spare: dict[str, float] = {}
        if by_r0 and not touched & _SPLIT and scenario.parameters.contact_rate < _CONTACT_RATES[-1]:
            self._spare = {"contact_rate": _CONTACT_RATES[-1]}

    def check_contacts(self, points: Sequence[Mapping[str, float]]) -> None:
        """Keep to the scenario's own contact rate if a behaviour makes it matter."""
        for values in points if self._spare else ():
            try:
                own = self._counts(values)
            except InputError:
                continue
            if not self._gives(own, {**values, **self._spare}):
                self._spare = {}
            return

    def expected(self, values: Mapping[str, float]) -> list[np.ndarray]:
        """The daily values of each series' target, or InputError where the model cannot be run."""
        return self._counts({**values, **self._spare})

    def plan(self, values: Mapping[str, float]) -> Plan:
        """The model that `expected` solves."""
        return self._plan({**values, **self._spare})

    def fitted(self, values: Mapping[str, float]) -> Scenario:
        """The scenario at `values`, with a whole number of first cases."""
        chosen, own = {**self._fixed, **values}, self.scenario.parameters.contact_rate
        if self._spare:
            wanted = self.expected(values)
            options = [{}, *({"contact_rate": rate} for rate in _CONTACT_RATES if rate > own)]
            chosen |= next(one for one in options if self._gives(wanted, chosen | one))
        if "infected" in chosen:
            chosen["infected"] = max(round(chosen["infected"]), 1)
        return at_point(self.scenario, chosen).replace(days=max(self.scenario.days, self.days))

    def _gives(self, counts: list[np.ndarray], values: Mapping[str, float]) -> bool:
        try:
            return np.allclose(np.hstack(counts), np.hstack(self._counts(values)), 1e-4, 1e-4)
        except InputError:
            return False

    def _plan(self, values: Mapping[str, float]) -> Plan:
        values = {**self._fixed, **values}
        first = values.get("infected")
        with noting():
            scenario = at_point(self.scenario, {**values, **({"infected": 1} if first else {})})
        return with_first_cases(scenario.plan, first) if first else scenario.plan

    def _counts(self, values: Mapping[str, float]) -> list[np.ndarray]:
        with noting(), np.errstate(all="ignore"):
            plan = self._plan(values)
            run = start_equations(Tabulation(plan, loads=False), self.days)
            run.advance(self.days)
        return [one.target.daily(plan.rules, run.tally) for one in self.series]


def start_equations(table: Tabulation, days: int) -> KineticRun:
    subgroups, loads, people = table.plan.start()
    return KineticRun(table, days, table.states(subgroups, loads * table.keeps_loads, people))


def with_first_cases(plan: Plan, number: float) -> Plan:
    """The equations can start from part of a person. `infected` leads the seeds without traits."""
    placed = list(plan.placed)
    own = next(k for k, one in enumerate(placed) if one.ids is None and not one.where)
    placed[own] = placed[own]._replace(number=number)  # type: ignore[arg-type]
    return Plan(plan.starts, plan.phases, placed)
