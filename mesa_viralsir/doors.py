"""The calls by which a thing draws itself, all in one list.

Imports go one way, so a result knows no pictures. But users should be able to write
`result.plot()`. Such a method calls one of these names, whose module is loaded only then.
"""

from __future__ import annotations

import importlib
from typing import Any

DOORS = {
    "views.diagrams.drawing": ("draw_diagram",),
    "views.plots.ensembles": ("plot_ensemble",),
    "views.plots.fits": ("plot_fit",),
    "views.plots.illness": ("plot_illness",),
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
