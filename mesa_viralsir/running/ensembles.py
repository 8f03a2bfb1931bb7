"""Many runs of one scenario, and the difference between two scenarios."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used

from macro.inputs import InputError, Setting
from mesa_viralsir.engines.dispatch import check_runnable
from mesa_viralsir.rules.rulebook import infectious
from mesa_viralsir.running.plottable import Plottable
from mesa_viralsir.running.result import Result, progress_bar, run
from mesa_viralsir.running.saving import json_text, writing
from mesa_viralsir.running.summary import OUTCOMES
from mesa_viralsir.running.workers import Finished, execute, replicate_seed
from mesa_viralsir.scenarios.scenario import Scenario, as_scenario
from mesa_viralsir.textfiles import csv_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_ROWS = 10_000_000
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def ensemble(
    scenario: Scenario | str | Path = "viral-load",
    *,
    workers: Any = None,
    progress: bool = False,
    **values: Any,
) -> Ensemble:
    """Run `replicates` (100) of a scenario, each with a seed of its own drawn from `seed`.

    `workers` is a number of cores, a Dask client or its address. It never changes the results.

    >>> len(ensemble(population=500, engine="counts", replicates=20, seed=1).runs)
    20
    """
    scenario = as_scenario(scenario, **values)
    replicates = scenario.replicates or 100
    scenario = scenario.replace(replicates=replicates).seeded()
    check_runnable(scenario)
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
    for one in finished:
        about = points[one.point] | {"replicate": one.replicate, "seed": one.seed}
        results = one.summary if one.error is None else {"error": one.error}
        rows[one.error is None].append(about | results | about)
    if rows[False]:
        *about_first, (_, error) = rows[False][0].items()
        first = f"{', '.join(f'{name} {value}' for name, value in about_first)}: {error}"
        if not rows[True]:
            raise InputError(f"Every run failed. The first, {first}")
        message = f"{len(rows[False]):,} of {len(finished):,} runs failed. The first, {first}"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    failures = pd.DataFrame(rows[False], columns=[*points[0], "replicate", "seed", "error"])
    return [pd.DataFrame(rows[True]), failures]


class Ensemble(Plottable):
    """`runs` has a row for each replicate, with its seed and outcomes. `failures` has the rest."""

    def __init__(self, scenario: Scenario, finished: list[Finished]) -> None:
        self.scenario = scenario
        self.runs, self.failures = tables_of(finished, [{}])
        self._columns = [one.columns for one in finished if one.columns]

    @functools.cached_property
    def series(self) -> pd.DataFrame:
        """Every replicate's daily series, one below the other."""
        series = {"replicate": self.runs.replicate.to_numpy().repeat(self.scenario.days + 1)}
        series |= {n: np.concatenate([c[n] for c in self._columns]) for n in self._columns[0]}
        return pd.DataFrame(series, copy=False)

    @property
    def summary(self) -> dict[str, Any]:
        """The mean of each outcome over all the runs, and the share that `died_out`."""
        means = self.runs.drop(columns=["replicate", "seed"]).mean().to_dict()
        about = {n: getattr(self.scenario, n) for n in ("seed", "engine", "population", "days")}
        return means | about | {"replicates": len(self.runs), "failed": len(self.failures)}

    def bands(self, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
        """Quantiles over the runs, by day and quantile, of each column and of all `infectious`."""
        levels = [Setting("", maximum=1).read("quantile", level) for level in quantiles]
        numbers = self.series.drop(columns="replicate").select_dtypes("number")
        numbers["infectious"] = infectious(self.scenario.rules, numbers)
        return numbers.groupby("day").quantile(np.array(levels)).rename_axis(["day", "quantile"])

    def rerun(self, replicate: int) -> Result:
        """One replicate alone, with its model where the engine has one."""
        allowed = Setting("", maximum=(self.scenario.replicates or 1) - 1, whole=True)
        seed = replicate_seed(self.scenario, allowed.read("replicate", replicate))
        return run(self.scenario, seed=seed)

    def plot(self) -> Figure:
        """Bands over time, and the distributions of the peak and of the final size."""
        from mesa_viralsir.plots.ensembles import plot_ensemble

        return plot_ensemble(self.scenario, self.bands(), self.runs)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write series.csv, replicates.csv, bands.csv, summary.json, scenario.toml and plot.png."""
        with writing(Path(folder), self.scenario, overwrite) as new:
            csv_text(self.series, new / "series.csv")
            csv_text(self.runs, new / "replicates.csv")
            csv_text(self.bands().reset_index(), new / "bands.csv")
            if len(self.failures):
                csv_text(self.failures, new / "failures.csv")
            (new / "summary.json").write_text(json_text(self.summary), encoding="utf-8")
            self.plot().savefig(new / "plot.png")

    def __repr__(self) -> str:
        table = self.runs[list(OUTCOMES)].quantile([0.05, 0.5, 0.95]).T
        table.columns = pd.Index(["5%", "median", "95%"])
        table = table.assign(mean=self.runs[list(OUTCOMES)].mean()).rename(OUTCOMES)
        died = self.runs.died_out
        return (
            f"{self.scenario.title}, {len(self.runs):,} runs, seed {self.scenario.seed}\n"
            f"{table.to_string(float_format='{:,.0f}'.format)}\n"
            f"{died.sum():,} ({died.mean():.1%}) died out early."
        )


def compare(first: Ensemble, second: Ensemble, *, confidence: float = 0.95) -> pd.DataFrame:
    """For each outcome, both means and their difference, second − first, with its interval.

    Ensembles that share their seeds are compared in pairs, and others by Welch's method.
    """
    confidence = Setting("", minimum=0.5, maximum=1 - 1e-9).read("confidence", confidence)
    if not all(isinstance(one, Ensemble) and len(one.runs) > 1 for one in (first, second)):
        raise InputError("compare() takes two results of ensemble(), of 2 or more replicates each.")
    names = [*OUTCOMES, "died_out"]
    a, b = (one.runs.set_index("seed")[names].astype(float) for one in (first, second))
    if a.index.equals(b.index):
        variance, freedom = (b - a).var() / len(a), len(a) - 1
    else:
        parts = [one.var() / len(one) for one in (a, b)]
        variance = parts[0] + parts[1]
        freedom = variance**2 / (parts[0] ** 2 / (len(a) - 1) + parts[1] ** 2 / (len(b) - 1))
    margin = (scipy.stats.t.ppf((1 + confidence) / 2, freedom) * variance**0.5).fillna(0)
    difference = b.mean() - a.mean()
    table = {"first": a.mean(), "second": b.mean(), "difference": difference}
    return pd.DataFrame(table | {"low": difference - margin, "high": difference + margin})
