"""What the equations say of a scenario: its curves, its histogram of loads, and its R0."""

from __future__ import annotations

import math
import time
from concurrent.futures import Future

import numpy as np

import macro
from macro.branching import NoNumber
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.results.curves import reference_curves
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.reproduction import EarlySpread
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.views.dashboard.live import helpers
from mesa_viralsir.views.dashboard.live.memory import shared
from mesa_viralsir.views.dashboard.scenario import caps
from mesa_viralsir.views.dashboard.scenario.draft import law_of
from mesa_viralsir.views.replay.wire import Message

BINS = 20
PATIENCE = 3  # seconds of this thread's own time


class _TooSlow(Exception):
    pass


def curves(scenario: Scenario, base: Scenario) -> Future[Message]:
    """The curves, from a helper process.

    Every tab opens on the server's own scenario, so its curves are computed at once.
    """

    def submit() -> Future[Message]:
        if law_of(scenario) != law_of(base):
            return helpers.submit("equations", curves_now, scenario)
        done: Future[Message] = Future()
        done.set_result(curves_now(scenario))
        return done

    return shared("curves", scenario, base, submit)


def curves_now(scenario: Scenario) -> Message:
    """Compute the curves here. They are empty if that would keep other tabs waiting."""
    if caps.is_too_large(scenario):
        return {}
    try:
        with noting():
            return _curves(scenario)
    except _TooSlow:
        return {}


def _curves(scenario: Scenario) -> Message:
    def in_bins(tabulation: Tabulation) -> np.ndarray | None:
        if tabulation.course:  # whose equations keep only the mean load
            return None
        table = tabulation.table
        bins = np.minimum(table.load * BINS, BINS - 1).astype(int)
        return np.eye(BINS)[bins].T * table.infected[table.cohort]

    def keep_time(day: int) -> None:
        if time.thread_time() > deadline:
            raise _TooSlow

    deadline = time.thread_time() + PATIENCE
    limit, closure, caveat, part = reference_curves(scenario, watch=in_bins, progress=keep_time)
    kinetic, paper = (
        None if frame is None else {name: frame[name].to_numpy(np.float32) for name in frame}
        for frame in (limit.series, closure)
    )
    return {
        "kinetic": kinetic,
        "closure": paper,
        "closure_is_exact": closure is None and not (scenario.behaviours or caveat),
        "histogram": limit.watched.astype(np.float32),
        "bins": BINS,
    } | r0_tile(scenario, part, caveat)


def r0_tile(scenario: Scenario, part: Scenario, caveat: str) -> Message:
    """`part` is as much of the scenario as has equations, and `caveat` says what it lacks."""
    early = EarlySpread(part.plan)
    r0: float | str
    try:
        r0, explained = early.number("r0"), _explained(scenario, early, caveat)
    except NoNumber as reason:
        r0, explained = "–", [f"There is no R0 to give: {reason}."]
    return {"r0": r0, "r0_explained": explained, "caveat": caveat}


def _explained(scenario: Scenario, early: EarlySpread, caveat: str) -> list[str]:
    """Sentences that derive the R0 on the tile from the settings on the screen."""
    p = scenario.timeline[0][1]
    days, plain, r0 = p.infectious_days(), macro.r_initial(p), early.number("r0")
    if scenario.rules.course:
        return [
            f"On day 0, contacts {p.contact_rate:.3g} a day × chance"
            f" {p.transmission_probability:.3g} × the infectiousness of a case, added up over"
            f" their illness, = {r0:.3g}.",
            *([f"This is for the equations, which are {caveat}."] if caveat else []),
        ]
    if math.isinf(days):
        return ["With these settings a case stays infectious for ever."]
    at_first = {one.kind for one in scenario.behaviours if not getattr(one, "start", 0)}
    if at_first == {"severe-illness"} and p.disease_free_share == 1 and p.transmission_rate:
        # It does nothing to the spread but cut some cases short, so one product still gives R0.
        days, plain = r0 / p.transmission_rate, r0
    steps = [
        f"On day 0, contacts {p.contact_rate:.3g} a day × chance {p.transmission_probability:.3g}"
        f" × {days:.3g} days infectious = {p.transmission_rate * days:.3g}."
    ]
    if p.disease_free_share != 1:
        steps.append(
            "The paper counts the year's future births among those whom one can meet, which makes"
            f" that {plain:.3g}. Its own R0 is for when births and deaths have come to balance:"
            f" {macro.r0(p):.3g}."
        )
    if not math.isclose(r0, plain, rel_tol=2e-3):
        steps.append(f"The behaviours and the people of day 0 make it {r0:.3g}.")
    try:
        controlled = early.number("overall_r0")
    except NoNumber as reason:
        return [*steps, f"R0 leaves isolation out. There is no number with it: {reason}."]
    if not math.isclose(controlled, r0, rel_tol=2e-3):
        steps.append(f"R0 leaves isolation out. With it, a case infects {controlled:.3g}.")
    elif p.isolation == "viral-load":
        steps.append("Isolation by viral load leaves it so: while cases are rare, few are tested.")
    return [*steps, f"This is for the equations, which are {caveat}."] if caveat else steps
