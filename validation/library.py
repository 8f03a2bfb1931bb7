"""Each tabular behaviour of the library against its kinetic limit."""

from __future__ import annotations

from typing import Any

import pandas as pd

from mesa_viralsir import Scenario, Seeds, analyse, check_limit, run
from mesa_viralsir.behaviours import LIBRARY, LoadDependentTransmission
from mesa_viralsir.transitions.checks import why_not_tabular
from validation.checks import ENGINES, SEED, SIGMAS, Section

# Where a default would change too little to be seen, or leave too small an outbreak.
SETTINGS: dict[str, dict[str, Any]] = {
    "waning": {"mean_days": 30, "start": 10.5},
    "imported-cases": {"per_day": 40, "end": 50},
    "imperfect-isolation": {"leak": 0.5, "start": 10, "end": 40},
    "load-dependent-transmission": {"exponent": 2, "boost": 5},
    "daily-series": {"values": [1.2, 0.4] * 35},
    "lockdown": {"above": 0.01, "below": 0.001, "reduction": 0.4, "start": 5, "end": 30},
    "mass-testing": {"tests_per_day": 1500, "specificity": 0.95},
    "random-screening": {"every": 14, "participation": 0.7},
    "travel": {"rate": 0.01, "apart": 0.95},
    "vaccination": {"doses_per_day": 60},
    "variant": {"start": 5, "cases": 200},
}
LOAD_DAYS = 5.39774  # that a case carries without isolation, from an independent calculation


def library(full: bool) -> Section:
    section = Section(
        "The library's behaviours",
        "Each tabular one agrees with its own limit, and is told apart from the model without it.",
    )
    for kind, behaviour in LIBRARY.items():
        behaviours = [behaviour(**SETTINGS.get(kind, {}))]
        # Superspreading has the plain limit, and a section of its own among the known results.
        is_plain = kind == "superspreading"
        if why_not_tabular(Scenario(behaviours=behaviours)) or (is_plain and not full):
            continue
        for engine in ENGINES:
            size = {"agents": 6000, "counts": 100_000}[engine] * (5 if full else 1)
            plain = Scenario(population=size, infected=size // 40, days=70, engine=engine)
            scenario = _seeded(plain.replace(behaviours=behaviours, replicates=12, seed=SEED), size)
            section.verdict(f"{engine}: {kind}", check_limit(scenario))
        if scenario.rules.names == plain.rules.names and not is_plain:
            small = _seeded(scenario, 20_000)
            found = check_limit(small, against=plain.replace(infected=500))
            section.verdict(f"counts: {kind}, against the plain limit", found, "disagrees")
    _offspring(section, 40 if full else 8)
    return section


def _seeded(scenario: Scenario, size: int) -> Scenario:
    """Places with equal shares of the seeds follow the plain limit, so one place gets them all."""
    if "place" not in scenario.rules.subgroups.values:
        return scenario.replace(population=size, infected=size // 40)
    seeds = [Seeds(size // 40, where={"place": "village"})]
    return scenario.replace(population=size, infected=0, seeds=seeds)


def _offspring(section: Section, runs: int) -> None:
    behaviours = [LoadDependentTransmission()]
    scenario = Scenario("uncontrolled", population=100_000, infected=150, behaviours=behaviours)
    p, found = scenario.parameters, analyse(scenario)
    by_load_days = p.transmission_rate * p.resident_share * LOAD_DAYS
    section.near("Transmission ∝ v: R0, against the load-days", found["r0"], by_load_days, 1e-5)
    trees = (run(scenario, days=60, seed=SEED + k).tree for k in range(runs))
    offspring = pd.concat([tree.cases.offspring[: scenario.infected] for tree in trees])
    name = f"Transmission ∝ v: offspring of {len(offspring):,} seeds, against the initial R"
    section.near(name, offspring.mean(), found["r_initial"], SIGMAS * offspring.sem())
