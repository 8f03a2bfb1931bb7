"""Running a scenario on the engine that it names."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from macro.integration import Solution
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.record import own_code
from mesa_viralsir.agents.roster import Track
from mesa_viralsir.agents.starting import already_checked, check_for_agents, next_day
from mesa_viralsir.engines.compiler.loops import check_numba
from mesa_viralsir.engines.equations.kinetic import solve_kinetic
from mesa_viralsir.engines.equations.paper import closure
from mesa_viralsir.engines.table_runs import Progress
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note, noting
from mesa_viralsir.plugin.model import ViralSIR, start
from mesa_viralsir.results.policies import announce_policies
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions import checks
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.tally import Tally, spell_columns

RANDOM_ENGINES = ("agents", "counts")
STRETCH = 1_000_000  # person-days between reports of progress


@dataclasses.dataclass(frozen=True)
class Outcome:
    """A run's series as plain arrays, the same by traits, and the model or solution behind them."""

    columns: dict[str, np.ndarray]
    tally: Tally | None = None
    model: EpidemicBase | None = None
    solution: Solution | None = None
    days_apart_unseen: float = 0.0


def check_runnable(scenario: Scenario) -> None:
    """Refuse at once what the scenario's engine cannot honour."""
    engine = scenario.engine
    if engine == "agents":
        return check_for_agents(scenario)
    checks.check_size(scenario)
    if scenario.dt is not None:
        raise InputError(f"The {engine} engine has no time step. Leave dt out, or use agents.")
    why_not = checks.why_not_countable if engine == "counts" else checks.why_not_tabular
    if reason := why_not(scenario):
        raise InputError(f"The {engine} engine cannot honour {reason}. The agents engine can.")
    if engine == "closure" and not is_the_papers(scenario):
        what = f"the behaviour {scenario.behaviours[0].kind!r}" if scenario.behaviours else "layers"
        able = "kinetic" if scenario.plan.has_own_numbers else "kinetic, counts"
        raise InputError(
            f"The closure engine cannot honour {what}. The {able} and agents engines can."
        )
    if engine == "counts":
        check_numba("The counts engine", "The agents and kinetic engines run without it.")
    return checks.check_calendar(scenario)


def is_the_papers(scenario: Scenario) -> bool:
    return not scenario.behaviours and scenario.contacts is None


def announce(scenario: Scenario) -> None:
    """Check the scenario, and point out what its user may not expect."""
    check_runnable(scenario)
    announce_policies(scenario)
    if scenario.unrepeatable:
        note(f"This scenario does not repeat the run that it came from: {scenario.unrepeatable}.")
    for text in checks.notes_on(scenario):
        note(text)


class Runner:
    """Checks and prepares a scenario once, and runs it with any seed."""

    def __init__(self, scenario: Scenario, track: Track = False) -> None:
        check_runnable(scenario)
        self.scenario = scenario
        self._track = track or (None if own_code(scenario) else track)  # it may read a history
        if scenario.engine in ("counts", "kinetic"):
            self._tabulation = Tabulation(scenario.plan)
            for name in self._tabulation.blurred:
                note(
                    f"The rule {name!r} changes loads by steps that are finer than the table of the"
                    f" {scenario.engine} engine, which blurs them. The agents engine is exact, and"
                    " check_limit shows the difference."
                )
        if scenario.engine == "counts":
            from mesa_viralsir.engines.counts.engine import CountsEngine  # numba is slow to load

            self._counts = CountsEngine(self._tabulation)

    def start(self, seed: int | None) -> Any:
        """A run of a random engine, on day 0."""
        if self.scenario.engine == "counts":
            return self._counts.start(seed, self.scenario.days)
        with already_checked():
            return AgentsRun(start(self.scenario.replace(seed=seed), self._track))

    def run(self, seed: int | None, progress: Progress | None = None) -> Outcome:
        scenario = self.scenario
        if scenario.engine in RANDOM_ENGINES:
            run = self.start(seed)
            run.advance(scenario.days, progress)
            if scenario.engine == "agents":
                return Outcome(run.columns(), run.tally, run.model)
            return Outcome(run.columns(), run.tally, days_apart_unseen=run.days_apart_unseen)
        if scenario.engine == "closure":
            solution = closure(scenario)
        else:
            solution = solve_kinetic(self._tabulation, scenario.days, progress=progress)
        columns = {name: solution.series[name].to_numpy() for name in solution.series}
        tally, unseen = getattr(solution, "tally", None), getattr(solution, "days_apart_unseen", 0)
        return Outcome(columns, tally, None, solution, unseen)


def run_again(scenario: Scenario, day: int, track: Track = False) -> EpidemicBase:
    """The model of a run that has been made before, and so has given its notes."""
    with noting():
        run = Runner(scenario, track).start(scenario.seed)
        run.advance(day)
    return run.model


class AgentsRun:
    """The agents engine, with the same controls as a run of the counts engine."""

    def __init__(self, model: EpidemicBase) -> None:
        self.model, self.schedule = model, model.simulation.schedule

    @property
    def day(self) -> int:
        return self.model.day

    @property
    def tally(self) -> Tally:
        return self.model.simulation.tally

    def advance(self, until: int, progress: Progress | None = None) -> None:
        """Run to day `until`, telling `progress` how far it has got."""
        model = self.model
        stretch = max(1, STRETCH // len(model.simulation.people))
        is_watched = model.is_watched or type(model) is not ViralSIR
        while model.day < until:
            if is_watched:
                next_day(model)
            else:
                model.run_unwatched(min(model.day + stretch, until))
            if progress:
                progress(model.day)

    def census(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Subgroups, loads and how many people have each pair now."""
        subgroups = self.model.simulation.people.subgroups.astype(int)
        return subgroups, self.model.simulation.loads().copy(), np.ones(len(subgroups))

    def stages(self) -> dict[Any, np.ndarray]:
        """For each wait, the stage of each entry of the census."""
        return self.model.simulation.stages()

    def columns(self) -> dict[str, np.ndarray]:
        """The series so far, with users' reporters."""
        rows = self.model.daily_rows
        table = rows.get_model_vars_dataframe() if rows.has_reporters else rows.model_vars
        found = {name: np.array(column) for name, column in table.items()}
        return (
            found | spell_columns(self.model.rules, self.tally) if self.tally.has_spells else found
        )

    def total(self, counter: str) -> float:
        """A cumulative column's present value."""
        return self.model.daily_rows.today[counter]
