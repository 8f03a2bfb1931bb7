"""Numbering people by their traits and compartments.

A *stratum* is a combination of traits. A *subgroup* is the people of one stratum in one
compartment, numbered stratum × compartments + compartment.
"""

from __future__ import annotations

import copy
import functools
import graphlib
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown, unknown
from mesa_viralsir.inputs.values import as_meant, folded, typed_values
from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.model.contacts.trait_table import TraitTable
from mesa_viralsir.model.declaration import Where, listed
from mesa_viralsir.model.formula import READINGS, blaming
from mesa_viralsir.model.traits import Trait

MAX_SUBGROUPS = 4608  # 512 strata in the paper's compartments
# Person's own attributes, which `person.NAME` could not tell from a trait.
RESERVED = (
    *("id", "unique_id", "model", "pos", "random", "rng", "compartment", "viral_load", "alive"),
    *("infected", "infector", "infectees", "neighbours", "tracked", "history", "story", "move"),
    *("isolate", "remove", "step", "advance", "luck", "days_infected", "log10_load", "is_in"),
    *("scenario", "infected_in", "neighbours_in"),
)
Split = Callable[[np.ndarray, np.ndarray], Any]  # from people and shares, a table of them by value


class Deal(NamedTuple):
    """People of the strata `among` get the values of `trait` in these `shares`."""

    trait: str
    among: np.ndarray
    shares: np.ndarray
    by_household: bool


class Subgroups:
    """`given` has the traits that come from a table of people. `variables` are names."""

    def __init__(
        self,
        compartments: Sequence[Compartment],
        traits: Sequence[Trait],
        given: TraitTable | None = None,
        variables: Sequence[str] = (),
    ) -> None:
        self.compartments, self.given, self.variables = list(compartments), given, variables
        columns = {} if given is None else given.columns
        values: dict[str, dict[str, Any]] = {
            name: {value: value for value in column.values} for name, column in columns.items()
        }
        for trait in traits:
            if trait.name in columns or trait.name in RESERVED:
                whose = "the table of people" if trait.name in columns else "every person"
                raise InputError(f"{trait.title}: {whose} has a {trait.name} already. Rename it.")
            values.setdefault(trait.name, {}).update({str(v): v for v in trait.shares})
        for name in {*variables} & {*values, *RESERVED}:
            raise InputError(f"Variable {name!r}: people have a {name} already. Rename it.")
        self.values = {name: list(values[name].values()) for name in sorted(values)}
        self._codes = {name: {text: k for k, text in enumerate(values[name])} for name in values}
        sizes = [len(one) for one in self.values.values()]
        self.strata = math.prod(sizes)
        self.count = self.strata * len(compartments)
        if self.count > MAX_SUBGROUPS:
            each = " × ".join(f"{len(one):,} of {name}" for name, one in self.values.items())
            raise InputError(
                f"These traits ({each}) and {len(compartments)} compartments make {self.count:,}"
                f" subgroups, and no engine takes more than {MAX_SUBGROUPS:,}. Merge some values,"
                " or keep the trait on a Person subclass, which the agents engine can run."
            )
        self.stride = {name: math.prod(sizes[k + 1 :]) for k, name in enumerate(self.values)}
        self.stratum, self.compartment = np.divmod(np.arange(self.count), len(compartments))
        self.inherited = sorted({trait.name for trait in traits if trait.inherited})
        # The part of a stratum's number that passes from an infector.
        parts = (self.code(name) * self.stride[name] for name in self.inherited)
        self.heritage = sum(parts, np.zeros(self.strata, int))
        self.deals = self._deals(traits)
        self._read_compartments()

    def _read_compartments(self) -> None:
        self._attributes: dict[str, np.ndarray] = {}
        self.alive, self.infected = self.attribute("alive"), self.attribute("infected")
        self.isolated = self.attribute("isolated")

    def with_compartments(self, compartments: Iterable[Compartment]) -> Subgroups:
        """The same strata, with as many other compartments. The living come first."""
        twin = copy.copy(self)
        twin.compartments = sorted(compartments, key=lambda compartment: not compartment.alive)
        twin._read_compartments()
        return twin

    def check_trait(self, name: str) -> str:
        if name in self.variables:
            raise InputError(
                f"{name!r} is a Variable, which has no groups to pick or split by. Read it in a"
                f" function, as in lambda {name}: {name} > 0.5."
            )
        if name not in self.values:
            if not self.values:
                raise InputError(f"Unknown trait {shown(name)}: the scenario declares no Trait.")
            raise unknown("trait", name, self.values)
        return name

    def combinations(self, arguments: Sequence[str]) -> list[dict[str, Any]]:
        """Each set of values that a function can get for the traits among its `arguments`."""
        arguments = [name for name in arguments if name not in self.variables]
        for name in (name for name in arguments if name not in self.values):
            known = ", ".join([*READINGS, *self.values, *self.variables])
            raise InputError(
                f"a function has the argument {name!r}, which is nothing that it can be given."
                f" Name it one of {known}, or after another trait or variable."
            )
        products = itertools.product(*(self.values[name] for name in arguments))
        return [dict(zip(arguments, values, strict=True)) for values in products]

    def as_read(self, traits: Mapping[str, Any]) -> dict[str, Any]:
        """These values as people have them, where a table's texts stand for numbers."""
        found = {name: as_meant(value) for name, value in traits.items()}
        for name in found.keys() & (self.given.columns if self.given else ()):
            found[name] = typed_values(self.values[name])[self.code_of(name, traits[name])]
        return found

    def code(self, trait: str) -> np.ndarray:
        """For each stratum, the number of its value of `trait`."""
        return np.arange(self.strata) // self.stride[trait] % len(self.values[trait])

    def code_of(self, trait: str, value: Any) -> int:
        codes = self._codes[self.check_trait(trait)]
        if str(value) in codes:
            return codes[str(value)]
        for text, code in codes.items():
            if folded(text) == folded(str(value)):
                return code
        raise unknown(f"value of {trait}", value, codes)

    def value(self, trait: str, subgroup: int) -> Any:
        values = self.values[trait]
        return values[subgroup // len(self.compartments) // self.stride[trait] % len(values)]

    def matching(self, where: Where) -> np.ndarray:
        """For each stratum, whether it has one of the listed values of each trait."""
        matches = np.ones(self.strata, bool)
        for trait, values in (where or {}).items():
            wanted = np.zeros(len(self.values[self.check_trait(trait)]), bool)
            wanted[[self.code_of(trait, value) for value in listed(values)]] = True
            matches &= wanted[self.code(trait)]
        return matches

    def having(self, where: Where) -> np.ndarray:
        """The same for each subgroup."""
        return self.matching(where)[self.stratum]

    def becoming(self, becomes: Where) -> np.ndarray:
        """For each stratum, the one that it turns into."""
        after = np.arange(self.strata)
        for trait, value in (becomes or {}).items():
            after += (self.code_of(trait, value) - self.code(trait)) * self.stride[trait]
        return after

    def of(self, compartments: Sequence[int], strata: np.ndarray | None = None) -> np.ndarray:
        """For each subgroup, whether it is in one of `compartments`, and of the `strata` marked."""
        wanted = np.zeros(len(self.compartments), bool)
        wanted[list(compartments)] = True
        return wanted[self.compartment] & (True if strata is None else strata[self.stratum])

    def strata_of(self, members: np.ndarray) -> np.ndarray:
        """For each stratum, whether any of its subgroups is among `members`."""
        return np.asarray(members.reshape(self.strata, -1).any(1))

    def attribute(self, name: str) -> np.ndarray:
        """For each subgroup, that attribute of its compartment."""
        if name not in self._attributes:
            values = np.array([getattr(one, name) for one in self.compartments])[self.compartment]
            values.flags.writeable, self._attributes[name] = False, values
        return self._attributes[name]

    @functools.cached_property
    def given_strata(self) -> np.ndarray | None:
        """Each person's, before the declared traits are dealt."""
        if self.given is None:
            return None
        codes = (one.codes * self.stride[name] for name, one in self.given.columns.items())
        return sum(codes, np.zeros(len(self.given.ids), int))

    def dealt(self, population: float, split: Split) -> np.ndarray:
        """People by stratum."""
        if self.given_strata is None:
            return self.dealt_from(0, population, split)
        people = np.bincount(self.given_strata, minlength=self.strata) * 1.0
        return self._deal(people * (population / people.sum()), split)

    def dealt_from(self, stratum: int, people: float = 1, split: Split = np.outer) -> np.ndarray:
        """The same for people who are all in that stratum before the dealing."""
        return self._deal(np.bincount([stratum], [people], self.strata), split)

    def _deal(self, people: np.ndarray, split: Split) -> np.ndarray:
        for trait, among, shares, _ in self.deals:
            left = np.flatnonzero(among & (people > 0))
            table = split(people[left], shares)
            people[left] = 0
            values = np.arange(len(shares)) - self.code(trait)[left, np.newaxis]
            np.add.at(people, left[:, np.newaxis] + values * self.stride[trait], table)
        return people

    @functools.cached_property
    def shares(self) -> np.ndarray:
        """Of each stratum, at the start and at birth."""
        return self.dealt(1, np.outer)

    @functools.cached_property
    def wild_type(self) -> dict[str, Any]:
        """The inherited traits of which everyone starts with one value, and that value."""
        shares = {trait: self.by_value(trait, self.shares) for trait in self.inherited}
        return {
            trait: self.values[trait][share.argmax()]
            for trait, share in shares.items()
            if np.count_nonzero(share) == 1
        }

    def by_value(self, trait: str, people: np.ndarray) -> np.ndarray:
        """Shares of the values of `trait`, from `people` by stratum."""
        counts = np.bincount(self.code(trait), people, len(self.values[trait]))
        return counts / (counts.sum() or 1)

    def _deals(self, traits: Sequence[Trait]) -> list[Deal]:
        """In an order in which each trait comes after those that its shares depend on."""
        needs: dict[str, set[str]] = {trait.name: set() for trait in traits}
        deals: dict[str, list[Deal]] = {name: [] for name in needs}
        for trait in sorted(traits, key=lambda trait: not trait.where):
            with blaming(trait.title):
                among = self.matching(trait.where)
            dealt = np.any([deal.among for deal in deals[trait.name]], axis=0)
            for_all = sum(other.name == trait.name and not other.where for other in traits)
            if (among & dealt).any() if trait.where else for_all > 1:
                raise InputError(f"{trait.title} is declared twice for the same people.")
            among &= ~dealt
            given: Mapping[Any, float] = trait.shares  # type: ignore[assignment]
            shares = np.zeros(len(self.values[trait.name]))
            shares[[self.code_of(trait.name, value) for value in given]] = list(given.values())
            shares /= math.fsum(shares)
            deals[trait.name].append(Deal(trait.name, among, shares, trait.by_household))
            needs[trait.name] |= set(trait.where or ())
        sorter = graphlib.TopologicalSorter({name: needs[name] for name in sorted(needs)})
        try:
            order = list(sorter.static_order())
        except graphlib.CycleError as error:
            circle = error.args[1]
            raise InputError(f"The shares of the traits {circle} depend on each other.") from None
        return [deal for name in order for deal in deals.get(name, ())]


def apportion(count: int, shares: np.ndarray) -> np.ndarray:
    """`count` people in whole numbers, as near to `shares` as can be."""
    return np.diff(np.ceil(np.cumsum(shares) / shares.sum() * count - 0.5), prepend=0).astype(int)
