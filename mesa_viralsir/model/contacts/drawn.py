"""Networks that are drawn from a run's seed."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from mesa_viralsir.inputs.errors import InputError, SettingError, SettingName, shown
from mesa_viralsir.inputs.settings import Setting, check_settings, setting
from mesa_viralsir.model.contacts.network import Network, check_edges
from mesa_viralsir.model.declaration import read_shares


@dataclasses.dataclass(frozen=True)
class RandomNetwork:
    """A network on the scenario's population, as a value for `contacts=`.

    Args:
        kind: "random" (Erdős–Rényi), "small-world" (Watts–Strogatz) or "scale-free"
            (Barabási–Albert).
        mean_degree: Neighbours a person. It must be even, but in a random network.
        rewiring: The share of a small world's edges that go far.

    >>> school = RandomNetwork("small-world", mean_degree=8)
    """

    kind: str = setting("random", "Network", choices=("random", "small-world", "scale-free"))
    mean_degree: float = setting(
        10, "Neighbours", "Mean edges a person; even, but in a random network.", slider=(2, 30)
    )
    rewiring: float = setting(
        0.1, "Shortcuts", "Share of a small world's edges that go far.", maximum=1, slider=(0, 1)
    )

    def __post_init__(self) -> None:
        check_settings(self, owner="contacts")
        if self.kind != "random" and (self.mean_degree % 2 or not self.mean_degree):
            raise SettingError(
                f"A {self.kind} network needs an even ", SettingName("mean_degree"), ", from 2 up."
            )

    def check(self, population: int) -> None:
        """Refuse a population that it cannot be drawn on."""
        if self.mean_degree >= population:
            raise SettingError(
                SettingName("mean_degree"), f" must be below the population of {population:,}."
            )
        check_edges(self.mean_degree * population / 2)

    def build(self, population: int, seed: int) -> Network:
        """One draw, with people numbered from 1."""
        degree = int(self.mean_degree)
        if self.kind == "random":
            ends = _random_pairs(population, self.mean_degree / max(population - 1, 1), seed)
        elif self.kind == "small-world":
            graph = nx.watts_strogatz_graph(population, degree, self.rewiring, seed)
            ends = np.array(graph.edges).T
        else:
            ends = np.array(nx.barabasi_albert_graph(population, degree // 2, seed).edges).T
        return Network(range(1, population + 1), ends[0], ends[1], np.ones(len(ends[0])))


def _random_pairs(population: int, chance: float, seed: int) -> np.ndarray:
    """Each pair with `chance`, by skipping to the next. networkx's way is fifty times slower."""
    pairs, rng = population * (population - 1) // 2, np.random.default_rng(seed)
    found = [np.array([-1])]
    while chance and found[-1][-1] < pairs:
        skips = np.minimum(rng.geometric(chance, int(pairs * chance * 1.01) + 100), pairs + 1)
        found.append(found[-1][-1] + skips.cumsum())
    number = np.concatenate(found)[1:]
    number = number[number < pairs]
    later = ((1 + np.sqrt(1 + 8 * number)) // 2).astype(np.int64)
    return np.array([number - later * (later - 1) // 2, later])


@dataclasses.dataclass(frozen=True)
class Households:
    """Groups in which everyone meets everyone, as a value for `contacts=` or a layer.

    Args:
        sizes: The share of households of each size, as {1: 0.3, 2: 0.35, …} or as a list from
            size 1. They must add up to 1. The last household drawn takes whoever is left.
        by: In place of sizes, the column of the table of people that says who belongs together.

    >>> homes = Households({1: 0.3, 2: 0.35, 3: 0.15, 4: 0.2})
    """

    sizes: Mapping[Any, float] | Sequence[float] | None = None
    _: dataclasses.KW_ONLY
    by: str | None = None

    kind = "households"

    def __post_init__(self) -> None:
        if (self.sizes is None) == (self.by is None):
            raise InputError("Households take either sizes, such as {1: 0.4, 2: 0.6}, or by.")
        if self.sizes is None:
            return
        is_list = isinstance(self.sizes, list | tuple)
        given = dict(enumerate(self.sizes, 1)) if is_list else self.sizes
        if not isinstance(given, Mapping):
            raise InputError(f"Households' sizes are like {{1: 0.4, 2: 0.6}}, not {shown(given)}.")
        size = Setting("", minimum=1, maximum=1000, whole=True)
        sizes = {size.read("a household's size", one): share for one, share in given.items()}
        sizes = read_shares("The shares of households' sizes", sizes)
        object.__setattr__(self, "sizes", dict(sorted(sizes.items())))

    def check(self, population: int) -> None:
        """Refuse a population that they cannot be drawn on."""
        if self.sizes:
            size, share = self._law()
            check_edges(population * (share @ (size * (size - 1))) / (share @ size) / 2)

    def members(self, population: int, seed: int) -> np.ndarray:
        """The number of each person's household, in one draw."""
        rng, (size, share) = np.random.default_rng(seed), self._law()
        sizes = rng.choice(size, population // size[share > 0].min() + 1, p=share / share.sum())
        household = sizes.cumsum().searchsorted(np.arange(population), "right")
        return rng.permutation(household)

    def _law(self) -> tuple[np.ndarray, np.ndarray]:
        sizes: Any = self.sizes
        return np.array(list(sizes)), np.array(list(sizes.values()))


def cliques(group: np.ndarray) -> Network:
    """Everyone joined to everyone with the same number in `group`. A negative one joins nobody."""
    people = np.flatnonzero(group >= 0)
    people = people[group[people].argsort(kind="stable")]
    later = np.bincount(group[people]).cumsum()[group[people]] - np.arange(len(people)) - 1
    check_edges(later.sum())
    first = np.repeat(np.arange(len(people)), later)
    second = first + 1 + np.arange(len(first)) - np.repeat(later.cumsum() - later, later)
    return Network(range(1, len(group) + 1), people[first], people[second], np.ones(len(first)))
