"""The clocks of a rule that comes up at a rate.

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

from typing import NamedTuple

import numpy as np

from mesa_viralsir.engines.individuals.dispatcher import Dispatcher
from mesa_viralsir.engines.individuals.lazy_rule import LazyRule
from mesa_viralsir.engines.individuals.loop.state import NONE, OUTSIDE
from mesa_viralsir.engines.individuals.seating import Seating
from mesa_viralsir.engines.individuals.streams import DensityWeights, Streams
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.transitions.hazards import Hazard


class _Running(NamedTuple):
    """A hazard as its clocks need it."""

    number: int
    hazard: Hazard
    rate: float  # of a band from 0 to 1; with a density, for each person counted
    actors: np.ndarray  # subgroups
    compartment: np.ndarray  # of every subgroup

    def density_for(self, subgroup: int) -> DensityWeights | None:
        if (density := self.hazard.transition.density) is None:
            return None
        return density.weights or tuple((self.compartment == self.compartment[subgroup]) * 1.0)


class Bands:
    def __init__(
        self, dispatcher: Dispatcher, seating: Seating, streams: Streams, lazy_rule: LazyRule
    ) -> None:
        self._dispatcher, self._seating, self._streams = dispatcher, seating, streams
        self._lazy_rule, self._first_population = lazy_rule, dispatcher.registers.size

    def start(
        self, number: int, hazard: Hazard, pair_bounds: np.ndarray | None, subgroups: Subgroups
    ) -> None:
        """`pair_bounds` are those of `Meetings`, for a contact."""
        transition, total = hazard.transition, self._seating.total
        rate = hazard.rate * self._seating.boost(transition)
        actors = np.flatnonzero(hazard.weight[:-1])
        if transition.arrives:
            rate, actors = rate * self._first_population, np.array([OUTSIDE])
        if transition.density is not None:
            rate /= self._seating.present
        rule = _Running(number, hazard, rate, actors, subgroups.compartment)

        self._start_shared(rule, "plain", rate, seats=(0, total))
        if self._seating.is_mixed(transition) and (late := self._seating.seats - total) > 0:
            self._start_shared(rule, "late", rate * late / total, seats=(total, late))

        highest = hazard.weight[actors, np.newaxis]  # for each subgroup, and each cell of seats
        if pair_bounds is not None:
            highest = highest * pair_bounds[transition.actor_subgroups.searchsorted(actors)]
        if highest.max(initial=0) > 1:
            self._start_each(rule, "extra", np.ones_like(highest), highest)
        if hazard.factors:
            is_scaled = np.any([factor.actors[actors] for factor in hazard.factors], axis=0)
            ceiling = highest * np.where(is_scaled, hazard.ceiling, 1)[:, np.newaxis]
            self._start_each(rule, "spare", np.maximum(highest, 1), ceiling)

    def _start_shared(
        self, rule: _Running, band: str, rate: float, seats: tuple[float, float]
    ) -> None:
        """One clock for all the actors, or one for each compartment that counts its own people."""
        transition, groups = rule.hazard.transition, [rule.actors]
        if transition.density and transition.density.weights is None:
            own = rule.compartment[rule.actors]
            groups = [rule.actors[own == one] for one in np.unique(own)]
        for group in filter(len, groups):
            stream = self._streams.stream(transition, band)
            fading = self._lazy_rule.law_if_it_can_be(rule.hazard, stream)
            density = rule.density_for(group[0])
            index = self._streams.clock(
                stream, rule.number, rule.number, group, density, queued=fading is None
            )
            clock = self._dispatcher.view.clocks[index]
            clock.base_rate, (clock.first_seat, clock.seats) = rate, seats
            if fading is not None:
                self._lazy_rule.begin(transition.rule, fading, index)

    def _start_each(self, rule: _Running, band: str, low: np.ndarray, high: np.ndarray) -> None:
        """A clock for each subgroup whose band, from `low` to `high` in each cell, is not empty."""
        arrays, seating, transition = self._dispatcher.arrays, self._seating, rule.hazard.transition
        by_cell = seating.is_mixed(transition) and bool(seating.cell_traits)
        area = np.maximum(high - low, 0)  # the candidates aimed at each cell, in plain bands
        if seating.is_mixed(transition):
            seats = arrays.partners.cells["seats"][:-1] if by_cell else seating.seats
            area = area * (seats / seating.total)
        if not len(rows := np.flatnonzero(area.any(1))):
            return
        stream, actors = self._streams.stream(transition, band), rule.actors[rows]
        lacking = (arrays.clock_of[actors, stream] == NONE) | (transition.density is not None)
        for actor in actors[lacking].tolist():
            self._streams.clock(stream, rule.number, actor, [actor], rule.density_for(actor))

        own, running = arrays.clock_of[actors, stream], area[rows].cumsum(1)
        bands, clocks = arrays.bands[:, : high.shape[1]], arrays.clocks
        bands["cumulative_share"][own] = running / running[:, -1:]
        bands["lowest"][own], bands["width"][own] = low[rows], (high - low)[rows]
        clocks["transition"][own] = rule.number
        clocks["base_rate"][own] = rule.rate * running[:, -1]
        clocks["by_cell"][own], clocks["seats"][own] = by_cell, seating.seats
