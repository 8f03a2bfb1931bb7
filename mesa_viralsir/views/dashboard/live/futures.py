"""How a run ends, and how else it could go: the forecast band, and a chapter's many futures.

The generators here yield None before each day that they play, so that a `Gradual` can pause them.
"""

from __future__ import annotations

import copy
import time
from collections.abc import Callable, Iterator

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.copies import give_new_luck
from mesa_viralsir.agents.starting import next_day
from mesa_viralsir.engines.compiler.loops import numba_works
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.plugin.model import start
from mesa_viralsir.results.runner import AgentsRun, Outcome
from mesa_viralsir.results.summary import summarise
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.checks import why_not_countable
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.tally import columns, infectious
from mesa_viralsir.views.replay.cast import cases_can_arrive_until, hospital_of
from mesa_viralsir.views.replay.costs import costs_of
from mesa_viralsir.views.replay.wire import Message

# How many futures to run on counts, how many as forks of the agents, and the least for a band.
FUTURES, FORKS, FEWEST = 200, 40, 20
HORIZON = 150  # days ahead
PATIENCE = 4  # seconds of a helper's own time, for one band
NO_BAND = {"why_not": "no futures for this model"}
PRICED = ("lost_contacts", "tests", "isolation", "quarantine", "doses", "infections", "deaths")
FIRST_SEED = 1_000_001  # everyone gets the same futures, so that a class can compare its plans


def curve_of(model: EpidemicBase) -> np.ndarray:
    """The number infectious on each day so far."""
    return infectious(model.rules, model.simulation.tally).astype(np.int32)


def fate_of(model: EpidemicBase) -> str:
    """It is "going" for as long as it may yet die out, as a `Result` would say."""
    series = columns(model.rules, tally := model.simulation.tally)
    if not model.count("infected"):
        died_out = summarise(model.spec, Outcome(series, tally, model))["died_out"]
        return "died out" if died_out else "outbreak"
    is_small = series["infections"][-1] < model.spec.population ** (2 / 3)
    return "going" if model.running and is_small else "outbreak"


def _days_to_the_end(model: EpidemicBase, until: int) -> Iterator[None]:
    """Steps it until no case or time apart is left or can come."""
    quiet_from = cases_can_arrive_until(model.spec)
    while model.running and model.day < until:
        if not (model.count("infected") or model.count_apart()) and model.day >= quiet_from:
            return
        yield None
        next_day(model)


def whole_curve(model: EpidemicBase, until: int) -> Iterator[np.ndarray | None]:
    yield from _days_to_the_end(model, until)
    curve = curve_of(model)[: until + 1]
    yield np.pad(curve, (0, until + 1 - len(curve))) if model.running else curve


def outcomes(scenario: Scenario, count: int, usual_contacts: float) -> Iterator[Message | None]:
    """Of a chapter's futures. They are real agents, so that any behaviour works."""
    hospital = hospital_of(scenario)
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        model = start(scenario.replace(seed=seed), track=False)
        yield from _days_to_the_end(model, scenario.days)
        series = columns(model.rules, model.simulation.tally)
        totals = costs_of(model, usual_contacts) | {
            "doses": series.get("vaccinations", np.zeros(1)),
            "infections": series["infections"],
            "deaths": series["disease_deaths"],
        }
        severe = hospital and sum(series[name] for name in hospital["compartments"])
        yield {
            "infectious": curve_of(model),
            "severe": None if hospital is None else np.asarray(severe, np.int32),
            "died_out": fate_of(model) == "died out",
            "costs": {name: float(totals[name][-1]) for name in PRICED},
        }


def band_now(scenario: Scenario, day: int) -> Message:
    """The band from `day`, or why there is none. It is a helper's work."""
    curves, deadline = [], np.inf
    until = min(day + HORIZON, scenario.days)
    with noting():
        model = start(scenario, track=False)
        AgentsRun(model).advance(day)
        try:
            for curve in (_counted if can_count(scenario) else _forked)(model, until):
                curves.append(curve)
                deadline = min(deadline, time.process_time() + PATIENCE)  # the first may compile
                if time.process_time() > deadline:
                    break
        except InputError:  # too many states, or code that cannot be copied
            return NO_BAND
    return band_of(curves, day)


def band_of(curves: list[np.ndarray], day: int) -> Message:
    """The 5% and 95% points of the number infectious, on the days from `day`."""
    if len(curves) < FEWEST:
        return {"why_not": "futures take too long here"}
    # Weibull's quantiles leave 5% beyond each end on average, however few the futures.
    low, high = np.quantile(curves, [0.05, 0.95], axis=0, method="weibull").astype(np.float32)
    return {"day": day, "low": low[day:], "high": high[day:], "futures": len(curves)}


def can_count(scenario: Scenario) -> bool:
    return numba_works() and not (why_not_countable(scenario) or scenario.dt)


def _counted(model: EpidemicBase, until: int) -> Iterator[np.ndarray]:
    from mesa_viralsir.engines.counts.engine import CountsEngine  # numba is slow to load

    so_far, tabulation = AgentsRun(model), Tabulation(model.spec.plan)
    engine, people = CountsEngine(tabulation), tabulation.states(*so_far.census(), so_far.stages())
    so_far.schedule.reporters = {}  # or each copy of the schedule would copy the model too
    for seed in range(FUTURES):
        future = engine.start(seed, until)
        future.go_on_from(people, so_far.tally, copy.deepcopy(so_far.schedule))
        future.advance(until)
        yield infectious(model.rules, future.tally)


def _forked(model: EpidemicBase, until: int) -> Iterator[np.ndarray]:
    for seed in range(FORKS):
        future = model.fork(seed)
        AgentsRun(future).advance(until)
        yield curve_of(future)[: until + 1]


def band_curves(make: Callable[[], Scenario], day: int, fork: bool) -> Iterator[np.ndarray | None]:
    """For a band where there is no helper. Unless they `fork`, each future runs its own past."""
    for seed in range(FEWEST):
        if not (seed and fork):
            model = start(make(), track=False)
            while model.day < day and model.running:
                yield None
                next_day(model)
        if not fork:
            give_new_luck(model, seed)
        future, until = model.fork(seed) if fork else model, min(day + HORIZON, model.spec.days)
        yield from whole_curve(future, until)
        if not future.running and future.day < until:
            raise InputError("Its own code has ended it.")
