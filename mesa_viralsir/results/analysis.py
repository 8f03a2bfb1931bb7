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
from mesa_viralsir.transitions.calibration import what_counts
from mesa_viralsir.transitions.checks import notes_on_rules, why_not_tabular
from mesa_viralsir.transitions.reproduction import EarlySpread, importing
from mesa_viralsir.transitions.setup import Setup

_NUMBERS = (
    *("r0", "overall_r0", "generation_interval", "growth_rate"),
    *("r0_equilibrium", "r_initial", "r_control", "extinction_probability"),
)
_CORE = ("S", "I1", "I2", "n_I1", "n_I2")


@showing(Values)
def analyse(
    scenario: Scenario | str | Path = "viral-load", **values: Unpack[Values]
) -> dict[str, Any]:
    """Reproduction numbers, early extinction and equilibria, without running anything.

    All are for day 0. `r0` is before any measure, as the keyword has it. `overall_r0` is with
    everything in force, and so are the mean `generation_interval` in days and the `growth_rate` a
    day, which also allow for anyone who starts immune. `r0_equilibrium` is the paper's R0: under
    all the rules but isolation, once births and deaths have come to balance.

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
    unmeasured = what_counts(scenario, scenario.standings[0], "r0")
    with_ties = unmeasured if scenario.structure.is_well_mixed else scenario
    if reason := why_not_tabular(with_ties, while_rare=True):
        raise InputError(f"No equations can honour {reason}. Only the agents engine can.")
    for remark in notes_on_rules(scenario.plan):
        note(remark)
    p = scenario.parameters
    found, notes = _from_the_table(scenario, unmeasured)
    are_rare = not scenario.seeds and scenario.infected <= FEW * scenario.population
    if is_the_papers(scenario) and are_rare:
        found |= {
            "r0": macro.r_initial(p),
            "r0_equilibrium": macro.r0(p),
            "r_initial": macro.r_initial(p),
            "r_control": macro.r_control(p),
            "extinction_probability": macro.extinction_probability(p, scenario.infected),
        }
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


def _from_the_table(scenario: Scenario, unmeasured: Setup) -> tuple[dict[str, Any], list[str]]:
    """The numbers, and notes on those that are absent or may mislead."""
    found: dict[str, Any] = dict.fromkeys(_NUMBERS)
    absent, reason = dict[str, list[str]](), why_not_tabular(scenario, while_rare=True)
    early = None if reason else EarlySpread(scenario.plan)
    for name in _NUMBERS:
        try:
            if name == "r0":
                if "infection" in scenario.rules.removed:
                    raise NoNumber("it is that of the rule 'infection', which is removed")
                found[name] = EarlySpread(unmeasured.plan).number(name)
            elif early:
                found[name] = early.number(name)
            else:
                raise NoNumber(f"no equations can honour {reason}")
        except NoNumber as why:
            absent.setdefault(str(why), []).append(name)
    notes = [f"There is no {' or '.join(them)} to give: {why}." for why, them in absent.items()]
    if early is None:
        return found, notes
    if found["r0_equilibrium"] is not None:
        notes += early.caveats()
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
    eigenvalues = np.linalg.eigvals(macro.jacobian(p, rest))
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
        "disease_free_eigenvalues": sorted(eigenvalues.real.tolist()),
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
