"""The calls by which a thing draws itself, all in one list.

Imports go one way, so a result knows no pictures. But users should be able to write
`result.plot()`. Such a method calls one of these names, whose module is loaded only then.
"""

from __future__ import annotations

import importlib
from typing import Any

DOORS = {
    "views.diagrams.drawing": ("draw_diagram",),
    "views.plots.fits": ("plot_fit",),
    "views.plots.people": ("plot_illness", "plot_people", "plot_tree", "plot_twins"),
    "views.plots.runs": ("plot_by", "plot_ensemble", "plot_limit", "plot_run", "plot_sweep"),
    "views.replay.file": ("check_replay", "write_replay"),
}
_MODULE_OF = {name: module for module, names in DOORS.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"There is no door named {name!r}.")
    return getattr(importlib.import_module(f"mesa_viralsir.{_MODULE_OF[name]}"), name)
