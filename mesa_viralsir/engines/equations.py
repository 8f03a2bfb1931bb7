"""A scenario's equations: its kinetic limit, and the paper's closure."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from macro import solve_closure
from macro.inputs import InputError
from macro.integration import Solution
from macro.kinetic import KineticSolution, solve_kinetic
from mesa_viralsir.engines.tabulate import tabulate, why_not_tabular
from mesa_viralsir.scenarios.scenario import Scenario


def kinetic(scenario: Scenario) -> KineticSolution:
    return solve_kinetic(tabulate(scenario), scenario.days)


def closure(scenario: Scenario) -> Solution:
    """For a scenario without behaviours."""
    return solve_closure(
        scenario.parameters,
        population=scenario.population,
        infected=0,
        days=scenario.days,
        seeds=scenario.placed,
        changes=scenario.timeline,
    )


def tabular_part(scenario: Scenario) -> tuple[Scenario, str]:
    """The nearest scenario that has equations, and in words what it leaves out."""
    if not why_not_tabular(scenario):
        return scenario, ""
    part = scenario.replace(
        contacts=None,
        person_class=None,
        behaviours=(),
        seeds=(),
        population=scenario.population,
        infected=scenario.infected,
        birth_rate=scenario.parameters.birth_rate,
    )
    left_out = [scenario.person_class.__name__] if scenario.person_class else []
    for behaviour in scenario.behaviours:
        wider = _if_tabular(part, behaviours=[*part.behaviours, behaviour])
        part = wider or part
        left_out += [] if wider else [behaviour.kind]
    for seeds in scenario.seeds:
        part = _if_tabular(part, seeds=[*part.seeds, seeds]) or part
    words = ["well mixed"] * (scenario.contacts is not None)
    words += [f"without {', '.join(left_out)}"] if left_out else []
    return part, ", ".join(words)


def _if_tabular(scenario: Scenario, **values: object) -> Scenario | None:
    try:
        changed = scenario.replace(**values)
    except InputError:  # it builds on a behaviour that was left out
        return None
    return None if why_not_tabular(changed) else changed


class Curves(NamedTuple):
    """What to draw beside a run. `closure` is None where it is absent or the same."""

    kinetic: KineticSolution
    closure: pd.DataFrame | None
    caveat: str


def reference_curves(scenario: Scenario) -> Curves:
    part, caveat = tabular_part(scenario)
    limit = kinetic(part)
    paper = None if part.behaviours else closure(part).series
    if paper is not None and np.allclose(paper.I2, limit.series.I2, 0, 1e-3 * limit.peak):
        paper = None
    return Curves(limit, paper, caveat)
