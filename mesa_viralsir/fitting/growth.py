"""`fit_growth`: how fast an outbreak grows, from the Ct values of one day's positive tests.

In a growing outbreak most cases are recent, and so have high loads. In a fading one most are old.
After Hay and others, Science 373:eabh0635.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import kstest

from mesa_viralsir.fitting.diagnostics import diagnose
from mesa_viralsir.fitting.likelihood import Free, IndependentLikelihood, Values
from mesa_viralsir.fitting.result import Fit
from mesa_viralsir.fitting.search import Z, search
from mesa_viralsir.fitting.swabs import CT, read_survey
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model.course import Course
from mesa_viralsir.model.presets import DISEASES
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.reading import read_table
from mesa_viralsir.reading.wording import naming
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import as_scenario
from mesa_viralsir.transitions.states.own_numbers import CASES, samples_of

_NOISE = Setting("", minimum=0, maximum=20, optional=True)
_WINDOW = Setting("", minimum=1, maximum=365, optional=True)
_USUAL_WINDOWS = (35, 105)  # days: Hay and others' own, and one that hardly any case outlasts
_AGES, _LOADS = 175, 481  # the cells in which cases are counted
_LEAST_NOISE = 0.3  # cycles, which is finer than any assay and smooths over those cells
_GROWTH = Free("growth_rate", -1, 1, 0, (-0.2, 0.3), log=False)
_UNKNOWN_NOISE = Free("ct_noise", _LEAST_NOISE, 12, 3, (1, 5))
_SHOWN = 0.1  # a day: the growth and the decline that the plot sets beside the fit


def fit_growth(
    cts: Sequence[float] | pd.Series | pd.DataFrame | str | Path,
    course: Course | Scenario | str | Path,
    *,
    noise: float | None = None,
    window: float | None = None,
    negative: float = 40,
    ct: str | int | None = None,
    where: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Fit:
    """Find the `growth_rate` a day under which one day's positive Ct values are most likely.

    The people must have been tested whether or not they felt ill. Negative tests are left out.

    Args:
        cts: The values, or a file or a DataFrame with a row for each test.
        course: A `Course`, a scenario that has one, or a disease such as "covid-2020".
        noise: The standard deviation of a test's error, in cycles. By default it is fitted too.
        window: Infections grew or fell at one rate for so many days, and no case is older. By
            default the estimate is for 35 days, and its interval allows for any longer time too.
        negative: A Ct of this or more is a negative test.
        ct: The column of Ct values, if there are several and none is named ct.
        where: Keep only the rows with this value, or one of these values, in each of these columns.
        encoding: Of the file, where the guess is wrong.
        sheet: Of a workbook, or the file in an archive.

    >>> from mesa_viralsir import run
    >>> city = run("uncontrolled", disease="covid-2020", infected=20, days=30, seed=1)
    >>> found = fit_growth(city.swab(30, 5000, noise=2), "covid-2020", noise=2)
    >>> bool(found.estimates.low["growth_rate"] > 0)
    True
    """
    noise, window = _NOISE.read("noise", noise), _WINDOW.read("window", window)
    negative, scenario = CT.read("negative", negative), _scenario_of(course)
    source: Any = cts
    if not isinstance(source, pd.DataFrame | str | Path):
        source = pd.DataFrame({"ct": list(np.ravel(source))}).fillna(negative)
    table = read_table(source, encoding=encoding, sheet=sheet)
    with naming(source):
        values, report = read_survey(table, ct, negative, where)
    windows = [window] if window else _USUAL_WINDOWS
    surveys = [_Survey(scenario.rules, values, days, negative) for days in windows]
    free = [_GROWTH, _UNKNOWN_NOISE] if noise is None else [_GROWTH]
    known = {"ct_noise": max(noise or 0, _LEAST_NOISE)}
    first = np.array([one.unit(one.first) for one in free])
    fits = [
        search(IndependentLikelihood(free, known, one.log_likelihoods), [first], Z)
        for one in surveys
    ]
    survey, found, longest = surveys[0], fits[0], fits[-1].estimates
    best, estimates, grid = found.values, found.estimates.copy(), np.arange(5, negative, 0.25)
    estimates["low"] = np.minimum(estimates.low, longest.low)
    estimates["high"] = np.maximum(estimates.high, longest.high)
    notes = [*survey.misfit(best), *diagnose(found)]
    for text in notes:
        note(text)
    rates = {"fitted": best["growth_rate"], "growing": _SHOWN, "fading": -_SHOWN}
    curves = {n: survey.density(grid, best | {"growth_rate": r}).tolist() for n, r in rates.items()}
    about = {"of": "growth", "shown": _SHOWN, "curves": {"ct": grid.tolist()} | curves}
    remarks = [report, _in_words(*estimates.loc["growth_rate"])]
    if abs((slower := longest.estimate["growth_rate"]) - best["growth_rate"]) > 0.01:
        remarks.append(
            f"That is if the outbreak is {windows[0]} days old. If it is much older, the rate is"
            f" {slower:.3f}. The interval allows for both, unless you give its age as the window."
        )
    tests = pd.DataFrame({"observed": values})
    return Fit(estimates, found.best.log_likelihood, scenario, tests, notes, remarks, about)


def _scenario_of(course: Any) -> Scenario:
    if isinstance(course, Course):
        return Scenario("uncontrolled", behaviours=[course])
    is_disease = isinstance(course, str) and course.lower() in DISEASES
    scenario = Scenario("uncontrolled", disease=course) if is_disease else as_scenario(course)
    if not scenario.rules.course:
        raise InputError(
            "Growth is read from Ct values by the Course of the load, and this has none. Give one,"
            ' or a disease that has one, such as "covid-2020".'
        )
    for row in (row for row in scenario.plan.transitions if row.course_part and row.factors):
        raise InputError(
            f"{row.factors[0].origin} changes the speed of the Course, and growth is read from the"
            " Course alone. Give one whose stages have that speed."
        )
    phase = scenario.plan.phases[0]
    changed = {trait for row in phase.transitions for trait in phase.traits_changed_by(row)}
    for trait in changed & {*scenario.rules.course.reads}:
        raise InputError(
            f"The Course reads {trait!r}, which changes during this scenario's run. Give one with a"
            " Trait of that name, whose shares are those among the recent cases."
        )
    return scenario


class _Survey:
    """The positive `cts`, and their law. Only the infected can test positive."""

    def __init__(self, rules: Rules, cts: np.ndarray, window: float, negative: float) -> None:
        self._negative = negative
        self._cts, self._of_test = np.unique(cts.round(2), return_inverse=True)
        self._ages = (np.arange(_AGES) + 0.5) * window / _AGES
        self._true_cts = rules.ct_scale.of(np.linspace(0, 1, _LOADS))
        self._cases = np.zeros((_AGES, _LOADS))  # of those infected so long ago, by their load
        shares = np.bincount(rules.curves.kind_of, rules.subgroups.shares)  # type: ignore[union-attr]
        within = (np.arange(CASES) * math.pi % 1 - 0.5)[:, np.newaxis] * window / _AGES
        for sample, share in zip(samples_of(rules), shares, strict=True):
            is_in, loads = sample.at(self._ages + within)
            cells = np.arange(_AGES) * _LOADS + (loads * (_LOADS - 1)).round().astype(int)
            counts = np.bincount(cells[is_in.any(0)], minlength=self._cases.size)
            self._cases += share * counts.reshape(self._cases.shape)
        if not self._cases[:, self._true_cts < negative].any():
            raise InputError(f"On this course no case has a Ct below {negative:g}.")

    def _by_load(self, values: Values) -> tuple[np.ndarray, float]:
        """Cases at each load, for each positive test; and the noise."""
        logs, noise = -values["growth_rate"] * self._ages, values["ct_noise"]
        cases = np.exp(logs - logs.max()) @ self._cases
        return cases / (cases @ ndtr((self._negative - self._true_cts) / noise) + 1e-300), noise

    def density(self, cts: np.ndarray, values: Values) -> np.ndarray:
        cases, noise = self._by_load(values)
        errors = (cts[:, np.newaxis] - self._true_cts) / noise
        return np.exp(-(errors**2) / 2) @ cases / (noise * math.sqrt(2 * math.pi))

    def log_likelihoods(self, values: Values) -> np.ndarray:
        return np.log(self.density(self._cts, values) + 1e-12)[self._of_test]

    def misfit(self, values: Values) -> Iterator[str]:
        """By Kolmogorov and Smirnov's distance, at a level of one in a thousand."""
        cases, noise = self._by_load(values)
        # Values with less noise than the least come in lumps, so each may be a little off.
        slack = 2 * _LEAST_NOISE if noise < 1.01 * _LEAST_NOISE else 0
        distance = 0.0
        for side, shift in (("greater", slack), ("less", -slack)):
            expected = ndtr((self._cts[:, np.newaxis] + shift - self._true_cts) / noise) @ cases
            test = kstest(expected[self._of_test], "uniform", alternative=side, method="asymp")
            distance = max(distance, test.statistic)
        if distance > 1.95 / math.sqrt(len(self._of_test)) + 0.02:
            yield (
                "No rate of growth gives Ct values that are spread as these are. Check the course,"
                " its Ct scale and the noise, and that people were not tested for feeling ill."
            )


def _in_words(rate: float, low: float, high: float) -> str:
    if low <= 0 <= high:
        return "These tests do not show whether infections are rising or falling."
    change = "double" if rate > 0 else "halve"
    return f"Infections {change} about every {math.log(2) / abs(rate):.1f} days."
