"""From a fit to the equations, which shows where to look, to a fit of the random process."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, stdtrit

from mesa_viralsir.engines.compiler.loops import check_numba, numba_works
from mesa_viralsir.fitting.chance import hindsight
from mesa_viralsir.fitting.chance.design import Design
from mesa_viralsir.fitting.chance.effort import (
    BeyondParticlesError,
    Outlook,
    choose_effort,
    look_ahead,
)
from mesa_viralsir.fitting.chance.filter import Filtered, ParticleFilter
from mesa_viralsir.fitting.chance.scoring import KalmanLikelihood
from mesa_viralsir.fitting.diagnostics import agreement, diagnose, without_effect
from mesa_viralsir.fitting.goodness_of_fit import misfit
from mesa_viralsir.fitting.likelihood import CountLikelihood
from mesa_viralsir.fitting.search import ScoredPoint, SearchResult, Tick, Z, covariance, search
from mesa_viralsir.fitting.space import Free, values_at
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.settings import Setting

PARTICLES = Setting("Particles", minimum=50, maximum=1_000_000, whole=True, optional=True)
FORECAST = Setting("Days to forecast", maximum=1000, whole=True, optional=True)
MAX_FREE = 6  # for the particle filter
_REPEATS, _DRAWS = 10, 40  # filters for the Monte Carlo error, and for the bands
_FEW_EFFECTIVE, _TOO_NOISY = 5, 1.5  # particles, and the deviation of a filter's log-likelihood


class ChanceOptions(NamedTuple):
    by_particles: bool  # or else the fit chooses
    particles: int | None
    forecast: int | None
    profiled: bool
    seed: int


class ChanceFit(NamedTuple):
    method: str
    free: list[Free]  # those that it fitted
    found: SearchResult
    values: dict[str, float]  # of all the free names
    error: float  # of the log-likelihood
    hindsight: hindsight.Hindsight
    remarks: list[str]
    notes: list[str]


def fit_with_chance(
    likelihood: CountLikelihood, guide: SearchResult, request: ChanceOptions, tick: Tick
) -> ChanceFit:
    """`guide` is the search of the equations' `likelihood`."""
    outlook = look_ahead(
        likelihood.curves, likelihood.model_values(guide.best.point), request.forecast
    )
    if request.by_particles:
        return _by_particles(likelihood, guide, outlook, request, tick)
    if reason := outlook.against_kalman:
        try:
            return _by_particles(likelihood, guide, outlook, request, tick)
        except BeyondParticlesError as error:
            raise InputError(
                f"No method here can allow for this outbreak's chance. {error.cause} The Kalman"
                f" filter cannot, since {reason}; or ask for the equations alone, with chance=False"
                " (--no-chance)."
            ) from None
    if outlook.suits_particles and numba_works():
        # Where the particles miss a count, the Kalman filter follows it and its notes name it.
        with contextlib.suppress(BeyondParticlesError):
            return _by_particles(likelihood, guide, outlook, request, tick)
    return _by_kalman(likelihood, guide, outlook, request, tick)


def _by_kalman(
    equations: CountLikelihood,
    guide: SearchResult,
    outlook: Outlook,
    request: ChanceOptions,
    tick: Tick,
) -> ChanceFit:
    curves, counting = equations.curves, equations.counting
    free = [_rescaled(one, equations.counts) for one in equations.free]
    likelihood, starts = KalmanLikelihood(equations, free), list[ScoredPoint]()
    for optimum in guide.optima:
        point = np.array([*map(Free.unit, free, values_at(equations.free, optimum.point).values())])
        # Starts that met are one, whose filters are remembered.
        same = (one for one in starts if np.abs(one.point - point).max() < 0.02)
        starts.append(next(same, None) or likelihood.score_start(point))
    if not (starts := [one for one in starts if math.isfinite(one.log_likelihood)]):
        raise InputError(
            f"The model cannot be run as the counts would have it. {likelihood.failure}"
        )
    reach = _reach(equations)
    found = search(likelihood, starts, request.profiled, tick, equations.by_day, reach)
    widened = found._replace(information=found.information * (Z / reach) ** 2)
    notes = misfit(
        curves.series,
        likelihood.expected(found.best.point),
        counting,
        values_at(free, found.best.point),
    )
    rng = np.random.default_rng(request.seed)
    return ChanceFit(
        "kalman",
        free,
        found,
        values_at(free, found.best.point),
        0.0,
        hindsight.by_kalman(curves, counting, free, widened, outlook.ahead, rng),
        [agreement(found), *outlook.remarks],
        [*notes, *diagnose(likelihood, found, ("noise_size",))],
    )


def _reach(likelihood: CountLikelihood) -> float:
    """The root deviance at an interval's ends.

    The noise that is fitted to a few counts is too small, since the estimates have followed them.
    Student's t allows for that, exactly so in a normal regression.
    """
    fitted = sum(not one.name.startswith("noise_size") for one in likelihood.free)
    if fitted == len(likelihood.free):
        return Z
    counts = sum(map(len, likelihood.counts))
    spare = counts - fitted
    return math.sqrt(counts * math.log1p(stdtrit(spare, 0.975) ** 2 / spare))


def _filtered_values(likelihood: CountLikelihood) -> list[int]:
    """The days of the week are left to the equations: the outbreak's luck knows no Sundays."""
    free = likelihood.free
    return [k for k, one in enumerate(free) if one not in likelihood.counting.weekday_factors] or [
        *range(len(free))
    ]


def _by_particles(
    likelihood: CountLikelihood,
    guide: SearchResult,
    outlook: Outlook,
    request: ChanceOptions,
    tick: Tick,
) -> ChanceFit:
    curves, counting, rng = (
        likelihood.curves,
        likelihood.counting,
        np.random.default_rng(request.seed),
    )
    first, chosen = values_at(likelihood.free, guide.best.point), _filtered_values(likelihood)
    if len(chosen) > MAX_FREE:
        raise BeyondParticlesError(
            f"The particle filter fits up to {MAX_FREE} values besides the weekdays, and this fit"
            f" has {len(chosen)}, with the size of each series' noise.",
            "Free fewer, or give noise",
        )
    check_numba("The particle filter", "The Kalman filter and chance=False do without it.")
    free = [_rescaled(likelihood.free[k], likelihood.counts) for k in chosen]
    effort = choose_effort(curves, outlook, request.particles, request.forecast)
    design = Design(ParticleFilter(curves, counting), free, first, effort, rng, tick)
    spread = np.clip(2.5 * np.sqrt(np.diag(covariance(guide.information)))[chosen], 0.03, 0.12)
    surface, found = design.explore(
        np.array([one.unit(first[one.name]) for one in free]), spread, _reach(likelihood)
    )
    # A noisy surface is never quite flat, so it takes the equations to show a value has no effect.
    unlimited = {
        one.name for one, ends in zip(free, found.limits, strict=True) if np.ptp(ends) == 1
    }
    idle = unlimited & without_effect(likelihood, guide)
    if not request.profiled:
        found = found._replace(limits=np.full_like(found.limits, np.nan))
    point, values = found.best.point, design.values(found.best.point)

    # Fresh filters, since the top of the surface is where luck was best.
    repeats = []
    for _ in range(_REPEATS):
        repeats.append(design.filter.run(values, design.particles, rng))
        tick()
    _check_collapse(repeats, design.particles)
    logs = np.array([one.log_likelihood for one in repeats])
    height = float(logsumexp(logs) - math.log(_REPEATS))
    error = float(logs.std(ddof=1) / math.sqrt(_REPEATS))

    draws = [design.values(design.affordable(p, point)) for p in surface.draws(point, _DRAWS, rng)]
    each = max(design.particles // 2, 50)  # many small filters spread the bands more evenly
    seen = hindsight.by_particles(design.filter, draws, each, effort.ahead, rng, tick)
    notes = misfit(
        curves.series, [*zip(seen.means, counting.noises(values), strict=True)], counting, values
    )
    notes += diagnose(design, found, ("noise_size",), idle)
    remarks = [
        f"It ran {design.filters:,} filters of up to {design.particles:,} particles. The"
        f" log-likelihood is from {_REPEATS} more, and its ± is their Monte Carlo error.",
        *outlook.remarks,
    ]
    if len(free) < len(first):
        remarks.append("The factors of the weekdays are from the equations.")
    found = found._replace(optima=[found.best._replace(log_likelihood=height)])
    return ChanceFit("particles", free, found, values, error, seen, remarks, notes)


def _rescaled(one: Free, counts: Sequence[np.ndarray]) -> Free:
    """On a scale where the log-likelihood is nearer to a parabola, and with whole first cases."""
    if one.name.startswith("noise_size"):  # past the size of the counts, noise is Poisson's
        every = np.hstack(counts)
        return one._replace(saturates=float(np.median(every[every > 0])) if every.any() else 1.0)
    if one.name == "infected":
        if one.high <= 1:
            raise InputError("In a real outbreak, infected is at least 1. Raise its upper bound.")
        return one._replace(low=max(one.low, 1))
    return one


def _check_collapse(repeats: Sequence[Filtered], particles: int) -> None:
    days = list(repeats[0].effective)
    effective = np.median([list(one.effective.values()) for one in repeats], axis=0)
    deviation = np.std([one.log_likelihood for one in repeats], ddof=1)
    if effective.min() < _FEW_EFFECTIVE or deviation > _TOO_NOISY:
        raise BeyondParticlesError(
            f"The particle filter has collapsed: on day {days[effective.argmin()]}, about"
            f" {effective.min():.0f} of its {particles:,} runs came near the counts, and its"
            f" log-likelihood varies by {deviation:.2g} from one filter to the next.",
            "Check that count and the start, allow more noise, or give more particles",
        )
