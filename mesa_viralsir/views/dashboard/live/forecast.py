"""The forecast band: how a run could go on from one of its days.

A helper process computes it, and first runs the scenario to that day itself.
"""

from __future__ import annotations

import copy
import time
from collections.abc import Iterator
from concurrent.futures import Future

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.engines.compiler.loops import numba_works
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.plugin.model import start
from mesa_viralsir.results.runner import AgentsRun
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.checks import why_not_countable
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.tally import Tally, infectious
from mesa_viralsir.views.dashboard.live import helpers
from mesa_viralsir.views.dashboard.live.memory import shared
from mesa_viralsir.views.replay.wire import Message

# How many futures to run on counts, how many as forks of the agents, and the least for a band.
FUTURES, FORKS, FEWEST = 200, 40, 20
HORIZON = 150  # days ahead
PATIENCE = 4  # seconds of the helper's own time, for one band


def band(scenario: Scenario, base: Scenario, day: int) -> Future[Message]:
    def submit() -> Future[Message]:
        return helpers.submit("futures", band_now, scenario, day)

    alike = not day and _can_count(scenario)  # on day 0, counts are the same whatever the seed
    return shared(("band", day, None if alike else scenario.seed), scenario, base, submit)


def band_now(scenario: Scenario, day: int) -> Message:
    """The 5% and 95% points of the number infectious on the days from `day`, or why not."""
    curves, deadline = [], np.inf
    until = min(day + HORIZON, scenario.days)
    with noting():
        model = start(scenario, track=False)
        AgentsRun(model).advance(day)
        try:
            for tally in (_counted if _can_count(scenario) else _forked)(model, until):
                curves.append(infectious(scenario.rules, tally)[day:])
                deadline = min(deadline, time.process_time() + PATIENCE)  # the first may compile
                if time.process_time() > deadline:
                    break
        except InputError:  # too many states, or code that cannot be copied
            return {"why_not": "no futures for this model"}
    if len(curves) < FEWEST:
        return {"why_not": "futures take too long here"}
    return band_of(curves, day)


def band_of(curves: list[np.ndarray], day: int) -> Message:
    # Weibull's quantiles leave 5% beyond each end on average, however few the futures.
    low, high = np.quantile(curves, [0.05, 0.95], axis=0, method="weibull").astype(np.float32)
    return {"day": day, "low": low, "high": high, "futures": len(curves)}


def _can_count(scenario: Scenario) -> bool:
    return numba_works() and not (why_not_countable(scenario) or scenario.dt)


def _counted(model: EpidemicBase, until: int) -> Iterator[Tally]:
    from mesa_viralsir.engines.counts.engine import CountsEngine  # numba is slow to load

    scenario, so_far = model.spec, AgentsRun(model)
    tabulation = Tabulation(scenario.plan)
    engine, people = CountsEngine(tabulation), tabulation.states(*so_far.census(), so_far.stages())
    so_far.schedule.reporters = {}  # or each copy of the schedule would copy the model too
    for seed in range(FUTURES):
        future = engine.start(seed, until)
        future.go_on_from(people, so_far.tally, copy.deepcopy(so_far.schedule))
        future.advance(until)
        yield future.tally


def _forked(model: EpidemicBase, until: int) -> Iterator[Tally]:
    for seed in range(FORKS):
        future = model.fork(seed)
        AgentsRun(future).advance(until)
        yield future.simulation.tally.days(0, until)
