"""What the equations say of a scenario: its curves, its histogram of loads, and its R0."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Iterator

import numpy as np

import macro
from macro.branching import NoNumber
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.results.curves import reference_curves
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.reproduction import EarlySpread
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.views.dashboard.scenario import caps
from mesa_viralsir.views.replay.wire import Message

BINS = 20
PATIENCE = 3  # seconds of this thread's own time


def curves(scenario: Scenario) -> Message | None:
    """There are none if they would keep other tabs waiting."""

    def keep_time(day: int) -> None:
        if time.thread_time() > deadline:
            raise TimeoutError

    if caps.is_too_large(scenario):
        return None
    deadline = time.thread_time() + PATIENCE
    with noting(), contextlib.suppress(TimeoutError):
        limit, closure, caveat, part = reference_curves(scenario, watch=_bins, progress=keep_time)
        kinetic, paper = (
            None if frame is None else {name: frame[name].to_numpy(np.float32) for name in frame}
            for frame in (limit.series, closure)
        )
        return r0_tile(scenario, part, caveat) | {
            "kinetic": kinetic,
            "closure": paper,
            "closure_is_exact": closure is None and not (scenario.behaviours or caveat),
            "histogram": limit.watched.astype(np.float32),
            "bins": BINS,
        }
    return None


def _bins(tabulation: Tabulation) -> np.ndarray | None:
    if tabulation.course:  # whose equations keep only the mean load
        return None
    table = tabulation.table
    bins = np.minimum(table.load * BINS, BINS - 1).astype(int)
    return np.eye(BINS)[bins].T * table.infected[table.cohort]


def r0_tile(scenario: Scenario, part: Scenario, caveat: str) -> Message:
    """`part` is as much of the scenario as has equations, and `caveat` says what it lacks."""
    early = EarlySpread(part.plan)
    try:
        r0 = early.number("r0")
    except NoNumber as reason:
        return {"r0": "–", "r0_explained": [f"There is no R0 to give: {reason}."], "caveat": caveat}
    steps = [*_explained(scenario, early, r0)]
    steps += [f"This is for the equations, which are {caveat}."] if caveat else []
    return {"r0": r0, "r0_explained": steps, "caveat": caveat}


def _explained(scenario: Scenario, early: EarlySpread, r0: float) -> Iterator[str]:
    """Sentences that derive the R0 on the tile from the settings on the screen."""
    p = scenario.timeline[0][1]
    days, plain = p.infectious_days(), macro.r_initial(p)
    chance = p.transmission_probability
    rate = f"On day 0, contacts {p.contact_rate:.3g} a day × chance {chance:.3g}"
    if scenario.rules.course:
        yield f"{rate} × the infectiousness of a case, added up over their illness, = {r0:.3g}."
        return
    if math.isinf(days):
        yield "With these settings a case stays infectious for ever."
        return
    at_first = {one.kind for one in scenario.behaviours if not getattr(one, "start", 0)}
    if at_first == {"severe-illness"} and p.disease_free_share == 1 and p.transmission_rate:
        # It does nothing to the spread but cut some cases short, so one product still gives R0.
        days, plain = r0 / p.transmission_rate, r0
    yield f"{rate} × {days:.3g} days infectious = {p.transmission_rate * days:.3g}."
    if p.disease_free_share != 1:
        yield (
            "The paper counts the year's future births among those whom one can meet, which makes"
            f" that {plain:.3g}. Its own R0 is for when births and deaths have come to balance:"
            f" {macro.r0(p):.3g}."
        )
    if not math.isclose(r0, plain, rel_tol=2e-3):
        yield f"The behaviours and the people of day 0 make it {r0:.3g}."
    try:
        if not math.isclose(controlled := early.number("overall_r0"), r0, rel_tol=2e-3):
            yield f"R0 leaves isolation out. With it, a case infects {controlled:.3g}."
        elif p.isolation == "viral-load":
            yield "Isolation by viral load leaves it so: while cases are rare, few are tested."
    except NoNumber as reason:
        yield f"R0 leaves isolation out. There is no number with it: {reason}."
