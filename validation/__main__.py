"""`python -m validation`: run every check, and write one HTML report."""

from __future__ import annotations

import argparse
import time
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

import joblib

from validation import approximations, courses, exact_laws, kinetic_limit, known_results, networks
from validation.checks import Section
from validation.coverage import coverage
from validation.declarations import declarations
from validation.isolation import reproduction
from validation.library import library
from validation.own_luck import own_luck
from validation.paper_figures import paper_figures
from validation.particle_filter import particle_filter
from validation.printed_numbers import printed_numbers
from validation.report import html_report
from validation.theorems import theorems

Part = Callable[[bool], Section]
PARTS: list[Part] = [
    paper_figures,
    printed_numbers,
    theorems,
    exact_laws.exact_laws,
    kinetic_limit.counts_and_means,
    kinetic_limit.load_distributions,
    kinetic_limit.convergence,
    kinetic_limit.power,
    library,
    declarations,
    known_results.textbook_models,
    known_results.births_and_deaths,
    known_results.superspreading,
    known_results.frequency_and_sensitivity,
    courses.direct_sum,
    courses.growth_from_swabs,
    reproduction,
    known_results.tracing,
    own_luck,
    networks.households,
    networks.against_eon,
    coverage,
    particle_filter,
    exact_laws.engines_alike,
    approximations.fixed_step,
    approximations.closure_error,
]


def _attempt(part: Part, full: bool) -> tuple[Section, float]:
    started = time.perf_counter()
    try:
        section = part(full)
    except Exception as error:
        section = Section(part.__name__, traceback.format_exc())
        section.holds("It runs", repr(error), "no error", False)
    return section, time.perf_counter() - started


def main(arguments: Sequence[str] | None = None, parts: Sequence[Part] = PARTS) -> int:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("--full", action="store_true", help="a million agents, and more runs")
    parser.add_argument("--out", type=Path, default="validation-report.html", help="the report")
    parser.add_argument("--figures", type=Path, help="a folder to save the figures in as well")
    options = parser.parse_args(arguments)
    if not options.out.parent.is_dir() or options.out.is_dir():
        parser.error(f"cannot write {options.out}: name a file in a folder that exists")
    sections, workers = [], min(len(parts), joblib.cpu_count(), 4)
    tasks = (joblib.delayed(_attempt)(part, options.full) for part in parts)
    for section, seconds in joblib.Parallel(workers, return_as="generator")(tasks):
        sections.append(section)
        passed = len(section.checks) - len(section.failed)
        print(f"{passed:3}/{len(section.checks):<3} {seconds:4.0f} s  {ascii(section.title)[1:-1]}")
        for check in section.failed:
            print(f"    FAILED {check[:-1]!a}")
    form = "full form" if options.full else "quick form"
    options.out.write_text(html_report(sections, form), encoding="utf-8")
    if options.figures:
        options.figures.mkdir(parents=True, exist_ok=True)
        for name, png in (item for section in sections for item in section.figures.items()):
            (options.figures / f"{name}.png").write_bytes(png)
    print(f"The report is {options.out}")
    return int(any(section.failed for section in sections))


if __name__ == "__main__":
    raise SystemExit(main())
