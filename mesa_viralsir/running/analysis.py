"""Thresholds and equilibria of a scenario, without running it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

import macro
from macro.branching import table_thresholds
from macro.table import NOBODY, Table
from mesa_viralsir.engines.tabulate import tabulate, why_not_tabular
from mesa_viralsir.scenarios.scenario import Scenario, as_scenario

_CORE = ("S", "I1", "I2", "n_I1", "n_I2")


def analyse(scenario: Scenario | str | Path = "viral-load", **values: Any) -> dict[str, Any]:
    """Reproduction numbers, early extinction and equilibria, under the rules of day 0.

    With behaviours, the first two come from the table of states. The equilibria belong to the
    paper's own equations, and are then None.

    >>> round(analyse("constant")["r_control"], 3)
    1.778
    """
    scenario = as_scenario(scenario, **values)
    p = scenario.timeline[0][1]
    found: dict[str, Any] = {
        "r0": macro.r0(p),
        "r_initial": macro.r_initial(p),
        "r_control": macro.r_control(p),
        "extinction_probability": macro.extinction_probability(p, scenario.infected),
    }
    if scenario.behaviours or scenario.seeds or why_not_tabular(scenario):
        found = table_thresholds(tabulate(scenario))._asdict()
    equilibria = _equilibria(p, scenario.population / p.resident_share)
    return found | (dict.fromkeys(equilibria) if scenario.behaviours else equilibria)


def _equilibria(p: macro.Parameters, total: float) -> dict[str, Any]:
    rest, endemic = macro.disease_free_equilibrium(p), macro.endemic_equilibria(p)
    vital = bool(p.birth_rate and p.death_rate)
    ends = np.isfinite(p.infectious_days())
    generations = np.linalg.eigvals(macro.next_generation_matrix(p)) if ends else None
    critical, a, b = macro.centre_manifold(p) if vital else (None, None, None)
    return {
        "endemic_prevalence": float(sum(s[1] + s[2] for s in endemic[:1]) * total),
        "endemic_equilibria": [
            dict(zip(_CORE, (state * total).tolist(), strict=True))
            | {"stable": macro.is_stable(p, state)}
            for state in endemic
        ],
        "r0_next_generation": None if generations is None else float(np.abs(generations).max()),
        "disease_free_susceptible": float(rest[0] * total),
        "disease_free_stable": macro.is_stable(p, rest),
        "disease_free_eigenvalues": sorted(
            np.linalg.eigvals(macro.jacobian(p, rest)).real.tolist()
        ),
        "lyapunov_weight": float(macro.lyapunov(p, np.eye(5)[1])) if ends else None,
        "critical_transmission_rate": critical,
        "bifurcation_a": a,
        "bifurcation_b": b,
        "mean_momentum": macro.mean_momentum(p),
        "disease_death_rate": p.disease_death_rate,
    }


def early_extinction(scenario: Scenario) -> float | None:
    """The chance that the seeds start no major outbreak, where the branching process gives it."""
    if why_not_tabular(scenario) or len(scenario.phases) > 1:
        return None
    table = tabulate(scenario)
    return None if _imports_cases(table) else table_thresholds(table).extinction_probability


def _imports_cases(table: Table) -> bool:
    return any(
        table.infected[table.compartment[table.edges(term)[1]]].any()
        for term in table.terms
        if term.actor == NOBODY or not table.infected[term.actor]
    )
