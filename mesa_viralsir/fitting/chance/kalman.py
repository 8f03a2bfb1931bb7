"""An extended Kalman filter on the linear noise approximation.

The equations carry the outbreak's likely state from one day to the next, with its covariance. A
count is scored against what the counts before it led us to expect, and then corrects that state.
So an outbreak that was early by luck is followed, and its luck is not put down to the estimates.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from mesa_viralsir.engines.equations.linear_noise import LinearNoiseRun
from mesa_viralsir.fitting.count_likelihood import CountLikelihood, Moments
from mesa_viralsir.fitting.curves import ExpectedCounts
from mesa_viralsir.fitting.likelihood import ScoredPoint, Values
from mesa_viralsir.fitting.noise import LEAST_MEAN
from mesa_viralsir.fitting.series import rows_by_day
from mesa_viralsir.fitting.targets import INFECTIONS, INFECTIOUS, Target
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.transitions.states.tabulate import Tabulation


class KalmanLikelihood(CountLikelihood):
    """Of the counts that the `equations` have, and with their steps."""

    def __init__(self, equations: CountLikelihood) -> None:
        super().__init__(equations.curves, equations.free)
        self.widths, self.by_day = equations.widths, equations.by_day
        self.has_steps = equations.has_steps

    def moments(self, values: Values) -> Moments:
        return kalman_filter(self.curves, values)

    def optimise(self, point: np.ndarray, held: int | None = None) -> ScoredPoint:
        """The weekdays and the rest hardly affect each other, so a profile only moves the rest."""
        if held is None:
            return self.climb(point, list(range(len(point))))
        rest = range(len(point) - len(self.counting.weekday_factors))
        return self.climb(point, [k for k in rest if k != held and held in rest])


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


def kalman_filter(curves: ExpectedCounts, values: Values, until: int = 0) -> Moments:
    """The mean that each count has before its noise, in the light of the counts before it.

    With a day to go on `until`, it is in the light of them all. The series are then continued, and
    followed by the infectious, the new infections and the infections so far, each from day 0.
    """
    reports, days = curves.counting.at(values, until), max(until, curves.days)
    series = [how.series for how in reports]
    unseen = [INFECTIOUS, INFECTIONS, INFECTIONS] if until else []
    targets, due = [*(one.target for one in series), *unseen], rows_by_day(series)
    places = np.cumsum([0, *(len(one.days) for one in series), *[days + 1] * len(unseen)])
    # Counts read each target's values on the last few days, which are kept in a ring.
    ring = 1 + max(
        (how.series.days.repeat(np.diff(how.matrix.indptr)) - how.matrix.indices).max(initial=0)
        for how in reports
    )
    with noting(), np.errstate(all="ignore"):
        outbreak = _Outbreak(Tabulation(curves.plan(values), False), targets, days, bool(until))
        rings, before = outbreak.size + ring * np.arange(len(targets)), np.zeros((2, places[-1]))
        belief = Belief(outbreak.size + ring * len(targets), places[-1] if until else 0)
        for day in range(days + 1):
            outbreak.advance(day, belief, np.append(range(outbreak.size), rings + day % ring))
            for k in range(len(series), len(targets)):
                belief.keep(places[k] + day, np.arange(len(belief.mean)) == rings[k] + day % ring)
            for k, row in due[day]:
                (read, shares), weights = reports[k].of_row(row), np.zeros(len(belief.mean))
                weights[rings[k] + read % ring] = shares
                mean, variance = before[:, places[k] + row] = belief.of(weights)
                if until:
                    belief.keep(places[k] + row, weights)
                if row < len(counts := series[k].counts):
                    noise = reports[k].noise.of(row).about_unsure(mean, variance)
                    surprise = (counts[row] - mean) / float(noise.variances(mean))
                    belief.correct(weights, surprise, noise.information(counts[row], mean))
            outbreak.take_up(belief)
    return belief.kept if until else Moments(*before)


class _Outbreak:
    """The equations' side of a `Belief`, whose first `size` entries are the cohorts and totals.

    Each total is set back to 0 daily, but for the last if it `keeps_last`.
    """

    def __init__(
        self, tabulation: Tabulation, targets: Sequence[Target], days: int, keeps_last: bool
    ) -> None:
        self._targets, self._tabulation, table = targets, tabulation, tabulation.table
        totals = [one.members(tabulation.rules, 0).ravel() for one in targets if one.is_total]
        self._totals = np.array(totals, float).reshape(-1, table.strata * table.counters)
        self._run = LinearNoiseRun(tabulation, days, self._totals)
        self._cohorts, self.size = len(table.compartment), len(table.compartment) + len(totals)
        self._carried = np.arange(self.size) < self._cohorts
        self._carried[-1] |= keeps_last

    def advance(self, day: int, belief: Belief, rows: np.ndarray) -> None:
        """To `day`. The `rows` of the belief are its own entries, and then each target's value."""
        run, counted = self._run, self._run.counted.copy()
        response, added = run.scatter(day)
        sizes, rises = run.table.sizes(run.people), self._totals @ (run.counted - counted).ravel()
        totals = (belief.mean[: self.size] * self._carried)[self._cohorts :] + rises
        reads = np.vstack([np.eye(self.size), *self._reads(day, sizes.clip(0))])
        belief.mean[rows] = reads @ np.append(sizes, totals).clip(0)
        belief.carry(rows, reads @ (response * self._carried), reads @ added @ reads.T)

    def _reads(self, day: int, sizes: np.ndarray) -> Iterator[np.ndarray]:
        rules, subgroup = self._tabulation.rules, self._tabulation.subgroup
        of_cohorts, of_totals = np.split(np.eye(self.size), [self._cohorts])
        totals = iter(of_totals)
        for one in self._targets:
            among = sizes @ one.among.members(rules, day)[subgroup] if one.is_share else 1
            read = next(totals) if one.is_total else one.members(rules, day)[subgroup] @ of_cohorts
            yield read / max(among, 1)

    def take_up(self, belief: Belief) -> None:
        """Go on from the corrected sizes of the cohorts."""
        table, people = self._run.table, self._run.people
        sizes, believed = table.sizes(people), belief.mean[: self._cohorts]
        people *= np.divide(believed, sizes, np.ones(len(sizes)), where=sizes > 1e-12)[table.cohort]
