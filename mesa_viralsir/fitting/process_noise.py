"""Whether an outbreak's own chance makes the intervals of a fit to the equations mislead.

Cases come and go at random, so each day there are a few more or fewer than the equations say:
the variance is that day's infections plus its recoveries, as in a birth and death process. Solving
again with more cases from some day on shows how far such an accident moves the estimates. Summed
over the days, that is a linear noise approximation, and it needs no simulation.
"""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from scipy.special import erf

from macro.inputs import InputError
from mesa_viralsir.fitting.curves import start_equations
from mesa_viralsir.fitting.likelihood import CountLikelihood
from mesa_viralsir.fitting.search import SearchResult, Z, covariance
from mesa_viralsir.fitting.targets import Target
from mesa_viralsir.model.notes import noting
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.tally import Tally

MISLEADS_BELOW = 0.9  # the share of outbreaks in which a 95% interval holds the truth
_MORE = 0.1  # cases, as a share: large enough to see past the steps of a trigger
_DAYS_TRIED, _MOST_GROUPS, _MOST_TRAITS = 6, 6, 3


def expected_coverage(likelihood: CountLikelihood, found: SearchResult) -> np.ndarray:
    """For each free value, roughly how often its 95% profile interval would hold the truth."""
    point, curves = found.best.point, likelihood.curves
    table = Tabulation(curves.plan(likelihood.model_values(point)), loads=False)
    spread, usual = covariance(found.information), _solved(table, curves.days, 0, {}, 0)
    response = spread @ (likelihood.log_jacobian(point).T * likelihood.precisions(point))

    def log_means(tally: Tally) -> np.ndarray:
        return np.log(np.hstack(likelihood.means_of(curves.observed_in(table.rules, tally), point)))

    def added_by(groups: list[dict[str, Any]]) -> np.ndarray:
        """The variance that the chance in these groups' cases adds to each estimate."""
        added, days, firsts, effects = np.zeros(len(point)), np.arange(curves.days), [], []
        for where in groups:
            cases = Target("infected", where).daily(table.rules, usual)
            new = Target("infections", where, is_total=True).daily(table.rules, usual)[1:]
            events = new + np.abs(new - np.diff(cases))
            variances = events / np.maximum(cases[1:] * cases[:-1], 1)  # of the cases, as a share
            tried = _days_to_try(variances)
            moved = [log_means(_solved(table, curves.days, day, where, _MORE)) for day in tried]
            shifts = response @ (moved - log_means(usual)).T / np.log1p(_MORE)
            added += [np.interp(days, tried, shift) ** 2 @ variances for shift in shifts]
            firsts.append(cases[0])
            effects.append(shifts[:, 0])
        if any(one.where or one.ids is not None for one in table.plan.placed):
            return added
        return added + _of_first_cases(np.array(firsts), np.array(effects))

    # Each way to divide people shows a part of the chance, so the largest is nearest the whole.
    added = np.max([*map(added_by, _divisions(table.subgroups))], axis=0)
    return erf(Z / np.sqrt(2 * (1 + added / np.diag(spread))))


def _days_to_try(variances: np.ndarray) -> list[int]:
    """Day 0, and the days around which the chance is. Between them the effect is smooth."""
    days, shares = len(variances), np.linspace(0.01, 0.98, _DAYS_TRIED - 2)
    tried = np.cumsum(variances).searchsorted(shares * variances.sum())
    return np.unique([0, *tried, days // 3, 2 * days // 3, days - 1]).tolist()


def _of_first_cases(numbers: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """The variance from which groups the first cases fall in, as a multinomial draw decides.

    `effects` has, for each group, how far the estimates move with the logarithm of its number.
    """
    each = effects / np.maximum(numbers, 1)[:, np.newaxis]
    return numbers @ (each - numbers @ each / max(numbers.sum(), 1)) ** 2


def _divisions(subgroups: Subgroups) -> list[list[dict[str, Any]]]:
    """Ways to divide people into a few groups: by all their traits, or else by one at a time.

    A variant, a village or the superspreaders can be a few cases amid many, so each group has its
    own chance.
    """
    values = subgroups.values
    if math.prod(map(len, values.values())) <= _MOST_GROUPS:
        every = itertools.product(*values.values())
        return [[dict(zip(values, one, strict=True)) for one in every]]
    few = [trait for trait in values if len(values[trait]) <= _MOST_GROUPS]
    few.sort(key=lambda trait: (trait not in subgroups.inherited, -len(values[trait])))
    return [[{trait: one} for one in values[trait]] for trait in few[:_MOST_TRAITS]] or [[{}]]


def _solved(table: Tabulation, days: int, day: int, where: dict[str, Any], more: float) -> Tally:
    """The equations, with a share `more` of the cases `where` from just after `day`."""
    run = start_equations(table, days)
    run.advance(day)
    cases = Target("infected", where).members(table.rules, day)
    run.people[cases[table.subgroup[table.table.cohort]]] *= 1 + more
    run.advance(days)
    return run.tally


def note_on_chance(likelihood: CountLikelihood, found: SearchResult) -> str | None:
    try:
        with noting(), np.errstate(all="ignore"):
            coverage = np.nan_to_num(expected_coverage(likelihood, found), nan=1)
    except InputError:  # a user's function refuses the extra cases, so there is nothing to go by
        return None
    if coverage.min() >= MISLEADS_BELOW:
        return None
    name = likelihood.free[coverage.argmin()].name
    return (
        "The outbreak's own chance makes these intervals too narrow: that of"
        f" {name} would hold the truth in roughly {max(round(coverage.min() * 20), 1) * 5}% of such"
        " outbreaks, and not 95%. Fit with chance=True (--chance), which allows for it; or, for a"
        ' large outbreak, with intervals="refit".'
    )
