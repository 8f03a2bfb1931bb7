"""Baseline: the `viral-load` preset as one hand-written numba loop, without recovered loads."""

from __future__ import annotations

import numba
import numpy as np

from macro import Parameters


def run_hard_wired(population: int, infected: int, days: int, seed: int) -> np.ndarray:
    """I1 + I2 on each day."""
    p = Parameters.preset("viral-load")
    values = (
        p.transmission_rate,
        p.initial_load,
        p.load_update_rate,
        p.load_rise,
        p.load_decay,
        p.testing_rate * p.detection_probability,
        p.disease_death_rate,
        p.death_rate,
        p.birth_rate * population,
        population / p.resident_share,
    )
    return _gillespie(population, infected, days, values, np.random.default_rng(seed))


@numba.njit(cache=True)
def _gillespie(
    population: int, infected: int, days: int, values: tuple[float, ...], rng: np.random.Generator
) -> np.ndarray:
    beta, v0, update, nu1, nu2, testing, fatal, mu, births, total = values
    loads = np.full((4, 2 * population), v0)  # I1, I2, H1, H2
    size = np.array([infected, 0, 0, 0])
    susceptible, recovered, now, day = population - infected, 0, 0.0, 0
    curve = np.zeros(days + 1, np.int64)
    while True:
        i1, i2, h1, h2 = size[0], size[1], size[2], size[3]
        cases = i1 + i2 + h1 + h2
        updating = update * cases
        infecting = beta * susceptible / total * (i1 + i2)
        test1, test2 = testing * i1 * i1 / total, testing * i2 * i2 / total
        dying, others = fatal * (h1 + h2), mu * (susceptible + recovered + cases)
        rate = updating + infecting + test1 + test2 + dying + others + births
        now += rng.standard_exponential() / rate
        while day <= now:
            curve[day] = i1 + i2
            day += 1
            if day > days:
                return curve
        x = rng.random() * rate
        target = -1
        if x < updating:
            group, seat = _seat(size, int(x / update))
            rising = group % 2 == 0
            v = loads[group, seat]
            loads[group, seat] = v + nu1 * (1 - v) if rising else (1 - nu2) * v
            if rng.random() >= (nu1 if rising else nu2):
                continue
            if rising:
                target = group + 1
            else:
                recovered += 1
        elif x < updating + infecting:
            susceptible -= 1
            loads[0, i1] = v0
            size[0] += 1
            continue
        elif x < updating + infecting + test1 + test2:
            group = int(x >= updating + infecting + test1)
            seat, target = int(rng.random() * size[group]), group + 2
            if rng.random() >= loads[group, seat]:
                continue
        elif x < rate - others - births:
            group, seat = _seat(size, i1 + i2 + int(rng.random() * (h1 + h2)))
        elif x < rate - births:
            seat = int(rng.random() * (susceptible + recovered + cases))
            if seat >= cases:
                was_susceptible = seat - cases < susceptible
                susceptible -= was_susceptible
                recovered -= not was_susceptible
                continue
            group, seat = _seat(size, seat)
        else:
            susceptible += 1
            continue
        if target >= 0:
            loads[target, size[target]] = loads[group, seat]
            size[target] += 1
        size[group] -= 1
        loads[group, seat] = loads[group, size[group]]


@numba.njit(inline="always")
def _seat(size: np.ndarray, seat: int) -> tuple[int, int]:
    group = 0
    while group < 3 and seat >= size[group]:
        seat -= size[group]
        group += 1
    return group, seat
