"""Do random runs agree with their kinetic limit?

While cases are few, chance decides whether an outbreak takes off, and when. So each run is followed
until it has enough cases, and the kinetic equations are started from its own state on that day.
What remains between the two has mean zero, up to a term of order 1 / (cases at take-off).
"""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used

from mesa_viralsir import doors
from mesa_viralsir.engines.equations.kinetic import KineticRun, solve_kinetic
from mesa_viralsir.engines.individuals.changeover import expect_work
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.keywords import Values
from mesa_viralsir.results.analysis import early_extinction
from mesa_viralsir.results.plottable import Figure, Plottable
from mesa_viralsir.results.runner import RANDOM_ENGINES, AgentsRun, Runner
from mesa_viralsir.results.workers import replicate_seed
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import as_scenario
from mesa_viralsir.transitions.checks import why_not_tabular
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.tally import total_of

FALSE_ALARMS = 0.001  # the chance that a right model is said to disagree
MIN_CASES, MIN_TAKE_OFF, MIN_TROUGH, MIN_FOR_A_LOAD, MIN_RUNS = 1000, 50, 30, 20, 5
STAGES = (0.1, 0.35, 0.65, 0.9)  # shares of the limit's infections at which runs are compared
_COLUMNS = ["quantity", "days_after_take_off", "simulated", "limit", "tolerance", "agrees"]


class Pair(NamedTuple):
    """A run and its own limit, both by day from its take-off."""

    run: pd.DataFrame
    limit: pd.DataFrame


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class LimitCheck(Plottable):
    """What `check_limit` found. It is true if the runs agree with their limit.

    Attributes:
        verdict: "agrees", "disagrees" or "too small".
        reason: Why, in words.
        table: A row for each comparison.

    >>> bool(check_limit(population=200, days=20, replicates=3, seed=1))
    False
    """

    verdict: str
    reason: str
    table: pd.DataFrame
    _scenario: Scenario
    _pairs: list[Pair]

    def plot(self) -> Figure:
        """The runs over their limit, and each difference against its tolerance."""
        rules = self._scenario.rules
        curves = [[total_of(rules, frame, "infectious") for frame in pair] for pair in self._pairs]
        return doors.plot_limit(repr(self), curves, self.table)

    def __bool__(self) -> bool:
        return self.verdict == "agrees"

    def __repr__(self) -> str:
        return f"{self.verdict.capitalize()}: {self.reason}"


@showing(Values)
def check_limit(
    scenario: Scenario | str | Path = "viral-load",
    *,
    against: Scenario | None = None,
    **values: Unpack[Values],
) -> LimitCheck:
    """Compare `replicates` (20) of a tabular scenario with its kinetic limit.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`, on `agents` or `counts`.
        against: Take the limit of this scenario instead. The runs may then be of any behaviour.
        **values: Any keyword of `Scenario`, in place of the scenario's own.

    >>> check_limit(population=200, days=20, replicates=3, seed=1).verdict
    'too small'
    """
    scenario = as_scenario(scenario, **values).seeded()
    runner = Runner(scenario)
    if scenario.engine not in RANDOM_ENGINES:
        raise InputError("check_limit() compares random runs: use the agents or counts engine.")
    sizes = {"population": scenario.population, "days": scenario.days}
    reference = scenario if against is None else as_scenario(against, **sizes)
    has_traits = reference.rules.subgroups.values.items() <= scenario.rules.subgroups.values.items()
    if reference.rules.names != scenario.rules.names or not has_traits:
        raise InputError("The runs must have the same compartments as `against`, and its traits.")
    if reason := why_not_tabular(reference):
        raise InputError(f"No equations can honour {reason}. Only the agents engine can.")
    table, replicates = Tabulation(reference.plan), scenario.replicates or 20
    limit = solve_kinetic(table, scenario.days).series
    cases = total_of(reference.rules, limit, "infected")
    ever = cases[0] + limit.infections
    threshold = max(MIN_TAKE_OFF, 0.02 * ever.iloc[-1])
    if scenario.engine == "agents":
        expect_work(scenario.population * replicates)
    runs = list(_follow(runner, replicates, table, threshold - round(cases[0])))
    pairs = [run for run in runs if isinstance(run, Pair)]
    take_off = int((ever < threshold).sum())
    stages = [int((limit.infections < s * limit.infections.iloc[-1]).sum()) for s in STAGES]
    offsets = sorted({max(day - take_off, 1) for day in [*stages, scenario.days]})
    rows = list(_comparisons(pairs, offsets, threshold)) if len(pairs) > 1 else []
    rows += _extinction(reference, sum(run is True for run in runs), replicates)
    found = pd.DataFrame(rows, columns=_COLUMNS)
    wrong = found[~found.agrees.astype(bool)]
    small = _too_small(ever.iloc[-1], cases[take_off:].to_numpy())
    if len(pairs) < MIN_RUNS and not small and not len(wrong):
        small = f"fewer than {MIN_RUNS} runs took off. Raise replicates or infected."
    if small:
        return LimitCheck("too small", small, found, scenario, pairs)
    counts = f"{len(found)} comparisons, over the {len(pairs)} of {replicates} runs that took off"
    if len(wrong):
        worst = wrong.quantity[((wrong.simulated - wrong.limit).abs() / wrong.tolerance).idxmax()]
        reason = f"{len(wrong)} of {counts}, are off; most of all {worst}."
        return LimitCheck("disagrees", reason, found, scenario, pairs)
    return LimitCheck("agrees", f"all {counts}, are within sampling error.", found, scenario, pairs)


def _follow(
    runner: Runner, replicates: int, tabulation: Tabulation, infections: float
) -> Iterator[Pair | bool]:
    """Each run that took off, at so many `infections`, and for each other whether it died out."""
    scenario, table, rules = runner.scenario, tabulation.table, tabulation.rules
    # The runs may have more traits than the limit.
    ours, stratum = scenario.rules, np.zeros(scenario.rules.subgroups.strata, int)
    for trait, stride in rules.subgroups.stride.items():
        stratum += ours.subgroups.code(trait) * stride
    subgroup = stratum[ours.subgroups.stratum] * len(rules.names) + ours.subgroups.compartment
    solved: dict[tuple[int, bytes], pd.DataFrame] = {}  # with many seeds, all start alike
    for replicate in range(replicates):
        run = runner.start(replicate_seed(scenario, replicate))
        run.advance(0)  # which decides day 0's triggers
        while run.total("infections") < infections and run.day < scenario.days:
            run.advance(run.day + 1)
        subgroups, loads, counts = run.census()
        start, people = run.day, tabulation.states(subgroup[subgroups], loads, counts, run.stages())
        if start == scenario.days:
            yield not people[table.infected[table.cohort]].any()
            continue
        cases = _by_age(tabulation, run, subgroup)
        if (key := (start, people.tobytes() + np.asarray(cases, float).tobytes())) not in solved:
            counted = np.zeros((table.strata, table.counters))
            for name in {*rules.counters} & {*ours.counters}:
                by_stratum = run.tally.counted[-1, :, ours.counters.index(name)]
                np.add.at(counted[:, rules.counters.index(name)], stratum, by_stratum)
            schedule = None
            if (ours.columns, ours.subgroups.values) == (rules.columns, rules.subgroups.values):
                schedule = copy.deepcopy(run.schedule)  # with the triggers as they stand
            limit = KineticRun(
                tabulation,
                scenario.days,
                people,
                start=start,
                counted=counted,
                schedule=schedule,
                cases=cases,
            )
            limit.advance(scenario.days)
            solved[key] = limit.solution().series.drop(columns=rules.flags)
        run.advance(scenario.days)
        series = pd.DataFrame(run.columns())[start:].reset_index(drop=True)
        shared = [name for name in solved[key] if name in series]
        yield Pair(series[shared], solved[key][shared])


def _by_age(tabulation: Tabulation, run: Any, subgroup: np.ndarray) -> np.ndarray | None:
    """The run's cases, if the limit has a course. `subgroup` turns the run's into the limit's."""
    if tabulation.course is None:
        return None
    if not isinstance(run, AgentsRun):
        raise InputError("Only runs of the agents engine can be held against a Course.")
    simulation = run.model.simulation
    records, own = simulation.history.records(), subgroup[simulation.people.subgroups]
    is_on = np.append(tabulation.plan.phases[0].course_parts[subgroup], 0) > 0
    began, first = np.zeros(len(own)), records[is_on[records["entered"]] & ~is_on[records["left"]]]
    began[first["person"]] = first["time"]
    cases = is_on[simulation.people.subgroups]
    cohorts = tabulation.cohorts(own, simulation.stages())[cases]
    return tabulation.course.by_age(cohorts, run.day - began[cases], began[cases] == 0)


def _comparisons(pairs: list[Pair], offsets: list[int], threshold: float) -> Iterator[list[Any]]:
    names = [name for name in pairs[0].limit if name != "day"]
    level = FALSE_ALARMS / (2 * len(names) * len(offsets))  # half is left for the extinctions
    largest = pd.concat([pair.limit for pair in pairs]).max()
    for offset in offsets:
        run, limit = (
            pd.DataFrame(
                [frame.iloc[min(offset, len(frame) - 1)] for frame in side], dtype=float
            ).reset_index(drop=True)
            for side in zip(*pairs, strict=True)
        )
        for name in names:
            kept = np.ones(len(run), bool)
            if name.startswith("load_") and name[5:] in run:
                kept = (limit[name[5:]] >= MIN_FOR_A_LOAD) & (run[name[5:]] > 0)
                floor = 0.1 * limit[name][kept].mean() / limit[name[5:]][kept].mean() ** 0.5
            else:  # a rare event may not have happened in any run, and still have its variance
                floor = max(limit[name].mean(), 1) ** 0.5 * (limit[name].mean() < 20)
            if kept.sum() < 2:
                continue
            ours, theirs = run[name][kept], limit[name][kept]
            error = max((ours - theirs).std(), floor) / kept.sum() ** 0.5
            margin = scipy.stats.t.isf(level / 2, kept.sum() - 1) * error
            tolerance = margin + largest[name] / threshold
            agrees = abs(ours.mean() - theirs.mean()) <= tolerance
            yield [name, offset, ours.mean(), theirs.mean(), tolerance, bool(agrees)]


def _extinction(scenario: Scenario, died_out: int, replicates: int) -> list[list[Any]]:
    chance = early_extinction(scenario)
    if chance is None or chance == 1:
        return []
    low, high = scipy.stats.binom.interval(1 - FALSE_ALARMS / 2, replicates, chance)
    share = died_out / replicates
    tolerance = abs((high + 0.5 if share > chance else low - 0.5) / replicates - chance)
    return [["died out", 0, share, chance, tolerance, bool(low <= died_out <= high)]]


def _too_small(final_size: float, cases: np.ndarray) -> str | None:
    if final_size < MIN_CASES:
        return (
            f"the limit has only {final_size:,.0f} cases, so chance matters throughout."
            f" It applies from about {MIN_CASES:,}: raise the population."
        )
    lowest = np.minimum.accumulate(cases)
    if ((lowest < MIN_TROUGH) & (cases > 2 * MIN_TROUGH)).any():
        return (
            f"between waves the limit falls below {MIN_TROUGH} cases, where"
            " a run may die out. Raise the population, or stop before the next wave."
        )
    return None
