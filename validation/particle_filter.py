"""The particle filter against the master equation of a small group."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from mesa_viralsir import Scale, Scenario, fit
from mesa_viralsir.fitting.chance.filter import particle_filter as run_filter
from mesa_viralsir.fitting.curves import ExpectedCounts
from mesa_viralsir.fitting.observations import ReadingOptions, read_observations
from mesa_viralsir.fitting.reporting import ObservationModel
from mesa_viralsir.inputs.notes import noting
from validation.checks import SEED, SIGMAS, Section
from validation.made_up import SCHOOL
from validation.master_equation import MasterEquation, exact_fit

GROUP = SCHOOL.replace(population=16, load_update_rate=1.5, r0=2.5)
ILL = [1, 3, 2, 5, 4, 8, 5, 7, 3, 4, 1, 2]
NEW = [0, 1, 0, 2, 1, 3, 1, 0, 1, 0]
# It changes nothing, but it reads the run, so each particle must be a run of its own.
WATCHED = GROUP.replace(behaviours=[Scale("infection", lambda today: 1)])


def curves_of(scenario: Scenario, counts: list[int], what: str, **counting: Any) -> ExpectedCounts:
    data = pd.DataFrame({"day": range(1, len(counts) + 1), "seen": counts})
    series = read_observations(data, {"seen": what}, scenario.rules, ReadingOptions()).series
    how = ObservationModel(series, None, "poisson", **counting)
    return ExpectedCounts(scenario, how, {})


def p_of_likelihood(curves: ExpectedCounts, exact: float, particles: int) -> float:
    """A filter's likelihood is unbiased, so its mean share of the exact one must be 1."""
    rng = np.random.default_rng(SEED)
    logs = np.array([run_filter(curves, {}, particles, rng).log_likelihood for _ in range(20)])
    return float(stats.ttest_1samp(np.exp(logs - exact), 1).pvalue)


def p_of_hindsight(curves: ExpectedCounts, exact: np.ndarray, particles: int) -> float:
    """The least over the days, times their number."""
    rng, until = np.random.default_rng(SEED), len(exact) - 1
    runs = [run_filter(curves, {}, particles, rng, until, particles) for _ in range(20)]
    means = np.array([one.paths[:, 0, 1:].mean(0) for one in runs])
    return min(float(stats.ttest_1samp(means, exact[1:]).pvalue.min()) * len(exact), 1)


def particle_filter(full: bool) -> Section:
    section = Section(
        "The particle filter",
        f"Counts from {GROUP.population} people, against the master equation's exact answers.",
    )
    exact, halved, count = (
        MasterEquation(GROUP),
        MasterEquation(GROUP, 0.5),
        40_000 if full else 8000,
    )
    of_ill, hindsight = exact.of_prevalence(ILL), exact.hindsight(ILL, 4)
    right = curves_of(GROUP, ILL, "infectious")
    new = curves_of(GROUP, NEW, "new infections", reporting=0.5)
    watched = curves_of(WATCHED, ILL, "infectious")
    section.fits("Likelihood of the infectious", p_of_likelihood(right, of_ill, count))
    section.fits(
        "Of half the new infections", p_of_likelihood(new, halved.of_incidence(NEW), count)
    )
    section.fits("With rules that read the run", p_of_likelihood(watched, of_ill, count // 100))
    section.fits("The unseen outbreak and its forecast", p_of_hindsight(right, hindsight, count))
    wrong = curves_of(GROUP.replace(load_update_rate=1.05 * 1.5), ILL, "infectious")
    section.catches("A likelihood at rates 5% too high", p_of_likelihood(wrong, of_ill, count))
    section.catches("An outbreak at those rates", p_of_hindsight(wrong, hindsight, count))
    _whole_fits(section, 8 if full else 1)
    return section


def _whole_fits(section: Section, count: int) -> None:
    (r0, *ends), height = exact_fit(GROUP, ILL)
    data = pd.DataFrame({"day": range(1, len(ILL) + 1), "ill": ILL})
    options: dict[str, Any] = {"observe": {"ill": "infectious"}, "noise": "poisson", "starts": 1}
    for seed in range(SEED, SEED + count):
        with noting():
            found = fit(GROUP, data, free="r0", chance=True, seed=seed, **options)
        # A tenth of a standard error, which is a quarter of the interval, would mislead nobody.
        for name, ours, right in zip(
            found.estimates, found.estimates.loc["r0"], (r0, *ends), strict=True
        ):
            section.near(f"Seed {seed}: {name} of r0", ours, right, (ends[1] - ends[0]) / 40)
        error = SIGMAS * found.log_likelihood_error
        section.near(f"Seed {seed}: log-likelihood", found.log_likelihood, height, error + 0.01)
