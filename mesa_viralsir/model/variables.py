"""Numbers that differ from person to person, or from case to case."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from mesa_viralsir.inputs.errors import InputError, choose, shown
from mesa_viralsir.inputs.settings import parse_number
from mesa_viralsir.inputs.values import is_unknown
from mesa_viralsir.model.contacts.trait_table import Categories
from mesa_viralsir.model.declaration import Declaration
from mesa_viralsir.model.distributions import read_distribution
from mesa_viralsir.model.formula import READINGS, Formula, blaming

PERSON, INFECTION = "person", "infection"
Uniforms = Callable[..., np.ndarray]  # for a purpose, a number from 0 to 1 for each of some people


@dataclasses.dataclass(frozen=True)
class Variable(Declaration):
    """A number for each person, which functions read by its name. It is `person.NAME`.

    Args:
        name: What a function's argument calls it. The name alone can stand for that function.
        distribution: A `Uniform`, `Normal`, `LogNormal` or `Gamma`, or one of scipy's. A column of
            the table of people, or an attribute of a host's agents, takes its place if it has this
            name. The distribution is then for those who have no value, and can be left out.
        each: "person" draws it once, and "infection" again for each later infection.

    >>> from mesa_viralsir import Scale, Uniform
    >>> caution = Variable("caution", Uniform(0, 1))
    >>> careful = Scale("infection", lambda caution: 1 - caution / 2)
    """

    is_measure = False
    name: str
    distribution: Any = None
    each: str = PERSON

    def _check(self) -> None:
        if not self.name.isidentifier() or self.name in READINGS:
            raise InputError("its name must be free to use as a function's argument.")
        object.__setattr__(self, "each", choose("value of each", self.each, (PERSON, INFECTION)))
        distribution = read_distribution(self.distribution)
        if distribution is None and (self.distribution is not None or self.each == INFECTION):
            raise InputError(
                f"it needs a distribution such as Uniform(0, 1), not {shown(self.distribution)}."
            )
        object.__setattr__(self, "distribution", distribution)


@functools.lru_cache(maxsize=8)
def _numbers_in(name: str, texts: tuple[str, ...]) -> np.ndarray:
    numbers = [np.nan if is_unknown(one) else parse_number(name, one) for one in texts]
    return np.array(numbers, float)


def supplied_values(variable: Variable, column: Categories | None) -> np.ndarray | None:
    """Each person's, from the table's column of its name. NaN stands for one to be drawn."""
    if column is None:
        if variable.distribution is None:
            raise InputError(
                f"{variable.title} needs a distribution, or a column of that name among the people."
            )
        return None
    if variable.each == INFECTION:
        raise InputError(f"{variable.title} is for each infection, so no table can supply it.")
    values = _numbers_in(variable.title, tuple(column.values))[column.codes]
    if variable.distribution is None and np.isnan(values).any():
        raise InputError(
            f"{variable.title} is missing for {np.isnan(values).sum():,} of the people. Fill in"
            " theirs, or give it a distribution to draw them from."
        )
    return values


@dataclasses.dataclass
class Draws:
    """The `variables` of so many people, and whatever follows from those and from their luck."""

    count: int
    uniforms: Uniforms
    variables: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)

    def add(self, variable: Variable, supplied: np.ndarray | None, rows: np.ndarray | None) -> None:
        """Draw one. `rows` has each person's place among the `supplied`, which may be past them.

        Without `rows` or a distribution, they take after someone in the table.
        """
        values = np.full(self.count, np.nan)
        if supplied is not None and (rows is None or variable.distribution is None):
            values = supplied[(self.uniforms("table") * len(supplied)).astype(int)]
        if supplied is not None and rows is not None:
            values[rows < len(supplied)] = supplied[rows[rows < len(supplied)]]
        if np.isnan(values).any():
            drawn = self.of(variable.distribution, "variable", variable.name)
            values = np.where(np.isnan(values), drawn, values)
        self.variables[variable.name] = values

    def of(self, value: Any, *purpose: Hashable) -> np.ndarray:
        """For a number, a distribution, or a formula of variables that gives either."""
        if hasattr(value, "ppf"):
            return np.asarray(value.ppf(self.uniforms(*purpose)), float)
        if not isinstance(value, Formula):
            return np.full(self.count, value, float)
        with blaming(f"The function of {' and '.join(value.variables)}", Exception):
            found = value.for_each(self.variables)
            if purpose and any(hasattr(kind, "ppf") for kind in {*map(type, found)}):
                pairs = zip(found, self.uniforms(*purpose).tolist(), strict=True)
                found = [one.ppf(chance) if hasattr(one, "ppf") else one for one, chance in pairs]
            return np.fromiter(found, float, self.count)


def typical_people(
    count: int, variables: Mapping[str, Variable], supplied: Mapping[str, np.ndarray]
) -> Draws:
    """A sample that is spread far more evenly than a random one, for working out means.

    Each purpose takes the same evenly spaced quantiles, in the order of a Kronecker sequence.
    """
    primes = (n for n in range(2, 10**4) if all(n % k for k in range(2, n)))
    known: dict[Hashable, np.ndarray] = {}

    def uniforms(*purpose: Hashable) -> np.ndarray:
        if purpose not in known:
            order = (np.arange(1, count + 1) * np.sqrt(next(primes)) % 1).argsort()
            known[purpose] = (order.argsort() + 0.5) / count
        return known[purpose]

    draws = Draws(count, uniforms)
    for name, variable in sorted(variables.items()):
        draws.add(variable, supplied.get(name), None)
    return draws
