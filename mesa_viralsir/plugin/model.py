"""The Mesa model, made from a preset, a file or a scenario, and open to subclasses."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack

from mesa_viralsir.agents import making
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.collector import Collector
from mesa_viralsir.agents.starting import start_made
from mesa_viralsir.agents.town import Town, Track, stands_still
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.keywords import ModelValues
from mesa_viralsir.plugin import resets
from mesa_viralsir.plugin.arguments import scenario_for_model
from mesa_viralsir.scenarios.scenario import Scenario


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
        scenario = making.as_asked(scenario_for_model(own["preset"], own["rng"], dict(values)))
        collector = Collector(own["agent_reporters"], own["agenttype_reporters"], own["tables"])
        super().__init__(scenario, making.track_or(own["track"]), collector)
        self.check_parameter_attributes()
        # A subclass's reporters may read what the rest of its constructor makes.
        collector.is_waiting = type(self).__init__ is not ViralSIR.__init__
        for name, reporter in (own["model_reporters"] or {}).items():
            self.add_reporter(name, reporter)
        if not collector.is_waiting:
            collector.collect(self)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, guard in (("__init__", _then_first_row), ("step", _that_must_advance)):
            if name in vars(cls):
                setattr(cls, name, guard(vars(cls)[name]))


def start(scenario: Scenario, track: Track = None) -> EpidemicBase:
    """Its run on day 0."""
    return start_made(scenario, track) if scenario.maker else ViralSIR(scenario, track=track)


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
