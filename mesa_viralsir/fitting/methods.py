"""Which method suits a fit to counts: the equations, a Kalman filter or a particle filter.

A particle makes every jump, so a large outbreak is dear. The Kalman filter costs the same at any
size, but it only approximates the luck of a few cases.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.special import stdtrit

from mesa_viralsir.engines.compiler.loops import numba_works
from mesa_viralsir.engines.particles.batch import has_shared_rates
from mesa_viralsir.fitting.chance.design import BeyondParticlesError, Design, Effort
from mesa_viralsir.fitting.chance.hindsight import Findings, by_equations, by_kalman
from mesa_viralsir.fitting.chance.kalman import KalmanLikelihood
from mesa_viralsir.fitting.count_likelihood import CountLikelihood
from mesa_viralsir.fitting.curves import ExpectedCounts
from mesa_viralsir.fitting.likelihood import Values, candidates, ranked
from mesa_viralsir.fitting.search import SearchOptions, SearchResult, Z, search
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.model.formula import Formula

MAX_EVENTS = 100_000  # infections, isolations, births and all else that is counted, in one run
MAX_NUMBERS = 50_000_000  # that all particles hold together, of their states and their paths
_MOST_COHORTS = 400  # the Kalman filter's work grows with the cube of their number
_MOST_DISPERSION = 1  # between cases, which is that of the exponential stages in its variance
_FEW_EVENTS = 150  # up to which the particle filter is quick, and may be needed
_EVENTS_PER_FILTER = 1e6  # some hundredths of a second
_OVERSHOOT = 100  # how much larger than the fitted outbreak one that is tried may be


def fit_counts(
    equations: CountLikelihood,
    options: SearchOptions,
    chance: bool | None,
    particles: int | None,
    forecast: int | None,
) -> Findings:
    """Each method begins with a search of the `equations`, which shows where to look."""
    reach = options.reach if chance is False else 0
    guide = search(equations, _starts(equations, options), reach, options.tick)
    if chance is False:
        return by_equations(equations, guide, options.rng())
    outlook, findings = Outlook(equations.curves, guide.values, forecast), None
    is_asked, reason = chance or particles, outlook.against_kalman
    if is_asked or reason or (outlook.suits_particles and numba_works()):
        try:
            design = Design(equations.curves, guide, outlook.effort(particles), options)
            findings = design.findings(_reach(equations))
        except BeyondParticlesError as error:
            if is_asked:
                raise
            if reason:
                raise InputError(
                    f"No method here can allow for this outbreak's chance. {error.cause} The"
                    f" Kalman filter cannot, since {reason}; or ask for the equations alone, with"
                    " chance=False (--no-chance)."
                ) from None
    # Where the particles miss a count, the Kalman filter follows it and its notes name it.
    findings = findings or _with_kalman(equations, guide, outlook.until, options)
    return findings._replace(remarks=[*findings.remarks, *outlook.remarks])


def _starts(equations: CountLikelihood, options: SearchOptions) -> list[np.ndarray]:
    """The first guess, and the best of many other points at which the model can be run."""
    points = candidates(equations.free, 8 * options.starts, options.rng())
    equations.curves.add_spare_contacts([*map(equations.values, points)])
    has_guess = math.isfinite(equations.log_likelihood(points[0]))
    scored = equations.runnable(points[:1] if has_guess and options.starts == 1 else points)
    starts = [*scored[:has_guess], *ranked(scored[has_guess:])][: options.starts]
    most = np.max([equations.means(one.point) for one in starts], axis=0)
    for series, rows in equations.counting.rows.items():
        if series.counts.any() and most[rows].max() < 1e-8:
            raise InputError(
                f"{shown(series.name)} is observed as {series.meaning}, but the scenario has none."
                " Observe something else, or check its preset, its first cases and its behaviours."
            )
    equations.look_for_steps(ranked(starts)[0].point)
    return [one.point for one in starts]


def _reach(likelihood: CountLikelihood) -> float:
    """The root deviance at an interval's ends.

    The noise that is fitted to a few counts is too small, since the estimates have followed them.
    Student's t allows for that, exactly so in a normal regression.
    """
    if not any(one.is_noise for one in likelihood.free):
        return Z
    counts = len(likelihood.counting.counts)
    spare = counts - sum(not one.is_noise for one in likelihood.free)
    return math.sqrt(counts * math.log1p(stdtrit(spare, 0.975) ** 2 / spare))


def _with_kalman(
    equations: CountLikelihood, guide: SearchResult, until: int, options: SearchOptions
) -> Findings:
    likelihood, points = KalmanLikelihood(equations), [one.point for one in guide.optima]
    # Starts that met are one, whose filters are remembered.
    points = [next(one for one in points if np.abs(one - own).max() < 0.02) for own in points]
    starts, reach = [one.point for one in likelihood.runnable(points)], _reach(likelihood)
    found = search(likelihood, starts, reach if options.reach else 0, options.tick)
    widened = found._replace(information=found.information * (Z / reach) ** 2)
    return by_kalman(likelihood, widened, until, options.rng())


class Outlook:
    """The outbreak that the equations give at `values`, `until` the end of the forecast."""

    def __init__(self, curves: ExpectedCounts, values: Values, forecast: int | None) -> None:
        paces = (one.pace for one in curves.counting.series)
        ahead = max(min(curves.days // 2, 28), 7, 2 * max(paces)) if forecast is None else forecast
        run, self.remarks = curves.solved(values, ahead), []
        try:
            with noting():
                run.advance(curves.days + ahead)
        except InputError as error:  # as where a daily series ends
            if forecast is not None:
                raise InputError(f"There can be no forecast of {forecast} days. {error}") from None
            self.remarks.append(f"The forecast ends on day {run.day}. {error}")
        self._curves, self._tabulation, self._forecast = curves, run.tabulation, forecast
        self._events = np.maximum.accumulate(run.tally.counted.sum((1, 2)))  # up to each day
        self._seen, self.until = self._events[curves.days], run.day
        changes = np.ptp(run.tally.flags[: curves.days], axis=0)
        self._switched = list(itertools.compress(run.tabulation.rules.flags, changes))

    @property
    def suits_particles(self) -> bool:
        return self._seen <= _FEW_EVENTS and has_shared_rates(self._tabulation.plan)

    @property
    def against_kalman(self) -> str | None:
        """Why the Kalman filter cannot be honest here, and the way round that."""
        if len(self._tabulation.table.compartment) > _MOST_COHORTS:
            return f"its traits and waits make over {_MOST_COHORTS} groups. Use fewer"
        course, factors = self._tabulation.course, self._tabulation.plan.transitions
        if any(isinstance(one.by, Formula) for row in factors for one in row.own) or (
            course and max(one.dispersion for one in course.profiles) > _MOST_DISPERSION
        ):
            return (
                "a few cases may do most of the infecting, by a Variable or by their Course. Give"
                " them alike curves, and Superspreading for the rest"
            )
        if self._switched:
            return (
                f"luck decides the days on which {shown(self._switched[0])} is switched on or off."
                " Give that measure its known start and end in place of its trigger"
            )
        return None

    def effort(self, particles: int | None) -> Effort:
        """Unless their number is given, a small outbreak gets more particles."""
        tabulation, seen, events = self._tabulation, self._seen, self._events
        table, counting = tabulation.table, self._curves.counting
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
        if self._forecast is None:
            events = events[events <= 2 * max(MAX_EVENTS, seen)]
        room = MAX_NUMBERS // (len(table.load) + (len(counting.series) + 2) * len(events))
        if (particles or 0) > room:
            raise InputError(f"With these states and days, there is room for {room:,} particles.")
        per_event = max(len(table.actor) / 10, 1) * (1 + tabulation.keeps_loads)
        affordable = _EVENTS_PER_FILTER / (2 * seen + 7 * counting.days) / per_event
        count = round(int(np.clip(affordable, 400, 5000)), -2)
        usual = (count, 8 * count) if has_shared_rates(tabulation.plan) else (100, 400)
        first, most = (particles or min(number, room) for number in usual)
        return Effort(first, most, max(_OVERSHOOT * seen, MAX_EVENTS), len(events) - 1)
