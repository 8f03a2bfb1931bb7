"""The disease, for any Mesa model."""

from __future__ import annotations

import collections
import dataclasses
import enum
import functools
import hashlib
import math
import operator
import random
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import mesa
import numpy as np
from mesa.agent import AgentSet

from mesa_viralsir.agents.base import TIME, EpidemicBase
from mesa_viralsir.agents.collector import Collector
from mesa_viralsir.agents.conduct import check_not_read
from mesa_viralsir.agents.copies import mend_cells
from mesa_viralsir.agents.health import index_of
from mesa_viralsir.agents.hosted.clock import HostClock
from mesa_viralsir.agents.hosted.hooks import epidemics_in
from mesa_viralsir.agents.hosted.members import Member, Members, People, numbers_of, values_of
from mesa_viralsir.agents.hosted.ties import HostTies
from mesa_viralsir.agents.record import Record
from mesa_viralsir.agents.revisable import Revisable
from mesa_viralsir.agents.roster import Readers
from mesa_viralsir.agents.starting import as_asked
from mesa_viralsir.engines.individuals.timeline import Timer
from mesa_viralsir.inputs.errors import InputError, named, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.contacts.network import id_order
from mesa_viralsir.model.contacts.structure import ContactStructure
from mesa_viralsir.model.contacts.trait_table import Categories, TraitTable
from mesa_viralsir.model.formula import call
from mesa_viralsir.model.gathering import Gathering
from mesa_viralsir.model.keywords import KEYWORDS, ModelValues, flatten, items, overridden_by
from mesa_viralsir.model.traits import Mixing, Trait
from mesa_viralsir.model.variables import PERSON, Variable
from mesa_viralsir.results.result import Result
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import as_scenario
from mesa_viralsir.transitions.multipliers import check_order_is_known

_STEP = Setting("", minimum=1e-6, maximum=36_500)
MOST_VALUES = 100  # of a trait that is read from the agents
_ALWAYS: dict[str, Any] = {"birth_rate": 0, "death_rate": 0, "engine": "agents", "replicates": None}
_THE_HOST_S = {
    "population": "Its agents are the people.",
    "people": "Read their traits with traits=.",
    "person_class": "Its agents keep their own classes.",
    "replicates": "For many runs, give ensemble a function that makes the model.",
}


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
        self._chooses, readers = _chooser(agents, model), _readers_of(traits)
        first = sorted(filter(self._chooses, model.agents), key=lambda a: id_order(a.unique_id))
        if not first:
            raise InputError("There are no people. Make the Epidemic after your model's agents.")
        given = named("parameter", values, KEYWORDS)
        ties = HostTies(given.get("contacts"), first, model)
        given |= {"contacts": ties.contacts} if "contacts" in given else {}
        own = _scenario_among(first, preset, readers, given)
        # Looking at a generator's state draws nothing from it.
        # A second epidemic in one model must not get the first one's luck.
        state = repr(model.random.getstate()) + "+" * epidemics_in(model)
        self.host_seed = int.from_bytes(hashlib.sha256(state.encode()).digest()[:6], "little")
        scenario, track = as_asked(self, own, track, self.host_seed)
        _check_fits(scenario, [agent.unique_id for agent in first], readers)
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
        """Run the disease alone for a step, or so many `days`, unless it has kept up already."""
        self._clock.step(self.days_per_step if days is None else TIME.read("days", days))

    def run_for(self, duration: float) -> None:
        """Step your model and the epidemic together for so many days."""
        self._clock.run_for(TIME.read("duration", duration))

    def run_until(self, end_time: float) -> None:
        """Step your model and the epidemic together, to exactly `end_time` in days."""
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

    def step_with_host(self, stop: float | None = None) -> None:
        """One step of the host, or of the epidemic alone if the host has stopped."""
        stop = stop or self.roster.record.scenario.days
        self._stop = stop if self.now < stop else math.inf  # a week may not fit into what is left
        try:
            self._clock.drive(functools.partial(_step, self.model), self._stop)
        finally:
            self._stop = math.inf

    def at(self, time: float, callback: Callable[..., Any], *arguments: Any) -> Timer:
        """Call `callback(*arguments)` on exactly day `time`, unless the timer is cancelled."""
        if not self.roster.all_readers:
            return super().at(time, callback, *arguments)
        return super().at(time, self._call_and_look, callback, *arguments)

    def _call_and_look(self, callback: Callable[..., Any], *arguments: Any) -> None:
        """Traits are read again: of the people who are its arguments, or else of everyone."""
        call("Timer", callback, *arguments)
        people = [*filter(None, map(self.roster.health_of, arguments))]
        for person in people:
            self.roster.look_again(index_of(person))
        if not people:
            self.roster.catch_up()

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


def _chooser(agents: Any, model: Any) -> Callable[[Any], Any]:
    """Whether an agent is a person.

    A collection that the model holds, or an `AgentSet`, is consulted as it is at the time. Of any
    other only the ids are kept, since it would keep agents alive who have been removed.
    """
    classes = agents if isinstance(agents, tuple | list) else (agents,)
    if agents is None or (classes and all(isinstance(one, type) for one in classes)):
        return functools.partial(_is_instance, object if agents is None else tuple(classes))
    if callable(agents):
        return agents
    if isinstance(agents, str) or not isinstance(agents, Iterable):
        raise InputError(f"agents is a class, a function or some agents, not {shown(agents)}.")
    held = (model.agents, *model.agents_by_type.values(), *vars(model).values())
    if isinstance(agents, AgentSet) or any(agents is one for one in held):
        return functools.partial(operator.contains, agents)  # type: ignore[arg-type]
    return functools.partial(_has_id, {getattr(one, "unique_id", None) for one in agents})


def _has_id(ids: set[Any], agent: Any) -> bool:
    return agent.unique_id in ids


def _is_instance(classes: Any, agent: Any) -> bool:
    return isinstance(agent, classes)


def _readers_of(traits: Any) -> dict[str, Callable[[Any], Any]]:
    """For each trait, what gives an agent's value."""
    given = traits.items() if isinstance(traits, Mapping) else [(n, n) for n in items(traits)]
    readers = {}
    for name, source in given:
        if not (isinstance(name, str) and (isinstance(source, str) or callable(source))):
            raise InputError(
                "traits is a list of the agents' attributes, or a dict from each trait to an"
                f" attribute or a function of an agent. It cannot have {shown(source)}."
            )
        readers[name] = operator.attrgetter(source) if isinstance(source, str) else source
    return readers


def _scenario_among(
    agents: Sequence[Any], preset: Any, readers: dict[str, Any], values: dict[str, Any]
) -> Scenario:
    """It adds to `readers` the variables that the agents have as attributes."""
    for name in (name for name in _THE_HOST_S if values.get(name) is not None):
        raise InputError(f"An Epidemic takes no {name}. {_THE_HOST_S[name]}")
    if values.get("engine", "agents") != "agents":
        raise InputError("An Epidemic runs on the agents engine. For the others, use run().")
    base = as_scenario(preset)
    if base.structure.people or base.person_class or base.maker:
        raise InputError("This scenario has people of its own, so it cannot be given to a model's.")
    for name in ("birth_rate", "death_rate"):
        if values.get(name, base.given.get(name)):
            raise InputError(f"In an Epidemic, your model adds and removes agents. Give {name}=0.")
    behaviours = list(flatten(values.get("behaviours", base.behaviours)))
    behaviours = [_with_their_shares(one, readers, agents) for one in behaviours]
    contacts = values.get("contacts", base.contacts)
    shares = ContactStructure(contacts, None).shares
    declared = Gathering(base.parameters, len(agents), behaviours, shares).declared(Trait, Variable)
    numbers = {}
    for one in (one for one in declared if isinstance(one, Variable)):
        if one.each == PERSON and (one.distribution is None or hasattr(agents[0], one.name)):
            readers.setdefault(one.name, operator.attrgetter(one.name))
        if one.name in readers:
            cells = map(repr, numbers_of(one.name, readers[one.name], agents).tolist())
            numbers[one.name] = Categories.of([*cells])
    known = {one.name for one in declared}
    found = {n: _trait(n, one, agents) for n, one in readers.items() if n not in known}
    for mixing in (one for one in behaviours if isinstance(one, Mixing) and one.name in found):
        names = [str(value) for value in found[mixing.name].shares]
        check_order_is_known(mixing, names, mixing.contacts(names))
    own: dict[str, Any] = {"population": len(agents), "behaviours": [*behaviours, *found.values()]}
    seeds = items(values.get("seeds", base.seeds))
    if numbers or any(one.get("ids") if isinstance(one, Mapping) else one.ids for one in seeds):
        own["people"] = TraitTable([agent.unique_id for agent in agents], numbers)
    if not isinstance(preset, Scenario) and "disease" not in values:  # a file and these are one
        values = overridden_by(base.solved_for, values)
    return base.replace(**values | own | _ALWAYS | {"contacts": contacts})


def _check_fits(scenario: Revisable, ids: Sequence[Any], readers: Readers) -> None:
    """Refuse rules that would change what is the host's."""
    known = scenario.structure.ids
    if known is not None and [*map(str, known)] != [*map(str, ids)]:
        raise InputError("The ids in these contacts must be the unique_ids of the people, and all.")
    for name in readers.keys() - scenario.rules.variables.keys():
        scenario.rules.subgroups.check_trait(name)
    for phase in scenario.plan.phases:
        for row in phase.transitions:
            if row.arrives:
                raise InputError(f"The rule {row.name!r} adds people, which only your model can.")
            check_not_read(phase.traits_changed_by(row), readers, f"the rule {row.name!r}")


def _with_their_shares(given: Any, readers: Readers, agents: Sequence[Any]) -> Any:
    """A `Trait` that is read from the agents lists its values, and they decide its shares."""
    if not (isinstance(given, Trait) and given.name in readers):
        return given
    found: Any = _trait(given.name, readers[given.name], agents).shares
    real = {str(value): share for value, share in found.items()}
    shares = {value: real.get(str(value), 0) for value in given.shares}
    # Otherwise an agent has a value that is not listed, which is refused as they are read.
    return dataclasses.replace(given, shares=shares) if sum(shares.values()) > 1 - 1e-9 else given


def _trait(name: str, reader: Callable[[Any], Any], agents: Sequence[Any]) -> Trait:
    values = values_of(name, reader, agents)
    values = [one.item() if isinstance(one, np.generic) else one for one in values]
    kind = type(values[0])
    every = [False, True] if kind is bool else [*kind] if issubclass(kind, enum.Enum) else []
    counts = collections.Counter[Any](dict.fromkeys(map(_plain, every), 0))
    counts.update(map(_plain, values))
    if len(counts) > MOST_VALUES:
        raise InputError(
            f"The trait {name!r} has {len(counts):,} values, and can have {MOST_VALUES}. Group them"
            f" with a function, as in traits={{'high': lambda agent: agent.{name} > 10}}."
        )
    in_order = sorted(counts, key=lambda value: (isinstance(value, str), value))
    return Trait(name, {value: counts[value] / len(agents) for value in in_order})


def _plain(value: Any) -> Any:
    return value if isinstance(value, str | int | float) else str(value)
