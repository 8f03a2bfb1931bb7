"""Waits that Python draws: those of most distributions, and the rest of one after a fork."""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_viralsir.engines.individuals.loop.random_streams import (
    SLOTS,
    draw,
    erlang,
    exponential_at,
    next_draw,
    stage_slot,
    uniform_at,
)
from mesa_viralsir.engines.individuals.loop.state import (
    DRAWN_IN_PYTHON,
    ERLANG,
    IDLE,
    NONE,
    PAUSED,
    RUNNING,
    LoopState,
)
from mesa_viralsir.model.distributions import Gamma
from mesa_viralsir.transitions.transition import Wait

SHORTEST = 1e-9  # so that a rule which starts its own wait again cannot stop the time


def keys_in(arrays: LoopState, stream: int, people: np.ndarray) -> np.ndarray:
    """The keys of these people's random numbers in one stream."""
    return arrays.people.key[people] ^ arrays.streams["key"][stream]


def draws_in(arrays: LoopState, stream: int, people: np.ndarray) -> np.ndarray:
    """How many draws each has made in the stream."""
    return arrays.firings["draws"][stream, people].astype(np.int64)


def pause(arrays: LoopState, stream: int, people: np.ndarray, left: np.ndarray) -> None:
    """Keep so much integrated hazard `left` for each of them, until they are enrolled."""
    arrays.firings["due"][stream, people] = np.maximum(left, 0)
    arrays.firings["status"][stream, people] = PAUSED


def remaining(arrays: LoopState, stream: int) -> tuple[np.ndarray, np.ndarray]:
    """Those who are on one of the stream's clocks, and how much integrated hazard each has left."""
    firings = arrays.firings[stream, : arrays.registers["size"]]
    waiting, clocks = np.flatnonzero(firings["status"] == RUNNING), arrays.clocks
    hazards = clocks["hazard_then"] + clocks["rate"] * (arrays.registers["now"] - clocks["since"])
    own = arrays.clock_of[arrays.people.subgroup[waiting], stream]
    return waiting, firings["due"][waiting] - hazards[own]


def draw_waits(arrays: LoopState, waits: dict[int, Wait], among: np.ndarray) -> None:
    """Hand the loop a wait for each of `among` who lacks one that it cannot draw."""
    for stream, wait in waits.items():
        if arrays.streams["distribution"][stream] != DRAWN_IN_PYTHON:
            continue
        is_under = arrays.clock_of[arrays.people.subgroup[among], stream] != NONE
        lacking = among[is_under & (arrays.firings["status"][stream, among] == IDLE)]
        if len(lacking):
            arrays.firings["draws"][stream, lacking] = next_draw(draws_in(arrays, stream, lacking))
            pause(arrays, stream, lacking, _lengths(arrays, stream, wait, lacking))


def _lengths(arrays: LoopState, stream: int, wait: Wait, people: np.ndarray) -> np.ndarray:
    """Of the waits that these people last drew, in integrated hazard."""
    keys, draws = keys_in(arrays, stream, people), draws_in(arrays, stream, people)
    if arrays.streams["distribution"][stream] == ERLANG:
        stages = int(arrays.streams["stages"][stream])
        pairs = zip(keys.tolist(), draws.tolist(), strict=True)
        return np.array([erlang(key, number, stages) for key, number in pairs])
    return np.maximum(_distribution_of(wait).ppf(uniform_at(keys, draws * SLOTS)), SHORTEST)


def _distribution_of(wait: Wait) -> Any:
    return wait.distribution or Gamma(1, wait.law)


def stages_done(arrays: LoopState, stream: int) -> np.ndarray:
    """For everyone, how many stages of a Gamma wait are over."""
    (waiting, left), stages = remaining(arrays, stream), int(arrays.streams["stages"][stream])
    keys, draws = keys_in(arrays, stream, waiting), draws_in(arrays, stream, waiting)
    slots = stage_slot(draws[:, np.newaxis], np.arange(stages))
    ends = exponential_at(keys[:, np.newaxis], slots).cumsum(1) / stages
    done = np.zeros(int(arrays.registers["size"]), int)
    done[waiting] = (ends[:, :-1] <= ends[:, -1:] - left[:, np.newaxis]).sum(1)
    return done


class Remainders:
    """A wait that is not exponential remembers how long it has run, so a fork must too."""

    def __init__(self) -> None:
        self._redrawn: dict[tuple[int, int], tuple[int, float]] = {}  # a draw's number and length

    def reseed(self, arrays: LoopState, waits: dict[int, Wait], seed_key: int) -> None:
        """Give everyone new keys, and take them off their clocks. They must be enrolled again."""
        keys = draw(arrays.people.key, seed_key)
        for stream in range(len(arrays.streams)):
            waiting, left = remaining(arrays, stream)
            arrays.firings["status"][stream] = IDLE
            if (wait := waits.get(stream)) is not None:
                left = self._redraw(arrays, stream, wait, waiting, left, keys)
                pause(arrays, stream, waiting, left)
        arrays.people.key[:] = keys
        arrays.clocks["heap_size"] = arrays.clocks["length"] = 0
        arrays.registers["rates_changed"] = True

    def _redraw(
        self,
        arrays: LoopState,
        stream: int,
        wait: Wait,
        people: np.ndarray,
        left: np.ndarray,
        keys: np.ndarray,
    ) -> np.ndarray:
        """What is `left` of each wait, drawn again with `keys`, given that it has lasted so far."""
        if arrays.streams["is_fixed"][stream] or not len(people):
            return left
        lengths = _lengths(arrays, stream, wait, people)
        draws = draws_in(arrays, stream, people).tolist()
        for place, (person, number) in enumerate(zip(people.tolist(), draws, strict=True)):
            earlier = self._redrawn.get((stream, person), (NONE, 0.0))
            lengths[place] = earlier[1] if earlier[0] == number else lengths[place]
        law = _distribution_of(wait)
        passed = np.maximum(lengths - left, 0)
        chances = uniform_at(keys[people] ^ arrays.streams["key"][stream], 0)
        lengths = np.maximum(law.isf(chances * law.sf(passed)), passed + SHORTEST)
        slots = ((stream, person) for person in people.tolist())
        self._redrawn.update(zip(slots, zip(draws, lengths.tolist(), strict=True), strict=True))
        return lengths - passed
