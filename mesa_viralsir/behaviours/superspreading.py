"""People who differ in how infectious they are, by a gamma distribution.

Counts and equations need a few classes of people, not a number for each person. Classes of equal
size would need dozens, since a thin tail does most of the infecting. So the classes are the nodes
of a Gaussian quadrature of the gamma distribution, on a logarithmic scale, and six are enough.
"""

from __future__ import annotations

import functools
import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mesa_viralsir.behaviours.routes import OnRoutes, on_routes, scale_by_infector
from mesa_viralsir.model import Gamma, Rules, Scale, Trait, Variable, setting

CLASSES = ("lowest", "lower", "low", "high", "higher", "highest")
_SLIGHT = 0.1  # below this infectiousness the scale is linear, since such people hardly differ


@dataclass
class Superspreading(OnRoutes):
    """A few people are far more infectious than most, by a gamma distribution with a mean of 1.

    >>> clustered = Superspreading(dispersion=0.1, each="infection")
    """

    is_measure = False
    only_once = True
    dispersion: float = setting(
        0.3,
        "Dispersion",
        "The gamma's shape, k. The lower it is, the more a few people infect.",
        minimum=0.01,
        maximum=1000,
        slider=(0.1, 2),
    )
    _: KW_ONLY
    each: str = setting(
        "class",
        "Drawn for each",
        "Six classes of people run on every engine. A number for each person or infection is exact,"
        " and is the variable `spread`.",
        choices=("class", "person", "infection"),
    )

    def declare(self, rules: Rules) -> None:
        if self.each == "class":
            self._in_classes(rules)
        else:
            rules.add(Variable("spread", Gamma(1, self.dispersion), self.each))
            scale_by_infector(self.routes, rules, "spread")

    def _in_classes(self, rules: Rules) -> None:
        shares, factors = _classes(self.dispersion, rules.population)
        rules.add(Trait("spreader", dict(zip(CLASSES, shares, strict=True))))

        def add_to(routes: list[str]) -> None:
            for route in routes:
                # In a contact the actor infects, and in a jump the others whom its density counts.
                side = "where" if route in rules.contacts else "other"
                for name, factor in zip(CLASSES, factors, strict=True):
                    whom: dict[str, Any] = {side: {"spreader": name}}
                    rules.add(Scale(route, factor, **whom))

        on_routes(self.routes, rules, add_to)
        if rules.population < (enough := 200 / min(self.dispersion, 1)):
            rules.note(
                f"superspreading: {rules.population:,} people are too few to include the rarest"
                f" spreaders of a dispersion of {self.dispersion:g}. The mean infectiousness is 1,"
                f" but its distribution is close to a gamma only from {enough:,.0f} people. On"
                ' agents, each="infection" is exact for any number.'
            )


@functools.lru_cache(maxsize=64)
def _classes(shape: float, population: int) -> tuple[list[float], list[float]]:
    """Each class's share of the people, and its infectiousness."""
    shares, factors = _quadrature(shape)
    # Traits are dealt in whole people, and one spreader more or less would move R0. So the shares
    # are rounded here, and a power of the factors brings back the variance.
    shares = np.diff(np.round(shares.cumsum() * population), prepend=0) / population
    tried = factors ** np.linspace(0.5, 2, 3001)[:, np.newaxis] * (shares > 0)
    tried /= (tried @ shares)[:, np.newaxis]
    closest = np.abs((tried - 1) ** 2 @ shares - 1 / shape).argmin()
    return shares.tolist(), tried[closest].tolist()


def _quadrature(shape: float) -> tuple[np.ndarray, np.ndarray]:
    """Weights and nodes by Golub and Welsch's method, from the distribution on a fine grid."""
    grid = np.geomspace(1e-5, 60 / min(shape, 1), 6000)
    mass = np.exp(shape * np.log(shape * grid) - shape * grid - math.lgamma(shape))
    mass *= math.log(grid[1] / grid[0])
    mass[0] += max(1 - mass.sum(), 0)  # all that lies below the grid
    scale = np.log(grid + _SLIGHT)
    powers = np.vander(scale - mass @ scale, len(CLASSES), increasing=True)
    polynomials, _ = np.linalg.qr(np.sqrt(mass)[:, np.newaxis] * powers)
    nodes, vectors = np.linalg.eigh(polynomials.T @ (scale[:, np.newaxis] * polynomials))
    return vectors[0] ** 2, np.exp(nodes) - _SLIGHT
