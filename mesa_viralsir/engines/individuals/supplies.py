"""Giving out a moment's doses, person by person.

Everyone has an exponential threshold for each supply, and works it off at their weight while that
supply is calling. What is left is kept for the next day. So people are called in the same order in
paired runs, and a larger supply serves the same people and more.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mesa_viralsir.engines.individuals.agenda import Candidates
from mesa_viralsir.engines.individuals.loop.random_streams import (
    FOR_THINNING,
    FOR_TOSS,
    SLOTS,
    exponential_at,
    next_draw,
    uniform_at,
)
from mesa_viralsir.engines.individuals.loop.state import IDLE, NONE, LoopState
from mesa_viralsir.engines.individuals.own_numbers import OwnNumbers
from mesa_viralsir.engines.individuals.rate_update import RateUpdater
from mesa_viralsir.engines.individuals.waits import draws_in, keys_in, pause
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.transitions.supplies import Pool, rounds
from mesa_viralsir.transitions.transition import Own


def give_out(
    arrays: LoopState,
    rates: RateUpdater,
    pools: Sequence[Pool],
    rules: Rules,
    among: np.ndarray,
    numbers: OwnNumbers,
) -> dict[int, Candidates]:
    """A candidate for each person served, by the number of the transition that they come under.

    `among` marks those who may be.
    """
    # Of rules that share a supply, the first by name lends its random numbers, in any order.
    rows = [min(pool.hazards, key=lambda one: one.transition.rule).transition for pool in pools]
    streams = [rates.streams.stream(row, f"supply {row.supply.pool}") for row in rows]  # type: ignore[union-attr]
    subgroup = arrays.people.subgroup[: len(among)]
    doses, served = np.array([pool.doses for pool in pools]), list[tuple[int, np.ndarray]]()
    own_weights = (
        np.array([_own_weights(arrays, numbers, pool, subgroup) for pool in pools]) * among
    )
    for weights in rounds(pools, rules.subgroups):
        while (calling := np.flatnonzero((doses > 0) & weights.any(1))).size:
            their_weights = weights[calling][:, subgroup] * own_weights[calling]
            for _, people in served:
                their_weights[:, people] = 0
            if not (people := np.flatnonzero(their_weights.any(0))).size:
                break
            own, their_weights = [streams[k] for k in calling], their_weights[:, people]
            called = _race(arrays, own, people, their_weights, doses[calling])
            for number, chosen in zip(calling.tolist(), called, strict=True):
                served.append((number, chosen))
                doses[number] -= len(chosen)
    found = {}
    for number, (pool, stream) in enumerate(zip(pools, streams, strict=True)):
        people = np.concatenate([np.zeros(0, int), *(some for k, some in served if k == number)])
        if pool.name:
            strata = rules.subgroups.stratum[subgroup[people]]
            np.add.at(arrays.counted[:, rules.counters.index(pool.name)], strata, 1)
        for hazard in pool.hazards:
            own_people = people[hazard.transition.actors[subgroup[people]]]
            found[rates.number_of(hazard)] = _candidates(arrays, stream, own_people)
    return found


def _own_weights(
    arrays: LoopState, numbers: OwnNumbers, pool: Pool, subgroup: np.ndarray
) -> np.ndarray:
    """What is left of each person's weight, by their own protections and by being kept apart."""
    weights = np.ones(len(subgroup))
    for hazard in pool.hazards:
        if hazard.transition.unless_apart:
            weights *= arrays.people.apart_until[: len(subgroup)] <= arrays.registers["now"]
        for factor in (one for one in hazard.own if one.role is Own.PROTECTION):
            people = np.flatnonzero(factor.actors[subgroup])
            weights[people] *= arrays.own.numbers[
                people, numbers.column_of(hazard.transition, factor)
            ]
    return weights


def _race(
    arrays: LoopState,
    streams: list[int],
    people: np.ndarray,
    weights: np.ndarray,
    doses: np.ndarray,
) -> list[np.ndarray]:
    """Those whom each supply serves, in turn, until one has no doses or nobody is left."""
    left = np.array([_thresholds(arrays, stream, people) for stream in streams])
    times = np.divide(left, weights, out=np.full_like(left, np.inf), where=weights > 0)
    caller, time = (times.argmin(0), times.min(0)) if len(streams) > 1 else (None, times[0])
    end = time.max()
    for number, count in enumerate(doses.tolist()):
        own = time if caller is None else time[caller == number]
        if len(own) >= count:
            end = min(end, np.partition(own, count - 1)[count - 1])
    # Whoever is served stops waiting there and then, or the other supplies would favour them later.
    for stream, remaining in zip(streams, left - weights * np.minimum(time, end), strict=True):
        pause(arrays, stream, people, remaining)
    called = np.flatnonzero(time <= end)
    called = called[time[called].argsort(kind="stable")]
    return [
        people[called if caller is None else called[caller[called] == number]][:count]
        for number, count in enumerate(doses.tolist())
    ]


def _thresholds(arrays: LoopState, stream: int, people: np.ndarray) -> np.ndarray:
    """What each has left. It is kept as a paused wait is, and drawn when first needed."""
    firings = arrays.firings[stream]
    left = firings["due"][people]
    if (places := np.flatnonzero(firings["status"][people] == IDLE)).size:
        fresh = people[places]
        firings["draws"][fresh] = draws = next_draw(draws_in(arrays, stream, fresh))
        left[places] = exponential_at(keys_in(arrays, stream, fresh), draws * SLOTS)
    return left


def _candidates(arrays: LoopState, stream: int, served: np.ndarray) -> Candidates:
    arrays.firings["status"][stream, served] = IDLE
    keys, slots = keys_in(arrays, stream, served), draws_in(arrays, stream, served) * SLOTS
    thinning, toss = uniform_at(keys, slots + FOR_THINNING), uniform_at(keys, slots + FOR_TOSS)
    return Candidates(served, np.full(len(served), NONE), thinning, toss, np.zeros(len(served)))
