"""The order in which supplies that are due together are given out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.transitions.hazards import Hazard
from mesa_viralsir.transitions.transition import Own


class Pool(NamedTuple):
    """One supply's doses at one moment, and the rules or parts of a rule that share them."""

    doses: int
    hazards: list[Hazard]

    @property
    def name(self) -> str | None:
        """The column that counts its doses, if it has one."""
        return self.hazards[0].transition.pace.name  # type: ignore[union-attr]

    @property
    def first(self) -> tuple[tuple[bool, ...], ...]:
        return self.hazards[0].transition.pace.first  # type: ignore[union-attr]


def wanted_by(pools: Sequence[Pool]) -> np.ndarray:
    """For each subgroup, whether any of them would serve it."""
    return np.any([one.weight[:-1] for pool in pools for one in pool.hazards], axis=0)


def in_turns(pools: Sequence[Pool]) -> list[list[Pool]]:
    """The smaller supply goes first. Rivals go together, so that neither has precedence."""
    turns: list[list[Pool]] = []
    for pool in sorted(pools, key=_precedence):
        rivals = [turn for turn in turns if any(_are_rivals(pool, other) for other in turn)]
        if rivals:
            rivals[0] += [*(other for turn in rivals[1:] for other in turn), pool]
            turns = [turn for turn in turns if not any(turn is one for one in rivals[1:])]
        else:
            turns.append([pool])
    return turns


def _precedence(pool: Pool) -> tuple[float, str]:
    return round(pool.hazards[0].rate, 9), min(one.transition.name for one in pool.hazards)


def _are_rivals(one: Pool, other: Pool) -> bool:
    """Whether there are people whom either is sure to take out of the other's reach."""
    return bool((_taken_from(one, other) & _taken_from(other, one)).any())


def _taken_from(pool: Pool, other: Pool) -> np.ndarray:
    wanted = wanted_by([other])
    taken = np.zeros_like(wanted)
    for hazard in pool.hazards:
        may_fail = any(one.role is Own.CHANCE for one in hazard.own)
        if hazard.probability == hazard.transition.switch == 1 and not may_fail:
            is_sure = np.all([hazard.weight, *(~one.actors for one in hazard.factors)], axis=0)
            taken |= is_sure[:-1] & wanted & ~wanted[hazard.transition.target]
    return taken


def rounds(pools: Sequence[Pool], subgroups: Subgroups) -> Iterator[np.ndarray]:
    """For each round of priority, the weight at which each pool calls each subgroup.

    Every pool's first group comes before any pool's second, and everyone else comes last.
    """
    waiting = np.array([sum(hazard.weight[:-1] for hazard in pool.hazards) for pool in pools])
    for turn in range(max(len(pool.first) for pool in pools)):
        called = np.zeros(waiting.shape, bool)
        for number, pool in enumerate(pools):
            if turn < len(pool.first):
                called[number] = np.array(pool.first[turn])[subgroups.stratum]
        yield waiting * called
        waiting = waiting * ~called
    yield waiting
