"""A course against a direct sum over its curves, and the growth that is read from its swabs."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import optimize

from mesa_viralsir import (
    Course,
    Gamma,
    Scenario,
    Uniform,
    analyse,
    check_limit,
    fit_growth,
    run,
)
from mesa_viralsir.inputs.notes import noting
from validation.checks import SEED, SIGMAS, Section
from validation.coverage import judge

COURSE = Course(
    [(Uniform(2.5, 3.5), 3), (Gamma(2, 4), Uniform(7, 11)), (Uniform(4, 9), 6), (6, 3)],
    infectiousness={"form": "log-proportional", "above": 6},
)
TOWN = Scenario("uncontrolled", r0=2.5, behaviours=[COURSE], birth_rate=0, death_rate=0, seed=SEED)


def triangles(count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Each case's infectiousness is a triangle: the days of its corners, and its height."""
    height, rise = rng.uniform(1, 5, count), rng.gamma(4, 0.5, count)
    top = rng.uniform(2.5, 3.5, count) + rise
    return top - rise * height / (height + 3), top, top + rng.uniform(4, 9, count), height


def _infections(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One from each of so many cases: their age of infection, their load, and its weight."""
    rng = np.random.default_rng(SEED)
    start, top, end, height = triangles(count, rng)
    age = rng.triangular(start, top, end)
    share = np.where(age < top, (age - start) / (top - start), (end - age) / (end - top))
    area = height * (end - start)
    return age, 6 + share * height, area / area.sum()


def direct_sum(full: bool) -> Section:
    section = Section(
        "A course against a direct sum",
        "The sum is over a million curves, and shares no code with the product. The equations'"
        " own curves are a sample too, so they are allowed a part in 500.",
    )
    (age, load, weight), found = _infections(1_000_000), analyse(TOWN)
    growth = optimize.brentq(lambda rate: 2.5 * weight @ np.exp(-rate * age) - 1, 0, 1)
    for name, right in (("generation_interval", weight @ age), ("growth_rate", growth)):
        section.near(f"analyse: {name}", found[name], right, right / 500)
    # Only the first cases' infections count, as later ones are cut short by the end of the run.
    people = 2_000_000 if full else 400_000
    model = run(TOWN, population=people, infected=people // 400, days=18).model
    events = model.events()
    cases = events[events.infector.isin(events.person[events.time == 0])]
    loads = []
    for time, infector in cases[["time", "infector"]].to_numpy():
        times, curve = np.array([(h.time, h.load) for h in model.person(infector).history]).T
        loads.append(12 * np.interp(time, times, curve))
    # One case's infections are alike, so the error is taken between cases.
    off = pd.Series(loads - np.mean(loads)).groupby(cases.infector.to_numpy()).sum()
    error = SIGMAS * np.linalg.norm(off) / len(loads)
    section.near("agents: an infector's mean log10", float(np.mean(loads)), weight @ load, error)
    unweighted = abs(np.mean(loads) - load.mean())
    section.holds("Cases who infect alike are caught", unweighted, "past it", unweighted > error)
    town = TOWN.replace(population=20_000, infected=200, days=60)
    section.verdict("agents against the renewal equation", check_limit(town, replicates=10))
    wrong = check_limit(town, replicates=10, against=town.replace(r0=2.6))
    section.verdict("An R0 that is 4% too high is caught", wrong, "disagrees")
    return section


def growth_from_swabs(full: bool) -> Section:
    section = Section(
        "Growth from one day's Ct values",
        "Outbreaks of covid-2020 among 100,000 agents, swabbed on day 50 while nearly all are still"
        " susceptible. The truth is the growth rate that analyse gives.",
    )
    city = Scenario("uncontrolled", disease="covid-2020", population=100_000, days=50)
    for name, r0, infected in (("Growing", 1.5, 40), ("Fading", 0.8, 1000)):
        scenario, rows = city.replace(r0=r0, infected=infected, birth_rate=0, death_rate=0), []
        truth = analyse(scenario)["growth_rate"]
        for number in range(100 if full else 10):
            cts = run(scenario, seed=SEED + number).swab(50, 10_000, noise=2)
            with noting():
                found = fit_growth(cts, "covid-2020", noise=2).estimates.loc["growth_rate"]
            rows.append({"of": "growth_rate", "truth": truth, "low": found.low, "high": found.high})
        judge(section, name, table := pd.DataFrame(rows))
        judge(section, f"{name}: 0.08 too high", table.assign(truth=truth + 0.08), False)
    return section
