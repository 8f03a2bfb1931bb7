"""The one rule of a run whose jumps skip the queue, because they only make loads fade."""

from __future__ import annotations

import collections

import numpy as np

from mesa_viralsir.engines.individuals import queues
from mesa_viralsir.engines.individuals.dispatcher import Dispatcher
from mesa_viralsir.engines.individuals.history import Fading, FadingLaw, History
from mesa_viralsir.engines.individuals.laws import fading_law
from mesa_viralsir.engines.individuals.loop.state import NONE, RUNNING
from mesa_viralsir.transitions.hazards import Hazard
from mesa_viralsir.transitions.transition import RuleId


class LazyRule:
    """The first rule that suits is chosen. Once it changes, it is queued like the rest."""

    def __init__(self, dispatcher: Dispatcher, history: History) -> None:
        self._dispatcher, self._history = dispatcher, history
        self._parts = collections.Counter[RuleId]()

    def ends_with(self, hazards: list[Hazard]) -> bool:
        """If so, loads must be brought up to date before `hazards` are applied."""
        fading = self._history.fading
        if fading is None or fading.ended is not None:
            return False
        laws = [fading_law(hazard) for hazard in hazards if hazard.transition.rule == fading.rule]
        return laws != [fading.law]

    def prepare_for(self, hazards: list[Hazard]) -> None:
        self._parts = collections.Counter(hazard.transition.rule for hazard in hazards)
        if self._history.fading and self.ends_with(hazards):
            self._end(self._history.fading)

    def law_if_it_can_be(self, hazard: Hazard, stream: int) -> FadingLaw | None:
        """The rule must be whole, and nobody may have drawn from its stream yet."""
        if self._history.fading or self._parts[hazard.transition.rule] > 1:
            return None
        is_new = (self._dispatcher.arrays.clock_of[:, stream] == NONE).all()
        return fading_law(hazard) if is_new else None

    def begin(self, rule: RuleId, law: FadingLaw, clock: int) -> None:
        self._dispatcher.registers.fading_clock = clock
        self._history.fading = Fading(rule, law, self._dispatcher.registers.now)

    def _end(self, fading: Fading) -> None:
        """Its jumps go into the queue with the random numbers that they had."""
        dispatcher, registers = self._dispatcher, self._dispatcher.registers
        clock, registers.fading_clock = registers.fading_clock, NONE
        self._history.fading = fading._replace(ended=registers.now)
        firings = dispatcher.arrays.firings[dispatcher.view.clocks[clock].stream, : registers.size]
        queues.fill(dispatcher, clock, np.flatnonzero(firings["status"] == RUNNING), 1.5)
