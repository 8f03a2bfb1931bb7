"""The disease, for any Mesa model."""

from __future__ import annotations

import hashlib
import math
import random
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack

import mesa
import numpy as np
from mesa.agent import AgentSet

from mesa_viralsir.agents.base import TIME, EpidemicBase
from mesa_viralsir.agents.collector import Collector
from mesa_viralsir.agents.copies import mend_cells
from mesa_viralsir.agents.hosted.clock import HostClock
from mesa_viralsir.agents.hosted.hooks import epidemics_in
from mesa_viralsir.agents.hosted.members import Member, Members, People
from mesa_viralsir.agents.hosted.ties import HostTies
from mesa_viralsir.agents.record import Record
from mesa_viralsir.agents.starting import as_asked
from mesa_viralsir.hosting import setting_up
from mesa_viralsir.inputs.errors import InputError, named, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.contacts.network import id_order
from mesa_viralsir.model.keywords import KEYWORDS, ModelValues
from mesa_viralsir.results.result import Result
from mesa_viralsir.scenarios.scenario import Scenario

_STEP = Setting("", minimum=1e-6, maximum=36_500)


class Epidemic(EpidemicBase):
    """An epidemic among the agents of your own Mesa model, whose classes stay as they are.

    It keeps up with your model, whoever steps that. Agents that your model adds join it, and those
    that it removes leave without dying. One who dies of the disease is taken out with their own
    `remove()`. Nothing is drawn from your generators.

    Args:
        model: Any `mesa.Model` that has its agents.
        preset: A preset's name, a TOML file or a `Scenario`. Its births and other deaths are off.
        agents: Which agents are people: a class or several, a function of an agent, or a
            collection. By default all.
        traits: The agents' attributes that rules can pick by, as a list. Or a dict from each
            trait's name to an attribute or a function of an agent. They are read at each step,
            and so is an attribute that is named as a `Variable`.
        days_per_step: How long a step of your model is, such as 1 / 24 for an hour or 7 for a week.
        track: Whose every load jump is kept, as in `ViralSIR`.
        **values: Any other keyword of `Scenario`. Here `contacts` is a function from an agent to
            those near it, a graph, a `Crowd`, layers of these, or `Places`. Without a `seed`, one
            follows from your model's.

    Attributes:
        model: Your model.
        day: Whole days done.
        datacollector: Mesa's, with the epidemic's row for each day.

    >>> import mesa
    >>> model = mesa.Model(rng=1)
    >>> agents = mesa.Agent.create_agents(model, 100)
    >>> epidemic = Epidemic(model, "constant", infected=5)
    >>> model.step()
    >>> epidemic[agents[0]].alive, epidemic.count(), epidemic.day
    (True, 100, 1)
    """

    roster: Members

    @showing(ModelValues)
    def __init__(
        self,
        model: mesa.Model,
        preset: Scenario | str | Path = "viral-load",
        *,
        agents: Any = None,
        traits: Iterable[str] | Mapping[str, Any] | None = None,
        days_per_step: float = 1,
        track: bool | int | Iterable[Hashable] | None = None,
        **values: Unpack[ModelValues],
    ) -> None:
        if not isinstance(model, mesa.Model) or isinstance(model, EpidemicBase):
            raise InputError(f"An Epidemic needs a mesa.Model without one, not {shown(model)}.")
        self.model, self.days_per_step = model, _STEP.read("days_per_step", days_per_step)
        self._chooses, readers = setting_up.chooser(agents, model), setting_up.readers_of(traits)
        first = sorted(filter(self._chooses, model.agents), key=lambda a: id_order(a.unique_id))
        if not first:
            raise InputError("There are no people. Make the Epidemic after your model's agents.")
        given = named("parameter", values, KEYWORDS)
        ties = HostTies(given.get("contacts"), first, model)
        given |= {"contacts": ties.contacts} if "contacts" in given else {}
        own = setting_up.scenario_among(first, preset, readers, given)
        # Looking at a generator's state draws nothing from it.
        # A second epidemic in one model must not get the first one's luck.
        state = repr(model.random.getstate()) + "+" * epidemics_in(model)
        self.host_seed = int.from_bytes(hashlib.sha256(state.encode()).digest()[:6], "little")
        scenario, track = as_asked(self, own, track, self.host_seed)
        setting_up.check_fits(scenario, [agent.unique_id for agent in first], readers)
        self.random, self.rng = random.Random(scenario.seed), np.random.default_rng(scenario.seed)
        self._stop = math.inf
        roster = Members(self, track, first, self._chooses, readers, ties, Record(scenario))
        self.start_epidemic(roster, Collector())
        if scenario.maker is None:
            self.roster.record.spoil(f"it ran within the model {type(model).__name__}")
        mend_cells([model], first)
        self._clock = HostClock(self, self._run_until)

    @property
    def time(self) -> float:
        """`now`, under the name that Mesa's DataCollector reads."""
        return self.now

    def __getitem__(self, agent: Any) -> Member:
        """The agent's health, with all that a `Person` has. The agent itself is its `agent`."""
        if (member := self.roster.health_of(agent)) is None:
            raise _NotAPerson(f"{shown(agent)} is not one of this epidemic's people.")
        return member

    def __contains__(self, agent: Any) -> bool:
        return self.roster.health_of(agent) is not None

    __iter__ = None  # or Python would try epidemic[0], epidemic[1] and so on

    def people(self, *compartments: str) -> list[Member]:
        """The health of those in these compartments, or roles; with none, the dead's too."""
        return People(super().people(*compartments))

    def agents(self, *compartments: str) -> AgentSet:
        """Your own agents who are in these compartments, or roles; with none, all the living."""
        found = (person.agent for person in self.people(*compartments or ("alive",)))
        there = sorted((one for one in found if one is not None), key=lambda one: one.unique_id)
        return AgentSet(there, random=self.model.random)

    def step(self, days: float | None = None) -> None:
        """Run for one step of your model, or for so many `days`, unless it has kept up already."""
        self.run_for(self.days_per_step if days is None else days)

    def run_for(self, duration: float) -> None:
        """The same as `step(duration)`."""
        self._clock.run_for(TIME.read("duration", duration))

    def run_until(self, end_time: float) -> None:
        """Run to exactly `end_time`, in days, while your model stands still."""
        self._clock.run_until(TIME.read("end_time", end_time))

    def _run_until(self, end_time: float) -> None:
        end = min(float(end_time), self._stop)
        while self.day + 1 < end:
            self.run_to(self.day + 1)
        self.run_to(end)

    def run_model(self) -> None:
        """Step your model and the epidemic together, to the last of the scenario's `days`.

        If your model sets `running` to False, its agents stand still and the epidemic goes on.
        """
        while self.running:
            self.step_with_host()

    def step_with_host(self) -> None:
        """One step of the host, or of the epidemic alone if the host has stopped."""
        before, days = self.now, self.roster.record.scenario.days
        self._stop = days if before < days else math.inf  # a week may not fit into what is left
        self._clock.align()
        try:
            if self.model.running:
                _step(self.model)
            if self.now == before:
                self._clock.run_a_step()
        finally:
            self._stop = math.inf
            self._clock.end_run()

    def result(self) -> Result:
        """The `Result` so far, up to the last whole day."""
        return Result.of(self)

    def models(self) -> list[Any]:
        return [self, self.model]

    def own_functions(self) -> list[Callable[..., Any]]:
        own = [self._chooses, *self.roster.all_readers.values()]
        return [*super().own_functions(), *own, *self.roster.host_ties.functions]

    def __reduce_ex__(self, protocol: Any) -> Any:
        mend_cells([self.model], self.model.agents)
        return super().__reduce_ex__(protocol)


def _step(model: Any) -> None:
    """Before Mesa 3.5 a model's events fire only if its simulator runs it."""
    simulator = getattr(model, "simulator", None)
    if getattr(simulator, "model", None) is model and hasattr(simulator, "run_for"):
        simulator.run_for(1)  # type: ignore[union-attr]
    else:
        model.step()


class _NotAPerson(InputError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])
