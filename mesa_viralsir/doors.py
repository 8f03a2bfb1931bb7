"""The calls that lead from a lower package to a higher one, all in one list.

Imports go one way: the model knows no files, and a result knows no pictures. But users should be
able to write `Scenario.load(path)` and `result.plot()`. Such a method is a line or two that calls
one of these names, whose module is loaded only then.
"""

from __future__ import annotations

import importlib
from typing import Any

DOORS = {
    # A scenario is checked as it is made, by resolving it.
    "transitions.plan": ("plan_of",),
    "transitions.calibration": ("chance_giving", "check_chance_acts", "r0_of"),
    # An R0 that no table gives is measured, by running first cases.
    "results.first_cases": ("chance_for",),
    # A change names a behaviour's settings as a file does.
    "files.scenarios.variables": ("read_settings", "settings_in", "with_settings"),
    # A preset can hold a behaviour of the library.
    "behaviours.severity": ("SevereIllness",),
    # A file's name can be given in place of its contents.
    "files.reading": ("read_matrix", "read_series", "read_shares"),
    "files.structures": ("read_networks", "read_traits"),
    "files.scenarios.sources": ("load_scenario",),
    "files.scenarios.toml_format": ("to_toml",),
    # A function that makes a model can be given in place of a scenario.
    "agents.starting": ("scenario_made_by", "with_arguments"),
    "results.result": ("result_of",),
    # Things show themselves.
    "transitions.explain": ("explain",),
    "views.diagrams.drawing": ("draw_diagram",),
    "views.plots.ensembles": ("plot_ensemble",),
    "views.plots.fits": ("plot_counts", "plot_tests"),
    "views.plots.limits": ("plot_limit",),
    "views.plots.people": ("plot_people",),
    "views.plots.runs": ("plot_run",),
    "views.plots.sweeps": ("plot_sweep",),
    "views.plots.traits": ("plot_by",),
    "views.plots.trees": ("plot_tree",),
    "views.plots.twins": ("plot_twins",),
    "views.replay.file": ("check_replay", "write_replay"),
}
_MODULE_OF = {name: module for module, names in DOORS.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"There is no door named {name!r}.")
    return getattr(importlib.import_module(f"mesa_viralsir.{_MODULE_OF[name]}"), name)
