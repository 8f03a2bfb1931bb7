"""The effective reproduction number of a run, day by day."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mesa_viralsir.engines.dispatch import Outcome
from mesa_viralsir.rules.tally import Tally
from mesa_viralsir.running.tree import TransmissionTree
from mesa_viralsir.scenarios.checks import why_not_tabular
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.tables.thresholds import effective_reproduction

WINDOW = 7  # days over which an estimate from the cases is pooled


def r_effective(scenario: Scenario, outcome: Outcome) -> pd.Series:
    """From the rules where they are tabular, and otherwise estimated from who infected whom."""
    if why_not_tabular(scenario) or scenario.unrepeatable:
        values, method = from_cases(TransmissionTree(outcome.source), scenario.days), "cases"  # type: ignore[arg-type]
    else:
        values, method = effective_reproduction(scenario.plan, _tally(scenario, outcome)), "rules"
    series = pd.Series(values, pd.RangeIndex(len(values), name="day"), name="r_effective")
    series.attrs["from"] = method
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


def from_cases(tree: TransmissionTree, days: int) -> np.ndarray:
    """The week's new cases, over the infectiousness that earlier cases still had in it.

    This is the renewal estimate of Cori et al. (2013), with the run's own generation intervals.
    """
    cases, intervals = tree.cases[tree.cases.time <= days], tree.generation_intervals()
    if not len(intervals):
        return np.full(days + 1, np.nan)
    day = np.ceil(cases.time).astype(int)
    caught = np.bincount(day[cases.parent.notna()], minlength=days + 1)
    # An interval of 2.3 days ends two days after the day it began, or with chance 0.3 three.
    whole, part = np.divmod(intervals.to_numpy(), 1)
    lags = np.bincount(np.append(whole, whole + 1).astype(int), np.append(1 - part, part)) / len(
        whole
    )
    pressure = np.convolve(np.bincount(day, minlength=days + 1), lags)[: days + 1]
    caught, pressure = (np.convolve(one, np.ones(WINDOW))[: days + 1] for one in (caught, pressure))
    pressure[0] = 0  # nobody has had time to infect anyone
    return caught / np.where(pressure >= 1, pressure, np.nan)
