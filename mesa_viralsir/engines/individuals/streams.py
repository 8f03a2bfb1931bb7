"""Making streams, clocks and their queues, since the event loop cannot allocate memory.

They are made as rules first come into force, so that an idle rule costs nothing.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Hashable

import numpy as np

from mesa_viralsir.engines.compiler.memory import enlarged
from mesa_viralsir.engines.individuals.changeover import Dispatcher
from mesa_viralsir.engines.individuals.firings import Firings
from mesa_viralsir.engines.individuals.loop.clocks import SPARE
from mesa_viralsir.engines.individuals.loop.random_streams import key_of
from mesa_viralsir.engines.individuals.loop.state import (
    FIRST_HAZARD,
    NEVER,
    NONE,
    OUTSIDE,
    WHOLE_BAND,
    Shape,
    Status,
)
from mesa_viralsir.engines.individuals.own_numbers import OwnNumbers
from mesa_viralsir.model.declaration import OWN
from mesa_viralsir.model.jumps import CoursePart
from mesa_viralsir.transitions.transition import STAGGERED, Transition

DensityWeights = tuple[float, ...]  # of each subgroup
LEAST_CAPACITY = 256
SMALL = 10_000  # entries, below which it is the time to enlarge a queue that counts, not its memory


class Streams:
    def __init__(self, dispatcher: Dispatcher, compartments: list[str], own: OwnNumbers) -> None:
        self._dispatcher, self._arrays = dispatcher, dispatcher.arrays
        self._compartments, self._own = compartments, own
        self.firings: dict[Hashable, Firings] = {}
        self._clocks: dict[Hashable, int] = {}
        self._densities: dict[DensityWeights, int] = {}
        self._namesakes: dict[tuple[str, str], dict[int, int]] = {}  # their places, by number
        self.grown = False  # whether some people have yet to be enrolled

    def stream(self, transition: Transition, band: str) -> Firings:
        """Its key comes from names, so that other rules cannot change its random numbers.

        All the parts of a rule share it, so that splitting a rule changes nobody's numbers.
        """
        (name, number), layer, wait = transition.rule, transition.layer, transition.wait
        namesakes, shape = self._namesakes.setdefault((name, layer), {}), _shape_of(transition)
        place = namesakes.setdefault(number, len(namesakes))
        stages = -1 if shape == Shape.DRAWN_IN_PYTHON else transition.stages
        names = [name, place, layer, band, self._counted(transition), stages]
        if transition.part:  # an actor is under several such parts at once
            names.append(transition.part)
        if (identity := (*names, wait and wait.law)) not in self.firings:
            self.firings[identity] = self._add_stream(transition, key_of(*names), shape)
        firings, column = self.firings[identity], self._own.pace_of(transition)
        if (row := self._dispatcher.view.streams[firings.stream]).column != column:
            row.column, firings["status"][:], self.grown = column, Status.IDLE, True
            row.has_speed = column != NONE and not wait
        return firings

    def _counted(self, transition: Transition) -> str:
        """The compartments that its density counts, as part of a key."""
        if transition.density is None or transition.density.weights is None:
            return str(transition.density and OWN)
        counted = np.reshape(transition.density.weights, (-1, len(self._compartments))).sum(0)
        return str(sorted(itertools.compress(self._compartments, counted)))

    def _add_stream(self, transition: Transition, key: int, shape: int) -> Firings:
        dispatcher, arrays, stream = self._dispatcher, self._arrays, len(self.firings)
        if stream == len(arrays.firings):  # spare rows take no memory until they are written to
            dispatcher.replace(firings=enlarged(arrays.firings, stream + 10))
        clock_of = np.column_stack([arrays.clock_of, np.full(len(arrays.clock_of), NONE)])
        dispatcher.replace(streams=enlarged(arrays.streams, stream + 1), clock_of=clock_of)
        row, wait = dispatcher.view.streams[stream], transition.wait
        row.key, row.shape, row.stages, row.column = key, shape, transition.stages, NONE
        row.is_wait, row.is_fixed = bool(wait), shape not in (Shape.ERLANG, Shape.DRAWN_IN_PYTHON)
        if shape == Shape.RISING:
            dispatcher.registers.rise_stream = stream
        if shape == Shape.FALLING:
            dispatcher.registers.fall_stream = stream
        wait = wait and dataclasses.replace(wait, own=None)  # so that it pickles
        return Firings(arrays, stream, transition.rule, shape, wait)

    # Clocks

    def clock(self, firings: Firings, transition: Transition, key: int, under: np.ndarray) -> int:
        """The stream's clock for `key` and the rule's density. These subgroups come `under` it."""
        arrays, stream, density = self._arrays, firings.stream, None
        if transition.density is not None:
            own = arrays.subgroups["compartment"]
            density = transition.density.weights or tuple(1.0 * (own == own[under[0]])[:-2])
        identity = stream, key, density
        if is_new := identity not in self._clocks:
            self._clocks[identity] = self._add_clock(stream, density)
        clock, before = self._clocks[identity], arrays.clock_of[under, stream]
        if (before == clock).all():
            return clock
        if len(moved := under[(before != NONE) & (before != clock)]):
            waiting, left = firings.remaining()
            is_moved = np.isin(arrays.people.subgroup[waiting], moved)
            firings.pause(waiting[is_moved], left[is_moved])
            if OUTSIDE in moved:  # the wait for an arrival has no memory, so it is drawn again
                firings["status"][OUTSIDE] = Status.IDLE
        arrays.clock_of[under, stream], self.grown = clock, True
        if is_new and clock != self._dispatcher.registers.fading_clock:
            self._reserve(clock, int(1.1 * arrays.subgroups["people"][under].sum()))
        return clock

    def _add_clock(self, stream: int, density: DensityWeights | None) -> int:
        dispatcher, arrays, registers = self._dispatcher, self._arrays, self._dispatcher.registers
        if (number := registers.clock_count) == len(arrays.clocks):
            # The tournament tree needs a power of two. Each node starts with its leftmost leaf.
            leaves = 2 * number
            winner = np.tile(np.arange(leaves), 2)
            for node in range(leaves - 1, 0, -1):
                winner[node] = winner[2 * node]
            clocks, bands = enlarged(arrays.clocks, leaves), enlarged(arrays.bands, leaves)
            dispatcher.replace(clocks=clocks, bands=bands)
            dispatcher.replace(next_time=np.full(leaves, NEVER), winner=winner)
        registers.clock_count, arrays.bands[number] = number + 1, WHOLE_BAND
        clock = dispatcher.view.clocks[number]
        clock.number, clock.stream, clock.density = number, stream, NONE
        clock.since, clock.hazard_then = registers.now, FIRST_HAZARD
        if density is not None:
            clock.density = self._density(density)
            total = dispatcher.view.densities[clock.density]
            clock.next_of_density, total.first_clock = total.first_clock, number
        return number

    def _density(self, weights: DensityWeights) -> int:
        if weights not in self._densities:
            self._densities[weights] = number = len(self._densities)
            arrays, row = self._arrays, np.append(weights, [0, 0])
            totals, people = enlarged(arrays.densities, number + 1), arrays.subgroups["people"]
            totals[number] = people @ (row > 0), people @ row, NONE
            rows = np.vstack([arrays.density_weights, row])
            self._dispatcher.replace(densities=totals, density_weights=rows)
        return self._densities[weights]

    # Queues

    def make_room(self) -> None:
        """Clear each full queue of entries that have lapsed, and enlarge it if need be."""
        arrays, capacity = self._arrays, self._arrays.clocks["capacity"]
        is_full = (capacity > 0) & (arrays.clocks["length"] + SPARE >= capacity)
        for number in np.flatnonzero(is_full):
            clock = self._dispatcher.view.clocks[number]
            entries = slice(clock.start, clock.start + clock.length)
            people, due = arrays.queues.person[entries], arrays.queues.due[entries]
            firings = arrays.firings[clock.stream].take(people)
            is_valid = (firings["status"] == Status.RUNNING) & (firings["due"] == due)
            is_valid &= arrays.clock_of[arrays.people.subgroup[people], clock.stream] == number
            self.fill(clock.number, people[is_valid], 4 if clock.length < SMALL else 2)

    def fill(self, number: int, people: np.ndarray, spare: float) -> None:
        """Make `people` the queue of a clock, with room for `spare` times as many."""
        arrays, clock = self._arrays, self._dispatcher.view.clocks[number]
        clock.length = clock.heap_size = 0
        self._reserve(number, int(spare * len(people)))
        entries = slice(clock.start, clock.start + len(people))
        arrays.queues.due[entries] = arrays.firings["due"][clock.stream, people]
        arrays.queues.person[entries], clock.length = people, len(people)
        self._dispatcher.registers.rates_changed = True  # so that the loop makes its heap

    def _reserve(self, number: int, entries: int) -> None:
        """Give an empty queue room for so many entries, after the others or in larger arrays."""
        clocks, queues = self._dispatcher.view.clocks, self._arrays.queues
        if (capacity := entries + LEAST_CAPACITY) <= clocks[number].capacity:
            return
        clocks[number].capacity = 0
        end = max((clock.start + clock.capacity for clock in clocks if clock.capacity), default=0)
        if end + capacity > len(queues.due):
            length = 2 * (sum(clock.capacity for clock in clocks) + capacity) + 8 * LEAST_CAPACITY
            due, person, end = np.empty(length), np.empty(length, np.int32), 0
            for clock in clocks:
                old, new = (slice(start, start + clock.length) for start in (clock.start, end))
                due[new], person[new] = queues.due[old], queues.person[old]
                clock.start, end = end, end + clock.capacity
            self._dispatcher.replace(due=due, person=person)
        clocks[number].start, clocks[number].capacity = end, capacity


def _shape_of(transition: Transition) -> int:
    if (wait := transition.wait) is None or wait.stages:
        return Shape.ERLANG
    if transition.course_part:
        return Shape.RISING if transition.course_part is CoursePart.RISE else Shape.FALLING
    if wait.law == STAGGERED:
        return Shape.CYCLE
    return Shape.FIXED if wait.law is None or wait.own else Shape.DRAWN_IN_PYTHON
