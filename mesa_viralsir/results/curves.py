"""The equations to set beside a run: its kinetic limit, and the paper's closure."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mesa_viralsir.engines.equations.kinetic import KineticSolution, solve_kinetic
from mesa_viralsir.engines.equations.paper import closure
from mesa_viralsir.files.scenarios.numbers import settings_in
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.model.contacts.layers import Layer
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.checks import why_not_tabular
from mesa_viralsir.transitions.states.tabulate import Tabulation

MOST_STATES = 60_000  # for curves that nobody asked for, which must not take long


def tabular_part(scenario: Scenario) -> tuple[Scenario, str]:
    """The nearest scenario that has equations, and in words what it leaves out."""
    if _has_curves(scenario):
        return scenario, "of the rules alone" if scenario.unrepeatable else ""
    with noting():
        part, left_out = _with_what_fits(bare := _bare(scenario), scenario)
        if bare.parameters.isolation != scenario.parameters.isolation:
            left_out.insert(0, "isolation")
        for seeds in scenario.seeds:
            forms = (dataclasses.replace(seeds, ids=None, where=w) for w in (seeds.where, None))
            part = next(filter(None, (_tried(part, seeds=[*part.seeds, x]) for x in forms)), part)
        part = part.replace(changes=_changes_for(part.behaviours, scenario))
    left_out = [scenario.person_class.__name__, *left_out] if scenario.person_class else left_out
    left_out = [scenario.maker.name, *left_out] if scenario.maker else left_out
    words = [] if scenario.structure.is_well_mixed else ["well mixed"]
    words += [f"without {', '.join(dict.fromkeys(left_out))}"] if left_out else []
    return part, ", ".join(words)


def _bare(scenario: Scenario) -> Scenario:
    """Its parameters and first cases, with everyone well mixed in each layer."""
    given = scenario.structure.layers
    layers = {name: Layer(None, one.share, one.times) for name, one in given.items() if name}
    values: dict[str, Any] = dict.fromkeys(("people", "person_class", "maker"))
    values |= {"behaviours": (), "seeds": (), "changes": (), "contacts": layers or None}
    values |= {"population": scenario.population, "infected": scenario.infected}
    values |= scenario.parameters.chosen()
    if scenario.rules.course:  # a preset's own behaviours may have to give way to it
        values |= {"preset": "uncontrolled", "days": scenario.days}
        if values["isolation"] == "viral-load":  # and so does a rule that reads its load
            values["isolation"] = "none"
    return scenario.replace(**values)


def _with_what_fits(part: Scenario, scenario: Scenario) -> tuple[Scenario, list[str]]:
    """A behaviour may build on a later one, or on the table of people, so it gets more tries."""
    every, table, kept = scenario.behaviours, scenario.structure.people, set[int]()
    # Without its Course it would be another disease, so whatever clashes with that gives way.
    places = sorted(range(len(every)), key=lambda place: every[place].kind != "course")
    for people in [None, table, table] if table else [None, None]:
        for place in (place for place in places if place not in kept):
            chosen = [every[k] for k in sorted(kept | {place})]
            if wider := _tried(part, behaviours=chosen, people=people):
                part, kept = wider, kept | {place}
    return part, [one.kind for k, one in enumerate(every) if k not in kept]


def _changes_for(behaviours: Sequence[Behaviour], scenario: Scenario) -> list[dict[str, Any]]:
    """The scenario's, less the settings of any other behaviours."""
    known = settings_in(behaviours)
    return [{n: one[n] for n in one if "." not in n or n in known} for one in scenario.changes]


def _has_curves(scenario: Scenario) -> bool:
    try:
        return (
            not why_not_tabular(scenario)
            and len(Tabulation(scenario.plan).table.load) <= MOST_STATES
        )
    except InputError:  # too many states, or a function that only agents can call
        return False


def _tried(scenario: Scenario, **values: Any) -> Scenario | None:
    try:
        changed = scenario.replace(**values)
    except InputError:  # it builds on something that was left out
        return None
    return changed if _has_curves(changed) else None


class Curves(NamedTuple):
    """What to draw beside a run. `closure` is None where it is absent or the same."""

    kinetic: KineticSolution
    closure: pd.DataFrame | None
    caveat: str
    part: Scenario  # what they are the curves of


def reference_curves(
    scenario: Scenario,
    solved: KineticSolution | None = None,
    watch: Callable[[Tabulation], Any] = lambda tabulation: None,
    progress: Callable[[int], object] | None = None,
) -> Curves:
    """`solved` is the scenario's own kinetic solution, if it is to hand."""
    part, caveat = (scenario, "") if solved else tabular_part(scenario)
    if solved is None:
        try:
            tabulation = Tabulation(part.plan)
            watched = watch(tabulation)
            solved = solve_kinetic(tabulation, part.days, watch=watched, progress=progress)
        except InputError:  # a function of today may read a column that only the agents have
            if not part.behaviours:
                raise
            seeds, changes = sum(one.number for one in part.plan.placed), _changes_for((), part)
            bare = part.replace(behaviours=(), seeds=(), infected=seeds, changes=changes)
            return reference_curves(bare, watch=watch)._replace(caveat="without behaviours")
    paper = None if part.behaviours or part.contacts is not None else closure(part).series
    if paper is not None and np.allclose(paper.I2, solved.series.I2, 0, 1e-3 * solved.peak):
        paper = None
    return Curves(solved, paper, caveat, part)
