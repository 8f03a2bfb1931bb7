"""The epidemic that the kinetic equations expect, at any values of the free names."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mesa_viralsir.engines.equations.kinetic import KineticRun
from mesa_viralsir.fitting.likelihood import Values
from mesa_viralsir.fitting.reporting import ObservationModel
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.variables import at_point
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.states.tabulate import Tabulation

_CONTACT_RATES = (1, 2, 3, 5, 10, 20, 50, 100)


class ExpectedCounts:
    """Solves `scenario` to the day of the last count, with the `fixed` values set anew each time.

    An R0 needs enough contacts, or its chance of infection would pass 1. Where only the product
    of the two matters, the search therefore has many contacts, and the result as few as will do.
    """

    def __init__(self, scenario: Scenario, counting: ObservationModel, fixed: Values) -> None:
        self.scenario, self.counting, self.days = scenario, counting, counting.days
        self._fixed = fixed
        self._spare: dict[str, float] = {}

    def add_spare_contacts(self, trials: Sequence[Values]) -> None:
        """Unless something sets them, or a behaviour makes them matter in one of the `trials`."""
        names, many = {*trials[0], *self._fixed}, {"contact_rate": float(_CONTACT_RATES[-1])}
        is_set = names.union(*self.scenario.changes) & {"contact_rate", "transmission_probability"}
        has_few = self.scenario.parameters.contact_rate < _CONTACT_RATES[-1]
        if has_few and names & {"r0", "overall_r0"} and not is_set:
            same = (self._gives(own, {**one, **many}) for one in trials if (own := self._try(one)))
            self._spare = many if next(same, True) else {}

    def plan(self, values: Values) -> Plan:
        """The model at these values. It raises InputError where there can be none."""
        values = {**self._fixed, **self._spare, **self.counting.of_model(values)}
        first = values.get("infected")
        with noting():
            scenario = at_point(self.scenario, {**values, **({"infected": 1} if first else {})})
        return with_first_cases(scenario.plan, first) if first else scenario.plan

    def solved(self, values: Values, ahead: int = 0) -> KineticRun:
        """A run that has reached the last count, and has room for more days `ahead`."""
        with noting(), np.errstate(all="ignore"):
            run = KineticRun(Tabulation(self.plan(values), loads=False), self.days + ahead)
            run.advance(self.days)
        return run

    def expected(self, values: Values) -> list[np.ndarray]:
        """The daily values of each series' target."""
        run = self.solved(values)
        return [one.target.daily(run.tabulation.rules, run.tally) for one in self.counting.series]

    def fitted(self, values: Values) -> Scenario:
        """The scenario at `values`, with a whole number of first cases."""
        chosen = {**self._fixed, **self.counting.of_model(values)}
        if self._spare:
            wanted, own = self.expected(values), self.scenario.parameters.contact_rate
            rates = [own, *(rate for rate in _CONTACT_RATES if rate > own)]
            rate = next(one for one in rates if self._gives(wanted, chosen | {"contact_rate": one}))
            chosen |= {"contact_rate": rate} if rate > own else {}
        if "infected" in chosen:
            chosen["infected"] = max(round(chosen["infected"]), 1)
        return at_point(self.scenario, chosen).replace(days=max(self.scenario.days, self.days))

    def _try(self, values: Values) -> list[np.ndarray]:
        try:
            return self.expected(values)
        except InputError:
            return []

    def _gives(self, counts: list[np.ndarray], values: Values) -> bool:
        found = self._try(values)
        return bool(found) and np.allclose(counts, found, 1e-4, 1e-4)


def with_first_cases(plan: Plan, number: float) -> Plan:
    """The equations can start from part of a person. `infected` leads the seeds without traits."""
    placed = list(plan.placed)
    own = next(k for k, one in enumerate(placed) if one.ids is None and not one.where)
    placed[own] = placed[own]._replace(number=number)  # type: ignore[arg-type]
    return Plan(plan.starts, plan.phases, placed)
