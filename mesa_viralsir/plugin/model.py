"""The Mesa model, made from a preset, a file or a scenario, and open to subclasses."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.collector import Collector
from mesa_viralsir.agents.roster import Track
from mesa_viralsir.agents.starting import as_asked, start_made
from mesa_viralsir.agents.town import Town, stands_still
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.keywords import ModelValues
from mesa_viralsir.plugin import resets
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import as_scenario


class ViralSIR(Town):
    """An epidemic, person by person. One `step` is one day.

    Args:
        preset: A preset's name, a TOML file or a `Scenario`.
        rng: The seed, or anything else that Mesa takes for one.
        track: Whose every load jump is kept: True, False, a number of people or their ids. By
            default it is everyone up to 20,000 people, and a sample of 1,000 above that.
        model_reporters: More columns for the DataCollector, by name: functions of the model.
        agent_reporters: Mesa's reporters for each agent and day.
        agenttype_reporters: The same, by class of agent.
        tables: The DataCollector's tables, as in Mesa.
        **kwargs: Any keyword of `Scenario`, in place of the preset's.

    Attributes:
        day: Whole days done.
        behaviours: This run's own copies.
        datacollector: Mesa's, with a row a day.

    >>> model = ViralSIR("viral-load", population=500, infected=5, days=30, rng=1)
    >>> model.run_model()
    >>> len(model.datacollector.get_model_vars_dataframe())
    31
    """

    @showing(ModelValues)
    def __init__(
        self,
        preset: Scenario | str | Path = "viral-load",
        *,
        rng: Any = None,
        track: bool | int | Iterable[Hashable] | None = None,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        agenttype_reporters: Mapping[type, Mapping[str, Any]] | None = None,
        tables: Mapping[str, list[str]] | None = None,
        **kwargs: Unpack[ModelValues],  # Mesa 3.3's SolaraViz needs this name
    ) -> None:
        own = {"preset": preset, "rng": rng, "track": track, "model_reporters": model_reporters}
        own |= {"agent_reporters": agent_reporters, "agenttype_reporters": agenttype_reporters}
        own, values = resets.with_earlier_arguments(self, own | {"tables": tables}, dict(kwargs))
        scenario = _scenario_for(own["preset"], own["rng"], dict(values))
        by_agent = own["agent_reporters"], own["agenttype_reporters"]
        collector = Collector(*by_agent, own["tables"], is_waiting=True)
        super().__init__(*as_asked(self, scenario, own["track"]), collector)
        for name, reporter in (own["model_reporters"] or {}).items():
            self.add_reporter(name, reporter)
        # A subclass's reporters may read what the rest of its constructor makes.
        if type(self).__init__ is ViralSIR.__init__:
            collector.stop_waiting(self)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, guard in (("__init__", _then_first_row), ("step", _that_must_advance)):
            if name in vars(cls):
                setattr(cls, name, guard(vars(cls)[name]))


def start(scenario: Scenario, track: Track = None) -> EpidemicBase:
    """Its run on day 0."""
    return start_made(scenario, track) if scenario.maker else ViralSIR(scenario, track=track)


def _scenario_for(preset: Scenario | str | Path, rng: Any, values: dict[str, Any]) -> Scenario:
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
        raise InputError(f"This scenario is {scenario.maker.name}'s. Call that, or use run().")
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


def _then_first_row(construct: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(construct)
    def __init__(self: ViralSIR, *arguments: Any, **keywords: Any) -> None:
        construct(self, *arguments, **keywords)
        if type(self).__init__ is __init__:
            if "simulation" not in vars(self):
                raise InputError(f"{type(self).__name__}.__init__ must call super().__init__().")
            self.daily_rows.stop_waiting(self)

    return __init__


def _that_must_advance(own_step: Callable[..., Any]) -> Callable[..., Any]:
    """Mesa's tools step a model for as long as it is running, so they would never end."""

    @functools.wraps(own_step)
    def step(self: ViralSIR, *arguments: Any, **keywords: Any) -> Any:
        result = own_step(self, *arguments, **keywords)
        if not self.now and self.running and type(self).step is step:
            raise stands_still(self)
        return result

    return step
