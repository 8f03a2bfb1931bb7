"""`viralsir analyse`, in words."""

from __future__ import annotations

from typing import Any

from mesa_viralsir.scenarios.scenario import Scenario

# Every scenario has these, so one that is missing is shown as absent. The notes give the reason.
_EXPECTED = ("r0", "r0_equilibrium", "r_initial", "r_control", "extinction_probability")


def analysis_text(scenario: Scenario, found: dict[str, Any]) -> str:
    compartments = scenario.rules.compartments
    seeds = sum(
        one.number for one in scenario.plan.placed if compartments[one.compartment].infected
    )
    unit = "there is none" if found["endemic_equilibria"] == [] else "people in I1 and I2"
    endemic = [("Prevalence", "endemic_prevalence", unit)]
    for state in found["endemic_equilibria"] or ():
        found = found | state
        endemic += [(name, name, "people") for name in ("S", "I1", "I2")]
        endemic.append(("Stable", "stable", ""))
    sections = {
        "Thresholds": [
            ("R0", "r0", "on day 0, before any measure"),
            ("Overall R0", "overall_r0", "with everything that is then in force"),
            ("Generation interval", "generation_interval", "days, on average"),
            ("Growth rate", "growth_rate", "per day, while cases are few"),
            ("R0 at equilibrium", "r0_equilibrium", "the paper's: once births and deaths balance"),
            ("R0 by next generations", "r0_next_generation", "the spectral radius of F V^-1"),
            ("Initial R", "r_initial", "without isolation, allowing for the immune"),
            ("Control R", "r_control", "with isolation; an outbreak needs more than 1"),
            ("Chance of dying out", "extinction_probability", f"from {seeds:,} at the start"),
        ],
        "Disease-free equilibrium": [
            ("Susceptible", "disease_free_susceptible", "people"),
            ("Stable", "disease_free_stable", ""),
            ("Eigenvalues", "disease_free_eigenvalues", ""),
            ("Lyapunov weight", "lyapunov_weight", "c in L = c I1 + I2, which falls if R0 < 1"),
        ],
        "Endemic equilibrium": endemic,
        "Bifurcation, where control R = 1": [
            ("Transmission rate", "critical_transmission_rate", "per day"),
            ("A", "bifurcation_a", "A < 0 < B means that it is forward"),
            ("B", "bifurcation_b", ""),
        ],
        "Derived values": [
            ("M", "mean_momentum", "mean load density of I1 and I2 in an uncontrolled year"),
            ("Disease death rate", "disease_death_rate", "per day; by default, Day's formula"),
        ],
    }
    lines = [f"{scenario.population:,} people, isolation {scenario.timeline[0][1].isolation}"]
    for heading, rows in sections.items():
        if known := [row for row in rows if found[row[1]] is not None or row[1] in _EXPECTED]:
            lines += ["", heading]
        for name, key, note in known:
            remark = "see the notes below" if found[key] is None else note
            lines.append(f"  {name:<24}{_shown(found[key]):<13}{remark}".rstrip())
    lines += [line for text in (*found["notes"], *scenario.reports) for line in ("", text)]
    return "\n".join(lines) + "\n"


def _shown(value: Any) -> str:
    if value is None:
        return "absent"
    if isinstance(value, list):
        return ", ".join(f"{item:.4g}" for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,.0f}" if 1e5 <= value < 1e15 else f"{value:,.6g}"
