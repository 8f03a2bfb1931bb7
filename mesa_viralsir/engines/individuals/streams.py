"""Making streams and clocks as rules first come into force, so that an idle rule costs nothing."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Hashable
from typing import Any

import numpy as np

from mesa_viralsir.engines.compiler.records import enlarged
from mesa_viralsir.engines.individuals import queues
from mesa_viralsir.engines.individuals.dispatcher import Dispatcher
from mesa_viralsir.engines.individuals.keys import key_of
from mesa_viralsir.engines.individuals.loop.state import (
    CYCLE,
    DRAWN_IN_PYTHON,
    ERLANG,
    FALLING,
    FIRST_HAZARD,
    FIXED,
    IDLE,
    NEVER,
    NONE,
    OUTSIDE,
    RISING,
    WHOLE_BAND,
)
from mesa_viralsir.engines.individuals.own_numbers import OwnNumbers
from mesa_viralsir.engines.individuals.waits import pause, remaining
from mesa_viralsir.model.declaration import OWN
from mesa_viralsir.model.jumps import CoursePart
from mesa_viralsir.transitions.transition import STAGGERED, RuleId, Transition, Wait

DensityWeights = tuple[float, ...]  # of each subgroup
# What stands for the number of stages in a stream's key, where it has none.
_KEYED_AS = {FIXED: 0, CYCLE: 0, RISING: 0, FALLING: 0, DRAWN_IN_PYTHON: -1}


class Streams:
    def __init__(self, dispatcher: Dispatcher, compartments: list[str], own: OwnNumbers) -> None:
        self._dispatcher, self._compartments, self._own = dispatcher, compartments, own
        self._streams: dict[Hashable, int] = {}
        self._clocks: dict[Hashable, int] = {}
        self._densities: dict[DensityWeights, int] = {}
        self._namesakes: dict[tuple[str, str], list[int]] = {}
        self.waits: dict[int, Wait] = {}  # for each stream that has one
        self.staged: dict[tuple[RuleId, int], int] = {}  # the streams of waits with stages
        self.grown = False  # whether some people have yet to be enrolled

    def stream(self, transition: Transition, band: str) -> int:
        """Its key comes from names, so that other rules cannot change its random numbers.

        All the parts of a rule share it, so that splitting a rule changes nobody's numbers.
        """
        (name, number), layer, wait = transition.rule, transition.layer, transition.wait
        namesakes = self._namesakes.setdefault((name, layer), [])
        if number not in namesakes:
            namesakes.append(number)
        distribution = _distribution(transition)
        stages = transition.stages or _KEYED_AS[distribution]
        names: tuple[Any, ...] = (
            name,
            namesakes.index(number),
            layer,
            band,
            self._counted(transition),
            stages,
        )
        if transition.part:  # an actor is under several such parts at once
            names += (transition.part,)
        identity = (*names, wait and wait.law)
        if identity not in self._streams:
            self._streams[identity] = stream = len(self._streams)
            self._add_stream(stream)
            row = self._dispatcher.view.streams[stream]
            row.key, row.distribution = key_of(*names), distribution
            row.stages, row.is_wait = transition.stages or 0, wait is not None
            row.is_fixed, row.column = distribution in (FIXED, CYCLE, RISING, FALLING), NONE
            if distribution == RISING:
                self._dispatcher.registers.rise_stream = stream
            if distribution == FALLING:
                self._dispatcher.registers.fall_stream = stream
            if wait is not None:
                self.waits[stream] = dataclasses.replace(wait, own=None)  # so that it pickles
            if stages > 1:
                self.staged[transition.rule, stages] = stream
        stream, column = self._streams[identity], self._own.pace_of(transition)
        if self._dispatcher.view.streams[stream].column != column:
            self._dispatcher.view.streams[stream].column = column
            self._dispatcher.arrays.firings["status"][stream], self.grown = IDLE, True
        return stream

    def _counted(self, transition: Transition) -> str:
        """The compartments that its density counts, as part of a key."""
        if transition.density is None or transition.density.weights is None:
            return str(transition.density and OWN)
        counted = np.reshape(transition.density.weights, (-1, len(self._compartments))).sum(0)
        return str(sorted(itertools.compress(self._compartments, counted)))

    def _add_stream(self, stream: int) -> None:
        dispatcher, arrays = self._dispatcher, self._dispatcher.arrays
        if stream == len(arrays.firings):
            # Spare rows take no memory until they are written to.
            dispatcher.replace(firings=enlarged(arrays.firings, stream + 10))
        clock_of = enlarged(arrays.clock_of, len(arrays.clock_of), stream + 1)
        clock_of[:, stream] = NONE
        dispatcher.replace(streams=enlarged(arrays.streams, stream + 1), clock_of=clock_of)

    def clock(
        self,
        stream: int,
        transition: int,
        key: Hashable,
        subgroups: Any,
        density: DensityWeights | None,
        queued: bool = True,
    ) -> int:
        """The stream's clock for `key` and `density`. The `subgroups` come under it."""
        arrays, identity = self._dispatcher.arrays, (stream, key, density)
        if identity not in self._clocks:
            self._clocks[identity] = self._add_clock(stream, transition, density)
            if queued:
                people = arrays.subgroups["people"][subgroups].sum()
                queues.reserve(self._dispatcher, self._clocks[identity], int(1.1 * people))
        clock, before = self._clocks[identity], arrays.clock_of[subgroups, stream]
        if (before != clock).any():
            self._take_off(stream, np.asarray(subgroups)[(before != NONE) & (before != clock)])
            arrays.clock_of[subgroups, stream], self.grown = clock, True
        return clock

    def _take_off(self, stream: int, subgroups: np.ndarray) -> None:
        """Their people keep what is left of their waits, for the next clock they come under."""
        if not len(subgroups):
            return
        arrays = self._dispatcher.arrays
        waiting, left = remaining(arrays, stream)
        leaving = np.isin(arrays.people.subgroup[waiting], subgroups)
        pause(arrays, stream, waiting[leaving], left[leaving])
        if OUTSIDE in subgroups:  # the wait for an arrival has no memory, so it is drawn again
            arrays.firings["status"][stream, OUTSIDE] = IDLE

    def _add_clock(self, stream: int, transition: int, density: DensityWeights | None) -> int:
        dispatcher, registers = self._dispatcher, self._dispatcher.registers
        number = registers.clock_count
        if number == len(dispatcher.arrays.clocks):
            self._double_clocks()
        registers.clock_count, registers.rates_changed = number + 1, True
        dispatcher.arrays.bands[number] = WHOLE_BAND
        clock = dispatcher.view.clocks[number]
        clock.number, clock.stream, clock.transition = number, stream, transition
        clock.since, clock.hazard_then, clock.density = registers.now, FIRST_HAZARD, NONE
        if density is not None:
            clock.density = self._density(density)
            total = dispatcher.view.densities[clock.density]
            clock.next_of_density, total.first_clock = total.first_clock, number
        return number

    def _double_clocks(self) -> None:
        """The tournament tree needs a power of two. Each node starts with its leftmost leaf."""
        arrays = self._dispatcher.arrays
        leaves = 2 * len(arrays.clocks)
        winner = np.tile(np.arange(leaves, dtype=np.uint32), 2)
        for node in range(leaves - 1, 0, -1):
            winner[node] = winner[2 * node]
        self._dispatcher.replace(
            clocks=enlarged(arrays.clocks, leaves),
            bands=enlarged(arrays.bands, leaves),
            next_time=np.full(leaves, NEVER),
            winner=winner,
        )

    def _density(self, weights: DensityWeights) -> int:
        if weights not in self._densities:
            self._densities[weights] = number = len(self._densities)
            dispatcher, arrays = self._dispatcher, self._dispatcher.arrays
            row, people = np.append(weights, [0, 0]), arrays.subgroups["people"]
            dispatcher.replace(
                densities=enlarged(arrays.densities, number + 1),
                density_weights=np.vstack([arrays.density_weights, row]),
            )
            total = dispatcher.view.densities[number]
            total.people, total.size, total.first_clock = people @ (row > 0), people @ row, NONE
        return self._densities[weights]


def _distribution(transition: Transition) -> int:
    if transition.stages:
        return ERLANG
    if transition.course_part:
        return RISING if transition.course_part is CoursePart.RISE else FALLING
    wait = transition.wait
    if wait and wait.law == STAGGERED:
        return CYCLE
    return FIXED if wait and (wait.law is None or wait.own) else DRAWN_IN_PYTHON
