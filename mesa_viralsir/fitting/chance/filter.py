"""The bootstrap particle filter, which estimates the likelihood of counts without bias.

Many runs, the particles, go forward together. At each count, each is weighed by how likely it makes
that count. When the weight has gathered on few of them, they are resampled: the heavy are copied
and the light dropped. The likelihood is the product of the mean weights.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mesa_viralsir.engines.particles.batch import Particles, start_particles
from mesa_viralsir.fitting.curves import ExpectedCounts, with_first_cases
from mesa_viralsir.fitting.likelihood import Values
from mesa_viralsir.fitting.noise import LEAST_MEAN
from mesa_viralsir.fitting.series import rows_by_day
from mesa_viralsir.fitting.targets import INFECTIONS, INFECTIOUS, Target
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.transitions.states.tabulate import Tabulation

_RESAMPLE_BELOW = 0.7  # effective particles, as a share of all


class Filtered(NamedTuple):
    """One pass through the counts."""

    log_likelihood: float
    variance: float  # of that, as far as the unevenness of the weights shows it
    effective: dict[int, float]  # the effective number of particles, on each day with a count
    paths: np.ndarray  # particles × targets × days, all equally likely given the counts


@noting()
def particle_filter(
    curves: ExpectedCounts,
    values: Values,
    count: int,
    rng: np.random.Generator,
    until: int = 0,
    keep: int = 0,
) -> Filtered:
    """With `count` particles. It raises InputError where the model cannot be run.

    It gives `keep` paths, which may go on `until` a day after the counts. They have the series'
    targets, and then the infectious and the new infections.
    """
    series, reports, last = curves.counting.series, curves.counting.at(values), curves.days
    targets = [one.target for one in series] + ([INFECTIOUS, INFECTIONS] if keep else [])
    paths, due = np.zeros((count, len(targets), max(last, until) + 1)), rows_by_day(series)
    weights, log_likelihood, variance, effective = np.full(count, 1 / count), 0.0, 0.0, {}
    particles = _start(curves, values, count, max(last, until), rng)
    totals = np.zeros((count, len(targets)))
    for day in range(paths.shape[2]):
        particles.advance(day)
        now = np.column_stack([_numbers(particles, target, day) for target in targets])
        paths[:, :, day], totals = now - totals, now * [target.is_total for target in targets]
        for k in (k for k, target in enumerate(targets) if target.is_share):
            paths[:, k, day] /= _numbers(particles, targets[k].among, day).clip(1)
        if day not in due:
            continue
        can_give = weights > 0
        logs = np.log(weights, np.full(count, -np.inf), where=can_give)
        for number, row in due[day]:
            (days, shares), seen = reports[number].of_row(row), series[number].counts[row]
            means = paths[:, number, days] @ shares
            logs += reports[number].noise.of(row).log_pmf(seen, means + LEAST_MEAN)
            can_give &= (means > 0) | (seen == 0)
        weights = np.exp(logs - logs.max())
        log_likelihood += logs.max() + math.log(weights.sum())
        weights /= weights.sum()
        # Where no particle has a case to count, the weights are even and yet worthless.
        squares = weights @ weights
        effective[day] = can_give.any() / squares
        if 1 / squares < _RESAMPLE_BELOW * count or day == last:
            variance += squares - 1 / count
            parents = _systematic(weights, rng)
            if day == last:  # only the paths that are wanted need go on
                parents = rng.choice(parents, min(keep, count), replace=False)
            particles.resample(parents)
            paths, totals = paths.take(parents, 0), totals[parents]
            weights = np.full(count, 1 / count)
    return Filtered(log_likelihood, variance, effective, paths)


def _start(
    curves: ExpectedCounts, values: Values, count: int, days: int, rng: np.random.Generator
) -> Particles:
    """With 2.3 first cases, three particles in ten have 3 and the others 2."""
    plan = curves.plan(values)
    plans = [(plan, count)]
    if first := values.get("infected"):
        fewer, more = math.floor(first), math.floor(first % 1 * count + rng.random())
        plans = [(with_first_cases(plan, fewer), count - more)]
        plans += [(with_first_cases(plan, fewer + 1), more)]
    return start_particles(
        [(Tabulation(one, False), size) for one, size in plans if size], days, rng
    )


def _numbers(particles: Particles, target: Target, day: int) -> np.ndarray:
    """Each particle's level or running total now."""
    (sizes, counted), tabulation = particles.numbers(), particles.tabulation
    members = target.members(tabulation.rules, day)
    chosen = counted[:, members] if target.is_total else sizes[:, members[tabulation.subgroup]]
    return chosen.sum(1)


def _systematic(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Parents at evenly spaced points of the total weight, which adds little noise."""
    totals = weights.cumsum()
    points = (rng.random() + np.arange(len(weights))) / len(weights) * totals[-1]
    return totals.searchsorted(points, "right").clip(max=len(weights) - 1)
