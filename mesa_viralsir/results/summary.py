"""A run in a few numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from macro.graphs import components
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.files.scenarios.toml_format import RELEASE
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.keywords import R0S
from mesa_viralsir.model.rules import STANDARD_COUNTERS
from mesa_viralsir.results.runner import RANDOM_ENGINES, Outcome
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.tally import WITH_SPELLS, total_of

OUTCOMES = {
    "peak": "Peak of the infectious (people)",
    "peak_day": "Day of the peak",
    "infections": "Infections",
    "isolations": "Isolations",
    "disease_deaths": "Deaths from the disease",
    "days_apart": "Days kept apart",
}
_ABOUT = ("seed", "engine", "population", "days", *R0S, "release")


def summarise(scenario: Scenario, outcome: Outcome) -> dict[str, Any]:
    """The peak, the final value of each cumulative column, and whether the outbreak died out."""
    rules, columns = scenario.rules, outcome.columns
    if outcome.solution:
        peak, peak_day = outcome.solution.peak, outcome.solution.peak_day
    else:
        curve = total_of(rules, columns, "infectious")
        peak, peak_day = int(curve.max()), int(curve.argmax())
    splits = [name for name, (whole, _) in rules.splits.items() if whole in rules.counters]
    totals = {name: np.asarray(columns[name][-1]).item() for name in [*rules.counters, *splits]}
    totals |= _costs(scenario, outcome) | _reported(scenario, outcome)
    died_out = scenario.engine in RANDOM_ENGINES and _died_out(scenario, outcome)
    return beside({"peak": peak, "peak_day": peak_day}, totals, {"died_out": died_out})


def _costs(scenario: Scenario, outcome: Outcome) -> dict[str, float]:
    """Agents give them exactly. The other engines' days apart are added up from the daily rows."""
    rules, days = scenario.rules, len(outcome.columns["day"]) - 1
    testing = [row for row in scenario.plan.transitions if row.test]
    if outcome.model:
        isolation, quarantine, tests = (x[days] for x in outcome.model.simulation.costs.values())
        found = {"days_apart": round(float(isolation + quarantine), 6)}
        found |= {"tests": int(tests)} if tests or testing else {}
    elif outcome.tally is None:
        found = {"days_apart": float(np.trapezoid(total_of(rules, outcome.columns, "isolated")))}
    else:
        apart = outcome.tally.people @ (rules.isolated | rules.quarantined)
        found = {"days_apart": float(np.trapezoid(apart)) + outcome.days_apart_unseen}
    # A user's own total keeps its name. A supply of tests counts only its own.
    own = {*rules.counters} - {row.supply.name for row in testing if row.supply}
    return {name: value for name, value in found.items() if name not in own}


def _reported(scenario: Scenario, outcome: Outcome) -> dict[str, Any]:
    """The last value of each reporter that gives a number."""
    ours = {*scenario.rules.columns, *WITH_SPELLS.values(), "quarantined"}  # these are no totals
    own = (name for name in outcome.columns if name not in ours)
    last = {name: outcome.columns[name][-1] for name in own}
    last = {name: one.item() if isinstance(one, np.generic) else one for name, one in last.items()}
    return {name: one for name, one in last.items() if isinstance(one, int | float)}


def outcomes_in(*tables: Iterable[str]) -> list[str]:
    """The usual ones, and then whatever behaviours and reporters have added to all these tables."""
    left_out = {*OUTCOMES, *STANDARD_COUNTERS, *_ABOUT, "replicate", "died_out"}
    first, *others = ([*table] for table in tables)
    shared = (name for name in first if all(name in other for other in others))
    return [*OUTCOMES, *(name for name in shared if name not in left_out)]


def beside(
    before: Mapping[str, Any], totals: Mapping[str, Any], after: Mapping[str, Any]
) -> dict[str, Any]:
    """All three. A total whose name one of the others has is kept as `total_NAME`."""
    found = dict(before)
    for name, total in totals.items():
        free = name
        while free in found or free in after or (free != name and free in totals):
            free = f"total_{free}"
        found[free] = total
    return found | dict(after)


def about(scenario: Scenario) -> dict[str, Any]:
    """What was run, for a summary."""
    found = {name: getattr(scenario, name) for name in ("seed", "engine", "population", "days")}
    r0s = {name: getattr(scenario, name) for name in R0S}
    found |= {name: round(r0, 9) for name, r0 in r0s.items() if r0 is not None}
    return found | {"release": RELEASE}


def closing_lines(scenario: Scenario, summary: dict[str, Any]) -> list[str]:
    """`summary` is from `about` alone, since a user's total may have any name."""
    r0, overall = (f"{summary[name]:.3g}" if name in summary else "" for name in R0S)
    parts = [r0] if r0 else []
    if overall and overall != r0:
        parts.append(f"{overall} with all that is then in force")
    lines = [f"On day 0, R0 is {', and '.join(parts)}."] if parts else []
    return lines + scenario.reports


def _died_out(scenario: Scenario, outcome: Outcome) -> bool:
    rules, columns = scenario.rules, outcome.columns
    cases = total_of(rules, columns, "infected")
    ever = cases[0] + columns["infections"]
    if cases[-1] or not ever[-1]:
        return False
    at_risk = sum((columns[name] for name in _at_risk(scenario)), ever)
    could = min(at_risk.max(), scenario.population, _within_reach(outcome.model))
    # Minor and major outbreaks part at about N^(2/3) cases, even close to R0 = 1.
    return bool(ever[-1] < min(could ** (2 / 3), could / 10) or ever[-1] == cases[0] < could)


def _at_risk(scenario: Scenario) -> set[str]:
    """The compartments from which some rule infects, whatever its rate."""
    subgroups = scenario.rules.subgroups
    infected, exposed = subgroups.attribute("infected") > 0, np.zeros(subgroups.count, bool)
    phase = scenario.plan.phases[0]
    for transition in (*phase.transitions, *phase.idle):
        exposed |= transition.movers & infected[transition.target] & ~infected
    return {scenario.rules.names[compartment] for compartment in subgroups.compartment[exposed]}


def _within_reach(model: EpidemicBase | None) -> float:
    """On networks, the people who are joined to a case at all."""
    layers: list[Any] = [*model.roster.ties.layers.values()] if model else []
    if not (model and all(isinstance(layer, Network) for layer in layers)):
        return np.inf
    first, second, _ = map(np.concatenate, zip(*(one.edges() for one in layers), strict=True))
    part = components(first, second, len(layers[0]))
    reached = np.isin(part, part[np.isfinite(model.simulation.first_infections())])
    # A case with no ties at all has died out, as one who infects nobody has.
    return np.inf if (np.bincount(part[reached]) <= 1).all() else reached.sum()
