"""Scenarios from a Python file that the user names on the command line."""

from __future__ import annotations

import runpy
import sys
from pathlib import Path

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.formula import blaming
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import as_scenario


def load_python(path: Path) -> Scenario:
    """Run the file, and take its `scenario`, its `model`, its `behaviours` or its model's class."""
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    sys.path.insert(0, str(path.resolve().parent))  # as `python my_model.py` would
    with blaming(str(path), Exception):
        names = runpy.run_path(str(path))
    model = (
        None if getattr(names.get("model"), "host_seed", None) is not None else names.get("model")
    )
    for found in (names.get("scenario"), getattr(model, "spec", None)):
        if isinstance(found, Scenario):
            return found
    if callable(model):
        return as_scenario(model)
    if isinstance(names.get("behaviours"), list | tuple):
        return Scenario(behaviours=names["behaviours"])
    own = [one for one in names.values() if _is_a_model_class(one)]
    if len(own) == 1:
        return as_scenario(own[0])
    raise InputError(
        f"{path} must define scenario = Scenario(...), model = ViralSIR(...) or behaviours = [...]."
        " For a Mesa model of your own, define a function model(seed) that makes it."
    )


def _is_a_model_class(value: object) -> bool:
    """A subclass of `ViralSIR` that the file itself defines."""
    is_own = isinstance(value, type) and value.__module__ == "<run_path>"
    return is_own and hasattr(value, "start_epidemic")
