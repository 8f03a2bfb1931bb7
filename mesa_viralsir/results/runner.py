"""Running a scenario on the engine that it names."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import Any

import numpy as np

from macro.integration import Solution
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.record import own_code
from mesa_viralsir.agents.startup import check_for_agents, checked
from mesa_viralsir.engines.compiler.loops import check_numba
from mesa_viralsir.engines.equations.kinetic import solve_kinetic
from mesa_viralsir.engines.equations.paper import closure
from mesa_viralsir.engines.table_runs import Progress
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.plugin.model import start
from mesa_viralsir.results.agents_run import AgentsRun
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.checks import (
    check_calendar,
    check_size,
    notes_on,
    why_not_countable,
    why_not_tabular,
)
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.tally import Tally

RANDOM_ENGINES = ("agents", "counts")


@dataclasses.dataclass(frozen=True)
class Outcome:
    """A run's series as plain arrays, the same by traits, and the model or solution behind them."""

    columns: dict[str, np.ndarray]
    tally: Tally | None = None
    source: EpidemicBase | Solution | None = None


def check_runnable(scenario: Scenario) -> None:
    """Refuse at once what the scenario's engine cannot honour."""
    engine = scenario.engine
    if engine == "agents":
        return check_for_agents(scenario)
    check_size(scenario)
    if scenario.dt is not None:
        raise InputError(f"The {engine} engine has no time step. Leave dt out, or use agents.")
    if reason := (why_not_countable if engine == "counts" else why_not_tabular)(scenario):
        raise InputError(f"The {engine} engine cannot honour {reason}. The agents engine can.")
    if engine == "closure" and not is_the_papers(scenario):
        what = f"the behaviour {scenario.behaviours[0].kind!r}" if scenario.behaviours else "layers"
        able = "kinetic" if scenario.plan.has_own_numbers else "kinetic, counts"
        raise InputError(
            f"The closure engine cannot honour {what}. The {able} and agents engines can."
        )
    if engine == "counts":
        check_numba("The counts engine", "The agents and kinetic engines run without it.")
    return check_calendar(scenario)


def is_the_papers(scenario: Scenario) -> bool:
    return not scenario.behaviours and scenario.contacts is None


def announce(scenario: Scenario) -> None:
    """Check the scenario, and point out what its user may not expect."""
    check_runnable(scenario)
    if scenario.unrepeatable:
        note(f"This scenario does not repeat the run that it came from: {scenario.unrepeatable}.")
    for text in notes_on(scenario):
        note(text)


class Runner:
    """Checks and prepares a scenario once, and runs it with any seed."""

    def __init__(self, scenario: Scenario, track: bool | list[Hashable] | None = False) -> None:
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
        token = checked.set(True)
        try:
            return AgentsRun(start(self.scenario.replace(seed=seed), self._track))
        finally:
            checked.reset(token)

    def run(self, seed: int | None, progress: Progress | None = None) -> Outcome:
        scenario = self.scenario
        if scenario.engine in RANDOM_ENGINES:
            run = self.start(seed)
            run.advance(scenario.days, progress)
            return Outcome(run.columns(), run.tally, getattr(run, "model", None))
        if scenario.engine == "closure":
            solution = closure(scenario)
        else:
            solution = solve_kinetic(self._tabulation, scenario.days, progress=progress)
        columns = {name: solution.series[name].to_numpy() for name in solution.series}
        return Outcome(columns, getattr(solution, "tally", None), solution)
