"""One run on any engine, and what it leaves."""

from __future__ import annotations

import functools
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from tqdm import tqdm

from macro.inputs import InputError
from macro.kinetic import KineticSolution
from mesa_viralsir.agents.model import ViralSIR
from mesa_viralsir.engines.agents import AgentsRun
from mesa_viralsir.engines.dispatch import Outcome, Progress, Runner
from mesa_viralsir.running.analysis import early_extinction
from mesa_viralsir.running.plottable import Plottable
from mesa_viralsir.running.saving import json_text, writing
from mesa_viralsir.running.summary import summarise
from mesa_viralsir.running.tree import TransmissionTree
from mesa_viralsir.scenarios.scenario import Scenario, as_scenario
from mesa_viralsir.textfiles import csv_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def run(
    scenario: Scenario | str | Path = "viral-load", *, progress: bool = False, **values: Any
) -> Result:
    """Run a preset, a TOML file or a `Scenario` once. Keywords of `Scenario` override it.

    >>> round(run("constant", engine="closure", population=1e6, infected=1).summary["peak"])
    156053
    """
    if values.get("replicates"):
        raise InputError("run() makes one run. For replicates, use ensemble().")
    scenario = as_scenario(scenario, **values | {"replicates": None}).seeded()
    runner = Runner(scenario, track=None)
    with progress_bar(scenario.days, "day", progress) as report:
        return Result(scenario, runner.run(scenario.seed, report))


@contextmanager
def progress_bar(total: int, unit: str, shown: bool) -> Iterator[Progress]:
    """A function to tell how much is done. The bar appears only if the work takes a while."""
    pause = 0.2 if shown and sys.stderr.isatty() else 3  # so that a log is not flooded
    with tqdm(total=total, unit=unit, delay=1.5, mininterval=pause, disable=not shown) as bar:
        yield lambda done: bar.update(done - bar.n)


class Result(Plottable):
    """A finished run: its daily `series`, its `summary` and the `scenario` that repeats it."""

    def __init__(self, scenario: Scenario, outcome: Outcome) -> None:
        self.scenario, self._source = scenario, outcome.source
        self.series = pd.DataFrame(outcome.columns)
        about = {name: getattr(scenario, name) for name in ("seed", "engine", "population", "days")}
        self.summary: dict[str, Any] = summarise(scenario, outcome) | about

    @classmethod
    def of(cls, model: ViralSIR) -> Result:
        """The result so far of a model that you have stepped yourself."""
        if not model.day:
            raise InputError("This model has not run yet. Call step() or run_model() first.")
        return cls(model.spec.replace(days=model.day), Outcome(AgentsRun(model).columns(), model))

    @property
    def model(self) -> ViralSIR:
        """The Mesa model, with everyone in it. Only the agents engine has one."""
        if not isinstance(self._source, ViralSIR):
            raise InputError(
                f"The {self.scenario.engine} engine keeps no individuals; agents does."
            )
        return self._source

    @functools.cached_property
    def tree(self) -> TransmissionTree:
        """Who infected whom."""
        return TransmissionTree(self.model)

    def distribution(self, compartment: str) -> pd.DataFrame:
        """From the kinetic engine: people in `compartment`, by day (rows) and load (columns)."""
        if not isinstance(self._source, KineticSolution):
            raise InputError(
                "Only the kinetic engine gives the distribution of loads on every day."
            )
        return self._source.distribution(compartment)

    def plot(self) -> Figure:
        """The run beside its equations, and for agents a few people's loads."""
        from mesa_viralsir.plots.runs import plot_run

        return plot_run(self.scenario, self.series, self.summary, self._source)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write series.csv, summary.json, scenario.toml, plot.png and, for agents, events.csv."""
        with writing(Path(folder), self.scenario, overwrite) as new:
            csv_text(self.series, new / "series.csv")
            (new / "summary.json").write_text(json_text(self.summary), encoding="utf-8")
            if isinstance(self._source, ViralSIR):
                events = self._source.events()
                csv_text(events[events.time <= self.scenario.days], new / "events.csv")
            self.plot().savefig(new / "plot.png")

    def __repr__(self) -> str:
        s, scenario = self.summary, self.scenario
        lines = [
            f"{scenario.title}, seed {scenario.seed}",
            f"Peak        {s['peak']:,.0f} infectious, on day {round(s['peak_day'], 1):g}",
            f"Infections  {s['infections']:,.0f}",
            f"Isolations  {s['isolations']:,.0f}",
            f"Deaths      {s['disease_deaths']:,.0f} from the disease",
        ]
        return "\n".join([*lines, *([self._why_it_died_out()] if s["died_out"] else [])])

    def _why_it_died_out(self) -> str:
        chance = early_extinction(self.scenario)
        if chance is None:
            return "The outbreak died out early, by chance or by the measures in force."
        if chance == 1:
            return "The outbreak died out, as it must: a case infects fewer than one other."
        return (
            f"The outbreak died out by chance, as about {100 * chance:.2g}% of such runs do."
            " Try another seed, or more infected."
        )
