"""One run on the page."""

from __future__ import annotations

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.starting import next_day
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.results.life_table import LifeTable
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.checks import why_not_tabular
from mesa_viralsir.transitions.reproduction import (
    effective_reproduction,
    why_no_effective_reproduction,
)
from mesa_viralsir.views.dashboard.scenario import caps
from mesa_viralsir.views.replay.feed import Feed
from mesa_viralsir.views.replay.wire import Message

# For a larger table than this, the effective R is estimated from the cases and not the rules.
LARGEST = 100


class LiveRun:
    def __init__(self, model: EpidemicBase) -> None:
        self.model, self.feed = model, Feed(model)
        self._reproduction, self._life_table = np.zeros(0), LifeTable(model)
        self._failure: Exception | None = None

    @property
    def analysed(self) -> Scenario:
        """The scenario from which its reproduction numbers are worked out."""
        return self.model.spec

    def step(self) -> None:
        if self._failure:
            raise self._failure
        if self.feed.records > caps.RECORDS:
            raise InputError(f"This run has reached the page's limit of {caps.RECORDS:,} jumps.")
        if len(self.model.roster) > 3 * caps.POPULATION:
            raise InputError(f"This run has grown past {3 * caps.POPULATION:,} people: the limit.")
        try:
            next_day(self.model)
        except Exception as error:
            self._failure = error
            raise
        self.feed.observe()

    def run_to(self, day: int) -> LiveRun:
        while self.model.day < day and self.model.running:
            self.step()
        return self

    def reproduction(self, most_days: int = caps.DAYS + 1) -> Message:
        """As `Result.r_effective`. A day is slow to compute from the rules, so each is kept."""
        scenario, known = self.analysed, len(self._reproduction)
        is_large = caps.table_size(scenario) > LARGEST
        lacks_rates = why_not_tabular(scenario) or why_no_effective_reproduction(scenario.plan)
        if is_large or lacks_rates or scenario.unrepeatable:
            return {"values": self._life_table.up_to(self.model.day), "source": "cases"}
        if known <= self.model.day:
            tally = self.model.simulation.tally.days(0, known + most_days - 1)
            more = effective_reproduction(scenario.plan, tally, known)
            self._reproduction = np.append(self._reproduction, more)
        return {"values": self._reproduction, "source": "rules"}
