"""What each subcommand does. Its docstring is its help."""

from __future__ import annotations

import contextlib
import re
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from macro.inputs import InputError, named, shown
from macro.parameters import PARAMETER_NAMES
from mesa_viralsir.cli.report import analysis_text
from mesa_viralsir.engines.dispatch import check_runnable
from mesa_viralsir.running import analysis, ensembles, result, sweeps
from mesa_viralsir.running.journal import resumable
from mesa_viralsir.running.saving import JOURNAL, check_folder, free_folder, json_text
from mesa_viralsir.running.workers import WORKERS
from mesa_viralsir.scenarios.python_file import load_python
from mesa_viralsir.scenarios.scenario import OPTIONS, Scenario, as_scenario
from mesa_viralsir.scenarios.variables import at_point, variables


def run(options: Namespace) -> int:
    """Simulate an outbreak, and save its numbers and a picture."""
    scenario, workers = read_scenario(options), _workers(options)
    check_runnable(scenario)
    if options.out:
        check_folder(Path(options.out), scenario, options.overwrite)
    done: Any
    with _explaining_a_wait(scenario):
        if (scenario.replicates or 1) > 1:
            done = ensembles.ensemble(scenario, workers=workers, progress=True)
        else:
            done = result.run(scenario, progress=True)
    folder = Path(options.out or ("results" if options.overwrite else free_folder("results")))
    done.save(folder, overwrite=options.overwrite)
    print(f"{done}\nSaved in {folder}. See {folder / 'plot.png'}.")
    return int(bool(done.summary.get("failed")))


def analyse(options: Namespace) -> None:
    """Print reproduction numbers and equilibria."""
    scenario = read_scenario(options)
    found = analysis.analyse(scenario)
    print(json_text(found) if options.json else analysis_text(scenario, found), end="")


def sweep(options: Namespace) -> int:
    """Run a scenario over a grid of values. The same command resumes it."""
    scenario, vary = read_scenario(options), _pairs("--vary", options.vary)
    # Semicolons between the values leave the comma free to be a decimal mark.
    lists = {name: re.split(";" if ";" in text else ",", text) for name, text in vary.items()}
    grid = sweeps.read_grid(scenario, {n: [v for v in lists[n] if v.strip()] for n in lists})
    folder = Path(options.out or "sweep")
    if not (options.out or options.overwrite):
        folder = free_folder("sweep", lambda there: bool(resumable(there, scenario, grid)))
    if not options.overwrite and resumable(folder, scenario, grid):
        print(f"Resuming the sweep in {folder}.", file=sys.stderr)
    try:
        with _explaining_a_wait(scenario):
            done = sweeps.sweep(
                scenario,
                vary=grid,
                out=folder,
                overwrite=options.overwrite,
                workers=_workers(options),
                progress=True,
            )
    finally:
        if resumable(folder, scenario, grid):
            again = "Repeat the command" + ", without --overwrite," * options.overwrite
            print(
                f"\nFinished runs are in {folder / JOURNAL}. {again} for the rest.", file=sys.stderr
            )
    print(f"{done}\nSaved in {folder}. See {folder / 'sweep.csv'} and {folder / 'plot.png'}.")
    return int(len(done.failures) > 0)


def serve(options: Namespace) -> None:
    """Open the live dashboard."""
    from mesa_viralsir.dashboard.server import serve

    serve(read_scenario(options), options.host, options.port, open_browser=not options.no_open)


def read_scenario(options: Namespace) -> Scenario:
    """The named scenario, under the flags."""
    flags = {name: getattr(options, name, None) for name in (*OPTIONS, "contacts")}
    values = {name: value for name, value in flags.items() if value is not None}
    source: Any = options.scenario
    if source.lower().endswith(".py"):
        source = load_python(Path(source))
    elif options.code:
        source = Scenario.load(source, load_python(Path(options.code)))
    settings = _pairs("--set", options.set)
    of_behaviours = {name: settings.pop(name) for name in list(settings) if "." in name}
    settings = named("parameter", settings, (*PARAMETER_NAMES, *OPTIONS))
    for name in settings.keys() & values.keys():
        raise InputError(f"{name} is given twice: as --{name} and with --set.")
    scenario = as_scenario(source, **values, **settings)
    scenario = at_point(scenario, named("setting", of_behaviours, variables(scenario)))
    testing = settings.keys() & {"testing_rate", "detection_probability"}
    if testing and all(p.isolation == "none" for _, p in scenario.timeline):
        print(f"Note: {min(testing)} has no effect while isolation is none.", file=sys.stderr)
    return scenario


def _explaining_a_wait(scenario: Scenario) -> contextlib.AbstractContextManager[object]:
    if scenario.engine != "counts":
        return contextlib.nullcontext()
    from mesa_viralsir.engines.counts import on_compiling  # numba is slow to load

    note = "Compiling the counts engine, which happens once and takes under half a minute."
    return on_compiling(lambda: print(note, file=sys.stderr))


def _pairs(flag: str, texts: list[str]) -> dict[str, str]:
    pairs = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} takes NAME=VALUE, not {shown(text)}.")
        if name in pairs:
            raise InputError(f"{flag} {name} is given twice.")
        pairs[name] = value
    return pairs


def _workers(options: Namespace) -> Any:
    given = options.workers
    return given if given is None or ":" in given else WORKERS.read("workers", given)
