"""Which method suits an outbreak, and how much work the particle filter takes on.

A particle makes every jump, so a large outbreak is dear. The Kalman filter costs the same at any
size, but it only approximates the luck of a few cases.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mesa_viralsir.engines.equations.kinetic import KineticRun
from mesa_viralsir.engines.particles.batch import has_shared_rates
from mesa_viralsir.fitting.curves import ExpectedCounts, start_equations
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.transitions.states.tabulate import Tabulation

MAX_EVENTS = 100_000  # infections, isolations, births and all else that is counted, in one run
MAX_NUMBERS = 50_000_000  # that all particles hold together, of their states and their paths
_MOST_COHORTS = 400  # the Kalman filter's work grows with the cube of their number
_MOST_DISPERSION = 1  # between cases, which is that of the exponential stages in its variance
_FEW_EVENTS = 150  # up to which the particle filter is quick, and may be needed
_EVENTS_PER_FILTER = 1e6  # some hundredths of a second
_OVERSHOOT = 100  # how much larger than the fitted outbreak one that is tried may be


class BeyondParticlesError(InputError):
    """The particle filter cannot make a fit, which the Kalman filter may."""

    def __init__(self, cause: str, way_on: str = "") -> None:
        super().__init__(f"{cause} {way_on}. Without chance=True or particles, the fit chooses.")
        self.cause = cause


class Outlook(NamedTuple):
    """The outbreak that the equations' estimates give, up to the end of the forecast."""

    tabulation: Tabulation
    events: np.ndarray  # up to each day
    seen: float  # events up to the last count
    ahead: int  # days of forecast
    switched: list[str]  # the triggers that change between the counts
    remarks: list[str]

    @property
    def suits_particles(self) -> bool:
        plan = self.tabulation.plan
        return self.seen <= _FEW_EVENTS and has_shared_rates(plan) and not plan.has_own_numbers

    @property
    def against_kalman(self) -> str | None:
        """Why the Kalman filter cannot be honest here, and the way round that."""
        if len(self.tabulation.table.compartment) > _MOST_COHORTS:
            return f"its traits and waits make over {_MOST_COHORTS} groups. Use fewer"
        course, factors = self.tabulation.course, self.tabulation.plan.transitions
        if any(isinstance(one.by, Formula) for row in factors for one in row.own) or (
            course and max(one.dispersion for one in course.profiles) > _MOST_DISPERSION
        ):
            return (
                "a few cases may do most of the infecting, by a Variable or by their Course. Give"
                " them alike curves, and Superspreading for the rest"
            )
        if self.switched:
            return (
                f"luck decides the days on which {shown(self.switched[0])} is switched on or off."
                " Give that measure its known start and end in place of its trigger"
            )
        return None


class Effort(NamedTuple):
    particles: int
    most_particles: int
    most_events: float  # in a run at values that are tried
    ahead: int  # days of forecast


def look_ahead(
    curves: ExpectedCounts, values: Mapping[str, float], forecast: int | None
) -> Outlook:
    ahead = forecast
    if ahead is None:
        ahead = max(min(curves.days // 2, 28), 7, *(2 * one.pace for one in curves.series))
    run, refusal = _solved(curves, values, curves.days + ahead)
    events, changes = _events(run), np.ptp(run.tally.flags[: curves.days], axis=0)
    if refusal and forecast is not None:
        raise InputError(f"There can be no forecast of {forecast} days. {refusal}")
    remarks = [f"The forecast ends on day {len(events) - 1}. {refusal}"] if refusal else []
    switched = list(itertools.compress(run.tabulation.rules.flags, changes))
    return Outlook(
        run.tabulation,
        events,
        events[curves.days],
        len(events) - 1 - curves.days,
        switched,
        remarks,
    )


def choose_effort(
    curves: ExpectedCounts, outlook: Outlook, particles: int | None, forecast: int | None
) -> Effort:
    """A small outbreak gets more particles."""
    tabulation, events, seen = outlook[:3]
    table = tabulation.table
    if tabulation.plan.has_own_numbers:
        raise BeyondParticlesError(
            "The particle filter cannot run a Course or a Variable.", "Leave it out"
        )
    if seen > MAX_EVENTS and not particles:
        raise BeyondParticlesError(
            f"This outbreak has about {seen:,.0f} infections and other events, and the particle"
            f" filter takes on {MAX_EVENTS:,}, since it simulates each many thousand times.",
            "Fit its first weeks with between, or give particles and wait",
        )
    if forecast is None:
        events = events[events <= 2 * max(MAX_EVENTS, seen)]
    ahead = len(events) - 1 - curves.days
    room = MAX_NUMBERS // (len(table.load) + (len(curves.series) + 2) * len(events))
    if (particles or 0) > room:
        raise InputError(f"With these states and days, there is room for {room:,} particles.")
    cost = (
        (2 * seen + 7 * curves.days) * max(len(table.actor) / 10, 1) * (1 + tabulation.keeps_loads)
    )
    count, growth = round(int(np.clip(_EVENTS_PER_FILTER / cost, 400, 5000)), -2), 8
    if not has_shared_rates(tabulation.plan):
        count, growth = 100, 4
    first, most = (particles or min(number, room) for number in (count, growth * count))
    return Effort(first, most, max(_OVERSHOOT * seen, MAX_EVENTS), ahead)


def is_affordable(curves: ExpectedCounts, values: Mapping[str, float], effort: Effort) -> bool:
    """In a large population, a few tenths more on R0 can turn hundreds of cases into millions."""
    if 3 * curves.scenario.population <= effort.most_events:
        return True
    return bool(_events(_solved(curves, values, curves.days)[0])[-1] <= effort.most_events)


def _solved(
    curves: ExpectedCounts, values: Mapping[str, float], days: int
) -> tuple[KineticRun, InputError | None]:
    """The equations, and why their days end early, as where a daily series does."""
    with noting():
        run = start_equations(Tabulation(curves.plan(values), loads=False), days)
        run.advance(curves.days)
        try:
            run.advance(days)
        except InputError as error:
            return run, error
    return run, None


def _events(run: KineticRun) -> np.ndarray:
    return np.maximum.accumulate(run.tally.counted.sum((1, 2)))
