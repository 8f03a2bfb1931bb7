"""The Mesa model whose agents are our own people."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack

from macro.inputs import InputError
from macro.keywords import showing
from mesa_viralsir.agents import making, resets, spaces
from mesa_viralsir.agents.base import TIME, EpidemicBase
from mesa_viralsir.agents.collector import Collector
from mesa_viralsir.agents.copies import mend_cells
from mesa_viralsir.agents.mesa_clock import OneClock
from mesa_viralsir.agents.residents import Residents
from mesa_viralsir.agents.startup import scenario_for_model
from mesa_viralsir.model.keywords import ModelValues
from mesa_viralsir.model.scenario import Scenario


class ViralSIR(OneClock, EpidemicBase):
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

    roster: Residents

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
        super().__init__(rng=scenario.seed)
        collector = Collector(own["agent_reporters"], own["agenttype_reporters"], own["tables"])
        track = making.track_or(own["track"])
        roster = functools.partial(Residents, self, track, self._register_with_mesa)
        self.start_epidemic(scenario, roster, collector)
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

    # Time

    def step(self) -> None:
        """Run one day, or the rest of it: listeners and people's own `step`, jumps, reporters."""
        self.daily_rows.stop_waiting(self)
        self.run_to(self.day + 1)

    def run_model(self) -> None:
        """Run to the last of the scenario's `days`, or until `running` is set to False."""
        while self.running:
            self._step_on()

    def run_until(self, end_time: float) -> None:
        """Run to exactly `end_time`, in days, which need not be whole."""
        if TIME.read("end_time", end_time) < self.now:
            raise InputError(f"run_until({end_time:g}) cannot go back: it is day {self.now:g}.")
        self.daily_rows.stop_waiting(self)
        while self.day + 1 <= end_time:
            self._step_on()
        self.run_to(float(end_time))

    def run_for(self, duration: float) -> None:
        """Run for exactly `duration` days."""
        self.run_until(self.now + TIME.read("duration", duration))

    _advance_time = run_until  # which Mesa's simulators call

    def _step_on(self) -> None:
        before = self.now
        self.step()
        if self.now == before and self.running:
            raise _stands_still(self)

    # Mesa's view of the people

    def _register_with_mesa(self, agent: Any) -> None:
        super().register_agent(agent)

    def register_agent(self, agent: Any) -> None:
        self.roster.register(agent)

    @property
    def agents(self) -> Any:
        """Mesa's set of the living, and of any other agents."""
        self.roster.register_all()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self.roster.register_all()
        return super().agents_by_type

    @property
    def agent_types(self) -> Any:
        return list(self.agents_by_type)

    def remove_all_agents(self) -> None:
        self.roster.register_all()
        super().remove_all_agents()

    def observe(self, *arguments: Any, **options: Any) -> Any:
        self.roster.register_all()  # or Mesa's signals would leave out births and deaths
        return super().observe(*arguments, **options)

    @functools.cached_property
    def space(self) -> Any:
        """Where the contacts are a network, that as a Mesa space, for Mesa's own pictures."""
        return spaces.network_space(self)

    def __reduce_ex__(self, protocol: Any) -> Any:
        mend_cells([self, *self.behaviours], self.roster.made())
        return super().__reduce_ex__(protocol)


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
            raise _stands_still(self)
        return result

    return step


def _stands_still(model: ViralSIR) -> InputError:
    return InputError(f"{type(model).__name__}.step must call super().step(), which runs the day.")
