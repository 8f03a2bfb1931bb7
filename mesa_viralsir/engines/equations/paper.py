"""The paper's own equations, as an engine."""

from __future__ import annotations

from macro import solve_closure
from macro.integration import Solution
from mesa_viralsir.model.rules import LEFT_COLUMN
from mesa_viralsir.transitions.setup import Setup


def closure(scenario: Setup) -> Solution:
    """For a scenario without behaviours."""
    names = scenario.rules.names
    solution = solve_closure(
        scenario.parameters,
        population=scenario.population,
        infected=0,
        days=scenario.days,
        seeds=[(one.number, names[one.compartment], one.load) for one in scenario.plan.placed],
        changes=scenario.timeline,
    )
    solution.series[LEFT_COLUMN] = 0.0  # as the other engines have it
    return solution
