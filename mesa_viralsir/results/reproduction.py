"""The effective reproduction number of a run, day by day."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.results.life_table import LifeTable
from mesa_viralsir.results.runner import Outcome
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.checks import why_not_tabular
from mesa_viralsir.transitions.reproduction import (
    effective_reproduction,
    why_no_effective_reproduction,
)
from mesa_viralsir.transitions.tally import Tally


def r_effective(scenario: Scenario, outcome: Outcome) -> pd.Series:
    """From the rules where they are tabular, and otherwise estimated from who infected whom."""
    reason = why_no_effective_reproduction(scenario.plan)
    has_cases = isinstance(outcome.source, EpidemicBase)
    if why_not_tabular(scenario) or scenario.unrepeatable or (reason and has_cases):
        values, method = LifeTable(outcome.source).up_to(scenario.days), "cases"  # type: ignore[arg-type]
    else:
        values, method = effective_reproduction(scenario.plan, _tally(scenario, outcome)), "rules"
    series = pd.Series(values, pd.RangeIndex(len(values), name="day"), name="r_effective")
    series.attrs["from"] = method
    if reason and method == "rules" and series.isna().any():
        series.attrs["absent"] = reason
        note(
            f"r_effective is missing on some days: {reason}. The agents engine estimates it from"
            " the cases."
        )
    return series


def _tally(scenario: Scenario, outcome: Outcome) -> Tally:
    if outcome.tally is not None:
        return outcome.tally
    rules = scenario.rules  # the closure has only its series
    tally = Tally.empty(rules, scenario.days, float)
    for number, name in enumerate(rules.living):
        tally.people[:, number] = outcome.columns[name]
        tally.load[:, number] = (
            np.nan_to_num(outcome.columns.get(f"load_{name}", 0)) * outcome.columns[name]
        )
    return tally
