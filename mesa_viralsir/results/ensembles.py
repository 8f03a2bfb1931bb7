"""Many runs of one scenario, and the difference between two such ensembles."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used

from mesa_viralsir import doors
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.keywords import Values
from mesa_viralsir.results.by_trait import Split
from mesa_viralsir.results.plottable import Figure
from mesa_viralsir.results.progress import progress_bar
from mesa_viralsir.results.result import Result, Runs, run
from mesa_viralsir.results.runner import announce
from mesa_viralsir.results.summary import OUTCOMES, about, beside, closing_lines, outcomes_in
from mesa_viralsir.results.workers import Finished, execute, replicate_seed
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import Source, as_scenario
from mesa_viralsir.transitions.checks import notes_on_pair
from mesa_viralsir.transitions.tally import WITH_SPELLS, total_of

MAX_ROWS = 10_000_000
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
FEW = 5  # pairs that differ in whether they died out, below which their variance is a poor guide


@showing(Values)
def ensemble(
    scenario: Source = "viral-load",
    *,
    workers: Any = None,
    progress: bool = False,
    **values: Unpack[Values],
) -> Ensemble:
    """Run `replicates` (100) of a scenario, each with a seed of its own drawn from `seed`.

    Args:
        scenario: A preset's name, a TOML file, a `Scenario`, or what makes your own model.
        workers: A number of cores, a Dask client or its address. It never changes the results.
        progress: Show a bar, if it takes a while.
        **values: Any keyword of `Scenario`, in place of the scenario's own.

    >>> len(ensemble(population=500, engine="counts", replicates=20, seed=1).runs)
    20
    """
    scenario = as_scenario(scenario, **values)
    replicates = scenario.replicates or 100
    scenario = scenario.replace(replicates=replicates).seeded()
    announce(scenario)
    if replicates * scenario.days > MAX_ROWS:
        raise InputError(f"Replicates × days can be at most {MAX_ROWS:,}. A sweep takes more.")
    finished: list[Finished] = []
    with progress_bar(replicates, "run", progress) as report:
        for batch in execute([(scenario, range(replicates))], workers, keep_series=True):
            finished += batch
            report(len(finished))
    return Ensemble(scenario, sorted(finished, key=lambda one: one.replicate))


def tables_of(finished: Sequence[Finished], points: Sequence[dict[str, Any]]) -> list[pd.DataFrame]:
    """A row for each run that finished, and one for each that failed. Warns of the latter."""
    rows: dict[bool, list[dict[str, Any]]] = {True: [], False: []}
    for text in dict.fromkeys(text for one in finished for text in one.notes):
        note(text)
    for one in finished:
        which = points[one.point] | {"replicate": one.replicate, "seed": one.seed}
        results = one.summary if one.error is None else {"error": one.error}
        rows[one.error is None].append(beside(which, results, {}))
    if rows[False]:
        *about_first, (_, error) = rows[False][0].items()
        first = f"{', '.join(f'{name} {value}' for name, value in about_first)}: {error}"
        if not rows[True]:
            raise InputError(f"Every run failed. The first, {first}")
        message = f"{len(rows[False]):,} of {len(finished):,} runs failed. The first, {first}"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    failures = pd.DataFrame(rows[False], columns=[*points[0], "replicate", "seed", "error"])
    # Where users' code gives the tests, a run in which nobody took one has no such total.
    return [pd.DataFrame(rows[True]).fillna({"tests": 0}), failures]


class Ensemble(Runs):
    """Many runs of one scenario, as `ensemble` returns them.

    Attributes:
        runs: A row for each replicate, with its seed and outcomes.
        failures: A row for each that failed, with its error.
        scenario: What repeats them.

    >>> many = ensemble(population=200, days=30, replicates=5, seed=1)
    >>> many.rerun(3).summary["peak"] == int(many.runs.peak[3])
    True
    """

    def __init__(self, scenario: Scenario, finished: list[Finished]) -> None:
        self.scenario = scenario
        self.runs, self.failures = tables_of(finished, [{}])
        self._columns = [one.columns for one in finished if one.columns]
        for role, name in WITH_SPELLS.items():  # in some runs nobody may have had a spell
            for own in self._columns if any(name in one for one in self._columns) else ():
                own[name] = total_of(scenario.rules, own, role)
        self._tallies = [one.tally for one in finished if one.tally]
        self._followed = [one.infected for one in finished if one.infected is not None]

    @functools.cached_property
    def series(self) -> pd.DataFrame:
        """Every replicate's daily series, one below the other."""
        series = {"replicate": self.runs.replicate.to_numpy().repeat(self.scenario.days + 1)}
        series |= {n: np.concatenate([c[n] for c in self._columns]) for n in self._columns[0]}
        return pd.DataFrame(series, copy=False)

    @functools.cached_property
    def _about(self) -> dict[str, Any]:
        return about(self.scenario)

    @property
    def summary(self) -> dict[str, Any]:  # type: ignore[override]
        """The mean of each outcome over all the runs, and the share that `died_out`."""
        means = self.runs.drop(columns=["replicate", "seed"]).mean().to_dict()
        counts = {"replicates": len(self.runs), "failed": len(self.failures)}
        return beside({}, means, self._about | counts)

    def bands(self, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
        """Quantiles over the runs, by day and quantile, of each column and of all `infectious`."""
        levels = [Setting("", maximum=1).read("quantile", level) for level in quantiles]
        numbers = self.series.drop(columns="replicate").select_dtypes("number")
        numbers["infectious"] = total_of(self.scenario.rules, numbers, "infectious")
        return numbers.groupby("day").quantile(np.array(levels)).rename_axis(["day", "quantile"])

    def _split(self, trait: str) -> Split:
        split = Split(self.scenario, trait, self._tallies, self._followed)
        rows = len(split.series) // len(self.runs)
        split.series.insert(0, "replicate", self.runs.replicate.to_numpy().repeat(rows))
        return split

    def rerun(self, replicate: int) -> Result:
        """One replicate alone, with its model where the engine has one."""
        allowed = Setting("", maximum=(self.scenario.replicates or 1) - 1, whole=True)
        seed = replicate_seed(self.scenario, allowed.read("replicate", replicate))
        return run(self.scenario, seed=seed)

    def plot(self, *, by: str | None = None) -> Figure:
        """Bands over time, and the distributions of the peak and of the final size.

        Args:
            by: A trait. The plot then has each value's mean curve and attack rate.
        """
        if by is not None:
            return self._split(by).plot()
        return doors.plot_ensemble(self.scenario, self.bands(), self.runs)

    def _tables(self) -> dict[str, pd.DataFrame]:
        failures = {"failures": self.failures} if len(self.failures) else {}
        return {"replicates": self.runs, "bands": self.bands().reset_index(), **failures}

    def __repr__(self) -> str:
        outcomes = self.runs[outcomes_in(self.runs)].astype(float)
        table = outcomes.quantile([0.05, 0.5, 0.95]).set_axis(["5%", "median", "95%"]).T
        table = table.assign(mean=outcomes.mean()).rename(OUTCOMES)
        died, failed = self.runs.died_out, len(self.failures)
        rising = int((self.runs.peak_day == self.scenario.days).sum())
        counted = ", and count in the table" if died.any() else ""
        lines = [
            f"{self.scenario.title}, {len(self.runs):,} runs, seed {self.scenario.seed}",
            table.to_string(float_format="{:,.0f}".format),
            f"{died.sum():,} ({died.mean():.1%}) died out early{counted}.",
        ]
        lines += [f"{rising:,} were still rising on the last day."] if rising else []
        lines += [f"{failed:,} more failed, and are left out."] if failed else []
        return "\n".join([*lines, *closing_lines(self.scenario, self._about)])


def compare(first: Ensemble, second: Ensemble, *, confidence: float = 0.95) -> pd.DataFrame:
    """For each outcome, both means and their difference, second − first, with its interval.

    Replicates that share a seed are compared in pairs, and the others as by Welch's method. On the
    agents engine a pair are twin worlds, so the interval is often far narrower.

    Args:
        first: A result of `ensemble`, with 2 or more replicates.
        second: Another.
        confidence: The chance that the interval from `low` to `high` holds the true difference.

    >>> from mesa_viralsir import ensemble
    >>> town = {"population": 200, "days": 60, "replicates": 10, "seed": 1}
    >>> table = compare(ensemble("uncontrolled", **town), ensemble("constant", **town))
    >>> bool(table.high["peak"] < 0)
    True
    """
    confidence = Setting("", minimum=0.5, maximum=1 - 1e-9).read("confidence", confidence)
    if not all(isinstance(one, Ensemble) and len(one.runs) > 1 for one in (first, second)):
        raise InputError("compare() takes two results of ensemble(), of 2 or more replicates each.")
    for text in notes_on_pair(first.scenario, second.scenario):
        note(text)
    tables = [first.runs, second.runs]
    if any("tests" in one for one in tables):  # a world without tests has taken none
        tables = [one.assign(tests=one.get("tests", 0)) for one in tables]
    names = [*outcomes_in(*tables), "died_out"]
    a, b = (one.set_index("seed")[names].astype(float) for one in tables)
    shared = a.index.intersection(b.index)
    shared = shared[: len(shared) * (len(shared) > 1)]
    # The difference of the means is a sum of three independent parts: each with its variance, and
    # the degrees of freedom of that.
    paired = b.loc[shared] / len(b) - a.loc[shared] / len(a)
    parts = [(len(shared) * paired.var(), len(shared) - 1)] if len(shared) else []
    for one in (a, b):
        parts.append(((len(one) - len(shared)) * one.var() / len(one) ** 2, len(one) - 1))
    variance = sum(part for part, _ in parts)
    freedom = variance**2 / sum(part**2 / its for part, its in parts)
    margin = (scipy.stats.t.ppf((1 + confidence) / 2, freedom) * variance**0.5).fillna(0)
    _warn_of_rare_differences(a.loc[shared], b.loc[shared], margin["infections"])
    difference = b.mean() - a.mean()
    table = {"first": a.mean(), "second": b.mean(), "difference": difference}
    return pd.DataFrame(table | {"low": difference - margin, "high": difference + margin})


def _warn_of_rare_differences(first: pd.DataFrame, second: pd.DataFrame, margin: float) -> None:
    """Warn if one more pair that differs in dying out would move the result by half its margin."""
    gaps = [
        np.ptp(one.groupby("died_out").infections.mean()) for one in (first, second) if len(one)
    ]
    differing = int(np.sum(first.died_out != second.died_out))
    if differing < FEW and max(gaps, default=0) > len(first) * margin / 2:
        note(
            f"Some runs died out, and in only {differing} of {len(first):,} pairs did one die out"
            " and not the other. Such pairs weigh most, so the intervals may be too narrow. Use"
            " more replicates, or more infected at the start."
        )
