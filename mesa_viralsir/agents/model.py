"""The Mesa model."""

from __future__ import annotations

import copy
import functools
import math
import random
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import mesa
import numpy as np
import pandas as pd

from macro.inputs import InputError, choose, shown
from macro.table import NOBODY
from mesa_viralsir.agents.actions import compile_action
from mesa_viralsir.agents.bulk_decay import BulkDecay
from mesa_viralsir.agents.collector import Collector
from mesa_viralsir.agents.exact import ExactScheduler
from mesa_viralsir.agents.fixed_step import FixedStepScheduler
from mesa_viralsir.agents.history import SEED, event_table
from mesa_viralsir.agents.network_contacts import NetworkContacts
from mesa_viralsir.agents.person import Person
from mesa_viralsir.agents.population import Population
from mesa_viralsir.agents.startup import (
    Tracking,
    check_for_agents,
    paused_collection,
    scenario_for_model,
)
from mesa_viralsir.agents.timeline import Timeline, call
from mesa_viralsir.networks.network import Network, RandomNetwork
from mesa_viralsir.rules.behaviour import EVENTS, overridden
from mesa_viralsir.rules.channels import channels_of
from mesa_viralsir.rules.rulebook import Rules
from mesa_viralsir.scenarios.scenario import Scenario, read_change

_MESA_IDS = getattr(mesa.Agent, "_ids", None)


class ViralSIR(mesa.Model):
    """An epidemic, person by person. One `step` is one day.

    >>> model = ViralSIR("viral-load", population=500, infected=5, days=30, rng=1)
    >>> model.run_model()
    >>> len(model.datacollector.get_model_vars_dataframe())
    31

    `preset` may also be a `Scenario` or a TOML file, and any keyword of `Scenario` overrides it.
    `track` says whose every load jump is kept: True, False, a number of people or their ids.
    By default it is everyone up to 20,000 people, and a sample of 1,000 above that.
    """

    def __init__(
        self,
        preset: Scenario | str | Path = "viral-load",
        *,
        rng: Any = None,
        track: bool | int | Iterable[Hashable] | None = None,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        **kwargs: Any,  # Mesa 3.3's SolaraViz takes any other name for a required argument
    ) -> None:
        self._plan = scenario = scenario_for_model(preset, rng, kwargs)
        check_for_agents(scenario)
        self._agents_made = 0
        super().__init__(rng=scenario.seed)
        # Separate streams, so that nothing drawn from `rng` or `random` can disturb the jumps.
        jumps, decay, meetings, graph = np.random.SeedSequence(scenario.seed).spawn(4)
        self._jumps = np.random.default_rng(jumps)
        self._meetings = random.Random(int(meetings.generate_state(1, np.uint64)[0]))
        self.day = 0
        self.running: bool = True
        self.parameters = scenario.parameters
        self.behaviours = [call("Copying", copy.deepcopy, b) for b in scenario.behaviours]
        self._pending = list(scenario.changes)
        self._recorded: list[dict[str, Any]] = []
        self._busy = True
        self._scheduler: ExactScheduler | FixedStepScheduler | None = None
        self._rules: Rules | None = None
        self._timeline = Timeline()
        self._apply_due_changes()
        self._people = Population(self.rules.compartments, self._timeline)
        self._decay = BulkDecay(self._people, int(decay.generate_state(1, np.uint64)[0]))
        self._persons: list[Person] = []
        self._day_listeners: list[Callable[[ViralSIR], Any]] = []
        self._arriving: tuple[int, float, int] | None = None
        self._network: NetworkContacts | None = None
        self.datacollector = Collector(self.rules, agent_reporters)
        self._populate(track, int(graph.generate_state(1)[0]))
        for name, reporter in (model_reporters or {}).items():
            self.add_reporter(name, reporter)
        self._people.reset_counts()
        self._busy = False
        self.datacollector.collect(self)

    def _populate(self, track: Any, graph_seed: int) -> None:
        scenario, people = self._plan, self._people
        network = scenario.contacts
        if isinstance(network, RandomNetwork):
            network = network.build(scenario.population, graph_seed)
        self._tracking = Tracking(track, scenario.population, network)
        self._person_class = scenario.person_class or Person
        if not (isinstance(self._person_class, type) and issubclass(self._person_class, Person)):
            raise InputError(f"person_class must subclass Person: {shown(self._person_class)}.")
        if isinstance(network, Network):
            self._network = NetworkContacts(network, people)
        people.watch(self._bury, lambda _, new: not people.compartments[new].alive)
        if self._person_class is Person:  # a subclass may look around while people are being made
            people.fill(self._tracking.of_first(scenario.population))
        with paused_collection():
            for _ in range(scenario.population):
                self._person_class(self)
        for behaviour in self.behaviours:
            call("Behaviour", behaviour.setup, self)
            for method in overridden(behaviour):
                if method != "setup":
                    self.on(method.removeprefix("on_"), getattr(behaviour, method))
        # Seeds are drawn from the susceptible, and from the others only if those are too few.
        order = self._jumps.permutation(len(people))
        moved = np.array(people.compartment)[order] != 0
        chosen = iter(order[np.argsort(moved, kind="stable")])
        for count, compartment, load in scenario.placed:
            for _ in range(count):
                index = int(next(chosen))
                people.tracked[index] |= self._tracking.includes_seeds
                self._persons[index].move(compartment, load=load, cause=SEED)

    def step(self) -> None:
        """Run one day: listeners and people's own `step`, then the jumps, then the reporters."""
        timeline, end = self._timeline, self.day + 1
        self._busy = True
        try:
            self._current_scheduler()
            for listener in list(self._day_listeners):
                call("Listener", listener, self)
            if self._person_class.step is not Person.step:
                self.agents_by_type[self._person_class].shuffle_do(_step_if_alive)
            while timeline.now < end or timeline.next_timer <= end:
                scheduler = self._current_scheduler()
                switch = min(self._next_switch, self._pending[0]["day"] if self._pending else end)
                scheduler.advance(min(switch, end))
                self._apply_due_changes()
        finally:
            self._busy = False
        self.day = end
        self.running = self.running and end < self._plan.days
        self.datacollector.collect(self)

    @property
    def now(self) -> float:
        """The exact time in days: `day` between steps, and the time of the event within one."""
        return self._timeline.now

    @property
    def rules(self) -> Rules:
        """The rules at the present parameters."""
        if self._rules is None:
            self._rules = Rules(self.parameters, self._plan.population, self.behaviours)
        return self._rules

    @property
    def spec(self) -> Scenario:
        """The scenario that repeats this run, with its seed and the changes made between steps."""
        scenario = self._plan
        if not self._recorded and self.day <= scenario.days:
            return scenario
        changes = [*scenario.changes, *self._recorded]
        return scenario.replace(changes=changes, days=max(self.day, scenario.days))

    def count(self, *compartments: str) -> int:
        """How many people are in these compartments now; with none named, all the living."""
        members, rules = self._people.members, self.rules
        return sum(len(members[rules.index(name)]) for name in compartments or rules.living)

    def people(self, *compartments: str) -> list[Person]:
        """The people in these compartments; with none named, everyone, the dead too."""
        groups = [self._people.members[self.rules.index(name)] for name in compartments]
        if not groups:
            return list(self._persons)
        return [self._persons[index] for group in groups for index in sorted(group)]

    def sample(self, count: int, compartment: str) -> list[Person]:
        """`count` people drawn from `compartment` with `random`, or all if there are fewer."""
        group = self._people.members[self.rules.index(compartment)]
        seats = self.random.sample(range(len(group)), min(count, len(group)))
        return [self._persons[group[seat]] for seat in seats]

    def person(self, id: Hashable) -> Person:
        """The person with this id, alive or dead."""
        if len(self._by_id) != len(self._persons):
            self._by_id.update((str(p.id), p) for p in self._persons[len(self._by_id) :])
        if str(id) not in self._by_id:
            raise InputError(f"There is nobody with the id {shown(id)}.")
        return self._by_id[str(id)]

    @functools.cached_property
    def _by_id(self) -> dict[str, Person]:
        return {}

    def events(self) -> pd.DataFrame:
        """Each change of compartment so far, with its time, person, load, rule and infector."""
        return event_table(self)

    def set_parameters(self, **values: Any) -> None:
        """Change contact, transmission or isolation parameters from now on."""
        if "day" in values:
            raise InputError("set_parameters acts now. For a later day, use changes=.")
        change = read_change({"day": self.now, **values})
        self._change(change)
        if not self._busy:  # a behaviour's own changes come again when the run is repeated
            last = self._recorded[-1] if self._recorded else {}
            if last.keys() == change.keys() and last["day"] == change["day"]:
                self._recorded.pop()
            self._recorded.append(change)

    def on(self, event: str, listener: Callable[[Any], Any]) -> None:
        """Call `listener(person)` at each infected, isolated, recovered, died, born or moved.

        For the event "day", call `listener(model)` as each day begins.
        """
        event, people = choose("event", event, EVENTS), self._people
        if event == "day":
            self._day_listeners.append(listener)
        else:
            watcher = functools.partial(_notify, listener, self._persons)
            people.watch(watcher, lambda previous, new: event in people.events[previous][new])

    def at(self, time: float, callback: Callable[..., Any], *arguments: Any) -> None:
        """Call `callback(*arguments)` at exactly `time`."""
        if not time >= self.now:
            raise InputError(f"A timer cannot be set for day {time}: it is now day {self.now:g}.")
        self._timeline.add(float(time), callback, arguments)

    def after(self, delay: float, callback: Callable[..., Any], *arguments: Any) -> None:
        """Call `callback(*arguments)` exactly `delay` days from now."""
        self.at(self.now + delay, callback, *arguments)

    def add_reporter(self, name: str, reporter: Callable[[ViralSIR], Any] | str) -> None:
        """Add a column to the DataCollector: a function of the model, or an attribute's name."""
        self.datacollector.add(name, reporter, self)

    def register_agent(self, agent: mesa.Agent) -> None:
        # Mesa 3.3 numbers agents in a class-level table, which keeps finished models alive and
        # starts again from 1 in a copy.
        super().register_agent(agent)
        agent.unique_id = self._agents_made = self._agents_made + 1
        if _MESA_IDS:
            _MESA_IDS.pop(self, None)

    def _enrol(self, person: Person) -> int:
        people, index = self._people, len(self._persons)
        self._persons.append(person)
        if index < len(people.load):
            return index
        arriving, self._arriving = self._arriving, None
        compartment, load, cause = arriving or (0, 0.0, NOBODY)
        people.add(compartment, load)
        people.tracked[index] = self._tracking.includes(index, person.unique_id)
        if index >= self._plan.population:
            if self._network:
                raise InputError("Nobody can arrive on a network: its nodes are the population.")
            people.record_arrival(index, cause if arriving else people.cause("birth"))
            self._decay.moved(index, NOBODY, compartment)
        return index

    def _add_arrival(self, compartment: int, load: float, cause: int) -> None:
        self._arriving = (compartment, load, cause)
        index = self._person_class(self)._index
        for watcher in self._people.watchers[NOBODY][compartment]:
            watcher(index, NOBODY, compartment)

    def _bury(self, index: int, previous: int, new: int) -> None:
        self._persons[index].remove()

    def _apply_due_changes(self) -> None:
        while self._pending and self._pending[0]["day"] <= self.now:
            self._change(self._pending.pop(0))

    def _change(self, change: Mapping[str, Any]) -> None:
        self.parameters = self.parameters.replace(**{k: change[k] for k in change if k != "day"})
        self._rules = self._scheduler = None
        self._timeline.interrupt()

    def _current_scheduler(self) -> ExactScheduler | FixedStepScheduler:
        if self._scheduler is not None and self.now < self._next_switch:
            return self._scheduler
        later = (day for day in self.rules.switch_days if day > self.now)
        self._next_switch: float = min(later, default=math.inf)
        channels, dt = channels_of(self.rules, self.now), self._plan.dt
        if dt is None:
            actions = [compile_action(channel, self) for channel in self._decay.take(channels)]
            self._scheduler = ExactScheduler(actions, self._people, self._network, self._jumps)
        else:
            actions = [compile_action(channel, self) for channel in channels]
            self._scheduler = FixedStepScheduler(actions, self._people, dt, self._jumps)
        return self._scheduler

    def __getstate__(self) -> dict[str, Any]:
        # Both hold closures, and are rebuilt when next needed.
        return self.__dict__ | {"_scheduler": None, "_rules": None}

    def __repr__(self) -> str:
        counts = ", ".join(f"{name} {self.count(name):,}" for name in self.rules.living)
        return f"<{type(self).__name__} on day {self.day}, seed {self._plan.seed}: {counts}>"

    def _repr_html_(self) -> str:
        living = self.rules.compartments[: len(self.rules.living)]
        today = self.datacollector.today
        rows = {c.name: (c.label, self.count(c.name), today[f"load_{c.name}"]) for c in living}
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["", "people", "mean load"])
        title = f"<b>Day {self.day} of {self._plan.days}</b>, seed {self._plan.seed}"
        return title + table.to_html(na_rep="", float_format="{:.3f}".format)


def _notify(listener: Callable[[Person], Any], persons: list[Person], index: int, *_: int) -> None:
    call("Listener", listener, persons[index])


def _step_if_alive(person: Person) -> None:
    if person.alive:
        call(type(person).__name__, person.step)
