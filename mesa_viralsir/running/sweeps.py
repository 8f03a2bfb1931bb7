"""A scenario over a grid of values."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from macro.inputs import InputError, choose, named
from mesa_viralsir.engines.dispatch import check_runnable
from mesa_viralsir.running.ensembles import tables_of
from mesa_viralsir.running.journal import Journal
from mesa_viralsir.running.plottable import Plottable
from mesa_viralsir.running.result import progress_bar
from mesa_viralsir.running.saving import writing
from mesa_viralsir.running.summary import OUTCOMES
from mesa_viralsir.running.workers import Finished, execute
from mesa_viralsir.scenarios.scenario import Scenario, as_scenario
from mesa_viralsir.scenarios.variables import at_point, variables
from mesa_viralsir.textfiles import csv_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_POINTS, MAX_RUNS = 10_000, 1_000_000
Grid = dict[str, list[Any]]


def sweep(
    scenario: Scenario | str | Path = "viral-load",
    *,
    vary: Mapping[str, Iterable[Any]],
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: Any = None,
    progress: bool = False,
    **values: Any,
) -> Sweep:
    """Run `replicates` (1) at every combination of the values in `vary`.

    A name is a parameter, an option such as `population`, or a behaviour's setting such as
    `waning.mean_days`. With `out`, results go to that folder as they come, and the same call
    resumes a sweep that was interrupted or had failures.

    >>> len(sweep(vary={"r0": [2, 3], "testing_rate": [0, 15]}, engine="closure").runs)
    4
    """
    scenario = as_scenario(scenario, **values)
    grid, replicates = read_grid(scenario, vary), scenario.replicates or 1
    points = [dict(zip(grid, point, strict=True)) for point in itertools.product(*grid.values())]
    journal = Journal(Path(out), scenario, grid, overwrite) if out is not None else None
    scenario = journal.scenario if journal else scenario.seeded()
    scenarios = [at_point(scenario, point) for point in points]
    for one in scenarios:
        check_runnable(one)
    finished = list(journal.finished) if journal else []
    done = {(one.point, one.replicate) for one in finished}
    jobs = [
        (one, [r for r in range(replicates) if (point, r) not in done])
        for point, one in enumerate(scenarios)
    ]
    with (
        progress_bar(len(points) * replicates, "run", progress) as report,
        contextlib.closing(execute(jobs, workers, keep_series=False)) as batches,
    ):
        for batch in batches:
            if journal:
                journal.add(batch)
            finished += batch
            report(len(finished))
    result = Sweep(scenario, grid, points, sorted(finished, key=lambda one: one[:2]))
    if journal:
        with writing(journal.folder, scenario, overwrite=True) as new:
            result._write(new)
            if len(result.failures):
                journal.copy_to(new)
    return result


def read_grid(scenario: Scenario, vary: Mapping[str, Iterable[Any]]) -> Grid:
    allowed, grid = variables(scenario), {}
    for name, values in named("parameter", vary, allowed).items():
        listed = isinstance(values, Iterable) and not isinstance(values, str)
        head = itertools.islice(values if listed else [values], MAX_POINTS + 1)
        grid[name] = [allowed[name].read(name, value) for value in head]
        if not grid[name] or len(set(grid[name])) < len(grid[name]):
            raise InputError(f"Give {name} one or more values to vary over, each once.")
    if not grid:
        raise InputError("A sweep needs something to vary.")
    points = math.prod(map(len, grid.values()))
    if points > MAX_POINTS or points * (scenario.replicates or 1) > MAX_RUNS:
        raise InputError(f"A sweep can have at most {MAX_POINTS:,} points and {MAX_RUNS:,} runs.")
    return grid


class Sweep(Plottable):
    """`runs` has a row a run, with its values, seed and outcomes. `failures` has the rest."""

    def __init__(
        self, scenario: Scenario, grid: Grid, points: list[dict[str, Any]], finished: list[Finished]
    ) -> None:
        self.scenario, self._grid = scenario, grid
        self.runs, self.failures = tables_of(finished, points)

    def plot(self, *outcomes: str) -> Figure:
        """Lines or a heat map of these outcomes; by default, of peak and infections."""
        from mesa_viralsir.plots.sweeps import plot_sweep

        known = [name for name in self.runs if name not in (*self._grid, "replicate", "seed")]
        chosen = [choose("outcome", name, known) for name in outcomes or ("peak", "infections")]
        headings = OUTCOMES | {"died_out": "Share that died out early"}
        labels = {name: headings.get(name, name) for name in chosen}
        return plot_sweep(self.scenario, self.runs, self._grid, labels)

    def _write(self, folder: Path) -> None:
        csv_text(self.runs, folder / "sweep.csv")
        if len(self.failures):
            csv_text(self.failures, folder / "failures.csv")
        self.plot().savefig(folder / "plot.png")

    def __repr__(self) -> str:
        means = self.runs.groupby(list(self._grid), sort=False, dropna=False)[list(OUTCOMES)].mean()
        table = means.to_string(float_format="{:,.1f}".format, max_rows=30)
        return f"{self.scenario.title}: means of {len(self.runs):,} runs\n{table}"
