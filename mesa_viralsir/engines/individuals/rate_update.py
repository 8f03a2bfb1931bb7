"""Setting the event loop's clocks to the hazards of the moment.

This happens whenever a window opens, a trigger fires, a daily number or a parameter changes, or the
population outgrows what was prepared for it. Nobody's threshold is drawn again, so a change of rate
costs nothing for each person.

A clock gives *candidates*, each with a uniform variate, and one acts if its variate is below its
weight. For weights up to 1, variates from 0 to 1 at the rule's own rate will do. A greater weight
needs more candidates. Speeding the clock up would change them all, and twin worlds would part. So
the range is cut into *bands*, each with its own random numbers, and a band is only ever added:

| Band | Variates | Clocks |
|---|---|---|
| plain | 0 to 1 | One for everyone |
| late | 0 to 1, for meeting those born after the first N_tot seats were full | One for everyone |
| extra | 1 up to the highest weight | One for each subgroup that is scaled above 1 |
| spare | From there up to what a user's function might add | One for each subgroup under it |
"""

from __future__ import annotations

import collections

import numpy as np

from mesa_viralsir.engines.individuals.firings import Firings
from mesa_viralsir.engines.individuals.history import Fading, History
from mesa_viralsir.engines.individuals.laws import Laws, fading_law
from mesa_viralsir.engines.individuals.loop.state import NONE, OUTSIDE, Status, Task
from mesa_viralsir.engines.individuals.own_numbers import OwnNumbers
from mesa_viralsir.engines.individuals.seating import Seating
from mesa_viralsir.engines.individuals.streams import Streams
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.transitions.transition import Hazard, RuleId, Wait

RulePart = tuple[RuleId, str, int]  # a rule, its layer, and which of its parts in force


class RateUpdater:
    """`hazards` has those in use, by their numbers in the loop's tables."""

    def __init__(
        self, seating: Seating, history: History, own: OwnNumbers, rules: Rules, has_clocks: bool
    ) -> None:
        self._dispatcher = dispatcher = seating.dispatcher
        self._arrays, self.seating, self._history = dispatcher.arrays, seating, history
        self._first_population, self._has_clocks = dispatcher.registers.size, has_clocks
        self.streams = Streams(dispatcher, rules.names, own)
        self._laws = Laws(seating, history, own)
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

    def apply(self, rules: Rules, hazards: list[Hazard], moving: set[str]) -> None:
        """Restart the clocks of those that have changed. People can change the traits `moving`."""
        self._queue_fading_if_changed(hazards)
        has_new_seats = self.seating.make_room(rules.subgroups, hazards, moving)
        before, self.hazards, changed = self.hazards, {}, dict[int, Hazard]()
        for part, hazard in _by_part(hazards).items():
            number = self._numbers.setdefault(part, len(self._numbers))
            counts_others = hazard.meeting is not None or hazard.transition.density is not None
            is_kept = before.get(number) is hazard and not (has_new_seats and counts_others)
            (self.hazards if is_kept else changed)[number] = hazard
        for clock in self._dispatcher.view.clocks:
            if clock.transition not in self.hazards:
                clock.base_rate = 0
        self.hazards |= changed
        for number, hazard in changed.items():
            self._laws.write(number, hazard)
            pair_bounds = self.seating.write_meetings(number, hazard)
            if self._has_clocks and hazard.transition.wait:
                self._start_wait(number, hazard, hazard.transition.wait)
            elif self._has_clocks and not hazard.transition.supply:
                self._start_bands(number, hazard, pair_bounds)
        self.seating.watch_empty_subgroups(hazards)
        self._dispatcher.registers.rates_changed, self.is_blank_copy = True, False
        if self._dispatcher.registers.stage_count:
            speeds = (one.weight[:-1] for one in hazards if one.transition.course_part)
            self._history.note_course_speeds(sum(speeds, np.zeros(rules.subgroups.count)))

    def _start_wait(self, number: int, hazard: Hazard, wait: Wait) -> None:
        """Each subgroup has a clock of its own, which runs at its weight."""
        transition, actors = hazard.transition, hazard.transition.actor_subgroups
        # Those under the rule's other parts need a clock too, to keep their wait while idle.
        waiting = np.flatnonzero(transition.waiting)  # type: ignore[arg-type]
        stream = self._give_each_a_clock(number, waiting, "wait")
        own, clocks = self._arrays.clock_of[actors, stream], self._arrays.clocks
        clocks["transition"][own] = number
        clocks["base_rate"][own] = hazard.weight[actors] / wait.days

    def _start_bands(self, number: int, hazard: Hazard, pair_bounds: np.ndarray | None) -> None:
        transition, seating, total = hazard.transition, self.seating, self.seating.total
        rate, actors = hazard.rate * seating.boost(transition), np.flatnonzero(hazard.weight[:-1])
        if transition.arrives:
            rate, actors = rate * self._first_population, np.array([OUTSIDE])
        if transition.density is not None:
            rate /= seating.present

        self._start_shared(number, actors, "plain", rate, seats=(0, total))
        if seating.is_mixed(transition) and (late := seating.seats - total) > 0:
            self._start_shared(number, actors, "late", rate * late / total, seats=(total, late))

        highest = hazard.weight[actors, np.newaxis]  # for each subgroup, and each cell of seats
        if pair_bounds is not None:
            highest = highest * pair_bounds[transition.actor_subgroups.searchsorted(actors)]
        if highest.max(initial=0) > 1:
            self._start_each(number, actors, "extra", rate, (np.ones_like(highest), highest))
        if hazard.factors:
            is_scaled = np.any([factor.actors[actors] for factor in hazard.factors], axis=0)
            ceiling = highest * np.where(is_scaled, hazard.ceiling, 1)[:, np.newaxis]
            self._start_each(number, actors, "spare", rate, (np.maximum(highest, 1), ceiling))

    def _start_shared(
        self, number: int, actors: np.ndarray, band: str, rate: float, seats: tuple[float, float]
    ) -> None:
        """One clock for all the actors, or one for each compartment that counts its own people."""
        transition, groups = self.hazards[number].transition, [actors]
        if transition.density and transition.density.weights is None:
            own = self._arrays.subgroups["compartment"][actors]
            groups = [actors[own == one] for one in np.unique(own)]
        for group in filter(len, groups):
            firings = self.streams.stream(transition, band)
            self._skip_queue_if_fading(self.hazards[number], firings)
            index = self.streams.clock(firings, transition, number, group)
            clock = self._dispatcher.view.clocks[index]
            clock.transition, clock.base_rate, (clock.first_seat, clock.seats) = number, rate, seats

    def _start_each(
        self, number: int, actors: np.ndarray, band: str, rate: float, span: tuple[np.ndarray, ...]
    ) -> None:
        """A clock for each subgroup whose `span` of variates is not empty in every cell."""
        arrays, seating, (low, high) = self._arrays, self.seating, span
        is_mixed = seating.is_mixed(self.hazards[number].transition)
        by_cell = is_mixed and bool(seating.cell_traits)
        area = np.maximum(high - low, 0)  # the candidates aimed at each cell, in plain bands
        if is_mixed:
            seats = arrays.partners.cells["seats"][:-1] if by_cell else seating.seats
            area = area * (seats / seating.total)
        if not len(rows := np.flatnonzero(area.any(1))):
            return
        stream = self._give_each_a_clock(number, actors[rows], band)
        own, running = arrays.clock_of[actors[rows], stream], area[rows].cumsum(1)
        bands, clocks = arrays.bands[:, : high.shape[1]], arrays.clocks
        bands["cumulative_share"][own] = running / running[:, -1:]
        bands["lowest"][own], bands["width"][own] = low[rows], (high - low)[rows]
        clocks["transition"][own], clocks["base_rate"][own] = number, rate * running[:, -1]
        clocks["by_cell"][own], clocks["seats"][own] = by_cell, seating.seats

    def _give_each_a_clock(self, number: int, subgroups: np.ndarray, band: str) -> int:
        """Returns their stream. A density may have changed, and then needs another clock."""
        transition = self.hazards[number].transition
        firings = self.streams.stream(transition, band)
        lacking = self._arrays.clock_of[subgroups, firings.stream] == NONE
        for one in subgroups[lacking | (transition.density is not None)].tolist():
            index = self.streams.clock(firings, transition, one, np.array([one]))
            self._dispatcher.view.clocks[index].transition = number
        return firings.stream

    def _skip_queue_if_fading(self, hazard: Hazard, firings: Firings) -> None:
        """The first rule that suits is chosen. It must be whole, and have no clock yet."""
        registers, rule = self._dispatcher.registers, hazard.transition.rule
        if self._history.fading or not (law := fading_law(hazard)):
            return
        is_whole = sum(one.transition.rule == rule for one in self.hazards.values()) == 1
        if is_whole and (self._arrays.clock_of[:, firings.stream] == NONE).all():
            registers.fading_clock = registers.clock_count  # the next to be made
            self._history.fading = Fading(rule, law, registers.now)

    def _queue_fading_if_changed(self, hazards: list[Hazard]) -> None:
        """Its jumps then go into the queue, with the random numbers that they had."""
        fading, registers = self._history.fading, self._dispatcher.registers
        if fading is None or fading.ended is not None:
            return
        if [fading_law(h) for h in hazards if h.transition.rule == fading.rule] != [fading.law]:
            self._dispatcher.run(Task.TOTAL)
            clock, registers.fading_clock = registers.fading_clock, NONE
            self._history.fading = fading._replace(ended=registers.now)
            firings = self._arrays.firings[self._arrays.clocks["stream"][clock], : registers.size]
            self.streams.fill(clock, np.flatnonzero(firings["status"] == Status.RUNNING), 1.5)


def _by_part(hazards: list[Hazard]) -> dict[RulePart, Hazard]:
    """In an order that does not depend on that of the behaviours."""
    found: dict[RulePart, Hazard] = {}
    parts = collections.Counter[tuple[RuleId, str]]()
    for hazard in sorted(hazards, key=lambda one: (one.transition.name, one.transition.rank)):
        rule = (hazard.transition.rule, hazard.transition.layer)
        found[*rule, parts[rule]] = hazard
        parts[rule] += 1
    return found
