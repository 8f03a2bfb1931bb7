"""Whatever users may give in place of a scenario, made into one."""

from __future__ import annotations

import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mesa_viralsir.agents.starting import scenario_made_by
from mesa_viralsir.files.scenarios.toml_format import load_scenario
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model import presets
from mesa_viralsir.model.formula import blaming
from mesa_viralsir.scenarios.scenario import Scenario

Source = Scenario | str | Path | Callable[..., Any]


def as_scenario(source: Source, **values: Any) -> Scenario:
    """That of a preset's name, a TOML file, a `Scenario` or a model's maker, with `values`."""
    if callable(source):
        return scenario_made_by(source, values)
    if hasattr(source, "register_agent") or hasattr(source, "roster"):
        raise InputError("Each run needs a model of its own. Give a function that makes one.")
    if isinstance(source, str | Path) and _names_a_file(str(source)):
        return load_scenario(Scenario, Path(source), None, values)
    if isinstance(source, Scenario):
        return source.replace(**values) if values else source
    return Scenario(values.pop("preset", source), **values)


def _names_a_file(text: str) -> bool:
    if text in presets.PRESETS:
        return False
    return bool(Path(text).suffix) or len(Path(text).parts) > 1 or Path(text).is_file()


def load_python(path: Path) -> Scenario:
    """Run the file, and take its `scenario`, its `model`, its `behaviours` or its model's class."""
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    sys.path.insert(0, str(path.resolve().parent))  # as `python my_model.py` would
    with blaming(str(path), Exception):
        names = runpy.run_path(str(path))
    is_hosted = getattr(names.get("model"), "host_seed", None) is not None
    model = None if is_hosted else names.get("model")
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
