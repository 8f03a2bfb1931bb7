"""The forecast band where there is no other process to compute it: a little for each request."""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np

from macro.inputs import InputError
from mesa_viralsir.agents.starting import next_day, start
from mesa_viralsir.model.notes import noting
from mesa_viralsir.model.scenario import Scenario
from mesa_viralsir.transitions.tally import infectious
from mesa_viralsir.views.dashboard.live.futures import FEWEST, HORIZON, band_of
from mesa_viralsir.views.dashboard.live.outcomes import days_to_the_end
from mesa_viralsir.views.replay.wire import Message


class GradualBand:
    """Forks of the agents, from the scenario's `day`."""

    def __init__(self, scenario: Scenario, day: int) -> None:
        self.scenario, self.day = scenario, day
        self._curves: list[np.ndarray] = []
        self._work, self._has_failed = self._day_by_day(), False

    def advance(self, seconds: float) -> Message:
        deadline = time.perf_counter() + seconds
        try:
            with noting():  # the run on show has given the same notes
                for _ in self._work:
                    if time.perf_counter() > deadline:
                        done = f"running futures: {len(self._curves)} of {FEWEST}"
                        return {"waiting": True, "band": {"why_not": done}}
        except InputError:  # code that cannot be copied, say
            self._has_failed = True
        if self._has_failed:
            return {"band": {"why_not": "no futures for this model"}}
        return {"band": band_of(self._curves, self.day)}

    def _day_by_day(self) -> Iterator[None]:
        scenario = self.scenario
        model, until = start(scenario, track=False), min(self.day + HORIZON, scenario.days)
        while model.day < self.day and model.running:
            next_day(model)
            yield
        for seed in range(FEWEST):
            future = model.fork(seed)
            yield from days_to_the_end(future, until)
            if not future.running and future.day < until:
                raise InputError("Its own code has ended it.")
            curve = infectious(future.rules, future.simulation.tally)[self.day : until + 1]
            self._curves.append(np.pad(curve, (0, until + 1 - self.day - len(curve))))
