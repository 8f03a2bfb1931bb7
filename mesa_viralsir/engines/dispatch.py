"""Running a scenario on the engine that it names."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from macro.inputs import InputError
from macro.integration import Solution
from mesa_viralsir.agents.model import ViralSIR
from mesa_viralsir.agents.startup import check_for_agents
from mesa_viralsir.engines import equations
from mesa_viralsir.engines.agents import AgentsRun
from mesa_viralsir.engines.tabulate import tabulate, why_not_tabular
from mesa_viralsir.scenarios.scenario import Scenario, check_size

if TYPE_CHECKING:
    from mesa_viralsir.engines.counts import CountsRun

RANDOM_ENGINES = ("agents", "counts")
Progress = Callable[[int], object]  # is told how much is done


@dataclasses.dataclass(frozen=True)
class Outcome:
    """A run's series as plain arrays, and the model or solution that they came from."""

    columns: dict[str, np.ndarray]
    source: ViralSIR | Solution | None = None


def check_runnable(scenario: Scenario) -> None:
    """Refuse at once what the scenario's engine cannot honour."""
    check_size(scenario)
    engine = scenario.engine
    if engine == "agents":
        return check_for_agents(scenario)
    if scenario.dt is not None:
        raise InputError(f"The {engine} engine has no time step. Leave dt out, or use agents.")
    if reason := why_not_tabular(scenario):
        raise InputError(f"The {engine} engine cannot honour {reason}. The agents engine can.")
    if engine == "closure" and scenario.behaviours:
        raise InputError(
            f"The closure engine cannot honour the behaviour {scenario.behaviours[0].kind!r}."
            " The kinetic, counts and agents engines can."
        )
    return None


class Runner:
    """Checks and prepares a scenario once, and runs it with any seed."""

    def __init__(self, scenario: Scenario, track: bool | None = False) -> None:
        check_runnable(scenario)
        self.scenario, self._track = scenario, track
        if scenario.engine == "counts":
            from mesa_viralsir.engines.counts import CountsEngine  # numba is slow to load

            self._counts = CountsEngine(tabulate(scenario))

    def start(self, seed: int | None) -> AgentsRun | CountsRun:
        """A run of a random engine, on day 0."""
        if self.scenario.engine == "counts":
            return self._counts.start(seed, self.scenario.days)
        return AgentsRun(ViralSIR(self.scenario, seed=seed, track=self._track))

    def run(self, seed: int | None, progress: Progress | None = None) -> Outcome:
        scenario = self.scenario
        if scenario.engine in RANDOM_ENGINES:
            run = self.start(seed)
            run.advance(scenario.days, progress)
            return Outcome(run.columns(), run.model if isinstance(run, AgentsRun) else None)
        solve = equations.kinetic if scenario.engine == "kinetic" else equations.closure
        solution = solve(scenario)
        return Outcome(
            {name: solution.series[name].to_numpy() for name in solution.series}, solution
        )
