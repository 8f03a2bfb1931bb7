"""Results that the field knows, each from a notebook in `notebooks/known-results`.

A notebook has the scenarios and the independent answers. Its code is run here and its variables are
held to tolerances, so what a reader sees is what is checked.
"""

from __future__ import annotations

import dataclasses
import warnings
from types import SimpleNamespace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from mesa_viralsir import Note
from mesa_viralsir.lessons.notebooks import KNOWN_RESULTS, notebook_of
from validation.checks import SIGMAS, Section


def _run(name: str, section: Section, effort: int) -> Any:
    """The notebook's variables. Its figures go into `section`."""
    (source,) = (one for one in KNOWN_RESULTS if one.stem == name)
    cells = notebook_of(source, solutions=False).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    code = code.replace("EFFORT = 1", f"EFFORT = {effort}").replace("plt.show()", "")
    variables: dict[str, Any] = {"__name__": "notebook"}
    plt.switch_backend("agg")
    with warnings.catch_warnings():
        warnings.simplefilter("error", Note)  # a reader would see it
        exec(compile(code, source.name, "exec"), variables)
    for number in plt.get_fignums():
        section.show(f"{name}-{number}", plt.figure(number))
    plt.close("all")
    return SimpleNamespace(**variables)


def textbook_models(full: bool) -> Section:
    section = Section(
        "Keeling and Rohani's models",
        "The kinetic engine against the book's equations. A gap is the largest on any day, as a"
        " share of the curve's highest point. Our seasons change once a day, and theirs smoothly.",
    )
    book = _run("textbook-models", section, 8 if full else 1)
    for name, (ours, by_formula) in book.r0.items():
        section.near(f"{name}: R0", ours, by_formula, 1e-6)
        section.near(f"{name}: gap", book.gaps[name], 0, 1e-3 if name == "seasons" else 1e-5)
    late = [*book.measles, dataclasses.replace(book.seasonal.behaviours[-1], peak_day=365 / 4)]
    cases = book.run(book.seasonal, behaviours=late, days=730).series.I1 / book.N
    gap = np.abs(cases - book.book_seasons[1, :731]).max() / book.book_seasons[1].max()
    section.holds("Seasons that are half a day late are caught", gap, "> 0.001", gap > 1e-3)
    return section


def births_and_deaths(full: bool) -> Section:
    section = Section(
        "The Discrete Stochastic Model Test Suite",
        "Two birth–death and two immigration–death cases, on each of 50 days. The suite expects a"
        " few days with Z outside ±3, and they are counted here. Neighbouring days are off"
        f" together, so no Z may be outside ±{SIGMAS}, and no Y outside the suite's ±5.",
    )
    suite = _run("births-and-deaths", section, 10 if full else 1)
    for (case, engine), scores in suite.found.items():
        name, z = f"{case}, {suite.RUNS[engine]:,} runs of {engine}", scores.Z.abs()
        section.near(f"{name}: largest Z ({(z > 3).sum()} days past 3)", z.max(), 0, SIGMAS)
        section.near(f"{name}: largest Y", scores.Y.abs().max(), 0, 5)
    wrong = suite.wrong.Z.abs().max()
    section.holds("Deaths 2% too fast are caught", wrong, f"Z > {SIGMAS}", wrong > SIGMAS)
    return section


def superspreading(full: bool) -> Section:
    section = Section(
        "Extinction under superspreading",
        "With a fixed infectious period, against the negative binomial of Lloyd-Smith and others."
        " With the paper's course, against a continuous gamma.",
    )
    found = _run("superspreading", section, 10 if full else 1)
    for (r0, k), row in found.fixed.iterrows():
        section.near(f"R0 = {r0:g}, k = {k:g}: analyse", row.ours, row.formula, 0.01)
        if not np.isnan(row.published):
            section.near("The formula, against print", row.formula, row.published, 1e-6)
    barren, cases = int((found.offspring == 0).sum()), len(found.offspring)
    right, wrong = (stats.binomtest(barren, cases, (1 + 1.5 / k) ** -k) for k in (0.1, 0.15))
    section.fits(f"agents: how many of {cases:,} cases infect nobody", right.pvalue)
    section.catches("k = 0.15 in place of 0.1", wrong.pvalue)
    error = SIGMAS * stats.sem(found.offspring)
    section.near("agents: mean offspring", found.offspring.mean(), 1.5, error)
    gap = (found.papers.analyse - found.papers.continuous).abs().max()
    section.near("The paper's course: analyse's largest error", gap, 0, 0.01)
    for (engine, k), share in found.minor.items():
        chance, runs = found.papers.continuous[k], found.RUNS[engine]
        error = SIGMAS * np.sqrt(chance * (1 - chance) / runs)
        section.near(f"{engine}: {runs:,} outbreaks at k = {k:g} die out", share, chance, error)
    return section


def frequency_and_sensitivity(full: bool) -> Section:
    section = Section(
        "Frequency against sensitivity",
        "R under screening, with the loads of Larremore and others: agents against a direct sum.",
    )
    found = _run("frequency-and-sensitivity", section, 10 if full else 1)
    # Theirs are rounded, and are means of 10,000 cases.
    for name, (ours, printed) in found.their_examples.iterrows():
        section.near(f"Their example, {name}", ours, printed, 0.04)
    for name, row in found.table.iterrows():
        error = SIGMAS * row["standard error"]
        section.near(f"R with {name}", row.agents, row.direct, error)
    often = found.table.loc["rapid test every 3 days"]
    off = abs(often.agents - found.direct(3, 5, 1)) / often["standard error"]
    section.holds("A result that is a day late is caught", off, f"z > {SIGMAS}", off > SIGMAS)
    sensitive, blunt, frequent, late = found.table.agents
    ratio = (blunt - frequent) / abs(blunt - sensitive)
    section.holds("What frequency gains, over what sensitivity gains", ratio, "> 2", ratio > 2)
    section.holds("What a late result loses", late - frequent, "> 0.5", late - frequent > 0.5)
    return section


def tracing(full: bool) -> Section:
    section = Section(
        "Outbreaks that tracing controls",
        "After Hellewell and others: agents against a branching process with the same inputs.",
    )
    found = _run("controlling-by-tracing", section, 10 if full else 1)
    for name, row in found.table.iterrows():
        controlled = round(row.agents * found.RUNS)
        section.fits(name, stats.binomtest(controlled, found.RUNS, row.branching).pvalue)
    short, long = found.table.agents.iloc[0], found.table.branching.iloc[-1]
    wrong = stats.binomtest(round(short * found.RUNS), found.RUNS, long)
    section.catches("The long delay in place of the short", wrong.pvalue)
    return section
