"""The decay of recovered people's loads, applied to all of them at once with the exact law.

It is some 150 jumps a case, against about 10 for all the rest. So each person in a compartment
that has such a rule gets a private Poisson clock, whose ticks follow from one random number.
A load is brought up to date at the end of each day or when it is read, with the same result,
and a history is replayed from the clock. Looking therefore draws no random numbers.
"""

from __future__ import annotations

import math
import random
from array import array
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.population import Population
from mesa_viralsir.rules.channels import Channel
from mesa_viralsir.rules.formula import Decay, Formula

_STEP, _MASK = 0x9E3779B97F4A7C15, 2**64 - 1
_CHUNK = 16_384  # people whose temporaries stay in the cache


class Law(NamedTuple):
    rule: str
    rate: float
    factor: float


class Spell(NamedTuple):
    """A tracked person's clock as it was started, and the time it was stopped."""

    law: Law
    due: float
    state: int
    end: float = math.inf


def _uniform(state: Any) -> Any:
    """SplitMix64's output in (0, 1], for a Python integer or an array of them."""
    state = (state ^ (state >> 30)) * 0xBF58476D1CE4E5B9 & _MASK
    state = (state ^ (state >> 27)) * 0x94D049BB133111EB & _MASK
    return ((state >> 11) + 1) * 2.0**-53


def _ticks(due: float, state: int, rate: float) -> Iterator[tuple[float, int]]:
    while True:
        yield due, state
        state = state + _STEP & _MASK
        due -= math.log(_uniform(state)) / rate


def _law_of(channel: Channel) -> Law | None:
    decay = channel.load.function if isinstance(channel.load, Formula) else None
    plain = channel.partner == NOBODY and len(channel.formulas) == 1
    if isinstance(decay, Decay) and plain and channel.target == channel.actor:
        return Law(channel.rule, channel.rate, 1 - decay.share)
    return None


class BulkDecay:
    def __init__(self, people: Population, seed: int) -> None:
        self.people = people
        self.compartments: set[int] = set()
        self.spells: dict[int, list[Spell]] = {}
        self._law = Law("", 1, 1)
        self._random = random.Random(seed)
        self._due = array("d")
        self._state = array("Q")
        self._watched: set[int] = set()

    def take(self, channels: list[Channel]) -> list[Channel]:
        """Take over one rule's plain decay, if there is one, and return the other channels."""
        laws = [_law_of(channel) for channel in channels]
        law = next(filter(None, laws), self._law)
        compartments = {c.actor for c, its in zip(channels, laws, strict=True) if its == law}
        if (law, compartments) != (self._law, self.compartments):
            self.settle_all()
            for person in self._members():
                self._stop(person)
            self._law, self.compartments = law, compartments
            for person in self._members():
                self._start(person)
            self._watch(self._watched | compartments)
        return [channel for channel, its in zip(channels, laws, strict=True) if its != law]

    def settle(self, person: int) -> None:
        """Bring one person's load up to the present."""
        now = self.people.timeline.now
        if person < len(self._due) and self._due[person] <= now:
            for due, state in _ticks(self._due[person], self._state[person], self._law.rate):
                if due > now:
                    self._due[person], self._state[person] = due, state
                    return
                self.people.load[person] *= self._law.factor

    def settle_all(self) -> None:
        """Bring everyone's load up to the present."""
        now, (_, rate, factor) = self.people.timeline.now, self._law
        due, state = np.frombuffer(self._due), np.frombuffer(self._state, np.uint64)
        load = np.frombuffer(self.people.load)
        everyone = np.flatnonzero(due <= now)
        for start in range(0, len(everyone), _CHUNK):
            behind = everyone[start : start + _CHUNK]
            while len(behind):
                load[behind] *= factor
                state[behind] = states = state[behind] + _STEP
                due[behind] = times = due[behind] - np.log(_uniform(states)) / rate
                behind = behind.compress(times <= now)

    def replay(self, person: int) -> Iterator[tuple[float, Law]]:
        """The time and law of each decay so far of a tracked person."""
        for law, first, state, end in self.spells.get(person, ()):
            for time, _ in _ticks(first, state, law.rate):
                if time > min(end, self.people.timeline.now):
                    break
                yield time, law

    def _members(self) -> list[int]:
        return [person for k in sorted(self.compartments) for person in self.people.members[k]]

    def _watch(self, compartments: set[int]) -> None:
        def newly_wanted(*ends: int) -> bool:
            return (
                ends[0] != NOBODY and bool(compartments & {*ends}) and not self._watched & {*ends}
            )

        self.people.watch(self.moved, newly_wanted, first=True)
        self._watched = compartments

    def moved(self, person: int, previous: int, new: int) -> None:
        if previous in self.compartments:
            self._stop(person)
        if new in self.compartments:
            self._start(person)

    def _start(self, person: int) -> None:
        if person >= len(self._due):
            missing = len(self.people) - len(self._due)
            self._due.extend(array("d", [math.inf]) * missing)
            self._state.extend(array("Q", [0]) * missing)
        wait = self._random.expovariate(self._law.rate)
        self._due[person] = due = self.people.timeline.now + wait
        self._state[person] = state = self._random.getrandbits(64)
        if self.people.tracked[person]:
            self.spells.setdefault(person, []).append(Spell(self._law, due, state))

    def _stop(self, person: int) -> None:
        self._due[person] = math.inf
        if spells := self.spells.get(person):
            spells[-1] = spells[-1]._replace(end=self.people.timeline.now)
