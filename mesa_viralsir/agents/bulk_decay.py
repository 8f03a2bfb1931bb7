"""The decay of recovered people's loads, applied to all of them at once with the exact law.

It is some 150 jumps a case, against about 10 for all the rest. So each person in a compartment
that has such a rule gets a private Poisson clock, whose ticks follow from one random number.
A load is brought up to date at the end of each day or when it is read, with the same result,
and a history is replayed from the clock. Looking therefore draws no random numbers.
"""

from __future__ import annotations

import math
import random
import struct
from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.population import Population
from mesa_viralsir.rules.channels import Channel
from mesa_viralsir.rules.formula import Decay, Formula

_STEP, _MASK = 0x9E3779B97F4A7C15, 2**64 - 1
_FIRST, _SECOND = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
# Made once: on a short array, converting a Python int costs more than the arithmetic.
_WORDS = [np.array(word, np.uint64) for word in (30, _FIRST, 27, _SECOND, 11, 1)]
_FEW = 6  # people; fewer are settled faster one by one
_CHUNK = 16_384  # people whose temporaries stay in the cache


class Law(NamedTuple):
    rule: str
    rate: float
    factor: float


# A tracked person's clock as it was set at `time`. Stopped, it is due at infinity.
_SETTING = np.dtype(
    [("time", "<f8"), ("due", "<f8"), ("state", "<u8"), ("person", "<i4"), ("law", "<i4")]
)
_pack = struct.Struct("<ddQii").pack


def _uniform(state: int) -> float:
    """SplitMix64's output in (0, 1]."""
    state = (state ^ (state >> 30)) * _FIRST & _MASK
    state = (state ^ (state >> 27)) * _SECOND & _MASK
    return ((state >> 11) + 1) * 2.0**-53


def _uniforms(states: np.ndarray) -> np.ndarray:
    """`_uniform` for an array, in place where it can be."""
    shift, first, next_shift, second, last_shift, one = _WORDS
    mixed = states >> shift
    mixed ^= states
    mixed *= first
    mixed ^= mixed >> next_shift
    mixed *= second
    mixed >>= last_shift
    mixed += one
    return mixed.view(np.int64).astype(float) * 2.0**-53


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
        self._law = Law("", 1, 1)
        self._laws: list[Law] = []
        self._settings = bytearray()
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
            self._laws.append(law)
            for person in self._members():
                self._start(person)
            self._watch(self._watched | compartments)
        return [channel for channel, its in zip(channels, laws, strict=True) if its != law]

    def settle(self, person: int) -> None:
        """Bring one person's load up to the present."""
        now = self.people.timeline.now
        while person < len(self._due) and self._due[person] <= now:
            self.people.load[person] *= self._law.factor
            self._state[person] = state = self._state[person] + _STEP & _MASK
            self._due[person] -= math.log(_uniform(state)) / self._law.rate

    def settle_all(self) -> None:
        """Bring everyone's load up to the present."""
        now, (_, rate, factor) = self.people.timeline.now, self._law
        due, state = np.frombuffer(self._due), np.frombuffer(self._state, np.uint64)
        load = np.frombuffer(self.people.load)
        everyone = (due <= now).nonzero()[0]
        for start in range(0, len(everyone), _CHUNK):
            behind = everyone[start : start + _CHUNK]
            while len(behind) > _FEW:
                load[behind] = load.take(behind) * factor  # `take` is quicker than indexing
                state[behind] = states = state.take(behind) + _STEP
                due[behind] = times = due.take(behind) - np.log(_uniforms(states)) / rate
                behind = behind.compress(times <= now)
            for person in behind.tolist():
                self.settle(person)

    def replay(self, person: int) -> Iterator[tuple[float, Law]]:
        """The time and law of each decay so far of a tracked person."""
        settings = np.frombuffer(self._settings, _SETTING)
        own = settings[settings["person"] == person].tolist()
        del settings  # a view would stop the log from growing
        ends = [*(setting[0] for setting in own[1:]), self.people.timeline.now]
        for (_, due, state, _, number), end in zip(own, ends, strict=False):
            while due <= end:
                yield due, self._laws[number]
                state = state + _STEP & _MASK
                due -= math.log(_uniform(state)) / self._laws[number].rate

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
        now, state = self.people.timeline.now, self._random.getrandbits(64)
        due = now - math.log((state + 1) * 2.0**-64) / self._law.rate
        self._due[person], self._state[person] = due, state
        if self.people.tracked[person]:
            self._settings += _pack(now, due, state, person, len(self._laws) - 1)

    def _stop(self, person: int) -> None:
        self._due[person] = math.inf
        if self.people.tracked[person]:
            self._settings += _pack(self.people.timeline.now, math.inf, 0, person, 0)
