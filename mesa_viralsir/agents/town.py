"""The Mesa model whose agents are our own people."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable
from typing import Any

from mesa_viralsir.agents import spaces
from mesa_viralsir.agents.base import TIME, EpidemicBase
from mesa_viralsir.agents.collector import Collector
from mesa_viralsir.agents.copies import mend_cells
from mesa_viralsir.agents.mesa_clock import OneClock
from mesa_viralsir.agents.residents import Residents
from mesa_viralsir.agents.revisable import Revisable
from mesa_viralsir.inputs.errors import InputError

Track = bool | int | Iterable[Hashable] | None


class Town(OneClock, EpidemicBase):
    """A seeded scenario's run. `ViralSIR` adds the reading of users' arguments."""

    roster: Residents

    def __init__(
        self, scenario: Revisable, track: Track, collector: Collector | None = None
    ) -> None:
        super().__init__(rng=scenario.seed)
        roster = functools.partial(Residents, self, track, self._register_with_mesa)
        self.start_epidemic(scenario, roster, collector or Collector())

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
