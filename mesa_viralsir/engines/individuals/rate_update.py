"""Setting the event loop to the hazards of the moment.

This happens whenever a window opens, a trigger fires, a daily number or a parameter changes, or the
population outgrows what was prepared for it. `RateUpdater.apply` then takes four steps:

1. It gives each hazard its number in the loop's tables. A rule keeps it as its rate changes.
2. It stops the clocks of every hazard that has changed or ended, and leaves the others running.
3. It writes what each changed hazard does (`laws`), and whom it can meet (`meetings`).
4. It starts that hazard's clocks again: a wait's here, and those of a rate in `bands`.

Nobody's threshold is drawn again, so a change of rate costs nothing for each person.
"""

from __future__ import annotations

import collections

import numpy as np

from mesa_viralsir.engines.individuals.bands import Bands
from mesa_viralsir.engines.individuals.dispatcher import Dispatcher
from mesa_viralsir.engines.individuals.history import History
from mesa_viralsir.engines.individuals.laws import OwnFactors, write_law
from mesa_viralsir.engines.individuals.lazy_rule import LazyRule
from mesa_viralsir.engines.individuals.loop.state import NONE
from mesa_viralsir.engines.individuals.meetings import Meetings
from mesa_viralsir.engines.individuals.own_numbers import OwnNumbers
from mesa_viralsir.engines.individuals.seating import Seating
from mesa_viralsir.engines.individuals.streams import Streams
from mesa_viralsir.model.load_functions import Tabulated
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.transitions.hazards import Hazard
from mesa_viralsir.transitions.transition import RuleId, Wait

RulePart = tuple[RuleId, str, int]  # a rule, its layer, and which of its parts in force


class RateUpdater:
    """`hazards` has those in use, by their numbers. With a fixed step there are no clocks."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        seating: Seating,
        history: History,
        own_numbers: OwnNumbers,
        compartments: list[str],
        has_fixed_step: bool,
    ) -> None:
        self._dispatcher, self.seating, self._history = dispatcher, seating, history
        self._has_fixed_step = has_fixed_step
        self.streams = Streams(dispatcher, compartments, own_numbers)
        self._own_factors = OwnFactors(dispatcher, own_numbers)
        self.lazy_rule = LazyRule(dispatcher, history)
        self._meetings = Meetings(dispatcher, seating)
        self._bands = Bands(dispatcher, seating, self.streams, self.lazy_rule)
        self._numbers: dict[RulePart, int] = {}
        self.hazards: dict[int, Hazard] = {}
        self.is_blank_copy = False  # a copy has to be given its hazards again

    def __getstate__(self) -> dict[str, object]:
        # Hazards hold users' functions, which belong to one model.
        return self.__dict__ | {"hazards": {}, "is_blank_copy": bool(self._numbers)}

    def number_of(self, hazard: Hazard) -> int:
        return next(n for n, one in self.hazards.items() if one.transition is hazard.transition)

    def is_set_to(self, hazards: list[Hazard]) -> bool:
        """Whether applying these would change nothing."""
        wanted = {self._numbers.get(part, NONE): one for part, one in _by_part(hazards).items()}
        if wanted.keys() != self.hazards.keys():
            return False
        return all(hazard.same_as(self.hazards[number]) for number, hazard in wanted.items())

    def apply(self, subgroups: Subgroups, hazards: list[Hazard], moving: set[str]) -> None:
        """`moving` has the traits that people can change."""
        self.is_blank_copy = False
        self.lazy_rule.prepare_for(hazards)
        has_new_bounds = self._meetings.make_room(subgroups, hazards, moving)
        changed = self._keep_unchanged(hazards, has_new_bounds)
        for clock in self._dispatcher.view.clocks:
            if clock.transition not in self.hazards:
                clock.base_rate = 0
        for number, hazard in changed.items():
            self.hazards[number] = hazard
            self._start(number, hazard, subgroups)
        self._meetings.watch_empty_subgroups(self.hazards.values())
        self._dispatcher.registers.rates_changed = True
        if self._dispatcher.registers.stage_count:
            speeds = (one.weight[:-1] for one in hazards if one.transition.course_part)
            self._history.note_course_speeds(sum(speeds, np.zeros(subgroups.count)))

    def _keep_unchanged(self, hazards: list[Hazard], has_new_bounds: bool) -> dict[int, Hazard]:
        """Leaves in `self.hazards` those that can run on as they are, and returns the others."""
        kept, changed, is_adjusted = {}, {}, self.seating.take_adjustment()
        for part, hazard in _by_part(hazards).items():
            number = self._numbers.setdefault(part, len(self._numbers))
            is_outdated = (has_new_bounds or is_adjusted) and hazard.meeting is not None
            is_outdated |= is_adjusted and hazard.transition.density is not None
            if self.hazards.get(number) is hazard and not is_outdated:
                kept[number] = hazard
            else:
                changed[number] = hazard
        self.hazards = kept
        return changed

    def _start(self, number: int, hazard: Hazard, subgroups: Subgroups) -> None:
        transition = hazard.transition
        cause = self._history.cause(transition.name, transition.layer)
        write_law(self._dispatcher, number, hazard, self.seating.search(transition), cause)
        self._own_factors.write(number, hazard)
        law = self._dispatcher.view.laws[number]
        law.layer_bit = 0 if transition.partners is None else self.seating.bit_of(transition.layer)
        law.test = NONE
        if test := transition.test:
            scale = transition.switch.function.ct_scale  # type: ignore[union-attr]
            chances = Tabulated(test, scale, f"Test {test.name!r}")
            self._own_factors.write_test(number, self._history.test(test), chances)
        pair_bounds = self._meetings.write(number, hazard)
        if self._has_fixed_step or transition.supply:
            return
        if transition.wait is not None:
            self._start_wait(number, hazard, transition.wait)
        else:
            self._bands.start(number, hazard, pair_bounds, subgroups)

    def _start_wait(self, number: int, hazard: Hazard, wait: Wait) -> None:
        """Each subgroup has a clock of its own, which runs at its weight."""
        transition, arrays = hazard.transition, self._dispatcher.arrays
        stream = self.streams.stream(transition, "wait")
        # Those under the rule's other parts need a clock too, to keep their wait while idle.
        lacking = (arrays.clock_of[:-2, stream] == NONE) & transition.waiting  # type: ignore[operator]
        for subgroup in np.flatnonzero(lacking).tolist():
            self.streams.clock(stream, number, subgroup, [subgroup], None)
        clocks = arrays.clock_of[transition.actor_subgroups, stream]
        arrays.clocks["transition"][clocks] = number
        arrays.clocks["base_rate"][clocks] = hazard.weight[transition.actor_subgroups] / wait.days


def _by_part(hazards: list[Hazard]) -> dict[RulePart, Hazard]:
    """In an order that does not depend on that of the behaviours."""
    found: dict[RulePart, Hazard] = {}
    parts = collections.Counter[tuple[RuleId, str]]()
    for hazard in sorted(hazards, key=lambda one: (one.transition.name, one.transition.rank)):
        rule = (hazard.transition.rule, hazard.transition.layer)
        found[*rule, parts[rule]] = hazard
        parts[rule] += 1
    return found
