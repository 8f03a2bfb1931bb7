"""Giving out a moment's doses, person by person.

Everyone has an exponential threshold for each supply, and works it off at their weight while that
supply is calling. What is left is kept for the next day. So people are called in the same order in
paired runs, and a larger supply serves the same people and more.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mesa_viralsir.engines.individuals.firings import Candidates, Firings
from mesa_viralsir.engines.individuals.loop.random_streams import (
    SLOTS,
    Slot,
    exponential_at,
    uniform_at,
)
from mesa_viralsir.engines.individuals.loop.state import LoopState, Status
from mesa_viralsir.engines.individuals.own_numbers import OwnNumbers
from mesa_viralsir.engines.individuals.rate_update import RateUpdater
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.transitions.schedule import Pool, rounds
from mesa_viralsir.transitions.transition import Own


def give_out(
    rates: RateUpdater, numbers: OwnNumbers, rules: Rules, pools: Sequence[Pool], among: np.ndarray
) -> dict[int, Candidates]:
    """A candidate for each person served, by their transition. `among` marks those who may be."""
    arrays = rates.seating.dispatcher.arrays
    # Of rules that share a supply, the first by name lends its random numbers, in any order.
    rows = [min(pool.hazards, key=lambda one: one.transition.rule).transition for pool in pools]
    streams = [rates.streams.stream(row, f"supply {row.supply.pool}") for row in rows]  # type: ignore[union-attr]
    subgroup, is_left = arrays.people.subgroup[: len(among)], among.copy()
    doses, served = np.array([pool.doses for pool in pools]), [np.zeros(0, int)] * len(pools)
    for by_subgroup in rounds(pools, rules.subgroups):
        while calling := np.flatnonzero((doses > 0) & by_subgroup.any(1)).tolist():
            people = np.flatnonzero((by_subgroup[calling].sum(0) > 0)[subgroup] & is_left)
            weights = by_subgroup[calling][:, subgroup[people]]
            for own, number in zip(weights, calling, strict=True):
                _weigh_each(own, people, pools[number], arrays, numbers)
            if not (is_wanted := weights.any(0)).any():
                break
            people, weights = people[is_wanted], weights.compress(is_wanted, 1)
            called = _race([streams[k] for k in calling], people, weights, doses[calling])
            for number, chosen in zip(calling, called, strict=True):
                served[number], is_left[chosen] = np.append(served[number], chosen), False
                doses[number] -= len(chosen)
    found = {}
    for pool, firings, people in zip(pools, streams, served, strict=True):
        firings["status"][people] = Status.IDLE
        if pool.name:
            strata = rules.subgroups.stratum[subgroup[people]]
            np.add.at(arrays.counted[:, rules.counters.index(pool.name)], strata, 1)
        for hazard in pool.hazards:
            own = people[hazard.transition.actors[subgroup[people]]]
            keys, slots = firings.keys(own), firings.draws(own) * SLOTS
            drawn = (uniform_at(keys, slots + slot) for slot in (Slot.THINNING, Slot.TOSS))
            found[rates.number_of(hazard)] = Candidates.alone(own, *drawn, np.zeros(len(own)))
    return found


def _weigh_each(
    weights: np.ndarray, people: np.ndarray, pool: Pool, arrays: LoopState, numbers: OwnNumbers
) -> None:
    """Multiply their `weights` by their own protections, and by 0 if they are passed over."""
    if any(hazard.transition.unless_apart for hazard in pool.hazards):
        weights *= arrays.people.apart_until[people] <= arrays.registers["now"]
    for hazard in pool.hazards:
        for factor in (one for one in hazard.own if one.role is Own.PROTECTION):
            own = arrays.own.numbers[people, numbers.column_of(hazard.transition, factor)]
            weights *= np.where(factor.actors[arrays.people.subgroup[people]], own, 1)


def _race(
    streams: list[Firings], people: np.ndarray, weights: np.ndarray, doses: np.ndarray
) -> list[np.ndarray]:
    """Those whom each supply serves, in turn, until one has no doses or nobody is left."""
    for firings in streams:  # a threshold is drawn when first needed, and kept as a paused wait is
        if len(fresh := people[firings["status"][people] == Status.IDLE]):
            slots = firings.next_draws(fresh) * SLOTS
            firings["due"][fresh] = exponential_at(firings.keys(fresh), slots)
    left = np.array([firings["due"][people] for firings in streams])
    times = np.divide(left, weights, out=np.full_like(left, np.inf), where=weights > 0)
    caller, time = (times.argmin(0), times.min(0)) if len(streams) > 1 else (None, times[0])
    end = time.max()
    for number, count in enumerate(doses.tolist()):
        own = time if caller is None else time[caller == number]
        if len(own) >= count:
            end = min(end, np.partition(own, count - 1)[count - 1])
    # Whoever is served stops waiting there and then, or the other supplies would favour them later.
    for firings, remaining in zip(streams, left - weights * np.minimum(time, end), strict=True):
        firings.pause(people, remaining)
    called = np.flatnonzero(time <= end)
    called = called[time[called].argsort(kind="stable")]
    return [
        people[called if caller is None else called[caller[called] == number]][:count]
        for number, count in enumerate(doses.tolist())
    ]
