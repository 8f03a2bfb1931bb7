"""The paper's 11 equations, written out by hand as a check that shares no code with the rules."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from macro.integration import COUNTERS, YEAR, Integrator, Solution, series_values
from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.inputs.settings import Setting

COMPARTMENTS = ("S", "I1", "I2", "H1", "H2", "R")
Detection = Callable[[float], float]
Testing = Callable[[float, float], float]
Parameters = Any  # macro.Parameters, whose own defaults come from these equations


def solve_closure(
    parameters: Parameters,
    *,
    population: int = 1_000_000,
    infected: int = 1,
    days: int = YEAR,
    seeds: Iterable[tuple[int, str, float]] = (),
    changes: Iterable[tuple[float, Parameters]] = (),
    detection: Detection | None = None,
    testing: Testing | None = None,
) -> Solution:
    """Solve the macroscopic model with its monokinetic closure.

    Args:
        parameters: The model's `Parameters`.
        population: People at the start.
        infected: Of them, those in I1.
        days: The length of the run.
        seeds: More who do not start as susceptible, each as (count, compartment, load).
        changes: Pairs of a day and the `Parameters` from then on.
        detection: A function of the load, in place of α_H(v).
        testing: A function of the day and the density of I_j, in place of λ_Hj,Ij(t), a day.

    >>> from macro import Parameters
    >>> round(solve_closure(Parameters.preset("uncontrolled")).peak_day, 1)
    61.2
    """
    population = Setting("", minimum=1, maximum=1e12, whole=True).read("population", population)
    days = Setting("", maximum=1e6, whole=True).read("days", days)
    total = population / parameters.resident_share
    start = np.zeros(12 + len(COUNTERS))
    start[0] = population
    for count, name, load in [(infected, "I1", parameters.initial_load), *seeds]:
        index = COMPARTMENTS.index(choose("compartment", name, COMPARTMENTS))
        start[0] -= Setting("", maximum=1e12).read("infected", count)
        start[index] += count
        start[6 + index] += count * Setting("", maximum=1).read("load", load)
    if start[0] < 0:
        raise InputError(f"There are more seeds than the population of {population:,}.")

    options: dict[str, Any] = {"method": "LSODA", "rtol": 1e-12, "atol": 1e-22 / total}
    if testing or detection:
        # A user's function may switch on for half a day. Across its jump, no step is short enough
        # to keep a tiny tolerance in an empty compartment, and LSODA would try for ever.
        tolerance = np.full(len(start), 1e-11)
        tolerance[[1, 2, 7, 8]] = 1e-22 / total
        options = {"method": "DOP853", "rtol": 1e-10, "atol": tolerance, "max_step": 0.2}
    infectious, rows = np.zeros_like(start), np.zeros((days + 1, len(start)))
    infectious[[1, 2]] = total
    integrator = Integrator(start / total, infectious, rows.__setitem__)
    phases = sorted([(0, parameters), *changes], key=lambda change: change[0])
    for (_, values), end in zip(phases, [*(day for day, _ in phases[1:]), days], strict=True):
        integrator.advance(min(end, days), _equations(values, detection, testing), **options)
    rows *= total
    rows[0] = start  # free of the rounding in and out of densities
    series = series_values(COMPARTMENTS, COUNTERS, rows[:, :6], rows[:, 6:12], rows[:, 12:])
    return Solution(pd.DataFrame(series), integrator.peak, integrator.peak_day)


def _isolation_rate(
    p: Parameters, detection: Detection | None, testing: Testing | None
) -> Callable[[float, float, float], float]:
    """λ_Hj,Ij(t) · α_H(n/ρ), given the time and the compartment's density and momentum."""
    by_load = p.isolation == "viral-load"
    if p.isolation == "none" and not (detection or testing):
        return lambda time, density, momentum: 0.0

    def rate(time: float, density: float, momentum: float) -> float:
        v = min(max(momentum / density, 0), 1) if density > 0 else p.initial_load
        chance = detection(v) if detection else p.detection_probability * (v if by_load else 1)
        tests = testing(time, density) if testing else p.testing_rate * (density if by_load else 1)
        if not 0 <= chance <= 1:
            raise InputError(f"detection({v:g}) is {chance}; it must be between 0 and 1.")
        if not -1e-9 <= tests < np.inf:
            raise InputError(f"testing on day {time:g} is {tests}; it must be a rate from 0 up.")
        return tests * chance

    return rate


def _equations(
    p: Parameters, detection: Detection | None, testing: Testing | None
) -> Callable[[float, np.ndarray], np.ndarray]:
    isolation_rate = _isolation_rate(p, detection, testing)
    beta, v0, nu1, nu2 = p.transmission_rate, p.initial_load, p.load_rise, p.load_decay
    births, mu, d = p.birth_rate * p.resident_share, p.death_rate, p.disease_death_rate
    peaking, recovering = p.load_update_rate * nu1, p.load_update_rate * nu2

    def derivative(time: float, state: np.ndarray) -> np.ndarray:
        S, I1, I2, H1, H2, R, _, nI1, nI2, nH1, nH2, nR = state[:12].tolist()
        new = beta * S * (I1 + I2)
        k1, k2 = isolation_rate(time, I1, nI1), isolation_rate(time, I2, nI2)
        return np.array([
            births - new - mu * S,
            new - (k1 + peaking + mu) * I1,
            peaking * I1 - (k2 + recovering + mu) * I2,
            k1 * I1 - (peaking + d + mu) * H1,
            peaking * H1 + k2 * I2 - (recovering + d + mu) * H2,
            recovering * (I2 + H2) - mu * R,
            0,  # the susceptible carry no load
            v0 * new - peaking * (nI1 + (nu1 - 1) * (I1 - nI1)) - (k1 + mu) * nI1,
            peaking * (nI1 + nu1 * (I1 - nI1)) - (k2 + recovering * (2 - nu2) + mu) * nI2,
            k1 * nI1 - peaking * (nH1 + (nu1 - 1) * (H1 - nH1)) - (d + mu) * nH1,
            peaking * (nH1 + nu1 * (H1 - nH1)) + k2 * nI2 - (recovering * (2 - nu2) + d + mu) * nH2,
            recovering * (1 - nu2) * (nI2 + nH2) - (recovering + mu) * nR,
            new,  # CI
            k1 * I1 + k2 * I2,  # CH
            d * (H1 + H2),  # CD
            mu * (S + I1 + I2 + H1 + H2 + R),
            births,
        ])  # fmt: skip

    return derivative
