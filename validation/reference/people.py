"""People, their traits, and how they stand at the start."""

from __future__ import annotations

import dataclasses
import itertools
import random
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from mesa_viralsir.model.declaration import Where, listed
from mesa_viralsir.model.traits import Trait

Stratum = frozenset[tuple[str, str]]  # (trait, value), with values as text
State = tuple[str, Stratum]  # a compartment's name, and a stratum


@dataclasses.dataclass(eq=False)
class Person:
    id: Hashable
    compartment: str
    stratum: Stratum
    load: float = 0.0
    infector: Person | None = dataclasses.field(default=None, repr=False)
    infected_in: str | None = None
    infected_at: float = 0.0
    spared: bool = False  # if isolated, it was not by the paper's rule
    infections: int = 0
    apart_until: float = 0.0
    apart_for: str = ""
    open: tuple[str, ...] = ()  # layers, while they are apart
    links: list[tuple[Person, str | None]] = dataclasses.field(default_factory=list, repr=False)
    variables: dict[str, float] = dataclasses.field(default_factory=dict)
    curve: list[tuple[float, float]] = dataclasses.field(default_factory=list, repr=False)

    @property
    def state(self) -> State:
        return self.compartment, self.stratum


def matches(stratum: Stratum, where: Where) -> bool:
    return not where or all(
        any((trait, str(value)) in stratum for value in listed(values))
        for trait, values in where.items()
    )


def changed(stratum: Stratum, becomes: Where) -> Stratum:
    if not becomes:
        return stratum
    return frozenset((dict(stratum) | {t: str(value) for t, value in becomes.items()}).items())


class Traits:
    """The traits of a scenario: its table's columns, and those that are declared."""

    def __init__(self, declared: list[Trait], table: Any) -> None:
        self.declared: dict[str, list[Trait]] = {}
        for trait in declared:
            self.declared.setdefault(trait.name, []).append(trait)
        rows = [{}] if table is None else table.to_dict("records")
        self.table = [changed(frozenset(), row) for row in rows]
        self.values = {name: sorted({str(row[name]) for row in rows}) for name in rows[0]}
        self.shares = {row: count / len(rows) for row, count in Counter(self.table).items()}
        for name in self._parents_first():
            self.values[name] = [*{str(v): 0 for one in self.declared[name] for v in one.shares}]
            self.shares = {
                changed(stratum, {name: value}): share * part
                for stratum, share in self.shares.items()
                for value, part in self._shares_for(name, stratum)
                if part
            }
        self.inherited = [trait.name for trait in declared if trait.inherited]
        self.strata: list[Stratum] = [frozenset()]  # every combination, even if nobody has it yet
        for name, values in self.values.items():
            self.strata = [changed(one, {name: value}) for one in self.strata for value in values]

    def _parents_first(self) -> list[str]:
        def depth(name: str) -> int:
            parents = [p for one in self.declared.get(name, ()) for p in one.where or ()]
            return max((1 + depth(parent) for parent in parents), default=0)

        return sorted(self.declared, key=depth)

    def _shares_for(self, name: str, stratum: Stratum) -> tuple[tuple[str, float], ...]:
        for trait in self.declared[name]:
            if matches(stratum, trait.where):
                shares: Mapping[Any, float] = trait.shares  # type: ignore[assignment]
                return tuple((str(v), share / sum(shares.values())) for v, share in shares.items())
        return ((self.values[name][0], 1.0),)

    def caught_from(self, stratum: Stratum) -> dict[str, str]:
        return {name: value for name, value in stratum if name in self.inherited}

    def caught_from_nobody(self) -> dict[str, str]:
        at_first = {name: {dict(one)[name] for one in self.shares} for name in self.inherited}
        return {name: min(values) for name, values in at_first.items() if len(values) == 1}

    def deal(self, population: int, homes: Any, rng: random.Random) -> list[Stratum]:
        """Everyone's traits: each is shuffled, in whole numbers as near to its shares as can be."""
        strata = self.table * (population // len(self.table))
        for name in self._parents_first():
            groups: dict[Any, list[int]] = {}
            for place, stratum in enumerate(strata):
                groups.setdefault(self._shares_for(name, stratum), []).append(place)
            for shares, places in groups.items():
                due = {value: share * len(places) for value, share in shares}
                rng.shuffle(places)
                if homes is not None and self.declared[name][0].by_household:
                    for place, value in _by_household(places, homes, due, rng):
                        strata[place] = changed(strata[place], {name: value})
                    continue
                for place in places:
                    value = max(due, key=due.__getitem__)
                    due[value] -= 1
                    strata[place] = changed(strata[place], {name: value})
        return strata


def _by_household(
    places: list[int], homes: Any, due: dict[str, float], rng: random.Random
) -> Iterator[tuple[int, str]]:
    """Households line up at random, and each gets the value that its middle member would."""
    order, before = sorted({homes[place] for place in places}), 0
    rng.shuffle(order)
    for home in order:
        members = [place for place in places if homes[place] == home]
        middle, before = before + len(members) // 2, before + len(members)
        ends = zip(due, itertools.accumulate(due.values()), strict=True)
        value = next(value for value, end in ends if middle < end - 0.5)
        yield from ((place, value) for place in members)


def draw_seeds(
    everyone: list[Person], all_seeds: list[Any], inherited: list[str], rng: random.Random
) -> list[tuple[Person, Any]]:
    """Who the seeds are: those named, then those with a `where`, then the others."""
    left, drawn = list(everyone), []

    def wanted(seeds: Any) -> dict[str, Any]:
        return {t: value for t, value in (seeds.where or {}).items() if t not in inherited}

    def candidates(seeds: Any) -> list[Person]:
        if seeds.ids is not None:
            return [person for person in left if str(person.id) in map(str, seeds.ids)]
        return [person for person in left if matches(person.stratum, wanted(seeds))]

    def turn(seeds: Any) -> tuple[bool, bool, int]:
        return seeds.ids is None, not wanted(seeds), len(candidates(seeds)) - seeds.count

    for seeds in sorted(all_seeds, key=turn):
        for person in rng.sample(candidates(seeds), seeds.count):
            left.remove(person)
            drawn.append((person, seeds))
    return drawn
