"""A run's results, split by a trait."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.model.rules import MOST_VALUES
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.tally import Tally, columns


def trait_named(scenario: Scenario, name: str) -> str:
    subgroups, table = scenario.rules.subgroups, scenario.structure.people
    if table and name in table.columns and name not in subgroups.values:
        raise InputError(
            f"The column {name!r} has too many values to be counted by: {MOST_VALUES} at most, and"
            " fewer where the table has many other columns."
        )
    trait = (
        choose("trait", name, subgroups.values) if subgroups.values else subgroups.check_trait(name)
    )
    if trait in ("replicate", *scenario.rules.columns):
        raise InputError(f"The trait {trait!r} is named as a column of the results. Rename it.")
    return trait


def series_by(scenario: Scenario, tallies: list[Tally], trait: str) -> pd.DataFrame:
    """A row for each tally, day and value, in that order."""
    rules, values = scenario.rules, scenario.rules.subgroups.values[trait]
    parts = [[columns(rules, tally, {trait: value}) for value in values] for tally in tallies]
    table = {
        name: np.concatenate([np.column_stack([one[name] for one in run]).ravel() for run in parts])
        for name in rules.columns
        if name not in rules.splits
    }
    codes = np.tile(np.arange(len(values)), len(table["day"]) // len(values))
    labels = pd.Categorical.from_codes(codes, pd.Index(values, object, tupleize_cols=False))
    return pd.DataFrame({"day": table.pop("day"), trait: labels} | table)
