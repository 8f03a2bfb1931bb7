"""`fit`: a scenario's values from counts of cases."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mesa_viralsir.fitting.choices import FreeNames, read_fixed, read_free
from mesa_viralsir.fitting.count_likelihood import CountLikelihood
from mesa_viralsir.fitting.curves import ExpectedCounts
from mesa_viralsir.fitting.dating import as_dates, with_day_numbers
from mesa_viralsir.fitting.diagnostics import diagnose, misfit
from mesa_viralsir.fitting.likelihood import Values
from mesa_viralsir.fitting.methods import fit_counts
from mesa_viralsir.fitting.observations import ReadingOptions, read_observations
from mesa_viralsir.fitting.reporting import ObservationModel
from mesa_viralsir.fitting.result import Fit
from mesa_viralsir.fitting.search import SearchOptions
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model.distributions import Gamma
from mesa_viralsir.reading.options import yes_or_no
from mesa_viralsir.results.runner import check_runnable
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import as_scenario
from mesa_viralsir.transitions.checks import notes_on, why_not_tabular

_PARTICLES = Setting("Particles", minimum=50, maximum=1_000_000, whole=True, optional=True)
_FORECAST = Setting("Days to forecast", maximum=1000, whole=True, optional=True)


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
    scenario, chance = as_scenario(scenario), yes_or_no("chance", chance)
    particles = _PARTICLES.read("particles", particles)
    forecast = _FORECAST.read("forecast", forecast)
    searching, undated = SearchOptions(intervals, starts, seed), scenario.starting(None)
    if reason := why_not_tabular(undated):
        raise InputError(
            f"A fit uses the kinetic equations, which cannot honour {reason}. Fit the scenario"
            " without that."
        )
    if scenario.dt is not None:
        raise InputError("A fit uses the kinetic equations, which have no time step. Leave dt out.")
    if chance is False and (particles or forecast):
        raise InputError(
            "particles and forecast need the outbreak's own chance. Leave out chance=False"
            " (--no-chance)."
        )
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
    for engine in ("kinetic", "counts") if chance or particles else ("kinetic",):
        check_runnable(scenario.replace(engine=engine))
    counting = ObservationModel(seen.series, seen.start, noise, reporting, delay, weekdays)
    chosen = read_free(free, scenario, counting, by_chance=chance is not False)
    curves = ExpectedCounts(scenario, counting, read_fixed(fixed or {}, scenario, chosen))
    equations = CountLikelihood(curves, chosen)
    with searching.showing(progress):
        findings = fit_counts(equations, searching, chance, particles, forecast)
    found, prediction, table, remarks, about = findings
    values, fitted = found.values, curves.fitted(found.values)
    # The particle filter leaves the weekdays to the equations, so they have no intervals.
    estimates = found.estimates.reindex(list(values)).assign(estimate=list(values.values()))
    remarks = [seen.report, *remarks, *counting.remarks(values)]
    remarks += [*_remarks(equations, values, fitted), *as_dates(estimates, scenario, seen.start)]
    notes = [*misfit(counting, values, *prediction), *diagnose(found)]
    if (first := values.get("infected")) and abs(fitted.infected / first - 1) > 0.2:
        notes.append(
            f"The fitted scenario has {fitted.infected} infected in place of {first:.2g}, so its"
            " epidemic is shifted in time. A later start would need more first cases."
        )
    notes += map(str, notes_on(fitted))
    for text in notes:
        note(text)
    rises = [one.name for one in seen.series if one.target.is_total and not one.target.is_new]
    about |= {"of": "counts", "start": seen.start and seen.start.isoformat(), "rises": rises}
    return Fit(estimates, found.best.log_likelihood, fitted, table, notes, remarks, about)


def _remarks(likelihood: CountLikelihood, values: Values, fitted: Scenario) -> Iterator[str]:
    given, rate = likelihood.curves.scenario, fitted.parameters.contact_rate
    if "contact_rate" not in values and rate != given.parameters.contact_rate:
        yield (
            f"contact_rate is raised to {rate:g} in the fitted scenario, so that its R0 can be"
            " reached. Only its product with transmission_probability matters here."
        )
    r0 = fitted.r0
    if "r0" not in values and r0 and not math.isclose(r0, given.r0 or 0, rel_tol=1e-6):
        yield f"The fitted scenario has an r0 of {r0:.3g}."
    if "infected" in values:
        yield f"The fitted scenario starts with a whole number of infected, {fitted.infected:,}."
    for one in likelihood.free:
        if one.is_noise and values[one.name] == one.high:
            yield f"{one.name} is on its upper bound: the counts need no added noise."
