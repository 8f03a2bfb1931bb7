"""How often a fit's 95% intervals and bands hold the truth, in outbreaks with their own luck.

The suite makes one short study. `python -m validation.coverage` makes them all at length, or
those with a word in their name.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr
from tqdm import trange

from mesa_viralsir import Fit, Scenario, fit, fit_loads, run
from mesa_viralsir.behaviours import (
    LoadDependentTransmission,
    Lockdown,
    Superspreading,
    Vaccination,
)
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.scenarios.variables import at_point
from validation.checks import LEVEL, SEED, Section
from validation.made_up import COURSE, CT, SCHOOL, counted, swabbed

AHEAD = 7  # days after the last count, on which the forecast is judged
TOWN = Scenario("constant", population=5000, infected=10, days=40)
CITY = SCHOOL.replace(population=1_000_000, infected=20, days=30)
R0, BOTH = {"r0": 3.0}, {"r0": 3.0, "load_update_rate": 2.0}
Interval = tuple[str, float, float, float]  # its name, the truth, and its ends
_COLUMNS = ["outbreak", "of", "truth", "low", "high"]


class Study(NamedTuple):
    """Outbreaks of `scenario` at the `truth`, which is free. Only those that take off are fitted.

    `noise` is the size of that which is added to the counts: infinite for Poisson's, or None.
    """

    name: str
    scenario: Scenario
    truth: dict[str, float]
    observe: str = "infectious"
    noise: float | None = np.inf
    least: int = 50  # infections by the last day
    engine: str = "counts"
    reporting: float = 1
    tested: bool = False


def _town_with(name: str, *behaviours: Any) -> Study:
    scenario = SCHOOL.replace(population=5000, infected=5, days=24, load_update_rate=1.2)
    return Study(name, scenario.replace(behaviours=behaviours), R0, "new infections", reporting=0.5)


STUDIES = (
    Study("One case among 763", SCHOOL, R0 | {"load_update_rate": 3.5}, noise=50, engine="agents"),
    Study("Ten among 5,000", TOWN, {"r0": 4.3}, "new isolations", None, least=0),
    Study("Twenty among a million", CITY, BOTH, "new infections", reporting=0.5),
    Study("A class of 30", SCHOOL.replace(population=30, load_update_rate=1.5), R0, least=5),
    _town_with("Superspreaders", Superspreading(dispersion=0.3)),
    _town_with("Transmission by load", LoadDependentTransmission()),
    _town_with("A vaccine", Vaccination(80)),
    _town_with("A triggered lockdown", Lockdown()),
    Study(
        "A course",
        TOWN.replace(disease="covid-2020", isolation="none", days=50),
        {"r0": 2.5},
        "new infections",
        engine="agents",
        reporting=0.5,
    ),
    _town_with("Positives among those tested")._replace(
        observe="infectious", reporting=1, tested=True
    ),
)
SHORT = STUDIES[0]._replace(scenario=SCHOOL.replace(days=8), truth=R0, noise=np.inf, least=200)


def _outbreak(study: Study, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.Series]:
    """The counts, which go on past the last day, and the infections so far."""
    scenario, days = at_point(study.scenario, study.truth), study.scenario.days
    while True:
        seed = int(rng.integers(2**32))
        series = run(scenario, engine=study.engine, days=days + AHEAD, seed=seed).series
        if series.infections[days] >= study.least:
            break
    column = study.observe.removeprefix("new ")
    true = (series[column].diff() if column in series else series.I1 + series.I2).to_numpy()[1:]
    data = pd.DataFrame({"day": series.day[1:], "ill": true})
    if study.tested:
        data["tests"] = rng.integers(20, 400, len(true))
        data["ill"] = rng.binomial(data.tests, true / scenario.population)
    elif study.noise:
        data = counted(study.reporting * true, study.noise if study.noise < np.inf else None, rng)
    return data, series.infections


def _estimates(found: Fit, truth: dict[str, float]) -> Iterator[Interval]:
    for name, value in truth.items():
        yield name, value, found.estimates.low[name], found.estimates.high[name]


def intervals(study: Study, number: int, **options: Any) -> Iterator[Interval]:
    """Of the fit to the study's outbreak of this `number`, whatever the `options`."""
    data, infections = _outbreak(study, np.random.default_rng([SEED, number]))
    last = study.scenario.days
    found = fit(
        study.scenario,
        data[data.day <= last],
        observe={"ill": study.observe},
        # No fit starts at the truth.
        free={name: (0.2, 0.75 * value, 20) for name, value in study.truth.items()},
        reporting=study.reporting,
        tested="tests" if study.tested else None,
        starts=1,
        **options,
    )
    yield from _estimates(found, study.truth)
    if found.method != "equations":
        band = found.outbreak.set_index(["of", "day"]).loc["infections", last]
        yield "the infections so far", infections[last], band.low, band.high
    if found.method != "equations" and not study.tested:
        band = found.forecast.set_index("day").loc[last + AHEAD]
        yield "the count a week on", data.ill.iloc[-1], band.low, band.high


def fitted(study: Study, fits: int, progress: bool = False, **options: Any) -> pd.DataFrame:
    """A row for each interval of each outbreak."""
    with noting():
        numbers = trange(fits, desc=study.name, disable=not progress, mininterval=30)
        rows = [(k, *one) for k in numbers for one in intervals(study, k, **options)]
    return pd.DataFrame(rows, columns=_COLUMNS)


def judge(section: Section, name: str, found: pd.DataFrame, honest: bool = True) -> None:
    """An honest method holds the truth 95 times in 100, within chance, and no other does."""
    for what, rows in found.groupby("of", sort=False):
        held, fits = rows.truth.between(rows.low, rows.high).sum(), len(rows)
        section.holds(
            f"{name}: {what}",
            f"{held} of {fits}; median width {(rows.high - rows.low).median():.3g}",
            "95% or more, within chance" if honest else "plainly under 95%",
            (bdtr(held, fits, 0.95) > LEVEL) == honest,
        )


def _judge_widths(section: Section, study: Study, ours: pd.DataFrame, fits: int) -> None:
    both = ours.merge(fitted(study, fits, True, chance=True), on=["outbreak", "of"])
    ratios = (both.high_x - both.low_x) / (both.high_y - both.low_y)
    for name in study.truth:
        own = ratios[both.of == name]
        what = f"{study.name}: width of {name} over the particle filter's"
        found = f"{own.min():.2f} to {own.max():.2f}; median {own.median():.2f}"
        section.holds(what, found, "a median of at most 1.5", own.median() <= 1.5)


def coverage(full: bool) -> Section:
    section = Section(
        "The intervals of fits",
        "How often a 95% interval holds the truth, in outbreaks from one case among 763 agents.",
    )
    for name, chance in (("By default", None), ("The equations alone", False)):
        found = fitted(SHORT, 40 if full else 10, noise="poisson", chance=chance)
        judge(section, name, found, honest=chance is None)
    return section


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.coverage", description=__doc__)
    parser.add_argument("word", nargs="?", default="", help="such as 763 or Ct (default: all)")
    parser.add_argument("--fits", type=int, default=100, help="in each study (default: 100)")
    parser.add_argument("--filters", type=int, default=0, help="to fit by the particle filter too")
    parser.add_argument("--no-chance", action="store_true", help="fit the equations alone")
    options, section = parser.parse_args(), Section("", "")
    fits, chance = options.fits, False if options.no_chance else None
    for study in (study for study in STUDIES if options.word in study.name):
        judge(section, study.name, ours := fitted(study, fits, True, chance=chance), chance is None)
        if options.filters:
            _judge_widths(section, study, ours, options.filters)
    if options.word in "46 people's Ct":
        rng = np.random.default_rng(SEED)
        with noting():
            found = [fit_loads(swabbed(46, rng), starts=2) for _ in trange(fits)]
        rows = [(k, *one) for k in range(fits) for one in _estimates(found[k], COURSE | CT)]
        judge(section, "46 people's Ct", pd.DataFrame(rows, columns=_COLUMNS))
    if not section.checks:
        parser.error(f"no study has {options.word!r} in its name")
    print(*(" | ".join(map(str, check)) for check in section.checks), sep="\n")
    sys.exit(bool(section.failed))


if __name__ == "__main__":
    main()
