"""Reading a model's arguments, as users and as Mesa's own tools pass them."""

from __future__ import annotations

import contextvars
import numbers
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from macro.inputs import InputError, Setting, shown
from mesa_viralsir.engines.individuals.fixed_step import check_plan
from mesa_viralsir.files.scenarios.sources import as_scenario
from mesa_viralsir.model.scenario import Scenario
from mesa_viralsir.transitions.checks import check_calendar, check_size

TRACK_ALL_UP_TO = 20_000
SAMPLE = 1_000
# Set while models are made from a scenario whose checks and notes have been seen to already.
checked = contextvars.ContextVar("checked", default=False)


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


def check_for_agents(scenario: Scenario) -> None:
    """Refuse at once what would fail later."""
    check_size(scenario)
    check_calendar(scenario)
    if scenario.dt is None:
        return
    plan = scenario.plan
    check_plan(scenario.dt, plan, scenario.days)
    for transition in plan.transitions:
        if transition.wait is not None:
            raise InputError(
                f"A fixed step cannot honour the wait of {transition.name!r}. Leave dt out."
            )


class Tracking:
    """Whose every load jump is kept. A sample is evenly spread, so it draws no random numbers."""

    def __init__(self, track: Any, ids: Sequence[Hashable]) -> None:
        self._chosen: set[str] | None = None
        self._population = len(ids)
        if track is None:
            track = len(ids) <= TRACK_ALL_UP_TO or SAMPLE
        if isinstance(track, Iterable) and not isinstance(track, str):
            self._chosen, track = {str(person) for person in track}, False
        if isinstance(track, bool):
            track = len(ids) * track
        self._count = Setting("", whole=True).read("track", track)
        self.includes_seeds = self._count > 0

    def of_first(self, ids: Sequence[Hashable]) -> np.ndarray:
        if self._chosen is None:
            return self.includes(np.arange(len(ids)), None)
        return np.array([self.includes(0, person) for person in ids])

    def includes(self, index: Any, id: Hashable) -> Any:
        if self._chosen is not None:
            return str(id) in self._chosen
        return index * self._count % self._population < self._count
