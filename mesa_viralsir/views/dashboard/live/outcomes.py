"""How a run ends."""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.starting import next_day
from mesa_viralsir.results.runner import Outcome
from mesa_viralsir.results.summary import summarise
from mesa_viralsir.transitions.tally import columns, infectious
from mesa_viralsir.views.replay.cautions import cases_can_arrive_until


def died_out(model: EpidemicBase) -> bool:
    """Whether it has ended without taking off, as a `Result` would say."""
    tally = model.simulation.tally
    return summarise(model.spec, Outcome(columns(model.rules, tally), tally, model))["died_out"]


def fate_of(model: EpidemicBase) -> str:
    """It is "going" for as long as it may yet have died out."""
    if not model.count("infected"):
        return "died out" if died_out(model) else "outbreak"
    ever = columns(model.rules, model.simulation.tally)["infections"][-1]
    return "going" if model.running and ever < model.spec.population ** (2 / 3) else "outbreak"


def days_to_the_end(model: EpidemicBase, until: float = np.inf) -> Iterator[None]:
    """Steps it until no case or time apart is left or can come, and pauses before each day."""
    quiet_from = cases_can_arrive_until(model.spec)
    while model.running and model.day < until:
        if not (model.count("infected") or model.count_apart()) and model.day >= quiet_from:
            return
        yield
        next_day(model)


def whole_curve(model: EpidemicBase, seconds: float) -> np.ndarray | None:
    """The number infectious on each day, if the run can be finished within `seconds`."""
    deadline = time.perf_counter() + seconds
    if any(time.perf_counter() > deadline for _ in days_to_the_end(model)):
        return None
    curve = infectious(model.rules, model.simulation.tally).astype(np.int32)
    return np.pad(curve, (0, model.spec.days - model.day)) if model.running else curve
