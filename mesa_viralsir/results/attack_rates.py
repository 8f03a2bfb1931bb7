"""For each value of a trait, the share of its people of day 0 who were ever infected.

A tally counts infections and not people, and it counts them under the traits of the moment. Where
that makes a difference, the people of day 0 have to be followed.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.engines.equations.kinetic import solve_kinetic
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.model.traits import Trait
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.tally import total_of

FEW_BIRTHS = 0.02  # of a group, which the counts engine may take for its people of day 0
_SPARED = "spared_since_day_0"


def ever_infected(model: EpidemicBase, days: int) -> np.ndarray:
    """By their stratum on day 0, how many of that day's people have been infected by `days`."""
    subgroups, first = model.rules.subgroups, model.first_subgroups
    is_case = model.simulation.first_infections()[: len(first)] <= days
    is_case &= subgroups.attribute("alive")[first]
    return np.bincount(subgroups.stratum[first[is_case]], minlength=subgroups.strata)


def attack_rates(
    scenario: Scenario, series: pd.DataFrame, trait: str, followed: Sequence[np.ndarray]
) -> pd.DataFrame:
    """`followed` has `ever_infected` for each run of agents. What cannot be known is NaN."""
    rules = scenario.rules
    first, last = (series[series.day == day] for day in (0, series.day.max()))

    def mean(values: pd.Series, rows: pd.DataFrame) -> pd.Series:
        return values.groupby(rows[trait], observed=False).mean()

    people = mean(total_of(rules, first, "alive"), first)
    cases = mean(total_of(rules, first, "infected"), first) + mean(last.infections, last)
    births, is_plain = mean(last.births, last), not _counts_astray(scenario.plan, trait)
    if followed:
        infected = np.bincount(rules.subgroups.code(trait), np.mean(followed, 0), len(people))
    elif scenario.engine == "kinetic" and (births.any() or not is_plain):
        infected = people - _spared(scenario, trait)
    else:
        infected = np.minimum(cases, people).where((births <= FEW_BIRTHS * people) & is_plain)
    table = pd.DataFrame({"people": people, "cases": cases, "infected": infected})
    return table.assign(attack_rate=table.infected / people.where(people > 0))


def known(rates: pd.DataFrame) -> pd.DataFrame:
    if rates.infected.isna().any():
        raise InputError(
            "The counts engine cannot tell how many people were ever infected, where they can be"
            f" infected twice, change their {rates.index.name} or be born in numbers. The agents"
            " and kinetic engines can, and by() has the infections."
        )
    return rates


def _counts_astray(plan: Plan, trait: str) -> bool:
    """Whether anyone can change `trait`, or be infected a second time."""
    infected, rows = plan.rules.subgroups.attribute("infected"), [*plan.transitions]
    moves = [row for row in rows if row.switch and not row.arrives]
    if any(trait in plan.phases[0].traits_changed_by(row) for row in moves):
        return True
    has_been, count = infected.copy(), 0
    while has_been.sum() > count:
        count = has_been.sum()
        for row in moves:
            has_been[row.target[row.movers & has_been]] = True
    return any(infected[row.target[row.movers & has_been & ~infected]].any() for row in moves)


def _spared(scenario: Scenario, trait: str) -> np.ndarray:
    """The equations are solved again with a mark for each value, which an infection wipes off."""
    marks = range(len(scenario.rules.subgroups.values[trait]) + 1)
    mark = Trait(_SPARED, {number: float(not number) for number in marks})
    with noting():
        plan = scenario.replace(behaviours=[*scenario.behaviours, mark]).plan
    subgroups = plan.rules.subgroups
    infected, codes = subgroups.attribute("infected"), subgroups.code(_SPARED)[subgroups.stratum]
    step = subgroups.stride[_SPARED] * len(plan.rules.names)
    for row in plan.transitions:
        row.target[:] -= step * codes[row.target] * infected[row.target]
    marked = step * (subgroups.code(trait)[subgroups.stratum] + 1) * ~infected
    plan = _MarkedPlan(plan.starts, plan.phases, plan.placed, marked)
    people = solve_kinetic(Tabulation(plan), scenario.days).tally.people[-1]
    return np.bincount(codes, people)[1:]


@dataclasses.dataclass(frozen=True, eq=False)
class _MarkedPlan(Plan):
    shift: np.ndarray  # from each subgroup to the one in which its people start

    def start(self, *ways: object) -> tuple[np.ndarray, np.ndarray, np.ndarray]:  # type: ignore[override]
        subgroups, loads, counts = super().start()
        return subgroups + self.shift[subgroups] * (counts > 0), loads, counts
