"""One run on any engine, and what it leaves."""

from __future__ import annotations

import abc
import functools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from mesa_viralsir import doors
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.engines.equations.kinetic import distribution
from mesa_viralsir.files.saving import json_text, writing
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.declaration import listed
from mesa_viralsir.model.keywords import Values
from mesa_viralsir.reading import csv_text
from mesa_viralsir.results.analysis import early_extinction
from mesa_viralsir.results.by_trait import Split, ever_infected
from mesa_viralsir.results.cases import TransmissionTree, as_frame, case_columns, result_columns
from mesa_viralsir.results.life_table import LifeTable
from mesa_viralsir.results.plottable import Figure, Plottable
from mesa_viralsir.results.progress import progress_bar
from mesa_viralsir.results.runner import (
    RANDOM_ENGINES,
    AgentsRun,
    Outcome,
    Runner,
    announce,
    run_again,
)
from mesa_viralsir.results.summary import about, beside, closing_lines, summarise
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import Source, as_scenario
from mesa_viralsir.transitions.checks import why_not_tabular
from mesa_viralsir.transitions.reproduction import (
    effective_reproduction,
    why_no_effective_reproduction,
)
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.tally import Tally


@showing(Values)
def run(
    scenario: Source = "viral-load", *, progress: bool = False, **values: Unpack[Values]
) -> Result:
    """Run a scenario once.

    Args:
        scenario: A preset's name, a TOML file, a `Scenario`, or what makes your own model.
        progress: Show a bar, if it takes a while.
        **values: Any keyword of `Scenario`, in place of the scenario's own.

    >>> round(run("constant", engine="closure", population=1e6, infected=1).summary["peak"])
    156053
    """
    if values.get("replicates"):
        raise InputError("run() makes one run. For replicates, use ensemble().")
    scenario = as_scenario(scenario, **values | {"replicates": None}).seeded()
    announce(scenario)
    runner = Runner(scenario, track=None)
    with progress_bar(scenario.days, "day", progress) as report:
        outcome = runner.run(scenario.seed, report)
    if outcome.model and scenario.maker:
        scenario = outcome.model.spec.replace(days=scenario.days)  # its people may follow its seed
    elif outcome.model and (reason := outcome.model.spec.unrepeatable):
        scenario = scenario.that_cannot_repeat(reason)
    return Result(scenario, outcome)


class Runs(Plottable, abc.ABC):
    """What one run and an ensemble have in common."""

    scenario: Scenario
    series: pd.DataFrame
    summary: dict[str, Any]

    @abc.abstractmethod
    def _split(self, trait: str) -> Split: ...

    @abc.abstractmethod
    def _tables(self) -> dict[str, pd.DataFrame]: ...

    def by(self, trait: str) -> pd.DataFrame:
        """The columns of `series`, with a row for each day and value of `trait`, in each replicate.

        A move is counted under the traits that the person has after it.
        """
        return self._split(trait).series

    def attack_rates(self, trait: str) -> pd.DataFrame:
        """For each value of `trait`, the share of its `people` of day 0 who were ever `infected`.

        `cases` counts every infection, under the value that the person had as a case. An ensemble
        uses the means of its runs.
        """
        return self._split(trait).attack_rates()

    def save(
        self, folder: str | Path, *, overwrite: bool = False, by: str | Sequence[str] = ()
    ) -> None:
        """Write series.csv, summary.json, scenario.toml and plot.png.

        A run of agents adds events.csv, cases.csv and, if anyone was tested, tests.csv. An ensemble
        adds replicates.csv and bands.csv.

        Args:
            folder: It is made if need be. The files appear all together or not at all.
            overwrite: Replace earlier results in it.
            by: Traits for which to write by-TRAIT.csv and by-TRAIT.png too.
        """
        with writing(Path(folder), self.scenario, overwrite) as new:
            (new / "summary.json").write_text(json_text(self.summary), encoding="utf-8")
            for name, table in {"series": self.series, **self._tables()}.items():
                csv_text(table, new / f"{name}.csv")
            self.plot().save_once(new / "plot.png")
            for trait in listed(by):
                series, name = self.by(trait), re.sub(r"[^\w-]+", "_", trait)[:60]
                csv_text(series, new / f"by-{name}.csv")
                self.plot(by=trait).save_once(new / f"by-{name}.png")
        if self.scenario.unrepeatable:
            note(f"The saved scenario.toml cannot repeat this run: {self.scenario.unrepeatable}.")


class Result(Runs):
    """A finished run, as `run` returns it.

    Attributes:
        series: A row a day, as in series.csv.
        summary: The outcomes, as in summary.json.
        scenario: What repeats it.

    >>> result = run(population=500, days=30, seed=1)
    >>> int(result.new_cases.sum()) == result.summary["infections"]
    True
    """

    def __init__(self, scenario: Scenario, outcome: Outcome) -> None:
        self.scenario, self._outcome = scenario, outcome
        self.series = pd.DataFrame(outcome.columns)
        totals, self._about = summarise(scenario, outcome), about(scenario)
        self.summary = beside({}, totals, self._about)

    @classmethod
    def of(cls, model: EpidemicBase) -> Result:
        """The result of a model that you have stepped yourself, up to its last whole day."""
        if not model.day:
            raise InputError("This model has not run yet. Call step() or run_model() first.")
        so_far, scenario = AgentsRun(model), model.spec.replace(days=model.day)
        return cls(scenario, Outcome(so_far.columns(), so_far.tally, model))

    @property
    def model(self) -> Any:
        """The `ViralSIR` or `Epidemic`, with everyone in it. Only the agents engine has one."""
        if self._outcome.model is None:
            raise InputError(f"The {self.scenario.engine} engine keeps no individuals. Use agents.")
        return self._outcome.model

    @functools.cached_property
    def tree(self) -> TransmissionTree:
        """Who infected whom."""
        return TransmissionTree(self.model, self.scenario.days)

    @functools.cached_property
    def cases(self) -> pd.DataFrame:
        """A row for each infection, as in cases.csv: its place in the tree, times and traits."""
        return as_frame(self.model, case_columns(self.model, self.scenario.days))

    @functools.cached_property
    def tests(self) -> pd.DataFrame:
        """A row for each test, as in tests.csv. The healthy's negatives need tracking."""
        return as_frame(self.model, result_columns(self.model, self.scenario.days))

    @property
    def new_cases(self) -> pd.Series:
        """By day, the infections since the day before. The seeds are not among them."""
        infections = self.series.set_index("day").infections
        return (infections - infections.shift(fill_value=0)).rename("new_cases")

    @functools.cached_property
    def r_effective(self) -> pd.Series:
        """By day, how many a new case would infect if people and rules stayed as they then are.

        Where the rules are not tabular it is estimated from the last week's cases, and
        `r_effective.attrs["from"]` is "cases" in place of "rules".
        """
        scenario, model = self.scenario, self._outcome.model
        reason = why_no_effective_reproduction(scenario.plan)
        if model and (reason or why_not_tabular(scenario) or scenario.unrepeatable):
            values, method = LifeTable(model).up_to(scenario.days), "cases"
        else:
            tally = self._outcome.tally or self._tally_of_series()
            values, method = effective_reproduction(scenario.plan, tally), "rules"
        series = pd.Series(values, name="r_effective").rename_axis("day")
        series.attrs["from"] = method
        if reason and method == "rules" and series.isna().any():
            series.attrs["absent"] = reason
            note(f"r_effective is missing on some days: {reason}. The agents engine estimates it.")
        return series

    def _tally_of_series(self) -> Tally:
        """The closure engine keeps none."""
        tally, columns = Tally.empty(self.scenario.rules, self.scenario.days, float), self.series
        for k, name in enumerate(self.scenario.rules.living):
            tally.people[:, k] = columns[name]
            tally.load[:, k] = np.nan_to_num(columns.get(f"load_{name}", 0)) * columns[name]
        return tally

    def _split(self, trait: str) -> Split:
        tally, model = self._outcome.tally, self._outcome.model
        followed = [ever_infected(model, self.scenario.days)] if model else []
        return Split(self.scenario, trait, [tally] if tally else [], followed)

    def distribution(self, compartment: str) -> pd.DataFrame:
        """From the kinetic engine: people in `compartment`, by day (rows) and load (columns)."""
        if self.scenario.engine != "kinetic":
            raise InputError("Only the kinetic engine gives each day's distribution of loads.")
        return distribution(Tabulation(self.scenario.plan), self.scenario.days, compartment)

    def swab(self, day: int, n: int, *, noise: float = 0) -> pd.Series:
        """The Ct values of `n` people drawn at random on `day`, by their id. No load gives NaN.

        A laboratory would call those of 40 or more negative, as `fit_growth` does.

        Args:
            day: Of the run, which must be of the agents engine.
            n: How many of the living.
            noise: The standard deviation of a test's error, in cycles.
        """
        model, scenario = self.model, self.scenario
        day = Setting("", whole=True, maximum=scenario.days).read("day", day)
        noise = Setting("", maximum=20).read("noise", noise)
        if model.now != day:  # few people's loads are kept, so the run is repeated
            if scenario.unrepeatable:
                raise InputError(
                    f"To swab day {day}, the run is repeated, and this one cannot be:"
                    f" {scenario.unrepeatable}. Swab it on that day, as it runs."
                )
            model = run_again(scenario, day)
        order = model.simulation.people.ranking("swab", day)
        living = order[model.roster.alive()[order]]
        chosen = living[: Setting("", minimum=1, maximum=len(living), whole=True).read("n", n)]
        loads = model.simulation.loads()[chosen]
        errors = np.random.default_rng([scenario.seed or 0, day]).normal(0, noise, len(chosen))
        cts = np.where(loads > 0, model.rules.ct_scale.of(loads) + errors, np.nan)
        ids = [*map(model.roster.id_of, chosen.tolist())]
        return pd.Series(cts, pd.Index(ids, name="person", tupleize_cols=False), name="ct")

    def plot(self, *, by: str | None = None, detail: bool = False) -> Figure:
        """The run beside its equations.

        Args:
            by: A trait to split the curves and the attack rates by.
            detail: Show each compartment and its mean load, in place of the totals.
        """
        if by is not None:
            return self._split(by).plot()
        source = self._outcome.model or self._outcome.solution
        return doors.plot_run(self.scenario, self.series, self.summary, source, detail)

    def _tables(self) -> dict[str, pd.DataFrame]:
        if not self._outcome.model:
            return {}
        tables = {"events": self.model.events(), "cases": self.cases.reset_index()}
        tables |= {"tests": self.tests} if len(self.tests) else {}
        return {name: table[table.time <= self.scenario.days] for name, table in tables.items()}

    def save_replay(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write one HTML file that replays the run in a browser, offline and without Python.

        Args:
            path: The file. The run must be of the agents engine, with at most 20,000 people.
            overwrite: Replace a file that is there.

        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     run(population=200, days=30, seed=1).save_replay(f"{folder}/outbreak.html")
        """
        doors.check_replay(self.scenario, Path(path), overwrite)
        doors.write_replay(Path(path), self.model, self.scenario.days, self.r_effective)

    def __repr__(self) -> str:
        s, scenario = self.summary, self.scenario
        rising = ", and still rising" if s["peak_day"] == scenario.days else ""
        seed = f", seed {scenario.seed}" if scenario.engine in RANDOM_ENGINES else ""
        lines = [
            scenario.title + seed,
            f"Peak        {s['peak']:,.0f} infectious, on day {round(s['peak_day'], 1):g}{rising}",
            f"Infections  {s['infections']:,.0f}",
            f"Isolations  {s['isolations']:,.0f}",
            f"Deaths      {s['disease_deaths']:,.0f} from the disease",
        ]
        if {"days_apart", "isolating"} & {*self.series}:
            lines.append(f"Days apart  {s['days_apart']:,.0f}")
        lines += [self._why_it_died_out()] if s["died_out"] else []
        return "\n".join([*lines, *closing_lines(scenario, self._about)])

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
