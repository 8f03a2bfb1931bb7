"""Who gets the doses of the supplies that are due at one moment."""

from __future__ import annotations

import dataclasses
import random
from typing import Any

from validation.reference.meaning import Way
from validation.reference.people import Person, State, matches


@dataclasses.dataclass(eq=False)
class Supply:
    doses: int
    size: float  # before it is cut to whole doses
    name: str
    ways: dict[State, Way] = dataclasses.field(default_factory=dict)  # for whom it would serve
    sure_to: dict[State, State] = dataclasses.field(default_factory=dict)  # where it cannot fail
    wanted: list[tuple[Person, Way]] = dataclasses.field(default_factory=list)

    def takes_from(self, other: Supply) -> set[State]:
        return {
            old for old, new in self.sure_to.items() if old in other.ways and new not in other.ways
        }


def in_turns(supplies: list[Supply]) -> list[list[Supply]]:
    """The smallest goes first, with its rivals and theirs."""
    left, turns = sorted(supplies, key=lambda one: (round(one.size, 9), one.name)), []
    while left:
        turn = [left.pop(0)]
        for one in turn:
            turn += [other for other in left if one.takes_from(other) & other.takes_from(one)]
            left = [other for other in left if other not in turn]
        turns.append(turn)
    return turns


def pool_of(rule: Any) -> tuple[Any, int | None]:
    """Whose doses a rule draws on: those of the supply that it names, or else its own."""
    is_shared = rule.per_day is not None and rule.supply and rule.pool is None
    return rule.supply if is_shared else rule.number, rule.pool


def group_of(person: Person, way: Way) -> float:
    """Their place in the rule's `first`. Everyone else comes after all groups."""
    groups = [n for n, where in enumerate(way.rule.first) if matches(person.stratum, where)]
    return min(groups, default=float("inf"))


def give_out(supplies: list[Supply], rng: random.Random) -> list[tuple[Person, Way]]:
    """Group by group, each person goes to the first supply that calls and still has a dose."""
    calls: list[Any] = []
    for place, supply in enumerate(supplies):
        for person, way in supply.wanted:
            calls.append((group_of(person, way), rng.expovariate(way.weight), place, person, way))
    left, served = [supply.doses for supply in supplies], {}
    for _, _, place, person, way in sorted(calls, key=lambda call: call[:2]):
        if left[place] and person not in served:
            left[place] -= 1
            served[person] = way
    return list(served.items())
