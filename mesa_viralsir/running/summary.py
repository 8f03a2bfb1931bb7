"""A run in a few numbers."""

from __future__ import annotations

from typing import Any

import numpy as np

from macro.integration import Solution
from mesa_viralsir.engines.dispatch import RANDOM_ENGINES, Outcome
from mesa_viralsir.rules.rulebook import infected, infectious
from mesa_viralsir.scenarios.scenario import Scenario

OUTCOMES = {
    "peak": "Peak of the infectious (people)",
    "peak_day": "Day of the peak",
    "infections": "Infections",
    "isolations": "Isolations",
    "disease_deaths": "Deaths from the disease",
}


def summarise(scenario: Scenario, outcome: Outcome) -> dict[str, Any]:
    """The peak, the final value of each cumulative column, and whether the outbreak died out."""
    rules, columns = scenario.rules, outcome.columns
    if isinstance(outcome.source, Solution):
        peak, peak_day = outcome.source.peak, outcome.source.peak_day
    else:
        curve = infectious(rules, columns)
        peak, peak_day = int(curve.max()), int(curve.argmax())
    cases = infected(rules, columns)
    ever = cases[0] + columns["infections"][-1]
    # Minor and major outbreaks part at about N^(2/3) cases, even close to R0 = 1.
    few = ever < min(scenario.population ** (2 / 3), scenario.population / 10)
    minor = ever > 0 and (few or ever == cases[0] < scenario.population)
    died_out = bool(minor and cases[-1] == 0 and scenario.engine in RANDOM_ENGINES)
    totals = {name: np.asarray(columns[name][-1]).item() for name in rules.counters}
    return {"peak": peak, "peak_day": peak_day} | totals | {"died_out": died_out}
