"""`fit_loads`: the course of the viral load from people's repeated tests."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from macro.parameters import Parameters
from mesa_viralsir.fitting.diagnostics import diagnose
from mesa_viralsir.fitting.hidden_markov import HiddenMarkovModel, bands, lattice, mean_ct
from mesa_viralsir.fitting.likelihood import (
    Free,
    IndependentLikelihood,
    Likelihood,
    Values,
    candidates,
)
from mesa_viralsir.fitting.result import Fit
from mesa_viralsir.fitting.search import SearchOptions, search
from mesa_viralsir.fitting.swabs import CT, read_swabs
from mesa_viralsir.inputs.errors import InputError, named
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.reading import read_table
from mesa_viralsir.reading.wording import naming
from mesa_viralsir.scenarios.scenario import Scenario

_WINDOW = Setting("Window", minimum=1, maximum=365)
# The lattice of loads has some 100 / (rise × decay) states, so neither may be very small.
_SHARE = Setting("", minimum=0.03, maximum=1)
_ALLOWED = {
    "load_update_rate": Setting("", minimum=1e-3, maximum=100),
    "load_rise": _SHARE,
    "load_decay": _SHARE,
    "ct_zero": Setting("", minimum=1, maximum=200),
    "ct_span": Setting("", minimum=0.1, maximum=200),
    "ct_noise": Setting("", minimum=0.01, maximum=100),
}
_LONGEST_PLAUSIBLE = 14  # days of infectiousness, in an acute infection


def fit_loads(
    data: str | Path | pd.DataFrame,
    *,
    person: str | int = "person",
    day: str | int | None = None,
    ct: str | int = "ct",
    negative: float = 40,
    where: Mapping[str, Any] | None = None,
    between: Sequence[Any] | None = None,
    below: float | None = None,
    window: float = 28,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, Sequence[float]] | None = None,
    intervals: str | None = "profile",
    starts: int = 6,
    seed: int = 0,
    dayfirst: bool | str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    progress: bool = False,
) -> Fit:
    """Find the course of the load under which people's Ct values are most likely.

    A test reads `ct_zero` − `ct_span` × load, with normal noise of deviation `ct_noise`. These are
    fitted with `load_update_rate` (λγ), `load_rise` (ν1) and `load_decay` (ν2).

    Args:
        data: A file or a DataFrame, with a row for each test. Each person had one infection.
        person: The column of people's ids.
        day: The column of dates or day numbers, where that is not plain.
        ct: The column of Ct values, in cycles. An empty cell is no test, and a word such as
            "Undetermined" a negative one.
        negative: A Ct of this or more is a negative test.
        where: Keep only the rows with this value, or one of these values, in each of these columns.
        between: Keep only the rows from this first date or day number to this last one.
        below: Keep only the people with a Ct below this. By default, those with a positive test.
        window: A person was infected at any time in so many days before their lowest Ct.
        fixed: Values that are known, and so not fitted.
        bounds: For any of the six, (low, high) or (low, first guess, high).
        intervals: "profile", or None, which is quicker.
        starts: How many points to optimise from.
        seed: Of the starts and the plot's bands. The same call gives the same result.
        dayfirst: Whether 03/02/2024 is in February, where no other row settles it.
        encoding: Of the file, where the guess is wrong.
        sheet: Of a workbook, or the file in an archive.
        progress: Show a bar, if it takes a while.

    >>> cts = [40, 40, 27, 22, 31, 36, 40, 40, 40, 30, 24, 26, 33, 38, 40, 40]
    >>> days = [0, 2, 4, 6, 8, 10, 12, 14]
    >>> tests = pd.DataFrame({"person": [1] * 8 + [2] * 8, "day": days * 2, "ct": cts})
    >>> known = {"load_rise": 0.4, "load_decay": 0.3, "ct_zero": 45, "ct_span": 28, "ct_noise": 2}
    >>> float(fit_loads(tests, fixed=known, starts=2).estimates.estimate.iloc[0].round(1))
    0.9
    """
    negative, window = CT.read("negative", negative), _WINDOW.read("window", window)
    below = negative if below is None else min(CT.read("below", below), negative)
    options = SearchOptions(intervals, starts, seed)
    known = {n: _ALLOWED[n].read(n, v) for n, v in named("value", fixed or {}, _ALLOWED).items()}
    table = read_table(data, encoding=encoding, sheet=sheet)
    with naming(data):
        tests, report = read_swabs(
            table, person, day, ct, negative, where, between, below, dayfirst
        )
    free = _free(tests, negative, known, named("value", bounds or {}, _ALLOWED))
    people, days = pd.factorize(tests.person)[0], tests.day.to_numpy()
    hidden = HiddenMarkovModel(people, days, tests.observed.to_numpy(), negative, window)
    likelihood = IndependentLikelihood(free, known, hidden.log_likelihoods)
    with options.showing(progress):
        found = search(likelihood, _starts(likelihood, options), options.reach, options.tick)
    values, tests = found.values, tests.assign(since_lowest=days - hidden.lowest[people])
    notes = [*_misfit(values, negative, window), *diagnose(found)]
    for text in notes:
        note(text)
    remarks = [report, found.agreement, *_remarks(values, known)]
    about = {"of": "loads", "values": values, "negative": negative}
    about |= bands(values, negative, window, options.rng())
    height = found.best.log_likelihood
    return Fit(found.estimates, height, _scenario(values), tests, notes, remarks, about)


def _free(tests: pd.DataFrame, negative: float, known: Values, bounds: Mapping) -> list[Free]:
    depth = max(negative - float(tests.groupby("person")["observed"].min().mean()), 3)
    zero = known.get("ct_zero", negative + 5)
    span = max(1.3 * (depth + zero - negative), 3)
    usual = [
        Free("load_update_rate", 0.05, 20, 1, (0.4, 2.5)),
        Free("load_rise", 0.05, 1, 0.4, (0.15, 0.9)),
        Free("load_decay", 0.05, 1, 0.25, (0.12, 0.6)),
        Free("ct_zero", 0.75 * negative, 2 * negative, zero, (negative, negative + 10)),
        Free("ct_span", 2, 100, span, (0.8 * span, 1.3 * span)),
        Free("ct_noise", 0.2, 15, 3, (2, 4)),
    ]
    for name in known.keys() & bounds.keys():
        raise InputError(f"{name} is fixed, so it can have no bounds.")
    if len(known) == len(usual):
        raise InputError("All six values are fixed, which leaves nothing to fit.")
    return [f.between(bounds.get(f.name), _ALLOWED[f.name]) for f in usual if f.name not in known]


def _starts(likelihood: Likelihood, options: SearchOptions) -> list[np.ndarray]:
    """The lattice gives local optima along `load_rise`, so each range of it gets a start."""
    points = candidates(likelihood.free, 6 * options.starts - 1, options.rng())
    points = points[np.argsort([likelihood.values(point)["load_rise"] for point in points])]
    return [max(some, key=likelihood.log_likelihood) for some in np.split(points, options.starts)]


def _scenario(values: Values) -> Scenario:
    """The fitted scenario. It has the paper's R0, and enough contacts to reach four times that."""
    course = {name: values[name] for name in ("load_update_rate", "load_rise", "load_decay")}
    usual = Parameters(**course)  # type: ignore[arg-type]
    most = usual.disease_free_share * usual.infectious_days()
    return Scenario("uncontrolled", r0=4, contact_rate=math.ceil(16 / most), **course)  # type: ignore[arg-type]


def _days(values: Values) -> tuple[float, float]:
    """On average, of a load's rise and of its fall."""
    rate = values["load_update_rate"]
    return 1 / rate / values["load_rise"], 1 / rate / values["load_decay"]


def _remarks(values: Values, known: Values) -> Iterator[str]:
    chance, loads = lattice(values["load_rise"], values["load_decay"])
    peak, (rising, falling) = mean_ct(values, chance @ loads.max(1)), _days(values)
    if known:
        yield f"Fixed: {', '.join(f'{name} {value:g}' for name, value in known.items())}."
    yield (
        f"On average a load peaks {rising:.1f} days after infection, at a Ct of"
        f" {peak:.1f}, and its carrier is infectious for {falling:.1f} days more."
    )
    yield "Tests say nothing of transmission, so the fitted scenario keeps the paper's r0 of 4."


def _misfit(values: Values, negative: float, window: float) -> Iterator[str]:
    if (false := ndtr((negative - values["ct_zero"]) / values["ct_noise"])) > 0.1:
        yield (
            f"At these values {false:.0%} of the tests of people with no load are positive. If"
            " that is not so of these tests, the model does not fit them: let ct_zero be higher."
        )
    if values["ct_noise"] > values["ct_span"] / 3:
        yield (
            "The model does not fit: it puts most of the changes in Ct down to noise. Check the"
            " columns, and that each person had one infection."
        )
    if (days := sum(_days(values))) > _LONGEST_PLAUSIBLE:
        yield (
            f"The fitted scenario has people infectious for {days:.0f} days, as long as these loads"
            " last. But tests do not show infectiousness: they can stay positive for weeks after"
            " it ends. Before you run the scenario, check that period against studies of"
            " transmission, and raise load_decay to shorten it."
        )
    if (rising := _days(values)[0]) > window / 3:
        yield (
            f"Loads take {rising:.1f} days to peak, so a window of {window:g} days"
            " leaves out some days of infection. Give a longer one."
        )
