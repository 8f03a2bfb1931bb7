"""The subcommands that run and analyse a scenario."""

from __future__ import annotations

import importlib
import re
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from mesa_viralsir.cli import importing
from mesa_viralsir.cli.scenario_flags import check_out, out_folder, pairs, read_scenario
from mesa_viralsir.engines.individuals.changeover import WORTH_A_WAIT, load_if_cached
from mesa_viralsir.files.saving import JOURNAL, json_text, writing
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.reading import csv_text
from mesa_viralsir.results import analysis, ensembles, result, sweeps, twins
from mesa_viralsir.results.by_trait import trait_named
from mesa_viralsir.results.runner import check_runnable
from mesa_viralsir.results.summary import OUTCOMES
from mesa_viralsir.results.sweeps import resumable
from mesa_viralsir.results.workers import WORKERS
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.variables import at_point
from mesa_viralsir.views.replay.file import check_replay

LONG_RUN = 1_500_000  # person-days, from which a run would soon leave plain Python anyway
# Every scenario has these numbers, so one that is missing is shown as absent.
_EXPECTED = ("r0", "r0_equilibrium", "r_initial", "r_control", "extinction_probability")


def run(options: Namespace) -> int:
    scenario, workers = read_scenario(options), _workers(options)
    check_runnable(scenario)
    traits = [trait_named(scenario, name) for name in options.by]
    check_out(options, scenario, ["series.csv", "summary.json"])
    if options.replay:
        check_replay(scenario, Path(options.replay), options.overwrite)
    with importing(options):
        _load_ahead(scenario)
    done: Any
    if (scenario.replicates or 1) > 1:
        done = ensembles.ensemble(scenario, workers=workers, progress=True)
    else:
        if workers not in (None, 1):
            note("--workers has no effect on a single run.")
        done = result.run(scenario, progress=True)
    folder = out_folder(options)
    done.save(folder, overwrite=options.overwrite, by=traits)
    if options.replay:
        done.save_replay(options.replay, overwrite=options.overwrite)
    print(done)
    print(f"Saved in {folder}. See {folder / 'plot.png'}.")
    formats = {"people": "{:,.0f}".format, "attack_rate": "{:.1%}".format}
    for trait in (trait for trait in traits if trait != "symptomatic"):  # it has no attack rate
        table = done.attack_rates(trait).reset_index()
        print(
            "\n" + table.to_string(index=False, formatters=formats, float_format="{:,.1f}".format)
        )
    return int(len(getattr(done, "failures", ())) > 0)


def compare(options: Namespace) -> int:
    if not (options.second or options.change):
        raise InputError("Name a second scenario, or say what differs with --change NAME=VALUE.")
    second = at_point(read_scenario(options, options.second), pairs("--change", options.change))
    first, second = twins.with_one_seed(read_scenario(options), second)
    for scenario in (first, second):
        check_runnable(scenario)
    check_out(options, None, ["fates.csv"])
    if (replicates := max(first.replicates or 1, second.replicates or 1)) > 1:
        return _compare_ensembles(options, [first, second], replicates)
    pair = twins.twins(first, second, progress=True)
    stories, folder = [pair.story(one) for one in options.person], out_folder(options)
    pair.save(folder, overwrite=options.overwrite)
    print(pair, *stories, f"Saved in {folder}. See {folder / 'plot.png'}.", sep="\n\n")
    return 0


def _compare_ensembles(options: Namespace, scenarios: list[Scenario], replicates: int) -> int:
    if options.person:
        raise InputError("--person tells the stories of one pair of runs. Leave --replicates out.")
    how = {"replicates": replicates, "workers": _workers(options), "progress": True}
    both = [ensembles.ensemble(one, **how) for one in scenarios]
    table, folder = ensembles.compare(*both), out_folder(options)
    with writing(folder, None, options.overwrite) as new:
        csv_text(table.rename_axis("outcome").reset_index(), new / "comparison.csv")
        for one, name in zip(both, ("first", "second"), strict=True):
            one.save(new / name)
    named = table.rename(OUTCOMES | {"died_out": "Share that died out"})
    print(f"Means of {replicates:,} pairs of runs, seed {scenarios[0].seed}, with 95% intervals")
    print(named.to_string(float_format="{:,.2f}".format), *scenarios[0].reports, sep="\n")
    print(f"Saved in {folder}.")
    return int(any(len(one.failures) for one in both))


def analyse(options: Namespace) -> None:
    scenario = read_scenario(options)
    found = analysis.analyse(scenario)
    print(json_text(found) if options.json else _in_words(scenario, found), end="")


def _in_words(scenario: Scenario, found: dict[str, Any]) -> str:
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
            ("Initial R", "r_initial", "among the people of day 0, without isolation"),
            ("Control R", "r_control", "once they have settled, with isolation; over 1 it spreads"),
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
    mode = scenario.timeline[0][1].isolation
    lines = [f"{scenario.population:,} people, routine isolation {mode}"]
    for heading, rows in sections.items():
        if known := [row for row in rows if found[row[1]] is not None or row[1] in _EXPECTED]:
            lines += ["", heading]
        for name, key, meaning in known:
            remark = "see the notes below" if found[key] is None else meaning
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


def sweep(options: Namespace) -> int:
    scenario, vary = read_scenario(options), pairs("--vary", options.vary)
    # Semicolons between the values leave the comma free to be a decimal mark.
    lists = {name: re.split(";" if ";" in text else ",", text) for name, text in vary.items()}
    lists = {name: [value for value in lists[name] if value.strip()] for name in lists}
    grid = sweeps.read_grid(scenario, lists or sweeps.saved_grid(options.scenario))
    folder = out_folder(options, lambda there: bool(resumable(there, scenario, grid)))
    if not options.overwrite and resumable(folder, scenario, grid):
        print(f"Resuming the sweep in {folder}.", file=sys.stderr)
    how = {"overwrite": options.overwrite, "workers": _workers(options), "progress": True}
    try:
        done = sweeps.sweep(scenario, vary=grid, out=folder, **how)
    finally:
        if resumable(folder, scenario, grid):
            again = "Repeat the command" + (", without --overwrite," if options.overwrite else "")
            advice = f"Finished runs are in {folder / JOURNAL}. {again} for the rest."
            print(f"\n{advice}", file=sys.stderr)
    print(f"{done}\nSaved in {folder}. See {folder / 'sweep.csv'} and {folder / 'plot.png'}.")
    return int(len(done.failures) > 0)


def _load_ahead(scenario: Scenario) -> None:
    """Load now what the run is going to need, as that is quicker than loading it on the way."""
    importlib.import_module("mesa_viralsir.views.plots.runs")
    people = scenario.population * (scenario.replicates or 1)
    # For more people than that, the engine loads or compiles its loop by itself.
    if scenario.engine == "agents" and LONG_RUN / scenario.days <= people < WORTH_A_WAIT:
        load_if_cached()


def _workers(options: Namespace) -> Any:
    given = options.workers
    return given if given is None or ":" in given else WORKERS.read("workers", given)
