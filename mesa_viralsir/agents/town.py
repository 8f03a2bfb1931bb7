"""The Mesa model whose agents are our own people, on one clock with Mesa.

From 3.5 Mesa steps a model by an event of its own, and moves its time only from event to event.
Here Mesa's events become timers of the simulation, and its time is read from there.
"""

from __future__ import annotations

import functools
from typing import Any

import mesa

from mesa_viralsir.agents import spaces
from mesa_viralsir.agents.base import TIME, EpidemicBase
from mesa_viralsir.agents.collector import Collector
from mesa_viralsir.agents.copies import mend_cells
from mesa_viralsir.agents.record import Record
from mesa_viralsir.agents.residents import Residents
from mesa_viralsir.agents.revisable import Revisable
from mesa_viralsir.agents.roster import Track
from mesa_viralsir.engines.individuals.timeline import AFTER_THE_ROW
from mesa_viralsir.inputs.errors import InputError

_MESA_TIME = vars(mesa.Model).get("time")  # from 3.5, it tells Mesa's recorders of each change


class Town(mesa.Model, EpidemicBase):
    """A seeded scenario's run. `ViralSIR` adds the reading of users' arguments."""

    roster: Residents

    def __init__(
        self, scenario: Revisable, track: Track, collector: Collector | None = None
    ) -> None:
        super().__init__(rng=scenario.seed)
        del self.step  # which Mesa has wrapped, to count the time a second way
        self.tell_time(0.0)
        if hasattr(self, "_event_list"):
            self._event_list: Any
            self._event_list.clear()  # of Mesa's own step, which is then never scheduled again
            self._event_list = _Events(self)
        roster = Residents(self, track, self._register_with_mesa, Record(scenario))
        self.start_epidemic(roster, collector or Collector())

    # Time

    def tell_time(self, time: float) -> None:
        """Mesa's recorders expect the time to change first, and file the state under the old."""
        if _MESA_TIME is not None:
            _MESA_TIME.__set__(self, time)

    if _MESA_TIME is not None or tuple(map(int, mesa.__version__.split(".")[:2])) >= (3, 4):

        @property
        def time(self) -> float:
            return self.simulation.now if hasattr(self, "simulation") else 0.0

        @time.setter
        def time(self, value: float) -> None:
            if hasattr(self, "simulation") and value != self.simulation.now:
                raise AttributeError("The model's time cannot be set. Use run_until.")

    def step(self) -> None:
        """Run one day, or the rest of it: listeners and people's own `step`, jumps, reporters."""
        self.run_to(self.day + 1)

    def run_model(self) -> None:
        """Run to the last of the scenario's `days`, or until `running` is set to False."""
        while self.running:
            self._step_on()

    def run_until(self, end_time: float) -> None:
        """Run to exactly `end_time`, in days, which need not be whole."""
        if TIME.read("end_time", end_time) < self.now:
            raise InputError(f"run_until({end_time:g}) cannot go back: it is day {self.now:g}.")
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
            raise stands_still(self)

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


def stands_still(model: Town) -> InputError:
    return InputError(f"{type(model).__name__}.step must call super().step(), which runs the day.")


class _Events(getattr(getattr(mesa, "time", None), "EventList", object)):  # type: ignore[misc]
    """Mesa's list, which sets a timer for each event and remembers whose code scheduled it."""

    def __init__(self, model: Town) -> None:
        super().__init__()
        self._model = model

    def add_event(self, event: Any) -> None:
        timeline = self._model.simulation.timeline
        event.own = timeline.own
        super().add_event(event)
        timeline.add(float(event.time), AFTER_THE_ROW, self._run_first)

    def _run_first(self) -> None:
        simulation = self._model.simulation
        try:
            event = self.pop_event()
        except IndexError:  # it was cancelled
            return None
        if event.time > simulation.now:
            return super().add_event(event)
        return simulation.timeline.run_as(event.own, "Mesa's event", event.execute)
