"""One scenario under many seeds, so that no conclusion rests on one lucky run.

They are real agents, stepped a little for each request. So any behaviour works, no other thread or
process is needed, and the page draws each future as it ends.
"""

from __future__ import annotations

import threading
import time

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.plugin.model import start
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.tally import columns, infectious
from mesa_viralsir.views.dashboard.live.outcomes import days_to_the_end, died_out
from mesa_viralsir.views.replay.cast import hospital_of
from mesa_viralsir.views.replay.costs import costs_of
from mesa_viralsir.views.replay.wire import Message

PRICED = ("lost_contacts", "tests", "isolation", "quarantine", "doses", "infections", "deaths")
# Everyone gets the same futures, so that a class can compare its plans.
FIRST_SEED = 1_000_001


class Futures:
    """Tabs that look at one scenario share one of these, and take turns to step it."""

    def __init__(self, scenario: Scenario, count: int, usual_contacts: float) -> None:
        self._scenario, self._count, self._usual_contacts = scenario, count, usual_contacts
        self._model: EpidemicBase | None = None
        self._lock = threading.Lock()
        self.finished: list[Message] = []

    def advance(self, seconds: float) -> None:
        with self._lock, noting():  # the run on show has given the same notes
            deadline = time.perf_counter() + seconds
            while len(self.finished) < self._count and time.perf_counter() < deadline:
                model, self._model = self._model, None  # so that a model that fails is dropped
                if model is None:
                    seed = FIRST_SEED + len(self.finished)
                    model = start(self._scenario.replace(seed=seed), track=False)
                if any(time.perf_counter() > deadline for _ in days_to_the_end(model)):
                    self._model = model
                else:
                    self.finished.append(self._outcome(model))

    def _outcome(self, model: EpidemicBase) -> Message:
        scenario, rules, tally = self._scenario, model.rules, model.simulation.tally
        series, hospital = columns(rules, tally), hospital_of(scenario)
        costs = {name: one[-1] for name, one in costs_of(model, self._usual_contacts).items()} | {
            "doses": series.get("vaccinations", [0])[-1],
            "infections": series["infections"][-1],
            "deaths": series["disease_deaths"][-1],
        }
        severe = hospital and sum(series[name] for name in hospital["compartments"])
        return {
            "infectious": infectious(rules, tally).astype(np.int32),
            "severe": None if hospital is None else np.asarray(severe, np.int32),
            "died_out": died_out(model),
            "costs": {name: float(costs[name]) for name in PRICED},
        }
