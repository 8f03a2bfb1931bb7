"""Do random runs agree with their kinetic limit?

While cases are few, chance decides whether an outbreak takes off, and when. So each run is followed
until it has enough cases, and the kinetic equations are started from its own state on that day.
What remains between the two has mean zero, up to a term of order 1 / (cases at take-off).
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used

from macro.inputs import InputError
from macro.kinetic import solve_kinetic
from macro.table import Table
from mesa_viralsir.engines.dispatch import RANDOM_ENGINES, Runner
from mesa_viralsir.engines.tabulate import tabulate
from mesa_viralsir.rules.rulebook import infected, infectious
from mesa_viralsir.running.analysis import early_extinction
from mesa_viralsir.running.plottable import Plottable
from mesa_viralsir.running.workers import replicate_seed
from mesa_viralsir.scenarios.scenario import Scenario, as_scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    """`verdict` is "agrees", "disagrees" or "too small". `table` has a row for each comparison."""

    verdict: str
    reason: str
    table: pd.DataFrame
    _scenario: Scenario
    _pairs: list[Pair]

    def plot(self) -> Figure:
        """The runs over their limit, and each difference against its tolerance."""
        from mesa_viralsir.plots.limits import plot_limit

        rules = self._scenario.rules
        curves = [[infectious(rules, frame) for frame in pair] for pair in self._pairs]
        return plot_limit(f"{self.verdict.capitalize()}: {self.reason}", curves, self.table)

    def __bool__(self) -> bool:
        return self.verdict == "agrees"

    def __repr__(self) -> str:
        return f"{self.verdict.capitalize()}: {self.reason}"


def check_limit(
    scenario: Scenario | str | Path = "viral-load",
    *,
    against: Scenario | None = None,
    **values: Any,
) -> LimitCheck:
    """Compare `replicates` (20) of a tabular scenario with its kinetic limit.

    With `against`, the limit is that scenario's, and the runs may be of any behaviour.
    """
    scenario = as_scenario(scenario, **values).seeded()
    runner = Runner(scenario)
    if scenario.engine not in RANDOM_ENGINES:
        raise InputError("check_limit() compares random runs: use the agents or counts engine.")
    sizes = {"population": scenario.population, "days": scenario.days}
    reference = scenario if against is None else as_scenario(against, **sizes)
    if reference.rules.names != scenario.rules.names:
        raise InputError("The two scenarios must have the same compartments.")
    table, replicates = tabulate(reference), scenario.replicates or 20
    limit = solve_kinetic(table, scenario.days).series
    cases = infected(reference.rules, limit)
    ever = cases[0] + limit.infections
    threshold = max(MIN_TAKE_OFF, 0.02 * ever.iloc[-1])
    runs = list(_follow(runner, replicates, table, threshold))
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
        small = (
            f"{MIN_RUNS} runs must take off, and {len(pairs)} did. Raise replicates or infected."
        )
    if small:
        return LimitCheck("too small", small, found, scenario, pairs)
    counts = f"{len(found)} comparisons, over the {len(pairs)} of {replicates} runs that took off"
    if len(wrong):
        worst = wrong.quantity[((wrong.simulated - wrong.limit).abs() / wrong.tolerance).idxmax()]
        reason = f"{len(wrong)} of {counts}, are off; most of all {worst}."
        return LimitCheck("disagrees", reason, found, scenario, pairs)
    return LimitCheck("agrees", f"all {counts}, are within sampling error.", found, scenario, pairs)


def _follow(
    runner: Runner, replicates: int, table: Table, threshold: float
) -> Iterator[Pair | bool]:
    """Each run that took off, and for each other whether it died out."""
    scenario, seeds = runner.scenario, table.initial[table.infected[table.compartment]].sum()
    solved: dict[tuple[int, bytes], pd.DataFrame] = {}  # with many seeds, all start alike
    for replicate in range(replicates):
        run = runner.start(replicate_seed(scenario, replicate))
        while seeds + run.total("infections") < threshold and run.day < scenario.days:
            run.advance(run.day + 1)
        start, people = run.day, table.project(*run.census())
        if start == scenario.days:
            yield not people[table.infected[table.compartment]].any()
            continue
        if (key := (start, people.tobytes())) not in solved:
            solved[key] = solve_kinetic(table, scenario.days, start=start, people=people).series
        run.advance(scenario.days)
        series = pd.DataFrame(run.columns())[start:].reset_index(drop=True)
        limit = solved[key][[name for name in solved[key] if name in series]].copy()
        counters = [name for name in table.counters if name in series]
        limit[counters] += series[counters].iloc[0]
        yield Pair(series[limit.columns], limit)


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
            tolerance = (
                scipy.stats.t.isf(level / 2, kept.sum() - 1) * error + largest[name] / threshold
            )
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
