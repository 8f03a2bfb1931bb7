"""Results split by a trait: their series, and for each value the share who were ever infected.

A tally counts infections and not people, and it counts them under the traits of the moment. Where
that makes a difference, the people of day 0 have to be followed.
"""

from __future__ import annotations

import dataclasses

import numpy as np
import pandas as pd

from mesa_viralsir import doors
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.engines.equations.kinetic import solve_kinetic
from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.model.declaration import Where
from mesa_viralsir.model.rules import MOST_VALUES
from mesa_viralsir.model.traits import Trait
from mesa_viralsir.results.plottable import Figure
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.tally import Tally, columns, spell_columns, total_of

FEW_BIRTHS = 0.02  # of a group, which the counts engine may take for its people of day 0
MOST_KEPT = 4_000_000  # replicates × days × strata, at some 170 bytes each
_SPARED = "spared_since_day_0"


def ever_infected(model: EpidemicBase, days: int) -> np.ndarray:
    """By their stratum on day 0, how many of that day's people have been infected by `days`."""
    subgroups, first = model.rules.subgroups, model.first_subgroups
    is_case = model.simulation.first_infections()[: len(first)] <= days
    is_case &= subgroups.attribute("alive")[first]
    return np.bincount(subgroups.stratum[first[is_case]], minlength=subgroups.strata)


def trait_named(scenario: Scenario, name: str) -> str:
    subgroups, table = scenario.rules.subgroups, scenario.structure.people
    if table and name in table.columns and name not in subgroups.values:
        raise InputError(
            f"The column {name!r} has too many values to be counted by: {MOST_VALUES} at most, and"
            " fewer where the table has many other columns."
        )
    trait = subgroups.check_trait(choose("trait", name, subgroups.values or [name]))
    if trait in ("replicate", *scenario.rules.columns):
        raise InputError(f"The trait {trait!r} is named as a column of the results. Rename it.")
    return trait


class Split:
    """Some runs by one trait. `followed` has `ever_infected` for each run of agents."""

    def __init__(
        self, scenario: Scenario, trait: str, tallies: list[Tally], followed: list[np.ndarray]
    ) -> None:
        self._scenario, self._followed = scenario, followed
        self._trait = trait_named(scenario, trait)
        if not tallies:
            raise InputError(
                "The closure engine cannot split by a trait, and nor can an ensemble of over"
                f" {MOST_KEPT:,} replicates × days × combinations of traits."
            )
        rules, trait = scenario.rules, self._trait
        values = rules.subgroups.values[trait]
        has_spells = any(tally.has_spells for tally in tallies)

        def columns_of(tally: Tally, where: Where) -> dict[str, np.ndarray]:
            found = columns(rules, tally, where)
            return found | spell_columns(rules, tally, where) if has_spells else found

        runs = [[columns_of(tally, {trait: value}) for value in values] for tally in tallies]
        table = {
            name: np.concatenate([np.column_stack([x[name] for x in run]).ravel() for run in runs])
            for name in runs[0][0]
            if name not in rules.splits
        }
        codes = np.tile(np.arange(len(values)), len(table["day"]) // len(values))
        labels = pd.Categorical.from_codes(codes, pd.Index(values, object, tupleize_cols=False))
        self.series = pd.DataFrame({"day": table.pop("day"), trait: labels} | table)

    def plot(self) -> Figure:
        return doors.plot_by(self._scenario, self.series, self.attack_rates(may_lack=True))

    def attack_rates(self, may_lack: bool = False) -> pd.DataFrame:
        """If it `may_lack` them, those that cannot be known are NaN."""
        scenario, trait, series = self._scenario, self._trait, self.series
        rules, is_plain = scenario.rules, not _counts_astray(scenario.plan, trait)
        days = (series[series.day == day] for day in (0, series.day.max()))
        first, last = (rows.groupby(trait, observed=False).mean() for rows in days)
        people = total_of(rules, first, "alive")
        cases = total_of(rules, first, "infected") + last.infections
        ever = total_of(rules, series, "alive").groupby(series[trait], observed=False).max()
        if trait == "symptomatic" and (ever > people).any():
            if not may_lack:
                raise InputError("Symptoms come after infection. Count them in cases.symptomatic.")
            cases = infected = people * np.nan
        elif ever[people == 0].any():  # those of day 0 include all who get such a value later
            infected = people * np.nan
        elif self._followed:
            means = np.mean(self._followed, 0)
            infected = np.bincount(rules.subgroups.code(trait), means, len(people))
        elif scenario.engine == "kinetic" and (last.births.any() or not is_plain):
            infected = people - _spared(scenario, trait)
        else:
            is_known = (last.births <= FEW_BIRTHS * people) & is_plain
            infected = np.minimum(cases, people).where(is_known)
            if not (may_lack or is_known.all()):
                raise InputError(
                    "The counts engine cannot tell how many people were ever infected, where they"
                    f" can be infected twice, change their {trait} or be born in numbers. The"
                    " agents and kinetic engines can, and by() has the infections."
                )
        table = pd.DataFrame({"people": people, "cases": cases, "infected": infected})
        return table.assign(attack_rate=table.infected / people.where(people > 0))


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
        row.target[:] -= step * codes[row.target] * (infected[row.target] & ~infected)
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
