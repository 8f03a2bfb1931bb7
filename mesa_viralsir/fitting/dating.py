"""A scenario's dates, set against the date of a fit's day 0."""

from __future__ import annotations

import datetime as dt
import operator
from collections.abc import Iterator

import pandas as pd

from mesa_viralsir.behaviours import DailySeries
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.keywords import dates_in
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.variables import variables


def with_day_numbers(scenario: Scenario, start: dt.date | None) -> Scenario:
    """`scenario` as it runs from `start`, which is None where the counts have no dates."""
    if start:
        scenario = scenario.starting(start)
        moved = [
            b.starting(start) if isinstance(b, DailySeries) else b for b in scenario.behaviours
        ]
        if all(map(operator.is_, moved, scenario.behaviours)):
            return scenario
        # An overall_r0 is for day 0, whose factor is known only now.
        return scenario.replace(behaviours=moved, **scenario.solved_for)  # type: ignore[arg-type]
    for date in dates_in((scenario.changes, scenario.behaviours)):
        raise InputError(
            f"The scenario has the date {date}, and the counts have none. Give start, the date of"
            " day 0."
        )
    return scenario


def as_dates(estimates: pd.DataFrame, scenario: Scenario, start: dt.date | None) -> Iterator[str]:
    """A sentence for each estimate that is a day of the run."""
    if start:
        days = [name for name, allowed in variables(scenario).items() if allowed.unit == "day"]
        for name, row in estimates[estimates.index.isin(days)].iterrows():
            date, *ends = (start + dt.timedelta(round(day)) for day in row.dropna())
            between = f" ({ends[0]} to {ends[1]})" if ends else ""
            yield f"{name} is about {date}{between}."
