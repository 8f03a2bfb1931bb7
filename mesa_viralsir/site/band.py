"""The forecast band where there is no other process to compute it: a little for each request."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator

import numpy as np

from mesa_viralsir.agents.copies import give_new_luck
from mesa_viralsir.agents.starting import next_day
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.plugin.model import start
from mesa_viralsir.transitions.tally import infectious
from mesa_viralsir.views.dashboard.live.forecast import FEWEST, HORIZON, band_of
from mesa_viralsir.views.dashboard.live.outcomes import days_to_the_end
from mesa_viralsir.views.dashboard.scenario.draft import Code, Draft
from mesa_viralsir.views.dashboard.scenario.sharing import read_afresh
from mesa_viralsir.views.replay.wire import Message


class GradualBand:
    """Forks of the agents, from the draft's `day`."""

    def __init__(self, draft: Draft, day: int, run_code: Callable[[str], Code]) -> None:
        self.draft, self.day, self._run_code = draft, day, run_code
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
        until, model = min(self.day + HORIZON, self.draft.scenario.days), None
        for seed in range(FEWEST):
            # Forks would share the variables of the editor's code, so each runs its own past.
            if model is None or self.draft.code:
                model = start(read_afresh(self.draft, self._run_code), track=False)
                while model.day < self.day and model.running:
                    yield
                    next_day(model)
            if self.draft.code:  # no copy, or people whom it keeps in a list would stay behind
                give_new_luck(future := model, seed)
            else:
                future = model.fork(seed)
            yield from days_to_the_end(future, until)
            if not future.running and future.day < until:
                raise InputError("Its own code has ended it.")
            curve = infectious(future.rules, future.simulation.tally)[self.day : until + 1]
            self._curves.append(np.pad(curve, (0, until + 1 - self.day - len(curve))))
            yield
