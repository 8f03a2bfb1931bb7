"""The subcommands that show the live page: from a server, or in one file."""

from __future__ import annotations

import copy
import functools
import sys
from argparse import Namespace
from pathlib import Path

from mesa_viralsir.cli.scenario_flags import read_scenario
from mesa_viralsir.model.presets import PRESETS
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.site.contents import Contents


def serve(options: Namespace) -> None:
    from mesa_viralsir.views.dashboard.serving.server import serve

    scenario = read_scenario(options)
    for report in scenario.reports:
        print(report)
    serve(
        scenario,
        options.host,
        options.port,
        open_browser=not options.no_open,
        allow_hosts=options.allow_host,
        tour=options.tour or _opens_on_tour(options, scenario),
    )


def site(options: Namespace) -> None:
    from mesa_viralsir.site.runtime import runtime_folder
    from mesa_viralsir.site.writing import paths_of, write_site

    contents = contents_for(options)
    paths_of(out := Path(options.out), options.overwrite)  # now that the inputs are known
    runtime = runtime_folder(options.runtime, functools.partial(print, flush=True))
    print("Packing the page, and trying it on the browser's Python.", flush=True)
    page = write_site(contents, runtime, out, options.overwrite)
    print(f"Saved {page} ({page.stat().st_size / 1e6:.1f} MB). It opens with no network.")
    if contents.readings:
        print("It holds all that was read from your tables, so whoever has it can read that too.")


def contents_for(options: Namespace) -> Contents:
    """The browser gets the same command line, with none of this machine's paths."""
    from mesa_viralsir.views.dashboard.live.session import Session
    from mesa_viralsir.views.dashboard.scenario.caps import page_scenario
    from mesa_viralsir.views.dashboard.tour.chapters import Tour

    there = copy.copy(options)
    contents, modules = Contents(functools.partial(read_scenario, there)), set(sys.modules)
    with contents.recording():
        scenario = read_scenario(options)
    for report in scenario.reports:
        print(report)
    Session(base := page_scenario(scenario, {}), tour=Tour(base, options.tour))  # for their checks
    for name in ("scenario", "code", "tour"):
        if (path := getattr(options, name)) and path not in PRESETS and Path(path).is_file():
            setattr(there, name, contents.add_file(path))
            contents.add_modules_beside(Path(path), modules)
    for name in ("contacts", "people", "out", "runtime"):
        setattr(there, name, (path := getattr(options, name)) and Path(path).name)
    contents.tour = there.tour or _opens_on_tour(options, scenario)
    return contents


def _opens_on_tour(options: Namespace, scenario: Scenario) -> bool:
    """Whoever describes a town wants to see it, and not the tour's."""
    is_changed = scenario.replace(seed=None).to_toml() != Scenario(scenario.preset).to_toml()
    return not (options.names_scenario or is_changed)
