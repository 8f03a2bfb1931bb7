"""Thresholds and equilibria of a scenario, without running it."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Unpack

import numpy as np

import macro
from macro.branching import FEW, NoNumber
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.keywords import Values
from mesa_viralsir.results.runner import is_the_papers
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import as_scenario
from mesa_viralsir.transitions.checks import why_not_tabular
from mesa_viralsir.transitions.reproduction import EarlySpread, importing
from mesa_viralsir.transitions.surprises import notes_on_rules

_CORE = ("S", "I1", "I2", "n_I1", "n_I2")


@showing(Values)
def analyse(
    scenario: Scenario | str | Path = "viral-load", **values: Unpack[Values]
) -> dict[str, Any]:
    """Reproduction numbers, early extinction and equilibria, without running anything.

    `r0` is for day 0, under all the scenario's rules but isolation. `r0_equilibrium` is the paper's
    R0: the same once births and deaths have come to balance.

    With behaviours, the numbers come from the table of states. The equilibria belong to the
    paper's own equations, and are then None. A number that cannot allow for a rule is None too.
    `notes` says why, and for which moment the rest holds if the rules change.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        **values: Any keyword of `Scenario`, in place of the scenario's own.

    >>> round(analyse("constant")["r_control"], 3)
    1.778
    """
    scenario = as_scenario(scenario, **values)
    if reason := why_not_tabular(scenario):
        raise InputError(f"No equations can honour {reason}. Only the agents engine can.")
    for remark in notes_on_rules(scenario.plan):
        note(remark)
    p, notes = scenario.timeline[0][1], list[str]()
    found: dict[str, Any] = {
        "r0": macro.r_initial(p),
        "r0_equilibrium": macro.r0(p),
        "r_initial": macro.r_initial(p),
        "r_control": macro.r_control(p),
        "extinction_probability": macro.extinction_probability(p, scenario.infected),
    }
    if (
        scenario.seeds
        or scenario.infected > FEW * scenario.population
        or not is_the_papers(scenario)
    ):
        found, notes = _from_the_table(scenario, list(found))
    if source := importing(scenario.plan):
        found["extinction_probability"] = None
        notes.append(
            f"There is no chance of dying out to give: the rule {source.name!r} can make a case"
            " while nobody is infected."
        )
    equilibria = _equilibria(p, scenario.rules.total)
    if not is_the_papers(scenario):
        equilibria = dict.fromkeys(equilibria)
        notes.append("Equilibria are known only for the paper's own rules, without behaviours.")
    if not scenario.plan.is_steady:
        notes.append(
            "The rules change during the run, or the shares that a matrix uses do. These hold as"
            " day 0 begins: with that day's numbers and triggers, before any dose, and as if"
            " nothing changed later."
        )
    return found | equilibria | {"notes": notes}


def _from_the_table(scenario: Scenario, names: list[str]) -> tuple[dict[str, Any], list[str]]:
    """The numbers, and notes on those that are absent or may mislead."""
    early, absent = EarlySpread(scenario.plan), dict[str, list[str]]()
    found: dict[str, Any] = dict.fromkeys(names)
    for name in names:
        try:
            found[name] = early.number(name)
        except NoNumber as reason:
            absent.setdefault(str(reason), []).append(name)
    notes = [f"There is no {' or '.join(them)} to give: {why}." for why, them in absent.items()]
    if None not in (found["r0"], found["r0_equilibrium"]):
        notes += early.caveats()
    if found["r0"] is not None and scenario.r0 and not np.isclose(scenario.r0, found["r0"], 5e-3):
        notes.append(
            f"Measures and bare rules take R0 from {scenario.r0:.3g}, as the keyword r0 has it, to"
            f" {found['r0']:.3g}."
        )
    if found["r_control"] is not None:
        at_start = early.number("r_at_start")
        if (at_start > 1) != (found["r_control"] > 1):
            notes.append(
                "r_control is for when the uninfected have settled. Among the people of day 0 a"
                f" case infects {at_start:.3g} others, so at first cases"
                f" {'grow' if at_start > 1 else 'fall'}."
            )
    return found, notes


def _equilibria(p: macro.Parameters, total: float) -> dict[str, Any]:
    rest, endemic = macro.disease_free_equilibrium(p), macro.endemic_equilibria(p)
    vital = bool(p.birth_rate and p.death_rate)
    ends = np.isfinite(p.infectious_days())
    generations = np.linalg.eigvals(macro.next_generation_matrix(p)) if ends else None
    critical, a, b = macro.centre_manifold(p) if vital else (None, None, None)
    return {
        "endemic_prevalence": float(sum(s[1] + s[2] for s in endemic[:1]) * total),
        "endemic_equilibria": [
            dict(zip(_CORE, (state * total).tolist(), strict=True))
            | {"stable": macro.is_stable(p, state)}
            for state in endemic
        ],
        "r0_next_generation": None if generations is None else float(np.abs(generations).max()),
        "disease_free_susceptible": float(rest[0] * total),
        "disease_free_stable": macro.is_stable(p, rest),
        "disease_free_eigenvalues": sorted(
            np.linalg.eigvals(macro.jacobian(p, rest)).real.tolist()
        ),
        "lyapunov_weight": float(macro.lyapunov(p, np.eye(5)[1])) if ends else None,
        "critical_transmission_rate": critical,
        "bifurcation_a": a,
        "bifurcation_b": b,
        "mean_momentum": macro.mean_momentum(p),
        "disease_death_rate": p.disease_death_rate,
    }


def early_extinction(scenario: Scenario) -> float | None:
    """The chance that the seeds start no major outbreak, where the branching process gives it."""
    plan = scenario.plan
    if why_not_tabular(scenario) or scenario.unrepeatable or not plan.is_steady or importing(plan):
        return None
    try:
        return EarlySpread(plan).number("extinction_probability")
    except InputError:  # too many states, or no such number
        return None
