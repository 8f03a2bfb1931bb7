"""Reading a model's arguments, as users and as Mesa's own tools pass them."""

from __future__ import annotations

import numbers
from pathlib import Path
from typing import Any

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import as_scenario


def scenario_for_model(preset: Scenario | str | Path, rng: Any, values: dict[str, Any]) -> Scenario:
    """`rng` is anything that Mesa takes, or digits typed into SolaraViz."""
    given = values.pop("scenario", None)
    if isinstance(given, Scenario | str | Path):
        preset = given
    elif given is not None:
        values, rng = _with_mesa_scenario(given, values, rng)
    if rng is not None and values.get("seed") is not None:
        raise InputError("Give rng or seed, not both.")
    if isinstance(rng, numbers.Real | str):
        values["seed"] = None if rng == "" else rng
    elif rng is not None:
        values["seed"] = int(np.random.default_rng(rng).integers(2**48))
    scenario = as_scenario(preset, **values)
    if scenario.engine != "agents" or scenario.replicates:
        if values.keys() & {"engine", "replicates"}:
            raise InputError("ViralSIR is one run of the agents engine. Use run() or ensemble().")
        scenario = scenario.replace(engine="agents", replicates=None)
    if scenario.maker is not None:
        raise InputError(
            f"This scenario is that of {scenario.maker.name}. Call that, or use run()."
        )
    return scenario


def _with_mesa_scenario(given: Any, values: dict[str, Any], rng: Any) -> tuple[dict[str, Any], Any]:
    if not any(base.__module__.startswith("mesa.") for base in type(given).__mro__):
        raise InputError(f"scenario must be a Scenario, a preset or a file, not {shown(given)}.")
    theirs = {name: value for name, value in vars(given).items() if not name.startswith("_")}
    theirs.pop("rng", None)
    for name in theirs.keys() & values.keys():
        if theirs[name] != values[name]:
            raise InputError(f"{name} is given twice: in Mesa's scenario, and as a keyword.")
    if rng is None and (theirs | values).get("seed") is None:
        rng = given.rng
    return theirs | values, rng
