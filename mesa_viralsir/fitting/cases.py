"""`fit`: a scenario's values from counts of cases."""

from __future__ import annotations

import datetime as dt
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mesa_viralsir.fitting.chance import fit as by_chance
from mesa_viralsir.fitting.choices import FreeNames, read_fixed, read_free
from mesa_viralsir.fitting.curves import ExpectedCounts
from mesa_viralsir.fitting.dating import as_dates, with_day_numbers
from mesa_viralsir.fitting.diagnostics import agreement, diagnose, without_effect
from mesa_viralsir.fitting.goodness_of_fit import misfit, predictive_band
from mesa_viralsir.fitting.likelihood import CountLikelihood
from mesa_viralsir.fitting.observations import ReadingOptions, read_observations
from mesa_viralsir.fitting.reporting import ObservationModel
from mesa_viralsir.fitting.result import SEED, STARTS, Fit, estimates_of, wants_intervals
from mesa_viralsir.fitting.search import (
    ScoredPoint,
    SearchResult,
    covariance,
    placed,
    search,
    starts_on,
)
from mesa_viralsir.fitting.space import candidates, values_at
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.model.distributions import Gamma
from mesa_viralsir.reading.options import yes_or_no
from mesa_viralsir.results.progress import progress_bar
from mesa_viralsir.results.runner import check_runnable
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import as_scenario
from mesa_viralsir.transitions.checks import notes_on, why_not_tabular


def fit(
    scenario: Scenario | str | Path,
    data: str | Path | pd.DataFrame,
    *,
    observe: Mapping[str, str],
    free: FreeNames,
    fixed: Mapping[str, float] | None = None,
    start: dt.date | str | None = None,
    day: str | int | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    between: Sequence[Any] | None = None,
    line_list: bool = False,
    weeks: str | None = None,
    missing: str | None = None,
    zeros: str | None = None,
    duplicates: str | None = None,
    corrections: str | None = None,
    tested: str | Mapping[str, str] | None = None,
    noise: str | float | None = None,
    reporting: float | Mapping[str, float] = 1,
    delay: Gamma | float | Mapping[str, Any] | None = None,
    weekdays: bool | Sequence[float] | Mapping[str, Any] = False,
    chance: bool | None = None,
    particles: int | None = None,
    forecast: int | None = None,
    intervals: str | None = "profile",
    starts: int = 5,
    seed: int = 0,
    dayfirst: bool | str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    progress: bool = False,
) -> Fit:
    """Find the values under which observed counts are most likely.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`. It gives all that is not free.
            Its changes and behaviours may have dates in place of days.
        data: A file or a DataFrame, by date, day number, week or month.
        observe: What each column counts: a level such as "infectious" or "H1", new cases such as
            "new isolations", or a running total such as "isolations". Add " where age=old" for
            the people with a trait.
        free: The names to fit: any number that a sweep can vary, "infected", "reporting", "delay"
            or "delay_shape"; the last three also for one column, as "reporting.COLUMN". A dict
            gives each None, (low, high) or (low, first guess, high).
        fixed: Values that are given again at each trial. With {"r0": 3}, the chance of infection
            follows the free values so that R0 stays 3. Otherwise the scenario keeps its chance.
        start: The date of day 0. By default the first date, or where its new cases began.
        day: The column of dates or day numbers, where that is not plain; or several, as
            "year+month+day" or "year+week".
        where: Keep only the rows with this value, or one of these values, in each of these columns.
        between: Keep only the rows from this first date, week, month or day number to this last
            one. Either may be None.
        line_list: Whether each row is one case. Days without a row then have none.
        weeks: Whether a week's date is the one that it is "starting" or "ending" on, or its number
            is "iso" or "mmwr". It is needed unless the column's name says.
        missing: Days without a count had "zero" cases, or theirs are in the "next" count, or they
            are "unknown", as by default.
        zeros: "missing" reads a count of 0 as no count, as on a day without a report.
        duplicates: "sum" adds up the rows of one day. By default they are refused.
        corrections: For a negative count or a total that falls: "drop" leaves it out, and
            "backdate" takes it from the counts before. By default it is refused.
        tested: The column of how many were tested, where the counts are the positives among them;
            or such a column for some of those observed. The tested are a sample of the living.
        noise: "negative-binomial", whose size is fitted as `noise_size`; "poisson"; or a size. The
            first is the default. With `tested` it is "binomial", and "beta-binomial" fits a size.
        reporting: The share of cases that is counted, for all columns or by column.
        delay: From an event to its report: a `Gamma` or a number of days, for all or by column.
        weekdays: True fits how reports follow the days of the week, and seven factors from Monday
            give it; for all or by column.
        chance: By default the fit allows for the outbreak's own chance, by the method that suits
            its size. True asks for the particle filter, and False for the equations alone.
        particles: Runs in each particle filter, which this asks for. By default there are more
            where they are cheap or needed.
        forecast: The days to forecast. By default half those observed, from 7 to 28.
        intervals: "profile", by profile likelihood, or None.
        starts: How many points to optimise from.
        seed: Of the starts, the bands and the filters. A call repeats exactly.
        dayfirst: Whether 03/02/2024 is in February, where no other row settles it.
        encoding: Of the file, where the guess is wrong.
        sheet: Of a workbook, or the file in an archive.
        progress: Show a bar, if it takes a while.

    >>> import pandas as pd
    >>> town = Scenario("uncontrolled", population=10_000, infected=50)
    >>> ill = pd.DataFrame({"day": [5, 10, 15, 20, 30], "ill": [140, 380, 910, 1950, 4100]})
    >>> result = fit(town, ill, observe={"ill": "infectious"}, free=["r0"], noise=3)
    >>> float(result.estimates.estimate["r0"].round(1))
    3.5
    """
    scenario, profiled = as_scenario(scenario), wants_intervals(intervals)
    starts, seed = STARTS.read("starts", starts), SEED.read("seed", seed)
    particles = by_chance.PARTICLES.read("particles", particles)
    forecast, chance = by_chance.FORECAST.read("forecast", forecast), yes_or_no("chance", chance)
    request = by_chance.ChanceOptions(
        bool(chance or particles), particles, forecast, profiled, seed
    )
    undated = scenario.starting(None)
    _check_options(undated, chance, request)
    options = ReadingOptions(
        day=day,
        start=start,
        dayfirst=dayfirst,
        encoding=encoding,
        sheet=sheet,
        where=where,
        between=between,
        line_list=line_list,
        weeks=weeks,
        missing=missing,
        zeros=zeros,
        duplicates=duplicates,
        corrections=corrections,
    )
    seen = read_observations(data, observe, undated.rules, options, tested)
    scenario = with_day_numbers(scenario, seen.start)
    for engine in ("kinetic", "counts") if request.by_particles else ("kinetic",):
        check_runnable(scenario.replace(engine=engine))
    counting = ObservationModel(seen.series, seen.start, noise, reporting, delay, weekdays)
    likelihood = _likelihood(scenario, counting, free, fixed or {})
    with progress_bar(None, "step", progress) as report:
        done = itertools.count(1)

        def tick() -> None:
            report(next(done))

        points = _starts(likelihood, starts, seed)
        found = search(likelihood, points, profiled and chance is False, tick, likelihood.by_day)
        found = _with_idle_values_kept(likelihood, found)
        if chance is False:
            parts = _of_equations(likelihood, found, seed)
        else:
            parts = _of_chance(
                likelihood, by_chance.fit_with_chance(likelihood, found, request, tick)
            )
    values = parts["estimates"].estimate.to_dict()
    fitted = likelihood.curves.fitted(counting.of_model(values))
    parts["remarks"] = [seen.report, *parts["remarks"], *counting.remarks(values)]
    parts["remarks"] += _remarks(likelihood, values, fitted)
    parts["remarks"] += as_dates(parts["estimates"], scenario, seen.start)
    parts["notes"] += [*_on_first_cases(values, fitted), *map(str, notes_on(fitted))]
    parts["about"] |= {"of": "counts", "start": seen.start and seen.start.isoformat()}
    rises = (one for one in seen.series if one.target.is_total and not one.target.is_new)
    parts["about"]["rises"] = [one.name for one in rises]
    for text in parts["notes"]:
        note(text)
    return Fit(scenario=fitted, **parts)


def _check_options(
    scenario: Scenario, chance: bool | None, request: by_chance.ChanceOptions
) -> None:
    if reason := why_not_tabular(scenario):
        raise InputError(
            f"A fit uses the kinetic equations, which cannot honour {reason}. Fit the scenario"
            " without that."
        )
    if scenario.dt is not None:
        raise InputError("A fit uses the kinetic equations, which have no time step. Leave dt out.")
    if chance is False and (request.particles or request.forecast):
        raise InputError(
            "particles and forecast need the outbreak's own chance. Leave out chance=False"
            " (--no-chance)."
        )


def _likelihood(
    scenario: Scenario, counting: ObservationModel, free: FreeNames, fixed: Mapping[str, float]
) -> CountLikelihood:
    series = counting.series
    chosen = read_free(free, scenario, counting, max(1, *(int(one.days[-1]) for one in series)))
    if (number := sum(len(one.counts) for one in series)) <= len(chosen):
        names = ", ".join(one.name for one in chosen)
        raise InputError(f"{number} counts are too few to fit {len(chosen)} values: {names}.")
    varied = [one.name for one in chosen if counting.is_of_model(one.name)]
    curves = ExpectedCounts(scenario, series, varied, read_fixed(fixed, scenario, varied))
    return CountLikelihood(curves, chosen, counting)


def _of_equations(likelihood: CountLikelihood, found: SearchResult, seed: int) -> dict[str, Any]:
    """The parts of a `Fit`."""
    point, series = found.best.point, likelihood.curves.series
    means, values = likelihood.means(point) or [], values_at(likelihood.free, point)
    notes = misfit(
        series, [*zip(means, likelihood.noises(point), strict=True)], likelihood.counting, values
    )
    return {
        "estimates": estimates_of(likelihood.free, found),
        "log_likelihood": found.best.log_likelihood,
        "table": _table(likelihood, means, _band(likelihood, found, seed)),
        "notes": [*notes, *diagnose(likelihood, found, quiet=("noise_size",))],
        "remarks": [agreement(found)],
        "about": {"method": "equations"},
    }


def _of_chance(likelihood: CountLikelihood, fitted: by_chance.ChanceFit) -> dict[str, Any]:
    """The parts of a `Fit`."""
    estimates = estimates_of(fitted.free, fitted.found).reindex(list(fitted.values))
    return {
        "estimates": estimates.assign(estimate=list(fitted.values.values())),
        "log_likelihood": fitted.found.best.log_likelihood,
        "table": _table(likelihood, fitted.hindsight.means, fitted.hindsight.edges),
        "notes": fitted.notes,
        "remarks": fitted.remarks,
        "about": {
            "method": fitted.method,
            "error": fitted.error,
            "outbreak": fitted.hindsight.outbreak.to_dict("list"),
            "forecast": fitted.hindsight.forecast.to_dict("list"),
        },
    }


def _starts(likelihood: CountLikelihood, count: int, seed: int) -> list[ScoredPoint]:
    points = candidates(likelihood.free, 10, np.random.default_rng(seed))
    likelihood.curves.check_contacts([likelihood.model_values(point) for point in points])
    starts = starts_on(likelihood, count, seed)
    if not starts:
        raise InputError(f"The model cannot be run at any start of the fit. {likelihood.failure}")
    means = [likelihood.means(one.point) or [] for one in starts]
    for k, series in enumerate(likelihood.curves.series):
        if series.counts.any() and all(one[k].max() < 1e-8 for one in means):
            raise InputError(
                f"{shown(series.name)} is observed as {series.meaning}, but the scenario has none."
                " Observe something else, or check its preset, its first cases and its behaviours."
            )
    likelihood.look_for_steps(max(starts, key=lambda one: one.log_likelihood).point)
    return starts


def _with_idle_values_kept(likelihood: CountLikelihood, found: SearchResult) -> SearchResult:
    """A value that the counts cannot show stays at its first guess, and not where a start put it.

    It may still matter to later runs of the fitted scenario, as the dispersion of spreaders does.
    """
    idle, optima = without_effect(likelihood, found), found.optima
    for k, one in enumerate(likelihood.free):
        if one.name in idle:
            kept = [at._replace(point=placed(at.point, [k], one.unit(one.first))) for at in optima]
            if abs(likelihood.log_likelihood(kept[0].point) - found.best.log_likelihood) < 1e-3:
                optima = kept
    return found._replace(optima=optima)


def _band(likelihood: CountLikelihood, found: SearchResult, seed: int) -> np.ndarray:
    point, rng = found.best.point, np.random.default_rng(seed)
    jacobian, means = likelihood.log_jacobian(point), likelihood.means(point) or []
    standard_error = np.sqrt(np.abs((jacobian @ covariance(found.information) * jacobian).sum(1)))
    parts = np.split(standard_error, np.cumsum([len(one) for one in means])[:-1])
    return np.vstack(
        [*map(predictive_band, means, parts, likelihood.noises(point), itertools.repeat(rng))]
    )


def _table(likelihood: CountLikelihood, means: list[np.ndarray], edges: np.ndarray) -> pd.DataFrame:
    rows = [one.labels().assign(observed=one.counts) for one in likelihood.curves.series]
    table = pd.concat(rows, ignore_index=True)
    table["observed"] = table.pop("observed")  # after `tested`, which a later series may bring
    return table.assign(expected=np.hstack(means), low=edges[:, 0], high=edges[:, 1])


def _remarks(
    likelihood: CountLikelihood, values: Mapping[str, float], fitted: Scenario
) -> Iterator[str]:
    rate = fitted.parameters.contact_rate
    if "contact_rate" not in values and rate != likelihood.curves.scenario.parameters.contact_rate:
        yield (
            f"contact_rate is raised to {rate:g} in the fitted scenario, so that its R0 can be"
            " reached. Only its product with transmission_probability matters here."
        )
    r0, before = fitted.r0, likelihood.curves.scenario.r0
    if "r0" not in values and r0 and not math.isclose(r0, before or 0, rel_tol=1e-6):
        yield f"The fitted scenario has an r0 of {r0:.3g}."
    if "infected" in values:
        yield f"The fitted scenario starts with a whole number of infected, {fitted.infected:,}."
    for one in likelihood.free:
        if one.name.startswith("noise_size") and one.unit(values[one.name]) > 0.99:
            yield f"{one.name} is on its upper bound: the counts need no added noise."


def _on_first_cases(values: Mapping[str, float], fitted: Scenario) -> Iterator[str]:
    first = values.get("infected")
    if first and abs(fitted.infected / first - 1) > 0.2:
        yield (
            f"The fitted scenario has {fitted.infected} infected in place of {first:.2g}, so its"
            " epidemic is shifted in time. A later start would need more first cases."
        )
