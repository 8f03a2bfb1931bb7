"""The bootstrap particle filter, which estimates the likelihood of counts without bias.

Many runs, the particles, go forward together. At each count, each is weighed by how likely it makes
that count. When the weight has gathered on few of them, they are resampled: the heavy are copied
and the light dropped. The likelihood is the product of the mean weights.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mesa_viralsir.engines.particles.start import Particles, start_particles
from mesa_viralsir.fitting.curves import ExpectedCounts, with_first_cases
from mesa_viralsir.fitting.noise import LEAST_MEAN
from mesa_viralsir.fitting.reporting import ObservationModel
from mesa_viralsir.fitting.series import rows_by_day
from mesa_viralsir.fitting.targets import Target
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.transitions.states.tabulate import Tabulation

_RESAMPLE_BELOW = 0.7  # effective particles, as a share of all


class Filtered(NamedTuple):
    """One pass through the counts."""

    log_likelihood: float
    variance: float  # of that, as far as the unevenness of the weights shows it
    effective: dict[int, float]  # the effective number of particles, on each day with a count
    paths: np.ndarray  # particles × targets × days, all equally likely given the counts


class ParticleFilter:
    def __init__(self, curves: ExpectedCounts, counting: ObservationModel) -> None:
        self.curves, self.counting = curves, counting
        self._due = rows_by_day(curves.series)

    def run(
        self,
        values: Mapping[str, float],
        count: int,
        rng: np.random.Generator,
        also: Sequence[Target] = (),
        ahead: int = 0,
        keep: int = 0,
    ) -> Filtered:
        """With `count` particles. It raises InputError where the model cannot be run.

        It gives `keep` paths, of the series' targets and then of `also`, which go on for `ahead`
        days past the counts.
        """
        series, last = self.curves.series, self.curves.days
        targets, reporting = [*(one.target for one in series), *also], self.counting.at(values)
        matrices = [how.matrix(one) for how, one in zip(reporting, series, strict=True)]
        paths = np.zeros((count, len(targets), last + ahead + 1))
        weights, log_likelihood, variance, effective = np.full(count, 1 / count), 0.0, 0.0, {}
        with noting():
            tabulation, particles = self._start(values, count, last + ahead, rng)
            totals = np.zeros((count, len(targets)))
            for day in range(last + ahead + 1):
                particles.advance(day)
                now = _numbers(tabulation, particles, targets, day)
                paths[:, :, day] = now - totals
                for k in (k for k, target in enumerate(targets) if target.is_share):
                    alive = _numbers(tabulation, particles, [targets[k].among], day)
                    paths[:, k, day] /= alive[:, 0].clip(1)
                totals = now * [target.is_total for target in targets]
                if day not in self._due:
                    continue
                logs = np.log(weights, np.full(count, -np.inf), where=weights > 0)
                can_give = weights > 0
                for number, row in self._due[day]:
                    matrix, how = matrices[number], reporting[number]
                    cells = slice(*matrix.indptr[row : row + 2])
                    true = paths[:, number, matrix.indices[cells]] @ matrix.data[cells]
                    means = how.share * true + LEAST_MEAN
                    noise = how.noise(series[number]).of_rows(row)
                    logs += noise.log_pmf(series[number].counts[row], means)
                    can_give &= (true > 0) | (series[number].counts[row] == 0)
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
                    paths = paths.take(parents, 0)
                    totals, weights = totals[parents], np.full(count, 1 / count)
        return Filtered(log_likelihood, variance, effective, paths)

    def _start(
        self, values: Mapping[str, float], count: int, days: int, rng: np.random.Generator
    ) -> tuple[Tabulation, Particles]:
        """With 2.3 first cases, three particles in ten have 3 and the others 2."""
        plan = self.curves.plan(self.counting.of_model(values))
        plans = [(plan, count)]
        if first := values.get("infected"):
            fewer, more = math.floor(first), math.floor(first % 1 * count + rng.random())
            plans = [(with_first_cases(plan, fewer), count - more)]
            plans += [(with_first_cases(plan, fewer + 1), more)]
        groups = [(Tabulation(one, loads=False), number) for one, number in plans if number]
        return groups[0][0], start_particles(groups, days, rng)


def _numbers(
    tabulation: Tabulation, particles: Particles, targets: Sequence[Target], day: int
) -> np.ndarray:
    """Particles × targets: each level or running total now."""
    sizes, counted = particles.numbers()
    found = np.zeros((len(sizes), len(targets)))
    for k, target in enumerate(targets):
        members = target.members(tabulation.rules, day)
        chosen = counted[:, members] if target.is_total else sizes[:, members[tabulation.subgroup]]
        found[:, k] = chosen.sum(1)
    return found


def _systematic(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Parents at evenly spaced points of the total weight, which adds little noise."""
    totals = weights.cumsum()
    points = (rng.random() + np.arange(len(weights))) / len(weights) * totals[-1]
    return totals.searchsorted(points, "right").clip(max=len(weights) - 1)
