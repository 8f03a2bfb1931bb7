"""An extended Kalman filter on the linear noise approximation.

The equations carry the outbreak's likely state from one day to the next, with its covariance. A
count is scored against what the counts before it led us to expect, and then corrects that state.
So an outbreak that was early by luck is followed, and its luck is not put down to the estimates.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mesa_viralsir.engines.equations.linear_noise import LinearNoiseRun
from mesa_viralsir.fitting.curves import ExpectedCounts
from mesa_viralsir.fitting.noise import LEAST_MEAN
from mesa_viralsir.fitting.reporting import ObservationModel
from mesa_viralsir.fitting.series import ObservedSeries, rows_by_day
from mesa_viralsir.fitting.targets import INFECTIONS, INFECTIOUS, Target
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.transitions.states.tabulate import Tabulation

# The last is never set back to 0, and so gives the infections so far.
_UNSEEN = (INFECTIOUS, INFECTIONS, INFECTIONS)


class Moments(NamedTuple):
    means: np.ndarray
    variances: np.ndarray


class Belief:
    """A mean and a covariance, and the same for `kept` sums of them as they were in the past."""

    def __init__(self, size: int, kept: int) -> None:
        self.mean, self._covariance = np.zeros(size), np.zeros((size, size))
        self.kept = Moments(np.zeros(kept), np.zeros(kept))
        self._with_kept = np.zeros((kept, size))  # their covariance with the present

    def carry(self, rows: np.ndarray, response: np.ndarray, added: np.ndarray) -> None:
        """The deviations in `rows` become `response` times the first ones, plus some noise."""
        old, covariance = slice(response.shape[1]), self._covariance
        covariance[rows] = response @ covariance[old]
        covariance[:, rows] = covariance[:, old] @ response.T
        covariance[np.ix_(rows, rows)] += added
        self._with_kept[:, rows] = self._with_kept[:, old] @ response.T

    def of(self, weights: np.ndarray) -> tuple[float, float]:
        """The mean and the variance of a weighted sum."""
        variance = weights @ self._covariance @ weights
        return max(weights @ self.mean, 0) + LEAST_MEAN, max(variance, 0)

    def keep(self, place: int, weights: np.ndarray) -> None:
        self.kept.means[place], self.kept.variances[place] = self.of(weights)
        self._with_kept[place] = self._covariance @ weights

    def correct(self, weights: np.ndarray, surprise: float, information: float) -> None:
        """After a count of that sum, which was `surprise` times its variance above its mean."""
        present, kept = self._covariance @ weights, self._with_kept @ weights
        self.mean[:] = _shifted(self.mean, present * surprise)
        self.kept.means[:] = _shifted(self.kept.means, kept * surprise)
        self._covariance -= np.outer(information * present, present)
        self._with_kept -= np.outer(information * kept, present)
        self.kept.variances[:] = (self.kept.variances - information * kept**2).clip(0)


def _shifted(means: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """A fall of more than half is eased off smoothly, so that nothing becomes negative."""
    found = means + shifts
    return np.divide(means**2, -4 * shifts, out=found, where=(found < means / 2) & (shifts < 0))


def kalman_filter(
    curves: ExpectedCounts,
    counting: ObservationModel,
    values: Mapping[str, float],
    longer: Sequence[ObservedSeries] = (),
    until: int = 0,
) -> tuple[Moments, Moments]:
    """The mean that each count has, before its noise. It raises InputError if the model cannot run.

    The first answer is in the light of the counts before each. The second is in the light of them
    all, and is given only for the `longer` series, which go on `until` a later day. After their
    rows it has the infectious, the new infections and the infections so far, each from day 0.
    """
    series, days = longer or curves.series, max(until, curves.days)
    targets = [*(one.target for one in series), *(_UNSEEN if longer else ())]
    reporting, due = counting.at(values), rows_by_day(series)
    matrices = [how.matrix(one) for how, one in zip(reporting, series, strict=True)]
    noises = [how.noise(one) for how, one in zip(reporting, series, strict=True)]
    places = np.cumsum([0, *(len(one.days) for one in series)])
    # Counts read each target's values on the last few days, which are kept in a ring.
    ring = 1 + max(
        (one.days.repeat(np.diff(matrix.indptr)) - matrix.indices).max(initial=0)
        for one, matrix in zip(series, matrices, strict=True)
    )
    with noting(), np.errstate(all="ignore"):
        outbreak = _Outbreak(
            Tabulation(curves.plan(counting.of_model(values)), False), targets, days
        )
        core, before = outbreak.size, Moments(*np.zeros((2, places[-1])))
        rings = core + ring * np.arange(len(targets))
        kept = places[-1] + len(_UNSEEN) * (days + 1) if longer else 0
        belief = Belief(core + ring * len(targets), kept)
        for day in range(days + 1):
            rows = np.append(range(core), rings + day % ring)
            outbreak.advance(day, belief, rows, carries_last=bool(longer))
            for k, row in enumerate(rows[core + len(series) :]):
                belief.keep(places[-1] + k * (days + 1) + day, np.arange(len(belief.mean)) == row)
            for number, row in due[day]:
                matrix, place = matrices[number], places[number] + row
                cells, weights = slice(*matrix.indptr[row : row + 2]), np.zeros(len(belief.mean))
                weights[rings[number] + matrix.indices[cells] % ring] = matrix.data[cells]
                weights *= reporting[number].share
                mean, variance = before.means[place], before.variances[place] = belief.of(weights)
                if longer:
                    belief.keep(place, weights)
                if row < len(counts := series[number].counts):
                    noise = noises[number].of_rows(row).about_unsure(mean, variance)
                    surprise = (counts[row] - mean) / float(noise.variances(mean))
                    belief.correct(weights, surprise, noise.information(counts[row], mean))
            outbreak.take_up(belief)
    return before, belief.kept


class _Outbreak:
    """The equations' side of a `Belief`, whose first `size` entries are the cohorts and totals."""

    def __init__(self, tabulation: Tabulation, targets: Sequence[Target], days: int) -> None:
        self._targets, self._tabulation, table = targets, tabulation, tabulation.table
        totals = [one.members(tabulation.rules, 0).ravel() for one in targets if one.is_total]
        self._totals = np.array(totals, float).reshape(-1, table.strata * table.counters)
        self._run = LinearNoiseRun(tabulation, days, self._totals)
        self._cohorts = len(table.compartment)
        self.size = self._cohorts + len(totals)

    def advance(self, day: int, belief: Belief, rows: np.ndarray, carries_last: bool) -> None:
        """To `day`. The `rows` of the belief are its own entries, and then each target's value."""
        run, counted = self._run, self._run.counted.copy()
        response, added = run.scatter(day)
        carried = np.arange(self.size) < self._cohorts
        carried[-1] |= carries_last
        rises = self._totals @ (run.counted - counted).ravel()
        totals = (belief.mean[: self.size] * carried)[self._cohorts :] + rises
        mean = np.append(run.table.sizes(run.people), totals).clip(0)
        reads = np.vstack([np.eye(self.size), *self._reads(day, mean[: self._cohorts])])
        belief.mean[rows] = reads @ mean
        belief.carry(rows, reads @ (response * carried), reads @ added @ reads.T)

    def _reads(self, day: int, sizes: np.ndarray) -> list[np.ndarray]:
        rules, subgroup = self._tabulation.rules, self._tabulation.subgroup
        found, totals = [], iter(np.eye(self.size)[self._cohorts :])
        for target in self._targets:
            weights = next(totals) if target.is_total else np.zeros(self.size)
            if not target.is_total:
                weights[: self._cohorts] = target.members(rules, day)[subgroup]
            if target.is_share:
                weights = weights / max(sizes @ target.among.members(rules, day)[subgroup], 1)
            found.append(weights)
        return found

    def take_up(self, belief: Belief) -> None:
        """Go on from the corrected sizes of the cohorts."""
        table, people = self._run.table, self._run.people
        sizes = table.sizes(people)
        factors = np.divide(
            belief.mean[: self._cohorts], sizes, np.ones(len(sizes)), where=sizes > 1e-12
        )
        people *= factors[table.cohort]
