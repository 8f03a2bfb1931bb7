"""Working on many people's firings at once, in numpy, where the event loop cannot."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.engines.individuals.loop import random_streams
from mesa_viralsir.engines.individuals.loop.random_streams import SLOTS, exponential_at, uniform_at
from mesa_viralsir.engines.individuals.loop.state import NONE, LoopState, Shape, Status
from mesa_viralsir.model.distributions import Gamma
from mesa_viralsir.transitions.transition import RuleId, Wait

SHORTEST = 1e-9  # so that a rule which starts its own wait again cannot stop the time


class Candidates(NamedTuple):
    """Those of one transition, for the loop's agenda. The lowest `order` is attempted first."""

    actor: np.ndarray
    partner: np.ndarray
    thinning: np.ndarray
    toss: np.ndarray
    order: np.ndarray

    @classmethod
    def alone(cls, actor: np.ndarray, *numbers: np.ndarray) -> Candidates:
        return cls(actor, np.full(len(actor), NONE), *numbers)


@dataclasses.dataclass
class Firings:
    """Everyone's in one stream. Indexing it by a field of `Firing` gives that for each person."""

    arrays: LoopState
    stream: int
    rule: RuleId
    shape: int
    wait: Wait | None
    # For those whose wait a fork has drawn again: the number of that draw, and its new length.
    _redrawn: dict[int, tuple[int, float]] = dataclasses.field(default_factory=dict)

    def __getitem__(self, field: str) -> np.ndarray:
        return self.arrays.firings[field][self.stream]

    def keys(self, people: np.ndarray | int) -> np.ndarray:
        return self.arrays.people.key[people] ^ self.arrays.streams["key"][self.stream]

    def draws(self, people: np.ndarray) -> np.ndarray:
        """How many each has made."""
        return self["draws"][people].astype(np.int64)

    def next_draws(self, people: np.ndarray) -> np.ndarray:
        self["draws"][people] = draws = random_streams.next_draw(self.draws(people))
        return draws

    def pause(self, people: np.ndarray, left: np.ndarray) -> None:
        """Keep so much integrated hazard `left` for each of them, until they are enrolled."""
        self["due"][people], self["status"][people] = np.maximum(left, 0), Status.PAUSED

    def remaining(self) -> tuple[np.ndarray, np.ndarray]:
        """Those who are on one of its clocks, and how much integrated hazard each has left."""
        arrays, clocks, now = self.arrays, self.arrays.clocks, self.arrays.registers["now"]
        waiting = np.flatnonzero(self["status"][: arrays.registers["size"]] == Status.RUNNING)
        hazards = clocks["hazard_then"] + clocks["rate"] * (now - clocks["since"])
        own = arrays.clock_of[arrays.people.subgroup[waiting], self.stream]
        return waiting, self["due"][waiting] - hazards[own]

    def draw_waits(self, among: np.ndarray) -> None:
        """Hand the loop a wait for each of `among` who lacks one that it cannot draw."""
        if self.shape == Shape.DRAWN_IN_PYTHON:
            is_under = self.arrays.clock_of[self.arrays.people.subgroup[among], self.stream] != NONE
            if len(lacking := among[is_under & (self["status"][among] == Status.IDLE)]):
                self.next_draws(lacking)
                self.pause(lacking, self._lengths(lacking))

    @property
    def _distribution(self) -> Any:
        return self.wait and (self.wait.distribution or Gamma(1, self.wait.law))

    def _lengths(self, people: np.ndarray) -> np.ndarray:
        """Of the waits that these people last drew, in integrated hazard."""
        if self.shape == Shape.ERLANG:
            return self._stage_ends(people)[:, -1]
        chances = uniform_at(self.keys(people), self.draws(people) * SLOTS)
        return np.maximum(self._distribution.ppf(chances), SHORTEST)

    def _stage_ends(self, people: np.ndarray) -> np.ndarray:
        stages, draws = self.arrays.streams["stages"][self.stream], self.draws(people)[:, None]
        slots = random_streams.stage_slot(draws, np.arange(stages)) if stages > 1 else draws * SLOTS
        return exponential_at(self.keys(people)[:, None], slots).cumsum(1) / stages

    def stages_done(self) -> np.ndarray:
        """For everyone, how many stages of a Gamma wait are over."""
        waiting, left = self.remaining()
        ends, done = self._stage_ends(waiting), np.zeros(int(self.arrays.registers["size"]), int)
        done[waiting] = (ends[:, :-1] <= ends[:, -1:] - left[:, None]).sum(1)
        return done

    def reseed(self, new_keys: np.ndarray) -> None:
        """Take everyone off its clocks. A wait is drawn again, given that it has lasted so far."""
        (people, left), row = self.remaining(), self.arrays.streams[self.stream]
        self["status"][:] = Status.IDLE
        if self.wait is None or not len(people):
            return
        if not row["is_fixed"]:
            lengths, draws = self._lengths(people), self.draws(people).tolist()
            for place, person in enumerate(people.tolist()):
                number, length = self._redrawn.get(person, (NONE, 0.0))
                if number == draws[place]:
                    lengths[place] = length
            passed, law = np.maximum(lengths - left, 0), self._distribution
            chances = uniform_at(new_keys[people] ^ row["key"], 0)
            lengths = np.maximum(law.isf(chances * law.sf(passed)), passed + SHORTEST)
            redrawn = zip(draws, lengths.tolist(), strict=True)
            self._redrawn.update(zip(people.tolist(), redrawn, strict=True))
            left = lengths - passed
        self.pause(people, left)
